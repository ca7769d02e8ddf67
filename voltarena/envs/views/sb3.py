"""The Stable-Baselines3 view."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium import spaces
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvStepReturn

from voltarena.envs.views.batch import BatchEnv, episode_info
from voltarena.envs.views.spaces import checked_render_mode, feature_space


class RoleVecEnv(VecEnv):
    """Every unit of one role, in every world, as one of `num_envs` environments.

    So one SB3 model is one network shared by all the role's units. Observations are plain feature
    vectors for `MlpPolicy`, and `MaskablePPO` finds the masks by itself. A unit earns its owner's
    reward, or its own credit. The last step's infos hold SB3's `episode` summary, `seed`, `return`
    and `metrics`. On a power grid, every info holds its world's `cost`.

    `evaluate_policy` takes its episodes from the last few environments, which would be units of
    one day. It first asks `env_is_wrapped(Monitor)`. From the next reset on, neighbouring
    environments are then in different worlds, and each day has one `episode`: its units' mean.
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
        self._monitor_wanted = self._monitoring = False
        #: For each environment, its index into (worlds × units).
        self._order: Any = slice(None)
        self._days_played = 0

    def reset(self) -> np.ndarray:
        self._monitoring, self._days_played = self._monitor_wanted, 0
        if self._monitoring:
            self._order = np.arange(self.num_envs).reshape(self.batch.num_worlds, -1).T.ravel()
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
        actions = np.empty_like(self._actions)
        actions[self._order] = self._actions
        observations, earned, terminated, _, info = self.batch.step(
            actions.reshape(self.batch.num_worlds, -1)
        )
        earners = slice(None) if self.batch.by_unit else self.role.owner
        rewards = self._by_env(earned[self.role.name][:, earners])
        self._earned += rewards
        infos = self._final_infos(info) if terminated[0] else [{} for _ in range(self.num_envs)]
        if self.batch.has_cost:
            costs = self._by_env(info["cost"].repeat(self.role.num_units)).tolist()
            for each, cost in zip(infos, costs, strict=True):
                each["cost"] = cost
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
        if set(self._get_indices(indices)) != set(range(self.num_envs)):
            raise ValueError(
                f"set_attr: the {self.num_envs} units share one object, so {attr_name!r} cannot "
                "be set for some of them; leave out `indices`"
            )
        setattr(self, attr_name, value)

    def env_method(
        self, method_name: str, *arguments: Any, indices: VecEnvIndices = None, **keywords: Any
    ) -> list[Any]:
        if method_name != "action_masks":
            raise AttributeError(f"single units have no method {method_name!r}")
        return list(self._masks[list(self._get_indices(indices))])

    def env_is_wrapped(self, wrapper_class: type, indices: VecEnvIndices = None) -> list[bool]:
        self._monitor_wanted |= wrapper_class is Monitor
        return [wrapper_class is Monitor for _ in self._get_indices(indices)]

    def _by_env(self, array: np.ndarray) -> np.ndarray:
        rows: np.ndarray = array.reshape(self.num_envs, *array.shape[2:])[self._order]
        return rows

    def _rows(self, observations: Any) -> np.ndarray:
        observed = observations[self.role.name]
        self._masks = self._by_env(observed["action_mask"])
        return self._by_env(observed["observation"])

    def _final_infos(self, info: dict[str, Any]) -> list[dict[str, Any]]:
        last = self._by_env(info["final_observation"][self.role.name]["observation"])
        num_worlds, units = self.batch.num_worlds, self.role.num_units
        outcomes = [episode_info(info, index) for index in range(num_worlds)]
        infos = [
            {**outcomes[world], "terminal_observation": row, "TimeLimit.truncated": False}
            for world, row in zip(np.arange(self.num_envs)[self._order] // units, last, strict=True)
        ]
        earned, self._earned, first = self._earned, np.zeros(self.num_envs), 0
        if self._monitoring:
            # The units report in turn from the last one back, as `evaluate_policy` counts them.
            earned = earned.reshape(units, num_worlds).mean(axis=0)
            first = (units - 1 - self._days_played % units) * num_worlds
            self._days_played += 1
        for row, total in enumerate(earned.tolist(), first):
            infos[row]["episode"] = {"r": total, "l": self.batch.horizon}
        return infos
