"""What stays the same from day to day: the map, its demand, and its charging sites.

Demand and chargers come from files or are synthetic. Synthetic ones are drawn around Luxembourg's
towns, unless the other comes from a file from elsewhere; then they are drawn around its positions.
With only roads from elsewhere, both are drawn at their nodes.
"""

import warnings
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from voltarena.data.geography import Projection, densest_area, distances_km
from voltarena.data.readers import read_chargers, read_requests
from voltarena.data.records import Chargers, Requests
from voltarena.envs.dial_a_ride.parts.demand import Demand, GravityDemand, RecordedDemand
from voltarena.envs.dial_a_ride.parts.fitted_demand import FittedDemand, fitted_city
from voltarena.envs.dial_a_ride.parts.towns import towns
from voltarena.envs.dial_a_ride.scenario import MAX_PLUGS, DialARideScenario
from voltarena.errors import InputError
from voltarena.networks.places import chargers_on, requests_on
from voltarena.networks.roads import RoadMap, road_map

LUXEMBOURG = Projection(49.75, 6.1)
#: A file is from Luxembourg if most of its positions are this close to a town of the table.
NEAR_TOWN_KM = 4.0
#: The gravity model's table grows with the square of its places.
MAX_PLACES = 1500
#: Synthetic demand around a user's chargers keeps to an area about as large as Luxembourg.
SERVICE_RADIUS_KM = 30.0
#: The standard deviation of synthetic sites around a user's pick-ups.
SITE_SCATTER_KM = 0.1
#: A town's public sites grow with this power of its population, so less than in proportion.
SITES_BY_SIZE_EXPONENT = 0.75


@dataclass(frozen=True, eq=False)
class Region:
    """Shared by all scenarios that differ only in fleet, fast chargers, costs and the like."""

    projection: Projection
    demand: Demand
    in_luxembourg: bool
    #: (sites, 2): the public sites, which are also the candidates for fast chargers.
    site_km: np.ndarray
    #: (plugs,) for the public network alone.
    plug_site: np.ndarray
    plug_kw: np.ndarray
    roads: RoadMap | None


class Files(NamedTuple):
    """What a scenario's files hold, without the places that lie off its roads."""

    rides: Requests | None
    chargers: Chargers | None
    roads: RoadMap | None


@dataclass(frozen=True)
class _RegionKey:
    """A cache key, which is equal for all scenarios with the same region."""

    settings: str
    files: Files
    scenario: DialARideScenario = field(compare=False)


def files_of(scenario: DialARideScenario) -> Files:
    roads, rides, chargers = road_map(scenario.roads), None, None
    if scenario.requests.file:
        rides = requests_on(
            roads, read_requests(scenario.requests, roads.record if roads else None)
        )
    if scenario.chargers.file:
        chargers = chargers_on(roads, read_chargers(scenario.chargers))
    return Files(rides, chargers, roads)


def region_of(scenario: DialARideScenario) -> Region:
    settings = scenario.model_dump_json(
        include={"open_hour", "close_hour", "requests", "chargers"},
        exclude={"requests": {"count", "max_wait_min"}},
    )
    return _build_region(_RegionKey(settings, files_of(scenario), scenario))


@lru_cache(maxsize=16)
def _build_region(key: _RegionKey) -> Region:
    scenario, (rides, chargers, roads) = key.scenario, key.files
    city = scenario.requests.city if not rides else None
    given = rides.origin_lat_lon if rides else chargers.site_lat_lon if chargers else None
    given = fitted_city(city).node_lat_lon if city else given
    in_luxembourg = _is_luxembourg(given, roads)
    projection = LUXEMBOURG if given is None or in_luxembourg else Projection.around(given)
    projection = roads.projection if roads else projection
    place_km, size = projection.to_km(towns().lat_lon), towns().population
    demand: Demand
    if rides or city:
        demand = (
            RecordedDemand(scenario, rides, projection)
            if rides
            else FittedDemand(scenario, projection, roads)
        )
        if not in_luxembourg:
            place_km = demand.typical.pickup_km
            size = np.ones(len(place_km))
    else:
        if chargers and not in_luxembourg:
            projection, place_km, size = _busiest_area(chargers, roads)
        elif roads and not in_luxembourg:  # people live where the streets are dense
            nodes = roads.nodes_within((0, 0), 2 * SERVICE_RADIUS_KM, MAX_PLACES)
            place_km = roads.xy_km[np.random.default_rng(0).permutation(nodes)[:MAX_PLACES]]
            size = np.ones(len(place_km))
        scatter_km = SITE_SCATTER_KM if roads and not in_luxembourg else None
        demand = GravityDemand(scenario, place_km, size, scatter_km)
    if chargers is None:
        scatter_km = scenario.requests.scatter_km if in_luxembourg else SITE_SCATTER_KM
        sites = _synthetic_sites(scenario, place_km, size, scatter_km)
        return Region(projection, demand, in_luxembourg, *sites, roads)
    if len(chargers.site) > MAX_PLUGS:
        raise InputError(
            f"{chargers.file}: {len(chargers.site):,} plugs exceed the limit of {MAX_PLUGS:,}; "
            "keep a part with chargers.area or chargers.bounds"
        )
    site_km = projection.to_km(chargers.site_lat_lon)
    return Region(
        projection, demand, in_luxembourg, site_km, chargers.site, chargers.power_kw, roads
    )


def _is_luxembourg(lat_lon: np.ndarray | None, roads: RoadMap | None) -> bool:
    """Whether a file's places lie among its towns, and any roads reach all of those."""
    town_km = LUXEMBOURG.to_km(towns().lat_lon)
    if roads and roads.off_road_km(roads.projection.to_km(towns().lat_lon)).max() > NEAR_TOWN_KM:
        return False
    return lat_lon is None or median_distance_km(LUXEMBOURG.to_km(lat_lon), town_km) < NEAR_TOWN_KM


def _busiest_area(
    chargers: Chargers, roads: RoadMap | None
) -> tuple[Projection, np.ndarray, np.ndarray]:
    """Where a file's sites are densest: a projection, the sites in km, and their plug counts."""
    kept = densest_area(chargers.site_lat_lon, SERVICE_RADIUS_KM)[:MAX_PLACES]
    lat_lon = chargers.site_lat_lon[kept]
    local = roads.projection if roads else Projection.around(lat_lon)
    return local, local.to_km(lat_lon), chargers.site_plugs[kept].astype(float)


def _synthetic_sites(
    scenario: DialARideScenario, place_km: np.ndarray, size: np.ndarray, scatter_km: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    settings = scenario.chargers
    rng = np.random.default_rng(settings.map_seed)
    weight = size**SITES_BY_SIZE_EXPONENT
    site_km = rng.choice(place_km, settings.sites, p=weight / weight.sum())
    site_km += rng.normal(0, scatter_km, site_km.shape)
    one_each = np.arange(min(settings.sites, settings.plugs))
    the_rest = rng.integers(settings.sites, size=settings.plugs - len(one_each))
    plug_site = np.sort(np.concatenate([one_each, the_rest]))
    return site_km, plug_site, np.full(settings.plugs, float(settings.power_kw))


def median_distance_km(points_km: np.ndarray, others_km: np.ndarray) -> float:
    """The median distance from one of the points to the nearest of the others."""
    some_km = points_km[:: len(points_km) // 100 + 1]
    return float(np.median(distances_km(some_km, others_km).min(axis=1)))


def cluster_centres(points_km: np.ndarray, count: int) -> np.ndarray:
    """`count` k-means centres, the busiest first. A few far-off points do not get one."""
    from scipy.cluster.vq import kmeans2

    from_middle = np.linalg.norm(points_km - np.median(points_km, axis=0), axis=1)
    points_km = points_km[from_middle <= 2 * np.quantile(from_middle, 0.98)]
    distinct = np.unique(points_km, axis=0)
    if len(distinct) <= count:
        return np.resize(distinct, (count, 2))
    rng = np.random.default_rng(0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # an empty cluster keeps its centre, which does no harm
        # k-means++ takes time in the square of the count.
        start = "++" if count <= 32 else "points"
        centres, cluster = kmeans2(points_km, count, iter=30, minit=start, rng=rng)
    return centres[np.argsort(-np.bincount(cluster, minlength=count), kind="stable")]
