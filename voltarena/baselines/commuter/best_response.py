"""A selfish driver's best response to what the others did in a finished episode.

Requests are served in order, so only earlier ones can delay a request. That gives the hour in which
each possible request would be served, and dynamic programming picks the best. This ignores that
displaced drivers behave differently later, so a predicted gain must be confirmed by simulation.
"""

from typing import Any

import numpy as np

from voltarena.baselines.commuter.schedules import (
    ChargingProblem,
    blank_schedule,
    blank_tables,
    cheapest_schedule,
    problem_of,
    zero_costs,
)
from voltarena.envs.commuter.dynamics import first_in_order
from voltarena.envs.commuter.state import NO_REQUEST, NO_STATION
from voltarena.envs.commuter.world import Commuter
from voltarena.envs.compile import kernel


class BestResponse:
    """Finds best responses in one of a world's episodes."""

    def __init__(self, world: Commuter, index: int = 0) -> None:
        self._world, self._index = world, index
        self._problem = problem_of(world, index)
        self._tables, self._costs = blank_tables(self._problem), zero_costs(self._problem)
        self._position = np.argsort(world.arrays.order[index])
        self.schedule = blank_schedule(self._problem)
        state = world.arrays
        self._costs["price_per_kwh"] = state.history["price_per_kwh"][:, index].T
        requests = _list_requests(state.stays[index], self._position)
        self._requests = requests.take(requests[:, 0].argsort(), axis=0)

    def respond(self, driver: int) -> float:
        """Put the driver's best response in `schedule`, and return its predicted gain."""
        problem, stays = self._problem, self._world.arrays.stays[self._index]
        _find_waits(problem, stays, self._requests, self._position, driver, self._costs)
        cost = cheapest_schedule(problem, self._costs, driver, self._tables, self.schedule[driver])
        return float(self._world.arrays.cars["cost"][self._index, driver] - cost)


@kernel
def _service_order(hour: int, position: int, drivers: int) -> int:
    """A number that sorts requests in the order in which the world takes them."""
    return hour * drivers + (position - first_in_order(hour, drivers)) % drivers


@kernel
def _list_requests(stays: Any, position: Any) -> np.ndarray:
    """Rows of (service order, driver, stay) for all requests."""
    rows, count = np.empty((stays.size, 3), np.int64), 0
    for driver, stay in np.ndindex(stays.shape):
        if stays[driver, stay].outcome != NO_REQUEST:
            # Adding 0 widens it to int64, or `_service_order` would be compiled again for int16.
            order = _service_order(
                stays[driver, stay].requested_at + 0, position[driver], len(position)
            )
            rows[count, 0], rows[count, 1], rows[count, 2] = order, driver, stay
            count += 1
    return rows[:count]


@kernel
def _find_waits(
    problem: ChargingProblem,
    stays: np.ndarray,
    requests: np.ndarray,
    position: np.ndarray,
    driver: int,
    costs: np.ndarray,
) -> None:
    """Set `plugs_at` at the driver's stations, assuming that it would draw full power."""
    car, stations, hours = problem.cars[driver], problem.stations, problem.rules.hours
    plugged, load_kw = np.zeros(costs.shape, np.int32), np.zeros(costs.shape)
    served_at, taken = np.zeros(len(stations), np.int64), 0
    for hour in range(hours):
        while taken < len(requests) and requests[taken, 0] < _service_order(
            hour, position[driver], len(position)
        ):
            other, stay = requests[taken, 1], stays[requests[taken, 1], requests[taken, 2]]
            taken += 1
            if other == driver:
                continue
            at, kwh = stay.station, stay.charged_kwh * 1.0
            served_at[at] = max(served_at[at], stay.plugged_at)
            for held in range(stay.plugged_at, stay.unplugged_at):
                plugged[at, held] += 1
                load_kw[at, held] += min(kwh, stations[at].power_kw)
                kwh -= stations[at].power_kw
        for spot in (car.home_spot, car.work_spot):
            for rank in range(problem.options.shape[1]):
                at = problem.options[spot, rank].station
                if at == NO_STATION:
                    break
                station, start = stations[at], max(hour, served_at[at])
                while start < hours and (
                    plugged[at, start] >= station.slots
                    or load_kw[at, start] + station.power_kw > station.limit_kw
                ):
                    start += 1
                costs[at, hour].plugs_at = served_at[at] = start
