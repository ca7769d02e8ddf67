"""What one agent gains by deviating from a policy, and the price of anarchy.

Every figure is a lower estimate. A gain is that of the best deviation tried, played through the
world while everyone else follows the policy and reacts. The price of anarchy is that of the one
equilibrium found, against the best plan found; it is left out unless best responses converged.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np

from voltarena.baselines.catalogue import Figures
from voltarena.baselines.commuter.best_response import BestResponse
from voltarena.baselines.commuter.schedules import requests
from voltarena.baselines.commuter.tariff_search import BATCH_DRIVER_HOURS
from voltarena.baselines.generic import Team
from voltarena.envs.commuter.scenario import CommuterScenario
from voltarena.envs.commuter.state import Command, Present
from voltarena.envs.commuter.world import Commuter
from voltarena.envs.episodes import play
from voltarena.envs.policy import Policy, Situation

#: Best responses are found for this many drivers, and played for the best predicted gains.
DRIVERS_SCREENED, DRIVERS_TRIED = 200, 6
#: The operators with most stations try each flat price, and the policy's prices ± one level.
OPERATORS_TRIED = 4

#: The benchmark's `driver_gain` covers this many of its first episodes.
GAME_EPISODES = 10

#: Plays an episode for each seed, with any deviation overriding the policy, and returns the world.
Replay = Callable[..., Commuter]


def deviations(
    scenario: CommuterScenario,
    make_policy: Callable[[], Policy],
    seeds: Sequence[int],
    time_limit: float | None = None,
) -> Figures:
    """By name, each episode's value and whether it is exact."""
    # These load OR-Tools, which `game_figures` does without.
    from voltarena.baselines.commuter.equilibrium import equilibrium
    from voltarena.baselines.commuter.optimum import optimum

    replay = partial(_replay, scenario, make_policy, time_limit)
    world = replay(seeds)
    figures = {"driver_gain": _driver_gains(world, seeds, replay)}
    if world.roles["operator"].num_units:
        figures["operator_gain"] = _operator_gains(world, seeds, replay)
    instances = [world.generate(seed) for seed in seeds]
    selfish, planned = (
        [policy.plan(scenario, each, time_limit) for each in instances]
        for policy in (equilibrium(), optimum())
    )
    # Negative wholesale prices can leave no cost to take a ratio of.
    if all(plan.metrics["converged"] for plan in selfish) and all(p.objective < 0 for p in planned):
        ratios = [a.objective / b.objective for a, b in zip(selfish, planned, strict=True)]
        figures["price_of_anarchy"] = np.maximum(ratios, 1)
    return {name: (values, False) for name, values in figures.items()}


def game_figures(
    scenario: CommuterScenario,
    make_policy: Callable[[], Policy],
    seeds: Sequence[int],
    facts: Mapping[str, np.ndarray],
) -> Figures:
    """`driver_gain` in the first episodes. `operator_gain` takes over four times the replays."""
    replay, first = partial(_replay, scenario, make_policy, None), seeds[:GAME_EPISODES]
    return {"driver_gain": (_driver_gains(replay(first), first, replay), False)}


def _replay(
    scenario: CommuterScenario,
    make_policy: Callable[[], Policy],
    time_limit: float | None,
    seeds: Sequence[int],
    *deviation: Policy,
) -> Commuter:
    world = play(scenario, Team([make_policy(), *deviation]), seeds, time_limit=time_limit).world
    assert isinstance(world, Commuter)
    return world


class _DriverDeviates(Policy):
    """In each episode one driver plays its own schedule."""

    def __init__(self, drivers: np.ndarray, schedules: np.ndarray, hours: int) -> None:
        self._at = np.arange(len(drivers)), drivers
        self._decision, self._option = requests(schedules, hours)

    def act(self, situation: Situation[Present], command: Command) -> None:
        command.decision[self._at] = self._decision[situation.step]
        command.option[self._at] = self._option[situation.step]


class _OperatorDeviates(Policy):
    """In each episode some stations post a multiple of the policy's price, plus a constant."""

    def __init__(self, stations: np.ndarray, changes: np.ndarray, bounds: Sequence[float]) -> None:
        self._stations, self._bounds = stations, bounds
        self._factor, self._constant = changes.T[:, :, None]

    def act(self, situation: Situation[Present], command: Command) -> None:
        prices = self._factor * command.price_per_kwh[:, self._stations] + self._constant
        command.price_per_kwh[:, self._stations] = prices.clip(*self._bounds)


def _batches(world: Commuter, trials: int) -> list[np.ndarray]:
    batch_size = max(BATCH_DRIVER_HOURS // (world.scenario.num_drivers * world.horizon), 1)
    return np.array_split(np.arange(trials), -(-trials // batch_size))


def _driver_gains(world: Commuter, seeds: Sequence[int], replay: Replay) -> np.ndarray:
    count = world.scenario.num_drivers
    screened = np.linspace(0, count - 1, min(count, DRIVERS_SCREENED)).round().astype(int)
    tried, responses = [], []
    for index in range(len(seeds)):
        best_response = BestResponse(world, index)
        predicted = np.array([best_response.respond(driver) for driver in screened])
        tried.append(screened[np.argsort(-predicted, kind="stable")[:DRIVERS_TRIED]])
        responses.append(best_response.schedule[tried[-1]])
    episode = np.arange(len(seeds)).repeat(len(tried[0]))
    drivers, schedules = np.concatenate(tried), np.concatenate(responses)
    gains, before = np.zeros(len(seeds)), world.roles["driver"].earnings()[episode, drivers]
    for part in _batches(world, len(drivers)):
        deviation = _DriverDeviates(drivers[part], schedules[part], world.horizon)
        after = replay([seeds[n] for n in episode[part]], deviation).roles["driver"].earnings()
        np.maximum.at(
            gains, episode[part], after[np.arange(len(part)), drivers[part]] - before[part]
        )
    return gains


def _operator_gains(world: Commuter, seeds: Sequence[int], replay: Replay) -> np.ndarray:
    tariff, role = world.scenario.tariff, world.roles["operator"]
    level = tariff.action_prices[2] - tariff.action_prices[1]
    changes = np.array(
        [*((0, price) for price in tariff.action_prices[1:]), (1, -level), (1, level)]
    )
    episode, change = np.divmod(np.arange(len(seeds) * len(changes)), len(changes))
    gains, before = np.zeros(len(seeds)), role.earnings()
    for owner in np.argsort(-np.bincount(role.owner), kind="stable")[:OPERATORS_TRIED]:
        stations = world.network.operated[role.owner == owner]
        for part in _batches(world, len(episode)):
            deviation = _OperatorDeviates(stations, changes[change[part]], tariff.range_per_kwh)
            after = (
                replay([seeds[n] for n in episode[part]], deviation).roles["operator"].earnings()
            )
            np.maximum.at(gains, episode[part], after[:, owner] - before[episode[part], owner])
    return gains
