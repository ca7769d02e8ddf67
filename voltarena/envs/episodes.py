"""A batch of episodes in play. Every view, evaluation and learner steps a world through it."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from voltarena.envs.compile import lean_kernel
from voltarena.envs.policy import Briefing, Claims, Observation, Policy, Situation, policy_rng
from voltarena.envs.registry import world_type
from voltarena.envs.scenario import Scenario
from voltarena.envs.world import Role, World
from voltarena.errors import unknown


class Episodes:
    """Checks actions, applies masks, and keeps the future away from online policies."""

    def __init__(self, scenario: Scenario, num_worlds: int) -> None:
        self.scenario = scenario
        self.world: World[Any, Any, Any] = world_type(scenario.world)(scenario, num_worlds)
        self.roles = {name: role for name, role in self.world.roles.items() if role.num_units}
        self._own_suffix = f"@{scenario.observations}"
        self._sizes: dict[str, tuple[int, int, int]] = {}
        self.seeds: list[int] = []
        self.instances: list[Any] = []
        #: How many masked actions each episode has replaced by action 0.
        self.masked_actions = np.zeros(num_worlds, np.int64)
        self._observed: dict[str, Observation] = {}
        self._claims: dict[str, Claims | None] = {}
        self._masks: dict[str, np.ndarray] = {}

    def reset(self, seeds: Sequence[int], instances: Sequence[Any] | None = None) -> None:
        """Start an episode for each seed, on the instance it generates unless one is given."""
        self.seeds = [int(seed) for seed in seeds]
        self.instances = list(instances or map(self.world.generate, self.seeds))
        self.world.load(self.instances)
        self.masked_actions = np.zeros_like(self.masked_actions)
        self._observed.clear()
        self._claims.clear()

    def briefing(self, policy: Policy, time_limit: float | None = None) -> Briefing:
        instances = self.instances if policy.sees == "hindsight" else ()
        rngs = [policy_rng(seed) for seed in self.seeds]
        return Briefing(self.world.scenario, rngs, instances, time_limit)

    def situation(self) -> Situation:
        now = read_only(self.world.present())
        step, roles = self.world.steps_done, tuple(self.roles)
        return Situation(step, roles, now, self.observe, self.decode, self.claims)

    def role(self, name: str) -> Role[Any]:
        """A role with the scenario's observations, or as `role@observations` with others."""
        if name in self.roles:
            return self.roles[name]
        name, _, observations = str(name).partition("@")
        if name not in self.roles:
            raise unknown("role", name, self.roles)
        return self.world.roles_for(observations)[name]

    def empty_observation(self, role: str, num_worlds: int) -> Observation:
        """Arrays for `observe_into` to fill."""
        if role not in self._sizes:
            found = self.role(role)
            self._sizes[role] = found.num_units, found.observation_size, len(found.actions)
        units, size, actions = self._sizes[role]
        return Observation(
            np.empty((num_worlds, units, size), np.float32),
            np.empty((num_worlds, units, actions), np.bool_),
        )

    def observe(self, role: str) -> Observation:
        """What a role's units see now, computed once a step."""
        role = str(role).removesuffix(self._own_suffix)
        if role not in self._observed:
            self.observe_into(role, self.empty_observation(role, self.world.num_worlds))
        return self._observed[role]

    def observe_into(self, role: str, arrays: Observation) -> None:
        # Zeroed here rather than when allocated, so that each process does its own share.
        found = self.role(role)
        if not found.zeroes_observation:
            arrays.observation.view(np.uint8).fill(0)
        arrays.action_mask.fill(False)
        found.observe(*arrays)
        self._observed[role] = arrays
        # Kernels trust the mask, so the one that is enforced is out of the caller's reach.
        self._masks[role] = arrays.action_mask.copy()

    def decode(self, role: str, actions: np.ndarray, command: Any, padded_to: int = 0) -> None:
        """Write a role's actions into `command`. A masked action becomes 0, and is counted.

        Actions beyond the role's own, and below `padded_to`, count as masked.
        """
        *units, count = self.observe(role).action_mask.shape
        checked = checked_actions(role, actions, (*units, max(count, padded_to)))
        self.decode_checked(role, checked, command)

    def decode_checked(self, role: str, actions: np.ndarray, command: Any) -> None:
        """`decode` for a role that was observed this step, and actions from `checked_actions`."""
        allowed, role = np.empty(actions.shape, np.int64), role.removesuffix(self._own_suffix)
        _replace_masked(actions, self._masks[role], allowed, self.masked_actions)
        self.role(role).decode(allowed, command)

    def claims(self, role: str) -> Claims | None:
        role = str(role).removesuffix(self._own_suffix)
        if role not in self._claims:
            self.observe(role)
            self._claims[role] = read_only(self.role(role).claims())
        return self._claims[role]

    def command_of(self, policy: Policy | None) -> Any:
        """The command that `policy` gives now; with no policy, a blank one."""
        command = self.world.blank_command()
        if policy is not None:
            policy.act(self.situation(), command)
        return command

    def nearest_command(self, wanted: Any) -> Any:
        """The command that the actions nearest to `wanted` give."""
        command = self.world.blank_command()
        for name, role in self.roles.items():
            self.observe(name)
            self.decode(name, role.encode(wanted), command)
        return command

    def step(self, command: Any, *, decoded: bool = False) -> None:
        self.world.step(command, decoded=decoded)
        self._observed.clear()
        self._claims.clear()

    def play(self, policy: Policy, time_limit: float | None = None) -> None:
        """Let `policy` play the episodes, which have just been reset, to their end."""
        policy.reset(self.briefing(policy, time_limit))
        while not self.world.finished:
            self.step(self.command_of(policy))

    def unit_steps(self, roles: Iterable[str]) -> int:
        """Steps × units of some roles, in one episode."""
        units = sum(self.roles[name].num_units for name in roles if name in self.roles)
        return units * self.world.horizon

    def metrics(self) -> dict[str, np.ndarray]:
        return {**self.world.metrics(), "masked_actions": self.masked_actions.astype(float)}


def probe_of(scenario: Scenario | Episodes) -> Episodes:
    """A batch of one episode, to ask about a scenario's roles, horizon and instances.

    Building a world can take long, so a caller with several questions passes its probe on.
    """
    return scenario if isinstance(scenario, Episodes) else Episodes(scenario, 1)


def checked_actions(role: str, actions: Any, mask_shape: tuple[int, ...]) -> np.ndarray:
    """`actions` as a contiguous int64 array, or a `ValueError` that says what is malformed."""
    *shape, count = mask_shape
    actions = np.asarray(actions)
    if list(actions.shape) != shape:
        raise ValueError(f"{role} actions must have shape {tuple(shape)}, not {actions.shape}")
    kind = actions.dtype.kind
    if kind not in "iu" and not (kind == "f" and (actions == np.round(actions)).all()):
        raise ValueError(f"{role} actions must be whole numbers")
    if kind == "f":
        actions = actions.clip(-1, count)  # so that the cast cannot overflow
    actions = actions.astype(np.int64, order="C", copy=not actions.flags.writeable)
    if not _all_below(actions.reshape(-1), count):
        raise ValueError(f"{role} actions must lie between 0 and {count - 1}")
    return actions


@lean_kernel
def _all_below(actions: np.ndarray, count: int) -> bool:
    within = True
    for index in range(len(actions)):
        within &= (actions[index] >= 0) & (actions[index] < count)
    return within


@lean_kernel
def _replace_masked(
    actions: np.ndarray, mask: np.ndarray, allowed: np.ndarray, replaced: np.ndarray
) -> None:
    for world in range(actions.shape[0]):
        kept = 0
        for unit in range(actions.shape[1]):
            action = actions[world, unit]
            is_allowed = action < mask.shape[2] and mask[world, unit, action]
            allowed[world, unit] = action * is_allowed
            kept += is_allowed
        replaced[world] += actions.shape[1] - kept


def read_only(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        value = value.view()
        value.flags.writeable = False
    elif hasattr(value, "_make") and not hasattr(value, "holds_caches"):
        value = value._make(map(read_only, value))
    return value


def play(
    scenario: Scenario,
    policy: Policy,
    seeds: Sequence[int],
    *,
    instances: Sequence[Any] | None = None,
    time_limit: float | None = None,
) -> Episodes:
    """Play an episode for each seed to its end. Read the outcome from the result's `world`."""
    episodes = Episodes(scenario, len(seeds))
    episodes.reset(seeds, instances)
    episodes.play(policy, time_limit)
    return episodes
