"""An EV's actions: row 0 of its offers is waiting, and the others are sessions that start now."""

import numpy as np

from voltarena.envs.compile import inline_kernel, lean_kernel
from voltarena.envs.shared_charging.parts.sessions import NO_SESSION, hours_at, tariff_of
from voltarena.envs.shared_charging.state import NOBODY, Day

#: Sessions offered to an EV in one hour.
MAX_OFFERS = 7
#: The columns of a row of offers.
OFFER_CENTS, OFFER_CHARGER, OFFER_HOURS = range(3)


@lean_kernel
def list_offers(
    day: Day, renter: np.ndarray, free_at: np.ndarray, vehicle: int, hour: int, offers: np.ndarray
) -> int:
    """Fill `offers`, from row 1 on, with the cheapest sessions that can start now.

    A longer session is offered only if it is cheaper. Returns the number of rows, with row 0.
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
                least, count = cents, insert_sorted(offers, 1, count, (cents, charger, hours))
    return count


@inline_kernel
def insert_sorted(rows: np.ndarray, first: int, count: int, row: tuple[int, int, int]) -> int:
    """Insert `row` into `rows[first:count]`, sorted by column 0, and return the new count.

    If `rows` is full, the last row drops out.
    """
    position = count
    while position > first and rows[position - 1, 0] > row[0]:
        if position < len(rows):
            for column in range(3):
                rows[position, column] = rows[position - 1, column]
        position -= 1
    if position < len(rows):
        rows[position, 0], rows[position, 1], rows[position, 2] = row
    return min(count + 1, len(rows))
