"""A scenario's depots and plugs, as the kernels use them."""

from functools import lru_cache

import numpy as np

from voltarena.data.geography import distances_km
from voltarena.envs.dial_a_ride.parts.region import Region, cluster_centres, median_distance_km
from voltarena.envs.dial_a_ride.parts.streets import on_streets
from voltarena.envs.dial_a_ride.parts.towns import towns
from voltarena.envs.dial_a_ride.scenario import DialARideScenario, Position
from voltarena.envs.dial_a_ride.state import Network
from voltarena.errors import InputError


@lru_cache(maxsize=16)
def pickup_centres(region: Region, count: int) -> np.ndarray:
    return cluster_centres(region.demand.typical.pickup_km, count)


@lru_cache(maxsize=16)
def k_means_sites(region: Region, count: int) -> np.ndarray:
    """The site nearest to each k-means centre of the drop-offs (Ma and Xie, section 4.3.1)."""
    centres = cluster_centres(region.demand.typical.dropoff_km, count)
    return distances_km(centres, region.site_km).argmin(axis=1)


def depots_of(scenario: DialARideScenario, region: Region) -> np.ndarray:
    """(depots, 2)"""
    depots = scenario.fleet.depots
    depot_km = np.empty((len(depots), 2))
    for index, depot in enumerate(depots):
        if isinstance(depot, Position):
            depot_km[index] = _position_km(scenario, region, depot, f"fleet.depots.{index}")
        elif region.in_luxembourg:
            depot_km[index] = region.projection.to_km(towns().lat_lon[towns().name.index(depot)])
        else:
            depot_km[index] = pickup_centres(region, len(depots))[index]
    return depot_km


def network_of(scenario: DialARideScenario, region: Region) -> Network:
    """The public plugs, then the added fast ones."""
    fast = scenario.fast_chargers
    order = np.lexsort([region.plug_kw, region.plug_site])
    parts = [np.column_stack([region.site_km[region.plug_site], region.plug_kw])[order]]
    if fast.layout is not None:
        for index, site in enumerate(fast.layout):
            x, y = _position_km(scenario, region, site, f"fast_chargers.layout.{index}")
            parts.append(np.tile([x, y, site.power_kw or fast.power_kw], (site.plugs, 1)))
    elif fast.count and not scenario.chargers.file:
        site_km = region.site_km[np.sort(k_means_sites(region, fast.count))]
        parts.append(np.column_stack([site_km, np.full(fast.count, fast.power_kw)]))
    plugs = np.concatenate(parts)
    if not len(plugs):  # a petrol fleet; the kernels need one plug to index
        plugs = np.array([[*region.site_km[0], fast.power_kw]])
    starts_station = np.r_[True, (plugs[1:] != plugs[:-1]).any(axis=1)]
    stations = plugs[starts_station]
    if scenario.chargers.file and scenario.requests.file:
        distance_km = median_distance_km(region.demand.typical.pickup_km, stations[:, :2])
        if distance_km > _range_km(scenario):
            raise InputError(
                f"{scenario.chargers.file}: the chargers are {distance_km:,.0f} km from the rides "
                f"of {scenario.requests.file}, beyond the fleet's range; are they from one place?"
            )
    network = Network(
        np.ascontiguousarray(stations[:, :2]),
        np.minimum(stations[:, 2], scenario.fleet.max_charge_kw or np.inf),
        np.flatnonzero(np.r_[starts_station, True]),
        np.cumsum(starts_station) - 1,
        depots_of(scenario, region),
    )
    return on_streets(scenario, region, network)


def _range_km(scenario: DialARideScenario) -> float:
    """The range on a full battery, but at least an hour's drive, so a tiny battery is no error."""
    return max(scenario.fleet.battery_kwh / scenario.fleet.kwh_per_km, scenario.fleet.speed_kmh)


def _position_km(
    scenario: DialARideScenario, region: Region, position: Position, name: str
) -> np.ndarray:
    """A listed position in km, which must be within range of some pick-up or site."""
    xy_km = region.projection.to_km([position.latitude, position.longitude])
    if region.roads and (off_km := region.roads.off_road_km(xy_km)) > scenario.roads.max_snap_km:
        raise InputError(
            f"{scenario.name}: {name}: lies {off_km:,.1f} km from the roads of "
            f"{region.roads.file}, beyond roads.max_snap_km ({scenario.roads.max_snap_km:g})"
        )
    distance_km = distances_km(xy_km[None], region.site_km).min()
    if distance_km > _range_km(scenario):
        distance_km = min(
            distance_km, distances_km(xy_km[None], region.demand.typical.pickup_km).min()
        )
    if distance_km > _range_km(scenario):
        raise InputError(
            f"{scenario.name}: {name}: lies {distance_km:,.0f} km from the service area, beyond "
            "the fleet's range; are latitude and longitude swapped?"
        )
    return xy_km
