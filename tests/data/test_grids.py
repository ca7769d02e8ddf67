"""One synthetic street in every format, and what is refused. See `feeders.street`."""

import json

import pytest
from pytest import approx

from tests.networks.feeders import line, load, street

LINES = "from,to,r_ohm,x_ohm\n0,1,0.5,0\n1,2,0.5,0\n"
BUSES = "bus,kv,p_kw\n0,0.4,0\n1,0.4,4\n2,0.4,0\n"


def pandapower(**changes):
    cable = {"length_km": 2, "r_ohm_per_km": 0.25, "x_ohm_per_km": 0, "max_i_ka": 0.1}
    tables = {
        "bus": [{"vn_kv": 0.4, "name": name} for name in ("station", "mill", "farm")],
        "line": [{"from_bus": bus, "to_bus": bus + 1, **cable} for bus in (0, 1)],
        "load": [{"bus": 1, "p_mw": 0.008, "scaling": 0.5}],
        "ext_grid": [{"bus": 0, "vm_pu": 1}],
        **changes,
    }
    net = {}
    for kind, rows in tables.items():
        rows = [{"in_service": True, **row} for row in rows]
        data = [list(row.values()) for row in rows]
        frame = {"columns": list(rows[0]), "index": list(range(len(rows))), "data": data}
        net[kind] = {"_class": "DataFrame", "_object": json.dumps(frame)}
    return {"_class": "pandapowerNet", "_object": net}


FORMATS = {
    "power-grid-model": {"grid.json": {"type": "input", "data": street()}},
    "its compact layout": {
        "grid.json": {
            "attributes": {kind: list(rows[0]) for kind, rows in street().items()},
            "data": {kind: [list(at.values()) for at in rows] for kind, rows in street().items()},
        }
    },
    "pandapower": {"grid.json": pandapower()},
    "pandapower, with a generator that is off": {
        "grid.json": pandapower(gen=[{"bus": 2, "p_mw": 1, "in_service": False}])
    },
    "two tables": {"lines.csv": LINES, "buses.csv": BUSES},
    "rows of units": {
        "lines.csv": "from,to,r,x,length\n,,Ω/km,Ω/km,m\n0,1,1,0,500\n1,2,1,0,500\n",
        "buses.csv": "bus,kv,p,q\n-,[kV],[MW],[Mvar]\n0,0.4,0,0\n1,0.4,0.004,0\n2,0.4,0,0\n",
    },
    "one table": {"lines.csv": "from,to,r_ohm,x_ohm,p_kw,kv\n0,1,.5,0,4,.4\n1,2,.5,0,0,.4\n"},
    "other units, and an open tie line": {
        "lines.csv": "From;To;R (ohm/km);X (ohm/km);Length (m);Status\n"
        "1;0;0,25;0;2000;1\n1;2;0,25;0;2000;1\n0;2;0,25;0;10;0\n",
        "buses.csv": "Bus;Type;Pd (MW);baseKV\n2;1;0;0,4\n1;1;0,004;0,4\n0;3;0;0,4\n",
    },
}


@pytest.mark.parametrize("files", FORMATS.values(), ids=list(FORMATS))
def test_every_format_gives_the_same_street(files, save, cli):
    path, *_ = [save(content, name) for name, content in files.items()]
    code, output, errors = cli("import", "grid", path, "--json")
    assert code == 0, errors
    found, voltage_pu = json.loads(output), (1 + (1 - 4 * 4000 * 0.5 / 400**2) ** 0.5) / 2
    assert (found["buses"], found["source_bus"], found["warnings"]) == (3, "0", [])
    assert found["lowest_voltage_pu"] == approx(voltage_pu)
    assert found["losses_kw"] == approx(4 / voltage_pu - 4)


def test_a_folder_stands_for_its_tables_and_is_drawn(save, cli, tmp_path):
    save(LINES, "lines.csv"), save("bus,p_kw\n0,0\n1,4\n2,0\n", "buses.csv")
    assert "--nominal-kv" in cli("import", "grid", tmp_path)[2]
    picture = tmp_path / "feeder.png"
    assert "0.98734" in cli("import", "grid", tmp_path, "--nominal-kv", 0.4, "--plot", picture)[1]
    assert picture.read_bytes().startswith(b"\x89PNG")


RING = [*street()["line"], line(12, 2, 0, 0.5)]
SECOND_SOURCE = {**street()["source"][0], "id": 31, "node": 2}
REFUSED = {
    "is meshed: line 12 closes a loop between buses 2 and 0": street(line=RING),
    "is disconnected: no closed path leads from the source at bus 0 to bus '2'": street(
        line=[line(10, 0, 1, 0.5), line(11, 1, 2, 0.5, to_status=0)]
    ),
    "asym_load 40: this kind of element is not modelled": street(asym_load=[{"id": 40}]),
    "gen 0: a generator that holds its voltage is not modelled": pandapower(gen=[{"bus": 2}]),
    "trafo3w 0: this kind of element is not modelled": pandapower(trafo3w=[{"hv_bus": 0}]),
    "several sources, 'source 30', 'source 31'": street(
        source=[*street()["source"], SECOND_SOURCE]
    ),
    "has no source": street(source=[]),
    "sym_load 20: there is no bus '7'": street(sym_load=[load(20, 7, 1)]),
    "line 10: r1 is not a usable number": street(line=[line(10, 0, 1, 0, r1="thick")]),
    "does not converge at its loads of 400 kW": street(sym_load=[load(20, 2, 4e5)]),
    "must be 'input'": {"type": "sym_output", "data": street()},
    "neither power-grid-model's input data nor a pandapower network": {"features": []},
    "r_pu: per-unit values are not read": "from,to,r_pu,x_pu,p_kw,kv\n0,1,.5,0,4,.4\n",
    "row 3: r is missing": "from,to,r_ohm,x_ohm,p_kw,kv\n0,1,.5,0,4,.4\n1,2,,0,4,.4\n",
}


@pytest.mark.parametrize(("message", "content"), REFUSED.items(), ids=list(REFUSED))
def test_a_faulty_feeder_is_refused_by_name(message, content, save, cli):
    path = save(content, "grid.csv" if isinstance(content, str) else "grid.json")
    code, _, errors = cli("import", "grid", path)
    assert code != 0
    assert message in " ".join(errors.split())
    assert path.name in errors
