"""Means, gaps and pooled scores with 95 % bootstrap intervals. The resampling is seeded."""

from collections.abc import Callable, Sequence
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from voltarena.results import Interval, Ratio

RESAMPLES = 2000
#: On a few easy instances a rule can equal the reference. The step from score 0 to score 1 is then
#: this share of the rule's return.
MIN_SPAN = 1e-3


def mean_interval(samples: ArrayLike) -> Interval:
    """The mean and its interval. For a paired comparison, pass the differences."""
    return _bootstrap([np.ravel(samples)], lambda values: values.mean(axis=-1))


def gap_interval(reference: ArrayLike, returns: ArrayLike) -> Ratio:
    """(reference − return) / |reference| of the means, resampling episodes in pairs."""

    def gap(pairs: np.ndarray) -> np.ndarray:
        best, found = pairs.mean(axis=-1)
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(best == found, 0.0, (best - found) / np.abs(best))

    return cast(Ratio, _bootstrap([np.array([reference, returns])], gap))


def span_of(rule: ArrayLike, reference: ArrayLike) -> np.ndarray:
    """The difference in mean return that is one point of score."""
    return np.maximum(np.subtract(reference, rule), MIN_SPAN * np.abs(rule) + 1e-9)


def score_interval(strata: Sequence[ArrayLike]) -> Interval:
    """The mean over strata of (return − rule's) / (reference's − rule's), a ratio of means.

    Each stratum has three rows: the returns, the rule's and the reference's. An episode's three
    values are resampled together, so the rule scores exactly 0 and the reference exactly 1.
    """

    def score(*each: np.ndarray) -> np.ndarray:
        means = [rows.mean(axis=-1) for rows in each]
        return np.mean([(own - zero) / span_of(zero, one) for own, zero, one in means], axis=0)

    return _bootstrap(strata, score)


def interquartile_mean(strata: Sequence[ArrayLike]) -> Interval:
    """The mean of the middle half of all scores, resampling within each stratum.

    See Agarwal et al., *Deep reinforcement learning at the edge of the statistical precipice*.
    """

    def middle(*scores: np.ndarray) -> np.ndarray:
        ordered = np.sort(np.concatenate(scores, axis=-1))
        count = ordered.shape[-1]
        return ordered[..., count // 4 : count - count // 4].mean(axis=-1)

    return _bootstrap(strata, middle)


def win_probability(differences: Sequence[ArrayLike]) -> Interval:
    """The chance of the higher return on one instance of a random stratum. A tie counts half."""
    wins = [(np.sign(np.round(np.asarray(stratum, float), 6)) + 1) / 2 for stratum in differences]
    return _bootstrap(wins, lambda *each: np.mean([won.mean(axis=-1) for won in each], axis=0))


def _bootstrap(strata: Sequence[ArrayLike], statistic: Callable[..., np.ndarray]) -> Interval:
    arrays = [np.asarray(stratum, float) for stratum in strata]
    rng = np.random.default_rng(0)

    def resampled(array: np.ndarray) -> np.ndarray:
        return array[..., rng.integers(array.shape[-1], size=(RESAMPLES // 10, array.shape[-1]))]

    # In ten parts, so that a large sample does not need a very large array.
    draws = np.concatenate([statistic(*map(resampled, arrays)) for _ in range(10)])
    mean = float(statistic(*arrays))
    low, high = np.quantile(draws, (0.025, 0.975), method="nearest").tolist()
    return {"mean": mean, "low": min(low, mean), "high": max(high, mean)}
