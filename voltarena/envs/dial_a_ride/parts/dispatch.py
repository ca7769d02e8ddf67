"""The papers' non-myopic dispatcher: each request joins the tour where it adds least cost."""

from typing import Any, NamedTuple

import numpy as np

from voltarena.envs.compile import inline_kernel, lean_kernel
from voltarena.envs.dial_a_ride.parts.insertion import (
    Insertion,
    added_cost,
    cheapest_insertion,
    insert,
)
from voltarena.envs.dial_a_ride.parts.motion import catch_up, coast
from voltarena.envs.dial_a_ride.parts.travel import depot_min, drive_min, range_min
from voltarena.envs.dial_a_ride.state import NO_PLUG, REJECTED, Days, Network, Rules

ROUNDING_MIN = 1e-9


class Roster(NamedTuple):
    """What screening needs of each vehicle, in columns, so that it takes several at a time."""

    next_x: np.ndarray
    next_y: np.ndarray
    next_min: np.ndarray
    end_x: np.ndarray
    end_y: np.ndarray
    end_min: np.ndarray
    home_min: np.ndarray
    #: Driving time above the reserve after the tour; negative if it takes no more requests.
    spare_min: np.ndarray
    #: A lower bound on the cost of giving it the request at hand.
    least_cost: np.ndarray


@inline_kernel
def blank_roster(vehicles: int) -> Roster:
    rows = np.empty((9, vehicles))
    return Roster(rows[0], rows[1], rows[2], rows[3], rows[4], rows[5], rows[6], rows[7], rows[8])


@inline_kernel
def _enrol(rules: Rules, roster: Roster, index: int, vehicle: Any, max_stops: int) -> None:
    roster.next_x[index], roster.next_y[index] = vehicle.next_x, vehicle.next_y
    roster.next_min[index], roster.end_min[index] = vehicle.next_min, vehicle.end_min
    roster.end_x[index], roster.end_y[index] = vehicle.end_x, vehicle.end_y
    roster.home_min[index] = vehicle.home_min
    is_open = vehicle.plug == NO_PLUG and vehicle.stops + 2 <= max_stops
    roster.spare_min[index] = range_min(rules, vehicle.end_kwh) if is_open else -1.0


@inline_kernel
def _if_able(
    rules: Rules, tour_min: float, added_min: float, journeys_min: float, spare_min: float
) -> float:
    cost = added_cost(rules, tour_min, added_min, journeys_min)
    return cost if added_min <= spare_min + ROUNDING_MIN else np.inf


@lean_kernel
def _screen(rules: Rules, roster: Roster, request: Any, home_min: float) -> None:
    """Bound each `cheapest_insertion` from below, by skipping all stops but the next and last.

    The last stop comes after the new ride, during it or before it.
    """
    now_min, party = request.at_min, request.passengers
    from_x, from_y, to_x, to_y = request.from_x, request.from_y, request.to_x, request.to_y
    direct_min = drive_min(rules, from_x, from_y, to_x, to_y)
    for index in range(len(roster.least_cost)):
        fetch_min = drive_min(rules, roster.next_x[index], roster.next_y[index], from_x, from_y)
        end_from_min = drive_min(rules, roster.end_x[index], roster.end_y[index], from_x, from_y)
        end_to_min = drive_min(rules, roster.end_x[index], roster.end_y[index], to_x, to_y)
        tour_min = max(roster.end_min[index] - now_min, 0.0)
        pickup_min = min(roster.next_min[index] - now_min, tour_min) + fetch_min
        spare_min = roster.spare_min[index]

        late_min = max(pickup_min + direct_min + end_to_min - tour_min, 0.0)
        journeys_min = party * (pickup_min + direct_min) + late_min
        after = _if_able(
            rules, tour_min, late_min, journeys_min, spare_min - roster.home_min[index]
        )

        late_min = max(pickup_min + end_from_min - tour_min, 0.0)
        added_min = late_min + end_to_min
        journeys_min = party * (tour_min + added_min) + late_min
        during = _if_able(rules, tour_min, added_min, journeys_min, spare_min - home_min)

        added_min = end_from_min + direct_min
        journeys_min = party * (tour_min + added_min)
        before = _if_able(rules, tour_min, added_min, journeys_min, spare_min - home_min)
        roster.least_cost[index] = min(after, during, before)


@inline_kernel
def _two_least(values: np.ndarray) -> tuple[int, int]:
    least, second, least_value, second_value = 0, 0, np.inf, np.inf
    for index in range(len(values)):
        value = values[index]
        if value < second_value:
            second = least if value < least_value else index
            least = index if value < least_value else least
            least_value, second_value = min(value, least_value), max(value, least_value)
    return least, second


@inline_kernel
def _best_bids(
    rules: Rules, network: Network, days: Days, day: int, request: Any, roster: Roster
) -> tuple[int, Insertion, Insertion]:
    """The vehicle with the cheapest insertion, that insertion, and the runner-up's."""
    vehicles, least_cost = days.vehicles[day], roster.least_cost
    home_min = 0.0
    if not rules.own_depot:
        home_min = depot_min(rules, network, vehicles[0], request.to_x, request.to_y)
    _screen(rules, roster, request, home_min)
    winner = REJECTED
    best = runner_up = Insertion(np.inf, 0, 0, 0.0, 0.0)
    # The two most promising go first, which leaves few others worth a closer look.
    favourites = _two_least(least_cost)
    for turn in range(-2, len(vehicles)):
        index = turn if turn >= 0 else favourites[turn + 2]
        if least_cost[index] >= runner_up.cost:
            continue
        least_cost[index] = np.inf
        vehicle = vehicles[index]
        coast(rules, vehicle, days.ledgers[day, index], request.at_min)
        if rules.own_depot:
            home_min = depot_min(rules, network, vehicle, request.to_x, request.to_y)
        bid = cheapest_insertion(rules, vehicle, days.tours[day, index], request, home_min)
        if bid.cost < best.cost:
            winner, best, runner_up = index, bid, best
        elif bid.cost < runner_up.cost:
            runner_up = bid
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
    roster: Roster,
) -> None:
    """Answer an episode's requests up to a time (Ma's Eq. 28).

    The winner is credited with its lead over the runner-up, in which energy counts at
    `eur_per_kwh`.
    """
    progress, vehicles, max_stops = days.progress[day], days.vehicles[day], days.tours.shape[2]
    for index in range(len(vehicles)):
        _enrol(rules, roster, index, vehicles[index], max_stops)
    while progress.next_request < progress.requests:
        number = progress.next_request
        request = days.requests[day, number]
        if request.at_min >= until_min:
            break
        for index in range(len(vehicles)):
            if roster.next_min[index] <= request.at_min:
                catch_up(rules, network, days, day, index, request.at_min)
                _enrol(rules, roster, index, vehicles[index], max_stops)
        winner, best, runner_up = _best_bids(rules, network, days, day, request, roster)
        progress.next_request += 1
        days.rides[day, number].vehicle = winner
        if winner == REJECTED:
            progress.rejected += 1
            continue
        vehicle = vehicles[winner]
        insert(rules, vehicle, days.tours[day, winner], request, number, best)
        vehicle.home_min = depot_min(rules, network, vehicle, vehicle.end_x, vehicle.end_y)
        _enrol(rules, roster, winner, vehicle, max_stops)
        saving_eur = _saving_eur(rules, request, best, runner_up, eur_per_kwh)
        days.ledgers[day, winner].saving_eur += saving_eur
