import numpy as np
import pytest

from tests.envs.dial_a_ride.road import day, play_orders, road, started
from voltarena.baselines.dial_a_ride import BASELINES
from voltarena.baselines.dial_a_ride.two_stage import history_of
from voltarena.envs.episodes import Episodes, play
from voltarena.envs.loading import load_scenario
from voltarena.envs.seeds import seeds_of
from voltarena.evaluation.policies import make_policy

LOW = {"fleet__start_level": 0.19}  # 7.6 kWh, which is 18 km above the reserve
FORK_STEP = 45
RULES = BASELINES.tunable


def orders_of(name, episodes):
    policy = BASELINES.make(name)
    policy.reset(episodes.briefing(policy))
    return episodes.command_of(policy).plug[0].tolist()


def commands_of(name, scenario, seed=0, instance=None):
    """Each step's (vehicles,) plugs and targets."""
    episodes, policy = Episodes(scenario, 1), make_policy(name, scenario)
    episodes.reset([seed], None if instance is None else [instance])
    policy.reset(episodes.briefing(policy))
    commands = []
    while not episodes.world.finished:
        commands.append(episodes.command_of(policy))
        episodes.step(commands[-1])
    return np.array(commands)[:, :, 0].swapaxes(0, 1)


@pytest.mark.parametrize(
    ("name", "plug"), [("nearest", 1), ("fcfs", 0), ("fcfs-total", 2), ("ocp", 2), ("ocp-a", 2)]
)
def test_each_rule_prefers_its_own_plug(name, plug):
    # A plug next door that is free in 4 minutes, a free one, a fast one, and one out of reach.
    plugs = [(1, 22), (8, 22), (15, 50), (19, 1000)]
    scenario = road(plugs=plugs, other_evs__stay_min=10, **LOW)
    episodes = started(scenario, day())
    episodes.world.days.plugs[0, 0] = (4, 0, 4, 4)
    assert orders_of(name, episodes) == [plug]


@pytest.mark.parametrize("name", ["nearest", "fcfs", "fcfs-total", "ocp", "ocp-a"])
def test_a_vehicle_above_the_threshold_stays_and_one_out_of_reach_uses_its_reserve(name):
    plugs = [(25, 1000), (20, 22)]
    assert orders_of(name, started(road(plugs=plugs, fleet__start_level=0.21))) == [-1]
    assert orders_of(name, started(road(plugs=plugs, **LOW))) == [1]


def test_nearest_takes_the_faster_of_two_plugs_at_one_site():
    assert orders_of("nearest", started(road(plugs=[(5, 22), (5.0001, 50)], **LOW))) == [1]


def test_ocp_minimises_the_fleets_time_where_first_come_does_not():
    scenario = road(plugs=[(0, 50), (-5, 50)], depots=(-2, 15), **LOW)
    assert orders_of("fcfs-total", started(scenario)) == [0, 0]
    assert orders_of("ocp", started(scenario)) == [1, 0]


def test_ocp_queues_at_a_taken_plug_and_ocp_a_does_not():
    scenario, instance = road(**LOW), day(visits=[(0, 0, 25)])
    assert orders_of("ocp", started(scenario, instance)) == [0]
    assert orders_of("ocp-a", started(scenario, instance)) == [-1]


def test_with_more_vehicles_than_plugs_the_others_wait_for_the_next_epoch():
    plugs, _ = commands_of("ocp", road(depots=(5, 1), **LOW), instance=day())
    assert np.argwhere(plugs >= 0).tolist() == [[0, 1], [3, 0]]


@pytest.mark.parametrize(("see_inbound", "plug"), [(False, 0), (True, 1)])
def test_a_plug_that_another_vehicle_is_heading_for_looks_free_unless_told(see_inbound, plug):
    scenario = road([(0, 22), (3, 22)], (15, 1), policies__see_inbound=see_inbound, **LOW)
    episodes = started(scenario)
    play_orders(episodes, {0: {0: (0, 32)}}, steps=1)
    assert orders_of("nearest", episodes) == [-1, plug]


@pytest.mark.parametrize("name", ["ocp", "ocp-a", "two-stage"])
def test_epoch_policies_play_the_same_day_whatever_the_worlds_step(name):
    returns = [
        play(load_scenario("dial-a-ride-small", step_min=step), BASELINES.make(name), [3])
        .world.returns()
        .item()
        for step in (5, 10, 30)
    ]
    assert returns == pytest.approx([returns[0]] * 3)


@pytest.mark.parametrize(("step_min", "minutes"), [(10, {0}), (20, {0, 10})])
def test_orders_come_at_the_first_step_of_an_epoch(step_min, minutes):
    plugs, _ = commands_of("ocp", load_scenario("dial-a-ride-small", step_min=step_min))
    assert set(np.nonzero(plugs >= 0)[0] * step_min % 30) == minutes


def test_the_history_is_the_mean_of_ten_days_under_nearest():
    scenario = load_scenario("dial-a-ride-small", {"chargers.plugs": 0})
    history, found = history_of(scenario), play(scenario, BASELINES.make("nearest"), range(10))
    drive_min = found.metrics()["vehicle_drive_min"].mean()
    assert history.drive_min.shape == (10, 31)
    assert history.drive_min.sum(axis=1).mean() == pytest.approx(drive_min)
    assert history.wait_min[0] == 0 and history.wait_min.max() > 0


def test_two_stage_charges_partially_and_ends_the_day_emptier():
    scenario = load_scenario("dial-a-ride-small")
    plugs, targets = commands_of("two-stage", scenario)
    assert targets[plugs >= 0].min() < 0.6 * 35.8 and targets.max() == pytest.approx(0.8 * 35.8)
    planned, needed = (
        play(scenario, BASELINES.make(name), range(20, 24)).metrics()["overnight_kwh"].mean()
        for name in ("two-stage", "nearest")
    )
    assert planned > needed


def test_two_stage_plans_around_a_price_peak():
    hourly = [50 if 12 <= hour < 14 else 0.2 for hour in range(24)]
    peak = slice(33, 45)
    flat, _ = commands_of("two-stage", load_scenario("dial-a-ride-small"))
    peaked, _ = commands_of(
        "two-stage", load_scenario("dial-a-ride-small", prices={"hourly": hourly})
    )
    assert (peaked[peak] >= 0).sum() < (flat[peak] >= 0).sum() / 2


def two_futures():
    """A scenario, and two days that are alike until step `FORK_STEP` begins."""
    scenario = load_scenario("dial-a-ride-small", {"other_evs.occupancy": 0.3})
    today, now_min = Episodes(scenario, 1).world.generate(40), 390 + 10 * FORK_STEP
    later = (today.request_min >= now_min)[:, None]
    changed = today._replace(
        dropoff_km=np.where(later, today.dropoff_km[::-1], today.dropoff_km),
        visit_stay_min=today.visit_stay_min
        + 200 * (today.visit_min + today.visit_stay_min > now_min),
    )
    return scenario, (today, changed)


@pytest.mark.parametrize("name", ["random", *RULES, "pretrained"])
def test_no_policy_reacts_to_a_change_in_the_future(name):
    scenario, days = two_futures()
    ours, theirs = (commands_of(name, scenario, 40, instance) for instance in days)
    assert (ours[:, : FORK_STEP + 1] == theirs[:, : FORK_STEP + 1]).all()
    assert (ours != theirs).any()


def test_observations_masks_and_the_state_do_not_show_the_future():
    scenario, days = two_futures()
    episodes, rule = Episodes(scenario, 2), BASELINES.make("fcfs-total")
    episodes.reset([40, 40], days)
    rule.reset(episodes.briefing(rule))
    alike = []
    while not episodes.world.finished:
        plain = episodes.observe("vehicle@plain")
        observed = (*episodes.observe("vehicle"), *plain, episodes.world.state())
        alike.append(all(np.allclose(ours, theirs, atol=1e-6) for ours, theirs in observed))
        episodes.step(episodes.command_of(rule))
    assert all(alike[: FORK_STEP + 1])
    assert not alike[-1]


def test_the_pretrained_agent_is_cheaper_than_the_papers_best_and_serves_nearly_all():
    scenario, seeds = load_scenario("dial-a-ride-paper"), seeds_of("test", 4)
    agent, best = (
        play(scenario, make_policy(name, scenario), seeds) for name in ("pretrained", "reference")
    )
    assert -agent.world.returns().mean() < 0.95 * -best.world.returns().mean()
    assert agent.metrics()["served_share"].mean() >= 0.98


@pytest.mark.parametrize("name", RULES)
@pytest.mark.parametrize(
    "fields",
    [
        {"chargers.plugs": 0, "fast_chargers.count": 1, "step_min": 45},
        {"fleet": {"start_level": 0.1, "taper_level": 0.4, "max_charge_kw": 3}},
        {"policies": {"threshold_level": 1, "epoch_min": 1440}, "control": "operator"},
        {"fleet.petrol": True},
    ],
    ids=["one plug", "slow", "odd settings", "petrol"],
)
def test_policies_give_only_possible_orders_and_ignore_the_rest_of_the_batch(name, fields):
    scenario = load_scenario("dial-a-ride-small", {"policies.history_days": 2}, **fields)
    batch, alone = (play(scenario, BASELINES.make(name), seeds) for seeds in ([7, 8], [8]))
    assert not batch.metrics()["refused_orders"].any()
    assert batch.world.returns()[1] == alone.world.returns()[0]


@pytest.mark.parametrize("trick", ["never charge", "hide at slow plugs", "stop in the evening"])
def test_serving_fewer_people_does_not_pay(trick):
    scenario = load_scenario("dial-a-ride-paper")
    honest = play(scenario, BASELINES.make("nearest"), [0]).world.returns()[0]
    episodes, rule = Episodes(scenario, 1), BASELINES.make("nearest")
    episodes.reset([0])
    rule.reset(episodes.briefing(rule))
    world = episodes.world
    while not world.finished:
        charges = trick == "stop in the evening" and world.present().now_min < 15 * 60
        command = episodes.command_of(rule if charges else None)
        if trick == "hide at slow plugs":
            command.plug[:], command.target_kwh[:] = 0, world.rules.max_kwh
        episodes.step(command)
    assert world.returns()[0] < 1.1 * honest
