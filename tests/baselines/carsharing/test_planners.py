"""The hindsight methods against the world, and against each other."""

import _thread
import copy
import threading
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from pytest import approx

from tests.envs.carsharing.street import (
    after_set_up,
    any_command,
    day,
    scenarios,
    seeds,
    step,
    street,
)
from voltarena.baselines.carsharing import BASELINES, highs, model, optimum
from voltarena.baselines.carsharing.column_generation import Accelerations, solve_by_columns
from voltarena.baselines.carsharing.itineraries import replay
from voltarena.baselines.carsharing.milp import Formulation, reachable_arcs, solve_milp
from voltarena.baselines.carsharing.model import Deadline, Model
from voltarena.baselines.carsharing.optimum import rough_plan, solve_optimum
from voltarena.baselines.carsharing.planners import METHODS, run_method
from voltarena.envs.carsharing.hints.network import direct_relocations
from voltarena.envs.carsharing.instance import City
from voltarena.envs.carsharing.metrics import metrics_of
from voltarena.envs.carsharing.state import CHARGE, IDLE, RELOCATE, RENT, SELL
from voltarena.envs.episodes import Episodes, play
from voltarena.envs.loading import load_scenario

NO_DEADLINE = Deadline(np.inf)
#: Charging is slow and spares are cheap, so that the best plans swap.
SWAPPING = {
    "steps": 9,
    "fleet": {"vehicles": 3, "levels": 3, "battery_kwh": 3},
    "stations": {"count": 3, "lockers": 2},
    "costs": {"spare_battery": 3, "upgrade": 4, "swap": 1},
}


def model_of(scenario, seed=0):
    city = City(scenario)
    return Model(city.system, city.day(seed))


@given(scenarios, seeds)
def test_plans_replay_exactly_and_nothing_beats_a_bound(scenario, seed):
    problem = model_of(scenario, seed)
    found = {method: run_method(problem, method, NO_DEADLINE) for method in METHODS}
    outcomes = [*found.values(), rough_plan(problem)]
    for outcome in outcomes:
        simulation = replay(problem, outcome.flow)[1]
        assert simulation.ledger.accounts.sum() == approx(outcome.objective, abs=1e-6)
        found_wrong = ("refused_commands", "diversions", "overflow_steps")
        assert not any(metrics_of(simulation, 15)[name].any() for name in found_wrong)
    assert found["optimum"].objective == approx(found["milp"].objective, abs=1e-3)

    episodes, rng = Episodes(scenario, 64), np.random.default_rng(seed)
    episodes.reset([seed] * 64)
    while not episodes.world.finished:
        episodes.step(any_command(episodes.world, rng))
    earned = [episodes.world.returns().max(), *(outcome.objective for outcome in outcomes)]
    for name in ("greedy", "dispatch", "draft", "mpc"):
        earned += play(scenario, BASELINES.make(name), [seed]).world.returns().tolist()
    assert max(earned) <= min(outcome.bound for outcome in outcomes) + 1e-4


def test_the_optimum_is_the_best_of_all_that_a_vehicle_can_do_in_the_world():
    requests, prices = [(0, 2, 1), (1, 1, 0), (2, 0, 2), (3, 1, 2), (3, 0, 1)], [1, 4, -1, 2]
    orders = [IDLE, CHARGE, SELL, *((RELOCATE, to) for to in range(3))]
    orders += [(RENT, row) for row in range(len(requests))]
    reached = [after_set_up([start], requests, prices=prices, b2g=False) for start in range(3)]
    for _ in prices:
        richest = {}
        for before in reached:
            for order in orders:
                step(after := copy.deepcopy(before), order)
                state = tuple(field.item() for field in after.fleet[:3])
                rivals = after, richest.get(state, after)
                richest[state] = max(
                    rivals, key=lambda simulation: simulation.ledger.accounts.sum()
                )
        reached = richest.values()
    best = max(simulation.ledger.accounts.sum() for simulation in reached)
    found = solve_optimum(Model(street(1, b2g=False), day(1, requests, prices)), NO_DEADLINE)
    assert (found.objective, found.gap) == (approx(best), 0)


def test_the_bound_covers_standing_in_the_street_when_that_is_cheap():
    late, prices = [(1, 0, 2), (1, 0, 2)], [0] * 4
    options = {"parking": (2, 1, 0), "overflow_fine": 1.0}
    simulation = after_set_up([0, 0], late, prices=prices, **options)
    for order in ([SELL, SELL], [(RENT, 0), (RENT, 1)], [], []):
        step(simulation, *order)
    assert simulation.ledger.accounts.sum() == 46
    for method in METHODS:
        found = run_method(Model(street(2, **options), day(2, late, prices)), method, NO_DEADLINE)
        assert found.objective < 46 <= found.bound + 1e-6


def test_arc_reduction_drops_arcs_and_no_profit(monkeypatch):
    scenario = load_scenario("carsharing-small", steps=8)
    reduced = model_of(scenario)
    every = ~np.eye(scenario.stations.count, dtype=bool)
    assert direct_relocations(reduced.system).sum() < every.sum()
    monkeypatch.setattr(model, "direct_relocations", lambda system: every)
    whole = solve_milp(model_of(scenario), NO_DEADLINE)
    assert solve_milp(reduced, NO_DEADLINE).objective == approx(whole.objective)


@pytest.mark.parametrize(
    "off",
    [{}, {"elimination": 1}, {"diversity": False}, {"multiple_columns": 1}, {"relaxation": False}],
    ids=str,
)
def test_column_generation_reaches_the_relaxation_under_each_acceleration(off):
    problem = model_of(load_scenario("carsharing-small", SWAPPING))
    found = solve_by_columns(problem, NO_DEADLINE, using=replace(Accelerations(), **off))
    program = Formulation(problem, reachable_arcs(problem)).program
    relaxation = highs.solve_program(
        program, np.zeros(len(program.profit), bool), NO_DEADLINE
    ).bound
    assert found.bound == approx(relaxation, abs=1e-3)
    assert found.objective >= 0.96 * solve_milp(problem, NO_DEADLINE).objective
    assert metrics_of(replay(problem, found.flow)[1], 15)["swaps"] > 0


def test_a_node_limit_keeps_the_start_and_a_true_bound():
    problem = model_of(load_scenario("carsharing-small", SWAPPING | {"steps": 12}), 1)
    rough, exact = rough_plan(problem), solve_milp(problem, NO_DEADLINE)
    cut = solve_milp(problem, NO_DEADLINE, start=rough.flow, max_nodes=1)
    assert rough.objective - 1e-6 <= cut.objective <= exact.objective + 1e-6 <= cut.bound + 1e-4
    assert not cut.timed_out


@pytest.mark.parametrize(("spare_cost", "far_sighted"), [(15, True), (0, False)])
def test_only_a_day_with_some_stations_upgraded_gets_the_far_sighted_rounding(
    monkeypatch, spare_cost, far_sighted
):
    changes = {"steps": 36, "stations.count": 8, "fleet.vehicles": 6, "trips.per_day": 200}
    costs = {"spare_battery": spare_cost, "upgrade": spare_cost / 3}
    problem = model_of(load_scenario("carsharing-swaps", changes | {"costs": costs}))
    efforts, round_day = [], optimum._round_day

    def recording(model, duals, effort, deadline):
        efforts.append(effort)
        return round_day(model, duals, effort, deadline)

    monkeypatch.setattr(optimum, "_round_day", recording)
    monkeypatch.setattr(optimum, "BRANCHING_ARCS", 0)
    found = solve_optimum(problem, NO_DEADLINE, tolerance=0)
    assert tuple(efforts[1:]) == ((optimum.SWAP_EFFORT,) if far_sighted else optimum.EFFORTS[1:])
    assert replay(problem, found.flow)[1].ledger.accounts.sum() == approx(found.objective)


def test_no_spare_is_bought_that_just_fails_to_pay():
    # A spare sells for 19 and costs 20 with its share of the upgrade.
    changes = {"prices.tariff": [[7, 19 / 30]], "stations.count": 4, "fleet.vehicles": 2}
    scenario = load_scenario("carsharing-paper", changes | {"trips.per_day": 10})
    assert not play(scenario, BASELINES.make("mpc"), [0]).metrics()["spare_batteries"]
    problem = model_of(scenario)
    assert not metrics_of(replay(problem, rough_plan(problem).flow)[1], 15)["spare_batteries"]


def test_ctrl_c_does_not_wait_for_the_solver(monkeypatch):
    released = threading.Event()

    def endless(*arguments, **options):
        _thread.interrupt_main()
        released.wait(60)

    monkeypatch.setattr(highs.mathopt, "solve", endless)
    with pytest.raises(KeyboardInterrupt):
        solve_milp(Model(street(1), day(1)), NO_DEADLINE)
    released.set()
