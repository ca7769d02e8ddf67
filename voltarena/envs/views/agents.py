"""PettingZoo's agents: from each role's arrays of units to dictionaries by agent, and back."""

from array import array
from collections.abc import Mapping
from copy import deepcopy
from typing import Any

import numpy as np
from gymnasium import spaces

from voltarena.envs.episodes import checked_actions
from voltarena.envs.views.batch import Observations
from voltarena.envs.views.shard import Arrays
from voltarena.envs.views.spaces import UnitActions, feature_space, observation_space
from voltarena.envs.world import Role

ByAgent = dict[str, Any]


class Agents:
    """The agents `<role>_<n>` of one episode: the units' owners, or with `by_unit` the units.

    With `padded`, every role's features and actions are filled up to the longest role's.
    """

    def __init__(self, roles: Mapping[str, Role[Any]], by_unit: bool, padded: bool) -> None:
        self.by_unit, self.padded = by_unit, padded
        size = max(role.observation_size for role in roles.values())
        self.padded_to = max(len(role.actions) for role in roles.values()) if padded else 0
        self.groups = {
            name: _Group(role, by_unit, (size, self.padded_to) if padded else None)
            for name, role in roles.items()
        }
        self.observation_spaces: ByAgent = {}
        self.action_spaces: ByAgent = {}
        for group in self.groups.values():
            for agent, units in group.units.items():
                both = group.spaces(len(units))
                self.observation_spaces[agent], self.action_spaces[agent] = both

    def scatter(self, observations: Observations) -> tuple[ByAgent, ByAgent]:
        """Each agent's observation and info."""
        features: list[np.ndarray] = []
        masks: list[np.ndarray] = []
        for name, group in self.groups.items():
            group.add_rows(observations[name], features, masks)
        agents, observed = self.action_spaces, self.action_spaces.copy()
        if self.padded:
            observed.update(zip(agents, features, strict=True))
        else:
            for agent, row, mask in zip(agents, features, masks, strict=True):
                observed[agent] = {"observation": row, "action_mask": mask}
        if not self.by_unit:
            return observed, {agent: {} for agent in agents}
        return observed, {a: UnitInfo(action_mask=m) for a, m in zip(agents, masks, strict=True)}

    def gather(self, actions: ByAgent) -> Arrays:
        """Each role's (1, units) actions."""
        if not isinstance(actions, Mapping):
            raise ValueError(f"give a dict of actions by agent, not {type(actions).__name__}")
        if actions.keys() != self.action_spaces.keys():
            odd = sorted(map(str, actions.keys() ^ self.action_spaces.keys()))
            raise ValueError(f"every agent needs one action; missing or unknown: {odd[:5]}")
        return {name: group.gather(actions) for name, group in self.groups.items()}


class UnitInfo(dict[str, Any]):
    """An info that TorchRL's `PettingZooWrapper` can read.

    That makes a deep copy of each info, and fails on those of its `items()` that are not numbers
    or were not there at the reset, and on a mask that the observation holds too. So a deep copy
    holds every key, and leaves these out of `items()`.
    """

    _unlisted: tuple[str, ...] = ()

    def __deepcopy__(self, memo: dict[int, Any]) -> "UnitInfo":
        copied = UnitInfo({key: deepcopy(self[key], memo) for key in self})
        copied._unlisted = "action_mask", "seed", "metrics"
        return copied

    def items(self) -> Any:
        return {key: self[key] for key in self if key not in self._unlisted}.items()


def _stacked(actions: list[Any]) -> np.ndarray:
    try:
        # For NumPy's own scalars this is several times faster than `np.array`.
        return np.frombuffer(array("q", actions), np.int64)
    except (TypeError, OverflowError):
        return np.array(actions)


class _Group:
    """One role's agents."""

    def __init__(self, role: Role[Any], by_unit: bool, padding: tuple[int, int] | None) -> None:
        self._name, self._num_units, self._padded = role.name, role.num_units, padding is not None
        self._size, self._choices = padding or (role.observation_size, len(role.actions))
        owner = np.arange(role.num_units) if by_unit else role.owner
        order, counts = np.argsort(owner, kind="stable"), np.bincount(owner)
        self.units = {
            f"{role.name}_{n}": units
            for n, units in enumerate(np.split(order, counts.cumsum()[:-1]))
        }
        # Where each agent's units lie together, its rows are slices, which need no copy.
        self._order = None if np.array_equal(order, np.arange(len(order))) else order
        ends = counts.cumsum().tolist()
        self._bounds = list(zip([0, *ends], ends, strict=False))
        self._shapes = [(count,) if count != 1 else () for count in counts.tolist()]
        self._all_alike = len(set(self._shapes)) == 1

    def spaces(self, units: int) -> tuple[spaces.Space[Any], spaces.Space[Any]]:
        size, choices = units * self._size, self._choices
        observed = feature_space(size) if self._padded else observation_space(size, units * choices)
        return observed, spaces.Discrete(choices) if units == 1 else UnitActions([choices] * units)

    def add_rows(self, observed: Mapping[str, np.ndarray], features: list, masks: list) -> None:
        features.extend(self._rows(observed["observation"][0], self._size))
        masks.extend(self._rows(observed["action_mask"][0].view(np.int8), self._choices))

    def _rows(self, rows: np.ndarray, width: int) -> Any:
        if rows.shape[1] < width:
            rows, narrow = np.zeros((len(rows), width), rows.dtype), rows
            rows[:, : narrow.shape[1]] = narrow
        rows = rows if self._order is None else rows[self._order]
        if self._all_alike:
            return rows.reshape(len(self.units), -1)
        flat = rows.reshape(-1)
        return [flat[start * width : end * width] for start, end in self._bounds]

    def gather(self, actions: ByAgent) -> np.ndarray:
        chosen = list(map(actions.__getitem__, self.units))
        try:
            # Checking them all at once is many times faster than agent by agent.
            if self._all_alike:
                listed = _stacked(chosen)
                fits = listed.shape[1:] == self._shapes[0]
            else:
                listed = np.concatenate(chosen, axis=None)
                fits = list(map(np.shape, chosen)) == self._shapes
            if not fits:
                raise ValueError(f"{self._name} actions have the wrong shapes")
            listed = checked_actions(self._name, listed.ravel(), (self._num_units, self._choices))
        except ValueError:
            for agent, each, shape in zip(self.units, chosen, self._shapes, strict=True):
                checked_actions(agent, each, (*shape, self._choices))
            raise
        return (listed if self._order is None else listed[np.argsort(self._order)])[None]
