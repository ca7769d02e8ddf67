"""A table of text cells, and how its header is found among titles and notes."""

import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from voltarena.data.formats.periods import period_columns
from voltarena.data.report import ImportReport
from voltarena.data.vocabulary import ROLES, alphanumeric, match_rank

MAX_ROWS = 5_000_000
MAX_COLUMNS = 2_000
TOP_ROWS = 200  #: rows in which to look for the header, and to sample values

_VALUE = re.compile(r"[-+−]?[.,]?\d[\d\s.,:/+\-TZe]*(\(?[A-Z]{2,4}\)?)?|\w{3,9}\.? \d+, \d{4}.*")
_UNIT = re.compile(
    r"(?i)[km]wh|\b(eur|[sdn][eko]k)\b"
    r"|^\W*([km]?w|[km]var?|kv|(ohms?|ω)(/km)?|s|sec|min|km?|m|deg\w*|°|utc)\W*$"
)


class RawTable(NamedTuple):
    header: list[str]
    #: Reads the columns at some positions, as arrays of `str`. Position `len(header)` has whatever
    #: stands to the right of the last named column. A format with types may give a column of
    #: floats, or of times as a `DatetimeIndex`, since millions of rows are slow to read as text.
    load: Callable[[list[int]], list[Any]]
    sample: list[list[str]]  #: the first rows
    first_row: int = 1  #: the number of the first row of data
    titles: str = ""  #: the text above the header
    crs: str | None = None  #: of its coordinates, if the file states one


class Layout(NamedTuple):
    score: tuple[int, int]  #: how many roles the header names, and whether the rows are as wide
    header: list[str]
    body: int  #: index of the first row of data
    titles: str

    def table(
        self, rows: list[list[str]], load: Callable[[list[int]], list[np.ndarray]]
    ) -> RawTable:
        sample = [row for row in rows[self.body :] if any(row)]
        return RawTable(self.header, load, sample, self.body + 1, self.titles)


def find_layout(rows: list[list[str]], report: ImportReport) -> Layout:
    """The header is the row that names the most roles. A table of bare values has none."""
    rows = [[cell.strip() for cell in row[: MAX_COLUMNS + 1]] for row in rows]
    best, at = (0, 1), None
    for index, row in enumerate(rows[: TOP_ROWS // 2]):
        filled = [cell for cell in row if cell]
        names_periods = report.kind == "prices" and bool(period_columns(row))
        values = 0 if names_periods else sum(map(is_value, filled))
        if 2 * values < len(filled) > 1:
            roles = _roles_named(filled, report) + 2 * names_periods
            if (roles or not values) and (roles, len(filled)) > best:
                best, at = (roles, len(filled)), index
        elif best[0] > 1 and values > 1 and index > (at or 0) + 20:
            break
    if at is None and all(len(row) < 2 for row in rows):  # one column, or another separator
        at = next((n for n, row in enumerate(rows) if any(row)), None)
    if at is None:
        body = next((n for n, row in enumerate(rows) if sum(map(is_value, row)) > 1), 0)
        header = [""] * max(map(len, rows[body : body + 1]), default=0)
    else:
        header, body = rows[at], at + 1
        below = rows[body] if body < len(rows) else []
        if any(map(_UNIT.search, below)) and not any(re.match(r"\W*\d", cell) for cell in below):
            units = below + [""] * len(header)
            header = [f"{a} [{b}]" if b else a for a, b in zip(header, units, strict=False)]
            body += 1
    widths = [len(row) for row in rows[body:] if any(row)]
    even = len(header) > 1 and 2 * widths.count(len(header)) >= len(widths)
    names = [name or f"column {n + 1}" for n, name in enumerate(header)]
    titles = " ".join(cell for row in rows[: body if at is None else at] for cell in row if cell)
    return Layout((best[0], even), names, body, titles)


def column_of(rows: list[list[str]], position: int) -> list[str]:
    """One cell for each row, which is empty where the row is too short."""
    return [row[position].strip() if position < len(row) else "" for row in rows]


def is_value(cell: str) -> bool:
    """Whether a cell looks like a number or a time, rather than a name."""
    return _VALUE.fullmatch(cell) is not None


def _roles_named(cells: list[str], report: ImportReport) -> int:
    chosen = {alphanumeric(name) for name in report.source.columns.values()}
    return sum(alphanumeric(cell[:200]) in chosen for cell in cells if chosen) + sum(
        any(match_rank(cell, patterns) is not None for cell in cells)
        for patterns in ROLES[report.kind].values()
    )


def check_shape(report: ImportReport, rows: int, columns: int, max_rows: int | None = None) -> None:
    for count, limit, what in (
        (rows, max_rows or MAX_ROWS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
    ):
        if count > limit:
            raise report.error(f"too large: {count:,} {what}, and the limit is {limit:,}")


def table_of(header: list[str], rows: list[list[str]]) -> RawTable:
    def load(positions: list[int]) -> list[np.ndarray]:
        return [as_cells(column_of(rows, position)) for position in positions]

    return RawTable(header, load, rows[:TOP_ROWS])


def as_text(column: Any) -> np.ndarray:
    """Any column that `RawTable.load` gives, as an array of `str`."""
    if column.dtype == object:
        return column
    codes, texts = distinct_texts(column)
    return texts[codes]


def distinct_texts(column: Any) -> tuple[np.ndarray, np.ndarray]:
    """Each row's index into the column's distinct cells, and those as `str`."""
    codes, distinct = pd.factorize(column)
    if column.dtype == object:
        return codes, distinct
    texts = [str(value).removesuffix(".0") for value in distinct.tolist()]
    return codes % (len(texts) + 1), np.array([*texts, ""], dtype=object)


def as_cells(values: Sequence[object]) -> np.ndarray:
    """The typed values of a workbook or JSON document as text."""
    return np.array(["" if value is None else str(value) for value in values], dtype=object)
