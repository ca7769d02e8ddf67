"""A feeder's single-line diagram, coloured by voltage."""

from typing import TYPE_CHECKING, Any

import numpy as np

from voltarena.data.records import Feeder

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.cm import ScalarMappable

OUTSIDE_COLOUR = "#d7191c"


def layout(parent: np.ndarray) -> np.ndarray:
    """(buses, 2) each bus's depth, and minus its row. The longest path onwards keeps to its row."""
    count = len(parent)
    depth, onwards, heir = np.zeros(count, int), np.zeros(count, int), np.full(count, -1)
    for bus in range(count - 1, 0, -1):
        if onwards[bus] + 1 >= onwards[parent[bus]]:
            onwards[parent[bus]], heir[parent[bus]] = onwards[bus] + 1, bus
    for bus in range(1, count):
        depth[bus] = depth[parent[bus]] + 1
    # Laterals that branch off late come first, so that no line crosses another.
    laterals: list[list[int]] = [[] for _ in range(count)]
    for bus in range(1, count):
        laterals[parent[bus]] += [bus] * bool(heir[parent[bus]] != bus)
    row, waiting = np.zeros(count, int), [0]
    for number in range(int(np.sum(heir < 0))):
        bus = waiting.pop()
        while bus >= 0:
            row[bus] = number
            waiting += laterals[bus]
            bus = heir[bus]
    return np.column_stack([depth, -row])


def voltage_scale(low_pu: float, high_pu: float) -> "ScalarMappable":
    """Anything outside these voltages is red."""
    from matplotlib import colormaps
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import Normalize

    colours = colormaps["viridis_r"].with_extremes(under=OUTSIDE_COLOUR, over=OUTSIDE_COLOUR)
    return ScalarMappable(Normalize(low_pu, high_pu), colours)


def draw_feeder(
    axes: "Axes", feeder: Feeder, voltage_pu: np.ndarray, scale: "ScalarMappable", size: float
) -> np.ndarray:
    """A bus is `size` points wide, or less on a large feeder. Returns the `layout`."""
    from matplotlib.collections import LineCollection

    xy, colours = layout(feeder.parent), scale.to_rgba(voltage_pu)
    size *= min(1, max(20 / np.ptp(xy, axis=0).max(), 0.2))
    near, far = xy[feeder.parent[1:]], xy[1:]
    paths: Any = np.stack([near, np.column_stack([near[:, 0], far[:, 1]]), far], axis=1)
    axes.add_collection(LineCollection(paths, colors=colours[1:], linewidths=size / 3))
    axes.scatter(xy[1:, 0], xy[1:, 1], size**2, colours[1:], linewidths=0, zorder=2)
    axes.scatter(0, 0, (1.5 * size) ** 2, colours[:1], marker="s", linewidths=0, zorder=2)
    axes.margins(0.05, 0.15)
    axes.set_axis_off()
    return xy
