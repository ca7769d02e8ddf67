import numpy as np
import pytest
from scipy import stats

from voltarena.evaluation.statistics import (
    gap_interval,
    interquartile_mean,
    mean_interval,
    win_probability,
)


def test_the_interval_of_a_mean_matches_the_normal_one_on_a_large_sample():
    samples = np.random.default_rng(0).normal(5, 2, 400)
    found, half = mean_interval(samples), 1.96 * stats.sem(samples)
    assert found["mean"] == pytest.approx(samples.mean())
    assert (found["low"], found["high"]) == pytest.approx(
        samples.mean() + np.array([-half, half]), abs=0.02
    )


def test_gaps_are_paired_so_that_hard_and_easy_days_cancel():
    reference = -np.array([100.0, 1000.0, 10.0, 500.0])
    assert gap_interval(reference, 1.1 * reference) == pytest.approx(
        {"mean": 0.1, "low": 0.1, "high": 0.1}
    )


def test_a_policy_above_the_reference_has_a_negative_gap():
    assert gap_interval([-100, -100], [-90, -100])["mean"] == pytest.approx(-0.05)


def test_the_interquartile_mean_is_scipys_trimmed_mean_and_ignores_an_outlier():
    strata = [[0.1, 0.4, 0.5, 900.0, 0.3], [0.2, 0.6, 0.7, -50.0, 0.8]]
    assert interquartile_mean(strata)["mean"] == pytest.approx(
        stats.trim_mean(np.ravel(strata), 0.25)
    )


def test_resampling_stays_within_each_stratum():
    assert interquartile_mean([[0.0] * 4, [1.0] * 4]) == {"mean": 0.5, "low": 0.5, "high": 0.5}


def test_ties_count_half_and_strata_weigh_alike():
    assert win_probability([[1, 1, 0, -1], [5]])["mean"] == pytest.approx((2.5 / 4 + 1) / 2)
