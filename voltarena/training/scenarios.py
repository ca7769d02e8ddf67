"""The scenarios of a run: those that were given, and variations of them drawn from ranges."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator

from voltarena.agents.checkpoint import Layout
from voltarena.agents.ranges import Ranges, widen
from voltarena.data.validation import Settings
from voltarena.envs.episodes import Episodes
from voltarena.envs.loading import load_scenario
from voltarena.envs.scenario import Scenario
from voltarena.envs.seeds import draw_training_seeds
from voltarena.errors import InputError

#: A draw that makes no valid scenario is repeated, up to this often.
MAX_DRAWS = 100
MAX_VALUES_PER_BATCH = 200_000_000


class Range(Settings):
    """How one field is drawn. `[low, high]` is short for `{between: [low, high]}`."""

    #: Uniformly; a whole number if both ends are.
    between: tuple[int | float, int | float] | None = None
    one_of: tuple[Any, ...] | None = Field(default=None, min_length=1)
    #: The number is then multiplied by this field, and rounded if that is a whole number.
    per: str | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_pair(cls, given: Any) -> Any:
        return {"between": given} if isinstance(given, list | tuple) else given

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.between is None) == (self.one_of is None) or (self.per and not self.between):
            raise ValueError("give [low, high], {between: [low, high], per: FIELD} or {one_of: []}")
        if self.between and self.between[0] > self.between[1]:
            raise ValueError(f"the range {list(self.between)} is reversed")
        return self

    def draw(self, rng: np.random.Generator) -> Any:
        if self.between is None:
            assert self.one_of
            return self.one_of[rng.integers(len(self.one_of))]
        low, high = self.between
        if isinstance(low, int) and isinstance(high, int) and not self.per:
            return int(rng.integers(low, high + 1))
        return float(rng.uniform(low, high))


class Source:
    """Draws scenarios, and makes batches of their episodes for networks of some layouts.

    A `varied_share` of the draws take new values from the ranges; the rest stay as they were given.
    """

    def __init__(
        self, given: Sequence[Scenario], ranges: Mapping[str, Range], layouts: Mapping[str, Layout]
    ) -> None:
        if len(worlds := {scenario.world for scenario in given}) > 1:
            raise InputError(
                f"scenario: an agent plays one world, not {' and '.join(sorted(worlds))}"
            )
        self._given, self._ranges, self._layouts = tuple(given), ranges, layouts
        self._drawn: list[Scenario] = []
        self._held: Episodes | None = None
        # So that a misfit or a faulty range is named before any work is done.
        for scenario in given[1:]:
            check_fits(layouts, Episodes(scenario, 1))
        for scenario in given if ranges else ():
            check_fits(layouts, Episodes(self._varied(scenario, np.random.default_rng(0)), 1))

    def varies(self, varied_share: float) -> bool:
        return len(self._given) > 1 or bool(self._ranges and varied_share)

    def draw(self, rng: np.random.Generator, varied_share: float) -> Scenario:
        scenario = self._given[0]
        if self.varies(varied_share):
            scenario = self._given[rng.integers(len(self._given))]
            if rng.random() < varied_share and self._ranges:
                scenario = self._varied(scenario, rng)
        self._drawn.append(scenario)
        return scenario

    def record(self, ranges: Ranges) -> None:
        """Widen `ranges` by the scenarios drawn since the last call."""
        while self._drawn:
            widen(ranges, self._drawn.pop())

    def batch(
        self, rng: np.random.Generator, varied_share: float, num_worlds: int
    ) -> tuple[Episodes, list[int]]:
        """Episodes of a drawn scenario, and seeds for them. A very large one gets fewer."""
        scenario, held = self.draw(rng, varied_share), self._held
        if held is None or held.scenario is not scenario:
            held = Episodes(scenario, num_worlds)
            check_fits(self._layouts, held)
        roles = [role for name, role in held.roles.items() if name in self._layouts]
        values = held.world.horizon * sum(role.num_units * role.observation_size for role in roles)
        count = max(1, min(num_worlds, MAX_VALUES_PER_BATCH // values))
        self._held = held if held.world.num_worlds == count else Episodes(scenario, count)
        return self._held, draw_training_seeds(rng, count)

    def _varied(self, scenario: Scenario, rng: np.random.Generator) -> Scenario:
        for _ in range(MAX_DRAWS):
            values: dict[str, Any] = {}
            # A field that depends on another is drawn after those that do not.
            for field, span in sorted(self._ranges.items(), key=lambda item: bool(item[1].per)):
                value = span.draw(rng)
                if span.per:
                    factor = values.get(span.per, _number(scenario, span.per))
                    value = round(value * factor) if isinstance(factor, int) else value * factor
                values[field] = value
            try:
                return load_scenario(scenario, values)
            except InputError as error:
                cause = error
        raise InputError(f"recipe: ranges: {MAX_DRAWS} draws made no valid scenario: {cause}")


def check_fits(layouts: Mapping[str, Layout], episodes: Episodes) -> None:
    misfit = f"{episodes.scenario.name}: one agent cannot play it and the other scenarios"
    if not layouts.keys() & episodes.roles.keys():
        raise InputError(f"{misfit}: it has no {' or '.join(layouts)}")
    for name in layouts.keys() & episodes.roles.keys():
        role, layout = episodes.roles[name], layouts[name]
        if (tuple(role.features), tuple(role.actions)) != (layout.features, layout.actions):
            raise InputError(f"{misfit}: its {name} has other features or actions")


def _number(scenario: Scenario, field: str) -> float:
    value: Any = scenario
    for part in field.split("."):
        is_item = isinstance(value, tuple) and part.isdigit() and int(part) < len(value)
        value = value[int(part)] if is_item else getattr(value, part, None)
    if not isinstance(value, int | float):
        raise InputError(f"recipe: ranges: per: {scenario.name} has no number called {field!r}")
    return value
