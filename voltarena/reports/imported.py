"""The picture of an imported file: its map, its price curve or its feeder."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from voltarena.data.crs import to_plane_km
from voltarena.data.geography import Projection, thinned
from voltarena.data.records import (
    Chargers,
    Feeder,
    Journeys,
    Prices,
    Requests,
    Roads,
    Stations,
    Trips,
)
from voltarena.data.report import Imported, ImportReport
from voltarena.data.towns import nearest_town, towns_around, whereabouts
from voltarena.envs.scene import draw_streets
from voltarena.networks.diagram import draw_feeder, voltage_scale
from voltarena.networks.power_flow import stated_flow
from voltarena.reports.style import INK, house_style, plain, save_png

BLUE, ORANGE = "#2563c9", "#e08a1e"
MAX_POINTS = 20_000
MAX_TOWNS = 8
MAX_NAMED_BUSES = 80


@house_style()
def save_import_plot(imported: Imported, path: Path) -> None:
    record, report, _ = imported
    has_hours = isinstance(record, Prices | Journeys)
    is_wide = has_hours or isinstance(record, Feeder)
    figure = Figure(figsize=(11, 5.2) if is_wide else (7.5, 6.5), layout="constrained")
    main, *by_hour = np.atleast_1d(figure.subplots(1, 1 + has_hours))
    figure.suptitle(plain(Path(record.file).name, 70), x=0.01, ha="left")
    if isinstance(record, Prices):
        _price_curves(main, by_hour[0], record)
    elif isinstance(record, Feeder):
        _feeder(figure, main, record)
    else:
        _map(main, _layers(record), report)
    if isinstance(record, Roads):
        xy = to_plane_km(record.lat_lon) if report.planar else record.lat_lon[:, ::-1]
        draw_streets(main, np.stack([xy[record.tail], xy[record.head]], axis=1), "#7d8896")
    if isinstance(record, Journeys):
        hourly = np.bincount((record.minute // 60).astype(int), minlength=24) / len(record.days)
        by_hour[0].bar(np.arange(24) + 0.5, hourly, color=BLUE)
        by_hour[0].set(title="Departures by hour", ylabel="on a mean day")
    for axes in by_hour:
        axes.set(xlim=(0, 24), xticks=range(0, 25, 3), xlabel=f"hour ({report.timezone})")
        axes.grid()
    save_png(figure, path, path.suffix[1:].lower())


def _price_curves(series: Axes, by_hour: Axes, prices: Prices) -> None:
    per_mwh, slots = 1000 * prices.per_kwh, prices.per_kwh.shape[1]
    edges = np.arange(slots + 1) * prices.step_min
    # A day's last edge has no price, which breaks the line where the next day is missing.
    when = prices.days[:, None] + edges.astype("m8[m]")
    closed = np.column_stack([per_mwh, per_mwh[:, -1]])
    gaps = (slots + 1) * (np.flatnonzero(np.diff(prices.days) > np.timedelta64(1, "D")) + 1)
    times, values = when.ravel(), np.insert(closed.ravel(), gaps, np.nan)
    width = 1.5 if len(prices.days) < 20 else 0.5
    series.step(np.insert(times, gaps, times[gaps]), values, where="post", color=BLUE, lw=width)
    series.xaxis.set_major_formatter(ConciseDateFormatter(AutoDateLocator()))
    unit = f"{prices.currency or 'money'} per MWh"
    series.set(title=f"Prices in {plain(prices.area)}" if prices.area else "Prices", ylabel=unit)
    series.grid()
    low, high = np.quantile(per_mwh, [0.1, 0.9], axis=0)
    by_hour.stairs(high, edges / 60, baseline=low, fill=True, color=BLUE, alpha=0.15)
    by_hour.stairs(per_mwh.mean(axis=0), edges / 60, baseline=None, color=BLUE, lw=2)
    by_hour.set(title="The mean day, and the middle 80 % of days", ylabel=unit)


def _feeder(figure: Figure, axes: Axes, feeder: Feeder) -> None:
    voltage_pu = stated_flow(feeder).voltage_pu[:, 0]
    scale = voltage_scale(voltage_pu.min() - 1e-3, voltage_pu.max() + 1e-3)
    xy = draw_feeder(axes, feeder, voltage_pu, scale, 10)
    for name, at in zip(feeder.bus_id, xy, strict=True) if len(xy) <= MAX_NAMED_BUSES else ():
        axes.annotate(plain(name, 8), at, (4, 7), textcoords="offset points", fontsize=8)
    axes.set_title("The feeder at its stated loads. The square is the source")
    figure.colorbar(scale, ax=axes, label="voltage (pu)")


def _layers(record: Chargers | Requests | Roads | Stations | Trips) -> dict[str, np.ndarray]:
    if isinstance(record, Requests):
        return {"pick-ups": record.origin_lat_lon, "drop-offs": record.destination_lat_lon}
    if isinstance(record, Roads):
        return {"nodes": record.lat_lon}
    if isinstance(record, Chargers):
        return {"sites": record.site_lat_lon}
    return {"stations": (record.stations if isinstance(record, Trips) else record).lat_lon}


def _map(axes: Axes, layers: dict[str, np.ndarray], report: ImportReport) -> None:
    if not report.statistics.get("extent_km", -1) >= 0:
        axes.set(title="The file has no positions", xticks=[], yticks=[])
        return
    for (label, lat_lon), colour in zip(layers.items(), (BLUE, ORANGE), strict=False):
        # The outermost are kept, as they are the ones to be seen.
        outermost = lat_lon[[*lat_lon.argmin(axis=0), *lat_lon.argmax(axis=0)]]
        shown = np.concatenate([thinned(lat_lon, MAX_POINTS), outermost])
        xy = to_plane_km(shown) if report.planar else shown[:, ::-1]
        size = np.clip(8000 / len(shown), 1 if "nodes" in layers else 3, 40)
        label = f"{len(lat_lon):,} {label}"
        style: dict[str, Any] = {"lw": 0, "alpha": 0.7, "zorder": 1 + (colour == BLUE) / 2}
        axes.scatter(xy[:, 0], xy[:, 1], size, colour, label=label, rasterized=True, **style)
    axes.legend(loc="best", scatterpoints=3)
    axes.grid()
    if report.planar:
        axes.set(title="On a flat map", xlabel="x (km)", ylabel="y (km)")
        axes.set_aspect(1, "datalim")
        return
    centre = Projection(*report.statistics["centre"] or ())
    axes.set(
        title=f"Around {plain(whereabouts(centre), 70)}", xlabel="longitude", ylabel="latitude"
    )
    axes.set_aspect(1 / max(np.cos(np.radians(centre.latitude)), 0.1), "datalim")
    _name_towns(axes, centre, report.statistics["extent_km"])


def _name_towns(axes: Axes, centre: Projection, extent_km: float) -> None:
    """The largest towns on the map that are well apart, or else the nearest one."""
    placed: list[np.ndarray] = []
    box = axes.dataLim.padded(0.02)
    inside = [at for at in towns_around(centre, extent_km, 2000) if box.contains(*at.lat_lon[::-1])]
    for town in inside or [nearest_town(centre)]:
        xy_km = centre.to_km(town.lat_lon)
        if len(placed) < MAX_TOWNS and all(
            np.hypot(*(xy_km - at)) > extent_km / 7 for at in placed
        ):
            placed.append(xy_km)
            axes.plot(*town.lat_lon[::-1], "s", color=INK, markersize=4)
            halo = [withStroke(linewidth=3, foreground="white")]
            axes.annotate(
                plain(town.name),
                (town.lat_lon[1], town.lat_lon[0]),
                (4, 4),
                textcoords="offset points",
                path_effects=halo,
            )
