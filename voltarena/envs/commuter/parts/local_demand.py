"""The demand that each station can expect in the next hour, for the operators' observations.

A car is *local* to the station nearest to where it is parked or heading, and the second nearest is
its *rival*. Only cars that can decide next hour count. A car is *critical* if it lacks a round
trip's energy, and *low* if it is critical or below its threshold. Its *switching price* is the
price above which it would find the rival cheaper, distance and charging time included.
"""

import numpy as np

from voltarena.envs.commuter.parts.charging import is_low
from voltarena.envs.commuter.parts.scaling import free_share
from voltarena.envs.commuter.state import DRIVING, NO_STATION, PARKED
from voltarena.envs.compile import inline_kernel, lean_kernel

#: Sums over one station's local cars.
LOCAL_TOTALS = np.dtype(
    [
        (name, "f8")
        for name in (
            *("cars", "at_work", "rival_price", "rival_free", "overflow"),
            *("low", "critical", "leaving", "room_kwh", "usual_price", "parked", "hours_left"),
        )
    ]
)


@lean_kernel
def count_local_cars(
    cars: np.ndarray,
    stations: np.ndarray,
    options: np.ndarray,
    hour: int,
    prices: np.ndarray,
    totals: np.ndarray,
    need_kwh: np.ndarray,
) -> float:
    """Fill `totals`, and return the mean state of charge of all cars.

    `need_kwh[station, critical, n]` gets the free battery capacity of the low cars that would
    accept exactly the `n` lowest price levels.
    """
    charge, levels, cap = 0.0, len(prices) - 1, prices[-1]
    for driver in range(len(cars)):
        car = cars[driver]
        charge += car.share
        stays_on = car.status == PARKED and car.leaves_at > hour + 1
        if not (stays_on or car.status == DRIVING) or car.nearest == NO_STATION:
            continue
        local, own = totals[car.nearest], options[car.spot, 0]
        other = options[car.spot, min(1, options.shape[1] - 1)]
        has_rival = options.shape[1] > 1 and other.station != NO_STATION
        rival = stations[other.station]
        local.cars += 1
        local.at_work += car.stay & 1
        local.rival_price += rival.price_per_kwh if has_rival else cap
        local.rival_free += free_share(rival) if has_rival else -1.0
        critical, room_kwh = car.energy_kwh < car.round_trip_kwh, car.battery_kwh - car.energy_kwh
        if not (critical or is_low(car)) or room_kwh == 0:
            continue
        local.low += 1
        local.critical += critical
        local.leaving += car.leaves_at == hour + 2
        local.room_kwh += room_kwh
        local.usual_price += car.usual_per_kwh
        local.parked += stays_on
        local.hours_left += (car.leaves_at - hour) * stays_on
        switching_price, station = cap, stations[car.nearest]
        if has_rival:
            totals[other.station].overflow += free_share(station) <= 0
            switching_price = (
                rival.price_per_kwh + car.distance_cost_per_km * (other.km - own.km) / room_kwh
            )
            switching_price += car.time_cost_per_hour * (1 / rival.power_kw - 1 / station.power_kw)
        need_kwh[car.nearest, int(critical), levels_up_to(switching_price, prices, levels)] += (
            room_kwh
        )
    return charge / len(cars)


@inline_kernel
def levels_up_to(price: float, prices: np.ndarray, levels: int) -> int:
    """How many of the evenly spaced price levels are at most `price`."""
    if price < prices[1]:
        return 0
    if price >= prices[levels]:
        return levels
    return min(1 + int((price - prices[1]) / (prices[2] - prices[1]) + 1e-9), levels)
