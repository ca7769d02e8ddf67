"""Which of a file's days an episode plays. Test days are never training days."""

import logging
import math
from functools import lru_cache

import numpy as np

from voltarena.data.records import Dated
from voltarena.data.report import ImportStatistics

log = logging.getLogger(__name__)

TEST_SHARE = 0.2
VALIDATION_SHARE = 0.1
SINGLE_DAY = "holds one day, so test episodes cannot be kept apart from training ones."


def pick_day(
    data: Dated, seed: int, split: str, *, span_days: int = 1, along: Dated | None = None
) -> int:
    """The index into `data.days` on which the episode of `seed` starts.

    Consecutive seeds visit all of a split's days, well spread, before they repeat one. An episode
    of `span_days` stays inside its split if the split is that long. `along` is the episode's other
    file, such as its trips when `data` is prices: if `data` has all its dates, both play the same.
    """
    if along is not None and (same_date := _same_dates(data, along)) is not None:
        return int(same_date[pick_day(along, seed, split, span_days=span_days)])
    days = days_of(data, split)
    count = max(len(days) - span_days + 1, 1)
    return days[seed * _stride(count) % count]


def describe_days(days: np.ndarray) -> ImportStatistics:
    """The statistics that `voltarena import` gives about a file's days."""
    if str(days[0]) == "1970-01-01":  # the file has times of day only
        return {"days": len(days)}
    return {"days": len(days), "first_day": str(days[0]), "last_day": str(days[-1])}


def days_of(data: Dated, split: str) -> range:
    """A split's days: training has the first 70 %, validation the next 10 % and test the last 20 %.

    Of two days, the first serves training and validation. A single day serves all three.
    """
    count = len(data.days)
    if count == 1:
        _warn_of_single_day(data.file)
        return range(1)
    if count == 2:
        return range(1, 2) if split == "test" else range(1)
    test = count - max(round(TEST_SHARE * count), 1)
    validation = test - max(round(VALIDATION_SHARE * count), 1)
    return {
        "train": range(validation),
        "validation": range(validation, test),
        "test": range(test, count),
    }[split]


@lru_cache(maxsize=16)
def _same_dates(data: Dated, along: Dated) -> np.ndarray | None:
    if np.isin(along.days, data.days).all():
        return np.searchsorted(data.days, along.days)
    return None


@lru_cache
def _stride(count: int) -> int:
    """A step that reaches every one of `count` days; the golden ratio spreads them best."""
    stride = round(0.618 * count)
    while math.gcd(stride, count) != 1:
        stride += 1
    return stride


@lru_cache
def _warn_of_single_day(file: str) -> None:
    log.warning("%s %s", file, SINGLE_DAY)
