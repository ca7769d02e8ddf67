"""Arrays in, arrays out: the fast path, on which the other views are built."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from voltarena.envs.episodes import Episodes, checked_actions
from voltarena.envs.policy import Policy
from voltarena.envs.scenario import Scenario
from voltarena.envs.scene import draw
from voltarena.envs.seeds import draw_training_seeds
from voltarena.envs.views.pool.shards import WorkerPool
from voltarena.envs.views.pool.worker import usable_workers
from voltarena.envs.views.shard import COST, Arrays, RoleObservations, Shard
from voltarena.envs.world import Role
from voltarena.errors import InputError, unknown

Observations = dict[str, dict[str, np.ndarray]]

MAX_UNITS = 50_000_000
AGENTS = "owners", "units"


class BatchEnv:
    """What `batch_env` gives: many episodes, which all end on the same step.

    Most agents own one unit; `roles[name].owner` says who owns which.
    """

    def __init__(
        self,
        scenario: Scenario,
        num_worlds: int,
        roles: Sequence[str] | None,
        others: Any,
        make_policy: Callable[[Any, Scenario], Policy],
        workers: int = 1,
        autoreset: bool = True,
        agents: str = "owners",
    ) -> None:
        if agents not in AGENTS:
            raise unknown("value of `agents`", str(agents), AGENTS)
        for name, count in (("num_worlds", num_worlds), ("workers", workers)):
            if not isinstance(count, int | np.integer) or count < 1:
                raise InputError(f"{name}: must be a whole number, at least 1 (got {count!r})")
        self._probe = Episodes(scenario, 1)
        all_roles = self._probe.roles
        if num_worlds * sum(role.num_units for role in all_roles.values()) > MAX_UNITS:
            raise InputError(f"num_worlds: {num_worlds} worlds exceed {MAX_UNITS:,} units in all")
        for name in set(roles or ()) - all_roles.keys():
            raise unknown("role", name, all_roles)
        self.scenario = scenario
        self.num_worlds = num_worlds
        self.autoreset = autoreset
        #: Steps in an episode.
        self.horizon: int = self._probe.world.horizon
        #: Whether each step's info holds `cost`, as it does on a power grid.
        self.has_cost = self._probe.world.has_cost
        #: The roles that you play, by name.
        self.roles: dict[str, Role[Any]] = {
            name: role for name, role in all_roles.items() if not roles or name in roles
        }
        #: Whether every unit is an agent, with a reward of its own.
        self.by_unit = agents == "units"
        #: Actions beyond a role's own, and below this, count as masked.
        self.padded_to = 0
        #: The seed of each episode under way.
        self.seeds: list[int] = []
        scripted = len(self.roles) < len(all_roles)
        #: The policy that plays the other roles, as it was given. None if there are none.
        self.others = others if scripted else None
        shards = [
            Shard(
                scenario,
                size,
                list(self.roles),
                make_policy(others, scenario) if scripted else None,
                self.by_unit,
            )
            for size in _shard_sizes(num_worlds, workers)
        ]
        self._worlds = shards[0] if len(shards) == 1 else WorkerPool(shards)
        # None until it is seeded, so that copies of an unseeded environment play other episodes.
        self._rng: np.random.Generator | None = None

    def reset(self, seed: int | Sequence[int] | None = None) -> tuple[Observations, dict[str, Any]]:
        """Start new episodes.

        Args:
            seed: One seed for each episode, or the first of consecutive ones. Without it, training
                seeds are drawn from a generator that the last given seed has seeded.

        Returns:
            Observations by role, and an info with each episode's `seed`. An observation is
            `{"observation": (worlds, units, size), "action_mask": (worlds, units, actions)}`.

        Raises:
            InputError: A seed is negative or not whole, or their number is wrong.
        """
        if seed is None:
            seeds = draw_training_seeds(self._rng or np.random.default_rng(), self.num_worlds)
        else:
            seeds = self._checked_seeds(seed)
            self._rng = np.random.default_rng(seeds[0]).spawn(1)[0]
        observed = self._worlds.reset(seeds)
        self.seeds = seeds
        return _as_dicts(observed), {"seed": np.array(seeds)}

    def step(
        self, actions: Mapping[str, Any] | np.ndarray
    ) -> tuple[Observations, Arrays, np.ndarray, np.ndarray, dict[str, Any]]:
        """Advance every episode by one step. A masked action becomes action 0, and is counted.

        Args:
            actions: A (worlds, units) array for each role; with one role, the array alone will do.

        Returns:
            Observations and (worlds, agents) rewards by role, `terminated`, `truncated` (never) and
            an info. On the last step that holds each episode's `seed`, `return` and `metrics`. With
            `autoreset` it also holds `final_observation`, and the observations are of new episodes.
            With `has_cost` it always holds `cost`: what violations took from each return.

        Raises:
            ValueError: No episode is under way, or the actions are malformed. Nothing has changed.
        """
        if not self._worlds.started or self._worlds.finished:
            raise ValueError("no episode is under way; call reset first")
        observed, rewards = self._worlds.step(self._checked_actions(actions))
        observations = _as_dicts(observed)
        info: dict[str, Any] = {"cost": rewards.pop(COST)[:, 0]} if self.has_cost else {}
        over = self._worlds.finished
        if over:
            metrics = self._worlds.metrics()
            info |= {"seed": np.array(self.seeds), "return": self.returns(), "metrics": metrics}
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
        """The length of one episode's `state`."""
        self._probe.reset([0])
        return int(self._probe.world.state().shape[1])

    def metric_names(self) -> list[str]:
        """The keys of an episode's `metrics`."""
        self._probe.reset([0])
        while not self._probe.world.finished:
            self._probe.step(self._probe.world.blank_command(), decoded=True)
        return list(self._probe.metrics())

    def render(self, index: int = 0) -> np.ndarray:
        """A map of episode `index`, as an RGB image."""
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
        actions = for_each_role(actions, self.roles)
        return {
            name: checked_actions(
                name,
                actions[name],
                (self.num_worlds, role.num_units, max(len(role.actions), self.padded_to)),
            )
            for name, role in self.roles.items()
        }


def for_each_role(actions: Any, roles: Mapping[str, Role[Any]]) -> Arrays:
    """A dict with exactly these roles. With one role, its actions alone will do."""
    if not isinstance(actions, Mapping):
        actions = {next(iter(roles)): actions}
    if actions.keys() != roles.keys():
        raise ValueError(f"give a dict of actions for exactly the roles {list(roles)}")
    return dict(actions)


def _shard_sizes(num_worlds: int, workers: int) -> list[int]:
    count = usable_workers(min(workers, num_worlds))
    return [(num_worlds + shard) // count for shard in reversed(range(count))]


def _as_dicts(observed: RoleObservations) -> Observations:
    return {name: observation._asdict() for name, observation in observed.items()}


def cost_info(info: Mapping[str, Any], index: int) -> dict[str, Any]:
    """One episode's part of a batch's `info` in any step."""
    return {"cost": float(info["cost"][index])} if "cost" in info else {}


def episode_info(info: Mapping[str, Any], index: int) -> dict[str, Any]:
    """One finished episode's part of a batch's `info`."""
    return {
        "seed": int(info["seed"][index]),
        "return": float(info["return"][index]),
        "metrics": {name: float(values[index]) for name, values in info["metrics"].items()},
    }
