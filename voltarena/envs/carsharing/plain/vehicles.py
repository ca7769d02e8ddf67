"""What a vehicle observes without hints. Every feature is clipped to [-1, 1].

F is `money_scale`, a step's fare or a level's highest price if that is more. C is 6 vehicles, or a
multiple of that where there are many for each station.
"""

from typing import NamedTuple

import numpy as np

from voltarena.envs.carsharing.parts.system import System
from voltarena.envs.carsharing.plain.moves import (
    list_relocations,
    list_requests,
    list_starts,
    list_stays,
    set_move,
)
from voltarena.envs.carsharing.plain.stations import (
    ARRIVALS,
    COUNT_SCALE,
    MAX_AHEAD,
    MAX_LENGTH,
    SPARES,
    STANDING_CHARGE,
    STATION_FEATURES,
    STRANDED,
    Counts,
    Usual,
    count_bookings,
    count_fleet,
    describe_stations,
)
from voltarena.envs.carsharing.state import IDLE, Fleet, Present
from voltarena.envs.compile import inline_kernel, lean_kernel
from voltarena.envs.features import clipped, values_type, write_clipped
from voltarena.envs.policy import NO_PLACE
from voltarena.envs.world import MONEY_RANGE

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
    "empty_after": "1 if that level is 0, and a half if it is 1",
    "longest_within": "Steps of the longest booking there in the step of arrival that this level "
    "allows / 4",
    "ends_at_spares": "1 if one of those bookings takes exactly this level, and ends at spares",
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
    #: A `MOVE` for each allowed action of one episode.
    moves: np.ndarray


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
    """A station is the place of its number, and this step's requests are the places after those.

    `served` (worlds, requests) says which requests were served.
    """
    for world in range(len(served)):
        asked, total = now.bookings.first[world, now.time - 1, -1] if now.time > 0 else 0, 0
        for row in range(served.shape[1]):
            total += served[world, row]
        share = (total + 1) / (asked + 1)
        count_fleet(system, now, world, work.counts)
        count_bookings(usual, now, world, share, work.counts)
        describe_stations(system, usual, now, world, work.counts)
        _describe_fleet(system, usual, now, world, share, money_scale, work)
        _line_up(system, now, world, work)
        count = _list_moves(system, usual, now, world, work, out)
        _write_moves(
            system, usual, now.fleet, world, money_scale, work.counts, work.moves[:count], out
        )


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
def _list_moves(
    system: System, usual: Usual, now: Present, world: int, work: Workspace, out: Output
) -> int:
    """Write the vehicles' own features, fill `work.moves`, and return their number."""
    counts, fleet, time, count = work.counts, now.fleet, now.time, 0
    per_count, full = 1 / (COUNT_SCALE * usual.crowd), len(system.charge_to) - 1
    for vehicle in range(len(system.home)):
        station, level = fleet.station[world, vehicle], fleet.level[world, vehicle]
        row, steps = (
            out.observation[world, vehicle],
            max(fleet.ready[world, vehicle] - max(time, 0), 0),
        )
        for feature in range(len(row)):
            row[feature] = 0
        for feature in range(FLEET_SIZE):
            row[feature] = work.fleet_features[feature]
        set_move(work.moves[count], vehicle, IDLE, station, steps, level)
        count += 1
        if steps or time == now.price_per_kwh.shape[1]:
            row[FLEET_SIZE] = level / full
            work.moves[count - 1].place = NO_PLACE
            work.moves[count - 1].counted = 0 < steps <= MAX_AHEAD
            continue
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
        who = vehicle, station, level, rank
        if time < 0:
            count = list_starts(len(system.parking), who, work.moves, count)
        else:
            count = list_stays(
                system, now.price_per_kwh[world, time], counts, who, work.moves, count
            )
            count = list_requests(system, now, world, counts, who, work.moves, count)
            count = list_relocations(
                system,
                now.price_per_kwh.shape[1] - time,
                per_count,
                counts,
                work.nearer,
                who,
                work.moves,
                count,
            )
    return count


@lean_kernel
def _write_moves(
    system: System,
    usual: Usual,
    fleet: Fleet,
    world: int,
    money_scale: float,
    counts: Counts,
    moves: np.ndarray,
    out: Output,
) -> None:
    per_money, per_level = 1 / (MONEY_RANGE * money_scale), 1 / (len(system.charge_to) - 1)
    per_count, observation = 1 / (COUNT_SCALE * usual.crowd), out.observation[world]
    mask, place, choices = out.mask[world], out.place[world], out.choices[world]
    for move in moves:
        vehicle, action, start = move.vehicle, move.action, SIZE + BLOCK * move.action
        mask[vehicle, action], place[vehicle, action] = True, move.place
        row, choices[vehicle, action] = observation[vehicle], move.choice
        ahead = np.uint32(min(max(move.steps, 1), MAX_AHEAD))
        level: int = min(np.int64(move.level), MAX_LENGTH - 1)  # type: ignore[assignment]
        lengths, within = counts.lengths[ahead, move.station, 0] & ((2 << level) - 1), 0
        while lengths > 1:
            lengths, within = lengths >> 1, within + 1
        values = _MoveValues(
            money=move.money * per_money,
            steps=0.25 * move.steps,
            parks=1.0 * (move.place == move.station),
            in_turn=1.0 * move.in_turn,
            charge_after=move.level * per_level,
            range_after=0.2 * (move.level - system.exit_steps[move.station] + 1),
            empty_after=max(1 - 0.5 * level, 0.0),
            longest_within=0.25 * within,
            ends_at_spares=1.0 * (counts.lengths[ahead, move.station, 1] >> level & 1),
        )
        write_clipped(row, start, values)
        there = counts.features[np.uint32(ahead - 1), move.station]
        for feature in range(BLOCK - MOVE_SIZE):
            row[np.uint64(start + MOVE_SIZE + feature)] = there[feature]
        if move.counted:
            row[start + MOVE_SIZE + ARRIVALS] = clipped(there[ARRIVALS] - per_count)
        if move.station == fleet.station[world, vehicle]:
            _leave_out(
                system, counts, move.station, fleet.level[world, vehicle], row[start + MOVE_SIZE :]
            )


@inline_kernel
def _leave_out(
    system: System, counts: Counts, station: int, level: int, features: np.ndarray
) -> None:
    """Take a vehicle of this level out of its own station's features."""
    others, stranded = max(counts.bound_for[station] - 1, 1.0), level < system.exit_steps[station]
    features[STANDING_CHARGE] = (counts.levels[station] - level) / (
        others * (len(system.charge_to) - 1)
    )
    features[STRANDED] = clipped(
        (counts.stranded[station] - stranded) / max(system.parking[station], 1)
    )
    if level <= 1 and features[SPARES] > -1:
        features[SPARES] = clipped(features[SPARES] + 0.25)
