"""Each EV's cheapest sessions, listed once an hour.

Every offer to every waiting EV is weighed by letting the others book around it. Searching all
chargers for each of those bookings would be most of the work in a large market.
"""

from typing import NamedTuple

import numpy as np

from voltarena.envs.compile import inline_kernel, kernel, lean_kernel
from voltarena.envs.shared_charging.booking import (
    NO_SESSION,
    Day,
    Sheet,
    book_in_turn,
    cheapest_session,
    clear,
    hour_bits,
    hours_at,
    least_energy_cents,
    tariff_of,
)
from voltarena.envs.shared_charging.tariff import NOBODY

#: An EV that finds this many sessions taken searches all chargers after all.
LENGTH = 32
#: Trying every swap takes the cube of this many bookings.
MAX_SWAPPING = 7
CENTS, CHARGER, HOUR_BITS = range(3)


class Shortlists(NamedTuple):
    #: (vehicles, `LENGTH`, 3) cheapest first, with ties in the order of `cheapest_session`.
    sessions: np.ndarray
    #: (vehicles,) how many each has.
    listed: np.ndarray


@kernel
def blank_shortlists(vehicles: int) -> Shortlists:
    return Shortlists(np.empty((vehicles, LENGTH, 3), np.int64), np.zeros(vehicles, np.int64))


@inline_kernel
def insert(rows: np.ndarray, first: int, count: int, row: tuple[int, int, int]) -> int:
    """Put `row` among `rows[first:count]`, which rise in column 0, and return the new count.

    Where there is no room, the dearest drops out.
    """
    place = count
    while place > first and rows[place - 1, 0] > row[0]:
        if place < len(rows):
            for column in range(3):
                rows[place, column] = rows[place - 1, column]
        place -= 1
    if place < len(rows):
        rows[place, 0], rows[place, 1], rows[place, 2] = row
    return min(count + 1, len(rows))


@lean_kernel
def list_sessions(
    day: Day, renter: np.ndarray, free_at: np.ndarray, line: np.ndarray, now: int, lists: Shortlists
) -> None:
    """List the sessions of each EV in the `line`; a longer one only if it is cheaper."""
    for vehicle in line:
        rows, count, too_dear = lists.sessions[vehicle], 0, NO_SESSION
        earliest, latest = day.earliest[vehicle], day.latest[vehicle]
        for charger in range(len(renter)):
            tariff = tariff_of(day.company[vehicle], renter[charger], day.sharing)
            if tariff == NOBODY:
                continue
            shortest, longest = hours_at(day, vehicle, charger)
            least_energy = least_energy_cents(day, vehicle, charger)
            for start in range(max(now, earliest, free_at[charger]), latest - shortest + 1):
                cents, least = day.travel_cents[vehicle, charger], too_dear
                cents += day.wait_cents[vehicle] * (start - earliest)
                if cents + least_energy >= too_dear:
                    break
                for hours in range(1, min(longest, latest - start) + 1):
                    cents += day.energy_cents[tariff, charger, start + hours - 1]
                    if hours >= shortest and cents < least:
                        least = cents
                        count = insert(rows, 0, count, (cents, charger, hour_bits(start, hours)))
                        too_dear = rows[-1, CENTS] if count == LENGTH else NO_SESSION
        lists.listed[vehicle] = count


@lean_kernel
def cents_in_turn(
    day: Day, renter: np.ndarray, line: np.ndarray, now: int, lists: Shortlists, held: np.ndarray
) -> int:
    """What `book_in_turn` would cost, for EVs whose sessions are listed. They are `held` too."""
    total, sessions = 0, lists.sessions
    for vehicle in line:
        for place in range(lists.listed[vehicle]):
            charger, bits = sessions[vehicle, place, CHARGER], sessions[vehicle, place, HOUR_BITS]
            if not held[charger] & bits:
                held[charger] |= bits
                total += sessions[vehicle, place, CENTS]
                break
        else:
            charger = NOBODY
            if lists.listed[vehicle] == LENGTH:
                cents, charger, start, hours = cheapest_session(day, renter, held, vehicle, now, 0)
            if charger == NOBODY:
                total += day.fallback_cents[vehicle]
            else:
                held[charger] |= hour_bits(start, hours)
                total += cents
    return total


@lean_kernel
def book_together(
    day: Day,
    renter: np.ndarray,
    free_at: np.ndarray,
    line: np.ndarray,
    now: int,
    lists: Shortlists,
    sheet: Sheet,
) -> None:
    """Book the `line` in turn, after letting each pair at its head swap places if that saves."""
    head = line[:MAX_SWAPPING]
    if len(head) > 1:
        clear(sheet, free_at)
        least = cents_in_turn(day, renter, head, now, lists, sheet.held)
        for one in range(len(head)):
            for other in range(one + 1, len(head)):
                head[one], head[other] = head[other], head[one]
                clear(sheet, free_at)
                cents = cents_in_turn(day, renter, head, now, lists, sheet.held)
                if cents >= least:
                    head[one], head[other] = head[other], head[one]
                least = min(least, cents)
    clear(sheet, free_at)
    book_in_turn(day, renter, line, now, 0, sheet)
