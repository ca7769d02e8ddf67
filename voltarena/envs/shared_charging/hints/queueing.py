"""Estimates of what the rest of a day will cost, for observations and for training credit."""

from typing import NamedTuple

import numpy as np

from voltarena.envs.compile import inline_kernel, kernel
from voltarena.envs.shared_charging.booking import (
    NO_SESSION,
    Day,
    blank_sheet,
    book_in_turn,
    clear,
    day_of,
    line_up,
)
from voltarena.envs.shared_charging.dynamics import State
from voltarena.envs.shared_charging.scenario import HOURS, SharedChargingScenario
from voltarena.envs.shared_charging.tariff import NOBODY, whole_hours

#: A forecast averages over made-up fleets that have about this many EVs between them.
SAMPLED_VEHICLES = 240
ALONE, POOLED = 0, 1
WAITED, STRANDED = 0, 1
#: Above any session's hours, and above any booking's code.
CODE, ABSENT = 32, 32 * 32


class Scales(NamedTuple):
    """Typical amounts of a scenario, in cents, against which money is shown."""

    rent: float
    session: float
    fallback: float


@inline_kernel
def squash(value: float, scale: float) -> float:
    """`value` brought into (-1, 1); `scale` becomes a half."""
    return value / (abs(value) + scale)


def sample_fleets(scenario: SharedChargingScenario) -> tuple[np.ndarray, np.ndarray]:
    """For each company, (samples, its EVs) made-up bookings, as sorted `booking_codes`.

    They follow the scenario's statistics, and stand in for bookings that the other cannot see.
    """
    vehicles, rng = scenario.vehicles, np.random.default_rng(0)
    shape = (max(SAMPLED_VEHICLES // vehicles.count, 2), vehicles.count)
    opens = rng.integers(vehicles.first_hour, vehicles.last_hour + 1, shape)
    hours = whole_hours(rng.uniform(*vehicles.min_kwh, shape), scenario.chargers.power_kw)
    codes = booking_codes(opens, hours.clip(1, vehicles.window_hours))
    first, second = (np.sort(codes[:, vehicles.companies() == k]).copy() for k in (0, 1))
    return first, second


def booking_codes(opens: np.ndarray, hours: np.ndarray) -> np.ndarray:
    """Bookings as numbers that sort by opening hour, then longest first."""
    return opens * CODE + (CODE - 1 - hours)


def forecast_queues(
    days: Day, booked: np.ndarray, fleets: tuple[np.ndarray, np.ndarray], window: int
) -> np.ndarray:
    """What each company expects at 0, 1, 2, ... identical chargers, first come first served.

    The axes are world, company, `ALONE` or `POOLED` with the other's made-up fleets, chargers, and
    `WAITED` hours or `STRANDED` EVs.
    """
    worlds, chargers = days.kind.shape
    queues = np.zeros((worlds, 2, 2, chargers + 3, 2))
    codes = booking_codes(days.earliest, np.minimum(days.shortest.min(axis=2), window))
    nobody = np.zeros((1, 0), np.int64)
    for company in (0, 1):
        own = np.sort(np.where(booked & (days.company == company), codes, ABSENT))
        _queue_up(own, nobody, window, queues[:, company, ALONE])
        others = fleets[1 - company] if days.sharing else nobody
        _queue_up(own, others, window, queues[:, company, POOLED])
    return queues


@kernel
def _queue_up(own: np.ndarray, others: np.ndarray, window: int, queues: np.ndarray) -> None:
    line = np.zeros(own.shape[1] + others.shape[1], np.int64)
    freeing = np.zeros(HOURS + window + 1, np.int64)
    for episode in range(len(own)):
        for sample in range(len(others)):
            count = _merge(own[episode], others[sample], line)
            queues[episode, 0, STRANDED] += count / len(others)
            for chargers in range(1, queues.shape[1]):
                waited, stranded = _serve(line, count, chargers, window, freeing)
                queues[episode, chargers, WAITED] += waited / len(others)
                queues[episode, chargers, STRANDED] += stranded / len(others)
                if waited + stranded == 0:
                    break


@inline_kernel
def _merge(own: np.ndarray, others: np.ndarray, line: np.ndarray) -> int:
    mine = 0
    for count in range(len(line)):
        one = own[mine] if mine < len(own) else ABSENT
        other = others[count - mine] if count - mine < len(others) else ABSENT
        line[count] = min(one, other)
        if line[count] == ABSENT:
            return count
        mine += one <= other
    return len(line)


@inline_kernel
def _serve(
    line: np.ndarray, count: int, chargers: int, window: int, freeing: np.ndarray
) -> tuple[int, int]:
    """Hours waited and EVs stranded. `freeing` counts the chargers that come free in each hour."""
    for hour in range(len(freeing)):
        freeing[hour] = 0
    freeing[0], first_free, waited, stranded = chargers, 0, 0, 0
    for place in range(count):
        opens, hours = line[place] // CODE, CODE - 1 - line[place] % CODE
        while not freeing[first_free]:
            first_free += 1
        start = max(first_free, opens)
        if start + hours <= opens + window:
            freeing[first_free] -= 1
            freeing[start + hours] += 1
            waited += start - opens
        else:
            stranded += 1
    return waited, stranded


@kernel
def outlook_cents(days: Day, state: State, hour: int) -> np.ndarray:
    """(worlds,) the day's total if nothing more is rented and EVs book in turn from `hour` on."""
    totals = np.zeros(len(state.renter))
    vehicles = state.pending.shape[1]
    sheet, room = blank_sheet(vehicles, state.renter.shape[1]), np.zeros(vehicles, np.int64)
    for episode in range(len(totals)):
        day = day_of(days, episode)
        line = line_up(day, state.pending[episode], (HOURS, HOURS), room)
        clear(sheet, state.free_at[episode])
        totals[episode] = book_in_turn(day, state.renter[episode], line, hour, 0, sheet)[0]
        for cents in state.ledger[episode].flat:
            totals[episode] += cents
    return totals


@kernel
def yardstick_cents(days: Day, booked: np.ndarray, central_first: np.ndarray) -> np.ndarray:
    """(worlds,) a fair total for each day: the best number of the most central chargers."""
    worlds, chargers = central_first.shape
    totals = np.full(worlds, float(NO_SESSION))
    sheet, unused = blank_sheet(booked.shape[1], chargers), np.zeros(chargers, np.int64)
    room = np.zeros(booked.shape[1], np.int64)
    for episode in range(worlds):
        day, renter, rent = day_of(days, episode), np.full(chargers, NOBODY), 0
        line = line_up(day, booked[episode], (HOURS, HOURS), room)
        for count, charger in enumerate(central_first[episode]):
            renter[charger] = count % 2
            rent += day.rent_cents[charger, count % 2]
            clear(sheet, unused)
            cents, stranded = book_in_turn(day, renter, line, 0, 0, sheet)
            if rent + cents > totals[episode] and not stranded:
                break
            totals[episode] = min(totals[episode], rent + cents)
    return totals
