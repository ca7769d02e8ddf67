"""How an agent that was written for a view is asked for its actions."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from copy import copy, deepcopy
from typing import Any, Self

import numpy as np

from voltarena.baselines.generic import reset_of
from voltarena.envs.episodes import checked_actions
from voltarena.envs.views.agents import Agents
from voltarena.envs.views.batch import Observations, for_each_role
from voltarena.envs.views.central import by_role, flattened
from voltarena.envs.views.shard import Arrays
from voltarena.envs.world import Role
from voltarena.results import Information

Roles = Mapping[str, Role[Any]]
#: An agent, called with its view's observation and info. In turns, its name comes first.
Ask = Callable[..., Any]


class Dialect(ABC):
    """One view's form of observations and actions, for some roles."""

    information: Information = "central"
    #: How many arguments the agent gets before the optional info.
    arguments = 1
    padded_to = 0

    def __init__(self, roles: Roles) -> None:
        self.roles = roles

    def for_roles(self, roles: Roles) -> Self:
        """The same view of another scenario."""
        return type(self)(roles)

    def shapes(self) -> set[str]:
        """What an agent relies on, in words. It fits a scenario that has no other shapes."""
        return {
            f"{name} units with {role.observation_size} features and {len(role.actions)} actions"
            for name, role in self.roles.items()
        }

    @abstractmethod
    def actions(self, ask: Ask, observations: Observations) -> Any:
        """The agent's answer to the observations."""

    @abstractmethod
    def by_role(self, answer: Any, num_worlds: int) -> Arrays:
        """Each role's (worlds, units) actions, or a `ValueError` if the answer is malformed."""


class BatchDialect(Dialect):
    def actions(self, ask: Ask, observations: Observations) -> Any:
        return ask(observations, {})

    def by_role(self, answer: Any, num_worlds: int) -> Arrays:
        return for_each_role(answer, self.roles)


class TorchRLDialect(BatchDialect):
    def shapes(self) -> set[str]:
        return VectorDialect(self.roles).shapes()


class SB3Dialect(Dialect):
    def actions(self, ask: Ask, observations: Observations) -> Any:
        (observed,) = observations.values()
        rows = {key: array.reshape(-1, array.shape[2]) for key, array in observed.items()}
        return ask(rows.pop("observation"), rows)

    def by_role(self, answer: Any, num_worlds: int) -> Arrays:
        (role,) = self.roles.values()
        rows = checked_actions(role.name, answer, (num_worlds * role.num_units, len(role.actions)))
        return {role.name: rows.reshape(num_worlds, -1)}


class VectorDialect(Dialect):
    def shapes(self) -> set[str]:
        units = (f"{role.num_units} {name} units" for name, role in self.roles.items())
        return super().shapes() | {" and ".join(units)}

    def actions(self, ask: Ask, observations: Observations) -> Any:
        return ask(flattened(observations), {})

    def by_role(self, answer: Any, num_worlds: int) -> Arrays:
        return by_role(answer, self.roles, num_worlds)


class GymDialect(VectorDialect):
    def actions(self, ask: Ask, observations: Observations) -> Any:
        observed = {key: rows[0] for key, rows in flattened(observations).items()}
        return np.asarray(ask(observed, {}))[None]


class ParallelDialect(Dialect):
    """With `alone`, each agent is asked by itself: by name `in_turns`, or else in a dictionary."""

    def __init__(
        self, roles: Roles, by_unit: bool, padded: bool, alone: bool, in_turns: bool
    ) -> None:
        super().__init__(roles)
        self._table, self._alone, self._in_turns = Agents(roles, by_unit, padded), alone, in_turns
        self.padded_to, self.arguments = self._table.padded_to, 1 + in_turns
        self.information = "local" if alone or in_turns else "central"

    def for_roles(self, roles: Roles) -> Self:
        table = self._table
        return type(self)(roles, table.by_unit, table.padded, self._alone, self._in_turns)

    def shapes(self) -> set[str]:
        table = self._table
        return {
            f"{name} agents with {table.observation_spaces[agent]} and {table.action_spaces[agent]}"
            for name, group in table.groups.items()
            for agent in {len(units): agent for agent, units in group.units.items()}.values()
        }

    def actions(self, ask: Ask, observations: Observations) -> Any:
        observed, infos = self._table.scatter(observations)
        if self._in_turns:
            return {agent: ask(agent, observed[agent], infos[agent]) for agent in observed}
        if not self._alone:
            return ask(observed, infos)
        answers = [ask({agent: observed[agent]}, {agent: infos[agent]}) for agent in observed]
        return {agent: action for answer in answers for agent, action in dict(answer).items()}

    def by_role(self, answer: Any, num_worlds: int) -> Arrays:
        return self._table.gather(answer)


class PaddedRowsDialect(ParallelDialect):
    """The padded view as SuperSuit hands it to SB3: one row for each agent."""

    def actions(self, ask: Ask, observations: Observations) -> Any:
        observed, infos = self._table.scatter(observations)
        masks = np.stack([info["action_mask"] for info in infos.values()])
        actions = ask(np.stack(list(observed.values())), {"action_mask": masks})
        return dict(zip(observed, actions, strict=False))


class Predictor:
    """A model with SB3's `predict`, and its recurrent state."""

    def __init__(self, model: Any, deterministic: bool, normalize: Callable[[Any], Any] | None):
        self._model, self._deterministic, self._normalize = model, deterministic, normalize
        parameters = inspect.signature(model.predict).parameters
        self._keywords = {"state", "episode_start", "deterministic", "action_masks"}
        if all(each.kind is not each.VAR_KEYWORD for each in parameters.values()):
            self._keywords &= parameters.keys()
        self.reset()

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        twin = copy(self)
        if reset_of(self._model):  # otherwise all state is here, and copies can share the model
            twin._model = deepcopy(self._model, memo)
        return twin

    def reset(self) -> None:
        self._state: Any = None
        self._starting = True
        if reset := reset_of(self._model):
            reset()

    def __call__(self, observation: Any, info: Mapping[str, Any]) -> Any:
        mask = info["action_mask"] if info else observation["action_mask"]
        keywords = {
            "state": self._state,
            "episode_start": np.full(len(mask) if mask.ndim > 1 else 1, self._starting),
            "deterministic": self._deterministic,
            "action_masks": mask.astype(np.bool_),
        }
        observation = observation if self._normalize is None else self._normalize(observation)
        answer = self._model.predict(observation, **{key: keywords[key] for key in self._keywords})
        actions, self._state = answer if isinstance(answer, tuple) else (answer, None)
        self._starting = False
        return actions


def wants_info(agent: Any, before: int) -> bool:
    """Whether a callable has a further parameter that is required, or is called `info(s)`."""
    try:
        parameters = inspect.signature(getattr(agent, "forward", agent)).parameters.values()
    except ValueError:  # a compiled function need not tell its signature
        return False
    positional = [each for each in parameters if each.kind <= each.POSITIONAL_OR_KEYWORD]
    return any(
        each.default is each.empty or each.name in ("info", "infos")
        for each in positional[before : before + 1]
    )
