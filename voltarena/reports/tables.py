"""Results as rows of text, shared by the terminal and the HTML report."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from statistics import median_high
from typing import Any, NamedTuple

from rich import box
from rich.console import Group, RenderableType
from rich.table import Table

Json = Mapping[str, Any]

REFERENCE_KINDS = {
    "optimal": "proved optimal",
    "bound": "its proved upper bound",
    "best-baseline": "the best of the papers' policies on validation seeds, not an optimum",
}
SPELLINGS = {"kw": "kW", "kwh": "kWh", "mwh": "MWh", "eur": "EUR", "sek": "SEK", "co2": "CO2"}
UNITS = ("kW", "kWh", "MWh", "EUR", "SEK", "min", "kg", "t")


class TextTable(NamedTuple):
    title: str
    header: list[str]
    rows: list[list[str]]
    notes: list[str]


def tables_of(result: Json) -> list[TextTable]:
    return TABLES[result["kind"]](result)


def for_terminal(tables: list[TextTable]) -> RenderableType:
    parts: list[RenderableType] = []
    for title, header, rows, notes in tables:
        table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
        for column, name in enumerate(header):
            table.add_column(name, justify="right" if column else "left", overflow="fold")
        for row in rows:
            table.add_row(*row)
        parts += [title, table, *notes, ""]
    return Group(*parts[:-1])


def number(value: float | None) -> str:
    if value is None:
        return "-"
    return f"{value:,.0f}" if abs(value) >= 99.95 else f"{round(value, 9):z.3g}"


def with_interval(interval: Json, form: Callable[[float], str] = number) -> str:
    if any(interval[part] is None for part in ("mean", "low", "high")):
        return "-"
    return f"{form(interval['mean'])} [{form(interval['low'])}, {form(interval['high'])}]"


def percent(share: float) -> str:
    return f"{100 * share:z.1f}"


def hundredths(value: float) -> str:
    return f"{value:z.2f}"


def _seconds(value: float) -> str:
    return f"{value:.1f} s" if value >= 1 else f"{number(1000 * value)} ms"


def _marked(name: str, entry: Json) -> str:
    return f"{name} *" if entry["sees"] == "hindsight" else name


HINDSIGHT_NOTE = "* Sees the whole episode in advance; the others decide online."


def ranked(policies: Json) -> dict[str, Json]:
    """The highest mean return first."""
    return dict(sorted(policies.items(), key=lambda pair: -pair[1]["return"]["mean"]))


def in_words(name: str) -> str:
    """A metric's or an account's name, with its units spelled as usual."""
    *words, last = (SPELLINGS.get(word, word) for word in name.split("_"))
    is_unit = last in UNITS and words and words[-1] not in ("per", "of")
    return " ".join([*words, f"({last})" if is_unit else last])


def with_minus(text: str) -> str:
    """Negative numbers with a minus sign in place of the hyphen."""
    return re.sub(r"(?<![^\s\[])-(?=\d)", "−", text)


def comparison_table(result: Json) -> TextTable:
    policies, reference = ranked(result["policies"]), result["reference"]
    header = ["policy", f"return ({result['currency']})", "gap (%)", "deciding"]
    rows = [
        [
            _marked(name, entry),
            with_interval(entry["return"]),
            with_interval(entry["gap"], percent),
            _seconds(entry["decision_seconds"]),
        ]
        for name, entry in policies.items()
    ]
    notes = [
        f"Gaps are to {reference['policy']}, {number(reference['return']['mean'])}: "
        f"{REFERENCE_KINDS[reference['kind']]}. Brackets are 95 % intervals."
    ]
    if any(entry["sees"] == "hindsight" for entry in policies.values()):
        notes.append(HINDSIGHT_NOTE)
    notes += [f"{name}: {note}" for name, entry in policies.items() for note in entry["notes"]]
    return TextTable(f"{result['scenario']}, {result['episodes']} episodes", header, rows, notes)


def deviation_tables(policies: Json) -> list[TextTable]:
    rows = [
        [name, in_words(what), with_interval(at), "exact" if at["exact"] else "lower estimate"]
        for name, entry in ranked(policies).items()
        for what, at in entry.get("deviations", {}).items()
    ]
    return [TextTable("Deviations", ["policy", "figure", "value", "kind"], rows, [])] * bool(rows)


def side_by_side(title: str, figures: Mapping[str, Json]) -> TextTable:
    """A column for each policy in `figures`, and a row for each name that any of them has."""
    names = dict.fromkeys(name for values in figures.values() for name in values)
    rows = [[in_words(name), *_alike([at.get(name) for at in figures.values()])] for name in names]
    return TextTable("", [title, *figures], rows, [])


def _alike(values: Sequence[float | None]) -> list[str]:
    """Numbers with the same decimals: enough for three digits of a typical one."""
    sizes = [size for value in values if (size := abs(round(value or 0, 6)))]
    decimals = 0
    if any(size % 1 for size in sizes):
        decimals = min(max(3 - math.ceil(math.log10(median_high(sizes))), 0), 4)
    return ["-" if value is None else f"{value:z,.{decimals}f}" for value in values]


def _evaluation(result: Json) -> list[TextTable]:
    tables = [comparison_table(result), *deviation_tables(result["policies"])]
    if headline := result["headline"]:
        rows = [
            [name, *(number(at["metrics"].get(key)) for key in headline)]
            for name, at in ranked(result["policies"]).items()
        ]
        tables.insert(0, TextTable("Main metrics", ["policy", *map(in_words, headline)], rows, []))
    return tables


def _training(result: Json) -> list[TextTable]:
    recipe = result["recipe"]
    scores = {"best agent": result["best"], **result["baselines"]}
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


def benchmark_policies(entry: Json) -> dict[str, Json]:
    """One scenario's policies, best first. `rule` and `reference` say which policy they are."""
    return {
        benchmark_label(label, entry): outcome
        for label, outcome in ranked(entry["policies"]).items()
    }


def benchmark_label(label: str, entry: Json) -> str:
    true_name = {"rule": entry["rule"], "reference": entry["reference"]["policy"]}.get(label)
    return f"{label} ({true_name})" if true_name else label


def _benchmark(result: Json) -> list[TextTable]:
    tables = []
    for scenario, entry in result["scenarios"].items():
        reference = entry["reference"]
        rows = [
            [
                _marked(name, at),
                number(at["return"]["mean"]),
                with_interval(at["gap"], percent),
                with_interval(at["score"], hundredths),
                _seconds(at["decision_seconds"]),
            ]
            for name, at in benchmark_policies(entry).items()
        ]
        header = ["policy", f"return ({entry['currency']})", "gap (%)", "score", "deciding"]
        note = f"Gaps are to {reference['policy']}: {REFERENCE_KINDS[reference['kind']]}."
        tables.append(TextTable(scenario, header, rows, [note]))
    pooled = result["pooled"]
    rows = [[_marked(name, at), with_interval(at, hundredths)] for name, at in pooled.items()]
    notes = ["A score is 0 at a world's simple rule and 1 at its reference.", HINDSIGHT_NOTE]
    notes += result["notes"]
    title = f"Suite {result['suite']}, pooled over {len(result['scenarios'])} scenarios"
    tables.append(TextTable(title, ["policy", "interquartile mean score"], rows, notes))
    rows = [
        [
            name,
            *(with_interval(wins[other], hundredths) if other in wins else "" for other in pooled),
        ]
        for name, wins in result["beats"].items()
    ]
    title = "Probability that the row's policy beats the column's on one instance"
    return [*tables, TextTable(title, ["policy", *pooled], rows, [])]


def _sweep(result: Json) -> list[TextTable]:
    rows = [
        [
            run["folder"],
            with_interval(run["return"]),
            with_interval(run["gap"], percent),
            _seconds(run["training_seconds"]),
        ]
        for run in result["runs"]
    ]
    title = f"Each run's best agent on {result['episodes']} test episodes"
    return [TextTable(title, ["run", "return", "gap (%)", "training"], rows, [])]


def _siting(result: Json) -> list[TextTable]:
    from voltarena.reports.siting import tables  # loads matplotlib

    return tables(result)


def _reproduction(result: Json) -> list[TextTable]:
    from voltarena.reports.reproduction import table  # loads matplotlib
    from voltarena.studies.reproduce.runner import Finding

    return [table(Finding(**finding)) for finding in result["findings"]]


TABLES = {
    "evaluate": _evaluation,
    "train": _training,
    "benchmark": _benchmark,
    "sweep": _sweep,
    "site": _siting,
    "reproduce": _reproduction,
}
