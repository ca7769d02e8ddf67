"""A benchmark's tables: each core scenario in full, other tracks in brief, and pooled scores."""

from voltarena.errors import counted
from voltarena.evaluation.suites import CORE
from voltarena.reports.formats import duration, hundredths, in_words, number, percent, with_interval
from voltarena.reports.text_table import (
    MARKS_NOTE,
    REFERENCE_KINDS,
    TextTable,
    deviation_tables,
    marks_of,
    notes_of,
    ranked,
    starred,
)
from voltarena.results import BenchmarkPolicy, BenchmarkResult, BenchmarkScenario, PooledScore


def benchmark_tables(result: BenchmarkResult) -> list[TextTable]:
    tables = []
    for track in pooled_by_track(result):
        scenarios = scenarios_of(result, track)
        if track == CORE:
            for name, entry in scenarios.items():
                tables += scenario_tables(name, entry)
        else:
            tables.append(track_table(track, scenarios))
    pooled = [pooled_table(result, track) for track in pooled_by_track(result)]
    pooled[-1].notes.extend(closing_notes(result))
    return [*tables, *pooled, wins_table(result)]


def pooled_by_track(result: BenchmarkResult) -> dict[str, dict[str, PooledScore]]:
    return result.get("tracks") or {CORE: result["pooled"]}


def scenarios_of(result: BenchmarkResult, track: str) -> dict[str, BenchmarkScenario]:
    return {name: at for name, at in result["scenarios"].items() if at.get("track", CORE) == track}


def benchmark_policies(entry: BenchmarkScenario) -> dict[str, BenchmarkPolicy]:
    """One scenario's policies, best first. `rule` and `reference` say which policy they are."""
    return {
        benchmark_label(label, entry): outcome
        for label, outcome in ranked(entry["policies"]).items()
    }


def benchmark_label(label: str, entry: BenchmarkScenario) -> str:
    true_name = {"rule": entry["rule"], "reference": entry["reference"]["policy"]}.get(label)
    return f"{label} ({true_name})" if true_name else label


def scenario_tables(name: str, entry: BenchmarkScenario) -> list[TextTable]:
    policies, reference = benchmark_policies(entry), entry["reference"]
    tail = list(dict.fromkeys(key for at in policies.values() for key in at.get("tail", {})))
    rows = [
        [
            starred(label, at),
            marks_of(at),
            number(at["return"]["mean"]),
            with_interval(at["gap"], percent),
            with_interval(at["score"], hundredths),
            *(number(at.get("tail", {}).get(key)) for key in tail),
            duration(at["decision_seconds"]),
        ]
        for label, at in policies.items()
    ]
    header = ["policy", "marks", f"return ({entry['currency']})", "gap (%)", "score"]
    header += [*map(in_words, tail), "deciding"]
    notes = [f"Gaps are to {reference['policy']}: {REFERENCE_KINDS[reference['kind']]}."]
    notes += [
        f"{label} scores {with_interval(at, hundredths)} on the first {at['episodes']} instances, "
        f"and takes {duration(at['decision_seconds'])} for each."
        for label, at in entry.get("partial", {}).items()
    ]
    title = f"{name}, {counted(len(entry['seeds']), 'instance')}"
    return [
        TextTable(title, header, rows, notes + notes_of(policies)),
        *deviation_tables(policies, f"{name} as a game"),
    ]


def track_entries(scenarios: dict[str, BenchmarkScenario]) -> list[str]:
    """Every label but those that score 0 and 1 by definition."""
    labels = dict.fromkeys(label for entry in scenarios.values() for label in entry["policies"])
    return [label for label in labels if label not in ("rule", "reference")]


def track_table(track: str, scenarios: dict[str, BenchmarkScenario]) -> TextTable:
    labels = track_entries(scenarios)

    def cell(label: str, entry: BenchmarkScenario) -> str:
        at = entry["policies"].get(label)
        return "-" if at is None else starred(with_interval(at["score"], hundredths), at)

    def returned(label: str, entry: BenchmarkScenario) -> str:
        return number(entry["policies"][label]["return"]["mean"])

    rows = [
        [
            name,
            str(len(entry["seeds"])),
            *(returned(label, entry) for label in ("rule", "reference")),
            *(cell(label, entry) for label in labels),
        ]
        for name, entry in scenarios.items()
    ]
    header = ["scenario", "instances", "rule's return", "reference's return", *labels]
    notes = [
        note
        for entry in scenarios.values()
        for note in notes_of({label: entry["policies"].get(label, {}) for label in labels})
    ]
    return TextTable(f"Scores on the {track} track", header, rows, list(dict.fromkeys(notes)))


def pooled_name(result: BenchmarkResult) -> str:
    return "mean score" if result.get("scoring") == "v1" else "interquartile mean score"


def pooled_table(result: BenchmarkResult, track: str) -> TextTable:
    scenarios, rows = scenarios_of(result, track), []
    for label, at in pooled_by_track(result)[track].items():
        rows.append([starred(label, at), marks_of(at), with_interval(at, hundredths), ""])
        if label not in ("rule", "reference") and "worst" in at:
            score = scenarios[at["worst"]]["policies"][label]["score"]["mean"]
            rows[-1][-1] = f"{hundredths(score)} on {at['worst']}"
    which = f", {track} track" * (result.get("scoring") == "v1")
    title = f"Suite {result['suite']}{which}, pooled over {counted(len(scenarios), 'scenario')}"
    return TextTable(title, ["policy", "marks", pooled_name(result), "lowest score"], rows, [])


def closing_notes(result: BenchmarkResult) -> list[str]:
    zero = "a scenario's tuned rule" if result.get("scoring") == "v1" else "a world's simple rule"
    return [f"A score is 0 at {zero} and 1 at its reference.", MARKS_NOTE, *result["notes"]]


def wins_table(result: BenchmarkResult) -> TextTable:
    labels = list(result["pooled"])
    rows = [
        [name, *(with_interval(wins[at], hundredths) if at in wins else "" for at in labels)]
        for name, wins in result["beats"].items()
    ]
    title = "Probability that the row's policy beats the column's on one instance"
    return TextTable(title, ["policy", *labels], rows, [])
