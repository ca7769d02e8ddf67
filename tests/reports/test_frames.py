import base64
import json
import zlib
from types import SimpleNamespace

import numpy as np
import pytest

from voltarena.envs.scene import Scene
from voltarena.reports.frames import GRID, packed, record

PLACE_KM = np.array([[0.0, 0.0], [10.0, 5.0], [300.0, 0.0]])


def wandering(vehicles, horizon):
    """A stand-in for an episode, in which every vehicle jumps anywhere at every step."""
    rng = np.random.default_rng(0)
    for step in range(horizon + 1):
        km, activity = rng.random((vehicles, 2)) * (10, 5), rng.integers(2, size=vehicles)
        charge = rng.random(vehicles)
        scene = Scene(str(step), PLACE_KM, np.zeros(3, int), ("bay",), km, activity, "ab", charge)
        facts = {"horizon": horizon, "steps_done": step, "finished": step == horizon}
        world = SimpleNamespace(scene=lambda _, at=scene: at, returns=lambda at=step: [at], **facts)
        yield SimpleNamespace(world=world)


def test_packed_vehicles_are_where_the_scenes_put_them():
    frames, _ = record(wandering(5, 20))
    data = packed([frames])
    (track,) = data["tracks"]
    parts = (zlib.decompress(base64.b64decode(track[key])) for key in ("positions", "states"))
    changes = np.frombuffer(b"".join(parts), "<i2")
    east, north, activity, charge = changes.reshape(4, 5, 21).cumsum(axis=2).transpose(0, 2, 1)
    km = np.stack([east, north], axis=2) * data["kmPerUnit"]
    truth = frames.vehicles
    assert km - km[0, 0] == pytest.approx(truth[..., :2] - truth[0, 0, :2], abs=11 / GRID)
    assert (activity == truth[..., 2]).all()
    assert charge / 50 == pytest.approx(truth[..., 3], abs=0.01)


def test_a_far_off_place_does_not_shrink_the_map():
    data = packed([record(wandering(50, 20))[0]])
    assert data["kmPerUnit"] * GRID < 11 and len(data["tracks"][0]["places"][0]) == 2


def test_a_huge_episode_is_thinned_but_counted_in_full():
    frames, _ = record(wandering(1000, 3001))
    assert (frames.clocks[0], frames.clocks[-1], frames.returns[-1]) == ("0", "3001", 3001)
    assert (frames.counts.sum(axis=1) == 1000).all()
    assert len(json.dumps(packed([frames]))) < 1_000_000
