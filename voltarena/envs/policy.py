"""The one protocol that rules, optimizers and networks follow."""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, Literal, NamedTuple, Protocol, TypeVar

import numpy as np

Sight = Literal["online", "hindsight"]
PresentT = TypeVar("PresentT", covariant=True)


class Observation(NamedTuple):
    """What one role's units see: (worlds, units, size) features, (worlds, units, actions) mask."""

    observation: np.ndarray
    action_mask: np.ndarray


@dataclass(frozen=True)
class Briefing:
    """What a policy is told before its episodes start."""

    scenario: Any
    #: A random generator for each episode. The episode's seed cannot be recovered from it.
    rngs: Sequence[np.random.Generator]
    #: The whole instances for a hindsight policy, and nothing for an online one.
    instances: Sequence[Any] = ()
    #: Seconds that a solver may spend on one episode, if the user set a limit.
    time_limit: float | None = None

    @property
    def num_worlds(self) -> int:
        return len(self.rngs)


@dataclass(frozen=True)
class Situation(Generic[PresentT]):
    """What a policy may use at one step. Nothing in it reveals the future."""

    step: int
    #: The names of the roles that have agents.
    roles: tuple[str, ...]
    #: The world's own named tuple of read-only arrays, valid during this step.
    now: PresentT
    #: `observe(role)` gives what that role's agents see.
    observe: Callable[[str], Observation]
    #: `decode(role, actions, command)` writes (worlds, units) actions into the command.
    decode: Callable[[str, np.ndarray, Any], None]


class Policy(Protocol):
    """Plays a batch of episodes. Subclass it to inherit the defaults.

    What it does in one episode must not depend on the other episodes of the batch.
    """

    #: A `hindsight` policy is given the whole instance; an `online` one only the present.
    sees: Sight = "online"
    #: The roles that it plays, or None for all. The world's simple rule plays the rest.
    roles: tuple[str, ...] | None = None
    #: What users should know about the last episodes, such as a time limit that was hit.
    notes: Sequence[str] = ()

    def reset(self, briefing: Briefing) -> None:
        """Get ready for new episodes."""
        return

    def act(self, situation: Situation, command: Any) -> None:
        """Write this step's decisions into `command`: all of its roles' part, and no more."""


def policy_rng(seed: int) -> np.random.Generator:
    digest = hashlib.sha256(f"policy {seed}".encode()).digest()
    return np.random.default_rng(int.from_bytes(digest[:16]))
