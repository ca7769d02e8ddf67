"""The PettingZoo views."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from gymnasium import spaces
from pettingzoo import ParallelEnv
from pettingzoo.utils.conversions import parallel_to_aec_wrapper

from voltarena.envs.episodes import checked_actions
from voltarena.envs.views.batch import BatchEnv, Observations, episode_info
from voltarena.envs.views.spaces import (
    RENDER_METADATA,
    UnitActions,
    checked_render_mode,
    feature_space,
    observation_space,
)
from voltarena.envs.world import Role

ByAgent = dict[str, Any]


class MultiAgentEnv(ParallelEnv):
    """One episode, with agents `<role>_<n>` that all stay until its last step.

    An observation is `{"observation", "action_mask"}`. An agent with one unit has a `Discrete`
    action; one with several has a `MultiDiscrete` action and sees its units one after another.
    A masked action is a counted no-op. A malformed one raises `ValueError` and changes nothing.
    The last step terminates every agent, and its infos hold `seed`, `return` and `metrics`.
    """

    def __init__(self, batch: BatchEnv, render_mode: str | None = None) -> None:
        self.scenario = batch.scenario
        self.render_mode = checked_render_mode(render_mode)
        name = f"{batch.scenario.name}-v{batch.scenario.version}"
        self.metadata = {**RENDER_METADATA, "name": name, "is_parallelizable": True}
        self._batch = batch
        self._groups = {name: _Agents(role) for name, role in batch.roles.items()}
        self.observation_spaces, self.action_spaces = {}, {}
        for group in self._groups.values():
            for agent, units in group.units.items():
                both = group.spaces(len(units))
                self.observation_spaces[agent], self.action_spaces[agent] = both
        self.possible_agents = list(self.action_spaces)
        self.agents: list[str] = []
        self._all_false = dict.fromkeys(self.possible_agents, False)

    def observation_space(self, agent: str) -> spaces.Space[Any]:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> spaces.Space[Any]:
        return self.action_spaces[agent]

    @cached_property
    def state_space(self) -> spaces.Box:
        return feature_space(self._batch.state_size())

    def reset(self, seed: int | None = None, options: Any = None) -> tuple[ByAgent, ByAgent]:
        observations, _ = self._batch.reset(seed)
        self.agents = list(self.possible_agents)
        return self._by_agent(observations), {agent: {} for agent in self.agents}

    def step(self, actions: ByAgent) -> tuple[ByAgent, ByAgent, ByAgent, ByAgent, ByAgent]:
        agents = self.possible_agents
        if self.agents and actions.keys() != self.action_spaces.keys():
            odd = sorted(map(str, actions.keys() ^ self.action_spaces.keys()))
            raise ValueError(f"every agent needs one action; missing or unknown: {odd[:5]}")
        by_role = {name: group.gather(actions) for name, group in self._groups.items() if actions}
        observations, earned, terminated, _, info = self._batch.step(by_role)
        rewards: ByAgent = {}
        for name, group in self._groups.items():
            rewards.update(zip(group.units, earned[name][0].tolist(), strict=True))
        over = bool(terminated[0])
        outcome = episode_info(info, 0) if over else {}
        if over:
            self.agents = []
        return (
            self._by_agent(observations),
            rewards,
            dict.fromkeys(agents, True) if over else self._all_false.copy(),
            self._all_false.copy(),
            {agent: {**outcome} for agent in agents},
        )

    def state(self) -> np.ndarray:
        return self._batch.state()[0]

    def render(self) -> np.ndarray | None:
        return self._batch.render() if self.render_mode else None

    def _by_agent(self, observations: Observations) -> ByAgent:
        observed: ByAgent = {}
        for name, group in self._groups.items():
            observed |= group.scatter(observations[name])
        return observed


class TurnBasedEnv(parallel_to_aec_wrapper):
    """The same game with agents acting in turn. The world moves once all of them have acted."""

    def step(self, action: Any) -> None:
        agent = self.agent_selection
        if not self.terminations[agent]:
            # Refused now, so that the agent at fault can try again.
            space: Any = self.action_space(agent)
            count = space.nvec[0] if isinstance(space, UnitActions) else space.n
            checked_actions(agent, action, (*space.shape, count))
        super().step(action)


class _Agents:
    """Translates between one role's arrays of units and its agents' dictionaries."""

    def __init__(self, role: Role[Any]) -> None:
        self._role = role
        self._one_each = np.array_equal(role.owner, np.arange(role.num_units))
        self.units = {
            f"{role.name}_{n}": np.array([n]) if self._one_each else np.flatnonzero(role.owner == n)
            for n in range(role.num_agents)
        }

    def spaces(self, units: int) -> tuple[spaces.Space[Any], spaces.Space[Any]]:
        choices = len(self._role.actions)
        observed = observation_space(units * self._role.observation_size, units * choices)
        return observed, spaces.Discrete(choices) if units == 1 else UnitActions([choices] * units)

    def scatter(self, observed: Mapping[str, np.ndarray]) -> ByAgent:
        features: Any = observed["observation"][0]
        masks: Any = observed["action_mask"][0].view(np.int8)
        if not self._one_each:
            features = [features[units].ravel() for units in self.units.values()]
            masks = [masks[units].ravel() for units in self.units.values()]
        return {
            agent: {"observation": row, "action_mask": mask}
            for agent, row, mask in zip(self.units, features, masks, strict=True)
        }

    def gather(self, actions: ByAgent) -> np.ndarray:
        if self._one_each:
            try:
                return np.array([list(map(actions.__getitem__, self.units))])
            except ValueError:
                raise ValueError(f"each {self._role.name} action must be one number") from None
        gathered = np.zeros((1, self._role.num_units), np.int64)
        for agent, units in self.units.items():
            shape = units.shape if len(units) > 1 else ()
            choices = len(self._role.actions)
            gathered[0, units] = checked_actions(agent, actions[agent], (*shape, choices))
        return gathered
