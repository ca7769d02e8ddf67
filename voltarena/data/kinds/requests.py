"""Ride requests: a time, two positions and a party."""

import numpy as np

from voltarena.data.geography import Projection
from voltarena.data.kinds.journeys import departure_columns, schedule
from voltarena.data.positions import need_position
from voltarena.data.records import Requests
from voltarena.data.report import Imported
from voltarena.data.source import Source
from voltarena.data.table import Table
from voltarena.data.time_columns import read_times
from voltarena.data.timezones import clock_at_place

MAX_RIDE_KM = 500  #: anything longer is a faulty position
FAR_OFF_KM = 30
MAX_PASSENGERS = 100


def read(source: Source) -> Imported:
    table = Table("requests", source)
    account = table.account
    ends = need_position(table, "origin_"), need_position(table, "destination_")
    departure = departure_columns(table)
    party = table.find("passengers")
    table.load()

    [times] = read_times(table, departure)
    account.drop(np.isnat(times.clock), "without a valid time")
    origin, destination = ends[0].read_valid("origin"), ends[1].read_valid("destination")
    projection = Projection.around(origin[account.kept])
    start_km, end_km = projection.to_km(origin), projection.to_km(destination)
    ride_km = np.hypot(*(end_km - start_km).T)
    account.drop(ride_km > MAX_RIDE_KM, f"with a ride of over {MAX_RIDE_KM} km")
    passengers = table.numbers(party)
    account.drop(
        (passengers < 0) | (passengers > MAX_PASSENGERS), "with an impossible number of passengers"
    )
    if party and (unstated := np.sum(~(passengers >= 1) & account.kept)):
        account.notes.append(f"rides that state no passengers, and count as one: {unstated:,}")
    passengers = np.clip(np.nan_to_num(passengers), 1, MAX_PASSENGERS).round().astype(np.int64)
    reach_km = np.maximum(np.hypot(*start_km.T), np.hypot(*end_km.T))
    if far := np.sum(reach_km[account.kept] > FAR_OFF_KM):
        account.notes.append(
            f"rides that reach over {FAR_OFF_KM} km from the centre: {far:,}; --bounds drops them"
        )

    clock, _ = clock_at_place(times, origin[account.kept], account)
    rows, played, days, day, minute = schedule(clock, account)
    account.figures |= {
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
    return Imported(record, account, clean)
