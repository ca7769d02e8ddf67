"""A network as pandapower's `to_json` saves it. It is read as plain JSON, so no code is run."""

import cmath
import math
from collections.abc import Iterator, Mapping
from typing import Any

from voltarena.data.documents import parse_json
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

#: Tables that a power flow does not use, by the start or the end of their names.
UNUSED_STARTS = ("res_", "_", "measurement", "group", "output_writer", "protection")
UNUSED_ENDS = ("_cost", "_geodata", "characteristic", "_table", "_spline")
BRANCH_ENDS = {"line": ("from_bus", "to_bus"), "trafo": ("hv_bus", "lv_bus")}


def read_pandapower(document: Mapping[str, Any], report: ImportReport) -> RawGrid:
    net = _unwrapped(document.get("_object", document), report)
    if not isinstance(net, dict) or not isinstance(net.get("bus"), dict):
        raise report.error("bus: the table is missing")
    raw, hertz = RawGrid(report), Element(report, "the network", net).number("f_hz", 50)
    tables = {
        kind: dict(_rows(kind, table, report))
        for kind, table in net.items()
        if isinstance(table, dict)
        and table.get("_class") == "DataFrame"
        and not (kind.startswith(UNUSED_STARTS) or kind.endswith(UNUSED_ENDS))
    }
    buses = tables.pop("bus", {})
    off = {index for index, bus in buses.items() if not bus.flag("in_service")}
    for index, bus in buses.items():
        raw.add_bus(index, bus.number("vn_kv"), _name(bus.fields))
    opened = _add_switches(raw, tables.pop("switch", {}), off)
    for kind, table in tables.items():
        # Tables of the user's own, such as profiles, have no such column.
        for index, each in table.items():
            if "in_service" not in each.fields or not each.flag("in_service"):
                continue
            if kind in BRANCH_ENDS:
                ends = each.id(BRANCH_ENDS[kind][0]), each.id(BRANCH_ENDS[kind][1])
                branch = _line(each, ends, hertz) if kind == "line" else _trafo(each, ends)
                shut = [bus not in off and (kind[0], index, bus) not in opened for bus in ends]
                if kind == "line" or off.isdisjoint(ends):
                    raw.branches.append(branch._replace(closed=(shut[0], shut[1])))
            elif not (each.has("bus") and each.id("bus") in off):
                _add_at_bus(raw, kind, each)
    raw.unused = off
    return raw


def _unwrapped(value: Any, report: ImportReport) -> Any:
    """pandapower nests JSON as text."""
    if not isinstance(value, str):
        return value
    return parse_json(value.encode(errors="replace"), report.source.file, unique_keys=False)


def _rows(kind: str, table: Mapping[str, Any], report: ImportReport) -> Iterator[Any]:
    frame = _unwrapped(table.get("_object"), report)
    try:
        columns = list(map(str, frame["columns"]))
        for index, values in zip(frame["index"], frame["data"], strict=True):
            fields = dict(zip(columns, values, strict=True))
            named = name if (name := _name(fields)) != str(index) else ""
            label = f"{kind} {index}" + f" ({named})" * bool(named)
            yield str(index), Element(report, label, fields)
    except (KeyError, TypeError, ValueError):
        raise report.error(f"{kind}: is not a table with columns, index and data") from None


def _name(fields: Mapping[str, Any]) -> str:
    name = "" if fields.get("name") is None else str(fields["name"])
    return "".join(filter(str.isprintable, name[:60]))


def _add_switches(
    raw: RawGrid, switches: Mapping[str, Element], off: set[str]
) -> set[tuple[str, str, str]]:
    """Closed ones between buses are branches. Returns the open ones as (type, element, bus)."""
    opened = set()
    for each in switches.values():
        kind, ends = str(each.fields.get("et")), (each.id("element"), each.id("bus"))
        if not each.flag("closed"):
            opened.add((kind, *ends))
        elif kind == "b" and off.isdisjoint(ends):
            # pandapower takes a switch's resistance to be twice its reactance.
            ohm = each.number("z_ohm", 0) * complex(2, 1) / math.sqrt(5)
            raw.branches.append(Branch(each.label, ends, ohm))
    return opened


def _line(each: Element, ends: tuple[str, str], hertz: float) -> Branch:
    km, parallel = each.number("length_km", above=0), each.number("parallel", 1, above=0)
    ohm = complex(each.number("r_ohm_per_km"), each.number("x_ohm_per_km")) * km / parallel
    susceptance = 2e-9 * math.pi * hertz * each.number("c_nf_per_km", 0)
    siemens = complex(1e-6 * each.number("g_us_per_km", 0), susceptance) * km * parallel
    rating_a = 1000 * each.limit("max_i_ka") * each.number("df", 1, above=0) * parallel
    return Branch(each.label, ends, ohm, siemens, rating_a=(rating_a, rating_a))


def _trafo(each: Element, ends: tuple[str, str]) -> Branch:
    if each.flag("tap_dependency_table", False) or each.flag("tap_dependent_impedance", False):
        raise each.not_modelled("a table of values for each tap")
    if {each.number(f"leakage_{part}_ratio_hv", 0.5) for part in ("resistance", "reactance")} != {
        0.5
    }:
        raise each.not_modelled("an uneven split of the leakage impedance")
    kv = {side: each.number(f"vn_{side}_kv", above=0) for side in ("hv", "lv")}
    own_kva, parallel = 1000 * each.number("sn_mva", above=0), each.number("parallel", 1, above=0)
    rated_kva = own_kva * parallel * each.number("df", 1, above=0)
    rated = transformer(each.label, ends, (kv["hv"], kv["lv"]), rated_kva)
    for tap in ("tap", "tap2"):
        # Before version 3 there is no type, and every changer but a phase shifter sets the ratio.
        before_3 = "Ideal" if each.flag(f"{tap}_phase_shifter", False) else "Ratio"
        side, kind = str(each.fields.get(f"{tap}_side")), f"{tap}_changer_type"
        if side in kv and each.fields.get(kind, before_3) in ("Ratio", "Symmetrical"):
            neutral = each.number(f"{tap}_neutral", 0)
            steps = each.number(f"{tap}_pos", neutral) - neutral
            size, degrees = (each.number(f"{tap}_step_{at}", 0) for at in ("percent", "degree"))
            kv[side] *= abs(1 + cmath.rect(steps * size / 100, math.radians(degrees)))
    if min(kv.values()) <= 0:
        raise each.error("its tap leaves a winding without voltage")
    series = with_real_part(each.number("vk_percent", above=0), each.number("vkr_percent")) / 100
    iron = each.number("pfe_kw", 0) / own_kva
    shunt = with_real_part(each.number("i0_percent", 0) / 100, iron).conjugate()
    # pandapower's T section, as a π section.
    base_ohm, factor = 1000 * kv["lv"] ** 2 / (own_kva * parallel), 1 + series * shunt / 4
    return rated._replace(
        ohm=base_ohm * series * factor, siemens=shunt / factor / base_ohm, turns=kv["hv"] / kv["lv"]
    )


def _add_at_bus(raw: RawGrid, kind: str, each: Element) -> None:
    if kind == "ext_grid" or (kind == "gen" and each.flag("slack", False)):
        raw.supplies.append(Supply(each.label, each.id("bus"), each.number("vm_pu")))
        return
    if kind not in ("load", "sgen", "storage", "shunt"):
        raise each.not_modelled("a generator that holds its voltage" * (kind == "gen"))
    bus = raw.check_bus(each.label, each.id("bus"))
    kva = 1000 * complex(each.number("p_mw"), each.number("q_mvar", 0)) * each.number("scaling", 1)
    if kind == "load":
        for column, letter in ((CURRENT, "i"), (IMPEDANCE, "z")):
            both = each.number(f"const_{letter}_percent", 0)
            p, q = (each.number(f"const_{letter}_{at}_percent", both) / 100 for at in "pq")
            part = complex(p * kva.real, q * kva.imag)
            raw.loads.append(Load(each.label, bus, part, column=column))
            raw.loads.append(Load(each.label, bus, -part, column=POWER))
        raw.loads.append(Load(each.label, bus, kva))
    elif kind == "shunt":
        if each.flag("step_dependency_table", False):
            raise each.not_modelled("a table of values for each step")
        kva *= each.number("step", 1) * (raw.kv[bus] / each.number("vn_kv", raw.kv[bus], 0)) ** 2
        raw.loads.append(Load(each.label, bus, kva, "fixed_kva", IMPEDANCE))
    elif kind == "sgen":
        is_solar = str(each.fields.get("type")).lower().startswith(("pv", "solar"))
        raw.loads.append(Load(each.label, bus, -kva, "solar_kva" if is_solar else "fixed_kva"))
    else:
        raw.loads.append(Load(each.label, bus, kva, "fixed_kva"))
