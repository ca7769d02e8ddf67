"""A grid's elements in physical units, as any format lists them, and the tree that they form."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from voltarena.data.records import Feeder
from voltarena.data.report import ImportReport, quoted_names

MAX_BUSES = 5000
#: The columns of a load: its power is constant, or in proportion to the voltage or to its square.
POWER, CURRENT, IMPEDANCE = range(3)
#: No number in a file is larger, but for a source's short-circuit power and a rating.
MAX_NUMBER = 1e15


class Element:
    """One element's fields, read with errors that name it."""

    def __init__(self, report: ImportReport, label: str, fields: Mapping[str, Any]) -> None:
        self.report, self.label, self.fields = report, label, fields

    def has(self, name: str) -> bool:
        value = self.fields.get(name)
        return value is not None and value == value

    def number(self, name: str, default: float | None = None, above: float = -MAX_NUMBER) -> float:
        if not self.has(name):
            if default is None:
                raise self.error(f"{name} is missing")
            return default
        value = self.fields[name]
        if not isinstance(value, int | float) or not abs(value) <= MAX_NUMBER:
            raise self.error(f"{name} is not a usable number (got {value!r:.40})")
        if value <= above:
            raise self.error(f"{name} must be above {above:g} (got {value:g})")
        return float(value)

    def limit(self, name: str, default: float = math.inf) -> float:
        """A positive number, for which a file may also state infinity."""
        value = self.fields.get(name)
        if value in ("inf", "+inf") or (isinstance(value, int | float) and value > MAX_NUMBER):
            return math.inf
        return self.number(name, default, above=0)

    def flag(self, name: str, default: bool = True) -> bool:
        if (value := self.number(name, default)) not in (0, 1):
            raise self.error(f"{name} must be 0 or 1 (got {value:g})")
        return bool(value)

    def id(self, name: str) -> str:
        return f"{self.number(name):.15g}"

    def error(self, cause: str) -> Exception:
        return self.report.error(f"{self.label}: {cause}")

    def not_modelled(self, what: str = "") -> Exception:
        return self.error(
            f"{what or 'this kind of element'} is not modelled. A feeder may hold lines, "
            "two-winding transformers with fixed taps, switches, shunts, balanced loads, "
            "generators of fixed power and one source"
        )


class Branch(NamedTuple):
    """An ideal transformer at the first end, then a π section."""

    label: str
    ends: tuple[str, str]
    ohm: complex
    #: Of both legs together.
    siemens: complex = 0
    #: The first end's voltage over the second's; None for a line.
    turns: float | None = None
    #: The most current at each end.
    rating_a: tuple[float, float] = (math.inf, math.inf)
    closed: tuple[bool, bool] = (True, True)


class Load(NamedTuple):
    label: str
    bus: str
    #: Consumption at nominal voltage; negative for generation.
    kva: complex
    #: The field of `Feeder` that it adds to, and the column there.
    part: str = "load_kva"
    column: int = POWER


class Supply(NamedTuple):
    label: str
    bus: str
    voltage_pu: float = 1.0
    #: Its own impedance, per unit of 1 kVA.
    impedance: complex = 0


@dataclass
class RawGrid:
    report: ImportReport
    #: Nominal voltage and name, by id.
    kv: dict[str, float] = field(default_factory=dict)
    names: dict[str, str] = field(default_factory=dict)
    branches: list[Branch] = field(default_factory=list)
    loads: list[Load] = field(default_factory=list)
    supplies: list[Supply] = field(default_factory=list)
    #: Buses that are out of service.
    unused: set[str] = field(default_factory=set)

    def add_bus(self, bus: str, kv: float, name: str = "") -> None:
        if bus in self.kv:
            raise self.report.error(f"bus {bus} is listed twice")
        if not 0.05 <= kv <= 1200:
            raise self.report.error(f"bus {bus}: {kv:g} kV is no nominal voltage of a grid")
        if len(self.kv) == MAX_BUSES:
            raise self.report.error(f"has more than {MAX_BUSES:,} buses, which is the limit")
        self.kv[bus], self.names[bus] = kv, name

    def check_bus(self, label: str, bus: str) -> str:
        if bus not in self.kv:
            raise self.report.error(f"{label}: there is no bus {bus!r:.40}")
        return bus


def transformer(label: str, ends: tuple[str, str], kv: tuple[float, float], kva: float) -> Branch:
    """One without impedance, from the voltages of its windings and its rated power."""
    rating_a = kva / math.sqrt(3) / kv[0], kva / math.sqrt(3) / kv[1]
    return Branch(label, ends, 0, 0, kv[0] / kv[1], rating_a)


def with_real_part(size: float, real: float) -> complex:
    """The number of this size with this real part, and an imaginary part of at least 0."""
    return complex(real, math.sqrt(max(size**2 - real**2, 0)))


def feeder_of(raw: RawGrid) -> Feeder:
    """Raises `InputError`, naming the elements, unless one source feeds all buses along a tree."""
    _check_branches(raw)
    supply = _only_supply(raw)
    feeding = _tree(raw, supply.bus)
    index, count = {bus: n for n, bus in enumerate(feeding)}, len(feeding)
    parent, ratio, per_rating = np.full(count, -1), np.ones(count), np.zeros((count, 2))
    impedance, idle_shunt = np.zeros((2, count), complex)
    impedance[0], end_shunt = supply.impedance, np.zeros((count, 2), complex)
    for n, (bus, branch) in enumerate(feeding.items()):
        if branch is not None:
            turns, series, legs, per_rating[n] = _per_unit(raw, branch)
            if branch.ends[0] == bus:  # it is listed against the flow
                turns, series, legs = 1 / turns, series * turns**2, legs[::-1]
                per_rating[n] = per_rating[n, ::-1].copy()
            parent[n] = index[branch.ends[branch.ends[0] == bus]]
            ratio[n], impedance[n], end_shunt[n] = 1 / turns, series, legs
    for branch in raw.branches:
        if sum(branch.closed) == 1:  # it still draws its charging current
            (_, series, legs, _), end = _per_unit(raw, branch), branch.closed.index(True)
            idle_shunt[index[branch.ends[end]]] += legs[end] * (1 + 1 / (1 + series * legs[1]))
    powers = {
        part: np.zeros((count, 3), complex) for part in ("load_kva", "fixed_kva", "solar_kva")
    }
    for load in raw.loads:
        powers[load.part][index[raw.check_bus(load.label, load.bus)], load.column] += load.kva
    return Feeder(
        str(raw.report.source.file),
        tuple(feeding),
        tuple(raw.names[bus] for bus in feeding),
        np.array([raw.kv[bus] for bus in feeding]),
        parent,
        tuple((branch or supply).label for branch in feeding.values()),
        ratio,
        impedance,
        end_shunt,
        per_rating,
        idle_shunt,
        powers["load_kva"],
        powers["fixed_kva"],
        powers["solar_kva"],
        supply.voltage_pu,
    )


def _check_branches(raw: RawGrid) -> None:
    for branch in raw.branches:
        first, second = (raw.kv[raw.check_bus(branch.label, bus)] for bus in branch.ends)
        if branch.ohm.real < 0:
            raise raw.report.error(f"{branch.label}: its resistance is negative")
        if not 0.5 < (branch.turns or 1) * second / first < 2 or (
            branch.turns is None and not math.isclose(first, second, rel_tol=1e-6)
        ):
            raise raw.report.error(
                f"{branch.label}: does not fit between its buses of {first:g} and {second:g} kV"
            )


def _only_supply(raw: RawGrid) -> Supply:
    if not raw.supplies:
        raise raw.report.error("has no source (slack bus) in service")
    if len(raw.supplies) > 1:
        labels = quoted_names(supply.label for supply in raw.supplies)
        raise raw.report.error(f"has several sources, {labels}; a radial feeder has one")
    supply = raw.supplies[0]
    raw.check_bus(supply.label, supply.bus)
    if not 0.5 <= supply.voltage_pu <= 1.5:
        raise raw.report.error(
            f"{supply.label}: {supply.voltage_pu:g} pu is not between 0.5 and 1.5"
        )
    return supply


def _tree(raw: RawGrid, root: str) -> dict[str, Branch | None]:
    """The branch that feeds each bus, depth first from the root."""
    at_bus, leader = defaultdict(list), {bus: bus for bus in raw.kv}

    def leader_of(bus: str) -> str:
        while leader[bus] != bus:
            leader[bus] = leader[leader[bus]]
            bus = leader[bus]
        return bus

    # Loops are sought in the file's order, in which the tie lines usually come last.
    for branch in raw.branches:
        if all(branch.closed):
            first, second = branch.ends
            if leader_of(first) == leader_of(second):
                raise raw.report.error(
                    f"is meshed: {branch.label} closes a loop between buses {first} and {second}. "
                    "Only radial feeders are modelled, so open a switch in that loop"
                )
            leader[leader_of(first)] = leader_of(second)
            at_bus[first].append((second, branch))
            at_bus[second].append((first, branch))
    feeding: dict[str, Branch | None] = {}
    stack: list[tuple[str, Branch | None]] = [(root, None)]
    while stack:
        bus, feeding[bus] = stack.pop()
        stack += [entry for entry in reversed(at_bus[bus]) if entry[0] not in feeding]
    if cut_off := [bus for bus in raw.kv if bus not in feeding and bus not in raw.unused]:
        raise raw.report.error(
            f"is disconnected: no closed path leads from the source at bus {root} to "
            f"{'bus' if len(cut_off) == 1 else 'buses'} {quoted_names(cut_off, 8)}"
        )
    if len(feeding) < 2:
        raise raw.report.error("has only one bus")
    return feeding


def _per_unit(raw: RawGrid, branch: Branch) -> tuple[float, complex, np.ndarray, np.ndarray]:
    """Its off-nominal ratio, its series impedance, and each end's shunt and 1 / rating."""
    kv = np.array([raw.kv[bus] for bus in branch.ends])
    base_ohm, turns = 1000 * kv[1] ** 2, (branch.turns or 1) * kv[1] / kv[0]
    legs = branch.siemens * base_ohm / 2 * np.array([turns**-2, 1], complex)
    return turns, branch.ohm / base_ohm, legs, 1 / (math.sqrt(3) * kv * branch.rating_a)
