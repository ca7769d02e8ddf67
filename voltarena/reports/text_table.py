"""A table as rows of text, and the parts that several kinds of result show alike."""

from collections.abc import Mapping
from typing import Any, NamedTuple, TypeVar

from voltarena.reports.formats import aligned, in_words, with_interval
from voltarena.results import PolicyFigures, Returns

Json = Mapping[str, Any]
ReturnsT = TypeVar("ReturnsT", bound=Returns)

REFERENCE_KINDS = {
    "optimal": "proved optimal",
    "bound": "its proved upper bound",
    "best-known": "the best plans that a search with hindsight found, not a bound",
    "best-baseline": "the best of the papers' policies on validation seeds, not an optimum",
}
MARKS_NOTE = (
    "local: each agent reads its own observation. central: one controller reads the present. "
    "hindsight (*): it knows the whole episode. hinted: a planner shapes what it observes."
)


class TextTable(NamedTuple):
    title: str
    header: list[str]
    rows: list[list[str]]
    notes: list[str]


def ranked(policies: Mapping[str, ReturnsT]) -> dict[str, ReturnsT]:
    """The highest mean return first."""
    return dict(sorted(policies.items(), key=lambda pair: -pair[1]["return"]["mean"]))


def information_of(entry: Json) -> str:
    """An entry's mark. A result from before the marks says only `online` or `hindsight`."""
    return str(entry.get("information") or entry.get("sees", "online"))


def starred(name: str, entry: Json) -> str:
    return f"{name} *" if information_of(entry) == "hindsight" else name


def marks_of(entry: Json) -> str:
    return information_of(entry) + ", hinted" * bool(entry.get("hinted"))


def notes_of(policies: Mapping[str, Json]) -> list[str]:
    return [f"{name}: {note}" for name, at in policies.items() for note in at.get("notes", ())]


def deviation_tables(
    policies: Mapping[str, PolicyFigures], title: str = "Deviations"
) -> list[TextTable]:
    rows = [
        [
            name,
            in_words(what),
            with_interval(at),
            "exact" if at["exact"] else "lower estimate",
            str(at.get("episodes", len(entry["returns"]))),
        ]
        for name, entry in ranked(policies).items()
        for what, at in entry.get("deviations", {}).items()
    ]
    header = ["policy", "figure", "value", "kind", "episodes"]
    return [TextTable(title, header, rows, [])] * bool(rows)


def side_by_side(title: str, figures: Mapping[str, Json]) -> TextTable:
    """A column for each policy in `figures`, and a row for each name that any of them has."""
    names = dict.fromkeys(name for values in figures.values() for name in values)
    rows = [[in_words(name), *aligned([at.get(name) for at in figures.values()])] for name in names]
    return TextTable("", [title, *figures], rows, [])
