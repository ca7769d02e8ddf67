"""Policies that fit every world."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from voltarena.envs.episodes import checked_actions, probe_of
from voltarena.envs.policy import Briefing, Policy, Situation
from voltarena.errors import InputError

#: `(role, observation (n, size), action_mask (n, actions)) -> n actions`
ActionFunction = Callable[[str, np.ndarray, np.ndarray], Any]


def accepts(function: Any, count: int) -> bool:
    """Whether it can be called with this many arguments."""
    try:
        inspect.signature(function).bind(*[None] * count)
    except TypeError:
        return False
    except ValueError:  # a compiled function need not tell its signature
        pass
    return True


def reset_of(agent: Any) -> Callable[[], Any] | None:
    """The `reset()` of a callable, or of the object whose method it is."""
    reset = getattr(agent, "reset", None) or getattr(
        getattr(agent, "__self__", None), "reset", None
    )
    return reset if accepts(reset, 0) else None


class RandomPolicy(Policy):
    """Every unit takes one of its allowed actions, each as likely as the others."""

    information = "local"

    def reset(self, briefing: Briefing) -> None:
        self._rngs = briefing.rngs

    def act(self, situation: Situation, command: Any) -> None:
        for role in situation.roles:
            allowed_so_far = situation.observe(role).action_mask.cumsum(axis=2, dtype=np.int16)
            draws = np.stack([rng.random(allowed_so_far.shape[1]) for rng in self._rngs])
            rank = (draws * allowed_so_far[..., -1]).astype(np.int16)
            situation.decode(role, (allowed_so_far > rank[..., None]).argmax(axis=2), command)


class FunctionPolicy(Policy):
    """A plain function from a role's observations and masks, one row a unit, to their actions.

    One with `information = "local"` is called for each agent in turn, with that agent's rows alone.
    One with `observations = "plain"` or `"v0"` gets that set, whichever the scenario has.
    One with a `reset()` has it called before each episode.
    """

    def __init__(self, function: ActionFunction, name: str) -> None:
        self._function, self.name = function, name
        self.roles = getattr(function, "roles", None)
        self.world = getattr(function, "world", None)
        self.one_at_a_time = reset_of(function) is not None
        self.by_agent = getattr(function, "information", None) == "local"
        self._units_of_agents: dict[str, list[np.ndarray]] = {}
        self._scenario = None
        observations = getattr(function, "observations", None)
        self._suffix = f"@{observations}" if observations else ""

    def reset(self, briefing: Briefing) -> None:
        if reset := reset_of(self._function):
            reset()
        if self.by_agent and briefing.scenario is not self._scenario:
            self._scenario = briefing.scenario
            self._units_of_agents = {
                name: [np.flatnonzero(role.owner == agent) for agent in np.unique(role.owner)]
                for name, role in probe_of(briefing.scenario).roles.items()
            }

    def act(self, situation: Situation, command: Any) -> None:
        for role in self.roles or situation.roles:
            observation, mask = situation.observe(role + self._suffix)
            if self.by_agent:
                actions = np.zeros(mask.shape[:2], np.int64)
                for units in self._units_of_agents[role]:
                    actions[:, units] = self.actions(role, observation[:, units], mask[:, units])
            else:
                actions = self.actions(role, observation, mask)
            situation.decode(role + self._suffix, actions, command)

    def actions(self, role: str, observation: np.ndarray, mask: np.ndarray) -> np.ndarray:
        """The function's actions (worlds, units), checked."""
        rows, role = mask.shape[0] * mask.shape[1], role.partition("@")[0]
        actions = self._function(role, observation.reshape(rows, -1), mask.reshape(rows, -1))
        try:
            return checked_actions(role, actions, (rows, mask.shape[2])).reshape(mask.shape[:2])
        except ValueError as error:
            raise InputError(f"policy {self.name!r}: {error}") from None


class Team(Policy):
    """Several policies on one command. Where two play the same role, the later one decides.

    `stand_ins` go first. They fill roles for the others, and are not part of what is judged.
    """

    def __init__(self, members: Sequence[Policy], stand_ins: Sequence[Policy] = ()) -> None:
        self.stand_ins = tuple(stand_ins)
        self.members = members = (*stand_ins, *members)
        if any(member.sees == "hindsight" for member in members):
            self.sees = "hindsight"
        self.one_at_a_time = any(getattr(member, "one_at_a_time", False) for member in members)
        if all(member.roles is not None for member in members):
            self.roles = tuple({role: None for member in members for role in member.roles or ()})

    def reset(self, briefing: Briefing) -> None:
        online = replace(briefing, instances=())
        for member in self.members:
            member.reset(briefing if member.sees == "hindsight" else online)

    def act(self, situation: Situation, command: Any) -> None:
        for member in self.members:
            member.act(situation, command)
        self.notes = [note for member in self.members for note in member.notes]
