"""One hour of the commuter world (Pok et al., section 4).

A session holds a slot for whole hours and runs at full power until the battery is full or the car
leaves. A car is plugged in only if the site limit has room for it, so nobody is ever throttled.
The same goes for an enforced feeder. An episode is therefore just a set of sessions that fit the
slots and limits, and the best such set bounds every policy.
"""

from typing import Any

from voltarena.envs.commuter.parts.charging import (
    draw_kw,
    has_slot,
    is_low,
    slot_hours,
    supply_per_kwh,
    urgency,
)
from voltarena.envs.commuter.parts.feeder import (
    FeederState,
    admit,
    bill_violations,
    post_headroom,
    run_power_flow,
)
from voltarena.envs.commuter.shaping import credit_session
from voltarena.envs.commuter.state import (
    DEFER,
    DONE,
    DRIVING,
    FULLY_CHARGED,
    NO_STATION,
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
from voltarena.envs.compile import inline_kernel, kernel, lean_kernel

#: Its multiples modulo 1 are a low-discrepancy sequence, so all drivers are early equally often.
GOLDEN_RATIO = 0.6180339887498949


@inline_kernel
def first_in_order(hour: int, drivers: int) -> int:
    """The position in `State.order` of the driver whose request is taken first in this hour."""
    return int((hour * GOLDEN_RATIO - int(hour * GOLDEN_RATIO)) * drivers)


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
        _advance_stations(state, command, world, hour)
        _advance_cars(state, rules, world, hour)
        _serve_queues(state, rules, world, hour + 1)


@kernel
def begin_on_feeder(state: State, rules: Rules, feeder: FeederState) -> None:
    """It follows `begin`."""
    run_power_flow(state, feeder, 0)
    for world in range(len(state.cars)):
        post_headroom(state, rules, world, 0)


@kernel
def advance_on_feeder(
    state: State, rules: Rules, command: Command, hour: int, feeder: FeederState
) -> None:
    """`advance`, with the power flows of all episodes solved together."""
    for world in range(len(state.cars)):
        _take_requests(state, rules, command, world, hour)
    run_power_flow(state, feeder, hour)
    for world in range(len(state.cars)):
        bill_violations(state, feeder, world, hour)
        _advance_stations(state, command, world, hour)
        _advance_cars(state, rules, world, hour)
        _serve_queues(state, rules, world, hour + 1)
        post_headroom(state, rules, world, hour + 1)


@lean_kernel
def _take_requests(state: State, rules: Rules, command: Command, world: int, hour: int) -> None:
    cars, stations, stays = state.cars[world], state.stations[world], state.stays[world]
    options, order, queue = state.options, state.order[world], state.queue[world]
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
        is_free = has_slot(car, station) and admit(state, rules, car, option.station, world, hour)
        if not is_free and decision != QUEUE:
            continue
        stay = stays[driver, car.stay]
        car.station = stay.station = option.station
        car.price_per_kwh, car.station_km = station.price_per_kwh, option.km
        stay.requested_at, stay.outcome = hour, UNSERVED
        if is_free:
            _plug_in(car, station, stay, ledger, rules, hour)
            credit_session(car, station, stations[car.nearest], wholesale_per_kwh, hour)
        else:
            car.status, station.blocked = QUEUED, True
            station.queued += 1
            queue[ledger.queue_length] = driver
            ledger.queue_length += 1


@inline_kernel
def _plug_in(car: Any, station: Any, stay: Any, ledger: Any, rules: Rules, hour: int) -> None:
    car.status = PLUGGED
    stay.outcome, stay.plugged_at = PART_CHARGED, hour
    station.plugged += 1
    station.load_kw += draw_kw(car, station)
    access = rules.session_cost + car.distance_cost_per_km * car.station_km
    car.cost += access
    ledger.access += access


@lean_kernel
def _advance_stations(state: State, command: Command, world: int, hour: int) -> None:
    """Record this hour, post the next one's prices, and zero the counts that are rebuilt hourly."""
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
def _advance_cars(state: State, rules: Rules, world: int, hour: int) -> None:
    cars, stations, stays = state.cars[world], state.stations[world], state.stays[world]
    options, ledger = state.options, state.ledger[world]
    wholesale_per_kwh = state.wholesale_per_kwh[world, hour]
    urgency_cost = 0.0
    for driver in range(len(cars)):
        car = cars[driver]
        if car.status == DRIVING:
            _arrive(car, stays[driver, car.stay])
            continue
        car.cost += car.urgency_cost_per_hour * car.urgency
        urgency_cost += car.urgency_cost_per_hour * car.urgency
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
                station.backlog_hours += slot_hours(car, station, hour + 1)
        if hour + 1 == rules.hours:
            _bill_shortfall(car, ledger, rules)
        elif hour + 1 == car.leaves_at:
            _drive(car, stays[driver, car.stay].trip_kwh, ledger, rules)
            car.nearest = options[car.spot, 0].station
            if car.nearest != NO_STATION and is_low(car):
                stations[car.nearest].arriving += 1
    ledger.urgency += urgency_cost


@lean_kernel
def _serve_queues(state: State, rules: Rules, world: int, hour: int) -> None:
    """First come, first served at each station. Cars that have left drop out."""
    cars, stations, stays = state.cars[world], state.stations[world], state.stays[world]
    queue, ledger = state.queue[world], state.ledger[world]
    wholesale_per_kwh = state.wholesale_per_kwh[world]
    still_waiting = 0
    for position in range(ledger.queue_length):
        driver = queue[position]
        car = cars[driver]
        if car.status != QUEUED:
            continue
        station = stations[car.station]
        station.backlog_hours += slot_hours(car, station, hour)
        if has_slot(car, station) and admit(state, rules, car, car.station, world, hour):
            _plug_in(car, station, stays[driver, car.stay], ledger, rules, hour)
            credit_session(car, station, stations[car.nearest], wholesale_per_kwh, hour)
        else:
            station.blocked = True
            station.queued += 1
            queue[still_waiting] = driver
            still_waiting += 1
    ledger.queue_length = still_waiting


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
