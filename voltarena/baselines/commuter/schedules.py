"""One driver's cheapest charging schedule, by dynamic programming over hours and energy levels.

The planner and a selfish driver solve the same problem, with different `STATION_COSTS`. Energy here
is in *levels*: whole multiples of the scenario's `energy_step_kwh`.
"""

from typing import Any, NamedTuple

import numpy as np

from voltarena.envs.commuter.parts.charging import urgency
from voltarena.envs.commuter.state import NO_STATION, OUTSIDE, QUEUE, Command, Rules
from voltarena.envs.commuter.world import Commuter
from voltarena.envs.compile import inline_kernel, lean_kernel

NO_SESSION = -1
MAX_STAY_HOURS = 24
#: Kernels are given about this many driver-hours a call, so that Ctrl-C works between calls.
DRIVER_HOURS_PER_CALL = 200_000

#: What charging at one station in one hour costs a driver, and whether it is possible.
STATION_COSTS = np.dtype(
    [
        ("slot_cost", "f8"),  # of holding a slot in this hour
        ("cost_per_kwh", "f8"),  # of energy drawn in this hour
        ("room_kw", "f8"),  # what the station has to spare in this hour
        ("overload_cost", "f8"),  # of drawing more than that; infinite where it is forbidden
        ("price_per_kwh", "f8"),  # of all the energy of a session requested in this hour
        ("plugs_at", "i8"),  # when a request made in this hour is served
    ]
)

#: The hours in which a driver may ask to charge, and the trip that follows them.
PLANNED_STAY = np.dtype([("arrives_at", "i8"), ("leaves_at", "i8"), ("trip_kwh", "f8")])

#: What a driver does in one stay. A schedule is an array of them, (drivers, stays).
SESSION = np.dtype([("option", "i4"), ("station", "i4"), ("hour", "i4"), ("kwh", "f4")])


class ChargingProblem(NamedTuple):
    """The data of one episode that no decision changes."""

    #: A car begins with `energy_kwh` at its `home_spot`, and pays for ending below `start_kwh`.
    cars: np.ndarray
    #: (drivers, stays) `PLANNED_STAY`
    stays: np.ndarray
    stations: np.ndarray
    options: np.ndarray
    rules: Rules
    step_kwh: float
    #: Where trips are only expected: each takes up to this much more or less, evenly distributed.
    trip_margin_kwh: float = 0.0


class ValueTables(NamedTuple):
    """Working memory for one driver at a time. The last axis is the energy level."""

    #: The driver's cost of one parked hour.
    urgency_cost: np.ndarray
    #: (hours + 1,) the least cost from an hour to the end, for a car that is not plugged in.
    cost_to_go: np.ndarray
    #: (options, MAX_STAY_HOURS + 1) the same for a car that is, by hour of the current stay.
    plugged_cost_to_go: np.ndarray


def problem_of(world: Commuter, index: int = 0) -> ChargingProblem:
    state, step_kwh = world.arrays, float(world.scenario.energy_step_kwh)
    records = (state.cars[index], world.network.stations, state.options)
    cars, stations, options = (array.copy() for array in records)
    cars["energy_kwh"] = cars["start_kwh"]
    stays = np.zeros(state.stays.shape[1:], PLANNED_STAY)
    stays[["leaves_at", "trip_kwh"]] = state.stays[index][["leaves_at", "trip_kwh"]]
    stays["arrives_at"][:, 1:] = stays["leaves_at"][:, :-1] + 1
    return ChargingProblem(cars, stays, stations, options, world.rules, step_kwh)


def blank_tables(problem: ChargingProblem) -> ValueTables:
    levels = int(problem.cars["battery_kwh"].max() / problem.step_kwh) + 1
    shapes = ((), (problem.rules.hours + 1,), (problem.options.shape[1], MAX_STAY_HOURS + 1))
    return ValueTables(*(np.zeros((*shape, levels)) for shape in shapes))


def blank_schedule(problem: ChargingProblem) -> np.ndarray:
    schedule = np.zeros(problem.stays.shape, SESSION)
    schedule["option"] = NO_SESSION
    return schedule


def zero_costs(problem: ChargingProblem) -> np.ndarray:
    """(stations, hours) `STATION_COSTS` with no cost, no capacity limit and no queue."""
    costs = np.zeros((len(problem.stations), problem.rules.hours), STATION_COSTS)
    costs["room_kw"], costs["plugs_at"] = np.inf, np.arange(problem.rules.hours)
    return costs


def supply_costs(problem: ChargingProblem, wholesale_per_kwh: np.ndarray) -> np.ndarray:
    """`STATION_COSTS` with energy at what it costs society."""
    stations, costs = problem.stations[:, None], zero_costs(problem)
    wholesale = (stations["owner"] != OUTSIDE) * wholesale_per_kwh[: problem.rules.hours]
    costs["cost_per_kwh"] = stations["fee_per_kwh"] + wholesale
    return costs


def in_batches(problem: ChargingProblem, drivers: np.ndarray) -> list[np.ndarray]:
    return np.array_split(drivers, 1 + len(drivers) * problem.rules.hours // DRIVER_HOURS_PER_CALL)


def requests(schedule: np.ndarray, hours: int) -> tuple[np.ndarray, np.ndarray]:
    """The (hours, drivers) decisions and options that play a schedule."""
    decision, option = np.zeros((2, hours, len(schedule)), np.int8)
    driver, stay = np.nonzero(schedule["option"] != NO_SESSION)
    sessions = schedule[driver, stay]
    decision[sessions["hour"], driver], option[sessions["hour"], driver] = QUEUE, sessions["option"]
    return decision, option


def commands_for(
    problem: ChargingProblem, schedule: np.ndarray, price_per_kwh: np.ndarray
) -> Command:
    """An episode's commands, hour by hour, with (hours, 1) or (hours, stations) prices."""
    prices = price_per_kwh + np.zeros(len(problem.stations))
    return Command(*requests(schedule, problem.rules.hours), prices)


@inline_kernel
def spot_of(car: Any, stay: int) -> int:
    return car.work_spot if stay % 2 else car.home_spot


@inline_kernel
def after_trip(level: int, trip_kwh: float, problem: ChargingProblem) -> tuple[float, int]:
    """The expected cost of running empty, and the level on arrival."""
    rules, step_kwh, margin_kwh = problem.rules, problem.step_kwh, problem.trip_margin_kwh
    left = level - int(trip_kwh / step_kwh)
    if left < 0:
        return rules.stranding_cost - rules.shortfall_per_kwh * left * step_kwh, 0
    if trip_kwh > 0 and left * step_kwh < margin_kwh:
        return rules.stranding_cost * (1 - left * step_kwh / margin_kwh) / 2, left
    return 0.0, left


@lean_kernel
def fill_tables(
    problem: ChargingProblem, costs: np.ndarray, driver: int, tables: ValueTables
) -> float:
    """Backward induction from the final shortfall. Returns the driver's least cost."""
    car = problem.cars[driver]
    stays = problem.stays[driver]
    rules = problem.rules
    step_kwh = problem.step_kwh
    urgency_cost, cost_to_go = tables.urgency_cost, tables.cost_to_go
    full = int(car.battery_kwh / step_kwh)
    for level in range(full + 1):
        level_urgency = urgency(level / full, car.threshold_share, rules.urgency_steepness)
        urgency_cost[level] = car.urgency_cost_per_hour * level_urgency
        cost_to_go[-1, level] = rules.shortfall_per_kwh * max(car.start_kwh - level * step_kwh, 0.0)
    for stay in range(len(stays) - 1, -1, -1):
        leaves_at = stays[stay].leaves_at
        if leaves_at < rules.hours:
            for level in range(full + 1):
                cost, left = after_trip(level, stays[stay].trip_kwh, problem)
                cost_to_go[leaves_at, level] = cost + cost_to_go[leaves_at + 1, left]
        _fill_stay(problem, costs, driver, stay, tables)
    return cost_to_go[stays[0].arrives_at, int(car.energy_kwh / step_kwh)]


@lean_kernel
def _fill_stay(
    problem: ChargingProblem, costs: np.ndarray, driver: int, stay: int, tables: ValueTables
) -> None:
    car, stays, step_kwh = problem.cars[driver], problem.stays[driver], problem.step_kwh
    options, stations = problem.options[spot_of(car, stay)], problem.stations
    urgency_cost, cost_to_go, plugged_cost_to_go = tables
    first, leaves_at = stays[stay].arrives_at, stays[stay].leaves_at
    full, time_cost = int(car.battery_kwh / step_kwh), car.time_cost_per_hour
    for rank in range(len(options)):
        for level in range(full + 1):
            plugged_cost_to_go[rank, leaves_at - first, level] = cost_to_go[leaves_at, level]
    for hour in range(leaves_at - 1, first - 1, -1):
        unplugged_now, unplugged_next = cost_to_go[hour], cost_to_go[hour + 1]
        for level in range(full + 1):
            unplugged_now[level] = urgency_cost[level] + unplugged_next[level]
        for rank in range(len(options)):
            option = options[rank]
            if option.station == NO_STATION:
                break
            hourly, power_kw = costs[option.station, hour], stations[option.station].power_kw
            rate = int(power_kw / step_kwh)
            per_level = step_kwh * (hourly.cost_per_kwh + time_cost / power_kw)
            plugged_now = plugged_cost_to_go[rank, hour - first]
            plugged_next = plugged_cost_to_go[rank, hour + 1 - first, rate:]
            room, overload = hourly.room_kw / step_kwh, hourly.overload_cost
            hour_cost = hourly.slot_cost + per_level * rate + (overload if rate > room else 0.0)
            for level in range(full - rate):
                plugged_now[level] = urgency_cost[level] + hour_cost + plugged_next[level]
            finish = hourly.slot_cost + unplugged_next[full]
            for level in range(max(full - rate, 0), full):
                last = per_level * (full - level) + (overload if full - level > room else 0.0)
                plugged_now[level] = urgency_cost[level] + finish + last

            if hourly.plugs_at >= leaves_at:
                continue
            served, wait = plugged_cost_to_go[rank, hourly.plugs_at - first], hourly.plugs_at - hour
            access = problem.rules.session_cost + car.distance_cost_per_km * option.km
            if wait == 0 and hourly.price_per_kwh == 0:  # the planner's case, kept short for speed
                for level in range(full):
                    unplugged_now[level] = min(unplugged_now[level], access + served[level])
                continue
            max_gain, price = rate * (leaves_at - hourly.plugs_at), hourly.price_per_kwh * step_kwh
            for level in range(full):
                cost = (
                    access
                    + wait * (urgency_cost[level] + time_cost)
                    + price * min(full - level, max_gain)
                )
                unplugged_now[level] = min(unplugged_now[level], cost + served[level])


@lean_kernel
def session_outcome(
    problem: ChargingProblem,
    costs: np.ndarray,
    urgency_cost: np.ndarray,
    driver: int,
    stay: int,
    level: int,
    rank: int,
    hour: int,
) -> tuple[float, int]:
    """The cost from a request until the car leaves (infinite if impossible), and its level then."""
    car = problem.cars[driver]
    leaves_at = problem.stays[driver, stay].leaves_at
    step_kwh = problem.step_kwh
    option, full = problem.options[spot_of(car, stay), rank], int(car.battery_kwh / step_kwh)
    if option.station == NO_STATION or level == full:
        return np.inf, level
    at_request, power_kw = costs[option.station, hour], problem.stations[option.station].power_kw
    if at_request.plugs_at >= leaves_at:
        return np.inf, level
    cost = problem.rules.session_cost + car.distance_cost_per_km * option.km
    cost += (at_request.plugs_at - hour) * (urgency_cost[level] + car.time_cost_per_hour)
    for now in range(at_request.plugs_at, leaves_at):
        if level == full:
            return cost + (leaves_at - now) * urgency_cost[full], level
        hourly, kwh = costs[option.station, now], min(power_kw, (full - level) * step_kwh)
        cost += hourly.overload_cost if kwh > hourly.room_kw else 0.0
        per_kwh = at_request.price_per_kwh + hourly.cost_per_kwh + car.time_cost_per_hour / power_kw
        cost += urgency_cost[level] + hourly.slot_cost + kwh * per_kwh
        level += int(kwh / step_kwh)
    return cost, level


@lean_kernel
def cheapest_schedule(
    problem: ChargingProblem,
    costs: np.ndarray,
    driver: int,
    tables: ValueTables,
    sessions: np.ndarray,
) -> float:
    """Write the driver's best `SESSION` of each stay, and return their cost."""
    least = fill_tables(problem, costs, driver, tables)
    car, stays, step_kwh = problem.cars[driver], problem.stays[driver], problem.step_kwh
    urgency_cost, cost_to_go = tables.urgency_cost, tables.cost_to_go
    level = int(car.energy_kwh / step_kwh)
    for stay in range(len(stays)):
        session, hour, leaves_at = sessions[stay], stays[stay].arrives_at, stays[stay].leaves_at
        session.option, session.station, session.hour, session.kwh = NO_SESSION, 0, 0, 0
        while (
            hour < leaves_at
            and cost_to_go[hour, level] == urgency_cost[level] + cost_to_go[hour + 1, level]
        ):
            hour += 1
        best, reached = np.inf, level
        for rank in range(problem.options.shape[1] if hour < leaves_at else 0):
            cost, end = session_outcome(
                problem, costs, urgency_cost, driver, stay, level, rank, hour
            )
            if cost + cost_to_go[leaves_at, end] < best:
                best, reached = cost + cost_to_go[leaves_at, end], end
                session.option, session.hour, session.kwh = rank, hour, (end - level) * step_kwh
                session.station = problem.options[spot_of(car, stay), rank].station
        level = after_trip(reached, stays[stay].trip_kwh, problem)[1]
    return least


@lean_kernel
def cost_of(
    problem: ChargingProblem,
    costs: np.ndarray,
    driver: int,
    urgency_cost: np.ndarray,
    sessions: np.ndarray,
) -> float:
    """What a driver's sessions cost under `costs`. `urgency_cost` must be this driver's."""
    car, stays, step_kwh = problem.cars[driver], problem.stays[driver], problem.step_kwh
    total, level = 0.0, int(car.energy_kwh / step_kwh)
    for stay in range(len(stays)):
        # Widened, or `session_outcome` would be compiled again for 32-bit numbers.
        rank, hour = sessions[stay].option + 0, sessions[stay].hour + 0
        idle_until = stays[stay].leaves_at if rank == NO_SESSION else hour
        total += (idle_until - stays[stay].arrives_at) * urgency_cost[level]
        if rank != NO_SESSION:
            cost, level = session_outcome(
                problem, costs, urgency_cost, driver, stay, level, rank, hour
            )
            total += cost
        cost, level = after_trip(level, stays[stay].trip_kwh, problem)
        total += cost
    return total + problem.rules.shortfall_per_kwh * max(car.start_kwh - level * step_kwh, 0.0)
