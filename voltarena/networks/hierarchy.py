"""Contracts a road graph into the tree and the arcs that a `Router` works on."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import depth_first_order, dijkstra

from voltarena.errors import InputError
from voltarena.kernels.compile import lean_kernel
from voltarena.networks.routing import ARC, LENGTH_BITS, NO_TRIP, NODE, POTENTIALS

#: A grid of 450 × 450 streets, which is the hardest kind of road network, needs 6 million.
MAX_ARCS = 20_000_000
MAX_DEPTH = 5_000


def contraction_order(tail: np.ndarray, head: np.ndarray, xy_km: np.ndarray) -> np.ndarray:
    """The nodes by nested dissection: those that separate the rest come last."""
    from routingkit_cch import compute_order_inertial

    count = len(xy_km)
    if len(tail) > count**2 / 4:  # a matrix, which nothing separates
        return np.arange(count)
    pairs = np.unique(np.minimum(tail, head) * count + np.maximum(tail, head))
    low, high = np.divmod(pairs[pairs // count != pairs % count], count)
    return np.array(compute_order_inertial(count, low.tolist(), high.tolist(), *xy_km.T.tolist()))


def contracted(
    tail: np.ndarray, head: np.ndarray, trip: np.ndarray, count: int, origin: str
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A `Router`'s first three fields, for distinct edges between nodes in contraction order."""
    low, high = np.minimum(tail, head), np.maximum(tail, head)
    below = csr_array((np.ones(len(low)), (high, low)), shape=(count, count))
    first, lower = below.indptr.astype(np.int64), below.indices.astype(np.int64)
    nodes, scratch = np.zeros(count, NODE), np.zeros(count, np.int64)
    _find_parents(first, lower, nodes, scratch)
    # The first pass only counts each node's arcs.
    _list_arcs(first, lower, nodes, scratch, np.zeros(0, ARC))
    sizes = nodes["end_arc"].astype(np.int64)
    if nodes["depth"].max() > MAX_DEPTH or sizes.sum() > MAX_ARCS:
        raise InputError(f"{origin}: too tangled for a road network: its edges join far-off nodes")
    nodes["first_arc"] = nodes["end_arc"] = np.cumsum(sizes) - sizes
    arcs = np.zeros(sizes.sum(), ARC)
    _list_arcs(first, lower, nodes, scratch, arcs)
    arcs["up"] = arcs["down"] = NO_TRIP
    keys = np.repeat(np.arange(count), sizes) * count + arcs["head"]
    arc = np.searchsorted(keys, low * count + high)
    for way, chosen in (("up", tail < head), ("down", tail > head)):
        arcs[way][arc[chosen]] = trip[chosen]
    _add_shortcuts(nodes, arcs)
    tree = csr_array(
        (np.ones(count - 1), (nodes["parent"][:-1], np.arange(count - 1))), (count, count)
    )
    visited = depth_first_order(tree, count - 1, return_predecessors=False)
    nodes["visit"][visited] = np.arange(count)
    return nodes, arcs, _least_depths(nodes["depth"][visited])


@lean_kernel
def _find_parents(first: np.ndarray, lower: np.ndarray, nodes: np.ndarray, top: np.ndarray) -> None:
    """Liu's algorithm for the elimination tree. `top` shortens the way up to a subtree's root."""
    for node in range(len(nodes)):
        nodes[node].parent, top[node] = -1, -1
        for index in range(first[node], first[node + 1]):
            other = lower[index]
            while other != node:
                above, top[other] = top[other], node
                if above < 0:
                    nodes[other].parent = above = node
                other = above
    for node in range(len(nodes) - 2, -1, -1):
        nodes[node].depth = nodes[nodes[node].parent].depth + 1


@lean_kernel
def _list_arcs(
    first: np.ndarray, lower: np.ndarray, nodes: np.ndarray, seen: np.ndarray, arcs: np.ndarray
) -> None:
    """A node has an arc from all that lie on the tree's paths up from its lower neighbours."""
    total = 0
    for node in range(len(nodes)):
        seen[node] = node
        for index in range(first[node], first[node + 1]):
            other = lower[index]
            while seen[other] != node and total <= MAX_ARCS:
                if len(arcs):
                    arc = arcs[nodes[other].end_arc]
                    arc.head, arc.depth = node, nodes[node].depth
                nodes[other].end_arc += 1
                seen[other], other, total = node, nodes[other].parent, total + 1


@lean_kernel
def _add_shortcuts(nodes: np.ndarray, arcs: np.ndarray) -> None:
    """Shorten the arc between each two of a node's higher neighbours by the way through it."""
    for node in nodes:
        for near in range(node.first_arc, node.end_arc):
            to_near, from_near = arcs[near].up, arcs[near].down
            across = np.uint64(nodes[arcs[near].head].first_arc)
            for index in range(np.uint64(near + 1), np.uint64(node.end_arc)):
                far = arcs[index]
                while arcs[across].head != far.head:
                    across += np.uint64(1)
                arcs[across].up = min(arcs[across].up, from_near + far.up)
                arcs[across].down = min(arcs[across].down, far.down + to_near)


def _least_depths(depth: np.ndarray) -> np.ndarray:
    rows = [depth]
    while (reach := 1 << len(rows) - 1) * 2 <= len(depth):
        rows.append(np.minimum(rows[-1], np.roll(rows[-1], -reach)))
    level = np.frexp(np.maximum(np.arange(len(depth)), 1))[1] - 1
    return np.array([*rows, level], np.int16)


def potentials(tail: np.ndarray, head: np.ndarray, trip: np.ndarray, count: int) -> np.ndarray:
    """(nodes, `POTENTIALS`) milliseconds. No drive takes less than any of them falls along it.

    They are the times to a few far-flung nodes, and minus the times from those. See Goldberg and
    Harrelson, *Computing the shortest path: A* search meets graph theory*.
    """
    graph = csr_array(((trip >> LENGTH_BITS).astype(float), (tail, head)), shape=(count, count))
    reverse, columns = graph.T.tocsr(), []
    remoteness = dijkstra(graph, indices=count - 1)
    for number in range(POTENTIALS // 2):
        landmark = remoteness.argmax()
        columns += [dijkstra(reverse, indices=landmark), -dijkstra(graph, indices=landmark)]
        remoteness = np.minimum(remoteness if number else np.inf, columns[-2] - columns[-1])
    return np.column_stack(columns)
