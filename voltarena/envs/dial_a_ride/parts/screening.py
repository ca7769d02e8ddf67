"""A lower bound on the cost of giving a ride to each vehicle, for the whole fleet at once."""

from typing import Any, NamedTuple

import numpy as np

from voltarena.envs.compile import inline_kernel, lean_kernel, merged_kernel
from voltarena.envs.dial_a_ride.parts.insertion import ROUNDING_MIN, Ride, added_cost
from voltarena.envs.dial_a_ride.parts.travel import line_min, range_min, road_clock
from voltarena.envs.dial_a_ride.state import NO_PLUG, Rules, Streets
from voltarena.networks.routing import MS_PER_MIN, POTENTIALS

#: The drives that a bound is made of: both ways between a tour's next stop and the ride's origin,
#: and between its last stop and each end of the ride.
NEXT_ORIGIN, _, END_ORIGIN, ORIGIN_END, END_DESTINATION, DESTINATION_END = range(LEGS := 6)
#: An edge of no length takes a millisecond, and uses no range. A tour has far fewer than this.
EMPTY_EDGES_MIN = 0.05


class FleetColumns(NamedTuple):
    """Copies of `VEHICLE` fields in contiguous arrays, so that the bounding loop is vectorised.

    Times are on the road clock.
    """

    next_x: np.ndarray
    next_y: np.ndarray
    next_min: np.ndarray
    end_x: np.ndarray
    end_y: np.ndarray
    end_min: np.ndarray
    to_depot_min: np.ndarray
    #: The range above the reserve after the tour; minus infinity if it takes no more requests. On
    #: roads it also has what the tour uses beyond `least_drain`, as a detour could save that.
    spare_min: np.ndarray
    #: A lower bound on the cost of giving it the request at hand.
    lower_bound: np.ndarray
    #: On roads, rows of milliseconds: the `LEGS`, then the next and last stop's potentials.
    by_road: np.ndarray


@inline_kernel
def empty_columns(vehicles: int) -> FleetColumns:
    rows = np.empty((9, vehicles))
    # Whole vectors of 32 leave the loops over these rows no remainder.
    by_road = np.empty((LEGS + 2 * POTENTIALS, (vehicles + 31) // 32 * 32), np.int32)
    return FleetColumns(
        rows[0], rows[1], rows[2], rows[3], rows[4], rows[5], rows[6], rows[7], rows[8], by_road
    )


@inline_kernel
def copy_to_columns(
    rules: Rules,
    streets: Streets | None,
    columns: FleetColumns,
    index: int,
    vehicle: Any,
    tour: np.ndarray,
) -> None:
    columns.next_x[index], columns.next_y[index] = vehicle.next_x, vehicle.next_y
    columns.next_min[index] = road_clock(streets, vehicle.next_min)
    columns.end_min[index] = road_clock(streets, vehicle.end_min)
    columns.end_x[index], columns.end_y[index] = vehicle.end_x, vehicle.end_y
    columns.to_depot_min[index] = vehicle.to_depot_min
    takes_requests = vehicle.plug == NO_PLUG and vehicle.stops + 2 <= len(tour)
    columns.spare_min[index] = range_min(rules, vehicle.end_kwh) if takes_requests else -np.inf
    _copy_roads(streets, columns, index, vehicle, tour)


@merged_kernel
def _copy_roads(
    streets: Streets | None, columns: FleetColumns, index: int, vehicle: Any, tour: np.ndarray
) -> None:
    if streets is not None:
        by_road, beyond_min = columns.by_road, EMPTY_EDGES_MIN
        for later in range(1, vehicle.stops):
            minutes = tour[later].at_min - tour[later - 1].at_min
            beyond_min += tour[later].range_min - streets.least_drain * minutes
        columns.spare_min[index] += beyond_min
        for each in range(POTENTIALS):
            by_road[LEGS + each, index] = streets.potentials[vehicle.next_node, each]
            by_road[LEGS + POTENTIALS + each, index] = streets.potentials[vehicle.end_node, each]


@lean_kernel
def _bound_legs(by_road: np.ndarray, leg: int, first: int, potentials: np.ndarray) -> None:
    """Bound the drives to a node and back, for the stops whose potentials start at `first`."""
    there, back = by_road[leg], by_road[leg + 1]
    for index in range(len(there)):
        there[index] = back[index] = 0
    for each in range(POTENTIALS):
        at_stops, at_node = by_road[first + each], potentials[each]
        for index in range(len(there)):
            there[index] = max(there[index], np.int32(at_stops[index] - at_node))
            back[index] = max(back[index], np.int32(at_node - at_stops[index]))


@inline_kernel
def _cost_if(
    allowed: bool, rules: Rules, tour_min: float, added_min: float, journeys_min: float
) -> float:
    cost = added_cost(rules, tour_min, added_min, journeys_min)
    return cost if allowed else np.inf


@lean_kernel
def bound_costs(
    rules: Rules, streets: Streets | None, columns: FleetColumns, ride: Ride, to_depot_min: float
) -> None:
    """Bound each `cheapest_insertion` from below, by skipping all stops but the next and last.

    The bound is the least of three cases: the tour's last stop comes after the new ride, during
    it or before it.
    """
    now_min, latest_min, origin, destination, (direct_min, direct_range_min), party = ride
    drain = 1.0 if streets is None else streets.least_drain
    wait_min, by_road = latest_min - now_min + ROUNDING_MIN, columns.by_road
    if streets is not None:
        at_origin, at_destination = (
            streets.potentials[origin.node],
            streets.potentials[destination.node],
        )
        _bound_legs(by_road, NEXT_ORIGIN, LEGS, at_origin)
        _bound_legs(by_road, END_ORIGIN, LEGS + POTENTIALS, at_origin)
        _bound_legs(by_road, END_DESTINATION, LEGS + POTENTIALS, at_destination)
    for index in range(len(columns.lower_bound)):
        if streets is None:
            next_x, next_y = columns.next_x[index], columns.next_y[index]
            end_x, end_y = columns.end_x[index], columns.end_y[index]
            approach_min = line_min(rules, next_x, next_y, origin.x, origin.y)
            end_from_min = from_end_min = line_min(rules, end_x, end_y, origin.x, origin.y)
            end_to_min = to_end_min = line_min(rules, end_x, end_y, destination.x, destination.y)
        else:
            approach_min = by_road[NEXT_ORIGIN, index] * (1 / MS_PER_MIN)
            end_from_min = by_road[END_ORIGIN, index] * (1 / MS_PER_MIN)
            from_end_min = by_road[ORIGIN_END, index] * (1 / MS_PER_MIN)
            end_to_min = by_road[END_DESTINATION, index] * (1 / MS_PER_MIN)
            to_end_min = by_road[DESTINATION_END, index] * (1 / MS_PER_MIN)
        tour_min = max(columns.end_min[index] - now_min, 0.0)
        pickup_min = min(columns.next_min[index] - now_min, tour_min) + approach_min
        spare_min, in_time = columns.spare_min[index], pickup_min <= wait_min
        if streets is not None:  # an idle vehicle has no stop to come after the ride
            in_time &= columns.next_min[index] <= columns.end_min[index]

        detour_min = max(pickup_min + direct_min + to_end_min - tour_min, 0.0)
        journeys_min = party * (pickup_min + direct_min) + detour_min
        in_range = drain * detour_min <= spare_min - columns.to_depot_min[index] + ROUNDING_MIN
        after = _cost_if(in_time & in_range, rules, tour_min, detour_min, journeys_min)

        detour_min = max(pickup_min + from_end_min - tour_min, 0.0)
        added_min = detour_min + end_to_min
        journeys_min = party * (tour_min + added_min) + detour_min
        in_range = drain * added_min <= spare_min - to_depot_min + ROUNDING_MIN
        during = _cost_if(in_time & in_range, rules, tour_min, added_min, journeys_min)

        added_min = end_from_min + direct_min
        journeys_min = party * (tour_min + added_min)
        needed_min = drain * end_from_min + direct_range_min
        in_range = needed_min <= spare_min - to_depot_min + ROUNDING_MIN
        in_time = tour_min + end_from_min <= wait_min
        before = _cost_if(in_time & in_range, rules, tour_min, added_min, journeys_min)
        columns.lower_bound[index] = min(after, during, before)
