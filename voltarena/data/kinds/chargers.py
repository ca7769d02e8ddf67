"""Charger registers: a row is a site, a device or a plug, and becomes plugs with a power."""

import numpy as np

from voltarena.data.kinds.charger_rows import ChargerRows
from voltarena.data.kinds.plugs import PlugColumns
from voltarena.data.places import describe_place, drop_far_off, position_columns
from voltarena.data.positions import distinct_positions, require_position
from voltarena.data.records import Chargers
from voltarena.data.report import Imported, quoted_names
from voltarena.data.source import Source
from voltarena.data.table import Table, map_distinct
from voltarena.data.vocabulary import alphanumeric
from voltarena.errors import unknown


def read(source: Source) -> Imported:
    table = Table("chargers", source)
    report = table.report
    position = require_position(table)
    name, rows = table.find("name"), ChargerRows(table)
    town = table.find("area") if source.area else None
    if source.area and not town:
        raise table.missing("area")
    plug_columns = PlugColumns(table, one_per_row=rows.are_single_plugs)
    table.load([*plug_columns.names, *rows.names])

    rows.keep_car_chargers()
    if town:
        _keep_town(table, town, str(source.area))
    rows.keep_public()
    lat_lon = position.read_valid()
    drop_far_off(report, lat_lon)
    rows.drop_repeated_plugs(lat_lon)
    row, power_kw = plug_columns.read()

    site_of_row = np.zeros(len(lat_lon), np.int64)
    site_of_row[report.kept], first = distinct_positions(lat_lon[report.kept])
    first = np.flatnonzero(report.kept)[first]
    order = np.argsort(site_of_row[row], kind="stable")
    site, power_kw = site_of_row[row][order], power_kw[order]
    names = [text or f"site {n + 1}" for n, text in enumerate(table.texts(name)[first])]
    record = Chargers(str(source.file), site, power_kw, lat_lon[first], tuple(names))
    describe_place(report, record.site_lat_lon)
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
        **position_columns(report, record.site_lat_lon[site[starts]]),
        "plugs": np.diff(starts, append=len(site)),
        "power_kw": power_kw[starts],
    }
    return Imported(record, report, clean)


def _keep_town(table: Table, column: str, wanted: str) -> None:
    towns = table.texts(column)
    inside = map_distinct(towns, alphanumeric, object) == alphanumeric(wanted)
    if not inside.any():
        known = set(towns) - {""}
        cause = unknown("town", wanted, known) if known else f"{quoted_names([column])} is empty"
        raise table.report.error(f"area: {cause}")
    table.report.drop(~inside, "in another town", intended=True)
