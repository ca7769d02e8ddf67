"""The episodes of a batch that one process steps."""

from collections.abc import Sequence

import numpy as np

from voltarena.envs.episodes import Episodes
from voltarena.envs.policy import Observation, Policy
from voltarena.envs.scenario import Scenario
from voltarena.envs.scene import Scene

Arrays = dict[str, np.ndarray]
RoleObservations = dict[str, Observation]
#: A step's `World.cost` travels among the rewards, under this key.
COST = "@cost"


class Shard:
    """Plays `roles` by checked actions and the rest by `others`.

    `reset` and `step` fill the arrays that they are given, or else new ones.
    """

    def __init__(
        self,
        scenario: Scenario,
        num_worlds: int,
        roles: Sequence[str],
        others: Policy | None,
        by_unit: bool,
    ) -> None:
        self.num_worlds = num_worlds
        self.episodes = Episodes(scenario, num_worlds)
        self.roles = {name: self.episodes.roles[name] for name in roles}
        self.started = False
        #: For each role, how many get a reward: its agents, or with `by_unit` its units.
        self.earners = {
            name: role.num_units if by_unit else role.num_agents
            for name, role in self.roles.items()
        }
        self.earners |= {COST: 1} if self.episodes.world.has_cost else {}
        self._others = others
        self._by_unit = by_unit
        self._rewards = scenario.rewards
        self._earned: Arrays = {}

    @property
    def finished(self) -> bool:
        return self.episodes.world.finished

    def reset(
        self, seeds: Sequence[int], observed: RoleObservations | None = None
    ) -> RoleObservations:
        self.started = False
        self.episodes.reset(seeds)
        if self._others is not None:
            self._others.reset(self.episodes.briefing(self._others))
        self.episodes.instances = []  # the world has its own copy
        self._earned = {
            name: self._earnings(name) if self._rewards == "credit" else np.zeros(1)
            for name in self.earners
        }
        self.started = True
        return self._observe(observed)

    def step(
        self,
        actions: Arrays,
        observed: RoleObservations | None = None,
        rewards: Arrays | None = None,
    ) -> tuple[RoleObservations, Arrays]:
        command = self.episodes.command_of(self._others)
        for name, chosen in actions.items():
            self.episodes.decode_checked(name, chosen, command)
        self.episodes.step(command, decoded=self._others is None)
        rewards = rewards or {
            name: np.empty((self.num_worlds, count)) for name, count in self.earners.items()
        }
        for name, before in self._earned.items():
            self._earned[name] = self._earnings(name)
            np.subtract(self._earned[name], before, out=rewards[name])
        return self._observe(observed), rewards

    def returns(self) -> np.ndarray:
        return np.array(self.episodes.world.returns())

    def metrics(self) -> Arrays:
        return {name: np.array(values) for name, values in self.episodes.metrics().items()}

    def state(self) -> np.ndarray:
        return np.array(self.episodes.world.state())

    def scene(self, index: int) -> Scene:
        return self.episodes.world.scene(index)

    def close(self) -> None:
        self.started = False

    def _earnings(self, name: str) -> np.ndarray:
        if name == COST:
            return np.array(self.episodes.world.cost())[:, None]
        if self._rewards == "team":
            return self.returns()[:, None]
        role = self.roles[name]
        if self._rewards == "credit":
            credit = np.array(role.credit(), np.float64)
            if self._by_unit:
                return credit
            by_agent = np.zeros((self.num_worlds, self.earners[name]))
            np.add.at(by_agent.T, role.owner, credit.T)
            return by_agent
        earnings = np.array(role.earnings(), np.float64)
        if self._by_unit:
            return earnings[:, role.owner] / np.bincount(role.owner)[role.owner]
        return earnings

    def _observe(self, observed: RoleObservations | None) -> RoleObservations:
        observed = observed or {
            name: self.episodes.empty_observation(name, self.num_worlds) for name in self.roles
        }
        for name, arrays in observed.items():
            self.episodes.observe_into(name, arrays)
        return observed
