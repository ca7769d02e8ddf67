"""JSON as a table: GeoJSON, GBFS, Open Charge Map, or any other list of records.

A nested field becomes a column named by its path, such as `Connections.0.PowerKW`.
"""

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np

from voltarena.data.documents import MAX_JSON_BYTES, parse_json
from voltarena.data.files import check_size
from voltarena.data.formats.raw_table import TOP_ROWS, RawTable, as_cells, check_shape
from voltarena.data.formats.registers import ocpi_rows, with_overpass_positions
from voltarena.data.markets import zone_code
from voltarena.data.report import ImportReport
from voltarena.data.vocabulary import ROLES, match_rank

MAX_LEVELS = 5
MAX_ITEMS = 64  #: of a list inside a record

_CONTAINERS = {dict, list}
KeyPath = tuple[str | int, ...]


def read_nested(content: bytes, report: ImportReport) -> RawTable:
    check_size(report.source.file, len(content), MAX_JSON_BYTES)
    if re.match(rb"\s*\{[^\n]*\}\s*\n\{", content):  # one record a line
        content = b"[" + b",".join(line for line in content.splitlines() if line.strip()) + b"]"
    document = parse_json(content, report.source.file, unique_keys=False)
    records = _records(document, report.kind, has_evses=b'"evses"' in content)
    if not records:
        raise report.error("holds no list of records")
    paths = list(_paths(records, ()))
    check_shape(report, len(records), 0)

    def load(positions: list[int], rows: list[Any] = records) -> list[np.ndarray]:
        return [
            as_cells(_values(rows, paths[n]) if n < len(paths) else [None] * len(rows))
            for n in positions
        ]

    sample = np.transpose(load(list(range(len(paths))), records[:TOP_ROWS])).tolist()
    header = [".".join(map(str, path)) for path in paths]
    fields = document.values() if isinstance(document, dict) else ()
    titles = " ".join(value for value in fields if isinstance(value, str))
    crs = _values([document], ("crs", "properties", "name"))[0]  # as GeoJSON had it until 2016
    return RawTable(header, load, sample, titles=titles, crs=crs if isinstance(crs, str) else None)


def _records(document: Any, kind: str, *, has_evses: bool) -> list[dict[str, Any]]:
    records = _named_rows(document) or max(_record_lists(document), key=len, default=[])
    if kind == "prices":
        timed: dict[KeyPath, list[dict[str, Any]]] = {}
        _gather_timed(document, (), {}, timed)
        if len(longest := max(timed.values(), key=len, default=[])) >= len(records):
            return longest
    if records and records[0].get("type") in ("node", "way", "relation"):
        return with_overpass_positions(records)
    if records and "geometry" in records[0] and {"properties", "type"} & records[0].keys():
        document = records = [_feature(record, outlined=kind == "zones") for record in records]
    return (list(ocpi_rows(document)) if has_evses and kind == "chargers" else []) or records


def _named_rows(document: Any) -> list[dict[str, Any]]:
    """Of `{"fields": [...], "data": [[...], ...]}`, as ERCOT's API and pandas write tables."""
    fields, columns, data = (
        _values([document], (name,))[0] for name in ("fields", "columns", "data")
    )
    if not isinstance(header := fields or columns, list) or not isinstance(data, list):
        return []
    names = [str(field.get("name") if isinstance(field, dict) else field) for field in header]
    return [dict(zip(names, row, strict=False)) for row in data if isinstance(row, list)]


def _gather_timed(
    value: Any, path: KeyPath, labels: dict[str, Any], found: dict[KeyPath, list[dict[str, Any]]]
) -> None:
    """The records that have a time, by their path, each with the labels of those that hold it.

    Nord Pool has a list of prices inside a record for each zone or day, which names the currency.
    """
    if isinstance(value, list):
        for item in value:
            if type(item) in _CONTAINERS:
                _gather_timed(item, (*path, 0), labels, found)
        return
    if not isinstance(value, dict):
        return
    if path[-1:] == (0,) and _fields_for(("time", "end_time"), tuple(value)):
        found.setdefault(path, []).append({**labels, **value})
    if inner := [name for name, item in value.items() if type(item) in _CONTAINERS]:
        names = _fields_for(("area", "currency", "unit", "market", "date"), tuple(value))
        labels = labels | {name: value[name] for name in names if isinstance(value[name], str)}
        for name in inner:
            # Lists that are filed by zone or by day are one table.
            is_zone = zone_code(name) is not None
            step = "" if is_zone else re.sub("(?i)today|tomorrow", "", name)
            _gather_timed(
                value[name], (*path, step), labels | {"area": name} if is_zone else labels, found
            )


@lru_cache(maxsize=64)
def _fields_for(roles: tuple[str, ...], names: tuple[str, ...]) -> list[str]:
    patterns = tuple(pattern for role in roles for pattern in ROLES["prices"][role])
    return [name for name in names if match_rank(name, patterns) is not None]


def _record_lists(value: Any) -> Iterator[list[dict[str, Any]]]:
    if isinstance(value, list):
        yield [item for item in value if isinstance(item, dict)]
    elif isinstance(value, dict):
        if value.get("type") == "Feature":
            yield [value]
        columns = {
            name: item
            for name, item in value.items()
            if isinstance(item, list) and item and not isinstance(item[0], dict | list)
        }
        if len(columns) > 1 and len(set(map(len, columns.values()))) == 1:
            rows = zip(*columns.values(), strict=True)
            yield [dict(zip(columns, row, strict=True)) for row in rows]
        for item in value.values():
            yield from _record_lists(item)


def _feature(feature: dict[str, Any], *, outlined: bool) -> dict[str, Any]:
    """A GeoJSON feature's properties, with its point or the middle of its outline.

    With `outlined`, the outline itself is there too, as text.
    """
    record, geometry = feature.get("properties"), feature.get("geometry")
    record = record if isinstance(record, dict) else {}
    point: Any = geometry.get("coordinates") if isinstance(geometry, dict) else None
    if outlined:
        record = {"id": feature.get("id"), **record, "outline": str(point)}
    try:
        if isinstance(point[0], list):
            while isinstance(point[0][0], list):
                point = point[0]
            corners = np.array(point, dtype=float)
            point = ((corners.min(axis=0) + corners.max(axis=0)) / 2).tolist()
        record["longitude"], record["latitude"] = point[:2]
    except (LookupError, TypeError, ValueError):
        pass  # the row is dropped later, for its missing position
    return record


def _paths(values: list[Any], path: KeyPath) -> Iterator[KeyPath]:
    """The paths to every plain value inside `values`. A list of plain values is one itself."""
    kinds = set(map(type, values))
    steps: Any = ()
    nested: set[str | int] = set()
    if len(path) < MAX_LEVELS and dict in kinds:
        # One pass over sparse records, such as OpenStreetMap's, instead of one for each field.
        steps = {}
        for value in values:
            if type(value) is dict:
                steps.update(value)
                if not _CONTAINERS.isdisjoint(map(type, value.values())):
                    nested.update(name for name in value if type(value[name]) in _CONTAINERS)
    elif len(path) < MAX_LEVELS and list in kinds:
        lists = [value for value in values if type(value) is list and value]
        if lists and type(lists[0][0]) is dict:
            steps = range(min(max(map(len, lists)), MAX_ITEMS))
            nested = set(steps)
    if path and not steps:
        yield path
    for step in steps:
        if step in nested:
            inner = [value for value in _values(values, (step,)) if value is not None]
            yield from _paths(inner, (*path, step))
        else:
            yield (*path, step)


def _values(values: list[Any], path: KeyPath) -> list[Any]:
    for step in path:
        if isinstance(step, str):
            values = [value.get(step) if type(value) is dict else None for value in values]
        else:
            values = [v[step] if type(v) is list and step < len(v) else None for v in values]
    return values
