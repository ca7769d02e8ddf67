"""What the report of each kind of result says."""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from statistics import fmean
from typing import Any, Literal

from voltarena.baselines.tuned import RULE_NAME
from voltarena.envs.seeds import seeds_of
from voltarena.errors import InputError, counted
from voltarena.evaluation.policies import true_name
from voltarena.reports import reproduction, siting
from voltarena.reports.benchmark_contents import benchmark_contents
from voltarena.reports.charts import curves_chart, learning_curve, tuning_chart
from voltarena.reports.formats import as_range, as_share, in_words, number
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
from voltarena.reports.tables import SITING_LABELS, comparison_table, finding_table, tables_of
from voltarena.reports.text_table import (
    REFERENCE_KINDS,
    Json,
    deviation_tables,
    information_of,
    ranked,
    side_by_side,
)
from voltarena.results import (
    EvaluationResult,
    SitingResult,
    SweepResult,
    SweepRun,
    TrainingResult,
    TuningResult,
)
from voltarena.studies.reproduce.runner import Finding

#: A result without accounts of its own gets them from at most this many episodes, played again.
EPISODES_PLAYED_AGAIN = 50


@house_style()
def contents_of(source: CheckedResult[Any]) -> Contents:
    contents = KINDS[source.document["kind"]](source)
    if source.document["kind"] in ("evaluate", "train"):
        contents.world = source.document.get("world_summary", [])
        contents.data_warnings = source.document.get("warnings", [])
    return contents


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
        if information_of(entry) != "hindsight" and label != reference["policy"]:
            rank = "Best other" if reference["kind"] == "best-baseline" else "Best online"
            earned = f"{number(entry['return']['mean'])} {currency}"
            facts += [
                Fact(f"{rank} policy: {label}", earned, as_range(entry["return"])),
                Fact("Its gap", as_share(entry["gap"]["mean"]), as_range(entry["gap"], as_share)),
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
        f"{counted(len(policies), 'policy', 'policies')} on "
        f"{counted(len(result['seeds']), 'episode')}. {_described(result['settings'])}",
        facts,
        [comparison, *stored_sections(result, source.replays or source.folder)],
        {"Scenario": result["settings"]},
        [] if result["complete"] else ["The evaluation is unfinished: some policies are missing."],
    )


def _training(source: CheckedResult[TrainingResult]) -> Contents:
    result = source.document
    recipe, best, score = result["recipe"], result["best"], in_words(result["recipe"]["score"])
    unit = f" {result['currency']}" * (recipe["score"] == "return")
    facts = [Fact(f"Best agent's {score}", number(best["mean"]) + unit, as_range(best))]
    if result["baselines"]:
        name, rival = max(result["baselines"].items(), key=lambda pair: pair[1]["mean"])
        facts.append(Fact(f"Best baseline: {name}", number(rival["mean"]) + unit, as_range(rival)))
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


def _tuning(source: CheckedResult[TuningResult]) -> Contents:
    result = source.document
    name, currency = result["best"], result["currency"]
    best = result["rules"][name]
    facts = [
        Fact(label, f"{number(at['mean'])} {currency}", as_range(at))
        for label, at in ((f"Best rule: {name}", best["return"]), ("Tuning gained", best["gain"]))
    ]
    figures = {"search": tuning_chart(result)}
    seeds = result["seeds"][:EPISODES_PLAYED_AGAIN]
    playback, played = Playback(seeds[0]), {}
    with playback.attempt("No replay"):
        if source.folder is None or not (source.folder / RULE_NAME).is_file():
            raise InputError(f"{RULE_NAME} is not beside the result; give `tune` an `out` folder")
        scenario = playback.scenario(result["settings"])
        played[f"tuned {name}"] = scenario, play_again(scenario, source.folder, seeds)
        rule = true_name("rule", scenario)
        played[rule] = scenario, play_again(scenario, rule, seeds)
    return Contents(
        result["scenario"],
        f"{counted(len(result['rules']), 'rule')} tuned on training seeds.",
        facts,
        [
            Section("Tuning", "", figures, tables_of(result)),
            *played_sections(playback, played, "validation episodes"),
        ],
        {"Scenario": result["settings"]},
    )


def _sweep(source: CheckedResult[SweepResult]) -> Contents:
    result = source.document
    sections, facts = [Section("Runs", tables=tables_of(result))], []
    for name, runs in _grouped(result["runs"], "scenario").items():
        for algo, seeds in _grouped(runs, "algo").items():
            gaps = [run["gap"]["mean"] for run in seeds]
            mean = None if None in gaps else fmean(gap or 0 for gap in gaps)
            detail = f"{name}, {counted(len(seeds), 'training seed')}"
            facts.append(Fact(f"Mean gap of {algo}", as_share(mean), detail))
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
    summary = f"{counted(len(result['runs']), 'run')}. For a replay, report on one run's folder."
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
        Fact(name[0].upper() + name[1:], number(best[metric]["mean"]), as_range(best[metric])),
        Fact("Requests served", as_share(served["mean"]), as_range(served, as_share)),
        Fact("CO2 avoided", f"{number(avoided['mean'])} t a year", as_range(avoided)),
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
        f"Sites for {counted(result['settings']['chargers'], 'fast charger')}, "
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
        f"{counted(len(findings), 'experiment')}, with each published figure beside ours.",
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


KINDS: dict[str, Callable[[CheckedResult[Any]], Contents]] = {
    "evaluate": _evaluation,
    "train": _training,
    "tune": _tuning,
    "benchmark": benchmark_contents,
    "sweep": _sweep,
    "site": _siting,
    "reproduce": _reproduction,
}
