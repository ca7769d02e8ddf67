"""NetworkX's graphs as OSMnx saves them, in GraphML or as node-link JSON."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from voltarena.data.report import ImportReport
from voltarena.data.roads.raw import RawRoads, raw_roads
from voltarena.data.roads.speeds import limit_kmh
from voltarena.data.roads.xml_files import elements

Attributes = Mapping[str, Any]


def read_graphml(content: bytes, report: ImportReport) -> RawRoads:
    names: dict[str, str] = {}
    nodes, edges, graph = [], [], {}
    for tag, element in elements(content, report, ("key", "node", "edge", "graph")):
        data = {names.get(at.get("key")): at.text for at in element if at.tag.endswith("data")}
        if tag == "key":
            names[element.get("id")] = element.get("attr.name")
        elif tag == "graph":
            graph = {**element.attrib, **data}
        elif tag == "node":
            nodes.append({**data, **element.attrib})
        else:
            edges.append({**data, **element.attrib})
    return _roads(report, graph, nodes, edges, graph.get("edgedefault") == "undirected")


def read_node_link(document: Any, report: ImportReport) -> RawRoads:
    fields = document if isinstance(document, dict) else {}
    nodes, edges = fields.get("nodes"), fields.get("links", fields.get("edges"))
    for part in (nodes, edges):
        if not isinstance(part, list) or not all(isinstance(item, dict) for item in part):
            raise report.error("is JSON, but not a graph with lists of `nodes` and `links`")
    graph = fields["graph"] if isinstance(fields.get("graph"), dict) else {}
    return _roads(report, graph, nodes or [], edges or [], fields.get("directed") is False)


def _roads(
    report: ImportReport,
    graph: Attributes,
    nodes: Iterable[Attributes],
    edges: Sequence[Attributes],
    undirected: bool,
) -> RawRoads:
    if undirected and any(str(edge.get("oneway")).lower() in ("true", "yes") for edge in edges):
        report.warn("the graph is undirected, so its one-way streets are driven both ways.")
    node_rows = [
        (
            node.get("id"),
            _first(node, "x", "lon", "longitude"),
            _first(node, "y", "lat", "latitude"),
        )
        for node in nodes
    ]
    edge_rows = [
        (
            edge.get("source"),
            edge.get("target"),
            edge.get("length"),
            edge.get("travel_time"),
            _first(edge, "speed_kph", "speed_kmph", "speed_kmh")
            or limit_kmh(str(edge.get("maxspeed"))),
            edge.get("highway"),
            undirected,
        )
        for edge in edges
    ]
    return raw_roads(report, node_rows, edge_rows, str(graph["crs"]) if graph.get("crs") else None)


def _first(attributes: Attributes, *names: str) -> Any:
    return next((attributes[name] for name in names if name in attributes), None)
