"""The rules of drivers and operators, the searched tariffs, and the shipped agents."""

import numpy as np
import pytest
from pytest import approx

from tests.envs.commuter.town import started, town
from voltarena.baselines.commuter import tariff_search
from voltarena.envs.commuter.state import CHARGE, DEFER, PUBLISHED_HOURS, QUEUE, SKIP
from voltarena.envs.episodes import Episodes, play
from voltarena.envs.loading import load_scenario
from voltarena.evaluation.policies import make_policy

SMALL, PAPER = load_scenario("commuter-small"), load_scenario("commuter-paper")


@pytest.fixture(autouse=True)
def short_search(monkeypatch):
    monkeypatch.setattr(tariff_search, "GENERATIONS", 4)


def outcome(scenario, policy, seeds=(0,)):
    return play(scenario, make_policy(policy, scenario), seeds).world


def first_choice(price=0.4, urgency_weight=1, station=(), **fields):
    """What the utility rule decides at midnight, with this price at home."""
    scenario = town(1, station, **{"drivers.kinds.0.urgency_weight": urgency_weight, **fields})
    episodes, policy = started(scenario), make_policy("utility", scenario)
    episodes.world.arrays.stations["price_per_kwh"][0, 0] = price
    policy.reset(episodes.briefing(policy))
    command = episodes.command_of(policy)
    return command.decision[0, 0], command.option[0, 0]


def test_utility_charges_when_relief_outweighs_time_access_and_a_higher_price():
    # Relief is 12 hours at an urgency of 0.77, or 9.22; time and access take 2.50.
    # That leaves 0.336 on each of 20 kWh.
    assert first_choice(price=0.73) == (CHARGE, 0)
    assert first_choice(price=0.74) == (DEFER, 0)
    assert first_choice(urgency_weight=0.25) == (SKIP, 0)


def test_utility_skips_above_the_threshold_and_pays_anything_when_critical():
    assert first_choice(0.2, **{"drivers.start_share": [0.7, 0.7]}) == (SKIP, 0)
    assert first_choice(0.8, 0, **{"drivers.start_share": [0.2, 0.2]}) == (CHARGE, 0)


def test_utility_goes_farther_only_for_a_price_that_pays_for_the_distance():
    second = {"chargers.stations.1.x_km": -24}
    assert [first_choice(price, **second)[1] for price in (0.52, 0.53)] == [0, 1]


def test_utility_queues_for_a_turn_that_comes_before_it_leaves():
    scenario = town(2, {"power_kw": 5}, **{"drivers.kinds.0.urgency_weight": 1})
    slow = load_scenario(scenario, {"chargers.stations.0.power_kw": 2, "drivers.relief_hours": 99})
    for each, decision in ((scenario, QUEUE), (slow, DEFER)):
        episodes, policy = started(each), make_policy("utility+flat", each)
        policy.reset(episodes.briefing(policy))
        episodes.step(episodes.command_of(policy))
        assert episodes.command_of(policy).decision.max() == decision


def test_price_rules_follow_the_clock_or_the_occupancy():
    def posted(rule):
        history = outcome(town(drivers=2), f"on-arrival+{rule}").arrays.history
        return history["price_per_kwh"][:11, 0].T

    assert posted("flat") == approx(0.4)
    assert posted("time-of-use")[0] == approx([0.4, *[0.35] * 6, 0.45, 0.45, 0.45, 0.35])
    # The home station is empty as hour 0 begins, and busy as hours 1 to 3 do.
    assert posted("occupancy")[0] == approx(
        [0.4, 0.35, 0.45, 0.5, 0.55, 0.5, 0.45, 0.4, 0.35, 0.35, 0.35]
    )


def test_utility_alone_is_the_papers_pair():
    alone, pair, flat = (
        outcome(SMALL, name).returns() for name in ("utility", "utility+occupancy", "utility+flat")
    )
    assert alone == pair != flat


def test_the_paper_scenario_is_congested_and_has_the_fitted_office_share():
    paired, flat = (outcome(PAPER, name, range(8)).metrics() for name in ("rule", "utility+flat"))
    assert paired["office_charge_share"].mean() == approx(0.65, abs=0.03)
    assert flat["queue_wait_min"].mean() > 30
    assert (paired["mean_queue"] < flat["mean_queue"]).all()


def test_each_searched_tariff_beats_the_rules_at_its_own_goal_on_new_episodes():
    names = ("profit-tariff", "welfare-tariff", "flat", "time-of-use")
    worlds = [outcome(SMALL, f"utility+{name}", range(100)) for name in names]
    assert np.argmax([tariff_search.operator_profit(world).mean() for world in worlds]) == 0
    assert np.argmax([world.returns().mean() for world in worlds]) == 1


def test_a_search_that_runs_out_of_time_says_so():
    plan = tariff_search.search_tariff(SMALL, tariff_search.operator_profit, 0)
    assert "time limit" in plan.note
    assert plan.commands["price_per_kwh"].shape == (24, 4)


def test_the_shipped_agents_beat_the_papers_pair():
    rule, drivers, prices = (
        outcome(PAPER, name, [0]) for name in ("rule", "pretrained", "pretrained-prices")
    )
    assert drivers.returns() > 0.85 * rule.returns()
    assert tariff_search.operator_profit(prices) > 1.25 * tariff_search.operator_profit(rule)


@pytest.mark.parametrize(
    "name",
    [
        *("random", "on-arrival+time-of-use", "utility+occupancy", "utility+profit-tariff"),
        *("booking", "mpc", "pretrained", "pretrained-prices"),
    ],
)
def test_no_online_policy_or_observation_is_moved_by_a_change_in_the_future(name):
    # Sessions at so slow a station outlast the published prices.
    scenario, hour = load_scenario(SMALL, {"chargers.stations.1.power_kw": 1}), 21
    today = Episodes(scenario, 1).world.generate(3)
    unpublished = np.arange(len(today.wholesale_per_kwh)) >= hour + PUBLISHED_HOURS
    not_begun = np.arange(today.leaves_at.shape[1]) > 2
    changed = today._replace(
        wholesale_per_kwh=today.wholesale_per_kwh + 0.2 * unpublished,
        trip_kwh=today.trip_kwh + 3 * (today.leaves_at > hour).astype(np.float32),
        leaves_at=today.leaves_at - (not_begun & (today.leaves_at < scenario.hours)),
    )

    def trajectory(instance):
        episodes, policy = Episodes(scenario, 1), make_policy(name, scenario)
        episodes.reset([3], [instance])
        policy.reset(episodes.briefing(policy))
        while not episodes.world.finished:
            world, command = episodes.world, episodes.command_of(policy)
            observations = [
                *episodes.observe("driver"),
                *episodes.observe("driver@plain"),
                *episodes.observe("operator"),
                world.state(),
            ]
            yield [np.array(each).tolist() for each in (*command, *observations, *world.present())]
            episodes.step(command)

    same = [
        ours == theirs for ours, theirs in zip(trajectory(today), trajectory(changed), strict=True)
    ]
    assert same.index(False) == hour + 1
