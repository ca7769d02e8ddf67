import pytest

from voltarena.data.money import PriceSource, prices_in
from voltarena.errors import InputError


@pytest.fixture
def euros(tmp_path):
    hours = [f"2024-05-01 {hour:02}:00,2" for hour in range(24)]
    (tmp_path / "prices.csv").write_text("\n".join(["time,price (EUR/kWh)", *hours]))
    return str(tmp_path / "prices.csv")


def test_the_scenarios_own_currency_is_left_alone(euros, caplog):
    assert prices_in("EUR", PriceSource(file=euros)).per_kwh.mean() == 2
    assert not caplog.text


def test_a_stated_rate_is_used_without_a_warning(euros, caplog):
    prices = prices_in("JPY", PriceSource(file=euros, exchange_rate=150))
    assert (prices.per_kwh.mean(), prices.currency) == (300, "JPY")
    assert not caplog.text


def test_an_assumed_rate_is_logged_once_with_the_setting(euros, caplog):
    for _ in range(2):
        assert prices_in("SEK", PriceSource(file=euros)).per_kwh.mean() == 23
    assert caplog.text.count("took 11.5 for one") == 1
    assert "prices.exchange_rate" in caplog.text


def test_a_currency_without_any_rate_is_refused(euros):
    with pytest.raises(InputError, match=r"prices\.csv: .* EUR .* JPY; set prices\.exchange_rate"):
        prices_in("JPY", PriceSource(file=euros))


@pytest.mark.parametrize(
    ("name", "currency", "per_kwh"),
    [
        ("money_ore.csv", "EUR", 0.8 / 11.5),
        ("money_ore.csv", "NOK", 0.8),
        ("money_ct.csv", "CNY", 0.3 * 7.7),
        ("money_ct.csv", "EUR", 0.3),
    ],
)
def test_hundredths_have_their_currency(save, untidy, name, currency, per_kwh):
    prices = prices_in(currency, PriceSource(file=str(save(untidy(name)))))
    assert prices.per_kwh.mean() == pytest.approx(per_kwh)


@pytest.mark.parametrize(
    ("options", "currency"), [({}, "SEK"), ({"currency": "dkk"}, "DKK"), ({"area": "NO1"}, "NOK")]
)
def test_which_krona_is_asked_unless_an_option_or_the_zone_says(read, untidy, options, currency):
    prices, summary = read("prices", untidy("money_ore.csv"), **options)
    assert prices.currency == currency
    assert ["--currency" in warning for warning in summary["warnings"]] == [True] * (not options)


def test_a_price_without_a_currency_takes_the_scenarios_with_a_warning(save):
    file = str(save("time,price per kWh\n2024-05-01 00:00,2\n2024-05-01 01:00,2"))
    assumed = prices_in("CNY", PriceSource(file=file))
    assert assumed.per_kwh.mean() == 2
    assert any("prices.currency" in warning for warning in assumed.warnings)
    stated = prices_in("CNY", PriceSource(file=file, currency="EUR"))
    assert stated.per_kwh.mean() == 15.4
    assert not any("prices.currency" in warning for warning in stated.warnings)


def test_the_option_cannot_contradict_the_file(euros):
    with pytest.raises(InputError, match=r"currency: .* is not in SEK but in EUR$"):
        prices_in("EUR", PriceSource(file=euros, currency="SEK"))
