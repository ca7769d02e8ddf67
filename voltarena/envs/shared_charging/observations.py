"""What companies and EVs observe. S and R are `Scales.session` and `Scales.rent`."""

import numpy as np

from voltarena.envs.compile import kernel, lean_kernel
from voltarena.envs.shared_charging.hints.joint_plan import common_horizon, plan_jointly
from voltarena.envs.shared_charging.hints.queueing import ALONE, POOLED, UNSERVED, WAIT_HOURS
from voltarena.envs.shared_charging.hints.rollouts import (
    LOOKAHEAD_HOURS,
    MAX_ROLLOUT_VEHICLES,
    rollout_cents,
)
from voltarena.envs.shared_charging.hints.shortlists import (
    Shortlists,
    blank_shortlists,
    fill_shortlists,
)
from voltarena.envs.shared_charging.parts.charger_values import value_chargers
from voltarena.envs.shared_charging.parts.offers import (
    OFFER_CENTS,
    OFFER_CHARGER,
    OFFER_HOURS,
    list_offers,
)
from voltarena.envs.shared_charging.parts.scaling import Scales, softsign
from voltarena.envs.shared_charging.parts.scheduling import (
    Timetable,
    blank_timetable,
    by_company,
    pending_by_priority,
    starts_now,
)
from voltarena.envs.shared_charging.parts.sessions import min_hours, tariff_of
from voltarena.envs.shared_charging.scenario import HOURS
from voltarena.envs.shared_charging.state import (
    GROUP_SIZE,
    GUEST,
    MAX_ROUNDS,
    NOBODY,
    OWN,
    Day,
    State,
    day_of,
)

COMPANY_FEATURES = {
    "company": "-1 for company 0, 1 for company 1",
    "round": "Rounds played / rounds of renting",
    "last_round": "1 in the last round of renting",
    "own_chargers": "n / (n + 2), for the n chargers that this company rents",
    "other_chargers": "n / (n + 2), for the n chargers that the other company rents",
    "own_load": "h / (h + 24 × its chargers), for the h hours of its EVs' shortest sessions",
    "own_stranded": "n / (n + 1), for its n EVs left unserved if they queue at its own chargers",
    "own_waiting": "h / (h + 5), for the h hours that its EVs wait in that queue",
    "stranded": "n / (n + 1), for the n EVs forecast to be unserved at the chargers that it may "
    "use; with sharing, sampled fleets of the other company queue too",
    "next_gain": "x / (abs(x) + R), for x = the waiting cost and penalties that one more charger "
    "saves in that forecast, minus its rent",
    "second_gain": "As `next_gain`, for a second charger after that one",
    "own_price": "x / (abs(x) + S), for x = the guest's minus the renter's mean price of an hour "
    "at charger 0",
}
COMPANY, ROUND, LAST_ROUND, OWN_CHARGERS, OTHER_CHARGERS, OWN_LOAD = range(6)
OWN_STRANDED, OWN_WAITING, STRANDED, NEXT_GAIN, SECOND_GAIN, OWN_PRICE = range(6, 12)

COMPANY_ACTION_FEATURES = {
    "rent": "x / (x + R), for the charger's rent x",
    "own_saving": "x / (x + S), for the travel and energy cost x that its EVs would save against "
    "the cheapest charger that each may use now (with none, the dearest of all)",
    "remoteness": "x / (x + S), for x = its EVs' total travel cost to this charger, minus that to "
    "the nearest unrented one",
    "other_saving": "As `own_saving` for travel alone: an estimate of what guests would save",
    "power": "Hours that its EVs need at the fastest charger / hours that they need at this one",
}
RENT, OWN_SAVING, REMOTENESS, OTHER_SAVING, POWER = range(len(COMPANY_ACTION_FEATURES))

VEHICLE_FEATURES = {
    "hour": "Hour / 24; 0 while renting and after the last step",
    "waiting": "1 while its window is open and it has no session",
    "slack": "clip((hours until its window closes - hours of its shortest session) / 4, -1, 1)",
    "need": "min(hours of its shortest session / 4, 1)",
    "free_chargers": "n / (n + 2), for the n free chargers that it may use",
    "ahead": "n / (n + 2), for the n waiting EVs of either company with priority over it",
    "behind": "n / (n + 2), for the n waiting EVs of either company over which it has priority",
    "own_next_hour": "n / (n + 2), for the n windows of its company that open next hour",
    "busy_chargers": "n / (n + 2), for the n busy chargers that it may use",
}
HOUR, WAITING, SLACK, NEED, FREE_CHARGERS, AHEAD, BEHIND, OWN_NEXT_HOUR, BUSY_CHARGERS = range(9)

VEHICLE_ACTION_FEATURES = {
    "extra_cost": "x / (x + S), for x = its cost above that of its cheapest action; waiting costs "
    "its cheapest later session, or else its fallback penalty",
    "hours": "min(hours of the session / 4, 1)",
    "own": "1 at its own company's charger, -1 as a guest, 0 for waiting",
    "claimed": "1 if the joint plan starts another EV at that charger now",
    "planned": "1 if this is the EV's action in the joint plan",
    "regret": "x / (x + S), for x = the cost above its best action's, to itself and up to 16 EVs "
    "that then schedule greedily: those waiting, and its company's of the next 2 hours",
}
EXTRA_COST, SESSION_HOURS, AT_OWN, CLAIMED, PLANNED, REGRET = range(len(VEHICLE_ACTION_FEATURES))

#: An action's features start at index `SIZE + BLOCK * action`.
COMPANY_SIZE, COMPANY_BLOCK = len(COMPANY_FEATURES), len(COMPANY_ACTION_FEATURES)
VEHICLE_SIZE, VEHICLE_BLOCK = len(VEHICLE_FEATURES), len(VEHICLE_ACTION_FEATURES)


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
    """Fill each company's units, using only its own bookings and both companies' rentals."""
    groups, chargers = observation.shape[1] // 2, state.renter.shape[1]
    buffer, totals = np.zeros(state.pending.shape[1], np.int64), np.zeros((4, chargers))
    for episode in range(len(observation)):
        day, renter = day_of(days, episode), state.renter[episode]
        for company in range(2):
            own_only = by_company(company, HOURS, -1)
            fleet = pending_by_priority(day, state.pending[episode], own_only, buffer)
            units = observation[episode, company * groups : (company + 1) * groups]
            _describe_company(day, renter, company, fleet, queues[episode, company], scales, units)
            _describe_chargers(day, renter, company, fleet, totals, scales, units)
            for group in range(groups):
                units[group, ROUND] = 1 - rounds_left / min(chargers, MAX_ROUNDS)
                units[group, LAST_ROUND] = rounds_left == 1
            for charger in range(chargers):
                unit, action = company * groups + charger // GROUP_SIZE, 1 + charger % GROUP_SIZE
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
        booked_hours += min_hours(day, vehicle)
    usable = own_count + other_count * day.sharing
    for group in range(len(units)):
        units[group, COMPANY] = 2 * company - 1
        units[group, OWN_CHARGERS] = softsign(own_count, 2)
        units[group, OTHER_CHARGERS] = softsign(other_count, 2)
        units[group, OWN_LOAD] = softsign(booked_hours, HOURS * own_count + 1e-9)
        units[group, OWN_STRANDED] = softsign(queues[ALONE, own_count, UNSERVED], 1)
        units[group, OWN_WAITING] = softsign(queues[ALONE, own_count, WAIT_HOURS], 5)
        units[group, STRANDED] = softsign(queues[POOLED, usable, UNSERVED], 1)
        for feature in range(NEXT_GAIN, SECOND_GAIN + 1):
            count = usable + feature - NEXT_GAIN
            waited = queues[POOLED, count, WAIT_HOURS] - queues[POOLED, count + 1, WAIT_HOURS]
            unserved = queues[POOLED, count, UNSERVED] - queues[POOLED, count + 1, UNSERVED]
            saved = day.wait_cents[0] * waited + scales.fallback * unserved
            units[group, feature] = softsign(saved - day.rent_cents[0, company], scales.rent)
        units[group, OWN_PRICE] = softsign(price_gap / HOURS, scales.session)


@lean_kernel
def _describe_chargers(
    day: Day,
    renter: np.ndarray,
    company: int,
    fleet: np.ndarray,
    totals: np.ndarray,
    scales: Scales,
    units: np.ndarray,
) -> None:
    fleet_hours, min_travel = value_chargers(day, renter, company, fleet, totals), np.inf
    saving, travel, travel_saving, hours = totals[0], totals[1], totals[2], totals[3]
    for charger in range(len(renter)):
        if renter[charger] == NOBODY:
            min_travel = min(min_travel, travel[charger])
    for charger in range(len(renter)):
        if renter[charger] == NOBODY:
            group = charger // GROUP_SIZE
            at = COMPANY_SIZE + COMPANY_BLOCK * (1 + charger % GROUP_SIZE)
            units[group, at + RENT] = softsign(day.rent_cents[charger, company], scales.rent)
            units[group, at + OWN_SAVING] = softsign(saving[charger], scales.session)
            units[group, at + REMOTENESS] = softsign(travel[charger] - min_travel, scales.session)
            units[group, at + OTHER_SAVING] = softsign(travel_saving[charger], scales.session)
            units[group, at + POWER] = fleet_hours / max(hours[charger], 1)


@kernel
def observe_vehicles(
    days: Day,
    state: State,
    hour: int,
    scales: Scales,
    offers: np.ndarray,
    observation: np.ndarray,
    mask: np.ndarray,
) -> None:
    """Fill the EVs' units, and the `offers` (worlds, vehicles, actions, 3) behind their actions."""
    vehicles, chargers = state.pending.shape[1], state.renter.shape[1]
    plan, trial = blank_timetable(vehicles, chargers), blank_timetable(vehicles, chargers)
    buffers, lists = np.zeros((4, vehicles), np.int64), blank_shortlists(vehicles)
    horizon = hour + LOOKAHEAD_HOURS
    for episode in range(len(observation)):
        for vehicle in range(vehicles):
            observation[episode, vehicle, HOUR] = hour / HOURS
        day, pending = day_of(days, episode), state.pending[episode]
        waiting = pending_by_priority(day, pending, (hour, hour), buffers[0])
        if not len(waiting):
            continue
        renter, free_at = state.renter[episode], state.free_at[episode]
        soon = pending_by_priority(day, pending, (horizon, horizon), buffers[1])
        fill_shortlists(day, renter, free_at, soon, hour, lists)
        queue = pending_by_priority(day, pending, common_horizon(day, waiting, hour), buffers[3])
        plan_jointly(day, renter, free_at, queue, hour, lists, plan)
        for ahead, vehicle in enumerate(waiting):
            unit, offered = observation[episode, vehicle], offers[episode, vehicle]
            offered = offered[: list_offers(day, renter, free_at, vehicle, hour, offered)]
            known = _describe_vehicle(day, renter, free_at, soon, vehicle, hour, buffers[2], unit)
            unit[AHEAD], unit[BEHIND] = softsign(ahead, 2), softsign(len(waiting) - ahead - 1, 2)
            if len(offered) > 1:
                itself = waiting[ahead : ahead + 1]
                _describe_offers(
                    day, renter, free_at, known, itself, hour, offered, scales, lists, trial, unit
                )
            _describe_plan(plan, waiting, vehicle, hour, offered, unit)
            for action in range(len(offered)):
                mask[episode, vehicle, action] = True


@kernel
def _describe_vehicle(
    day: Day,
    renter: np.ndarray,
    free_at: np.ndarray,
    soon: np.ndarray,
    vehicle: int,
    hour: int,
    buffer: np.ndarray,
    unit: np.ndarray,
) -> np.ndarray:
    """Fill an EV's own features. Returns the others that it knows of among those due `soon`."""
    company, usable, free, arriving, known = day.company[vehicle], 0, 0, 0, 0
    for charger in range(len(renter)):
        if tariff_of(company, renter[charger], day.sharing) != NOBODY:
            usable += 1
            free += free_at[charger] <= hour
    for other in soon:
        if other != vehicle and (day.company[other] == company or day.earliest[other] <= hour):
            buffer[known] = other
            known += 1
            arriving += day.earliest[other] == hour + 1
    need = min_hours(day, vehicle)
    unit[WAITING] = 1
    unit[SLACK] = max(min((day.latest[vehicle] - hour - need) / 4, 1), -1)
    unit[NEED] = min(need / 4, 1)
    unit[FREE_CHARGERS], unit[BUSY_CHARGERS] = softsign(free, 2), softsign(usable - free, 2)
    unit[OWN_NEXT_HOUR] = softsign(arriving, 2)
    return buffer[: min(known, MAX_ROLLOUT_VEHICLES)]


@lean_kernel
def _describe_offers(
    day: Day,
    renter: np.ndarray,
    free_at: np.ndarray,
    known: np.ndarray,
    itself: np.ndarray,
    hour: int,
    offers: np.ndarray,
    scales: Scales,
    lists: Shortlists,
    trial: Timetable,
    unit: np.ndarray,
) -> None:
    vehicle, least = itself[0], np.inf
    for action in range(len(offers)):
        at = VEHICLE_SIZE + VEHICLE_BLOCK * action
        if action:
            charger = offers[action, OFFER_CHARGER]
            unit[at + SESSION_HOURS] = min(offers[action, OFFER_HOURS] / 4, 1)
            unit[at + AT_OWN] = 1 if renter[charger] == day.company[vehicle] else -1
        # A lean kernel cannot allocate, so the total is kept here until the least is known.
        unit[at + REGRET] = rollout_cents(
            day, renter, free_at, known, itself, hour, offers, action, lists, trial
        )
        least = min(least, unit[at + REGRET])
    cheapest = min(offers[0, OFFER_CENTS], offers[1, OFFER_CENTS])
    for action in range(len(offers)):
        at = VEHICLE_SIZE + VEHICLE_BLOCK * action
        unit[at + EXTRA_COST] = softsign(offers[action, OFFER_CENTS] - cheapest, scales.session)
        unit[at + REGRET] = softsign(unit[at + REGRET] - least, scales.session)


@lean_kernel
def _describe_plan(
    plan: Timetable,
    waiting: np.ndarray,
    vehicle: int,
    hour: int,
    offers: np.ndarray,
    unit: np.ndarray,
) -> None:
    starts = starts_now(plan, vehicle, hour)
    unit[VEHICLE_SIZE + PLANNED] = not starts
    for action in range(1, len(offers)):
        at = VEHICLE_SIZE + VEHICLE_BLOCK * action
        charger, hours = offers[action, OFFER_CHARGER], offers[action, OFFER_HOURS]
        for other in waiting:
            if other != vehicle and plan.charger[other] == charger and plan.start[other] == hour:
                unit[at + CLAIMED] = 1
        same = plan.charger[vehicle] == charger and plan.hours[vehicle] == hours
        unit[at + PLANNED] = starts and same
