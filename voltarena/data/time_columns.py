"""A table's times, which may stand in one column, or in one for the date and one for the hour."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from voltarena.data.formats.periods import PERIOD_MINUTES
from voltarena.data.report import ImportReport
from voltarena.data.table import Table
from voltarena.data.times import MINUTE, Times, looks_like_times, parse_times
from voltarena.data.timezones import from_utc, to_utc
from voltarena.data.vocabulary import HOUR_WORDS, PERIOD_WORDS, header_key

DAY = 24 * 60 * MINUTE


class TimeColumns(NamedTuple):
    """At least one of the two is there."""

    time: str | None
    date: str | None

    @property
    def header(self) -> str:
        return " ".join(filter(None, self))


class _NumberedPeriods(NamedTuple):
    """Periods that a table only numbers."""

    start: np.ndarray  #: after midnight
    step: np.timedelta64


def read_times(table: Table, *columns: TimeColumns, zones: Sequence[str] = ()) -> list[Times]:
    """Read together, as a file has one order of day and month.

    Numbered hours may follow the clock changes of one of the `zones`.
    """
    texts, numbered = zip(*(_joined(table, *pair) for pair in columns), strict=True)
    is_entsoe = header_key(columns[0].header) == "mtu"
    times = parse_times(np.concatenate(texts), table.report, day_first=is_entsoe or None)
    result = []
    rows = len(texts[0])
    for n, (pair, periods) in enumerate(zip(columns, numbered, strict=True)):
        clock, utc_offset_min = times.take(slice(n * rows, (n + 1) * rows))
        utc_offset_min[np.isnan(utc_offset_min)] = _utc_offset_min_in(pair.header)
        if periods:
            clock = _period_starts(clock, periods, zones, table.report)
        elif "hourending" in header_key(pair.header):
            clock = clock - 60 * MINUTE
        result.append(Times(clock, utc_offset_min))
    return result


def _utc_offset_min_in(header: str) -> float:
    """The offset that a header such as `HourUTC` or `Time (GMT+1)` states, or NaN."""
    stated = re.search(r"(?:utc|gmt)(?: ?([-+])(\d\d?)(?::(\d\d))?)?", header.lower())
    if not stated or re.search(r"\b([cew]es?t|bst)\b", header.lower()):
        return np.nan
    return (-1 if stated[1] == "-" else 1) * (60 * int(stated[2] or 0) + int(stated[3] or 0))


def _joined(
    table: Table, time: str | None, date: str | None
) -> tuple[np.ndarray, _NumberedPeriods | None]:
    """A pair of columns as one text a row, and the time to add where hours are only numbered."""
    if time is None:
        return table.cells(str(date)), None
    sample = table.sample(time)
    if 2 * sum(bool(re.fullmatch(r"\d{1,4}(\.0)?", cell)) for cell in sample) > len(sample):
        periods = _numbered_hours(table, time, dated=date is not None)
        undated = np.full(len(periods.start), "00:00", dtype=object)
        return table.cells(date) if date else undated, periods
    if date is None or looks_like_times(sample, dated=True):
        return table.cells(time), None
    # A workbook's date cell can carry a midnight of its own.
    days = (day.strip().removesuffix("00:00:00").rstrip(" T") for day in table.cells(date))
    pairs = zip(days, table.cells(time), strict=True)
    texts = [f"{day} {clock}" if day and clock.strip() else "" for day, clock in pairs]
    return np.array(texts, dtype=object), None


def _numbered_hours(table: Table, column: str, *, dated: bool) -> _NumberedPeriods:
    numbers = table.numbers(column)
    first, last = np.nanmin(numbers), np.nanmax(numbers)
    named_hour, named_period = (re.match(w, header_key(column)) for w in (HOUR_WORDS, PERIOD_WORDS))
    in_a_day = (n for count, n in PERIOD_MINUTES.items() if abs(last - count) <= 60 // n)
    minutes = next(in_a_day, None) if named_period or (named_hour and dated) else None
    limit = 9999 if named_hour and not dated else 25
    if first < 0 or not (
        minutes or ((named_hour or header_key(column) == "time") and last <= limit)
    ):
        cause = f"{column}: {table.sample(column)[0]!r} is not a time such as 2024-01-31 08:30"
        raise table.report.error(cause, "columns", "time=NAME")
    minutes = minutes or 60
    if first == 1 and (last >= 24 or named_period):
        what = "hour" if minutes == 60 else "period"
        table.report.notes.append(f"{what}s are numbered from 1, so {what} 1 starts at midnight")
        numbers = numbers - 1
    return _NumberedPeriods(
        (numbers * minutes * 60_000).astype("timedelta64[ms]"), minutes * MINUTE
    )


def _period_starts(
    midnight: np.ndarray, periods: _NumberedPeriods, zones: Sequence[str], report: ImportReport
) -> np.ndarray:
    """Exchanges number a day's hours straight through, to 23 or 25 when the clocks change."""
    clock = midnight + periods.start
    length = pd.Series(periods.start + periods.step).groupby(midnight).transform("max").to_numpy()
    odd = np.flatnonzero(np.abs(length - DAY) == 60 * MINUTE)
    for zone in zones if len(odd) else ():
        begins = to_utc(midnight[odd], zone)
        fits = to_utc(midnight[odd] + DAY, zone) - begins == length[odd]
        if fits.any():
            clock[odd[fits]] = from_utc(begins[fits] + periods.start[odd[fits]], zone)
            what = f"days of 23 or 25 hours are counted from midnight on the clock of {zone}"
            if len(zones) > 1:
                report.guess(what, "timezone", "ZONE")
            else:
                report.notes.append(what)
            break
    return clock
