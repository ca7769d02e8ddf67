"""The one protocol that rules, optimizers and networks follow."""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from voltarena.results import Sight

PresentT = TypeVar("PresentT", covariant=True)


class Observation(NamedTuple):
    """What one role's units observe."""

    #: (worlds, units, size) float32 features in [-1, 1].
    observation: np.ndarray
    #: (worlds, units, actions) whether each action is allowed.
    action_mask: np.ndarray


#: The place of an action that competes for none.
NO_PLACE = -1


class Claims(NamedTuple):
    """The *places* that one role's actions compete for, such as requests, spaces or plugs."""

    #: (worlds, units, actions) int32: the place that each allowed action takes, or -1.
    place: np.ndarray
    #: (worlds, places) int32: how many units each can take in this step.
    room: np.ndarray
    #: How many units at one place share each of an action's `Role.crowd_scores`.
    units_per_score: int = 1


@dataclass(frozen=True)
class Briefing:
    """What a policy is told before its episodes start."""

    #: The validated scenario, of the world's own `Scenario` class.
    scenario: Any
    #: A random generator for each episode, independent of the one that made its instance.
    rngs: Sequence[np.random.Generator]
    #: The whole instances for a hindsight policy, and nothing for an online one.
    instances: Sequence[Any] = ()
    #: Seconds that a solver may spend on one episode, if the user set a limit.
    time_limit: float | None = None

    @property
    def num_worlds(self) -> int:
        """How many episodes are played side by side."""
        return len(self.rngs)


@dataclass(frozen=True)
class Situation(Generic[PresentT]):
    """What a policy may use at one step. `Situation[Present]` types it for one world."""

    #: How many steps have been played.
    step: int
    #: The names of the roles that have agents.
    roles: tuple[str, ...]
    #: The world's `Present`: a named tuple of read-only arrays, valid during this step.
    now: PresentT
    #: `observe(role)` gives the `Observation` of that role's units. Here and below, `"role@plain"`
    #: or `"role@v0"` asks for that set of observations, whichever the scenario has.
    observe: Callable[[str], Observation]
    #: `decode(role, actions, command)` writes (worlds, units) actions into the command.
    decode: Callable[..., None]
    #: `claims(role)` gives the `Claims` of that role's actions, or None if they have none.
    claims: Callable[[str], Claims | None] = lambda role: None


class Policy(Protocol):
    """A rule, optimizer or network that plays a batch of episodes. Subclass it.

    What it does in one episode must not depend on the other episodes of the batch.

    Examples:
        >>> from voltarena.envs.dial_a_ride import Command, Present
        >>> class NeverCharge(voltarena.Policy):
        ...     def act(self, situation: voltarena.Situation[Present], command: Command) -> None:
        ...         command.plug[:] = -1
        >>> result = voltarena.evaluate("dial-a-ride-small", {"never": NeverCharge()}, episodes=1)
        >>> result["policies"]["never"]["metrics"]["charges"]
        0.0
    """

    #: A `hindsight` policy is given the whole instance; an `online` one only the present.
    sees: Sight = "online"
    #: The roles that it plays, or None for all. The world's simple rule plays the rest.
    roles: tuple[str, ...] | None = None
    #: The world that it is written for, or several. With None it plays wherever its roles are.
    world: str | tuple[str, ...] | None = None
    #: Whether it is scored on one episode after another, for it remembers just one.
    one_at_a_time: bool = False
    #: What users should know about the last episodes, such as a time limit that was hit.
    notes: Sequence[str] = ()

    def reset(self, briefing: Briefing) -> None:
        """Get ready for new episodes.

        Args:
            briefing: The scenario, and a random generator for each episode.
        """
        return

    def act(self, situation: Situation, command: Any) -> None:
        """Write this step's decisions: all of its own roles' part of the command, and no more.

        Args:
            situation: The present.
            command: The world's `Command`, whose arrays it fills in place.
        """


def policy_rng(seed: int) -> np.random.Generator:
    digest = hashlib.sha256(f"policy {seed}".encode()).digest()
    return np.random.default_rng(int.from_bytes(digest[:16]))
