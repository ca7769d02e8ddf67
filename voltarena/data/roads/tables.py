"""Roads as a table of edges beside one of nodes, as in FleetPy and GMNS."""

import csv
import re
from pathlib import Path

import numpy as np

from voltarena.data.files import MEGABYTE, as_utf8, read_bytes
from voltarena.data.folders import sibling
from voltarena.data.kinds.stations import station_ids
from voltarena.data.report import ImportReport
from voltarena.data.roads.matrix import Nodes, names_its_rows_as_its_columns, read_matrix
from voltarena.data.roads.raw import RawRoads, check_size, checked_numbers
from voltarena.data.roads.speeds import limit_kmh
from voltarena.data.roads.units import KMH, METRES, SECONDS, unit_in
from voltarena.data.table import Table, map_distinct
from voltarena.data.vocabulary import ROAD_NODE_ROLES, header_key


def read_tables(path: Path, report: ImportReport) -> RawRoads:
    """`path` is the table of edges, or the matrix."""
    edges = _table(path, report, of_nodes=False)
    if edges.matches("from") and edges.matches("to") and not names_its_rows_as_its_columns(edges):
        roads = _read_edges(edges, path, report)
    else:
        roads = read_matrix(edges, _nodes(path, report), report)
    edges.hand_over(report)
    return roads


def _read_edges(edges: Table, path: Path, report: ImportReport) -> RawRoads:
    roles = "from", "to", "length", "time", "speed", "class", "directed", "uses"
    tail, head, length, time, speed, road_class, directed, uses = map(edges.find, roles)
    edges.load()
    check_size(report, 0, len(edges.report.kept))
    edges.report.drop(
        ~map_distinct(edges.texts(uses), _allows_cars, bool), "not for cars", intended=True
    )
    endless = map_distinct(edges.texts(time), lambda text: text.lower().startswith("inf"), bool)
    edges.report.drop(endless, "taking an infinite time", intended=True)
    rows, stated = np.flatnonzero(edges.report.kept), _gmns_units(path)
    time_s = unit_in(report.source.unit, SECONDS) or unit_in(time, SECONDS)
    if time and not (time_s or length):  # FleetPy's and OSMnx's are seconds, beside lengths
        report.guess(f"{time}: no unit is stated, so seconds were taken", "unit", "s, min or h")
    numbers, limits = edges.numbers(speed), map_distinct(edges.texts(speed), limit_kmh, float)
    speed_kmh = unit_in(speed, KMH) or unit_in(stated.get("speed"), KMH)
    if (worded := np.isnan(numbers) & ~np.isnan(limits)).any():
        numbers, speed_kmh = np.where(worded, limits, numbers * (speed_kmh or 1)), 1
    direction = _directions(edges, directed)[rows]
    ends = np.array([station_ids(edges, end)[rows] for end in (tail, head)])
    tail_id, head_id = np.where(direction < 0, ends[::-1], ends)
    roads = RawRoads(
        *_nodes(path, report),
        tail_id,
        head_id,
        checked_numbers(edges, length, rows),
        checked_numbers(edges, time, rows) * (time_s or 1),
        numbers[rows],
        edges.texts(road_class)[rows],
        direction == 0,
        unit_in(length, METRES) or unit_in(stated.get("long_length"), METRES),
        speed_kmh,
        lambda edge: f"{path.name}, row {edges.report.row_number(int(rows[edge])):,}",
    )
    roads.crs = roads.crs or stated.get("crs") or None
    return roads


def _directions(edges: Table, column: str | None) -> np.ndarray:
    """1 as listed, -1 against it, and 0 for both. Geofabrik writes these as F, T and B."""
    texts = map_distinct(edges.texts(column), lambda text: text.lower().removesuffix(".0"), object)
    both, against = ["false", "0", "no", "n", "f"], ["-1", "reverse"]
    if (texts == "b").any():
        both, against = ["b"], ["t"]
    both += [""] * ("oneway" in header_key(column or ""))
    return np.select([np.isin(texts, both), np.isin(texts, against)], [0, -1], 1)


def _table(path: Path, report: ImportReport, *, of_nodes: bool) -> Table:
    chosen = report.source.columns.items()
    own = {role: name for role, name in chosen if (role in ROAD_NODE_ROLES) == of_nodes}
    return Table("roads", report.source.model_copy(update={"file": str(path), "columns": own}))


def _allows_cars(uses: str) -> bool:
    return not uses or bool(re.search(r"(?i)\b(auto|cars?|all|sov|hov\w*|vehicles?)\b", uses))


def _nodes(edges: Path, report: ImportReport) -> Nodes:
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
    table.hand_over(report)
    crs_file = sibling(edges, "crs")
    return station_ids(table, id_)[kept], xy[kept], _text_of(crs_file).strip() if crs_file else None


def _text_of(path: Path) -> str:
    return as_utf8(path, read_bytes(path, MEGABYTE), None)[0].decode()


def _gmns_units(edges: Path) -> dict[str, str]:
    """The one row of GMNS's `config.csv`, if it lies beside the edges."""
    lines = _text_of(path).splitlines() if (path := sibling(edges, "config")) else []
    if len(lines) < 2:
        return {}
    return dict(
        zip(*csv.reader(lines[:2], delimiter=max(",;\t", key=lines[0].count)), strict=False)
    )
