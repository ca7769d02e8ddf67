"""Every way of solving a market, against listing all its schedules and against each other."""

from itertools import count, product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from voltarena.baselines.frontier import OutOfTime, search_frontier
from voltarena.baselines.frontier.model import NO_LIMITS, TOTAL_COST
from voltarena.baselines.shared_charging import pattern_model
from voltarena.baselines.shared_charging.market import Market, list_sessions
from voltarena.baselines.shared_charging.negotiation import least_total, model_of
from voltarena.baselines.shared_charging.pattern_model import EVEN, PatternModel
from voltarena.baselines.shared_charging.patterns import list_patterns
from voltarena.errors import InputError


def random_market(seed, vehicles, chargers, hours):
    """Mixed powers, rents and windows, prices of both signs, and sometimes identical chargers."""
    rng = np.random.default_rng(seed)
    earliest = rng.integers(0, hours - 1, vehicles)
    kinds = np.sort(rng.integers(chargers, size=chargers)) if seed % 3 == 0 else range(chargers)
    power_kw = np.append(10, rng.choice([10, 20], chargers - 1))[kinds]
    return Market(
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


def frontier_by_listing(market):
    chargers, hours = market.energy_cents.shape[1:]
    found = set()
    for renter in product((None, 0, 1), repeat=chargers):
        rents = [
            sum(market.rent_cents[j, k] for j in range(chargers) if renter[j] == k) for k in (0, 1)
        ]
        partial = {(frozenset(), *rents)}
        for ev, company in enumerate(market.company):
            sessions = []
            for j, start, end in product(range(chargers), range(hours), range(hours + 1)):
                if (
                    (renter[j] == company or (market.sharing and renter[j] is not None))
                    and market.earliest[ev] <= start < end <= market.latest[ev]
                    and market.min_kwh[ev]
                    <= market.power_kw[j] * (end - start)
                    <= market.max_kwh[ev]
                ):
                    cents = market.energy_cents[int(renter[j] != company), j, start:end].sum()
                    cents += market.travel_cents[ev, j]
                    cents += market.wait_cents[ev] * (start - market.earliest[ev])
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


def check(model, market, expected):
    found = search_frontier(model)
    assert found.costs == expected
    assert [market.costs(point.solution) for point in found.points] == expected


seeds = st.integers(0, 10**6)


@given(seeds)
@settings(max_examples=30)
def test_patterns_match_listing_every_schedule(seed):
    market = random_market(seed, 4, 2 + seed % 2, 4)
    expected = frontier_by_listing(market)
    check(PatternModel(market), market, expected)
    best = least_total(market)
    assert (best and sum(best.costs)) == min(map(sum, expected), default=None)


@pytest.mark.parametrize(
    "make",
    [
        lambda market: model_of(market, "paper"),
        lambda market: model_of(market, "sessions"),
        lambda market: PatternModel(market, most_states=0),
        lambda market: PatternModel(market, most_states=12),
        lambda market: PatternModel(market, most_patterns=5),
    ],
    ids=["paper", "sessions", "no sweeps", "sweeps overflow", "patterns missing"],
)
@pytest.mark.parametrize("seed", [1, 3, 5, 8])
def test_every_cp_sat_route_matches_listing_every_schedule(make, seed):
    market = random_market(seed, 4, 2, 4)
    check(make(market), market, frontier_by_listing(market))


@pytest.mark.parametrize("seed", [2, 4])
def test_patterns_match_cp_sat_on_a_market_too_large_to_list(seed):
    market = random_market(seed, 9, 3, 10)
    limits = tuple(np.add(least_total(market).costs, 150))
    found = search_frontier(PatternModel(market), limits=limits).costs
    assert found == search_frontier(model_of(market, "sessions"), limits=limits).costs
    assert len(found) > 1


def test_a_market_that_differs_only_by_cents_is_searched_to_the_end():
    market = random_market(1, 4, 2, 4)
    money = ("wait_cents", "travel_cents", "rent_cents", "energy_cents")
    market = market._replace(**{name: getattr(market, name) % 2 for name in money})
    check(PatternModel(market), market, frontier_by_listing(market))


def test_tuning_again_after_a_costly_sweep_loses_no_point(monkeypatch):
    market = random_market(2, 9, 3, 10)
    expected = search_frontier(PatternModel(market)).costs
    monkeypatch.setattr(pattern_model, "COSTLY_STATES", 0)
    check(PatternModel(market), market, expected)


def test_more_evs_than_a_state_has_bits_take_turns_with_them():
    market = random_market(1, 70, 4, 100)
    expected = least_total(market, formulation="sessions")
    assert sum(least_total(market).costs) == sum(expected.costs)


def test_identical_chargers_are_not_listed_in_every_order():
    market = random_market(1, 6, 1, 6)
    market = market._replace(
        travel_cents=market.travel_cents.repeat(4, 1),
        power_kw=market.power_kw.repeat(4),
        rent_cents=market.rent_cents.repeat(4, 0),
        energy_cents=market.energy_cents.repeat(4, 1),
    )
    # Only the number that each company rents matters: 15 pairs, not 81 patterns.
    assert len(list_patterns(market, list_sessions(market), 100).parent) == 15


def test_wherever_time_runs_out_the_bound_is_below_the_optimum(monkeypatch):
    market = random_market(1, 9, 3, 10)
    least, bounds = sum(least_total(market).costs), []
    for deadline in count():
        monkeypatch.setattr(pattern_model, "monotonic", count().__next__)
        try:
            PatternModel(market, EVEN).minimise(TOTAL_COST, NO_LIMITS, deadline)
            break
        except OutOfTime as stop:
            bounds.append(stop.bound)
    assert bounds[0] < bounds[-1] <= least
    assert bounds == sorted(bounds)


def test_a_market_with_too_many_sessions_is_refused():
    market = random_market(1, 500, 50, 100)
    with pytest.raises(InputError, match="limit"):
        list_sessions(market._replace(earliest=0 * market.earliest, latest=0 * market.latest + 100))
