"""How a TorchRL policy is asked for its actions."""

from copy import copy
from typing import Any, Self

import torch
from torchrl.envs.utils import ExplorationType, set_exploration_type

from voltarena.envs.views.batch import Observations
from voltarena.envs.views.torch_rl import groups_of


class TensorDictAgent:
    """A policy for `torchrl_env`, and its recurrent state."""

    def __init__(self, policy: Any, env: Any, deterministic: bool) -> None:
        self._policy = policy
        self._exploration = ExplorationType["DETERMINISTIC" if deterministic else "RANDOM"]
        # Transforms add `is_init` and the first hidden states to the environment's own keys.
        own = env.base_env if hasattr(env, "transform") else env
        self._blank = env.observation_spec.zero()[0].exclude(*own.observation_spec.keys(True, True))
        self.reset()

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return copy(self)  # the state is here, so all copies can share the policy

    @property
    def is_local(self) -> bool:
        """Whether it is made of BenchMARL's models that read one agent's observation."""
        parts: list[Any] = getattr(self._policy, "modules", list)()
        models = [
            part
            for part in parts
            if type(part).__module__.startswith("benchmarl.") and hasattr(part, "agent_group")
        ]
        return bool(models) and not any(m.centralised or type(m).__name__ == "Gnn" for m in models)

    def reset(self) -> None:
        self._recurrent: Any = None

    def __call__(self, observations: Observations) -> dict[str, Any]:
        observed = groups_of(observations)
        given = self._blank.expand(len(observed)).clone().update(observed)
        if self._recurrent is not None:
            given.update(self._recurrent)
        elif "is_init" in given:
            given["is_init"].fill_(True)
        with torch.no_grad(), set_exploration_type(self._exploration):
            answer = self._policy(given)
        self._recurrent = answer.get("next", {})
        return {name: answer[name, "action"].cpu().numpy() for name in observations}
