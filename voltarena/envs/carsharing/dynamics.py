"""One step of a day, compiled. Every move that it makes is an arc of Yang et al.'s network."""

from typing import NamedTuple

import numpy as np

from voltarena.envs.carsharing.instance import DESTINATION, STEPS
from voltarena.envs.carsharing.parts.system import System
from voltarena.envs.carsharing.state import (
    BATTERIES,
    CHARGE,
    DEPRECIATION,
    DIVERTED,
    FARES,
    FINES,
    FIRST_SPARE_COLUMN,
    IDLE,
    OVERFLOW,
    REFILL,
    REFUSED,
    RELOCATE,
    RELOCATION,
    RENT,
    SELL,
    SPARE_LEVELS_BOUGHT,
    SPARE_PURCHASES,
    SPARE_SALES,
    STOCK,
    SWAP,
    SWAPS,
    UPGRADES,
    VACANT,
    VEHICLE_LEVELS_BOUGHT,
    VEHICLE_PURCHASES,
    VEHICLE_SALES,
    WEAR,
    Bookings,
    Command,
    Fleet,
    Ledger,
)
from voltarena.envs.compile import inline_kernel, kernel, lean_kernel


class Scratch(NamedTuple):
    """Working space for one episode's step."""

    #: The vehicles that are at a station, in priority order; -1 once a vehicle is dealt with.
    waiting: np.ndarray
    #: (stations,) vehicles parked in this step.
    parked: np.ndarray
    #: (stations,) vehicles that are there or on their way.
    expected: np.ndarray
    #: (lockers,) whether the spare is being swapped.
    swapped: np.ndarray


@lean_kernel
def set_up(
    system: System,
    fleet: Fleet,
    ledger: Ledger,
    lottery: np.ndarray,
    command: Command,
    room: np.ndarray,
) -> None:
    """Place the fleet and stock the lockers. A station that stocks any is thereby upgraded.

    `room` (stations,) is working space.
    """
    terms, stations, vehicles = system.terms, len(system.parking), len(system.home)
    for world in range(len(lottery)):
        for station in range(stations):
            room[station] = system.parking[station]
        # Vehicles that chose a station go first, then those that take their default one.
        for choosers in (True, False):
            for vehicle in lottery[world]:
                station = command.target[world, vehicle]
                chose = command.activity[world, vehicle] == RELOCATE and station < stations
                if chose != choosers:
                    continue
                wanted = station = station if chose else system.home[vehicle]
                rank = 0
                while room[station] == 0:
                    station = system.neighbours[wanted, rank]
                    rank += 1
                room[station] -= 1
                fleet.station[world, vehicle] = station
                _record(ledger, world, vehicle, DEPRECIATION, -terms.vehicle_cost)
        for station in range(stations):
            stock = 0
            for locker in range(system.first_locker[station], system.first_locker[station + 1]):
                if command.spare[world, locker] == STOCK:
                    fleet.spare_level[world, locker] = len(system.charge_to) - 1
                    stock += 1
            if stock:
                _record(ledger, world, vehicles + station, BATTERIES, -stock * terms.battery_cost)
                _record(ledger, world, vehicles + station, UPGRADES, -terms.upgrade_cost)


@kernel
def advance(
    system: System,
    fleet: Fleet,
    ledger: Ledger,
    bookings: Bookings,
    price_per_kwh: np.ndarray,
    lottery: np.ndarray,
    command: Command,
    time: int,
) -> None:
    """Play the step from `time` on: departures, then parking, then the spare batteries."""
    stations, vehicles = len(system.parking), len(system.home)
    scratch = Scratch(
        np.empty(vehicles, np.int64),
        np.empty(stations, np.int64),
        np.empty(stations, np.int64),
        np.empty(system.first_locker[-1], np.bool_),
    )
    for world in range(len(lottery)):
        price = price_per_kwh[world, time] * system.terms.kwh_per_level
        for turn in range(vehicles):
            # The order reverses each step, so of any two vehicles each is first half of the time.
            vehicle = lottery[world, vehicles - 1 - turn if time % 2 else turn]
            scratch.waiting[turn] = vehicle if fleet.ready[world, vehicle] <= time else -1
        _depart(system, fleet, ledger, bookings, command, scratch, world, time)
        _park(system, fleet, ledger, command, scratch, world, time, price)
        _run_spares(system, fleet, ledger, command, scratch, world, time, price)
        for vehicle in range(vehicles):
            ledger.log[world, time, fleet.activity[world, vehicle]] += 1


@lean_kernel
def reveal(hidden: Bookings, known: Bookings, start: int, stop: int) -> None:
    """Make visible the requests that depart from instant `start` to just before `stop`."""
    for world in range(len(hidden.first)):
        for time in range(start, stop):
            for station in range(hidden.first.shape[2]):
                known.first[world, time, station] = hidden.first[world, time, station]
            for row in range(hidden.first[world, time, 0], hidden.first[world, time, -1]):
                for column in range(4):
                    known.requests[world, row, column] = hidden.requests[world, row, column]


def pay_for_refill(system: System, fleet: Fleet, ledger: Ledger) -> None:
    """At the end of the day, pay for refilling every battery."""
    vehicles = len(system.home)
    missing = np.zeros_like(ledger.earnings)
    missing[:, :vehicles] = system.full - fleet.level
    spares = np.where(fleet.spare_level == VACANT, 0, system.full - fleet.spare_level)
    np.add.at(missing.T, vehicles + system.locker_station, spares.T)
    ledger.earnings[:] -= missing * system.terms.refill_per_level
    ledger.accounts[:, REFILL] -= missing.sum(axis=1) * system.terms.refill_per_level


@inline_kernel
def _record(ledger: Ledger, world: int, earner: int, account: int, amount: float) -> None:
    ledger.accounts[world, account] += amount
    ledger.earnings[world, earner] += amount


@inline_kernel
def _drive(
    fleet: Fleet, ledger: Ledger, world: int, vehicle: int, to: int, steps: int, time: int
) -> None:
    ledger.departure[world, vehicle, 0] = fleet.station[world, vehicle]
    ledger.departure[world, vehicle, 1] = time
    fleet.station[world, vehicle] = to
    fleet.ready[world, vehicle] = time + steps
    fleet.level[world, vehicle] -= steps


@lean_kernel
def _depart(
    system: System,
    fleet: Fleet,
    ledger: Ledger,
    bookings: Bookings,
    command: Command,
    scratch: Scratch,
    world: int,
    time: int,
) -> None:
    """Start rentals and relocations. A vehicle whose trip is refused stays where it is."""
    terms = system.terms
    for turn, vehicle in enumerate(scratch.waiting):
        if vehicle < 0 or command.activity[world, vehicle] < RENT:
            continue
        station, target = fleet.station[world, vehicle], command.target[world, vehicle]
        activity, to, steps = command.activity[world, vehicle], target, 0
        if activity == RELOCATE:
            if target < len(system.parking) and target != station:
                steps = system.travel_steps[station, target]
        elif (
            bookings.first[world, time, station] <= target
            and target < bookings.first[world, time, station + 1]
            and not ledger.served[world, target]
        ):
            to = bookings.requests[world, target, DESTINATION]
            steps = bookings.requests[world, target, STEPS]
        if not 0 < steps <= min(fleet.level[world, vehicle], ledger.log.shape[1] - time):
            ledger.log[world, time, REFUSED] += 1
            continue
        if activity == RENT:
            ledger.served[world, target] = True
            _record(ledger, world, vehicle, FARES, steps * terms.fare_per_step)
        else:
            _record(ledger, world, vehicle, RELOCATION, -steps * terms.relocation_per_step)
        _record(ledger, world, vehicle, WEAR, -steps * terms.wear_per_level)
        _drive(fleet, ledger, world, vehicle, to, steps, time)
        fleet.activity[world, vehicle] = activity
        scratch.waiting[turn] = -1


@lean_kernel
def _park(
    system: System,
    fleet: Fleet,
    ledger: Ledger,
    command: Command,
    scratch: Scratch,
    world: int,
    time: int,
    price: float,
) -> None:
    """Give spaces to vehicles that cannot leave, then to those already parked, then to arrivals."""
    terms, steps_left = system.terms, ledger.log.shape[1] - time
    scratch.parked[:] = 0
    scratch.expected[:] = 0
    scratch.swapped[:] = False
    for vehicle in range(len(system.home)):
        scratch.expected[fleet.station[world, vehicle]] += 1
    for priority in range(3):
        for turn, vehicle in enumerate(scratch.waiting):
            if vehicle < 0:
                continue
            station, level = fleet.station[world, vehicle], fleet.level[world, vehicle]
            reach = min(level, steps_left)
            stuck = reach < system.exit_steps[station]
            if priority != (0 if stuck else 1 if fleet.activity[world, vehicle] < RENT else 2):
                continue
            scratch.waiting[turn] = -1
            activity = command.activity[world, vehicle]
            if scratch.parked[station] < system.parking[station]:
                scratch.parked[station] += 1
                if activity == SWAP and level == 0 and terms.swapping:
                    activity = _swap(system, fleet, ledger, command, scratch, world, vehicle, price)
                elif activity == CHARGE and system.charging[station]:
                    gained = system.charge_to[level] - level
                    fleet.level[world, vehicle] += gained
                    ledger.log[world, time, VEHICLE_LEVELS_BOUGHT] += gained
                    _record(ledger, world, vehicle, VEHICLE_PURCHASES, -gained * price)
                    activity = CHARGE if gained else IDLE
                elif activity == SELL and system.charging[station] and terms.v2g and level > 0:
                    fleet.level[world, vehicle] -= 1
                    _record(ledger, world, vehicle, VEHICLE_SALES, price)
                    _record(ledger, world, vehicle, WEAR, -terms.wear_per_level)
                else:
                    activity = IDLE
                if activity == IDLE and IDLE < command.activity[world, vehicle] < RENT:
                    ledger.log[world, time, REFUSED] += 1
            elif stuck:
                activity = OVERFLOW
                _record(ledger, world, vehicle, FINES, -terms.overflow_fine)
            else:
                activity = RELOCATE
                to = _diversion_target(system, scratch.expected, station, reach)
                steps = system.travel_steps[station, to]
                scratch.expected[station] -= 1
                scratch.expected[to] += 1
                ledger.log[world, time, DIVERTED] += 1
                _record(ledger, world, vehicle, RELOCATION, -steps * terms.relocation_per_step)
                _record(ledger, world, vehicle, WEAR, -steps * terms.wear_per_level)
                _drive(fleet, ledger, world, vehicle, to, steps, time)
            fleet.activity[world, vehicle] = activity


@lean_kernel
def _diversion_target(system: System, expected: np.ndarray, station: int, reach: int) -> int:
    """Where to send a vehicle from a full station: the least overfull one within `reach` steps.

    Ties go to the nearest, avoiding any where the vehicle would arrive empty and find no plug.
    """
    best, min_penalty = -1, np.inf
    for other in system.neighbours[station]:
        steps = system.travel_steps[station, other]
        if steps > reach:
            break
        crowding = max(expected[other] + 1 - system.parking[other], 0)
        penalty = crowding + (0.5 if steps == reach and not system.charging[other] else 0.0)
        if penalty < min_penalty:
            best, min_penalty = other, penalty
    return best


@lean_kernel
def _swap(
    system: System,
    fleet: Fleet,
    ledger: Ledger,
    command: Command,
    scratch: Scratch,
    world: int,
    vehicle: int,
    price: float,
) -> int:
    """Exchange an empty battery for a full spare. Returns SWAP, or IDLE if there is none.

    Spares commanded to SWAP are taken first, and those commanded to SELL last.
    """
    station, full = fleet.station[world, vehicle], len(system.charge_to) - 1
    chosen, best_rank = -1, 3
    for locker in range(system.first_locker[station], system.first_locker[station + 1]):
        wanted = command.spare[world, locker]
        rank = 0 if wanted == SWAP else 2 if wanted == SELL else 1
        if fleet.spare_level[world, locker] == full and rank < best_rank:
            chosen, best_rank = locker, rank
    if chosen < 0:
        return IDLE
    scratch.swapped[chosen] = True
    fleet.spare_level[world, chosen] = 0
    fleet.level[world, vehicle] = full
    _record(ledger, world, vehicle, SWAPS, -system.terms.swap_cost)
    # The vehicle pays the station for the energy, or it could live off selling swapped batteries.
    ledger.earnings[world, vehicle] -= full * price
    ledger.earnings[world, len(system.home) + station] += full * price
    return SWAP


@lean_kernel
def _run_spares(
    system: System,
    fleet: Fleet,
    ledger: Ledger,
    command: Command,
    scratch: Scratch,
    world: int,
    time: int,
    price: float,
) -> None:
    for station in range(len(system.parking)):
        operator, plugged = len(system.home) + station, system.charging[station]
        for locker in range(system.first_locker[station], system.first_locker[station + 1]):
            level, activity = fleet.spare_level[world, locker], command.spare[world, locker]
            if level == VACANT:
                continue
            if scratch.swapped[locker]:
                activity = SWAP
            elif activity == CHARGE and plugged and system.charge_to[level] > level:
                gained = system.charge_to[level] - level
                fleet.spare_level[world, locker] += gained
                ledger.log[world, time, SPARE_LEVELS_BOUGHT] += gained
                _record(ledger, world, operator, SPARE_PURCHASES, -gained * price)
            elif activity == SELL and plugged and system.terms.b2g and level > 0:
                fleet.spare_level[world, locker] -= 1
                _record(ledger, world, operator, SPARE_SALES, price)
                _record(ledger, world, operator, WEAR, -system.terms.wear_per_level)
            else:
                activity = IDLE
            ledger.log[world, time, FIRST_SPARE_COLUMN + activity] += 1
