"""The clock's features, and the global state for centralised critics."""

import numpy as np

from voltarena.envs.carsharing.instance import ORIGIN
from voltarena.envs.carsharing.parts.system import System
from voltarena.envs.carsharing.state import Present
from voltarena.envs.compile import kernel, lean_kernel
from voltarena.envs.features import clipped

#: The global state counts the visible bookings of this many steps.
BOOKED_STEPS = 6
#: `price_ahead` is the mean over this many steps.
PRICE_STEPS = 8

CLOCK_FEATURES = {
    "set_up": "1 at the first step, when the fleet is placed and the lockers are stocked",
    "time": "Steps played / steps in the day, not counting the set-up",
    "price": "This step's price / the day's highest absolute price",
    "price_ahead": "Mean price of the next 8 steps / the day's highest absolute price",
}
SET_UP, DAY_SHARE, PRICE, PRICE_AHEAD = range(len(CLOCK_FEATURES))

#: The global state has the clock's features, then these four for each station in turn.
STATION_VEHICLES, STATION_CHARGE, STATION_BOOKINGS, STATION_SPARES = range(4, 8)


@kernel
def global_state(system: System, now: Present) -> np.ndarray:
    """`World.state`: the clock, and each station's vehicles, charge, bookings and spare charge."""
    fleet, stations, time = now.fleet, len(system.parking), max(now.time, 0)
    full, steps = len(system.charge_to) - 1, now.price_per_kwh.shape[1]
    state = np.zeros((len(fleet.level), 4 + 4 * stations), np.float32)
    for world in range(len(state)):
        obs = state[world]
        obs[SET_UP], obs[DAY_SHARE] = now.time < 0, time / steps
        obs[PRICE], obs[PRICE_AHEAD] = price_features(now.price_per_kwh[world], time)
        for vehicle in range(len(system.home)):
            station = fleet.station[world, vehicle]
            share = 0.5 / max(system.parking[station], 1)
            obs[STATION_VEHICLES + 4 * station] += share
            obs[STATION_CHARGE + 4 * station] += share * fleet.level[world, vehicle] / full
        if time < steps:
            rows = now.bookings.first[world]
            for row in range(
                rows[time, 0], rows[min(now.known_until, time + BOOKED_STEPS) - 1, -1]
            ):
                station = now.bookings.requests[world, row, ORIGIN]
                obs[STATION_BOOKINGS + 4 * station] += 0.25 / max(system.parking[station], 1)
        for station in range(stations):
            first, end = system.first_locker[station], system.first_locker[station + 1]
            for locker in range(first, end):
                obs[STATION_SPARES + 4 * station] += (
                    max(fleet.spare_level[world, locker], 0) / full / (end - first)
                )
        for feature in range(len(obs)):
            obs[feature] = min(obs[feature], 1.0)
    return state


@lean_kernel
def price_features(prices: np.ndarray, time: int) -> tuple[float, float]:
    """The features `price` and `price_ahead`."""
    time, greatest, ahead = min(time, len(prices) - 1), 1e-9, 0.0
    for price in prices:
        greatest = max(greatest, abs(price))
    for step in range(1, PRICE_STEPS + 1):
        ahead += prices[min(time + step, len(prices) - 1)] / PRICE_STEPS
    return prices[time] / greatest, clipped(ahead / greatest)
