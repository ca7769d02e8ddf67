"""The XML networks of two traffic simulators, MATSim and SUMO."""

import io
import math
import re
from collections.abc import Container, Iterator
from typing import Any
from xml.etree import ElementTree

from voltarena.data.report import ImportReport
from voltarena.data.roads.raw import RawRoads, check_size, numbers, raw_roads

KMH_PER_MS = 3.6
_MATSIM_CRS = {
    "WGS84": 4326,
    "DHDN_GK4": 31468,
    "CH1903_LV03": 21781,
    "CH1903_LV03_Plus": 2056,
    **{f"WGS84_UTM{zone}N": 32600 + zone for zone in range(1, 61)},
    **{f"WGS84_UTM{zone}S": 32700 + zone for zone in range(1, 61)},
}


def elements(
    content: bytes, report: ImportReport, tags: Container[str]
) -> Iterator[tuple[str, Any]]:
    """The elements with some tags, each emptied once it is used. No DTD is ever fetched."""
    try:
        for _, element in ElementTree.iterparse(io.BytesIO(content)):
            if (tag := element.tag.rpartition("}")[2]) in tags:
                yield tag, element
                element.clear()
    except (ElementTree.ParseError, ValueError) as error:
        raise report.error(f"is not valid XML: {error}") from None


def check_xml(content: bytes, report: ImportReport) -> None:
    """Refuse, before it is parsed, a file that is too large or that could expand."""
    if b"<!ENTITY" in content:
        raise report.error("defines XML entities, which a road network has no need of")
    nodes = content.count(b"<node ") + content.count(b"<junction ")
    if b"<osm" not in content[:10_000]:  # most of a map's nodes belong to no road
        check_size(report, nodes, content.count(b"<link ") + content.count(b"<edge "))


def read_matsim(content: bytes, report: ImportReport) -> RawRoads:
    nodes, edges, crs, others = [], [], None, 0
    for tag, element in elements(content, report, ("node", "link", "attribute")):
        if tag == "node":
            nodes.append(tuple(map(element.get, ("id", "x", "y"))))
        elif tag == "attribute":
            is_crs = (
                element.get("name") == "coordinateReferenceSystem" and element.text != "Atlantis"
            )
            crs = element.text if is_crs else crs
        elif "car" in re.split(r"[,\s]+", element.get("modes", "car")):
            tail, head, length, speed = map(element.get, ("from", "to", "length", "freespeed"))
            edges.append((tail, head, length, None, speed, element.get("type"), False))
        else:
            others += 1
    if others:
        report.notes.append(f"links that are not for cars, and are left out: {others:,}")
    roads = raw_roads(
        report, nodes, edges, f"EPSG:{_MATSIM_CRS[crs]}" if crs in _MATSIM_CRS else crs
    )
    roads.speed_kmh = KMH_PER_MS
    return roads


def read_sumo(content: bytes, report: ImportReport) -> RawRoads:
    """An edge is as fast as its fastest lane for cars. The lanes inside junctions take no time."""
    nodes, edges, place = [], [], {}
    for tag, element in elements(content, report, ("location", "edge", "junction")):
        if tag == "location":
            place = dict(element.attrib)
        elif tag == "junction":
            if element.get("type") != "internal":
                nodes.append(tuple(map(element.get, ("id", "x", "y"))))
        elif element.get("function", "normal") == "normal":
            lanes = [lane for lane in element.iter("lane") if _takes_cars(lane)]
            if lanes:
                lane = lanes[numbers([lane.get("speed") for lane in lanes]).argmax()]
                ends = element.get("from"), element.get("to")
                edges.append((*ends, lane.get("length"), None, lane.get("speed"), None, False))
    projection = place.get("projParameter", "!")
    roads = raw_roads(report, nodes, edges, projection if len(projection) > 1 else "m")
    roads.speed_kmh = KMH_PER_MS
    offset = numbers(place.get("netOffset", "0,0").split(","))[:2]
    if len(offset) < 2 or not all(map(math.isfinite, offset)):
        raise report.error(f"netOffset: {place['netOffset']!r} is not two numbers")
    if roads.crs != "m" or report.source.crs:
        roads.xy -= offset
    return roads


def _takes_cars(lane: Any) -> bool:
    cars = {"passenger", "all"}
    if lane.get("allow"):
        return bool(cars & set(lane.get("allow").split()))
    return not cars & set(lane.get("disallow", "").split())
