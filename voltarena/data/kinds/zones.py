"""Zones, for records that give a zone's id in place of a position, as New York's taxis do."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from voltarena.data.crs import is_projected, to_lat_lon
from voltarena.data.kinds.stations import as_id, coded_ids, station_ids
from voltarena.data.positions import find_position
from voltarena.data.records import Roads, Stations
from voltarena.data.report import quoted_names
from voltarena.data.source import Source
from voltarena.data.table import Table
from voltarena.data.vocabulary import ROLES, match_rank

#: The rides of a zone with an outline are spread over this many points inside it.
POINTS_PER_ZONE = 256
_NUMBER = re.compile(r"[-+]?\d+\.?\d*(?:[eE][-+]?\d+)?")
SIDES = ("origin", "destination")


class Zones(NamedTuple):
    file: str
    id: np.ndarray
    #: (zones, n, 2) evenly inside each outline, or else the zone's one position.
    points: np.ndarray

    def as_stations(self) -> Stations:
        ids, capacity = tuple(self.id), np.zeros(len(self.id), np.int64)
        return Stations(self.file, ids, ids, self.points.mean(axis=1), capacity)


def zone_columns(table: Table) -> list[tuple[str, str]]:
    """Each pair of columns that may name the zones of both ends. Chicago's records have two."""
    pairs = []
    for rank in range(len(ROLES["requests"]["origin_zone"])):
        origin, destination = (
            [table.chosen[role]] if table.chosen.get(role) else _ranked(table, role).get(rank, [])
            for role in ("origin_zone", "destination_zone")
        )
        pairs += [(origin[0], destination[0])] if origin and destination else []
    if table.source.zones and not pairs:
        raise table.missing("destination_zone" if table.matches("origin_zone") else "origin_zone")
    return list(dict.fromkeys(pairs))


def read_zones(rides: Table, pairs: list[tuple[str, str]]) -> Zones:
    """The zones of the `zones` option, by the ids that `rides`, which is loaded, uses for them.

    The pair of columns that has those ids is noted in the report.
    """
    table = Table("zones", Source(file=rides.source.zones, crs=rides.source.crs))
    id_columns = [name for _, names in sorted(_ranked(table, "id").items()) for name in names]
    outline = next((name for name in table.matches("outline") if _is_outline(table, name)), None)
    position = None if outline else find_position(table)
    if not id_columns or not (outline or position):
        lacking = "outline or position" if id_columns else "id, such as LocationID or zone_id,"
        raise table.report.error(
            f"has no {lacking} for its zones among {quoted_names(table.header)}"
        )
    table.load([*id_columns, *filter(None, [outline])])
    ids, pair = _best_match(rides, pairs, {name: station_ids(table, name) for name in id_columns})
    rides.report.columns |= {f"{side}_zone": name for side, name in zip(SIDES, pair, strict=True)}
    if position:
        lat_lon = position.read_valid()
        first = pd.Series(ids).where(table.report.kept).dropna().drop_duplicates().index
        ids, points = ids[first], lat_lon[first, None]
    else:
        ids, points = _points_inside(table, rides, ids, table.cells(str(outline)))
    rides.report.planar, rides.report.projected = table.report.planar, table.report.projected
    rides.report.bare_axes = table.report.bare_axes
    for warning in table.report.warnings():
        rides.report.warn(f"{table.source.file}: {warning}")
    where = "at its position" if position else "spread evenly over its outline"
    rides.report.notes.append(f"{len(ids):,} zones were read; the rides of each are {where}")
    return Zones(str(table.source.file), ids[ids != ""], points[ids != ""])


def nodes_as_zones(rides: Table, pair: tuple[str, str], roads: Roads) -> Zones:
    rides.report.columns |= {f"{side}_zone": name for side, name in zip(SIDES, pair, strict=True)}
    rides.report.planar, rides.report.projected = roads.planar, True
    ids, first = np.unique([as_id(str(name)) for name in roads.node_id], return_index=True)
    return Zones(roads.file, ids.astype(object), roads.lat_lon[first, None])


def positions_in_zones(rides: Table, zones: Zones, clock: np.ndarray) -> list[np.ndarray]:
    """(rows, 2) for the origins and the destinations. Drops the rides with an unknown zone."""
    report, index = rides.report, pd.Index(zones.id, dtype=object)
    coded = (coded_ids(rides, report.columns[f"{side}_zone"]) for side in SIDES)
    zone = [index.get_indexer(ids)[codes] for codes, ids in coded]
    report.drop((zone[0] < 0) | (zone[1] < 0), f"from or to a place that is not in {zones.file}")
    # Which point a ride gets depends on the rides, and not on the order of the file's rows.
    key = (clock.astype("M8[s]").astype(np.int64) * len(index) + zone[0]) * len(index) + zone[1]
    draws = np.empty((2, len(key)), np.uint8)
    order = np.argsort(np.where(report.kept, key, np.iinfo(np.int64).max))
    points, each = zones.points.reshape(-1, 2), zones.points.shape[1]
    draws[:, order] = np.random.default_rng(0).integers(each, size=(len(key), 2)).T
    return [points.take(each * at + draw, axis=0) for at, draw in zip(zone, draws, strict=True)]


def _ranked(table: Table, role: str) -> dict[int, list[str]]:
    found: dict[int, list[str]] = {}
    for name in table.header:
        if (rank := match_rank(name, ROLES[table.report.kind][role])) is not None:
            found.setdefault(rank, []).append(name)
    return found


def _best_match(
    rides: Table, pairs: list[tuple[str, str]], ids: dict[str, np.ndarray]
) -> tuple[np.ndarray, tuple[str, str]]:
    """By their names, the likeliest of the columns that place at least half as many as the best."""
    coded = {pair: coded_ids(rides, pair[0]) for pair in pairs}
    used = {
        pair: pd.Series(np.bincount(codes, minlength=len(texts)), texts)
        for pair, (codes, texts) in coded.items()
    }
    placed = {
        (name, pair): counts[counts.index.isin(set(known) - {""})].sum()
        for name, known in ids.items()
        for pair, counts in used.items()
    }
    if not (most := max(placed.values())):
        example = quoted_names(used[pairs[0]].index, 3)
        cause = f"none of the zones in {pairs[0][0]!r} ({example}) is in {rides.source.zones}"
        raise rides.report.error(f"{cause}, by its column {quoted_names(ids)}")
    name, pair = next(key for key, count in placed.items() if 2 * count > most)
    return ids[name], pair


def _is_outline(table: Table, column: str) -> bool:
    sample = table.sample(column)
    return not sample or any(re.search(r"\(\s*\(|\[\s*\[", cell[:40]) for cell in sample)


def _points_inside(
    table: Table, rides: Table, ids: np.ndarray, cells: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    rings: dict[str, list[np.ndarray]] = {}
    for id_, found in zip(ids, map(_rings, cells), strict=True):
        if found:
            rings.setdefault(id_, []).extend(found)
    if not rings:
        raise table.report.error("has no outline that can be read, as WKT or GeoJSON")
    xy = np.concatenate(list(map(_sample, rings.values())))
    report = table.report
    report.projected = is_projected(table.crs, report)
    if report.projected:
        lat_lon = to_lat_lon(xy, str(table.crs), report)
    elif (np.abs(lat_lon := xy[:, ::-1]) > (90, 180)).any():
        example = xy[0].round().tolist()
        raise rides.report.error(f"zones: {example} is not in degrees", "crs", "EPSG:CODE")
    return np.array(list(rings), dtype=object), lat_lon.reshape(len(rings), -1, 2)


def _rings(cell: str) -> list[np.ndarray]:
    """The (corners, 2) rings of a polygon or several, written as WKT or as GeoJSON's lists."""
    rings = []
    for ring in re.split(r"\)\s*,\s*\(|\]\s*\]\s*,\s*\[\s*\[", cell):
        numbers = list(map(float, _NUMBER.findall(ring)))
        corners = ring.count("],") + 1 if "[" in cell else ring.count(",") + 1
        if len(numbers) in (2 * corners, 3 * corners):  # a third is the height
            rings.append(np.reshape(numbers, (corners, -1))[:, :2])
    return [ring for ring in rings if np.isfinite(ring).all()]


def _sample(rings: list[np.ndarray]) -> np.ndarray:
    """Points of an even lattice that lie inside an odd number of the rings."""
    from matplotlib.path import Path

    corners = np.concatenate(rings)
    low, high = corners.min(axis=0), corners.max(axis=0)
    lattice = (np.arange(2 * POINTS_PER_ZONE)[:, None] * (0.7548776662, 0.5698402910) + 0.5) % 1
    points = low + lattice * (high - low)
    inside = np.zeros(len(points), bool)
    for ring in (ring for ring in rings if len(ring) > 2):
        inside ^= Path(ring).contains_points(points)
    return np.resize(points[inside] if inside.any() else corners, (POINTS_PER_ZONE, 2))
