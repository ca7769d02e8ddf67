"""The rule `dispatch`, and `tuned`, which is that rule on every built-in scenario."""

import copy
import pickle

import numpy as np
import pytest
from hypothesis import given
from pytest import approx
from scipy.optimize import linear_sum_assignment

from tests.envs.carsharing.street import scenarios, seeds
from voltarena.baselines.carsharing.dispatch.rule import Dispatch
from voltarena.baselines.carsharing.greedy import Greedy
from voltarena.baselines.tuned import tuned_policy
from voltarena.envs.episodes import play
from voltarena.envs.loading import load_scenario
from voltarena.envs.matching import Edges, best_matching

DAYS = [100, 101]


@pytest.mark.parametrize("seed", range(10))
def test_the_matching_gains_as_much_as_scipys(seed):
    rng, rows, shared = np.random.default_rng(seed), 12, 8
    gain = np.full((rows, shared + rows), -np.inf)
    gain[:, :shared] = np.where(rng.random((rows, shared)) < 0.4, 0, -np.inf)
    gain[range(rows), range(shared, shared + rows)] = -1
    gain += rng.integers(6, size=gain.shape) / 10  # with many ties
    row, column = np.nonzero(np.isfinite(gain))
    edges = Edges(np.searchsorted(row, range(rows + 1)), column.astype(np.int32), gain[row, column])
    chosen, _ = best_matching(edges, gain.shape[1], seed % 2 == 1)
    assert row[chosen].tolist() == list(range(rows))
    assert len(set(column[chosen])) == rows
    assert edges.gain[chosen].sum() == approx(gain[linear_sum_assignment(gain, True)].sum())


@given(scenarios, seeds)
def test_no_command_is_refused_on_any_scenario(scenario, seed):
    found = play(scenario, Dispatch(), [seed]).metrics()
    assert not found["refused_commands"].any()


@pytest.mark.parametrize("name", ["paper", "swaps", "small", "town", "commuters"])
def test_tuned_earns_far_more_than_greedy(name):
    scenario = load_scenario(f"carsharing-{name}")
    policy = pickle.loads(pickle.dumps(copy.deepcopy(tuned_policy(scenario))))
    tuned, greedy = (play(scenario, each, DAYS).world.returns() for each in (policy, Greedy()))
    assert tuned.mean() > 1.08 * greedy.mean()


def test_tuned_stocks_spares_and_gains_by_swapping_where_vehicles_are_scarce():
    scenario = load_scenario("carsharing-swaps")
    swapping = play(scenario, tuned_policy(scenario), DAYS)
    without = play(load_scenario(scenario, swapping=False), tuned_policy(scenario), DAYS)
    assert (swapping.metrics()["swaps"] > 50).all()
    assert not without.metrics()["spare_batteries"].any()
    assert (swapping.world.returns() > 1.04 * without.world.returns()).all()


def test_tuned_hardly_swaps_where_there_is_time_to_charge():
    scenario = load_scenario("carsharing-paper")
    assert (play(scenario, tuned_policy(scenario), DAYS).metrics()["swaps"] < 10).all()


def test_no_spare_is_bought_if_it_costs_more_than_its_swaps_can_gain():
    scenario = load_scenario("carsharing-swaps", {"costs.spare_battery": 200})
    assert not play(scenario, Dispatch(), DAYS[:1]).metrics()["spare_batteries"].any()


def test_empty_vehicles_are_not_sent_to_block_a_station(monkeypatch):
    scenario = load_scenario("carsharing-small", {"stations.parking": 2})
    assert not play(scenario, Dispatch(), range(12)).metrics()["overflow_steps"].any()
    monkeypatch.setattr(Dispatch, "_drive", Dispatch._assign)
    assert play(scenario, Dispatch(), range(12)).metrics()["overflow_steps"].any()


def test_the_unit_of_money_changes_nothing():
    scenario = load_scenario("carsharing-small")
    dearer = {
        "fare_per_min": 8 * scenario.fare_per_min,
        "costs": {name: 8 * cost for name, cost in scenario.costs.model_dump().items()},
        "prices.tariff": [[hour, 8 * price] for hour, price in scenario.prices.tariff],
    }
    earned = play(load_scenario(scenario, dearer), Dispatch(), DAYS).world.returns()
    assert earned == approx(8 * play(scenario, Dispatch(), DAYS).world.returns())
