"""Nord Pool's JSON, PJM, ERCOT and OMIE. Each layout is filled with made-up prices."""

import numpy as np
import pandas as pd
import pytest

from voltarena.errors import InputError

HOURS = range(24)


def test_nord_pools_prices_by_zone(read, untidy):
    prices, summary = read("prices", untidy("refuse_nordpool.json"))
    assert (prices.area, prices.currency, summary["rows"]) == ("SE3", "EUR", 24)
    assert (summary["mean_per_mwh"], summary["warnings"], prices.at(0, 0)) == (61.5, [], 0.05)


@pytest.mark.parametrize("zones", [["NO1"], ["NO1", "NO2", "SYS"]])
@pytest.mark.parametrize("days", [1, 2])
def test_nord_pools_data_portal(read, zones, days):
    def day(number):
        starts = pd.date_range(f"2024-05-{13 + number} 22:00", periods=24, freq="60min")
        entries = [
            {
                "deliveryStart": f"{t:%FT%X}Z",
                "entryPerArea": {z: hour + 100 * n for n, z in enumerate(zones)},
            }
            for hour, t in enumerate(starts)
        ]
        blocks = [{"blockName": "Peak", "deliveryStart": f"{starts[8]:%FT%X}Z", "average": 9}] * 3
        head = {
            "deliveryDateCET": f"2024-05-{14 + number}",
            "market": "DayAhead",
            "currency": "NOK",
        }
        return head | {"multiAreaEntries": entries, "blockPriceAggregates": blocks}

    document = day(0) if days == 1 else [day(0), day(1)]
    prices, summary = read("prices", document, area="NO1" if len(zones) > 1 else None)
    assert (prices.area, prices.currency, summary["warnings"]) == ("NO1", "NOK", [])
    assert prices.per_kwh * 1000 == pytest.approx(np.tile(HOURS, (days, 1)))


def test_pjms_total_price_on_eastern_time(read, untidy):
    prices, summary = read("prices", untidy("refuse_pjm.csv"))
    assert (summary["columns"]["price"], summary["mean_per_mwh"]) == ("total_lmp_da", 35)
    assert (summary["timezone"], prices.currency) == ("America/New_York", "USD")
    assert (prices.days.astype(str).tolist(), summary["warnings"]) == (["2024-05-14"], [])


def test_pjms_nodes_and_revisions_on_the_long_day(read):
    times = pd.date_range("2024-11-03", periods=25, freq="60min", tz="America/New_York")
    stamp = "%m/%d/%Y %I:%M:%S %p"
    rows = (
        f"{t.tz_convert('UTC'):{stamp}},{t:{stamp}},{node},PECO,{price},{current}"
        for t in times
        for node, price, current in (("A", t.hour, True), ("A", 99, False), ("B", 7, True))
    )
    text = "datetime_beginning_utc,datetime_beginning_ept,pnode_name,zone,total_lmp_rt,"
    text += "row_is_current\n"
    with pytest.raises(InputError, match="several price zones: 'A', 'B'"):
        read("prices", text := text + "\n".join(rows))
    prices, summary = read("prices", text, area="A")
    assert (str(prices.days[0]), summary["rows"]) == ("2024-11-03", 25)
    assert prices.per_kwh[0] * 1000 == pytest.approx(HOURS)


def test_ercots_quarter_hours(read, untidy):
    prices, summary = read("prices", untidy("refuse_ercot_rt.csv"))
    assert (summary["rows"], summary["mean_per_mwh"], prices.currency) == (96, 25, "USD")
    assert (prices.at(0, [0, 15, 1439]).tolist(), summary["warnings"]) == ([0.01, 0.02, 0.04], [])


@pytest.mark.parametrize(("day", "hours"), [("2024-03-10", 23), ("2024-11-03", 25)])
@pytest.mark.parametrize("market", ["day-ahead", "real-time"])
def test_ercot_on_the_days_that_clocks_change(read, day, hours, market):
    times = pd.date_range(day, periods=hours, freq="60min", tz="America/Chicago")
    text = "DeliveryDate,HourEnding,SettlementPoint,SettlementPointPrice,DSTFlag\n" + "\n".join(
        f"{t:%m/%d/%Y},{t.hour + 1:02}:00,LZ_A,{t.hour},N" for t in times
    )
    if market == "real-time":
        text = "Delivery Date,Delivery Hour,Delivery Interval,Settlement Point Name,"
        text += "Settlement Point Type,Settlement Point Price\n" + "\n".join(
            f"{t:%m/%d/%Y},{t.hour + 1},{quarter},LZ_A,{kind},{t.hour + len(kind) - 2}"
            for t in times
            for quarter in (1, 2, 3, 4)
            for kind in ("LZ", "LZEW")
        )
    prices, summary = read("prices", text)
    assert (prices.days.astype(str).tolist(), summary["warnings"]) == ([day], [])
    assert prices.at(0, [0, 60, 180, 1439]) * 1000 == pytest.approx([0, 1, 3, 23])


def test_omies_zones_are_rows(read, untidy):
    with pytest.raises(InputError, match=r"several price zones: 'zona A', 'zona B'.*--area"):
        read("prices", untidy("refuse_omie.txt"))
    prices, summary = read("prices", untidy("refuse_omie.txt"), area="A")
    assert (summary["mean_per_mwh"], str(prices.days[0])) == (61.5, "2024-05-14")


@pytest.mark.parametrize(
    ("date", "labels"),
    [
        ("05/06/2024", [str(n + 1) for n in HOURS]),
        ("31/03/2024", [str(n + 1) for n in range(23)]),
        ("27/10/2024", [str(n + 1) for n in range(25)]),
        ("05/11/2025", [f"H{hour + 1}Q{n + 1}" for hour in HOURS for n in range(4)]),
    ],
)
def test_omies_daily_report(read, date, labels):
    day = pd.to_datetime(date, dayfirst=True).tz_localize("Europe/Madrid")
    times = pd.date_range(day, periods=len(labels), freq="15min" if len(labels) > 25 else "60min")
    cells = ";".join(f"  {t.hour},00" for t in times)
    text = (
        f"OMIE - Mercado de electricidad;Fecha Emisión :01/02/2024 - 13:10;;{date};"
        f"Precio del mercado diario (EUR/MWh);;;;\n\n;{';'.join(labels)};\n"
        f"Precio marginal en el sistema español (EUR/MWh);{cells};\n"
        f"Precio marginal en el sistema portugués (EUR/MWh);{cells};\n"
        f"Energía total de compra sistema español (MWh);{';'.join(['14.628,1'] * len(labels))};\n"
    )
    spain, summary = read("prices", text, area="Spain")
    assert (spain.area, str(spain.days[0]), summary["warnings"]) == ("ES", f"{day:%F}", [])
    assert spain.at(0, [0, 720, 1439]) * 1000 == pytest.approx([0, 12, 23])
    assert read("prices", text, area="PT")[0].at(0, 720) == pytest.approx(0.013)


def test_omies_file_of_marginal_prices(read):
    day = (
        "MARGINALPDBC;\n" + "".join(f"2024;05;DAY;{n + 1};{n + 100};{n};\n" for n in HOURS) + "*\n"
    )
    prices, summary = read("prices", day.replace("DAY", "06") + day.replace("DAY", "07"), area="ES")
    assert (prices.days.astype(str).tolist(), summary["dropped"]) == (
        ["2024-05-06", "2024-05-07"],
        0,
    )
    assert prices.per_kwh[1] * 1000 == pytest.approx(HOURS)
