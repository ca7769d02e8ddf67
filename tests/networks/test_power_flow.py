"""The AC power flow against power-grid-model, and its linearised limits against the flow."""

import json

import numpy as np
import pytest
from power_grid_model import PowerGridModel
from power_grid_model.utils import json_deserialize
from pytest import approx
from scipy.optimize import linprog

from tests.networks.feeders import load, random_feeder, saved, street
from voltarena.data.readers import read_feeder
from voltarena.data.source import Source
from voltarena.envs.commuter.parts.network import build_network
from voltarena.envs.loading import load_scenario
from voltarena.networks.diagram import layout
from voltarena.networks.grid import GridSource
from voltarena.networks.power_flow import Cases, circuit_of, power_flow, stated_flow


def read(path):
    return read_feeder(Source(file=str(path)))


def oracle(path, feeder):
    """power-grid-model's voltages in the feeder's order of buses, and its losses in kW."""
    model = PowerGridModel(json_deserialize(path.read_text()))
    solved = model.calculate_power_flow(error_tolerance=1e-11, max_iterations=100)
    voltage = dict(zip(map(str, solved["node"]["id"]), solved["node"]["u_pu"], strict=True))
    branches = [solved[kind] for kind in ("line", "transformer") if kind in solved]
    losses_w = sum((each["p_from"] + each["p_to"]).sum() for each in branches)
    return [voltage[bus] for bus in feeder.bus_id], losses_w / 1000


@pytest.mark.parametrize("seed", range(40))
def test_charging_on_a_random_feeder_flows_as_in_power_grid_model(seed, tmp_path):
    data, rng = random_feeder(seed), np.random.default_rng(seed)
    feeder = read(saved(data, tmp_path))
    buses, kw = rng.integers(len(feeder.bus_id), size=3), rng.uniform(0, 400, 3)
    flows = power_flow(circuit_of(feeder, buses), Cases(np.ones(1), np.ones(1), kw[:, None]))
    for station, bus in enumerate(buses):
        data["sym_load"].append(load(9000 + station, int(feeder.bus_id[bus]), 1000 * kw[station]))
    voltage_pu, losses_kw = oracle(saved(data, tmp_path), feeder)
    assert flows.voltage_pu[:, 0] == approx(voltage_pu, abs=1e-6)
    assert flows.losses_kw[0] == approx(losses_kw, rel=1e-4)


@pytest.mark.parametrize("name", ["case33bw", "cigre_mv"])
@pytest.mark.parametrize("layout", ["pgm", "pandapower"])
def test_public_feeders_flow_as_in_power_grid_model(name, layout, shared_file):
    twin = shared_file(f"data/grids/{name}.pgm.json")
    voltage_pu, losses_kw = oracle(twin, read(twin))
    flows = stated_flow(read(shared_file(f"data/grids/{name}.{layout}.json")))
    assert np.sort(flows.voltage_pu[:, 0]) == approx(np.sort(voltage_pu), abs=1e-6)
    assert flows.losses_kw[0] == approx(losses_kw, rel=1e-5)


def test_the_shipped_ieee_33_has_its_published_voltage_and_losses(cli):
    found = json.loads(cli("import", "grid", "ieee33", "--json")[1])
    assert (found["buses"], found["lowest_voltage_bus"]) == (33, "17")
    assert found["lowest_voltage_pu"] == approx(0.9131, abs=5e-5)
    assert found["losses_kw"] == approx(202.68, abs=0.01)


def test_a_case_is_the_same_alone_as_beside_others_and_one_that_collapses_is_a_blackout():
    circuit, kw = circuit_of(GridSource(feeder="ieee33").read(), [17]), np.linspace(0, 9000, 150)
    flows = power_flow(circuit, Cases(np.ones(150), np.ones(150), kw[None]))
    assert flows.converged[:30].all()
    assert not flows.converged[60:].any()
    assert not any(part[..., 60:].any() for part in flows)
    for case in (0, 29, 149):
        alone = power_flow(circuit, Cases(np.ones(1), np.ones(1), kw[None, [case]]))
        assert np.array_equal(alone.voltage_pu[:, 0], flows.voltage_pu[:, case])


def test_loading_is_the_current_over_the_rating(tmp_path):
    data = street()
    data["line"][0]["i_n"] = 10
    flows = stated_flow(read(saved(data, tmp_path)))
    amperes = 4000 / (3**0.5 * 400 * flows.voltage_pu[1, 0])
    assert flows.loading[:, 0] == approx([0, amperes / 10, 0])


def test_on_ieee_33_the_margin_covers_the_most_extreme_loads_that_the_rows_allow():
    network, rng = build_network(load_scenario("commuter-grid")), np.random.default_rng(0)
    grid, bounds = network.grid, [(0, kw) for kw in network.stations["limit_kw"]]
    base_load = grid.base_load(rng, 4)
    corners = [
        linprog(-(rng.random(5) ** 4), grid.linear.weight.T, room_kw, bounds=bounds).x
        for room_kw in grid.linear.room_kw(base_load)
    ]
    lowest_pu = grid.flows(base_load, np.array(corners)).voltage_pu.min(axis=0)
    assert lowest_pu.min() >= 0.9
    assert lowest_pu.max() <= 0.9 + 1.05 * grid.source.voltage_margin_pu


@pytest.mark.parametrize("seed", range(5))
def test_a_diagram_gives_every_bus_a_place_of_its_own(seed, tmp_path):
    parent = read(saved(random_feeder(seed), tmp_path)).parent
    xy = layout(parent)
    assert len(np.unique(xy, axis=0)) == len(parent)
    assert (xy[1:, 0] == xy[parent[1:], 0] + 1).all()
