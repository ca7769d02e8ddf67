"""Arrays in, arrays out: the fast path, on which the other views are built."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from itertools import pairwise
from os import getpid
from typing import Any

import numpy as np

from voltarena.envs.episodes import Episodes, checked_actions
from voltarena.envs.policy import Observation, Policy
from voltarena.envs.scenario import Scenario
from voltarena.envs.scene import draw
from voltarena.envs.seeds import draw_training_seeds
from voltarena.errors import InputError, unknown

Observations = dict[str, dict[str, np.ndarray]]
Arrays = dict[str, np.ndarray]

MOST_UNITS = 50_000_000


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
        if num_worlds * sum(role.num_units for role in everyone.values()) > MOST_UNITS:
            raise InputError(f"num_worlds: {num_worlds} worlds exceed {MOST_UNITS:,} units in all")
        for name in set(roles or ()) - everyone.keys():
            raise unknown("role", name, everyone)
        self.scenario = scenario
        self.num_worlds = num_worlds
        self.autoreset = autoreset
        self.horizon = self._sample.world.horizon
        self.roles = {name: role for name, role in everyone.items() if not roles or name in roles}
        self._agents = {name: role.num_agents for name, role in self.roles.items()}
        self.seeds: list[int] = []
        scripted = len(self.roles) < len(everyone)
        edges = np.linspace(0, num_worlds, min(workers, num_worlds) + 1).astype(int).tolist()
        self._shards = [
            _Shard(scenario, slice(first, end), make_others() if scripted else None)
            for first, end in pairwise(edges)
        ]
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
        seen = self._room_for_observations()
        # Generating is mostly Python, so threads that shared it would only fight for the GIL.
        instances = list(map(self._sample.world.generate, seeds))
        self._on_shards(lambda shard: shard.reset(seeds[shard.rows], instances[shard.rows], seen))
        self.seeds = seeds
        return _as_dicts(seen), {"seed": np.array(seeds)}

    def step(
        self, actions: Mapping[str, Any] | np.ndarray
    ) -> tuple[Observations, Arrays, np.ndarray, np.ndarray, dict[str, Any]]:
        """Returns observations, rewards, terminated, truncated (never) and info."""
        if not self.seeds or self._shards[0].episodes.world.finished:
            raise ValueError("no episode is under way; call reset first")
        checked = self._checked_actions(actions)
        seen = self._room_for_observations()
        rewards = {name: np.empty((self.num_worlds, count)) for name, count in self._agents.items()}
        self._on_shards(lambda shard: shard.step(checked, seen, rewards))
        observations = _as_dicts(seen)
        info: dict[str, Any] = {}
        over = self._shards[0].episodes.world.finished
        if over:
            metrics = _joined([shard.episodes.metrics() for shard in self._shards])
            info = {"seed": np.array(self.seeds), "return": self.returns(), "metrics": metrics}
            if self.autoreset:
                info["final_observation"] = observations
                observations, _ = self.reset()
        never = np.zeros(self.num_worlds, np.bool_)
        return observations, rewards, never | over, never, info

    def returns(self) -> np.ndarray:
        """Each episode's return so far."""
        return np.concatenate([shard.episodes.world.returns() for shard in self._shards])

    def state(self) -> np.ndarray:
        """The global state (worlds, size), for centralised critics."""
        self._require_start()
        return np.concatenate([shard.episodes.world.state() for shard in self._shards])

    def state_size(self) -> int:
        self._sample.reset([0])
        return int(self._sample.world.state().shape[1])

    def render(self, index: int = 0) -> np.ndarray:
        """An RGB image of one episode."""
        self._require_start()
        index = range(self.num_worlds)[index]
        shard = next(shard for shard in self._shards if index < shard.rows.stop)
        return draw(shard.episodes.world.scene(index - shard.rows.start))

    def close(self) -> None:
        """There is nothing to release; it is here for code that closes every environment."""

    def _require_start(self) -> None:
        if not self.seeds:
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

    def _room_for_observations(self) -> dict[str, Observation]:
        return {name: self._sample.room_for(name, self.num_worlds) for name in self.roles}

    def _on_shards(self, work: "Callable[[_Shard], None]") -> None:
        # Kernels release the GIL, so threads run them side by side on the same arrays.
        mine, *others = self._shards
        jobs = [_threads(len(others), getpid()).submit(work, shard) for shard in others]
        work(mine)
        for job in jobs:
            job.result()


class _Shard:
    """The episodes that one thread steps."""

    def __init__(self, scenario: Scenario, rows: slice, others: Policy | None) -> None:
        self.episodes = Episodes(scenario, rows.stop - rows.start)
        self.rows = rows
        self._others = others
        self._team = scenario.rewards == "team"
        self._earned: Arrays = {}

    def reset(
        self, seeds: Sequence[int], instances: Sequence[Any], seen: Mapping[str, Observation]
    ) -> None:
        self.episodes.reset(seeds, instances)
        if self._others is not None:
            self._others.reset(self.episodes.briefing(self._others))
        self._earned = dict.fromkeys(seen, np.zeros(1))
        self._observe(seen)

    def step(self, actions: Arrays, seen: Mapping[str, Observation], rewards: Arrays) -> None:
        command = self.episodes.command_of(self._others)
        for name, chosen in actions.items():
            self.episodes.decode_checked(name, chosen[self.rows], command)
        self.episodes.step(command, decoded=self._others is None)
        self._observe(seen)
        for name, before in self._earned.items():
            self._earned[name] = self._earnings(name)
            np.subtract(self._earned[name], before, out=rewards[name][self.rows])

    def _earnings(self, name: str) -> np.ndarray:
        if self._team:
            return self.episodes.world.returns()[:, None].copy()
        return np.array(self.episodes.roles[name].earnings(), np.float64)

    def _observe(self, seen: Mapping[str, Observation]) -> None:
        for name, (observation, mask) in seen.items():
            self.episodes.observe_into(name, Observation(observation[self.rows], mask[self.rows]))


@cache
def _threads(count: int, process: int) -> ThreadPoolExecutor:
    """One pool for each process, as threads do not survive a fork."""
    return ThreadPoolExecutor(count, thread_name_prefix="voltarena")


def _as_dicts(seen: Mapping[str, Observation]) -> Observations:
    return {name: observation._asdict() for name, observation in seen.items()}


def _joined(parts: Sequence[Arrays]) -> Arrays:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def episode_info(info: Mapping[str, Any], index: int) -> dict[str, Any]:
    """One finished episode's part of a batch's `info`."""
    return {
        "seed": int(info["seed"][index]),
        "return": float(info["return"][index]),
        "metrics": {name: float(values[index]) for name, values in info["metrics"].items()},
    }
