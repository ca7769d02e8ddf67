"""A scenario as a task of BenchMARL."""

from collections.abc import Callable
from functools import partial
from typing import Any

from benchmarl.environments.common import TaskClass
from torchrl.data import Composite

from voltarena.api.environments import torchrl_env


class VoltarenaTask(TaskClass):
    """Its `config` holds the arguments of `torchrl_env`."""

    def get_env_fun(
        self, num_envs: int, continuous_actions: bool, seed: int | None, device: Any
    ) -> Callable[[], Any]:
        return partial(self._make_env, num_envs, seed, device)

    def _make_env(self, num_envs: int, seed: int | None, device: Any) -> Any:
        env = torchrl_env(num_worlds=num_envs, device=device, **self.config)
        env.set_seed(seed)
        return env

    def supports_continuous_actions(self) -> bool:
        return False

    def supports_discrete_actions(self) -> bool:
        return True

    def has_render(self, env: Any) -> bool:
        return False

    def max_steps(self, env: Any) -> int:
        return int(env.batch.horizon)

    def group_map(self, env: Any) -> dict[str, list[str]]:
        return dict(env.group_map)

    def observation_spec(self, env: Any) -> Composite:
        return _selected(env, *((group, "observation") for group in env.group_map))

    def action_mask_spec(self, env: Any) -> Composite:
        return _selected(env, *((group, "action_mask") for group in env.group_map))

    def state_spec(self, env: Any) -> Composite:
        return _selected(env, "state")

    def info_spec(self, env: Any) -> None:
        return None

    def action_spec(self, env: Any) -> Composite:
        return env.full_action_spec[0]

    @staticmethod
    def log_info(batch: Any) -> dict[str, float]:
        """The mean return and metrics of the episodes that ended."""
        ended = batch["next", "info"][batch["next", "done"].squeeze(-1)]
        means = {f"collection/episode/{name}": each.mean().item() for name, each in ended.items()}
        return means if len(ended) else {}

    @staticmethod
    def env_name() -> str:
        return "voltarena"


def _selected(env: Any, *keys: Any) -> Composite:
    whole, selected = env.observation_spec[0], Composite()
    for key in keys:
        if isinstance(key, tuple):
            selected[key[0]] = Composite(shape=whole[key[0]].shape)
        selected[key] = whole[key].clone()
    return selected
