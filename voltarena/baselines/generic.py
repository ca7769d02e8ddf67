"""Policies that fit every world."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from voltarena.envs.episodes import checked_actions
from voltarena.envs.policy import Briefing, Policy, Situation
from voltarena.errors import InputError

#: `(role, observation (n, size), action_mask (n, actions)) -> n actions`
ActionFunction = Callable[[str, np.ndarray, np.ndarray], Any]


class RandomPolicy(Policy):
    """Every unit takes one of its allowed actions, each as likely as the others."""

    def reset(self, briefing: Briefing) -> None:
        self._rngs = briefing.rngs

    def act(self, situation: Situation, command: Any) -> None:
        for role in situation.roles:
            allowed_so_far = situation.observe(role).action_mask.cumsum(axis=2, dtype=np.int16)
            draws = np.stack([rng.random(allowed_so_far.shape[1]) for rng in self._rngs])
            rank = (draws * allowed_so_far[..., -1]).astype(np.int16)
            situation.decode(role, (allowed_so_far > rank[..., None]).argmax(axis=2), command)


class FunctionPolicy(Policy):
    """A plain function from a role's observations and masks, one row a unit, to their actions."""

    def __init__(self, function: ActionFunction, name: str) -> None:
        self._function, self.name = function, name
        self.roles = getattr(function, "roles", None)

    def act(self, situation: Situation, command: Any) -> None:
        for role in self.roles or situation.roles:
            observation, mask = situation.observe(role)
            rows = mask.shape[0] * mask.shape[1]
            actions = self._function(role, observation.reshape(rows, -1), mask.reshape(rows, -1))
            try:
                actions = checked_actions(role, actions, (rows, mask.shape[2]))
            except ValueError as error:
                raise InputError(f"policy {self.name!r}: {error}") from None
            situation.decode(role, actions.reshape(mask.shape[:2]), command)


class Team(Policy):
    """Several policies on one command. Where two play the same role, the later one decides.

    `stand_ins` go first. They fill roles for the others, and are not part of what is judged.
    """

    def __init__(self, members: Sequence[Policy], stand_ins: Sequence[Policy] = ()) -> None:
        self.stand_ins = tuple(stand_ins)
        self.members = members = (*stand_ins, *members)
        if any(member.sees == "hindsight" for member in members):
            self.sees = "hindsight"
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
