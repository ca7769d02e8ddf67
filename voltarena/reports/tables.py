"""Results as rows of text, shared by the terminal and the HTML report."""

from collections.abc import Callable, Sequence
from typing import Any

from rich import box
from rich.console import Group, RenderableType
from rich.table import Table

from voltarena.reports.benchmark_tables import benchmark_tables
from voltarena.reports.formats import (
    as_published,
    duration,
    in_words,
    number,
    percent,
    tenths,
    with_interval,
)
from voltarena.reports.text_table import (
    MARKS_NOTE,
    REFERENCE_KINDS,
    Json,
    TextTable,
    deviation_tables,
    marks_of,
    notes_of,
    ranked,
    starred,
)
from voltarena.results import (
    EvaluationResult,
    Interval,
    SitingResult,
    SweepResult,
    TrainingResult,
    TuningResult,
)
from voltarena.studies.reproduce.runner import Finding

SITING_LABELS = {
    "charging_idle_hours": "charging idle time (h a day)",
    "cost_eur": "cost (EUR a day)",
}


def tables_of(result: Json) -> list[TextTable]:
    return TABLES[result["kind"]](result)


def world_lines(result: Json) -> list[str]:
    """What came of the user's files, if the scenario has any."""
    if not (lines := result.get("world_summary")):
        return []
    return [*lines, *(f"Warning: {warning}" for warning in result.get("warnings", ()))]


def for_terminal(tables: list[TextTable], lines: Sequence[str] = ()) -> RenderableType:
    """The `lines` stand above the tables."""
    parts: list[RenderableType] = [*lines, ""] if lines else []
    for title, header, rows, notes in tables:
        table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
        for column, name in enumerate(header):
            table.add_column(name, justify="right" if column else "left", overflow="fold")
        for row in rows:
            table.add_row(*row)
        parts += [title, table, *notes, ""]
    return Group(*parts[:-1])


def comparison_table(result: EvaluationResult) -> TextTable:
    policies, reference = ranked(result["policies"]), result["reference"]
    header = ["policy", "marks", f"return ({result['currency']})", "gap (%)", "deciding"]
    rows = [
        [
            starred(name, entry),
            marks_of(entry),
            with_interval(entry["return"]),
            with_interval(entry["gap"], percent),
            duration(entry["decision_seconds"]),
        ]
        for name, entry in policies.items()
    ]
    notes = [
        f"Gaps are to {reference['policy']}, {number(reference['return']['mean'])}: "
        f"{REFERENCE_KINDS[reference['kind']]}. Brackets are 95 % intervals."
    ]
    notes += [MARKS_NOTE, *notes_of(policies)]
    return TextTable(f"{result['scenario']}, {result['episodes']} episodes", header, rows, notes)


def _evaluation(result: EvaluationResult) -> list[TextTable]:
    tables = [comparison_table(result), *deviation_tables(result["policies"])]
    if headline := result["headline"]:
        rows = [
            [name, *(number(at["metrics"].get(key)) for key in headline)]
            for name, at in ranked(result["policies"]).items()
        ]
        tables.insert(0, TextTable("Main metrics", ["policy", *map(in_words, headline)], rows, []))
    return tables


def _training(result: TrainingResult) -> list[TextTable]:
    recipe = result["recipe"]
    scores: dict[str, Interval] = {"best agent": result["best"], **result["baselines"]}
    best_first = sorted(scores, key=lambda name: -scores[name]["mean"])
    rows = [[name, with_interval(scores[name])] for name in best_first]
    title = (
        f"{result['scenario']}: {recipe['algo']} for {' and '.join(result['roles'])}, "
        f"{result['steps']:,} steps in {result['seconds']:.0f} s"
    )
    notes = [f"On {recipe['validation_episodes']} validation episodes, with 95 % intervals."]
    if recipe["teacher"]:
        notes.append(f"It learned from the teacher {recipe['teacher']}.")
    if not result["complete"]:
        notes.append("The run is unfinished; `--resume` continues it.")
    return [TextTable(title, ["policy", in_words(recipe["score"])], rows, notes)]


def _tuning(result: TuningResult) -> list[TextTable]:
    rules, best = result["rules"], result["best"]
    rows = [
        [
            name,
            number(at["untuned_return"]["mean"]),
            number(at["return"]["mean"]),
            with_interval(at["gain"]),
            f"{at['generations']} × {at['episodes']}",
            duration(at["seconds"]),
        ]
        for name, at in sorted(rules.items(), key=lambda pair: -pair[1]["training_return"])
    ]
    header = ["rule", "untuned", "tuned", "gain", "generations × episodes", "search"]
    title = f"{result['scenario']}: return ({result['currency']}) before and after tuning"
    notes = [
        f"On {len(result['seeds'])} validation episodes, with a paired 95 % interval. "
        f"{best} did best on training seeds, and is kept."
    ]
    values = [
        [name, f"{before:g}", f"{rules[best]['values'].get(name, before):g}"]
        for name, before in rules[best]["untuned_values"].items()
    ]
    return [
        TextTable(title, header, rows, notes),
        TextTable(f"The parameters of {best}", ["parameter", "untuned", "tuned"], values, []),
    ]


def _sweep(result: SweepResult) -> list[TextTable]:
    rows = [
        [
            run["folder"],
            with_interval(run["return"]),
            with_interval(run["gap"], percent),
            duration(run["training_seconds"]),
        ]
        for run in result["runs"]
    ]
    title = f"Each run's best agent on {result['episodes']} test episodes"
    return [TextTable(title, ["run", "return", "gap (%)", "training"], rows, [])]


def _siting(result: SitingResult) -> list[TextTable]:
    settings, winner, petrol = result["settings"], result["winner"], result["petrol"]
    rows = [
        [f"{site['latitude']:.6f}", f"{site['longitude']:.6f}", str(site["plugs"])]
        for site in result["layout"]
    ]
    layout = TextTable(siting_title(result), ["latitude", "longitude", "chargers"], rows, [])
    rows = [
        [
            name,
            str(len(method["values"]) or "-"),
            tenths(min(method["values"])) if method["values"] else "-",
            with_interval(method["fresh"][result["metric"]], tenths),
            percent(method["fresh"]["served_share"]["mean"]),
            "" if name == winner else with_interval(method["winner_saves"], percent),
        ]
        for name, method in result["methods"].items()
    ]
    header = ["method", "layouts", "search days", "fresh days", "served (%)", "winner saves (%)"]
    notes = [
        f"{winner} won on the {settings['days']} search days. The other columns come from "
        f"{settings['fresh_days']} fresh days, with 95 % intervals.",
        f"The surrogate search stopped by: {result['methods']['surrogate']['stopped_by']}.",
        f"CO2 avoided: {with_interval(result['co2_avoided_t_per_year'])} t in a year of "
        f"{settings['days_per_year']} days. A petrol fleet drives "
        f"{number(petrol['vehicle_km']['mean'])} km a vehicle a day, and serves "
        f"{percent(petrol['served_share']['mean'])} %.",
    ]
    notes += result.get("warnings", [])
    if file := result.get("scenario_file"):
        notes.append(f"The winning scenario is {file}, with a map and a plot beside it.")
    title = f"Each method's best layout under {result['policy']}: {SITING_LABELS[result['metric']]}"
    return [layout, TextTable(title, header, rows, notes)]


def siting_title(result: SitingResult) -> str:
    chargers = result["settings"]["chargers"]
    return f"{result['scenario']}: {chargers} fast charger{'s' * (chargers > 1)}"


def _reproduction(result: Json) -> list[TextTable]:
    return [finding_table(Finding(**finding)) for finding in result["findings"]]


def finding_table(finding: Finding) -> TextTable:
    """Each distinct note stands once, below the table."""
    notes = list(dict.fromkeys(row.note for row in finding.rows if row.note))
    rows = [
        [
            row.figure + (f" ({notes.index(row.note) + 1})" if row.note else ""),
            "-" if row.published is None else f"{row.published:,.6g}",
            as_published(row.ours),
            "" if row.low == row.high else f"[{as_published(row.low)}, {as_published(row.high)}]",
            str(row.samples),
        ]
        for row in finding.rows
    ]
    footnotes = [f"({index}) {note}" for index, note in enumerate(notes, 1)]
    header = ["figure", "published", "ours", "95 % interval", "samples"]
    return TextTable(f"{finding.name}: {finding_title(finding)}", header, rows, footnotes)


def finding_title(finding: Finding) -> str:
    return finding.title + " (quick run: shrunk, so not comparable with the paper)" * finding.quick


TABLES: dict[str, Callable[[Any], list[TextTable]]] = {
    "evaluate": _evaluation,
    "train": _training,
    "tune": _tuning,
    "benchmark": benchmark_tables,
    "sweep": _sweep,
    "site": _siting,
    "reproduce": _reproduction,
}
