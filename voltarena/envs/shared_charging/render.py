"""The scene and figures of one episode. Its arrays have no episode axis here."""

from typing import TYPE_CHECKING

import numpy as np

from voltarena.envs.scene import PALETTE, Scene, draw_streets
from voltarena.envs.shared_charging.instance import Instance
from voltarena.envs.shared_charging.parts.streets import Area
from voltarena.envs.shared_charging.scenario import HOURS
from voltarena.envs.shared_charging.state import GUEST, NOBODY, OWN, State

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

ACTIVITIES = ("idle", "company 0 charging", "charged", "company 1 charging", "waiting", "uncharged")
IDLE, FIRST_CHARGING, CHARGED, SECOND_CHARGING, WAITING, UNCHARGED = range(len(ACTIVITIES))
COMPANY_COLOURS = (PALETTE[FIRST_CHARGING], PALETTE[SECOND_CHARGING])


def scene(instance: Instance, state: State, hour: int, area: Area | None = None) -> Scene:
    """The hour just played. An EV stands at its charger throughout its session."""
    served = state.charger != NOBODY
    charging = served & (hour <= state.end)
    activity = np.select(
        [
            charging,
            served,
            state.pending & (instance.earliest < hour),
            instance.booked & ~state.pending,
        ],
        [np.where(instance.company, SECOND_CHARGING, FIRST_CHARGING), CHARGED, WAITING, UNCHARGED],
        IDLE,
    )
    kwh = served * (np.minimum(hour, state.end) - state.start) * instance.power_kw[state.charger]
    rented = np.bincount(state.renter + 1, minlength=3)[1:]
    instance = _on_map(instance, area)
    return Scene(
        clock=f"{hour:02d}:00" if hour >= 0 else f"renting: {rented[0]} and {rented[1]} chargers",
        place_km=instance.charger_km,
        place_kind=np.zeros(len(state.renter), np.int64),
        place_names=("charger",),
        vehicle_km=np.where(
            charging[:, None], instance.charger_km[state.charger], instance.vehicle_km
        ),
        activity=activity,
        activity_names=ACTIVITIES,
        charge=(kwh / instance.max_kwh).clip(0, 1),
        roads=area and area.roads,
    )


def _on_map(instance: Instance, area: Area | None) -> Instance:
    shift_km = area.centre_km if area else 0.0
    return instance._replace(
        vehicle_km=instance.vehicle_km + shift_km, charger_km=instance.charger_km + shift_km
    )


def schedule_figure(instance: Instance, state: State, currency: str) -> "Figure":
    """Each rented charger's sessions, above the day's prices."""
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    rented = np.flatnonzero(state.renter != NOBODY)
    missed = instance.booked & (state.charger == NOBODY)
    labels = [f"charger {charger}\n(company {state.renter[charger]})" for charger in rented]
    labels += ["uncharged\n(window)"] * int(missed.any())
    height = min(0.6 * max(len(labels), 2), 12)
    figure = Figure(figsize=(9, height + 2.6), layout="constrained")
    lanes, prices = figure.subplots(2, sharex=True, height_ratios=(height, 1.3))
    for row, charger in enumerate(rented):
        _draw_sessions(lanes, instance, state, np.flatnonzero(state.charger == charger), row)
    for rank, vehicle in enumerate(np.flatnonzero(missed)):
        row = len(rented) + 0.7 * ((rank + 0.5) / missed.sum() - 0.5)
        colour = COMPANY_COLOURS[instance.company[vehicle]]
        lanes.hlines(row, instance.earliest[vehicle], instance.latest[vehicle], colour, lw=2)
    lanes.set(yticks=range(len(labels)), yticklabels=labels, ylim=(max(len(labels), 1) - 0.5, -0.5))
    lanes.set_title("Sessions by charger, with each EV's number", loc="left")
    lanes.tick_params(axis="y", length=0, labelsize=9)
    handles = [
        Patch(color=colour, label=f"company {k}") for k, colour in enumerate(COMPANY_COLOURS)
    ]
    handles.append(Patch(facecolor=PALETTE[0], edgecolor="white", hatch="///", label="as a guest"))
    waiting = Line2D([], [], color=PALETTE[-1], lw=1, label="waiting")
    figure.legend(handles=[*handles, waiting], loc="outside lower center", ncols=4, frameon=False)
    per_kwh = instance.energy_cents[:, 0] / instance.power_kw[0] / 100
    for tariff, label, style in ((OWN, "renter", "-"), (GUEST, "guest", "--")):
        prices.stairs(per_kwh[tariff], baseline=None, color=PALETTE[-1], ls=style)
        prices.annotate(
            label, (HOURS, per_kwh[tariff, -1]), (4, 0), textcoords="offset points", va="center"
        )
    prices.set(xlim=(0, HOURS), xticks=range(0, HOURS + 1, 2), xlabel="hour")
    prices.set_ylabel(f"{currency}/kWh", parse_math=False)
    for axes in (lanes, prices):
        axes.grid(axis="x", color="#e5e5e5")
        axes.set_axisbelow(True)
        axes.spines[["top", "right"]].set_visible(False)
    return figure


def _draw_sessions(
    axes: "Axes", instance: Instance, state: State, vehicles: np.ndarray, row: int
) -> None:
    for rank, vehicle in enumerate(vehicles[np.argsort(state.start[vehicles])]):
        start, end, company = state.start[vehicle], state.end[vehicle], instance.company[vehicle]
        colour = COMPANY_COLOURS[company]
        hatch = "" if state.renter[state.charger[vehicle]] == company else "///"
        axes.barh(row, end - start, 0.55, start, color=colour, edgecolor="white", hatch=hatch)
        box = {"color": colour, "pad": 1}
        axes.text(
            (start + end) / 2,
            row,
            str(vehicle),
            color="white",
            size=8,
            ha="center",
            va="center",
            bbox=box,
        )
        if start > instance.earliest[vehicle]:
            level = row + 0.33 + 0.05 * (rank % 3)
            hours = [instance.earliest[vehicle], start, start]
            axes.plot(hours, [level, level, row + 0.27], color=PALETTE[-1], lw=1)


def map_figure(instance: Instance, state: State, area: Area | None = None) -> "Figure":
    """Who rents which charger, and where each EV drives."""
    from matplotlib.collections import LineCollection
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 6), layout="constrained")
    axes = figure.subplots()
    served, instance = state.charger != NOBODY, _on_map(instance, area)
    drives = np.stack([instance.vehicle_km, instance.charger_km[state.charger]], axis=1)
    if area:
        draw_streets(axes, area.roads.street_km)
        ends = area.roads.nearest(drives)
        drives = area.roads.along(ends[:, 0], ends[:, 1], np.linspace(0, 1, 60))
    for company, colour in enumerate(COMPANY_COLOURS):
        mine = instance.booked & (instance.company == company)
        axes.add_collection(LineCollection(list(drives[mine & served]), colors=colour, alpha=0.35))
        x, y = instance.vehicle_km[mine].T
        axes.scatter(x, y, 30, colour, label=f"company {company}'s EV", zorder=2)
        x, y = instance.charger_km[state.renter == company].T
        label = f"rented by company {company}"
        axes.scatter(x, y, 150, colour, marker="s", edgecolors=PALETTE[-1], label=label, zorder=3)
    x, y = instance.charger_km[state.renter == NOBODY].T
    axes.scatter(x, y, 150, "white", marker="s", edgecolors=PALETTE[0], label="not rented")
    if (missed := instance.booked & ~served).any():
        x, y = instance.vehicle_km[missed].T
        axes.scatter(x, y, 90, PALETTE[-1], marker="x", label="uncharged")
    for charger, (x, y) in enumerate(instance.charger_km):
        colour = PALETTE[0] if state.renter[charger] == NOBODY else "white"
        axes.text(x, y, str(charger), color=colour, size=8, ha="center", va="center_baseline")
    axes.set(xlabel="km east", ylabel="km north", aspect="equal")
    axes.set_title("Rentals, and each EV's drive to its charger", loc="left")
    figure.legend(loc="outside right center", frameon=False, labelspacing=1)
    return figure
