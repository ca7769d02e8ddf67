"""What a locker observes without hints. Every feature is clipped to [-1, 1].

P is the day's highest absolute price, B a full battery's worth at that price, and *to fill* the
steps of charging that the spare needs.
"""

import numpy as np

from voltarena.envs.carsharing.parts.actions import STOCK_ACTION
from voltarena.envs.carsharing.parts.system import System
from voltarena.envs.carsharing.plain.stations import Counts, Usual, count_fleet
from voltarena.envs.carsharing.state import CHARGE, IDLE, SELL, VACANT, Present
from voltarena.envs.compile import inline_kernel, lean_kernel
from voltarena.envs.features import values_type, write_clipped

PRICE_FEATURES = {
    "set_up": "1 at the first step, when the lockers are stocked",
    "steps_left": "Steps left in the day / (6 × levels)",
    "price": "This step's price / P",
    "price_highest": "2 × (the highest later price − the price now) / P",
    "price_lowest": "2 × (the lowest later price − the price now) / P",
    "next_change": "1 if the next different price is higher, −1 if it is lower, 0 with none",
    "price_mean": "The day's mean price / P",
    "price_travel": "Sum of the day's price rises, over steps of half a battery's levels / 2P",
    "sale_cost": "Wear for each level sold / a level's price at P; −1 if spares may not sell",
    "refill_cost": "Price of refilling a level after the day / a level's price at P",
    "swap_margin": "((steps to charge an empty battery − 1) × a step's fare − a swap's cost) / 8B; "
    "−1 if swapping is off",
    "load": "As the vehicles' `load`",
    "fleet_charge": "Mean level of the vehicles / full level",
    "charging_speed": "Levels that a step of charging adds to an empty battery / 4",
}
STATION_FEATURES = {
    "spare_cost": "(A spare's cost + its share of the station's upgrade) / 2B",
    "arrivals": "Mean training day's arrivals at the station in the rest of the day / "
    "(its lockers × 4 × levels)",
    "arrivals_soon": "The same in the next 8 steps / (its lockers × 6)",
    "low_vehicles": "Vehicles here or on their way with at most one level / 4",
}
SPARE_FEATURES = {
    "charge": "The spare's level / full level; −1 for a vacant locker",
    "is_full": "1 if it is full",
    "dear_run": "(Steps before the next lower price − its level + ½) / 3",
    "cheap_run": "(Steps before the next higher price − to fill + ½) / 3",
    "as_dear_left": "(Later steps with at least this price − its level + ½) / 4",
    "dearer_left": "(Later steps with a higher price − its level − ½) / 4",
    "cheaper_left": "(Steps with a lower price before the last higher one − to fill + ½) / 4",
    "time_to_sell": "(Steps left − its level − ½) / 6",
}
LOCKER_FEATURES = PRICE_FEATURES | STATION_FEATURES | SPARE_FEATURES
PRICE_SIZE, SHARED_SIZE = len(PRICE_FEATURES), len(PRICE_FEATURES) + len(STATION_FEATURES)

_PriceValues = values_type("_PriceValues", PRICE_FEATURES)
_StationValues = values_type("_StationValues", STATION_FEATURES)
_SpareValues = values_type("_SpareValues", SPARE_FEATURES)


@lean_kernel
def observe_lockers(
    system: System,
    usual: Usual,
    arrivals_left: np.ndarray,
    now: Present,
    counts: Counts,
    by_level: np.ndarray,
    observation: np.ndarray,
    mask: np.ndarray,
) -> None:
    """`by_level` (levels + 2, features) is working space, whose last row is a vacant locker's."""
    terms, full, time = system.terms, len(system.charge_to) - 1, max(now.time, 0)
    playing = 0 <= now.time < now.price_per_kwh.shape[1]
    for world in range(len(observation)):
        count_fleet(system, now, world, counts)
        battery_worth = _describe_prices(system, usual, now, world, counts, by_level[0])
        _describe_levels(system, now.price_per_kwh[world], time, by_level)
        for station in range(len(system.parking)):
            first, end = system.first_locker[station], system.first_locker[station + 1]
            per_locker = 1 / max(end - first, 1)
            values = _StationValues(
                spare_cost=0.5
                * (terms.battery_cost + terms.upgrade_cost * per_locker)
                / battery_worth,
                arrivals=arrivals_left[time, station] * per_locker / (4 * full),
                arrivals_soon=usual.arrivals_ahead[time, station] * per_locker / 6,
                low_vehicles=0.25 * counts.low[station],
            )
            write_clipped(by_level[0], PRICE_SIZE, values)
            for locker in range(first, end):
                row, level = observation[world, locker], now.fleet.spare_level[world, locker]
                for feature in range(SHARED_SIZE):
                    row[feature] = by_level[0, feature]
                for feature in range(SHARED_SIZE, len(row)):
                    row[feature] = by_level[level, feature]
                works = playing and level != VACANT and system.charging[station]
                mask[world, locker, IDLE] = True
                mask[world, locker, CHARGE] = works and level < full
                mask[world, locker, SELL] = works and level > 0 and terms.b2g
                mask[world, locker, STOCK_ACTION] = now.time < 0


@inline_kernel
def _steps_to_fill(system: System, level: int) -> int:
    steps = 0
    while system.charge_to[level] > level:
        level, steps = system.charge_to[level], steps + 1
    return steps


@lean_kernel
def _describe_prices(
    system: System, usual: Usual, now: Present, world: int, counts: Counts, row: np.ndarray
) -> float:
    """Write `PRICE_FEATURES`, and return B."""
    terms, prices, full = system.terms, now.price_per_kwh[world], len(system.charge_to) - 1
    time, stride = min(max(now.time, 0), len(prices) - 1), max(full // 2, 1)
    greatest, mean, rises, change = 1e-9, 0.0, 0.0, 0.0
    highest = lowest = price = prices[time]
    for step in range(len(prices)):
        greatest, mean = max(greatest, abs(prices[step])), mean + prices[step] / len(prices)
        rises += max(prices[min(step + stride, len(prices) - 1)] - prices[step], 0.0) / stride
        if step > time:
            highest, lowest = max(highest, prices[step]), min(lowest, prices[step])
            change = change if change else np.sign(prices[step] - price)
    levels, level_worth = 0.0, greatest * terms.kwh_per_level
    for station in range(len(system.parking)):
        levels += counts.levels[station]
    margin = (_steps_to_fill(system, 0) - 1) * terms.fare_per_step - terms.swap_cost
    values = _PriceValues(
        set_up=1.0 * (now.time < 0),
        steps_left=(len(prices) - time) / (6 * full),
        price=price / greatest,
        price_highest=2 * (highest - price) / greatest,
        price_lowest=2 * (lowest - price) / greatest,
        next_change=change,
        price_mean=mean / greatest,
        price_travel=0.5 * rises / greatest,
        sale_cost=terms.wear_per_level / level_worth if terms.b2g else -1.0,
        refill_cost=terms.refill_per_level / level_worth,
        swap_margin=margin / (8 * full * level_worth) if terms.swapping else -1.0,
        load=0.5 * usual.load[time],
        fleet_charge=levels / (len(system.home) * full),
        charging_speed=system.charge_to[0] / 4,
    )
    write_clipped(row, 0, values)
    return full * level_worth


@lean_kernel
def _describe_levels(system: System, prices: np.ndarray, time: int, by_level: np.ndarray) -> None:
    """Write `SPARE_FEATURES` for every level."""
    price, full = prices[min(time, len(prices) - 1)], len(system.charge_to) - 1
    dear_run = cheap_run = as_dear = dearer = cheaper = cheaper_in_time = 0
    for step in range(time + 1, len(prices)):
        dearer += prices[step] > price
        cheaper += prices[step] < price
        as_dear += prices[step] >= price
        dear_run += cheaper == 0
        cheap_run += dearer == 0
        cheaper_in_time = cheaper if prices[step] > price else cheaper_in_time
    for level in range(full + 1):
        to_fill = _steps_to_fill(system, level)
        values = _SpareValues(
            charge=level / full,
            is_full=1.0 * (level == full),
            dear_run=(dear_run - level + 0.5) / 3,
            cheap_run=(cheap_run - to_fill + 0.5) / 3,
            as_dear_left=(as_dear - level + 0.5) / 4,
            dearer_left=(dearer - level - 0.5) / 4,
            cheaper_left=(cheaper_in_time - to_fill + 0.5) / 4,
            time_to_sell=(len(prices) - time - level - 0.5) / 6,
        )
        write_clipped(by_level[level], SHARED_SIZE, values)
    by_level[VACANT, SHARED_SIZE] = -1.0
