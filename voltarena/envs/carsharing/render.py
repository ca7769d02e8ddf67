"""A day as a scene on the map, and as figures."""

from typing import TYPE_CHECKING

import numpy as np

from voltarena.envs.carsharing.instance import City
from voltarena.envs.carsharing.metrics import energy_kwh
from voltarena.envs.carsharing.parts.simulation import Simulation
from voltarena.envs.carsharing.scenario import CarsharingScenario
from voltarena.envs.carsharing.state import (
    ACTIVITIES,
    CHARGE,
    IDLE,
    OVERFLOW,
    RELOCATE,
    RENT,
    SELL,
    SWAP,
    VACANT,
)
from voltarena.envs.scene import PALETTE, Scene

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

STATION_TYPES = ("parking only", "with plugs", "with swapping")
#: The order of the activities in figures, which gives each its colour in the palette.
DISPLAY_ORDER = np.array([IDLE, RENT, CHARGE, SELL, RELOCATE, SWAP, OVERFLOW])
COLOUR = dict(zip(DISPLAY_ORDER.tolist(), PALETTE, strict=False))


def scene(city: City, simulation: Simulation, index: int) -> Scene:
    station, ready, level, activity, spare_level = (field[index] for field in simulation.fleet)
    origin, departed = simulation.ledger.departure[index].T
    time = max(simulation.time, 0)
    steps_to_go = np.maximum(ready - time, 0)
    share_to_go = (steps_to_go / np.maximum(ready - departed, 1))[:, None]
    kind = city.system.charging.astype(int)
    kind[city.system.locker_station[spare_level != VACANT]] = 2
    vehicle_km = (
        city.station_km[station] * (1 - share_to_go) + city.station_km[origin] * share_to_go
    )
    if city.roads:
        node = city.roads.nearest(city.station_km)
        vehicle_km = city.roads.along(node[origin], node[station], 1 - share_to_go)[:, 0]
    return Scene(
        clock="set-up" if simulation.time < 0 else _clock(_hours(city.scenario)[time]),
        place_km=city.station_km,
        place_kind=kind,
        place_names=STATION_TYPES,
        vehicle_km=vehicle_km,
        activity=np.argsort(DISPLAY_ORDER)[activity],
        activity_names=tuple(ACTIVITIES[shown] for shown in DISPLAY_ORDER),
        charge=(level + steps_to_go) / city.system.full,
        roads=city.roads,
    )


def fleet_activity(scenario: CarsharingScenario, simulation: Simulation, index: int) -> "Figure":
    """What the vehicles do in each step, and below it the requests served and lost."""
    figure = _figure("Fleet activity")
    fleet, demand = figure.subplots(2, sharex=True, height_ratios=(2, 1))
    hours, log = _hours(scenario), simulation.ledger.log[index]
    order = [RENT, RELOCATE, CHARGE, SWAP, SELL, IDLE, OVERFLOW]
    layers = [
        (ACTIVITIES[kind], log[:, kind], COLOUR[kind]) for kind in order if log[:, kind].any()
    ]
    _stack(fleet, hours, layers)
    fleet.set(ylabel="vehicles", ylim=(0, scenario.fleet.vehicles))
    rows = np.append(simulation.demand.first[index, :, 0], simulation.demand.first[index, -1, -1])
    served = np.diff(np.append(0, simulation.ledger.served[index].cumsum())[rows])
    lost = np.diff(rows) - served
    _stack(demand, hours, [("served", served, COLOUR[RENT]), ("lost", lost, "#d0d4d9")])
    demand.set(ylabel="requests a step")
    _finish([fleet, demand], hours)
    return figure


def energy_against_price(
    scenario: CarsharingScenario, simulation: Simulation, index: int
) -> "Figure":
    """Energy bought (above the axis) and sold (below it), with the price underneath."""
    figure = _figure("Energy bought and sold")
    energy, price = figure.subplots(2, sharex=True, height_ratios=(2, 1))
    hours = _hours(scenario)
    kwh = {name: batch[index] for name, batch in energy_kwh(simulation).items()}
    bought = [
        ("bought, vehicles", kwh["vehicle_bought"], COLOUR[CHARGE]),
        ("bought, spares", kwh["spare_bought"], "#8fd3bd"),
    ]
    sold = [
        ("sold, vehicles", -kwh["vehicle_sold"], COLOUR[SELL]),
        ("sold, spares", -kwh["spare_sold"], "#f4d38c"),
    ]
    _stack(energy, hours, bought)
    _stack(energy, hours, sold)
    energy.axhline(0, color=PALETTE[-1], linewidth=0.8)
    energy.set(ylabel="kWh a step")
    price.stairs(
        simulation.price_per_kwh[index], hours, baseline=None, color=PALETTE[-1], label="price"
    )
    price.update_datalim([(hours[0], 0)])
    price.set(ylabel=f"{scenario.currency} per kWh")
    _finish([energy, price], hours)
    return figure


def _figure(title: str) -> "Figure":
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 5), layout="constrained")
    figure.suptitle(title)
    return figure


def _stack(axes: "Axes", hours: np.ndarray, layers: list[tuple[str, np.ndarray, str]]) -> None:
    below = np.zeros(len(hours) - 1)
    for label, values, colour in layers:
        axes.stairs(below + values, hours, baseline=below, fill=True, color=colour, label=label)
        below = below + values
    axes.use_sticky_edges = below.min() >= 0


def _finish(panels: list["Axes"], hours: np.ndarray) -> None:
    for axes in panels:
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    panels[-1].set_xlim(hours[0], hours[-1])
    panels[-1].xaxis.set_major_formatter(lambda hour, _: _clock(hour))


def _hours(scenario: CarsharingScenario) -> np.ndarray:
    return scenario.start_hour + np.arange(scenario.steps + 1) * scenario.step_min / 60


def _clock(hour: float) -> str:
    hours, minutes = divmod(round(hour * 60), 60)
    return f"{hours % 24:02d}:{minutes:02d}"
