"""One hour of the commuter world (Pok et al., section 4).

A session holds a slot for whole hours and runs at full power until the battery is full or the car
leaves. A car is plugged in only if the site limit has room for it, so nobody is ever throttled.
An episode is therefore nothing but a set of sessions that fit the slots and limits, which is what
lets the planner bound every policy.
"""

import math
from typing import Any

import numpy as np

from voltarena.envs.commuter.state import (
    DEFER,
    DONE,
    DRIVING,
    FULLY_CHARGED,
    NO_STATION,
    OUTLOOK_HOURS,
    OUTSIDE,
    PARKED,
    PART_CHARGED,
    PLUGGED,
    QUEUE,
    QUEUED,
    SKIP,
    UNSERVED,
    Command,
    Rules,
    State,
)
from voltarena.envs.compile import inline_kernel, lean_kernel

#: Successive multiples of the golden ratio spread most evenly, so everyone is often early.
GOLDEN_RATIO = 0.6180339887498949
#: A driver who does not buy now is back within about this time, unless the episode ends first.
RETURN_HOURS = 48


@inline_kernel
def urgency(share: float, threshold_share: float, steepness: float) -> float:
    """Eq. 3, with the sign that makes urgency rise as charge falls."""
    return 1 / (1 + math.exp(steepness * (share - threshold_share)))


@inline_kernel
def first_in_order(hour: int, drivers: int) -> int:
    """Where in an episode's order of drivers this hour's requests start."""
    return int((hour * GOLDEN_RATIO - int(hour * GOLDEN_RATIO)) * drivers)


@inline_kernel
def is_low(car: Any) -> bool:
    return car.share < car.threshold_share


@inline_kernel
def draw_kw(car: Any, station: Any) -> float:
    return min(station.power_kw, car.battery_kwh - car.energy_kwh)


@inline_kernel
def session_kwh(car: Any, station: Any, hour: int) -> float:
    """What a session from this hour on would deliver."""
    return min(car.battery_kwh - car.energy_kwh, station.power_kw * (car.leaves_at - hour))


@inline_kernel
def has_room(car: Any, station: Any) -> bool:
    """Whether `car` would be plugged in at once."""
    return (
        not station.blocked
        and station.plugged < station.slots
        and station.load_kw + draw_kw(car, station) <= station.limit_kw
    )


@inline_kernel
def expected_wait_hours(station: Any) -> float:
    """Roughly how long a car would queue: the work ahead of it, shared among the slots."""
    is_full = station.plugged + station.queued >= station.usable_slots
    return is_full * station.backlog_hours / station.usable_slots


@inline_kernel
def supply_per_kwh(station: Any, wholesale_per_kwh: float) -> float:
    return station.fee_per_kwh + (0.0 if station.owner == OUTSIDE else wholesale_per_kwh)


@lean_kernel
def begin(state: State, rules: Rules) -> None:
    for world in range(len(state.cars)):
        for driver in range(state.cars.shape[1]):
            car = state.cars[world, driver]
            _set_energy(car, car.start_kwh, rules)
            car.spot = car.home_spot
            car.nearest = state.options[car.spot, 0].station
            _arrive(car, state.stays[world, driver, 0])


@lean_kernel
def advance(state: State, rules: Rules, command: Command, hour: int) -> None:
    for world in range(len(state.cars)):
        _take_requests(state, rules, command, world, hour)
        _turn_stations(state, command, world, hour)
        _turn_cars(state, rules, world, hour)
        _serve_queues(state, rules, world, hour + 1)


@lean_kernel
def _take_requests(state: State, rules: Rules, command: Command, world: int, hour: int) -> None:
    cars, stations, stays = state.cars[world], state.stations[world], state.stays[world]
    options, order, line = state.options, state.order[world], state.line[world]
    ledger, wholesale_per_kwh = state.ledger[world], state.wholesale_per_kwh[world]
    decisions, ranks = command.decision[world], command.option[world]
    first = first_in_order(hour, len(cars))
    for turn in range(first - len(cars), first):
        driver = order[turn]
        decision, car = decisions[driver], cars[driver]
        if decision == DEFER or car.status != PARKED:
            continue
        if decision == SKIP:
            car.status = DONE
            continue
        option = options[car.spot, ranks[driver]]
        if option.station == NO_STATION:
            continue
        station = stations[option.station]
        at_once = has_room(car, station)
        if not at_once and decision != QUEUE:
            continue
        stay = stays[driver, car.stay]
        car.station = stay.station = option.station
        car.price_per_kwh, car.station_km = station.price_per_kwh, option.km
        stay.requested_at, stay.outcome = hour, UNSERVED
        if at_once:
            _plug_in(car, station, stay, ledger, rules, hour)
            _stake(car, station, stations[car.nearest], wholesale_per_kwh, hour)
        else:
            car.status, station.blocked = QUEUED, True
            station.queued += 1
            line[ledger.in_line] = driver
            ledger.in_line += 1


@inline_kernel
def _plug_in(car: Any, station: Any, stay: Any, ledger: Any, rules: Rules, hour: int) -> None:
    car.status = PLUGGED
    stay.outcome, stay.plugged_at = PART_CHARGED, hour
    station.plugged += 1
    station.load_kw += draw_kw(car, station)
    access = rules.session_cost + car.distance_cost_per_km * car.station_km
    car.cost += access
    ledger.access += access


@inline_kernel
def _stake(car: Any, station: Any, nearest: Any, wholesale_per_kwh: np.ndarray, hour: int) -> None:
    """Count a session that begins towards the operators' training signal.

    Policies can read the stations, so hours beyond the published prices count at the last of them.
    """
    kwh, margin = session_kwh(car, station, hour), 0.0
    for into in range(int(_slot_hours(car, station, hour))):
        supply = supply_per_kwh(station, wholesale_per_kwh[hour + min(into, OUTLOOK_HOURS - 1)])
        drawn_kwh = min(kwh - into * station.power_kw, station.power_kw)
        margin += drawn_kwh * (car.price_per_kwh - supply)
    kwh *= min((len(wholesale_per_kwh) - OUTLOOK_HOURS - hour) / RETURN_HOURS, 1.0)
    station.margin_at_stake += margin
    station.kwh_at_stake += kwh
    if car.station != car.nearest:
        nearest.margin_at_stake += margin * (nearest.owner == station.owner)
        nearest.kwh_at_stake += kwh


@lean_kernel
def _turn_stations(state: State, command: Command, world: int, hour: int) -> None:
    """Record this hour, post the next one's prices, and clear what the cars will count anew."""
    for index in range(state.stations.shape[1]):
        station, record = state.stations[world, index], state.history[hour, world, index]
        record.price_per_kwh, record.load_kw = station.price_per_kwh, station.load_kw
        record.plugged, record.queued = station.plugged, station.queued
        if station.owner != OUTSIDE:
            station.price_per_kwh = command.price_per_kwh[world, index]
        station.plugged = station.queued = station.arriving = 0
        station.load_kw = station.backlog_hours = 0.0
        station.blocked = False


@lean_kernel
def _turn_cars(state: State, rules: Rules, world: int, hour: int) -> None:
    cars, stations, stays = state.cars[world], state.stations[world], state.stays[world]
    options, ledger = state.options, state.ledger[world]
    wholesale_per_kwh = state.wholesale_per_kwh[world, hour]
    all_urgency = 0.0
    for driver in range(len(cars)):
        car = cars[driver]
        if car.status == DRIVING:
            _arrive(car, stays[driver, car.stay])
            continue
        car.cost += car.urgency_cost_per_hour * car.urgency
        all_urgency += car.urgency_cost_per_hour * car.urgency
        if car.status == QUEUED:
            car.cost += car.time_cost_per_hour
            ledger.queueing += car.time_cost_per_hour
            stay = stays[driver, car.stay]
            stay.plugged_at = stay.unplugged_at = hour + 1
        elif car.status == PLUGGED:
            station, stay = stations[car.station], stays[driver, car.stay]
            _charge(car, station, stay, ledger, rules, wholesale_per_kwh)
            stay.unplugged_at = hour + 1
            if car.status == PLUGGED and car.leaves_at > hour + 1:
                station.plugged += 1
                station.load_kw += draw_kw(car, station)
                station.backlog_hours += _slot_hours(car, station, hour + 1)
        if hour + 1 == rules.hours:
            _bill_shortfall(car, ledger, rules)
        elif hour + 1 == car.leaves_at:
            _drive(car, stays[driver, car.stay].trip_kwh, ledger, rules)
            car.nearest = options[car.spot, 0].station
            if car.nearest != NO_STATION and is_low(car):
                stations[car.nearest].arriving += 1
    ledger.urgency += all_urgency


@lean_kernel
def _serve_queues(state: State, rules: Rules, world: int, hour: int) -> None:
    """First come, first served at each station. Cars that have left drop out."""
    cars, stations, stays = state.cars[world], state.stations[world], state.stays[world]
    line, ledger = state.line[world], state.ledger[world]
    wholesale_per_kwh = state.wholesale_per_kwh[world]
    still_waiting = 0
    for position in range(ledger.in_line):
        driver = line[position]
        car = cars[driver]
        if car.status != QUEUED:
            continue
        station = stations[car.station]
        station.backlog_hours += _slot_hours(car, station, hour)
        if has_room(car, station):
            _plug_in(car, station, stays[driver, car.stay], ledger, rules, hour)
            _stake(car, station, stations[car.nearest], wholesale_per_kwh, hour)
        else:
            station.blocked = True
            station.queued += 1
            line[still_waiting] = driver
            still_waiting += 1
    ledger.in_line = still_waiting


@inline_kernel
def _slot_hours(car: Any, station: Any, hour: int) -> float:
    return np.ceil(session_kwh(car, station, hour) / station.power_kw)


@inline_kernel
def _charge(
    car: Any, station: Any, stay: Any, ledger: Any, rules: Rules, wholesale_per_kwh: float
) -> None:
    kwh = draw_kw(car, station)
    payment, supply = kwh * car.price_per_kwh, kwh * supply_per_kwh(station, wholesale_per_kwh)
    time_cost = car.time_cost_per_hour * kwh / station.power_kw  # Eq. 6
    car.cost += payment + time_cost
    car.paid += payment
    car.supply_cost += supply
    car.bought_kwh += kwh
    car.usual_per_kwh += (
        (car.price_per_kwh - car.usual_per_kwh) * kwh / (car.bought_kwh + car.battery_kwh)
    )
    stay.charged_kwh += kwh
    station.revenue += payment
    station.supply_cost += supply
    ledger.charging_time += time_cost
    if station.owner == OUTSIDE:
        ledger.outside_charging += supply
    else:
        ledger.energy += supply
    _set_energy(car, car.energy_kwh + kwh, rules)
    if car.energy_kwh == car.battery_kwh:
        car.status, stay.outcome = DONE, FULLY_CHARGED


@inline_kernel
def _drive(car: Any, trip_kwh: float, ledger: Any, rules: Rules) -> None:
    """A car that runs empty is given just enough energy to arrive."""
    if trip_kwh > car.energy_kwh:
        rescued_kwh = trip_kwh - car.energy_kwh
        cost = rules.stranding_cost + rules.shortfall_per_kwh * rescued_kwh
        car.cost += cost
        ledger.stranding += cost
        ledger.strandings += 1
        ledger.rescued_kwh += rescued_kwh
    _set_energy(car, max(car.energy_kwh - trip_kwh, 0.0), rules)
    car.status = DRIVING
    car.stay += 1
    car.spot = car.work_spot if car.stay % 2 else car.home_spot


@inline_kernel
def _arrive(car: Any, stay: Any) -> None:
    can_charge = car.nearest != NO_STATION and car.energy_kwh < car.battery_kwh
    car.status = PARKED if can_charge else DONE
    car.leaves_at = stay.leaves_at
    stay.began_low = is_low(car)


@inline_kernel
def _bill_shortfall(car: Any, ledger: Any, rules: Rules) -> None:
    missing_kwh = max(car.start_kwh - car.energy_kwh, 0.0)
    car.status = DONE
    car.cost += rules.shortfall_per_kwh * missing_kwh
    ledger.shortfall += rules.shortfall_per_kwh * missing_kwh
    ledger.shortfall_kwh += missing_kwh


@inline_kernel
def _set_energy(car: Any, kwh: float, rules: Rules) -> None:
    car.energy_kwh = kwh
    car.share = kwh / car.battery_kwh
    car.urgency = urgency(car.share, car.threshold_share, rules.urgency_steepness)
