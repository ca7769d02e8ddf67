"""Positions, from a pair of columns or from one that holds both coordinates."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from voltarena.data.crs import is_planar, is_projected, to_lat_lon
from voltarena.data.numbers import parse_number
from voltarena.data.table import Table, map_distinct
from voltarena.data.vocabulary import alphanumeric, header_key

_DEGREES = r"([-+]?\d{1,8}(?:\.\d+)?)"
_COMPASS = re.compile(
    r"(\d{1,3}(?:\.\d+)?)°? ?(?:(\d\d?(?:\.\d+)?)\W+)?(?:(\d\d?(?:\.\d+)?)\W+)?([NESW])"
)
_PAIR = re.compile(rf"\s*(point)?\s*([(\[])?\s*{_DEGREES}\s*[,; ]\s*{_DEGREES}\s*[)\]]?\s*", re.I)
_AXIS = re.compile(r"^(?!.*(?:lat|lon|lng|wgs))(.*[xy](coord\w*|k?m)?|[xy].*|.*(ing|wert))$")


class PositionColumns(NamedTuple):
    """The columns of one position: latitude and longitude, or one that holds both."""

    table: Table
    names: tuple[str, ...]
    #: The system of its coordinates, unless they are degrees.
    crs: str | None

    def read(self) -> np.ndarray:
        """(rows, 2) latitude and longitude, NaN where there are none."""
        written = self._as_written()
        if self.crs is None:
            return written
        if not is_planar(self.crs):
            written[_at_zero(written)] = np.nan
        return to_lat_lon(written[:, ::-1], self.crs, self.table.report)

    def _as_written(self) -> np.ndarray:
        """(rows, 2), with north first."""
        if len(self.names) == 2:
            read = Table.numbers if self.crs else _degrees
            return np.column_stack([read(self.table, name) for name in self.names])
        codes, cells = pd.factorize(self.table.cells(self.names[0]))
        header = header_key(self.names[0])
        stated = True if self.crs or re.search("xy|l(on|ng).*lat", header) else None
        stated = False if header.startswith("lat") else stated
        return np.array([_pair(cell, stated) for cell in cells])[codes]

    def read_valid(self, what: str = "position") -> np.ndarray:
        """As `read`, dropping the rows that have no real position or lie outside the bounds."""
        lat_lon, report = self.read(), self.table.report
        report.drop(np.isnan(lat_lon).any(axis=1), f"without a valid {what}")
        report.drop(_at_zero(lat_lon) & (not report.planar), f"with the {what} at 0,0")
        self._check_degrees(lat_lon[report.kept])
        report.drop(_off_the_globe(lat_lon), f"with the {what} off the globe")
        drop_outside_bounds(self.table, lat_lon)
        return lat_lon

    def read_or_nan(self) -> np.ndarray:
        """As `read`, with NaN for what is no real position."""
        lat_lon = self.read()
        lat_lon[_at_zero(lat_lon) & (not self.table.report.planar)] = np.nan
        self._check_degrees(lat_lon[~np.isnan(lat_lon).any(axis=1)])
        lat_lon[_off_the_globe(lat_lon) | np.isnan(lat_lon).any(axis=1)] = np.nan
        return lat_lon

    def _check_degrees(self, lat_lon: np.ndarray) -> None:
        if 2 * (off := _off_the_globe(lat_lon)).sum() <= len(lat_lon):
            return
        example, report = lat_lon[off.argmax()], self.table.report
        cause = f"{' and '.join(self.names)}: {example.tolist()} is not a latitude and longitude"
        if not _off_the_globe(example[None, ::-1]).any():
            swapped = f"{cause}, unless the two are swapped"
            roles = [role for role, name in report.columns.items() if name in self.names]
            flags = " --column ".join(
                f"{a}={b}" for a, b in zip(roles, self.names[::-1], strict=False)
            )
            raise report.error(swapped, "columns" if len(roles) == 2 else None, flags)
        raise report.error(f"{cause} in degrees", "crs", "EPSG:CODE, or km or m for a flat map")


def has_position(table: Table, prefix: str) -> bool:
    cells = (cell for name in table.matches(f"{prefix}position") for cell in table.sample(name))
    return any(map(table.sample, table.matches(f"{prefix}latitude"))) or any(
        map(_PAIR.fullmatch, cells)
    )


def find_position(table: Table, prefix: str = "") -> PositionColumns | None:
    latitude, longitude, both = (prefix + role for role in ("latitude", "longitude", "position"))
    report, crs = table.report, table.crs
    latitudes = table.matches(latitude)
    # A file may state the system of a geometry, and have degrees beside it or in its place.
    cells = table.sample(latitudes[0]) if latitudes else []
    is_degrees = bool(cells) and all(abs(parse_number(cell, None, True)) <= 90 for cell in cells)
    if is_degrees and not table.source.crs:
        crs = None
    projected = is_projected(crs, report)
    pairs = (cell for name in table.matches(both) for cell in table.sample(name))
    has_pair = any(map(_PAIR.fullmatch, pairs))
    is_axis = bool(latitudes and _AXIS.match(header_key(latitudes[0])))
    prefers_pair = both in table.chosen or (
        has_pair and is_axis and not crs and latitude not in table.chosen and not is_degrees
    )
    # A file may have degrees beside the coordinates that its crs is about.
    avoid = [name for name in table.header if projected and not _AXIS.match(header_key(name))]
    avoid = avoid if table.matches(latitude, avoid) and table.source.crs else []
    if not prefers_pair and latitudes and table.matches(longitude):
        names = [str(table.find(latitude, avoid)), str(table.find(longitude, avoid))]
    elif has_pair:
        names = [str(table.find(both))]
    else:
        return None
    if crs is None and len(names) == 2 and all(_AXIS.match(header_key(name)) for name in names):
        if unit := re.search("(?:[xy]|coord)(k?m)$", alphanumeric(names[0])):
            crs, projected = unit[1], True
        elif latitude not in table.chosen:
            report.bare_axes = report.bare_axes or f"{names[1]!r} and {names[0]!r}"
    report.units["position"], report.projected = str(crs) if projected else "degrees", projected
    return PositionColumns(table, tuple(names), crs if projected else None)


def require_position(table: Table, prefix: str = "") -> PositionColumns:
    if found := find_position(table, prefix):
        return found
    raise table.missing(
        prefix + ("longitude" if table.matches(f"{prefix}latitude") else "latitude")
    )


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
    if (spelled := np.isnan(degrees)).any() and not table.is_typed(column):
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
