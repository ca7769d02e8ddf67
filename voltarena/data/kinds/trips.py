"""Operators' trip exports: departures, durations, and the stations at both ends."""

import re
from typing import NamedTuple

import numpy as np

from voltarena.data.kinds.journeys import (
    departure_columns,
    drop_repeated_rides,
    group_by_day,
    warn_of_doubling,
)
from voltarena.data.kinds.trip_stations import End, find_ends, keep_busiest, locate_stations
from voltarena.data.kinds.zones import SIDES, read_zones, zone_columns
from voltarena.data.places import describe_place, position_columns
from voltarena.data.records import Stations, Trips
from voltarena.data.report import Imported
from voltarena.data.source import Source
from voltarena.data.table import Table, map_distinct
from voltarena.data.time_columns import TimeColumns, read_times
from voltarena.data.times import MINUTE, NO_DATE, Times, looks_like_times
from voltarena.data.timezones import local_clock_at, to_utc
from voltarena.data.vocabulary import alphanumeric

_MINUTES = {
    "ms|milliseconds": 1 / 60_000,
    "s|secs?|seconds": 1 / 60,
    "mins?|minutes": 1,
    "h|hours": 60,
}
_KM = {"km": 1, "mi|miles": 1.609344, "m|meters|metres": 0.001}
_BEFORE_UNIT = r"^.*?(duration|dauer|duree|distance|distanz|strecke)(in)?|^trip"


class Unit(NamedTuple):
    name: str
    factor: float


def read(
    source: Source, station_list: Stations | None = None, busiest: int | None = None
) -> Imported:
    table = Table("trips", source)
    report = table.report
    zoned = zone_columns(table) if source.zones else []
    ends = [] if zoned else find_ends(table)
    departure = departure_columns(table)
    duration, distance = table.find("duration"), table.find("distance")
    unit = _duration_unit(table, duration)
    arrival = None if unit else _arrival_columns(table, departure)
    if duration and arrival:
        del report.columns["duration"]
    elif duration and not unit and ":" not in "".join(table.sample(duration)):
        raise report.error(f"{duration}: no unit is stated", "unit", "s, min or h")
    table.load(name for pair in zoned for name in pair)

    start, *end = read_times(table, departure, *([arrival] if arrival else []))
    report.drop(np.isnat(start.clock), "without a valid time")
    if zoned:  # each zone is a station
        station_list = read_zones(table, zoned).as_stations()
        ends = [End(report.columns[f"{side}_zone"], None, None) for side in SIDES]
    station, stations = locate_stations(table, ends, station_list)
    drop_repeated_rides(table, start.clock, *station)
    placed = stations.lat_lon[~np.isnan(stations.lat_lon[:, 0])]
    clock, zone = local_clock_at(start, placed, report)
    duration_min = np.full(len(clock), np.nan)
    if end:
        report.drop(np.isnat(end[0].clock), "without a valid end time")
        duration_min[report.kept] = _elapsed_min(
            start.take(report.kept), end[0].take(report.kept), zone
        )
        if arrival and arrival.date == departure.date is not None:
            duration_min[duration_min < 0] += 1440  # one date column, and an end past midnight
    elif duration:
        duration_min = _durations_min(table, duration, unit)
    if end or duration:
        report.drop(~(duration_min >= 0), "without a duration, or ending before they start")
        # Exports that round to the minute have trips that take no time.
        duration_min = np.where(duration_min == 0, 0.5, duration_min)
    distance_km = _distances_km(table, distance)

    stations_in_file = np.count_nonzero(np.bincount(station[:, report.kept].ravel()))
    station, stations = keep_busiest(station, stations, busiest, report)
    rows, played, days, day, minute = group_by_day(clock, report)
    warn_of_doubling(report, rows, clock, *station)
    if len(placed):
        describe_place(report, stations.lat_lon)
    report.statistics |= {
        "stations": len(stations.id),
        "round_trips": int(np.sum(station[0, rows] == station[1, rows])),
        "median_duration_min": float(np.median(duration_min[rows])),
    }
    origin, destination = station[:, played]
    record = Trips(
        str(source.file),
        days,
        day,
        minute,
        origin,
        destination,
        duration_min[played],
        distance_km[played],
        stations,
        int(stations_in_file),
    )
    clean = {
        "time": clock[rows],
        "duration_min": duration_min[rows],
        "distance_km": distance_km[rows],
    }
    for side, index in zip(SIDES, station[:, rows], strict=True):
        clean |= {
            f"{side}_station_id": np.array(stations.id, dtype=object)[index],
            f"{side}_station_name": np.array(stations.name, dtype=object)[index],
            **position_columns(report, stations.lat_lon[index], f"{side}_"),
        }
    return Imported(record, report, clean)


def _arrival_columns(table: Table, departure: TimeColumns) -> TimeColumns | None:
    time, date = table.find("end_time"), table.find("end_date")
    if time and not date and not looks_like_times(table.sample(time), dated=True):
        date = departure.date
    return TimeColumns(time, date) if time or date else None


def _unit_in(header: str, units: dict[str, float]) -> Unit | None:
    text = re.sub(_BEFORE_UNIT, "", alphanumeric(header))
    return next((Unit(text, by) for names, by in units.items() if re.fullmatch(names, text)), None)


def _duration_unit(table: Table, column: str | None) -> Unit | None:
    """The duration's unit, if it is known and the user has not asked for end times instead."""
    if column is None or "end_time" in table.chosen:
        return None
    if (option := table.source.unit) and not _unit_in(option, _MINUTES):
        raise table.report.error(f"unit: {option!r} is not one of ms, s, min and h")
    if unit := _unit_in(option or column, _MINUTES):
        table.report.units["duration"] = unit.name
    return unit


def _durations_min(table: Table, column: str, unit: Unit | None) -> np.ndarray:
    def from_clock(cell: str) -> float:
        parts = re.fullmatch(r"(\d{1,5}):(\d\d)(?::(\d\d(?:\.\d+)?))?", cell.strip())
        return 60 * int(parts[1]) + int(parts[2]) + float(parts[3] or 0) / 60 if parts else np.nan

    if unit is None or ":" in "".join(table.sample(column)):
        table.report.units["duration"] = "h:min:s"
        return map_distinct(table.cells(column), from_clock, float)
    return table.numbers(column) * unit.factor


def _elapsed_min(start: Times, end: Times, zone: str) -> np.ndarray:
    """The time between two readings of a clock, which may have changed in between."""
    written = (end.utc - start.utc) / MINUTE
    if not np.isnan(start.utc_offset_min).all():
        return written
    if (start.clock.astype("M8[D]") == NO_DATE).all():
        return written % 1440
    left = to_utc(start.clock, zone)
    elapsed = (to_utc(end.clock, zone) - left) / MINUTE
    back = elapsed < 0
    elapsed[back] = (to_utc(end.clock[back], zone, summer=False) - left[back]) / MINUTE
    return np.where(np.isnan(elapsed), written, elapsed)


def _distances_km(table: Table, column: str | None) -> np.ndarray:
    unit = _unit_in(column or "", _KM)
    if unit is None:
        if column:
            del table.report.columns["distance"]
            table.report.notes.append(f"{column!r} is not used; name it distance_km or distance_m")
        return table.numbers(None)
    table.report.units["distance"] = unit.name
    distance_km = table.numbers(column) * unit.factor
    return np.where(distance_km >= 0, distance_km, np.nan)
