"""A day's ride requests: synthetic ones from a gravity model, or a day of a user's file."""

import logging
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from voltarena.data.days import days_of, pick_day
from voltarena.data.geography import Projection
from voltarena.data.records import Requests
from voltarena.envs.dial_a_ride.scenario import MAX_REQUESTS, DialARideScenario
from voltarena.envs.seeds import split_of
from voltarena.errors import InputError

log = logging.getLogger(__name__)

TYPICAL_REQUESTS = 10_000


class Rides(NamedTuple):
    request_min: np.ndarray
    pickup_km: np.ndarray
    dropoff_km: np.ndarray
    passengers: np.ndarray


class Demand(Protocol):
    #: A sample of the training days' requests, behind every forecast and every placement.
    typical: Rides

    def draw(self, seed: int, rng: np.random.Generator, count: int | None) -> Rides:
        """One day's requests, in order of time."""

    def per_day(self, count: int | None) -> float:
        """The mean number of requests on a training day."""


class RequestTimes:
    """Draws times within the hours of service, given the relative demand in each hour."""

    def __init__(self, scenario: DialARideScenario, hourly: ArrayLike) -> None:
        self._edge_min = np.clip(60.0 * np.arange(25), scenario.open_min, scenario.close_min)
        volume = np.cumsum([0, *(np.diff(self._edge_min) * hourly)])
        self._cdf = volume / volume[-1]

    def draw(self, rng: np.random.Generator, count: int) -> np.ndarray:
        at_min: np.ndarray = np.interp(np.sort(rng.random(count)), self._cdf, self._edge_min)
        return at_min


class GravityDemand:
    """A gravity model: origins by size, and destinations by size × exp(−distance / decay_km)."""

    def __init__(
        self,
        scenario: DialARideScenario,
        place_km: np.ndarray,
        size: np.ndarray,
        scatter_km: float | None = None,
    ) -> None:
        settings = scenario.requests
        self._place_km, size = place_km[size > 0], size[size > 0]
        self._scatter_km = scatter_km or settings.scatter_km
        distance_km = np.linalg.norm(self._place_km[:, None] - self._place_km, axis=2)
        attraction = size * np.exp(-distance_km / settings.decay_km)
        flow = np.cumsum(size[:, None] * attraction / attraction.sum(axis=1, keepdims=True))
        self._pair_cdf = flow / flow[-1]
        self._times = RequestTimes(scenario, settings.hourly)
        self.typical = self.draw(0, np.random.default_rng(0), TYPICAL_REQUESTS)

    def draw(self, seed: int, rng: np.random.Generator, count: int | None) -> Rides:
        count = count or 0
        at_min = self._times.draw(rng, count)
        # Searching for sorted draws is several times faster, and a shuffle undoes the order.
        pair = np.searchsorted(self._pair_cdf, np.sort(rng.random(count)), side="right")
        ends = np.stack(np.divmod(rng.permutation(pair), len(self._place_km)))
        ends_km = self._place_km.take(ends, axis=0) + rng.normal(0, self._scatter_km, (2, count, 2))
        return Rides(at_min, ends_km[0], ends_km[1], np.ones(count, np.int64))

    def per_day(self, count: int | None) -> float:
        return count or 0


class RecordedDemand:
    """The rides of a file that are requested during the hours of service."""

    def __init__(self, scenario: DialARideScenario, rides: Requests, projection: Projection):
        self._rides, self._projection = rides, projection
        self._hours = scenario.open_min, scenario.close_min
        in_hours = (scenario.open_min <= rides.minute) & (rides.minute < scenario.close_min)
        training_days = days_of(rides, "train")
        rows = np.flatnonzero(in_hours & (rides.day < training_days.stop))
        if not len(rows):
            raise InputError(
                f"{rides.file}: no ride of a training day is requested between open_hour "
                f"({scenario.open_hour}) and close_hour ({scenario.close_hour})"
            )
        self._daily_counts = np.bincount(rides.day[rows], minlength=len(training_days))
        self._largest_day = int(np.bincount(rides.day[in_hours]).max())
        self._warned = False
        self.typical = self._sample(rows, np.random.default_rng(0), TYPICAL_REQUESTS)

    def draw(self, seed: int, rng: np.random.Generator, count: int | None) -> Rides:
        day = self._rides.on(pick_day(self._rides, seed, split_of(seed)), *self._hours)
        if count is None and self._largest_day > MAX_REQUESTS:
            raise InputError(
                f"{self._rides.file}: a day has {self._largest_day:,} rides, above the limit of "
                f"{MAX_REQUESTS:,}; set requests.count"
            )
        if count is not None and self._largest_day > count and not self._warned:
            self._warned = True
            log.warning(
                "%s: days of up to %d rides are sampled down to %d; requests.count=null keeps all.",
                self._rides.file,
                self._largest_day,
                count,
            )
        return self._sample(np.arange(day.start, day.stop), rng, count)

    def per_day(self, count: int | None) -> float:
        return float(np.clip(self._daily_counts, 0, count).mean())

    def _sample(self, rows: np.ndarray, rng: np.random.Generator, count: int | None) -> Rides:
        if count is not None and len(rows) > count:
            rows = np.sort(rng.choice(rows, count, replace=False))
        rides, to_km = self._rides, self._projection.to_km
        return Rides(
            rides.minute[rows],
            to_km(rides.origin_lat_lon[rows]),
            to_km(rides.destination_lat_lon[rows]),
            rides.passengers[rows],
        )
