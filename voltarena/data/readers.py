"""The readers that worlds call. Each file is read once per process, and again when it changes.

pandas is imported only when a file is read.
"""

import logging
import math
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from voltarena.data.folders import files_of
from voltarena.data.records import Chargers, Feeder, Prices, Requests, Roads, Stations, Trips
from voltarena.data.report import Imported
from voltarena.data.source import OPTIONS, PATH_FIELDS, Source
from voltarena.errors import InputError, unknown

log = logging.getLogger(__name__)


def read_chargers(source: Source) -> Chargers:
    return _read("chargers", _key("chargers", source))


def read_feeder(source: Source) -> Feeder:
    tables = files_of(Path(str(source.file)), "lines", "buses")
    return _read("grid", (*_key("grid", source), *(_stamp(str(path)) for path in tables)))


def read_prices(source: Source) -> Prices:
    return _read("prices", _key("prices", source))


def read_requests(source: Source, roads: Roads | None = None) -> Requests:
    return _read("requests", _key("requests", source), roads)


def read_stations(source: Source) -> Stations:
    return _read("stations", _key("stations", source))


def read_trips(source: Source, stations: Source | None = None, busiest: int | None = None) -> Trips:
    """The trips among the `busiest` stations, by departures plus arrivals.

    A station file adds capacities, and positions where the trips have none.
    """
    station_list = read_stations(stations) if stations is not None and stations.file else None
    trips: Trips = _read("trips", _key("trips", source), station_list, busiest)
    if math.isnan(trips.stations.lat_lon[0, 0]):
        raise InputError(f"{source.file}: has no positions; name a station list in stations.file")
    return trips


def import_file(kind: str, source: Source, *arguments: Any) -> Imported:
    """Read a file without the cache, and return the import report too."""
    if kind not in OPTIONS:
        raise unknown("kind of file", kind, OPTIONS)
    imported: Imported = resolve_name(f"voltarena.data.kinds.{kind}:read")(source, *arguments)
    return imported


def _key(kind: str, source: Source) -> tuple[Any, ...]:
    options = {name: getattr(source, name) for name in OPTIONS[kind]}
    options["columns"] = tuple(source.columns.items())
    return tuple(options.items()), *(_stamp(getattr(source, name)) for name in PATH_FIELDS)


def _stamp(file: str | None) -> tuple[int, int] | None:
    try:
        status = Path(file).stat() if file else None
    except (OSError, ValueError):
        return None
    return status and (status.st_mtime_ns, status.st_size)


@lru_cache(maxsize=16)
def _read(kind: str, key: tuple[Any, ...], *arguments: Any) -> Any:
    options = dict(key[0])
    source = Source(**{**options, "columns": dict(options["columns"])})
    record, report, _ = import_file(kind, source, *arguments)
    warnings = tuple(f"{source.file}: {warning}" for warning in report.warnings())
    for warning in warnings:
        log.warning("%s", warning)
    return replace(record, warnings=warnings, planar=report.planar)
