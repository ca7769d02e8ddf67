"""What all episodes of a scenario share: stations, parking spots, and who commutes where."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from voltarena.data.geography import Projection, densest_area
from voltarena.data.readers import read_chargers
from voltarena.data.records import Chargers
from voltarena.data.report import quoted_names
from voltarena.envs.commuter.scenario import MAX_STATIONS, CommuterScenario, Place
from voltarena.envs.commuter.state import NO_STATION, OPTION, OUTSIDE, STATION
from voltarena.errors import InputError
from voltarena.networks.grid import NO_BUS, Grid, bus_named, grid_of, spread_buses
from voltarena.networks.places import chargers_on
from voltarena.networks.roads import RoadMap, road_map
from voltarena.storage import fingerprint

#: With a file of chargers, the drivers of one place share this many parking spots.
SPOTS_PER_PLACE = 64
GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))


class OutOfReach(InputError):
    """Some driver has too few stations."""


class Network(NamedTuple):
    #: `STATION` records at the start of an episode, with their names and positions.
    stations: np.ndarray
    station_names: tuple[str, ...]
    station_km: np.ndarray
    #: Where cars park, and each spot's `OPTION` records, nearest station first.
    spot_km: np.ndarray
    options: np.ndarray
    #: Each driver's two spots, and (drivers, 2) the km by road to work and back home.
    home_spot: np.ndarray
    work_spot: np.ndarray
    commute_km: np.ndarray
    #: Changes with the stations, so that plans cached for an older file of them are not reused.
    key: str
    #: The workplaces, then the homes.
    place_km: np.ndarray
    #: With a file of chargers or roads: where on the globe the map lies.
    projection: Projection | None
    roads: RoadMap | None
    #: The share of their stated distances from the origin at which places fit on the roads.
    scale: float
    grid: Grid | None = None

    @property
    def operated(self) -> np.ndarray:
        """The stations that an operator runs."""
        return np.flatnonzero(self.stations["owner"] != OUTSIDE)


def build_network(scenario: CommuterScenario) -> Network:
    """Raises `InputError` if some driver could never charge enough."""
    network = _mapped_network(scenario)
    if not scenario.grid.path:
        return network
    grid = grid_of(scenario.grid, _buses(scenario, network), network.stations["limit_kw"])
    return network._replace(grid=grid, key=fingerprint(network.key, grid.key))


def _buses(scenario: CommuterScenario, network: Network) -> np.ndarray:
    feeder, buses = scenario.grid.read(), np.full(len(network.stations), NO_BUS)
    for index, station in enumerate(() if scenario.chargers.file else scenario.chargers.stations):
        if station.bus is None:
            continue
        if (bus := bus_named(feeder, str(station.bus))) is None:
            raise InputError(
                f"{scenario.name}: chargers.stations: {station.name!r} stands at bus "
                f"{station.bus!r}, which {scenario.grid.file or scenario.grid.feeder} does not "
                f"have; its buses are {quoted_names(feeder.bus_id, 8)}"
            )
        buses[index] = bus
    unplaced = network.operated[buses[network.operated] == NO_BUS]
    buses[unplaced] = spread_buses(feeder, len(unplaced))
    return buses


def _mapped_network(scenario: CommuterScenario) -> Network:
    settings, roads = scenario.chargers, road_map(scenario.roads)
    if settings.centre and (settings.file or roads):
        return _network_around(scenario, Projection(*settings.centre), roads)
    if not settings.file:
        return _network_around(scenario, roads.projection if roads else None, roads)
    lat_lon = plugs_of(scenario).site_lat_lon
    with suppress(OutOfReach):  # the middle of several towns may lie between them
        return _network_around(scenario, Projection.around(lat_lon), roads)
    densest = densest_area(lat_lon, settings.reach_km + settings.spread_km + 1)
    return _network_around(scenario, Projection.around(lat_lon[densest]), roads)


def plugs_of(scenario: CommuterScenario) -> Chargers:
    """The file's, without those that lie off the roads."""
    return chargers_on(road_map(scenario.roads), read_chargers(scenario.chargers))


def _network_around(
    scenario: CommuterScenario, origin: Projection | None, roads: RoadMap | None
) -> Network:
    """With roads the map is theirs, and the scenario's own positions are laid around `origin`."""
    from_file, projection = bool(scenario.chargers.file), roads.projection if roads else origin
    found = (
        _file_stations(scenario, projection)
        if from_file and projection
        else _listed_stations(scenario)
    )
    stations, names, station_km = found
    stations["usable_slots"] = stations["limit_kw"] // stations["power_kw"]
    # One city has thousands of small sites, so drivers must park apart to meet different ones.
    offsets = _disc_points(scenario.chargers.spread_km) if from_file else np.zeros((1, 2))
    spot_km, scale = positions((*scenario.homes, *scenario.workplaces))[:, None] + offsets, 1.0
    if roads and origin:
        origin_km = roads.projection.to_km(origin)
        scale = _fitting_scale(scenario, roads, origin_km)
        spot_km = roads.snapped(origin_km + scale * spot_km)
        station_km = roads.snapped(station_km if from_file else origin_km + scale * station_km)
    options = np.concatenate([_options(scenario, roads, spots, station_km) for spots in spot_km])
    # The first spot of each place is the place itself.
    place_km, spot_km = np.roll(spot_km[:, 0], len(scenario.workplaces), 0), spot_km.reshape(-1, 2)

    home, work = _commutes(scenario)
    drivers = np.arange(len(home))
    home_spot = home * len(offsets) + drivers % len(offsets)
    work_spot = (len(scenario.homes) + work) * len(offsets) + drivers * 7 % len(offsets)
    straight_km = np.hypot(*(spot_km[home_spot] - spot_km[work_spot]).T)
    commute_km = np.tile(scenario.commute.road_factor * straight_km[:, None], 2)
    if roads:
        ends = roads.nearest(spot_km)[np.column_stack([home_spot, work_spot])]
        commute_km = roads.travel(ends, ends[:, ::-1])[1]
    ends_served = (options["station"][[home_spot, work_spot], 0] != NO_STATION).sum(axis=0)
    _check_reach(scenario, home, ends_served, commute_km)

    if from_file:
        used = np.setdiff1d(options["station"][np.union1d(home_spot, work_spot)], NO_STATION)
        if len(used) > MAX_STATIONS:
            raise InputError(
                f"{scenario.chargers.file}: {len(used):,} sites are in reach, above the limit of "
                f"{MAX_STATIONS:,}; lower chargers.options or chargers.spread_km"
            )
        renumbered = np.full(len(stations) + 1, NO_STATION)
        renumbered[used] = np.arange(len(used))
        options["station"] = renumbered[options["station"]]
        stations, station_km = stations[used], station_km[used]
        stations["owner"] = np.arange(len(used)) % scenario.chargers.operators
        names = [f"{number + 1} {names[site]}" for number, site in enumerate(used)]
    places = (station_km, spot_km, options, home_spot, work_spot, commute_km)
    key = fingerprint(stations["slots"], stations["power_kw"], station_km)
    return Network(stations, tuple(names), *places, key, place_km, projection, roads, scale)


def _fitting_scale(scenario: CommuterScenario, roads: RoadMap, origin_km: np.ndarray) -> float:
    """1 if all listed places are near a road, and otherwise less, so as to draw them in."""
    listed = () if scenario.chargers.file else scenario.chargers.stations
    xy_km = positions((*scenario.homes, *scenario.workplaces, *listed))
    for scale in 0.8 ** np.arange(30):
        if (off_km := roads.off_road_km(origin_km + scale * xy_km).max()) <= roads.max_snap_km:
            return float(scale)
    raise InputError(
        f"{scenario.name}: chargers.centre: the origin lies {off_km:,.1f} km from the roads of "
        f"{roads.file}, beyond roads.max_snap_km ({roads.max_snap_km:g})"
    )


def positions(places: Sequence[Place]) -> np.ndarray:
    return np.array([(place.x_km, place.y_km) for place in places], float)


def _listed_stations(scenario: CommuterScenario) -> tuple[np.ndarray, Sequence[str], np.ndarray]:
    listed = scenario.chargers.stations
    stations = _stations(
        scenario,
        slots=np.array([scenario.scale * station.slots for station in listed]),
        power_kw=np.array([min(each.power_kw, each.site_limit_kw or np.inf) for each in listed]),
    )
    owners: dict[str, int] = {}
    for record, station in zip(stations, listed, strict=True):
        if station.site_limit_kw is not None:
            _apply_site_limit(record, station.site_limit_kw, scenario)
        if station.fixed_price_per_kwh is not None:
            record["owner"] = OUTSIDE
            record["price_per_kwh"] = record["fee_per_kwh"] = station.fixed_price_per_kwh
            continue
        record["owner"] = owners.setdefault(station.owner, len(owners))
        if station.grid_fee_per_kwh is not None:
            record["fee_per_kwh"] = station.grid_fee_per_kwh
    return stations, [station.name for station in listed], positions(listed)


def _apply_site_limit(station: np.void, limit_kw: float, scenario: CommuterScenario) -> None:
    """Rounded down, so that the load never passes what the user stated."""
    step = scenario.energy_step_kwh
    if limit_kw < step:
        raise InputError(f"{scenario.name}: site_limit_kw: {limit_kw:g} is below energy_step_kwh")
    station["limit_kw"] = min(station["limit_kw"], scenario.scale * limit_kw // step * step)
    station["power_kw"] = min(station["power_kw"], station["limit_kw"])


def _file_stations(
    scenario: CommuterScenario, projection: Projection
) -> tuple[np.ndarray, Sequence[str], np.ndarray]:
    """A station for each site, whose slots all have the mean power of its plugs."""
    chargers = plugs_of(scenario)
    plugs = chargers.site_plugs
    stations = _stations(scenario, plugs, np.bincount(chargers.site, chargers.power_kw) / plugs)
    return stations, chargers.site_name, projection.to_km(chargers.site_lat_lon)


def _stations(scenario: CommuterScenario, slots: np.ndarray, power_kw: np.ndarray) -> np.ndarray:
    stations = np.zeros(len(slots), STATION)
    stations["slots"] = slots
    stations["power_kw"] = np.maximum(scenario.round_kwh(power_kw), scenario.energy_step_kwh)
    stations["limit_kw"] = slots * stations["power_kw"]
    stations["fee_per_kwh"] = scenario.prices.grid_fee_per_kwh
    stations["price_per_kwh"] = scenario.tariff.standard_per_kwh
    stations["voltage_pu"], stations["headroom_kw"] = 1, stations["limit_kw"]
    stations["fits_until"] = scenario.hours
    return stations


def _disc_points(radius_km: float) -> np.ndarray:
    """Points spread evenly over a disc, on Vogel's spiral."""
    index = np.arange(SPOTS_PER_PLACE)
    radius, angle = radius_km * np.sqrt(index / SPOTS_PER_PLACE), GOLDEN_ANGLE * index
    return np.column_stack([radius * np.cos(angle), radius * np.sin(angle)])


def _options(
    scenario: CommuterScenario, roads: RoadMap | None, spot_km: np.ndarray, station_km: np.ndarray
) -> np.ndarray:
    """The nearest stations in reach of each spot, by straight distance (Eq. 4) or by road."""
    km = np.linalg.norm(spot_km[:, None] - station_km, axis=2)
    if roads:
        km = roads.travel(roads.nearest(spot_km)[:, None], roads.nearest(station_km))[1]
    nearest = np.argsort(km, axis=1, kind="stable")[:, : scenario.chargers.options]
    km = np.take_along_axis(km, nearest, axis=1)
    options = np.zeros((len(spot_km), scenario.chargers.options), OPTION)
    options["station"] = NO_STATION
    found = options[:, : nearest.shape[1]]
    found["station"] = np.where(km <= scenario.chargers.reach_km, nearest, NO_STATION)
    found["km"] = km
    return options


def _commutes(scenario: CommuterScenario) -> tuple[np.ndarray, np.ndarray]:
    """Each driver's home and workplace."""
    homes = scenario.homes
    home = np.repeat(np.arange(len(homes)), [scenario.scale * each.drivers for each in homes])
    numbers = {place.name: number for number, place in enumerate(scenario.workplaces)}
    named = np.array([numbers.get(each.workplace or "", -1) for each in homes])[home]
    return home, np.where(named >= 0, named, np.arange(len(home)) % len(numbers))


def _check_reach(
    scenario: CommuterScenario, home: np.ndarray, ends_served: np.ndarray, commute_km: np.ndarray
) -> None:
    battery_kwh = scenario.round_kwh(scenario.drivers.battery_kwh[0])
    too_far = scenario.round_trip_kwh(commute_km) > battery_kwh
    for driver in np.flatnonzero(ends_served < 1 + too_far)[:1]:
        cause = "at neither end of their commute"
        if ends_served[driver]:
            cause = "at one end of their commute only, and the round trip is beyond their range"
        if scenario.chargers.file and not scenario.chargers.centre:
            cause += f", even where {scenario.chargers.file} is densest; see chargers.centre"
        raise OutOfReach(
            f"{scenario.name}: homes: drivers of {scenario.homes[home[driver]].name!r} have a "
            f"station within chargers.reach_km ({scenario.chargers.reach_km:g}) {cause}"
        )
