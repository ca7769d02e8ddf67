"""One step of every episode: charging orders, the plugs' queues, then the requests."""

from typing import Any, NamedTuple

import numpy as np

from voltarena.envs.compile import inline_kernel, kernel, lean_kernel
from voltarena.envs.dial_a_ride.parts.dispatch import dispatch
from voltarena.envs.dial_a_ride.parts.motion import (
    advance_between_stops,
    advance_vehicle,
    tour_activity,
)
from voltarena.envs.dial_a_ride.parts.screening import FleetColumns, empty_columns
from voltarena.envs.dial_a_ride.parts.travel import (
    charge_min,
    end_of,
    range_min,
    reach_min,
    to_station,
)
from voltarena.envs.dial_a_ride.state import (
    NEVER,
    NO_PLUG,
    TOLERANCE_KWH,
    Command,
    Days,
    Network,
    Rules,
)


class Step(NamedTuple):
    #: Counting from 1, as 0 is the opening.
    number: int
    until_min: float
    is_last: bool
    #: For `shaping` only: the minutes of later charging that a kWh spent now is assumed to cause.
    idle_min_per_kwh: float


@kernel
def advance(rules: Rules, network: Network, days: Days, command: Command, step: Step) -> None:
    inbound = np.empty(days.vehicles.shape[1], np.int64)
    columns = empty_columns(days.vehicles.shape[1])
    for day in range(len(days.vehicles)):
        _advance_day(rules, network, days, day, command, step, inbound, columns)


@lean_kernel
def _advance_day(
    rules: Rules,
    network: Network,
    days: Days,
    day: int,
    command: Command,
    step: Step,
    inbound: np.ndarray,
    columns: FleetColumns,
) -> None:
    vehicles, ledgers, plugs = days.vehicles[day], days.ledgers[day], days.plugs[day]
    for index in range(len(vehicles)):
        plug, target_kwh = command.plug[day, index], command.target_kwh[day, index]
        if plug != NO_PLUG and not _accept_order(rules, network, vehicles[index], plug, target_kwh):
            ledgers[index].refused_orders += 1
    by_arrival = inbound[: _list_inbound(vehicles, inbound)]
    queued_until = NEVER if step.is_last else step.until_min
    queued = _advance_queues(rules, network, days, day, by_arrival, queued_until)
    eur_per_kwh = days.progress[day].overnight_eur_per_kwh
    eur_per_kwh += rules.idle_eur_per_min * step.idle_min_per_kwh
    dispatch(rules, network, days, day, step.until_min, eur_per_kwh, columns)
    for index in range(len(vehicles)):
        vehicle = vehicles[index]
        if vehicle.plug == NO_PLUG and vehicle.next_min > queued_until:
            advance_between_stops(rules, vehicle, ledgers[index], step.until_min)
            vehicle.activity = tour_activity(vehicle)
        else:
            advance_vehicle(rules, network, days, day, index, step.until_min)
        sample = days.trace[day, step.number, index]
        sample.energy_kwh, sample.plug = vehicle.energy_kwh, vehicle.plug
        sample.activity = vehicle.activity
    if step.is_last:
        _finish_day(rules, network, days, day, step.until_min)
    _estimate_queues(rules, network, vehicles, plugs, by_arrival[queued:], step.until_min)


@lean_kernel
def _accept_order(
    rules: Rules, network: Network, vehicle: Any, plug: int, target_kwh: float
) -> bool:
    """Give a vehicle a charging order, unless it must be refused."""
    if vehicle.plug != NO_PLUG or rules.kwh_per_min == 0:
        return False
    start, energy_kwh = end_of(vehicle), vehicle.end_kwh
    access = to_station(rules, network, network.station[plug], start, vehicle.end_min)
    # `reach_min` searches all stations, so the cheaper test comes first.
    if access.range_min > range_min(rules, energy_kwh) and (
        access.range_min > reach_min(rules, network, start, energy_kwh)
    ):
        return False
    arrive_kwh = max(energy_kwh - rules.kwh_per_min * access.range_min, 0.0)
    if target_kwh <= arrive_kwh + TOLERANCE_KWH:
        return False
    vehicle.plug, vehicle.target_kwh = plug, target_kwh
    vehicle.arrive_min, vehicle.arrive_kwh = vehicle.end_min + access.minutes, arrive_kwh
    vehicle.start_min = vehicle.done_min = NEVER
    if not vehicle.stops:
        vehicle.next_min = vehicle.clock_min
    return True


@lean_kernel
def _list_inbound(vehicles: np.ndarray, inbound: np.ndarray) -> int:
    """Insertion-sort the vehicles that have yet to join a queue by arrival, and count them."""
    count = 0
    for index in range(len(vehicles)):
        if vehicles[index].plug != NO_PLUG and vehicles[index].start_min == NEVER:
            place = count
            while place and vehicles[inbound[place - 1]].arrive_min > vehicles[index].arrive_min:
                inbound[place] = inbound[place - 1]
                place -= 1
            inbound[place] = index
            count += 1
    return count


@inline_kernel
def _session_min(rules: Rules, network: Network, vehicle: Any) -> float:
    power_kw = network.station_kw[network.station[vehicle.plug]]
    return charge_min(rules, vehicle.arrive_kwh, vehicle.target_kwh, power_kw)


@lean_kernel
def _advance_queues(
    rules: Rules, network: Network, days: Days, day: int, by_arrival: np.ndarray, until_min: float
) -> int:
    """Queue the vehicles that arrive before a time, first come first served, and count them.

    An order freezes a vehicle's tour, so its arrival does not depend on this step's requests.
    """
    queued = 0
    for index in by_arrival:
        vehicle = days.vehicles[day, index]
        if vehicle.arrive_min >= until_min:
            break
        _admit_other_evs(days, day, vehicle.arrive_min)
        plug = days.plugs[day, vehicle.plug]
        vehicle.start_min = max(vehicle.arrive_min, plug.taken_min)
        vehicle.done_min = vehicle.start_min + _session_min(rules, network, vehicle)
        plug.taken_min = vehicle.done_min
        vehicle.next_min = min(vehicle.next_min, vehicle.done_min)
        queued += 1
    _admit_other_evs(days, day, until_min)
    return queued


@lean_kernel
def _admit_other_evs(days: Days, day: int, until_min: float) -> None:
    """Another EV takes its plug if that is free, and otherwise drives on."""
    progress = days.progress[day]
    while progress.next_visit < progress.visits:
        visit = days.visits[day, progress.next_visit]
        if visit.at_min > until_min:
            break
        plug = days.plugs[day, visit.plug]
        if plug.taken_min <= visit.at_min:
            plug.taken_min = plug.other_min = visit.at_min + visit.stay_min
        progress.next_visit += 1


@inline_kernel
def _estimated_min(rules: Rules, plug: Any, true_min: float, now_min: float) -> float:
    """The operator's estimate of a time in a plug's queue, which hides when another EV leaves.

    Stays are exponential, so the expected rest of a stay is the mean stay.
    """
    if plug.other_min > now_min:
        return now_min + rules.other_stay_min + (true_min - plug.other_min)
    return true_min


@lean_kernel
def _estimate_queues(
    rules: Rules,
    network: Network,
    vehicles: np.ndarray,
    plugs: np.ndarray,
    inbound: np.ndarray,
    now_min: float,
) -> None:
    """Update the operator's estimates of when each plug and each vehicle will be free."""
    for plug in plugs:
        plug.free_min = plug.booked_min = _estimated_min(rules, plug, plug.taken_min, now_min)
    for vehicle in vehicles:
        vehicle.ready_min = vehicle.end_min
        if vehicle.plug != NO_PLUG:
            vehicle.ready_min = _estimated_min(
                rules, plugs[vehicle.plug], vehicle.done_min, now_min
            )
    for index in inbound:
        vehicle = vehicles[index]
        plug = plugs[vehicle.plug]
        start_min = max(plug.booked_min, vehicle.arrive_min)
        vehicle.ready_min = plug.booked_min = start_min + _session_min(rules, network, vehicle)


@lean_kernel
def _finish_day(rules: Rules, network: Network, days: Days, day: int, closing_min: float) -> None:
    """Finish the work under way, and refill each battery overnight to its starting level."""
    for index in range(days.vehicles.shape[1]):
        advance_vehicle(rules, network, days, day, index, NEVER / 2)
        vehicle, ledger = days.vehicles[day, index], days.ledgers[day, index]
        vehicle.clock_min = vehicle.end_min = closing_min
        ledger.overnight_kwh = max(rules.start_kwh - vehicle.energy_kwh, 0.0)
        ledger.overnight_eur = ledger.overnight_kwh * days.progress[day].overnight_eur_per_kwh
    for plug in days.plugs[day]:
        plug.taken_min = plug.other_min = 0.0


@kernel
def start_queues(rules: Rules, network: Network, days: Days, opening_min: float) -> None:
    """Admit the other EVs that are already plugged in at opening, and make the first estimates."""
    none_inbound = np.empty(0, np.int64)
    for day in range(len(days.vehicles)):
        _admit_other_evs(days, day, opening_min)
        _estimate_queues(
            rules, network, days.vehicles[day], days.plugs[day], none_inbound, opening_min
        )
