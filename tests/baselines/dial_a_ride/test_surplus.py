import copy
import pickle

import numpy as np
import pytest

from tests.envs.dial_a_ride.road import road, started
from voltarena.baselines.dial_a_ride import BASELINES
from voltarena.baselines.dial_a_ride.surplus import Surplus
from voltarena.baselines.tuned import TUNED_FOLDER, read_tuned_rule, tuned_policy
from voltarena.envs.dial_a_ride.parts.survey import survey_of
from voltarena.envs.episodes import play
from voltarena.envs.loading import load_scenario
from voltarena.envs.registry import CONFIGS

SCENARIOS = sorted(path.stem for path in (CONFIGS / "scenarios").glob("dial-a-ride-*.yaml"))


def cost_of(scenario, policy, days=2):
    return -play(scenario, policy, range(days)).world.returns().mean()


def first_orders(plugs, level, depots=(0,), **fields):
    """The plugs and the levels at the opening of a long, busy day."""
    scenario = road(plugs, depots, close_hour=20, fleet__start_level=level, **fields)
    episodes, rule = started(scenario), Surplus(remote_rides=0, cover_rides=0, absence_weight=0)
    rule.reset(episodes.briefing(rule))
    command = episodes.command_of(rule)
    return command.plug[0].tolist(), command.target_kwh[0].tolist()


def test_a_half_empty_vehicle_takes_a_plug_nearby_but_not_one_far_off():
    far = [(40, 1000)]  # so that a usual plug is fast, and hard to come by
    assert first_orders([(1, 1000), *far], 0.4) == ([0], [32])
    assert first_orders(far, 0.4)[0] == [-1]


def test_a_slow_plug_serves_only_a_stranded_vehicle_and_only_for_a_little():
    plugs = [(1, 7), (40, 1000)]
    assert first_orders(plugs, 0.4)[0] == [-1]
    assert first_orders(plugs, 0.1) == ([0], [pytest.approx(4 + 0.3 * 28)])


def test_of_two_vehicles_only_one_goes_to_a_single_plug_while_the_other_keeps_working():
    assert first_orders([(0, 50)], 0.3, depots=(0, 0))[0] == [0, -1]


def test_nobody_charges_while_the_price_is_about_to_fall_a_long_way():
    scenario = load_scenario("dial-a-ride-small")
    hourly = [3 if hour == 12 else 0.2756 for hour in range(24)]
    peaked = load_scenario(scenario, {"prices.hourly": hourly})
    flat, dear = (
        (play(each, Surplus(), range(4)).world.days.trace["activity"][:, 35:39] == 2).sum()
        for each in (scenario, peaked)
    )
    assert dear < flat / 2


def test_it_ends_the_day_emptier_than_a_rule_that_charges_in_full():
    scenario = load_scenario("dial-a-ride-small")
    ours, full = (
        play(scenario, rule, range(4)).metrics()["overnight_kwh"].mean()
        for rule in (Surplus(), Surplus(margin=3, safety=4))
    )
    assert ours > 1.2 * full


@pytest.mark.parametrize(("fast_plugs", "usual_kw"), [(9, 50), (2, 22), (0, 22)])
def test_fast_plugs_set_the_usual_pace_only_if_they_can_carry_the_fleet(fast_plugs, usual_kw):
    survey = survey_of(load_scenario("dial-a-ride-paper", {"fast_chargers.count": fast_plugs}))
    assert survey.usual_min_per_kwh == pytest.approx(60 / usual_kw)


@pytest.mark.parametrize(("tuned_on", "played"), [("paper", "l2"), ("l2", "paper")])
def test_values_tuned_on_another_network_still_beat_the_papers_best(tuned_on, played):
    rule = tuned_policy(load_scenario(f"dial-a-ride-{tuned_on}"))
    scenario = load_scenario(f"dial-a-ride-{played}")
    episodes = play(scenario, rule, range(2))
    assert episodes.metrics()["served_share"].mean() > 0.97
    assert -episodes.world.returns().mean() < 0.95 * cost_of(scenario, BASELINES.make("two-stage"))


@pytest.mark.parametrize("name", SCENARIOS)
def test_each_scenario_ships_the_rule_tuned_on_it(name):
    tuned, scenario = read_tuned_rule(TUNED_FOLDER / f"{name}.json"), load_scenario(name)
    assert (tuned.rule, tuned.caveats(scenario)) == (
        "surplus+flow" if "manhattan" in name else "surplus",
        [],
    )
    rule = pickle.loads(pickle.dumps(copy.deepcopy(tuned_policy(scenario))))
    rival = BASELINES.make("fcfs-total")
    rival.set({"threshold_level": 0.31, "see_inbound": 1})
    assert cost_of(scenario, rule) < cost_of(scenario, rival)


@pytest.mark.parametrize(
    "fields",
    [{"requests.count": 0}, {"costs": {"idle_eur_per_min": 0, "delay_eur_per_min": 0}}],
    ids=["no demand", "free time"],
)
def test_scales_of_zero_do_no_harm(fields):
    episodes = play(load_scenario("dial-a-ride-small", fields), Surplus(), [0])
    found = episodes.metrics()
    assert np.isfinite(episodes.world.returns()).all() and found["served_share"] > 0.9
    assert (found["charges"] > 0) == (found["requests"] > 0)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("fcfs-total", {"threshold_level": 0.4, "see_inbound": True}),
        ("ocp", {"threshold_level": 0.4, "see_inbound": True, "epoch_min": 20}),
        ("ocp-a", {"threshold_level": 0.4, "epoch_min": 20}),
        ("two-stage", {"threshold_level": 0.4, "epoch_min": 20, "stop_eur": 1}),
    ],
)
def test_a_papers_parameters_play_like_the_scenario_fields_of_their_name(name, values):
    scenario, rule = load_scenario("dial-a-ride-small"), BASELINES.make(name)
    rule.set(values)
    as_fields = cost_of(load_scenario(scenario, {"policies": values}), BASELINES.make(name))
    assert cost_of(scenario, rule) == as_fields != cost_of(scenario, BASELINES.make(name))


@pytest.mark.parametrize("values", [{"margin": 0.3}, {"spare_share": 0.3}])
def test_two_stage_rejects_fewer_requests_with_a_safety_margin(values):
    scenario, careful = load_scenario("dial-a-ride-small"), BASELINES.make("two-stage")
    careful.set(values)
    ours, papers = (
        play(scenario, rule, range(6)).metrics()["rejected"].sum()
        for rule in (careful, BASELINES.make("two-stage"))
    )
    assert ours < papers
