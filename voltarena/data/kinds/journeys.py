"""What ride requests and trips share: a departure time, and the days that can be played."""

from typing import NamedTuple

import numpy as np

from voltarena.data.days import describe_days
from voltarena.data.report import ImportReport
from voltarena.data.table import Table
from voltarena.data.time_columns import TimeColumns
from voltarena.data.times import MINUTE

#: A day with less than this share of a typical day's rows is a stray date or the end of an export.
MIN_DAY_SHARE = 0.1


class JourneyDays(NamedTuple):
    rows: np.ndarray  #: every row in use, by time
    played: np.ndarray  #: those on `days`
    days: np.ndarray
    day: np.ndarray
    minute: np.ndarray


def departure_columns(table: Table) -> TimeColumns:
    time, date = table.find("time"), table.find("date")
    if not (time or date):
        raise table.missing("time")
    return TimeColumns(time, date)


def group_by_day(clock: np.ndarray, report: ImportReport) -> JourneyDays:
    rows = np.flatnonzero(report.kept)
    rows = rows[np.argsort(clock[rows], kind="stable")]
    dates = clock[rows].astype("M8[D]")
    if len(rows) > 1 and (clock[rows] == dates).all():
        if "time" not in report.columns:
            raise report.error("has dates, but no times of day", "columns", "time=NAME")
        if dates[0] != dates[-1]:  # seconds since midnight look like a spreadsheet's dates
            cause = "has only dates or whole numbers, not times such as 2024-01-31 08:30"
            raise report.error(f"{report.columns['time']}: {cause}", "columns", "time=NAME")
    days, day, count = np.unique(dates, return_inverse=True, return_counts=True)
    full = count >= MIN_DAY_SHARE * np.median(count[day])
    if not full.all():
        report.notes.append(
            f"days with under {MIN_DAY_SHARE:.0%} of a typical day's rows are not played: "
            f"{np.sum(~full):,} with {count[~full].sum():,} rows, the first on {days[~full][0]}"
        )
    report.statistics |= describe_days(days[full])
    played = full[day]
    minute = (clock[rows] - dates)[played] / MINUTE
    return JourneyDays(rows, rows[played], days[full], (np.cumsum(full) - 1)[day[played]], minute)
