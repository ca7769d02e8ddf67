"""Three stations in a row that a reader can work out on paper, and random small scenarios."""

import numpy as np
from hypothesis import strategies as st

from voltarena.envs.carsharing.instance import Instance, request_table
from voltarena.envs.carsharing.parts.simulation import Simulation
from voltarena.envs.carsharing.parts.system import Terms, build_system
from voltarena.envs.carsharing.state import ACCOUNTS, IDLE, RELOCATE, RENT, STOCK, blank_command
from voltarena.envs.loading import load_scenario

TRAVEL = np.array([[0, 1, 2], [1, 0, 1], [2, 1, 0]])
TERMS = Terms(2.0, 12.0, 4.0, 5.0, 15.0, 25.0, overflow_fine=200.0)


def street(vehicles, parking=(2, 2, 2), **terms):
    """Batteries have 3 levels of 2 kWh. Station 0 has plugs and lockers, and station 1 plugs."""
    return build_system(
        TERMS._replace(**terms),
        np.array([2, 2, 3, 3]),
        vehicles,
        parking=np.array(parking),
        charging=np.array([True, True, False]),
        lockers=np.array([2, 0, 0]),
        travel_steps=TRAVEL,
        departures=np.ones(3),
    )


def day(vehicles, requests=(), prices=(1.0,) * 8):
    """`requests` are (time, origin, destination)."""
    time, origin, to = np.array(requests, int).reshape(-1, 3).T
    table = request_table(time, origin, TRAVEL[origin, to], to)
    return Instance(np.array(prices, float), table, np.arange(vehicles))


def after_set_up(starts, requests=(), spares=0, prices=(1.0,) * 8, **options):
    """A day after its set-up, with a vehicle at each of `starts`."""
    simulation = Simulation(street(len(starts), **options), [day(len(starts), requests, prices)], 0)
    step(simulation, *((RELOCATE, start) for start in starts), spare=[STOCK] * spares)
    return simulation


def step(simulation, *orders, spare=()):
    """An order is an activity, or an activity and its target. Other vehicles idle."""
    command = blank_command(simulation.system, 1)
    for vehicle, order in enumerate(orders):
        command.activity[0, vehicle], command.target[0, vehicle] = np.append(order, 0)[:2]
    command.spare[0, : len(spare)] = spare
    simulation.step(command)
    return command


def money(simulation):
    return {
        name: sum for name, sum in zip(ACCOUNTS, simulation.ledger.accounts[0], strict=True) if sum
    }


def any_command(world, rng):
    """Well-formed, and often impossible."""
    command, now = world.blank_command(), world.present()
    shape, stations = command.activity.shape, len(world.system.parking)
    command.activity[:] = rng.integers(IDLE, RELOCATE + 1, shape)
    command.spare[:] = rng.integers(IDLE, STOCK + 1, command.spare.shape)
    first = np.take_along_axis(now.bookings.first[:, max(now.time, 0)], now.fleet.station, axis=1)
    wanted = np.where(
        command.activity == RENT,
        first + rng.integers(2, size=shape),
        rng.integers(stations + 1, size=shape),
    )
    command.target[:] = np.minimum(wanted, world.command_limits()["target"][1])
    return command


seeds = st.integers(0, 10**6)
scenarios = st.fixed_dictionaries(
    {
        "steps": st.sampled_from([8, 1, 5, 11]),
        "start_hour": st.sampled_from([7, 22.6]),
        "lookahead": st.sampled_from([60, 0, 1440]),
        "v2g": st.booleans(),
        "b2g": st.booleans(),
        "swapping": st.sampled_from([True, True, False]),
        "fleet.vehicles": st.integers(1, 3),
        "fleet.levels": st.sampled_from([2, 1, 5]),
        "fleet.charging": st.sampled_from(["slow", "fast"]),
        "stations.count": st.integers(3, 4),
        "stations.parking": st.integers(1, 2),
        "stations.charging_share": st.sampled_from([0.6, 0, 1]),
        "stations.lockers": st.sampled_from([1, 0, 2]),
        "stations.layout": st.integers(0, 9),
        "trips.per_day": st.sampled_from([40, 0, 8]),
        "prices.tariff": st.sampled_from([[[7, 0.5]], [[0, -0.4], [7, 1.5], [7.5, -0.2], [8, 2]]]),
        "costs.spare_battery": st.sampled_from([1, 15]),
        "costs.upgrade": st.sampled_from([2, 0, 25]),
        "costs.wear_per_kwh": st.sampled_from([0, 0.2]),
        "costs.vehicle": st.sampled_from([0, 30]),
        "costs.refill_per_kwh": st.sampled_from([0, 0.4]),
        "costs.overflow_fine": st.sampled_from([200, 0, 3]),
    }
).map(lambda fields: load_scenario("carsharing-small", fields))
