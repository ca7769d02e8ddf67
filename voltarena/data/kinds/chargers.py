"""Charger registers: a row is a site, a device or a plug, and becomes plugs with a power."""

import re

import numpy as np
import pandas as pd

from voltarena.data.kinds.plugs import PlugColumns
from voltarena.data.positions import distinct_positions, require_position
from voltarena.data.records import Chargers
from voltarena.data.report import Imported, quoted_names
from voltarena.data.source import Source
from voltarena.data.table import Table, map_distinct
from voltarena.data.vocabulary import alphanumeric, folded
from voltarena.errors import unknown

_ELECTRIC = re.compile("|ev|.*ele[ck].*|strom")
#: The numbers are Open Charge Map's, and P is the Alternative Fuels Data Center's.
_NOT_BUILT = re.compile(
    "p|150|200|210|.*(planned|planung|geplant|proposed|construction|removed|decommission).*"
)


def read(source: Source) -> Imported:
    table = Table("chargers", source)
    report = table.report
    position = require_position(table)
    name, fuel, status, plug_id = map(table.find, ("name", "fuel", "status", "plug_id"))
    town = table.find("area") if source.area else None
    if source.area and not town:
        raise table.missing("area")
    plug_columns = PlugColumns(table, one_per_row=bool(plug_id and table.sample(plug_id)))
    table.load(plug_columns.names)

    report.drop(~_fits(table, fuel, _ELECTRIC), "not electric", intended=True)
    report.drop(_fits(table, status, _NOT_BUILT), "planned or removed", intended=True)
    if town:
        _keep_town(table, town, str(source.area))
    lat_lon = position.read_valid()
    if plug_id:
        _drop_repeated_plugs(table, plug_id)
    row, power_kw = plug_columns.read()

    site_of_row = np.zeros(len(lat_lon), np.int64)
    site_of_row[report.kept], first = distinct_positions(lat_lon[report.kept])
    first = np.flatnonzero(report.kept)[first]
    order = np.argsort(site_of_row[row], kind="stable")
    site, power_kw = site_of_row[row][order], power_kw[order]
    names = [text or f"site {n + 1}" for n, text in enumerate(table.texts(name)[first])]
    record = Chargers(str(source.file), site, power_kw, lat_lon[first], tuple(names))
    report.statistics |= {
        "plugs": len(site),
        "sites": len(names),
        "total_power_kw": float(power_kw.sum()),
        "lowest_power_kw": float(power_kw.min()),
        "highest_power_kw": float(power_kw.max()),
    }
    starts = np.flatnonzero((np.diff(site, prepend=-1) != 0) | (np.diff(power_kw, prepend=0) != 0))
    clean = {
        "name": np.array(names, dtype=object)[site[starts]],
        "latitude": record.site_lat_lon[site[starts], 0],
        "longitude": record.site_lat_lon[site[starts], 1],
        "plugs": np.diff(starts, append=len(site)),
        "power_kw": power_kw[starts],
    }
    return Imported(record, report, clean)


def _fits(table: Table, column: str | None, pattern: re.Pattern[str]) -> np.ndarray:
    return map_distinct(
        table.texts(column), lambda text: bool(pattern.fullmatch(folded(text))), bool
    )


def _keep_town(table: Table, column: str, wanted: str) -> None:
    towns = table.texts(column)
    inside = map_distinct(towns, alphanumeric, object) == alphanumeric(wanted)
    if not inside.any():
        known = set(towns) - {""}
        cause = unknown("town", wanted, known) if known else f"{quoted_names([column])} is empty"
        raise table.report.error(f"area: {cause}")
    table.report.drop(~inside, "in another town", intended=True)


def _drop_repeated_plugs(table: Table, column: str) -> None:
    """France's register lists a plug again each time that it is published."""
    ids = table.texts(column)
    real = table.report.kept & map_distinct(ids, lambda text: bool(re.search(r"\d", text)), bool)
    repeats = np.zeros(len(ids), bool)
    repeats[real] = pd.Series(ids[real]).duplicated()
    table.report.drop(repeats, "repeating a plug")
