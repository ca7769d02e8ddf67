import numpy as np
import pytest
from pytest import approx

from tests.envs.dial_a_ride.road import day, play_orders, road, started
from voltarena.envs.episodes import Episodes
from voltarena.envs.loading import load_scenario


def observation_of(episodes, vehicle):
    """A vehicle's features by name, and each allowed action's."""
    role, (observation, mask) = episodes.roles["vehicle"], episodes.observe("vehicle")
    common, blocks = np.split(observation[0, vehicle], [len(role.features)])
    blocks = blocks.reshape(len(role.actions), -1)
    actions = {
        action: dict(zip(role.action_features, block, strict=True))
        for action, block, allowed in zip(role.actions, blocks, mask[0, vehicle], strict=True)
        if allowed
    }
    return dict(zip(role.features, common, strict=True)), actions


def test_features_mean_what_their_names_say():
    scenario = road(plugs=[(25, 6), (15, 60)], fleet__start_level=0.5, requests__count=0)
    episodes = started(scenario, day((0, 0, 30, 2)))
    play_orders(episodes, steps=1)
    features, actions = observation_of(episodes, 0)
    expected = {
        "time": 1 / 12,
        "time_left": 110 / 240,
        "fleet_idle": 0,
        "fleet_level": 14 / 40,
        "price": 0.5,
        "busy": 20 / 60,
        "aboard": 2 / 8,
        "end_level": 14 / 40,
        "spare_level": 4 / 40,
        "depot_distance": 30 / 60,
    }
    assert {name: features[name] for name in expected} == approx(expected)
    assert actions["soonest_to_100"]["power"] == approx(6 / 50)
    assert actions["quickest1_to_100"] == approx(
        {
            "access": 15 / 30,
            "wait": 0,
            "idle": 36 / 120,
            "gain": 18 / 40,
            "slowness": 2 / 6,
            "power": 1,
            "homeward": 15 / 30,
            "final_surplus": 25 / 40,
            "first_in_line": 1,
        }
    )
    assert "soonest_to_45" not in actions and "quickest2_to_100" not in actions


def test_the_wait_counts_a_vehicle_that_is_still_on_its_way():
    episodes = started(road(depots=(20, 5), fleet__start_level=0.5))
    play_orders(episodes, {0: {0: (0, 32)}}, steps=1)
    assert list(observation_of(episodes, 0)[1]) == ["carry_on"]
    assert observation_of(episodes, 1)[1]["soonest_to_100"]["wait"] == approx((36 - 15) / 30)


def test_vehicles_that_choose_one_station_together_spread_over_its_plugs():
    episodes = started(road(plugs=[(5, 60), (5, 60)], depots=(0, 0), fleet__start_level=0.5))
    command = episodes.world.blank_command()
    episodes.decode("vehicle", np.array([[4, 4]]), command)
    assert command.plug.tolist() == [[0, 1]]


def test_a_vehicle_far_off_the_map_still_has_its_nearest_charger_as_a_candidate():
    scenario = road(plugs=[(0, 60), (110, 60)], depots=(100,), fleet__start_level=0.125)
    assert observation_of(started(scenario), 0)[1]["soonest_to_100"]["access"] == approx(10 / 30)


@pytest.mark.parametrize(
    ("control", "role", "agents"), [("vehicles", "vehicle", 10), ("operator", "operator", 1)]
)
def test_control_picks_who_the_agents_are(control, role, agents):
    roles = Episodes(load_scenario("dial-a-ride-small", control=control), 1).roles
    assert (list(roles), roles[role].num_agents, roles[role].num_units) == ([role], agents, 10)


def test_credit_rewards_a_ride_that_nobody_else_could_take():
    episodes = started(road(depots=(0, 140)), day((0, 0, 10, 1)))
    play_orders(episodes)
    assert episodes.roles["vehicle"].credit()[0] == approx([20 - 2 * 0.5, 0])
