"""The searches, on an objective that needs no simulation: the mean distance to a charger."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from voltarena.baselines.layouts import Layouts
from voltarena.baselines.surrogate import (
    choose_by_merit,
    fit_surrogate,
    sampling_search,
    surrogate_search,
)


def p_median(sites, chargers, cap=2):
    rng = np.random.default_rng(sites)
    layouts = Layouts(rng.normal(0, 10, (sites, 2)), np.full(sites, cap), chargers)
    km = cdist(layouts.site_km, rng.normal(3, 8, (200, 2)))
    return layouts, lambda batch: [km[list(layout)].min(axis=0).mean() for layout in batch]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("features", [None, np.eye(14)], ids=["landmarks", "counts"])
def test_finds_the_enumerated_best_in_a_fifth_of_the_layouts(seed, features):
    layouts, objective = p_median(14, 3)
    everything = list(layouts)
    rng, budget = np.random.default_rng(seed), len(everything) // 5
    search = surrogate_search(layouts, objective, budget, budget, rng, features)
    assert search.best == everything[np.argmin(objective(everything))]
    assert (len(search.values), search.stopped_by) == (budget, "budget")


def test_beats_random_search_with_the_same_budget():
    layouts, objective = p_median(150, 8)
    rng = np.random.default_rng(0)
    found = surrogate_search(layouts, objective, 150, 150, rng)
    drawn = sampling_search(layouts.draw(200, rng), objective, 150)
    assert len(found.values) == len(drawn.values) == 150
    assert found.values[found.best] < 0.97 * drawn.values[drawn.best]


def test_stops_when_the_value_has_stabilised():
    layouts, _ = p_median(30, 4)
    search = surrogate_search(
        layouts, lambda batch: [0] * len(batch), 50, 12, np.random.default_rng(0)
    )
    assert (len(search.values), search.stopped_by) == (10 + 12, "no improvement")


@pytest.mark.parametrize(("sites", "chargers", "count"), [(1, 2, 1), (3, 6, 1), (3, 2, 6)])
def test_a_small_space_is_exhausted_and_nothing_is_tried_twice(sites, chargers, count):
    layouts, objective = p_median(sites, chargers)
    tried, rng = [], np.random.default_rng(0)
    search = surrogate_search(
        layouts, lambda batch: tried.extend(batch) or objective(batch), 9, 9, rng
    )
    assert (sorted(tried), search.stopped_by) == (list(layouts), "no layout left")
    assert len(sampling_search(layouts.draw(200, rng), objective, 9).values) == count


def test_the_surrogate_interpolates_and_its_tail_is_linear():
    rng = np.random.default_rng(0)
    # Counts with a fixed sum lie in a plane, where the tail's coefficients are not unique.
    points, elsewhere = rng.dirichlet(np.ones(4), (2, 20))
    values, slope = rng.random(20), np.array([3, -1, 0, 2])
    assert fit_surrogate(points, values, smoothing=0)(points) == pytest.approx(values)
    assert fit_surrogate(points, points @ slope + 5)(elsewhere) == pytest.approx(
        elsewhere @ slope + 5
    )


@pytest.mark.parametrize(("weight", "chosen"), [(1, 0), (0.5, 1), (0, 2)])
def test_merit_trades_the_estimate_against_distance(weight, chosen):
    candidates, estimate = np.array([[1.0], [8], [10]]), np.array([0.0, 2, 10])
    assert choose_by_merit(candidates, estimate, np.zeros((1, 1)), [weight]) == [chosen]
