"""The best time-of-use tariff against `utility` drivers, found by search on training episodes.

A tariff has a price for each station and hour of the day. The search starts from the best flat
price or the time-of-use rule, hill-climbs by shifting the price of blocks of hours, and ends with
an evolution strategy over all prices.
"""

import time
from collections.abc import Callable, Sequence
from typing import ClassVar

import numpy as np

from voltarena import __version__
from voltarena.baselines.commuter.drivers import Utility
from voltarena.baselines.commuter.prices import HourlyTariff, time_of_use
from voltarena.baselines.generic import Team
from voltarena.baselines.hindsight import Plan, cached_plan, instance_key
from voltarena.envs.commuter.scenario import CommuterScenario
from voltarena.envs.commuter.world import Commuter
from voltarena.envs.episodes import Episodes
from voltarena.envs.policy import Briefing
from voltarena.envs.seeds import draw_training_seeds
from voltarena.storage import fingerprint

REVISION = 1
TIME_LIMIT_S = 120.0
#: Scenarios larger than the paper's get fewer generations: about this many driver-hours in all.
MAX_DRIVER_HOURS = 500_000_000
#: Driver-hours that are simulated side by side.
BATCH_DRIVER_HOURS = 10_000_000
GENERATIONS, POPULATION, PARENTS = 40, 64, 16
#: The best few block shifts on one episode are compared on this many more.
SHORTLIST, SHORTLIST_EPISODES = 6, 6
#: The evolution strategy's first and last standard deviation, as a share of the price range.
FIRST_STD, LAST_STD = 0.02, 0.005

Score = Callable[[Commuter], np.ndarray]


def operator_profit(world: Commuter) -> np.ndarray:
    """Of all operators together."""
    profit: np.ndarray = world.roles["operator"].earnings().sum(axis=1)
    return profit


class SearchedTariff(HourlyTariff):
    """Searches once for each scenario, and keeps the tariff on disk."""

    goal: ClassVar[str]

    def reset(self, briefing: Briefing) -> None:
        scenario: CommuterScenario = briefing.scenario
        limit = float(briefing.time_limit or TIME_LIMIT_S)
        score = {"profit": operator_profit, "welfare": Commuter.returns}[self.goal]
        key = instance_key(scenario, Commuter(scenario, 1).generate(0))
        settings = fingerprint(__version__, REVISION, self.goal, limit)
        plan = cached_plan(f"{key}-{settings}", lambda: search_tariff(scenario, score, limit))
        self.prices_per_kwh = plan.commands["price_per_kwh"]
        self.notes = [plan.note] if plan.note else []


class ProfitTariff(SearchedTariff):
    """The tariff that earns the operators most."""

    goal = "profit"


class WelfareTariff(SearchedTariff):
    """The tariff with the greatest return."""

    goal = "welfare"


def search_tariff(scenario: CommuterScenario, score: Score, time_limit: float) -> Plan:
    """A plan of (24, stations) prices, whose objective is their mean score in training."""
    deadline = time.monotonic() + time_limit
    search = _Search(scenario, score)
    episodes = 2 * POPULATION + (SHORTLIST + 1) * SHORTLIST_EPISODES
    work = episodes * scenario.num_drivers * scenario.hours
    generations = int(np.clip(MAX_DRIVER_HOURS // work, 1, GENERATIONS))

    blank = np.zeros((24, len(Commuter(scenario, 1).network.stations)))
    simple = [blank + price for price in np.unique(scenario.tariff.action_prices)]
    simple.append(blank + time_of_use(scenario)[:, None])
    tariff = start = search.ranked(np.array(simple), min(generations, 4))[0]
    stds = np.geomspace(FIRST_STD, LAST_STD, generations)
    for std in [None] * generations + list(stds):
        if time.monotonic() >= deadline:
            break
        tariff = search.block_step(tariff) if std is None else search.evolution_step(tariff, std)
    note = "its search stopped at the time limit" if time.monotonic() >= deadline else ""
    finalists = np.array([tariff, start])
    final = _scores(scenario, score, finalists, search.fresh_seeds(generations))
    return Plan({"price_per_kwh": finalists[final.argmax()]}, float(final.max()), note=note)


class _Search:
    """Every comparison is on new training episodes, so that no tariff overfits a few."""

    def __init__(self, scenario: CommuterScenario, score: Score) -> None:
        self._scenario, self._score = scenario, score
        self._low, self._high = scenario.tariff.range_per_kwh
        self._rng = np.random.default_rng(0)

    def fresh_seeds(self, count: int) -> list[int]:
        return draw_training_seeds(self._rng, count)

    def ranked(self, tariffs: np.ndarray, episodes: int) -> np.ndarray:
        """The tariffs within the range of prices, best first."""
        tariffs = tariffs.clip(self._low, self._high)
        scores = _scores(self._scenario, self._score, tariffs, self.fresh_seeds(episodes))
        return tariffs[np.argsort(-scores, kind="stable")]

    def block_step(self, tariff: np.ndarray) -> np.ndarray:
        """Try shifting a block of hours, at one station or all, by up to half the price range."""
        rng, shape = self._rng, (POPULATION, 1, 1)
        into_block = (np.arange(24)[:, None] - rng.integers(24, size=shape)) % 24
        block = into_block < rng.choice([1, 2, 3, 4, 6, 9, 12, 24], shape)
        at = rng.integers(tariff.shape[1], size=shape) == np.arange(tariff.shape[1])
        at |= rng.random(shape) < 0.25
        shift = (
            rng.choice([-1, 1], shape) * (self._high - self._low) * 0.5 ** rng.uniform(1, 6, shape)
        )
        shortlist = self.ranked(tariff + block * at * shift, 1)[:SHORTLIST]
        best: np.ndarray = self.ranked(np.array([tariff, *shortlist]), SHORTLIST_EPISODES)[0]
        return best

    def evolution_step(self, tariff: np.ndarray, std: float) -> np.ndarray:
        """One generation, with antithetic sampling and log-rank weighted recombination."""
        noise = self._rng.standard_normal((POPULATION // 2, *tariff.shape))
        noise += self._rng.standard_normal((POPULATION // 2, 1, tariff.shape[1])) / 3
        changes = std * (self._high - self._low) * np.concatenate([noise, -noise])
        weights = np.log((PARENTS + 0.5) / np.arange(1, PARENTS + 1))
        mean = np.average(self.ranked(tariff + changes, 1)[:PARENTS], axis=0, weights=weights)
        within: np.ndarray = mean.clip(self._low, self._high)
        return within


def _scores(
    scenario: CommuterScenario, score: Score, tariffs: np.ndarray, seeds: Sequence[int]
) -> np.ndarray:
    """The mean score of each of the (tariffs, 24, stations) over the episodes."""
    batch_size = max(BATCH_DRIVER_HOURS // (scenario.num_drivers * scenario.hours), 1)
    trials, found = np.arange(len(tariffs) * len(seeds)), []
    for part in np.array_split(trials, -(-len(trials) // batch_size)):
        episodes, (tariff, episode) = Episodes(scenario, len(part)), np.divmod(part, len(seeds))
        world = episodes.world
        assert isinstance(world, Commuter)
        instances = {number: world.generate(seeds[number]) for number in set(episode)}
        episodes.reset([seeds[n] for n in episode], [instances[n] for n in episode])
        policy = Team([Utility(), HourlyTariff(tariffs[tariff].transpose(1, 0, 2))])
        policy.reset(episodes.briefing(policy))
        while not world.finished:
            episodes.step(episodes.command_of(policy))
        found.append(score(world))
    return np.concatenate(found).reshape(len(tariffs), -1).mean(axis=1)
