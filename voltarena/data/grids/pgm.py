"""power-grid-model's input data as JSON. Its units are volts, watts, ohms and farads."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from voltarena.data.grids.raw import (
    CURRENT,
    IMPEDANCE,
    POWER,
    Branch,
    Element,
    Load,
    RawGrid,
    Supply,
    transformer,
    with_real_part,
)
from voltarena.data.report import ImportReport

#: The format holds no frequency, and this is the library's default.
HERTZ = 50
COLUMN_OF_TYPE = {0: POWER, 1: IMPEDANCE, 2: CURRENT}


def read_pgm(document: Mapping[str, Any], report: ImportReport) -> RawGrid:
    if (dataset := document.get("type", "input")) != "input":
        raise report.error(f"type: must be 'input', not output or updates (got {dataset!r:.40})")
    if document.get("is_batch"):
        raise report.error("is_batch: a batch of scenarios is not one feeder")
    raw, data = RawGrid(report), document.get("data", document)
    if not isinstance(data, dict) or not data.get("node"):
        raise report.error("data.node: is missing or empty")
    for kind in sorted(data, key=lambda kind: kind != "node"):
        if kind.endswith("sensor") or kind == "fault":  # a power flow does not use these
            continue
        for each in _elements(kind, data[kind], document.get("attributes"), report):
            _add(raw, kind, each)
    return raw


def _elements(kind: str, rows: Any, attributes: Any, report: ImportReport) -> Iterator[Element]:
    """The compact layout has a list of values for each, and their names in `attributes`."""
    names = attributes.get(kind) if isinstance(attributes, dict) else None
    if not isinstance(rows, list):
        raise report.error(f"{kind}: is not a list of elements")
    for number, row in enumerate(rows, 1):
        if isinstance(row, list) and isinstance(names, list) and len(names) == len(row):
            row = dict(zip(map(str, names), row, strict=True))
        if not isinstance(row, dict):
            raise report.error(f"{kind}: entry {number} does not match its attributes")
        yield Element(report, f"{kind} {row.get('id', f'number {number}')!s:.40}", row)


def _add(raw: RawGrid, kind: str, each: Element) -> None:
    if kind == "node":
        raw.add_bus(each.id("id"), each.number("u_rated") / 1000)
    elif kind in ("line", "link", "transformer"):
        closed = each.flag("from_status"), each.flag("to_status")
        raw.branches.append(_branch(raw, kind, each)._replace(closed=closed))
    elif not each.flag("status") or _is_open(each):
        return
    elif kind == "source":
        size = 1000 / each.limit("sk", 1e10)
        angle = math.atan2(1, each.number("rx_ratio", 0.1))
        impedance = size * complex(math.cos(angle), math.sin(angle))
        raw.supplies.append(Supply(each.label, each.id("node"), each.number("u_ref"), impedance))
    elif kind in ("sym_load", "sym_gen"):
        kva = complex(each.number("p_specified"), each.number("q_specified")) / 1000
        if (column := COLUMN_OF_TYPE.get(int(each.number("type", 0)))) is None:
            raise each.error("type must be 0, 1 or 2")
        kva, part = (kva, "load_kva") if kind == "sym_load" else (-kva, "fixed_kva")
        raw.loads.append(Load(each.label, each.id("node"), kva, part, column))
    elif kind == "shunt":
        bus = raw.check_bus(each.label, each.id("node"))
        kva = 1000 * raw.kv[bus] ** 2 * complex(each.number("g1"), -each.number("b1"))
        raw.loads.append(Load(each.label, bus, kva, "fixed_kva", IMPEDANCE))
    else:
        raise each.not_modelled()


def _is_open(each: Element) -> bool:
    """Whether it is a branch of any kind, with all its ends switched off."""
    ends = [value for name, value in each.fields.items() if "status" in name]
    return bool(ends) and not any(ends)


def _branch(raw: RawGrid, kind: str, each: Element) -> Branch:
    ends = each.id("from_node"), each.id("to_node")
    if kind == "link":
        first, second = (raw.kv[raw.check_bus(each.label, bus)] for bus in ends)
        return Branch(each.label, ends, 0, turns=first / second)
    if kind == "line":
        susceptance = 2 * math.pi * HERTZ * each.number("c1", 0)
        siemens = susceptance * complex(each.number("tan1", 0), 1)
        ohm, rating_a = complex(each.number("r1"), each.number("x1")), each.limit("i_n")
        return Branch(each.label, ends, ohm, siemens, rating_a=(rating_a, rating_a))
    volts, va = [each.number(name, above=0) for name in ("u1", "u2")], each.number("sn", above=0)
    rated = transformer(each.label, ends, (volts[0] / 1000, volts[1] / 1000), va / 1000)
    nominal, first, last = (each.number(f"tap_{name}", 0) for name in ("nom", "min", "max"))
    position = min(max(each.number("tap_pos", nominal), min(first, last)), max(first, last))
    steps = (position - nominal) * (1 if last > first else -1)
    volts[each.flag("tap_side", False)] += steps * each.number("tap_size", 0)
    if min(volts) <= 0:
        raise each.error("tap_size leaves a winding without voltage")
    end, span = ("max", last - nominal) if steps > 0 else ("min", first - nominal)
    way = (position - nominal) / span if span else 0
    uk, pk = (
        (1 - way) * each.number(name) + way * each.number(f"{name}_{end}", each.number(name))
        for name in ("uk", "pk")
    )
    base_ohm = volts[1] ** 2 / va
    magnetising = with_real_part(each.number("i0", 0), each.number("p0", 0) / va).conjugate()
    series = with_real_part(uk, pk / va)
    ohm = base_ohm * (series if uk >= 0 else series.conjugate())
    return rated._replace(ohm=ohm, siemens=magnetising / base_ohm, turns=volts[0] / volts[1])
