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
