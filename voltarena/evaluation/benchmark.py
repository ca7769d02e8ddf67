"""Policies over the fixed suite of test instances, scored against its stored baselines."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from voltarena import __version__
from voltarena.baselines.catalogue import baselines_of
from voltarena.envs.episodes import Episodes
from voltarena.envs.loading import load_scenario
from voltarena.envs.policy import Policy
from voltarena.envs.scenario import Scenario
from voltarena.envs.seeds import seeds_of
from voltarena.errors import InputError, unknown
from voltarena.evaluation.jobs import Job, Workers, run_keeping
from voltarena.evaluation.policies import Policies, labelled, make_policy, policy_key, true_name
from voltarena.evaluation.reference import (
    Record,
    Reference,
    Suite,
    SuiteEntry,
    instance_hashes,
    read_suite,
)
from voltarena.evaluation.replays import write_replays
from voltarena.evaluation.results import Progress, claim_folder, result_head, write_result
from voltarena.evaluation.scoring import score_policy
from voltarena.evaluation.statistics import (
    gap_interval,
    interquartile_mean,
    mean_interval,
    win_probability,
)
from voltarena.storage import fingerprint, write_json

SUITE_SCENARIOS = (
    "dial-a-ride-paper",
    "carsharing-paper",
    "shared-charging-paper",
    "commuter-paper",
)
SUITE_EPISODES = 20
#: A reference that is only the best rule can be close to the simple one. The step from score 0
#: to score 1 is then at least this share of the simple rule's return.
MIN_SCALE = 0.05


def run_benchmark(
    policies: Policies,
    suite_path: Path,
    names: Sequence[str],
    episodes: int | None,
    workers: Workers,
    out: Path | None,
    progress: Progress,
) -> dict[str, Any]:
    suite = read_suite(suite_path)
    entries = _chosen(suite, suite_path, names, episodes)
    scenarios = {name: load_scenario(name) for name in entries}
    for name, entry in entries.items():
        if instance_hashes(scenarios[name], entry.seeds) != entry.hashes:
            raise InputError(
                f"{suite_path}: {name}: its values belong to other instances than this "
                "installation generates; `voltarena benchmark --regenerate` rebuilds them"
            )
    runs = {name: _stored_runs(entry) for name, entry in entries.items()}
    places, jobs = [], []
    for label, policy in labelled(policies or ("random", "pretrained")):
        refusals = []
        for name, entry in entries.items():
            scenario = scenarios[name]
            stored = entry.policies.get(
                true_name(policy, scenario) if isinstance(policy, str) else ""
            )
            if stored is not None:
                runs[name][label] = [stored]
                continue
            if label in _stored_runs(entry):
                raise InputError(f"policy: the label {label!r} belongs to a stored baseline")
            try:
                made = make_policy(policy, scenario)
            except InputError as refusal:
                refusals.append(refusal)
                continue
            key = policy_key(policy, scenario.world)
            key = key and fingerprint(__version__, key, entry.hashes)
            places.append((name, label))
            jobs.append(Job(f"{label} on {name}", (scenario, made, entry.seeds), key))
        if len(refusals) == len(entries) and policies:
            raise refusals[0]
    if out is not None:
        claim_folder(out, "benchmark")
    records = run_keeping(workers, record_of, jobs, out, progress)
    for (name, label), record in zip(places, records, strict=True):
        runs[name].setdefault(label, []).append(Record(**record))
    scored = {name: _scored(scenarios[name], entry, runs[name]) for name, entry in entries.items()}
    result = result_head("benchmark") | {"suite": suite.name, "scenarios": scored} | _pooled(scored)
    if out is not None:
        for name, scenario in scenarios.items():
            players = {"rule": make_policy("rule", scenario)} | {
                label: job.arguments[1]
                for (place, label), job in zip(places, jobs, strict=True)
                if place == name and len(runs[name][label]) == 1
            }
            _write_first_episode(out / scenario.name, scenario, players, entries[name].seeds[0])
        write_result(out, result)
    return result


def regenerate_suite(
    path: Path, names: Sequence[str], episodes: int | None, workers: Workers, progress: Progress
) -> None:
    """Play each world's simple rule, reference and `mpc` on the test instances, and store that.

    Scenarios that the file holds and `names` leaves out stay as they are.
    """
    entries = dict(read_suite(path).scenarios) if names and path.exists() else {}
    seeds = seeds_of("test", episodes or SUITE_EPISODES)
    for name in names or SUITE_SCENARIOS:
        scenario = load_scenario(name)
        rule, reference = (true_name(alias, scenario) for alias in ("rule", "reference"))
        extra = ["mpc"] if "mpc" in baselines_of(scenario.world).names else []
        records = {}
        for policy in dict.fromkeys([rule, reference, *extra]):
            made = make_policy(policy, scenario)
            # Slow policies are spread over the workers; a rule is timed on a whole batch.
            slow = made.sees == "hindsight" or policy in extra
            batches = [[seed] for seed in seeds] if slow else [seeds]
            jobs = [Job(f"{policy} on {name}", (scenario, made, batch), None) for batch in batches]
            parts = [
                Record(**part) for part in run_keeping(workers, record_of, jobs, None, progress)
            ]
            records[policy] = Record.joined(parts) if slow else parts[0]
        entries[name] = SuiteEntry(
            version=scenario.version,
            seeds=tuple(seeds),
            hashes=instance_hashes(scenario, seeds),
            rule=rule,
            reference=reference,
            policies=records,
        )
        suite = Suite(name=path.stem, versions=result_head("")["versions"], scenarios=entries)
        write_json(path, suite.model_dump())


def record_of(scenario: Scenario, policy: Policy, seeds: Sequence[int]) -> dict[str, Any]:
    return Record.of(score_policy(scenario, policy, seeds, solver_metrics=False)).model_dump()


def _write_first_episode(
    folder: Path, scenario: Scenario, players: Mapping[str, Policy], seed: int
) -> None:
    """Store what a report needs to replay the policies that were played here."""
    outcomes = {
        label: score_policy(scenario, policy, [seed], solver_metrics=False)
        for label, policy in players.items()
    }
    write_replays(folder, {label: outcome.first_commands for label, outcome in outcomes.items()})


def _chosen(
    suite: Suite, path: Path, names: Sequence[str], episodes: int | None
) -> dict[str, SuiteEntry]:
    """The suite's entries for some scenarios, cut to their first episodes."""
    entries = {}
    for name in names or suite.scenarios:
        if name not in suite.scenarios:
            raise unknown("suite scenario", name, suite.scenarios)
        entry = suite.scenarios[name]
        count = len(entry.seeds) if episodes is None else episodes
        if not 1 <= count <= len(entry.seeds):
            raise InputError(f"episodes: {path.name} has 1 to {len(entry.seeds)} (got {count})")
        policies = {policy: record.rows(range(count)) for policy, record in entry.policies.items()}
        cut = {"seeds": entry.seeds[:count], "hashes": entry.hashes[:count], "policies": policies}
        entries[name] = entry.model_copy(update=cut)
    return entries


def _stored_runs(entry: SuiteEntry) -> dict[str, list[Record]]:
    labels = {"rule": entry.rule, "reference": entry.reference}
    labels |= {name: name for name in entry.policies if name not in labels.values()}
    return {label: [entry.policies[name]] for label, name in labels.items()}


def _scored(
    scenario: Scenario, entry: SuiteEntry, runs: Mapping[str, Sequence[Record]]
) -> dict[str, Any]:
    reference = Reference.of(entry.reference, entry.policies[entry.reference])
    floor, top = (np.array(entry.policies[name].returns) for name in (entry.rule, entry.reference))
    # One scale for all of a scenario's instances: each one's own could be close to zero.
    least = MIN_SCALE if reference.kind == "best-baseline" else 1e-9
    scale = max((top - floor).mean(), least * abs(floor.mean()), 1e-9)
    policies = {}
    for label, records in runs.items():
        returns = np.mean([record.returns for record in records], axis=0)
        scores = (returns - floor) / scale
        policies[label] = {
            "sees": "hindsight" if any(r.sees == "hindsight" for r in records) else "online",
            "runs": len(records),
            "returns": returns.tolist(),
            "scores": scores.tolist(),
            "return": mean_interval(returns),
            "gap": gap_interval(reference.returns, returns),
            "score": mean_interval(scores),
            "accounts": {
                name: float(np.mean([record.accounts[name] for record in records]))
                for name in records[0].accounts
            },
            "decision_seconds": float(np.mean([record.decision_seconds for record in records])),
        }
    return {
        "world": scenario.world,
        "version": entry.version,
        "folder": scenario.name,
        "settings": scenario.model_dump(mode="json"),
        "currency": Episodes(scenario, 1).world.currency,
        "seeds": list(entry.seeds),
        "hashes": list(entry.hashes),
        "rule": entry.rule,
        "reference": asdict(reference) | {"returns": list(reference.returns)},
        "scale": float(scale),
        "policies": policies,
    }


def _pooled(scored: Mapping[str, Any]) -> dict[str, Any]:
    """Figures across scenarios, for the policies that played all of them."""
    strata: dict[str, list[Any]] = {}
    for entry in scored.values():
        for label, outcome in entry["policies"].items():
            strata.setdefault(label, []).append(outcome)
    whole = {label: each for label, each in strata.items() if len(each) == len(scored)}
    pooled = {
        label: interquartile_mean([outcome["scores"] for outcome in each])
        | {"sees": "hindsight" if any(o["sees"] == "hindsight" for o in each) else "online"}
        for label, each in whole.items()
    }
    pooled = dict(sorted(pooled.items(), key=lambda pair: -float(pair[1]["mean"])))

    def beats(label: str, other: str) -> dict[str, float]:
        pairs = zip(whole[label], whole[other], strict=True)
        return win_probability([np.subtract(a["returns"], b["returns"]) for a, b in pairs])

    return {
        "pooled": pooled,
        "beats": {a: {b: beats(a, b) for b in pooled if b != a} for a in pooled},
        "notes": [
            f"{label} plays {len(each)} of the {len(scored)} scenarios, so it is not pooled."
            for label, each in strata.items()
            if label not in whole
        ],
    }
