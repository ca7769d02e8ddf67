"""The scene and pictures of one episode. Its arrays have no episode axis here."""

from typing import TYPE_CHECKING

import numpy as np

from voltarena.envs.scene import PALETTE, Scene
from voltarena.envs.shared_charging.dynamics import State
from voltarena.envs.shared_charging.instance import Instance
from voltarena.envs.shared_charging.scenario import HOURS
from voltarena.envs.shared_charging.tariff import GUEST, NOBODY, OWN

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

ACTIVITIES = ("idle", "company 0 charging", "charged", "company 1 charging", "waiting", "uncharged")
IDLE, FIRST_CHARGING, CHARGED, SECOND_CHARGING, WAITING, UNCHARGED = range(len(ACTIVITIES))
COMPANY_COLOURS = (PALETTE[FIRST_CHARGING], PALETTE[SECOND_CHARGING])


def scene(instance: Instance, now: State, hour: int) -> Scene:
    """The hour just played. An EV stands at its charger throughout its session."""
    served = now.charger != NOBODY
    charging = served & (hour <= now.end)
    activity = np.select(
        [
            charging,
            served,
            now.pending & (instance.earliest < hour),
            instance.booked & ~now.pending,
        ],
        [np.where(instance.company, SECOND_CHARGING, FIRST_CHARGING), CHARGED, WAITING, UNCHARGED],
        IDLE,
    )
    kwh = served * (np.minimum(hour, now.end) - now.start) * instance.power_kw[now.charger]
    rented = np.bincount(now.renter + 1, minlength=3)[1:]
    return Scene(
        clock=f"{hour:02d}:00" if hour >= 0 else f"renting: {rented[0]} and {rented[1]} chargers",
        place_km=instance.charger_km,
        place_kind=np.zeros(len(now.renter), np.int64),
        place_names=("charger",),
        vehicle_km=np.where(
            charging[:, None], instance.charger_km[now.charger], instance.vehicle_km
        ),
        activity=activity,
        activity_names=ACTIVITIES,
        charge=(kwh / instance.max_kwh).clip(0, 1),
    )


def schedule_figure(instance: Instance, now: State, currency: str) -> "Figure":
    """Each rented charger's sessions, above the day's prices."""
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    rented = np.flatnonzero(now.renter != NOBODY)
    missed = instance.booked & (now.charger == NOBODY)
    labels = [f"charger {charger}\n(company {now.renter[charger]})" for charger in rented]
    labels += ["uncharged\n(window)"] * int(missed.any())
    height = min(0.6 * max(len(labels), 2), 12)
    figure = Figure(figsize=(9, height + 2.6), layout="constrained")
    lanes, prices = figure.subplots(2, sharex=True, height_ratios=(height, 1.3))
    for row, charger in enumerate(rented):
        _draw_sessions(lanes, instance, now, np.flatnonzero(now.charger == charger), row)
    for place, vehicle in enumerate(np.flatnonzero(missed)):
        row = len(rented) + 0.7 * ((place + 0.5) / missed.sum() - 0.5)
        colour = COMPANY_COLOURS[instance.company[vehicle]]
        lanes.hlines(row, instance.earliest[vehicle], instance.latest[vehicle], colour, lw=2)
    lanes.set(yticks=range(len(labels)), yticklabels=labels, ylim=(max(len(labels), 1) - 0.5, -0.5))
    lanes.set_title("Sessions by charger, with each EV's number", loc="left")
    lanes.tick_params(axis="y", length=0, labelsize=9)
    keys = [Patch(color=colour, label=f"company {k}") for k, colour in enumerate(COMPANY_COLOURS)]
    keys.append(Patch(facecolor=PALETTE[0], edgecolor="white", hatch="///", label="as a guest"))
    waiting = Line2D([], [], color=PALETTE[-1], lw=1, label="waiting")
    figure.legend(handles=[*keys, waiting], loc="outside lower center", ncols=4, frameon=False)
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
    axes: "Axes", instance: Instance, now: State, vehicles: np.ndarray, row: int
) -> None:
    for place, vehicle in enumerate(vehicles[np.argsort(now.start[vehicles])]):
        start, end, company = now.start[vehicle], now.end[vehicle], instance.company[vehicle]
        colour = COMPANY_COLOURS[company]
        hatch = "" if now.renter[now.charger[vehicle]] == company else "///"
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
            level = row + 0.33 + 0.05 * (place % 3)
            hours = [instance.earliest[vehicle], start, start]
            axes.plot(hours, [level, level, row + 0.27], color=PALETTE[-1], lw=1)


def map_figure(instance: Instance, now: State) -> "Figure":
    """Who rents which charger, and where each EV drives."""
    from matplotlib.collections import LineCollection
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 6), layout="constrained")
    axes = figure.subplots()
    served = now.charger != NOBODY
    for company, colour in enumerate(COMPANY_COLOURS):
        mine = instance.booked & (instance.company == company)
        drives = np.stack([instance.vehicle_km, instance.charger_km[now.charger]], axis=1)
        axes.add_collection(LineCollection(list(drives[mine & served]), colors=colour, alpha=0.35))
        x, y = instance.vehicle_km[mine].T
        axes.scatter(x, y, 30, colour, label=f"company {company}'s EV", zorder=2)
        x, y = instance.charger_km[now.renter == company].T
        label = f"rented by company {company}"
        axes.scatter(x, y, 150, colour, marker="s", edgecolors=PALETTE[-1], label=label, zorder=3)
    x, y = instance.charger_km[now.renter == NOBODY].T
    axes.scatter(x, y, 150, "white", marker="s", edgecolors=PALETTE[0], label="not rented")
    if (missed := instance.booked & ~served).any():
        x, y = instance.vehicle_km[missed].T
        axes.scatter(x, y, 90, PALETTE[-1], marker="x", label="uncharged")
    for charger, (x, y) in enumerate(instance.charger_km):
        colour = PALETTE[0] if now.renter[charger] == NOBODY else "white"
        axes.text(x, y, str(charger), color=colour, size=8, ha="center", va="center_baseline")
    axes.set(xlabel="km east", ylabel="km north", aspect="equal")
    axes.set_title("Rentals, and each EV's drive to its charger", loc="left")
    figure.legend(loc="outside right center", frameon=False, labelspacing=1)
    return figure
