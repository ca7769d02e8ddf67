"""The Gymnasium views: one controller commands every unit, and earns the return."""

from collections.abc import Mapping
from itertools import accumulate
from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from voltarena.envs.views.batch import BatchEnv, Observations, cost_info, episode_info
from voltarena.envs.views.shard import Arrays
from voltarena.envs.views.spaces import (
    RENDER_METADATA,
    BatchedActions,
    UnitActions,
    checked_render_mode,
    observation_space,
)
from voltarena.envs.world import Role

FlatObservation = dict[str, np.ndarray]


class CentralVectorEnv(VectorEnv):
    """Many episodes stepped in one call. The step after their last one starts new episodes.

    Observations, masks and actions list the units role by role. The reward is the step's change
    in the return, or with `rewards="credit"` the sum of the units' credits. On the last step `info`
    holds `seed`, `return` and `metrics`, and on a power grid it always holds the step's `cost`.
    """

    metadata = {**RENDER_METADATA, "autoreset_mode": AutoresetMode.NEXT_STEP}  # noqa: RUF012

    def __init__(self, batch: BatchEnv, render_mode: str | None = None) -> None:
        self.batch = batch
        self.num_envs = batch.num_worlds
        self.render_mode = checked_render_mode(render_mode)
        roles = batch.roles.values()
        choices = [len(role.actions) for role in roles for _ in role.owner]
        size = sum(role.num_units * role.observation_size for role in roles)
        self.single_observation_space = observation_space(size, sum(choices))
        self.single_action_space = UnitActions(choices)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = BatchedActions(self.single_action_space, self.num_envs)
        self._returns = np.zeros(self.num_envs)
        self._over = False

    def reset(
        self, *, seed: Any = None, options: Any = None
    ) -> tuple[FlatObservation, dict[str, Any]]:
        asked = np.asarray((options or {}).get("reset_mask", [True] * self.num_envs))
        if asked.shape != (self.num_envs,) or asked.dtype != np.bool_ or not asked.all():
            raise ValueError(
                f"reset_mask: these {self.num_envs} episodes run in step, so it must be True for "
                'all. Environments from `make_vec(..., vectorization_mode="sync")` reset one by one'
            )
        observations, _ = self.batch.reset(seed)
        self._returns, self._over = np.zeros(self.num_envs), False
        return flattened(observations), {}

    def step(
        self, actions: Any
    ) -> tuple[FlatObservation, np.ndarray, np.ndarray, np.ndarray, dict[str, Any]]:
        if self._over:
            observed, info = self.reset()
            never = np.zeros(self.num_envs, np.bool_)
            info |= (
                {"cost": np.zeros(self.num_envs), "_cost": ~never} if self.batch.has_cost else {}
            )
            return observed, np.zeros(self.num_envs), never, never.copy(), info
        observed, rewards, terminated, truncated, info = self.advance(actions)
        # Gymnasium marks which episodes have each key in a twin key with an underscore.
        for keys in filter(None, (info.get("metrics"), info)):
            keys |= {f"_{name}": np.ones(self.num_envs, np.bool_) for name in keys}
        return observed, rewards, terminated, truncated, info

    def advance(
        self, actions: Any
    ) -> tuple[FlatObservation, np.ndarray, np.ndarray, np.ndarray, dict[str, Any]]:
        """`step`, but never starting new episodes."""
        chosen = by_role(actions, self.batch.roles, self.num_envs)
        observations, earned, terminated, truncated, info = self.batch.step(chosen)
        if self.batch.scenario.rewards == "credit":
            rewards = np.hstack(list(earned.values())).sum(axis=1)
        else:
            before, self._returns = self._returns, self.batch.returns()
            rewards = self._returns - before
        self._over = bool(terminated[0])
        return flattened(observations), rewards, terminated, truncated, info

    def render(self) -> Any:
        return tuple(map(self.batch.render, range(self.num_envs))) if self.render_mode else None

    def close_extras(self, **options: Any) -> None:
        self.batch.close()


class CentralEnv(gymnasium.Env[FlatObservation, np.ndarray]):
    """One episode of `CentralVectorEnv`. `action_masks` serves SB3's `MaskablePPO`."""

    metadata = RENDER_METADATA

    def __init__(self, batch: BatchEnv, render_mode: str | None = None) -> None:
        self.batch, self.scenario = batch, batch.scenario
        self.render_mode = render_mode
        self._vector = CentralVectorEnv(batch, render_mode)
        self.observation_space = self._vector.single_observation_space
        self.action_space = self._vector.single_action_space
        self._mask = np.ones(0, np.bool_)

    def reset(
        self, *, seed: int | None = None, options: Any = None
    ) -> tuple[FlatObservation, dict[str, Any]]:
        super().reset(seed=seed)
        observed, info = self._vector.reset(seed=seed)
        return self._only(observed), info

    def step(self, action: np.ndarray) -> tuple[FlatObservation, float, bool, bool, dict[str, Any]]:
        observed, rewards, terminated, _, info = self._vector.advance(np.asarray(action)[None])
        over = bool(terminated[0])
        outcome = cost_info(info, 0) | (episode_info(info, 0) if over else {})
        return self._only(observed), float(rewards[0]), over, False, outcome

    def action_masks(self) -> np.ndarray:
        return self._mask

    def state(self) -> np.ndarray:
        return self.batch.state()[0]

    def render(self) -> Any:
        return self.batch.render() if self.render_mode else None

    def _only(self, observed: FlatObservation) -> FlatObservation:
        self._mask = observed["action_mask"][0].astype(np.bool_)
        return {key: rows[0] for key, rows in observed.items()}


def by_role(actions: Any, roles: Mapping[str, Role[Any]], num_worlds: int) -> Arrays:
    """Each role's part of the actions, which have one row an episode."""
    actions, ends = np.asarray(actions), list(accumulate(role.num_units for role in roles.values()))
    if actions.shape != (num_worlds, ends[-1]):
        raise ValueError(f"each episode needs {ends[-1]} actions, one for each unit")
    return dict(zip(roles, np.split(actions, ends[:-1], axis=1), strict=True))


def flattened(observations: Observations) -> FlatObservation:
    """All roles' observations and masks side by side, one row an episode."""
    features, masks = (
        np.hstack(
            [observed[key].reshape(len(observed[key]), -1) for observed in observations.values()]
        )
        for key in ("observation", "action_mask")
    )
    return {"observation": features, "action_mask": masks.view(np.int8)}
