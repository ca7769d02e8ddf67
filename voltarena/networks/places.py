"""A file's places on the roads: those near a node are kept, and the others are named."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from voltarena.data.records import Chargers, Record, Requests, Stations, Trips
from voltarena.data.report import quoted_names
from voltarena.errors import InputError, counted
from voltarena.networks.roads import RoadMap

log = logging.getLogger(__name__)


class _Near(NamedTuple):
    kept: np.ndarray
    #: For `replace`: the record's warnings and notes, with what came of snapping it.
    remarks: dict[str, Any]


@lru_cache(maxsize=16)
def chargers_on(roads: RoadMap | None, chargers: Chargers) -> Chargers:
    if roads is None:
        return chargers
    kept, remarks = _near(roads, chargers, chargers.site_lat_lon[None], "site", chargers.site_name)
    plugs = kept[chargers.site]
    return replace(
        chargers,
        site=(np.cumsum(kept) - 1)[chargers.site[plugs]],
        power_kw=chargers.power_kw[plugs],
        site_lat_lon=chargers.site_lat_lon[kept],
        site_name=tuple(np.array(chargers.site_name, dtype=object)[kept]),
        **remarks,
    )


@lru_cache(maxsize=16)
def requests_on(roads: RoadMap | None, rides: Requests) -> Requests:
    if roads is None:
        return rides
    kept, remarks = _near(
        roads, rides, np.stack([rides.origin_lat_lon, rides.destination_lat_lon]), "ride"
    )
    columns = "day", "minute", "origin_lat_lon", "destination_lat_lon", "passengers"
    return replace(rides, **{name: getattr(rides, name)[kept] for name in columns}, **remarks)


@lru_cache(maxsize=16)
def stations_on(roads: RoadMap | None, stations: Stations) -> Stations:
    if roads is None:
        return stations
    kept, remarks = _near(roads, stations, stations.lat_lon[None], "station", stations.name)
    ids, names = (tuple(np.array(at, dtype=object)[kept]) for at in (stations.id, stations.name))
    lat_lon, capacity = stations.lat_lon[kept], stations.capacity[kept]
    return replace(
        stations, id=ids, name=names, lat_lon=lat_lon, capacity=capacity, short_name=(), **remarks
    )


@lru_cache(maxsize=16)
def trips_on(roads: RoadMap | None, trips: Trips) -> Trips:
    if roads is None:
        return trips
    stations = stations_on(roads, replace(trips.stations, planar=trips.planar))
    near = np.isin(trips.stations.id, stations.id)
    kept, number = near[trips.origin] & near[trips.destination], np.cumsum(near) - 1
    columns = {
        name: getattr(trips, name)[kept]
        for name in ("day", "minute", "duration_min", "distance_km")
    }
    columns |= {name: number[getattr(trips, name)[kept]] for name in ("origin", "destination")}
    columns |= {"warnings": trips.warnings + stations.warnings, "notes": stations.notes}
    return replace(trips, stations=stations, **columns)


def _near(
    roads: RoadMap, record: Record, lat_lon: np.ndarray, what: str, names: Sequence[str] = ()
) -> _Near:
    """`lat_lon` is (ends, places, 2), and a place is as far from the roads as its furthest end."""
    if record.planar != roads.planar:
        flat = record.file if record.planar else roads.file
        cause = f"cannot be laid on the roads of {roads.file}, as {flat} is a flat map"
        raise InputError(f"{record.file}: {cause}; give its projection in its block's crs")
    each_km = roads.off_road_km(roads.projection.to_km(lat_lon))
    off_km, limit = each_km.max(axis=0), f"roads.max_snap_km ({roads.max_snap_km:g} km)"
    if not (kept := off_km <= roads.max_snap_km).any():
        raise InputError(
            f"{record.file}: every {what} is further than {limit} from the roads of {roads.file}; "
            f"the nearest is {off_km.min():,.1f} km away. Are they of one place?"
        )
    median_m, most_m = 1000 * np.quantile(each_km[:, kept], [0.5, 1])
    moved = f"by a median {median_m:,.0f} m, and {most_m:,.0f} m at most"
    note = f"{what.capitalize()}s moved to their nodes {moved}."
    warnings = record.warnings
    if len(far := np.flatnonzero(~kept)):
        first = lat_lon[each_km[:, far[0]].argmax(), far[0]].round(5).tolist()
        which = (
            quoted_names([names[n] for n in far.tolist()], 3) if names else f"the first at {first}"
        )
        left_out = f"{counted(len(far), what)} left out, as further than {limit} from any road"
        warnings += (f"{record.file}: {left_out}: {which}.",)
        log.warning("%s", warnings[-1])
    return _Near(kept, {"warnings": warnings, "notes": (note,)})
