"""Excel and OpenDocument workbooks."""

import io
import re
import zipfile
import zlib
from itertools import islice
from operator import itemgetter

import numpy as np
from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook

from voltarena.data.formats.raw_table import TOP_ROWS, Layout, RawTable, as_cells, find_layout
from voltarena.data.report import ImportReport, quoted_names
from voltarena.data.vocabulary import alphanumeric

MAX_CELLS = 30_000_000
SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_workbook(content: bytes, report: ImportReport) -> RawTable:
    """The sheet that the source names, or else the one whose header names the most roles."""
    try:
        _check_extents(content, report)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = book.sheet_names
        if (wanted := report.source.sheet) is not None:
            names = [name for name in names if alphanumeric(name) == alphanumeric(wanted)]
            if not names:
                raise report.error(f"no sheet {wanted!r}; it has {quoted_names(book.sheet_names)}")
        readings = [_read_top(book.get_sheet_by_name(name), report) for name in names]
    except (CalamineError, zipfile.BadZipFile, zlib.error, RuntimeError) as error:
        raise report.error(f"is not a workbook that can be read: {error}") from None
    if not readings:
        raise report.error("is empty")
    layout, sheet, rows = max(readings, key=lambda reading: reading[0].score)
    if (
        len(equal := [other.name for found, other, _ in readings if found.score == layout.score])
        > 1
    ):
        report.guess(f"read the first of the sheets {quoted_names(equal)}", "sheet", "NAME")
    report.notes.append(f"read the sheet {sheet.name!r}")

    def load(positions: list[int]) -> list[np.ndarray]:
        body = islice(sheet.iter_rows(), layout.body, None)
        picked = list(map(itemgetter(*positions, 0), ([*row, ""] for row in body)))
        return [as_cells([row[n] for row in picked]) for n in range(len(positions))]

    return layout.table(rows, load)


def _check_extents(content: bytes, report: ImportReport) -> None:
    """A sheet takes memory for its whole rectangle, which one stray cell can make vast."""
    if not content.startswith(b"PK"):
        return
    archive = zipfile.ZipFile(io.BytesIO(content))
    for name in archive.namelist():
        with archive.open(name) as part:
            extent = re.search(rb'<dimension ref="\w+:(([A-Z]{1,3})(\d{1,9}))"', part.read(4096))
        if extent:
            columns = sum(26**n * (letter - 64) for n, letter in enumerate(extent[2][::-1]))
            if columns * int(extent[3]) > MAX_CELLS:
                reach = f"a sheet reaches to cell {extent[1].decode()}"
                raise report.error(f"too large: {reach}, and the limit is {MAX_CELLS:,} cells")


def _read_top(
    sheet: CalamineSheet, report: ImportReport
) -> tuple[Layout, CalamineSheet, list[list[str]]]:
    top = islice(sheet.iter_rows(), TOP_ROWS) if sheet.height else ()
    rows = [list(as_cells(row)) for row in top]
    return find_layout(rows, report), sheet, rows
