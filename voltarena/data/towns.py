"""The world's towns, to say in words where a position lies."""

import csv
import gzip
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from voltarena.data.geography import great_circle_km

#: The largest town that is at most this much further than the nearest one names a place, as
#: GeoNames also lists the districts of cities.
SAME_TOWN_KM = 5


class Town(NamedTuple):
    name: str
    country: str
    lat_lon: np.ndarray
    #: From the position that was asked about.
    distance_km: float

    def __str__(self) -> str:
        return f"{self.name} ({self.country})"


def nearest_town(lat_lon: ArrayLike) -> Town:
    distance_km = great_circle_km(_table()[1], lat_lon)
    return _largest(distance_km, distance_km.min() + SAME_TOWN_KM, 1)[0]


def towns_around(lat_lon: ArrayLike, radius_km: float, count: int) -> list[Town]:
    """The largest within a radius, largest first."""
    return _largest(great_circle_km(_table()[1], lat_lon), radius_km, count)


def whereabouts(lat_lon: ArrayLike) -> str:
    """`47.47°N 0.56°W, 1 km from Angers (FR)`"""
    (north, east), town = np.asarray(lat_lon), nearest_town(lat_lon)
    degrees = f"{abs(north):.2f}°{'NS'[int(north < 0)]} {abs(east):.2f}°{'EW'[int(east < 0)]}"
    return f"{degrees}, {town.distance_km:,.0f} km from {town}"


def _largest(distance_km: np.ndarray, radius_km: float, count: int) -> list[Town]:
    names, lat_lon, thousands = _table()
    near = np.flatnonzero(distance_km <= radius_km)
    chosen = near[np.argsort(-thousands[near], kind="stable")[:count]]
    return [Town(names[n][0], names[n][1], lat_lon[n], float(distance_km[n])) for n in chosen]


@cache
def _table() -> tuple[list[tuple[str, str]], np.ndarray, np.ndarray]:
    text = gzip.decompress(Path(__file__).with_name("towns.csv.gz").read_bytes()).decode()
    country, *numbers, name = zip(*csv.reader(text.splitlines()[2:]), strict=True)
    columns = np.array([list(map(float, column)) for column in numbers])
    return list(zip(name, country, strict=True)), columns[:2].T, columns[2]
