"""How many plugs a row of a charger register stands for, and the power of each."""

import math
import re
from itertools import cycle, islice
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from voltarena.data.numbers import AmbiguousNumber, parse_number
from voltarena.data.table import Table, map_distinct
from voltarena.data.vocabulary import folded, header_key

MAX_PLUGS_PER_ROW = 2_000
MAX_PLUGS = 20_000_000
MAX_POWER_KW = 2_000  #: a larger figure without a unit is in watts
#: Plugs that add up to more than this times their device's power share it. Less is rounding.
SHARING_FACTOR = 1.05
#: For plugs of no stated power, by a pattern for their type. The last pattern matches any.
DEFAULT_POWER_KW = {
    "level ?1": 1.9,
    "level ?2": 7.2,
    "dc|fast|rapid|schnell|ccs|combo|chademo|level ?3": 50,
    "": 11,
}

_KW = {"w": 0.001, "kw": 1.0, "kva": 1.0, "mw": 1000.0}
_POWER = re.compile(r"(?:(\d+) ?[x×] ?)?(-?\d(?:[\d.,]*\d)?(?:e[-+]?\d+)?) ?(kw|kva|mw|w|[av]\b)?")
#: Columns that describe one kind of plug in a row. The pattern's group says which kind.
_KIND_COLUMNS = {
    "number": (
        r"(?:tags)?socket(?!.*(?:output|voltage|current|ref|cable))(\w+)",
        r"ev(level[12]|dcfast)(?:evse)?(?:num|count)",
        r"(?:connections|connectors)(\d+)quantity",
    ),
    "power": (
        r"(?:tags)?socket(\w+)output",
        r"(?:p|nennleistungstecker|power)(\d+)(?:kw)?",
        r"(?:connections?|connectors?|plugs?)(\d+)(?:ratedoutput|power|maxpower)(?:kw)?",
    ),
    "listed": (
        r"(?:connections?|connectors?)(\d+)(?:id|type|connectiontypeid)",
        r"steckertypen(\d+)",
    ),
}
#: The Alternative Fuels Data Center's list of charging units: one port a row, with its connectors.
_PORT_POWER = re.compile(r"ev\w+poweroutput")


class PlugKind(NamedTuple):
    """The columns of one kind of plug. Any of them may be missing."""

    label: str
    number: str | None = None
    power: str | None = None
    listed: str | None = None


class PlugColumns:
    def __init__(self, table: Table, *, one_per_row: bool) -> None:
        self.table = table
        self.port_powers = [
            name for name in table.header if _PORT_POWER.fullmatch(header_key(name))
        ]
        self.kinds = [] if self.port_powers or "power" in table.chosen else _kinds(table.header)
        one_per_row = (one_per_row or bool(self.port_powers)) and "plugs" not in table.chosen
        in_kw = [name for name in table.header if re.search("kw(?!h)", name.lower())]
        self.total = None if one_per_row else table.find("plugs", avoid=in_kw)
        self.power, self.site_power, self.type = map(table.find, ("power", "site_power", "type"))
        self.names = self.port_powers + [name for kind in self.kinds for name in kind[1:] if name]
        if in_kw and not (self.power or self.site_power or self.names or "power" in table.chosen):
            self.power = table.report.columns["power"] = in_kw[0]
            table.report.guess(f"took {in_kw[0]!r} as each plug's power", "columns", "power=NAME")

    def read(self) -> tuple[np.ndarray, np.ndarray]:
        """The row and the power of every plug. Rows that say the same are worked out once."""
        report = self.table.report
        columns = self._parsed()
        rows = np.flatnonzero(report.kept)
        same = np.zeros(len(rows), np.int64)
        for name in columns:
            codes, distinct = pd.factorize(self.table.cells(name)[rows])
            same = pd.factorize(same * len(distinct) + codes)[0]
        examples = rows[np.unique(same, return_index=True)[1]]
        plugs = [self._plugs({n: cells[row] for n, cells in columns.items()}) for row in examples]
        if self.site_power:
            limits = [next(iter(columns[self.site_power][row]), math.inf) for row in examples]
            plugs = self._within_limits(plugs, limits, np.bincount(same))
        sizes = np.array(list(map(len, plugs)))
        empty = np.zeros(len(report.kept), bool)
        empty[rows] = sizes[same] == 0
        report.drop(empty, f"without a plug count from 1 to {MAX_PLUGS_PER_ROW:,}")
        counts = sizes[same]
        if counts.sum() > MAX_PLUGS:
            raise report.error(f"too large: {counts.sum():,} plugs, and the limit is {MAX_PLUGS:,}")
        shift = (np.cumsum(sizes) - sizes)[same] - (np.cumsum(counts) - counts)
        power_kw = np.concatenate(plugs)[np.repeat(shift, counts) + np.arange(counts.sum())]
        self._report_powers(power_kw)
        if self.total and not self.kinds and (blank := np.isnan(columns[self.total][rows]).sum()):
            report.notes.append(f"rows that state no number of plugs, and count as one: {blank:,}")
        return np.repeat(rows, counts), np.abs(power_kw)

    def _parsed(self) -> dict[str, np.ndarray]:
        table = self.table
        powers = [self.power, self.site_power, *self.port_powers, *(k.power for k in self.kinds)]
        parsed = {
            name: table.texts(name) for name in (self.type, *(k.listed for k in self.kinds)) if name
        }
        for name in filter(None, [self.total, *(kind.number for kind in self.kinds)]):
            present = map_distinct(
                table.texts(name), lambda text: text.lower() in ("yes", "true"), bool
            )
            parsed[name] = np.where(present, 1, table.numbers(name))
        return parsed | {name: self._powers(name) for name in powers if name}

    def _powers(self, column: str) -> np.ndarray:
        """For each row, the powers in kW that a cell such as `150 kW;300 kW` lists."""
        table, option = self.table, self.table.source.unit
        if option and option.lower() not in _KW:
            raise table.report.error(f"unit: {option!r} is not one of W, kW and MW")
        header = re.search(r"kw|(?<![a-z])m?w(?![a-z])", folded(column).replace("k w", "kw"))
        stated = option.lower() if option else header[0] if header else None
        stated = stated or ("w" if "maxelectricpower" in header_key(column) else None)
        mark = table.decimal_mark(column)

        def parse(cell: str) -> tuple[float, ...]:
            powers = []
            text = re.sub(r"(?<=\d)[ '](?=\d{3}\b)", "", folded(cell))
            for times, number, unit in _POWER.findall(text):
                value, unit = parse_number(number, mark), unit or stated
                if not unit and value > MAX_POWER_KW:
                    what = f"{column}: figures over {MAX_POWER_KW:,} were taken to be watts"
                    table.report.guess(what, "unit", "W or kW")
                    unit = "w"
                if 0 < (kw := value * _KW.get(unit or "kw", 0)) <= MAX_POWER_KW:
                    powers += [kw] * min(int(times[:4] or 1), MAX_PLUGS_PER_ROW)
            return tuple(sorted(powers, reverse=True))

        codes, cells = pd.factorize(table.cells(column))
        try:
            return np.fromiter(map(parse, cells), dtype=object, count=len(cells))[codes]
        except AmbiguousNumber as error:
            raise table.ambiguous(column, error) from None

    def _plugs(self, row: dict[str | None, Any]) -> list[float]:
        """The powers of one row's plugs. An assumed power is marked by a minus sign."""
        total = row.get(self.total, math.nan)
        general = row.get(self.power) or sorted(
            (kw for name in self.port_powers for kw in row[name]), reverse=True
        )
        plugs: list[tuple[float | None, str]] = []
        for kind in self.kinds:
            count, powers = row.get(kind.number, math.nan), row.get(kind.power)
            if math.isnan(count):
                count = bool(powers or row.get(kind.listed))
            elif kind.label.isdigit() and count > 0:
                total = math.nan  # Open Charge Map's own total counts devices or bays
            count = int(min(max(count, 0), MAX_PLUGS_PER_ROW + 1))
            plugs += [(kw, kind.label) for kw in islice(cycle(powers or general or [None]), count)]
        if math.isnan(total) or (total == 0 and plugs):
            total = len(plugs) or len(row.get(self.power, ())) or 1
        if not 1 <= total <= MAX_PLUGS_PER_ROW:
            return []
        share = [kw / total for kw in row.get(self.site_power, ())[:1]]
        powers = [
            kw or next(iter(share), None) or -self._default_kw(f"{label} {row.get(self.type, '')}")
            for kw, label in plugs or [(kw, "") for kw in general or [None]]
        ]
        # Where a device has more connectors than it can use at once, the strongest count.
        return list(islice(cycle(sorted(powers, key=abs, reverse=True)), int(total)))

    def _within_limits(
        self, plugs: list[list[float]], limits_kw: list[float], rows: np.ndarray
    ) -> list[list[float]]:
        """Say so where a device's plugs share less power than theirs adds up to, or divide it."""
        totals_kw = np.array([sum(map(abs, powers)) for powers in plugs])
        shared = (totals_kw > SHARING_FACTOR * np.array(limits_kw)) & [len(at) > 1 for at in plugs]
        if not shared.any():
            return plugs
        report, first = self.table.report, int(shared.argmax())
        example = " + ".join(f"{abs(kw):g}" for kw in plugs[first][:4])
        what = (
            f"devices whose plugs share their power: {rows[shared].sum():,} "
            f"(the first has {limits_kw[first]:g} kW for {example} kW)"
        )
        if not self.table.source.split_power:
            played = "each plug is played at its own full power, even while the others are in use"
            report.guess(f"{what}; {played}", "split_power")
            return plugs
        report.notes.append(f"{what}; each plug is played at its share")
        shares = np.where(shared, limits_kw / np.maximum(totals_kw, 1e-9), 1)
        return [[kw * share for kw in at] for at, share in zip(plugs, shares, strict=True)]

    def _default_kw(self, label: str) -> float:
        usual = (kw for words, kw in DEFAULT_POWER_KW.items() if re.search(words, folded(label)))
        return self.table.source.assumed_power_kw or next(usual)

    def _report_powers(self, power_kw: np.ndarray) -> None:
        report = self.table.report
        report.units["power"] = "kW"
        for role, names in (
            ("plugs", [kind.number for kind in self.kinds]),
            ("power", [*self.port_powers, *(kind.power for kind in self.kinds)]),
        ):
            if any(names):
                report.columns[role] = ", ".join(filter(None, [report.columns.get(role), *names]))
        if "plugs" not in report.columns and not self.kinds:
            report.notes.append("each row is one plug")
        values, counts = np.unique(-power_kw[power_kw < 0], return_counts=True)
        if len(values):
            amounts = ", ".join(f"{n:,} at {kw:g} kW" for kw, n in zip(values, counts, strict=True))
            what = f"plugs of no stated power were assumed: {amounts}"
            if self.table.source.assumed_power_kw:
                report.notes.append(what)
            else:
                report.guess(what, "assumed_power_kw", "KW")


def _kinds(header: list[str]) -> list[PlugKind]:
    found: dict[str, dict[str, str]] = {}
    for name in header:
        for part, patterns in _KIND_COLUMNS.items():
            for match in filter(
                None, (re.fullmatch(pattern, header_key(name)) for pattern in patterns)
            ):
                if match[1] != "s":  # `sockets` is a total
                    found.setdefault(match[1], {}).setdefault(part, name)
    return [PlugKind(label, **columns) for label, columns in found.items()]
