"""What an operator observes: its station, the wholesale price, and the demand in the next hour.

A car is *local* to the station nearest to where it is parked or heading, and the second nearest is
the *rival*. Only cars that can decide next hour count. A *low* one is below its threshold or
*critical*, that is, short of a round trip's energy. Operators know their local drivers well enough
to tell at what price each would find the rival cheaper, all costs counted.
"""

from typing import Any

import numpy as np

from voltarena.envs.commuter.dynamics import expected_wait_hours, is_low, supply_per_kwh
from voltarena.envs.commuter.observations import (
    CLOCK_FEATURES,
    Scales,
    capped,
    clipped,
    clock_features,
    dearness,
    free_share,
)
from voltarena.envs.commuter.state import DRIVING, NO_STATION, OUTLOOK_HOURS, PARKED
from voltarena.envs.compile import inline_kernel, kernel, lean_kernel

OPERATOR_FEATURES = CLOCK_FEATURES | {
    "wholesale_next": "Wholesale price of the next two hours less the usual, over cap / 4",
    "wholesale_saving": "How much cheaper the best two of the next eight hours are, over cap / 8",
    "price": "The station's posted price, over the cap",
    "fee": "Its grid fee, over the cap",
    "power": "Its power, over 50 kW",
    "free": "Share of its slots that is free; less than 0 by its queue",
    "wait": "Expected hours in its queue, over 12",
    "arriving": "Local cars below their threshold that arrive next hour, per slot, over 4",
    "low": "Low cars, per slot, over 4",
    "critical": "Critical cars, per slot, over 2",
    "leaving": "Low cars for which the next hour is the last of their stay, per slot, over 2",
    "room": "Mean energy that fits in the low cars, over 100 kWh",
    "usual_price": "Mean price that the low cars have paid, over the cap",
    "hours_left": "Mean hours until the low cars that are parked leave, over 24",
    "at_work": "Share of local cars that are at work",
    "rival_price": "Mean price at the rival, over the cap; 1 if none",
    "rival_free": "Mean share of free slots there; -1 if none",
    "overflow": "Low cars at full stations whose rival it is, per slot, over 2",
    "fleet_charge": "Mean share of charge of all cars",
}
PRICE_FEATURES = {
    "margin": "The price less what a kWh costs the station, over the cap",
    "above_usual": "The price less what low cars usually pay, over cap / 4; 0 without any",
    "keeps_critical": "Share of the critical cars' need that would find the rival no cheaper",
    "keeps_low": "The same share for the other low cars",
}
OWN_SIZE, PRICE_SIZE = len(OPERATOR_FEATURES), len(PRICE_FEATURES)

#: Sums over one station's local cars.
LOCAL = np.dtype(
    [
        (name, "f8")
        for name in (
            *("cars", "at_work", "rival_price", "rival_free", "overflow"),
            *("low", "critical", "leaving", "room_kwh", "usual_price", "parked", "hours_left"),
        )
    ]
)


@kernel
def observe_operators(
    cars: np.ndarray,
    stations: np.ndarray,
    options: np.ndarray,
    wholesale_per_kwh: np.ndarray,
    hour: int,
    scales: Scales,
    priced: np.ndarray,
    menu: np.ndarray,
    seen: np.ndarray,
) -> None:
    totals = np.zeros(stations.shape, LOCAL)
    need_kwh = np.empty((stations.shape[1], 2, len(menu)))
    for world in range(len(cars)):
        outlook = wholesale_per_kwh[world, hour : hour + OUTLOOK_HOURS]
        clock = clock_features(hour, outlook, scales)
        soon = best = (outlook[1] + outlook[2]) / 2
        for start in range(2, 8):
            best = min(best, (outlook[start] + outlook[start + 1]) / 2)
        need_kwh.fill(0)
        charge = _count_local_cars(
            cars[world], stations[world], options, hour, menu, totals[world], need_kwh
        )
        for unit, index in enumerate(priced):
            station, local, row = stations[world, index], totals[world, index], seen[world, unit]
            row[0], row[1], row[2], row[3] = clock
            row[4] = dearness(soon, scales)
            row[5] = capped(8 * (soon - best) / scales.cap_per_kwh)
            _describe_station(station, local, 1 / scales.cap_per_kwh, row)
            row[22] = charge
            _describe_prices(menu, supply_per_kwh(station, soon), local, need_kwh[index], row)


@lean_kernel
def _count_local_cars(
    cars: np.ndarray,
    stations: np.ndarray,
    options: np.ndarray,
    hour: int,
    menu: np.ndarray,
    totals: np.ndarray,
    need_kwh: np.ndarray,
) -> float:
    """Fill `totals`, and return the mean share of charge of all cars.

    `need_kwh[station, critical, n]` gets the need of those who would bear the `n` lowest levels.
    """
    charge, levels, cap = 0.0, len(menu) - 1, menu[-1]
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
        limit, station = cap, stations[car.nearest]
        if has_rival:
            totals[other.station].overflow += free_share(station) <= 0
            limit = rival.price_per_kwh + car.distance_cost_per_km * (other.km - own.km) / room_kwh
            limit += car.time_cost_per_hour * (1 / rival.power_kw - 1 / station.power_kw)
        need_kwh[car.nearest, int(critical), _levels_up_to(limit, menu, levels)] += room_kwh
    return charge / len(cars)


@inline_kernel
def _levels_up_to(price: float, menu: np.ndarray, levels: int) -> int:
    if price < menu[1]:
        return 0
    if price >= menu[levels]:
        return levels
    return min(1 + int((price - menu[1]) / (menu[2] - menu[1]) + 1e-9), levels)


@inline_kernel
def _describe_station(station: Any, local: Any, per_cap: float, row: np.ndarray) -> None:
    per_slot, per_low, per_car = 1 / station.slots, 1 / max(local.low, 1), 1 / max(local.cars, 1)
    row[6] = capped(per_cap * station.price_per_kwh)
    row[7] = capped(per_cap * station.fee_per_kwh)
    row[8] = capped(station.power_kw / 50)
    row[9] = free_share(station)
    row[10] = capped(expected_wait_hours(station) / 12)
    row[11] = capped(0.25 * per_slot * station.arriving)
    row[12] = capped(0.25 * per_slot * local.low)
    row[13] = capped(0.5 * per_slot * local.critical)
    row[14] = capped(0.5 * per_slot * local.leaving)
    row[15] = capped(0.01 * per_low * local.room_kwh)
    row[16] = capped(per_cap * per_low * local.usual_price)
    row[17] = local.hours_left / (24 * max(local.parked, 1))
    row[18] = per_car * local.at_work
    row[19] = capped(per_cap * per_car * local.rival_price)
    row[20] = per_car * local.rival_free
    row[21] = capped(0.5 * per_slot * local.overflow)


@lean_kernel
def _describe_prices(
    menu: np.ndarray, supply: float, local: Any, need_kwh: np.ndarray, row: np.ndarray
) -> None:
    """`need_kwh` becomes the need of those who would bear at least so many levels."""
    levels, per_cap = len(menu) - 1, 1 / menu[-1]
    for action in range(len(menu)):
        row[OWN_SIZE + PRICE_SIZE * action] = clipped(per_cap * (menu[action] - supply))
    if not local.low:
        return
    for level in range(levels - 1, -1, -1):
        need_kwh[0, level] += need_kwh[0, level + 1]
        need_kwh[1, level] += need_kwh[1, level + 1]
    usual = local.usual_price / local.low
    per_low, per_critical = 1 / max(need_kwh[0, 0], 1e-9), 1 / max(need_kwh[1, 0], 1e-9)
    for action in range(len(menu)):
        at, level = OWN_SIZE + PRICE_SIZE * action, action or _levels_up_to(menu[0], menu, levels)
        row[at + 1] = clipped(4 * per_cap * (menu[action] - usual))
        row[at + 2] = per_critical * need_kwh[1, level]
        row[at + 3] = per_low * need_kwh[0, level]
