"""Synthetic requests as fitted to a built-in city, by zone and hour. `scripts/` has the fit."""

import json
from functools import cache
from typing import NamedTuple

import numpy as np

from voltarena.data.geography import Projection, distances_km, thinned
from voltarena.envs.dial_a_ride.parts.demand import TYPICAL_REQUESTS, RequestTimes, Rides
from voltarena.envs.dial_a_ride.scenario import DialARideScenario
from voltarena.errors import InputError
from voltarena.networks.roads import CITIES, RoadMap

#: A zone's nodes are drawn from a table of this many, in which each stands by its weight.
SLOTS_PER_ZONE = 1024


class City(NamedTuple):
    hourly: np.ndarray
    #: (24, zones × zones) rising to 1 in each hour.
    pair_cdf: np.ndarray
    node_lat_lon: np.ndarray
    #: (zones, `SLOTS_PER_ZONE`)
    nodes: np.ndarray


def balanced_flows(
    origins: np.ndarray, destinations: np.ndarray, closeness: np.ndarray
) -> np.ndarray:
    """(hours, zones, zones) a gravity model that sums to the (hours, zones) shares of each end."""
    pull = destinations
    for _ in range(30):
        push = origins / (pull @ closeness.T)
        pull = destinations / (push @ closeness)
    flows: np.ndarray = push[:, :, None] * closeness * pull[:, None, :]
    return flows


@cache
def fitted_city(name: str) -> City:
    fit = json.loads((CITIES / name / "demand.json").read_text(encoding="utf-8"))
    table = np.loadtxt(CITIES / name / "nodes.csv", delimiter=",", skiprows=2, encoding="utf-8")
    lat_lon, zone, weight = table[:, 1:3], table[:, 3], table[:, 4] + 0.1
    centre_km = Projection.around(lat_lon).to_km(fit["centre"])
    closeness = np.exp(-distances_km(centre_km, centre_km) / fit["decay_km"])
    origins, destinations = (np.array(fit[end]) + 0.1 for end in ("origins", "destinations"))
    cdf = balanced_flows(origins, destinations, closeness).reshape(24, -1).cumsum(axis=1)
    quantiles = (np.arange(SLOTS_PER_ZONE) + 0.5) / SLOTS_PER_ZONE
    by_zone = (np.cumsum(weight * (zone == each)) for each in range(len(centre_km)))
    nodes = np.array([np.searchsorted(total, quantiles * total[-1]) for total in by_zone])
    return City(np.array(fit["hourly"]), cdf / cdf[:, -1:], lat_lon, nodes)


class FittedDemand:
    def __init__(
        self, scenario: DialARideScenario, projection: Projection, roads: RoadMap | None
    ) -> None:
        self._city = city = fitted_city(str(scenario.requests.city))
        self._node_km = projection.to_km(city.node_lat_lon)
        if roads and np.median(roads.off_road_km(thinned(self._node_km, 50))) > roads.max_snap_km:
            raise InputError(
                f"{scenario.name}: requests.city: {scenario.requests.city} is not on the roads of "
                f"{roads.file}; set it to null, or give a requests.file"
            )
        self._times = RequestTimes(scenario, city.hourly)
        self._cdf = (city.pair_cdf + np.arange(24)[:, None]).ravel()
        self.typical = self.draw(0, np.random.default_rng(0), TYPICAL_REQUESTS)

    def draw(self, seed: int, rng: np.random.Generator, count: int | None) -> Rides:
        count, zones = count or 0, len(self._city.nodes)
        at_min = self._times.draw(rng, count)
        hour = np.minimum(at_min // 60, 23)
        pair = np.searchsorted(self._cdf, hour + rng.random(count), side="right") % zones**2
        slots = rng.integers(SLOTS_PER_ZONE, size=(2, count))
        ends_km = self._node_km.take(self._city.nodes[np.divmod(pair, zones), slots], axis=0)
        return Rides(at_min, ends_km[0], ends_km[1], np.ones(count, np.int64))

    def per_day(self, count: int | None) -> float:
        return count or 0
