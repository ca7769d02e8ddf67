"""Station lists: GBFS `station_information`, or any table of ids and positions."""

import re

import numpy as np
import pandas as pd

from voltarena.data.places import describe_place, drop_far_off, position_columns
from voltarena.data.positions import require_position
from voltarena.data.records import Stations
from voltarena.data.report import Imported
from voltarena.data.source import Source
from voltarena.data.table import Table

MAX_CAPACITY = 100_000


def read(source: Source) -> Imported:
    table = Table("stations", source)
    report = table.report
    if {"num_bikes_available", "num_vehicles_available"} & set(table.header) and not table.matches(
        "latitude"
    ):
        raise report.error("is GBFS station_status, without positions; use station_information")
    position = require_position(table)
    id_, short_name, name, capacity = map(table.find, ("id", "short_name", "name", "capacity"))
    if not (id_ or name):
        raise table.missing("id")
    table.load()

    ids = station_ids(table, id_ or name)
    report.drop(ids == "", "without an id")
    lat_lon = position.read_valid()
    drop_far_off(report, lat_lon)
    report.drop(pd.Series(ids).where(report.kept).duplicated().to_numpy(), "repeating an id")
    kept = report.kept
    names = table.texts(name)
    places = table.numbers(capacity)
    places = np.where((places > 0) & (places <= MAX_CAPACITY), places, 0).astype(np.int64)
    clean = {
        "station_id": ids[kept],
        "short_name": station_ids(table, short_name)[kept],
        "name": np.where(names == "", ids, names)[kept],
        **position_columns(report, lat_lon[kept]),
        "capacity": places[kept],
    }
    record = Stations(
        str(source.file),
        tuple(clean["station_id"]),
        tuple(clean["name"]),
        lat_lon[kept],
        places[kept],
        tuple(clean["short_name"]),
    )
    describe_place(report, record.lat_lon)
    report.statistics |= {"stations": len(record.id), "capacity": int(record.capacity.sum())}
    return Imported(record, report, clean)


def station_ids(table: Table, column: str | None) -> np.ndarray:
    """Ids that stay equal when a spreadsheet has made numbers of them: 094, 94 and 94.0."""
    if column is None:
        return table.texts(None)
    codes, ids = coded_ids(table, column)
    return ids[codes]


def coded_ids(table: Table, column: str) -> tuple[np.ndarray, np.ndarray]:
    """`station_ids` as each row's index into a short list."""
    codes, texts = table.coded_texts(column)
    return codes, np.array(list(map(as_id, texts)), dtype=object)


def as_id(text: str) -> str:
    if text.isdigit():
        return text.lstrip("0") or "0"
    if number := re.fullmatch(r"(\d+)[.,](\d+)", text):
        return f"{number[1].lstrip('0') or 0}.{number[2].rstrip('0')}".rstrip(".")
    return text
