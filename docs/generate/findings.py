"""Figures for the templates, from `voltarena reproduce --out docs/results/reproduce`."""

import re
from collections.abc import Iterable
from fnmatch import fnmatchcase

from docs.generate.tables import RESULTS, number
from voltarena.data.documents import read_json
from voltarena.data.validation import validate
from voltarena.studies.reproduce.runner import Comparison, Finding

TRAILING_UNIT = re.compile(r" \([^()]*\)$")


class Figures:
    """The stored rows of one experiment. A label may leave out its unit, such as ` (min)`."""

    def __init__(self, experiment: str) -> None:
        path = RESULTS / "reproduce" / f"{experiment}.json"
        self.finding = validate(Finding, read_json(path), path)
        if self.finding.quick:
            raise ValueError(f"{path} is from a --quick run, whose figures are not comparable")

    def __call__(self, label: str) -> Comparison:
        """The only row with this label."""
        rows = self.like(label)
        if len(rows) > 1:
            raise LookupError(f"{self.finding.name} has {len(rows)} rows for {label!r}")
        return rows[0]

    def like(self, *patterns: str) -> list[Comparison]:
        """The rows that match each glob pattern in turn. Every pattern must match a row."""
        found = []
        for pattern in patterns:
            rows = [row for row in self.finding.rows if _matches(row.figure, pattern)]
            if not rows:
                raise LookupError(f"{self.finding.name} has no row {pattern!r}")
            found += rows
        return found


def _matches(label: str, pattern: str) -> bool:
    return fnmatchcase(label, pattern) or fnmatchcase(TRAILING_UNIT.sub("", label), pattern)


def value(row: Comparison) -> float:
    """Our mean, unrounded."""
    if row.ours is None:
        raise ValueError(f"{row.experiment} has no value for {row.figure!r}")
    return row.ours


def mean(row: Comparison, decimals: int) -> str:
    return number(value(row), decimals)


def estimate(row: Comparison, decimals: int, unit: str = "", signed: bool = False) -> str:
    """`mean unit (low, high)`, without the interval if it rounds to a point."""

    def written(figure: float) -> str:
        return "+" * (signed and round(figure, decimals) > 0) + number(figure, decimals)

    text = f"{written(value(row))} {unit}".rstrip()
    if row.low is None or row.high is None or written(row.low) == written(row.high):
        return text
    return f"{text} ({written(row.low)}, {written(row.high)})"


def fall(change: Comparison) -> Comparison:
    """A change with its sign reversed, for a sentence that says "falls by"."""
    if value(change) > 0:
        raise ValueError(f"{change.experiment}: {change.figure!r} is a rise, not a fall")
    reversed_ = {"ours": change.ours, "low": change.high, "high": change.low}
    return change.model_copy(update={key: x and -x for key, x in reversed_.items()})


def means(rows: Iterable[Comparison], decimals: int) -> str:
    """`a; b; c`, in the order given."""
    return "; ".join(mean(row, decimals) for row in rows)


def span(rows: Iterable[Comparison], decimals: int) -> str:
    """From the least mean to the greatest, or one number if they round alike."""
    values = [value(row) for row in rows]
    least, greatest = number(min(values), decimals), number(max(values), decimals)
    if least == greatest:
        return least
    return f"{least} to {greatest}" if min(values) < 0 else f"{least}–{greatest}"


def percent_below(row: Comparison, base: Comparison) -> str:
    return number(100 * (1 - value(row) / value(base)), 0)


FILTERS = {
    each.__name__: each for each in (estimate, fall, mean, means, percent_below, span, value)
}
