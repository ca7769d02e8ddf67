"""A road network as its file states it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from voltarena.data.report import ImportReport
from voltarena.data.table import Table

MAX_NODES = 1_000_000
MAX_EDGES = 5_000_000
#: How files say that there is no value.
_BLANKS = ("", "-", "na", "n/a", "nan", "null", "none", "inf", "infinity")


@dataclass
class RawRoads:
    """What a file leaves out is NaN, or empty text."""

    #: (nodes,) text, and (nodes, 2) x and y, or longitude and latitude.
    node_id: np.ndarray
    xy: np.ndarray
    #: The coordinates' system, if the format or the file states it.
    crs: str | None
    #: (edges,) the ids of both ends.
    tail_id: np.ndarray
    head_id: np.ndarray
    length: np.ndarray
    seconds: np.ndarray
    speed: np.ndarray
    road_class: np.ndarray
    #: Whether an edge also stands for the way back.
    two_way: np.ndarray
    #: Metres in the unit of `length`, and km/h in that of `speed`; None if they are not stated.
    length_m: float | None = 1.0
    speed_kmh: float | None = 1.0
    #: Says where an edge is in the file, given its index.
    where: Callable[[int], str] = lambda edge: f"edge {edge + 1:,}"


def raw_roads(
    report: ImportReport,
    nodes: Sequence[Sequence[Any]],
    edges: Sequence[Sequence[Any]],
    crs: str | None,
) -> RawRoads:
    """From rows of (id, x, y), and of (tail, head, length, seconds, km/h, class, two-way)."""
    check_size(report, len(nodes), len(edges))
    if not edges:
        raise report.error("has no road for cars")
    ids, x, y = zip(*nodes, strict=True) if nodes else ((), (), ())
    tail, head, length, seconds, speed, road_class, two_way = zip(*edges, strict=True)
    for name, values in (("length", length), ("time", seconds), ("speed", speed)):
        for edge in np.flatnonzero(np.isnan(numbers(values))):
            if isinstance(text := values[edge], str) and text.lower() not in _BLANKS:
                raise report.error(f"edge {edge + 1:,}: the {name} {text!r} is not a number")
    return RawRoads(
        _texts(ids),
        np.column_stack([numbers(x), numbers(y)]),
        crs,
        _texts(tail),
        _texts(head),
        numbers(length),
        numbers(seconds),
        numbers(speed),
        _texts(road_class),
        np.array(two_way, bool),
    )


def check_size(report: ImportReport, nodes: int, edges: int) -> None:
    for count, limit, what in ((nodes, MAX_NODES, "nodes"), (edges, MAX_EDGES, "edges")):
        if count > limit:
            raise report.error(f"too large: it has over {limit:,} {what}, which is the limit")


def checked_numbers(
    table: Table, column: str | None, rows: np.ndarray, *, small: bool = False
) -> np.ndarray:
    """Some rows of a column, in which a cell is a number or says that there is none."""
    values = table.numbers(column, small=small)[rows]
    unread = rows[np.isnan(values)] if column else rows[:0]
    for row, text in zip(unread, table.texts(column)[unread] if len(unread) else (), strict=True):
        if text.lower() not in _BLANKS:
            where = f"row {table.report.row_number(row):,}, {column}"
            raise table.report.error(f"{where}: {text!r} is not a number")
    return values


def numbers(values: Sequence[Any]) -> np.ndarray:
    return np.array([_number(value) for value in values], float)


def _number(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return np.nan


def _texts(values: Sequence[Any]) -> np.ndarray:
    return np.array(["" if value is None else str(value) for value in values], dtype=object)
