"""Policies with a few numbers that `voltarena tune` can fit."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from operator import attrgetter
from typing import ClassVar

from voltarena.envs.policy import Policy
from voltarena.envs.scenario import Scenario
from voltarena.errors import InputError, unknown


@dataclass(frozen=True)
class Parameter:
    """One of a rule's numbers, and the range in which it is tuned."""

    #: Its value until it is tuned: a number, or the dotted name of a scenario field that holds it.
    default: float | str
    #: The least value.
    low: float
    #: The greatest value.
    high: float
    #: What it means, with its unit.
    description: str = ""
    #: If not 0, only `low`, `low + step` and so on are tried. A switch is `0, 1, step=1`.
    step: float = 0

    def __post_init__(self) -> None:
        if not (-math.inf < self.low < self.high < math.inf and 0 <= self.step < math.inf):
            raise InputError(f"{self}: needs finite bounds with low < high, and step >= 0")


class Rule(Policy):
    """A policy that declares `parameters`, so that `tune` can fit them. Subclass it.

    Args:
        **values: Values for some of the parameters. The others keep their defaults.

    Raises:
        InputError: A value is out of its range, or the rule has no such parameter.

    Examples:
        >>> class Depot(voltarena.Rule):
        ...     parameters = {"level": voltarena.Parameter(0.3, low=0.1, high=0.8)}
        ...
        ...     def reset(self, briefing):
        ...         self.level = self.values_in(briefing.scenario)["level"]
        ...
        ...     def act(self, situation, command):
        ...         now = situation.now
        ...         low = (now.end_kwh < self.level * now.rules.battery_kwh) & (now.plug < 0)
        ...         command.plug[:], command.target_kwh[:] = low - 1, low * now.rules.max_kwh
        >>> Depot(level=0.5).values_in(voltarena.load_scenario("dial-a-ride-small"))
        {'level': 0.5}
    """

    #: Each parameter by name.
    parameters: ClassVar[Mapping[str, Parameter]] = {}
    _values: Mapping[str, float] = {}

    def __init__(self, **values: float) -> None:
        self.set(values)

    def set(self, values: Mapping[str, float]) -> None:
        """Change some parameters, from the next `reset` on.

        Args:
            values: The new values, by name.
        """
        for name, value in values.items():
            if name not in self.parameters:
                raise unknown("parameter", name, self.parameters)
            low, high = self.parameters[name].low, self.parameters[name].high
            if not low <= value <= high:
                raise InputError(f"{name}: must lie between {low:g} and {high:g} (got {value:g})")
        self._values = {**self._values, **values}

    def values_in(self, scenario: Scenario) -> dict[str, float]:
        """Every parameter's value.

        Args:
            scenario: Holds the defaults that are scenario fields.

        Returns:
            The values by name, in the order of `parameters`.
        """
        values = {name: each.default for name, each in self.parameters.items()} | {**self._values}
        return {
            name: float(attrgetter(value)(scenario) if isinstance(value, str) else value)
            for name, value in values.items()
        }
