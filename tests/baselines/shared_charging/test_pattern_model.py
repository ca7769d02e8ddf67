"""Every way of solving a problem, against listing all its schedules and against each other."""

from itertools import count, product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from voltarena.baselines.frontier import OutOfTime, search_frontier
from voltarena.baselines.frontier.model import NO_LIMITS, TOTAL_COST
from voltarena.baselines.shared_charging import pattern_model
from voltarena.baselines.shared_charging.pattern_model import EQUAL_WEIGHTS, PatternModel
from voltarena.baselines.shared_charging.patterns import list_patterns
from voltarena.baselines.shared_charging.problem_data import ProblemData, list_sessions
from voltarena.baselines.shared_charging.solver import min_total_cost, model_of
from voltarena.errors import InputError


def random_problem(seed, vehicles, chargers, hours):
    """Mixed powers, rents and windows, prices of both signs, and sometimes identical chargers."""
    rng = np.random.default_rng(seed)
    earliest = rng.integers(0, hours - 1, vehicles)
    kinds = np.sort(rng.integers(chargers, size=chargers)) if seed % 3 == 0 else range(chargers)
    power_kw = np.append(10, rng.choice([10, 20], chargers - 1))[kinds]
    return ProblemData(
        company=rng.integers(2, size=vehicles),
        earliest=earliest,
        latest=np.minimum(earliest + rng.integers(2, 5, vehicles), hours),
        min_kwh=rng.choice([0, 8, 15], vehicles),
        max_kwh=rng.choice([20, 40], vehicles),
        wait_cents=rng.choice([0, 30, 300], vehicles),
        travel_cents=rng.integers(100, size=(vehicles, chargers))[:, kinds],
        power_kw=power_kw,
        rent_cents=rng.integers(rng.choice([1, 100, 1000]), size=(chargers, 2))[kinds],
        energy_cents=rng.integers(rng.choice([-60, 0]), 100, (2, chargers, hours))[:, kinds],
        sharing=seed % 5 > 0,
    )


def frontier_by_listing(problem):
    chargers, hours = problem.energy_cents.shape[1:]
    found = set()
    for renter in product((None, 0, 1), repeat=chargers):
        rents = [
            sum(problem.rent_cents[j, k] for j in range(chargers) if renter[j] == k) for k in (0, 1)
        ]
        partial = {(frozenset(), *rents)}
        for ev, company in enumerate(problem.company):
            sessions = []
            for j, start, end in product(range(chargers), range(hours), range(hours + 1)):
                if (
                    (renter[j] == company or (problem.sharing and renter[j] is not None))
                    and problem.earliest[ev] <= start < end <= problem.latest[ev]
                    and problem.min_kwh[ev]
                    <= problem.power_kw[j] * (end - start)
                    <= problem.max_kwh[ev]
                ):
                    cents = problem.energy_cents[int(renter[j] != company), j, start:end].sum()
                    cents += problem.travel_cents[ev, j]
                    cents += problem.wait_cents[ev] * (start - problem.earliest[ev])
                    sessions.append(({(j, hour) for hour in range(start, end)}, int(cents)))
            partial = {
                (held | slots, first + cents * (company == 0), second + cents * (company == 1))
                for held, first, second in partial
                for slots, cents in sessions
                if not held & slots
            }
        found |= {(first, second) for _, first, second in partial}
    frontier = []
    for costs in sorted(found):
        if not frontier or costs[1] < frontier[-1][1]:
            frontier.append(costs)
    return frontier


def check(model, problem, expected):
    found = search_frontier(model)
    assert found.costs == expected
    assert [problem.costs(point.solution) for point in found.points] == expected


seeds = st.integers(0, 10**6)


@given(seeds)
@settings(max_examples=30)
def test_patterns_match_listing_every_schedule(seed):
    problem = random_problem(seed, 4, 2 + seed % 2, 4)
    expected = frontier_by_listing(problem)
    check(PatternModel(problem), problem, expected)
    best = min_total_cost(problem)
    assert (best and sum(best.costs)) == min(map(sum, expected), default=None)


@pytest.mark.parametrize(
    "make",
    [
        lambda problem: model_of(problem, "paper"),
        lambda problem: model_of(problem, "sessions"),
        lambda problem: PatternModel(problem, max_states=0),
        lambda problem: PatternModel(problem, max_states=12),
        lambda problem: PatternModel(problem, max_patterns=5),
    ],
    ids=["paper", "sessions", "no labelling", "labelling overflows", "patterns unlisted"],
)
@pytest.mark.parametrize("seed", [1, 3, 5, 8])
def test_every_cp_sat_route_matches_listing_every_schedule(make, seed):
    problem = random_problem(seed, 4, 2, 4)
    check(make(problem), problem, frontier_by_listing(problem))


@pytest.mark.parametrize("seed", [2, 4])
def test_patterns_match_cp_sat_on_a_problem_too_large_to_list(seed):
    problem = random_problem(seed, 9, 3, 10)
    limits = tuple(np.add(min_total_cost(problem).costs, 150))
    found = search_frontier(PatternModel(problem), limits=limits).costs
    assert found == search_frontier(model_of(problem, "sessions"), limits=limits).costs
    assert len(found) > 1


def test_a_problem_that_differs_only_by_cents_is_searched_to_the_end():
    problem = random_problem(1, 4, 2, 4)
    money = ("wait_cents", "travel_cents", "rent_cents", "energy_cents")
    problem = problem._replace(**{name: getattr(problem, name) % 2 for name in money})
    check(PatternModel(problem), problem, frontier_by_listing(problem))


def test_more_ascent_after_costly_labelling_loses_no_point(monkeypatch):
    problem = random_problem(2, 9, 3, 10)
    expected = search_frontier(PatternModel(problem)).costs
    monkeypatch.setattr(pattern_model, "COSTLY_STATES", 0)
    check(PatternModel(problem), problem, expected)


def test_more_evs_than_a_state_has_bits_reuse_them():
    problem = random_problem(1, 70, 4, 100)
    expected = min_total_cost(problem, formulation="sessions")
    assert sum(min_total_cost(problem).costs) == sum(expected.costs)


def test_identical_chargers_are_not_listed_in_every_order():
    problem = random_problem(1, 6, 1, 6)
    problem = problem._replace(
        travel_cents=problem.travel_cents.repeat(4, 1),
        power_kw=problem.power_kw.repeat(4),
        rent_cents=problem.rent_cents.repeat(4, 0),
        energy_cents=problem.energy_cents.repeat(4, 1),
    )
    # Only the number that each company rents matters: 15 pairs, not 81 patterns.
    assert len(list_patterns(problem, list_sessions(problem), 100).parent) == 15


def test_wherever_time_runs_out_the_bound_is_below_the_optimum(monkeypatch):
    problem = random_problem(1, 9, 3, 10)
    least, bounds = sum(min_total_cost(problem).costs), []
    for deadline in count():
        monkeypatch.setattr(pattern_model, "monotonic", count().__next__)
        try:
            PatternModel(problem, EQUAL_WEIGHTS).minimise(TOTAL_COST, NO_LIMITS, deadline)
            break
        except OutOfTime as stop:
            bounds.append(stop.bound)
    assert bounds[0] < bounds[-1] <= least
    assert bounds == sorted(bounds)


def test_a_problem_with_too_many_sessions_is_refused():
    problem = random_problem(1, 500, 50, 100)
    with pytest.raises(InputError, match="limit"):
        list_sessions(
            problem._replace(earliest=0 * problem.earliest, latest=0 * problem.latest + 100)
        )
