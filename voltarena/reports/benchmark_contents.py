"""What a benchmark's report says."""

from pathlib import Path

from matplotlib.figure import Figure

from voltarena.errors import counted
from voltarena.evaluation.suites import CORE
from voltarena.reports.benchmark_tables import (
    benchmark_label,
    benchmark_policies,
    closing_notes,
    pooled_by_track,
    pooled_name,
    pooled_table,
    scenario_tables,
    scenarios_of,
    track_entries,
    track_table,
    wins_table,
)
from voltarena.reports.charts import interval_chart, wins_chart
from voltarena.reports.formats import as_range, hundredths
from voltarena.reports.outline import Contents, Fact, Section
from voltarena.reports.sections import comparison_charts, stored_sections
from voltarena.reports.stored import CheckedResult
from voltarena.reports.text_table import Json, information_of, marks_of
from voltarena.results import BenchmarkResult, BenchmarkScenario


def benchmark_contents(source: CheckedResult[BenchmarkResult]) -> Contents:
    result = source.document
    tracks, is_v1 = pooled_by_track(result), result.get("scoring") == "v1"
    x_label = f"0 is the {'tuned' if is_v1 else 'simple'} rule and 1 the reference"
    across, facts = Section("Across scenarios"), []
    for track, pooled in tracks.items():
        which = f", {track} track" * is_v1
        name = "scores" if track == CORE else f"{track}-scores"
        title = pooled_name(result).capitalize() + which
        across.figures[name] = _score_chart(title, x_label, pooled, pooled)
        across.tables.append(pooled_table(result, track))
        facts += [
            Fact(
                f"Score of {label}{which}",
                hundredths(score["mean"]),
                "; ".join(filter(None, [marks_of(score), as_range(score, hundredths)])),
            )
            for label, score in pooled.items()
            if label not in ("rule", "reference")
        ]
    across.tables[-1].notes.extend(closing_notes(result))
    across.tables.append(wins_table(result))
    if result["beats"]:
        across.figures["wins"] = wins_chart(result["beats"])
    sections = [across]
    for track in tracks:
        if track != CORE:
            sections.append(_track_section(track, scenarios_of(result, track), x_label))
    for name, entry in scenarios_of(result, CORE).items():
        sections += _scenario_sections(name, entry, source.folder)
    return Contents(
        f"Benchmark suite {result['suite']}",
        f"{counted(len(result['scenarios']), 'scenario')} of fixed test instances.",
        facts,
        sections,
    )


def _score_chart(title: str, x_label: str, scores: Json, entries: Json) -> Figure:
    knows = {label: information_of(entry) for label, entry in entries.items()}
    return interval_chart(title, x_label, scores, knows=knows, marks=(0, 1), form=hundredths)


def _track_section(track: str, scenarios: dict[str, BenchmarkScenario], x_label: str) -> Section:
    figures = {}
    for label in track_entries(scenarios):
        played = {
            name: at["policies"][label] for name, at in scenarios.items() if label in at["policies"]
        }
        best_first = sorted(played, key=lambda name: -played[name]["score"]["mean"])
        scores = {name: played[name]["score"] for name in best_first}
        figures[f"{track}-{label}"] = _score_chart(f"Scores of {label}", x_label, scores, played)
    text = "Each entry plays these as it is. The rule is tuned for each scenario."
    table = track_table(track, scenarios)._replace(title="")
    return Section(f"The {track} track", text, figures, [table])


def _scenario_sections(name: str, entry: BenchmarkScenario, folder: Path | None) -> list[Section]:
    charts = comparison_charts(benchmark_policies(entry), entry["reference"], entry["currency"])
    labels = {label: benchmark_label(label, entry) for label in entry["policies"]}
    sections = [
        Section("Comparison", "", charts, scenario_tables(name, entry)),
        *stored_sections(entry, folder and folder / Path(entry["folder"]).name, labels),
    ]
    for section in sections:
        section.group = name
    return sections
