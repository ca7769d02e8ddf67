"""The scenarios of a run: those that were given, and variations of them drawn from ranges."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator

from voltarena.data.validation import Settings
from voltarena.envs.loading import load_scenario
from voltarena.envs.scenario import Scenario
from voltarena.errors import InputError

#: A draw that makes no valid scenario is repeated, up to this often.
MAX_DRAWS = 100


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


class Scenarios:
    """`varied_share` of the draws take new values from `ranges`; the rest stay as given."""

    def __init__(
        self, given: Sequence[Scenario], ranges: Mapping[str, Range], varied_share: float
    ) -> None:
        if len(worlds := {scenario.world for scenario in given}) > 1:
            raise InputError(f"scenario: one agent plays one world, not {' and '.join(sorted(worlds))}")
        self.given, self._ranges = tuple(given), ranges
        self._varied_share = varied_share if ranges else 0.0
        self.vary = len(given) > 1 or self._varied_share > 0
        if ranges:  # so that a faulty range is named before any work is done
            for scenario in given:
                self._varied(scenario, np.random.default_rng(0))

    def draw(self, rng: np.random.Generator) -> Scenario:
        if not self.vary:
            return self.given[0]
        scenario = self.given[rng.integers(len(self.given))]
        return self._varied(scenario, rng) if rng.random() < self._varied_share else scenario

    def _varied(self, scenario: Scenario, rng: np.random.Generator) -> Scenario:
        for _ in range(MAX_DRAWS):
            values: dict[str, Any] = {}
            # A field that depends on another is drawn after those that do not.
            for field, span in sorted(self._ranges.items(), key=lambda item: bool(item[1].per)):
                values[field] = span.draw(rng)
                if span.per:
                    factor = values.get(span.per, _number(scenario, span.per))
                    product = values[field] * factor
                    values[field] = round(product) if isinstance(factor, int) else product
            try:
                return load_scenario(scenario, values)
            except InputError as error:
                cause = error
        raise InputError(f"recipe: ranges: {MAX_DRAWS} draws made no valid scenario: {cause}")


def _number(scenario: Scenario, field: str) -> float:
    value: Any = scenario
    for part in field.split("."):
        is_item = isinstance(value, tuple) and part.isdigit() and int(part) < len(value)
        value = value[int(part)] if is_item else getattr(value, part, None)
    if not isinstance(value, int | float):
        raise InputError(f"recipe: ranges: per: {scenario.name} has no number called {field!r}")
    return value
