"""Rules for operators. A price is posted an hour before it applies."""

from typing import ClassVar

import numpy as np

from voltarena.baselines.rule import Parameter, Rule
from voltarena.envs.commuter.scenario import CommuterScenario, Tariff
from voltarena.envs.commuter.state import Command, Present
from voltarena.envs.policy import Briefing, Policy, Situation

# Multiples of the scenario's prices, so that their ranges suit any currency.
LEVEL = {"price_level": Parameter(1, 0.5, 2, "Multiplies `tariff.standard_per_kwh`")}
STEP = {"price_step": Parameter(1, 0, 5, "Multiplies `tariff.step_per_kwh`")}


class HourlyTariff(Policy):
    """Posts prices by hour of day: (24, 1), (24, stations) or (24, worlds, stations)."""

    roles = ("operator",)

    def __init__(self, prices_per_kwh: np.ndarray | None = None) -> None:
        self.prices_per_kwh = np.empty((24, 0)) if prices_per_kwh is None else prices_per_kwh

    def act(self, situation: Situation[Present], command: Command) -> None:
        command.price_per_kwh[:] = self.prices_per_kwh[(situation.step + 1) % 24]


class Flat(Rule, HourlyTariff):
    """The standard price, always."""

    parameters = LEVEL

    def reset(self, briefing: Briefing) -> None:
        values = self.values_in(briefing.scenario)
        self.prices_per_kwh = time_of_use(briefing.scenario, price_step=0, **values)[:, None]


class TimeOfUse(Rule, HourlyTariff):
    """A step above the standard price in the peak hours, and a step below it in the rest."""

    parameters = LEVEL | STEP

    def reset(self, briefing: Briefing) -> None:
        values = self.values_in(briefing.scenario)
        self.prices_per_kwh = time_of_use(briefing.scenario, **values)[:, None]


def time_of_use(
    scenario: CommuterScenario, price_level: float = 1, price_step: float = 1
) -> np.ndarray:
    tariff = scenario.tariff
    steps = np.where(np.isin(np.arange(24), tariff.peak_hours), 1, -1)
    standard, step = price_level * tariff.standard_per_kwh, price_step * tariff.step_per_kwh
    return np.clip(standard + step * steps, *tariff.range_per_kwh)


class Occupancy(Rule):
    """Pok et al.'s dynamic pricing (section 4.4).

    Occupancy is the cars plugged in, queued or arriving below their threshold, per slot. Above
    `tariff.occupancy_band` the next price is max(price, standard) + step, and below the band it is
    max(price, standard) - step.
    """

    roles = ("operator",)
    parameters: ClassVar = {
        **LEVEL,
        **STEP,
        "quiet": Parameter(
            "tariff.quiet_occupancy", 0, 2, "Cars per slot below which a price falls"
        ),
        "busy": Parameter("tariff.busy_occupancy", 0, 4, "Cars per slot above which a price rises"),
    }

    def reset(self, briefing: Briefing) -> None:
        self._tariff: Tariff = briefing.scenario.tariff
        self._in_use = self.values_in(briefing.scenario)

    def act(self, situation: Situation[Present], command: Command) -> None:
        tariff, values, stations = self._tariff, self._in_use, situation.now.stations
        standard = values["price_level"] * tariff.standard_per_kwh
        step = values["price_step"] * tariff.step_per_kwh
        cars = stations["plugged"] + stations["queued"] + stations["arriving"]
        occupancy, price = cars / stations["slots"], stations["price_per_kwh"]
        quiet, busy = values["quiet"], values["busy"]
        price = np.where(occupancy > busy, np.maximum(price, standard) + step, price)
        price = np.where(occupancy < quiet, np.maximum(price, standard) - step, price)
        price.clip(*tariff.range_per_kwh, out=command.price_per_kwh)
