"""An episode's scenes, thinned and packed for the page's player."""

import base64
import math
import zlib
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from voltarena.envs.episodes import Episodes
from voltarena.envs.scene import PALETTE, Scene

#: These keep a replay under about 300 kB, or twice that on roads, however large the world.
MAX_FRAMES = 1500
MAX_VEHICLE_FRAMES = 120_000
MAX_VEHICLES = 600
MAX_PLACES = 1500
#: On roads, a move from one frame to the next has up to this many pieces, within a total.
MAX_PIECES, MAX_VEHICLE_PIECES = 8, 240_000
MAX_STREETS = 30_000
#: Positions are stored as whole numbers, this many along the map's longer side.
GRID = 2000
#: The map may leave out this share of positions at each edge, so that one far trip does not
#: shrink it.
OUTLIER_SHARE = 0.002


class Frames(NamedTuple):
    #: The last scene, for its names and places: a policy may choose their kinds as it sets up.
    scene: Scene
    clocks: list[str]
    #: The return so far, at each frame.
    returns: np.ndarray
    #: (frames, activities): how many vehicles do each, the undrawn ones included.
    counts: np.ndarray
    #: (frames, drawn vehicles, 4): km east, km north, activity and charge.
    vehicles: np.ndarray


def record(instants: Iterable[Episodes]) -> tuple[Frames, Episodes]:
    """The frames of one episode that is given at each of its steps, and the finished episode."""
    clocks, returns, counts, vehicles = [], [], [], []
    for episodes in instants:
        world = episodes.world
        stride = math.ceil(world.horizon / MAX_FRAMES)
        if world.steps_done % stride and not world.finished:
            continue
        scene = world.scene(0)
        if world.steps_done == 0:
            room = MAX_VEHICLE_FRAMES // (world.horizon // stride + 1)
            drawn = _evenly_spaced(len(scene.activity), min(room, MAX_VEHICLES))
        clocks.append(scene.clock)
        returns.append(world.returns()[0])
        counts.append(np.bincount(scene.activity, minlength=len(scene.activity_names)))
        vehicles.append(np.column_stack([scene.vehicle_km, scene.activity, scene.charge])[drawn])
    return Frames(scene, clocks, np.array(returns), np.array(counts), np.array(vehicles)), episodes


def packed(recordings: Sequence[Frames]) -> dict[str, Any]:
    """Several policies' frames of one episode, as the JSON that `assets/replay.js` plays."""
    low, high = _view(recordings)
    km_per_unit = (high - low).max() / GRID
    size = np.rint((high - low) / km_per_unit)

    def on_grid(km: np.ndarray) -> np.ndarray:
        return np.clip(np.rint((km - low) / km_per_unit), 0, size)

    roads, shown = recordings[0].scene.roads, max(recordings[0].vehicles[..., 0].size, 1)
    pieces = int(np.clip(MAX_VEHICLE_PIECES // shown, 1, MAX_PIECES)) if roads else 1
    street_km = roads.street_km if roads else np.zeros((0, 2, 2))
    street_km = street_km[((low <= street_km) & (street_km <= high)).all(axis=(1, 2))]
    # Of too many streets the longest are drawn.
    longest = np.argsort(-np.linalg.norm(np.diff(street_km, axis=1)[:, 0], axis=1))[:MAX_STREETS]
    tracks = []
    for frames in recordings:
        scene, (*_, activity, charge) = frames.scene, frames.vehicles.T
        east, north = on_grid(_along_streets(frames, pieces)).T
        in_view = ((low <= scene.place_km) & (scene.place_km <= high)).all(axis=1)
        places = []
        for kind in range(len(scene.place_names)):
            km = scene.place_km[in_view & (scene.place_kind == kind)]
            places.append(on_grid(km[_evenly_spaced(len(km), MAX_PLACES)]).astype(int).tolist())
        tracks.append(
            {
                "places": places,
                "returns": frames.returns.round(2).tolist(),
                "counts": frames.counts.tolist(),
                "drawn": frames.vehicles.shape[1],
                "positions": _deflated(np.array([east, north])),
                "states": _deflated(np.array([activity, 50 * charge.clip(0, 1)])),
            }
        )
    scene = recordings[0].scene
    return {
        "clocks": recordings[0].clocks,
        "placeNames": scene.place_names,
        "activityNames": scene.activity_names,
        "colours": [PALETTE[index % len(PALETTE)] for index in range(len(scene.activity_names))],
        "size": size.tolist(),
        "kmPerUnit": km_per_unit,
        "pieces": pieces,
        "streets": _deflated(on_grid(street_km[np.sort(longest)]).reshape(-1, 4).T),
        "tracks": tracks,
    }


def _along_streets(frames: Frames, pieces: int) -> np.ndarray:
    """(frames and the pieces between them, vehicles, 2): on roads, by the fastest path."""
    xy_km, roads = frames.vehicles[..., :2], frames.scene.roads
    if not roads or pieces == 1:
        return xy_km
    nodes = roads.nearest(xy_km)
    between = roads.along(nodes[:-1].ravel(), nodes[1:].ravel(), np.arange(pieces) / pieces)
    between = between.reshape(len(xy_km) - 1, -1, pieces, 2)
    stays = (nodes[:-1] == nodes[1:])[..., None] | (np.arange(pieces) == 0)
    between = np.where(stays[..., None], xy_km[:-1, :, None], between)
    return np.concatenate([*between.swapaxes(1, 2), xy_km[-1:]])


def _evenly_spaced(count: int, most: int) -> np.ndarray:
    """Up to `most` of `count` indices, evenly spaced."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)


def _view(recordings: Sequence[Frames]) -> tuple[np.ndarray, np.ndarray]:
    """The map's corners: where the vehicles are, and all the places too if that costs little."""
    driven = np.concatenate([frames.vehicles[..., :2].reshape(-1, 2) for frames in recordings])
    everything = np.concatenate([driven, *(frames.scene.place_km for frames in recordings)])
    if not len(everything):
        return np.zeros(2), np.ones(2)
    sample = driven if len(driven) else everything
    usual = np.quantile(sample, [OUTLIER_SHARE, 1 - OUTLIER_SHARE], axis=0)
    for points in (everything, driven, usual):
        if np.ptp(points, axis=0).max() <= 1.4 * np.ptp(usual, axis=0).max():
            break
    margin = 0.01 * np.ptp(points, axis=0).max() or 0.5
    return points.min(axis=0) - margin, points.max(axis=0) + margin


def _deflated(values: np.ndarray) -> str:
    """Changes from frame to frame, which are mostly zero and so compress well."""
    changes = np.diff(np.rint(values).astype(int), prepend=0).astype("<i2")
    return base64.b64encode(zlib.compress(changes.tobytes())).decode()
