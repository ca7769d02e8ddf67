"""Cheapest insertion of a request into one vehicle's tour.

A tour of T minutes costs γT + (1 − γ)(βT² + its passengers' journey times) (Ma's Eq. 29). All
times here are on the road clock.
"""

from typing import Any, NamedTuple

import numpy as np

from voltarena.envs.compile import inline_kernel, lean_kernel
from voltarena.envs.dial_a_ride.parts.motion import head_for_stop
from voltarena.envs.dial_a_ride.parts.travel import (
    Drive,
    Place,
    drive,
    ends_of,
    place_of,
    range_min,
    road_clock,
    wall_clock,
)
from voltarena.envs.dial_a_ride.state import NEVER, Rules, Streets

#: A pick-up may be this late, so that rounding breaks no promise.
ROUNDING_MIN = 1e-9


class Ride(NamedTuple):
    """A request, as it is made."""

    now_min: float
    latest_min: float
    origin: Place
    destination: Place
    direct: Drive
    party: int


class Insertion(NamedTuple):
    cost: float
    #: The pick-up and the drop-off each come before the stop with this index in the old tour.
    pickup: int
    dropoff: int
    added_range_min: float
    added_journey_min: float


@inline_kernel
def added_cost(rules: Rules, tour_min: float, added_min: float, journeys_min: float) -> float:
    """The rise in a tour's cost from `added_min` of driving and `journeys_min` of journeys."""
    lookahead_cost = rules.lookahead * added_min * (2 * tour_min + added_min)
    weight = rules.operator_weight
    return weight * added_min + (1 - weight) * (lookahead_cost + journeys_min)


@inline_kernel
def ride_of(rules: Rules, streets: Streets | None, request: Any) -> Ride:
    origin, destination = ends_of(request)
    now_min = road_clock(streets, request.at_min)
    latest_min = road_clock(streets, request.at_min + rules.max_wait_min) + ROUNDING_MIN
    direct = drive(rules, streets, origin, destination)
    return Ride(now_min, latest_min, origin, destination, direct, request.passengers)


@lean_kernel
def cheapest_insertion(
    rules: Rules,
    streets: Streets | None,
    vehicle: Any,
    tour: np.ndarray,
    ride: Ride,
    dropoff_to_depot_min: float,
    cost_to_beat: float,
) -> Insertion:
    """The best positions in a tour for a ride's two stops, or else `cost_to_beat` at none.

    A vehicle keeps to the stop that it is heading for. Seats must suffice throughout, nobody may
    wait too long, and the energy must last to the depot with the reserve to spare (Ma's Eq. 27).
    The vehicle must have been advanced to the ride's time.
    """
    now_min, stops, party = ride.now_min, vehicle.stops, ride.party
    end_min = road_clock(streets, vehicle.end_min)
    tour_min, spare_min = end_min - now_min, range_min(rules, vehicle.end_kwh)
    best = Insertion(cost_to_beat, 0, 0, 0.0, 0.0)
    aboard = after_pickup = vehicle.aboard + tour[0].boarding if stops else 0
    for index in range(1, stops):
        after_pickup += max(tour[index].boarding, 0)
    before_min = tour[0].at_min if stops else now_min
    first = Place(vehicle.next_x, vehicle.next_y, np.int64(vehicle.next_node))
    approach = drive(rules, streets, first, ride.origin)
    for pickup in range(min(stops, 1), stops + 1):
        pickup_min = before_min + approach.minutes
        alight_min = pickup_min + ride.direct.minutes
        # Later pick-ups come no sooner, so the new passengers' journey alone rules them out.
        least_cost = added_cost(rules, tour_min, 0.0, party * (alight_min - now_min))
        if least_cost >= best.cost or pickup_min > ride.latest_min:
            break
        onward, detour_min, detour_range_min = approach, 0.0, 0.0
        if pickup < stops:
            onward = drive(rules, streets, ride.origin, place_of(tour[pickup]))
            detour_min = pickup_min + onward.minutes - tour[pickup].at_min
            detour_range_min = approach.range_min + onward.range_min - tour[pickup].range_min
        # Of the passengers who get off after the new pick-up (`after_pickup`), some do so after the
        # new drop-off too (`after_dropoff`), and are delayed by both detours.
        riding, after_dropoff = aboard, after_pickup
        alight_range_min = approach.range_min + ride.direct.range_min
        for dropoff in range(pickup, stops + 1):
            if riding + party > rules.seats:
                break
            if (
                streets is not None
            ):  # where drives are dear to look up, and later drop-offs no better
                least_min = party * (alight_min - now_min) + after_pickup * detour_min
                if added_cost(rules, tour_min, detour_min, least_min) >= best.cost:
                    break
            leave, to_depot_min = Drive(0.0, 0.0), dropoff_to_depot_min
            added_min, added_range_min = alight_min - end_min, alight_range_min
            if dropoff < stops:
                stop, to_depot_min = tour[dropoff], vehicle.to_depot_min
                leave = drive(rules, streets, ride.destination, place_of(stop))
                added_min = alight_min + leave.minutes - stop.at_min
                added_range_min += leave.range_min - stop.range_min
            # On roads a detour can be a short cut, but none is counted on.
            added_range_min = added_min if streets is None else max(added_range_min, 0.0)
            journeys_min = (
                party * (alight_min - now_min)
                + (after_pickup - after_dropoff) * detour_min
                + after_dropoff * added_min
            )
            cost = added_cost(rules, tour_min, added_min, journeys_min)
            if (
                cost < best.cost
                and added_range_min + to_depot_min <= spare_min
                and (rules.max_wait_min == NEVER or _can_wait(tour, dropoff, stops, added_min))
            ):
                best = Insertion(cost, pickup, dropoff, added_range_min, journeys_min)
            if dropoff == stops or tour[dropoff].at_min + detour_min > tour[dropoff].latest_min:
                break
            if streets is not None:  # on a straight line, the way there is the way back
                leave = drive(rules, streets, place_of(tour[dropoff]), ride.destination)
            alight_min = tour[dropoff].at_min + detour_min + leave.minutes
            alight_range_min = detour_range_min + leave.range_min
            riding += tour[dropoff].boarding
            after_dropoff += min(tour[dropoff].boarding, 0)
        if pickup < stops:
            before_min, approach = tour[pickup].at_min, onward
            if streets is not None:
                approach = drive(rules, streets, place_of(tour[pickup]), ride.origin)
            aboard += tour[pickup].boarding
            after_pickup += min(tour[pickup].boarding, 0)
    return best


@lean_kernel
def _can_wait(tour: np.ndarray, first: int, end: int, delay_min: float) -> bool:
    late = False
    for index in range(first, end):
        late |= tour[index].at_min + delay_min > tour[index].latest_min
    return not late


@inline_kernel
def set_stop(stop: Any, place: Place, latest_min: float, request: int, boarding: int) -> None:
    stop.x, stop.y, stop.node = place
    stop.latest_min, stop.request, stop.boarding = latest_min, request, boarding


@lean_kernel
def insert(
    rules: Rules,
    streets: Streets | None,
    vehicle: Any,
    tour: np.ndarray,
    ride: Ride,
    number: int,
    where: Insertion,
) -> None:
    """Put the stops of the request of a `number` into a tour."""
    for index in range(vehicle.stops - 1, where.pickup - 1, -1):
        tour[index + (2 if index >= where.dropoff else 1)] = tour[index]
    set_stop(tour[where.pickup], ride.origin, ride.latest_min, number, ride.party)
    set_stop(tour[where.dropoff + 1], ride.destination, NEVER, number, -ride.party)
    retime(rules, streets, vehicle, tour, 2)


@lean_kernel
def retime(
    rules: Rules, streets: Streets | None, vehicle: Any, tour: np.ndarray, added: int
) -> None:
    """Count some added stops, and work out the tour's times and the energy that is left."""
    here = Place(vehicle.x, vehicle.y, np.int64(vehicle.next_node))
    first, at_min, used_min = 0, road_clock(streets, vehicle.clock_min), 0.0
    if streets is not None and vehicle.stops:  # it is between two nodes, and its drive stands
        first, here, at_min = 1, place_of(tour[0]), tour[0].at_min
        used_min = (vehicle.next_min - vehicle.clock_min) * vehicle.drain
    vehicle.stops += added
    for index in range(first, vehicle.stops):
        stop = tour[index]
        leg = drive(rules, streets, here, place_of(stop))
        here, at_min, used_min = place_of(stop), at_min + leg.minutes, used_min + leg.range_min
        stop.at_min, stop.range_min = at_min, leg.range_min
    if streets is None:
        used_min = at_min - vehicle.clock_min
    vehicle.end_x, vehicle.end_y, vehicle.end_node = here
    vehicle.end_min = max(wall_clock(streets, at_min), vehicle.clock_min)
    vehicle.end_kwh = vehicle.energy_kwh - rules.kwh_per_min * used_min
    if not first:
        head_for_stop(streets, vehicle, tour[0])
