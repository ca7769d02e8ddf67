"""Electricity prices: one column of them, for one zone, in a known unit, on the local clock."""

import re

import numpy as np
import pandas as pd

from voltarena.data.formats.raw_table import is_value
from voltarena.data.kinds.price_days import whole_days
from voltarena.data.markets import Unit, matching_zones, timezone_of, unit_in, zone_code, zone_in
from voltarena.data.records import Prices
from voltarena.data.report import Imported, ImportReport, quoted_names
from voltarena.data.source import Source
from voltarena.data.table import Table, map_distinct
from voltarena.data.time_columns import TimeColumns, read_times
from voltarena.data.times import MINUTE, NO_DATE, Times, looks_like_times
from voltarena.data.timezones import chosen_zone, is_repeated, is_skipped, local_clock, to_utc
from voltarena.data.vocabulary import ROLES, alphanumeric, header_key, match_rank

#: Without a unit, prices whose median is below this are per kWh, and others per MWh.
MAX_PER_KWH = 3
#: A number beyond this, in any unit, stands for a missing price.
MAX_PRICE = 1e9

#: Not a bare number, which could be a price as well as a spreadsheet's date.
_TIME_LIKE = re.compile(r"\d:\d|^\d{8}|\w[-./ ]\w+[-./, ]+\d")
_HEADER_TIMEZONES = {"CET": "Europe/Brussels", "EET": "Europe/Helsinki", "WET": "Europe/Lisbon"}
#: A file of unknown origin may have the daylight-saving changes of any of these.
_FALLBACK_TIMEZONES = [*_HEADER_TIMEZONES.values(), "America/New_York", "Australia/Sydney"]


def read(source: Source) -> Imported:
    table = Table("prices", source)
    report = table.report
    labels = {role: table.find(role) for role in ("area", "currency", "unit", "sequence")}
    when = _time_columns(table)
    column, area = _price_column(table, labels["area"] is not None)
    in_utc = [
        name for name in table.header if re.fullmatch("(hour|(date)?time)utc", alphanumeric(name))
    ]
    table.load(in_utc)
    if labels["area"]:
        area = _keep_one_area(table, labels["area"]) or area
    if in_utc and "time" not in table.chosen and (source.timezone or timezone_of(area)):
        report.columns["time"] = in_utc[0]
        when = TimeColumns(in_utc[0], None)

    known = chosen_zone(report) or timezone_of(area)
    [times] = read_times(table, when, zones=[known] if known else _FALLBACK_TIMEZONES)
    report.drop(np.isnat(times.clock), "without a valid time")
    times = times._replace(clock=(times.clock + MINUTE // 2).astype("M8[m]").astype("M8[ms]"))
    clock, zones = _local_clock(times, when.header, area, report)
    price = table.numbers(column)
    _drop_unpriced(~(np.abs(price) <= MAX_PRICE), clock, zones, report)
    if labels["sequence"]:
        _keep_main_auction(table, labels["sequence"], clock)
    _drop_repeats(times, price, zones, report)
    unit = _unit(table, column, price[report.kept])

    rows = np.flatnonzero(report.kept)
    rows = rows[np.lexsort((times.utc[rows], clock[rows]))]
    per_mwh = price[rows] * unit.to_per_mwh
    days = whole_days(clock[rows], per_mwh, zones, report)
    area = zone_code(area or "") or area
    record = Prices(str(source.file), days.dates, days.per_mwh / 1000, unit.currency, area)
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


def _time_columns(table: Table) -> TimeColumns:
    """By their names, or else by their content: small price tables have any header, or none."""
    time, date = table.find("time"), table.find("date")
    if date or (time and looks_like_times(table.sample(time), dated=True)):
        return TimeColumns(time, date)
    found = [name for name in table.header if _TIME_LIKE.search("".join(table.sample(name)[:1]))]
    dated = [name for name in found if looks_like_times(table.sample(name), dated=True)]
    clocks = [name for name in found if name not in dated and looks_like_times(table.sample(name))]
    time, date = time or next(iter(clocks), None), next(iter(dated), None)
    if not time:
        time, date = date, None
    if not time:
        raise table.missing("time")
    table.report.columns |= {"time": time} | ({"date": date} if date else {})
    return TimeColumns(time, date)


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
    currencies = {unit_in(name).currency: name for name in columns}
    if len(columns) > 1 and len(currencies) == len(columns):
        asked = unit_in(table.source.unit or "").currency
        column = currencies.get(asked or "EUR", columns[0])
        report.notes.append(
            f"of {quoted_names(columns)}, read {column!r}; --unit picks the currency"
        )
    elif len(columns) > 1:
        cause = f"several price columns or zones (--area): {quoted_names(columns)}"
        raise report.error(cause, "columns", "price=NAME")
    else:
        [column] = columns
    report.columns["price"] = column
    return column, area or wanted


def _price_columns(table: Table) -> list[str]:
    if table.chosen.get("price"):
        return [table.chosen["price"]]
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


def _local_clock(
    times: Times, header: str, area: str | None, report: ImportReport
) -> tuple[np.ndarray, list[str]]:
    """The times on the local clock, and the zones whose clock changes they may show."""
    chosen = chosen_zone(report)
    zone = chosen or timezone_of(area)
    utc_offset_min = times.utc_offset_min[report.kept]
    if not np.isnan(utc_offset_min).all():
        if zone:
            report.timezone = zone
            return local_clock(times, zone), [zone]
        if np.nan_to_num(utc_offset_min).any() and utc_offset_min.min() != utc_offset_min.max():
            report.timezone = "local, by the offsets written"
            return times.clock, _FALLBACK_TIMEZONES
        report.timezone = "local, by the offset written" if utc_offset_min.any() else "UTC"
        if not utc_offset_min.any():
            report.guess("times stay in UTC, as no zone is named", "timezone", "Europe/Berlin")
        return times.clock, ["UTC"]
    written = next(
        (name for name in _HEADER_TIMEZONES if re.search(rf"(?i)\b{name}\b", header)), None
    )
    if written and chosen:
        clock = np.where(np.isnat(times.clock), NO_DATE, times.clock)
        again = pd.Series(clock).where(report.kept).duplicated().to_numpy()
        summer, winter = (
            to_utc(clock, _HEADER_TIMEZONES[written], summer=s) for s in (True, False)
        )
        report.timezone = chosen
        utc = Times(np.where(again, winter, summer), np.zeros(len(clock)))
        return local_clock(utc, chosen), [chosen]
    report.timezone = f"{written} with summer time" if written else zone or "local, as written"
    zone = _HEADER_TIMEZONES[written] if written else zone
    return times.clock, [zone] if zone else _FALLBACK_TIMEZONES


def _drop_unpriced(
    unpriced: np.ndarray, clock: np.ndarray, zones: list[str], report: ImportReport
) -> None:
    skipped = np.isnat(clock)
    rows = unpriced & report.kept & ~skipped
    skipped[rows] = is_skipped(clock[rows], zones)
    report.drop(skipped, "in the hour that the clock skips", intended=True)
    report.drop(unpriced, "without a price")


def _keep_main_auction(table: Table, column: str, clock: np.ndarray) -> None:
    """Where ENTSO-E lists several auctions for a day, the first is the coupled European one."""
    number = map_distinct(
        table.cells(column), lambda text: int("0" + re.sub(r"\D", "", text)[:9]), float
    )
    number[~table.report.kept] = np.inf
    first = pd.Series(number).groupby(clock.astype("M8[D]")).transform("min").to_numpy()
    table.report.drop(number > first, "of a second auction for the same day", intended=True)


def _drop_repeats(times: Times, price: np.ndarray, zones: list[str], report: ImportReport) -> None:
    """A time may come twice only in the hour that the clock repeats, or with the same price."""
    rows = pd.DataFrame({"time": times.utc, "price": price})[report.kept]
    rows = rows[rows["time"].duplicated(keep=False)]
    unstated = np.isnan(times.utc_offset_min[rows.index])
    allowed = 1 + (is_repeated(rows["time"].to_numpy(), zones) & unstated)
    extra = rows.groupby("time").cumcount() >= allowed
    if (clash := extra & ~rows.duplicated()).any():
        row = rows.index[clash][0]
        when = pd.Timestamp(times.clock[row])
        cause = f"row {report.row_number(row)}: a second, different price for {when:%Y-%m-%d %H:%M}"
        raise report.error(f"{cause}, as if zones were mixed", "columns", "area=NAME")
    repeats = np.zeros(len(price), bool)
    repeats[rows.index[extra]] = True
    report.drop(repeats, "repeating an earlier row")


def _unit(table: Table, column: str, prices: np.ndarray) -> Unit:
    report, option = table.report, table.source.unit or ""
    if option and not any(unit_in(option)[:2]):
        raise report.error(f"unit: {option!r} is not one such as EUR/MWh, ct/kWh or kWh")
    texts = [option, column]
    for role in ("unit", "currency"):
        if name := report.columns.get(role):
            values = {text for text in set(table.texts(name)[report.kept]) if any(unit_in(text))}
            if len(set(map(unit_in, values))) > 1:
                raise report.error(
                    f"{name}: prices in several units: {quoted_names(sorted(values))}"
                )
            texts += values
    stated = [unit_in(text) for text in [*texts, *table.sample(column)[:1], table.titles]]
    currency = next((unit.currency for unit in stated if unit.currency), None)
    if stated[1].currency not in (None, currency):
        raise report.error(f"unit: {column!r} is not in {currency}, and no rate is known")
    if per_energy := next((unit for unit in stated if unit.energy), None):
        return per_energy._replace(currency=currency)
    if stated[1].cents:
        return Unit(currency, "kWh", True)
    # Energinet and Nord Pool state only the currency.
    if {"hourdk", "timedk", "deliverystart"} & set(map(header_key, table.header)):
        return Unit(currency, "MWh", False)
    median = np.median(np.abs(prices))
    energy = "kWh" if median < MAX_PER_KWH else "MWh"
    what = f"no unit is stated; prices around {median:.3g} were taken to be per {energy}"
    report.guess(what, "unit", "EUR/MWh, EUR/kWh or ct/kWh")
    return Unit(currency, energy, False)
