"""The rounds of renting, then the hours of the day. Every cent is booked here, once."""

from typing import NamedTuple

import numpy as np

from voltarena.envs.compile import lean_kernel
from voltarena.envs.shared_charging.booking import Day, tariff_of
from voltarena.envs.shared_charging.tariff import NOBODY

#: Renting takes a round for each charger, up to this many.
MAX_ROUNDS = 10

ACCOUNTS = ("rent", "own_energy", "guest_energy", "travel", "waiting", "fallback")
RENT, ENERGY, _, TRAVEL, WAITING, FALLBACK = range(len(ACCOUNTS))
#: What happened to requests that were not simply granted.
INCIDENTS = ("rental_clashes", "session_clashes", "refused_requests")
RENTAL_CLASH, SESSION_CLASH, REFUSED = range(len(INCIDENTS))


class Command(NamedTuple):
    #: (worlds, companies, chargers) bool: ask to rent. It counts only in the rounds of renting.
    rent: np.ndarray
    #: (worlds, vehicles) the charger at which to start now, or `NOBODY`, and for how many hours.
    charger: np.ndarray
    hours: np.ndarray


class State(NamedTuple):
    #: (worlds, chargers) the company that rents each or `NOBODY`, and the hour it is next free.
    renter: np.ndarray
    free_at: np.ndarray
    #: (worlds, vehicles) whether the EV has yet to start a session or pay its fallback.
    pending: np.ndarray
    #: (worlds, vehicles) each EV's session once it has begun; until then the charger is `NOBODY`.
    charger: np.ndarray
    start: np.ndarray
    end: np.ndarray
    #: (worlds, companies, `ACCOUNTS`) cents paid.
    ledger: np.ndarray
    #: (worlds, `INCIDENTS`)
    incidents: np.ndarray


class Present(NamedTuple):
    """What online policies see. Bookings and day-ahead prices are known before the day begins."""

    #: The hour about to be played. It is negative in the rounds of renting, and -1 in the last.
    hour: int
    days: Day
    state: State


def first_state(booked: np.ndarray, chargers: int) -> State:
    worlds = len(booked)
    return State(
        renter=np.full((worlds, chargers), NOBODY),
        free_at=np.zeros((worlds, chargers), np.int64),
        pending=booked.copy(),
        charger=np.full(booked.shape, NOBODY),
        start=np.zeros(booked.shape, np.int64),
        end=np.zeros(booked.shape, np.int64),
        ledger=np.zeros((worlds, 2, len(ACCOUNTS)), np.int64),
        incidents=np.zeros((worlds, len(INCIDENTS)), np.int64),
    )


@lean_kernel
def settle_rentals(
    rent_cents: np.ndarray, toss: np.ndarray, state: State, asks: np.ndarray
) -> None:
    """Let each charger that is asked for. If both companies ask, its coin toss decides."""
    for episode in range(len(asks)):
        for charger in range(asks.shape[2]):
            first, second = asks[episode, 0, charger], asks[episode, 1, charger]
            if state.renter[episode, charger] != NOBODY:
                state.incidents[episode, REFUSED] += int(first) + int(second)
            elif first or second:
                company = toss[episode, charger] if first and second else int(second)
                state.renter[episode, charger] = company
                state.ledger[episode, company, RENT] += rent_cents[episode, charger, company]
                state.incidents[episode, RENTAL_CLASH] += first and second


@lean_kernel
def play_hour(
    days: Day, state: State, chargers: np.ndarray, lengths: np.ndarray, hour: int
) -> None:
    """Start the sessions asked for, in order of priority, then close the windows that end."""
    for episode in range(len(chargers)):
        for vehicle in days.turn[episode]:
            charger, hours = chargers[episode, vehicle], lengths[episode, vehicle]
            company, pending = days.company[episode, vehicle], state.pending[episode, vehicle]
            waited, left = (
                hour - days.earliest[episode, vehicle],
                days.latest[episode, vehicle] - hour,
            )
            if charger != NOBODY:
                tariff = tariff_of(company, state.renter[episode, charger], days.sharing)
                kind = days.kind[episode, charger]
                longest = min(days.longest[episode, vehicle, kind], left)
                fits = days.shortest[episode, vehicle, kind] <= hours <= longest
                if not (pending and waited >= 0 and tariff != NOBODY and fits):
                    state.incidents[episode, REFUSED] += 1
                elif state.free_at[episode, charger] > hour:
                    state.incidents[episode, SESSION_CLASH] += 1
                else:
                    state.pending[episode, vehicle] = pending = False
                    state.charger[episode, vehicle], state.start[episode, vehicle] = charger, hour
                    state.free_at[episode, charger] = state.end[episode, vehicle] = hour + hours
                    ledger = state.ledger[episode, company]
                    ledger[TRAVEL] += days.travel_cents[episode, vehicle, charger]
                    ledger[WAITING] += days.wait_cents[episode, vehicle] * waited
                    for slot in range(hour, hour + hours):
                        ledger[ENERGY + tariff] += days.energy_cents[episode, tariff, charger, slot]
            if pending and left <= 1:
                state.pending[episode, vehicle] = False
                state.ledger[episode, company, FALLBACK] += days.fallback_cents[episode, vehicle]
