"""Moves one vehicle along its tour and through its charging order, and fills in its ledger."""

import math
from typing import Any

import numpy as np

from voltarena.envs.compile import inline_kernel, lean_kernel, merged_kernel
from voltarena.envs.dial_a_ride.parts.travel import (
    depot_min,
    drive_at,
    ends_of,
    energy_after,
    station_place,
    wall_clock,
)
from voltarena.envs.dial_a_ride.state import (
    ACCESSING,
    CHARGING,
    IDLE,
    MOVING,
    NEVER,
    NO_PLUG,
    PRICE_SLOT_MIN,
    PRICE_SLOTS,
    SERVING,
    WAITING,
    Days,
    Network,
    Rules,
    Streets,
)


@inline_kernel
def head_for(vehicle: Any, x: float, y: float, arrival_min: float) -> None:
    minutes = arrival_min - vehicle.clock_min
    vehicle.velocity_x = (x - vehicle.x) / minutes if minutes > 0 else 0.0
    vehicle.velocity_y = (y - vehicle.y) / minutes if minutes > 0 else 0.0
    vehicle.next_x, vehicle.next_y, vehicle.next_min = x, y, arrival_min


@merged_kernel
def head_for_stop(streets: Streets | None, vehicle: Any, stop: Any) -> None:
    """On roads, the vehicle must be at its last `next_node`."""
    head_for(vehicle, stop.x, stop.y, max(wall_clock(streets, stop.at_min), vehicle.clock_min))
    _note_drive(streets, vehicle, vehicle.next_node, stop.node, vehicle.clock_min, stop.range_min)


@merged_kernel
def _note_drive(
    streets: Streets | None, vehicle: Any, start: int, end: int, left_min: float, range_min: float
) -> None:
    if streets is not None:
        vehicle.left_node, vehicle.next_node, vehicle.left_min = start, end, left_min
        vehicle.drain = range_min / max(vehicle.next_min - left_min, 1e-9)


@inline_kernel
def _drive(rules: Rules, vehicle: Any, until_min: float) -> float:
    """Drive on until a time no later than the next stop, and return the minutes driven."""
    minutes = until_min - vehicle.clock_min
    vehicle.x += vehicle.velocity_x * minutes
    vehicle.y += vehicle.velocity_y * minutes
    vehicle.energy_kwh -= rules.kwh_per_min * (minutes * vehicle.drain)
    vehicle.clock_min = until_min
    return minutes


@inline_kernel
def _drive_tour(rules: Rules, vehicle: Any, ledger: Any, until_min: float) -> None:
    minutes = _drive(rules, vehicle, until_min)
    ledger.service_min += minutes
    ledger.service_range_min += minutes * vehicle.drain


@inline_kernel
def tour_activity(vehicle: Any) -> int:
    return MOVING if vehicle.moving else SERVING if vehicle.stops else IDLE


@inline_kernel
def advance_between_stops(rules: Rules, vehicle: Any, ledger: Any, now_min: float) -> None:
    """Advance a vehicle that is idle, or that reaches no stop by `now_min`."""
    if vehicle.stops:
        _drive_tour(rules, vehicle, ledger, now_min)
    else:
        vehicle.clock_min = vehicle.end_min = now_min


@lean_kernel
def advance_vehicle(
    rules: Rules, network: Network, days: Days, day: int, index: int, now_min: float
) -> None:
    """Advance one vehicle through all its events up to `now_min`."""
    vehicle, ledger = days.vehicles[day, index], days.ledgers[day, index]
    tour = days.tours[day, index]
    while vehicle.stops and vehicle.next_min <= now_min:
        stop = tour[0]
        _drive_tour(rules, vehicle, ledger, vehicle.next_min)
        vehicle.x, vehicle.y, vehicle.moving = stop.x, stop.y, 0
        vehicle.aboard += stop.boarding
        if stop.boarding > 0:
            days.rides[day, stop.request].pickup_min = vehicle.clock_min
        elif stop.boarding < 0:
            request, ride = days.requests[day, stop.request], days.rides[day, stop.request]
            ride.dropoff_min = vehicle.clock_min
            _record_ride(rules, network.streets, request, ride, ledger)
        vehicle.stops -= 1
        for later in range(vehicle.stops):
            tour[later] = tour[later + 1]
        if vehicle.stops:
            head_for_stop(network.streets, vehicle, tour[0])
        else:
            vehicle.energy_kwh = vehicle.end_kwh
            _halt(vehicle, IDLE, NEVER)
    if not vehicle.stops and vehicle.plug != NO_PLUG:
        _follow_order(rules, network, vehicle, ledger, days.price_per_kwh[day], now_min)
    if vehicle.stops or vehicle.plug == NO_PLUG:
        advance_between_stops(rules, vehicle, ledger, now_min)
    if vehicle.stops:
        vehicle.activity = tour_activity(vehicle)


@inline_kernel
def _halt(vehicle: Any, activity: int, until_min: float) -> None:
    vehicle.velocity_x = vehicle.velocity_y = 0.0
    vehicle.next_x, vehicle.next_y, vehicle.next_min = vehicle.x, vehicle.y, until_min
    vehicle.activity = activity


@inline_kernel
def _record_ride(
    rules: Rules, streets: Streets | None, request: Any, ride: Any, ledger: Any
) -> None:
    journey_min = ride.dropoff_min - request.at_min
    origin, destination = ends_of(request)
    direct_min = drive_at(rules, streets, origin, destination, request.at_min).minutes
    ledger.served += 1
    ledger.passengers += request.passengers
    ledger.pickup_wait_min += request.passengers * (ride.pickup_min - request.at_min)
    ledger.journey_min += request.passengers * journey_min
    ledger.delay_min += request.passengers * max(journey_min - direct_min, 0.0)


@lean_kernel
def _follow_order(
    rules: Rules, network: Network, vehicle: Any, ledger: Any, prices: np.ndarray, now_min: float
) -> None:
    """Drive to the plug, wait for it and charge, as far as time allows."""
    station = network.station[vehicle.plug]
    x, y, node = place = station_place(network, station)
    if vehicle.clock_min < vehicle.arrive_min:
        head_for(vehicle, x, y, vehicle.arrive_min)
        range_min = (vehicle.end_kwh - vehicle.arrive_kwh) / rules.kwh_per_min
        _note_drive(network.streets, vehicle, vehicle.end_node, node, vehicle.end_min, range_min)
        minutes = _drive(rules, vehicle, min(now_min, vehicle.arrive_min))
        ledger.access_min += minutes
        ledger.access_range_min += minutes * vehicle.drain
        vehicle.activity = ACCESSING
        if now_min < vehicle.arrive_min:
            return
        vehicle.x, vehicle.y, vehicle.energy_kwh = x, y, vehicle.arrive_kwh
    if vehicle.clock_min < vehicle.start_min:
        waited_until = min(now_min, vehicle.start_min)
        ledger.queue_min += waited_until - vehicle.clock_min
        vehicle.clock_min = waited_until
    _halt(vehicle, WAITING if now_min < vehicle.start_min else CHARGING, vehicle.done_min)
    while vehicle.clock_min < min(now_min, vehicle.done_min):
        _charge_at_one_price(rules, vehicle, ledger, prices, network.station_kw[station], now_min)
    if vehicle.done_min <= now_min:
        ledger.sessions += 1
        vehicle.plug = NO_PLUG
        vehicle.end_x, vehicle.end_y, vehicle.end_kwh = x, y, vehicle.energy_kwh
        vehicle.end_node = vehicle.next_node = node
        vehicle.to_depot_min = depot_min(rules, network, vehicle, place)
        _halt(vehicle, IDLE, NEVER)


@inline_kernel
def _charge_at_one_price(
    rules: Rules, vehicle: Any, ledger: Any, prices: np.ndarray, power_kw: float, now_min: float
) -> None:
    slot = math.floor(vehicle.clock_min / PRICE_SLOT_MIN)
    until_min = min(now_min, vehicle.done_min, (slot + 1.0) * PRICE_SLOT_MIN)
    minutes = until_min - vehicle.clock_min
    reached_kwh = vehicle.target_kwh
    if until_min < vehicle.done_min:
        reached_kwh = min(reached_kwh, energy_after(rules, vehicle.energy_kwh, minutes, power_kw))
    ledger.charge_min += minutes
    ledger.charged_kwh += reached_kwh - vehicle.energy_kwh
    ledger.charged_eur += (reached_kwh - vehicle.energy_kwh) * prices[slot % PRICE_SLOTS]
    vehicle.energy_kwh, vehicle.clock_min = reached_kwh, until_min
