"""From records to scores: on each scenario, and pooled across scenarios."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from voltarena.envs.episodes import Episodes
from voltarena.evaluation.folders import result_head
from voltarena.evaluation.marks import widest
from voltarena.evaluation.reference import Record, reference_of
from voltarena.evaluation.statistics import (
    gap_interval,
    interquartile_mean,
    mean_interval,
    score_interval,
    span_of,
    win_probability,
)
from voltarena.evaluation.suites import Suite, SuiteEntry
from voltarena.results import (
    BenchmarkPolicy,
    BenchmarkResult,
    BenchmarkScenario,
    Deviation,
    Interval,
    PartialScore,
    PooledScore,
    Scoring,
    Sight,
)

#: In suite v0, a reference that is only the best rule can be close to the simple one. The step
#: from score 0 to score 1 is then at least this share of the simple rule's return.
MIN_SCALE = 0.05

Scenarios = Mapping[str, BenchmarkScenario]


def scored_scenario(
    probe: Episodes, entry: SuiteEntry, runs: Mapping[str, Sequence[Record]], scoring: Scoring
) -> BenchmarkScenario:
    scenario = probe.scenario
    reference = reference_of(entry.reference, entry.policies[entry.reference])
    at_zero, at_one = (
        np.array(entry.policies[name].returns) for name in (entry.rule, entry.reference)
    )
    # One scale for all of a scenario's instances: each one's own could be close to zero.
    if scoring == "v0":
        min_share = 1e-9 if entry.policies[entry.reference].bounds else MIN_SCALE
        scale = max((at_one - at_zero).mean(), min_share * abs(at_zero.mean()), 1e-9)
    else:
        scale = span_of(at_zero.mean(), at_one.mean())
    policies: dict[str, BenchmarkPolicy] = {}
    for label, records in runs.items():
        returns = np.mean([record.returns for record in records], axis=0)
        scores = (returns - at_zero) / scale
        paired = [returns, at_zero, at_one]
        policies[label] = {
            "sees": _widest_sight([record.sees for record in records]),
            "information": widest(record.information for record in records),
            "hinted": any(record.hinted for record in records),
            "runs": len(records),
            "returns": returns.tolist(),
            "scores": scores.tolist(),
            "return": mean_interval(returns),
            "gap": gap_interval(reference["returns"], returns),
            "score": mean_interval(scores) if scoring == "v0" else score_interval([paired]),
            "accounts": _means([record.accounts for record in records]),
            "tail": _means([record.tail for record in records]),
            "decision_seconds": float(np.mean([record.decision_seconds for record in records])),
            "notes": list(dict.fromkeys(note for record in records for note in record.notes)),
        }
        if deviations := _deviations(records):
            policies[label]["deviations"] = deviations
    return {
        "world": scenario.world,
        "version": entry.version,
        "track": entry.track,
        "folder": scenario.name,
        "settings": scenario.model_dump(mode="json"),
        "currency": probe.world.currency,
        "seeds": list(entry.seeds),
        "hashes": list(entry.hashes),
        "rule": entry.rule,
        "reference": reference,
        "scale": float(scale),
        "policies": policies,
        "partial": {name: _partial(at, at_zero, at_one) for name, at in entry.partial.items()},
    }


def _partial(record: Record, at_zero: np.ndarray, at_one: np.ndarray) -> PartialScore:
    count = len(record.returns)
    score = score_interval([[np.array(record.returns), at_zero[:count], at_one[:count]]])
    return {**score, "episodes": count, "decision_seconds": record.decision_seconds}


def _means(runs: Sequence[Mapping[str, Sequence[float]]]) -> dict[str, float]:
    """The mean, over runs and episodes, of each list that every run has."""
    names = [name for name in runs[0] if all(name in run for run in runs)]
    return {name: float(np.mean([run[name] for run in runs])) for name in names}


def _deviations(records: Sequence[Record]) -> dict[str, Deviation]:
    found: dict[str, Deviation] = {}
    for name in records[0].game:
        figures = [record.game[name] for record in records if name in record.game]
        count = min(len(figure.values) for figure in figures)
        values = np.mean([figure.values[:count] for figure in figures], axis=0)
        exact = all(figure.exact for figure in figures)
        found[name] = {**mean_interval(values), "exact": exact, "episodes": count}
    return found


def _widest_sight(sights: Sequence[Sight]) -> Sight:
    return "hindsight" if "hindsight" in sights else "online"


def pooled_result(suite: Suite, scored: Scenarios, asked: Collection[str]) -> BenchmarkResult:
    """The result, with figures across scenarios for the entries that played all of them."""
    pooled = _pooled(scored, suite.scoring)

    def beats(label: str, other: str) -> Interval:
        pairs = [(at["policies"][label], at["policies"][other]) for at in scored.values()]
        return win_probability([np.subtract(a["returns"], b["returns"]) for a, b in pairs])

    result: BenchmarkResult = {
        **result_head("benchmark"),
        "suite": suite.name,
        "scoring": suite.scoring,
        "scenarios": dict(scored),
        "pooled": pooled,
        "beats": {a: {b: beats(a, b) for b in pooled if b != a} for a in pooled},
        "tracks": {},
        "notes": [],
    }
    for track in dict.fromkeys(entry["track"] for entry in scored.values()):
        part = {name: entry for name, entry in scored.items() if entry["track"] == track}
        result["tracks"][track] = _pooled(part, suite.scoring)
        for label in asked:
            played = sum(label in entry["policies"] for entry in part.values())
            if played < len(part):
                which = f"{track} " * (len(suite.tracks) > 1)
                result["notes"].append(
                    f"{label} plays {played} of the {len(part)} {which}scenarios, "
                    "so it is not pooled."
                )
    return result


def _pooled(scored: Scenarios, scoring: Scoring) -> dict[str, PooledScore]:
    pooled: dict[str, PooledScore] = {}
    for label in next(iter(scored.values()))["policies"]:
        if not all(label in entry["policies"] for entry in scored.values()):
            continue
        each = {name: entry["policies"][label] for name, entry in scored.items()}
        if scoring == "v0":
            score = interquartile_mean([outcome["scores"] for outcome in each.values()])
        else:
            score = score_interval(
                [
                    [entry["policies"][which]["returns"] for which in (label, "rule", "reference")]
                    for entry in scored.values()
                ]
            )
        pooled[label] = {
            **score,
            "sees": _widest_sight([outcome["sees"] for outcome in each.values()]),
            "information": widest(outcome["information"] for outcome in each.values()),
            "hinted": any(outcome["hinted"] for outcome in each.values()),
            "worst": min(each, key=lambda name: each[name]["score"]["mean"]),
        }
    return dict(sorted(pooled.items(), key=lambda pair: -pair[1]["mean"]))
