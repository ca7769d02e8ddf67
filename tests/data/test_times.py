from datetime import datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from voltarena.data.report import ImportReport
from voltarena.data.source import Source
from voltarena.data.times import parse_times
from voltarena.data.timezones import zones_near
from voltarena.errors import InputError


def parse(*cells, **options):
    return parse_times(np.array(cells, dtype=object), ImportReport("trips", Source(**options)))


@pytest.mark.parametrize(
    "cell",
    [
        "2024-03-15 14:30",
        " 2024-03-15T14:30:00.000000 ",
        "2024/3/15 14.30",
        "15.03.2024 14:30",
        "15.3.24, 14:30 Uhr",
        "15/03/2024 14h30",
        "3/15/2024 2:30:00 PM",
        "3/15/24 2:30\u202fp.m.",
        "Mar 15, 2024 2:30 PM",
        "March 15th, 2024 at 2:30pm",
        "Fri, 15 Mar 2024 14:30:00",
        "15. März 2024 14:30",
        "15-MAR-24 14:30",
        "20240315T1430",
        "202403151430",
        "20240315143000",
        "45366.6041666667",
        "15.03.2024 14:30 - 15.03.2024 14:45",
        "15/03/2024 14:30:00 (CET) – 15/03/2024 14:45:00 (CET)",
        "2024-03-15 14:30-14:45",
    ],
)
def test_local_spellings(cell):
    clock, utc_offset_min = parse(cell)
    assert clock[0] == np.datetime64("2024-03-15T14:30")
    assert np.isnan(utc_offset_min[0])


@pytest.mark.parametrize(
    "cell",
    [
        "2024-03-15T14:30Z",
        "2024-03-15 14:30:00 UTC",
        "2024-03-15 15:30:00+01",
        "2024-03-15T20:00+0530",
        "2024-03-15T10:30-04:00",
        "2024-03-15 10:30:00 -0400",
        "2024-03-15T15:30:00+01:00[Europe/Oslo]",
        "1710513000",
        "1710513000000",
    ],
)
def test_spellings_of_an_instant(cell):
    times = parse(cell)
    assert times.utc[0] == np.datetime64("2024-03-15T14:30")
    assert not np.isnan(times.utc_offset_min[0])


def test_an_offset_is_not_taken_for_the_end_of_a_period():
    assert (
        parse("2024-01-15T04:00-05:00", "2024-01-15T05:00-05:00").utc_offset_min.tolist()
        == [-300] * 2
    )
    assert np.isnan(parse("2024-01-15 04:00-05:00", "2024-01-15 23:00-00:00").utc_offset_min).all()


@pytest.mark.parametrize(
    "cell", ["", "Total", "2023-02-29 10:00", "2024-13-01", "2024-01-01 25:00", "12", "1 Foo 2024"]
)
def test_what_is_not_a_time(cell):
    assert np.isnat(parse(cell, "2024-01-01").clock).tolist() == [True, False]


@given(
    st.lists(st.datetimes(datetime(1971, 1, 1), datetime(2069, 1, 1)), min_size=1, max_size=9),
    st.sampled_from(["%Y-%m-%d %H:%M:%S", "%d/%m/%y %I:%M:%S %p", "%A %d %B %Y %H:%M:%S"]),
)
def test_agrees_with_strftime(moments, spelling):
    clock = parse(*(moment.strftime(spelling) for moment in moments), day_first=True).clock
    assert clock.tolist() == [moment.replace(microsecond=0) for moment in moments]


def test_day_and_month_are_never_guessed():
    with pytest.raises(InputError, match=r"ambiguous.*01/02/2024.*--day-first.*trips.day_first"):
        parse("01/02/2024", "02/02/2024")
    assert str(parse("01/02/2024", day_first=True).clock[0])[:10] == "2024-02-01"
    assert str(parse("01/02/2024", day_first=False).clock[0])[:10] == "2024-01-02"
    assert str(parse("01/02/2024", "01/13/2024").clock[0])[:10] == "2024-01-02"
    assert str(parse("01.02.2024").clock[0])[:10] == "2024-02-01"
    with pytest.raises(InputError, match="has its day first, but"):
        parse("13/01/2024", "01/13/2024")
    with pytest.raises(InputError, match="cannot have its day first"):
        parse("01/13/2024", day_first=True)


@pytest.mark.parametrize(
    ("lat_lon", "zone"),
    [
        ((60.39, 5.32), "Europe/Oslo"),
        ((42.36, -71.06), "America/New_York"),
        ((-33.9, 151.2), "Australia/Sydney"),
    ],
)
def test_the_zone_of_a_place(lat_lon, zone):
    assert zones_near(np.array([lat_lon]))[0] == zone
