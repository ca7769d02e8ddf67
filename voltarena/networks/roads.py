"""A scenario's roads, as the one travel model that all worlds use."""

import logging
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from voltarena.data.folders import files_of
from voltarena.data.geography import Projection, thinned
from voltarena.data.readers import import_file
from voltarena.data.records import Roads
from voltarena.data.source import OPTIONS, Source
from voltarena.networks.cache import Prepared, cached, key_of
from voltarena.networks.routing import (
    CM_PER_KM,
    LENGTH_BITS,
    MS_PER_MIN,
    Edges,
    Router,
    as_trips,
    empty_router,
    fill_points_along,
    label_room,
    trips_between,
)
from voltarena.networks.snapping import fill_nearest, grid_of

log = logging.getLogger(__name__)

#: Holds a folder for each built-in city.
CITIES = Path(__file__).parent.parent / "configs" / "cities"
#: Labels of up to this many numbers are all made at once, cached and shared. Beyond it, each world
#: makes those that it needs.
MAX_SHARED_LABELS = 60_000_000
MAX_MEMO = 20_000_000
#: The longest drive that a trip's whole number can hold, with room for a sum of two.
MAX_DRIVE_MIN = 4000


class RoadSource(Source):
    city: Literal["manhattan"] | None = Field(
        default=None, description="Built-in streets to use where there is no file"
    )
    max_snap_km: float = Field(
        default=1.5,
        gt=0,
        le=1000,
        description="A file's places that lie further than this from every node are left out",
    )

    @property
    def path(self) -> Path | None:
        """The network, or None for straight lines."""
        return Path(self.file) if self.file else CITIES / self.city if self.city else None


class RoadMap:
    """A network that is ready for queries. Positions are km on its `projection`."""

    def __init__(self, source: RoadSource, key: str) -> None:
        self._source, self.max_snap_km = source, source.max_snap_km
        #: Changes with the content of its files.
        self.key = key
        self._arrays, facts = cached(key, lambda: _prepare(source))
        self.file = str(source.file or source.city)
        self.planar: bool = facts["planar"]
        self.nodes_dropped: int = facts["nodes_dropped"]
        self.warnings = tuple(f"{self.file}: {warning}" for warning in facts["warnings"])
        self.projection = Projection(*facts["centre"])
        self.xy_km: np.ndarray = self._arrays["xy_km"]
        #: (nodes, n) for lower bounds on times; see `hierarchy.potentials`.
        self.potentials: np.ndarray = self._arrays["potentials"]
        self._edges = Edges(*(self._arrays[name] for name in Edges._fields))
        self._grid = grid_of(self.xy_km)

    def __reduce__(self) -> tuple[Any, ...]:
        return road_map, (self._source,)

    def router(self) -> Router:
        """For one world's kernels. One that makes labels as it goes must not cross threads."""
        parts = [self._arrays[name] for name in Router._fields if name in self._arrays]
        return Router(*parts) if len(parts) == len(Router._fields) else empty_router(*parts)

    @cached_property
    def record(self) -> Roads:
        """For requests that name nodes."""
        ids, lat_lon = self._arrays["node_id"], self.projection.to_lat_lon(self.xy_km)
        return Roads(self.file, ids.view(), lat_lon, *[np.zeros(0)] * 4, planar=self.planar)

    @cached_property
    def street_km(self) -> np.ndarray:
        """(streets, 2, 2) the ends of each, once for both directions."""
        count, (first, head, _) = len(self.xy_km), self._edges
        if len(head) > 20 * count:  # a matrix has no streets to draw
            return np.zeros((0, 2, 2))
        tail = np.repeat(np.arange(count), np.diff(first))
        pairs = np.unique(np.minimum(tail, head) * count + np.maximum(tail, head))
        return self.xy_km[np.column_stack(np.divmod(pairs, count))]

    @cached_property
    def least_km_per_min(self) -> float:
        """The speed of the slowest edge. One of no length and no time has none."""
        milliseconds, centimetres = np.divmod(self._edges.trip, 1 << LENGTH_BITS)
        speeds = (centimetres / milliseconds)[milliseconds > 1]
        return float(speeds.min() * MS_PER_MIN / CM_PER_KM) if len(speeds) else 0.0

    @property
    def num_edges(self) -> int:
        return len(self._edges.head)

    def memo(self, places: int) -> np.ndarray:
        """(nodes, places) zeros for kernels to keep trips in; empty if that would be too large."""
        fits = len(self.xy_km) * places <= MAX_MEMO
        return np.zeros((len(self.xy_km) * fits, places), np.int64)

    def nearest(self, points_km: ArrayLike) -> np.ndarray:
        """(...) the node for each of (..., 2) positions."""
        points = np.array(points_km, float)
        nodes = np.zeros(points.shape[:-1], np.int64)
        fill_nearest(self._grid, points.reshape(-1, 2), nodes.reshape(-1))
        return nodes

    def snapped(self, points_km: ArrayLike) -> np.ndarray:
        return self.xy_km.take(self.nearest(points_km), axis=0)

    def off_road_km(self, points_km: np.ndarray) -> np.ndarray:
        off_km: np.ndarray = np.linalg.norm(self.snapped(points_km) - points_km, axis=-1)
        return off_km

    def travel(self, origins: ArrayLike, destinations: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """The minutes and km of the fastest paths between nodes, which are broadcast."""
        return travel(self.router(), origins, destinations)

    def along(
        self, origins: np.ndarray, destinations: np.ndarray, shares: np.ndarray
    ) -> np.ndarray:
        """(paths, n, 2) points of the fastest paths, at (paths, n) rising shares of the time."""
        ends = np.column_stack([origins, destinations]).astype(np.int64)
        shares = np.clip(np.broadcast_to(shares, (len(ends), shares.shape[-1])), 0.0, 1.0)
        points = np.zeros((*shares.shape, 2))
        fill_points_along(self._drawing_router, self._edges, self.xy_km, ends, shares, points)
        return points

    @cached_property
    def _drawing_router(self) -> Router:
        return self.router()

    def nodes_within(self, centre_km: ArrayLike, size_km: ArrayLike, at_least: int) -> np.ndarray:
        """The nodes in a box, which grows until it holds `at_least`, or all."""
        outside = (np.abs(self.xy_km - centre_km) / np.maximum(size_km, 1e-9)).max(axis=1)
        needed = np.partition(outside, last := min(at_least, len(outside)) - 1)[last]
        return np.flatnonzero(outside <= max(needed, 0.5))


def travel(
    router: Router, origins: ArrayLike, destinations: ArrayLike
) -> tuple[np.ndarray, np.ndarray]:
    ends = np.array(np.broadcast_arrays(origins, destinations), np.int64)
    if ends.size and not 0 <= ends.min() <= ends.max() < len(router.nodes):
        raise ValueError(f"nodes must lie between 0 and {len(router.nodes) - 1}")
    trips = trips_between(router, *ends.reshape(2, -1)).reshape(ends.shape[1:])
    milliseconds, centimetres = np.divmod(trips, 1 << LENGTH_BITS)
    return milliseconds * (1 / MS_PER_MIN), centimetres * (1 / CM_PER_KM)


def road_map(source: RoadSource) -> RoadMap | None:
    """Read once in a process, and again when a file changes."""
    if (path := source.path) is None:
        return None
    stamps = [
        (at.st_mtime_ns, at.st_size)
        for at in (file.stat() for file in files_of(path) if file.is_file())
    ]
    fields = {*OPTIONS["roads"], "city", "max_snap_km"}
    return _road_map(source.model_dump_json(include=fields), tuple(stamps))


@lru_cache(maxsize=8)
def _road_map(settings: str, stamps: object) -> RoadMap:
    source = RoadSource.model_validate_json(settings)
    options = source.model_dump_json(include=set(OPTIONS["roads"]) - {"file"})
    roads = RoadMap(source, key_of(files_of(Path(str(source.path))), options))
    for warning in roads.warnings:
        log.warning("%s", warning)
    return roads


def _prepare(source: RoadSource) -> Prepared:
    from voltarena.networks import hierarchy

    roads, report, _ = import_file("roads", source.model_copy(update={"file": str(source.path)}))
    count, projection = len(roads.node_id), Projection.around(thinned(roads.lat_lon, 100_000))
    xy_km = projection.to_km(roads.lat_lon)
    order = hierarchy.contraction_order(roads.tail, roads.head, xy_km)
    rank = np.argsort(order)
    pair, trip = rank[roads.tail] * count + rank[roads.head], as_trips(roads.seconds, roads.metres)
    # Of parallel edges only the fastest counts, and no loop does.
    edges = np.lexsort((trip, pair))
    edges = edges[(np.diff(pair[edges], prepend=-1) > 0) & (roads.tail != roads.head)[edges]]
    (tail, head), trip = np.divmod(pair[edges], count), trip[edges]
    potentials = hierarchy.potentials(tail, head, trip, count)
    if np.abs(potentials).max() > MAX_DRIVE_MIN * MS_PER_MIN:
        raise report.error(f"some drives take over {MAX_DRIVE_MIN:,} minutes; are the units right?")
    tree = hierarchy.contracted(tail, head, trip, count, roads.file)
    arrays = dict(zip(Router._fields, tree, strict=False))
    if label_room(tree[0]) <= MAX_SHARED_LABELS:
        router = empty_router(*tree)
        travel(router, np.arange(count), np.roll(np.arange(count), 1))
        arrays["labels"] = router.labels
    arrays |= Edges(np.searchsorted(tail, np.arange(count + 1)), head, trip)._asdict()
    arrays |= {"xy_km": xy_km[order], "node_id": roads.node_id[order].astype(str)}
    facts = {"centre": projection, "planar": report.planar, "warnings": report.warnings()}
    facts["nodes_dropped"] = report.statistics["nodes_dropped"]
    return arrays | {"potentials": potentials.astype(np.int32)}, facts
