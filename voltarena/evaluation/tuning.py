"""Fits rules' parameters to a scenario, on training seeds, with CMA-ES.

See Hansen, *The CMA evolution strategy: a tutorial*. All candidates of a generation play the same
episodes, and every generation plays new ones, so no value is fitted to particular days.
"""

import time
from collections.abc import Callable, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from pydantic import Field

from voltarena.baselines.catalogue import baselines_of
from voltarena.baselines.rule import Parameter
from voltarena.baselines.tuned import RULE_NAME, TunedRule, rules_among, set_values
from voltarena.data.validation import Settings
from voltarena.envs.episodes import Episodes, probe_of
from voltarena.envs.policy import Policy
from voltarena.envs.scenario import Scenario
from voltarena.envs.seeds import draw_training_seeds, seeds_of
from voltarena.errors import InputError
from voltarena.evaluation.folders import Progress, claim_folder, result_head, write_result
from voltarena.evaluation.jobs import Workers
from voltarena.evaluation.labels import labelled
from voltarena.evaluation.policies import (
    Policies,
    PolicyLike,
    members_of,
    rule_name,
    team_of,
)
from voltarena.evaluation.statistics import mean_interval
from voltarena.results import TunedPolicy, TuningResult
from voltarena.storage import fingerprint, write_json

#: The first generation's standard deviation, as a share of each parameter's range.
FIRST_SPREAD = 0.15
#: With a time budget, candidates play as many episodes as leave time for this many generations.
GENERATIONS = 40
MIN_EPISODES, USUAL_EPISODES, MAX_EPISODES = 2, 16, 256
#: The share of a time budget that the search takes. The rest is for the comparisons.
SEARCH_SHARE = 0.9

Values = dict[str, float]


class TuningSettings(Settings):
    minutes: float = Field(default=1, gt=0, le=1e5)
    generations: int | None = Field(default=None, ge=1, le=1_000_000)
    episodes: int | None = Field(default=None, ge=1, le=10_000)
    seed: int = Field(default=0, ge=0, lt=2**32)


@dataclass(frozen=True)
class _Tunable:
    """A rule, and its parameters as a point of the unit cube."""

    members: list[Policy]
    parameters: dict[str, Parameter]
    probe: Episodes

    def policy(self, values: Mapping[str, float]) -> Policy:
        members = deepcopy(self.members)
        set_values(members, values)
        return team_of(members, self.probe)

    def first_values(self) -> Values:
        found: Values = {}
        for rule in rules_among(self.members):
            found |= rule.values_in(self.probe.scenario)
        return {
            name: min(max(found[name], each.low), each.high)
            for name, each in self.parameters.items()
        }

    def point_of(self, values: Values) -> np.ndarray:
        # Each value of a stepped parameter has an equally wide cell, and stands in its middle.
        return np.array(
            [
                (values[name] - each.low + each.step / 2) / (each.high - each.low + each.step)
                for name, each in self.parameters.items()
            ]
        )

    def values_at(self, point: np.ndarray) -> Values:
        values = {}
        for share, (name, each) in zip(point.tolist(), self.parameters.items(), strict=True):
            above = share * (each.high - each.low + each.step)
            value = each.low + (above // each.step * each.step if each.step else above)
            values[name] = float(min(max(float(f"{value:.4g}"), each.low), each.high))
        return values


class _Search(NamedTuple):
    values: Values
    generations: int
    episodes: int
    seconds: float
    #: In each generation, the candidates' median return less that of the untuned rule.
    gains: list[float]


def tune(
    scenario: Scenario,
    policies: Policies,
    settings: TuningSettings,
    workers: Workers,
    out: Path | None,
    progress: Progress,
) -> tuple[TuningResult, TunedRule]:
    """Tune each rule in turn, and keep the one that earns most on further training seeds."""
    probe = probe_of(scenario)
    sources = dict(labelled(policies or baselines_of(scenario.world).tunable_in(scenario)))
    if not sources:
        raise InputError(f"policy: name a rule; the {scenario.world} world lists none to tune")
    rules = {label: _tunable(label, source, probe) for label, source in sources.items()}
    if out is not None:
        claim_folder(out, "tune")
    searches = {}
    for done, (label, rule) in enumerate(rules.items()):
        say = partial(_say, progress, done, len(rules), f"tuning {label}")
        say(0)
        searches[label] = _search(rule, settings, workers, say)
    progress(1, "comparing")
    count = max(4 * int(np.median([search.episodes for search in searches.values()])), 20)
    training = draw_training_seeds(np.random.default_rng([settings.seed, 1]), count)
    validation = seeds_of("validation", count)
    found = {
        label: _compared(rules[label], search, training, validation, workers)
        for label, search in searches.items()
    }
    best = max(found, key=lambda label: found[label]["training_return"])
    result: TuningResult = {
        **result_head("tune"),
        "scenario": scenario.name,
        "world": scenario.world,
        "currency": probe.world.currency,
        "settings": scenario.model_dump(mode="json"),
        "seed": settings.seed,
        "seeds": validation,
        "best": best,
        "rules": found,
    }
    tuned = TunedRule(
        world=scenario.world,
        rule=rule_name(sources[best], scenario),
        values=found[best]["values"],
        scenario=scenario.name,
        scenario_hash=fingerprint(scenario.changed_fields()),
        generations=searches[best].generations,
        episodes=searches[best].episodes,
        seed=settings.seed,
    )
    if out is not None:
        write_json(out / RULE_NAME, tuned.model_dump())
        write_result(out, result)
    return result, tuned


def _say(progress: Progress, done: int, count: int, doing: str, share: float) -> None:
    progress((done + min(share, 1)) / count, doing)


def _tunable(label: str, source: PolicyLike, probe: Episodes) -> _Tunable:
    members = members_of(source, probe)
    parameters = {name: p for rule in rules_among(members) for name, p in rule.parameters.items()}
    if not parameters:
        world = probe.scenario.world
        offer = ", ".join(baselines_of(world).tunable) or "none"
        raise InputError(
            f"policy {label!r} has no parameters to tune. Rules of {world} that have: {offer}. "
            "Your own subclasses voltarena.Rule, and declares `parameters`"
        )
    return _Tunable(members, parameters, probe)


def _search(
    rule: _Tunable, settings: TuningSettings, workers: Workers, say: Callable[[float], None]
) -> _Search:
    from cmaes import CMA

    first, rng = rule.first_values(), np.random.default_rng([settings.seed, 0])
    bounds = np.tile([0.0, 1.0], (len(first), 1))
    # With the untuned rule, which plays along, a generation divides among 2 or 4 workers.
    size = 7 if len(first) < 5 else 11 if len(first) < 12 else 15
    search = CMA(
        rule.point_of(first), FIRST_SPREAD, bounds, seed=settings.seed, population_size=size
    )
    budget = SEARCH_SHARE * 60 * settings.minutes
    episodes = settings.episodes or USUAL_EPISODES
    if settings.generations is None:
        affordable = _episodes_in(budget / GENERATIONS / (size + 1), rule, workers)
        episodes = settings.episodes or affordable
    start, done = time.perf_counter(), 0.0
    means, gains = [], []
    while done < 1:
        points = [search.ask() for _ in range(size)]
        candidates = [first, *map(rule.values_at, points)]
        seeds = draw_training_seeds(rng, episodes)
        untuned, *returns = _played(rule, candidates, seeds, workers).mean(axis=1)
        search.tell([(point, -earned) for point, earned in zip(points, returns, strict=True)])
        means.append(search.mean.copy())
        gains.append(float(np.median(returns) - untuned))
        seconds = time.perf_counter() - start
        done = len(means) / settings.generations if settings.generations else seconds / budget
        say(done)
    # The mean wanders with the noise of few episodes, so its last positions are averaged.
    point = np.mean(means[-max(len(means) // 5, 1) :], axis=0)
    return _Search(rule.values_at(point), len(means), episodes, seconds, gains)


def _episodes_in(seconds: float, rule: _Tunable, workers: Workers) -> int:
    """How many episodes a candidate can play in this time, once every worker has compiled."""
    candidates, episodes = [rule.first_values()] * workers.count, MIN_EPISODES
    _played(rule, candidates, seeds_of("train", 1), workers)
    for _ in range(3):  # a batch has a fixed cost too, so the first estimates are low
        start = time.perf_counter()
        _played(rule, candidates, seeds_of("train", episodes), workers)
        each = (time.perf_counter() - start) / len(candidates)
        episodes = int(np.clip(episodes * seconds / each, MIN_EPISODES, MAX_EPISODES))
    return episodes


def _compared(
    rule: _Tunable, search: _Search, training: list[int], validation: list[int], workers: Workers
) -> TunedPolicy:
    """The search's values, unless the first ones earn as much on further training seeds."""
    candidates = [rule.first_values(), search.values]
    earned = _played(rule, candidates, training, workers).mean(axis=1)
    kept = int(earned.argmax())
    untuned, tuned = _played(rule, [candidates[0], candidates[kept]], validation, workers)
    return {
        "values": candidates[kept],
        "untuned_values": candidates[0],
        "training_return": float(earned[kept]),
        "return": mean_interval(tuned),
        "returns": tuned.tolist(),
        "untuned_return": mean_interval(untuned),
        "gain": mean_interval(tuned - untuned),
        "generations": search.generations,
        "episodes": search.episodes,
        "seconds": search.seconds,
        "curve": search.gains,
    }


def _played(
    rule: _Tunable, candidates: Sequence[Values], seeds: Sequence[int], workers: Workers
) -> np.ndarray:
    """The returns (candidates, episodes)."""
    policies = [rule.policy(values) for values in candidates]
    size = -(-len(policies) // workers.count)
    jobs = [
        (rule.probe.scenario, policies[first : first + size], seeds)
        for first in range(0, len(policies), size)
    ]
    return np.concatenate(workers.map(_returns_of, jobs))


def _returns_of(scenario: Scenario, policies: Sequence[Policy], seeds: Sequence[int]) -> np.ndarray:
    episodes, returns = Episodes(scenario, len(seeds)), []
    for policy in policies:
        episodes.reset(seeds, episodes.instances)
        policy.reset(episodes.briefing(policy))
        while not episodes.world.finished:
            episodes.step(episodes.command_of(policy))
        returns.append(episodes.world.returns().copy())
    return np.array(returns)
