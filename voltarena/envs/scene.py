"""One instant of any world as points on a map, and its drawing."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

if TYPE_CHECKING:
    from voltarena.networks.roads import RoadMap

#: Colours that colour-blind readers can tell apart (Okabe and Ito), grey first for "idle".
PALETTE = ("#8c8c8c", "#0072b2", "#009e73", "#e69f00", "#d55e00", "#cc79a7", "#56b4e9", "#222222")


class Scene(NamedTuple):
    """One instant of one episode, as points on a map."""

    #: The time, as text.
    clock: str
    #: (places, 2) km east and north of stations, depots and the like. Fixed for the episode.
    place_km: np.ndarray
    #: (places,) each one's index in `place_names`.
    place_kind: np.ndarray
    #: The kinds of place, for the legend.
    place_names: tuple[str, ...]
    #: (vehicles, 2) km east and north.
    vehicle_km: np.ndarray
    #: (vehicles,) each one's index in `activity_names`.
    activity: np.ndarray
    #: The activities, for the legend.
    activity_names: tuple[str, ...]
    #: (vehicles,) state of charge, from 0 to 1.
    charge: np.ndarray
    #: The streets to draw, and to move vehicles along. Positions are then on its map.
    roads: "RoadMap | None" = None


def draw_streets(axes: Any, street_km: np.ndarray, colour: str = "#d9dde3") -> None:
    """Behind all else, and without moving the view. `street_km` is (streets, 2, 2)."""
    from matplotlib.collections import LineCollection

    # One line with gaps is drawn many times faster than many lines.
    line = np.pad(street_km, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan).reshape(-1, 2)
    pieces = np.array_split(line, np.arange(30_000, len(line), 30_000))
    lines = LineCollection(pieces, colors=colour, linewidths=0.6, zorder=0.6, rasterized=True)
    axes.add_collection(lines, autolim=False)


def draw(scene: Scene) -> np.ndarray:
    """The scene as a (600, 800, 3) RGB image. A fuller battery is a larger dot."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 6), dpi=100)
    axes = figure.add_axes((0.08, 0.08, 0.66, 0.85))
    if scene.roads:
        draw_streets(axes, scene.roads.street_km)
    for kind, name in enumerate(scene.place_names):
        x, y = scene.place_km[scene.place_kind == kind].T
        size = 60 if len(x) < 50 else 10
        marker = "s^Dv"[kind % 4]
        axes.scatter(x, y, size, "none", marker=marker, edgecolors="#9aa5b1", label=name)
    for activity, name in enumerate(scene.activity_names):
        chosen = scene.activity == activity
        x, y = scene.vehicle_km[chosen].T
        colour = PALETTE[activity % len(PALETTE)]
        axes.scatter(x, y, 12 + 60 * scene.charge[chosen], colour, linewidths=0)
        axes.scatter([], [], 40, colour, label=name)
    axes.set(title=scene.clock, xlabel="km east", ylabel="km north")
    axes.set_aspect("equal", adjustable="datalim")
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=9)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.asarray(canvas.buffer_rgba())[..., :3].copy()
