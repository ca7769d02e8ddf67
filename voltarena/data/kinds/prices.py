"""Electricity prices: one column of them, for one zone, in a known unit, on the local clock."""

import re

import numpy as np
import pandas as pd

from voltarena.data.formats.raw_table import is_value
from voltarena.data.kinds import auctions
from voltarena.data.kinds.price_days import whole_days
from voltarena.data.kinds.price_money import unit_of
from voltarena.data.kinds.price_times import read_price_times, time_columns
from voltarena.data.markets import matching_zones, timezone_of, zone_code, zone_in
from voltarena.data.price_units import unit_in
from voltarena.data.publishers import publisher_of
from voltarena.data.records import Prices
from voltarena.data.report import Imported, ImportReport, quoted_names
from voltarena.data.source import Source
from voltarena.data.table import Table, map_distinct
from voltarena.data.time_columns import TimeColumns
from voltarena.data.times import Times
from voltarena.data.timezones import is_repeated, is_skipped
from voltarena.data.vocabulary import ROLES, alphanumeric, header_key, match_rank

#: A number beyond this, in any unit, stands for a missing price.
MAX_PRICE = 1e9

#: The parts of a locational price, which a file may give beside their sum.
_COMPONENT = re.compile(".*(congestion|loss|systemenergy|energycomponent).*")


def read(source: Source) -> Imported:
    table = Table("prices", source)
    report = table.report
    publisher = publisher_of(table.header, table.titles)
    table.known_columns = publisher.columns
    numeric = [name for name in table.header if _is_numeric(table.sample(name))]
    for role in ("area", "currency", "unit", "interval", "timezone", *auctions.ROLES):
        table.find(role, numeric if role == "market" else ())
    when = time_columns(table)
    column, area = _price_column(table, "area" in report.columns)
    in_utc = [
        name for name in table.header if re.fullmatch("(hour|(date)?time)utc", alphanumeric(name))
    ]
    table.load(in_utc)
    if "area" in report.columns:
        area = _keep_one_area(table, report.columns["area"]) or area
    auctions.keep_main_market(table)
    if in_utc and "time" not in table.chosen and (source.timezone or timezone_of(area)):
        report.columns["time"] = in_utc[0]
        when = TimeColumns(in_utc[0], None)

    times, clock, written_zones, zones = read_price_times(table, when, area, publisher)
    price = table.numbers(column)
    _drop_unpriced(~(np.abs(price) <= MAX_PRICE), clock, zones, report)
    auctions.keep_main_auction(table, times)
    _drop_repeats(table, times, price, written_zones)
    unit = unit_of(table, column, price[report.kept], zone_code(area or ""), publisher)

    rows = np.flatnonzero(report.kept)
    rows = rows[np.lexsort((times.utc[rows], clock[rows]))]
    per_mwh = price[rows] * unit.to_per_mwh
    days = whole_days(clock[rows], per_mwh, zones, report)
    area = zone_code(area or "") or area
    per_kwh = days.per_mwh / 1000
    record = Prices(str(source.file), days.dates, per_kwh, unit.currency, area, unit.currencies[1:])
    report.units["price"] = str(unit)
    report.statistics |= {
        "mean_per_mwh": float(np.average(per_mwh, weights=days.row_min)),
        "lowest_per_mwh": float(per_mwh.min()),
        "highest_per_mwh": float(per_mwh.max()),
        "negative": int(np.sum(per_mwh < 0)),
        "currency": unit.currency,
        "area": area,
        "step_min": record.step_min,
    }
    name = "_".join(filter(None, ["price", unit.currency, "per_mwh"])).lower()
    clean = {"time": days.row_clock, name: days.row_per_mwh}
    if area:
        clean["area"] = np.full(len(days.row_clock), area, dtype=object)
    return Imported(record, report, clean)


def _price_column(table: Table, has_area_column: bool) -> tuple[str, str | None]:
    """The column to read, and its zone if the header names one."""
    report, wanted = table.report, table.source.area
    columns = _price_columns(table)
    zones = {name: zone_in(name) for name in columns}
    if len(set(zones.values())) > 1 and any(map(zone_code, zones.values())):
        area: str | None = _pick_area(list(dict.fromkeys(zones.values())), report)
        columns = [name for name in columns if zones[name] == area]
    else:
        # The old ENTSO-E export names its zone in the header of an empty column.
        named = [zones[columns[0]], *(name for name in table.header if name.upper()[:4] == "BZN|")]
        area = next(filter(zone_code, named), None)
        if wanted and area and not has_area_column:
            _pick_area([area], report)
        elif wanted and (called := matching_zones(wanted, list(zones.values()))):
            columns = [name for name in columns if zones[name] in called]
    whole = {unit_in(name).currency for name in columns if not unit_in(name).cents}
    columns = [
        name for name in columns if not (unit_in(name).cents and unit_in(name).currency in whole)
    ]
    currencies = {
        code: name for name in columns[::-1] for code in unit_in(name).currencies or [None]
    }
    if len(columns) > 1 and len({unit_in(name).currency for name in columns}) == len(columns):
        asked = table.source.currency or unit_in(table.source.unit or "").currency
        column = currencies.get(asked or "EUR", columns[0])
        hint = "" if asked else "; --currency picks another"
        report.notes.append(f"of {quoted_names(columns)}, read {column!r}{hint}")
    elif len(columns) > 1:
        cause = f"several price columns: {quoted_names(columns)}"
        raise report.error(cause, "columns", "price=NAME")
    else:
        [column] = columns
    report.columns["price"] = column
    return column, area or wanted


def _price_columns(table: Table) -> list[str]:
    if table.chosen.get("price"):
        return [table.chosen["price"]]
    for key in table.known_columns.get("price", ()):
        if known := [name for name in table.header if header_key(name) == key]:
            return known[:1]
    patterns = ROLES["prices"]["price"]
    taken = table.report.columns.values()
    free = [
        name for name in table.header if name not in taken and "intraday" not in header_key(name)
    ]
    numeric = [name for name in free if _is_numeric(table.sample(name))]
    for columns in (
        [name for name in free if match_rank(name, patterns) == 0 or all(unit_in(name)[:2])],
        [name for name in numeric if zone_code(zone_in(name))],
        [name for name in numeric if match_rank(name, patterns) == 1],
        [
            name
            for name in numeric
            if not re.fullmatch("id|index|unnamed0|column1", header_key(name))
        ],
    ):
        if columns:
            columns = [
                name for name in columns if not _COMPONENT.fullmatch(header_key(name))
            ] or columns
            return [name for name in columns if table.sample(name)] or columns
    raise table.missing("price")


def _is_numeric(cells: list[str]) -> bool:
    return any(is_value(cell) and not re.search(r"\d[:/-]\d", cell) for cell in cells)


def _pick_area(zones: list[str], report: ImportReport) -> str:
    wanted = report.source.area
    found = matching_zones(wanted, zones) if wanted else zones
    if len(found) == 1:
        return found[0]
    names = quoted_names(
        (zone_code(zone) or zone if zone[:3] == "10Y" else zone for zone in zones), 50
    )
    cause = (
        f"the price zone {wanted!r} is not one of {names}"
        if wanted
        else f"several price zones: {names}"
    )
    raise report.error(cause, "area", "ZONE")


def _keep_one_area(table: Table, column: str) -> str | None:
    areas = map_distinct(table.texts(column), str.upper, object)
    spelled = dict(zip(areas[::-1], table.texts(column)[::-1], strict=True))
    if not (zones := sorted(spelled[area] for area in set(areas[table.report.kept]) if area)):
        return None
    area = _pick_area(zones, table.report)
    if len(zones) > 1:
        table.report.drop(areas != area.upper(), "in another price zone", intended=True)
    return area


def _drop_unpriced(
    unpriced: np.ndarray, clock: np.ndarray, zones: list[str], report: ImportReport
) -> None:
    skipped = np.isnat(clock)
    rows = unpriced & report.kept & ~skipped
    skipped[rows] = is_skipped(clock[rows], zones)
    report.drop(skipped, "in the hour that the clock skips", intended=True)
    report.drop(unpriced, "without a price")


def _drop_repeats(table: Table, times: Times, price: np.ndarray, zones: list[str]) -> None:
    """A time may come twice only in the hour that the clock repeats, or with the same price."""
    report = table.report
    rows = pd.DataFrame({"time": times.utc, "price": price})[report.kept]
    rows = rows[rows["time"].duplicated(keep=False)]
    unstated = np.isnan(times.utc_offset_min[rows.index])
    allowed = 1 + (is_repeated(rows["time"].to_numpy(), zones) & unstated)
    extra = rows.groupby("time").cumcount() >= allowed
    if (clash := extra & ~rows.duplicated()).any():
        row = rows.index[clash][0]
        when = pd.Timestamp(times.clock[row])
        undated = when.year == 1970
        label = f"{when:%H:%M}, and no date" if undated else f"{when:%Y-%m-%d %H:%M}"
        cause = f"row {report.row_number(row)}: a second, different price for {label}"
        if undated:
            raise report.error(cause, "columns", "date=NAME")
        if series := _series_columns(table):
            cause += f"; the column {series[0]!r} seems to tell several series apart"
            raise report.error(cause, "columns", f"area={series[0]}")
        raise report.error(cause)
    repeats = np.zeros(len(price), bool)
    repeats[rows.index[extra]] = True
    report.drop(repeats, "repeating an earlier row")


def _series_columns(table: Table) -> list[str]:
    """The unused columns of text that have a few values, each of them often."""
    unused = (name for name in table.header if name not in table.report.columns.values())
    samples = {name: table.sample(name) for name in unused}
    return [
        name
        for name, cells in samples.items()
        if 1 < len(set(cells)) <= len(cells) / 2 and not any(map(is_value, cells))
    ]
