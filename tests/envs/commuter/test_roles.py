"""What agents see, may do and are credited with."""

import numpy as np
from pytest import approx

import voltarena
from tests.envs.commuter.town import random_command, run, started, town
from voltarena.envs.commuter.state import CHARGE


def features(episodes, role, unit=0):
    row = episodes.observe(role).observation[0, unit]
    return dict(zip(episodes.roles[role].features, row, strict=False))


def allowed(episodes, driver):
    mask = episodes.observe("driver").action_mask[0, driver]
    return [name for name, on in zip(episodes.roles["driver"].actions, mask, strict=True) if on]


def test_a_driver_may_queue_but_not_charge_at_a_full_station():
    episodes = started(town(drivers=2))
    assert allowed(episodes, 1) == ["defer", "skip", "charge_1", "queue_1"]
    command = episodes.world.blank_command()
    command.decision[0, 0] = CHARGE
    episodes.step(command)
    assert allowed(episodes, 0) == ["defer"]
    assert allowed(episodes, 1) == ["defer", "skip", "queue_1"]
    observed = features(episodes, "driver", 1)
    expected = {
        "charge": 0.5,
        "above_threshold": -0.1,
        "hours_left": 6 / 24,
        "price_1": 0.4 / 0.8,
        "supply_cost_1": 0.15 / 0.8,
        "free_1": 0,
        "wait_1": 1 / 12,
        "duration_1": 2 / 12,
        "price_2": 0,
    }
    assert {name: observed[name] for name in expected} == approx(expected)


def test_an_operator_sees_at_what_price_its_drivers_would_go_to_the_rival():
    # 1 km costs a driver 2.50, or 0.125 on each of its 20 kWh, so it bears up to 0.525.
    rival = {"name": "rival", "x_km": -24, "slots": 1, "power_kw": 10, "fixed_price_per_kwh": 0.4}
    scenario = town(drivers=2, **{"chargers.stations.1": rival, "tariff.levels": 7})
    episodes = started(scenario)
    role, observed = episodes.roles["operator"], features(episodes, "operator")
    assert (observed["low"], observed["critical"], observed["rival_price"]) == approx(
        (2 / 4, 0, 0.4 / 0.8)
    )
    blocks = episodes.observe("operator").observation[0, 0, len(role.features) :].reshape(8, -1)
    by_price = dict(zip(role.action_features, blocks[1:].T, strict=True))
    assert by_price["keeps_low"].tolist() == [1, 1, 1, 1, 0, 0, 0]
    assert by_price["margin"] == approx((np.linspace(0.2, 0.8, 7) - 0.15) / 0.8)


def test_stations_share_an_owner_or_compete():
    shared, rivals = (voltarena.parallel_env(town(station={"owner": o})) for o in ("operator", "b"))
    assert shared.possible_agents == ["driver_0", "operator_0"]
    assert shared.action_space("operator_0").shape == (2,)
    assert rivals.possible_agents == ["driver_0", "operator_0", "operator_1"]
    world = run(started(town(station={"owner": "b"})).world, {8: CHARGE})
    assert world.roles["operator"].earnings()[0] == approx([0, 25 * 0.25])


def test_the_drivers_credit_adds_up_to_the_return_and_a_constant():
    scenario = voltarena.load_scenario("commuter-small", {"costs.stranding": 3})
    world, rng = started(scenario, range(3)).world, np.random.default_rng(0)
    while not world.finished:
        world.step(random_command(world, rng))
    driven_kwh = world.arrays.stays["trip_kwh"].sum(axis=(1, 2), dtype=float)
    constant = world.usual_supply_per_kwh * (driven_kwh - world.arrays.ledger["rescued_kwh"])
    assert world.roles["driver"].credit().sum(axis=1) == approx(world.returns() + constant)


def test_a_competing_operators_credit_is_its_own_margin_counted_when_a_session_begins():
    world = run(started(town(station={"owner": "b"})).world, {0: CHARGE}, until=1)
    assert world.roles["operator"].credit()[0] == approx([20 * 0.25, 0])
    assert world.roles["operator"].earnings()[0] == approx([10 * 0.25, 0])
