"""Of the auctions that a price file lists, the main one: the coupled day-ahead market."""

import re

import numpy as np
import pandas as pd

from voltarena.data.table import Table, map_distinct
from voltarena.data.times import Times
from voltarena.data.vocabulary import alphanumeric

ROLES = ("sequence", "market", "resolution", "current")
#: A `sequence` that runs higher counts rows.
MAX_AUCTIONS = 6

#: A07 is ENTSO-E's code for intraday. ERCOT repeats a load zone, weighted by energy, as LZEW.
_OTHER_MARKET = re.compile(
    r"a07|.*intrad[ai].*|(sidc)?(ida|idc|id|mi)\d?|.*realtime.*|rt[md]?|.*(imbalance|balancing).*|lz\w*ew"
)


def keep_main_market(table: Table) -> None:
    report = table.report
    if column := report.columns.get("current"):
        outdated = np.isin(map_distinct(table.texts(column), str.lower, object), ["false", "0"])
        report.drop(outdated, "replaced by a later version", intended=True)
    if column := report.columns.get("market"):
        names = table.texts(column)
        other = map_distinct(
            names, lambda name: bool(_OTHER_MARKET.fullmatch(alphanumeric(name))), bool
        )
        if other[report.kept].all():
            report.warn(f"holds only intraday or real-time prices ({names[report.kept][0]}).")
        else:
            report.drop(other, "of another market than the day-ahead one", intended=True)


def keep_main_auction(table: Table, times: Times) -> None:
    """The first of ENTSO-E's sequences, and where it does not number them, the hourly one."""
    report = table.report
    hour = times.utc.astype("M8[h]")
    if column := report.columns.get("sequence"):
        number = map_distinct(table.cells(column), _number_in, float)
        later = (number > max(1, number[report.kept].min())) & (number.max() <= MAX_AUCTIONS)
        later |= _exceeds_least(number, hour, table)
        report.drop(later, "of a second auction for the same day", intended=True)
    if column := report.columns.get("resolution"):
        minutes = map_distinct(table.cells(column), _minutes_in, float)
        finer = _exceeds_least(-minutes, hour, table)
        report.drop(finer, "of a second auction, in shorter periods", intended=True)


def _exceeds_least(values: np.ndarray, group: np.ndarray, table: Table) -> np.ndarray:
    kept = pd.Series(np.where(table.report.kept, values, np.inf))
    return values > kept.groupby(group).transform("min").to_numpy()


def _number_in(text: str) -> int:
    return int("0" + re.sub(r"\D", "", text)[:9])


def _minutes_in(resolution: str) -> int:
    return _number_in(resolution) * (60 if resolution.strip().upper().endswith("H") else 1)
