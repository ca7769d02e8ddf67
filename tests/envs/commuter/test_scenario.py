"""Scenarios, the instances that they yield, users' files, and what is refused."""

import numpy as np
import pytest
from pytest import approx

from tests.envs.commuter.town import run, started, town
from voltarena.envs.commuter.state import QUEUE
from voltarena.envs.commuter.world import Commuter
from voltarena.envs.loading import load_scenario
from voltarena.errors import InputError


def test_the_paper_scenario_has_the_papers_people_and_hours():
    scenario = load_scenario("commuter-paper")
    world = Commuter(scenario, 1)
    assert np.bincount(world.network.home_spot).tolist() == [50, 50, 1]
    assert world.horizon == 30 * 24
    hour_of_leaving = world.generate(0).leaves_at[:, :-1] % 24
    assert set(hour_of_leaving[:, ::2].flat) == {7}
    assert set(hour_of_leaving[:, 1::2].flat) == {16, 17, 18, 19}


def test_scale_multiplies_drivers_slots_and_site_limits():
    network = Commuter(town(2, {"slots": 3, "site_limit_kw": 25}, scale=4), 1).network
    assert len(network.home_spot) == 8
    assert network.stations[["slots", "limit_kw"]].tolist() == [(12, 100), (4, 40)]


def test_drivers_work_where_their_home_says_or_at_each_workplace_in_turn():
    homes = [{"name": "a", "drivers": 4}, {"name": "b", "drivers": 2, "workplace": "mill"}]
    scenario = town(homes=homes, workplaces=[{"name": "office"}, {"name": "mill", "x_km": 3}])
    assert Commuter(scenario, 1).network.commute_km.T.tolist() == [[0, 3, 0, 3, 3, 3]] * 2


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("homes.0.x_km=-200", ["'home'", "'office'", "beyond the range", "battery_kwh"]),
        ("chargers.stations.1.slots=0", ["'home'", "slots"]),
        ("tariff.range_per_kwh=[0.8, 0.2]", ["tariff.range_per_kwh", "reversed"]),
        ("tariff.standard_per_kwh=0.9", ["standard_per_kwh", "outside"]),
        ("homes.0.workplace=ofice", ["Did you mean 'office'"]),
        ("chargers.stations.1.name=office", ["chargers.stations", "'office' is used 2 times"]),
        ("chargers.stations=[]", ["chargers", "at least one"]),
        ("commute.leave_hours=[8, 9]", ["leave_hours"]),
        ("costs.shortfall_per_kwh=0.1", ["shortfall_per_kwh", "rather run empty"]),
        ("energy_step_kwh=0.3", ["energy_step_kwh"]),
        ("homes.0.drivers=100001", ["drivers", "100"]),
    ],
)
def test_bad_input_is_refused_by_name(cli, setting, words):
    code, _, errors = cli("evaluate", "commuter-small", "--set", setting)
    assert code == 2
    assert [word for word in words if word not in " ".join(errors.split())] == []


def test_drivers_who_could_never_charge_enough_are_refused():
    far = {"name": "far", "y_km": 50, "slots": 1}
    with pytest.raises(InputError, match=r"'home'.*neither end"):
        Commuter(town(**{"chargers.stations": [far]}), 1)
    with pytest.raises(InputError, match=r"'home'.*one end"):
        Commuter(town(station=far, **{"drivers.battery_kwh": [8, 8]}), 1)


def test_a_file_of_chargers_becomes_the_stations_in_reach(tmp_path):
    path = tmp_path / "chargers.csv"
    rows = ["Mill,50.0,6.0,22,2", "Hill,50.0,5.66,11,1", "Far,51.0,6.0,50,4"]
    path.write_text("\n".join(["name,latitude,longitude,power_kw,plugs", *rows]))
    chargers = {"file": str(path), "centre": [50, 6], "spread_km": 1, "operators": 2}
    world = run(started(town(drivers=3, chargers=chargers)).world, {0: QUEUE})
    found = world.network.stations[["slots", "power_kw"]].tolist()
    assert sorted(found) == [(1, 11), (2, 22)]
    assert world.roles["operator"].num_agents == 2
    assert world.metrics()["charged_kwh"][0] == 60


def test_a_file_of_quarter_hourly_prices_becomes_hourly_wholesale_prices(tmp_path):
    path = tmp_path / "prices.csv"
    times = np.datetime64("2024-01-01T00:00") + np.arange(96 * 10) * np.timedelta64(15, "m")
    rows = [f"{time},{n % 96 - 20}" for n, time in enumerate(times)]
    path.write_text("\n".join(["time,price EUR/MWh", *rows]))
    wholesale = Commuter(town(days=12, **{"prices.file": str(path)}), 1).generate(0)
    hours = np.arange(len(wholesale.wholesale_per_kwh)) % 24
    assert wholesale.wholesale_per_kwh == approx((4 * hours + 1.5 - 20) / 1000)
