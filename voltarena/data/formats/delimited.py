"""CSV and its relatives, with any separator."""

import csv
import io
import re
from itertools import islice

import numpy as np
import pandas as pd

from voltarena.data.formats.raw_table import TOP_ROWS, Layout, RawTable, check_shape, find_layout
from voltarena.data.report import ImportReport

SEPARATORS = "\t;|,"  #: in order of preference: a comma may also be a decimal mark
TOP_BYTES = 400_000


def read_delimited(content: bytes, report: ImportReport) -> RawTable:
    if b"\r" in content:
        content = content.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    check_shape(report, content.count(b"\n") - 1, 0)
    if re.match(rb'"[^"\n]*[,;]""[^\n]*"\n"', content):
        # A spreadsheet that opened the file with the wrong separator saves each line as one cell.
        content = re.sub(rb'(?m)^"|"$', b"", content).replace(b'""', b'"')
    content = _with_omie_header(content)
    lines = content[:TOP_BYTES].splitlines(keepends=True)
    readings = [_read_top(lines, separator, report) for separator in SEPARATORS]
    if all(len(layout.header) < 2 for layout, *_ in readings):
        readings.append(_read_top(lines, " ", report))
    layout, separator, rows, body_at = max(readings, key=lambda reading: reading[0].score)
    # A header one cell wider than the table shows the rows that overflow it.
    numbers = separator.join(map(str, range(len(layout.header) + 1)))
    content = f"{numbers}\n".encode() + memoryview(content)[body_at:]

    def load(positions: list[int]) -> list[np.ndarray]:
        try:
            frame = pd.read_csv(
                io.BytesIO(content),
                sep=separator,
                usecols=positions,
                index_col=False,
                dtype=object,
                na_filter=False,
                skip_blank_lines=False,
                skipinitialspace=True,
            )
        except pd.errors.ParserError as error:
            if unclosed := re.search(r"EOF inside string starting at row (\d+)", str(error)):
                row = layout.body + int(unclosed[1])
                raise report.error(f"row {row}: a quotation mark is never closed") from None
            raise report.error(f"is not a table: {str(error).strip()}") from None
        return [frame[str(position)].to_numpy() for position in positions]

    return layout.table(rows, load)


def _with_omie_header(content: bytes) -> bytes:
    """OMIE's `marginalpdbc` files have their name in place of a header, and end with a star."""
    if not (name := re.match(rb'(?i)\s*"?marginalpdbc(pt)?"?([;,\t])', content)):
        return content
    header = b"year;month;day;period (CET);PT (EUR/MWh);ES (EUR/MWh);".replace(b";", name[2])
    return header + re.sub(rb'(?im)^"?(marginalpdbc|\*).*', b"", content.lstrip())


def _read_top(
    lines: list[bytes], separator: str, report: ImportReport
) -> tuple[Layout, str, list[list[str]], int]:
    """The first rows as split by `separator`, their layout, and the byte where the data starts."""
    texts = (line.decode(errors="ignore") for line in lines)
    reader = csv.reader(texts, delimiter=separator, skipinitialspace=True)
    rows, lines_read = [], [0]
    try:
        for row in islice(reader, TOP_ROWS):
            rows.append(row)
            lines_read.append(reader.line_num)
    except csv.Error:  # a cell without end: this is not the separator, or pandas will say where
        pass
    layout = find_layout(rows, report)
    return layout, separator, rows, sum(map(len, lines[: lines_read[layout.body]]))
