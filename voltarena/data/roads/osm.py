"""OpenStreetMap, as PBF or XML: the ways that cars may use."""

from collections.abc import Iterator
from itertools import groupby
from typing import Any

import numpy as np
import osmium

from voltarena.data.geography import great_circle_km
from voltarena.data.report import ImportReport
from voltarena.data.roads.raw import MAX_EDGES, RawRoads, check_size
from voltarena.data.roads.speeds import CLASS_KMH, limit_kmh

#: A map with more nodes than this keeps only junctions, and a node every so often between them.
MAX_UNTHINNED_NODES = 50_000
THINNED_SPACING_M = 250

_CLOSED = {"no", "private", "agricultural", "forestry", "emergency", "psv", "bus"}
_FORWARD, _BOTH, _BACKWARD = 1, 0, -1

Pieces = Iterator[tuple[Any, list[Any]]]


def read_osm(content: bytes, kind: str, report: ImportReport) -> RawRoads:
    """`kind` is `pbf` or `osm`."""
    try:
        points, ways = _gathered(_car_ways(content, kind, None, report), report)
        if not points:  # Overpass may write nodes after their ways, and JOSM's ids are negative
            nodes: Any = osmium.FileProcessor(osmium.io.FileBuffer(content, kind), osmium.osm.NODE)
            known = {node.id: (node.lat, node.lon) for node in nodes if node.location.valid()}
            points, ways = _gathered(_car_ways(content, kind, known, report), report)
    except (RuntimeError, ValueError, osmium.InvalidLocationError) as error:
        raise report.error(f"is damaged, or not OpenStreetMap: {error}") from None
    if not points:
        raise report.error("has no road for cars")
    node_id, latitude, longitude, way = map(np.array, zip(*points, strict=True))
    lat_lon = np.column_stack([latitude, longitude])
    same_way = np.diff(way) == 0
    along_m = np.r_[0, np.cumsum(1000 * great_circle_km(lat_lon[1:], lat_lon[:-1]) * same_way)]
    kept = np.flatnonzero(_kept_points(node_id, same_way, along_m, report))
    joined = way[kept[1:]] == way[kept[:-1]]
    tail, head = kept[:-1][joined], kept[1:][joined]
    road_class, kmh, direction = (np.array(column)[way[tail]] for column in zip(*ways, strict=True))
    length_m = along_m[head] - along_m[tail]
    tail, head = np.where(direction == _BACKWARD, [head, tail], [tail, head])
    ids = node_id.astype(str).astype(object)
    first = kept[np.unique(node_id[kept], return_index=True)[1]]
    edges = length_m, np.full(len(tail), np.nan), kmh, road_class.astype(object), direction == _BOTH
    return RawRoads(ids[first], lat_lon[first, ::-1], "EPSG:4326", ids[tail], ids[head], *edges)


def _gathered(pieces: Pieces, report: ImportReport) -> tuple[list[Any], list[Any]]:
    """Rows of (id, latitude, longitude, way), and for each way of (class, km/h, direction)."""
    points: list[Any] = []
    ways: list[Any] = []
    for tags, piece in pieces:
        points += [(*point, len(ways)) for point in piece]
        ways.append((tags["highway"], limit_kmh(tags.get("maxspeed", "")), _direction(tags)))
        if len(points) > 2 * MAX_EDGES:
            check_size(report, 0, len(points))
    return points, ways


def _car_ways(
    content: bytes, kind: str, known: dict[int, tuple[float, float]] | None, report: ImportReport
) -> Pieces:
    """Each way's tags and nodes. A way that the map's edge cuts comes in its pieces."""
    entities = osmium.osm.NODE | osmium.osm.WAY
    ways = osmium.FileProcessor(osmium.io.FileBuffer(content, kind), entities).with_locations()
    way: Any
    whole = cut = 0
    for way in ways.with_filter(osmium.filter.EntityFilter(osmium.osm.WAY)).with_filter(
        osmium.filter.KeyFilter("highway")
    ):
        tags = way.tags
        # The most specific tag decides.
        access = [tags.get(key) for key in ("motorcar", "motor_vehicle", "vehicle", "access")]
        is_closed = next(filter(None, access), "") in _CLOSED or tags.get("area") == "yes"
        if tags["highway"].removesuffix("_link") not in CLASS_KMH or is_closed:
            continue
        points = [_point(node, known) for node in way.nodes]
        whole, cut = whole + all(points), cut + (not all(points))
        for is_known, piece in groupby(points, bool):
            if is_known and len(located := list(piece)) > 1:
                yield tags, located
    if whole and cut:
        report.notes.append(f"ways that name nodes outside the file, and are cut there: {cut:,}")


def _point(node: Any, known: dict[int, tuple[float, float]] | None) -> tuple[Any, ...]:
    """Its id, latitude and longitude; nothing if the file lacks it."""
    if known is not None:
        return (node.ref, *known[node.ref]) if node.ref in known else ()
    return (node.ref, node.lat, node.lon) if node.location.valid() else ()


def _direction(tags: Any) -> int:
    oneway = tags.get("oneway", "")
    if oneway in ("-1", "reverse"):
        return _BACKWARD
    implied = tags.get("junction") in ("roundabout", "circular") or tags["highway"] == "motorway"
    return _FORWARD if oneway in ("yes", "true", "1") or (implied and oneway != "no") else _BOTH


def _kept_points(
    node_id: np.ndarray, same_way: np.ndarray, along_m: np.ndarray, report: ImportReport
) -> np.ndarray:
    _, node, uses = np.unique(node_id, return_inverse=True, return_counts=True)
    if len(uses) <= MAX_UNTHINNED_NODES:
        return np.ones(len(node), bool)
    is_end = ~np.r_[False, same_way] | ~np.r_[same_way, False]
    kept = is_end | (uses[node] > 1) | (np.diff(along_m // THINNED_SPACING_M, prepend=0) > 0)
    report.notes.append(f"between junctions, one node was kept in each {THINNED_SPACING_M} m")
    return kept
