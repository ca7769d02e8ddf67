"""Road networks: the largest part of a file in which every node reaches every other."""

import bz2
import io
import re
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from voltarena.data.documents import parse_json
from voltarena.data.files import MEGABYTE, as_utf8, check_size, read_bytes, unpack
from voltarena.data.folders import main_table
from voltarena.data.geography import Projection
from voltarena.data.places import describe_place
from voltarena.data.records import Roads
from voltarena.data.report import Dropped, Imported, ImportReport, Route
from voltarena.data.roads import graphs, xml_files
from voltarena.data.roads.measures import laid_out, measured
from voltarena.data.roads.raw import RawRoads
from voltarena.data.roads.speeds import is_carless
from voltarena.data.roads.tables import read_tables
from voltarena.data.source import Source
from voltarena.data.table import map_distinct
from voltarena.errors import InputError

MAX_BYTES = 500 * MEGABYTE
#: No edge takes longer, or is longer. Sums of these must fit the router's whole numbers.
MAX_EDGE_S, MAX_EDGE_M = 86_400, 2_000_000


def read(source: Source) -> Imported:
    report = ImportReport("roads", source)
    raw = _parse(main_table(Path(str(source.file))), report)
    tail, head = _ends(raw, report)
    _check_values(raw, report)
    with np.errstate(divide="ignore", invalid="ignore"):
        lat_lon, metres, seconds = measured(raw, tail, head, report)
    if (absurd := (seconds > MAX_EDGE_S) | (metres > MAX_EDGE_M)).any():
        first = int(absurd.argmax())
        cause = f"{metres[first]:,.0f} m in {seconds[first]:,.0f} s is no road; is the unit right?"
        raise report.error(f"{raw.where(first)}: {cause}")
    edge, tail, head = _directed(tail, head, raw.two_way | source.two_way, len(raw.node_id))
    if (carless := map_distinct(raw.road_class, is_carless, bool)).any():
        report.notes.append(f"footways and other ways without cars, left out: {carless.sum():,}")
        edge, tail, head = (each[~carless[edge]] for each in (edge, tail, head))
    inside = _largest_part(tail, head, len(raw.node_id), report)
    used, number = inside[tail] & inside[head], np.cumsum(inside) - 1
    report.kept = np.isin(np.arange(len(metres)), edge[used])
    if not report.kept.all():
        lost = Dropped(int(np.sum(~report.kept)), int(np.argmin(report.kept)) + 1, intended=True)
        report.dropped["outside the largest part in which all nodes reach each other"] = lost
    edge, tail, head, ids = edge[used], number[tail[used]], number[head[used]], raw.node_id[inside]
    lat_lon = _placed(lat_lon[inside], ids, _lightest(tail, head, metres[edge], len(ids)), report)
    record = Roads(str(source.file), ids, lat_lon, tail, head, metres[edge], seconds[edge])
    report.statistics |= {
        "nodes": len(ids),
        "edges": len(edge),
        "nodes_dropped": int(np.sum(~inside)),
        "one_way_edges": int(np.sum(~np.isin(tail * len(ids) + head, head * len(ids) + tail))),
        "length_km": float(record.metres.sum() / 1000),
        "mean_speed_kmh": float(3.6 * record.metres.sum() / max(record.seconds.sum(), 1e-9)),
    }
    describe_place(report, lat_lon)
    return Imported(record, report, {})


def route(roads: Roads, ends: str) -> Route:
    """The fastest path between the two nodes of `FROM,TO`."""
    index = pd.Index(roads.node_id, dtype=object)
    if len(names := [name.strip() for name in ends.split(",")]) != 2:
        raise InputError(f"--route {ends}: write it as FROM,TO, with the ids of two nodes")
    for name in (name for name in names if name not in index):
        part = "the largest part of the network, in which all nodes reach each other"
        raise InputError(f"{roads.file}: --route: there is no node {name!r} in {part}")
    start, end = map(index.get_loc, names)

    def least(weight: np.ndarray) -> float:
        return float(
            dijkstra(_lightest(roads.tail, roads.head, weight, len(index)), indices=start)[end]
        )

    # A tiny weight on length picks the shortest of the fastest paths, and so tells its length.
    tiny, seconds = 1e-8, least(roads.seconds)
    metres = (least(roads.seconds + tiny * roads.metres) - seconds) / tiny
    return {"seconds": seconds, "metres": round(metres, 2), "shortest_metres": least(roads.metres)}


def _parse(path: Path, report: ImportReport) -> RawRoads:
    content = unpack(path, read_bytes(path, MAX_BYTES), MAX_BYTES)
    if content.startswith(b"BZh"):
        try:
            content = bz2.BZ2File(io.BytesIO(content)).read(MAX_BYTES + 1)
        except (OSError, EOFError) as error:
            raise report.error(f"is damaged or cut short: {error}") from None
        check_size(f"{path}, unpacked", len(content), MAX_BYTES)
    is_pbf = b"OSMHeader" in content[:32]
    if not is_pbf and not content.startswith((b"PAR1", b"PK", b"\xd0\xcf")):
        content = as_utf8(path, content, report.source.encoding)[0].lstrip()
    if content.startswith(b"<"):
        xml_files.check_xml(content, report)
        content = re.sub(rb"^<\?xml[^>]*>", b"", content[:200]) + content[200:]  # it is UTF-8 now
    root = re.match(rb"(?s)(?:\s*(?:<!--.*?-->|<[!?](?!--)[^>]*>))*\s*<(\w+)", content[:1_000_000])
    if is_pbf or (root and root[1] == b"osm"):
        from voltarena.data.roads.osm import read_osm

        return read_osm(content, "pbf" if is_pbf else "osm", report)
    if root:
        readers = {
            b"graphml": graphs.read_graphml,
            b"network": xml_files.read_matsim,
            b"net": xml_files.read_sumo,
        }
        if root[1] not in readers:
            raise report.error("is XML, but not of OpenStreetMap, GraphML, MATSim or SUMO")
        return readers[root[1]](content, report)
    if content.startswith(b"{"):
        return graphs.read_node_link(parse_json(content, str(path), unique_keys=False), report)
    return read_tables(path, report)


def _ends(raw: RawRoads, report: ImportReport) -> tuple[np.ndarray, np.ndarray]:
    """Each edge's nodes, by index. A file without a list of nodes has those that its edges name."""
    if not len(raw.node_id):
        raw.node_id = pd.unique(np.concatenate([raw.tail_id, raw.head_id]))
        raw.node_id = raw.node_id[raw.node_id != ""]
        raw.xy = np.full((len(raw.node_id), 2), np.nan)
    index = pd.Index(raw.node_id, dtype=object)
    if index.has_duplicates:
        raise report.error(f"the node {index[index.duplicated()][0]!r} is listed twice")
    tail, head = (
        index.get_indexer(pd.Index(ids, dtype=object)) for ids in (raw.tail_id, raw.head_id)
    )
    for ids, nodes, word in ((raw.tail_id, tail, "from"), (raw.head_id, head, "to")):
        for edge in np.flatnonzero(nodes < 0)[:1]:
            raise report.error(f"{raw.where(edge)}: leads {word} the unknown node {ids[edge]!r}")
    return tail, head


def _check_values(raw: RawRoads, report: ImportReport) -> None:
    for name, values in (("time", raw.seconds), ("length", raw.length), ("speed", raw.speed)):
        for edge in np.flatnonzero(values < 0)[:1]:
            ends = f"from {raw.tail_id[edge]!r} to {raw.head_id[edge]!r}"
            raise report.error(f"{raw.where(edge)}: the {name} {ends} is negative")


def _directed(
    tail: np.ndarray, head: np.ndarray, two_way: np.ndarray, nodes: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The file's edge, tail and head of each direction. A way back that is listed is not added."""
    listed = np.isin(head * nodes + tail, (tail * nodes + head)[two_way])
    back = np.flatnonzero(two_way & ~listed)
    return np.r_[np.arange(len(tail)), back], np.r_[tail, head[back]], np.r_[head, tail[back]]


def _largest_part(
    tail: np.ndarray, head: np.ndarray, nodes: int, report: ImportReport
) -> np.ndarray:
    graph = csr_array((np.ones(len(tail)), (tail, head)), shape=(nodes, nodes))
    part = connected_components(graph, connection="strong")[1]
    inside: np.ndarray = part == np.bincount(part).argmax()
    if inside.sum() < 2:
        raise report.error(
            "no two nodes reach each other, as if each street were listed in one direction",
            "two_way",
        )
    if 2 * inside.sum() < len(np.union1d(tail, head)):
        report.guess(
            f"only {inside.sum():,} of {nodes:,} nodes all reach each other, and are kept",
            "two_way",
        )
    return inside


def _lightest(tail: np.ndarray, head: np.ndarray, weight: np.ndarray, nodes: int) -> csr_array:
    """The graph with the lightest of any parallel edges."""
    order = np.argsort(weight, kind="stable")
    first = order[np.unique((tail * nodes + head)[order], return_index=True)[1]]
    return csr_array((weight[first], (tail[first], head[first])), shape=(nodes, nodes))


def _placed(
    lat_lon: np.ndarray, ids: np.ndarray, metres: csr_array, report: ImportReport
) -> np.ndarray:
    """Every node with a position of its own, since places find their nodes by position."""
    if (unplaced := np.isnan(lat_lon).any(axis=1)).all():
        lat_lon, report.planar = laid_out(metres), True
        report.notes.append("its nodes have no positions, so they were laid out by their distances")
    elif unplaced.any():
        raise report.error(f"the node {ids[unplaced.argmax()]!r} has no valid position")
    twins = pd.DataFrame(lat_lon.round(8)).groupby([0, 1]).cumcount().to_numpy()
    return lat_lon + twins[:, None] * Projection(0, 0).to_lat_lon([0, 1e-5])
