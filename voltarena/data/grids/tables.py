"""A feeder as a table of lines, beside a table of buses or with each line's far bus in its row."""

import math
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from voltarena.data.folders import sibling
from voltarena.data.grids.raw import Branch, Element, Load, RawGrid, Supply, transformer
from voltarena.data.kinds.stations import station_ids
from voltarena.data.report import ImportReport
from voltarena.data.roads.units import METRES, unit_in
from voltarena.data.table import Table
from voltarena.data.vocabulary import BUS_ROLES, ROLES

HERTZ = 50
KILO = {"mw|mvar?": 1000, "kw|kvar?": 1, "w|var?": 0.001}
AMPERES = {"ka": 1000, "a|amps?|amperes?": 1}
TEXT_ROLES = ("bus", "from", "to", "name", "source", "status")
YES = {"1", "true", "yes", "y", "x", "on", "closed"}
NO = {"0", "false", "no", "n", "off", "open"}
#: MATPOWER's type 3 is the slack bus.
SOURCE_TYPES = {"3", "slack", "ref", "reference", "source", "swing", "substation"}


def read_tables(path: Path, report: ImportReport) -> RawGrid:
    """`path` is the table of lines."""
    raw, bus_path = RawGrid(report), sibling(path, "buses", ("lines", "buses"))
    roles = [role for role in ROLES["grid"] if role not in BUS_ROLES]
    own = () if bus_path else ("kv", "p", "q", "solar")
    lines = list(_rows(path, report, [*roles, *own], ("from", "to", "r", "x", *own[1:2])))
    if bus_path:
        buses = list(_rows(bus_path, report, list(BUS_ROLES), ("bus", "p")))
    else:
        buses = _buses_in(lines, report)
    for bus in buses:
        _add_bus(raw, bus)
    raw.branches = [_branch(raw, line) for line in lines]
    sources = [bus for bus in buses if _is_source(bus)] or [_unmarked_source(raw, buses)]
    raw.supplies = [
        Supply(f"bus {bus.fields['bus']}", bus.fields["bus"], bus.number("voltage", 1))
        for bus in sources
    ]
    return raw


def _rows(
    path: Path, report: ImportReport, roles: list[str], needed: tuple[str, ...]
) -> Iterator[Element]:
    """Each row, with its fields by role."""
    chosen = report.source.columns.items()
    own = {role: name for role, name in chosen if role in roles or role not in ROLES["grid"]}
    table = Table("grid", report.source.model_copy(update={"file": str(path), "columns": own}))
    found = {role: name for role in roles if (name := table.find(role))}
    for role in needed:
        if role not in found:
            raise table.missing(role)
    table.load()
    if table.report.dropped:  # a feeder that lacks a row is another feeder
        raise table.report.error(f"has rows {table.report.reasons()[0].partition(' ')[2]}")
    table.hand_over(report)
    columns = {role: _column(table, role, name) for role, name in found.items()}
    within = "" if path == Path(str(report.source.file)) else f"{path.name}, "
    for row in np.flatnonzero(table.report.kept):
        label = f"{within}row {table.report.row_number(row):,}"
        each = Element(report, label, {role: cells[row] for role, cells in columns.items()})
        for role in set(needed) & {"bus", "from", "to"}:
            if not each.fields[role]:
                raise each.error(f"{found[role]} is empty")
        yield each


def _column(table: Table, role: str, name: str) -> list[object]:
    """A cell that is neither a number nor empty stays text, so that its row is refused."""
    if role in TEXT_ROLES:
        return list(station_ids(table, name))
    numbers, texts = table.numbers(name).tolist(), table.texts(name)
    return [text if text and n != n else n for n, text in zip(numbers, texts, strict=True)]


def _buses_in(lines: list[Element], report: ImportReport) -> list[Element]:
    """As papers print a feeder: a row has a line, and the load at its far end."""
    stated = next((line.fields["kv"] for line in lines if line.has("kv")), None)
    buses: dict[str, Element] = {}
    for line in lines:
        if line.fields["to"] not in buses or line.has("p"):
            if line.fields["to"] in buses and not line.number("p"):
                continue
            fields = {**line.fields, "bus": line.fields["to"]}
            fields["kv"] = line.fields["kv"] if line.has("kv") else stated
            buses[line.fields["to"]] = Element(report, line.label, fields)
    for line in lines:
        fields = {"bus": line.fields["from"], "kv": buses[line.fields["to"]].fields["kv"]}
        buses.setdefault(line.fields["from"], Element(report, line.label, fields))
    return list(buses.values())


def _scaled(each: Element, role: str, units: Mapping[str, float], assumed: str) -> float:
    """A field in the unit that `units` has as 1, or 0 where it is empty."""
    if not each.has(role):
        return 0.0
    column = each.report.columns[role]
    if unit_in(column, {"p.?u": 1}):
        raise each.report.error(f"{column}: per-unit values are not read; give {assumed}")
    if (factor := unit_in(column, units)) is None:
        each.report.warn(f"{column}: no unit is stated, so {assumed} were taken.")
    return each.number(role) * (factor or 1)


def _add_bus(raw: RawGrid, each: Element) -> None:
    bus, kv = each.fields["bus"], raw.report.source.nominal_kv
    if each.has("kv"):
        kv = _scaled(each, "kv", {"kv|basekv": 1, "v|volts?": 0.001}, "kV")
    if kv is None:
        raise raw.report.error(f"{each.label}: states no nominal voltage", "nominal_kv", "KV")
    raw.add_bus(bus, kv, each.fields.get("name", ""))
    kva = complex(_scaled(each, "p", KILO, "kW"), _scaled(each, "q", KILO, "kvar"))
    solar_kw = _scaled(each, "solar", {"kwp": 1, "mwp": 1000, **KILO}, "kW")
    raw.loads += [Load(each.label, bus, kva), Load(each.label, bus, -solar_kw, "solar_kva")]


def _is_source(bus: Element) -> bool:
    is_type = "type" in bus.report.columns.get("source", "").lower()
    return bus.fields.get("source", "").lower() in SOURCE_TYPES | (set() if is_type else YES)


def _unmarked_source(raw: RawGrid, buses: list[Element]) -> Element:
    """The one bus that no line leads to, or else the first."""
    fed = {branch.ends[1] for branch in raw.branches if all(branch.closed)}
    unfed = [bus for bus in buses if bus.fields["bus"] not in fed]
    if len(unfed) == 1:
        return unfed[0]
    first = (unfed or buses)[0] if "bus" not in raw.report.columns else buses[0]
    raw.report.warn(f"no column marks the source, so bus {first.fields['bus']} was taken.")
    return first


def _branch(raw: RawGrid, each: Element) -> Branch:
    """Between buses of two voltages it is a transformer, with its ohms on the `to` side."""
    ends, columns = (each.fields["from"], each.fields["to"]), raw.report.columns
    first_kv, kv = (raw.kv[raw.check_bus(each.label, bus)] for bus in ends)
    label = f"line {ends[0]}–{ends[1]} ({each.label})"

    def whole(role: str, value: float) -> float:
        if not value or not unit_in(columns[role], {"(per)?km": 1}):
            return value
        each.number("length", above=0)
        return value * _scaled(each, "length", {u: m / 1000 for u, m in METRES.items()}, "km")

    for role in "rx":
        each.number(role)
    r, x = (whole(role, _scaled(each, role, {"ohms?|ω": 1}, "ohms")) for role in "rx")
    nanofarads = whole("c", _scaled(each, "c", {"nf": 1, "uf|μf": 1000}, "nF"))
    rating_a = _scaled(each, "current", AMPERES, "amperes")
    rating_a = rating_a or _scaled(each, "rating", KILO, "kVA") / (math.sqrt(3) * kv) or math.inf
    if rating_a < 0:
        raise each.error("its rating is negative")
    if (status := each.fields.get("status", "").lower() or "1") not in YES | NO:
        raise each.error(f"{columns['status']} must be 1 or 0 (got {status!r:.40})")
    return transformer(label, ends, (first_kv, kv), math.sqrt(3) * kv * rating_a)._replace(
        ohm=complex(r, x),
        siemens=2e-9j * math.pi * HERTZ * nanofarads,
        closed=(status in YES, status in YES),
    )
