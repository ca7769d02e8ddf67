"""Users' chargers, requests and prices, and what is generated around them."""

import numpy as np
import pytest

from voltarena.baselines.dial_a_ride.rules import Nearest
from voltarena.envs.episodes import Episodes, play
from voltarena.envs.loading import load_scenario
from voltarena.envs.seeds import seeds_of
from voltarena.errors import InputError


@pytest.fixture
def rides(tmp_path):
    """Ten days in Lisbon. Day d has d rides from 08:00, and one before opening."""
    lines = ["pickup_time,pickup_lat,pickup_lon,dropoff_lat,dropoff_lon,passengers"]
    for date in range(1, 11):
        for hour in (3, *range(8, 8 + date)):
            lines.append(
                f"2024-05-{date:02} {hour:02}:00,38.7{date:02},-9.14,38.74,-9.1{hour:02},2"
            )
    (tmp_path / "rides.csv").write_text("\n".join(lines))
    return str(tmp_path / "rides.csv")


@pytest.fixture
def chargers(tmp_path):
    """Two sites in Oslo."""
    table = "latitude,longitude,power_kw,plugs\n59.91,10.75,11,3\n59.95,10.70,150,1"
    (tmp_path / "chargers.csv").write_text(table)
    return str(tmp_path / "chargers.csv")


def test_a_day_of_a_file_is_an_episode_and_test_days_are_kept_apart(rides):
    world = Episodes(load_scenario("dial-a-ride-small", {"requests.file": rides}), 1).world
    for split, sizes in ("train", set(range(1, 8))), ("test", {9, 10}):
        assert {len(world.generate(seed).request_min) for seed in seeds_of(split, 7)} == sizes
    assert len(world.region.demand.typical.request_min) == sum(range(1, 8))


def test_depots_and_chargers_move_to_rides_from_elsewhere(rides):
    scenario = load_scenario("dial-a-ride-small", {"requests.file": rides})
    episodes = play(scenario, Nearest(), range(3))
    network = episodes.world.network
    assert np.abs(network.depot_km).max() < 2 and np.abs(network.station_km).max() < 5
    assert (episodes.metrics()["served_share"] == 1).all()


def test_a_busy_day_is_sampled_down_to_the_count(rides):
    scenario = load_scenario("dial-a-ride-small", requests={"file": rides, "count": 4})
    instance = Episodes(scenario, 1).world.generate(seeds_of("test", 1)[0])
    assert len(instance.request_min) == 4 and (np.diff(instance.request_min) > 0).all()


def test_a_chargers_file_is_the_whole_network_and_demand_moves_to_it(chargers):
    world = Episodes(load_scenario("dial-a-ride-small", {"chargers.file": chargers}), 1).world
    assert sorted(world.network.station_kw[world.network.station]) == [11, 11, 11, 150]
    assert np.abs(world.generate(0).pickup_km).max() < 10


def test_demand_keeps_to_the_densest_part_of_a_wide_chargers_file(tmp_path):
    rows = [f"{59.9 + site / 100},10.75,22" for site in range(5)] + ["63.43,10.39,22"]
    (tmp_path / "norway.csv").write_text("\n".join(["latitude,longitude,power_kw", *rows]))
    world = Episodes(load_scenario("dial-a-ride-small", chargers=tmp_path / "norway.csv"), 1).world
    assert len(world.network.station) == 6 and np.abs(world.generate(0).pickup_km).max() < 10


def test_files_from_two_cities_are_refused(rides, chargers):
    scenario = load_scenario("dial-a-ride-small", requests=rides, chargers=chargers)
    with pytest.raises(InputError, match=r"chargers\.csv: .* from the rides"):
        Episodes(scenario, 1)


def test_a_file_with_no_ride_in_service_hours_is_refused(rides):
    with pytest.raises(InputError, match="open_hour"):
        Episodes(load_scenario("dial-a-ride-small", requests=rides, open_hour=20), 1)


def test_a_surcharge_is_added_to_the_converted_prices(tmp_path):
    hours = [f"2024-05-01 {hour:02}:00,{hour}" for hour in range(24)]
    (tmp_path / "prices.csv").write_text("\n".join(["time,price (SEK/kWh)", *hours]))
    scenario = load_scenario("dial-a-ride-small", prices=str(tmp_path / "prices.csv"))
    scenario = load_scenario(scenario, prices={"exchange_rate": 0.1, "surcharge_eur_per_kwh": 2})
    prices = Episodes(scenario, 1).world.generate(0).price_per_kwh
    assert prices == pytest.approx(2 + 0.1 * np.arange(24).repeat(4))


@pytest.mark.parametrize(
    ("block", "name", "plugs", "in_luxembourg"),
    [
        ("chargers", "chargy_2021-08-06.geojson", 1167, True),
        ("chargers", "bnetza_koeln_2022.csv", 517, False),
        ("requests", "nyc_20k_2014-12-21.csv", 823, False),
    ],
)
def test_real_files_give_a_working_service(shared_file, block, name, plugs, in_luxembourg):
    scenario = load_scenario("dial-a-ride-paper", {block: shared_file(f"data/{name}")})
    episodes = play(scenario, Nearest(), [0])
    world, found = episodes.world, episodes.metrics()
    assert (len(world.network.station), world.region.in_luxembourg) == (plugs, in_luxembourg)
    assert found["served_share"][0] > 0.95 and found["passenger_wait_min"][0] < 20
