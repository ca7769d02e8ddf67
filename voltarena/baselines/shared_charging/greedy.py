"""The simple rule: each company covers its own bookings, and each EV takes its cheapest session."""

import numpy as np

from voltarena.envs.compile import kernel
from voltarena.envs.policy import Policy, Situation
from voltarena.envs.shared_charging.parts.scheduling import (
    EARLIEST_FINISH,
    blank_timetable,
    by_company,
    pending_by_priority,
    reset_timetable,
    schedule_greedily,
    starts_now,
)
from voltarena.envs.shared_charging.parts.sessions import NO_SESSION, hours_at
from voltarena.envs.shared_charging.scenario import HOURS
from voltarena.envs.shared_charging.state import NOBODY, Command, Day, Present, State, day_of


class Greedy(Policy):
    """A company asks for the free chargers nearest its EVs until they could serve them all.

    If it loses a coin toss it asks again. Each hour, the waiting EVs are scheduled greedily in
    order of priority, at any charger that they may use, and those whose session begins now start.
    """

    #: A company uses the other's bookings only once their windows are open.
    information = "central"

    def act(self, situation: Situation[Present], command: Command) -> None:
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
    timetable, buffer = blank_timetable(vehicles, chargers), np.zeros(vehicles, np.int64)
    # `renter` as it would be if the company alone rented, and got all that it asks for.
    planned = np.zeros(chargers, np.int64)
    for episode in range(len(rent)):
        day, renter = day_of(days, episode), state.renter[episode]
        for company in range(2):
            own_only = by_company(company, HOURS, -1)
            fleet = pending_by_priority(day, state.pending[episode], own_only, buffer)
            for charger in range(chargers):
                planned[charger] = company if renter[charger] == company else NOBODY
            while True:
                reset_timetable(timetable, state.free_at[episode])
                schedule_greedily(day, planned, fleet, 0, EARLIEST_FINISH, timetable)
                charger = _nearest_useful(day, renter, planned, fleet, timetable.charger)
                if charger == NOBODY:
                    break
                planned[charger], rent[episode, company, charger] = company, True


@kernel
def _nearest_useful(
    day: Day, renter: np.ndarray, planned: np.ndarray, fleet: np.ndarray, scheduled_at: np.ndarray
) -> int:
    """Of the free chargers that fit an EV still without a session, the nearest to the fleet."""
    nearest, min_travel = NOBODY, NO_SESSION
    for charger in range(len(renter)):
        if renter[charger] == NOBODY and planned[charger] == NOBODY:
            travel, useful = 0, False
            for vehicle in fleet:
                travel += day.travel_cents[vehicle, charger]
                shortest, longest = hours_at(day, vehicle, charger)
                useful |= shortest <= longest and scheduled_at[vehicle] == NOBODY
            if useful and travel < min_travel:
                nearest, min_travel = charger, travel
    return nearest


@kernel
def _start_cheapest(
    days: Day, state: State, hour: int, charger: np.ndarray, hours: np.ndarray
) -> None:
    vehicles = charger.shape[1]
    timetable = blank_timetable(vehicles, state.renter.shape[1])
    buffer = np.zeros(vehicles, np.int64)
    for episode in range(len(charger)):
        day = day_of(days, episode)
        waiting = pending_by_priority(day, state.pending[episode], (hour, hour), buffer)
        reset_timetable(timetable, state.free_at[episode])
        schedule_greedily(day, state.renter[episode], waiting, hour, 0, timetable)
        for vehicle in waiting:
            if starts_now(timetable, vehicle, hour):
                charger[episode, vehicle] = timetable.charger[vehicle]
                hours[episode, vehicle] = timetable.hours[vehicle]
