"""What sessions would cost some EVs, each as if no other EV were waiting.

The EVs are given as rows: row n is `vehicles[n]` in `episodes[n]`.
"""

from typing import NamedTuple

import numpy as np

from voltarena.envs.compile import kernel
from voltarena.envs.shared_charging.parts.offers import (
    OFFER_CENTS,
    OFFER_CHARGER,
    OFFER_HOURS,
    list_offers,
)
from voltarena.envs.shared_charging.parts.scheduling import (
    blank_timetable,
    hour_bits,
    reset_timetable,
    schedule_greedily,
)
from voltarena.envs.shared_charging.parts.sessions import NO_SESSION
from voltarena.envs.shared_charging.scenario import HOURS
from voltarena.envs.shared_charging.state import Day, State, day_of


class Quotes(NamedTuple):
    """(rows,) each EV's cheapest session. With none, it has `NOBODY` and `NO_SESSION`."""

    charger: np.ndarray
    start: np.ndarray
    cents: np.ndarray
    #: The cheapest if that session's first hour is taken.
    second_cents: np.ndarray


@kernel
def quote_now(
    days: Day,
    state: State,
    hour: int,
    episodes: np.ndarray,
    vehicles: np.ndarray,
    linger_cents: int,
) -> tuple[np.ndarray, np.ndarray]:
    """(rows, chargers) hours and cents of the cheapest session that starts now; 0 if none can.

    A negative price can make a longer session cheaper. Each hour that it adds must save more than
    `linger_cents`.
    """
    shape = len(vehicles), state.renter.shape[1]
    hours, cents = np.zeros(shape, np.int64), np.zeros(shape, np.int64)
    offers = np.zeros((1 + shape[1] * HOURS, 3), np.int64)
    for row in range(len(vehicles)):
        episode = episodes[row]
        day, renter, free_at = day_of(days, episode), state.renter[episode], state.free_at[episode]
        for at in range(1, list_offers(day, renter, free_at, vehicles[row], hour, offers)):
            charger, length = offers[at, OFFER_CHARGER], offers[at, OFFER_HOURS]
            dearer = offers[at, OFFER_CENTS] - cents[row, charger]
            if not hours[row, charger] or dearer < linger_cents * (hours[row, charger] - length):
                hours[row, charger], cents[row, charger] = length, offers[at, OFFER_CENTS]
    return hours, cents


@kernel
def quote_later(
    days: Day,
    state: State,
    hour: int,
    episodes: np.ndarray,
    vehicles: np.ndarray,
    free_at: np.ndarray,
) -> Quotes:
    """Sessions from `hour` on, if the chargers come free at `free_at` (rows, chargers)."""
    cells = np.zeros((4, len(vehicles)), np.int64)
    timetable = blank_timetable(state.pending.shape[1], state.renter.shape[1])
    for row in range(len(vehicles)):
        day, renter = day_of(days, episodes[row]), state.renter[episodes[row]]
        itself = vehicles[row : row + 1]
        reset_timetable(timetable, free_at[row])
        cents, unserved = schedule_greedily(day, renter, itself, hour, 0, timetable)
        charger, start = timetable.charger[itself[0]], timetable.start[itself[0]]
        second = NO_SESSION
        if not unserved:
            reset_timetable(timetable, free_at[row])
            timetable.occupied[charger] |= hour_bits(start, 1)
            second, stranded = schedule_greedily(day, renter, itself, hour, 0, timetable)
            second = NO_SESSION if stranded else second
        cells[0, row], cells[1, row] = charger, start
        cells[2, row], cells[3, row] = NO_SESSION if unserved else cents, second
    return Quotes(cells[0], cells[1], cells[2], cells[3])
