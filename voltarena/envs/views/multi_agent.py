"""The PettingZoo views."""

from functools import cached_property
from typing import Any

import numpy as np
from gymnasium import spaces
from pettingzoo import ParallelEnv
from pettingzoo.utils.conversions import parallel_to_aec_wrapper

from voltarena.envs.episodes import checked_actions
from voltarena.envs.views.agents import Agents, ByAgent
from voltarena.envs.views.batch import BatchEnv, cost_info, episode_info
from voltarena.envs.views.spaces import (
    RENDER_METADATA,
    UnitActions,
    checked_render_mode,
    feature_space,
)


class MultiAgentEnv(ParallelEnv):
    """One episode, with agents `<role>_<n>` that all stay until its last step.

    An observation is `{"observation", "action_mask"}`. An agent with one unit has a `Discrete`
    action; one with several has a `MultiDiscrete` action and sees its units one after another.
    A masked action is a counted no-op. A malformed one raises `ValueError` and changes nothing.
    The last step terminates every agent, and its infos hold `seed`, `return` and `metrics`.
    On a power grid, every info holds the step's `cost`, which is the same for all agents.

    Where the agents are units, every info holds `action_mask`. The first and the last also hold
    `return` and each metric as plain numbers, which are 0 at first. Padded observations are the
    features alone.
    """

    def __init__(
        self, batch: BatchEnv, render_mode: str | None = None, padded: bool = False
    ) -> None:
        self.scenario = batch.scenario
        self.render_mode = checked_render_mode(render_mode)
        name = f"{batch.scenario.name}-v{batch.scenario.version}"
        self.metadata = {**RENDER_METADATA, "name": name, "is_parallelizable": True}
        self.batch = batch
        self.table = Agents(batch.roles, batch.by_unit, padded)
        batch.padded_to = self.table.padded_to
        self.observation_spaces = self.table.observation_spaces
        self.action_spaces = self.table.action_spaces
        self.possible_agents = list(self.action_spaces)
        self.agents: list[str] = []
        self._all_false = dict.fromkeys(self.possible_agents, False)

    def observation_space(self, agent: str) -> spaces.Space[Any]:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> spaces.Space[Any]:
        return self.action_spaces[agent]

    @cached_property
    def state_space(self) -> spaces.Box:
        return feature_space(self.batch.state_size())

    @cached_property
    def np_random(self) -> np.random.Generator:
        """A generator for wrappers, which `reset` seeds. Episodes do not use it."""
        return np.random.default_rng()

    @cached_property
    def _blank_outcome(self) -> dict[str, float]:
        return dict.fromkeys(["return", *self.batch.metric_names()], 0.0)

    def reset(self, seed: int | None = None, options: Any = None) -> tuple[ByAgent, ByAgent]:
        observed, infos = self.table.scatter(self.batch.reset(seed)[0])
        if seed is not None:
            self.np_random = np.random.default_rng([self.batch.seeds[0], 1])
        self.agents = list(self.possible_agents)
        for info in infos.values() if self.table.by_unit else ():
            info.update(self._blank_outcome)  # TorchRL keeps only the keys that it finds now
        for info in infos.values() if self.batch.has_cost else ():
            info["cost"] = 0.0
        return observed, infos

    def step(self, actions: ByAgent) -> tuple[ByAgent, ByAgent, ByAgent, ByAgent, ByAgent]:
        by_role = self.table.gather(actions) if self.agents else {}
        observations, earned, terminated, _, last = self.batch.step(by_role)
        observed, infos = self.table.scatter(observations)
        rewards: ByAgent = self._all_false.copy()  # quicker than growing a new dict
        for name, group in self.table.groups.items():
            rewards.update(zip(group.units, earned[name][0].tolist(), strict=True))
        if cost := cost_info(last, 0):
            for info in infos.values():
                info["cost"] = cost["cost"]
        if not terminated[0]:
            return observed, rewards, self._all_false.copy(), self._all_false.copy(), infos
        self.agents, outcome = [], episode_info(last, 0)
        for info in infos.values():
            info.update((outcome["metrics"] if self.table.by_unit else {}) | outcome)
        return observed, rewards, dict.fromkeys(infos, True), self._all_false.copy(), infos

    def state(self) -> np.ndarray:
        return self.batch.state()[0]

    def render(self) -> np.ndarray | None:
        return self.batch.render() if self.render_mode else None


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
