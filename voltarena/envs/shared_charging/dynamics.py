"""One step: a round of renting, or an hour of the day. Only this module writes the ledger."""

import numpy as np

from voltarena.envs.compile import lean_kernel
from voltarena.envs.shared_charging.parts.sessions import tariff_of
from voltarena.envs.shared_charging.state import (
    ENERGY,
    FALLBACK,
    NOBODY,
    REFUSED,
    RENT,
    RENTAL_CLASH,
    SESSION_CLASH,
    TRAVEL,
    WAITING,
    Command,
    Day,
    State,
)

# `Command` is public under this module's name too.
__all__ = ["Command", "play_hour", "settle_rentals"]


@lean_kernel
def settle_rentals(
    rent_cents: np.ndarray, toss: np.ndarray, state: State, asks: np.ndarray
) -> None:
    """Rent out each free charger that is asked for. If both companies ask, its `toss` decides."""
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
    """Start the sessions asked for, in order of priority, and fine the EVs left unserved."""
    for episode in range(len(chargers)):
        for vehicle in days.turn[episode]:
            charger, hours = chargers[episode, vehicle], lengths[episode, vehicle]
            company, pending = days.company[episode, vehicle], state.pending[episode, vehicle]
            waited = hour - days.earliest[episode, vehicle]
            hours_left = days.latest[episode, vehicle] - hour
            if charger != NOBODY:
                tariff = tariff_of(company, state.renter[episode, charger], days.sharing)
                kind = days.kind[episode, charger]
                longest = min(days.longest[episode, vehicle, kind], hours_left)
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
            if pending and hours_left <= 1:
                state.pending[episode, vehicle] = False
                state.ledger[episode, company, FALLBACK] += days.fallback_cents[episode, vehicle]
