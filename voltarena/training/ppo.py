"""One role's learner: SB3's masked PPO, fed with the role's decisions."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import torch
from gymnasium import Env, spaces
from sb3_contrib import MaskablePPO
from sb3_contrib.common.maskable.buffers import MaskableRolloutBufferSamples
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from stable_baselines3.common.logger import Logger
from torch import Tensor

from voltarena.agents.checkpoint import Layout, with_prefix
from voltarena.agents.networks import Actor, Critic, load_weights, weights_of
from voltarena.envs.views.spaces import feature_space
from voltarena.training.recipe import Learning, falling
from voltarena.training.rollout import (
    Decisions,
    Experience,
    advantages,
    distinct_places,
    whole_steps,
)
from voltarena.training.soap import Soap

ROWS_AT_ONCE = 4096


class ActorCritic(MaskableActorCriticPolicy):
    """Our networks in the shape that `MaskablePPO.train` expects."""

    def __init__(self, *arguments: Any, actor: Actor, critic: Critic) -> None:
        # SB3's own output layers are dropped, and must not use up our seeded random numbers.
        with torch.random.fork_rng(devices=[]):
            super().__init__(*arguments, net_arch=[], ortho_init=False)  # type: ignore[misc]
        del self.action_net, self.value_net
        self.actor, self.critic = actor, critic
        self.optimizer = torch.optim.Adam(self.parameters(), eps=1e-5, fused=True)

    def evaluate_actions(
        self, obs: Tensor, actions: Tensor, action_masks: Any = None
    ) -> tuple[Tensor, Tensor, Tensor]:
        """A row of `obs` is a unit's observation and then the global state, which actors ignore.

        `action_masks` holds the masks and the places.
        """
        log_probabilities = self.actor(obs[:, : self.features_dim], *action_masks).log_softmax(
            dim=1
        )
        entropy = -(log_probabilities.exp() * log_probabilities).sum(dim=1)
        return self.critic(obs), log_probabilities.gather(1, actions[:, None]).squeeze(1), entropy


class _SpacesOnly(Env[np.ndarray, int]):
    """Tells SB3 one unit's spaces. It is never stepped, as `roll_out` collects the experience."""

    def __init__(self, observation_size: int, num_actions: int) -> None:
        self.observation_space = feature_space(observation_size)
        self.action_space = spaces.Discrete(num_actions)  # type: ignore[assignment]


class Learner:
    """One network for all the units of a role, with its critic and optimizer."""

    def __init__(self, layout: Layout, settings: Learning, state_size: int, device: str) -> None:
        self.settings = settings
        size = len(layout.features) + len(layout.actions) * len(layout.action_features)
        self.actor = Actor(layout)
        self._ppo = MaskablePPO(
            ActorCritic,
            _SpacesOnly(size, len(layout.actions)),
            n_steps=1,
            batch_size=settings.batch_size,
            policy_kwargs={"actor": self.actor, "critic": Critic(size + state_size, layout.hidden)},
            device=device,
        )
        self._ppo.set_logger(Logger(None, []))
        assert isinstance(self._ppo.policy, ActorCritic)
        self._networks = self._ppo.policy
        if settings.optimizer == "soap":
            self._networks.optimizer = Soap(self._networks)

    def tensor(self, array: np.ndarray) -> Tensor:
        return torch.from_numpy(array).to(self._ppo.device)

    def improve(
        self,
        experience: Experience,
        states: np.ndarray,
        rng: np.random.Generator,
        *,
        progress: float,
        first: bool,
        critic_only: bool,
    ) -> dict[str, float]:
        """One round of PPO, `progress` of the way through the run. Returns figures to log."""
        decisions, settings, critic = experience.decisions, self.settings, self._networks.critic
        if len(decisions.unit) < 2:
            return {}
        batches = _Batches(self, experience, states, rng)
        everything = torch.arange(len(decisions.unit), device=self._ppo.device)
        if first:
            critic.inputs.calibrate(batches.inputs(everything[:: 1 + len(everything) // 20_000]))
            earned = advantages(experience, np.zeros(len(everything)), settings.gamma, 1.0)
            critic.rescale(self.tensor(earned), keep_estimates=False)
        with torch.no_grad():
            parts = everything.split(ROWS_AT_ONCE)
            values = torch.cat([critic.denormalised(batches.inputs(rows)) for rows in parts])
        advantage = advantages(
            experience, values.cpu().numpy(), settings.gamma, settings.gae_lambda
        )
        critic.rescale(values + self.tensor(advantage), keep_estimates=True)
        batches.set_targets(
            critic.normalise(values), critic.normalise(values + self.tensor(advantage))
        )

        self._ppo.lr_schedule = lambda _: falling(settings.learning_rate, progress)
        self._ppo.clip_range = lambda _: settings.clip_range
        self._ppo.batch_size, self._ppo.n_epochs = settings.batch_size, settings.epochs
        self._ppo.ent_coef = settings.entropy * (1 - progress)
        self._ppo.rollout_buffer = batches  # type: ignore[assignment]
        self.actor.requires_grad_(not critic_only)
        self._ppo.train()
        self.actor.requires_grad_(True)
        del self._ppo.rollout_buffer
        logged = self._ppo.logger.name_to_value
        return {name.removeprefix("train/"): float(value) for name, value in logged.items()}

    def descend(self, loss: Tensor, rate: float) -> float:
        """One gradient step, for the learners other than PPO. Returns the loss."""
        optimizer = self._networks.optimizer
        optimizer.param_groups[0]["lr"] = rate
        optimizer.zero_grad()
        loss.backward()
        optimizer.step()
        return loss.item()

    def reset_optimizer(self) -> None:
        self._networks.optimizer.state.clear()

    def arrays(self, prefix: str) -> dict[str, np.ndarray]:
        """Everything that resuming needs."""
        found = weights_of(self._networks, f"{prefix}networks/")
        for index, moments in self._networks.optimizer.state_dict()["state"].items():
            found |= {f"{prefix}adam/{index}/{k}": v.cpu().numpy() for k, v in moments.items()}
        return found

    def restore(self, arrays: Mapping[str, np.ndarray], prefix: str) -> None:
        load_weights(self._networks, arrays, f"{prefix}networks/")
        optimizer = self._networks.optimizer
        state: dict[int, dict[str, Tensor]] = {}
        for name, array in with_prefix(arrays, f"{prefix}adam/").items():
            index, moment = name.split("/")
            state.setdefault(int(index), {})[moment] = torch.tensor(array)
        optimizer.load_state_dict(optimizer.state_dict() | {"state": state})


class _Batches:
    """Stands in for SB3's rollout buffer, which wants a decision from every unit at every step.

    It offers what `MaskablePPO.train` reads, which is why SB3 is held to one minor version.
    """

    def __init__(
        self, learner: Learner, experience: Experience, states: np.ndarray, rng: np.random.Generator
    ) -> None:
        tensors: Any = map(learner.tensor, experience.decisions)
        self._decisions: Any = Decisions(*tensors)
        self._step, self._place = experience.decisions.state, experience.decisions.place
        self._states = learner.tensor(states)
        self._learner = learner
        self._rng = rng

    def inputs(self, rows: Any) -> Tensor:
        decisions = self._decisions
        observation: Tensor = decisions.observation.index_select(0, rows)
        if not self._states.shape[1]:
            return observation
        return torch.hstack([observation, self._states.index_select(0, decisions.state[rows])])

    def set_targets(self, values: Tensor, returns: Tensor) -> None:
        self._values, self._returns = values, returns
        self.values, self.returns = values.cpu().numpy(), returns.cpu().numpy()

    def get(self, batch_size: int) -> Iterator[MaskableRolloutBufferSamples]:
        decisions = self._decisions
        count = max(2, round(len(self.values) * self._learner.settings.sample_share))
        attends, tensor = self._learner.actor.layout.attention, self._learner.tensor
        order = (
            whole_steps(self._step, self._rng)
            if attends
            else self._rng.permutation(len(self.values))
        )
        for part in np.array_split(order[:count], max(1, count // batch_size)):
            rows, place = tensor(part), distinct_places(self._place[part], self._step[part])
            masks = decisions.mask.index_select(0, rows), None if place is None else tensor(place)
            values, returns = self._values[rows], self._returns[rows]
            yield MaskableRolloutBufferSamples(
                observations=self.inputs(rows),
                actions=decisions.action[rows],
                old_values=values,
                old_log_prob=decisions.log_probability[rows],
                advantages=returns - values,
                returns=returns,
                action_masks=masks,  # type: ignore[arg-type]
            )
