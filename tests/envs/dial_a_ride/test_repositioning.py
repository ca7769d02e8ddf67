import numpy as np
import pytest

from tests.envs.dial_a_ride.road import day, play_orders, road, started
from voltarena.envs.episodes import Episodes
from voltarena.envs.loading import load_scenario
from voltarena.evaluation.policies import make_policy


@pytest.mark.parametrize(("km", "vehicle"), [(10, 0), (10.1, -1)])
def test_passengers_give_up_if_nobody_can_come_in_time(km, vehicle):
    episodes = started(road(requests__max_wait_min=10), day((0, km, 20, 1)))
    play_orders(episodes)
    assert episodes.world.days.rides["vehicle"][0, 0] == vehicle


@pytest.mark.parametrize(("max_wait_min", "pickup_min"), [(None, 14), (21, 0)])
def test_no_detour_makes_a_waiting_passenger_late(max_wait_min, pickup_min):
    # Turning back from km 10 for the third party would bring the second's pick-up to minute 28.
    rides = (0, 10, 30, 1), (0.1, 20, 30, 1), (0.2, 6, 30, 1)
    episodes = started(road(requests__max_wait_min=max_wait_min), day(*rides))
    play_orders(episodes)
    assert episodes.world.days.rides["pickup_min"][0, 2] == pytest.approx(pickup_min)


def sent_to_zone(zone, *rides, at_step=0):
    scenario = road(fleet__battery_kwh=400, repositioning={"zones": 6, "eur_per_km": 0.1})
    episodes = started(scenario, day(*rides))
    play_orders(episodes, steps=at_step)
    command = episodes.world.blank_command()
    command.zone[0, 0] = zone
    episodes.step(command)
    return episodes.world, play_orders(episodes)


def test_a_vehicle_drives_to_its_zone_and_pays_for_the_distance():
    world, metrics = sent_to_zone(2)
    km, vehicle = np.hypot(*world.zones.km[2]), world.days.vehicles[0, 0]
    assert [vehicle["x"], vehicle["y"]] == pytest.approx(world.zones.km[2])
    assert metrics["repositioning_km"] == pytest.approx(km)
    assert world.returns()[0] == pytest.approx(-km * (0.1 + 0.2 * 0.5))


def test_a_vehicle_with_passengers_is_not_sent():
    world, metrics = sent_to_zone(2, (0, 0, 50, 1), at_step=1)
    assert (metrics["repositioning_km"], metrics["refused_orders"]) == (0, 1)
    assert world.days.vehicles["x"][0, 0] == pytest.approx(50)


def played(scenario, policy):
    episodes = Episodes(scenario, 4)
    episodes.reset(range(4))
    episodes.play(make_policy(policy, scenario))
    return episodes


def test_the_flow_serves_more_than_staying_put_and_gives_no_impossible_order():
    scenario = load_scenario(
        "dial-a-ride-small",
        fleet={"vehicles": 25},
        requests={"count": 300, "max_wait_min": 8},
        repositioning={"zones": 16},
    )
    still, flow = (played(scenario, name).metrics() for name in ("surplus", "surplus+flow"))
    assert not still["repositioning_km"].any()
    assert flow["served_share"].mean() > still["served_share"].mean() + 0.03
    assert not played(scenario, "random").metrics()["refused_orders"].any()


def test_charging_matters_in_manhattan_and_the_agent_is_near_the_tuned_rules():
    scenario, returns = load_scenario("dial-a-ride-manhattan"), {}
    episodes = Episodes(scenario, 1)
    for policy in ("tuned", "pretrained"):
        episodes.reset([0])
        episodes.play(make_policy(policy, scenario))
        returns[policy] = episodes.world.returns()[0]
        assert episodes.metrics()["charged_kwh"][0] > 200 * scenario.fleet.battery_kwh
    assert returns["pretrained"] == pytest.approx(returns["tuned"], rel=0.05)
