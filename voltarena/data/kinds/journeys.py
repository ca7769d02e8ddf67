"""What ride requests and trips share: a departure time, and the days that can be played."""

from typing import NamedTuple

import numpy as np

from voltarena.data.days import describe_days
from voltarena.data.report import Account
from voltarena.data.table import Table
from voltarena.data.time_columns import TimeColumns
from voltarena.data.times import MINUTE

#: A day with less than this share of a typical day's rows is a stray date or the end of an export.
THIN_DAY_SHARE = 0.1


class Schedule(NamedTuple):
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


def schedule(clock: np.ndarray, account: Account) -> Schedule:
    rows = np.flatnonzero(account.kept)
    rows = rows[np.argsort(clock[rows], kind="stable")]
    dates = clock[rows].astype("M8[D]")
    if len(rows) > 1 and (clock[rows] == dates).all():
        if "time" not in account.columns:
            raise account.refusal("has dates, but no times of day", "columns", "time=NAME")
        if dates[0] != dates[-1]:  # seconds since midnight look like a spreadsheet's dates
            cause = "has only dates or whole numbers, not times such as 2024-01-31 08:30"
            raise account.refusal(f"{account.columns['time']}: {cause}", "columns", "time=NAME")
    days, day, count = np.unique(dates, return_inverse=True, return_counts=True)
    full = count >= THIN_DAY_SHARE * np.median(count[day])
    if not full.all():
        account.notes.append(
            f"days with under {THIN_DAY_SHARE:.0%} of a typical day's rows are not played: "
            f"{np.sum(~full):,} with {count[~full].sum():,} rows, the first on {days[~full][0]}"
        )
    account.figures |= describe_days(days[full])
    played = full[day]
    minute = (clock[rows] - dates)[played] / MINUTE
    return Schedule(rows, rows[played], days[full], (np.cumsum(full) - 1)[day[played]], minute)
