"""Cheapest insertion of a request into one vehicle's tour.

A tour of T minutes costs γT + (1 − γ)(βT² + its passengers' journey times) (Ma's Eq. 29).
"""

from typing import Any, NamedTuple

import numpy as np

from voltarena.envs.compile import inline_kernel, lean_kernel
from voltarena.envs.dial_a_ride.parts.motion import head_for
from voltarena.envs.dial_a_ride.parts.travel import drive_min, range_min
from voltarena.envs.dial_a_ride.state import Rules


class Insertion(NamedTuple):
    cost: float
    #: The pick-up and the drop-off each come before the stop with this index in the old tour.
    pickup: int
    dropoff: int
    added_drive_min: float
    added_journey_min: float


@inline_kernel
def added_cost(rules: Rules, tour_min: float, added_min: float, journeys_min: float) -> float:
    """The rise in a tour's cost from `added_min` of driving and `journeys_min` of journeys."""
    lookahead_cost = rules.lookahead * added_min * (2 * tour_min + added_min)
    weight = rules.operator_weight
    return weight * added_min + (1 - weight) * (lookahead_cost + journeys_min)


@lean_kernel
def cheapest_insertion(
    rules: Rules, vehicle: Any, tour: np.ndarray, request: Any, dropoff_to_depot_min: float
) -> Insertion:
    """The best positions in a tour for a request's two stops; of infinite cost if there are none.

    A vehicle keeps to the stop that it is heading for. Seats must suffice throughout, and the
    energy must last to the depot with the reserve to spare (Ma's Eq. 27). The vehicle must
    have been advanced to the request's time. The drop-off is `dropoff_to_depot_min` from the depot.
    """
    now_min, stops, party = vehicle.clock_min, vehicle.stops, request.passengers
    tour_min = vehicle.end_min - now_min
    spare_min = range_min(rules, vehicle.end_kwh)
    direct_min = drive_min(rules, request.from_x, request.from_y, request.to_x, request.to_y)
    best = Insertion(np.inf, 0, 0, 0.0, 0.0)
    aboard = after_pickup = vehicle.aboard + tour[0].boarding if stops else 0
    for index in range(1, stops):
        after_pickup += max(tour[index].boarding, 0)
    before_min = tour[0].at_min if stops else now_min
    approach_min = drive_min(rules, vehicle.next_x, vehicle.next_y, request.from_x, request.from_y)
    for pickup in range(min(stops, 1), stops + 1):
        pickup_min = before_min + approach_min
        alight_min = pickup_min + direct_min
        # Later pick-ups come no sooner, so the new passengers' journey alone rules them out.
        if added_cost(rules, tour_min, 0.0, party * (alight_min - now_min)) >= best.cost:
            break
        onward_min, detour_min = 0.0, 0.0
        if pickup < stops:
            onward_min = drive_min(
                rules, request.from_x, request.from_y, tour[pickup].x, tour[pickup].y
            )
            detour_min = pickup_min + onward_min - tour[pickup].at_min
        # Of the passengers who get off after the new pick-up (`after_pickup`), some do so after the
        # new drop-off too (`after_dropoff`), and are delayed by both detours.
        riding, after_dropoff = aboard, after_pickup
        for dropoff in range(pickup, stops + 1):
            if riding + party > rules.seats:
                break
            leave_min, to_depot_min = 0.0, dropoff_to_depot_min
            added_min = alight_min - vehicle.end_min
            if dropoff < stops:
                stop = tour[dropoff]
                leave_min = drive_min(rules, request.to_x, request.to_y, stop.x, stop.y)
                added_min, to_depot_min = alight_min + leave_min - stop.at_min, vehicle.to_depot_min
            journeys_min = (
                party * (alight_min - now_min)
                + (after_pickup - after_dropoff) * detour_min
                + after_dropoff * added_min
            )
            cost = added_cost(rules, tour_min, added_min, journeys_min)
            if cost < best.cost and added_min + to_depot_min <= spare_min:
                best = Insertion(cost, pickup, dropoff, added_min, journeys_min)
            if dropoff < stops:
                alight_min = tour[dropoff].at_min + detour_min + leave_min
                riding += tour[dropoff].boarding
                after_dropoff += min(tour[dropoff].boarding, 0)
        if pickup < stops:
            before_min, approach_min = tour[pickup].at_min, onward_min
            aboard += tour[pickup].boarding
            after_pickup += min(tour[pickup].boarding, 0)
    return best


@lean_kernel
def insert(
    rules: Rules, vehicle: Any, tour: np.ndarray, request: Any, number: int, where: Insertion
) -> None:
    """Put a request's stops into a tour, and recompute its times."""
    for index in range(vehicle.stops - 1, where.pickup - 1, -1):
        tour[index + (2 if index >= where.dropoff else 1)] = tour[index]
    first, last = tour[where.pickup], tour[where.dropoff + 1]
    first.x, first.y, first.boarding = request.from_x, request.from_y, request.passengers
    last.x, last.y, last.boarding = request.to_x, request.to_y, -request.passengers
    first.request = last.request = number
    vehicle.stops += 2
    x, y, at_min = vehicle.x, vehicle.y, vehicle.clock_min
    for index in range(vehicle.stops):
        stop = tour[index]
        at_min += drive_min(rules, x, y, stop.x, stop.y)
        x, y, stop.at_min = stop.x, stop.y, at_min
    vehicle.end_x, vehicle.end_y, vehicle.end_min = x, y, at_min
    vehicle.end_kwh = vehicle.energy_kwh - rules.kwh_per_min * (at_min - vehicle.clock_min)
    head_for(vehicle, tour[0].x, tour[0].y, tour[0].at_min)
