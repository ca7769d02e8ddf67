"""Time and distance along the fastest path between any two nodes, in tens of nanoseconds.

A node's *labels* hold its trips to and from each of its ancestors in the elimination tree of a
contraction hierarchy. The fastest path between two nodes passes a common ancestor, so it is the
least sum over the start of two labels. See Dibbelt, Strasser and Wagner, *Customizable contraction
hierarchies*, and Ouyang et al., *When hierarchy meets 2-hop-labeling*.

A *trip* is one whole number, with milliseconds in its high half and centimetres in its low one.
Sums of trips are exact, and the least is the fastest, and of equally fast ones the shortest.
"""

from typing import Any, NamedTuple

import numpy as np

from voltarena.kernels.compile import inline_kernel, kernel, lean_kernel, merged_kernel

LENGTH_BITS = 32
NO_TRIP = 1 << 61
MS_PER_MIN, CM_PER_KM = 60_000, 100_000
OUTWARD, INWARD = 0, 1
#: How many `hierarchy.potentials` a node has: two for each landmark.
POTENTIALS = 16

#: Nodes are numbered in their order of contraction, so a parent comes after its children.
#: `visit` numbers them depth first. A node's arcs lead to ancestors, and are in order of those.
NODE = np.dtype([(name, "i4") for name in ("parent", "depth", "visit", "first_arc", "end_arc")])
ARC = np.dtype([("up", "i8"), ("down", "i8"), ("head", "i4"), ("depth", "i4")])


class Router(NamedTuple):
    nodes: np.ndarray
    arcs: np.ndarray
    #: (levels + 1, nodes): the least depth among 2**level visits from each on. The last row has
    #: the level for each number of visits.
    least_depth: np.ndarray
    #: Where its free room begins; where each node's two labels begin, or 0; then the labels.
    #: A label is made when it is first needed.
    labels: np.ndarray

    def __reduce__(self) -> tuple[Any, ...]:
        return empty_router, tuple(map(np.asarray, self[:3]))


def empty_router(nodes: np.ndarray, arcs: np.ndarray, least_depth: np.ndarray) -> Router:
    """One with no label yet. Its room for them takes memory only as it is used."""
    labels = np.zeros(label_room(nodes), np.int64)
    labels[0] = 1 + 2 * len(nodes)
    return Router(nodes, arcs, least_depth, labels)


def label_room(nodes: np.ndarray) -> int:
    return 1 + 2 * (2 * len(nodes) + int(nodes["depth"].sum(dtype=np.int64)))


def as_trips(seconds: np.ndarray, metres: np.ndarray) -> np.ndarray:
    """No edge is free, so that a path always gets nearer to its end."""
    milliseconds = np.maximum(np.rint(1000 * seconds), 1).astype(np.int64)
    return (milliseconds << LENGTH_BITS) + np.rint(100 * metres).astype(np.int64)


@inline_kernel
def minutes_of(trip: Any) -> Any:
    return (trip >> LENGTH_BITS) * (1 / MS_PER_MIN)


@inline_kernel
def km_of(trip: Any) -> Any:
    return (trip & ((1 << LENGTH_BITS) - 1)) * (1 / CM_PER_KM)


@lean_kernel
def _make_label(
    nodes: np.ndarray, arcs: np.ndarray, labels: np.ndarray, node: int, way: int
) -> None:
    start, depth = labels[0], nodes[node].depth
    for place in range(start, start + depth):
        labels[place] = NO_TRIP
    labels[0], labels[1 + 2 * node + way] = start + depth + 1, start
    while node >= 0:
        so_far = labels[start + nodes[node].depth]
        if so_far < NO_TRIP:
            for index in range(nodes[node].first_arc, nodes[node].end_arc):
                arc = arcs[np.uint64(index)]
                slot = np.uint64(start + arc.depth)
                labels[slot] = min(labels[slot], so_far + (arc.down if way else arc.up))
        node = nodes[node].parent


@merged_kernel
def trip_between(router: Router, origin: int, destination: int) -> int:
    if origin == destination:
        return 0
    nodes, labels = router.nodes, router.labels
    if not labels[1 + 2 * origin]:
        _make_label(nodes, router.arcs, labels, origin, OUTWARD)
    if not labels[2 + 2 * destination]:
        _make_label(nodes, router.arcs, labels, destination, INWARD)
    visits = nodes[origin].visit, nodes[destination].visit
    starts = labels[1 + 2 * origin], labels[2 + 2 * destination]
    return _least_sum(labels, router.least_depth, visits, starts)


@lean_kernel
def _least_sum(
    labels: np.ndarray, depths: np.ndarray, visits: tuple[int, int], starts: tuple[int, int]
) -> int:
    # The shallowest node that is visited after the one and up to the other is a child of their
    # last common ancestor.
    first, end = min(visits[0], visits[1]) + 1, max(visits[0], visits[1]) + 1
    level = depths[len(depths) - 1, end - first]
    common = min(depths[level, first], depths[level, end - (1 << level)])
    outward, inward, least = np.uint64(starts[0]), np.uint64(starts[1]), NO_TRIP
    for ancestor in range(np.uint64(common)):
        least = min(least, labels[outward + ancestor] + labels[inward + ancestor])
    return least


@kernel
def trips_between(router: Router, origins: np.ndarray, destinations: np.ndarray) -> np.ndarray:
    trips = np.empty(len(origins), np.int64)
    for index in range(len(trips)):
        trips[index] = trip_between(router, origins[index], destinations[index])
    return trips


class Edges(NamedTuple):
    """Node `n` has the edges `range(first[n], first[n + 1])`."""

    first: np.ndarray
    head: np.ndarray
    trip: np.ndarray


@lean_kernel
def fill_points_along(
    router: Router,
    edges: Edges,
    xy: np.ndarray,
    ends: np.ndarray,
    shares: np.ndarray,
    points: np.ndarray,
) -> None:
    """(paths, n, 2) `points`: where each path of `ends` is after rising `shares` of its time."""
    for path in range(len(ends)):
        node, destination = ends[path, 0], ends[path, 1]
        whole = left = trip_between(router, node, destination)
        for index in range(shares.shape[1]):
            following, part, due = node, 0.0, (1 - shares[path, index]) * whole
            while left:
                edge = edges.first[node]
                while (
                    edges.trip[edge] + trip_between(router, edges.head[edge], destination) != left
                ):
                    edge += 1
                following, part = edges.head[edge], (left - due) / edges.trip[edge]
                if part < 1:
                    break
                node, left, part = following, left - edges.trip[edge], 0.0
            for axis in range(2):
                points[path, index, axis] = (1 - part) * xy[node, axis] + part * xy[following, axis]
