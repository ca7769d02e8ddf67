"""The one table reader: any format in, columns by their role out."""

import re
import unicodedata
from collections.abc import Callable, Container, Iterable
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from voltarena.data.files import MEGABYTE, as_utf8, read_bytes, unpack
from voltarena.data.formats.delimited import read_delimited
from voltarena.data.formats.entsoe import read_entsoe
from voltarena.data.formats.nested import read_nested
from voltarena.data.formats.raw_table import Grid, check_shape, column_of
from voltarena.data.formats.reshape import with_periods_as_rows, with_whole_dates
from voltarena.data.formats.workbook import SIGNATURES, read_workbook
from voltarena.data.numbers import AmbiguousNumber, decimal_mark, parse_numbers
from voltarena.data.report import Account, listing
from voltarena.data.source import Source
from voltarena.data.vocabulary import ROLES, key, rank, squashed
from voltarena.errors import unknown

MAX_TABLE_BYTES = 1000 * MEGABYTE

_MISSING = {"", "-", "na", "n/a", "nan", "null", "none", "\\n", "#n/a"}


class Table:
    """A file's columns. A reader finds those it needs, loads them at once, then parses them."""

    def __init__(self, kind: str, source: Source) -> None:
        self.account = Account(kind, source)
        self.source = source
        grid = _open(self.account)
        self.header, self.titles = _distinct(grid.header), grid.titles
        self._sample, self._load = grid.sample, grid.load
        self._cells: dict[str, np.ndarray] = {}
        self.account.first_row = grid.first_row
        self.chosen = dict(map(self._choice, source.columns.items()))

    def matches(self, role: str, avoid: Container[str] = ()) -> list[str]:
        """The columns that fit a role best: the user's choice, or else by the vocabulary."""
        if role in self.chosen:
            return [self.chosen[role]] if self.chosen[role] else []
        patterns = ROLES[self.account.kind][role]
        taken = {*self.chosen.values(), *self.account.columns.values()}
        free = (name for name in self.header if name not in taken and name not in avoid)
        ranks = {name: n for name in free if (n := rank(name, patterns)) is not None}
        best = [name for name, n in ranks.items() if n == min(ranks.values())]
        return [name for name in best if "utc" not in name.lower()] or best

    def find(self, role: str, avoid: Container[str] = ()) -> str | None:
        """The column for a role, which is noted in the account."""
        if not (names := self.matches(role, avoid)):
            return None
        if len(names) > 1 and any(self.sample(name) != self.sample(names[0]) for name in names):
            what = f"took the first of {listing(names)} as the {role.replace('_', ' ')}"
            self.account.guess(what, "columns", f"{role}=NAME")
        self.account.columns[role] = names[0]
        return names[0]

    def missing(self, role: str, hint: str = "") -> Exception:
        what = f"no column for the {role.replace('_', ' ')} among {listing(self.header, 30)}{hint}"
        return self.account.refusal(what, "columns", f"{role}=NAME")

    def sample(self, name: str) -> list[str]:
        """The filled cells among a column's first rows."""
        return [cell for cell in column_of(self._sample, self.header.index(name)) if cell]

    def load(self, others: Iterable[str] = ()) -> None:
        """Read the columns found so far, and `others`. Empty rows are skipped and not counted."""
        names = {self.header[0], *self.account.columns.values(), *others}
        positions = sorted(map(self.header.index, names))
        *columns, overflow = self._load([*positions, len(self.header)])
        del self._load  # and with it the file's content
        self._cells = {self.header[n]: cells for n, cells in zip(positions, columns, strict=True)}
        empty = np.arange(len(overflow))
        for cells in columns:
            empty = empty[[not cell.strip() for cell in cells[empty]]]
        if len(empty) == len(overflow):
            raise self.account.refusal("has a header but no rows")
        self.account.kept = np.ones(len(overflow), bool)
        self.account.kept[empty] = False
        self.account.drop(
            each(overflow, lambda cell: bool(cell.strip()), bool),
            "with more cells than the header, as when a decimal comma is not in quotes",
        )

    def cells(self, name: str) -> np.ndarray:
        return self._cells[name]

    def texts(self, name: str | None) -> np.ndarray:
        """A column as tidy text, which is empty where a value, or the whole column, is missing."""
        if name is None:
            return np.full(len(self.account.kept), "", dtype=object)
        return each(self._cells[name], _tidy, object)

    def numbers(self, name: str | None, *, small: bool = False) -> np.ndarray:
        """A column as numbers, NaN where there is none. `small` ones have no thousands mark."""
        if name is None:
            return np.full(len(self.account.kept), np.nan)
        try:
            values = parse_numbers(self._cells[name], self.decimal_mark(name), small)
        except AmbiguousNumber as error:
            raise self.ambiguous(name, error) from None
        return np.where(np.isfinite(values), values, np.nan)

    def decimal_mark(self, name: str) -> str | None:
        """As the user says, or the column shows, or the rest of the table does."""
        cells = self._cells[name]
        spread = cells[:: len(cells) // 2000 + 1]
        return self.source.decimal or decimal_mark(spread) or self._usual_decimal_mark

    def ambiguous(self, name: str, number: AmbiguousNumber) -> Exception:
        cause = f"{name}: the comma in {number} could mark decimals or thousands"
        return self.account.refusal(cause, "decimal", "',' or '.'")

    @cached_property
    def _usual_decimal_mark(self) -> str | None:
        return decimal_mark(cell for row in self._sample for cell in row)

    def _choice(self, choice: tuple[str, str]) -> tuple[str, str]:
        role, name = re.sub(r"[\s-]", "_", choice[0].strip().lower()), choice[1]
        roles = ROLES[self.account.kind]
        role = re.sub(r"(^|_)lat$", r"\1latitude", re.sub(r"(^|_)(lon|lng)$", r"\1longitude", role))
        role = re.sub(r"_kw$", "", role)
        if role not in roles:
            raise self.account.refusal(f"columns: {unknown('role', choice[0], roles)}")
        if not name:  # `role=` says that the file has no such column
            return role, ""
        for same in (str, squashed, key):
            if len(found := [other for other in self.header if same(other) == same(name)]) == 1:
                return role, found[0]
        if name.isdecimal() and 0 < int(name[:9]) <= len(self.header):
            return role, self.header[int(name) - 1]
        raise self.account.refusal(f"columns.{role}: {unknown('column', name, self.header)}")


def each(cells: np.ndarray, convert: Callable[[Any], Any], dtype: type) -> np.ndarray:
    """`convert` for every cell, called once for each distinct one."""
    codes, distinct = pd.factorize(cells)
    return np.array(list(map(convert, distinct)), dtype=dtype)[codes]


def _open(account: Account) -> Grid:
    if not account.source.file:
        raise account.refusal(f"{account.kind}.file is not set")
    path = Path(account.source.file)
    content = unpack(path, read_bytes(path, MAX_TABLE_BYTES), MAX_TABLE_BYTES)
    if content.startswith(b"PAR1"):
        raise account.refusal("is Parquet, which is not read; save it as CSV")
    if content.startswith(SIGNATURES):
        grid = read_workbook(content, account)
    else:
        content, guessed = as_utf8(path, content, account.source.encoding)
        if guessed:
            account.guess(f"is not UTF-8, and was read as {guessed}", "encoding", "NAME")
        if re.match(rb'\s*(//.*\s*)*(\{\s*["}/]|\[\s*[\[\]{/])', content[:10_000]):
            grid = read_nested(content, account)
        elif re.match(rb"\s*<[?!\w]", content):
            grid = read_entsoe(content, account)
        else:
            grid = read_delimited(content, account)
            check_shape(account, 0, len(grid.header))
    if not grid.header and not grid.sample:
        raise account.refusal("is empty")
    if "date" in ROLES[account.kind]:
        grid = with_whole_dates(grid)
    return with_periods_as_rows(grid, account) if account.kind == "prices" else grid


def _distinct(header: list[str]) -> list[str]:
    names: dict[str, None] = {}
    for number, name in enumerate(map(_printable, header), 1):
        names[f"{name} ({number})" if name in names else name] = None
    return list(names)


def _printable(text: str) -> str:
    if not text.isprintable():
        text = re.sub(r"\x1b\[[\d;]*m|[\ud800-\udfff\ufeff\u200b]", "", text)
        text = re.sub(r"[\s\0-\x1f\x7f-\x9f]+", " ", text)
    return unicodedata.normalize("NFC", text.strip())


def _tidy(cell: str) -> str:
    text = _printable(cell)
    if text.lower() in _MISSING:
        return ""
    # The apostrophe that keeps a spreadsheet from running a name as a formula.
    return text[1:] if text.startswith(("'=", "'+", "'-", "'@")) else text
