"""Made-up prices, laid out in other ways, give the days of a plain two-column table."""

import numpy as np
import pandas as pd
import pytest

from voltarena.errors import InputError

PRICE = "Price (EUR/MWh)"


def prices_around(day, minutes=60, zone="Europe/Rome"):
    """Three days, with a different price in every period."""
    ends = (pd.Timestamp(day) + pd.Timedelta(days=n) for n in (-1, 2))
    times = pd.date_range(*ends, freq=f"{minutes}min", inclusive="left", tz=zone)
    frame = pd.DataFrame({"t": times, "Date": times.date, PRICE: np.arange(len(times)) - 7.5})
    return frame.assign(n=frame.groupby("Date").cumcount() + 1, clock=times.strftime("%H:%M"))


def plain(frame):
    return frame.assign(t=frame.t.dt.tz_localize(None))[["t", PRICE]].to_csv(index=False)


def numbered(frame, name):
    return frame.rename(columns={"n": name})[["Date", name, PRICE]].to_csv(index=False)


def wide(frame, names):
    return frame.assign(name=names).pivot_table(PRICE, "Date", "name")[
        sorted(set(names), key=order)
    ]


def order(name):
    return int("".join(filter(str.isdigit, str(name)[:8]))), name


def in_parts(frame, names, month=lambda t: t.month):
    t = frame.t.dt
    parts = zip(names.split(), (t.year, month(t), t.day, t.hour, t.minute), strict=False)
    return pd.DataFrame({**dict(parts), PRICE: frame[PRICE]}).to_csv(index=False)


def with_twin_hours(frame):
    twin = np.where(frame.duplicated(["Date", "clock"]), "B", "A")
    table = wide(
        frame, [f"Hour {t.hour + 1}{b * (t.hour == 2)}" for t, b in zip(frame.t, twin, strict=True)]
    )
    return table.assign(**{"Average price": table.mean(axis=1)}).to_csv(na_rep="-")


def hour_ending(frame):
    return wide(frame, [f"{t.hour + 1:02}:00" for t in frame.t]).to_csv()


#: The minutes of a period, and how to write the file.
LAYOUTS = {
    "numbered hours": (60, lambda f: numbered(f, "Ora")),
    "numbered quarters": (15, lambda f: numbered(f, "Periodo")),
    "date in parts": (60, lambda f: in_parts(f, "Year Month Day Hour")),
    "time in parts too": (15, lambda f: in_parts(f, "Jahr Monat Tag Stunde Minute")),
    "months by name": (60, lambda f: in_parts(f, "year month day hour", lambda t: t.month_name())),
    "a column a number": (60, lambda f: wide(f, f.n).to_csv(sep=";", decimal=",")),
    "a column a half hour": (30, lambda f: wide(f, f.n).add_prefix("Period ").to_csv()),
    "a column a time": (15, lambda f: "Day-ahead, EUR/MWh\n\n" + wide(f, f.clock).to_csv()),
    "a column an hour's end": (60, hour_ending),
    "hours 3A and 3B, and a mean": (60, with_twin_hours),
}


@pytest.mark.parametrize("day", ["2025-03-30", "2025-06-14", "2025-10-26"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts_on_ordinary_days_and_clock_changes(read, layout, day):
    minutes, write = LAYOUTS[layout]
    frame = prices_around(day, minutes)
    expected, _ = read("prices", plain(frame))
    found, summary = read("prices", write(frame))
    assert found.per_kwh.shape == (3, 1440 // minutes)
    assert found.per_kwh == pytest.approx(expected.per_kwh)
    assert (summary["first_day"], summary["dropped"]) == (str(frame.Date[0]), 0)


def test_the_time_zone_says_which_numbered_hour_repeats(read):
    frame = prices_around("2025-10-26", 30, "Europe/London")
    table = numbered(frame, "Settlement Period")
    guessed, summary = read("prices", table)
    assert "--timezone" in summary["warnings"][0]
    told, summary = read("prices", table, timezone="Europe/London")
    assert not summary["warnings"]
    assert told.per_kwh == pytest.approx(read("prices", plain(frame))[0].per_kwh)
    assert told.per_kwh != pytest.approx(guessed.per_kwh)


def test_an_empty_cell_of_a_wide_table_is_a_gap(read):
    table = wide(frame := prices_around("2025-06-14"), frame.n)
    table.iloc[1, 8] = np.nan
    with pytest.raises(InputError, match="a gap in the prices from 2025-06-14 08:00"):
        read("prices", table.to_csv())


def test_a_wide_table_keeps_its_zones_unit_and_row_numbers(read):
    table = wide(frame := prices_around("2025-06-14"), frame.n).add_suffix(" (ct/kWh)")
    both = pd.concat([table.assign(Zone="SE3"), (2 * table).assign(Zone="SE4")])
    prices, summary = read("prices", both.to_csv(), area="SE4")
    assert prices.per_kwh == pytest.approx(2 * table.to_numpy() / 100)
    assert summary["rows"] == 72
    with pytest.raises(InputError, match="row 5: a second, different price for 2025-06-13 00:00"):
        read("prices", both.drop(columns="Zone").to_csv())
