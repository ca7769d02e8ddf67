"""`voltarena import`: say what was understood of a user's file."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from voltarena.cli.options import JsonOption, emit
from voltarena.errors import InputError, unknown

if TYPE_CHECKING:
    from voltarena.data.report import ImportSummary

#: The flags that are no option of a scenario's block, and the kind of file that each is for.
KIND_OF_EXTRA = {"stations": "trips", "busiest": "trips", "route": "roads", "roads": "requests"}
PLOT_SUFFIXES = (".png", ".svg", ".pdf", ".jpg")


def _option(metavar: str, help_text: str, *flags: str) -> Any:
    return typer.Option(*flags, metavar=metavar, help=help_text, show_default=False)


def import_(
    kind: Annotated[
        str,
        typer.Argument(
            metavar="KIND", help="chargers, prices, requests, trips, stations, roads or grid."
        ),
    ],
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE",
            help="A table, JSON or XML; for roads also PBF; for roads or a grid also a folder.",
        ),
    ],
    out: Annotated[Path | None, _option("CLEAN.csv", "Write the rows in use to this file.")] = None,
    as_json: JsonOption = False,
    column: Annotated[
        list[str] | None, _option("ROLE=NAME", "The file's column for a role. Repeatable.")
    ] = None,
    area: Annotated[str | None, _option("NAME", "The price zone, or a register's town.")] = None,
    bounds: Annotated[str | None, _option("S,W,N,E", "Keep places within these degrees.")] = None,
    timezone: Annotated[str | None, _option("ZONE", "The local clock, as Europe/Oslo.")] = None,
    day_first: Annotated[
        bool | None, typer.Option("--day-first/--month-first", help="How to read 01/02/2024.")
    ] = None,
    unit: Annotated[
        str | None, _option("UNIT", "Of prices (ct/kWh), powers (W) or durations (min).", "--unit")
    ] = None,
    gaps: Annotated[str | None, _option("refuse|skip|fill", "For missing prices.")] = None,
    assumed_power_kw: Annotated[float | None, _option("KW", "For plugs that state none.")] = None,
    decimal: Annotated[str | None, _option("MARK", "The decimal mark: '.' or ','.")] = None,
    encoding: Annotated[str | None, _option("NAME", "Such as cp1250.")] = None,
    sheet: Annotated[str | None, _option("NAME", "The sheet of a workbook.")] = None,
    stations: Annotated[Path | None, _option("FILE", "A station list to go with trips.")] = None,
    busiest: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Keep the trips among N stations.")
    ] = None,
    plot: Annotated[
        Path | None, _option("FILE", "Draw the map, prices or feeder, as PNG, SVG or PDF.")
    ] = None,
    currency: Annotated[str | None, _option("CODE", "Of prices that do not state theirs.")] = None,
    crs: Annotated[
        str | None, _option("CRS", "Of projected coordinates (EPSG:25832), or km or m.", "--crs")
    ] = None,
    zones: Annotated[Path | None, _option("FILE", "The zones that rides name by id.")] = None,
    time_unit: Annotated[str | None, _option("s|min|h", "Of times counted from midnight.")] = None,
    interval_end: Annotated[
        bool | None,
        typer.Option("--interval-end/--interval-start", help="What the time of a price marks."),
    ] = None,
    keep_private: Annotated[
        bool, typer.Option("--keep-private", help="Keep chargers that are not public.")
    ] = False,
    split_power: Annotated[
        bool, typer.Option("--split-power", help="Divide a device's power among its plugs.")
    ] = False,
    route: Annotated[str | None, _option("FROM,TO", "The fastest path between two nodes.")] = None,
    assumed_speed_kmh: Annotated[float | None, _option("KMH", "For roads that state none.")] = None,
    two_way: Annotated[
        bool, typer.Option("--two-way", help="Every edge also stands for the way back.")
    ] = False,
    roads: Annotated[Path | None, _option("PATH", "The roads whose nodes requests name.")] = None,
    nominal_kv: Annotated[float | None, _option("KV", "For buses that state none.")] = None,
) -> None:
    """Read a file of your own, and say what was understood."""
    from voltarena.data.readers import import_file, read_stations
    from voltarena.data.source import OPTIONS, Source
    from voltarena.data.validation import validate

    kind = kind.lower()
    if kind not in OPTIONS:
        raise unknown("kind of file", kind, OPTIONS)
    options = {
        "file": str(file),
        "columns": dict(map(_role_and_name, column or [])),
        "area": area,
        "bounds": bounds.split(",") if bounds else None,
        "timezone": timezone,
        "day_first": day_first,
        "unit": unit,
        "gaps": gaps,
        "assumed_power_kw": assumed_power_kw,
        "decimal": decimal,
        "encoding": encoding,
        "sheet": sheet,
        "currency": currency,
        "crs": crs,
        "zones": zones and str(zones),
        "time_unit": time_unit,
        "interval_end": interval_end,
        "keep_private": keep_private or None,
        "split_power": split_power or None,
        "assumed_speed_kmh": assumed_speed_kmh,
        "two_way": two_way or None,
        "nominal_kv": nominal_kv,
    }
    options = {name: value for name, value in options.items() if value is not None}
    stray = [name for name in options if name not in OPTIONS[kind]]
    extras = {"stations": stations, "busiest": busiest, "route": route, "roads": roads}
    stray += [name for name, value in extras.items() if value and kind != KIND_OF_EXTRA[name]]
    if stray:
        raise InputError(f"--{stray[0].replace('_', '-')} does not apply to {kind}")
    if out and kind in ("roads", "grid"):
        raise InputError(f"--out does not apply to {kind}")
    for flag, written in {"--out": out, "--plot": plot}.items():
        for read in filter(None, (file, stations, zones)):
            if written and written.exists() and read.exists() and written.samefile(read):
                raise InputError(f"{flag} {written}: that would overwrite the file being read")
    if plot and plot.suffix.lower() not in PLOT_SUFFIXES:
        raise InputError(f"--plot {plot}: the name must end in {', '.join(PLOT_SUFFIXES)}")

    if kind == "grid" and not file.exists():
        from voltarena.networks.grid import FEEDERS

        if str(file) in (folder.name for folder in FEEDERS.iterdir()):
            options["file"] = str(FEEDERS / file)
    source = validate(Source, options, file)
    arguments: tuple[Any, ...] = ()
    if kind == "trips":
        arguments = stations and read_stations(Source(file=str(stations), crs=crs)), busiest
    elif roads:
        record, report, _ = import_file("roads", Source(file=str(roads), crs=crs))
        arguments = (replace(record, planar=report.planar),)
    imported = import_file(kind, source, *arguments)
    if route:
        from voltarena.data.kinds.roads import route as route_on

        imported.report.statistics["route"] = route_on(imported.record, route)
    if kind == "grid":
        from voltarena.networks.power_flow import flow_statistics

        imported.report.statistics |= flow_statistics(imported.record)
    summary = imported.report.summary()
    if out:
        from voltarena.data.clean import write_clean

        write_clean(out, imported.clean)
        summary["out"] = str(out)
    if plot:
        from voltarena.reports.imported import save_import_plot

        save_import_plot(imported, plot)
        summary["plot"] = str(plot)
    emit(summary, as_json, lambda: _describe(summary, imported.report.reasons()))


def _role_and_name(choice: str) -> tuple[str, str]:
    role, equals, name = choice.partition("=")
    if not equals:
        raise InputError(f"--column {choice}: write it as ROLE=NAME, such as latitude=Y")
    return role.strip(), name.strip()


def _shown(value: Any) -> Any:
    return f"{round(value, 3):,}".removesuffix(".0") if isinstance(value, int | float) else value


def _describe(summary: "ImportSummary", reasons: list[str]) -> Any:
    from rich.table import Table
    from rich.text import Text

    table = Table.grid(padding=(0, 2))
    table.add_column(style="bold", no_wrap=True)
    table.add_column(overflow="fold")
    entries: dict[str, Any] = {**summary, "dropped_by_reason": reasons}
    entries |= {name: f"{entries[name]:.5f}" for name in entries if name.endswith("_pu")}
    if centre := summary.get("centre"):
        entries["centre"] = f"{centre[0]:.4f}, {centre[1]:.4f}"
        entries["nearest_town"] += f", {entries.pop('nearest_town_km'):,.0f} km from the centre"
    for name, value in entries.items():
        if isinstance(value, dict):
            value = [f"{role}: {_shown(column)}" for role, column in value.items()]
        if isinstance(value, list):
            value = "\n".join(value)
        value = _shown(value)
        if value and value != "nan":
            label = {"dropped_by_reason": "", "rows": "rows read", "timezone": "time zone"}.get(
                name, name
            )
            table.add_row(label.replace("_", " "), Text(value, "yellow" * (name == "warnings")))
    return table
