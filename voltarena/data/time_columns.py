"""A table's times, which may stand in one column, or in one for the date and one for the hour."""

import re
from typing import NamedTuple

import numpy as np

from voltarena.data.table import Table
from voltarena.data.times import MINUTE, Times, looks_like_times, parse_times
from voltarena.data.vocabulary import HOUR_WORDS, key


class TimeColumns(NamedTuple):
    """At least one of the two is there."""

    time: str | None
    date: str | None

    @property
    def header(self) -> str:
        return " ".join(filter(None, self))


def read_times(table: Table, *columns: TimeColumns) -> list[Times]:
    """Read together, as a file has one order of day and month."""
    texts, later = zip(*(_joined(table, *pair) for pair in columns), strict=True)
    is_entsoe = key(columns[0].header) == "mtu"
    times = parse_times(np.concatenate(texts), table.account, day_first=is_entsoe or None)
    result = []
    rows = len(texts[0])
    for n, (pair, hours) in enumerate(zip(columns, later, strict=True)):
        clock, ahead_min = times.take(slice(n * rows, (n + 1) * rows))
        ahead_min[np.isnan(ahead_min)] = _ahead_min_in(pair.header)
        if "hourending" in key(pair.header) and not np.any(hours):
            hours = -60 * MINUTE
        result.append(Times(clock + hours, ahead_min))
    return result


def _ahead_min_in(header: str) -> float:
    """The offset that a header such as `HourUTC` or `Time (GMT+1)` states, or NaN."""
    stated = re.search(r"(?:utc|gmt)(?: ?([-+])(\d\d?)(?::(\d\d))?)?", header.lower())
    if not stated or re.search(r"\b([cew]es?t|bst)\b", header.lower()):
        return np.nan
    return (-1 if stated[1] == "-" else 1) * (60 * int(stated[2] or 0) + int(stated[3] or 0))


def _joined(
    table: Table, time: str | None, date: str | None
) -> tuple[np.ndarray, np.ndarray | np.timedelta64]:
    """A pair of columns as one text a row, and the time to add where hours are only numbered."""
    nothing = np.timedelta64(0, "ms")
    if time is None:
        return table.cells(str(date)), nothing
    sample = table.sample(time)
    if 2 * sum(bool(re.fullmatch(r"\d{1,4}(\.0)?", cell)) for cell in sample) > len(sample):
        hours = _numbered_hours(table, time, dated=date is not None)
        return table.cells(date) if date else np.full(len(hours), "00:00", dtype=object), hours
    if date is None or looks_like_times(sample, dated=True):
        return table.cells(time), nothing
    # A workbook's date cell can carry a midnight of its own.
    days = (day.strip().removesuffix("00:00:00").rstrip(" T") for day in table.cells(date))
    pairs = zip(days, table.cells(time), strict=True)
    texts = [f"{day} {clock}" if day and clock.strip() else "" for day, clock in pairs]
    return np.array(texts, dtype=object), nothing


def _numbered_hours(table: Table, column: str, *, dated: bool) -> np.ndarray:
    hours = table.numbers(column)
    first, last = np.nanmin(hours), np.nanmax(hours)
    named_hour = re.match(HOUR_WORDS, key(column))
    most = 9999 if named_hour and not dated else 25
    if not (named_hour or key(column) == "time") or first < 0 or last > most:
        cause = f"{column}: {table.sample(column)[0]!r} is not a time such as 2024-01-31 08:30"
        raise table.account.refusal(cause, "columns", "time=NAME")
    if first == 1 and last >= 24:
        table.account.notes.append("hours are numbered from 1, so hour 1 starts at midnight")
        hours = hours - 1
    return (hours * 3_600_000).astype("timedelta64[ms]")
