"""A company's forecast of waiting and unserved EVs, for each number of chargers.

It simulates a first-come, first-served queue at identical chargers. A company cannot see the
other's bookings, so it averages over fleets sampled from the scenario (Monte Carlo).
"""

import numpy as np

from voltarena.envs.compile import inline_kernel, kernel
from voltarena.envs.shared_charging.parts.sessions import whole_hours
from voltarena.envs.shared_charging.scenario import HOURS, SharedChargingScenario
from voltarena.envs.shared_charging.state import Day

#: A forecast averages over sampled fleets that have about this many EVs between them.
SAMPLED_VEHICLES = 240
#: Who queues: the company's own EVs, or those and a sampled fleet of the other company.
ALONE, POOLED = 0, 1
#: What is forecast: total hours of waiting, and EVs that get no session.
WAIT_HOURS, UNSERVED = 0, 1
#: The base exceeds any session's hours, and `NO_BOOKING` sorts after every code.
CODE_BASE, NO_BOOKING = 32, 32 * 32


def sample_fleets(scenario: SharedChargingScenario) -> tuple[np.ndarray, np.ndarray]:
    """For each company, (samples, its EVs) random bookings, as sorted `booking_codes`."""
    vehicles, rng = scenario.vehicles, np.random.default_rng(0)
    shape = (max(SAMPLED_VEHICLES // vehicles.count, 2), vehicles.count)
    opens = rng.integers(vehicles.first_hour, vehicles.last_hour + 1, shape)
    hours = whole_hours(rng.uniform(*vehicles.min_kwh, shape), scenario.chargers.power_kw)
    codes = booking_codes(opens, hours.clip(1, vehicles.window_hours))
    first, second = (np.sort(codes[:, vehicles.companies() == k]).copy() for k in (0, 1))
    return first, second


def booking_codes(opens: np.ndarray, hours: np.ndarray) -> np.ndarray:
    """Bookings as numbers that sort by opening hour, then longest first."""
    return opens * CODE_BASE + (CODE_BASE - 1 - hours)


def forecast_queues(
    days: Day, booked: np.ndarray, fleets: tuple[np.ndarray, np.ndarray], window: int
) -> np.ndarray:
    """What each company expects at 0, 1, 2, ... identical chargers, first come first served.

    The axes are (worlds, companies, `ALONE` or `POOLED`, number of chargers, `WAIT_HOURS` or
    `UNSERVED`). Without sharing, `POOLED` equals `ALONE`.
    """
    worlds, chargers = days.kind.shape
    queues = np.zeros((worlds, 2, 2, chargers + 3, 2))
    codes = booking_codes(days.earliest, np.minimum(days.shortest.min(axis=2), window))
    no_fleet = np.zeros((1, 0), np.int64)
    for company in (0, 1):
        own = np.sort(np.where(booked & (days.company == company), codes, NO_BOOKING))
        _simulate_queues(own, no_fleet, window, queues[:, company, ALONE])
        others = fleets[1 - company] if days.sharing else no_fleet
        _simulate_queues(own, others, window, queues[:, company, POOLED])
    return queues


@kernel
def _simulate_queues(own: np.ndarray, others: np.ndarray, window: int, queues: np.ndarray) -> None:
    queue = np.zeros(own.shape[1] + others.shape[1], np.int64)
    freed_at = np.zeros(HOURS + window + 1, np.int64)
    for episode in range(len(own)):
        for sample in range(len(others)):
            count = _merge(own[episode], others[sample], queue)
            queues[episode, 0, UNSERVED] += count / len(others)
            for chargers in range(1, queues.shape[1]):
                waited, unserved = _serve(queue, count, chargers, window, freed_at)
                queues[episode, chargers, WAIT_HOURS] += waited / len(others)
                queues[episode, chargers, UNSERVED] += unserved / len(others)
                if waited + unserved == 0:
                    break


@inline_kernel
def _merge(own: np.ndarray, others: np.ndarray, queue: np.ndarray) -> int:
    """Merge two sorted arrays of codes into `queue`, and return how many bookings it has."""
    own_taken = 0
    for count in range(len(queue)):
        one = own[own_taken] if own_taken < len(own) else NO_BOOKING
        other = others[count - own_taken] if count - own_taken < len(others) else NO_BOOKING
        queue[count] = min(one, other)
        if queue[count] == NO_BOOKING:
            return count
        own_taken += one <= other
    return len(queue)


@inline_kernel
def _serve(
    queue: np.ndarray, count: int, chargers: int, window: int, freed_at: np.ndarray
) -> tuple[int, int]:
    """Hours waited and EVs unserved. `freed_at` counts the chargers that come free each hour."""
    for hour in range(len(freed_at)):
        freed_at[hour] = 0
    freed_at[0], first_free, waited, unserved = chargers, 0, 0, 0
    for position in range(count):
        opens, hours = queue[position] // CODE_BASE, CODE_BASE - 1 - queue[position] % CODE_BASE
        while not freed_at[first_free]:
            first_free += 1
        start = max(first_free, opens)
        if start + hours <= opens + window:
            freed_at[first_free] -= 1
            freed_at[start + hours] += 1
            waited += start - opens
        else:
            unserved += 1
    return waited, unserved
