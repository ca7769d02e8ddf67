"""Policies on the same instances, each with its gap to the reference."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from voltarena.baselines.catalogue import baselines_of
from voltarena.baselines.hindsight import HindsightPolicy
from voltarena.baselines.problems import check_time_limit
from voltarena.envs.episodes import Episodes, probe_of
from voltarena.envs.policy import Policy
from voltarena.envs.scenario import Scenario
from voltarena.envs.seeds import FIRST_SEED, Split, seeds_of
from voltarena.errors import InputError, unknown
from voltarena.evaluation.folders import (
    Progress,
    claim_folder,
    no_progress,
    result_head,
    write_result,
)
from voltarena.evaluation.labels import labelled, one_for_each_label
from voltarena.evaluation.policies import (
    Policies,
    make_policy,
    true_name,
)
from voltarena.evaluation.reference import Record, reference_of
from voltarena.evaluation.replays import Commands, write_replays
from voltarena.evaluation.scoring import Outcome, score_policy
from voltarena.evaluation.statistics import gap_interval, mean_interval
from voltarena.evaluation.suites import stored_record
from voltarena.evaluation.world_summary import summarise
from voltarena.results import EvaluatedPolicy, EvaluationResult, Reference, WorldSummary

MAX_EPISODES = 100_000


def evaluate(
    scenario: Scenario,
    policies: Policies = (),
    *,
    episodes: int = 20,
    seed: int = 0,
    split: Split = "test",
    time_limit: float | None = None,
    deviations: bool = False,
    out: Path | None = None,
    progress: Progress = no_progress,
) -> tuple[EvaluationResult, dict[str, Commands]]:
    """Play each policy on `episodes` seeds of a split, from its `seed`-th on.

    Returns the result, and each policy's commands in the first episode.
    With `out`, the result is written after every policy, so an interrupted run keeps them.
    """
    baselines = baselines_of(scenario.world)
    check_options(episodes, split, time_limit)
    if deviations and baselines.deviations is None:
        raise InputError(f"deviations: the {scenario.world} world does not measure them")
    seeds = seeds_of(split, episodes, seed)
    probe = probe_of(scenario)
    pairs = one_for_each_label(labelled(policies or baselines.main), probe)
    made = {label: make_policy(policy, probe) for label, policy in pairs}
    if out is not None:
        claim_folder(out, "evaluate")
    of_world = summarise(probe)

    def outcome_of(label: str, policy: Policy, share: float, listed: bool = True) -> Outcome:
        _plan_ahead(policy, probe, seeds, time_limit, partial(progress, share), label)
        progress(share, f"playing {label}")
        return score_policy(probe, policy, seeds, time_limit, solver_metrics=listed)

    outcomes: dict[str, Outcome] = {}
    name = true_name("reference", scenario)
    listed = dict(pairs).get(name) == name
    record = None if listed or time_limit else stored_record(probe, name, seeds)
    if record is None:
        played = outcome_of(name, made[name] if listed else make_policy(name, probe), 0, listed)
        record = Record.of(played)
        if listed or name not in made:
            outcomes[name] = played
    reference = reference_of(name, record)
    result = _head(probe, seeds, reference, of_world)
    for done, (label, source) in enumerate(pairs, 1):
        share = done / (len(pairs) + 1)
        if label not in outcomes:
            outcomes[label] = outcome_of(label, made[label], share)
        summary = result["policies"][label] = _summary(outcomes[label], reference)
        if deviations and baselines.deviations is not None:
            progress(share, f"deviating from {label}")
            maker = partial(make_policy, source, probe)
            found = baselines.deviations(scenario, maker, seeds, time_limit)
            summary["deviations"] = {
                what: {**mean_interval(gains), "exact": exact}
                for what, (gains, exact) in found.items()
            }
        result["complete"] = done == len(pairs)
        replays = {each: outcome.first_commands for each, outcome in outcomes.items()}
        if out is not None:
            write_replays(out, replays)
            write_result(out, result)
    return result, replays


def _summary(outcome: Outcome, reference: Reference) -> EvaluatedPolicy:
    return {
        "sees": outcome.sees,
        "information": outcome.information,
        "hinted": outcome.hinted,
        "returns": outcome.returns,
        "return": mean_interval(outcome.returns),
        "gap": gap_interval(reference["returns"], outcome.returns),
        "decision_seconds": outcome.seconds / len(outcome.returns),
        "accounts": _means(outcome.accounts),
        "metrics": {**_means(outcome.metrics)},
        "notes": outcome.notes,
    }


def check_options(episodes: int, split: str, time_limit: float | None) -> None:
    if not 1 <= episodes <= MAX_EPISODES:
        raise InputError(f"episodes: must be between 1 and {MAX_EPISODES} (got {episodes})")
    if split not in FIRST_SEED:
        raise unknown("split", split, FIRST_SEED)
    check_time_limit(time_limit)


def _head(
    probe: Episodes, seeds: Sequence[int], reference: Reference, summary: WorldSummary
) -> EvaluationResult:
    world, scenario = probe.world, probe.scenario
    return {
        **result_head("evaluate"),
        "scenario": scenario.name,
        "world": scenario.world,
        "currency": world.currency,
        "headline": list(dict.fromkeys([*world.headline, *world.tail])),
        "settings": scenario.model_dump(mode="json"),
        **summary,
        "episodes": len(seeds),
        "seeds": list(seeds),
        "reference": {**reference, "return": mean_interval(reference["returns"])},
        "policies": {},
        "complete": False,
    }


def _plan_ahead(
    policy: Policy,
    probe: Episodes,
    seeds: Sequence[int],
    time_limit: float | None,
    say: Callable[[str], None],
    label: str,
) -> None:
    """Fill the plan cache one episode at a time, so that a long wait shows its progress."""
    if isinstance(policy, HindsightPolicy):
        for number, seed in enumerate(seeds, 1):
            say(f"solving {label}, episode {number} of {len(seeds)}")
            policy.plan(probe.scenario, probe.world.generate(seed), time_limit)


def _means(lists: Mapping[str, Sequence[float]]) -> dict[str, float]:
    """Each list's mean over the episodes in which it is defined."""
    defined = {name: [v for v in values if np.isfinite(v)] for name, values in lists.items()}
    return {name: float(np.mean(values)) for name, values in defined.items() if values}
