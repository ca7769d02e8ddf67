"""The report of one file's import: its choices, its guesses and the rows it dropped."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple, NotRequired, TypedDict

import numpy as np

from voltarena.data.source import OPTIONS, Source
from voltarena.data.vocabulary import ROLES
from voltarena.errors import InputError


class Dropped(NamedTuple):
    rows: int
    first_row: int  #: as a spreadsheet numbers it
    intended: bool  #: filtered out by an option or by design, rather than faulty


class ImportStatistics(TypedDict, total=False):
    """What a file holds. Each kind of file has some of these."""

    # Prices, requests and trips
    days: int
    first_day: str
    last_day: str
    # Files with positions. Those on a flat map have no centre and no town.
    centre: list[float] | None
    extent_km: float
    nearest_town: str | None
    nearest_town_km: float
    # Chargers
    plugs: int
    sites: int
    total_power_kw: float
    lowest_power_kw: float
    highest_power_kw: float
    # Prices
    mean_per_mwh: float
    lowest_per_mwh: float
    highest_per_mwh: float
    negative: int
    currency: str | None
    area: str | None
    step_min: int
    # Requests
    passengers: int
    median_ride_km: float
    # Trips and stations
    stations: int
    capacity: int
    round_trips: int
    median_duration_min: float
    # Roads
    nodes: int
    edges: int
    nodes_dropped: int
    one_way_edges: int
    length_km: float
    mean_speed_kmh: float
    route: "Route"
    # Feeders. The last five come from a power flow at the loads of the file.
    buses: int
    branches: int
    open_branches: int
    source_bus: str
    load_kw: float
    load_kvar: float
    solar_kw: float
    lowest_voltage_pu: float
    lowest_voltage_bus: str
    highest_voltage_pu: float
    peak_loading: float
    losses_kw: float


class Route(TypedDict):
    """The fastest path between two nodes, and the length of the shortest one."""

    seconds: float
    metres: float
    shortest_metres: float


class ImportSummary(ImportStatistics):
    """The answer of `voltarena import --json`."""

    kind: str
    file: str | None
    rows: int
    dropped: int
    dropped_by_reason: dict[str, int]
    columns: dict[str, str]
    units: dict[str, str]
    timezone: str | None
    notes: list[str]
    warnings: list[str]
    out: NotRequired[str]
    plot: NotRequired[str]


@dataclass
class ImportReport:
    kind: str
    source: Source
    columns: dict[str, str] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    timezone: str | None = None
    statistics: ImportStatistics = field(default_factory=lambda: ImportStatistics())
    notes: list[str] = field(default_factory=list)
    guesses: list[str] = field(default_factory=list)
    dropped: dict[str, Dropped] = field(default_factory=dict)
    #: For each row of the table, whether it is still in use.
    kept: np.ndarray = field(default_factory=lambda: np.ones(0, bool))
    first_row: int = 1
    #: How many rows of the table each row of the file gave.
    rows_per_file_row: int = 1
    #: The user's column for each role; empty for none.
    chosen: dict[str, str] = field(default_factory=dict)
    #: Whether the file's coordinates are other than degrees, and whether they are of no real place.
    projected: bool = False
    planar: bool = False
    #: Columns such as `x` and `y`, if they were taken to hold degrees.
    bare_axes: str = ""

    def row_number(self, index: int | np.integer) -> int:
        """Where a row of the table is in the file, as a spreadsheet numbers it."""
        return self.first_row + int(index) // self.rows_per_file_row

    def drop(self, rows: np.ndarray, reason: str, *, intended: bool = False) -> None:
        """Leave out the `rows` (a mask). Each counts once, under the first reason that it meets."""
        rows = rows & self.kept
        if not rows.any():
            return
        first_row = self.row_number(rows.argmax())
        self.dropped[reason] = Dropped(int(rows.sum()), first_row, intended)
        self.kept = self.kept & ~rows
        if not self.kept.any():
            cause = f"no row can be used: {'; '.join(self.reasons())}"
            if self.bare_axes:
                raise self.error(f"{cause}, if {self.bare_axes} are degrees", "crs", "km or m")
            raise self.error(cause)

    def reasons(self, *, faulty_only: bool = False) -> list[str]:
        return [
            f"{dropped.rows:,} {reason} (first in row {dropped.first_row})"
            for reason, dropped in self.dropped.items()
            if not (faulty_only and dropped.intended)
        ]

    def warn(self, message: str) -> None:
        if message not in self.guesses:
            self.guesses.append(message)

    def guess(self, what: str, option: str, value: str = "") -> None:
        """Record a guess about an ambiguous file, with the option that would decide it."""
        self.warn(what + (self._advice(option, value) or "."))

    def error(self, cause: str, option: str | None = None, value: str = "") -> InputError:
        """The error to raise, naming the file and any option that would resolve it."""
        advice = self._advice(option, value) if option else ""
        return InputError(f"{self.source.file}: {cause}{advice}")

    def _advice(self, option: str, value: str) -> str:
        """How to set a `Source` option, unless the user has set it already."""
        flag, name = f"--{option.replace('_', '-')} {value}".strip(), option
        given = getattr(self.source, option) != Source.model_fields[option].default
        if option == "columns":
            role = value.partition("=")[0]
            flag, name, given = f"--column {value}", f"columns.{role}", role in self.chosen
        elif option == "day_first":
            flag = "--day-first or --month-first"
        if given or (self.kind not in OPTIONS and option != "crs"):
            return ""
        if self.kind not in OPTIONS:  # a file of zones, which shares the rides' option
            return f". To settle it, use {flag}."
        return f". To settle it, use {flag} (in a scenario, {self.kind}.{name})."

    def warnings(self) -> list[str]:
        """What is logged when a scenario reads the file: guesses, and faulty rows."""
        faulty = self.reasons(faulty_only=True)
        return self.guesses + ([f"rows dropped: {'; '.join(faulty)}."] if faulty else [])

    def summary(self) -> ImportSummary:
        """`rows` counts the rows in use; with `dropped`, that is every row that is not empty."""
        by_reason = {reason: dropped.rows for reason, dropped in self.dropped.items()}
        return {
            "kind": self.kind,
            "file": self.source.file,
            "rows": int(self.kept.sum()),
            "dropped": sum(by_reason.values()),
            "dropped_by_reason": by_reason,
            **self.statistics,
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
    report: ImportReport
    clean: dict[str, np.ndarray]  #: the rows in use as columns, which read back to the same record


def quoted_names(names: Any, limit: int = 20) -> str:
    """Names for a message: quoted, and cut off after `limit`."""
    names = list(names)
    more = f" and {len(names) - limit:,} more" if len(names) > limit else ""
    return ", ".join(repr(name[:60]) for name in names[:limit]) + more
