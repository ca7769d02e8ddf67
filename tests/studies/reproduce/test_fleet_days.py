import numpy as np
import pytest

from voltarena.studies.reproduce.fleet_days import saving_percent


def test_the_mean_saving_is_that_of_the_totals_even_with_an_empty_day():
    assert saving_percent(np.array([0, 10, 30]), np.array([1, 4, 5])).mean() == pytest.approx(75)


def test_a_steady_share_has_no_spread_however_the_days_differ():
    before = np.array([1, 10, 100])
    assert saving_percent(before, 0.1 * before) == pytest.approx([90] * 3)
