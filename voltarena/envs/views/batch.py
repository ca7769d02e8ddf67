"""Arrays in, arrays out: the fast path, on which the other views are built."""

import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from voltarena.envs.episodes import Episodes, checked_actions
from voltarena.envs.policy import Policy
from voltarena.envs.scenario import Scenario
from voltarena.envs.scene import draw
from voltarena.envs.seeds import draw_training_seeds
from voltarena.envs.views.crew import Crew
from voltarena.envs.views.shard import Arrays, Seen, Shard
from voltarena.errors import InputError, unknown

Observations = dict[str, dict[str, np.ndarray]]

MAX_UNITS = 50_000_000


class BatchEnv:
    """Many episodes at once. All of them end on the same step.

    Everything is a dict by role. An observation is `{"observation": (worlds, units, size),
    "action_mask": (worlds, units, actions)}`, an action array is (worlds, units), and a reward
    array is (worlds, agents). Most agents own one unit; `roles[name].owner` says who owns which.

    A masked action is a counted no-op. A malformed one raises `ValueError` and changes nothing.
    On the last step `info` holds each episode's `seed`, `return` and `metrics`. With `autoreset`,
    that step returns the first observation of new episodes, and `info["final_observation"]`.
    """

    def __init__(
        self,
        scenario: Scenario,
        num_worlds: int,
        roles: Sequence[str] | None,
        make_others: Callable[[], Policy],
        workers: int = 1,
        autoreset: bool = True,
    ) -> None:
        for name, count in (("num_worlds", num_worlds), ("workers", workers)):
            if not isinstance(count, int | np.integer) or count < 1:
                raise InputError(f"{name}: must be a whole number, at least 1 (got {count!r})")
        self._sample = Episodes(scenario, 1)
        everyone = self._sample.roles
        if num_worlds * sum(role.num_units for role in everyone.values()) > MAX_UNITS:
            raise InputError(f"num_worlds: {num_worlds} worlds exceed {MAX_UNITS:,} units in all")
        for name in set(roles or ()) - everyone.keys():
            raise unknown("role", name, everyone)
        self.scenario = scenario
        self.num_worlds = num_worlds
        self.autoreset = autoreset
        self.horizon = self._sample.world.horizon
        self.roles = {name: role for name, role in everyone.items() if not roles or name in roles}
        self.seeds: list[int] = []
        scripted = len(self.roles) < len(everyone)
        shards = [
            Shard(scenario, size, list(self.roles), make_others() if scripted else None)
            for size in _shard_sizes(num_worlds, workers)
        ]
        self._worlds = shards[0] if len(shards) == 1 else Crew(shards)
        self._rng = np.random.default_rng()

    def reset(self, seed: int | Sequence[int] | None = None) -> tuple[Observations, dict[str, Any]]:
        """Start new episodes: on seeds `seed`, `seed + 1`, ..., or on one given seed each.

        Later resets without a seed draw training seeds from a generator seeded by this one.
        """
        if seed is None:
            seeds = draw_training_seeds(self._rng, self.num_worlds)
        else:
            seeds = self._checked_seeds(seed)
            self._rng = np.random.default_rng(seeds[0]).spawn(1)[0]
        seen = self._worlds.reset(seeds)
        self.seeds = seeds
        return _as_dicts(seen), {"seed": np.array(seeds)}

    def step(
        self, actions: Mapping[str, Any] | np.ndarray
    ) -> tuple[Observations, Arrays, np.ndarray, np.ndarray, dict[str, Any]]:
        """Returns observations, rewards, terminated, truncated (never) and info."""
        if not self._worlds.started or self._worlds.finished:
            raise ValueError("no episode is under way; call reset first")
        seen, rewards = self._worlds.step(self._checked_actions(actions))
        observations = _as_dicts(seen)
        info: dict[str, Any] = {}
        over = self._worlds.finished
        if over:
            metrics = self._worlds.metrics()
            info = {"seed": np.array(self.seeds), "return": self.returns(), "metrics": metrics}
            if self.autoreset:
                info["final_observation"] = observations
                observations, _ = self.reset()
        never = np.zeros(self.num_worlds, np.bool_)
        return observations, rewards, never | over, never, info

    def returns(self) -> np.ndarray:
        """Each episode's return so far."""
        self._require_start()
        return self._worlds.returns()

    def state(self) -> np.ndarray:
        """The global state (worlds, size), for centralised critics."""
        self._require_start()
        return self._worlds.state()

    def state_size(self) -> int:
        self._sample.reset([0])
        return int(self._sample.world.state().shape[1])

    def render(self, index: int = 0) -> np.ndarray:
        """An RGB image of one episode."""
        self._require_start()
        return draw(self._worlds.scene(range(self.num_worlds)[index]))

    def close(self) -> None:
        """End the episodes and any worker processes. `reset` starts new ones."""
        self._worlds.close()

    def _require_start(self) -> None:
        if not self._worlds.started:
            raise ValueError("no episode has started; call reset first")

    def _checked_seeds(self, seed: Any) -> list[int]:
        one = isinstance(seed, int | np.integer)
        seeds = range(int(seed), int(seed) + self.num_worlds) if one else np.atleast_1d(seed)
        if len(seeds) != self.num_worlds or not all(
            isinstance(each, int | np.integer) and each >= 0 for each in seeds
        ):
            raise InputError(f"seed: give a whole number from 0 up, or {self.num_worlds} of them")
        return [int(each) for each in seeds]

    def _checked_actions(self, actions: Mapping[str, Any] | np.ndarray) -> Arrays:
        if not isinstance(actions, Mapping):
            actions = {next(iter(self.roles)): actions}
        if actions.keys() != self.roles.keys():
            raise ValueError(f"give a dict of actions for exactly the roles {list(self.roles)}")
        return {
            name: checked_actions(
                name, actions[name], (self.num_worlds, role.num_units, len(role.actions))
            )
            for name, role in self.roles.items()
        }


def _shard_sizes(num_worlds: int, workers: int) -> list[int]:
    count = min(workers, num_worlds)
    if count > 1 and os.name != "posix":
        warnings.warn("workers: this system steps a batch in one process", stacklevel=4)
        count = 1
    return [(num_worlds + shard) // count for shard in reversed(range(count))]


def _as_dicts(seen: Seen) -> Observations:
    return {name: observation._asdict() for name, observation in seen.items()}


def episode_info(info: Mapping[str, Any], index: int) -> dict[str, Any]:
    """One finished episode's part of a batch's `info`."""
    return {
        "seed": int(info["seed"][index]),
        "return": float(info["return"][index]),
        "metrics": {name: float(values[index]) for name, values in info["metrics"].items()},
    }
