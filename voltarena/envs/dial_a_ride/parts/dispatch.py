"""The papers' non-myopic dispatcher: each request joins the tour where it adds least cost.

A cheap lower bound for every vehicle prunes most of the searches for the cheapest insertion.
"""

import numpy as np

from voltarena.envs.compile import inline_kernel, lean_kernel
from voltarena.envs.dial_a_ride.parts.insertion import (
    Insertion,
    Ride,
    cheapest_insertion,
    insert,
    ride_of,
)
from voltarena.envs.dial_a_ride.parts.motion import advance_between_stops, advance_vehicle
from voltarena.envs.dial_a_ride.parts.screening import FleetColumns, bound_costs, copy_to_columns
from voltarena.envs.dial_a_ride.parts.travel import depot_min, end_of
from voltarena.envs.dial_a_ride.state import REJECTED, Days, Network, Rules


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
    rules: Rules,
    network: Network,
    days: Days,
    day: int,
    at_min: float,
    ride: Ride,
    columns: FleetColumns,
) -> tuple[int, Insertion, Insertion]:
    """The vehicle with the cheapest insertion, that insertion, and the runner-up's."""
    vehicles, lower_bound = days.vehicles[day], columns.lower_bound
    to_depot_min = 0.0
    if not rules.own_depot:
        to_depot_min = depot_min(rules, network, vehicles[0], ride.destination)
    bound_costs(rules, network.streets, columns, ride, to_depot_min)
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
        advance_between_stops(rules, vehicle, days.ledgers[day, index], at_min)
        if rules.own_depot:
            to_depot_min = depot_min(rules, network, vehicle, ride.destination)
        insertion = cheapest_insertion(
            rules,
            network.streets,
            vehicle,
            days.tours[day, index],
            ride,
            to_depot_min,
            runner_up.cost,
        )
        if insertion.cost < best.cost:
            winner, best, runner_up = index, insertion, best
        elif insertion.cost < runner_up.cost:
            runner_up = insertion
    return winner, best, runner_up


@inline_kernel
def _saving_eur(
    rules: Rules, ride: Ride, best: Insertion, runner_up: Insertion, eur_per_kwh: float
) -> float:
    """What a request would cost the fleet without the winner, less the delay it has with it."""
    if runner_up.cost == np.inf:
        delay_min = best.added_journey_min - ride.party * ride.direct.minutes
        return rules.rejection_eur - rules.delay_eur_per_min * delay_min
    energy_eur = eur_per_kwh * rules.kwh_per_min * runner_up.added_range_min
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
    progress, vehicles, tours = days.progress[day], days.vehicles[day], days.tours[day]
    streets = network.streets
    for index in range(len(vehicles)):
        copy_to_columns(rules, streets, columns, index, vehicles[index], tours[index])
    while progress.next_request < progress.requests:
        number = progress.next_request
        request = days.requests[day, number]
        if request.at_min >= until_min:
            break
        ride = ride_of(rules, streets, request)
        for index in range(len(vehicles)):
            if columns.next_min[index] <= ride.now_min:
                advance_vehicle(rules, network, days, day, index, request.at_min)
                copy_to_columns(rules, streets, columns, index, vehicles[index], tours[index])
        winner, best, runner_up = _two_best_insertions(
            rules, network, days, day, request.at_min, ride, columns
        )
        progress.next_request += 1
        days.rides[day, number].vehicle = winner
        if winner == REJECTED:
            progress.rejected += 1
            continue
        vehicle = vehicles[winner]
        insert(rules, streets, vehicle, days.tours[day, winner], ride, number, best)
        vehicle.to_depot_min = depot_min(rules, network, vehicle, end_of(vehicle))
        copy_to_columns(rules, streets, columns, winner, vehicle, tours[winner])
        saving_eur = _saving_eur(rules, ride, best, runner_up, eur_per_kwh)
        days.ledgers[day, winner].saving_eur += saving_eur
