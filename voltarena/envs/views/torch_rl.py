"""The TorchRL view."""

from typing import Any

import numpy as np
import torch
from tensordict import TensorDict, TensorDictBase
from torchrl.data import Bounded, Categorical, Composite, Unbounded
from torchrl.envs import EnvBase

from voltarena.envs.views.batch import BatchEnv, Observations


class TorchRLEnv(EnvBase):
    """Many episodes as one batched environment, with a group of units for each role.

    A group holds `observation`, `action_mask`, `action` and `reward`. Beside the groups are
    `state`, and `info` with the episode's `return` and metrics, which are 0 until its last step.
    On a power grid, `info` also holds each step's `cost`.
    """

    def __init__(self, batch: BatchEnv, device: Any = None) -> None:
        worlds = batch.num_worlds
        super().__init__(device=device, batch_size=torch.Size([worlds]))
        self.batch, self._seed = batch, None
        #: Each role's agents, which are its units.
        self.group_map = {
            name: [f"{name}_{n}" for n in range(role.num_units)]
            for name, role in batch.roles.items()
        }
        observed, actions, rewards = (Composite(shape=(worlds,)) for _ in range(3))
        for name, role in batch.roles.items():
            shape, count = (worlds, role.num_units), len(role.actions)
            observed[name] = Composite(
                observation=Bounded(-1, 1, (*shape, role.observation_size)),
                action_mask=Categorical(2, (*shape, count), dtype=torch.bool),
                shape=shape,
            )
            actions[name] = Composite(action=Categorical(count, shape), shape=shape)
            rewards[name] = Composite(reward=Unbounded((*shape, 1)), shape=shape)
        observed["state"] = Bounded(-1, 1, (worlds, batch.state_size()))
        self._outcome = ["return", *batch.metric_names(), *["cost"] * batch.has_cost]
        observed["info"] = Composite(
            {name: Unbounded((worlds, 1)) for name in self._outcome}, shape=(worlds,)
        )
        flag = Categorical(2, (worlds, 1), dtype=torch.bool)
        self.observation_spec, self.action_spec, self.reward_spec = observed, actions, rewards
        self.done_spec = Composite(done=flag, terminated=flag.clone(), shape=(worlds,))

    def _set_seed(self, seed: Any) -> None:
        self._seed = seed

    def _reset(self, tensordict: TensorDictBase | None = None, **options: Any) -> TensorDictBase:
        asked = None if tensordict is None else tensordict.get("_reset", None)
        if asked is not None and not asked.all():
            raise ValueError("_reset: these episodes run in step, so it must be True for all")
        observations, _ = self.batch.reset(options.get("seed", self._seed))
        self._seed = None
        return self._output(observations, np.zeros(self.batch.num_worlds, np.bool_), {})

    def _step(self, tensordict: TensorDictBase) -> TensorDictBase:
        actions = {name: tensordict[name, "action"].cpu().numpy() for name in self.batch.roles}
        observations, rewards, terminated, _, info = self.batch.step(actions)
        output = self._output(observations, terminated, info)
        for name, earned in rewards.items():
            output[name, "reward"] = torch.from_numpy(earned.astype(np.float32)[..., None])
        return output

    def _output(self, observations: Observations, over: np.ndarray, info: Any) -> TensorDictBase:
        outcome = np.zeros((len(self._outcome), len(over), 1), np.float32)
        if "return" in info:
            outcome[: 1 + len(info["metrics"]), :, 0] = [info["return"], *info["metrics"].values()]
        if "cost" in info:
            outcome[-1, :, 0] = info["cost"]
        output = groups_of(observations).to(self.device)
        output["info"] = dict(zip(self._outcome, torch.from_numpy(outcome), strict=True))
        output["state"] = torch.from_numpy(self.batch.state())
        output["done"], output["terminated"] = (torch.tensor(over[:, None]) for _ in range(2))
        return output

    def close(self, *, raise_if_closed: bool = True) -> None:
        self.batch.close()


def groups_of(observations: Observations) -> TensorDictBase:
    groups = {
        name: TensorDict(dict(arrays), batch_size=arrays["action_mask"].shape[:2])
        for name, arrays in observations.items()
    }
    return TensorDict(groups, batch_size=next(iter(groups.values())).batch_size[:1])
