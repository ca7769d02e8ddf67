"""One policy's outcome on given seeds."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from voltarena.baselines.catalogue import baselines_of
from voltarena.baselines.hindsight import HindsightPolicy, Plan
from voltarena.envs.compile import Stopwatch
from voltarena.envs.episodes import Episodes, probe_of
from voltarena.envs.policy import Policy
from voltarena.envs.scenario import Scenario
from voltarena.evaluation.marks import Watch
from voltarena.results import Information, Sight

#: Episodes are played in batches of about this many units, so that memory stays level.
UNITS_AT_ONCE = 50_000


@dataclass
class Outcome:
    """Each list has an entry for every episode."""

    sees: Sight
    information: Information = "central"
    hinted: bool = False
    returns: list[float] = field(default_factory=list)
    accounts: dict[str, list[float]] = field(default_factory=dict)
    metrics: dict[str, list[float]] = field(default_factory=dict)
    #: What a hindsight optimizer proved; empty for other policies.
    plans: list[Plan] = field(default_factory=list)
    #: Seconds spent deciding, in all. A cached plan counts the time it first took.
    seconds: float = 0.0
    notes: list[str] = field(default_factory=list)
    #: The first episode's commands, step by step, so that it can be replayed without the policy.
    first_commands: dict[str, np.ndarray] = field(default_factory=dict)


def score_policy(
    scenario: Scenario | Episodes,
    policy: Policy,
    seeds: Sequence[int],
    time_limit: float | None = None,
    solver_metrics: bool = True,
) -> Outcome:
    outcome, probe = Outcome(policy.sees), probe_of(scenario)
    units = sum(role.num_units for role in probe.roles.values())
    size = 1 if getattr(policy, "one_at_a_time", False) else max(1, UNITS_AT_ONCE // units)
    extra_metrics = baselines_of(probe.scenario.world).metrics if solver_metrics else None
    watch, episodes = Watch(policy, probe), None
    for first in range(0, len(seeds), size):
        batch = seeds[first : first + size]
        if episodes is None or len(batch) != episodes.world.num_worlds:
            episodes = Episodes(probe.scenario, len(batch))
        episodes.reset(batch)
        _play_timed(episodes, policy, watch.policy, time_limit, outcome)
        metrics = episodes.metrics()
        if extra_metrics is not None:
            metrics |= extra_metrics(episodes, time_limit)
        outcome.returns += episodes.world.returns().tolist()
        _extend(outcome.accounts, episodes.world.accounts())
        _extend(outcome.metrics, metrics)
        outcome.notes += [note for note in watch.policy.notes if note not in outcome.notes]
    outcome.information, outcome.hinted, notes = watch.marks()
    outcome.notes += notes
    for plan in outcome.plans:
        _extend(outcome.metrics, {name: [value] for name, value in plan.metrics.items()})
    return outcome


def _play_timed(
    episodes: Episodes, policy: Policy, watched: Policy, time_limit: float | None, outcome: Outcome
) -> None:
    earlier = outcome.seconds
    with _stopwatch(outcome):
        policy.reset(episodes.briefing(policy, time_limit))
    if isinstance(policy, HindsightPolicy):
        outcome.plans += policy.plans
        outcome.seconds = earlier + sum(plan.seconds for plan in policy.plans)
    first_episode = []
    while not episodes.world.finished:
        with _stopwatch(outcome):
            command = episodes.command_of(watched)
        first_episode.append([np.array(values[0]) for values in command])
        episodes.step(command)
    if not outcome.first_commands:
        steps = map(np.array, zip(*first_episode, strict=True))
        outcome.first_commands = dict(zip(command._fields, steps, strict=True))


@contextmanager
def _stopwatch(outcome: Outcome) -> Iterator[None]:
    """Count the time inside as deciding, less any spent compiling or loading kernels."""
    with Stopwatch() as watch:
        yield
        outcome.seconds += watch.seconds


def _extend(lists: dict[str, list[float]], arrays: dict[str, Any]) -> None:
    for name, values in arrays.items():
        lists.setdefault(name, []).extend(np.asarray(values, float).tolist())
