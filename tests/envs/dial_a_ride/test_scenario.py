import numpy as np
import pytest

from tests.envs.dial_a_ride.road import at_km
from voltarena.baselines.dial_a_ride.rules import Nearest
from voltarena.envs.dial_a_ride.parts.towns import towns
from voltarena.envs.episodes import Episodes, play
from voltarena.envs.loading import load_scenario
from voltarena.envs.scene import draw
from voltarena.errors import InputError


def world_of(name, fields=None):
    return Episodes(load_scenario(f"dial-a-ride-{name}", fields), 1).world


@pytest.mark.parametrize(
    ("name", "slow", "fast", "depots"),
    [("paper", 814, 9, 7), ("l2", 814, 0, 7), ("dc", 0, 9, 7), ("flexibus", 814, 10, 13)],
)
def test_scenarios_have_the_papers_networks(name, slow, fast, depots):
    world = world_of(name)
    plug_kw = world.network.station_kw[world.network.station].tolist()
    assert plug_kw == [22] * slow + [50] * fast
    assert (len(world.region.site_km), len(world.network.depot_km)) == (302, depots)
    assert (world.horizon, len(world.generate(0).request_min)) == (93, 1000)


def test_the_capital_is_counted_once():
    table = towns()
    from_centre = np.abs(table.lat_lon - table.lat_lon[table.name.index("Luxembourg")])
    central = table.population[(from_centre < (0.04, 0.045)).all(axis=1)].sum()
    assert len(table.name) == 235 and 76_684 <= round(central) < 100_000


def test_demand_peaks_in_the_morning_and_the_evening():
    minutes = world_of("paper").region.demand.typical.request_min
    by_hour = np.bincount((minutes // 60).astype(int))
    assert minutes.min() >= 390 and minutes.max() < 1320
    assert by_hour[:12].argmax() == 7 and 12 + by_hour[12:].argmax() in (17, 18)


def test_trip_length_is_fitted_to_mas_driving_time():
    found = play(load_scenario("dial-a-ride-paper"), Nearest(), range(8)).metrics()
    assert found["vehicle_drive_min"].mean() == pytest.approx(393, rel=0.03)


def test_chargers_fleet_and_options_leave_a_seeds_requests_alone():
    other = {
        "fast_chargers.layout": [at_km(3, plugs=2)],
        "fleet": {"petrol": True, "vehicles": 3},
        "other_evs.occupancy": 0.3,
        "chargers.map_seed": 1,
    }
    ours, theirs = world_of("small").generate(5), world_of("small", other).generate(5)
    assert (ours.request_min == theirs.request_min).all()
    assert (ours.dropoff_km == theirs.dropoff_km).all()


@pytest.mark.parametrize("public", [True, False])
def test_other_evs_hold_their_share_of_the_public_plugs(public):
    fields = {"other_evs.occupancy": 0.3, "fast_chargers.public": public, "fleet.vehicles": 1}
    episodes = Episodes(load_scenario("dial-a-ride-paper", fields), 1)
    episodes.reset([0])
    taken = []
    while not episodes.world.finished:
        now = episodes.world.present()
        taken.append(now.plug_free_min[0] > now.now_min)
        episodes.step(episodes.world.blank_command())
    assert np.mean(taken) == pytest.approx(0.3, abs=0.03)
    assert np.array(taken)[:, 814:].any() == public


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"fleet.reserve_level": 0.9}, "reserve_level .* below max_level"),
        ({"fleet.start_level": 0.05}, "start_level"),
        ({"chargers.plugs": 0, "fast_chargers.layout": []}, "chargers.plugs: there are no"),
        ({"chargers.plugs": 5}, "plugs .* at least sites"),
        ({"close_hour": 6}, "close_hour: must be after"),
        ({"fleet.depots": ["Mersh"]}, "Did you mean 'Mersch'"),
        ({"fleet.depots": [{"latitude": 6.1, "longitude": 49.6}]}, "depots.0: .* swapped"),
        ({"fleet.vehicles": 10**7}, "fleet.vehicles"),
        ({"fleet.vehicles": 5000, "step_min": 1}, "step_min: .* limit"),
        ({"requests.count": None}, "needs a requests.file"),
        ({"requests.hourly": [1] + [0] * 23}, "requests.hourly: no demand"),
        ({"actions.targets": [1, 0.5]}, "actions.targets: must rise"),
    ],
)
def test_an_impossible_value_names_its_field(fields, message):
    with pytest.raises(InputError, match=message):
        world_of("small", fields)


@pytest.mark.parametrize("requests", [0, 150])
def test_a_day_can_be_drawn(requests):
    scenario = load_scenario("dial-a-ride-small", {"requests.count": requests})
    world = play(scenario, Nearest(), [0]).world
    pictures = world.pictures(0)
    assert list(pictures) == ["map", "timeline", "queues"]
    assert f"of {requests} requests" in pictures["map"].axes[0].get_title()
    assert draw(world.scene(0)).std() > 0
