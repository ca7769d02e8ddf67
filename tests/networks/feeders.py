"""Synthetic feeders as power-grid-model's input data."""

import json
from itertools import count

import numpy as np

CLOSED = {"from_status": 1, "to_status": 1}


def line(number, start, end, ohm, **fields):
    ends = {"id": number, "from_node": start, "to_node": end}
    return {**ends, **CLOSED, "r1": ohm.real, "x1": ohm.imag, "c1": 0, "tan1": 0, **fields}


def load(number, node, va, kind=0):
    power = {"p_specified": va.real, "q_specified": va.imag}
    return {"id": number, "node": node, "status": 1, "type": kind, **power}


def street(**changes):
    """0 — 1 — 2 at 400 V, through 0.5 Ω each, with 4 kW at bus 1. Bus 1 then has 0.9873 pu."""
    return {
        "node": [{"id": node, "u_rated": 400} for node in range(3)],
        "line": [line(10, 0, 1, 0.5), line(11, 1, 2, 0.5)],
        "sym_load": [load(20, 1, 4000)],
        "source": [{"id": 30, "node": 0, "status": 1, "u_ref": 1, "sk": 1e20}],
        **changes,
    }


def random_feeder(seed):
    """A tree of 20 kV and 10 kV buses with every modelled kind of element, listed in any order."""
    rng, ids = np.random.default_rng(seed), count(1000)
    volts, data = [20e3], {kind: [] for kind in ("line", "transformer", "shunt")}
    for node in range(1, rng.integers(3, 60)):
        parent = int(rng.integers(max(node - 4, 0), node))
        ends = [parent, node][:: rng.choice([1, -1])]
        if rng.random() < 0.12:
            volts.append(30e3 - volts[parent])
            data["transformer"].append(_transformer(rng, next(ids), ends, volts))
        else:
            volts.append(volts[parent])
            extra = {"c1": rng.uniform(0, 3e-7), "tan1": rng.uniform(0, 0.01), "i_n": 200}
            data["line"].append(
                line(next(ids), *ends, complex(*rng.uniform(0.01, 0.4, 2)), **extra)
            )
    nodes = range(len(volts))
    for start, end in rng.choice(len(volts), (3, 2)).tolist():
        if start != end and volts[start] == volts[end]:
            tie = {"c1": 3e-7, "to_status": 0, "from_status": int(rng.integers(2))}
            data["line"].append(line(next(ids), start, end, 0.3 + 0.2j, **tie))
        admittance = {"g1": 1e-5, "b1": rng.uniform(-3e-4, 5e-4), "g0": 0, "b0": 0}
        data["shunt"].append({"id": next(ids), "node": start, "status": 1, **admittance})
    for kind, share in (("sym_load", 0.9), ("sym_gen", 0.2)):
        data[kind] = [
            load(next(ids), node, complex(*rng.uniform(0, (9e4, 4e4))), int(rng.integers(3)))
            for node in nodes
            if rng.random() < share
        ]
    data["node"] = [{"id": int(node), "u_rated": volts[node]} for node in rng.permutation(nodes)]
    strength = {"u_ref": rng.uniform(0.98, 1.05), "sk": 10 ** rng.uniform(8.5, 11)}
    data["source"] = [{"id": next(ids), "node": 0, "status": 1, "rx_ratio": 0.2, **strength}]
    return {kind: rows for kind, rows in data.items() if rows}


def _transformer(rng, number, ends, volts):
    tap = {"side": int(rng.integers(2)), "pos": int(rng.integers(-2, 3)), "size": 100}
    tap |= {"min": -2, "max": 2, "nom": 0}
    return {
        **{"id": number, "from_node": ends[0], "to_node": ends[1], **CLOSED},
        **{"u1": volts[ends[0]] * rng.uniform(0.99, 1.01), "u2": volts[ends[1]], "sn": 2e7},
        **{"uk": 0.06, "pk": 9e4, "i0": 0.002, "p0": 1e4, "uk_max": 0.07},
        **{"winding_from": 2, "winding_to": 1, "clock": 5},
        **{f"tap_{name}": value for name, value in tap.items()},
    }


def saved(data, folder):
    document = {"version": "1.0", "type": "input", "is_batch": False, "attributes": {}}
    (path := folder / "feeder.json").write_text(json.dumps({**document, "data": data}))
    return path
