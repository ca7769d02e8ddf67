"""Reads a table in any format, and finds its columns by role, such as `latitude` or `price`."""

import re
import unicodedata
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from voltarena.data.files import MEGABYTE, as_utf8, read_bytes, unpack
from voltarena.data.formats.delimited import read_delimited
from voltarena.data.formats.entsoe import read_entsoe
from voltarena.data.formats.nested import read_nested
from voltarena.data.formats.raw_table import (
    RawTable,
    as_text,
    check_shape,
    column_of,
    distinct_texts,
)
from voltarena.data.formats.reshape import with_periods_as_rows, with_whole_dates
from voltarena.data.formats.workbook import SIGNATURES, read_workbook
from voltarena.data.numbers import AmbiguousNumber, decimal_mark, parse_numbers
from voltarena.data.report import ImportReport, quoted_names
from voltarena.data.source import Source
from voltarena.data.vocabulary import ROLES, alphanumeric, header_key, match_rank
from voltarena.errors import unknown

MAX_TABLE_BYTES = 1000 * MEGABYTE

_MISSING = {"", "-", "na", "n/a", "nan", "null", "none", "\\n", "#n/a"}


class Table:
    """A file's columns. A reader finds those it needs, loads them at once, then parses them."""

    def __init__(self, kind: str, source: Source) -> None:
        self.report = ImportReport(kind, source)
        self.source = source
        raw = _open(self.report)
        self.header, self.titles = _unique_names(raw.header), raw.titles
        self._sample, self._load = raw.sample, raw.load
        self._cells: dict[str, Any] = {}
        self.crs = source.crs or raw.crs
        self.report.first_row = raw.first_row
        self.chosen = self.report.chosen = dict(map(self._choice, source.columns.items()))
        #: For some roles, patterns to try before the vocabulary's.
        self.known_columns: Mapping[str, Sequence[str]] = {}

    def matches(self, role: str, avoid: Container[str] = ()) -> list[str]:
        """The columns that fit a role best: the user's choice, or else by the vocabulary."""
        if role in self.chosen:
            return [self.chosen[role]] if self.chosen[role] else []
        patterns = (*self.known_columns.get(role, ()), *ROLES[self.report.kind][role])
        taken = {*self.chosen.values(), *self.report.columns.values()}
        free = (name for name in self.header if name not in taken and name not in avoid)
        ranks = {name: n for name in free if (n := match_rank(name, patterns)) is not None}
        best = [name for name, n in ranks.items() if n == min(ranks.values())]
        return [name for name in best if "utc" not in name.lower()] or best

    def every_match(self, role: str) -> list[str]:
        """The user's choice, or else all columns that fit a role at all."""
        if role in self.chosen:
            return self.matches(role)
        patterns = ROLES[self.report.kind][role]
        return [name for name in self.header if match_rank(name, patterns) is not None]

    def find(self, role: str, avoid: Container[str] = ()) -> str | None:
        """The column for a role, which is noted in the report."""
        if not (names := self.matches(role, avoid)):
            return None
        if len(names) > 1 and any(self.sample(name) != self.sample(names[0]) for name in names):
            what = f"took the first of {quoted_names(names)} as the {role.replace('_', ' ')}"
            self.report.guess(what, "columns", f"{role}=NAME")
        self.report.columns[role] = names[0]
        return names[0]

    def missing(self, role: str, hint: str = "") -> Exception:
        names = quoted_names(self.header, 30)
        what = f"no column for the {role.replace('_', ' ')} among {names}{hint}"
        return self.report.error(what, "columns", f"{role}=NAME")

    def sample(self, name: str) -> list[str]:
        """The filled cells among a column's first rows."""
        return [cell for cell in column_of(self._sample, self.header.index(name)) if cell]

    def load(self, others: Iterable[str] = ()) -> None:
        """Read the columns found so far, and `others`. Empty rows are skipped and not counted."""
        names = {self.header[0], *self.report.columns.values(), *others}
        positions = sorted(map(self.header.index, names))
        *columns, overflow = self._load([*positions, len(self.header)])
        del self._load  # and with it the file's content
        self._cells = {self.header[n]: cells for n, cells in zip(positions, columns, strict=True)}
        empty = np.arange(len(overflow))
        for cells in columns:
            empty = empty[_is_blank(cells[empty])]
        if len(empty) == len(overflow):
            raise self.report.error("has a header but no rows")
        self.report.kept = np.ones(len(overflow), bool)
        self.report.kept[empty] = False
        self.report.drop(
            ~_is_blank(overflow),
            "with more cells than the header, as when a decimal comma is not in quotes",
        )

    def hand_over(self, report: ImportReport) -> None:
        """Add what was found here to the report of a network that has several tables."""
        report.columns |= self.report.columns
        report.notes += self.report.reasons()
        for guess in self.report.guesses:
            report.warn(f"{Path(str(self.source.file)).name}: {guess}")

    def cells(self, name: str) -> np.ndarray:
        return as_text(self._cells[name])

    def is_typed(self, name: str) -> bool:
        """Whether the file holds the column as numbers or times, rather than as text."""
        return bool(self._cells[name].dtype != object)

    def stamps(self, name: str | None) -> pd.DatetimeIndex | None:
        """The column, if the file holds it as times."""
        column = self._cells.get(name or "")
        return column if isinstance(column, pd.DatetimeIndex) else None

    def texts(self, name: str | None) -> np.ndarray:
        """A column as cleaned text: empty where a value, or the whole column, is missing."""
        if name is None:
            return np.full(len(self.report.kept), "", dtype=object)
        codes, texts = self.coded_texts(name)
        return texts[codes]

    def coded_texts(self, name: str) -> tuple[np.ndarray, np.ndarray]:
        """`texts` as each row's index into a short list, which is quicker to work through."""
        codes, cells = distinct_texts(self._cells[name])
        return codes, np.array(list(map(_clean_text, cells)), dtype=object)

    def numbers(self, name: str | None, *, small: bool = False) -> np.ndarray:
        """A column as numbers, NaN where there is none. `small` ones have no thousands mark."""
        if name is None:
            return np.full(len(self.report.kept), np.nan)
        try:
            values = self._cells[name]
            if values.dtype != float:
                values = parse_numbers(self.cells(name), self.decimal_mark(name), small)
        except AmbiguousNumber as error:
            raise self.ambiguous(name, error) from None
        return np.where(np.isfinite(values), values, np.nan)

    def decimal_mark(self, name: str) -> str | None:
        """The user's choice, or else the mark that the column shows, or else the whole table's."""
        cells = self._cells[name]
        if self.is_typed(name):
            return "."
        sampled = cells[:: len(cells) // 2000 + 1]
        return self.source.decimal or decimal_mark(sampled) or self._table_decimal_mark

    def ambiguous(self, name: str, number: AmbiguousNumber) -> Exception:
        cause = f"{name}: the comma in {number} could mark decimals or thousands"
        return self.report.error(cause, "decimal", "',' or '.'")

    @cached_property
    def _table_decimal_mark(self) -> str | None:
        return decimal_mark(cell for row in self._sample for cell in row)

    def _choice(self, choice: tuple[str, str]) -> tuple[str, str]:
        role, name = re.sub(r"[\s-]", "_", choice[0].strip().lower()), choice[1]
        roles = ROLES[self.report.kind]
        role = re.sub(r"(^|_)lat$", r"\1latitude", re.sub(r"(^|_)(lon|lng)$", r"\1longitude", role))
        role = re.sub(r"_kw$", "", role)
        if role not in roles:
            raise self.report.error(f"columns: {unknown('role', choice[0], roles)}")
        if not name:  # `role=` says that the file has no such column
            return role, ""
        for same in (str, alphanumeric, header_key):
            if len(found := [other for other in self.header if same(other) == same(name)]) == 1:
                return role, found[0]
        if name.isdecimal() and 0 < int(name[:9]) <= len(self.header):
            return role, self.header[int(name) - 1]
        raise self.report.error(f"columns.{role}: {unknown('column', name, self.header)}")


def map_distinct(cells: np.ndarray, convert: Callable[[Any], Any], dtype: type) -> np.ndarray:
    """`convert` for every cell, called once for each distinct one."""
    codes, distinct = pd.factorize(cells)
    return np.array(list(map(convert, distinct)), dtype=dtype)[codes]


def _is_blank(column: Any) -> np.ndarray:
    if column.dtype != object:
        return np.asarray(pd.isna(column))
    return np.array([not cell.strip() for cell in column], bool)


def _open(report: ImportReport) -> RawTable:
    if not report.source.file:
        raise report.error(f"{report.kind}.file is not set")
    path = Path(report.source.file)
    content = unpack(path, read_bytes(path, MAX_TABLE_BYTES), MAX_TABLE_BYTES)
    if content.startswith(b"PAR1"):
        from voltarena.data.formats.parquet import read_parquet

        raw = read_parquet(content, report)
    elif content.startswith(SIGNATURES):
        raw = read_workbook(content, report)
    else:
        content, guessed = as_utf8(path, content, report.source.encoding)
        if guessed:
            report.guess(f"is not UTF-8, and was read as {guessed}", "encoding", "NAME")
        if re.match(rb'\s*(//.*\s*)*(\{\s*["}/]|\[\s*[\[\]{/])', content[:10_000]):
            raw = read_nested(content, report)
        elif re.match(rb"\s*<[?!\w]", content):
            raw = read_entsoe(content, report)
        else:
            raw = read_delimited(content, report)
            check_shape(report, 0, len(raw.header))
    if not raw.header and not raw.sample:
        raise report.error("is empty")
    if "date" in ROLES[report.kind]:
        raw = with_whole_dates(raw)
    return with_periods_as_rows(raw, report) if report.kind == "prices" else raw


def _unique_names(header: list[str]) -> list[str]:
    names: dict[str, None] = {}
    for number, name in enumerate(map(_printable, header), 1):
        names[f"{name} ({number})" if name in names else name] = None
    return list(names)


def _printable(text: str) -> str:
    if not text.isprintable():
        text = re.sub(r"\x1b\[[\d;]*m|[\ud800-\udfff\ufeff\u200b]", "", text)
        text = re.sub(r"[\s\0-\x1f\x7f-\x9f]+", " ", text)
    return unicodedata.normalize("NFC", text.strip())


def _clean_text(cell: str) -> str:
    text = _printable(cell)
    if text.lower() in _MISSING:
        return ""
    # The apostrophe that keeps a spreadsheet from running a name as a formula.
    return text[1:] if text.startswith(("'=", "'+", "'-", "'@")) else text
