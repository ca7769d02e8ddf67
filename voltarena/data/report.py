"""What a reader understood of a file: its choices, its guesses and the rows it dropped."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from voltarena.data.source import Source
from voltarena.data.vocabulary import ROLES
from voltarena.errors import InputError


class Dropped(NamedTuple):
    rows: int
    first_row: int  #: as a spreadsheet numbers it
    asked_for: bool  #: by an option, or by the kind of file, rather than a flaw


@dataclass
class Account:
    kind: str
    source: Source
    columns: dict[str, str] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    timezone: str | None = None
    figures: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    guesses: list[str] = field(default_factory=list)
    dropped: dict[str, Dropped] = field(default_factory=dict)
    #: For each row of the table, whether it is still in use.
    kept: np.ndarray = field(default_factory=lambda: np.ones(0, bool))
    first_row: int = 1
    #: How many rows of the table each row of the file gave.
    rows_in_one: int = 1

    def row_number(self, index: int | np.integer) -> int:
        """Where a row of the table is in the file, as a spreadsheet numbers it."""
        return self.first_row + int(index) // self.rows_in_one

    def drop(self, rows: np.ndarray, reason: str, *, asked_for: bool = False) -> None:
        """Leave out the `rows` (a mask). Each counts once, under the first reason that it meets."""
        rows = rows & self.kept
        if not rows.any():
            return
        first_row = self.row_number(rows.argmax())
        self.dropped[reason] = Dropped(int(rows.sum()), first_row, asked_for)
        self.kept = self.kept & ~rows
        if not self.kept.any():
            raise self.refusal(f"no row can be used: {'; '.join(self.reasons())}")

    def reasons(self, *, flaws_only: bool = False) -> list[str]:
        return [
            f"{dropped.rows:,} {reason} (first in row {dropped.first_row})"
            for reason, dropped in self.dropped.items()
            if not (flaws_only and dropped.asked_for)
        ]

    def guess(self, what: str, option: str, value: str) -> None:
        """Record a choice that the file did not settle, with the option that does."""
        if (message := f"{what}. To settle it, {self.advice(option, value)}.") not in self.guesses:
            self.guesses.append(message)

    def refusal(self, cause: str, option: str | None = None, value: str = "") -> InputError:
        advice = f". To settle it, {self.advice(option, value)}." if option else ""
        return InputError(f"{self.source.file}: {cause}{advice}")

    def advice(self, option: str, value: str) -> str:
        """How to set a `Source` option, on the command line and in a scenario."""
        if option == "columns":
            role = value.partition("=")[0]
            return f"use --column {value} (in a scenario, {self.kind}.columns.{role})"
        flag = f"--{option.replace('_', '-')} {value}".strip()
        if option == "day_first":
            flag = "--day-first or --month-first"
        return f"use {flag} (in a scenario, {self.kind}.{option})"

    def warnings(self) -> list[str]:
        """What someone who only names the file in a scenario must still be told."""
        flaws = self.reasons(flaws_only=True)
        return self.guesses + ([f"rows dropped: {'; '.join(flaws)}."] if flaws else [])

    def summary(self) -> dict[str, Any]:
        """`rows` counts the rows in use; with `dropped`, that is every row that is not empty."""
        by_reason = {reason: dropped.rows for reason, dropped in self.dropped.items()}
        return {
            "kind": self.kind,
            "file": self.source.file,
            "rows": int(self.kept.sum()),
            "dropped": sum(by_reason.values()),
            "dropped_by_reason": by_reason,
            **self.figures,
            "columns": {
                role: self.columns[role] for role in ROLES[self.kind] if role in self.columns
            },
            "units": self.units,
            "timezone": self.timezone,
            "notes": self.notes,
            "warnings": self.guesses,
        }


class Imported(NamedTuple):
    record: Any  #: one of the types in `records`
    account: Account
    clean: dict[str, np.ndarray]  #: the rows in use as columns, which read back to the same record


def listing(names: Any, most: int = 20) -> str:
    """Names for a message: quoted, and cut off after `most`."""
    names = list(names)
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(repr(name[:60]) for name in names[:most]) + more
