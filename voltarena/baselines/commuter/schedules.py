"""One driver's cheapest month of charging, by dynamic programming over hours and energy levels.

The planner and a selfish driver solve the same problem. They differ only in the `TERM` that each
station offers in each hour. Energy here is in *levels*, whole multiples of the scenario's step.
"""

from typing import Any, NamedTuple

import numpy as np

from voltarena.envs.commuter.dynamics import urgency
from voltarena.envs.commuter.state import NO_STATION, QUEUE, Command, Rules
from voltarena.envs.commuter.world import Commuter
from voltarena.envs.compile import inline_kernel, lean_kernel

NO_SESSION = -1
#: No stay is longer.
STAY_HOURS = 24
#: Kernels are given about this many driver-hours a call, so that Ctrl-C is heard between calls.
WORK_PER_CALL = 200_000

TERM = np.dtype(
    [
        ("slot_cost", "f8"),  # of holding a slot in this hour
        ("cost_per_kwh", "f8"),  # of energy drawn in this hour
        ("room_kw", "f8"),  # what the station has to spare in this hour
        ("overfill_cost", "f8"),  # of drawing more than that; infinite where it is forbidden
        ("price_per_kwh", "f8"),  # of all the energy of a session requested in this hour
        ("plugs_at", "i8"),  # when a request made in this hour is served
    ]
)

#: What a driver does in one stay. A schedule is an array of them, (drivers, stays).
SESSION = np.dtype([("option", "i4"), ("station", "i4"), ("hour", "i4"), ("kwh", "f4")])


class Month(NamedTuple):
    """What is fixed in one episode."""

    cars: np.ndarray
    stays: np.ndarray
    stations: np.ndarray
    options: np.ndarray
    rules: Rules
    step_kwh: float


class Tables(NamedTuple):
    """Working memory for one driver at a time. The last axis is the energy level."""

    #: The cost of an hour's urgency.
    unease: np.ndarray
    #: (hours + 1,) the least cost from an hour to the end, for a car that is not plugged in.
    ahead: np.ndarray
    #: (options, STAY_HOURS + 1) the same for a car that is, by hour of the stay in hand.
    plugged: np.ndarray


def month_of(world: Commuter, index: int = 0) -> Month:
    state, step_kwh = world.arrays, float(world.scenario.energy_step_kwh)
    records = (state.cars[index], state.stays[index], world.network.stations, state.options)
    cars, stays, stations, options = (array.copy() for array in records)
    return Month(cars, stays, stations, options, world.rules, step_kwh)


def blank_tables(month: Month) -> Tables:
    levels = int(month.cars["battery_kwh"].max() / month.step_kwh) + 1
    shapes = ((), (month.rules.hours + 1,), (month.options.shape[1], STAY_HOURS + 1))
    return Tables(*(np.zeros((*shape, levels)) for shape in shapes))


def blank_schedule(month: Month) -> np.ndarray:
    schedule = np.zeros(month.stays.shape, SESSION)
    schedule["option"] = NO_SESSION
    return schedule


def open_terms(month: Month) -> np.ndarray:
    """(stations, hours) terms under which all is free of charge and of queues."""
    terms = np.zeros((len(month.stations), month.rules.hours), TERM)
    terms["room_kw"], terms["plugs_at"] = np.inf, np.arange(month.rules.hours)
    return terms


def in_batches(month: Month, drivers: np.ndarray) -> list[np.ndarray]:
    return np.array_split(drivers, 1 + len(drivers) * month.rules.hours // WORK_PER_CALL)


def requests(schedule: np.ndarray, hours: int) -> tuple[np.ndarray, np.ndarray]:
    """The (hours, drivers) decisions and options that play a schedule."""
    decision, option = np.zeros((2, hours, len(schedule)), np.int8)
    driver, stay = np.nonzero(schedule["option"] != NO_SESSION)
    sessions = schedule[driver, stay]
    decision[sessions["hour"], driver], option[sessions["hour"], driver] = QUEUE, sessions["option"]
    return decision, option


def commands_for(month: Month, schedule: np.ndarray, price_per_kwh: np.ndarray) -> Command:
    """A month's commands, hour by hour, with one price posted at all stations in each."""
    prices = price_per_kwh.astype(float)[:, None].repeat(len(month.stations), axis=1)
    return Command(*requests(schedule, month.rules.hours), prices)


@inline_kernel
def arrival(stays: np.ndarray, stay: int) -> int:
    return stays[stay - 1].leaves_at + 1 if stay else 0


@inline_kernel
def spot_of(car: Any, stay: int) -> int:
    return car.work_spot if stay % 2 else car.home_spot


@inline_kernel
def after_trip(level: int, trip_kwh: float, rules: Rules, step_kwh: float) -> tuple[float, int]:
    """The cost of running empty, if any, and the level on arrival."""
    left = level - int(trip_kwh / step_kwh)
    if left < 0:
        return rules.stranding_cost - rules.shortfall_per_kwh * left * step_kwh, 0
    return 0.0, left


@lean_kernel
def fill_tables(month: Month, terms: np.ndarray, driver: int, tables: Tables) -> float:
    """Work backwards from the closing bill. Returns the driver's least cost."""
    car, stays, rules, step_kwh = (
        month.cars[driver],
        month.stays[driver],
        month.rules,
        month.step_kwh,
    )
    unease, ahead = tables.unease, tables.ahead
    full = int(car.battery_kwh / step_kwh)
    for level in range(full + 1):
        felt = urgency(level / full, car.threshold_share, rules.urgency_steepness)
        unease[level] = car.urgency_cost_per_hour * felt
        ahead[-1, level] = rules.shortfall_per_kwh * max(car.start_kwh - level * step_kwh, 0.0)
    for stay in range(len(stays) - 1, -1, -1):
        leaves_at = stays[stay].leaves_at
        if leaves_at < rules.hours:
            for level in range(full + 1):
                cost, left = after_trip(level, stays[stay].trip_kwh, rules, step_kwh)
                ahead[leaves_at, level] = cost + ahead[leaves_at + 1, left]
        _fill_stay(month, terms, driver, stay, tables)
    return ahead[0, int(car.start_kwh / step_kwh)]


@lean_kernel
def _fill_stay(month: Month, terms: np.ndarray, driver: int, stay: int, tables: Tables) -> None:
    car, stays, step_kwh = month.cars[driver], month.stays[driver], month.step_kwh
    options, stations = month.options[spot_of(car, stay)], month.stations
    unease, ahead, plugged = tables
    first, leaves_at = arrival(stays, stay), stays[stay].leaves_at
    full, time_cost = int(car.battery_kwh / step_kwh), car.time_cost_per_hour
    for rank in range(len(options)):
        for level in range(full + 1):
            plugged[rank, leaves_at - first, level] = ahead[leaves_at, level]
    for hour in range(leaves_at - 1, first - 1, -1):
        idle, then = ahead[hour], ahead[hour + 1]
        for level in range(full + 1):
            idle[level] = unease[level] + then[level]
        for rank in range(len(options)):
            option = options[rank]
            if option.station == NO_STATION:
                break
            term, power_kw = terms[option.station, hour], stations[option.station].power_kw
            rate = int(power_kw / step_kwh)
            per_level = step_kwh * (term.cost_per_kwh + time_cost / power_kw)
            busy, onward = plugged[rank, hour - first], plugged[rank, hour + 1 - first, rate:]
            room, overfill = term.room_kw / step_kwh, term.overfill_cost
            toll = term.slot_cost + per_level * rate + (overfill if rate > room else 0.0)
            for level in range(full - rate):
                busy[level] = unease[level] + toll + onward[level]
            finish = term.slot_cost + then[full]
            for level in range(max(full - rate, 0), full):
                last = per_level * (full - level) + (overfill if full - level > room else 0.0)
                busy[level] = unease[level] + finish + last

            if term.plugs_at >= leaves_at:
                continue
            served, wait = plugged[rank, term.plugs_at - first], term.plugs_at - hour
            entry = month.rules.session_cost + car.distance_cost_per_km * option.km
            if wait == 0 and term.price_per_kwh == 0:  # the planner's case, kept short for speed
                for level in range(full):
                    idle[level] = min(idle[level], entry + served[level])
                continue
            most, price = rate * (leaves_at - term.plugs_at), term.price_per_kwh * step_kwh
            for level in range(full):
                cost = entry + wait * (unease[level] + time_cost) + price * min(full - level, most)
                idle[level] = min(idle[level], cost + served[level])


@lean_kernel
def session_outcome(
    month: Month,
    terms: np.ndarray,
    unease: np.ndarray,
    driver: int,
    stay: int,
    level: int,
    rank: int,
    hour: int,
) -> tuple[float, int]:
    """The cost from a request until the car leaves (infinite if impossible), and its level then."""
    car, leaves_at, step_kwh = (
        month.cars[driver],
        month.stays[driver, stay].leaves_at,
        month.step_kwh,
    )
    option, full = month.options[spot_of(car, stay), rank], int(car.battery_kwh / step_kwh)
    if option.station == NO_STATION or level == full:
        return np.inf, level
    offer, power_kw = terms[option.station, hour], month.stations[option.station].power_kw
    if offer.plugs_at >= leaves_at:
        return np.inf, level
    cost = month.rules.session_cost + car.distance_cost_per_km * option.km
    cost += (offer.plugs_at - hour) * (unease[level] + car.time_cost_per_hour)
    for now in range(offer.plugs_at, leaves_at):
        if level == full:
            return cost + (leaves_at - now) * unease[full], level
        term, kwh = terms[option.station, now], min(power_kw, (full - level) * step_kwh)
        cost += term.overfill_cost if kwh > term.room_kw else 0.0
        per_kwh = offer.price_per_kwh + term.cost_per_kwh + car.time_cost_per_hour / power_kw
        cost += unease[level] + term.slot_cost + kwh * per_kwh
        level += int(kwh / step_kwh)
    return cost, level


@lean_kernel
def cheapest_schedule(
    month: Month, terms: np.ndarray, driver: int, tables: Tables, sessions: np.ndarray
) -> float:
    """Write the driver's best `SESSION` of each stay, and return their cost."""
    least = fill_tables(month, terms, driver, tables)
    car, stays, step_kwh = month.cars[driver], month.stays[driver], month.step_kwh
    unease, ahead = tables.unease, tables.ahead
    level = int(car.start_kwh / step_kwh)
    for stay in range(len(stays)):
        session, hour, leaves_at = sessions[stay], arrival(stays, stay), stays[stay].leaves_at
        session.option, session.station, session.hour, session.kwh = NO_SESSION, 0, 0, 0
        while hour < leaves_at and ahead[hour, level] == unease[level] + ahead[hour + 1, level]:
            hour += 1
        best, reached = np.inf, level
        for rank in range(month.options.shape[1] if hour < leaves_at else 0):
            cost, end = session_outcome(month, terms, unease, driver, stay, level, rank, hour)
            if cost + ahead[leaves_at, end] < best:
                best, reached = cost + ahead[leaves_at, end], end
                session.option, session.hour, session.kwh = rank, hour, (end - level) * step_kwh
                session.station = month.options[spot_of(car, stay), rank].station
        level = after_trip(reached, stays[stay].trip_kwh, month.rules, step_kwh)[1]
    return least


@lean_kernel
def cost_of(
    month: Month, terms: np.ndarray, driver: int, unease: np.ndarray, sessions: np.ndarray
) -> float:
    """What a driver's sessions cost under these terms. `unease` must be this driver's."""
    car, stays, step_kwh = month.cars[driver], month.stays[driver], month.step_kwh
    total, level = 0.0, int(car.start_kwh / step_kwh)
    for stay in range(len(stays)):
        # Widened, or `session_outcome` would be compiled again for 32-bit numbers.
        rank, hour = sessions[stay].option + 0, sessions[stay].hour + 0
        idle_until = stays[stay].leaves_at if rank == NO_SESSION else hour
        total += (idle_until - arrival(stays, stay)) * unease[level]
        if rank != NO_SESSION:
            cost, level = session_outcome(month, terms, unease, driver, stay, level, rank, hour)
            total += cost
        cost, level = after_trip(level, stays[stay].trip_kwh, month.rules, step_kwh)
        total += cost
    return total + month.rules.shortfall_per_kwh * max(car.start_kwh - level * step_kwh, 0.0)
