"""Networks as a policy."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
import torch

from voltarena.agents.checkpoint import Checkpoint
from voltarena.agents.networks import Actor, cpu_threads, seeded
from voltarena.envs.policy import Briefing, Observation, Policy, Situation
from voltarena.errors import InputError


class LearnedPolicy(Policy):
    """All units of a role share that role's one network."""

    information = "local"

    def __init__(self, actors: Mapping[str, Actor], deterministic: bool) -> None:
        self.actors = dict(actors)
        self.roles = tuple(actors)
        self.deterministic = deterministic

    @classmethod
    def from_checkpoint(cls, checkpoint: Checkpoint) -> Self:
        actors = {}
        for role, layout in checkpoint.header.roles.items():
            with seeded(0):
                actors[role] = Actor(layout)
            try:
                load_weights(actors[role], checkpoint.weights, f"{role}/")
            except (RuntimeError, ValueError):
                raise InputError(f"{checkpoint.path}: the {role} weights are damaged") from None
        return cls(actors, checkpoint.header.deterministic)

    def reset(self, briefing: Briefing) -> None:
        self._rngs = briefing.rngs

    def act(self, situation: Situation, command: Any) -> None:
        for role in situation.roles:
            if role not in self.actors:
                continue
            observed = situation.observe(role)
            actions: np.ndarray = np.zeros(observed.action_mask.shape[:2], np.int64)
            deciding, observation, mask = decisions_in(observed)
            draws = None
            if not self.deterministic:
                draws = np.array([rng.random(actions.shape[1]) for rng in self._rngs]).take(
                    deciding
                )
            if len(deciding):
                # The networks are small, and on a busy machine more threads are many times slower.
                with cpu_threads(1):
                    actions.put(deciding, choose(self.actors[role], observation, mask, draws)[0])
            situation.decode(role, actions, command)


def decisions_in(observed: Observation) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The flat indices, observations and masks of the units that have a choice to make."""
    observation, mask = (array.reshape(-1, array.shape[2]) for array in observed)
    deciding = np.flatnonzero(mask[:, 1:].any(axis=1))
    return deciding, observation.take(deciding, axis=0), mask.take(deciding, axis=0)


@torch.inference_mode()
def choose(
    actor: Actor, observation: np.ndarray, mask: np.ndarray, draws: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray]:
    """Actions and their log-probabilities: drawn with uniform `draws`, or else the likeliest."""
    device = actor.head.weight.device
    logits = actor(torch.from_numpy(observation).to(device), torch.from_numpy(mask).to(device))
    probabilities = logits.softmax(dim=1).cpu().numpy()
    if draws is None:
        actions = probabilities.argmax(axis=1)
    else:
        cumulative = probabilities.cumsum(axis=1, dtype=np.float64)
        actions = (cumulative > (draws * cumulative[:, -1])[:, None]).argmax(axis=1)
    return actions, np.log(probabilities[np.arange(len(actions)), actions])


def weights_of(module: torch.nn.Module, prefix: str) -> dict[str, np.ndarray]:
    return {
        prefix + name: value.cpu().numpy().copy() for name, value in module.state_dict().items()
    }


def load_weights(module: torch.nn.Module, arrays: Mapping[str, np.ndarray], prefix: str) -> None:
    mine = {name: torch.tensor(array) for name, array in with_prefix(arrays, prefix).items()}
    if not all(tensor.isfinite().all() for tensor in mine.values()):
        raise ValueError("weights must be finite")
    module.load_state_dict(mine)


def with_prefix(arrays: Mapping[str, np.ndarray], prefix: str) -> dict[str, np.ndarray]:
    """The arrays whose names start with `prefix`, without it."""
    return {
        name.removeprefix(prefix): array
        for name, array in arrays.items()
        if name.startswith(prefix)
    }
