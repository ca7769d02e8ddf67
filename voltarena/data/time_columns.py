"""A table's times, which may stand in one column, or in one for the date and one for the hour."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from voltarena.data.formats.periods import PERIOD_MINUTES
from voltarena.data.report import ImportReport
from voltarena.data.table import Table
from voltarena.data.times import MINUTE, Times, looks_like_times, parse_times
from voltarena.data.timezones import from_utc, to_utc
from voltarena.data.vocabulary import HOUR_WORDS, PERIOD_WORDS, folded, header_key

DAY = 24 * 60 * MINUTE
#: Up to this, a number could be minutes, or a time such as 0830, as well as seconds.
MAX_NUMBERED = 2880
MAX_SECONDS = 366 * 86400
#: A spreadsheet's dates from 1980 to 2050. Without a fraction, those from 2000 on are likely.
FIRST_SERIAL, FIRST_WHOLE_SERIAL, LAST_SERIAL = 29_221, 36_526, 54_789

_COUNTED_UNIT = re.compile(r"(?<![a-z])(?:s|secs?|seconds|(?P<min>mins?|minutes))(?![a-z])")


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
    step: np.timedelta64 | None  #: None for instants


def read_times(
    table: Table, *columns: TimeColumns, zones: Sequence[str] = (), day_first: bool | None = None
) -> list[Times]:
    """Read together, as a file has one order of day and month.

    Numbered hours may follow the clock changes of one of the `zones`. `day_first` is the
    publisher's convention.
    """
    result: list[Times] = []
    if all(table.stamps(pair.time or pair.date) is not None for pair in columns):
        result = [_from_stamps(table.stamps(pair.time or pair.date)) for pair in columns]
    else:
        texts, numbered = zip(*(_joined(table, *pair) for pair in columns), strict=True)
        times, rows = parse_times(np.concatenate(texts), table.report, day_first), len(texts[0])
        for n, periods in enumerate(numbered):
            result.append(times.take(slice(n * rows, (n + 1) * rows)))
            if periods:
                result[n].clock[:] = _period_starts(result[n].clock, periods, zones, table.report)
    for pair, (_, utc_offset_min) in zip(columns, result, strict=True):
        utc_offset_min[np.isnan(utc_offset_min)] = _utc_offset_min_in(pair.header)
    return result


def is_numbered(table: Table, column: str | None) -> bool:
    """Whether a column of times holds the numbers of hours or periods."""
    sample = table.sample(column) if column else []
    numbers = sum(bool(re.fullmatch(r"\d{1,4}(\.0)?", cell)) for cell in sample)
    return 2 * numbers > len(sample) and not _is_packed_clock(table, str(column))


def _is_packed_clock(table: Table, column: str) -> bool:
    """Times without their colons, such as 0715 and 071500."""
    sample = table.sample(column)
    if table.source.time_unit or len(widths := set(map(len, sample))) != 1:
        return False
    is_clock = all(re.fullmatch(r"[012]\d([0-5]\d){1,2}", cell) for cell in sample)
    return is_clock and (widths == {6} or any(cell[0] == "0" and cell[1] != "0" for cell in sample))


def _from_stamps(stamps: Any) -> Times:
    clock = stamps.tz_localize(None).to_numpy("M8[ms]", copy=True)
    if stamps.tz is None:
        return Times(clock, np.full(len(clock), np.nan))
    return Times(clock, (clock - stamps.tz_convert(None).to_numpy("M8[ms]")) / MINUTE)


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
    periods = None if _is_packed_clock(table, time) else _counted_from_midnight(table, time)
    if periods is None and is_numbered(table, time):
        periods = _numbered_hours(table, time, dated=date is not None)
    if periods:
        undated = np.full(len(periods.start), "00:00", dtype=object)
        return table.cells(date) if date else undated, periods
    if date is None and _is_packed_clock(table, time):
        return "1970-01-01 " + table.cells(time), None
    if date is None or looks_like_times(sample, dated=True):
        return table.cells(time), None
    # A workbook's date cell can carry a midnight of its own.
    days = (day.strip().removesuffix("00:00:00").rstrip(" T") for day in table.cells(date))
    pairs = zip(days, table.cells(time), strict=True)
    texts = [f"{day} {clock}" if day and clock.strip() else "" for day, clock in pairs]
    return np.array(texts, dtype=object), None


def _counted_from_midnight(table: Table, column: str) -> _NumberedPeriods | None:
    """Times such as 25200 for 07:00, if a unit is stated or only seconds can be meant."""
    sample, unit = table.sample(column), table.source.time_unit
    if 2 * sum(bool(re.fullmatch(r"\d{1,7}([.,]\d+)?", cell)) for cell in sample) <= len(sample):
        return None
    counts = table.numbers(column, small=True)
    if not unit and (stated := _COUNTED_UNIT.search(folded(column))):
        unit = "min" if stated["min"] else "s"
    if header_key(column) == "rqtime":  # FleetPy's
        unit = unit or "s"
    if not unit:
        first, last = np.nanquantile(counts, [0.05, 0.95], method="nearest")
        whole = np.nanmax(counts % 1) == 0
        is_date = (FIRST_WHOLE_SERIAL if whole else FIRST_SERIAL) <= first and last < LAST_SERIAL
        # Rows that would each have a day to themselves, over many years, are no dates.
        is_date &= last - first < 1000 or 2 * len(np.unique(counts // 1)) < len(counts)
        named = re.match(f"{HOUR_WORDS}|{PERIOD_WORDS}", header_key(column))
        if is_date or named or np.nanmax(counts) <= MAX_NUMBERED or last > MAX_SECONDS:
            return None
        unit, what = "s", f"{column}: {sample[0]} was read as seconds after midnight"
        table.report.guess(what, "time_unit", "s or min")
    table.report.units["time"] = f"{unit} after midnight"
    milliseconds = np.round(counts * {"s": 1000, "min": 60_000, "h": 3_600_000}[unit])
    in_range = (milliseconds >= 0) & (milliseconds <= 1000 * MAX_SECONDS)
    return _NumberedPeriods(np.where(in_range, milliseconds, np.nan).astype("m8[ms]"), None)


def _numbered_hours(table: Table, column: str, *, dated: bool) -> _NumberedPeriods:
    numbers = table.numbers(column)
    first, last = np.nanmin(numbers), np.nanmax(numbers)
    key = header_key(column).removeprefix("delivery")
    named_hour, named_period = (re.match(w, key) for w in (f"{HOUR_WORDS}|he$", PERIOD_WORDS))
    in_a_day = (n for count, n in PERIOD_MINUTES.items() if abs(last - count) <= 60 // n)
    minutes = next(in_a_day, None) if named_period or (named_hour and dated) else None
    limit = 9999 if named_hour and not dated else 25
    if first < 0 or not (minutes or ((named_hour or key == "time") and last <= limit)):
        cause = f"{column}: {table.sample(column)[0]!r} is not a time such as 2024-01-31 08:30"
        raise table.report.error(
            f"{cause}, unless counted from midnight", "time_unit", "s, min or h"
        )
    minutes = minutes or 60
    if first == 1 and (last >= 24 or named_period or _counts_from_one(table, dated, last)):
        what = "hour" if minutes == 60 else "period"
        table.report.notes.append(f"{what}s are numbered from 1, so {what} 1 starts at midnight")
        numbers = numbers - 1
    if part := table.report.columns.get("interval"):
        # ERCOT numbers the hours as the clock does, and the quarters within each.
        within = table.numbers(part)
        start = (numbers + (within - 1) / max(np.nanmax(within), 4)) * minutes
        return _NumberedPeriods((start * 60_000).round().astype("m8[ms]"), None)
    return _NumberedPeriods((numbers * minutes * 60_000).astype("m8[ms]"), minutes * MINUTE)


def _counts_from_one(table: Table, dated: bool, last: float) -> bool:
    """For hours from 1 that stop short of 24: by the header, or as on the day that has only 23."""
    columns = table.report.columns
    is_short_day = dated and last == 23 and table.report.kind == "prices"
    return (
        is_short_day or "interval" in columns or ("end_time" in columns and "time" not in columns)
    )


def _period_starts(
    midnight: np.ndarray, periods: _NumberedPeriods, zones: Sequence[str], report: ImportReport
) -> np.ndarray:
    """Exchanges number a day's hours straight through, to 23 or 25 when the clocks change."""
    clock = midnight + periods.start
    if periods.step is None:
        return clock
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
