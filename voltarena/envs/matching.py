"""The assignment of greatest gain on a sparse graph, by shortest augmenting paths."""

from typing import NamedTuple

import numpy as np

from voltarena.envs.compile import kernel, lean_kernel


class Edges(NamedTuple):
    """The columns that each row may take. Every row needs one that no other may take."""

    #: (rows + 1,) where each row's edges start.
    first: np.ndarray
    #: (edges,)
    column: np.ndarray
    gain: np.ndarray


class _Columns(NamedTuple):
    """(columns,) arrays."""

    #: The dual price, and the distance from the row that is being added.
    price: np.ndarray
    distance: np.ndarray
    #: The row that holds it, or -1; and the row and edge by which the search reached it.
    owner: np.ndarray
    via_row: np.ndarray
    via_edge: np.ndarray
    #: The columns that the search has reached, with those that it has settled first.
    reached: np.ndarray


@kernel
def best_matching(edges: Edges, columns: int, prune: bool) -> tuple[np.ndarray, np.ndarray]:
    """(rows,) each row's edge, with no column taken twice, and (columns,) the least dual prices.

    A row's gain less its column's price is what that row adds to the total. With `prune`
    the search is several times shorter, and ends on another of equally good matchings.
    """
    chosen, work = np.full(len(edges.first) - 1, -1), np.full((4, columns), -1)
    price, distance = np.zeros(columns), np.full(columns, np.inf)
    _match(edges, _Columns(price, distance, work[0], work[1], work[2], work[3]), chosen, prune)
    return chosen, price


@lean_kernel
def _match(edges: Edges, columns: _Columns, chosen: np.ndarray, prune: bool) -> None:
    price, distance, owner, via_row, via_edge, reached = columns
    for new_row in range(len(chosen)):
        # Dijkstra's search on reduced costs, until it settles a column that nobody holds.
        row, offset, count, settled, end, length = new_row, 0.0, 0, 0, 0, -np.inf
        bound = np.inf  # the distance of the nearest such column so far
        while row >= 0:
            for edge in range(edges.first[row], edges.first[row + 1]):
                column = edges.column[edge]
                # Rounding must not reopen a settled column.
                far = max(offset + price[column] - edges.gain[edge], length)
                if far >= bound:
                    continue
                if distance[column] == np.inf:
                    reached[count], count = column, count + 1
                if far < distance[column]:
                    distance[column], via_row[column], via_edge[column] = far, row, edge
                    bound = far if prune and owner[column] < 0 else bound
            nearest = settled
            for index in range(settled + 1, count):
                if distance[reached[index]] < distance[reached[nearest]]:
                    nearest = index
            end = reached[nearest]
            reached[nearest], reached[settled] = reached[settled], end
            row, length, settled = owner[end], distance[end], settled + 1
            if row >= 0:
                offset = length - price[end] + edges.gain[chosen[row]]
        for column in reached[:count]:
            price[column] += max(length - distance[column], 0.0)
            distance[column] = np.inf
        while row != new_row:
            row = owner[end] = via_row[end]
            given_up, chosen[row] = chosen[row], via_edge[end]
            end = edges.column[max(given_up, 0)]
