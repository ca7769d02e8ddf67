"""Each EV's cheapest sessions, listed once an hour.

The hints schedule the same EVs many times over. Searching all chargers each time would be most of
the work when there are many.
"""

from typing import NamedTuple

import numpy as np

from voltarena.envs.compile import kernel, lean_kernel
from voltarena.envs.shared_charging.parts.offers import insert_sorted
from voltarena.envs.shared_charging.parts.scheduling import cheapest_session, hour_bits
from voltarena.envs.shared_charging.parts.sessions import (
    NO_SESSION,
    hours_at,
    min_energy_cents,
    tariff_of,
)
from voltarena.envs.shared_charging.state import NOBODY, Day

#: An EV that finds this many sessions taken searches all chargers after all.
SHORTLIST_LENGTH = 32
CENTS, CHARGER, HOUR_BITS = range(3)


class Shortlists(NamedTuple):
    #: (vehicles, `SHORTLIST_LENGTH`, 3) rows of `CENTS`, `CHARGER` and `HOUR_BITS`, cheapest first.
    #: Ties are in the order of `cheapest_session`.
    sessions: np.ndarray
    #: (vehicles,) how many rows each EV has.
    length: np.ndarray


@kernel
def blank_shortlists(vehicles: int) -> Shortlists:
    return Shortlists(
        np.empty((vehicles, SHORTLIST_LENGTH, 3), np.int64), np.zeros(vehicles, np.int64)
    )


@lean_kernel
def fill_shortlists(
    day: Day,
    renter: np.ndarray,
    free_at: np.ndarray,
    queue: np.ndarray,
    now: int,
    lists: Shortlists,
) -> None:
    """List the sessions of each EV in the `queue`; a longer one only if it is cheaper."""
    for vehicle in queue:
        rows, count, cutoff = lists.sessions[vehicle], 0, NO_SESSION
        earliest, latest = day.earliest[vehicle], day.latest[vehicle]
        for charger in range(len(renter)):
            tariff = tariff_of(day.company[vehicle], renter[charger], day.sharing)
            if tariff == NOBODY:
                continue
            shortest, longest = hours_at(day, vehicle, charger)
            min_energy = min_energy_cents(day, vehicle, charger)
            for start in range(max(now, earliest, free_at[charger]), latest - shortest + 1):
                cents, least = day.travel_cents[vehicle, charger], cutoff
                cents += day.wait_cents[vehicle] * (start - earliest)
                if cents + min_energy >= cutoff:
                    break
                for hours in range(1, min(longest, latest - start) + 1):
                    cents += day.energy_cents[tariff, charger, start + hours - 1]
                    if hours >= shortest and cents < least:
                        least, row = cents, (cents, charger, hour_bits(start, hours))
                        count = insert_sorted(rows, 0, count, row)
                        cutoff = rows[-1, CENTS] if count == SHORTLIST_LENGTH else NO_SESSION
        lists.length[vehicle] = count


@lean_kernel
def greedy_cents(
    day: Day,
    renter: np.ndarray,
    queue: np.ndarray,
    now: int,
    lists: Shortlists,
    occupied: np.ndarray,
) -> int:
    """The total of `schedule_greedily`, found from the shortlists. It updates `occupied`."""
    total, sessions = 0, lists.sessions
    for vehicle in queue:
        for rank in range(lists.length[vehicle]):
            charger, bits = sessions[vehicle, rank, CHARGER], sessions[vehicle, rank, HOUR_BITS]
            if not occupied[charger] & bits:
                occupied[charger] |= bits
                total += sessions[vehicle, rank, CENTS]
                break
        else:
            charger = NOBODY
            if lists.length[vehicle] == SHORTLIST_LENGTH:
                cents, charger, start, hours = cheapest_session(
                    day, renter, occupied, vehicle, now, 0
                )
            if charger == NOBODY:
                total += day.fallback_cents[vehicle]
            else:
                occupied[charger] |= hour_bits(start, hours)
                total += cents
    return total
