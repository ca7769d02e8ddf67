"""Policies over the fixed suite of test instances, scored against its stored baselines."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from voltarena import __version__
from voltarena.baselines.catalogue import baselines_of
from voltarena.envs.episodes import Episodes, probe_of
from voltarena.envs.loading import load_scenario
from voltarena.envs.policy import Policy
from voltarena.envs.scenario import Scenario
from voltarena.envs.seeds import seeds_of
from voltarena.errors import InputError, unknown
from voltarena.evaluation.folders import Progress, claim_folder, result_head, write_result
from voltarena.evaluation.jobs import Job, Workers, run_resumably
from voltarena.evaluation.policies import Policies, labelled, make_policy, policy_key, true_name
from voltarena.evaluation.reference import (
    Record,
    Suite,
    SuiteEntry,
    instance_hashes,
    read_suite,
    reference_of,
)
from voltarena.evaluation.replays import write_replays
from voltarena.evaluation.scoring import score_policy
from voltarena.evaluation.statistics import (
    gap_interval,
    interquartile_mean,
    mean_interval,
    win_probability,
)
from voltarena.results import (
    BenchmarkPolicy,
    BenchmarkResult,
    BenchmarkScenario,
    Interval,
    PooledScore,
    Sight,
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
#: to score 1 is then at min_share this share of the simple rule's return.
MIN_SCALE = 0.05


def run_benchmark(
    policies: Policies,
    suite_path: Path,
    names: Sequence[str],
    episodes: int | None,
    workers: Workers,
    out: Path | None,
    progress: Progress,
) -> BenchmarkResult:
    suite = read_suite(suite_path)
    entries = _chosen(suite, suite_path, names, episodes)
    probes = {name: probe_of(load_scenario(name)) for name in entries}
    for name, entry in entries.items():
        if instance_hashes(probes[name], entry.seeds) != entry.hashes:
            raise InputError(
                f"{suite_path}: {name}: its values belong to other instances than this "
                "installation generates; `voltarena benchmark --regenerate` rebuilds them"
            )
    runs = {name: _stored_runs(entry) for name, entry in entries.items()}
    places, jobs = [], []
    for label, policy in labelled(policies or ("random", "pretrained")):
        refusals = []
        for name, entry in entries.items():
            scenario = probes[name].scenario
            stored = entry.policies.get(
                true_name(policy, scenario) if isinstance(policy, str) else ""
            )
            if stored is not None:
                runs[name][label] = [stored]
                continue
            if label in _stored_runs(entry):
                raise InputError(f"policy: the label {label!r} belongs to a stored baseline")
            try:
                made = make_policy(policy, probes[name])
            except InputError as refusal:
                refusals.append(refusal)
                continue
            key = policy_key(policy, scenario)
            key = key and fingerprint(__version__, key, entry.hashes)
            places.append((name, label))
            jobs.append(Job(f"{label} on {name}", (scenario, made, entry.seeds), key))
        if len(refusals) == len(entries) and policies:
            raise refusals[0]
    if out is not None:
        claim_folder(out, "benchmark")
    records = run_resumably(workers, record_of, jobs, Record, out, progress)
    for (name, label), record in zip(places, records, strict=True):
        runs[name].setdefault(label, []).append(record)
    scored = {name: _scored(probes[name], entry, runs[name]) for name, entry in entries.items()}
    result = _pooled(suite.name, scored)
    if out is not None:
        for name, probe in probes.items():
            players = {"rule": make_policy("rule", probe)} | {
                label: job.arguments[1]
                for (place, label), job in zip(places, jobs, strict=True)
                if place == name and len(runs[name][label]) == 1
            }
            _write_first_episode(
                out / scored[name]["folder"], probe, players, entries[name].seeds[0]
            )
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
            parts = run_resumably(workers, record_of, jobs, Record, None, progress)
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


def record_of(scenario: Scenario, policy: Policy, seeds: Sequence[int]) -> Record:
    return Record.of(score_policy(scenario, policy, seeds, solver_metrics=False))


def _write_first_episode(
    folder: Path, probe: Episodes, players: Mapping[str, Policy], seed: int
) -> None:
    """Store what a report needs to replay the policies that were played here."""
    outcomes = {
        label: score_policy(probe, policy, [seed], solver_metrics=False)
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
    probe: Episodes, entry: SuiteEntry, runs: Mapping[str, Sequence[Record]]
) -> BenchmarkScenario:
    scenario = probe.scenario
    reference = reference_of(entry.reference, entry.policies[entry.reference])
    at_zero, at_one = (
        np.array(entry.policies[name].returns) for name in (entry.rule, entry.reference)
    )
    # One scale for all of a scenario's instances: each one's own could be close to zero.
    min_share = MIN_SCALE if reference["kind"] == "best-baseline" else 1e-9
    scale = max((at_one - at_zero).mean(), min_share * abs(at_zero.mean()), 1e-9)
    policies: dict[str, BenchmarkPolicy] = {}
    for label, records in runs.items():
        returns = np.mean([record.returns for record in records], axis=0)
        scores = (returns - at_zero) / scale
        policies[label] = {
            "sees": _widest([record.sees for record in records]),
            "runs": len(records),
            "returns": returns.tolist(),
            "scores": scores.tolist(),
            "return": mean_interval(returns),
            "gap": gap_interval(reference["returns"], returns),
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
        "currency": probe.world.currency,
        "seeds": list(entry.seeds),
        "hashes": list(entry.hashes),
        "rule": entry.rule,
        "reference": reference,
        "scale": float(scale),
        "policies": policies,
    }


def _widest(sights: Sequence[Sight]) -> Sight:
    return "hindsight" if "hindsight" in sights else "online"


def _pooled(suite: str, scored: dict[str, BenchmarkScenario]) -> BenchmarkResult:
    """The result, with figures across scenarios for the policies that played all of them."""
    strata: dict[str, list[BenchmarkPolicy]] = {}
    for entry in scored.values():
        for label, outcome in entry["policies"].items():
            strata.setdefault(label, []).append(outcome)
    whole = {label: each for label, each in strata.items() if len(each) == len(scored)}
    pooled: dict[str, PooledScore] = {
        label: {
            **interquartile_mean([outcome["scores"] for outcome in each]),
            "sees": _widest([outcome["sees"] for outcome in each]),
        }
        for label, each in whole.items()
    }
    pooled = dict(sorted(pooled.items(), key=lambda pair: -pair[1]["mean"]))

    def beats(label: str, other: str) -> Interval:
        pairs = zip(whole[label], whole[other], strict=True)
        return win_probability([np.subtract(a["returns"], b["returns"]) for a, b in pairs])

    return {
        **result_head("benchmark"),
        "suite": suite,
        "scenarios": scored,
        "pooled": pooled,
        "beats": {a: {b: beats(a, b) for b in pooled if b != a} for a in pooled},
        "notes": [
            f"{label} plays {len(each)} of the {len(scored)} scenarios, so it is not pooled."
            for label, each in strata.items()
            if label not in whole
        ],
    }
