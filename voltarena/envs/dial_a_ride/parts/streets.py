"""A scenario's roads for the kernels, and the mean speeds by which agents and rules estimate."""

from functools import lru_cache

import numpy as np

from voltarena.envs.dial_a_ride.parts.region import Region
from voltarena.envs.dial_a_ride.scenario import DialARideScenario
from voltarena.envs.dial_a_ride.state import Network, Streets

#: On a very large network each ride's ends take a while to label, so estimates use only so many.
MEASURED_RIDES = 1000


def typical_drives(scenario: DialARideScenario, region: Region) -> tuple[np.ndarray, float, float]:
    """The typical rides' minutes, their mean km/h, and their minutes for a straight km."""
    return _typical_drives(region, scenario.roads.hourly_speed)


@lru_cache(maxsize=16)
def _typical_drives(
    region: Region, hourly_speed: tuple[float, ...] | None
) -> tuple[np.ndarray, float, float]:
    roads, rides = region.roads, region.demand.typical
    assert roads is not None
    some = slice(None, None, len(rides.request_min) // MEASURED_RIDES + 1)
    minutes, km = roads.travel(
        roads.nearest(rides.pickup_km[some]), roads.nearest(rides.dropoff_km[some])
    )
    straight_km = np.linalg.norm(rides.dropoff_km - rides.pickup_km, axis=1)
    speed = np.array(hourly_speed or [1.0] * 24)[(rides.request_min // 60).astype(int) % 24]
    if not minutes.any():  # every ride ends at the node where it starts
        return np.zeros(len(speed)), 30.0, 2.0
    ride_min = straight_km * (minutes.sum() / max(straight_km[some].sum(), 1e-9)) / speed
    total_min = (minutes / speed[some]).sum()
    return (
        ride_min,
        float(60 * max(km.sum(), 1e-3) / total_min),
        float(ride_min.sum() / straight_km.sum()),
    )


def on_streets(scenario: DialARideScenario, region: Region, network: Network) -> Network:
    """The same stations and depots at their nodes, if there are roads."""
    if (roads := region.roads) is None:
        return network
    stations, depots = roads.nearest(network.station_km), roads.nearest(network.depot_km)
    speeds, min_per_km = scenario.roads.hourly_speed, 60 / typical_drives(scenario, region)[1]
    streets = Streets(
        roads.router(),
        roads.potentials,
        stations,
        depots,
        np.full(len(roads.xy_km), -1.0),
        roads.memo(len(stations)),
        60.0 * np.cumsum([0, *speeds]) if speeds else np.zeros(0),
        min_per_km,
        min_per_km * roads.least_km_per_min,
    )
    station_km, depot_km = roads.xy_km[stations], roads.xy_km[depots]
    return network._replace(station_km=station_km, depot_km=depot_km, streets=streets)
