"""What the report of each kind of result says."""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from statistics import fmean
from typing import Any, Literal

from voltarena.envs.seeds import seeds_of
from voltarena.errors import InputError
from voltarena.evaluation.policies import true_name
from voltarena.reports import reproduction, siting
from voltarena.reports.charts import curves_chart, interval_chart, learning_curve, wins_chart
from voltarena.reports.formats import hundredths, in_words, number, percent
from voltarena.reports.outline import Contents, Fact, Section
from voltarena.reports.playback import Playback, play_again
from voltarena.reports.sections import (
    comparison_charts,
    gap_chart,
    played_sections,
    stored_sections,
)
from voltarena.reports.stored import CheckedResult, stored_result
from voltarena.reports.style import house_style
from voltarena.reports.tables import (
    REFERENCE_KINDS,
    SITING_LABELS,
    Json,
    benchmark_label,
    benchmark_policies,
    comparison_table,
    deviation_tables,
    finding_table,
    ranked,
    side_by_side,
    tables_of,
)
from voltarena.results import (
    BenchmarkResult,
    EvaluationResult,
    SitingResult,
    SweepResult,
    SweepRun,
    TrainingResult,
)
from voltarena.studies.reproduce.runner import Finding

#: A result without accounts of its own gets them from at most this many episodes, played again.
EPISODES_PLAYED_AGAIN = 50


@house_style()
def contents_of(source: CheckedResult[Any]) -> Contents:
    return KINDS[source.document["kind"]](source)


def _evaluation(source: CheckedResult[EvaluationResult]) -> Contents:
    result = source.document
    policies, reference = ranked(result["policies"]), result["reference"]
    currency = result["currency"]
    facts = [
        Fact(
            f"Reference: {reference['policy']}",
            f"{number(reference['return']['mean'])} {currency}",
            REFERENCE_KINDS[reference["kind"]],
        )
    ]
    for label, entry in policies.items():
        if entry["sees"] == "online" and label != reference["policy"]:
            rank = "Best other" if reference["kind"] == "best-baseline" else "Best online"
            earned = f"{number(entry['return']['mean'])} {currency}"
            facts += [
                Fact(f"{rank} policy: {label}", earned, _range(entry["return"])),
                Fact("Its gap", _share(entry["gap"]["mean"]), _range(entry["gap"], _share)),
            ]
            break
    comparison = Section(
        "Comparison",
        "All policies meet the same episodes. Gaps are paired, so their intervals tell policies "
        "apart best.",
        comparison_charts(policies, reference, currency),
        [comparison_table(result)._replace(title=""), *deviation_tables(policies)],
    )
    if len(result["seeds"]) == 1:
        comparison.text = "With one episode the intervals have no width, and say nothing."
    return Contents(
        result["scenario"],
        f"{_counted(len(policies), 'policy', 'policies')} on "
        f"{_counted(len(result['seeds']), 'episode')}. {_described(result['settings'])}",
        facts,
        [comparison, *stored_sections(result, source.replays or source.folder)],
        {"Scenario": result["settings"]},
        [] if result["complete"] else ["The evaluation is unfinished: some policies are missing."],
    )


def _training(source: CheckedResult[TrainingResult]) -> Contents:
    result = source.document
    recipe, best, score = result["recipe"], result["best"], in_words(result["recipe"]["score"])
    unit = f" {result['currency']}" * (recipe["score"] == "return")
    facts = [Fact(f"Best agent's {score}", number(best["mean"]) + unit, _range(best))]
    if result["baselines"]:
        name, rival = max(result["baselines"].items(), key=lambda pair: pair[1]["mean"])
        facts.append(Fact(f"Best baseline: {name}", number(rival["mean"]) + unit, _range(rival)))
    detail = f"in {result['seconds']:,.0f} s; the agent is from step {best['steps']:,}"
    facts.append(Fact("Training", f"{result['steps']:,} steps", detail))
    tables = [table._replace(title="") for table in tables_of(result)]

    seeds = seeds_of("validation", min(recipe["validation_episodes"], EPISODES_PLAYED_AGAIN))
    playback, played = Playback(seeds[0]), {}
    with playback.attempt("No replay"):
        scenario = playback.scenario(result["settings"])
        with playback.attempt("No replay of the best agent"):
            if source.folder is None:
                raise InputError("the result does not say which folder holds it")
            played["best agent"] = scenario, play_again(scenario, source.folder, seeds)
        rule = true_name("rule", scenario)
        played[rule] = scenario, play_again(scenario, rule, seeds)
    return Contents(
        result["scenario"],
        f"Training with {recipe['algo']}. Learning roles: {', '.join(result['roles'])}.",
        facts,
        [
            Section("Learning", "", {"curve": learning_curve(result)}, tables),
            *played_sections(playback, played, "validation episodes"),
        ],
        {"Recipe": recipe, "Scenario": result["settings"]},
        [] if result["complete"] else ["The run is unfinished; --resume continues it."],
    )


def _benchmark(source: CheckedResult[BenchmarkResult]) -> Contents:
    result = source.document
    *by_scenario, pooled_table, wins_table = tables_of(result)
    pooled = result["pooled"]
    sees = {label: entry["sees"] for label, entry in pooled.items()}
    x_label = "0 is the simple rule and 1 the reference"
    figures = {
        "scores": interval_chart(
            "Interquartile mean score", x_label, pooled, sees=sees, marks=(0, 1), form=hundredths
        )
    }
    if result["beats"]:
        figures["wins"] = wins_chart(result["beats"])
    sections = [Section("Across scenarios", "", figures, [pooled_table, wins_table])]
    for (name, entry), table in zip(result["scenarios"].items(), by_scenario, strict=True):
        charts = comparison_charts(benchmark_policies(entry), entry["reference"], entry["currency"])
        labels = {label: benchmark_label(label, entry) for label in entry["policies"]}
        folder = source.folder and source.folder / Path(entry["folder"]).name
        for section in (
            Section("Comparison", "", charts, [table._replace(title="")]),
            *stored_sections(entry, folder, labels),
        ):
            section.group = name
            sections.append(section)
    facts = [
        Fact(f"Score of {label}", hundredths(score["mean"]), _range(score, hundredths))
        for label, score in pooled.items()
        if label not in ("rule", "reference")
    ]
    return Contents(
        f"Benchmark suite {result['suite']}",
        f"{_counted(len(result['scenarios']), 'scenario')} of fixed test instances.",
        facts,
        sections,
    )


def _sweep(source: CheckedResult[SweepResult]) -> Contents:
    result = source.document
    sections, facts = [Section("Runs", tables=tables_of(result))], []
    for name, runs in _grouped(result["runs"], "scenario").items():
        for algo, seeds in _grouped(runs, "algo").items():
            gaps = [run["gap"]["mean"] for run in seeds]
            mean = None if None in gaps else fmean(gap or 0 for gap in gaps)
            detail = f"{name}, {_counted(len(seeds), 'training seed')}"
            facts.append(Fact(f"Mean gap of {algo}", _share(mean), detail))
        labelled = ranked({f"{run['algo']}, seed {run['seed']}": run for run in runs})
        metrics = {label: run["metrics"] for label, run in labelled.items()}
        figures = {"gaps": gap_chart(labelled, "the reference")}
        section = Section("Gaps and learning", "", figures, [side_by_side("metric", metrics)])
        curves = {
            algo: trained
            for algo, seeds in _grouped(runs, "algo").items()
            if (trained := list(_trained(seeds, source.folder)))
        }
        if curves:
            figures["curves"] = curves_chart("Learning curves", curves)
        if lacking := len(runs) - sum(map(len, curves.values())):
            section.text = f"{lacking} of {len(runs)} runs' folders are missing or damaged."
        sections.append(replace(section, group=name))
    summary = f"{_counted(len(result['runs']), 'run')}. For a replay, report on one run's folder."
    return Contents("Training sweep", summary, facts, sections)


def _grouped(runs: list[SweepRun], key: Literal["scenario", "algo"]) -> dict[str, list[SweepRun]]:
    return {run[key]: [each for each in runs if each[key] == run[key]] for run in runs}


def _trained(runs: list[SweepRun], folder: Path | None) -> Iterator[TrainingResult]:
    """The training results of those runs whose folders can be read."""
    for run in runs:
        with contextlib.suppress(InputError):
            held = folder and stored_result(folder / Path(run["folder"]).name)
            if held and held.document["kind"] == "train":
                yield held.document


def _siting(source: CheckedResult[SitingResult]) -> Contents:
    result = source.document
    methods, winner, metric = result["methods"], result["winner"], result["metric"]
    best = methods[winner]["fresh"]
    avoided, served = result["co2_avoided_t_per_year"], best["served_share"]
    name = SITING_LABELS[metric]
    facts = [
        Fact(name[0].upper() + name[1:], number(best[metric]["mean"]), _range(best[metric])),
        Fact("Requests served", _share(served["mean"]), _range(served, _share)),
        Fact("CO2 avoided", f"{number(avoided['mean'])} t a year", _range(avoided)),
    ]
    layout, comparison = tables_of(result)
    figures = siting.figures(result)
    where = {"map": figures.pop("map")}

    seeds = result["seeds"]["fresh"][:EPISODES_PLAYED_AGAIN]
    playback, played = Playback(seeds[0]), {}
    with playback.attempt("No replay"):
        # The winner comes first, and the layout that differs most from it second.
        for method in sorted(methods, key=lambda method: (method != winner, method != "none")):
            scenario = playback.scenario(methods[method]["settings"])
            label = "no new chargers" if method == "none" else f"best of {method}"
            played[label] = scenario, play_again(scenario, result["policy"], seeds)
    return Contents(
        result["scenario"],
        f"Sites for {_counted(result['settings']['chargers'], 'fast charger')}, "
        f"with the fleet under {result['policy']}.",
        facts,
        [
            Section("Layout", "", where, [layout._replace(title="")]),
            Section("Search", "", figures, [comparison]),
            *played_sections(playback, played, "fresh days"),
        ],
        {"Search": result["settings"], "Scenario": methods[winner]["settings"]},
    )


def _reproduction(source: CheckedResult[Json]) -> Contents:
    result = source.document
    findings = [Finding(**finding) for finding in result["findings"]]
    sections = [
        Section(
            each.name,
            figures={each.name: reproduction.figure_of(each)},
            tables=[finding_table(each)._replace(title="")],
        )
        for each in findings
    ]
    quick = ["Quick runs are shrunk, so their figures are not comparable with the papers'."]
    return Contents(
        "The papers' experiments",
        f"{_counted(len(findings), 'experiment')}, with each published figure beside ours.",
        [],
        sections,
        warnings=quick * any(each.quick for each in findings),
    )


def _described(settings: Json) -> str:
    """The scenario's own line may speak of synthetic data that the user's files have replaced."""
    files = [
        f"{name} from {Path(str(block['file'])).name}"
        for name, block in settings.items()
        if isinstance(block, dict) and block.get("file")
    ]
    line = str(settings.get("description", "")).rstrip(".")
    sentences = [line, f"Your files: {', '.join(files)}" if files else ""]
    return " ".join(f"{sentence}." for sentence in sentences if sentence)


def _counted(count: int, one: str, several: str = "") -> str:
    return f"{count:,} {one if count == 1 else several or one + 's'}"


def _share(share: float | None) -> str:
    return "undefined" if share is None else f"{percent(share)} %"


def _range(interval: Json, form: Callable[[float], str] = number) -> str:
    if None in (interval["low"], interval["high"]) or interval["low"] == interval["high"]:
        return ""
    return f"95 % interval: {form(interval['low'])} to {form(interval['high'])}"


KINDS: dict[str, Callable[[CheckedResult[Any]], Contents]] = {
    "evaluate": _evaluation,
    "train": _training,
    "benchmark": _benchmark,
    "sweep": _sweep,
    "site": _siting,
    "reproduce": _reproduction,
}
