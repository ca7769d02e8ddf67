"""ENTSO-E's XML price document (IEC 62325, `Publication_MarketDocument`)."""

import re
from collections.abc import Iterator
from datetime import datetime, timedelta
from xml.etree import ElementTree

from voltarena.data.files import MEGABYTE, check_size
from voltarena.data.formats.raw_table import RawTable, check_shape, table_of
from voltarena.data.report import ImportReport

MAX_XML_BYTES = 100 * MEGABYTE
HEADER = ["start", "price", "area", "currency", "unit", "sequence", "market", "resolution"]


def read_entsoe(content: bytes, report: ImportReport) -> RawTable:
    check_size(report.source.file, len(content), MAX_XML_BYTES)
    if re.search(rb"(?i)<!doctype|<html", content):  # a DOCTYPE could define expanding entities
        raise report.error("is a web page, or XML with a DOCTYPE, and not a table")
    rows: list[list[str]] = []
    try:
        root = ElementTree.fromstring(content.decode().strip())
        for series in root.iterfind("{*}TimeSeries"):
            for period in series.iterfind("{*}Period"):
                rows += _rows(series, period, report, len(rows))
    except ElementTree.ParseError as error:
        raise report.error(f"is not valid XML: {error}") from None
    if not rows:
        reason = _text(root, "Reason/{*}text") or "the only XML that is read is ENTSO-E's prices"
        raise report.error(f"holds no prices: {reason}")
    return table_of(HEADER, rows)


def _rows(
    series: ElementTree.Element, period: ElementTree.Element, report: ImportReport, before: int
) -> Iterator[list[str]]:
    try:
        start, end = (
            datetime.fromisoformat(_text(period, f"timeInterval/{{*}}{edge}"))
            for edge in ("start", "end")
        )
        resolution = _text(period, "resolution")
        step = timedelta(minutes=60 if resolution == "PT1H" else int(resolution.strip("PTM")))
        count = (end - start) // step
        prices = {
            int(_text(point, "position")): _text(point, "price.amount")
            for point in period.iterfind("{*}Point")
        }
    except (ValueError, TypeError, ArithmeticError) as error:
        raise report.error(f"a Period has no valid times or positions: {error}") from None
    check_shape(report, before + count, 0)
    labels = [
        _text(series, name)
        for name in (
            "in_Domain.mRID",
            "currency_Unit.name",
            "price_Measure_Unit.name",
            "classificationSequence_AttributeInstanceComponent.position",
            "contract_MarketAgreement.type",
        )
    ]
    repeats = _text(series, "curveType") == "A03"  # leaves out a price equal to the one before
    price = ""
    for n in range(count):
        price = prices.get(n + 1, price if repeats else "")
        yield [(start + n * step).isoformat(), price, *labels, resolution]


def _text(element: ElementTree.Element, name: str) -> str:
    return element.findtext(f"{{*}}{name}", "").strip()
