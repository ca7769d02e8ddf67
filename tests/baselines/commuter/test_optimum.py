"""The planner: replay, bound, and agreement with exhaustive search."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from pytest import approx

from tests.envs.commuter.town import random_command, scenarios, seeds, started, town
from voltarena.baselines.commuter import optimum
from voltarena.envs.commuter.state import QUEUE, Command
from voltarena.envs.episodes import Episodes, play
from voltarena.envs.loading import load_scenario
from voltarena.evaluation.policies import make_policy

SMALL = load_scenario("commuter-small")


def planned(scenario, seed, time_limit=1e6):
    """The plan, and the world after it has been played."""
    episodes = started(scenario, [seed])
    plan = optimum.plan_optimum(scenario, episodes.instances[0], time_limit)
    for hour in range(scenario.hours):
        episodes.step(Command(**{name: at[hour : hour + 1] for name, at in plan.commands.items()}))
    return plan, episodes.world


@settings(max_examples=15)
@given(scenarios, seeds)
def test_the_plan_replays_without_queues_and_no_policy_beats_its_bound(scenario, seed):
    plan, world = planned(scenario, seed)
    assert world.returns()[0] == approx(plan.objective)
    assert not world.arrays.history["queued"].any()
    assert plan.objective <= plan.bound + 1e-6
    for name in ("utility", "on-arrival"):
        rule = play(scenario, make_policy(name, scenario), [seed]).world
        assert rule.returns()[0] <= plan.bound + 1e-6
    # Near misses are the likeliest to beat a wrong bound.
    near, rng = started(scenario, [seed] * 50).world, np.random.default_rng(seed)
    for hour in range(scenario.hours):
        command = random_command(near, rng, decision_rate=1)
        kept = rng.random(command.decision.shape) > 2 / (scenario.hours * scenario.num_drivers)
        for field in ("decision", "option"):
            np.copyto(getattr(command, field), plan.commands[field][hour], where=kept)
        near.step(command)
    assert near.returns().max() <= plan.bound + 1e-6


TWO_STAYS = {
    "chargers.stations.1.y_km": 40,  # out of reach, which leaves two stays to decide in
    "commute.arrive_hours": [5, 5],
    "commute.leave_hours": [19, 19],
    "drivers.start_share": [0.1, 0.5],
    "drivers.kinds.0.urgency_weight": 2,
    "drivers.weight_spread": 0.5,
    "prices.volatility": 1,
}


def best_of_all_requests(scenario, seed):
    """For two drivers and `TWO_STAYS`."""
    one_driver = list(product([-1, *range(4)], [-1, *range(20, 24)]))
    asks_at = np.array(list(product(one_driver, repeat=2)))
    episodes = Episodes(scenario, len(asks_at))
    episodes.reset([seed] * len(asks_at), [episodes.world.generate(seed)] * len(asks_at))
    for hour in range(24):
        command = episodes.world.blank_command()
        command.decision[:] = QUEUE * (asks_at == hour).any(axis=2)
        episodes.step(command)
    return episodes.world.returns().max()


@pytest.mark.parametrize("station", [{}, {"slots": 2, "site_limit_kw": 14}], ids=["slot", "limit"])
@pytest.mark.parametrize("seed", range(2))
def test_the_optimum_is_the_best_of_all_requests_that_two_drivers_can_make(station, seed):
    scenario = town(2, station, **TWO_STAYS)
    plan, _ = planned(scenario, seed)
    assert plan.optimal
    assert plan.objective == approx(best_of_all_requests(scenario, seed))


@pytest.mark.parametrize("seed", range(3))
def test_the_small_scenario_is_solved_exactly_and_as_without_dropping_any_arc(seed, monkeypatch):
    scenario = load_scenario(SMALL, days=2)
    assert planned(SMALL, seed)[0].optimal
    plan, _ = planned(scenario, seed)
    whole = optimum.arcs_within

    def all_arcs(problem, true_costs, dual_costs, schedule, max_reduced_cost, max_arcs):
        return whole(problem, true_costs, dual_costs, schedule, 1e9, 100_000)

    monkeypatch.setattr(optimum, "arcs_within", all_arcs)
    monkeypatch.setattr(optimum._Search, "_update_multipliers", lambda *_: None)
    assert planned(scenario, seed)[0].objective == approx(plan.objective)


def test_a_week_of_the_paper_scenario_is_within_five_percent_of_its_bound():
    plan, world = planned(load_scenario("commuter-paper", days=7), 0)
    assert world.returns()[0] == approx(plan.objective)
    assert 1 <= plan.objective / plan.bound <= 1.05
    assert plan.metrics["bound_gap"] == approx(plan.objective / plan.bound - 1)


def test_without_time_it_gives_a_plan_and_a_true_bound_and_says_so():
    (hurried, world), (best, _) = planned(SMALL, 0, time_limit=0), planned(SMALL, 0)
    assert not hurried.optimal
    assert "time limit" in hurried.note
    assert world.returns()[0] == approx(hurried.objective)
    assert hurried.objective <= best.objective < hurried.bound
