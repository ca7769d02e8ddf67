"""The fleet on its map, and the figures of a finished day."""

from typing import TYPE_CHECKING, Any

import numpy as np

from voltarena.envs.dial_a_ride.state import (
    ACCESSING,
    ACTIVITIES,
    CHARGING,
    MOVING,
    REJECTED,
    WAITING,
)
from voltarena.envs.scene import PALETTE, Scene, draw_streets

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from voltarena.envs.dial_a_ride.world import DialARide

#: Plugs of at least this power are drawn as fast ones.
FAST_KW = 43
MAX_PLUGS_DRAWN = 15
IDLE_COLOUR = "#ececec"


def scene(world: "DialARide", index: int) -> Scene:
    vehicles, network = world.days.vehicles[index], world.network
    hours, minutes = divmod(round(world.clock_min(world.steps_done)), 60)
    return Scene(
        clock=f"{hours:02}:{minutes:02}",
        place_km=np.concatenate([network.station_km, network.depot_km]),
        place_kind=np.r_[network.station_kw >= FAST_KW, np.full(len(network.depot_km), 2)],
        place_names=("charger", "fast charger", "depot"),
        vehicle_km=_positions_km(world, vehicles),
        activity=vehicles["activity"].copy(),
        activity_names=_activities(world),
        charge=np.clip(vehicles["energy_kwh"] / world.rules.battery_kwh, 0, 1),
        roads=world.region.roads,
    )


def _activities(world: "DialARide") -> tuple[str, ...]:
    return ACTIVITIES if world.zones else ACTIVITIES[:MOVING]


def _positions_km(world: "DialARide", vehicles: np.ndarray) -> np.ndarray:
    """On roads, those that drive are on their paths."""
    xy_km = np.column_stack([vehicles["x"], vehicles["y"]])
    if roads := world.region.roads:
        drives = (vehicles["stops"] > 0) | (vehicles["activity"] == ACCESSING)
        on_way = vehicles[drives]
        driven_min = on_way["clock_min"] - on_way["left_min"]
        share = driven_min / np.maximum(on_way["next_min"] - on_way["left_min"], 1e-9)
        xy_km[drives] = roads.along(on_way["left_node"], on_way["next_node"], share[:, None])[:, 0]
    return xy_km


def pictures(world: "DialARide", index: int) -> "dict[str, Figure]":
    return {
        "map": _map(world, index),
        "timeline": _timeline(world, index),
        "queues": _queues(world, index),
    }


def _figure(width: float, height: float) -> "Figure":
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), layout="constrained")


def _map(world: "DialARide", index: int) -> "Figure":
    days, network = world.days, world.network
    count = days.progress["requests"][index]
    requests, trace = days.requests[index, :count], days.trace[index]
    rejected = days.rides["vehicle"][index, :count] == REJECTED
    pickup_km = np.column_stack([requests["from_x"], requests["from_y"]])
    charging = network.station[trace["plug"][trace["activity"] == CHARGING]]
    use = np.bincount(charging, minlength=len(network.station_kw))
    fast = network.station_kw >= FAST_KW

    figure = _figure(7.5, 8)
    axes = figure.subplots()

    def dots(points_km: np.ndarray, area: Any, colour: str, label: str, **style: Any) -> None:
        axes.scatter(points_km[:, 0], points_km[:, 1], area, colour, label=label, **style)

    if world.region.roads:
        draw_streets(axes, world.region.roads.street_km)
    unused_km = network.station_km[use == 0]
    dots(unused_km, 12, "none", "unused charger", marker="s", edgecolors="#b0b0b0", lw=0.6)
    dots(pickup_km[~rejected], 5, PALETTE[1], "pick-up", alpha=0.45, lw=0)
    for kind, colour, name in ((~fast, PALETTE[2], "charger"), (fast, PALETTE[3], "fast charger")):
        used = kind & (use > 0)
        if used.any():
            area, label = 15 + 300 * use[used] / use.max(), f"{name}, by time in use"
            dots(network.station_km[used], area, colour, label, alpha=0.65, edgecolors="white")
    dots(network.depot_km, 40, "none", "depot", marker="D", edgecolors=PALETTE[7])
    dots(pickup_km[rejected], 26, PALETTE[4], "rejected request", marker="x", lw=1.2)
    if count:  # a chargers file may reach far beyond the service area
        shown_km = np.concatenate([pickup_km, network.depot_km, network.station_km[use > 0]])
        low, high = shown_km.min(axis=0), shown_km.max(axis=0)
        margin = 0.05 * (high - low).max() + 0.5
        axes.set(xlim=(low[0] - margin, high[0] + margin), ylim=(low[1] - margin, high[1] + margin))
    title = f"{count - rejected.sum():,} of {count:,} requests served"
    axes.set(title=title, xlabel="km east", ylabel="km north", aspect="equal")
    legend = figure.legend(loc="outside lower center", ncols=3, frameon=False)
    for handle in legend.legend_handles:
        handle.set_sizes([40])  # type: ignore[union-attr]
    return figure


def _hours(world: "DialARide") -> np.ndarray:
    return np.array([world.clock_min(step) for step in range(world.horizon + 1)]) / 60


def _clock_axis(axes: Any, hours: np.ndarray) -> None:
    axes.set_xlim(hours[0], hours[-1])
    axes.xaxis.set_major_formatter(
        lambda hour, _: f"{round(60 * hour) // 60:02}:{round(60 * hour) % 60:02}"
    )


def _timeline(world: "DialARide", index: int) -> "Figure":
    from matplotlib.colors import ListedColormap
    from matplotlib.patches import Patch

    trace, hours, rules = world.days.trace[index], _hours(world), world.rules
    activities = _activities(world)
    colours = [IDLE_COLOUR, *PALETTE[1 : len(activities)]]
    figure = _figure(9, 6.5)
    rows, levels = figure.subplots(2, sharex=True, height_ratios=(3, 1))
    edges = np.arange(trace.shape[1] + 1) - 0.5
    colouring = {"cmap": ListedColormap(colours), "vmin": -0.5, "vmax": len(colours) - 0.5}
    rows.pcolormesh(hours, edges, trace["activity"][1:].T, rasterized=True, **colouring)
    rows.set(title="What each vehicle does", ylabel="vehicle", ylim=(edges[-1], edges[0]))
    rows.yaxis.get_major_locator().set_params(integer=True)
    handles = [Patch(color=c, label=name) for c, name in zip(colours, activities, strict=True)]
    figure.legend(
        handles=handles,
        loc="outside lower center",
        ncols=5 if len(handles) < 6 else 3,
        frameon=False,
    )

    percent = 100 * trace["energy_kwh"] / rules.battery_kwh
    low, high = np.quantile(percent, [0.1, 0.9], axis=1)
    levels.fill_between(hours, low, high, color=PALETTE[6], alpha=0.35, label="8 in 10 vehicles")
    levels.plot(hours, percent.mean(axis=1), color=PALETTE[1], label="mean")
    reserve = 100 * rules.reserve_kwh / rules.battery_kwh
    levels.axhline(reserve, color=PALETTE[4], ls=":", label="reserve")
    levels.set(ylabel="battery, %", ylim=(0, 105))
    levels.legend(loc="upper right", ncols=3, frameon=False)
    _clock_axis(levels, hours)
    return figure


def _queues(world: "DialARide", index: int) -> "Figure":
    from matplotlib.colors import ListedColormap
    from matplotlib.patches import Patch

    trace, hours, network = world.days.trace[index, 1:], _hours(world), world.network
    charging, waiting = trace["activity"] == CHARGING, trace["activity"] == WAITING
    figure = _figure(9, 6)
    fleet, rows = figure.subplots(2, sharex=True, height_ratios=(1, 2))
    plugged = charging.sum(axis=1)
    fleet.stairs(plugged, hours, fill=True, color=PALETTE[CHARGING])
    present = plugged + waiting.sum(axis=1)
    fleet.stairs(present, hours, baseline=plugged, fill=True, color=PALETTE[WAITING])
    fleet.set(title="Vehicles at chargers", ylabel="vehicles", ylim=(0, 1.1 * present.max() + 1))
    fleet.yaxis.get_major_locator().set_params(integer=True)

    step, vehicle = np.nonzero(charging | waiting)
    plugs, row, steps = np.unique(
        trace["plug"][step, vehicle], return_inverse=True, return_counts=True
    )
    # 0 is free and 1 in use; each vehicle that waits adds one.
    occupancy = np.zeros((len(plugs), world.horizon))
    occupancy[row, step] = 1
    np.add.at(occupancy, (row, step), waiting[step, vehicle])
    busiest = np.argsort(-steps, kind="stable")[:MAX_PLUGS_DRAWN]
    colours = [IDLE_COLOUR, PALETTE[CHARGING], PALETTE[WAITING], PALETTE[7]]
    if len(busiest):
        edges = np.arange(len(busiest) + 1) - 0.5
        colouring = {"cmap": ListedColormap(colours), "vmin": -0.5, "vmax": len(colours) - 0.5}
        rows.pcolormesh(hours, edges, occupancy[busiest], rasterized=True, **colouring)
        rows.hlines(edges, hours[0], hours[-1], "white", lw=2)
        rows.invert_yaxis()
    power_kw = network.station_kw[network.station]
    names = [f"plug {plug}, {power_kw[plug]:g} kW" for plug in plugs[busiest]]
    rows.set_yticks(range(len(names)), names)
    rows.set_title("The busiest plugs")
    labels = "not used by the fleet", "charging", "one waiting", "two or more waiting"
    handles = [Patch(color=c, label=name) for c, name in zip(colours, labels, strict=True)]
    figure.legend(handles=handles, loc="outside lower center", ncols=len(handles), frameon=False)
    _clock_axis(rows, hours)
    return figure
