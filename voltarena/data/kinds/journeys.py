"""What ride requests and trips share: a departure time, and the days that can be played."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from voltarena.data.days import describe_days
from voltarena.data.report import ImportReport
from voltarena.data.table import Table
from voltarena.data.time_columns import TimeColumns
from voltarena.data.times import MINUTE
from voltarena.data.vocabulary import header_key

#: A day with less than this share of a typical day's rows is a stray date or the end of an export.
MIN_DAY_SHARE = 0.1
#: Up to this share of rides without ids may have the same millisecond and ends, and still be two.
CHANCE_REPEAT_SHARE = 0.001


class JourneyDays(NamedTuple):
    rows: np.ndarray  #: every row in use, by time
    played: np.ndarray  #: those on `days`
    days: np.ndarray
    day: np.ndarray
    minute: np.ndarray


def departure_columns(table: Table) -> TimeColumns:
    table.find("id")
    time, date = table.find("time"), table.find("date")
    if not (time or date):
        raise table.missing("time")
    return TimeColumns(time, date)


def drop_repeated_rides(table: Table, clock: np.ndarray, *ends: np.ndarray) -> None:
    """Rows are one ride if they share its id and `ends`, and its time to within a minute.

    The id alone would not do: some start again each day, and a spreadsheet rounds long ones.
    Without ids, a time to the millisecond serves as one, if too many repeat for it to be chance.
    """
    report, column = table.report, table.report.columns.get("id")
    if column:
        ids, texts = table.coded_texts(column)
        named = (texts != "")[ids]
    else:
        named = report.kept & (clock.astype(np.int64) % 1000 != 0)
        ids = np.zeros(len(clock), np.int64)
        ids[named] = pd.factorize(clock[named])[0]
    rows = np.flatnonzero(report.kept & named)
    rows = rows[np.bincount(ids[rows])[ids[rows]] > 1]
    rows = rows[np.lexsort([key[rows] for key in (clock, *ends, ids)])]
    same_id = np.diff(ids[rows]) == 0
    same = (
        same_id
        & ~np.diff([end[rows] for end in ends]).any(axis=0)
        & (np.diff(clock[rows]) < MINUTE)
    )
    repeats = np.zeros(len(clock), bool)
    repeats[rows[1:][same]] = True
    if column or repeats.mean() > CHANCE_REPEAT_SHARE:
        report.drop(repeats, "repeating a ride's id" if column else "repeating a ride")
    if (
        column
        and (others := np.sum(same_id & ~same))
        and header_key(column) not in ("id", "number")
    ):
        what = f"rows that repeat a {column} at another time or place, and are kept"
        report.warn(f"{what}: {others:,}.")


def warn_of_doubling(report: ImportReport, rows: np.ndarray, *columns: np.ndarray) -> None:
    """Without ids, equal rows may be two rides, but not if nearly every one has its twin."""
    first = pd.DataFrame({n: column[rows[:5000]] for n, column in enumerate(columns)})
    twins = first.duplicated(keep=False).mean()
    if "id" not in report.columns and twins > 0.9 and len(first) > 3:
        report.warn("nearly every ride has an equal one, as if the file held its rows twice.")


def group_by_day(clock: np.ndarray, report: ImportReport) -> JourneyDays:
    rows = np.flatnonzero(report.kept)
    rows = rows[np.argsort(clock[rows], kind="stable")]
    dates = clock[rows].astype("M8[D]")
    if len(rows) > 1 and (clock[rows] == dates).all():
        if "time" not in report.columns:
            raise report.error("has dates, but no times of day", "columns", "time=NAME")
        if dates[0] != dates[-1]:  # seconds since midnight look like a spreadsheet's dates
            cause = "has only dates or whole numbers, not times such as 2024-01-31 08:30"
            raise report.error(f"{report.columns['time']}: {cause}", "time_unit", "s")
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
