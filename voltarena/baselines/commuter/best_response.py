"""A selfish driver's best response to what the others did in a finished episode.

Requests are served in order, so only the earlier ones stand between a request and its slot. That
gives the hour in which each possible request would be served, and dynamic programming does the
rest. It overlooks that the others, once displaced, behave differently later, so the gain that it
predicts must be confirmed by playing it.
"""

from typing import Any

import numpy as np

from voltarena.baselines.commuter.schedules import (
    Month,
    blank_schedule,
    blank_tables,
    cheapest_schedule,
    month_of,
    open_terms,
)
from voltarena.envs.commuter.dynamics import first_in_order
from voltarena.envs.commuter.state import NO_REQUEST, NO_STATION
from voltarena.envs.commuter.world import Commuter
from voltarena.envs.compile import kernel


class Responder:
    """Finds best responses in one of a world's episodes."""

    def __init__(self, world: Commuter, index: int = 0) -> None:
        self._world, self._index = world, index
        self._month = month_of(world, index)
        self._tables, self._terms = blank_tables(self._month), open_terms(self._month)
        self._place = np.argsort(world.arrays.order[index])
        self.schedule = blank_schedule(self._month)
        state = world.arrays
        self._terms["price_per_kwh"] = state.history["price_per_kwh"][:, index].T
        requests = _list_requests(state.stays[index], self._place)
        self._requests = requests.take(requests[:, 0].argsort(), axis=0)

    def respond(self, driver: int) -> float:
        """Put the driver's best response in `schedule`, and return its predicted gain."""
        month, stays = self._month, self._world.arrays.stays[self._index]
        _find_waits(month, stays, self._requests, self._place, driver, self._terms)
        cost = cheapest_schedule(month, self._terms, driver, self._tables, self.schedule[driver])
        return float(self._world.arrays.cars["cost"][self._index, driver] - cost)


@kernel
def _turn(hour: int, place: int, drivers: int) -> int:
    """A number that sorts requests in the order in which the world takes them."""
    return hour * drivers + (place - first_in_order(hour, drivers)) % drivers


@kernel
def _list_requests(stays: Any, place: Any) -> np.ndarray:
    """Rows of (turn, driver, stay) for all requests."""
    rows, count = np.empty((stays.size, 3), np.int64), 0
    for driver, stay in np.ndindex(stays.shape):
        if stays[driver, stay].outcome != NO_REQUEST:
            # Adding 0 widens it, or `_turn` would be compiled again for narrow numbers.
            turn = _turn(stays[driver, stay].requested_at + 0, place[driver], len(place))
            rows[count, 0], rows[count, 1], rows[count, 2] = turn, driver, stay
            count += 1
    return rows[:count]


@kernel
def _find_waits(
    month: Month,
    stays: np.ndarray,
    requests: np.ndarray,
    place: np.ndarray,
    driver: int,
    terms: np.ndarray,
) -> None:
    """Set `plugs_at` at the driver's stations, assuming that it would draw full power."""
    car, stations, hours = month.cars[driver], month.stations, month.rules.hours
    plugged, load_kw = np.zeros(terms.shape, np.int32), np.zeros(terms.shape)
    served_at, taken = np.zeros(len(stations), np.int64), 0
    for hour in range(hours):
        while taken < len(requests) and requests[taken, 0] < _turn(hour, place[driver], len(place)):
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
            for rank in range(month.options.shape[1]):
                at = month.options[spot, rank].station
                if at == NO_STATION:
                    break
                station, start = stations[at], max(hour, served_at[at])
                while start < hours and (
                    plugged[at, start] >= station.slots
                    or load_kw[at, start] + station.power_kw > station.limit_kw
                ):
                    start += 1
                terms[at, hour].plugs_at = served_at[at] = start
