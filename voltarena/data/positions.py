"""Positions, from a pair of columns or from one that holds both degrees."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from voltarena.data.table import Table, map_distinct
from voltarena.data.vocabulary import header_key

_DEGREES = r"([-+]?\d{1,3}\.\d+|[-+]?\d{1,3}(?!\d))"
_COMPASS = re.compile(
    r"(\d{1,3}(?:\.\d+)?)°? ?(?:(\d\d?(?:\.\d+)?)\W+)?(?:(\d\d?(?:\.\d+)?)\W+)?([NESW])"
)
_PAIR = re.compile(rf"\s*(point)?\s*([(\[])?\s*{_DEGREES}\s*[,; ]\s*{_DEGREES}\s*[)\]]?\s*", re.I)


class PositionColumns(NamedTuple):
    """The columns of one position: latitude and longitude, or one that holds both."""

    table: Table
    names: tuple[str, ...]

    def read(self) -> np.ndarray:
        """(rows, 2) degrees as the file has them, NaN where there are none."""
        if len(self.names) == 2:
            return np.column_stack([_degrees(self.table, name) for name in self.names])
        codes, cells = pd.factorize(self.table.cells(self.names[0]))
        header = header_key(self.names[0])
        stated = True if re.search("xy|l(on|ng).*lat", header) else None
        stated = False if header.startswith("lat") else stated
        return np.array([_pair(cell, stated) for cell in cells])[codes]

    def read_valid(self, what: str = "position") -> np.ndarray:
        """As `read`, dropping the rows that have no real position or lie outside the bounds."""
        lat_lon, report = self.read(), self.table.report
        report.drop(np.isnan(lat_lon).any(axis=1), f"without a valid {what}")
        report.drop(_at_zero(lat_lon), f"with the {what} at 0,0")
        if _off_the_globe(lat_lon)[report.kept].mean() > 0.5:
            raise report.error(
                f"{' and '.join(self.names)}: {lat_lon[report.kept][0].tolist()} is not a "
                "latitude and longitude in degrees. Convert projected coordinates to WGS 84, or "
                "see whether the columns are swapped",
                "columns",
                "ROLE=NAME",
            )
        report.drop(_off_the_globe(lat_lon), f"with the {what} off the globe")
        drop_outside_bounds(self.table, lat_lon)
        return lat_lon


def find_position(table: Table, prefix: str = "") -> PositionColumns | None:
    latitude, longitude, both = (prefix + role for role in ("latitude", "longitude", "position"))
    if both not in table.chosen and table.matches(latitude) and table.matches(longitude):
        names = [table.find(latitude), table.find(longitude)]
    elif any(_PAIR.fullmatch(cell) for name in table.matches(both) for cell in table.sample(name)):
        names = [table.find(both)]
    else:
        return None
    table.report.units["position"] = "degrees"
    return PositionColumns(table, tuple(filter(None, names)))


def require_position(table: Table, prefix: str = "") -> PositionColumns:
    if found := find_position(table, prefix):
        return found
    role = prefix + ("longitude" if table.matches(f"{prefix}latitude") else "latitude")
    zones = any(header_key(name).endswith("locationid") for name in table.header)
    raise table.missing(role, "; zone numbers do not replace coordinates" if zones else "")


def is_valid_position(lat_lon: np.ndarray) -> np.ndarray:
    return ~(np.isnan(lat_lon).any(axis=1) | _at_zero(lat_lon) | _off_the_globe(lat_lon))


def drop_outside_bounds(table: Table, lat_lon: np.ndarray) -> None:
    if bounds := table.source.bounds:
        outside = np.asarray(((lat_lon < bounds[:2]) | (lat_lon > bounds[2:])).any(axis=1))
        table.report.drop(outside, "outside the bounds", intended=True)


def distinct_positions(lat_lon: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A number for each position, the same within a metre or so, and the first row of each."""
    whole = np.round(lat_lon * 1e5).astype(np.int64)
    numbers, _ = pd.factorize(whole[:, 0] * 10**8 + whole[:, 1])
    return numbers, np.unique(numbers, return_index=True)[1]


def _degrees(table: Table, column: str) -> np.ndarray:
    degrees = table.numbers(column, small=True)
    spelled = np.isnan(degrees)
    degrees[spelled] = map_distinct(table.cells(column)[spelled], _from_compass, float)
    return degrees


def _from_compass(cell: str) -> float:
    """`6.9 W` or `50°54'00"N`."""
    if not (parts := _COMPASS.fullmatch(cell.strip().replace(",", "."))):
        return np.nan
    degrees = float(parts[1]) + float(parts[2] or 0) / 60 + float(parts[3] or 0) / 3600
    return -degrees if parts[4] in "SW" else degrees


def _at_zero(lat_lon: np.ndarray) -> np.ndarray:
    return (np.abs(lat_lon) < 0.01).all(axis=1)


def _off_the_globe(lat_lon: np.ndarray) -> np.ndarray:
    return (np.abs(lat_lon) > (90, 180)).any(axis=1)


def _pair(cell: str, longitude_first: bool | None) -> tuple[float, float]:
    """WKT's `POINT (x y)` and JSON's `[x, y]` start with the longitude; plain pairs do not."""
    if not (pair := _PAIR.fullmatch(cell)):
        return np.nan, np.nan
    if longitude_first is None:
        longitude_first = bool(pair[1]) or pair[2] == "["
    first, second = float(pair[3]), float(pair[4])
    return (second, first) if longitude_first else (first, second)
