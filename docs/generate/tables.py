"""Markdown tables, and numbers as the manual writes them."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from pathlib import Path

#: The stored results that the manual's figures come from.
RESULTS = Path(__file__).resolve().parents[1] / "results"

#: A measurement's cells by column heading. A list is several values in one cell.
Row = Mapping[str, str | float | Sequence[float] | None]


def table(header: Iterable[str], rows: Iterable[Iterable[str]], right: Collection[str] = ()) -> str:
    """The columns whose headings are in `right` are aligned to the right."""
    header = list(header)
    lines = [header, ["--:" if name in right else "---" for name in header], *rows]
    cells = ([cell.replace("|", "\\|") for cell in line] for line in lines)
    return "".join(f"| {' | '.join(line)} |\n" for line in cells)


def measurements(rows: Sequence[Row]) -> str:
    header = list(dict.fromkeys(name for row in rows for name in row))
    numeric = [name for name in header if not any(isinstance(row.get(name), str) for row in rows)]
    return table(header, ([_cell(row.get(name)) for name in header] for row in rows), numeric)


def _cell(value: str | float | Sequence[float] | None) -> str:
    if value is None or isinstance(value, str):
        return value or ""
    return "; ".join(map(number, value)) if isinstance(value, Sequence) else number(value)


def number(value: float, decimals: int | None = None) -> str:
    """With separators and a true minus sign. By default, the smaller it is, the more decimals."""
    if decimals is None:
        size = round(abs(value), 4)
        is_whole = isinstance(value, int) or size >= 99.95 or not size
        decimals = 0 if is_whole else 1 if size >= 9.995 else 2 if size >= 0.01 else 4
    return f"{value:z,.{decimals}f}".replace("-", "−")
