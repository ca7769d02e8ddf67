"""Tables laid out in other ways, turned into one row for each time."""

import re
from collections.abc import Container

import numpy as np

from voltarena.data.formats.periods import period_columns
from voltarena.data.formats.raw_table import (
    RawTable,
    as_cells,
    as_text,
    check_shape,
    column_of,
    table_of,
)
from voltarena.data.markets import zone_in
from voltarena.data.report import ImportReport
from voltarena.data.times import looks_like_times
from voltarena.data.vocabulary import DATE_PARTS, PRICE_WORDS, ROLES, folded, header_key, match_rank


def with_whole_dates(raw: RawTable) -> RawTable:
    """Year, month and day columns become one, as do hour and minute, if no column has dates."""
    at = {
        part: n
        for n, name in reversed(list(enumerate(raw.header)))
        for part, words in DATE_PARTS.items()
        if re.fullmatch(words, header_key(name))
    }
    if not at.keys() >= {"year", "month", "day"}:
        return raw
    if any(_has_dates(raw, n) for n in range(len(raw.header))):
        return raw
    raw = _joined(raw, "date", "-", [at["year"], at["month"], at["day"]])
    if at.keys() >= {"hour", "minute"}:
        raw = _joined(raw, "time", ":", [at["hour"], at["minute"]])
    return raw


def _has_dates(raw: RawTable, position: int) -> bool:
    # A bare number may be an id or a price as well as a spreadsheet's date.
    cells = [cell for cell in column_of(raw.sample, position) if cell]
    return looks_like_times(cells, dated=True) and not re.fullmatch(r"[\d.,]{1,7}", cells[0])


def _joined(raw: RawTable, name: str, mark: str, parts: list[int]) -> RawTable:
    """The last of the `parts` holds them all. The others lose their names, and so any role."""

    def join(*cells: str) -> str:
        pieces = [cell.strip().removesuffix(".0") for cell in cells]
        return mark.join(piece.zfill(2) for piece in pieces) if all(pieces) else ""

    def load(positions: list[int]) -> list[np.ndarray]:
        wanted = sorted({*positions, *parts})
        cells = dict(zip(wanted, map(as_text, raw.load(wanted)), strict=True))
        cells[parts[-1]] = as_cells(list(map(join, *(cells[n] for n in parts))))
        return [cells[n] for n in positions]

    header = [f"{name} part" if n in parts else each for n, each in enumerate(raw.header)]
    header[parts[-1]] = f"{name} ({', '.join(raw.header[n] for n in parts)})"
    sample = [row + [""] * (len(header) - len(row)) for row in raw.sample]
    for row in sample:
        whole = join(*(row[n] for n in parts))
        for n in parts:
            row[n] = whole if n == parts[-1] else ""
    return raw._replace(header=header, load=load, sample=sample)


def with_periods_as_rows(raw: RawTable, report: ImportReport) -> RawTable:
    """A price table with a column for each period of the day gets a row for each instead."""
    if not (periods := period_columns(raw.header)):
        return raw
    raw = _with_row_labels(raw, periods, report)
    kept = [n for n in range(len(raw.header)) if n not in periods and _describes_day(raw, n)]
    first, last = (raw.header[n] for n in (min(periods), max(periods)))
    unit = "".join(re.findall(r" ?[(\[].*", first))
    header = [*(raw.header[n] for n in kept), "hour", f"price{unit}"]
    labels = as_cells(list(periods.values()))

    def load(positions: list[int]) -> list[np.ndarray]:
        wanted = sorted({*kept, *periods, len(raw.header)})
        cells = dict(zip(wanted, map(as_text, raw.load(wanted)), strict=True))
        days = len(overflow := cells[len(raw.header)])
        check_shape(report, days * len(periods), 0)
        prices = np.column_stack([cells[n] for n in periods]).ravel()
        repeated = [cells[n].repeat(len(periods)) for n in kept]
        columns = [*repeated, np.tile(labels, days), prices, overflow.repeat(len(periods))]
        # Most days have no 25th hour, so a cell without a price is no row.
        priced = np.array([any(map(str.isdigit, price)) for price in prices], bool)
        return [np.where(priced, columns[n], "") for n in positions]

    by_column = [column_of(raw.sample, n) for n in range(len(raw.header))]
    sample = [
        [*(by_column[k][row] for k in kept), label, by_column[n][row]]
        for row in range(len(raw.sample))
        for n, label in periods.items()
    ]
    report.rows_per_file_row = len(periods)
    report.notes.append(f"each of the columns {first!r} to {last!r} gives a row")
    return raw._replace(header=header, load=load, sample=sample)


def _with_row_labels(raw: RawTable, periods: Container[int], report: ImportReport) -> RawTable:
    """For a table of one day, such as OMIE's: its title has the date, and each row names a price.

    Columns for the date, the zone and the unit are added. Rows of other figures become empty.
    """
    labels = [cell for cell in column_of(raw.sample, 0) if re.search(PRICE_WORDS, folded(cell))]
    if 0 in periods or not labels or any(_has_dates(raw, n) for n in range(len(raw.header))):
        return raw
    # The date of issue has a time after it.
    dates = re.findall(r"\d{1,4}[-./]\d\d?[-./]\d{2,4}\b(?! - \d)", raw.titles) or ["1970-01-01"]
    rows = []
    for cells in zip(*map(as_text, raw.load(list(range(len(raw.header))))), strict=True):
        is_price = re.search(PRICE_WORDS, folded(cells[0]))
        rows.append(["", *cells[1:], dates[-1], zone_in(cells[0]), cells[0]] if is_price else [])
    if others := sum(bool(row[0].strip()) for row in raw.sample if row) - len(labels):
        report.notes.append(f"rows that hold no prices, and are not read: {others:,}")
    labelled = table_of(["label", *raw.header[1:], "date", "area", "unit"], rows)
    return labelled._replace(first_row=raw.first_row, titles=raw.titles)


def _describes_day(raw: RawTable, position: int) -> bool:
    """Unlike a summary of its prices, such as the mean."""
    roles = (ROLES["prices"][role] for role in ("date", "area", "currency", "unit", "sequence"))
    named = any(match_rank(raw.header[position], patterns) is not None for patterns in roles)
    return named or _has_dates(raw, position)
