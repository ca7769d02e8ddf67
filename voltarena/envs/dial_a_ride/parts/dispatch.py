"""The papers' non-myopic dispatcher: each request joins the tour where it adds least cost.

A cheap lower bound for every vehicle prunes most of the searches for the cheapest insertion.
"""

from typing import Any, NamedTuple

import numpy as np

from voltarena.envs.compile import inline_kernel, lean_kernel
from voltarena.envs.dial_a_ride.parts.insertion import (
    Insertion,
    added_cost,
    cheapest_insertion,
    insert,
)
from voltarena.envs.dial_a_ride.parts.motion import advance_between_stops, advance_vehicle
from voltarena.envs.dial_a_ride.parts.travel import depot_min, drive_min, range_min
from voltarena.envs.dial_a_ride.state import NO_PLUG, REJECTED, Days, Network, Rules

ROUNDING_MIN = 1e-9


class FleetColumns(NamedTuple):
    """Copies of `VEHICLE` fields in contiguous arrays, so that the bounding loop is vectorised."""

    next_x: np.ndarray
    next_y: np.ndarray
    next_min: np.ndarray
    end_x: np.ndarray
    end_y: np.ndarray
    end_min: np.ndarray
    to_depot_min: np.ndarray
    #: Driving time above the reserve after the tour; negative if it takes no more requests.
    spare_min: np.ndarray
    #: A lower bound on the cost of giving it the request at hand.
    lower_bound: np.ndarray


@inline_kernel
def empty_columns(vehicles: int) -> FleetColumns:
    rows = np.empty((9, vehicles))
    return FleetColumns(
        rows[0], rows[1], rows[2], rows[3], rows[4], rows[5], rows[6], rows[7], rows[8]
    )


@inline_kernel
def _copy_to_columns(
    rules: Rules, columns: FleetColumns, index: int, vehicle: Any, max_stops: int
) -> None:
    columns.next_x[index], columns.next_y[index] = vehicle.next_x, vehicle.next_y
    columns.next_min[index], columns.end_min[index] = vehicle.next_min, vehicle.end_min
    columns.end_x[index], columns.end_y[index] = vehicle.end_x, vehicle.end_y
    columns.to_depot_min[index] = vehicle.to_depot_min
    takes_requests = vehicle.plug == NO_PLUG and vehicle.stops + 2 <= max_stops
    columns.spare_min[index] = range_min(rules, vehicle.end_kwh) if takes_requests else -1.0


@inline_kernel
def _cost_if_in_range(
    rules: Rules, tour_min: float, added_min: float, journeys_min: float, spare_min: float
) -> float:
    cost = added_cost(rules, tour_min, added_min, journeys_min)
    return cost if added_min <= spare_min + ROUNDING_MIN else np.inf


@lean_kernel
def _bound_costs(rules: Rules, columns: FleetColumns, request: Any, to_depot_min: float) -> None:
    """Bound each `cheapest_insertion` from below, by skipping all stops but the next and last.

    The bound is the least of three cases: the tour's last stop comes after the new ride, during
    it or before it.
    """
    now_min, party = request.at_min, request.passengers
    from_x, from_y, to_x, to_y = request.from_x, request.from_y, request.to_x, request.to_y
    direct_min = drive_min(rules, from_x, from_y, to_x, to_y)
    for index in range(len(columns.lower_bound)):
        approach_min = drive_min(
            rules, columns.next_x[index], columns.next_y[index], from_x, from_y
        )
        end_from_min = drive_min(rules, columns.end_x[index], columns.end_y[index], from_x, from_y)
        end_to_min = drive_min(rules, columns.end_x[index], columns.end_y[index], to_x, to_y)
        tour_min = max(columns.end_min[index] - now_min, 0.0)
        pickup_min = min(columns.next_min[index] - now_min, tour_min) + approach_min
        spare_min = columns.spare_min[index]

        detour_min = max(pickup_min + direct_min + end_to_min - tour_min, 0.0)
        journeys_min = party * (pickup_min + direct_min) + detour_min
        after = _cost_if_in_range(
            rules, tour_min, detour_min, journeys_min, spare_min - columns.to_depot_min[index]
        )

        detour_min = max(pickup_min + end_from_min - tour_min, 0.0)
        added_min = detour_min + end_to_min
        journeys_min = party * (tour_min + added_min) + detour_min
        during = _cost_if_in_range(
            rules, tour_min, added_min, journeys_min, spare_min - to_depot_min
        )

        added_min = end_from_min + direct_min
        journeys_min = party * (tour_min + added_min)
        before = _cost_if_in_range(
            rules, tour_min, added_min, journeys_min, spare_min - to_depot_min
        )
        columns.lower_bound[index] = min(after, during, before)


@inline_kernel
def _two_smallest(values: np.ndarray) -> tuple[int, int]:
    """The indices of the smallest value and of the next."""
    least, second, least_value, second_value = 0, 0, np.inf, np.inf
    for index in range(len(values)):
        value = values[index]
        if value < second_value:
            second = least if value < least_value else index
            least = index if value < least_value else least
            least_value, second_value = min(value, least_value), max(value, least_value)
    return least, second


@inline_kernel
def _two_best_insertions(
    rules: Rules, network: Network, days: Days, day: int, request: Any, columns: FleetColumns
) -> tuple[int, Insertion, Insertion]:
    """The vehicle with the cheapest insertion, that insertion, and the runner-up's."""
    vehicles, lower_bound = days.vehicles[day], columns.lower_bound
    to_depot_min = 0.0
    if not rules.own_depot:
        to_depot_min = depot_min(rules, network, vehicles[0], request.to_x, request.to_y)
    _bound_costs(rules, columns, request, to_depot_min)
    winner = REJECTED
    best = runner_up = Insertion(np.inf, 0, 0, 0.0, 0.0)
    # The two lowest bounds go first, as their costs prune most other vehicles.
    most_promising = _two_smallest(lower_bound)
    for turn in range(-2, len(vehicles)):
        index = turn if turn >= 0 else most_promising[turn + 2]
        if lower_bound[index] >= runner_up.cost:
            continue
        lower_bound[index] = np.inf
        vehicle = vehicles[index]
        advance_between_stops(rules, vehicle, days.ledgers[day, index], request.at_min)
        if rules.own_depot:
            to_depot_min = depot_min(rules, network, vehicle, request.to_x, request.to_y)
        insertion = cheapest_insertion(
            rules, vehicle, days.tours[day, index], request, to_depot_min
        )
        if insertion.cost < best.cost:
            winner, best, runner_up = index, insertion, best
        elif insertion.cost < runner_up.cost:
            runner_up = insertion
    return winner, best, runner_up


@inline_kernel
def _saving_eur(
    rules: Rules, request: Any, best: Insertion, runner_up: Insertion, eur_per_kwh: float
) -> float:
    """What a request would cost the fleet without the winner, less the delay it has with it."""
    if runner_up.cost == np.inf:
        direct_min = drive_min(rules, request.from_x, request.from_y, request.to_x, request.to_y)
        delay_min = best.added_journey_min - request.passengers * direct_min
        return rules.rejection_eur - rules.delay_eur_per_min * delay_min
    energy_eur = eur_per_kwh * rules.kwh_per_min * runner_up.added_drive_min
    later_min = runner_up.added_journey_min - best.added_journey_min
    return energy_eur + rules.delay_eur_per_min * later_min


@lean_kernel
def dispatch(
    rules: Rules,
    network: Network,
    days: Days,
    day: int,
    until_min: float,
    eur_per_kwh: float,
    columns: FleetColumns,
) -> None:
    """Assign or reject an episode's requests up to a time (Ma's Eq. 28).

    For `shaping`, it adds to the winner's `saving_eur`, in which energy costs `eur_per_kwh`.
    """
    progress, vehicles, max_stops = days.progress[day], days.vehicles[day], days.tours.shape[2]
    for index in range(len(vehicles)):
        _copy_to_columns(rules, columns, index, vehicles[index], max_stops)
    while progress.next_request < progress.requests:
        number = progress.next_request
        request = days.requests[day, number]
        if request.at_min >= until_min:
            break
        for index in range(len(vehicles)):
            if columns.next_min[index] <= request.at_min:
                advance_vehicle(rules, network, days, day, index, request.at_min)
                _copy_to_columns(rules, columns, index, vehicles[index], max_stops)
        winner, best, runner_up = _two_best_insertions(rules, network, days, day, request, columns)
        progress.next_request += 1
        days.rides[day, number].vehicle = winner
        if winner == REJECTED:
            progress.rejected += 1
            continue
        vehicle = vehicles[winner]
        insert(rules, vehicle, days.tours[day, winner], request, number, best)
        vehicle.to_depot_min = depot_min(rules, network, vehicle, vehicle.end_x, vehicle.end_y)
        _copy_to_columns(rules, columns, winner, vehicle, max_stops)
        saving_eur = _saving_eur(rules, request, best, runner_up, eur_per_kwh)
        days.ledgers[day, winner].saving_eur += saving_eur
