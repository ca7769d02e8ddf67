"""The stations on a feeder: room under its linearised limits, and each hour's AC power flow."""

import math
from typing import Any, NamedTuple

import numpy as np

from voltarena.envs.commuter.parts.charging import draw_kw, session_kwh
from voltarena.envs.commuter.state import FEEDER_HOURS, PLUGGED, Rules, State
from voltarena.envs.compile import inline_kernel, kernel, lean_kernel
from voltarena.networks.grid import NO_BUS, Grid
from voltarena.networks.power_flow import TOLERANCE, Cases, Circuit, Flows, solve

#: One hour's power flow. `outside_pu` is of the worst bus, and `overload_kva` of all branches.
FLOW = np.dtype(
    [(name, "f8") for name in ("lowest_pu", "outside_pu", "loading", "overload_kva", "losses_kw")]
)
#: A station's part in a violation that the linearised limits did not foresee.
LEAST_BLAME = 1e-6


class FeederState(NamedTuple):
    circuit: Circuit
    min_voltage_pu: float
    max_voltage_pu: float
    max_loading: float
    #: (buses,) `Grid.rating_kva`
    rating_kva: np.ndarray
    #: Both are 0 where the limits are enforced.
    voltage_price: float
    overload_price_per_kvah: float
    #: (2, hours + FEEDER_HOURS, worlds)
    base_load: np.ndarray
    #: Working memory for this hour's loads, (stations, worlds), and flows.
    station_kw: np.ndarray
    flows: Flows
    #: (hours, worlds) `FLOW`
    history: np.ndarray


def new_feeder_state(grid: Grid, base_load: np.ndarray, hours: int) -> FeederState:
    source, worlds, buses = grid.source, len(base_load), len(grid.rating_kva)
    limits = source.min_voltage_pu, source.max_voltage_pu, source.max_loading
    prices = source.voltage_price, source.overload_price_per_kvah
    low, high, loading = map(float, limits)
    per_pu, per_kvah = (float(price * (source.mode == "priced")) for price in prices)
    return FeederState(
        grid.circuit,
        low,
        high,
        loading,
        grid.rating_kva,
        per_pu,
        per_kvah,
        np.ascontiguousarray(base_load.transpose(1, 2, 0)),
        np.zeros((len(grid.circuit.station_bus), worlds)),
        Flows(np.zeros((buses, worlds)), np.zeros((buses, worlds)), np.zeros(worlds)),
        np.zeros((hours, worlds), FLOW),
    )


@inline_kernel
def headroom_kw(weight: np.ndarray, room_kw: np.ndarray, most_kw: float) -> float:
    """What a station with these (rows,) weights can add in an hour with these (rows,) rooms."""
    for row in range(len(weight)):
        if weight[row] * most_kw > room_kw[row] and weight[row] > 0:
            most_kw = room_kw[row] / weight[row]
    return most_kw


@inline_kernel
def session_fits(kwh: float, power_kw: float, weight: np.ndarray, room_kw: np.ndarray) -> bool:
    """Whether a session has room in all its hours, which are the first of (hours, rows) rooms."""
    fits = True
    for ahead in range(math.ceil(kwh / power_kw)):
        for row in range(len(weight)):
            taken_kw = weight[row] * min(kwh - ahead * power_kw, power_kw)
            fits &= taken_kw <= max(room_kw[ahead, row], 0.0)
    return fits


@inline_kernel
def take_room(kwh: float, power_kw: float, weight: np.ndarray, room_kw: np.ndarray) -> None:
    for ahead in range(math.ceil(kwh / power_kw)):
        for row in range(len(weight)):
            room_kw[ahead, row] -= weight[row] * min(kwh - ahead * power_kw, power_kw)


@inline_kernel
def admit(state: State, rules: Rules, car: Any, at: int, world: int, hour: int) -> bool:
    """Book the car's whole session on the feeder, unless it is enforced and lacks the room."""
    if not state.weight.shape[1]:
        return True
    station, weight, room_kw = (
        state.stations[world, at],
        state.weight[at],
        state.room_kw[world, hour:],
    )
    kwh = session_kwh(car, station, hour)
    if rules.enforced and not session_fits(kwh, station.power_kw, weight, room_kw):
        return False
    take_room(kwh, station.power_kw, weight, room_kw)
    return True


@lean_kernel
def post_headroom(state: State, rules: Rules, world: int, hour: int) -> None:
    room_kw = state.room_kw[world, hour:]
    for at in range(state.stations.shape[1]):
        station, weight = state.stations[world, at], state.weight[at]
        station.headroom_kw = headroom_kw(weight, room_kw[0], station.limit_kw)
        for ahead in range(FEEDER_HOURS if rules.enforced else 0):
            last_kw = headroom_kw(weight, room_kw[ahead], station.power_kw)
            if last_kw < station.power_kw or ahead + 1 == FEEDER_HOURS:
                station.fits_until = hour + ahead
                station.fits_kwh = ahead * station.power_kw + last_kw
                break


@kernel
def run_power_flow(state: State, feeder: FeederState, hour: int) -> None:
    """With the cars that are plugged in now."""
    for world in range(len(state.cars)):
        for at in range(state.stations.shape[1]):
            feeder.station_kw[at, world] = state.stations[world, at].load_kw
    cases = Cases(feeder.base_load[0, hour], feeder.base_load[1, hour], feeder.station_kw)
    solve(feeder.circuit, cases, TOLERANCE, feeder.flows)
    for at, bus in enumerate(feeder.circuit.station_bus):
        for world in range(len(state.cars) if bus != NO_BUS else 0):
            state.stations[world, at].voltage_pu = feeder.flows.voltage_pu[bus, world]


@lean_kernel
def bill_violations(state: State, feeder: FeederState, world: int, hour: int) -> None:
    """Record the hour's flow. The cars that charge share its cost, by the strain that they add."""
    record, flows, low = feeder.history[hour, world], feeder.flows, feeder.min_voltage_pu
    lowest_pu, worst_pu, outside_pu, peak, overload_kva = np.inf, 0.0, 0.0, 0.0, 0.0
    for bus in range(len(feeder.rating_kva)):
        voltage_pu, loading = flows.voltage_pu[bus, world], flows.loading[bus, world]
        lowest_pu, peak = min(lowest_pu, voltage_pu), max(peak, loading)
        if not low <= voltage_pu <= feeder.max_voltage_pu:
            outside = max(low - voltage_pu, voltage_pu - feeder.max_voltage_pu)
            outside_pu, worst_pu = outside_pu + outside, max(worst_pu, outside)
        if loading > feeder.max_loading:
            overload_kva += feeder.rating_kva[bus] * ((loading / feeder.max_loading) ** 2 - 1) / 2
    record.lowest_pu, record.outside_pu, record.losses_kw = (
        lowest_pu,
        worst_pu,
        flows.losses_kw[world],
    )
    record.loading, record.overload_kva = peak, overload_kva
    cost = feeder.voltage_price * outside_pu + feeder.overload_price_per_kvah * overload_kva
    if cost == 0:
        return
    stations, blame, total = state.stations[world], feeder.station_kw[:, world], 0.0
    for at in range(len(stations)):
        blame[at] = LEAST_BLAME * (feeder.circuit.station_bus[at] != NO_BUS)
        for row in range(state.weight.shape[1]):
            blame[at] += state.weight[at, row] * max(-state.room_kw[world, hour, row], 0.0)
        total += blame[at] * stations[at].load_kw
    if total > 0:
        state.ledger[world].violations += cost
        for car in state.cars[world]:
            if car.status == PLUGGED:
                car.cost += cost * blame[car.station] * draw_kw(car, stations[car.station]) / total


def feeder_metrics(history: np.ndarray) -> dict[str, np.ndarray]:
    """For (hours, worlds) `FLOW` records."""
    broken = (history["outside_pu"] > 0) | (history["overload_kva"] > 0)
    return {
        "lowest_voltage_pu": history["lowest_pu"].min(axis=0),
        "violation_hours": broken.sum(axis=0, dtype=float),
        "violation_day_share": broken.reshape(-1, 24, broken.shape[1]).any(axis=1).mean(axis=0),
        "voltage_violation_pu_hours": history["outside_pu"].sum(axis=0),
        "overload_kvah": history["overload_kva"].sum(axis=0),
        "peak_loading": history["loading"].max(axis=0),
        "losses_kwh": history["losses_kw"].sum(axis=0),
        "failed_flows": (history["lowest_pu"] == 0).sum(axis=0, dtype=float),
    }
