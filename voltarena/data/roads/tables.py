"""Roads as a table of edges beside one of nodes, as in FleetPy and GMNS, or as a time matrix."""

import re
from pathlib import Path

import numpy as np

from voltarena.data.files import MEGABYTE, as_utf8, read_bytes
from voltarena.data.kinds.stations import as_id, station_ids
from voltarena.data.report import ImportReport
from voltarena.data.roads.folders import sibling
from voltarena.data.roads.raw import RawRoads, check_size
from voltarena.data.roads.speeds import KMH_PER_MPH, limit_kmh
from voltarena.data.table import Table, map_distinct
from voltarena.data.vocabulary import ROAD_NODE_ROLES, folded

METRES = {
    "km|kilomet(er|re)s?": 1000,
    "mi|miles?": 1609.344,
    "ft|f[eo]{2}t": 0.3048,
    "m|met(er|re)s?": 1,
}
SECONDS = {"s|secs?|seconds?": 1, "mins?|minutes?": 60, "h|hrs?|hours?": 3600}
_KMH = {"kmh|kph|kmph|km.h": 1, "mph": KMH_PER_MPH, "ms|mps|m.s": 3.6}
#: A matrix without a unit is in minutes if its median is below this, and otherwise in seconds.
MAX_MINUTES = 100


def unit_in(text: str, units: dict[str, float]) -> float | None:
    """The factor of the unit that is one of the words of a text, such as `length_km`."""
    found = (
        by
        for words, by in units.items()
        if re.search(f"(?<![a-z])({words})(?![a-z])", folded(text))
    )
    return next(found, None)


def read_tables(path: Path, report: ImportReport) -> RawRoads:
    """`path` is the table of edges, or the matrix."""
    edges = _table(path, report, of_nodes=False)
    if not (edges.matches("from") and edges.matches("to")):
        return _read_matrix(edges, path, report)
    roles = "from", "to", "length", "time", "speed", "class", "directed", "uses"
    tail, head, length, time, speed, road_class, directed, uses = map(edges.find, roles)
    edges.load()
    check_size(report, 0, len(edges.report.kept))
    for_cars = map_distinct(edges.texts(uses), _allows_cars, bool)
    edges.report.drop(~for_cars, "not for cars", intended=True)
    rows, stated = np.flatnonzero(edges.report.kept), _gmns_units(path)
    both_ways = np.isin(
        map_distinct(edges.texts(directed), str.lower, object), ["false", "0", "no"]
    )
    limits = map_distinct(edges.texts(speed), limit_kmh, float)
    # FleetPy's times are seconds, and so are OSMnx's.
    seconds = edges.numbers(time) * (unit_in(f"{time} {report.source.unit}", SECONDS) or 1)
    roads = RawRoads(
        *_nodes(path, report),
        *(station_ids(edges, end)[rows] for end in (tail, head)),
        edges.numbers(length)[rows],
        seconds[rows],
        np.where(np.isnan(numbers := edges.numbers(speed)), limits, numbers)[rows],
        edges.texts(road_class)[rows],
        both_ways[rows],
        unit_in(length or "", METRES) or unit_in(stated.get("long_length", ""), METRES),
        unit_in(speed or "", _KMH) or unit_in(stated.get("speed", ""), _KMH),
        lambda edge: f"{path.name}, row {edges.report.row_number(rows[edge]):,}",
    )
    roads.crs = roads.crs or stated.get("crs")
    _take_over(edges, report)
    return roads


def _table(path: Path, report: ImportReport, *, of_nodes: bool) -> Table:
    chosen = report.source.columns.items()
    own = {role: name for role, name in chosen if (role in ROAD_NODE_ROLES) == of_nodes}
    return Table("roads", report.source.model_copy(update={"file": str(path), "columns": own}))


def _take_over(table: Table, report: ImportReport) -> None:
    report.columns |= table.report.columns
    report.notes += table.report.reasons()
    for guess in table.report.guesses:
        report.warn(f"{Path(str(table.source.file)).name}: {guess}")


def _allows_cars(uses: str) -> bool:
    return not uses or bool(re.search(r"(?i)\b(auto|cars?|all|sov|hov\w*|vehicles?)\b", uses))


def _nodes(edges: Path, report: ImportReport) -> tuple[np.ndarray, np.ndarray, str | None]:
    """Ids, coordinates and their system. Without a table of nodes there are none."""
    if not (path := sibling(edges, "nodes")):
        return np.array([], dtype=object), np.zeros((0, 2)), None
    table = _table(path, report, of_nodes=True)
    id_, x, y = map(table.find, ("id", "longitude", "latitude"))
    if not id_:
        raise table.missing("id")
    table.load()
    kept = table.report.kept
    check_size(report, len(kept), 0)
    xy = np.column_stack([table.numbers(x, small=True), table.numbers(y, small=True)])
    _take_over(table, report)
    crs_file = sibling(edges, "crs")
    return station_ids(table, id_)[kept], xy[kept], _text_of(crs_file).strip() if crs_file else None


def _text_of(path: Path) -> str:
    return as_utf8(path, read_bytes(path, MEGABYTE), None)[0].decode()


def _gmns_units(edges: Path) -> dict[str, str]:
    """The one row of GMNS's `config.csv`, if it lies beside the edges."""
    path = sibling(edges, "config")
    rows = (
        [re.split("[,;\t]", line.replace('"', "")) for line in _text_of(path).splitlines()]
        if path
        else []
    )
    return dict(zip(*rows[:2], strict=False)) if len(rows) > 1 else {}


def _read_matrix(table: Table, path: Path, report: ImportReport) -> RawRoads:
    """A row for each origin and a column for each destination, with or without their names."""
    placing = [table.find(role) for role in ("longitude", "latitude")]
    names = [name for name in table.header if name not in placing]
    table.load(names)
    rows = np.flatnonzero(table.report.kept)
    origins, destinations, times = _labelled(table, names, rows)
    rows = rows[-len(origins) :]
    if times.shape != (len(origins), len(origins)) or set(origins) != set(destinations):
        raise table.missing("from", ", nor is it a square matrix of travel times")
    unit = unit_in(f"{report.source.unit} {names[0]} {table.titles} {path.stem}", SECONDS)
    if unit is None:
        median = np.nanmedian(times)
        unit = 60 if median < MAX_MINUTES else 1
        word = "minutes" if unit > 1 else "seconds"
        what = f"no unit is stated; times around {median:.3g} were taken to be {word}"
        report.guess(what, "unit", "s, min or h")
    tail, head = np.nonzero(~np.isnan(times) & (origins[:, None] != destinations))
    nodes = _nodes(path, report)
    if all(placing):
        nodes = (
            origins,
            np.column_stack([table.numbers(name, small=True) for name in placing])[rows],
            None,
        )
    _take_over(table, report)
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
    if (
        not header
        and len(names) == len(rows)
        and np.isnan(times[0, 0])
        and (times[0, 1:] == times[1:, 0]).all()
    ):
        # A header of numbers is taken for a row.
        return first_column[1:], first_column[1:], times[1:, 1:]
    if not header and len(rows) == len(names) + 1:
        header, times = [table.texts(name)[rows[0]] for name in names], times[1:]
    ids = np.array([as_id(str(name)) for name in header or range(len(names))], dtype=object)
    if len(names) == len(times) + 1:
        return first_column, ids[1:] if header else first_column, times[:, 1:]
    return ids, ids, times
