"""The stations on a feeder: enforced and priced limits, the step's cost, and what is refused."""

import gymnasium
import numpy as np
import pytest
from pytest import approx

import voltarena
from tests.envs.commuter.town import on_street, random_command, run, started, town
from tests.networks.feeders import saved, street
from voltarena.envs.commuter.state import CHARGE, QUEUE
from voltarena.envs.episodes import play
from voltarena.envs.loading import load_scenario
from voltarena.errors import InputError
from voltarena.evaluation.policies import make_policy

GRID = load_scenario("commuter-grid", days=2)


def home_kw(world):
    return world.arrays.history["load_kw"][:5, 0, 0].tolist()


def test_on_an_enforced_feeder_a_session_waits_for_room(tmp_path):
    world = run(started(on_street(tmp_path)).world, {0: QUEUE})
    metrics = world.metrics()
    assert home_kw(world) == [10, 10, 10, 10, 0]
    assert (metrics["violation_hours"], world.cost()) == (0, 0)
    assert metrics["lowest_voltage_pu"] == approx(0.919, abs=5e-4)
    assert home_kw(run(started(on_street(tmp_path)).world, {0: CHARGE})) == [10, 10, 0, 0, 0]


def test_a_session_needs_room_in_all_its_hours(tmp_path):
    peak_at_one = {"grid.load_profile": [1, 4, *[1] * 22]}
    world = run(started(on_street(tmp_path, 1, **peak_at_one)).world, {0: QUEUE})
    assert home_kw(world) == [0, 0, 10, 10, 0]


def test_on_a_priced_feeder_nobody_waits_and_those_who_charge_pay(tmp_path):
    world = run(started(on_street(tmp_path, 3, "priced")).world, {0: [CHARGE, CHARGE, 0]})
    metrics, free = world.metrics(), on_street(tmp_path, 3, "priced", **{"grid.voltage_price": 0})
    unpriced = run(started(free).world, {0: [CHARGE, CHARGE, 0]})
    assert home_kw(world) == [20, 20, 0, 0, 0]
    assert metrics["lowest_voltage_pu"] == approx(0.837, abs=5e-4)
    assert (metrics["violation_hours"], metrics["violation_day_share"]) == (2, 1)
    assert metrics["voltage_violation_pu_hours"] == approx(2 * (0.9 - metrics["lowest_voltage_pu"]))
    cost = 100 * metrics["voltage_violation_pu_hours"][0]
    assert world.cost()[0] == approx(cost) == -world.accounts()["violations"][0]
    assert world.returns() == approx(unpriced.returns() - cost)
    paid = world.arrays.cars["cost"] - unpriced.arrays.cars["cost"]
    assert paid[0] == approx([cost / 2, cost / 2, 0])


@pytest.mark.parametrize(("mode", "hours"), [("enforced", 0), ("priced", 2)])
def test_a_line_has_a_limit_too(mode, hours, tmp_path):
    scenario, data = on_street(tmp_path, 2, mode, **{"grid.min_voltage_pu": 0.7}), street()
    data["line"][1]["i_n"] = 25
    saved(data, tmp_path)
    world = run(started(scenario).world, {0: QUEUE})
    metrics = world.metrics()
    assert metrics["violation_hours"] == hours
    assert (metrics["peak_loading"] > 1) == bool(hours)
    assert world.cost() == approx(0.5 * metrics["overload_kvah"])


def test_a_flow_that_does_not_converge_is_a_violation_and_no_nan(tmp_path):
    scenario = on_street(tmp_path, 2, "priced", **{"chargers.stations.0.power_kw": 50})
    for observations in ("v0", "plain"):
        env = voltarena.batch_env(scenario, 1, observations=observations, roles=["driver"])
        env.reset(seed=0)
        for hour in range(24):
            seen, rewards, _, _, info = env.step({"driver": np.full((1, 2), 2 * (hour == 0))})
            arrays = seen["driver"]["observation"], rewards["driver"], info["cost"], env.state()
            assert all(np.isfinite(array).all() for array in arrays)
        assert info["metrics"]["failed_flows"] == info["metrics"]["violation_hours"] == 1
        assert all(np.isfinite(values).all() for values in info["metrics"].values())
        assert info["return"] < -100


@pytest.mark.parametrize("observations", ["v0", "plain"])
def test_agents_observe_their_voltage_and_headroom(observations, tmp_path):
    env = voltarena.batch_env(on_street(tmp_path), 1, observations=observations)
    env.reset(seed=0)
    seen = env.step({"driver": np.array([[2, 0]]), "operator": np.zeros((1, 2), int)})[0]
    for name, unit in (("driver", 1), ("operator", 0)):
        row = dict(zip(env.roles[name].features, seen[name]["observation"][0, unit], strict=False))
        assert row["voltage"] == approx(0.19, abs=0.005)
        assert 0 < row["headroom"] < 0.1


def test_a_feeder_that_is_never_strained_changes_nothing_else():
    plain = load_scenario("commuter-small")
    worlds = [started(at).world for at in (plain, load_scenario(plain, grid={"feeder": "ieee33"}))]
    for world in worlds:
        rng = np.random.default_rng(0)
        while not world.finished:
            world.step(random_command(world, rng))
    assert worlds[0].returns() == worlds[1].returns()
    assert "cost" not in voltarena.gym_env(plain).reset(seed=0)[1]


@pytest.mark.parametrize("policy", ["on-arrival", "random"])
def test_commuter_grid_breaks_its_limits_every_day_unless_they_are_enforced(policy):
    for mode, share in (("priced", 1), ("enforced", 0)):
        scenario = load_scenario(GRID, {"grid.mode": mode})
        episodes = play(scenario, make_policy(policy, scenario), range(3))
        assert (episodes.metrics()["violation_day_share"] == share).all()
        earned = sum(role.earnings().sum(axis=1) for role in episodes.roles.values())
        assert earned == approx(episodes.world.returns())


def _batch_costs(scenario, **options):
    env = voltarena.batch_env(scenario, num_worlds=2, roles=["driver"], **options)
    env.reset(seed=0)
    costs = [env.step({"driver": np.full((2, 2), 2)})[4]["cost"][0] for _ in range(3)]
    env.close()
    return costs


def _parallel_costs(scenario):
    env = voltarena.parallel_env(scenario, roles=["driver"])
    env.reset(seed=0)
    return [env.step(dict.fromkeys(env.agents, 2))[4]["driver_1"]["cost"] for _ in range(3)]


def _gym_costs(scenario):
    env = voltarena.gym_env(scenario, roles=["driver"])
    env.reset(seed=0)
    return [env.step(np.full(2, 2))[4]["cost"] for _ in range(3)]


def _vector_costs(scenario):
    env = gymnasium.make_vec("voltarena/commuter-grid-v1", 2, scenario=scenario, roles=["driver"])
    env.reset(seed=0)
    return [env.step(np.full((2, 2), 2))[4]["cost"][0] for _ in range(3)]


def _sb3_costs(scenario):
    env = voltarena.sb3_env(scenario, role="driver", num_worlds=1)
    env.reset()
    return [env.step(np.full(2, 2))[3][0]["cost"] for _ in range(3)]


def _torchrl_costs(scenario):
    env = voltarena.torchrl_env(scenario, num_worlds=1, roles=["driver"])
    step, costs = env.reset(), []
    for _ in range(3):
        env.rand_action(step)["driver", "action"].fill_(2)
        costs.append(env.step(step)["next", "info", "cost"].item())
    return costs


VIEWS = (_batch_costs, _parallel_costs, _gym_costs, _vector_costs, _sb3_costs, _torchrl_costs)


@pytest.mark.parametrize("costs_of", [*VIEWS, lambda scenario: _batch_costs(scenario, workers=2)])
def test_every_view_reports_the_cost_of_each_step(costs_of, tmp_path):
    assert costs_of(on_street(tmp_path, mode="priced")) == approx([6.3, 6.3, 0], abs=0.05)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"chargers.stations.0.bus": 99}, "'hilltop' stands at bus 99, which ieee33 does not"),
        ({"grid.load_scale": 1.3}, "base load breaks the limits .* at 18:00, bus 17 falls to 0.88"),
        ({"grid.load_scale": 9}, "base load breaks the limits .* does not converge"),
        ({"grid.solar_share": 5}, "base load breaks the limits .* bus 17 rises to"),
        ({"grid.load_profile": [1] * 30}, "30 hours are not whole days"),
    ],
)
def test_a_scenario_that_does_not_fit_its_feeder_is_refused(fields, message):
    with pytest.raises(InputError, match=message):
        started(load_scenario(GRID, fields))


def test_stations_without_a_bus_are_spread_over_the_feeder():
    assert started(town(grid={"feeder": "ieee33"})).world.network.grid.circuit.station_bus.all()


def test_the_figures_draw_the_feeder_through_the_day(tmp_path):
    world = run(started(on_street(tmp_path, mode="priced")).world, {22: CHARGE, 23: CHARGE})
    titles = [axes.get_title() for axes in world.pictures(0)["feeder"].axes]
    assert "03:00, down to 0.987 pu" in titles
    assert "23:00, down to 0.837 pu" in titles
