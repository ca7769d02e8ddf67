"""What drivers, operators and centralised critics observe. Every feature is clipped to [-1, 1].

*cap* is the highest price that an operator may post, and *usual wholesale* is the mean wholesale
price. *Session wholesale* is the mean wholesale price over the first hours, at most four, of a
session that starts now at the nearest station. `parts.local_demand` defines *local*, *low*,
*critical* and *rival*.
"""

import math
from collections import namedtuple
from collections.abc import Mapping
from typing import Any

import numpy as np

from voltarena.envs.commuter.parts.charging import (
    expected_wait_hours,
    has_room,
    session_kwh,
    supply_per_kwh,
)
from voltarena.envs.commuter.parts.local_demand import LOCAL_TOTALS, count_local_cars, levels_up_to
from voltarena.envs.commuter.parts.scaling import (
    Scales,
    capped,
    free_share,
    relative_wholesale,
    write_feeder_features,
)
from voltarena.envs.commuter.state import (
    DRIVING,
    NO_STATION,
    PARKED,
    PLUGGED,
    PUBLISHED_HOURS,
    QUEUED,
    Present,
)
from voltarena.envs.compile import inline_kernel, kernel, lean_kernel
from voltarena.envs.features import clipped

#: Sessions that last longer are priced as if they lasted this long.
MAX_PRICED_HOURS = 4
CHEAPEST_SHAPE = (MAX_PRICED_HOURS, PUBLISHED_HOURS)
#: `end_near` rises over this many last hours of an episode.
END_NEAR_HOURS = 96
#: The global state has the share of cars at or below each inner edge of this many bands of charge.
CHARGE_BANDS = 5

CLOCK_FEATURES = {
    "hour_sin": "sin(2π × hour of day / 24)",
    "hour_cos": "cos(2π × hour of day / 24)",
    "end_near": "max(1 − hours left in the episode / 96, 0)",
    "wholesale_ahead": "4 × (mean of the 12 published wholesale prices − usual wholesale) / cap",
}
DRIVER_FEATURES = CLOCK_FEATURES | {
    "charge": "State of charge: energy / battery capacity",
    "above_threshold": "State of charge − the driver's threshold",
    "urgency": "Range anxiety: a logistic function of the charge, 0.5 at the threshold",
    "days_of_range": "Energy / (5 × energy of the longest round trip)",
    "room": "Free battery capacity / 100 kWh",
    "below_start": "(Starting energy − energy) / 100 kWh; a shortfall is billed at the end",
    "at_work": "1 at work or on the way there, else 0",
    "activity": "1 plugged in, 0.5 queued, −1 driving, else 0",
    "hours_left": "Hours until the car leaves / 24; 0 while driving",
    "time_cost": "The driver's cost of an hour queued or charging / (2 kWh × cap)",
    "urgency_cost": "The driver's cost of an hour at urgency 1 / (1 kWh × cap)",
    "usual_price": "Mean price that the driver has paid / cap",
    "wholesale_now": "4 × (session wholesale − usual wholesale) / cap",
    "wholesale_saving": (
        "8 × (session wholesale − the same for the cheapest start in this stay) / cap"
    ),
}
OPTION_FEATURES = {
    "price": "posted price / cap",
    "supply_cost": "(grid fee + session wholesale) / cap; at an outside station, its price / cap",
    "access_cost": "the driver's cost of getting there and plugging in / (10 kWh × cap)",
    "free": "(slots − cars plugged in − cars queued) / slots",
    "wait": "expected hours in the queue / 12",
    "duration": "hours to a full battery / 12",
}
OPERATOR_FEATURES = CLOCK_FEATURES | {
    "wholesale_next": "4 × (mean wholesale price of the next two hours − usual wholesale) / cap",
    "wholesale_saving": (
        "8 × (that mean − the lowest mean of two hours in a row among the next eight) / cap"
    ),
    "price": "The station's posted price / cap",
    "fee": "Grid fee / cap",
    "power": "Power of a slot / 50 kW",
    "free": "(Slots − cars plugged in − cars queued) / slots",
    "wait": "Expected hours in the queue / 12",
    "arriving": "Local cars below their threshold that arrive next hour / (4 × slots)",
    "low": "Low cars / (4 × slots)",
    "critical": "Critical cars / (2 × slots)",
    "leaving": "Low cars for which the next hour is the last of their stay / (2 × slots)",
    "room": "Mean free battery capacity of the low cars / 100 kWh",
    "usual_price": "Mean price that the low cars have paid / cap",
    "hours_left": "Mean hours until the low cars that are parked leave / 24",
    "at_work": "Share of the local cars that are at work or on the way there",
    "rival_price": "Mean price at the local cars' rivals / cap; a car without a rival counts as 1",
    "rival_free": "Mean of `free` at the local cars' rivals; a car without a rival counts as −1",
    "overflow": "Low cars whose nearest station is full and whose rival this is / (2 × slots)",
    "fleet_charge": "Mean state of charge of all cars",
}
#: With a grid, these follow a driver's or an operator's own.
FEEDER_FEATURES = {
    "voltage": "10 × (last hour's voltage at the station's bus − the lowest allowed). "
    "A driver's station is its nearest",
    "headroom": "What the feeder has left for that station now / the station's limit",
}
PRICE_FEATURES = {
    "margin": "(The action's price − grid fee − mean wholesale price of the next two hours) / cap",
    "above_usual": (
        "4 × (the action's price − mean price that the low cars have paid) / cap; 0 without low "
        "cars"
    ),
    "keeps_critical": (
        "Share of the critical cars, weighted by free battery capacity, that would find their "
        "rival no cheaper at this price"
    ),
    "keeps_low": "The same share for the low cars that are not critical",
}


def _indices(features: Mapping[str, str]) -> Any:
    """Each feature's index by name. Numba compiles a global named tuple into constants."""
    return namedtuple("Indices", features)(*range(len(features)))


DRIVER, OPTION = _indices(DRIVER_FEATURES), _indices(OPTION_FEATURES)
OPERATOR, PRICE = _indices(OPERATOR_FEATURES), _indices(PRICE_FEATURES)
DRIVER_SIZE, OPTION_SIZE = len(DRIVER), len(OPTION)
OPERATOR_SIZE, PRICE_SIZE = len(OPERATOR), len(PRICE)


@lean_kernel
def _clock_features(
    hour: int, published: np.ndarray, scales: Scales
) -> tuple[float, float, float, float]:
    angle = 2 * math.pi * (hour % 24) / 24
    end_near = max(1 - (scales.hours - hour) / END_NEAR_HOURS, 0.0)
    return math.sin(angle), math.cos(angle), end_near, relative_wholesale(published.mean(), scales)


@lean_kernel
def _cheapest_sessions(published: np.ndarray, cheapest: np.ndarray) -> None:
    """`cheapest[n, k]`: the lowest mean price of `n + 1` hours in a row that start by hour `k`."""
    for extra in range(MAX_PRICED_HOURS):
        least = np.inf
        for start in range(PUBLISHED_HOURS):
            if start + extra < PUBLISHED_HOURS:
                total = 0.0
                for hour in range(start, start + extra + 1):
                    total += published[hour]
                least = min(least, total / (extra + 1))
            cheapest[extra, start] = least


@lean_kernel
def observe_drivers(
    cars: np.ndarray,
    stations: np.ndarray,
    options: np.ndarray,
    wholesale_per_kwh: np.ndarray,
    hour: int,
    scales: Scales,
    cheapest: np.ndarray,
    observation: np.ndarray,
    mask: np.ndarray,
) -> None:
    """From `wholesale_now` on, features are 0 for a driver who has nothing to decide.

    `cheapest` is working memory of `CHEAPEST_SHAPE`.
    """
    per_cap, count = 1 / scales.cap_per_kwh, options.shape[1]
    for world in range(len(cars)):
        published = wholesale_per_kwh[world, hour : hour + PUBLISHED_HOURS]
        clock = _clock_features(hour, published, scales)
        _cheapest_sessions(published, cheapest)
        for driver in range(cars.shape[1]):
            car, row = cars[world, driver], observation[world, driver]
            share, room_kwh = car.share, car.battery_kwh - car.energy_kwh
            hours_left = car.leaves_at - hour
            row[0], row[1], row[2], row[3] = clock  # CLOCK_FEATURES
            row[DRIVER.charge] = share
            row[DRIVER.above_threshold] = share - car.threshold_share
            row[DRIVER.urgency] = car.urgency
            row[DRIVER.days_of_range] = capped(car.energy_kwh / (5 * car.round_trip_kwh + 1e-9))
            row[DRIVER.room] = capped(0.01 * room_kwh)
            row[DRIVER.below_start] = clipped(0.01 * (car.start_kwh - car.energy_kwh))
            row[DRIVER.at_work] = car.stay & 1
            status = car.status
            row[DRIVER.activity] = (
                (status == PLUGGED) + 0.5 * (status == QUEUED) - (status == DRIVING)
            )
            row[DRIVER.hours_left] = hours_left * (1 / 24)
            row[DRIVER.time_cost] = capped(0.5 * per_cap * car.time_cost_per_hour)
            row[DRIVER.urgency_cost] = capped(per_cap * car.urgency_cost_per_hour)
            row[DRIVER.usual_price] = capped(per_cap * car.usual_per_kwh)
            if scales.min_voltage_pu and car.nearest != NO_STATION:
                nearest, first = stations[world, car.nearest], DRIVER_SIZE + OPTION_SIZE * count
                write_feeder_features(row, first, nearest, scales.min_voltage_pu)
            mask[world, driver, 0] = True
            if status != PARKED:
                continue

            nearest = stations[world, car.nearest]
            length = math.ceil(session_kwh(car, nearest, hour) / nearest.power_kw)
            extra = min(length, MAX_PRICED_HOURS) - 1
            latest = min(hours_left - length, PUBLISHED_HOURS - 1)
            now, best = cheapest[extra, 0], cheapest[extra, latest]
            row[DRIVER.wholesale_now] = relative_wholesale(now, scales)
            row[DRIVER.wholesale_saving] = capped(8 * per_cap * (now - best))
            mask[world, driver, 1] = True
            for rank in range(count):
                option, at = options[car.spot, rank], DRIVER_SIZE + OPTION_SIZE * rank
                if option.station == NO_STATION:
                    break
                station = stations[world, option.station]
                access = scales.session_cost + car.distance_cost_per_km * option.km
                row[at + OPTION.price] = capped(per_cap * station.price_per_kwh)
                row[at + OPTION.supply_cost] = clipped(per_cap * supply_per_kwh(station, now))
                row[at + OPTION.access_cost] = capped(0.1 * per_cap * access)
                row[at + OPTION.free] = free_share(station)
                row[at + OPTION.wait] = capped(expected_wait_hours(station) * (1 / 12))
                row[at + OPTION.duration] = capped(room_kwh / (12 * station.power_kw))
                mask[world, driver, 2 + rank] = has_room(car, station)
                mask[world, driver, 2 + count + rank] = True


@kernel
def observe_operators(
    cars: np.ndarray,
    stations: np.ndarray,
    options: np.ndarray,
    wholesale_per_kwh: np.ndarray,
    hour: int,
    scales: Scales,
    operated: np.ndarray,
    prices: np.ndarray,
    observation: np.ndarray,
) -> None:
    totals = np.zeros(stations.shape, LOCAL_TOTALS)
    need_kwh = np.empty((stations.shape[1], 2, len(prices)))
    for world in range(len(cars)):
        published = wholesale_per_kwh[world, hour : hour + PUBLISHED_HOURS]
        clock = _clock_features(hour, published, scales)
        soon = best = (published[1] + published[2]) / 2
        for start in range(2, 8):
            best = min(best, (published[start] + published[start + 1]) / 2)
        need_kwh.fill(0)
        charge = count_local_cars(
            cars[world], stations[world], options, hour, prices, totals[world], need_kwh
        )
        for unit, index in enumerate(operated):
            station = stations[world, index]
            local = totals[world, index]
            row = observation[world, unit]
            row[0], row[1], row[2], row[3] = clock  # CLOCK_FEATURES
            row[OPERATOR.wholesale_next] = relative_wholesale(soon, scales)
            row[OPERATOR.wholesale_saving] = capped(8 * (soon - best) / scales.cap_per_kwh)
            _describe_station(station, local, 1 / scales.cap_per_kwh, row)
            row[OPERATOR.fleet_charge] = charge
            if scales.min_voltage_pu:
                write_feeder_features(row, OPERATOR_SIZE, station, scales.min_voltage_pu)
            _describe_prices(prices, supply_per_kwh(station, soon), local, need_kwh[index], row)


@inline_kernel
def _describe_station(station: Any, local: Any, per_cap: float, row: np.ndarray) -> None:
    per_slot, per_low, per_car = 1 / station.slots, 1 / max(local.low, 1), 1 / max(local.cars, 1)
    row[OPERATOR.price] = capped(per_cap * station.price_per_kwh)
    row[OPERATOR.fee] = capped(per_cap * station.fee_per_kwh)
    row[OPERATOR.power] = capped(station.power_kw / 50)
    row[OPERATOR.free] = free_share(station)
    row[OPERATOR.wait] = capped(expected_wait_hours(station) / 12)
    row[OPERATOR.arriving] = capped(0.25 * per_slot * station.arriving)
    row[OPERATOR.low] = capped(0.25 * per_slot * local.low)
    row[OPERATOR.critical] = capped(0.5 * per_slot * local.critical)
    row[OPERATOR.leaving] = capped(0.5 * per_slot * local.leaving)
    row[OPERATOR.room] = capped(0.01 * per_low * local.room_kwh)
    row[OPERATOR.usual_price] = capped(per_cap * per_low * local.usual_price)
    row[OPERATOR.hours_left] = local.hours_left / (24 * max(local.parked, 1))
    row[OPERATOR.at_work] = per_car * local.at_work
    row[OPERATOR.rival_price] = capped(per_cap * per_car * local.rival_price)
    row[OPERATOR.rival_free] = per_car * local.rival_free
    row[OPERATOR.overflow] = capped(0.5 * per_slot * local.overflow)


@lean_kernel
def _describe_prices(
    prices: np.ndarray, supply: float, local: Any, need_kwh: np.ndarray, row: np.ndarray
) -> None:
    """Fill each action's block. `need_kwh` is accumulated in place, to *at least* `n` levels."""
    levels, per_cap, size = len(prices) - 1, 1 / prices[-1], len(row) - PRICE_SIZE * len(prices)
    for action in range(len(prices)):
        at = size + PRICE_SIZE * action
        row[at + PRICE.margin] = clipped(per_cap * (prices[action] - supply))
    if not local.low:
        return
    for level in range(levels - 1, -1, -1):
        need_kwh[0, level] += need_kwh[0, level + 1]
        need_kwh[1, level] += need_kwh[1, level + 1]
    usual = local.usual_price / local.low
    per_low, per_critical = 1 / max(need_kwh[0, 0], 1e-9), 1 / max(need_kwh[1, 0], 1e-9)
    for action in range(len(prices)):
        at = size + PRICE_SIZE * action
        level = action or levels_up_to(prices[0], prices, levels)
        row[at + PRICE.above_usual] = clipped(4 * per_cap * (prices[action] - usual))
        row[at + PRICE.keeps_critical] = per_critical * need_kwh[1, level]
        row[at + PRICE.keeps_low] = per_low * need_kwh[0, level]


def global_state(now: Present, scales: Scales, on_feeder: bool = False) -> np.ndarray:
    """The clock, the published wholesale prices, the fleet's charge and each station's load."""
    cars, stations, angle = now.cars, now.stations, 2 * np.pi * now.hour / 24
    share, cap = cars["share"], scales.cap_per_kwh
    parts = [
        np.tile([np.sin(angle), np.cos(angle), now.hour / scales.hours], (len(cars), 1)),
        2 * now.wholesale_per_kwh / cap,
        *((share <= band / CHARGE_BANDS).mean(axis=1) for band in range(1, CHARGE_BANDS)),
        (cars["stay"] % 2).mean(axis=1),
        stations["price_per_kwh"] / cap,
        stations["plugged"] / stations["slots"],
        stations["queued"] / (4 * stations["slots"]),
    ]
    if on_feeder:
        parts += [10 * (stations["voltage_pu"] - 1), stations["headroom_kw"] / stations["limit_kw"]]
    return np.column_stack(parts).clip(-1, 1).astype(np.float32)
