"""Each layout is a publisher's, filled with made-up prices."""

import numpy as np
import pandas as pd
import pytest

from voltarena.data.markets import zone_code
from voltarena.data.price_units import unit_in
from voltarena.errors import InputError

STAMP = "%d.%m.%Y %H:%M"


def periods(day, days=1, minutes=60, zone="Europe/Berlin"):
    start = pd.Timestamp(day)
    ends = (moment.tz_localize(zone) for moment in (start, start + pd.Timedelta(days=days)))
    return pd.date_range(*ends, freq=f"{minutes}min", inclusive="left")


def table(header, row, times):
    """A row's price is its hour on the local clock, less 3, so some are negative."""
    lines = [row(t, t + times.freq, t.hour - 3.0, t.tz_convert("UTC")) for t in times]
    return "\n".join([header, *lines])


def comma(price):
    return f"{price:.2f}".replace(".", ",")


#: Header, row, the area to ask for, and minutes a row.
LAYOUTS = {
    "ENTSO-E, old": (
        '"MTU (CET/CEST)","Day-ahead Price [EUR/MWh]","Currency","BZN|DE-LU"',
        lambda t, end, p, _: f'"{t:{STAMP}} - {end:{STAMP}}","{p}","EUR"',
        None,
        60,
    ),
    "ENTSO-E, new, with two auctions": (
        '"MTU (CET/CEST)","Area","Sequence","Day-ahead Price (EUR/MWh)",'
        '"Intraday Period (CET/CEST)","Intraday Price (EUR/MWh)"',
        lambda t, end, p, _: "\n".join(
            f'"{t:%d/%m/%Y %X (%Z)} - {end:%d/%m/%Y %X}","BZN|DE-LU","Sequence {n}","{p * n}","",""'
            for n in (2, 1)
        ),
        None,
        15,
    ),
    "ENTSO-E, in UTC": (
        '"MTU (UTC)","Area","Sequence","Day-ahead Price (EUR/MWh)"',
        lambda t, end, p, utc: f'"{utc:%d/%m/%Y %X} - x","BZN|NL","Without Sequence","{p}"',
        None,
        15,
    ),
    "ENTSO-E, file library": (
        "DateTime(UTC)\tResolutionCode\tAreaCode\tAreaDisplayName\tMapCode\tPrice[Currency/MWh]\t"
        "Currency\tUpdateTime(UTC)",
        lambda t, end, p, utc: (
            f"{utc:%F %X}\tPT60M\t10YAT-APG------L\tAT\tAT\t{p}\tEUR\t2025-01-01"
        ),
        "Austria",
        60,
    ),
    "SMARD, new": (
        "Datum von;Datum bis;Deutschland/Luxemburg [€/MWh] Originalauflösungen;"
        "∅ Anrainer DE/LU [€/MWh] Originalauflösungen;DE/AT/LU [€/MWh] Originalauflösungen",
        lambda t, end, p, _: f"{t:{STAMP}};{end:{STAMP}};{comma(p)};1.234,50;-",
        "DE",
        15,
    ),
    "SMARD, English": (
        "Start date;End date;Belgium [€/MWh] Calculated resolutions;"
        "Denmark 1 [€/MWh] Calculated resolutions",
        lambda t, end, p, _: f"{t:%b %d, %Y %I:%M %p};{end:%b %d, %Y %I:%M %p};1,234.50;{p}",
        "DK1",
        60,
    ),
    "SMARD, 2023": (
        "Datum;Anfang;Ende;Deutschland/Luxemburg [€/MWh] Berechnete Auflösungen",
        lambda t, end, p, _: f"{t:%d.%m.%Y;%H:%M};{end:%H:%M};{comma(p)}",
        None,
        60,
    ),
    "Energinet": (
        "TimeUTC;TimeDK;PriceArea;DayAheadPriceEUR;DayAheadPriceDKK",
        lambda t, end, p, utc: (
            f"{utc:%F %X};{t:%F %X};DK2;{comma(p)};7\n{utc:%F %X};{t:%F %X};DE;1;7"
        ),
        "dk2",
        15,
    ),
    "Nord Pool": (
        "Delivery Start (CET);Delivery End (CET);SE3 Price (EUR);SE4 Price (EUR)",
        lambda t, end, p, _: f"{t:{STAMP}:%S};{end:{STAMP}:%S};{p};9",
        "SE3",
        60,
    ),
    "Nord Pool, old": (
        "Elspot Prices in EUR/MWh;;\n;Hours;SYS;SE3",
        lambda t, end, p, _: f"{t:%d-%m-%Y};{t:%H}\xa0-\xa0{end:%H};9;{comma(p)}",
        "SE3",
        60,
    ),
    "Energy-Charts": (
        "Date (GMT+1),Day Ahead Auction (DE-LU),Day Ahead Auction (FR)\n"
        ',"Price (EUR/MWh, EUR/tCO2)","Price (EUR/MWh, EUR/tCO2)"',
        lambda t, end, p, _: f"{t.isoformat(timespec='minutes')},{p},9",
        "Germany",
        60,
    ),
    "Ember": (
        "Country,ISO3 Code,Datetime (UTC),Datetime (Local),Price (EUR/MWhe)",
        lambda t, end, p, utc: f"France,FRA,{utc:%F %X},{t:%F %X},{p}",
        None,
        60,
    ),
    "offsets and cents": (
        "when,ct/kWh",
        lambda t, end, p, _: f"{t.isoformat()},{p / 10}",
        None,
        30,
    ),
    "a unit in the title": (
        "Spot prices in EUR/kWh\n\nStart,Value",
        lambda t, end, p, _: f"{t:%F %R},{p / 1000}",
        None,
        60,
    ),
    "zones as headers": (",SE3,SE4", lambda t, end, p, _: f"{t:%F %R},{p},9", "SE3", 60),
    "no header": ("", lambda t, end, p, _: f"{t:%F %R};{comma(p)}", None, 60),
}


@pytest.mark.parametrize("day", ["2025-03-30", "2025-10-26"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts_on_the_days_that_clocks_change(read, layout, day):
    header, row, area, minutes = LAYOUTS[layout]
    times = periods(day, minutes=minutes)
    prices, summary = read("prices", table(header, row, times), area=area)
    assert summary["rows"] == len(times) != 1440 // minutes
    assert summary["mean_per_mwh"] == pytest.approx(np.mean(times.hour - 3))
    assert [str(day) for day in prices.days] == [day]
    assert prices.step_min == minutes
    hours = np.array([0, 1, 3, 12, 23])
    assert prices.at(0, 60 * hours) * 1000 == pytest.approx(hours - 3)
    assert bool(summary["warnings"]) == (layout in ("zones as headers", "no header"))


def plain(times, header="time,price_eur_per_mwh"):
    return table(header, lambda t, end, p, _: f"{t:%F %R},{p}", times)


def test_entsoe_xml_repeats_the_points_that_it_leaves_out(read):
    points = "".join(
        f"<Point><position>{n}</position><price.amount>{price}</price.amount></Point>"
        for n, price in ((1, 10), (49, -30))
    )
    prices, summary = read(
        "prices",
        f"""<?xml version="1.0" encoding="utf-8"?>
        <Publication_MarketDocument xmlns="urn:iec62325.351:tc57wg16:451-3:publicationdocument:7:3">
        <TimeSeries><in_Domain.mRID>10Y1001A1001A46L</in_Domain.mRID>
        <currency_Unit.name>EUR</currency_Unit.name><curveType>A03</curveType>
        <price_Measure_Unit.name>MWH</price_Measure_Unit.name><Period><timeInterval>
        <start>2025-11-01T23:00Z</start><end>2025-11-02T23:00Z</end></timeInterval>
        <resolution>PT15M</resolution>{points}</Period>
        </TimeSeries></Publication_MarketDocument>""",
    )
    assert (summary["rows"], summary["mean_per_mwh"]) == (96, -10)
    assert (prices.area, prices.currency, str(prices.days[0])) == ("SE3", "EUR", "2025-11-02")
    assert prices.at(0, [719, 720]).tolist() == [0.01, -0.03]


def test_json_of_columns_in_unix_time(read):
    seconds = [int(t.timestamp()) for t in periods("2024-06-01")]
    document = {"unix_seconds": seconds, "price": list(range(24)), "unit": "EUR / MWh"}
    assert "--timezone" in read("prices", document)[1]["warnings"][0]
    prices, summary = read("prices", document, timezone="europe/berlin")
    assert prices.per_kwh[0] * 1000 == pytest.approx(range(24))
    assert not summary["warnings"]


def test_central_european_times_move_to_a_chosen_clock(read):
    text = plain(periods("2025-10-25", 3), "Start (CET),EUR/MWh")
    prices, _ = read("prices", text, timezone="Europe/Helsinki")
    assert prices.at(0, [60, 13 * 60]) * 1000 == pytest.approx([-3, 9])


def test_hours_and_quarters_in_one_file_weigh_by_their_length(read):
    text = plain(periods("2025-09-30")) + "".join(
        f"\n{t:%F %R},100" for t in periods("2025-10-01", 1, 15)
    )
    prices, summary = read("prices", text)
    assert prices.per_kwh.shape == (2, 96)
    assert summary["mean_per_mwh"] == pytest.approx((8.5 + 100) / 2)
    assert prices.at(0, 23 * 60 + 50) == 0.02


@pytest.mark.parametrize("first", [0, 1])
def test_a_profile_by_hour_number(read, first):
    prices, _ = read("prices", "hour,EUR/MWh\n" + "\n".join(f"{h + first},{h}" for h in range(24)))
    assert prices.per_kwh[0] * 1000 == pytest.approx(range(24))


@pytest.mark.parametrize("header", ["Data;Ora", "Date;Heure", "Data;Godzina"])
def test_numbered_hours_in_other_languages(read, header):
    rows = (f"20250313;{hour + 1};{hour}" for hour in range(24))
    prices, _ = read("prices", f"{header};EUR/MWh\n" + "\n".join(rows))
    assert prices.per_kwh[0] * 1000 == pytest.approx(range(24))


def test_an_absurd_price_is_a_gap(read):
    text = plain(periods("2024-01-01")).replace("05:00,2.0", "05:00,1e308")
    with pytest.raises(InputError, match="gap in the prices from 2024-01-01 05:00"):
        read("prices", text)


def test_an_hour_named_by_its_end(read):
    rows = (f"01/15/2024,{hour + 1:02}:00,{hour}" for hour in range(24))
    prices, _ = read("prices", "Date,Hour Ending,$/MWh\n" + "\n".join(rows))
    assert prices.per_kwh[0] * 1000 == pytest.approx(range(24))


def test_one_day_in_utc_is_one_local_day(read):
    text = plain(periods("2024-01-15", zone="UTC"), "time (UTC),EUR/MWh")
    prices, summary = read("prices", text, timezone="Europe/Oslo")
    assert prices.per_kwh * 1000 == pytest.approx(np.roll(np.arange(24) - 3, 1)[None])
    assert "no day is whole" in summary["warnings"][0]


def test_a_time_of_use_tariff_holds_each_price(read):
    prices, _ = read("prices", "from,€/kWh\n00:00,0.1\n06:30,0.3\n22:00,0.1")
    assert prices.at(0, [389, 390, 1319, 1439]).tolist() == [0.1, 0.3, 0.3, 0.1]


def test_a_gap_is_refused_skipped_or_filled(read):
    text = plain(periods("2024-01-01", 3)).replace("2024-01-02 05:00,2.0", "2024-01-02 05:00,-")
    with pytest.raises(InputError, match=r"gap in the prices from 2024-01-02 05:00.*--gaps fill"):
        read("prices", text)
    assert read("prices", text, gaps="skip")[0].days.astype(str).tolist() == [
        "2024-01-01",
        "2024-01-03",
    ]
    assert read("prices", text, gaps="fill")[0].at(1, 300) == pytest.approx(0.002)


def test_the_american_clock_change_is_a_gap_in_europe(read):
    text = plain(periods("2024-03-10", zone="America/New_York"))
    assert read("prices", text)[1]["rows"] == 23
    with pytest.raises(InputError, match="gap"):
        read("prices", text, timezone="Europe/Berlin")


def test_unpublished_hours_at_the_end_are_not_a_gap(read):
    prices, summary = read(
        "prices", plain(periods("2024-01-01")) + "\n2024-01-02 00:00,1\n2024-01-02 01:00,-"
    )
    assert (len(prices.days), summary["rows"], summary["dropped"]) == (1, 25, 1)


def test_a_repeated_row_is_dropped_but_a_second_price_is_refused(read):
    text = plain(periods("2024-01-01"))
    assert read("prices", text + "\n2024-01-01 05:00,2")[1]["dropped"] == 1
    with pytest.raises(InputError, match="row 26: a second, different price for 2024-01-01 05:00"):
        read("prices", text + "\n2024-01-01 05:00,7")


@pytest.mark.parametrize("layout", ["SMARD, new", "Energinet", "Nord Pool"])
@pytest.mark.parametrize("area", [None, "PT"])
def test_a_zone_must_be_picked_from_those_in_the_file(read, layout, area):
    with pytest.raises(InputError, match="price zone") as refusal:
        read("prices", table(*LAYOUTS[layout][:2], periods("2024-01-01")), area=area)
    assert ("--area ZONE (in a scenario, prices.area)" in str(refusal.value)) == (area is None)


def test_a_unit_is_given_or_guessed_with_a_warning(read):
    text = "time,price\n2024-01-01 00:00,0.25\n2024-01-01 01:00,0.35"
    summary = read("prices", text)[1]
    assert summary["mean_per_mwh"] == 300
    assert "--unit" in summary["warnings"][0]
    assert read("prices", text, unit="öre/kWh")[1]["mean_per_mwh"] == 3


def test_the_unit_picks_among_currencies_but_converts_none(read):
    text = table(*LAYOUTS["Energinet"][:2], periods("2024-01-01"))
    prices, summary = read("prices", text, area="DK2", unit="DKK/MWh")
    assert (prices.currency, summary["mean_per_mwh"]) == ("DKK", 7)
    with pytest.raises(InputError, match="not in SEK"):
        read("prices", text, area="DK2", unit="SEK/MWh")


def test_a_comma_that_could_mark_thousands_is_asked_about(read):
    text = "time;EUR/MWh\n2024-01-01 00:00;1,250\n2024-01-01 01:00;2,750"
    with pytest.raises(InputError, match=r"1,250.*--decimal"):
        read("prices", text)
    assert read("prices", text, decimal=",")[1]["mean_per_mwh"] == 2


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        ("Preis [ct/kWh]", "EUR cents/kWh"),
        ("price_eur_per_mwh", "EUR/MWh"),
        ("PRICEEURPERMWH", "EUR/MWh"),
        ("SEK_per_kWh", "SEK/kWh"),
        ("Rate (p/kWh)", "GBP cents/kWh"),
        ("price_ct_kwh", "EUR cents/kWh"),
        ("price_c_per_kwh", "EUR cents/kWh"),
        ("GBp/kWh", "GBP cents/kWh"),
        ("Prix (c€/kWh)", "EUR cents/kWh"),
        ("Hinta snt/kWh", "EUR cents/kWh"),
        ("Tarif Rp./kWh", "CHF cents/kWh"),
        ("Pris (øre/kWh)", "NOK cents/kWh"),
        ("Cena [gr/kWh]", "PLN cents/kWh"),
        ("Cena zł/MWh", "PLN/MWh"),
        ("Cena (Kč/MWh)", "CZK/MWh"),
        ("Ár Ft/kWh", "HUF/kWh"),
        ("电价(元/kWh)", "CNY/kWh"),
        ("¢/kWh", "USD cents/kWh"),
        ("C$/MWh", "CAD/MWh"),
        ("price in more areas per kWh", "per kWh"),
        ("LBMP ($/MWHr)", "USD/MWh"),
        ("Recent price per kWh", "per kWh"),
    ],
)
def test_units_in_headers(text, unit):
    assert str(unit_in(text)) == unit


def test_a_zone_has_one_code_under_all_its_names():
    assert {zone_code(name) for name in ("no2", "BZN|NO2", "Norwegen 2", "10YNO-2--------T")} == {
        "NO2"
    }
    assert zone_code("∅ Anrainer DE/LU") is None
