"""The world scored as a game: gains from deviating, and days on which sharing does not pay.

A gain is a lower estimate. No price of anarchy is given, as no equilibrium is computed.
"""

import contextlib
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from voltarena.baselines.catalogue import Figures
from voltarena.baselines.frontier import OutOfTime
from voltarena.baselines.frontier.model import deadline_after
from voltarena.baselines.shared_charging.problem_data import ProblemData
from voltarena.baselines.shared_charging.solver import DEFAULT_TIME_LIMIT_S, stand_alone_costs
from voltarena.envs.episodes import play
from voltarena.envs.policy import Policy
from voltarena.envs.shared_charging import SharedCharging, SharedChargingScenario
from voltarena.envs.shared_charging.parts.sessions import to_cents

#: The benchmark searches for deviations on this many of its first days.
BENCHMARK_DAYS = 100
#: Days played at once to find what the companies pay, which bounds the memory.
BATCH_DAYS = 500


def deviations(
    scenario: SharedChargingScenario,
    make_policy: Callable[[], Policy],
    seeds: Sequence[int],
    time_limit: float | None = None,
) -> Figures:
    """Every figure for every seed. The share is left out if a stand-alone cost runs out of time."""
    policy = make_policy()
    figures = _gains(scenario, policy, seeds, time_limit)
    with contextlib.suppress(OutOfTime):
        facts = stand_alone_facts(scenario, seeds, time_limit)
        figures |= _worse_than_alone(scenario, policy, seeds, facts, time_limit)
    return figures


def benchmark_figures(
    scenario: SharedChargingScenario,
    make_policy: Callable[[], Policy],
    seeds: Sequence[int],
    facts: Mapping[str, np.ndarray],
) -> Figures:
    """The greater gain on the first seeds, and the share on all, from stored stand-alone costs."""
    policy = make_policy()
    gain = _gains(scenario, policy, seeds[:BENCHMARK_DAYS])["company_gain"]
    return {"company_gain": gain} | _worse_than_alone(scenario, policy, seeds, facts)


def stand_alone_facts(
    scenario: SharedChargingScenario, seeds: Sequence[int], time_limit: float | None = None
) -> dict[str, np.ndarray]:
    """Each company's proved least cost with every charger to itself."""
    world, limit = SharedCharging(scenario, 1), time_limit or DEFAULT_TIME_LIMIT_S
    problems = (ProblemData.of(world.generate(seed), scenario.sharing) for seed in seeds)
    cents = np.array([stand_alone_costs(each, deadline_after(limit)) for each in problems])
    return {f"alone_cost_{k}": cents[:, k] / 100 for k in (0, 1)}


def _gains(
    scenario: SharedChargingScenario,
    policy: Policy,
    seeds: Sequence[int],
    time_limit: float | None = None,
) -> Figures:
    from voltarena.baselines.shared_charging.best_response import deviation_gains  # loads SciPy

    gains = deviation_gains(scenario, policy, seeds, time_limit)
    figures = {f"company_{k}_gain": (gains[:, k], False) for k in (0, 1)}
    return figures | {"company_gain": (gains.max(axis=1), False)}


def _worse_than_alone(
    scenario: SharedChargingScenario,
    policy: Policy,
    seeds: Sequence[int],
    facts: Mapping[str, np.ndarray],
    time_limit: float | None = None,
) -> Figures:
    """1 for each day on which either company pays more than its stand-alone cost."""
    parts = (seeds[first : first + BATCH_DAYS] for first in range(0, len(seeds), BATCH_DAYS))
    worlds = (play(scenario, policy, part, time_limit=time_limit).world for part in parts)
    paid = -np.concatenate([world.roles["company"].earnings() for world in worlds])
    alone = np.transpose([facts[f"alone_cost_{k}"] for k in (0, 1)])
    worse = (to_cents(paid) > to_cents(alone)).any(axis=1)
    return {"worse_than_alone_share": (worse.astype(float), True)}
