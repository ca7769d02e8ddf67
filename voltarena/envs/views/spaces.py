"""Gymnasium spaces for an agent that commands one unit or many."""

from typing import Any

import numpy as np
from gymnasium import spaces

from voltarena.errors import unknown

RENDER_METADATA = {"render_modes": ["rgb_array"], "render_fps": 4}


class UnitActions(spaces.MultiDiscrete):
    """One action for each unit. `sample` also takes the observation's flat `action_mask`."""

    def sample(self, mask: Any = None, probability: Any = None) -> Any:
        if isinstance(mask, np.ndarray):
            mask = tuple(np.split(mask.astype(np.int8), np.cumsum(self.nvec)[:-1]))
        return super().sample(mask, probability)


class BatchedActions(spaces.Box):
    """`UnitActions` for many episodes. `sample` also takes their `action_mask`, a row for each."""

    def __init__(self, single: UnitActions, count: int) -> None:
        high = np.tile(single.nvec - 1, (count, 1))
        super().__init__(np.zeros_like(high), high, dtype=high.dtype.type)
        self._nvec = single.nvec

    def sample(self, mask: Any = None, probability: Any = None) -> Any:
        if mask is None:
            return super().sample(mask, probability)
        rows = np.array([np.hstack(row) if isinstance(row, tuple) else row for row in mask], bool)
        if probability is not None or rows.shape != (self.shape[0], self._nvec.sum()):
            raise ValueError(f"give only a mask, of shape {self.shape[0], int(self._nvec.sum())}")
        draws = np.split(self.np_random.random(rows.shape) * rows, self._nvec.cumsum()[:-1], axis=1)
        return np.stack([unit.argmax(axis=1) for unit in draws], axis=1)


def feature_space(size: int) -> spaces.Box:
    return spaces.Box(-1.0, 1.0, (size,), np.float32)


def observation_space(size: int, mask_size: int) -> spaces.Dict:
    mask = spaces.Box(0, 1, (mask_size,), np.int8)
    return spaces.Dict({"observation": feature_space(size), "action_mask": mask})


def checked_render_mode(render_mode: str | None) -> str | None:
    if render_mode not in (None, "rgb_array"):
        raise unknown("render_mode", str(render_mode), ["rgb_array"])
    return render_mode
