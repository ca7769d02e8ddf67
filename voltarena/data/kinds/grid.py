"""A radial distribution feeder, from power-grid-model's JSON, pandapower's JSON or tables."""

from pathlib import Path

import numpy as np

from voltarena.data.documents import parse_json
from voltarena.data.files import MEGABYTE, as_utf8, read_bytes, unpack
from voltarena.data.folders import main_table
from voltarena.data.grids.pandapower import read_pandapower
from voltarena.data.grids.pgm import read_pgm
from voltarena.data.grids.raw import RawGrid, feeder_of
from voltarena.data.grids.tables import read_tables
from voltarena.data.report import Imported, ImportReport
from voltarena.data.source import Source

MAX_BYTES = 100 * MEGABYTE


def read(source: Source) -> Imported:
    report = ImportReport("grid", source)
    raw = _parse(main_table(Path(str(source.file)), "lines", "buses"), report)
    feeder = feeder_of(raw)
    report.kept = np.ones(len(feeder.bus_id), bool)
    load_kva = feeder.load_kva.sum()
    report.statistics |= {
        "buses": len(feeder.bus_id),
        "branches": len(feeder.bus_id) - 1,
        "open_branches": sum(not all(branch.closed) for branch in raw.branches),
        "source_bus": feeder.bus_id[0],
        "load_kw": float(load_kva.real),
        "load_kvar": float(load_kva.imag),
        "solar_kw": 0.0 - float(feeder.solar_kva.sum().real),
    }
    return Imported(feeder, report, {})


def _parse(path: Path, report: ImportReport) -> RawGrid:
    content = unpack(path, read_bytes(path, MAX_BYTES), MAX_BYTES)
    if not content.startswith((b"PAR1", b"PK", b"\xd0\xcf")):
        content = as_utf8(path, content, report.source.encoding)[0].lstrip()
    if not content.startswith((b"{", b"//", b"/*")):
        return read_tables(path, report)
    document = parse_json(content, str(path))
    document = document if isinstance(document, dict) else {}
    if document.get("_class") == "pandapowerNet" or "bus" in document:
        return read_pandapower(document, report)
    if "data" in document or "node" in document:
        return read_pgm(document, report)
    raise report.error(
        "is JSON, but neither power-grid-model's input data nor a pandapower network"
    )
