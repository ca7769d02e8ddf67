"""The Stable-Baselines3 view."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium import spaces
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvStepReturn

from voltarena.envs.views.batch import BatchEnv, episode_info
from voltarena.envs.views.spaces import checked_render_mode, feature_space


class RoleVecEnv(VecEnv):
    """Every unit of one role, in every world, as one of `num_envs` environments.

    So one SB3 model is one network shared by all the role's units. Observations are plain feature
    vectors for `MlpPolicy`, and `MaskablePPO` finds the masks by itself. A unit earns its owner's
    reward. The last step's infos hold SB3's `episode` summary, `seed`, `return` and `metrics`.
    """

    def __init__(self, batch: BatchEnv, render_mode: str | None = None) -> None:
        self.batch = batch
        self.render_mode = checked_render_mode(render_mode)
        (self.role,) = batch.roles.values()
        super().__init__(
            batch.num_worlds * self.role.num_units,
            feature_space(self.role.observation_size),
            spaces.Discrete(len(self.role.actions)),
        )
        self._actions = np.zeros(self.num_envs, np.int64)
        self._masks = np.ones((self.num_envs, len(self.role.actions)), np.bool_)
        self._earned = np.zeros(self.num_envs)

    def reset(self) -> np.ndarray:
        observations, _ = self.batch.reset(self._seeds[0])
        self._reset_seeds()
        self._reset_options()
        self._earned[:] = 0
        return self._rows(observations)

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = np.asarray(actions)
        if self._actions.shape != (self.num_envs,):
            raise ValueError(f"expected {self.num_envs} actions, got {self._actions.shape}")

    def step_wait(self) -> VecEnvStepReturn:
        actions = self._actions.reshape(self.batch.num_worlds, -1)
        observations, by_agent, terminated, _, info = self.batch.step(actions)
        rewards = by_agent[self.role.name][:, self.role.owner].ravel()
        self._earned += rewards
        infos = self._final_infos(info) if terminated[0] else [{} for _ in range(self.num_envs)]
        dones = np.full(self.num_envs, terminated[0])
        return self._rows(observations), rewards.astype(np.float32), dones, infos

    def action_masks(self) -> np.ndarray:
        return self._masks

    def get_images(self) -> Sequence[np.ndarray]:
        return [self.batch.render(index) for index in range(self.batch.num_worlds)]

    def close(self) -> None:
        self.batch.close()

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return [getattr(self, attr_name)] * len(list(self._get_indices(indices)))

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        setattr(self, attr_name, value)

    def env_method(
        self, method_name: str, *arguments: Any, indices: VecEnvIndices = None, **keywords: Any
    ) -> list[Any]:
        if method_name != "action_masks":
            raise AttributeError(f"single units have no method {method_name!r}")
        return list(self._masks[list(self._get_indices(indices))])

    def env_is_wrapped(self, wrapper_class: type, indices: VecEnvIndices = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]

    def _rows(self, observations: Any) -> np.ndarray:
        observed = observations[self.role.name]
        self._masks = observed["action_mask"].reshape(self.num_envs, -1)
        rows: np.ndarray = observed["observation"].reshape(self.num_envs, -1)
        return rows

    def _final_infos(self, info: dict[str, Any]) -> list[dict[str, Any]]:
        last = info["final_observation"][self.role.name]["observation"].reshape(self.num_envs, -1)
        outcomes = [episode_info(info, index) for index in range(self.batch.num_worlds)]
        earned, self._earned = self._earned, np.zeros(self.num_envs)
        return [
            {
                **outcomes[row // self.role.num_units],
                "episode": {"r": float(earned[row]), "l": self.batch.horizon},
                "terminal_observation": last[row],
                "TimeLimit.truncated": False,
            }
            for row in range(self.num_envs)
        ]
