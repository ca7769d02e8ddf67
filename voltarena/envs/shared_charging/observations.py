"""What an EV observes: the sessions on offer, who else waits, and its company's next bookings."""

import numpy as np

from voltarena.envs.compile import inline_kernel, kernel, lean_kernel
from voltarena.envs.shared_charging.booking import (
    NO_SESSION,
    Day,
    Sheet,
    blank_sheet,
    book_in_turn,
    by_company,
    clear,
    day_of,
    hour_bits,
    hours_at,
    least_hours,
    line_up,
    starts_now,
    tariff_of,
)
from voltarena.envs.shared_charging.dynamics import State
from voltarena.envs.shared_charging.forecasts import Scales, squash
from voltarena.envs.shared_charging.scenario import HOURS
from voltarena.envs.shared_charging.shortlists import (
    Shortlists,
    blank_shortlists,
    book_together,
    cents_in_turn,
    insert,
    list_sessions,
)
from voltarena.envs.shared_charging.tariff import NOBODY

#: Sessions offered to an EV in one hour.
OFFERS = 7
#: An EV looks this many hours ahead at its own company's bookings.
LOOKAHEAD_HOURS = 2
#: It weighs its effect on at most this many other EVs, the most urgent first.
MAX_KNOWN = 16


VEHICLE_FEATURES = {
    "hour": "Share of the day that is over",
    "waiting": "1 while its window is open and it has no session",
    "slack": "Hours it can still wait, over 4",
    "need": "Hours of its shortest session, over 4",
    "free_chargers": "Free chargers that it may use, n / (n + 2)",
    "ahead": "Waiting EVs of both companies that have priority over it, n / (n + 2)",
    "behind": "Waiting EVs over which it has priority, n / (n + 2)",
    "own_next_hour": "Its company's windows that open next hour, n / (n + 2)",
    "busy_chargers": "Busy chargers that it may use, n / (n + 2)",
}
VEHICLE_ACTION_FEATURES = {
    "extra_cost": "Cost above its cheapest session; for waiting, that of its best later one",
    "hours": "Length of the session, over 4",
    "own": "1 at its own company's charger, -1 as a guest",
    "claimed": "1 if the hour's joint plan starts another EV at that charger",
    "planned": "1 for this EV's part in the hour's joint plan",
    "regret": "Cost to itself and the EVs it knows of, above that of its best action",
}
VEHICLE_SIZE, VEHICLE_BLOCK = len(VEHICLE_FEATURES), len(VEHICLE_ACTION_FEATURES)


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
    """Fill the EVs, and `offers` (worlds, vehicles, actions, 3) with cents, charger and hours."""
    vehicles, chargers = state.pending.shape[1], state.renter.shape[1]
    plan, trial = blank_sheet(vehicles, chargers), blank_sheet(vehicles, chargers)
    rooms, lists = np.zeros((4, vehicles), np.int64), blank_shortlists(vehicles)
    for episode in range(len(observation)):
        for vehicle in range(vehicles):
            observation[episode, vehicle, 0] = hour / HOURS
        day, pending = day_of(days, episode), state.pending[episode]
        waiting = line_up(day, pending, (hour, hour), rooms[0])
        if not len(waiting):
            continue
        renter, free_at = state.renter[episode], state.free_at[episode]
        soon = line_up(day, pending, (hour + LOOKAHEAD_HOURS, hour + LOOKAHEAD_HOURS), rooms[1])
        list_sessions(day, renter, free_at, soon, hour, lists)
        line = line_up(day, pending, _shared_sight(day, waiting, hour), rooms[3])
        book_together(day, renter, free_at, line, hour, lists, plan)
        for ahead, vehicle in enumerate(waiting):
            unit, offered = observation[episode, vehicle], offers[episode, vehicle]
            offered = offered[: _list_offers(day, renter, free_at, vehicle, hour, offered)]
            known = _describe_vehicle(day, renter, free_at, soon, vehicle, hour, rooms[2], unit)
            unit[5], unit[6] = squash(ahead, 2), squash(len(waiting) - ahead - 1, 2)
            if len(offered) > 1:
                itself = waiting[ahead : ahead + 1]
                _weigh_offers(
                    day, renter, free_at, known, itself, hour, offered, scales, lists, trial, unit
                )
            _mark_plan(plan, waiting, vehicle, hour, offered, unit)
            for action in range(len(offered)):
                mask[episode, vehicle, action] = True


@inline_kernel
def _shared_sight(day: Day, waiting: np.ndarray, hour: int) -> tuple[int, int]:
    """Up to which hour all `waiting` EVs know each company's bookings.

    The joint plan uses no more than that, so each of them could work it out alone.
    """
    company = day.company[waiting[0]]
    for vehicle in waiting:
        if day.company[vehicle] != company:
            return hour, hour
    return by_company(company, hour + LOOKAHEAD_HOURS, hour)


@lean_kernel
def _list_offers(
    day: Day, renter: np.ndarray, free_at: np.ndarray, vehicle: int, hour: int, offers: np.ndarray
) -> int:
    """List the cheapest sessions that can start now after row 0, which is for waiting.

    A longer session is offered only if it is cheaper. Returns the number of rows.
    """
    count = 1
    for charger in range(len(renter)):
        tariff = tariff_of(day.company[vehicle], renter[charger], day.sharing)
        if tariff == NOBODY or free_at[charger] > hour:
            continue
        cents, least = day.travel_cents[vehicle, charger], NO_SESSION
        cents += day.wait_cents[vehicle] * (hour - day.earliest[vehicle])
        shortest, longest = hours_at(day, vehicle, charger)
        for hours in range(1, min(longest, day.latest[vehicle] - hour) + 1):
            cents += day.energy_cents[tariff, charger, hour + hours - 1]
            if hours >= shortest and cents < least:
                least, count = cents, insert(offers, 1, count, (cents, charger, hours))
    return count


@kernel
def _describe_vehicle(
    day: Day,
    renter: np.ndarray,
    free_at: np.ndarray,
    soon: np.ndarray,
    vehicle: int,
    hour: int,
    room: np.ndarray,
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
            room[known] = other
            known += 1
            arriving += day.earliest[other] == hour + 1
    need = least_hours(day, vehicle)
    unit[1] = 1
    unit[2] = max(min((day.latest[vehicle] - hour - need) / 4, 1), -1)
    unit[3] = min(need / 4, 1)
    unit[4], unit[7], unit[8] = squash(free, 2), squash(arriving, 2), squash(usable - free, 2)
    return room[: min(known, MAX_KNOWN)]


@lean_kernel
def _weigh_offers(
    day: Day,
    renter: np.ndarray,
    free_at: np.ndarray,
    known: np.ndarray,
    itself: np.ndarray,
    hour: int,
    offers: np.ndarray,
    scales: Scales,
    lists: Shortlists,
    sheet: Sheet,
    unit: np.ndarray,
) -> None:
    """Fill what each action costs the EV, alone and with the `known` EVs booking around it."""
    # Each action's total is parked in its `regret` until the least is known.
    vehicle, least = itself[0], np.inf
    for action in range(len(offers)):
        at = VEHICLE_SIZE + VEHICLE_BLOCK * action
        clear(sheet, free_at)
        if action:
            charger, hours = offers[action, 1], offers[action, 2]
            sheet.held[charger] |= hour_bits(hour, hours)
            unit[at + 1] = min(hours / 4, 1)
            unit[at + 2] = 1 if renter[charger] == day.company[vehicle] else -1
        else:
            offers[0, 0] = book_in_turn(day, renter, itself, hour + 1, 0, sheet)[0]
        others = cents_in_turn(day, renter, known, hour, lists, sheet.held)
        unit[at + 5] = offers[action, 0] + others
        least = min(least, unit[at + 5])
    cheapest = min(offers[0, 0], offers[1, 0])
    for action in range(len(offers)):
        at = VEHICLE_SIZE + VEHICLE_BLOCK * action
        unit[at] = squash(offers[action, 0] - cheapest, scales.session)
        unit[at + 5] = squash(unit[at + 5] - least, scales.session)


@lean_kernel
def _mark_plan(
    sheet: Sheet, waiting: np.ndarray, vehicle: int, hour: int, offers: np.ndarray, unit: np.ndarray
) -> None:
    """Mark the offers that other `waiting` EVs take on `sheet`, and this EV's own action."""
    starts = starts_now(sheet, vehicle, hour)
    unit[VEHICLE_SIZE + 4] = not starts
    for action in range(1, len(offers)):
        at, charger = VEHICLE_SIZE + VEHICLE_BLOCK * action, offers[action, 1]
        for other in waiting:
            if other != vehicle and sheet.charger[other] == charger and sheet.start[other] == hour:
                unit[at + 3] = 1
        same = sheet.charger[vehicle] == charger and sheet.hours[vehicle] == offers[action, 2]
        unit[at + 4] = starts and same
