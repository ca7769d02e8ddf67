"""One synthetic triangle in every format: a → b → c → a, each 600 m in 60 s, and a dead end."""

import gzip
import json

import pytest

from voltarena.data.kinds.roads import route
from voltarena.data.readers import import_file
from voltarena.data.source import Source
from voltarena.errors import InputError

NODES = {"1": (49.6, 6.1), "2": (49.6, 6.108), "3": (49.6046, 6.104), "4": (49.61, 6.104)}
METRES = {"1": (0, 0), "2": (600, 0), "3": (300, 520), "4": (300, 1120)}
EDGES = (("1", "2"), ("2", "3"), ("3", "1"), ("3", "4"))


def each(template, rows):
    return "".join(template.format(*row) for row in rows)


def placed(positions):
    return [(node, *at) for node, at in positions.items()]


KEYS = [("x", "node"), ("y", "node"), ("length", "edge"), ("speed_kph", "edge")]
DOCTYPE = '<!DOCTYPE network SYSTEM "network_v2.dtd">'
MATSIM = (
    "<network><nodes>"
    + each('<node id="{}" x="{}" y="{}"/>', placed(METRES))
    + "</nodes><links>"
    + each('<link from="{}" to="{}" length="600" freespeed="10" modes="car,bus"/>', EDGES)
    + '<link from="2" to="1" length="600" freespeed="30" modes="rail"/></links></network>'
)
NODE_TABLE = "id,lat,lon\n" + each("{},{},{}\n", placed(NODES))
EDGE_TABLE = "from,to,length_m,time_s\n" + each("{},{},600,60\n", EDGES)
FORMATS = {
    "graphml": {
        "town.graphml": '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">'
        + each('<key id="{0}" for="{1}" attr.name="{0}" attr.type="string"/>', KEYS)
        + '<graph edgedefault="directed">'
        + each('<node id="{}"><data key="y">{}</data><data key="x">{}</data></node>', placed(NODES))
        + each(
            '<edge source="{}" target="{}"><data key="length">600</data>'
            '<data key="speed_kph">36</data></edge>',
            EDGES,
        )
        + "</graph></graphml>"
    },
    "node-link": {
        "town.json": {
            "directed": True,
            "nodes": [{"id": int(node), "y": y, "x": x} for node, y, x in placed(NODES)],
            "links": [
                {"source": int(a), "target": int(b), "length": 600, "travel_time": 60}
                for a, b in EDGES
            ],
        }
    },
    "matsim": {"town.xml.gz": gzip.compress(f'<?xml version="1.0"?>{DOCTYPE}{MATSIM}'.encode())},
    "sumo": {
        "town.net.xml": '<net><edge function="internal"><lane speed="9" length="5"/></edge>'
        + each(
            '<edge id="{0}{1}" from="{0}" to="{1}"><lane speed="10" length="600"/></edge>', EDGES
        )
        + '<edge id="w" from="2" to="1"><lane allow="pedestrian" speed="10" length="600"/></edge>'
        + each('<junction id="{}" type="priority" x="{}" y="{}"/>', placed(METRES))
        + "</net>"
    },
    "tables": {"edges.csv": EDGE_TABLE, "nodes.csv": NODE_TABLE},
    "gmns": {
        "link.csv": "link_id,from_node_id,to_node_id,directed,length,free_speed\n"
        + each("{0}{1},{0},{1},true,0.6,36\n", EDGES),
        "node.csv": NODE_TABLE.replace("id,lat,lon", "node_id,y_coord,x_coord"),
        "config.csv": "dataset_name,long_length,speed\ntown,kilometer,kph\n",
    },
}


@pytest.fixture
def read_roads(save):
    def read(files, **options):
        paths = [save(content, name) for name, content in files.items()]
        imported = import_file("roads", Source(file=str(paths[0]), **options))
        return imported.record, imported.report

    return read


@pytest.mark.parametrize("name", FORMATS)
def test_every_format_gives_the_same_one_way_ring(read_roads, name):
    roads, report = read_roads(FORMATS[name])
    assert sorted(roads.node_id) == ["1", "2", "3"]
    assert report.summary()["nodes_dropped"] == 1
    assert route(roads, "1,2") == pytest.approx(
        {"seconds": 60, "metres": 600, "shortest_metres": 600}
    )
    assert route(roads, "2,1")["seconds"] == pytest.approx(120)


def osm(*tags):
    ways = (
        f'<way id="{n}"><nd ref="{a}"/><nd ref="{b}"/>'
        + each('<tag k="{}" v="{}"/>', ({"highway": "residential"} | more).items())
        + "</way>"
        for n, ((a, b), more) in enumerate(zip(EDGES, tags, strict=False), 1)
    )
    nodes = each('<node id="{}" lat="{}" lon="{}"/>', placed(NODES))
    return {"town.osm": f'<osm version="0.6">{nodes}{"".join(ways)}</osm>'}


@pytest.mark.parametrize(
    ("tags", "there", "back"),
    [
        ({}, 1, 1),
        ({"oneway": "yes"}, 1, 2),
        ({"oneway": "-1"}, 2, 1),
        ({"junction": "roundabout"}, 1, 2),
    ],
)
def test_openstreetmap_ways_keep_their_directions(read_roads, tags, there, back):
    roads, _ = read_roads(osm(tags, {}, {}, {"highway": "footway"}))
    assert sorted(roads.node_id) == ["1", "2", "3"]
    lengths = [route(roads, ends)["metres"] for ends in ("1,2", "2,1")]
    assert lengths == pytest.approx([583 * there, 583 * back], rel=0.02)


def test_a_missing_speed_is_that_of_the_class_and_is_reported(read_roads):
    roads, report = read_roads(osm({"maxspeed": "25 mph"}, {}, {"highway": "primary"}))
    found = [route(roads, ends) for ends in ("1,2", "2,3", "3,1")]
    stated, residential, primary = (3.6 * at["metres"] / at["seconds"] for at in found)
    assert stated == pytest.approx(40.23, abs=0.01)
    assert residential < primary
    assert "road class" in " ".join(report.warnings())


def test_ways_may_come_before_their_nodes(read_roads):
    nodes, ways = osm({}, {}, {})["town.osm"].removesuffix("</osm>").split("<way", 1)
    root, nodes = nodes.split(">", 1)
    assert len(read_roads({"town.osm": f"{root}><way{ways}{nodes}</osm>"})[0].tail) == 6


@pytest.mark.parametrize(
    ("name", "content", "ends", "seconds"),
    [
        ("times.csv", "minutes,a,b,c\na,0,5,9\nb,7,0,6\nc,8,4,0\n", "b,a", 420),
        ("times_s.csv", "zone,X,Y,Z\nX,0,5,9\nY,7,0,6\nZ,8,4,0\n", "X,Y", 5),
        ("St_Mary's peak_hour.csv", "0,5,9\n7,0,6\n8,4,0\n", "0,1", 300),
        ("blank.csv", ",5,7\n5,,3\n7,3,\n", "1,2", 180),
        ("ids.csv", "0,101,102,103\n101,0,5,7\n102,6,0,3\n103,8,4,0\n", "102,101", 360),
        ("pairs.csv", "from,to,TravelTimeMin\n1,2,5\n2,1,7\n1,1,inf\n", "2,1", 420),
        ("flag.csv", "from,to,time_s,oneway\n1,2,5,-1\n2,3,7,\n3,1,9,0.0\n", "1,2", 16),
        ("mph.csv", "from,to,length_mi,maxspeed\n1,2,1,30 mph\n2,1,1,60 mph\n", "1,2", 120),
        ("foot.csv", "u,v,time_s,highway\n1,2,5,path\n1,2,9,primary\n2,1,9,primary\n", "1,2", 9),
    ],
)
def test_a_single_table_keeps_its_directions_and_units(read_roads, name, content, ends, seconds):
    assert route(read_roads({name: content})[0], ends)["seconds"] == pytest.approx(seconds)


@pytest.mark.parametrize(
    ("files", "options", "message"),
    [
        ({"edges.csv": EDGE_TABLE + "1,9,5,5\n"}, {}, r"edges\.csv, row 6.*unknown node '9'"),
        ({"edges.csv": EDGE_TABLE + "2,1,5,-5\n"}, {}, "row 6: the time .* is negative"),
        ({"edges.csv": "from,to,length_m\n1,2,5\n2,3,5\n"}, {}, "no two nodes reach.*--two-way"),
        ({"edges.csv": EDGE_TABLE + "2,1,5,3o0\n"}, {}, "row 6, time_s: '3o0' is not a number"),
        ({"times.csv": "0,5,7,9\n6,0,3,2\n8,4,0,1\n"}, {}, "nor is it a square matrix"),
        ({"town.xml": MATSIM.replace('"10"', '"ten"')}, {}, "edge 1: the speed 'ten'"),
        ({"town.xml": MATSIM}, {"crs": "EPSG:999999"}, "EPSG:999999"),
        ({"town.xml": MATSIM[:-30]}, {}, r"town\.xml"),
        ({"town.xml": f'<!DOCTYPE network [<!ENTITY a "b">]>{MATSIM}'}, {}, "(?i)entit"),
        ({"town.xml": "<html></html>"}, {}, "not of OpenStreetMap"),
    ],
)
def test_bad_networks_are_refused_by_name(read_roads, files, options, message):
    with pytest.raises(InputError, match=message):
        read_roads(files | {"nodes.csv": NODE_TABLE}, **options)


def test_a_network_past_the_stated_size_is_refused(read_roads, monkeypatch):
    monkeypatch.setattr("voltarena.data.roads.raw.MAX_EDGES", 3)
    with pytest.raises(InputError, match="too large"):
        read_roads(FORMATS["tables"])


@pytest.mark.parametrize(
    ("name", "figure", "factor"),
    [
        ("luxembourg", "shortest_metres", 1),
        ("munich", "seconds", 1),
        ("lima", "shortest_metres", 0.3048),
        ("cologne8.net.xml", "seconds", 1),
        ("cottbus_matsim.xml.gz", "seconds", 1),
    ],
)
def test_real_networks_give_their_known_paths(shared_file, name, figure, factor):
    known = json.loads(shared_file("data/roads/shortest_paths.json").read_text())[name]
    roads = import_file("roads", Source(file=str(shared_file(f"data/roads/{name}")))).record
    for start, end, cost in known["pairs"]:
        assert route(roads, f"{start},{end}")[figure] == pytest.approx(factor * cost, abs=2e-3)
