"""Best responses, the equilibrium, and what `evaluate` says of deviations."""

import json
import subprocess
import sys

import numpy as np
from hypothesis import given, settings
from pytest import approx

from tests.envs.commuter.town import scenarios, seeds, started, town
from voltarena.baselines.commuter import BASELINES
from voltarena.baselines.commuter.deviations import GAME_EPISODES, deviations
from voltarena.baselines.commuter.equilibrium import plan_equilibrium
from voltarena.baselines.commuter.optimum import plan_optimum
from voltarena.envs.commuter.state import QUEUE, Command
from voltarena.envs.loading import load_scenario
from voltarena.evaluation.policies import make_policy

SMALL = load_scenario("commuter-small")


def figures_of(scenario, policy, time_limit=None):
    found = deviations(scenario, lambda: make_policy(policy, scenario), [0], time_limit)
    return {name: values[0] for name, (values, _) in found.items()}


@settings(max_examples=10)
@given(scenarios, seeds)
def test_best_responses_converge_and_never_beat_the_planner(scenario, seed):
    instance = started(scenario, [seed]).instances[0]
    plan = plan_equilibrium(scenario, instance, 1e6)
    assert plan.metrics["converged"] == 1
    assert plan.objective <= plan_optimum(scenario, instance, 1e6).bound + 1e-6


def test_in_equilibrium_no_driver_gains_by_moving_a_session_to_a_free_slot():
    plan = plan_equilibrium(SMALL, started(SMALL).instances[0], 1e6)
    rng, trials = np.random.default_rng(0), 400
    decision, option, prices = (np.repeat(at[:, None], trials, 1) for at in plan.commands.values())
    sessions = rng.choice(np.argwhere(plan.commands["decision"]), trials)
    for trial, (hour, driver) in list(enumerate(sessions))[1:]:
        moved = np.clip(hour + rng.integers(-6, 7), 0, SMALL.hours - 1)
        decision[hour, trial, driver], decision[moved, trial, driver] = 0, QUEUE
        option[moved, trial, driver] = option[hour, trial, driver] if trial % 2 else trial % 3
    world = started(SMALL, [0] * trials).world
    for command in zip(decision, option, prices, strict=True):
        world.step(Command(*command))
    assert world.returns()[0] == approx(plan.objective)
    earnings = world.roles["driver"].earnings()
    gains = (earnings - earnings[0])[np.arange(trials), sessions[:, 1]]
    nobody_waits = ~world.arrays.history["queued"].any(axis=(0, 2))
    assert (gains[nobody_waits] < -0.01).sum() > 50
    assert gains[nobody_waits].max() < 1e-9


def test_an_equilibrium_that_was_cut_short_says_so_and_gives_no_price_of_anarchy():
    plan = plan_equilibrium(SMALL, started(SMALL).instances[0], 0)
    assert plan.metrics["converged"] == 0
    assert "did not converge" in plan.note
    assert "price_of_anarchy" not in figures_of(SMALL, "utility", time_limit=1e-9)


def test_deviation_gains_are_those_worked_out_on_paper():
    # Charging at each of three stays costs 30 × 0.50 + 1.50. One session of 10 kWh, in the last
    # hour of a stay, is enough and costs 5.50. The operator could take 0.40 more on 10 kWh,
    # as the first 20 are sold at the opening price.
    figures = figures_of(town(), "on-arrival+flat")
    assert figures["driver_gain"] == approx(16.5 - 5.5)
    assert figures["operator_gain"] == approx(10 * 0.4)
    assert figures["price_of_anarchy"] == approx(1)


def test_the_benchmarks_game_gives_the_drivers_gain_on_its_first_seeds():
    scenario, many = town(), range(GAME_EPISODES + 2)
    figures = BASELINES.game.figures(
        scenario, lambda: make_policy("on-arrival", scenario), many, {}
    )
    gains, exact = figures["driver_gain"]
    found = deviations(scenario, lambda: make_policy("on-arrival", scenario), many[:GAME_EPISODES])
    assert gains == approx(found["driver_gain"][0])
    assert gains.min() > 0
    assert not exact


def test_the_benchmarks_game_loads_no_solver():
    modules = "import sys, voltarena.baselines.commuter.deviations"
    subprocess.run(
        [sys.executable, "-c", f"{modules}; assert 'ortools' not in sys.modules"], check=True
    )


def test_evaluate_reports_deviations_as_lower_estimates(cli):
    options = ("--policy", "utility", "--policy", "equilibrium", "--episodes", 2, "--deviations")
    code, out, _ = cli("evaluate", "commuter-small", *options, "--json")
    rule, settled = (each["deviations"] for each in json.loads(out)["policies"].values())
    assert code == 0
    assert rule["driver_gain"]["mean"] > settled["driver_gain"]["mean"] >= 0
    assert rule["operator_gain"]["mean"] > 0
    assert rule["price_of_anarchy"]["mean"] > 1
    assert not any(figure["exact"] for figure in rule.values())
