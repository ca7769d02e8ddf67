"""A matrix of travel times: a row for each origin and a column for each destination."""

from pathlib import Path

import numpy as np

from voltarena.data.kinds.stations import as_id, station_ids
from voltarena.data.report import ImportReport
from voltarena.data.roads.raw import RawRoads, checked_numbers
from voltarena.data.roads.units import SECONDS, unit_in
from voltarena.data.table import Table

#: A matrix without a unit is in minutes if its median is below this, and otherwise in seconds.
MAX_MINUTES = 100
#: In a title or a file's name, `s`, `h` and `hour` mostly mean something else.
_SPELLED_OUT = {"secs?|seconds|(?<=[_(\\[])s": 1.0, "mins?|minutes": 60.0, "hours": 3600.0}
_UNIT_NAMES = {1.0: "seconds", 60.0: "minutes", 3600.0: "hours"}

Nodes = tuple[np.ndarray, np.ndarray, str | None]


def names_its_rows_as_its_columns(table: Table) -> bool:
    return set(table.sample(table.header[0])) == set(table.header[1:])


def read_matrix(table: Table, nodes: Nodes, report: ImportReport) -> RawRoads:
    """With or without names. Positions are its own columns, or else those of `nodes`."""
    is_bare = names_its_rows_as_its_columns(table)
    placing = [None if is_bare else table.find(role) for role in ("longitude", "latitude")]
    names = [name for name in table.header if name not in placing]
    table.load(names)
    rows = np.flatnonzero(table.report.kept)
    origins, destinations, times = _labelled(table, names, rows)
    rows = rows[len(rows) - len(origins) :]
    if times.shape != (len(origins), len(origins)) or set(origins) != set(destinations):
        raise table.missing("from", ", nor is it a square matrix of travel times")
    for name in names[len(names) - len(origins) :]:
        checked_numbers(table, name, rows, small=True)
    titles = f"{names[0]} {table.titles} {Path(str(table.source.file)).stem}"
    unit = unit_in(report.source.unit, SECONDS) or unit_in(titles, _SPELLED_OUT)
    if unit is None:
        unit = 60 if (median := np.nanmedian(times)) < MAX_MINUTES else 1
        what = f"no unit is stated; times around {median:.3g} were taken to be {_UNIT_NAMES[unit]}"
        report.guess(what, "unit", "s, min or h")
    report.units["time"] = _UNIT_NAMES[unit]
    if all(placing):
        xy = np.column_stack([table.numbers(name, small=True) for name in placing])
        nodes = origins, xy[rows], None
    tail, head = np.nonzero(~np.isnan(times) & (origins[:, None] != destinations))
    unknown, empty = np.full(len(tail), np.nan), np.full(len(tail), "", dtype=object)
    edges = origins[tail], destinations[head], unknown, unit * times[tail, head], unknown, empty
    roads = RawRoads(*nodes, *edges, np.zeros(len(tail), bool))
    roads.where = lambda edge: f"row {table.report.row_number(rows[tail[edge]]):,}"
    return roads


def _labelled(table: Table, names: list[str], rows: np.ndarray) -> tuple[np.ndarray, ...]:
    """The ids of a matrix's rows and of its columns, by default from 0 up, and its times."""
    times = np.column_stack([table.numbers(name, small=True) for name in names])[rows]
    first_column = station_ids(table, names[0])[rows]
    header = None if all(name.startswith("column ") for name in names) else names
    if not header and len(names) == len(rows) and _is_bordered_by_ids(times):
        return first_column[1:], first_column[1:], times[1:, 1:]
    if not header and len(rows) == len(names) + 1:
        header, times = [table.texts(name)[rows[0]] for name in names], times[1:]
    ids = np.array([as_id(str(name)) for name in header or range(len(names))], dtype=object)
    if len(names) == len(times) + 1 and (header or not np.nansum(times[:, 1:].diagonal())):
        return first_column, ids[1:] if header else first_column, times[:, 1:]
    return ids, ids, times


def _is_bordered_by_ids(cells: np.ndarray) -> bool:
    """Whether the first row and column name the others. A symmetric matrix has them equal too."""
    ids, inner = cells[0, 1:], cells[1:, 1:]
    if len(ids) < 2 or not (ids == cells[1:, 0]).all():
        return False
    counts_up = len(ids) > 2 and (np.diff(ids) == 1).all()
    if np.isnan(cells[0, 0]):
        return bool(counts_up or not np.isnan(inner.diagonal()).all())
    return bool(counts_up and ids[0] > np.nanmax(inner))
