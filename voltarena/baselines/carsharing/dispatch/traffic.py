"""Where the fleet is expected to be in the coming steps."""

from typing import NamedTuple

import numpy as np

from voltarena.envs.carsharing.instance import (
    DESTINATION,
    ORIGIN,
    STEPS,
    TIME,
    City,
    request_table,
)
from voltarena.envs.compile import lean_kernel

#: The mean day is that of this many training days.
FORECAST_DAYS = 24
#: The share of requests that are expected to be accepted, where there is a vehicle for them.
ACCEPTANCE = 0.75


class Trips(NamedTuple):
    """The visible bookings, or the requests of the mean day."""

    #: (trips, 4) as in an instance.
    requests: np.ndarray
    #: (trips,) how much each counts, up to 1.
    chance: np.ndarray


class Traffic(NamedTuple):
    """Expected numbers of vehicles. One that is low on charge counts for less than one."""

    #: (instants, stations) those that arrive, and the variance of their number.
    arriving: np.ndarray
    variance: np.ndarray
    #: (instants, stations) those that are there, arrivals included.
    present: np.ndarray
    #: (trips,) the chance that each is made and finds a vehicle.
    covered: np.ndarray


def mean_day(city: City) -> Trips:
    days = city.training_days(FORECAST_DAYS)
    pooled = request_table(*np.concatenate([day.requests for day in days]).T)
    # Equal requests are merged, but into rows that occur at most once a day.
    row = np.arange(len(pooled))
    first_equal = np.maximum.accumulate(row * np.diff(pooled, axis=0, prepend=-1).any(axis=1))
    starts = np.flatnonzero((row - first_equal) % len(days) == 0)
    return Trips(pooled[starts], np.diff(starts, append=len(pooled)) / len(days))


def expected_traffic(
    trips: Trips, arriving: np.ndarray, parking: np.ndarray, instants: range
) -> Traffic:
    """Traffic at `instants`. `arriving` holds the fleet, and the trips' arrivals are added."""
    variance, present = np.zeros((2, *arriving.shape))
    traffic = Traffic(arriving, variance, present, np.zeros(len(trips.chance)))
    _project(traffic, trips, parking, np.zeros(len(parking)), instants.start, instants.stop)
    return traffic


@lean_kernel
def _project(
    traffic: Traffic, trips: Trips, parking: np.ndarray, parked: np.ndarray, start: int, stop: int
) -> None:
    """Requests take the vehicles at their stations in turn, and bring them to their ends."""
    row = 0
    for time in range(start, stop):
        for station in range(len(parked)):
            parked[station] += traffic.arriving[time, station]
            traffic.present[time, station] = parked[station]
        while row < len(trips.chance) and trips.requests[row, TIME] == time:
            origin, end = trips.requests[row, ORIGIN], time + trips.requests[row, STEPS]
            if end < len(traffic.present):
                traffic.covered[row] = trips.chance[row] * min(parked[origin], 1.0)
                served = ACCEPTANCE * traffic.covered[row]
                parked[origin] -= served
                traffic.arriving[end, trips.requests[row, DESTINATION]] += served
                traffic.variance[end, trips.requests[row, DESTINATION]] += served * (1 - served)
            row += 1
        # Vehicles that find no space join the others, in proportion.
        total, kept = 0.0, 1e-9
        for station in range(len(parked)):
            total += parked[station]
            parked[station] = min(parked[station], parking[station])
            kept += parked[station]
        for station in range(len(parked)):
            parked[station] *= total / kept
