"""The area of a scenario with roads. It is the same every day, and its places are nodes."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from voltarena.data.geography import Projection, densest_area
from voltarena.data.readers import read_chargers
from voltarena.data.records import Chargers
from voltarena.envs.shared_charging.scenario import SharedChargingScenario
from voltarena.networks.places import chargers_on
from voltarena.networks.roads import RoadMap, road_map


class Area(NamedTuple):
    """An instance's positions are km from `centre_km`, which is on the map of the roads."""

    roads: RoadMap
    centre_km: np.ndarray

    def nodes_at(self, xy_km: np.ndarray) -> np.ndarray:
        return self.roads.nearest(xy_km + self.centre_km)

    def snapped(self, xy_km: np.ndarray) -> np.ndarray:
        return self.roads.xy_km[self.nodes_at(xy_km)] - self.centre_km

    def draw(self, side_km: float, count: int, rng: np.random.Generator) -> np.ndarray:
        """(count, 2) random nodes of a square around the centre."""
        nodes = self.roads.nodes_within(self.centre_km, side_km, count)
        return self.roads.xy_km[rng.choice(nodes, count)] - self.centre_km


def plugs_of(scenario: SharedChargingScenario) -> Chargers:
    """The file's, without those that lie off the roads."""
    return chargers_on(road_map(scenario.roads), read_chargers(scenario.chargers))


def area_of(scenario: SharedChargingScenario) -> Area | None:
    """Around the middle of the roads, or where a file's chargers are densest."""
    if not (roads := road_map(scenario.roads)):
        return None
    return _area(roads, plugs_of(scenario) if scenario.chargers.file else None, scenario.area_km)


@lru_cache(maxsize=8)
def _area(roads: RoadMap, plugs: Chargers | None, side_km: float) -> Area:
    if plugs is None:
        return Area(roads, np.zeros(2))
    densest = plugs.site_lat_lon[densest_area(plugs.site_lat_lon, side_km / 2)]
    return Area(roads, roads.projection.to_km(Projection.around(densest)))
