"""The credit that trains both roles. It rewards lowering the total cost of both companies.

It rests on the *projected total*: what has been paid, plus the cost of a greedy rollout of the
rest of the day. That uses both companies' bookings, so it is never observed.
"""

from typing import TYPE_CHECKING

import numpy as np

from voltarena.envs.compile import kernel
from voltarena.envs.shared_charging.parts.scheduling import (
    blank_timetable,
    pending_by_priority,
    reset_timetable,
    schedule_greedily,
)
from voltarena.envs.shared_charging.parts.sessions import NO_SESSION
from voltarena.envs.shared_charging.scenario import HOURS
from voltarena.envs.shared_charging.state import NOBODY, Day, State, day_of

if TYPE_CHECKING:
    from voltarena.envs.shared_charging.world import SharedCharging


class CompanyCredit:
    """0 while renting, then a baseline minus the projected total.

    The baseline depends on the instance alone, so it takes the day's luck out of the signal.
    """

    def __init__(self, num_units: int) -> None:
        self._num_units = num_units
        self._baseline: np.ndarray | None = None

    def update(self, world: "SharedCharging") -> np.ndarray:
        if world.hour < 0:
            return np.zeros((world.num_worlds, self._num_units))
        if self._baseline is None:
            central_first = world.days.travel_cents.sum(axis=1).argsort(axis=1)
            self._baseline = baseline_cents(world.days, world.instances.booked, central_first)
        gain = self._baseline - world.projected_cents()
        return np.repeat(gain[:, None] / 100, self._num_units, axis=1)


class VehicleCredit:
    """The fall in the projected total, summed over the hours in which the EV was waiting."""

    def __init__(self, num_worlds: int, num_vehicles: int) -> None:
        self._credit = np.zeros((num_worlds, num_vehicles))
        self._projected = np.zeros(num_worlds)
        self._waiting = np.zeros(self._credit.shape, bool)

    def update(self, world: "SharedCharging") -> np.ndarray:
        if world.hour >= 0:
            projected = world.projected_cents() / 100
            self._credit = self._credit + self._waiting * (self._projected - projected)[:, None]
            self._projected = projected
            self._waiting = world.now.pending & (world.days.earliest <= world.hour)
        return self._credit.copy()


@kernel
def projected_cents(days: Day, state: State, hour: int) -> np.ndarray:
    """(worlds,) the day's total if the pending EVs are scheduled greedily from `hour` on."""
    totals = np.zeros(len(state.renter))
    vehicles = state.pending.shape[1]
    timetable = blank_timetable(vehicles, state.renter.shape[1])
    buffer = np.zeros(vehicles, np.int64)
    for episode in range(len(totals)):
        day = day_of(days, episode)
        queue = pending_by_priority(day, state.pending[episode], (HOURS, HOURS), buffer)
        reset_timetable(timetable, state.free_at[episode])
        remaining, _ = schedule_greedily(day, state.renter[episode], queue, hour, 0, timetable)
        totals[episode] = remaining
        for cents in state.ledger[episode].flat:
            totals[episode] += cents
    return totals


@kernel
def baseline_cents(days: Day, booked: np.ndarray, central_first: np.ndarray) -> np.ndarray:
    """(worlds,) the day's total under greedy scheduling, with a good number of central chargers.

    The companies take turns to rent the most central one, until all are served and the total rises.
    """
    worlds, chargers = central_first.shape
    totals = np.full(worlds, float(NO_SESSION))
    timetable, all_free = blank_timetable(booked.shape[1], chargers), np.zeros(chargers, np.int64)
    buffer = np.zeros(booked.shape[1], np.int64)
    for episode in range(worlds):
        day, renter, rent = day_of(days, episode), np.full(chargers, NOBODY), 0
        queue = pending_by_priority(day, booked[episode], (HOURS, HOURS), buffer)
        for count, charger in enumerate(central_first[episode]):
            renter[charger] = count % 2
            rent += day.rent_cents[charger, count % 2]
            reset_timetable(timetable, all_free)
            cents, unserved = schedule_greedily(day, renter, queue, 0, 0, timetable)
            if rent + cents > totals[episode] and not unserved:
                break
            totals[episode] = min(totals[episode], rent + cents)
    return totals
