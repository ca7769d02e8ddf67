"""The node nearest to a position, found on a grid several times faster than by a k-d tree."""

from typing import NamedTuple

import numpy as np

from voltarena.kernels.compile import lean_kernel


class Grid(NamedTuple):
    west_km: float
    south_km: float
    cell_km: float
    columns: int
    rows: int
    #: The cell `column * rows + row` has `node[first[cell] : first[cell + 1]]`, which are at `xy`.
    first: np.ndarray
    node: np.ndarray
    xy: np.ndarray


def grid_of(xy_km: np.ndarray) -> Grid:
    corner, size = xy_km.min(axis=0), np.ptp(xy_km, axis=0)
    cell_km = max(np.sqrt(size.prod() / len(xy_km)), size.max() / len(xy_km), 1e-3)
    column, row = ((xy_km - corner) // cell_km).astype(np.int64).T
    columns, rows = int(column.max()) + 1, int(row.max()) + 1
    node = np.argsort(cell := column * rows + row, kind="stable")
    first = np.searchsorted(cell[node], np.arange(columns * rows + 1))
    return Grid(
        float(corner[0]), float(corner[1]), float(cell_km), columns, rows, first, node, xy_km[node]
    )


@lean_kernel
def fill_nearest(grid: Grid, points_km: np.ndarray, nearest: np.ndarray) -> None:
    """Search a square around each point, and a larger one while a nearer node could lie outside."""
    for index in range(len(points_km)):
        x, y = points_km[index, 0], points_km[index, 1]
        east, north = (x - grid.west_km) / grid.cell_km, (y - grid.south_km) / grid.cell_km
        reach, least_km2, searched = 0.6, np.inf, 0.0
        while least_km2 > (searched * grid.cell_km) ** 2 and searched < 1e12:
            low = int(min(max(north - reach, 0.0), grid.rows - 1.0))
            high = int(min(max(north + reach, 0.0), grid.rows - 1.0))
            left = int(min(max(east - reach, 0.0), grid.columns - 1.0))
            right = int(min(max(east + reach, 0.0), grid.columns - 1.0))
            for column in range(left, right + 1):
                cell = column * grid.rows
                for at in range(grid.first[cell + low], grid.first[cell + high + 1]):
                    km2 = (grid.xy[at, 0] - x) ** 2 + (grid.xy[at, 1] - y) ** 2
                    if km2 < least_km2:
                        nearest[index], least_km2 = grid.node[at], km2
            searched, reach = reach, min(2 * reach, 1.001 * np.sqrt(least_km2) / grid.cell_km)
