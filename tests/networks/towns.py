"""Small synthetic street networks with one-way streets, and their fastest paths by SciPy."""

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from voltarena.envs.dial_a_ride.parts.region import LUXEMBOURG


def write_town(folder, seed=0, side=7, block_km=2.0):
    """A jittered grid. A one-way ring through all nodes keeps them connected."""
    rng, count = np.random.default_rng(seed), side * side
    grid = np.arange(count).reshape(side, side)
    xy_km = block_km * (np.column_stack(np.divmod(grid.ravel(), side)) - side // 2)
    xy_km += rng.uniform(-0.3, 0.3, (count, 2)) * block_km
    ring = np.concatenate([row[:: 1 - 2 * (n % 2)] for n, row in enumerate(grid)])
    pairs = [np.column_stack([at[:, :-1].ravel(), at[:, 1:].ravel()]) for at in (grid, grid.T)]
    pairs = np.concatenate([*pairs, *(at[:, ::-1] for at in pairs)])
    pairs = np.r_[pairs[rng.random(len(pairs)) < 0.6], np.column_stack([ring, np.roll(ring, -1)])]
    tail, head = np.unique(pairs, axis=0).T
    metres = (
        1000 * np.linalg.norm(xy_km[tail] - xy_km[head], axis=1) * rng.uniform(1, 1.3, len(tail))
    )
    seconds = 3.6 * metres / rng.uniform(20, 90, len(tail))
    folder.mkdir(exist_ok=True)
    latitude, longitude = LUXEMBOURG.to_lat_lon(xy_km).T
    nodes = {"id": grid.ravel(), "latitude": latitude, "longitude": longitude}
    edges = {"from": tail, "to": head, "length_m": metres.round(2), "time_s": seconds.round(3)}
    pd.DataFrame(nodes).to_csv(folder / "nodes.csv", index=False)
    pd.DataFrame(edges).to_csv(folder / "edges.csv", index=False)
    return str(folder)


def fastest(roads):
    """(nodes, nodes) minutes and km between a `RoadMap`'s nodes, from its file alone."""
    edges, count = pd.read_csv(f"{roads.file}/edges.csv"), len(roads.xy_km)
    ends, ids = (edges["from"], edges["to"]), roads.record.node_id.astype(int)
    minutes, before = dijkstra(csr_array((edges["time_s"] / 60, ends)), return_predecessors=True)
    edge_km, km = csr_array((edges["length_m"] / 1000, ends)).toarray(), np.zeros((count, count))
    for start in range(count):
        for end in np.argsort(minutes[start])[1:]:
            km[start, end] = km[start, before[start, end]] + edge_km[before[start, end], end]
    return minutes[np.ix_(ids, ids)], km[np.ix_(ids, ids)]
