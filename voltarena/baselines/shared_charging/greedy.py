"""The simple rule: each company covers its own bookings, and each EV takes its cheapest session."""

import numpy as np

from voltarena.envs.compile import kernel
from voltarena.envs.policy import Policy, Situation
from voltarena.envs.shared_charging.booking import (
    NO_SESSION,
    URGENT,
    Day,
    blank_sheet,
    book_in_turn,
    by_company,
    clear,
    day_of,
    hours_at,
    line_up,
    starts_now,
)
from voltarena.envs.shared_charging.dynamics import Command, State
from voltarena.envs.shared_charging.scenario import HOURS
from voltarena.envs.shared_charging.tariff import NOBODY


class Greedy(Policy):
    """A company asks for the free chargers nearest its EVs until they could serve them all.

    If it loses a coin toss it asks again. Then, each hour, the waiting EVs book in order of
    priority, at either company's chargers, and those whose session begins now start it.
    """

    def act(self, situation: Situation, command: Command) -> None:
        hour, days, state = situation.now
        command.rent.fill(False)
        command.charger.fill(NOBODY)
        command.hours.fill(0)
        if hour < 0:
            _cover_own_bookings(days, state, command.rent)
        else:
            _start_cheapest(days, state, hour, command.charger, command.hours)


@kernel
def _cover_own_bookings(days: Day, state: State, rent: np.ndarray) -> None:
    vehicles, chargers = state.pending.shape[1], state.renter.shape[1]
    sheet, room = blank_sheet(vehicles, chargers), np.zeros(vehicles, np.int64)
    held = np.zeros(chargers, np.int64)
    for episode in range(len(rent)):
        day, renter = day_of(days, episode), state.renter[episode]
        for company in range(2):
            fleet = line_up(day, state.pending[episode], by_company(company, HOURS, -1), room)
            for charger in range(chargers):
                held[charger] = company if renter[charger] == company else NOBODY
            while True:
                clear(sheet, state.free_at[episode])
                book_in_turn(day, held, fleet, 0, URGENT, sheet)
                charger = _nearest_useful(day, renter, held, fleet, sheet.charger)
                if charger == NOBODY:
                    break
                held[charger], rent[episode, company, charger] = company, True


@kernel
def _nearest_useful(
    day: Day, renter: np.ndarray, held: np.ndarray, fleet: np.ndarray, booked_at: np.ndarray
) -> int:
    """Of the free chargers that fit an EV still without a session, the nearest to the fleet."""
    nearest, least = NOBODY, NO_SESSION
    for charger in range(len(renter)):
        if renter[charger] == NOBODY and held[charger] == NOBODY:
            travel, useful = 0, False
            for vehicle in fleet:
                travel += day.travel_cents[vehicle, charger]
                shortest, longest = hours_at(day, vehicle, charger)
                useful |= shortest <= longest and booked_at[vehicle] == NOBODY
            if useful and travel < least:
                nearest, least = charger, travel
    return nearest


@kernel
def _start_cheapest(
    days: Day, state: State, hour: int, charger: np.ndarray, hours: np.ndarray
) -> None:
    vehicles = charger.shape[1]
    sheet, room = blank_sheet(vehicles, state.renter.shape[1]), np.zeros(vehicles, np.int64)
    for episode in range(len(charger)):
        day = day_of(days, episode)
        waiting = line_up(day, state.pending[episode], (hour, hour), room)
        clear(sheet, state.free_at[episode])
        book_in_turn(day, state.renter[episode], waiting, hour, 0, sheet)
        for vehicle in waiting:
            if starts_now(sheet, vehicle, hour):
                charger[episode, vehicle] = sheet.charger[vehicle]
                hours[episode, vehicle] = sheet.hours[vehicle]
