"""Ride requests: a time, two positions or zones, and a party."""

import numpy as np

from voltarena.data.geography import Projection, great_circle_km
from voltarena.data.kinds.journeys import (
    departure_columns,
    drop_repeated_rides,
    group_by_day,
    warn_of_doubling,
)
from voltarena.data.kinds.zones import (
    SIDES,
    nodes_as_zones,
    positions_in_zones,
    read_zones,
    zone_columns,
)
from voltarena.data.places import describe_place, drop_far_off, position_columns
from voltarena.data.positions import drop_outside_bounds, has_position, require_position
from voltarena.data.records import Requests, Roads
from voltarena.data.report import Imported
from voltarena.data.source import Source
from voltarena.data.table import Table
from voltarena.data.time_columns import read_times
from voltarena.data.timezones import local_clock_at

MAX_RIDE_KM = 500  #: anything longer is a faulty position
FAR_OFF_KM = 30
MAX_PASSENGERS = 100


def read(source: Source, roads: Roads | None = None) -> Imported:
    """With `roads`, rides that have no positions may name its nodes."""
    table = Table("requests", source)
    report = table.report
    zoned = _zones_to_read(table, has_nodes=roads is not None)
    ends = [] if zoned else [require_position(table, f"{side}_") for side in SIDES]
    departure = departure_columns(table)
    party = table.find("passengers")
    table.load(name for pair in zoned for name in pair)

    [times] = read_times(table, departure)
    report.drop(np.isnat(times.clock), "without a valid time")
    if zoned:
        by_node = roads and not source.zones and nodes_as_zones(table, zoned[0], roads)
        zones = by_node or read_zones(table, zoned)
        origin, destination = positions_in_zones(table, zones, times.clock)
        for lat_lon in (origin, destination):
            drop_outside_bounds(table, lat_lon)
    else:
        origin, destination = (end.read_valid(side) for end, side in zip(ends, SIDES, strict=True))
    drop_far_off(report, origin, destination)
    drop_repeated_rides(table, times.clock, *_end_keys(table, origin, destination, zoned))
    ride_km, reach_km = _distances_km(origin, destination, report.kept)
    too_long = ride_km > MAX_RIDE_KM
    swapped = great_circle_km(origin[too_long], destination[too_long, ::-1]) < MAX_RIDE_KM
    too_long_why = ", as if one end had latitude and longitude swapped" * bool(
        2 * swapped.sum() > len(swapped)
    )
    report.drop(too_long, f"with a ride of over {MAX_RIDE_KM} km{too_long_why}")
    passengers = table.numbers(party)
    report.drop(
        (passengers < 0) | (passengers > MAX_PASSENGERS), "with an impossible number of passengers"
    )
    if party and (unstated := np.sum(~(passengers >= 1) & report.kept)):
        report.notes.append(f"rides that state no passengers, and count as one: {unstated:,}")
    passengers = np.clip(np.nan_to_num(passengers), 1, MAX_PASSENGERS).round().astype(np.int64)
    if far := np.sum(reach_km[report.kept] > FAR_OFF_KM):
        hint = "" if source.bounds or report.planar else "; --bounds drops them"
        report.notes.append(f"rides that reach over {FAR_OFF_KM} km from the centre: {far:,}{hint}")

    clock, _ = local_clock_at(times, origin[report.kept], report)
    rows, played, days, day, minute = group_by_day(clock, report)
    warn_of_doubling(report, rows, clock, origin[:, 0], destination[:, 0])
    describe_place(report, np.concatenate([origin[rows], destination[rows]]))
    report.statistics |= {
        "passengers": int(passengers[rows].sum()),
        "median_ride_km": float(np.median(ride_km[rows])),
    }
    record = Requests(
        str(source.file), days, day, minute, origin[played], destination[played], passengers[played]
    )
    clean = {
        "time": clock[rows],
        **position_columns(report, origin[rows], "origin_"),
        **position_columns(report, destination[rows], "destination_"),
        "passengers": passengers[rows],
    }
    return Imported(record, report, clean)


def _zones_to_read(table: Table, *, has_nodes: bool) -> list[tuple[str, str]]:
    pairs = zone_columns(table)
    if not table.source.zones and has_position(table, "origin_"):
        return []
    if pairs and not (table.source.zones or has_nodes):
        cause = f"{pairs[0][0]!r} gives zones or nodes, and not positions"
        ways = "FILE for a table or GeoJSON of zones, or --roads for a network's nodes"
        raise table.report.error(cause, "zones", ways)
    return pairs


def _end_keys(
    table: Table, origin: np.ndarray, destination: np.ndarray, zoned: list[tuple[str, str]]
) -> list[np.ndarray]:
    """For each end, a number that is the same within a zone, or within about 100 m."""
    if zoned:
        return [table.coded_texts(table.report.columns[f"{side}_zone"])[0] for side in SIDES]
    return [end.round(3) @ (1e6, 1) for end in (origin, destination)]


def _distances_km(
    origin: np.ndarray, destination: np.ndarray, kept: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each ride's length, and how far from the centre it reaches."""
    projection = Projection.around(origin[kept])
    start_km, end_km = projection.to_km(origin), projection.to_km(destination)
    return np.hypot(*(end_km - start_km).T), np.maximum(np.hypot(*start_km.T), np.hypot(*end_km.T))
