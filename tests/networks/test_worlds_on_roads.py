import numpy as np
import pytest

from tests.networks.towns import fastest, write_town
from voltarena.envs.episodes import Episodes
from voltarena.envs.loading import load_scenario
from voltarena.errors import InputError
from voltarena.evaluation.policies import make_policy
from voltarena.networks.roads import road_map

SCENARIOS = ("dial-a-ride-small", "carsharing-small", "shared-charging-small", "commuter-small")


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    return write_town(tmp_path_factory.mktemp("town"), side=11)


def started(name, town, **fields):
    episodes = Episodes(load_scenario(name, roads=town, **fields), 1)
    episodes.reset([0])
    return episodes, road_map(episodes.scenario.roads)


@pytest.mark.parametrize("name", SCENARIOS[1:])
def test_the_optimum_replays_to_its_value_and_bounds_the_rule(name, town):
    episodes, _ = started(name, town)
    episodes.play(make_policy("rule", episodes))
    by_rule, optimum = episodes.world.returns()[0], make_policy("optimum", episodes)
    episodes.reset([0])
    episodes.play(optimum)
    plan = optimum.plans[0]
    assert episodes.world.returns()[0] == pytest.approx(plan.objective)
    assert max(by_rule, plan.objective) <= plan.bound + 1e-6


def test_carsharing_takes_the_steps_of_the_fastest_path(town):
    episodes, roads = started("carsharing-small", town, step_min=10)
    steps = episodes.world.system.travel_steps
    nodes = roads.nearest(episodes.world.scene(0).place_km)
    minutes = fastest(roads)[0][np.ix_(nodes, nodes)]
    assert steps.tolist() == np.ceil(minutes / 10).tolist()
    assert (steps != steps.T).any()


def test_shared_charging_pays_for_the_km_to_the_charger(town):
    episodes, roads = started("shared-charging-small", town)
    instance = episodes.world.generate(0)
    km = fastest(roads)[1][np.ix_(*map(roads.nearest, (instance.vehicle_km, instance.charger_km)))]
    cents = 100 * episodes.scenario.vehicles.travel_cost_per_km * km
    assert instance.travel_cents == pytest.approx(cents, abs=0.51)


def test_commuters_drive_each_way_by_its_own_path(town):
    episodes, roads = started("commuter-small", town)
    network = episodes.world.network
    home, work = (
        roads.nearest(network.spot_km)[at] for at in (network.home_spot, network.work_spot)
    )
    km = fastest(roads)[1]
    assert network.commute_km == pytest.approx(np.column_stack([km[home, work], km[work, home]]))


@pytest.mark.parametrize("name", SCENARIOS)
def test_the_map_shows_the_streets(name, town):
    episodes, roads = started(name, town)
    assert episodes.world.scene(0).roads.key == roads.key


def test_requests_may_name_nodes(town, tmp_path):
    (file := tmp_path / "rides.csv").write_text("rq_time,start,end\n28800,3,60\n30000,60,17\n")
    episodes, roads = started("dial-a-ride-small", town, requests={"file": str(file)})
    requests = episodes.world.days.requests[0]
    assert roads.record.node_id[requests["from_node"]].tolist() == ["3", "60"]
    assert roads.record.node_id[requests["to_node"]].tolist() == ["60", "17"]


@pytest.mark.parametrize("name", ["dial-a-ride-small", "shared-charging-small", "commuter-small"])
def test_places_far_from_every_road_are_named(name, town, tmp_path):
    (file := tmp_path / "plugs.csv").write_text("name,lat,lon\nA,52.5,13.4\nB,52.51,13.41\n")
    with pytest.raises(InputError, match=r"plugs\.csv: every site .* 593\.5 km away"):
        started(name, town, chargers={"file": str(file)})
