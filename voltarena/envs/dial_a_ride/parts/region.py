"""What stays the same from day to day: the map, its demand, depots, sites and plugs.

Demand and chargers come from files or are synthetic. Synthetic ones are drawn around Luxembourg's
towns, unless the other comes from a file from elsewhere; then they are drawn around its positions.
"""

import warnings
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from voltarena.data.geography import Projection, densest_area, distances_km
from voltarena.data.readers import read_chargers, read_requests
from voltarena.data.records import Chargers, Requests
from voltarena.envs.dial_a_ride.parts.demand import Demand, GravityDemand, RecordedDemand
from voltarena.envs.dial_a_ride.parts.towns import towns
from voltarena.envs.dial_a_ride.scenario import MAX_PLUGS, DialARideScenario, Position
from voltarena.envs.dial_a_ride.state import Network
from voltarena.errors import InputError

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


@dataclass(frozen=True)
class _RegionKey:
    """A cache key, which is equal for all scenarios with the same region."""

    settings: str
    rides: Requests | None
    chargers: Chargers | None
    scenario: DialARideScenario = field(compare=False)


def region_of(scenario: DialARideScenario) -> Region:
    settings = scenario.model_dump_json(
        include={"open_hour", "close_hour", "requests", "chargers"}, exclude={"requests": {"count"}}
    )
    rides = read_requests(scenario.requests) if scenario.requests.file else None
    chargers = read_chargers(scenario.chargers) if scenario.chargers.file else None
    return _build_region(_RegionKey(settings, rides, chargers, scenario))


@lru_cache(maxsize=16)
def _build_region(key: _RegionKey) -> Region:
    scenario, rides, chargers = key.scenario, key.rides, key.chargers
    place_km, size = LUXEMBOURG.to_km(towns().lat_lon), towns().population
    given = rides.origin_lat_lon if rides else chargers.site_lat_lon if chargers else None
    in_luxembourg = (
        given is None or _median_distance_km(LUXEMBOURG.to_km(given), place_km) < NEAR_TOWN_KM
    )
    projection = LUXEMBOURG if given is None or in_luxembourg else Projection.around(given)
    demand: Demand
    if rides:
        demand = RecordedDemand(scenario, rides, projection)
        if not in_luxembourg:
            place_km = demand.typical.pickup_km
            size = np.ones(len(place_km))
    else:
        if chargers and not in_luxembourg:
            projection, place_km, size = _busiest_area(chargers)
        demand = GravityDemand(scenario, place_km, size)
    if chargers is None:
        scatter_km = scenario.requests.scatter_km if in_luxembourg else SITE_SCATTER_KM
        sites = _synthetic_sites(scenario, place_km, size, scatter_km)
        return Region(projection, demand, in_luxembourg, *sites)
    if len(chargers.site) > MAX_PLUGS:
        raise InputError(
            f"{chargers.file}: {len(chargers.site):,} plugs exceed the limit of {MAX_PLUGS:,}; "
            "keep a part with chargers.area or chargers.bounds"
        )
    site_km = projection.to_km(chargers.site_lat_lon)
    return Region(projection, demand, in_luxembourg, site_km, chargers.site, chargers.power_kw)


def _busiest_area(chargers: Chargers) -> tuple[Projection, np.ndarray, np.ndarray]:
    """Where a file's sites are densest: a projection, the sites in km, and their plug counts."""
    kept = densest_area(chargers.site_lat_lon, SERVICE_RADIUS_KM)[:MAX_PLACES]
    lat_lon = chargers.site_lat_lon[kept]
    local = Projection.around(lat_lon)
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


def _median_distance_km(points_km: np.ndarray, others_km: np.ndarray) -> float:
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


@lru_cache(maxsize=16)
def _pickup_centres(region: Region, count: int) -> np.ndarray:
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
            depot_km[index] = LUXEMBOURG.to_km(towns().lat_lon[towns().name.index(depot)])
        else:
            depot_km[index] = _pickup_centres(region, len(depots))[index]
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
        distance_km = _median_distance_km(region.demand.typical.pickup_km, stations[:, :2])
        if distance_km > _range_km(scenario):
            raise InputError(
                f"{scenario.chargers.file}: the chargers are {distance_km:,.0f} km from the rides "
                f"of {scenario.requests.file}, beyond the fleet's range; are they from one place?"
            )
    return Network(
        np.ascontiguousarray(stations[:, :2]),
        np.minimum(stations[:, 2], scenario.fleet.max_charge_kw or np.inf),
        np.flatnonzero(np.r_[starts_station, True]),
        np.cumsum(starts_station) - 1,
        depots_of(scenario, region),
    )


def _range_km(scenario: DialARideScenario) -> float:
    """The range on a full battery, but at least an hour's drive, so a tiny battery is no error."""
    return max(scenario.fleet.battery_kwh / scenario.fleet.kwh_per_km, scenario.fleet.speed_kmh)


def _position_km(
    scenario: DialARideScenario, region: Region, position: Position, name: str
) -> np.ndarray:
    """A listed position in km, which must be within range of some pick-up or site."""
    xy_km = region.projection.to_km([position.latitude, position.longitude])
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
