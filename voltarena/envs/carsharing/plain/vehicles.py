"""What a vehicle observes without hints. Every feature is clipped to [-1, 1].

F is `money_scale`, a step's fare or a level's highest price if that is more. C is 6 vehicles, or a
multiple of that where there are many for each station. A level's price is for `battery_kwh / levels`.
"""

from typing import NamedTuple

import numpy as np

from voltarena.envs.carsharing.instance import DESTINATION, STEPS
from voltarena.envs.carsharing.parts.system import System
from voltarena.envs.carsharing.plain.stations import (
    ARRIVALS,
    COUNT_SCALE,
    MAX_AHEAD,
    NEIGHBOURS,
    STATION_FEATURES,
    WINDOW,
    Counts,
    Usual,
    count_bookings,
    count_fleet,
    describe_stations,
    is_covered,
)
from voltarena.envs.carsharing.state import CHARGE, IDLE, RENT, SELL, SWAP, Present
from voltarena.envs.compile import inline_kernel, lean_kernel
from voltarena.envs.features import clipped, values_type, write_clipped
from voltarena.envs.policy import NO_PLACE
from voltarena.envs.world import MONEY_RANGE

#: After idle, charge, sell and swap come this many requests, then a relocation to each neighbour.
REQUESTS = 6
FIRST_RELOCATION = RENT + REQUESTS

FLEET_FEATURES = {
    "set_up": "1 at the first step, when the fleet is placed",
    "steps_left": "Steps left in the day / 64",
    "last_steps": "1 − steps left / 12, and at least 0",
    "very_last_steps": "1 − steps left / 4, and at least 0",
    "price": "This step's price of a level / F",
    "price_soon": "2 × (a level's mean price in the next 4 steps − its price now) / F",
    "price_later": "2 × (a level's mean price in the 12 steps after those − its price now) / F",
    "price_highest": "2 × (a level's highest price in the rest of the day − its price now) / F",
    "price_lowest": "2 × (a level's lowest price in the rest of the day − its price now) / F",
    "load": "Steps of driving that the mean training day asks for in the next 8 steps / "
    "(2 × 8 × vehicles)",
    "load_later": "The same for the 8 steps after those",
    "served": "Share of the requests so far that were served, counting one more that was",
    "fleet_free": "Share of the vehicles that stand at a station",
    "fleet_charge": "Mean level of the vehicles / full level",
    "plugs": "Share of the stations that have plugs",
    "levels": "Levels in a full battery / 20",
    "charging_speed": "Levels that a step of charging adds to an empty battery / 4",
    "fare": "A step's fare, less wear / F",
    "relocation_cost": "A step's cost of relocating, with wear / F",
    "swap_cost": "Cost of a swap / 2F; −1 if swapping is off",
    "sale_cost": "Wear for each level sold / F; −1 if vehicles may not sell",
    "refill_cost": "Price of refilling a level after the day / F",
}
OWN_FEATURES = {
    "own_charge": "Its level (on arrival, if driving) / full level",
    "own_rank": "Vehicles at its station that are fuller, or as full with a lower number / C",
    "own_neighbours": "Vehicles that stand at its station / C",
    "own_requests": "Requests that leave its station now / C",
    "own_surplus": "Vehicles that its station would have left after the next step's bookings / C",
}
MOVE_FEATURES = {
    "money": "The action's profit / 10F. A swap pays for the spare's energy at this step's price",
    "steps": "Steps of driving until the vehicle is free again / 4",
    "parks": "1 if it stays at its station, or relocates in one step: these compete for its spaces",
    "in_turn": "For a request: 1 if as many requests come before it as vehicles before this one "
    "(`own_rank`), else −(the difference) / 4. For a relocation: −(vehicles without a booking that "
    "are nearer to the target, or before this one at its station) / 2C",
    "charge_after": "Level after the action / full level",
    "range_after": "(Level after the action − the levels needed to leave that station + 1) / 5",
}
VEHICLE_FEATURES, ACTION_FEATURES = FLEET_FEATURES | OWN_FEATURES, MOVE_FEATURES | STATION_FEATURES
FLEET_SIZE, SIZE = len(FLEET_FEATURES), len(VEHICLE_FEATURES)
MOVE_SIZE, BLOCK = len(MOVE_FEATURES), len(ACTION_FEATURES)

_FleetValues = values_type("_FleetValues", FLEET_FEATURES)
_OwnValues = values_type("_OwnValues", OWN_FEATURES)
_MoveValues = values_type("_MoveValues", MOVE_FEATURES)


class Output(NamedTuple):
    """(worlds, vehicles, ...) arrays to fill."""

    observation: np.ndarray
    mask: np.ndarray
    #: For each action, its request row or station, and the place that it claims.
    choices: np.ndarray
    place: np.ndarray


class Workspace(NamedTuple):
    counts: Counts
    fleet_features: np.ndarray
    #: (stations, levels + 1) how many standing vehicles come before the next one of a level.
    turn: np.ndarray
    #: (stations, stations) by target and origin: the vehicles without a booking that are nearer.
    nearer: np.ndarray


class _Move(NamedTuple):
    action: int
    station: int
    steps: int
    level: int
    money: float
    in_turn: float
    place: int
    #: 1 if the station's count of arrivals includes this very trip.
    counted: float


@lean_kernel
def observe_vehicles(
    system: System,
    usual: Usual,
    now: Present,
    served: np.ndarray,
    money_scale: float,
    work: Workspace,
    out: Output,
) -> None:
    """A station is the place of its number, and this step's requests are the places after those."""
    for world in range(len(served)):
        count_fleet(system, now, world, work.counts)
        count_bookings(usual, now, world, served[world], work.counts)
        describe_stations(system, usual, now, world, work.counts)
        _describe_fleet(system, usual, now, world, served[world], money_scale, work)
        _line_up(system, now, world, work)
        for vehicle in range(len(system.home)):
            _describe_vehicle(system, usual, now, world, vehicle, money_scale, work, out)


@inline_kernel
def _mean_price(prices: np.ndarray, start: int, count: int) -> float:
    total = 0.0
    for step in range(start, start + count):
        total += prices[min(step, len(prices) - 1)]
    return total / count


@lean_kernel
def _describe_fleet(
    system: System,
    usual: Usual,
    now: Present,
    world: int,
    served: float,
    money_scale: float,
    work: Workspace,
) -> None:
    terms, prices, counts = system.terms, now.price_per_kwh[world], work.counts
    time, left = min(max(now.time, 0), len(prices) - 1), len(prices) - now.time
    price = highest = lowest = prices[time]
    for later in prices[time:]:
        highest, lowest = max(highest, later), min(lowest, later)
    free = levels = plugs = 0.0
    for station in range(len(system.parking)):
        free += counts.standing[station]
        levels += counts.levels[station]
        plugs += system.charging[station]
    per_money, full, vehicles = 1 / money_scale, len(system.charge_to) - 1, len(system.home)
    per_price = terms.kwh_per_level * per_money
    swap_cost = 0.5 * terms.swap_cost * per_money if terms.swapping else -1.0
    sale_cost = terms.wear_per_level * per_money if terms.v2g else -1.0
    values = _FleetValues(
        set_up=1.0 * (now.time < 0),
        steps_left=left / 64,
        last_steps=max(1 - left / 12, 0.0),
        very_last_steps=max(1 - left / 4, 0.0),
        price=price * per_price,
        price_soon=2 * (_mean_price(prices, time + 1, 4) - price) * per_price,
        price_later=2 * (_mean_price(prices, time + 5, 12) - price) * per_price,
        price_highest=2 * (highest - price) * per_price,
        price_lowest=2 * (lowest - price) * per_price,
        load=0.5 * usual.load[time],
        load_later=0.5 * usual.load[min(time + 8, len(prices))],
        served=served,
        fleet_free=free / vehicles,
        fleet_charge=levels / (vehicles * full),
        plugs=plugs / len(system.parking),
        levels=full / 20,
        charging_speed=system.charge_to[0] / 4,
        fare=(terms.fare_per_step - terms.wear_per_level) * per_money,
        relocation_cost=(terms.relocation_per_step + terms.wear_per_level) * per_money,
        swap_cost=swap_cost,
        sale_cost=sale_cost,
        refill_cost=terms.refill_per_level * per_money,
    )
    write_clipped(work.fleet_features, 0, values)


@lean_kernel
def _line_up(system: System, now: Present, world: int, work: Workspace) -> None:
    """Fill `turn` and `nearer`."""
    turn, counts = work.turn, work.counts
    for station in range(len(turn)):
        for level in range(turn.shape[1]):
            turn[station, level] = 0
    for vehicle in range(len(system.home)):
        if now.fleet.ready[world, vehicle] <= max(now.time, 0):
            turn[now.fleet.station[world, vehicle], now.fleet.level[world, vehicle]] += 1
    for station in range(len(turn)):
        fuller, nearer = 0, 0.0
        for level in range(turn.shape[1] - 1, -1, -1):
            turn[station, level], fuller = fuller, fuller + turn[station, level]
        for other in system.neighbours[station]:
            work.nearer[station, other] = nearer
            nearer += max(min(counts.after[0, other], counts.after[1, other]), 0.0)


@lean_kernel
def _describe_vehicle(
    system: System,
    usual: Usual,
    now: Present,
    world: int,
    vehicle: int,
    money_scale: float,
    work: Workspace,
    out: Output,
) -> None:
    terms, counts, time, full = system.terms, work.counts, now.time, len(system.charge_to) - 1
    station, level = now.fleet.station[world, vehicle], now.fleet.level[world, vehicle]
    row, per_count = out.observation[world, vehicle], 1 / (COUNT_SCALE * usual.crowd)
    scales = 1 / (MONEY_RANGE * money_scale), per_count
    for feature in range(FLEET_SIZE):
        row[feature] = work.fleet_features[feature]
    steps_to_go = max(now.fleet.ready[world, vehicle] - max(time, 0), 0)
    if steps_to_go or time == now.price_per_kwh.shape[1]:
        row[FLEET_SIZE] = level / full
        counted = 1.0 * (0 < steps_to_go <= MAX_AHEAD < WINDOW)
        move = _Move(IDLE, station, steps_to_go, level, 0.0, 0.0, NO_PLACE, counted)
        _offer(system, counts, scales, move, out, world, vehicle)
        return
    rank = work.turn[station, level]
    work.turn[station, level] += 1
    own = _OwnValues(
        own_charge=level / full,
        own_rank=rank * per_count,
        own_neighbours=counts.standing[station] * per_count,
        own_requests=counts.departing[0, station] * per_count,
        own_surplus=counts.after[1, station] * per_count,
    )
    write_clipped(row, FLEET_SIZE, own)
    move = _Move(IDLE, station, 0, level, 0.0, 0.0, station, 0.0)
    _offer(system, counts, scales, move, out, world, vehicle)
    stations = len(system.parking)
    if time < 0:
        first = min(max(station - NEIGHBOURS // 2, 0), max(stations - 1 - NEIGHBOURS, 0))
        for slot in range(min(NEIGHBOURS, stations - 1)):
            to = first + slot + (first + slot >= station)
            move = _Move(FIRST_RELOCATION + slot, to, 0, level, 0.0, -0.25, to, 0.0)
            out.choices[world, vehicle, move.action] = to
            _offer(system, counts, scales, move, out, world, vehicle)
        return

    price = now.price_per_kwh[world, time] * terms.kwh_per_level
    for action in range(CHARGE, RENT):
        after, money = system.charge_to[level], (level - system.charge_to[level]) * price
        allowed = system.charging[station] and after > level
        if action == SELL:
            after, money = level - 1, price - terms.wear_per_level
            allowed = system.charging[station] and terms.v2g and level > 0
        elif action == SWAP:
            # The last in line swap, so that no more vehicles ask than there are spares.
            after, money = full, -terms.swap_cost - full * price
            allowed = level == 0 and counts.standing[station] - rank <= counts.full_spares[station]
        if allowed:
            move = _Move(action, station, 0, after, money, 0.0, station, 0.0)
            _offer(system, counts, scales, move, out, world, vehicle)

    reach, first_of = min(level, now.price_per_kwh.shape[1] - time), now.bookings.first[world, time]
    action, first, end = RENT, first_of[station], first_of[station + 1]
    # Where there are more requests than actions, each vehicle gets those around its own rank.
    for request in range(first + min(max(rank - REQUESTS + 2, 0), max(end - first - REQUESTS, 0)), end):
        steps, to = now.bookings.requests[world, request, STEPS], now.bookings.requests[world, request, DESTINATION]
        if steps <= reach and action < FIRST_RELOCATION:
            fare, gap = steps * (terms.fare_per_step - terms.wear_per_level), request - first - rank
            counted = 1.0 * (steps <= MAX_AHEAD and is_covered(now, world, counts, request))
            in_turn, place = -0.25 * abs(gap) if gap else 1.0, stations + request - first_of[0]
            move = _Move(action, to, steps, level - steps, fare, in_turn, place, counted)
            out.choices[world, vehicle, action] = request
            _offer(system, counts, scales, move, out, world, vehicle)
            action += 1
    for slot in range(min(NEIGHBOURS, stations - 1)):
        to = system.neighbours[station, slot]
        steps = system.travel_steps[station, to]
        if steps > reach:
            break
        cost = steps * (terms.relocation_per_step + terms.wear_per_level)
        before = work.nearer[to, station] + max(rank - counts.departing[0, station], 0.0)
        in_turn, place = -0.5 * before * per_count, to if steps == 1 else NO_PLACE
        move = _Move(FIRST_RELOCATION + slot, to, steps, level - steps, -cost, in_turn, place, 0.0)
        out.choices[world, vehicle, move.action] = to
        _offer(system, counts, scales, move, out, world, vehicle)


@inline_kernel
def _offer(
    system: System,
    counts: Counts,
    scales: tuple[float, float],
    move: _Move,
    out: Output,
    world: int,
    vehicle: int,
) -> None:
    """Allow an action, and write its features."""
    (per_money, per_count), start = scales, SIZE + BLOCK * move.action
    row = out.observation[world, vehicle]
    out.mask[world, vehicle, move.action] = True
    out.place[world, vehicle, move.action] = move.place
    values = _MoveValues(
        money=move.money * per_money,
        steps=0.25 * move.steps,
        parks=1.0 * (move.place == move.station),
        in_turn=move.in_turn,
        charge_after=move.level / (len(system.charge_to) - 1),
        range_after=0.2 * (move.level - system.exit_steps[move.station] + 1),
    )
    write_clipped(row, start, values)
    there = counts.features[min(max(move.steps, 1), MAX_AHEAD) - 1, move.station]
    for feature in range(BLOCK - MOVE_SIZE):
        row[np.uint64(start + MOVE_SIZE + feature)] = there[feature]
    row[start + MOVE_SIZE + ARRIVALS] = clipped(there[ARRIVALS] - move.counted * per_count)
