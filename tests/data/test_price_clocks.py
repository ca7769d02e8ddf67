"""Each price lands on the right hour of the local clock, from the right auction."""

import numpy as np
import pandas as pd
import pytest

from voltarena.errors import InputError

HOURS = range(24)


def peak_hour(prices):
    return prices.per_kwh.mean(axis=0).argmax() * prices.step_min / 60


def local_times(day, zone, minutes=60):
    start = pd.Timestamp(day)
    ends = (moment.tz_localize(zone) for moment in (start, start + pd.Timedelta(days=1)))
    return pd.date_range(*ends, freq=f"{minutes}min", inclusive="left")


@pytest.mark.parametrize(("zone", "hour"), [("FI", 18), ("PT", 16), ("GR", 18), ("NO1", 17)])
def test_central_european_exports_move_to_the_zones_clock(read, untidy, zone, hour):
    prices, _ = read("prices", untidy("clock_fi.csv").replace(b"|FI", f"|{zone}".encode()))
    assert peak_hour(prices) == hour


@pytest.mark.parametrize("day", ["2024-03-31", "2024-10-27"])
def test_they_do_so_on_the_days_that_clocks_change(read, day):
    times = local_times(day, "Europe/Helsinki")
    rows = (f"{t.tz_convert('Europe/Berlin'):%F %R},FI,{t.hour}" for t in times)
    prices, summary = read("prices", "time_cet,area,EUR/MWh\n" + "\n".join(rows))
    assert prices.per_kwh[0] * 1000 == pytest.approx(HOURS)
    assert (summary["rows"], summary["warnings"]) == (len(times), [])


@pytest.mark.parametrize(
    "header",
    ["Interval End", "period_end", "valid_to", "Zeit bis", "End time", "Time (interval end)"],
)
def test_times_that_end_an_interval(read, untidy, header):
    prices, _ = read("prices", untidy("ending.csv").replace(b"Interval End", header.encode()))
    assert (len(prices.days), peak_hour(prices)) == (2, 17)


def test_times_that_only_look_like_ends_are_asked_about(read, untidy):
    text = untidy("ending.csv").replace(b"Interval End", b"timestamp")
    assert "--interval-end" in read("prices", text)[1]["warnings"][0]
    for are_ends, hour in ((True, 17), (False, 18)):
        prices, summary = read("prices", text, interval_end=are_ends)
        assert (peak_hour(prices), summary["warnings"]) == (hour, [])


@pytest.mark.parametrize("minutes", [15, 60])
@pytest.mark.parametrize("day", ["2024-03-31", "2024-10-27"])
@pytest.mark.parametrize("stamp", ["%F %R", "%F %R%z"])
def test_ends_on_the_days_that_clocks_change(read, day, minutes, stamp):
    times = local_times(day, "Europe/Berlin", minutes)
    rows = (f"{t + times.freq:{stamp}},DE,{t.hour}" for t in times)
    prices, summary = read("prices", "end,area,EUR/MWh\n" + "\n".join(rows))
    assert summary["rows"] == len(times)
    assert prices.at(0, [0, 60, 180, 1439]) * 1000 == pytest.approx([0, 1, 3, 23])


def test_a_day_that_runs_to_24_00_has_ends(read):
    rows = (f"2024-05-14 {hour + 1:02}:00,{hour}" for hour in HOURS)
    prices, _ = read("prices", "time,EUR/MWh\n" + "\n".join(rows))
    assert prices.per_kwh * 1000 == pytest.approx(np.array([HOURS]))


def test_a_tariff_by_the_ends_of_its_periods(read):
    prices, _ = read("prices", "until,€/kWh\n06:30,0.1\n22:00,0.3\n24:00,0.2")
    assert prices.at(0, [0, 389, 390, 1319, 1320]).tolist() == [0.1, 0.1, 0.3, 0.3, 0.2]


def test_australias_settlement_times_are_ends(read):
    ends = pd.date_range("2024-05-14 00:05", periods=288, freq="5min")
    rows = (f"NSW1,{end:%Y/%m/%d %X},7000,{n // 12},TRADE" for n, end in enumerate(ends))
    prices, _ = read(
        "prices", "REGION,SETTLEMENTDATE,TOTALDEMAND,RRP,PERIODTYPE\n" + "\n".join(rows)
    )
    assert (prices.currency, prices.at(0, [59, 60]).tolist()) == ("AUD", [0, 0.001])


@pytest.mark.parametrize("name", ["auction_intraday.xml", "auction_two_resolutions.xml"])
def test_only_the_main_auction_is_read(read, untidy, name):
    prices, summary = read("prices", untidy(name))
    assert (len(prices.days), summary["mean_per_mwh"], summary["dropped"]) == (1, 60, 96)


@pytest.mark.parametrize(
    ("column", "main", "other"),
    [("market", "Day-Ahead", "Intraday"), ("Auction", "SDAC", "IDA2"), ("Sequence", "1", "2")],
)
def test_a_day_that_has_only_another_auction_is_left_out(read, column, main, other):
    days = ((14, main, 50), (14, other, 80), (15, other, 200))
    rows = (
        f"2024-05-{day} {hour}:00,{name},{price}" for day, name, price in days for hour in HOURS
    )
    prices, summary = read("prices", f"time,{column},EUR/MWh\n" + "\n".join(rows))
    assert (len(prices.days), summary["mean_per_mwh"]) == (1, 50)


def test_a_file_of_intraday_prices_alone_is_read_with_a_warning(read, untidy):
    text = untidy("auction_two_resolutions.xml").replace(b">A01<", b">A07<")
    assert "only intraday" in read("prices", text)[1]["warnings"][0]


def test_a_change_of_resolution_is_no_second_auction(read):
    times = [(t, "PT60M") for t in pd.date_range("2025-09-30", periods=25, freq="60min")]
    times += [(t, "PT15M") for t in pd.date_range("2025-10-01 01:00", periods=92, freq="15min")]
    rows = (f"{t:%F %R},{code},5" for t, code in times)
    prices, summary = read("prices", "time,ResolutionCode,EUR/MWh\n" + "\n".join(rows))
    assert (len(prices.days), summary["dropped"]) == (2, 0)


def test_a_clash_names_the_column_that_would_settle_it(read):
    rows = (f"2024-05-14 {hour}:00,{hub},{len(hub)}" for hour in HOURS for hub in ("East", "North"))
    text = "time,hub,EUR/MWh\n" + "\n".join(rows)
    with pytest.raises(InputError, match="--column area=hub"):
        read("prices", text)
    assert read("prices", text, columns={"area": "hub"}, area="North")[1]["mean_per_mwh"] == 5
