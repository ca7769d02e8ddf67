"""The commuter world as a map, and figures of its prices, queues, waits and feeder."""

from typing import TYPE_CHECKING, Any

import numpy as np

from voltarena.envs.commuter.metrics import waits_at
from voltarena.envs.commuter.state import DONE, DRIVING, PARKED, PLUGGED, QUEUED
from voltarena.envs.scene import PALETTE, Scene
from voltarena.networks.diagram import OUTSIDE_COLOUR, draw_feeder, voltage_scale
from voltarena.networks.grid import NO_BUS, Grid

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from voltarena.envs.commuter.world import Commuter

ACTIVITIES = ("parked", "driving", "charging", "queued")
STATIONS_SHOWN = 6
DAYS_SHOWN = 7
FEEDER_HOURS_SHOWN = (3, 7, 11, 15, 19, 23)
#: Files often give an unrated line a vast rating.
LEAST_LOADING_SHOWN = 0.01
#: Parked cars are drawn this far along their next trip, or they would hide the station beside them.
PARKING_OFFSET = 0.17


def scene(world: "Commuter", index: int) -> Scene:
    scenario, network, cars = world.scenario, world.network, world.arrays.cars[index]
    sizes = len(network.station_km), len(scenario.workplaces), len(scenario.homes)
    place_km = np.concatenate([network.station_km, network.place_km])
    status = cars["status"]
    home_km, work_km = network.spot_km[cars["home_spot"]], network.spot_km[cars["work_spot"]]
    way_to_work = np.where(cars["stay"] % 2, 1 - PARKING_OFFSET, PARKING_OFFSET)
    way_to_work[status == DRIVING] = 0.5
    car_km = home_km + way_to_work[:, None] * (work_km - home_km)
    if roads := network.roads:
        car_km = roads.along(roads.nearest(home_km), roads.nearest(work_km), way_to_work[:, None])[
            :, 0
        ]
    at_station = (status == PLUGGED) | (status == QUEUED)
    car_km[at_station] = network.station_km[cars["station"][at_station]]
    day, hour = divmod(world.steps_done, 24)
    return Scene(
        f"day {day + 1}, {hour:02d}:00",
        place_km,
        np.repeat(np.arange(3), sizes),
        ("station", "workplace", "home"),
        car_km,
        np.where(status == DONE, PARKED, status),
        ACTIVITIES,
        cars["share"].copy(),
        network.roads,
    )


def figures(world: "Commuter", index: int) -> "dict[str, Figure]":
    sold_kwh = world.arrays.history["load_kw"][:, index].sum(axis=0)
    shown = np.sort(np.argsort(-sold_kwh, kind="stable")[:STATIONS_SHOWN])
    grid = world.network.grid
    return {
        **({"feeder": _feeder(world, grid, index)} if grid else {}),
        "prices": _prices(world, index, shown),
        "queues": _queues(world, index, shown),
        "waits": _waits(world, index, shown),
    }


def _feeder(world: "Commuter", grid: Grid, index: int) -> "Figure":
    from matplotlib.figure import Figure

    assert world.feeder is not None
    source, load_kw = grid.source, world.arrays.history["load_kw"][:, index]
    base_load = world.feeder.base_load[:, : world.horizon, index]
    flows, idle = grid.flows(base_load, load_kw), grid.flows(base_load, 0 * load_kw)
    # The base load sets the scale, so that policies' figures can be compared.
    scale = voltage_scale(source.min_voltage_pu, idle.voltage_pu.max() + 1e-3)
    lowest_pu = flows.voltage_pu.reshape(len(flows.voltage_pu), -1, 24).min(axis=1)
    curves = {"Lowest voltage (pu)": (flows.voltage_pu.min(0), idle.voltage_pu.min(0))}
    if flows.loading.max() > LEAST_LOADING_SHOWN:
        curves["Highest loading"] = flows.loading.max(0), idle.loading.max(0)
    figure = Figure(figsize=(9, 4.2 + 2.2 * len(curves)), layout="constrained")
    parts = figure.add_gridspec(2, height_ratios=(4.2, 2.2 * len(curves)))
    diagrams, below = figure.add_subfigure(parts[0]), figure.add_subfigure(parts[1])
    panels, buses = diagrams.subplots(2, 3), grid.circuit.station_bus
    for axes, hour in zip(panels.flat, FEEDER_HOURS_SHOWN, strict=True):
        xy = draw_feeder(axes, grid.feeder, lowest_pu[:, hour], scale, 6)[buses[buses != NO_BUS]]
        axes.scatter(*xy.T, 110, "none", edgecolors=PALETTE[-1], linewidths=1, zorder=3)
        axes.set_title(f"{hour:02}:00, down to {lowest_pu[:, hour].min():.3f} pu", fontsize=10)
    diagrams.suptitle("Each bus's lowest voltage on any day. Rings are stations")
    diagrams.colorbar(scale, ax=panels, label="pu; red is below the limit", extend="min", pad=0.02)
    hours = min(world.horizon, 24 * DAYS_SHOWN)
    days, limits = np.arange(hours + 1) / 24, (source.min_voltage_pu, source.max_loading)
    rows = below.subplots(len(curves), squeeze=False, sharex=True)[:, 0]
    for axes, (title, (played, alone)), limit in zip(rows, curves.items(), limits, strict=False):
        axes.stairs(alone[:hours], days, baseline=None, color=PALETTE[0], label="base load alone")
        axes.stairs(played[:hours], days, baseline=None, color=PALETTE[1], label="with charging")
        axes.axhline(limit, color=OUTSIDE_COLOUR, linestyle=":", label="limit")
        axes.set(title=title, xlim=(0, days[-1]))
        axes.spines[["top", "right"]].set_visible(False)
    rows[-1].set_xlabel("days from the start")
    entries = rows[0].get_legend_handles_labels()
    below.legend(*entries, loc="outside lower center", ncols=3, frameon=False)
    return figure


def _prices(world: "Commuter", index: int, shown: np.ndarray) -> "Figure":
    hours = min(world.horizon, 24 * DAYS_SHOWN)
    history, days = world.arrays.history[:hours, index], np.arange(hours + 1) / 24
    figure, (posted, wholesale, load) = _new_figure(3, 1, height=6.5, sharex=True)
    labels, unit = [_label(world, station) for station in shown], f"{world.currency} per kWh"
    prices, (low, high) = history["price_per_kwh"][:, shown].T, world.scenario.tariff.range_per_kwh
    # One scale for every policy, so that their figures can be compared.
    strips = posted.imshow(
        prices,
        cmap="YlOrRd",
        vmin=min(low, prices.min()),
        vmax=max(high, prices.max()),
        extent=(0, days[-1], len(shown) - 0.5, -0.5),
        aspect="auto",
        interpolation="none",
    )
    posted.hlines(np.arange(1, len(shown)) - 0.5, 0, days[-1], color="white", linewidth=2)
    posted.set_yticks(np.arange(len(shown)), labels)
    figure.colorbar(strips, ax=posted, label=unit, pad=0.01, aspect=10)
    below = np.zeros(hours)
    for colour, station, label in zip(PALETTE[1:], shown, labels, strict=False):
        above = below + history["load_kw"][:, station]
        load.stairs(above, days, baseline=below, fill=True, color=colour, label=label)
        below = above
    if len(shown) < history.shape[1]:
        total = history["load_kw"].sum(axis=1)
        load.stairs(total, days, baseline=below, fill=True, color=PALETTE[0], label="others")
    wholesale_per_kwh = world.arrays.wholesale_per_kwh[index, :hours]
    wholesale.stairs(wholesale_per_kwh, days, baseline=None, color=PALETTE[-1], linewidth=1.2)
    posted.set(title="Posted prices")
    wholesale.set(title="Wholesale price", ylabel=unit)
    load.set(title="Charging load", ylabel="kW", xlabel="days from the start", xlim=(0, days[-1]))
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    return figure


def _queues(world: "Commuter", index: int, shown: np.ndarray) -> "Figure":
    history = world.arrays.history[:, index].reshape(world.scenario.days, 24, -1)
    columns = min(len(shown), 3)
    figure, panels = _new_figure(-(-len(shown) // columns), columns, height=5.5, sharey=True)
    for axes, station in zip(panels, shown, strict=False):
        plugged, queued = history["plugged"][..., station], history["queued"][..., station]
        edges, base = np.arange(25), plugged.mean(axis=0)
        axes.stairs(base, edges, fill=True, color=PALETTE[2], label="charging")
        top = base + queued.mean(axis=0)
        axes.stairs(top, edges, baseline=base, fill=True, color=PALETTE[3], label="queued")
        worst = (plugged + queued).max(axis=0)
        axes.stairs(worst, edges, baseline=None, color=PALETTE[4], label="most on any day")
        slots = world.network.stations["slots"][station]
        axes.axhline(slots, color=PALETTE[-1], linestyle=":", linewidth=1, label="slots")
        axes.set(title=_label(world, station), xlim=(0, 24), xticks=range(0, 25, 6))
    for axes in panels[len(shown) :]:
        axes.remove()
    for axes in panels[: len(shown)][-columns:]:
        axes.set_xlabel("hour of day")
    for axes in panels[::columns]:
        axes.set_ylabel("cars")
    figure.suptitle("Cars at each station on a mean day")
    entries = panels[0].get_legend_handles_labels()
    figure.legend(*entries, loc="outside lower center", ncols=4, frameon=False)
    return figure


def _waits(world: "Commuter", index: int, shown: np.ndarray) -> "Figure":
    stays = world.arrays.stays[index]
    queued, to_full = zip(*(waits_at(stays, world.network, each) for each in shown), strict=True)
    figure, (queueing, in_all) = _new_figure(1, 2, height=4, sharex=True, sharey=True)
    for axes, samples in ((queueing, queued), (in_all, to_full)):
        boxes = axes.boxplot(
            [minutes / 60 for minutes in samples],
            orientation="horizontal",
            patch_artist=True,
            manage_ticks=False,
            widths=0.6,
            medianprops={"color": PALETTE[-1], "linewidth": 1.5},
            flierprops={"markersize": 3, "markeredgecolor": PALETTE[0]},
        )
        for box, colour in zip(boxes["boxes"], PALETTE[1:], strict=False):
            box.set_facecolor(colour)
        axes.set_xlabel("hours")
    labels = [
        f"{_label(world, station)}\n{len(waits)} requests"
        for station, waits in zip(shown, queued, strict=True)
    ]
    queueing.set_yticks(np.arange(len(shown)) + 1, labels)
    queueing.set(title="In the queue", ylim=(len(shown) + 0.6, 0.4))
    in_all.set(title="From request to full battery")
    return figure


def _label(world: "Commuter", station: int) -> str:
    """Matplotlib would read `$` as a formula, and hide a legend entry that starts with `_`."""
    return world.network.station_names[station][:28].replace("$", r"\$").lstrip("_")


def _new_figure(rows: int, columns: int, height: float, **sharing: Any) -> "tuple[Figure, Any]":
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, height), layout="constrained")
    panels = figure.subplots(rows, columns, squeeze=False, **sharing).ravel()
    for axes in panels:
        axes.spines[["top", "right"]].set_visible(False)
    return figure, panels
