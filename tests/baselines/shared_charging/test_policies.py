"""Replay and bound, the simple rule, and the metrics that need the frontier."""

import numpy as np
import pytest
from hypothesis import given, reject
from hypothesis import strategies as st

import voltarena
from voltarena.baselines.frontier import nash_agreement
from voltarena.baselines.shared_charging import BASELINES, solver
from voltarena.baselines.shared_charging.plans import plan_optimum
from voltarena.baselines.shared_charging.problem_data import ProblemData
from voltarena.baselines.shared_charging.solver import cached_bargaining_set, min_total_cost
from voltarena.envs.episodes import Episodes, play
from voltarena.errors import InputError
from voltarena.evaluation.policies import make_policy
from voltarena.storage import cache_folder

SMALL = voltarena.load_scenario("shared-charging-small")


@st.composite
def days(draw):
    """A scenario and a seed: roomy or crowded, cheap or dear, with prices of either sign."""
    changes = {
        "sharing": draw(st.booleans()),
        "vehicles.count": draw(st.integers(1, 9)),
        "vehicles.first_company_share": draw(st.sampled_from([0, 0.3, 0.5])),
        "vehicles.last_hour": draw(st.sampled_from([3, 6, 20])),
        "vehicles.wait_cost_per_hour": draw(st.sampled_from([0, 300, 5000])),
        "chargers.count": draw(st.sampled_from([2, 3, 4, 11])),
        "chargers.rent_per_day": draw(st.sampled_from([0, 100, 1500])),
        "prices.mean_per_kwh": draw(st.sampled_from([-2, 0.59, 5])),
    }
    seed = draw(st.integers(0, 1000))
    try:
        scenario = voltarena.load_scenario(SMALL, changes)
        Episodes(scenario, 1).reset([seed])
    except InputError:
        reject()
    return scenario, seed


def played(scenario, name, seeds, instances=None):
    return play(scenario, BASELINES.make(name), seeds, instances=instances)


@given(days())
def test_the_optimum_replays_to_the_cent_and_bounds_every_policy(day):
    scenario, seed = day
    policy = BASELINES.make("optimum")
    episodes = play(scenario, policy, [seed])
    (plan,), metrics = policy.plans, episodes.metrics()
    assert plan.optimal
    assert episodes.world.returns()[0] == plan.objective == plan.bound
    assert metrics["served_share"] == 1
    assert metrics["refused_requests"] == metrics["session_clashes"] == 0
    for name, tries in (("greedy", 1), ("forecast", 1), ("pooling", 1), ("random", 30)):
        rival = played(scenario, name, range(tries), episodes.instances * tries)
        assert rival.world.returns().max() <= plan.bound


@given(days(), st.integers(0, 2**9 - 1))
def test_leaving_evs_uncharged_never_beats_the_optimum(day, subset):
    scenario, seed = day
    instance = Episodes(scenario, 1).world.generate(seed)
    problem, count = ProblemData.of(instance, scenario.sharing), scenario.vehicles.count
    least = sum(min_total_cost(problem).costs)
    for left_out in [*np.eye(count, dtype=bool), subset >> np.arange(count) & 1 == 1]:
        rest = min_total_cost(problem.of_vehicles(~left_out))
        assert sum(rest.costs) + instance.fallback_cents[left_out].sum() >= least


def test_each_stand_alone_cost_replays_with_only_that_company_present():
    instance = Episodes(SMALL, 1).world.generate(0)
    alone = cached_bargaining_set(ProblemData.of(instance, True), None).alone
    for company in (0, 1):
        scenario = voltarena.load_scenario(SMALL, sharing=False)
        metrics = played(scenario, "optimum", [0], [instance.alone(company)]).metrics()
        assert metrics[f"cost_{company}"] == alone[company] / 100
        assert metrics[f"cost_{1 - company}"] == 0


def test_nash_replays_the_agreement_and_its_metrics_say_so():
    episodes = played(SMALL, "nash", range(4))
    metrics = episodes.metrics() | BASELINES.metrics(episodes, None)
    for index, instance in enumerate(episodes.instances):
        found = cached_bargaining_set(ProblemData.of(instance, True), None)
        agreed = nash_agreement(found.frontier.points, found.alone).costs
        for k in (0, 1):
            assert metrics[f"cost_{k}"][index] == agreed[k] / 100
            assert metrics[f"saving_{k}"][index] == (found.alone[k] - agreed[k]) / 100
    assert metrics["both_gain"].all()
    assert not metrics["nash_distance"].any()
    assert not metrics["frontier_distance"].any()
    lost = BASELINES.metrics(played(SMALL, "random", range(4)), None)
    assert not lost["both_gain"].any()
    assert (lost["nash_distance"] >= lost["frontier_distance"]).all()
    assert lost["frontier_distance"].all()


def test_without_an_agreement_nash_plays_greedy_and_says_so():
    # With no rent to share, and chargers in demand, being alone is best.
    scenario = voltarena.load_scenario(SMALL, {"chargers.rent_per_day": 0})
    policy = BASELINES.make("nash")
    episodes = play(scenario, policy, [0])
    assert "no agreement, so it played greedy" in policy.notes[0]
    assert episodes.world.returns() == played(scenario, "greedy", [0]).world.returns()
    assert "no agreement" in BASELINES.pictures(episodes, 0, None)["frontier"].axes[0].get_title(
        "left"
    )


def test_an_optimum_out_of_time_still_plays_and_claims_only_a_bound():
    instance = Episodes(SMALL, 1).world.generate(0)
    rushed, best = plan_optimum(SMALL, instance, 1e-9), plan_optimum(SMALL, instance, 60)
    assert not rushed.optimal
    assert "time limit" in rushed.note
    assert rushed.objective <= best.objective <= rushed.bound


def test_a_frontier_is_solved_once_and_again_if_its_file_is_cut(monkeypatch, tmp_path):
    problem = ProblemData.of(Episodes(SMALL, 1).world.generate(1), True)
    monkeypatch.setenv("VOLTARENA_CACHE", str(tmp_path))
    solves, find_bargaining_set = [], solver.find_bargaining_set
    monkeypatch.setattr(
        solver,
        "find_bargaining_set",
        lambda *a, **k: solves.append(1) or find_bargaining_set(*a, **k),
    )
    assert not cached_bargaining_set(problem, 1e-9).frontier.complete
    first, again = cached_bargaining_set(problem, 60), cached_bargaining_set(problem, 1e-9)
    assert (again.alone, again.frontier.costs, len(solves)) == (
        first.alone,
        first.frontier.costs,
        2,
    )
    (path,) = (cache_folder() / "frontiers").iterdir()
    path.write_bytes(path.read_bytes()[:-30])
    assert cached_bargaining_set(problem, 60).frontier.costs == first.frontier.costs
    assert len(solves) == 3


def test_greedy_rents_the_fewest_chargers_that_cover_its_own_bookings():
    scenario = voltarena.load_scenario("shared-charging-paper", {"chargers.count": 8})
    episodes = played(scenario, "greedy", range(8))
    for instance, renter in zip(episodes.instances, episodes.world.now.renter, strict=True):
        for company in (0, 1):
            problem = ProblemData.of(instance, True).alone(company)
            fewest = min_total_cost(problem._replace(rent_cents=1000 * problem.rent_cents)).solution
            assert (renter == company).sum() == (fewest.renter == company).sum()
    assert episodes.metrics()["session_clashes"].sum() == 0


def test_the_agent_beats_its_hints_and_they_close_half_of_greedys_gap():
    paper = voltarena.load_scenario("shared-charging-paper")
    greedy, forecast, agent, optimum = (
        play(paper, make_policy(name, paper), range(60)).world.returns().mean()
        for name in ("greedy", "forecast", "pretrained-v0", "optimum")
    )
    assert (greedy + optimum) / 2 < forecast < agent < optimum


def test_forecast_asks_for_one_charger_a_round_however_many_groups_there_are():
    scenario = voltarena.load_scenario(SMALL, {"chargers.count": 25})
    metrics = played(scenario, "forecast", range(4)).metrics()
    assert (metrics["served_share"] == 1).all()
    assert metrics["chargers_rented"].max() <= 3


def test_greedy_alone_rents_the_chargers_nearest_its_evs():
    instance = Episodes(SMALL, 1).world.generate(2).alone(1)
    rented = played(SMALL, "greedy", [0], [instance]).world.now.renter[0] == 1
    travel = instance.travel_cents[instance.booked].sum(axis=0)
    assert travel[rented].max() < travel[~rented].min()


@pytest.mark.parametrize("name", ["optimum", "nash"])
def test_agents_can_express_a_plan_with_their_actions(name):
    scenario, policy = voltarena.load_scenario("shared-charging-paper"), BASELINES.make(name)
    episodes = Episodes(scenario, 3)
    episodes.reset(range(3))
    policy.reset(episodes.briefing(policy))
    while not episodes.world.finished:
        wanted, command = episodes.command_of(policy), episodes.world.blank_command()
        for role, spec in episodes.roles.items():
            episodes.observe(role)
            episodes.decode(role, spec.encode(wanted), command)
        episodes.step(command)
    assert episodes.world.returns().tolist() == [plan.objective for plan in policy.plans]
