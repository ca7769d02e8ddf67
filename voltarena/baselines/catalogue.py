"""What a world offers to be compared against."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

import numpy as np

from voltarena.envs.episodes import Episodes
from voltarena.envs.policy import Policy
from voltarena.envs.registry import world_entry

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _optimum(scenario: Any) -> str:
    return "optimum"


#: By name, a value for each episode, and whether those are exact or lower estimates.
Figures = dict[str, tuple[np.ndarray, bool]]


@dataclass(frozen=True)
class Game:
    """How the benchmark scores a world whose agents have interests of their own."""

    #: `figures(scenario, make_policy, seeds, facts)`, such as one agent's gain from deviating. It
    #: needs no solver and takes seconds, so a costly figure may cover only the first seeds.
    figures: Callable[[Any, Callable[[], Policy], Sequence[int], Mapping[str, np.ndarray]], Figures]
    #: `facts(scenario, seeds)`: by name, a value for each seed that needs a solver. A suite stores
    #: them.
    facts: Callable[[Any, Sequence[int]], dict[str, np.ndarray]] | None = None


@dataclass(frozen=True)
class Baselines:
    """A world's rules and optimizers. `random` is added to every world's."""

    #: Each policy's name, and a `module:callable` that makes it, so that solvers load late.
    policies: Mapping[str, str]
    #: What `evaluate` runs when no policy is named.
    main: tuple[str, ...]
    #: The simple rule: it scores 0 in suite v0, and plays the roles that nobody else does.
    rule: str
    #: Given a scenario, names the policy that gaps are measured against; by default `optimum`.
    reference: Callable[[Any], str] = _optimum
    #: Metrics of finished episodes that need a solver, given the time limit of one solve.
    metrics: Callable[[Episodes, float | None], dict[str, np.ndarray]] | None = None
    #: Figures of one finished episode that need a solver, given its index and the time limit.
    pictures: "Callable[[Episodes, int, float | None], dict[str, Figure]] | None" = None
    #: `deviations(scenario, make_policy, seeds, time_limit)` gives figures such as one agent's
    #: gain from deviating: by name, a value for each episode and whether those are exact.
    deviations: Callable[..., Figures] | None = None
    #: The rules that `tune` fits when none is named.
    tunable: tuple[str, ...] = ()
    #: The hindsight policy that scores 1 in suite v1.
    hindsight: str = "optimum"
    #: What the benchmark reports of a game, beside the return.
    game: Game | None = None
    #: Given a scenario, a rule for a role that only some have, which `tune` adds to each `tunable`.
    partner: Callable[[Any], str | None] = lambda scenario: None
    #: Given a scenario, names the shipped agent that `pretrained` stands for.
    pretrained: Callable[[Any], str] = lambda scenario: "pretrained"
    #: Given a scenario, further rules for `tune` that only some call for.
    also_tunable: Callable[[Any], tuple[str, ...]] = lambda scenario: ()

    @property
    def names(self) -> list[str]:
        """Every policy's name."""
        return ["random", *self.policies]

    def tunable_in(self, scenario: Any) -> list[str]:
        """What `tune` fits in a scenario when no rule is named."""
        partner, names = self.partner(scenario), (*self.also_tunable(scenario), *self.tunable)
        return [f"{name}+{partner}" if partner else name for name in names]

    def make(self, name: str) -> Policy:
        """A new policy of this name."""
        makers = {"random": "voltarena.baselines.generic:RandomPolicy", **self.policies}
        policy: Policy = resolve_name(makers[name])()
        return policy


def baselines_of(world: str) -> Baselines:
    found: Baselines = resolve_name(world_entry(world).baselines)
    return found
