"""A standing vehicle's allowed actions. Each `list_` function appends to `moves` after `count`."""

from typing import Any

import numpy as np

from voltarena.envs.carsharing.instance import DESTINATION, STEPS
from voltarena.envs.carsharing.parts.system import System
from voltarena.envs.carsharing.plain.stations import MAX_AHEAD, NEIGHBOURS, Counts, is_covered
from voltarena.envs.carsharing.state import CHARGE, RENT, SELL, SWAP, Present
from voltarena.envs.compile import inline_kernel
from voltarena.envs.policy import NO_PLACE

#: After idle, charge, sell and swap come this many requests, then a relocation to each neighbour.
REQUESTS = 8
FIRST_RELOCATION = RENT + REQUESTS
#: Only this many nearest stations are offered if they are more than a step away.
FAR_NEIGHBOURS = 3

#: An allowed action. `counted` is 1 if its station's arrivals include this very trip.
MOVE = np.dtype(
    [(name, "u4") for name in ("vehicle", "action", "station", "steps", "level")]
    + [("place", "i4"), ("choice", "i4"), ("money", "f4"), ("in_turn", "f4"), ("counted", "f4")]
)


@inline_kernel
def set_move(move: Any, vehicle: int, action: int, station: int, steps: int, level: int) -> None:
    """A move without money that takes a space, unless it takes more than a step."""
    move.vehicle, move.action, move.station, move.steps, move.level = (
        vehicle,
        action,
        station,
        steps,
        level,
    )
    move.place, move.choice = station if steps <= 1 else NO_PLACE, station
    move.money = move.in_turn = move.counted = 0


#: A vehicle, its station, its level and its rank there.
_Who = tuple[int, int, int, int]


@inline_kernel
def list_starts(stations: int, who: _Who, moves: np.ndarray, count: int) -> int:
    vehicle, station, level, _ = who
    first = min(max(station - NEIGHBOURS // 2, 0), max(stations - 1 - NEIGHBOURS, 0))
    for slot in range(min(NEIGHBOURS, stations - 1)):
        to = first + slot + (first + slot >= station)
        set_move(moves[count], vehicle, FIRST_RELOCATION + slot, to, 0, level)
        moves[count].in_turn, count = -0.25, count + 1
    return count


@inline_kernel
def list_stays(
    system: System, price_per_kwh: float, counts: Counts, who: _Who, moves: np.ndarray, count: int
) -> int:
    (vehicle, station, level, rank), terms = who, system.terms
    price, charged = price_per_kwh * terms.kwh_per_level, system.charge_to[level]
    if system.charging[station] and charged > level:
        set_move(moves[count], vehicle, CHARGE, station, 0, charged)
        moves[count].money, count = (level - charged) * price, count + 1
    if system.charging[station] and terms.v2g and level > 0:
        set_move(moves[count], vehicle, SELL, station, 0, level - 1)
        moves[count].money, count = price - terms.wear_per_level, count + 1
    # The last in line may swap, so that no more vehicles ask than there are spares.
    if level == 0 and counts.standing[station] - rank <= counts.full_spares[station]:
        full = len(system.charge_to) - 1
        set_move(moves[count], vehicle, SWAP, station, 0, full)
        moves[count].money, count = -terms.swap_cost - full * price, count + 1
    return count


@inline_kernel
def list_requests(
    system: System,
    now: Present,
    world: int,
    counts: Counts,
    who: _Who,
    moves: np.ndarray,
    count: int,
) -> int:
    (vehicle, station, level, rank), terms, action = who, system.terms, RENT
    first_of, requests = now.bookings.first[world, now.time], now.bookings.requests[world]
    first, end = first_of[station], first_of[station + 1]
    # Where there are more requests than actions, each vehicle gets those around its own rank.
    skipped = min(max(rank - REQUESTS + 2, 0), max(end - first - REQUESTS, 0))
    for row in range(first + skipped, end):
        steps, gap = requests[row, STEPS], row - first - rank
        if steps <= min(level, now.price_per_kwh.shape[1] - now.time) and action < FIRST_RELOCATION:
            move = moves[count]
            set_move(move, vehicle, action, requests[row, DESTINATION], steps, level - steps)
            move.place, move.choice = len(system.parking) + row - first_of[0], row
            move.money = steps * (terms.fare_per_step - terms.wear_per_level)
            move.in_turn = -0.25 * abs(gap) if gap else 1.0
            move.counted = steps <= MAX_AHEAD and is_covered(now, world, counts, row)
            action, count = action + 1, count + 1
    return count


@inline_kernel
def list_relocations(
    system: System,
    steps_left: int,
    per_count: float,
    counts: Counts,
    nearer: np.ndarray,
    who: _Who,
    moves: np.ndarray,
    count: int,
) -> int:
    (vehicle, station, level, rank), terms = who, system.terms
    reach, before = min(level, steps_left), max(rank - counts.departing[0, station], 0.0)
    for slot in range(min(NEIGHBOURS, system.neighbours.shape[1])):
        to, move = system.neighbours[station, slot], moves[count]
        steps = system.travel_steps[station, to]
        if steps > (reach if slot < FAR_NEIGHBOURS else min(reach, 1)):
            break
        set_move(move, vehicle, FIRST_RELOCATION + slot, to, steps, level - steps)
        move.money = -steps * (terms.relocation_per_step + terms.wear_per_level)
        move.in_turn, count = -0.5 * (nearer[to, station] + before) * per_count, count + 1
    return count
