"""What a company observes without hints: its own bookings, the prices and the rentals.

Of the other company's EVs it knows only the mean day. Every feature is clipped to [-1, 1]. R is
`Scales.rent`. *Load* is the chargers that EVs occupy if each starts its shortest session at once.
"""

from typing import NamedTuple

import numpy as np

from voltarena.envs.compile import inline_kernel, kernel, lean_kernel
from voltarena.envs.features import values_type, write_clipped
from voltarena.envs.shared_charging.parts.scaling import Scales, softsign
from voltarena.envs.shared_charging.parts.sessions import (
    estimated_cents,
    hours_at,
    min_hours,
    tariff_of,
)
from voltarena.envs.shared_charging.scenario import HOURS
from voltarena.envs.shared_charging.state import GROUP_SIZE, GUEST, NOBODY, OWN, Day, State, day_of

SUMMARY_FEATURES = {
    "turn": "1 if the round is this company's, when they take turns in proportion to their fleets",
    "rounds_left": "Rounds of renting after this one / rounds",
    "last_round": "1 in the last round of renting",
    "turns_left": "Its own turns after this round / 4",
    "fleet_share": "Its share of all EVs",
    "sharing": "1 if EVs may use the other company's chargers",
    "own_chargers": "n / (n + 2), for the n chargers that it rents",
    "other_chargers": "n / (n + 2), for the n chargers that the other company rents",
    "share_gap": "(Its chargers − its fleet's share of all rented ones and one more) / 2",
    "unrented": "n / (n + 2), for the n chargers that nobody rents",
    "utilisation": "The day's load / (2 × hours in which windows open × (usable chargers + ½)). "
    "With sharing, the other company's mean load counts, here and below",
    "spare_chargers": "(Usable chargers − mean load) / (3 × √mean load), in those hours",
    "excess": "√(Charger-hours of load above the usable chargers) / 6",
    "excess_next": "The same with one more charger",
    "excess_last": "The same with one charger fewer",
    "peak": "(The highest load of three hours in a row / 3 − usable chargers) / 3",
    "other_load": "x / (x + 1), for the other company's mean load x in an hour",
    "session_hours": "Mean hours of its EVs' shortest sessions / the hours of a window",
    "wait_cost": "x / (x + R / 5), for the cost x of an hour's wait",
    "guest_cost": "x / (abs(x) + R), for what its EVs would pay more as guests than as renters",
    "window": "Hours of a window / 8",
}
LOAD_FEATURES = {
    f"load_{hour}": "`load_h` is x / (x + 2), for its own EVs' load x in hour h"
    for hour in range(HOURS)
}
COMPANY_FEATURES = SUMMARY_FEATURES | LOAD_FEATURES
#: Savings count each EV's drive and its shortest session at the opening of its window.
ACTION_FEATURES = {
    "rent": "The charger's rent / R; 0 for passing, as are the rest",
    "saving": "What its EVs would save there against each one's cheapest usable charger (with "
    "none, its dearest of all) / R",
    "mean_saving": "The same against each one's mean usable charger (with none, its mean of all)",
    "travel": "(Its EVs' travel cost to it − that to the nearest unrented charger) / R",
    "behind_best": "(The best unrented charger's `saving` − this one's) / R × 2",
    "off_centre": "Its distance from the chargers' area's centre / half the area's side",
    "apart": "Its distance from the nearest rented charger / half the area's side; 1 with none",
    "speed": "Hours that its EVs need at the fastest charger / hours that they need at this one",
    "rescued": "n / (n + 1), for its n EVs that fit this charger and no usable one",
}
SUMMARY_SIZE, SIZE, BLOCK = len(SUMMARY_FEATURES), len(COMPANY_FEATURES), len(ACTION_FEATURES)
SAVING, MEAN_SAVING, TRAVEL, HOURS_THERE, RESCUED = range(5)

_SummaryValues = values_type("_SummaryValues", SUMMARY_FEATURES)
_ActionValues = values_type("_ActionValues", ACTION_FEATURES)


class Setting(NamedTuple):
    """What a company knows from the scenario."""

    scales: Scales
    #: (rounds,) the company whose turn each is.
    turns: np.ndarray
    #: (companies,) how many EVs each has.
    fleets: np.ndarray
    #: (hours,) the mean load of one EV.
    usual_load: np.ndarray
    opening_hours: int
    window_hours: int
    half_side_km: float


@kernel
def observe_companies(
    days: Day,
    state: State,
    charger_km: np.ndarray,
    played: int,
    setting: Setting,
    observation: np.ndarray,
    mask: np.ndarray,
) -> None:
    groups, chargers = observation.shape[1] // 2, state.renter.shape[1]
    load, totals = np.empty(HOURS), np.empty((5, chargers))
    for episode in range(len(observation)):
        day, renter, booked = day_of(days, episode), state.renter[episode], state.pending[episode]
        for company in range(2):
            units = slice(company * groups, (company + 1) * groups)
            rows, allowed = observation[episode, units], mask[episode, units]
            _describe_company(day, renter, booked, company, played, setting, load, rows[0])
            for group in range(1, groups):
                for feature in range(SIZE):
                    rows[group, feature] = rows[0, feature]
            hours = _sum_savings(day, renter, booked, company, totals)
            _describe_chargers(
                day, renter, charger_km[episode], company, setting, totals, hours, rows, allowed
            )


@inline_kernel
def _excess(load: np.ndarray, chargers: int) -> float:
    total = 0.0
    for hour in range(HOURS):
        total += max(load[hour] - chargers, 0.0)
    return float(np.sqrt(total) / 6)


@lean_kernel
def _describe_company(
    day: Day,
    renter: np.ndarray,
    booked: np.ndarray,
    company: int,
    played: int,
    setting: Setting,
    load: np.ndarray,
    row: np.ndarray,
) -> None:
    for hour in range(HOURS):
        load[hour] = 0
    fleet, hours, dearer, wait_cents = 0, 0, 0.0, 0
    for vehicle in range(len(booked)):
        if booked[vehicle] and day.company[vehicle] == company:
            opens, needed = day.earliest[vehicle], min_hours(day, vehicle)
            fleet, hours, wait_cents = fleet + 1, hours + needed, day.wait_cents[vehicle]
            for hour in range(opens, min(opens + needed, HOURS)):
                load[hour] += 1
            for charger in range(len(renter)):
                gap = (
                    day.energy_cents[GUEST, charger, opens] - day.energy_cents[OWN, charger, opens]
                )
                dearer += gap * hours_at(day, vehicle, charger)[0] / len(renter)
    own = other = turns_left = 0
    for each in renter:
        own, other = own + (each == company), other + (each == 1 - company)
    for each in setting.turns[played + 1 :]:
        turns_left += each == company
    usable, guests, total, peak = (
        own + other * day.sharing,
        setting.fleets[1 - company] * day.sharing,
        0.0,
        0.0,
    )
    for hour in range(HOURS):
        row[SUMMARY_SIZE + hour] = softsign(load[hour], 2)
        load[hour] += guests * setting.usual_load[hour]
        total += load[hour]
        if hour >= 2:
            peak = max(peak, (load[hour] + load[hour - 1] + load[hour - 2]) / 3)
    rounds, mean, rent = len(setting.turns), total / setting.opening_hours, setting.scales.rent
    share = setting.fleets[company] / (setting.fleets[0] + setting.fleets[1])
    excess, excess_next, excess_last = (
        _excess(load, usable),
        _excess(load, usable + 1),
        _excess(load, usable - 1),
    )
    unrented, theirs = (
        softsign(len(renter) - own - other, 2),
        softsign(mean - hours / setting.opening_hours, 1),
    )
    own_chargers, other_chargers = softsign(own, 2), softsign(other, 2)
    wait_cost, guest_cost = softsign(wait_cents, rent / 5), softsign(dearer, rent)
    values = _SummaryValues(
        turn=1.0 * (setting.turns[played] == company),
        rounds_left=(rounds - 1 - played) / rounds,
        last_round=1.0 * (played == rounds - 1),
        turns_left=turns_left / 4,
        fleet_share=share,
        sharing=1.0 * day.sharing,
        own_chargers=own_chargers,
        other_chargers=other_chargers,
        share_gap=(own - share * (own + other + 1)) / 2,
        unrented=unrented,
        utilisation=0.5 * mean / (usable + 0.5),
        spare_chargers=(usable - mean) / (3 * np.sqrt(mean) + 1e-9),
        excess=excess,
        excess_next=excess_next,
        excess_last=excess_last,
        peak=(peak - usable) / 3,
        other_load=theirs,
        session_hours=hours / max(fleet, 1) / setting.window_hours,
        wait_cost=wait_cost,
        guest_cost=guest_cost,
        window=setting.window_hours / 8,
    )
    write_clipped(row, 0, values)


@lean_kernel
def _sum_savings(
    day: Day, renter: np.ndarray, booked: np.ndarray, company: int, totals: np.ndarray
) -> int:
    """Fill `totals` (5, chargers) with sums over the company's EVs; return their least hours."""
    for kind in range(len(totals)):
        for charger in range(len(renter)):
            totals[kind, charger] = 0
    least_hours = 0
    for vehicle in range(len(booked)):
        if not booked[vehicle] or day.company[vehicle] != company:
            continue
        cheapest, dearest, usable, usable_sum, whole_sum = np.inf, -np.inf, 0, 0.0, 0.0
        for charger in range(len(renter)):
            tariff = tariff_of(company, renter[charger], day.sharing)
            cents = estimated_cents(day, vehicle, charger, max(tariff, OWN))
            shortest, longest = hours_at(day, vehicle, charger)
            dearest, whole_sum = max(dearest, cents), whole_sum + cents
            if tariff != NOBODY and shortest <= longest:
                cheapest, usable, usable_sum = min(cheapest, cents), usable + 1, usable_sum + cents
        mean = usable_sum / usable if usable else whole_sum / len(renter)
        least_hours += min_hours(day, vehicle)
        for charger in range(len(renter)):
            cents, (shortest, longest) = (
                estimated_cents(day, vehicle, charger, OWN),
                hours_at(day, vehicle, charger),
            )
            totals[TRAVEL, charger] += day.travel_cents[vehicle, charger]
            totals[HOURS_THERE, charger] += shortest
            if shortest <= longest:
                totals[SAVING, charger] += max(min(cheapest, dearest) - cents, 0)
                totals[MEAN_SAVING, charger] += max(mean - cents, 0)
                totals[RESCUED, charger] += usable == 0
    return least_hours


@lean_kernel
def _describe_chargers(
    day: Day,
    renter: np.ndarray,
    km: np.ndarray,
    company: int,
    setting: Setting,
    totals: np.ndarray,
    least_hours: int,
    rows: np.ndarray,
    mask: np.ndarray,
) -> None:
    best, nearest, per_rent = -np.inf, np.inf, 1 / setting.scales.rent
    for charger in range(len(renter)):
        if renter[charger] == NOBODY:
            best, nearest = (
                max(best, totals[SAVING, charger]),
                min(nearest, totals[TRAVEL, charger]),
            )
    for charger in range(len(renter)):
        if renter[charger] != NOBODY:
            continue
        apart_km = setting.half_side_km
        for other in range(len(renter)):
            if renter[other] != NOBODY:
                between = np.hypot(km[charger, 0] - km[other, 0], km[charger, 1] - km[other, 1])
                apart_km = min(apart_km, between)
        values = _ActionValues(
            rent=day.rent_cents[charger, company] * per_rent,
            saving=totals[SAVING, charger] * per_rent,
            mean_saving=totals[MEAN_SAVING, charger] * per_rent,
            travel=(totals[TRAVEL, charger] - nearest) * per_rent,
            behind_best=2 * (best - totals[SAVING, charger]) * per_rent,
            off_centre=np.hypot(km[charger, 0], km[charger, 1]) / setting.half_side_km,
            apart=apart_km / setting.half_side_km,
            speed=max(least_hours, 1) / max(totals[HOURS_THERE, charger], 1),
            rescued=softsign(totals[RESCUED, charger], 1),
        )
        group, action = charger // GROUP_SIZE, 1 + charger % GROUP_SIZE
        mask[group, action] = True
        write_clipped(rows[group], SIZE + BLOCK * action, values)
