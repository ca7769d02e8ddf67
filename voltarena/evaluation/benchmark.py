"""Policies over a fixed suite of test instances, beside its stored baselines."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from voltarena import __version__
from voltarena.baselines.tuned import TUNED
from voltarena.envs.episodes import Episodes, probe_of
from voltarena.envs.loading import load_scenario
from voltarena.envs.policy import Policy
from voltarena.errors import InputError, unknown
from voltarena.evaluation.folders import Progress, claim_folder, write_result
from voltarena.evaluation.jobs import Job, Workers, run_resumably
from voltarena.evaluation.labels import labelled
from voltarena.evaluation.policies import (
    Policies,
    PolicyLike,
    is_own_folder,
    make_policy,
    names_no_world,
    policy_key,
    policy_label,
    policy_of_tuned,
)
from voltarena.evaluation.reference import Record, record_of
from voltarena.evaluation.replays import write_replays
from voltarena.evaluation.scores import pooled_result, scored_scenario
from voltarena.evaluation.scoring import score_policy
from voltarena.evaluation.suites import (
    CORE,
    ON_REQUEST,
    SUITE_FORMAT,
    SUITES,
    Suite,
    SuiteEntry,
    instance_hashes,
    read_plans,
    read_suite,
)
from voltarena.results import BenchmarkResult
from voltarena.storage import fingerprint

V1_NOTE = "Suite v1 has tuned opponents, more instances and other maps: add `--suite v1`."


class Selection(NamedTuple):
    """The part of a suite to play. By default, all but the tracks `ON_REQUEST`."""

    track: str | None = None
    scenarios: Sequence[str] = ()
    episodes: int | None = None


class _Run(NamedTuple):
    """One policy that is to play one scenario."""

    scenario: str
    label: str
    policy: Policy
    job: Job


def run_benchmark(
    policies: Policies,
    path: Path,
    selection: Selection,
    workers: Workers,
    out: Path | None,
    progress: Progress,
) -> BenchmarkResult:
    suite = read_suite(path)
    entries = _chosen(suite, path, selection)
    probes = {name: _checked_probe(path, name, entry) for name, entry in entries.items()}
    records = {
        name: {label: [entry.policies[stored]] for label, stored in _stored_labels(entry).items()}
        for name, entry in entries.items()
    }
    pairs, notes = labelled(policies or ("random", "pretrained")), []
    runs: list[_Run] = []
    for label, policy in pairs:
        refusals, first = [], len(runs)
        for name, entry in entries.items():
            if stored := _stored_as(label, policy, entry):
                if label not in _stored_labels(entry):
                    records[name].setdefault(label, []).append(entry.policies[stored])
                continue
            try:
                runs.append(_run_of(label, policy, name, probes[name], entry, suite))
            except InputError as refusal:
                refusals.append(refusal)
        if len(refusals) == len(entries) and policies:
            raise min(refusals, key=lambda refusal: "its world is" in str(refusal))
        sharing = [each for each, _ in pairs].count(label)
        notes += _ambiguity(policy, runs[first:], probes, sharing)
    if out is not None:
        claim_folder(out, "benchmark")
    try:
        played = run_resumably(workers, record_of, [run.job for run in runs], Record, out, progress)
    except Exception as error:
        if not notes:
            raise
        raise InputError(f"{' '.join(notes)} Playing failed with {error!r}") from error
    for run, record in zip(runs, played, strict=True):
        records[run.scenario].setdefault(run.label, []).append(record)
    scored = {
        name: scored_scenario(probes[name], entry, records[name], suite.scoring)
        for name, entry in entries.items()
    }
    result = pooled_result(suite, scored, dict(pairs))
    result["notes"] += notes
    if path == SUITES["v0"]:
        result["notes"].append(V1_NOTE)
    if out is not None:
        for name, entry in entries.items():
            if entry.track == CORE:
                alone = [run for run in runs if len(records[run.scenario][run.label]) == 1]
                players = {run.label: run.policy for run in alone if run.scenario == name}
                _write_first_episode(out, path, probes[name], entry, players)
        write_result(out, result)
    return result


def _ambiguity(
    policy: PolicyLike, runs: Sequence[_Run], probes: Mapping[str, Episodes], sharing: int
) -> list[str]:
    """A note on code that plays in several worlds unasked; an error if it would be averaged in."""
    worlds = list(dict.fromkeys(probes[run.scenario].scenario.world for run in runs))
    if len(worlds) < 2 or not names_no_world(runs[0].policy):
        return []
    message = (
        f"{policy_label(policy)} names no world, so it plays {', '.join(worlds)}. "
        f"Give it an attribute `world`: one of these, or a tuple of them."
    )
    if sharing > 1:
        raise InputError(f"policy: {sharing} policies share the label {runs[0].label!r}. {message}")
    return [message]


def _chosen(suite: Suite, path: Path, selection: Selection) -> dict[str, SuiteEntry]:
    """The suite's entries that were asked for, cut to their first episodes."""
    track, names, episodes = selection
    if track is not None and track not in suite.tracks:
        raise unknown(f"track of suite {suite.name}", track, suite.tracks)
    offered = {name: at for name, at in suite.scenarios.items() if track in (None, at.track)}
    for name in names:
        if name not in offered:
            raise unknown(f"{track or 'suite'} scenario", name, offered)
    usual = [name for name, at in offered.items() if at.track not in ON_REQUEST]
    entries = {name: offered[name] for name in names or usual or offered}
    most = max(len(entry.seeds) for entry in entries.values())
    if episodes is not None and not 1 <= episodes <= most:
        raise InputError(f"episodes: {path.name} has 1 to {most} (got {episodes})")
    return {name: at.first(min(episodes or most, len(at.seeds))) for name, at in entries.items()}


def _checked_probe(path: Path, name: str, entry: SuiteEntry) -> Episodes:
    probe = probe_of(load_scenario(name))
    if instance_hashes(probe, entry.seeds) != entry.hashes:
        raise InputError(
            f"{path}: {name}: its values belong to other instances than this "
            "installation generates; `voltarena benchmark --regenerate` rebuilds them"
        )
    return probe


def _stored_labels(entry: SuiteEntry) -> dict[str, str]:
    """The stored baselines that results show unasked: each one's name, by its label."""
    labels = {"rule": entry.rule, "reference": entry.reference}
    others = entry.policies if entry.track == CORE else ()
    return labels | {name: name for name in others if name not in labels.values()}


def _stored_as(label: str, policy: PolicyLike, entry: SuiteEntry) -> str | None:
    """The name under which the suite holds this policy's results, if it does."""
    labels = _stored_labels(entry)
    name = labels.get(policy, policy) if isinstance(policy, str) else None
    if labels.get(label, name) != name:
        raise InputError(f"policy: the label {label!r} belongs to a stored baseline")
    is_hidden = policy == TUNED and is_own_folder(TUNED)
    return name if name in entry.policies and not is_hidden else None


def _run_of(
    label: str, policy: PolicyLike, name: str, probe: Episodes, entry: SuiteEntry, suite: Suite
) -> _Run:
    made = make_policy(policy, probe)
    # The game replays episodes many times, which a slow baseline cannot afford.
    is_slow = isinstance(policy, str) and policy in entry.partial
    facts = entry.facts if suite.scoring == "v1" and entry.track == CORE and not is_slow else None
    key = policy_key(policy, probe.scenario)
    key = key and fingerprint(__version__, SUITE_FORMAT, key, entry.hashes, facts)
    job = Job(f"{label} on {name}", (probe.scenario, made, entry.seeds, facts), key)
    return _Run(name, label, made, job)


def _write_first_episode(
    out: Path, path: Path, probe: Episodes, entry: SuiteEntry, players: Mapping[str, Policy]
) -> None:
    """Store what a report needs to replay the rule, a stored plan, and the policies played here."""
    rule = policy_of_tuned(entry.tuned, probe) if entry.tuned else make_policy(entry.rule, probe)
    commands = {
        label: score_policy(probe, policy, entry.seeds[:1], solver_metrics=False).first_commands
        for label, policy in {"rule": rule, **players}.items()
    }
    if plan := read_plans(path, probe.scenario.name).get(entry.hashes[0]):
        commands[entry.reference] = plan
    write_replays(out / probe.scenario.name, commands)
