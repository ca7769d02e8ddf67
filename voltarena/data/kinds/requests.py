"""Ride requests: a time, two positions and a party."""

import numpy as np

from voltarena.data.geography import Projection
from voltarena.data.kinds.journeys import departure_columns, group_by_day
from voltarena.data.positions import require_position
from voltarena.data.records import Requests
from voltarena.data.report import Imported
from voltarena.data.source import Source
from voltarena.data.table import Table
from voltarena.data.time_columns import read_times
from voltarena.data.timezones import local_clock_at

MAX_RIDE_KM = 500  #: anything longer is a faulty position
FAR_OFF_KM = 30
MAX_PASSENGERS = 100


def read(source: Source) -> Imported:
    table = Table("requests", source)
    report = table.report
    ends = require_position(table, "origin_"), require_position(table, "destination_")
    departure = departure_columns(table)
    party = table.find("passengers")
    table.load()

    [times] = read_times(table, departure)
    report.drop(np.isnat(times.clock), "without a valid time")
    origin, destination = ends[0].read_valid("origin"), ends[1].read_valid("destination")
    projection = Projection.around(origin[report.kept])
    start_km, end_km = projection.to_km(origin), projection.to_km(destination)
    ride_km = np.hypot(*(end_km - start_km).T)
    report.drop(ride_km > MAX_RIDE_KM, f"with a ride of over {MAX_RIDE_KM} km")
    passengers = table.numbers(party)
    report.drop(
        (passengers < 0) | (passengers > MAX_PASSENGERS), "with an impossible number of passengers"
    )
    if party and (unstated := np.sum(~(passengers >= 1) & report.kept)):
        report.notes.append(f"rides that state no passengers, and count as one: {unstated:,}")
    passengers = np.clip(np.nan_to_num(passengers), 1, MAX_PASSENGERS).round().astype(np.int64)
    reach_km = np.maximum(np.hypot(*start_km.T), np.hypot(*end_km.T))
    if far := np.sum(reach_km[report.kept] > FAR_OFF_KM):
        report.notes.append(
            f"rides that reach over {FAR_OFF_KM} km from the centre: {far:,}; --bounds drops them"
        )

    clock, _ = local_clock_at(times, origin[report.kept], report)
    rows, played, days, day, minute = group_by_day(clock, report)
    report.statistics |= {
        "passengers": int(passengers[rows].sum()),
        "median_ride_km": float(np.median(ride_km[rows])),
    }
    record = Requests(
        str(source.file), days, day, minute, origin[played], destination[played], passengers[played]
    )
    clean = {
        "time": clock[rows],
        "origin_latitude": origin[rows, 0],
        "origin_longitude": origin[rows, 1],
        "destination_latitude": destination[rows, 0],
        "destination_longitude": destination[rows, 1],
        "passengers": passengers[rows],
    }
    return Imported(record, report, clean)
