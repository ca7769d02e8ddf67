"""Dates and times in any common format, parsed a column at a time.

With its digits blanked, a column has only a few shapes, such as `00.00.0000 00:00`. Each shape is
matched once, and the digits of all its cells are then read together. That is several times faster
than `strptime`, and a column may mix formats.
"""

import re
import unicodedata
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from voltarena.data.report import ImportReport

MINUTE = np.timedelta64(60_000, "ms")
NO_DATE = np.datetime64("1970-01-01")  #: the day of a time that comes without one

_MONTHS = (
    *("jan|ene|gen", "feb|fev", "mar|mrz|maer|mrt", "apr|avr|abr", "may|mai|maj|mei|mag"),
    *("jun|juin|giu", "jul|juil|lug", "aug|aou|ago", "sep|set", "oct|okt|ott|out", "nov"),
    "dec|dez|des|dic",
)
_GAP = r"[-./ ,?]{1,3}"
_DATES = (
    rf"(?P<year>0000){_GAP}(?:(?P<month>00?)|(?P<name>[a-z]{{3,9}})){_GAP}(?P<day>00?)[.?]?",
    r"(?P<first>00?)(?P<mark>[-./]) ?(?P<second>00?)[-./] ?(?P<year>0000|00)\.?",
    rf"(?P<day>00?)(?:st|nd|rd|th)?{_GAP}(?P<name>[a-z]{{3,9}}){_GAP}(?P<year>0000|00)",
    rf"(?P<name>[a-z]{{3,9}}){_GAP}(?P<day>00?)(?:st|nd|rd|th)?{_GAP}(?P<year>0000|00)",
    r"(?P<year>0000)(?P<month>00)(?P<day>00)",
)
_CLOCK = (
    r"(?P<hour>00?)(?:[:.h]?(?P<minute>00)(?:[:.]?(?P<seconds>00)(?:[.,](?P<fraction>0{1,3})0*)?)?)?"
    r"(?: ?(?P<half>[ap])\.? ?m\.?)?(?: ?uhr| ?h)?"
)
_ZONE = (
    r" ?\(?(?P<utc>z|utc|gmt)?"
    r"(?:(?P<sign>[-+])(?P<offset_hours>00?)(?::?(?P<offset_min>00))?)?\)?"
)
_REST = r"(?: ?[(\[]?[a-z/_]{3,30}[)\]]?)?(?: (?:-|to|bis) .*)?"  # a zone's name, a period's end
_FORMATS = [
    re.compile(spelling)
    for spelling in (
        r"(?P<epoch>0{10})(?:(?:\.|(?=000$))(?P<fraction>0{1,3})0*)?",
        rf"(?P<serial>0{{5}})(?:[.,](?P<part>0{{1,9}})0*)?(?: {_CLOCK})?",
        *(
            rf"(?:[a-z]{{2,10}}\.?,? )??{d}(?:(?:[t ,_]*| at ){_CLOCK}{_ZONE})?{_REST}"
            for d in _DATES
        ),
        rf"(?=00?(?::| ?[ap]\.?m| ?- ?00?$)){_CLOCK}{_ZONE}{_REST}",
    )
]
_SERIAL_OF_1970 = 25569  #: spreadsheets count days from 1899-12-30
_BLANK_DIGITS = bytes.maketrans(b"123456789", b"0" * 9)
_NUMBERS = ("year", "month", "day", "first", "second", "hour", "minute", "seconds")


class Times(NamedTuple):
    clock: np.ndarray  #: datetime64[ms] as written; NaT where the cell is not a time
    utc_offset_min: np.ndarray  #: minutes ahead of UTC; NaN where the file does not say

    def take(self, rows: np.ndarray | slice) -> "Times":
        return Times(self.clock[rows], self.utc_offset_min[rows])

    @property
    def utc(self) -> np.ndarray:
        """The times in UTC, or as written where no offset is stated."""
        return self.clock - np.nan_to_num(self.utc_offset_min).astype(np.int64) * MINUTE


def looks_like_times(cells: list[str], *, dated: bool = False) -> bool:
    """Whether most of a column's first cells are times, or with `dated`, have a date."""
    shapes = _shapes(np.array(cells, dtype=object))
    found = sum(len(shape.rows) for shape in shapes if shape.has_date or not dated)
    return 2 * found > len(cells)


def parse_times(cells: np.ndarray, report: ImportReport, day_first: bool | None = None) -> Times:
    """`day_first` is the publisher's convention, for a file whose dates do not show their order."""
    codes, cells = pd.factorize(cells)
    fields = {name: np.zeros(len(cells), np.int32) for name in _NUMBERS}
    extra_ms, utc_offset_min = np.zeros(len(cells), np.int64), np.full(len(cells), np.nan)
    either_order, dotted = np.zeros(len(cells), bool), True
    for shape in _shapes(cells):
        for name, values in shape.fields().items():
            fields[name][shape.rows] = values
        extra_ms[shape.rows], utc_offset_min[shape.rows] = shape.extra_ms(), shape.utc_offset_min()
        if shape.text("first"):
            either_order[shape.rows] = True
            dotted = dotted and shape.text("mark") == "."
    if either_order.any():
        month, day = fields["first"], fields["second"]
        if _day_comes_first(month, day, cells, report, True if dotted else day_first):
            month, day = day, month
        np.copyto(fields["month"], month, where=either_order)
        np.copyto(fields["day"], day, where=either_order)
    return Times(_assemble(fields) + extra_ms.astype("timedelta64[ms]"), utc_offset_min).take(codes)


class _Shape(NamedTuple):
    """The cells that have their digits in the same places."""

    match: re.Match[str]
    rows: np.ndarray
    digits: np.ndarray  #: (rows, characters)

    @property
    def has_date(self) -> bool:
        return any(map(self.text, ("year", "epoch", "serial")))

    def text(self, group: str) -> str:
        return self.match.groupdict().get(group) or ""

    def number(self, group: str) -> np.ndarray:
        """What the cells have in a group's place, or 0 if this shape lacks it."""
        start, end = self.match.span(group) if self.text(group) else (0, 0)
        return self.digits[:, start:end] @ 10 ** np.arange(end - start - 1, -1, -1)

    def fields(self) -> dict[str, Any]:
        fields: dict[str, Any] = {name: self.number(name) for name in _NUMBERS}
        if not self.text("year"):
            fields |= {"year": 1970, "month": 1, "day": 1}
        elif len(self.text("year")) == 2:
            fields["year"] += np.where(fields["year"] < 70, 2000, 1900)
        if name := self.text("name"):
            months = (n for n, starts in enumerate(_MONTHS, 1) if re.match(starts, name))
            fields["month"] = next(months, 0)
        if self.text("half"):
            fields["hour"] = fields["hour"] % 12 + 12 * (self.text("half") == "p")
        if self.text("serial"):  # before 1980 it is more likely some other number
            fields["month"] = self.number("serial") > _SERIAL_OF_1970 + 3650
        return fields

    def extra_ms(self) -> np.ndarray:
        """Time that `fields` leaves out: fractions of a second, and all of a count from 1970."""
        seconds = self.number("epoch")
        if self.text("serial"):
            part = self.number("part") / 10 ** len(self.text("part"))
            seconds = np.round(86400 * (self.number("serial") - _SERIAL_OF_1970 + part))
        return 1000 * seconds + self.number("fraction") * 10 ** (3 - len(self.text("fraction")))

    def utc_offset_min(self) -> np.ndarray | float:
        minutes = 60 * self.number("offset_hours") + self.number("offset_min")
        if self.text("sign") != "-":
            return minutes if any(map(self.text, ("sign", "utc", "epoch"))) else np.nan
        # In 04:00-05:00, what follows the dash may be the end of a period.
        length = (minutes - 60 * self.number("hour") - self.number("minute")) % 1440
        is_period = ((length > 0) & (length <= 60)).all()
        return np.nan if is_period and not (self.text("seconds") or self.text("utc")) else -minutes


def _shapes(cells: np.ndarray) -> Iterator[_Shape]:
    """The cells grouped by shape, without those that are no time."""
    texts = [_ascii(cell) for cell in cells]
    blanked = np.array([text.translate(_BLANK_DIGITS) for text in texts], dtype=object)
    codes, shapes = pd.factorize(blanked)
    order, ends = np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))
    for shape, start, end in zip(shapes, [0, *ends], ends, strict=False):
        if b"0" not in shape or len(shape) > 90:
            continue
        matches = (spelling.fullmatch(shape.decode().lower()) for spelling in _FORMATS)
        if match := next(filter(None, matches), None):
            rows = order[start:end]
            characters = np.frombuffer(b"".join([texts[row] for row in rows.tolist()]), np.uint8)
            yield _Shape(match, rows, characters.reshape(len(rows), -1) - np.uint8(ord("0")))


def _ascii(cell: str) -> bytes:
    if not cell.isascii():
        letters = unicodedata.normalize("NFKD", re.sub("[–—−]", "-", cell))
        cell = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return cell.strip().replace("  ", " ").encode("ascii", "replace")


def _day_comes_first(
    first: np.ndarray,
    second: np.ndarray,
    cells: np.ndarray,
    report: ImportReport,
    default: bool | None,
) -> bool:
    days, months = (first > 12) & (first <= 31), (second > 12) & (second <= 31)
    days, months = days & (second <= 12), months & (first <= 12)
    if (chosen := report.source.day_first) is not None:
        against, agreeing = (months, days) if chosen else (days, months)
        if against.any() and not agreeing.any():
            order = "day" if chosen else "month"
            cause = f"{cells[against.argmax()]!r} cannot have its {order} first"
            raise report.error(cause, "day_first")
        return chosen
    if days.any() and months.any():
        cause = (
            f"{cells[days.argmax()]!r} has its day first, but {cells[months.argmax()]!r} its month"
        )
        raise report.error(cause, "day_first")
    if days.any() or months.any():
        default = bool(days.any())
    elif default is None and (first != second).any():
        example = cells[(first != second).argmax()]
        cause = f"ambiguous dates: {example!r} could have its day or its month first"
        raise report.error(cause, "day_first")
    if default is not None:
        report.units["date"] = "day first" if default else "month first"
    return bool(default)


def _assemble(fields: dict[str, np.ndarray]) -> np.ndarray:
    year, month, day, _, _, hour, minute, seconds = (fields[name] for name in _NUMBERS)
    months = (12 * (year - 1970) + month - 1).astype("datetime64[M]")
    dates = months.astype("datetime64[D]") + (day - 1).astype("timedelta64[D]")
    of_day = 3600 * hour + 60 * minute + seconds
    valid = (year >= 1900) & (year < 2200) & (month >= 1) & (month <= 12)
    valid &= (dates.astype("datetime64[M]") == months) & (minute < 60) & (seconds <= 60)
    clock = dates.astype("datetime64[ms]") + of_day.astype("timedelta64[s]")
    return np.where(valid & (of_day <= 86400), clock, np.datetime64("NaT", "ms"))
