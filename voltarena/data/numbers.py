"""Numbers as people write them: `1.234,5`, `1,234.5`, `1 234,5`, `−3`, `€ 12`."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from functools import cache

import numpy as np

_DECORATION = re.compile(r"[\s'’€$£°]|(?:[A-Z]{3}|[^\d\s]{0,9}/[kM]Wh)\s*$")
_NUMBER = re.compile(r"[-+]?[\d.,]*\d[.,]?(?:[eE][-+]?\d+)?")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}
_BLOCK = 1000
_OTHER = {".": ",", ",": ".", None: ","}


class AmbiguousNumber(Exception):
    """A number such as 1,234, in a file that nowhere shows what its commas mean."""


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark, by majority of the cells that are unambiguous; None if none is."""
    votes = Counter(_proven_mark(_DECORATION.sub("", cell)) for cell in cells if len(cell) < 40)
    return max(".,", key=votes.__getitem__) if votes["."] or votes[","] else None


def parse_numbers(cells: np.ndarray, mark: str | None, small: bool = False) -> np.ndarray:
    """`parse_number` for a column. Blocks of plain numbers, the usual case, are read at once."""
    values = np.empty(len(cells))
    spelled = cache(lambda cell: parse_number(cell, mark, small))
    for start in range(0, len(cells), _BLOCK):
        block = cells[start : start + _BLOCK].tolist()
        plain = block
        if mark == ",":  # a point is made unreadable, as it may mark thousands
            plain = [cell.replace(".", "?").replace(",", ".") for cell in block]
        try:
            values[start : start + _BLOCK] = [float(cell or "nan") for cell in plain]
        except ValueError:
            values[start : start + _BLOCK] = list(map(spelled, block))
    return values


def parse_number(cell: str, mark: str | None, small: bool = False) -> float:
    """The cell's number, or NaN.

    `mark` is the decimal mark for a cell that could be read both ways. A `small` number has no
    thousands separator.
    """
    if _OTHER[mark] not in cell:
        with suppress(ValueError):
            return float(cell.replace(",", "."))
    text = _DECORATION.sub("", unicodedata.normalize("NFKC", cell))
    text = text.replace("−", "-").replace("–", "-")
    text = re.sub(r"^\((.*)\)$|^(.*\d)-$", r"-\1\2", text)  # as accountants write negatives
    if not _NUMBER.fullmatch(text):
        return math.nan
    if not _EITHER.fullmatch(text):
        mark = _proven_mark(text)
        if mark is None and ("." in text or "," in text):
            return math.nan
    elif small:
        mark = text[-4]
    elif mark is None and "," in text:
        raise AmbiguousNumber(text)
    return float(text.replace(_OTHER[mark], "").replace(",", "."))


def _proven_mark(text: str) -> str | None:
    if not _NUMBER.fullmatch(text) or _EITHER.fullmatch(text):
        return None
    marks = re.findall("[.,]", text)
    if len(marks) == 1:
        return marks[0]
    return next((mark for mark, grouped in _GROUPED.items() if grouped.fullmatch(text)), None)
