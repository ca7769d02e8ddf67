"""Frontier search on models that have nothing to do with charging."""

import doctest
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from ortools.sat.python import cp_model

from voltarena.baselines.frontier import (
    METHODS,
    OutOfTime,
    Point,
    coverage_gap,
    cpsat,
    search,
    search_frontier,
)
from voltarena.baselines.frontier.cpsat import CpSatModel
from voltarena.baselines.frontier.model import NO_LIMITS, ONE_COST, value_of
from voltarena.errors import InputError


class Listed:
    """A model that is a list of cost pairs. Of tied points it returns the worst."""

    def __init__(self, costs, solves=np.inf):
        self.costs, self.solves = costs, solves

    def minimise(self, goal, limits, deadline):
        self.solves -= 1
        if self.solves < 0:
            raise OutOfTime
        allowed = [each for each in self.costs if each[0] <= limits[0] and each[1] <= limits[1]]
        best = min(allowed, key=lambda each: (value_of(goal, each), -sum(each)), default=None)
        return best and Point(best)


def non_dominated(costs):
    return sorted(
        {a for a in costs if not any(b != a and b[0] <= a[0] and b[1] <= a[1] for b in costs)}
    )


@st.composite
def clouds(draw):
    """Points near a falling curve, so that many are non-dominated."""
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    along, bend = rng.random(draw(st.integers(1, 60))), draw(st.sampled_from([0.3, 1, 4]))
    width, height = rng.choice([10, 300, 1000], 2)
    base = draw(st.sampled_from([1000, -2000]))
    curve = np.column_stack([width * along, height * (1 - along) ** bend])
    return [tuple(row) for row in (base + curve + 8 * rng.random(curve.shape)).astype(int).tolist()]


@given(clouds(), st.integers(1000, 2000), st.integers(1000, 2000))
def test_balanced_box_finds_every_point_within_the_limits(costs, first, second):
    found = search_frontier(Listed(costs), limits=(first, second))
    assert found.complete
    assert found.costs == [(a, b) for a, b in non_dominated(costs) if a <= first and b <= second]


@given(clouds(), st.sampled_from(METHODS))
@settings(max_examples=60)
def test_every_method_keeps_both_endpoints_and_only_points_of_the_frontier(costs, method):
    exact, found = non_dominated(costs), search_frontier(Listed(costs), method).costs
    assert set(found) <= set(exact)
    assert (found[0], found[-1]) == (exact[0], exact[-1])


@pytest.mark.parametrize(("method", "in_costs"), [("b3m1", all), ("b3m2", any)])
@given(clouds(), st.sampled_from([0, 0.01, 0.03, 0.2]))
@settings(max_examples=60)
def test_b3m_leaves_out_exactly_what_is_close_to_a_kept_point(method, in_costs, costs, tolerance):
    exact = non_dominated(costs)
    kept = search_frontier(Listed(costs), method, tolerance=tolerance).costs
    margins = tolerance * np.abs([exact[0][0], exact[-1][1]])

    def close(one, other):
        return in_costs(np.abs(np.subtract(one, other)) <= margins)

    assert all(any(close(point, other) for other in kept) for point in exact)
    assert not any(close(a, b) for a in kept[1:-1] for b in kept if a != b)


def test_b3m2_needs_fewer_solves_than_b3m1_and_that_fewer_than_the_exact_method():
    line = [(1000 + 5 * n, 1500 - 5 * n) for n in range(101)]
    solves = [search_frontier(Listed(line), m).solves for m in ("b3m2", "b3m1", "balanced-box")]
    assert solves[0] < solves[1] < solves[2]


@pytest.mark.parametrize("method", ["epsilon-constraint", "tchebycheff"])
def test_the_grid_methods_sample_a_dense_frontier_evenly(method):
    line = [(n, 100 - n) for n in range(101)]
    assert search_frontier(Listed(line), method).costs == line[::5]


@pytest.mark.parametrize("solves", range(8))
def test_running_out_of_time_keeps_only_proved_points(solves):
    costs = [(0, 9), (0, 8), (3, 5), (3, 4), (6, 1), (7, 1)]
    found = search_frontier(Listed(costs, solves))
    assert not found.complete
    assert set(found.costs) <= set(non_dominated(costs))
    assert len(found.points) >= min(solves // 2, 2)


WEIGHT = [30, 25, 21, 12, 13, 28, 9, 17]
FIRST = [3, 8, 14, 19, 22, 27, 33, 39]
SECOND = [37, 35, 24, 20, 16, 15, 4, 2]


def covering():
    """Pick items that weigh at least 70."""
    model = cp_model.CpModel()
    picks = [model.new_bool_var("") for _ in WEIGHT]
    weight, first, second = (
        cp_model.LinearExpr.weighted_sum(picks, row) for row in (WEIGHT, FIRST, SECOND)
    )
    model.add(weight >= 70)
    return CpSatModel(model, (first, second))


@pytest.mark.parametrize("method", ["balanced-box", "tchebycheff"])
def test_any_cp_sat_model_gives_what_listing_its_solutions_gives(method):
    picks = [each for each in product((0, 1), repeat=8) if np.dot(each, WEIGHT) >= 70]
    costs = [(int(np.dot(each, FIRST)), int(np.dot(each, SECOND))) for each in picks]
    found = search_frontier(covering(), method)
    assert len(found.costs) > 1
    assert found.costs == search_frontier(Listed(costs), method).costs
    assert all(np.dot(point.solution, FIRST) == point.costs[0] for point in found.points)


def test_cp_sat_past_its_deadline_claims_nothing():
    with pytest.raises(OutOfTime):
        covering().minimise(ONE_COST[0], NO_LIMITS, 0)


def test_the_gap_is_the_mean_relative_distance_of_the_points_left_out():
    exact = [(100, 208), (103, 204), (106, 202), (110, 200)]
    assert coverage_gap(exact, exact) == 0
    by_hand = (np.hypot(0.03, 0.02) + np.hypot(0.04, 0.01)) / 2
    assert coverage_gap(exact, [exact[0], exact[-1]]) == pytest.approx(by_hand)


def test_a_tolerance_in_per_cent_is_refused():
    with pytest.raises(InputError, match=r"tolerance.*0\.03"):
        search_frontier(Listed([]), "b3m1", tolerance=3)


@pytest.mark.parametrize("module", [search, cpsat], ids=["search", "cpsat"])
def test_the_docstring_examples_are_true(module):
    failed, attempted = doctest.testmod(module)
    assert attempted
    assert not failed
