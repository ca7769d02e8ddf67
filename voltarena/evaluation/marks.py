"""What a policy knew while it played: `local`, `central` or `hindsight`, and hinted or not.

The marks come from watching what it reads. They guard against mistakes, not against cheating: a
policy runs in this process, and can match `briefing.rngs` to the public seeds.
"""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, get_args

import numpy as np

from voltarena.baselines.generic import FunctionPolicy, Team
from voltarena.envs.episodes import Episodes
from voltarena.envs.policy import Briefing, Claims, Observation, Policy, Situation
from voltarena.results import Information

#: A function is tried again on the observations of this many steps, and about this many units.
SAMPLED_STEPS, SAMPLED_UNITS = 12, 2000
#: How often the agents of each such step are split into two halves.
SPLITS = 2
NOT_SHOWN_LOCAL = (
    "marked central, since it is given all agents' rows and {}. "
    "With `function.information = 'local'` it is given one agent's at a time"
)


class Marks(NamedTuple):
    information: Information
    hinted: bool
    notes: Sequence[str] = ()


def widest(levels: Iterable[Information]) -> Information:
    return max(levels, key=get_args(Information).index)


class Watch:
    """Play `policy` in place of the one given, then ask for its `marks`."""

    def __init__(self, policy: Policy, probe: Episodes) -> None:
        self._probe = probe
        self._members: list[_Watched] = []
        self.policy = self._watched(policy)

    def _watched(self, policy: Policy) -> Policy:
        if type(policy) is Team:
            own = policy.members[len(policy.stand_ins) :]
            return Team([self._watched(member) for member in own], policy.stand_ins)
        self._members.append(_Watched(policy, self._probe))
        return self._members[-1]

    def marks(self) -> Marks:
        each = [member.marks() for member in self._members]
        return Marks(
            widest(marks.information for marks in each),
            any(marks.hinted for marks in each),
            [note for marks in each for note in marks.notes],
        )


class _WatchedSituation(Situation[Any]):
    """Remembers whether the present was read."""

    present_was_read = False

    def __getattribute__(self, name: str) -> Any:
        if name in ("now", "__dict__"):
            object.__setattr__(self, "present_was_read", True)
        return super().__getattribute__(name)


class _Watched(Policy):
    def __init__(self, policy: Policy, probe: Episodes) -> None:
        self._policy, self._probe = policy, probe
        self.sees, self.roles = policy.sees, policy.roles
        self._read_present = False
        self._roles_used: set[str] = set()
        #: For a function: by role, what it was given at a few steps.
        self._samples: dict[str, dict[int, Observation]] = {}

    def reset(self, briefing: Briefing) -> None:
        self._policy.reset(briefing)

    def act(self, situation: Situation, command: Any) -> None:
        def observe(role: str) -> Observation:
            observed = situation.observe(role)
            self._roles_used.add(role)
            if isinstance(self._policy, FunctionPolicy):
                self._sample(role, situation.step, observed)
            return observed

        def decode(role: str, actions: np.ndarray, command: Any, padded_to: int = 0) -> None:
            situation.decode(role, actions, command, padded_to)
            self._roles_used.add(role)  # an action's number names one of the role's candidates

        def claims(role: str) -> Claims | None:
            self._roles_used.add(role)
            return situation.claims(role)

        watched = _WatchedSituation(
            situation.step, situation.roles, situation.now, observe, decode, claims
        )
        self._policy.act(watched, command)
        self._read_present |= watched.present_was_read
        self.notes = self._policy.notes

    def _sample(self, role: str, step: int, observed: Observation) -> None:
        """Keep, from each stretch of the episode, the first step at which there is a choice."""
        samples = self._samples.setdefault(role, {})
        stretch = step * SAMPLED_STEPS // self._probe.world.horizon
        worlds = max(SAMPLED_UNITS // observed.action_mask.shape[1], 1)
        if stretch not in samples and observed.action_mask[:worlds, :, 1:].any():
            samples[stretch] = Observation(*(array[:worlds].copy() for array in observed))

    def marks(self) -> Marks:
        policy, world = self._policy, self._probe.world
        hinted = any(self._probe.role(role).hinted for role in self._roles_used)
        if policy.sees == "hindsight":
            return Marks("hindsight", hinted)
        if isinstance(policy, FunctionPolicy):
            if doubt := None if policy.by_agent else self._doubt_about_locality(policy):
                return Marks("central", hinted, [NOT_SHOWN_LOCAL.format(doubt)])
            return Marks("local", hinted)
        # Tests hold the built-in classes to what they declare. A subclass of one is not built in.
        if type(policy).__module__.startswith("voltarena.") and hasattr(policy, "information"):
            return Marks(policy.information, hinted)
        if self._read_present and world.present_reveals_episode:
            note = "marked hindsight, since it reads `situation.now`, which holds the whole episode"
            return Marks("hindsight", hinted, [note])
        return Marks("central", hinted)

    def _doubt_about_locality(self, policy: FunctionPolicy) -> str | None:
        for role, samples in self._samples.items():
            owner = self._probe.role(role).owner
            try:
                if owner.any() and (doubt := _doubt(policy, role, owner, [*samples.values()])):
                    return doubt
            except Exception:  # it has played its episodes, and that result stands
                return "fails when it is asked again"
        return None


def _doubt(
    policy: FunctionPolicy, role: str, owner: np.ndarray, samples: Sequence[Observation]
) -> str | None:
    """Why an agent's actions may depend on others' rows, found by replacing those rows."""
    rng = np.random.default_rng(0)

    def actions(observed: Observation) -> np.ndarray:
        return policy.actions(role, *(array.copy() for array in observed)).copy()

    for index, sample in enumerate(samples):
        first = actions(sample)
        if not np.array_equal(first, actions(sample)):
            return "does not answer the same twice"
        # The stand-in rows are real ones, of another step, episode and unit.
        other = samples[(index + len(samples) // 2) % len(samples)]
        for _ in range(SPLITS):
            half = (rng.permutation(owner.max() + 1) % 2 == 0)[owner]
            rows = np.ix_(
                rng.integers(len(other.observation), size=len(first)), rng.permutation(len(owner))
            )
            for kept in (half, ~half):
                mixed = [
                    np.where(kept[:, None], mine, theirs[rows])
                    for mine, theirs in zip(sample, other, strict=True)
                ]
                if not np.array_equal(first[:, kept], actions(Observation(*mixed))[:, kept]):
                    return "one agent's action changes with the others' rows"
    return None
