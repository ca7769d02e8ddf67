"""Rules for operators. A price is posted an hour before it applies."""

import numpy as np

from voltarena.envs.commuter.scenario import CommuterScenario, Tariff
from voltarena.envs.commuter.state import Command, Present
from voltarena.envs.policy import Briefing, Policy, Situation


class HourlyTariff(Policy):
    """Posts prices by hour of day: (24, 1), (24, stations) or (24, worlds, stations)."""

    roles = ("operator",)

    def __init__(self, prices_per_kwh: np.ndarray | None = None) -> None:
        self.prices_per_kwh = np.empty((24, 0)) if prices_per_kwh is None else prices_per_kwh

    def act(self, situation: Situation[Present], command: Command) -> None:
        command.price_per_kwh[:] = self.prices_per_kwh[(situation.step + 1) % 24]


class Flat(HourlyTariff):
    """The standard price, always."""

    def reset(self, briefing: Briefing) -> None:
        scenario: CommuterScenario = briefing.scenario
        self.prices_per_kwh = np.full((24, 1), scenario.tariff.standard_per_kwh)


class TimeOfUse(HourlyTariff):
    """A step above the standard price in the peak hours, and a step below it in the rest."""

    def reset(self, briefing: Briefing) -> None:
        self.prices_per_kwh = time_of_use(briefing.scenario)[:, None]


def time_of_use(scenario: CommuterScenario) -> np.ndarray:
    tariff = scenario.tariff
    steps = np.where(np.isin(np.arange(24), tariff.peak_hours), 1, -1)
    return np.clip(tariff.standard_per_kwh + tariff.step_per_kwh * steps, *tariff.range_per_kwh)


class Occupancy(Policy):
    """Pok et al.'s dynamic pricing (section 4.4).

    Occupancy is the cars plugged in, queued or arriving below their threshold, per slot. Above
    `tariff.occupancy_band` the next price is max(price, standard) + step, and below the band it is
    max(price, standard) - step.
    """

    roles = ("operator",)

    def reset(self, briefing: Briefing) -> None:
        self._tariff: Tariff = briefing.scenario.tariff

    def act(self, situation: Situation[Present], command: Command) -> None:
        tariff, stations = self._tariff, situation.now.stations
        standard, step = tariff.standard_per_kwh, tariff.step_per_kwh
        cars = stations["plugged"] + stations["queued"] + stations["arriving"]
        occupancy, price = cars / stations["slots"], stations["price_per_kwh"]
        quiet, busy = tariff.occupancy_band
        price = np.where(occupancy > busy, np.maximum(price, standard) + step, price)
        price = np.where(occupancy < quiet, np.maximum(price, standard) - step, price)
        price.clip(*tariff.range_per_kwh, out=command.price_per_kwh)
