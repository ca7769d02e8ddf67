"""The stations that a file's trips run between: which they are, where, and which are busiest."""

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from voltarena.data.geography import Projection
from voltarena.data.kinds.stations import station_ids
from voltarena.data.places import drop_far_off
from voltarena.data.positions import (
    PositionColumns,
    distinct_positions,
    drop_outside_bounds,
    find_position,
)
from voltarena.data.records import Stations
from voltarena.data.report import ImportReport
from voltarena.data.table import Table
from voltarena.data.vocabulary import alphanumeric

#: Trips without stations are grouped by position, or in squares if they have more than this many.
MAX_FIXED_POSITIONS = 1000
SQUARE_KM = 0.5


class End(NamedTuple):
    """The columns that say where one end of a trip is."""

    station: str | None
    name: str | None
    position: PositionColumns | None


def find_ends(table: Table) -> list[End]:
    # A column called From or Departure can hold a station or a time.
    times = [
        name for name in table.header if re.search(r"\d:\d\d", "".join(table.sample(name)[:1]))
    ]
    ends = []
    for side in ("origin", "destination"):
        position = find_position(table, f"{side}_")
        station, name = (
            table.find(f"{side}_{role}", times) for role in ("station", "station_name")
        )
        ends.append(End(station or name, name, position))
    for side, end in zip(("origin", "destination"), ends, strict=True):
        if not end.station and not all(other.position for other in ends):
            if zones := table.matches("origin_zone"):
                cause = f"{zones[0]!r} gives zones, and neither stations nor positions"
                raise table.report.error(cause, "zones", "FILE, a table or GeoJSON of the zones")
            raise table.missing(f"{side}_station")
    return ends


def locate_stations(
    table: Table, ends: list[End], station_list: Stations | None
) -> tuple[np.ndarray, Stations]:
    """(2, rows) the station at each end, and the stations. Drops the trips that lack one.

    A station stands at the median of the positions that its trips give, or else where it is listed.
    """
    report, rows = table.report, len(table.report.kept)
    nowhere = np.full((rows, 2), np.nan)
    lat_lon = np.concatenate(
        [end.position.read_or_nan() if end.position else nowhere for end in ends]
    )
    labels = np.concatenate([station_ids(table, end.station) for end in ends])
    if not all(end.station for end in ends) or not any(labels):
        labels = _label_by_position(lat_lon, report)
    station, ids = pd.factorize(labels)
    report.drop(_at_either_end(ids == "", station), "without a station at both ends")

    given = np.concatenate([table.texts(end.name) for end in ends])
    names = ids.copy()
    names[station[given != ""]] = given[given != ""]
    position = pd.DataFrame(lat_lon).groupby(station).median().to_numpy(copy=True)
    capacity = np.zeros(len(ids), np.int64)
    if station_list is not None:
        report.planar |= station_list.planar
        entry = _entries(ids, names, station_list)
        found = entry >= 0
        if not found.any():
            raise report.error(f"none of its stations is in {station_list.file}, by id or by name")
        if absent := np.sum(~found & (ids != "")):
            report.notes.append(f"stations that are not in {station_list.file}: {absent:,}")
        capacity[found] = station_list.capacity[entry[found]]
        unplaced, unnamed = found & np.isnan(position[:, 0]), found & (names == ids)
        position[unplaced] = station_list.lat_lon[entry[unplaced]]
        names[unnamed] = np.array(station_list.name, dtype=object)[entry[unnamed]]
    if (unplaced := np.isnan(position[:, 0])).all():
        report.guesses.append(
            "no station has a position. A scenario needs a station list as well, in stations.file, "
            "or the zones in trips.zones."
        )
    else:
        report.drop(_at_either_end(unplaced, station), "at a station without a position")
        for index in station.reshape(2, -1):
            drop_outside_bounds(table, position[index])
        drop_far_off(report, *position[station.reshape(2, -1)])
    stations = Stations(str(table.source.file), tuple(ids), tuple(names), position, capacity)
    return station.reshape(2, -1), stations


def keep_busiest(
    station: np.ndarray, stations: Stations, busiest: int | None, report: ImportReport
) -> tuple[np.ndarray, Stations]:
    """Renumber the stations by departures plus arrivals, and drop trips beyond the `busiest`."""
    visits = np.bincount(station[:, report.kept].ravel(), minlength=len(stations.id))
    ids, names = np.array(stations.id, dtype=object), np.array(stations.name, dtype=object)
    by_id = np.argsort(ids)  # so that the order of the file's rows cannot break a tie
    order = by_id[np.argsort(-visits[by_id], kind="stable")][: np.count_nonzero(visits)][:busiest]
    number = np.full(len(ids), -1)
    number[order] = np.arange(len(order))
    beyond = _at_either_end(number < 0, station)
    report.drop(beyond, f"not between the {len(order)} busiest stations", intended=True)
    return number[station], Stations(
        stations.file,
        tuple(ids[order]),
        tuple(names[order]),
        stations.lat_lon[order],
        stations.capacity[order],
    )


def _at_either_end(marked: np.ndarray, station: np.ndarray) -> np.ndarray:
    return marked[station].reshape(2, -1).any(axis=0)


def _label_by_position(lat_lon: np.ndarray, report: ImportReport) -> np.ndarray:
    labels = np.full(len(lat_lon), "", dtype=object)
    if not (real := ~np.isnan(lat_lon[:, 0])).any():
        return labels
    places = lat_lon[real]
    number, first = distinct_positions(places)
    how = "each distinct position"
    if len(first) > MAX_FIXED_POSITIONS:
        projection = Projection.around(places)
        places = projection.to_lat_lon(SQUARE_KM * np.round(projection.to_km(places) / SQUARE_KM))
        number, first = distinct_positions(places)
        how = f"each square of {SQUARE_KM:g} km"
    report.guess(f"no stations are named, so {how} is one", "columns", "origin_station=NAME")
    labels[real] = np.array([f"{a:.5f} {b:.5f}" for a, b in places[first]], dtype=object)[number]
    return labels


def _entries(ids: np.ndarray, names: np.ndarray, station_list: Stations) -> np.ndarray:
    """Each station's place in the list, or -1. Operators' trips use its id, short name or name."""

    def look_up(wanted: Iterable[str], known: Iterable[str]) -> np.ndarray:
        places = {text: n for n, text in enumerate(known) if text}
        return np.array([places.get(text, -1) for text in wanted])

    by_name = look_up(map(alphanumeric, names), map(alphanumeric, station_list.name))
    by_id = max(
        (look_up(ids, station_list.id), look_up(ids, station_list.short_name)),
        key=lambda entry: np.sum(entry >= 0),
    )
    # Ids that mostly lead to another station than the names do belong to another numbering.
    both = (by_id >= 0) & (by_name >= 0)
    if 2 * np.sum(by_id[both] != by_name[both]) > both.sum():
        return by_name
    return np.where(by_id >= 0, by_id, by_name)
