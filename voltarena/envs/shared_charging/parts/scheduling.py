"""Greedy list scheduling: each EV of a queue in turn takes its cheapest free session.

It proves generated days feasible, is the `greedy` policy, and underlies the hints and the credit.
"""

from typing import NamedTuple

import numpy as np

from voltarena.envs.compile import inline_kernel, kernel, lean_kernel
from voltarena.envs.shared_charging.parts.sessions import (
    NO_SESSION,
    hours_at,
    min_energy_cents,
    tariff_of,
)
from voltarena.envs.shared_charging.state import NOBODY, Day

#: A `delay_cents` so high that the session that ends first is always chosen.
EARLIEST_FINISH = 2**50


class Timetable(NamedTuple):
    """Tentative sessions in one episode."""

    #: (chargers,) a bit for each hour in which the charger is in use.
    occupied: np.ndarray
    #: (vehicles,) each EV's session. The charger is `NOBODY` for an EV that found none.
    charger: np.ndarray
    start: np.ndarray
    hours: np.ndarray


@kernel
def blank_timetable(vehicles: int, chargers: int) -> Timetable:
    cells = np.zeros((3, vehicles), np.int64)
    return Timetable(np.zeros(chargers, np.int64), cells[0], cells[1], cells[2])


@inline_kernel
def hour_bits(start: int, hours: int) -> int:
    return ((1 << hours) - 1) << start


@inline_kernel
def cheapest_session(
    day: Day, renter: np.ndarray, occupied: np.ndarray, vehicle: int, now: int, delay_cents: int
) -> tuple[int, int, int, int]:
    """The cents, charger, start and hours of an EV's cheapest free session from `now` on.

    The charger is `NOBODY` if it has none. Ending an hour later counts as `delay_cents` in the
    choice, but not in the cost returned.
    """
    best_score, best = NO_SESSION, (NO_SESSION, NOBODY, 0, 0)
    earliest, latest = day.earliest[vehicle], day.latest[vehicle]
    for charger in range(len(renter)):
        tariff = tariff_of(day.company[vehicle], renter[charger], day.sharing)
        if tariff == NOBODY:
            continue
        shortest, longest = hours_at(day, vehicle, charger)
        min_energy = min_energy_cents(day, vehicle, charger)
        for start in range(max(now, earliest), latest - shortest + 1):
            cents = day.travel_cents[vehicle, charger]
            cents += day.wait_cents[vehicle] * (start - earliest)
            if cents + min_energy + delay_cents * (start + shortest) >= best_score:
                break
            for hours in range(1, min(longest, latest - start) + 1):
                if occupied[charger] >> (start + hours - 1) & 1:
                    break
                cents += day.energy_cents[tariff, charger, start + hours - 1]
                score = cents + delay_cents * (start + hours)
                if hours >= shortest and score < best_score:
                    best_score, best = score, (cents, charger, start, hours)
    return best


@inline_kernel
def pending_by_priority(
    day: Day, pending: np.ndarray, opened_by: tuple[int, int], buffer: np.ndarray
) -> np.ndarray:
    """The pending EVs whose window opens by `opened_by[company]`, as a view of `buffer`."""
    count = 0
    for vehicle in day.turn:
        buffer[count] = vehicle
        hour = opened_by[1] if day.company[vehicle] else opened_by[0]
        count += pending[vehicle] & (day.earliest[vehicle] <= hour)
    return buffer[:count]


@inline_kernel
def by_company(company: int, own: int, other: int) -> tuple[int, int]:
    """The pair that has `own` at index `company`."""
    return (other, own) if company else (own, other)


@lean_kernel
def schedule_greedily(
    day: Day,
    renter: np.ndarray,
    queue: np.ndarray,
    now: int,
    delay_cents: int,
    timetable: Timetable,
) -> tuple[int, int]:
    """Each EV of the `queue` takes its cheapest session in the hours that `timetable` has free.

    Returns the total cost, with fallback penalties, and how many EVs found no session.
    """
    total, unserved = 0, 0
    for vehicle in queue:
        cents, charger, start, hours = cheapest_session(
            day, renter, timetable.occupied, vehicle, now, delay_cents
        )
        timetable.charger[vehicle] = charger
        timetable.start[vehicle], timetable.hours[vehicle] = start, hours
        if charger == NOBODY:
            total += day.fallback_cents[vehicle]
            unserved += 1
        else:
            total += cents
            timetable.occupied[charger] |= hour_bits(start, hours)
    return total, unserved


@inline_kernel
def starts_now(timetable: Timetable, vehicle: int, hour: int) -> bool:
    return timetable.charger[vehicle] != NOBODY and timetable.start[vehicle] == hour


@inline_kernel
def reset_timetable(timetable: Timetable, free_at: np.ndarray) -> None:
    """Forget tentative sessions: each charger is occupied only until its `free_at`."""
    for charger in range(len(free_at)):
        timetable.occupied[charger] = hour_bits(0, free_at[charger])
