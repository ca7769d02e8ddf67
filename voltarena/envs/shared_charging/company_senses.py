"""What a company observes while it rents: its own bookings, the rentals, and forecasts."""

import numpy as np

from voltarena.envs.compile import inline_kernel, kernel, lean_kernel
from voltarena.envs.shared_charging.booking import (
    NO_SESSION,
    Day,
    by_company,
    day_of,
    hours_at,
    least_hours,
    line_up,
    tariff_of,
)
from voltarena.envs.shared_charging.dynamics import MAX_ROUNDS, State
from voltarena.envs.shared_charging.forecasts import ALONE, POOLED, STRANDED, WAITED, Scales, squash
from voltarena.envs.shared_charging.scenario import HOURS
from voltarena.envs.shared_charging.tariff import GUEST, NOBODY, OWN

COMPANY_FEATURES = {
    "company": "-1 for company 0, 1 for company 1",
    "round": "Share of the rounds of renting that are over",
    "last_round": "1 in the last round",
    "own_chargers": "Chargers this company rents, n / (n + 2)",
    "other_chargers": "Chargers the other company rents, on the same scale",
    "own_load": "Hours booked by its EVs, as a share of its chargers' hours (x / (x + 1))",
    "own_stranded": "Its EVs that its own chargers could not serve, n / (n + 1)",
    "own_waiting": "Hours its EVs would wait at its own chargers, n / (n + 5)",
    "stranded": "Forecast of EVs stranded at the chargers it may use, n / (n + 1)",
    "next_gain": "Forecast of the waiting and fallbacks that one more charger saves, less its rent",
    "second_gain": "The same for a second one after that",
    "own_price": "How much a renter saves on a mean hour of charging, against a guest",
}
COMPANY_ACTION_FEATURES = {
    "rent": "The charger's rent",
    "own_saving": "What its EVs would save, were this charger their cheapest choice",
    "remoteness": "Its EVs' total travel cost to it, above that to the nearest free charger",
    "other_saving": "Travel that it would save EVs standing where this company's do",
    "power": "Share of its EVs' charging hours that the fastest charger would need",
}
COMPANY_SIZE, COMPANY_BLOCK = len(COMPANY_FEATURES), len(COMPANY_ACTION_FEATURES)


@kernel
def observe_companies(
    days: Day,
    state: State,
    rounds_left: int,
    queues: np.ndarray,
    scales: Scales,
    observation: np.ndarray,
    mask: np.ndarray,
) -> None:
    """Fill each company's units, from its own bookings and everyone's rentals alone."""
    lots, chargers = observation.shape[1] // 2, state.renter.shape[1]
    room, sums = np.zeros(state.pending.shape[1], np.int64), np.zeros((4, chargers))
    for episode in range(len(observation)):
        day, renter = day_of(days, episode), state.renter[episode]
        for company in range(2):
            fleet = line_up(day, state.pending[episode], by_company(company, HOURS, -1), room)
            units = observation[episode, company * lots : (company + 1) * lots]
            _describe_company(day, renter, company, fleet, queues[episode, company], scales, units)
            _describe_chargers(day, renter, company, fleet, sums, scales, units)
            for lot in range(lots):
                units[lot, 1] = 1 - rounds_left / min(chargers, MAX_ROUNDS)
                units[lot, 2] = rounds_left == 1
            for charger in range(chargers):
                unit, action = company * lots + charger // MAX_ROUNDS, 1 + charger % MAX_ROUNDS
                mask[episode, unit, action] = renter[charger] == NOBODY


@lean_kernel
def _describe_company(
    day: Day,
    renter: np.ndarray,
    company: int,
    fleet: np.ndarray,
    queues: np.ndarray,
    scales: Scales,
    units: np.ndarray,
) -> None:
    own_count, other_count, price_gap, booked_hours = 0, 0, 0, 0
    for holder in renter:
        own_count += holder == company
        other_count += holder == 1 - company
    for hour in range(HOURS):
        price_gap += day.energy_cents[GUEST, 0, hour] - day.energy_cents[OWN, 0, hour]
    for vehicle in fleet:
        booked_hours += least_hours(day, vehicle)
    usable = own_count + other_count * day.sharing
    for lot in range(len(units)):
        units[lot, 0] = 2 * company - 1
        units[lot, 3], units[lot, 4] = squash(own_count, 2), squash(other_count, 2)
        units[lot, 5] = squash(booked_hours, HOURS * own_count + 1e-9)
        units[lot, 6] = squash(queues[ALONE, own_count, STRANDED], 1)
        units[lot, 7] = squash(queues[ALONE, own_count, WAITED], 5)
        units[lot, 8] = squash(queues[POOLED, usable, STRANDED], 1)
        for more in range(2):
            count = usable + more
            waited = queues[POOLED, count, WAITED] - queues[POOLED, count + 1, WAITED]
            stranded = queues[POOLED, count, STRANDED] - queues[POOLED, count + 1, STRANDED]
            saved = day.wait_cents[0] * waited + scales.fallback * stranded
            units[lot, 9 + more] = squash(saved - day.rent_cents[0, company], scales.rent)
        units[lot, 11] = squash(price_gap / HOURS, scales.session)


@lean_kernel
def _describe_chargers(
    day: Day,
    renter: np.ndarray,
    company: int,
    fleet: np.ndarray,
    sums: np.ndarray,
    scales: Scales,
    units: np.ndarray,
) -> None:
    """`sums` is room for four figures of each charger."""
    saving, travel, nearer, hours = sums[0], sums[1], sums[2], sums[3]
    fastest_hours, least_travel = 0, np.inf
    for charger in range(len(renter)):
        saving[charger] = travel[charger] = nearer[charger] = hours[charger] = 0
    for vehicle in fleet:
        # With nothing rented, savings count from the dearest charger.
        cheapest, nearest, dearest, farthest = NO_SESSION, NO_SESSION, -NO_SESSION, 0
        for charger in range(len(renter)):
            tariff = tariff_of(company, renter[charger], day.sharing)
            cents = _first_session_cents(day, vehicle, charger, max(tariff, OWN))
            dearest = max(dearest, cents)
            farthest = max(farthest, day.travel_cents[vehicle, charger])
            if tariff != NOBODY:
                cheapest = min(cheapest, cents)
                nearest = min(nearest, day.travel_cents[vehicle, charger])
        fastest_hours += least_hours(day, vehicle)
        for charger in range(len(renter)):
            cents = _first_session_cents(day, vehicle, charger, OWN)
            saving[charger] += max(min(cheapest, dearest) - cents, 0)
            travel[charger] += day.travel_cents[vehicle, charger]
            nearer[charger] += max(min(nearest, farthest) - day.travel_cents[vehicle, charger], 0)
            hours[charger] += hours_at(day, vehicle, charger)[0]
    for charger in range(len(renter)):
        if renter[charger] == NOBODY:
            least_travel = min(least_travel, travel[charger])
    for charger in range(len(renter)):
        if renter[charger] == NOBODY:
            lot = charger // MAX_ROUNDS
            at = COMPANY_SIZE + COMPANY_BLOCK * (1 + charger % MAX_ROUNDS)
            units[lot, at] = squash(day.rent_cents[charger, company], scales.rent)
            units[lot, at + 1] = squash(saving[charger], scales.session)
            units[lot, at + 2] = squash(travel[charger] - least_travel, scales.session)
            units[lot, at + 3] = squash(nearer[charger], scales.session)
            units[lot, at + 4] = fastest_hours / max(hours[charger], 1)


@inline_kernel
def _first_session_cents(day: Day, vehicle: int, charger: int, tariff: int) -> int:
    """Roughly what the EV pays if it starts at once."""
    energy = day.energy_cents[tariff, charger, day.earliest[vehicle]]
    return day.travel_cents[vehicle, charger] + energy * hours_at(day, vehicle, charger)[0]
