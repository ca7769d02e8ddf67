"""Locational prices: the optimum's multipliers of the feeder's limits, offered as a tariff."""

import numpy as np

from voltarena.baselines.commuter.optimum import optimum
from voltarena.envs.commuter.instance import usual_wholesale
from voltarena.envs.commuter.scenario import CommuterScenario
from voltarena.envs.commuter.state import Command, Present
from voltarena.envs.commuter.world import Commuter
from voltarena.envs.policy import Briefing, Policy, Situation
from voltarena.envs.seeds import seeds_of
from voltarena.errors import InputError

TRAINING_EPISODES = 4


def locational_prices(scenario: CommuterScenario, time_limit: float | None = None) -> np.ndarray:
    """(24, stations) what the feeder adds to a kWh by hour of day, on training episodes."""
    if not scenario.grid.path:
        raise InputError(f"locational: {scenario.name} has no grid; set grid.file or grid.feeder")
    instances = map(Commuter(scenario, 1).generate, seeds_of("train", TRAINING_EPISODES))
    plans = [optimum().plan(scenario, instance, time_limit) for instance in instances]
    posted = np.concatenate([plan.commands["price_per_kwh"] for plan in plans])
    by_hour = np.roll(posted.reshape(-1, 24, posted.shape[1]).mean(axis=0), 1, axis=0)
    return (by_hour - scenario.tariff.standard_per_kwh).clip(0)


class Locational(Policy):
    """The wholesale price and the locational price, with the margin of the standard price."""

    roles = ("operator",)

    def reset(self, briefing: Briefing) -> None:
        scenario: CommuterScenario = briefing.scenario
        margin = scenario.tariff.standard_per_kwh - usual_wholesale(scenario)
        self._markup_per_kwh = margin + locational_prices(scenario, briefing.time_limit)
        self._range = scenario.tariff.range_per_kwh

    def act(self, situation: Situation[Present], command: Command) -> None:
        markup = self._markup_per_kwh[(situation.step + 1) % 24]
        prices = situation.now.wholesale_per_kwh[:, 1:2] + markup
        prices.clip(*self._range, out=command.price_per_kwh)
