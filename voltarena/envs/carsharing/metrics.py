"""The figures of finished days, read from the ledger."""

import math

import numpy as np

from voltarena.envs.carsharing.instance import ORIGIN, STEPS, TIME
from voltarena.envs.carsharing.parts.simulation import Simulation
from voltarena.envs.carsharing.state import (
    ACCOUNTS,
    CHARGE,
    DIVERTED,
    FIRST_SPARE_COLUMN,
    OVERFLOW,
    REFUSED,
    RELOCATE,
    RENT,
    SELL,
    SPARE_LEVELS_BOUGHT,
    SWAP,
    VACANT,
    VEHICLE_LEVELS_BOUGHT,
)

#: The share of stations that `worst_stations_served_share` covers.
WORST_STATIONS_SHARE = 0.1


def accounts_of(simulation: Simulation) -> dict[str, np.ndarray]:
    """(worlds,) money by account, with costs negative."""
    return dict(zip(ACCOUNTS, simulation.ledger.accounts.T.copy(), strict=True))


def energy_kwh(simulation: Simulation) -> dict[str, np.ndarray]:
    """(worlds, steps) energy bought from the grid and sold to it."""
    columns = {
        "vehicle_bought": VEHICLE_LEVELS_BOUGHT,
        "spare_bought": SPARE_LEVELS_BOUGHT,
        "vehicle_sold": SELL,
        "spare_sold": FIRST_SPARE_COLUMN + SELL,
    }
    kwh_per_level = simulation.system.terms.kwh_per_level
    return {name: simulation.ledger.log[..., at] * kwh_per_level for name, at in columns.items()}


def metrics_of(simulation: Simulation, step_min: float) -> dict[str, np.ndarray]:
    """(worlds,) figures, among them every row of Table 8 of Yang et al."""
    system, fleet, ledger = simulation.system, simulation.fleet, simulation.ledger
    total = ledger.log.sum(axis=1)
    requests, served = simulation.demand.first[:, -1, -1], ledger.served.sum(axis=1)
    served_steps = (ledger.served * simulation.demand.requests[..., STEPS]).sum(axis=1)
    stocked = fleet.spare_level != VACANT
    spares = stocked.sum(axis=1)
    vehicle_time = total / (len(system.home) * simulation.steps)
    spare_time = total / (np.maximum(spares, 1) * simulation.steps)[:, None]
    metrics = {
        "served_share": served / np.maximum(requests, 1),
        "requests": requests,
        "served": served,
        "served_trip_min": step_min * served_steps / np.maximum(served, 1),
        **_worst_served(simulation, step_min),
        "swaps": total[:, SWAP],
        "spare_batteries": spares,
        "upgraded_stations": [len(set(system.locker_station[row])) for row in stocked],
        "rented_share": vehicle_time[:, RENT],
        "relocating_share": vehicle_time[:, RELOCATE],
        "charging_share": vehicle_time[:, CHARGE],
        "selling_share": vehicle_time[:, SELL],
        "spare_charging_share": spare_time[:, FIRST_SPARE_COLUMN + CHARGE],
        "spare_selling_share": spare_time[:, FIRST_SPARE_COLUMN + SELL],
        **{f"{name}_kwh": kwh.sum(axis=1) for name, kwh in energy_kwh(simulation).items()},
        "final_charge_share": fleet.level.mean(axis=1) / system.full,
        "diversions": total[:, DIVERTED],
        "overflow_steps": total[:, OVERFLOW],
        "refused_commands": total[:, REFUSED],
    }
    return {name: np.asarray(values, float) for name, values in metrics.items()}


def _worst_served(simulation: Simulation, step_min: float) -> dict[str, np.ndarray]:
    """Requests that would end after the day are left out, or the last hour would be the worst."""
    requests, stations = simulation.demand.requests, len(simulation.system.parking)
    time, steps = requests[..., TIME], requests[..., STEPS]
    counted = (steps > 0) & (time + steps <= simulation.steps)
    hour, served = (time * step_min // 60).astype(int), simulation.ledger.served
    worst_stations = math.ceil(WORST_STATIONS_SHARE * stations)
    return {
        "worst_hour_served_share": _worst_share(hour, counted, served, 1),
        "worst_stations_served_share": _worst_share(
            requests[..., ORIGIN], counted, served, worst_stations
        ),
    }


def _worst_share(
    group: np.ndarray, counted: np.ndarray, served: np.ndarray, groups: int
) -> np.ndarray:
    """(worlds,) the served share of all requests in the `groups` groups that are served least."""
    worlds, size = len(group), group.max() + 1
    cell = group + size * np.arange(worlds)[:, None]
    asked, got = (
        np.bincount(cell[chosen], minlength=worlds * size).reshape(worlds, size)
        for chosen in (counted, served)
    )
    shares = np.where(asked > 0, got / np.maximum(asked, 1), np.inf)
    worst = np.arange(worlds)[:, None], np.argsort(shares, axis=1, kind="stable")[:, :groups]
    share: np.ndarray = got[worst].sum(axis=1) / np.maximum(asked[worst].sum(axis=1), 1)
    return share
