"""A diving heuristic: from fractional flows to integer ones, one step of the day at a time.

The largest flows of a step are fixed first, and the shadow prices are then improved again, so that
the vehicles still undecided make up for what the rounding changed.
"""

from typing import NamedTuple

import numpy as np

from voltarena.envs.carsharing.hints.duals import Duals, best_values
from voltarena.envs.carsharing.hints.network import (
    PARKING,
    ROW_KINDS,
    SPARE_SWAP,
    UNLIMITED,
    VEHICLE_SWAP,
    Network,
    node_of,
)
from voltarena.envs.carsharing.hints.sinkhorn import Flows, improve_duals, soft_values
from voltarena.envs.carsharing.parts.system import System
from voltarena.envs.carsharing.state import SWAP
from voltarena.envs.compile import inline_kernel, kernel, lean_kernel

#: A flow of at least this much is rounded up to one vehicle at once.
NEARLY_ONE = 0.9


class Effort(NamedTuple):
    #: Softmax temperature, in units of `money_scale`, and Sinkhorn sweeps in each price update.
    temperature: float
    sweeps: int
    #: The share of the undecided vehicles that is fixed between two price updates.
    fix_share: float
    #: How many steps ahead those updates look.
    horizon: int


def choose_upgrades(
    system: System, network: Network, duals: Duals, temperatures: np.ndarray, sweeps: int
) -> None:
    """Choose the upgrades while annealing; their cost is then sunk, and others' prohibitive.

    By slope scaling: each round spreads a station's upgrade over the spares that it stocked in
    the last, so that stations which cannot fill their lockers give way to those that can.
    """
    stations, arcs = network.stocking_arcs()
    share = network.station_rows(duals.price)[0, SPARE_SWAP]
    lockers, day = system.lockers[stations], range(network.steps + 1)
    stock, upgrade = lockers.astype(float), system.terms.upgrade_cost
    for min_fill, temperature in zip(
        np.linspace(1, -1, len(temperatures)), temperatures, strict=True
    ):
        # A softmax values a spare for the number of its paths too, which earns no money.
        soft_values(network, duals, day.start, day.stop, temperature)
        excess = (duals.value - best_values(network, duals))[network.head[arcs]]
        share[stations] = excess + upgrade / np.maximum(stock, max(min_fill, 0) * lockers + 0.01)
        flows = improve_duals(network, duals, day, temperature, sweeps)
        at = np.minimum(np.searchsorted(flows.arc, arcs), len(flows.arc) - 1)
        stock = np.where(flows.arc[at] == arcs, flows.amount[at], 0)
    share[stations] = excess + np.where(stock > 0.5, 0, duals.max_price[0] + upgrade)


def round_layer(
    network: Network, duals: Duals, layer: int, effort: Effort, scale: float, flow: np.ndarray
) -> None:
    """Send every vehicle and spare in `layer` along one arc, and add those arcs to `flow`."""
    ahead = range(layer, min(layer + effort.horizon, network.steps + 1))
    undecided = 1
    while undecided:
        flows = improve_duals(network, duals, ahead, effort.temperature * scale, effort.sweeps)
        undecided = _fix_vehicles(network, duals, flows, layer, effort.fix_share, flow)
    _fix_spares(network, duals, flows, layer, flow)


@kernel
def _fix_vehicles(
    network: Network, duals: Duals, flows: Flows, layer: int, fix_share: float, flow: np.ndarray
) -> int:
    """Fix the nearly integer flows and the largest others. Returns how many vehicles remain."""
    first, end = node_of(network, layer, 0, 0), node_of(network, layer, network.stations, 0)
    left = flows.amount[: np.searchsorted(flows.arc, network.first_arc[end])].copy()
    for index in range(len(left)):
        while left[index] >= NEARLY_ONE and _is_feasible(network, duals, flows.arc[index]):
            _move_vehicle(network, duals, flows.arc[index], flow)
            left[index] -= 1
    for _ in range(int(np.ceil(fix_share * duals.supply[first:end].sum()))):
        largest = -1
        for index in range(len(left)):
            larger = largest < 0 or left[index] > left[largest]
            if larger and _is_feasible(network, duals, flows.arc[index]):
                largest = index
        if largest >= 0:
            left[largest] -= 1
            _move_vehicle(network, duals, flows.arc[largest], flow)
        else:
            node = first + int(np.argmax(duals.supply[first:end]))
            _move_vehicle(network, duals, _fallback_arc(network, duals, node), flow)
    return int(duals.supply[first:end].sum())


@kernel
def _fix_spares(network: Network, duals: Duals, flows: Flows, layer: int, flow: np.ndarray) -> None:
    """Share out the spares that no vehicle took, by largest remainders."""
    first, end = node_of(network, layer, network.stations, 0), node_of(network, layer + 1, 0, 0)
    left = flows.amount.copy()
    for node in range(first, end):
        while duals.supply[node] > 0:
            chosen = -1
            index = np.searchsorted(flows.arc, network.first_arc[node])
            while index < len(left) and network.tail[flows.arc[index]] == node:
                larger = chosen < 0 or left[index] > left[chosen]
                if larger and network.activity[flows.arc[index]] != SWAP:
                    chosen = index
                index += 1
            arc = network.first_arc[node]
            if chosen >= 0:
                left[chosen] -= 1
                arc = flows.arc[chosen]
            _move(network, duals, arc, flow)


@lean_kernel
def _is_feasible(network: Network, duals: Duals, arc: int) -> bool:
    """Whether a vehicle waits at the arc's tail, and finds the request, space or spare it needs."""
    row = int(np.int64(network.row[arc]))
    if duals.supply[network.tail[arc]] < 1:
        return False
    if network.activity[arc] == SWAP:
        space = row + (PARKING - VEHICLE_SWAP) * network.stations
        return duals.capacity[space] >= 1 and duals.supply[_full_spares(network, arc)] >= 1
    return _is_unlimited(network, row) or duals.capacity[row] >= 1


@lean_kernel
def _fallback_arc(network: Network, duals: Duals, node: int) -> int:
    """The best feasible arc; or, if there is none, idling beyond the parking limit."""
    best, best_value = network.first_arc[node], -np.inf
    for arc in range(network.first_arc[node], network.first_arc[node + 1]):
        q_value = network.profit[arc] + duals.value[network.head[arc]]
        if q_value > best_value and _is_feasible(network, duals, arc):
            best, best_value = arc, q_value
    return best


@lean_kernel
def _move_vehicle(network: Network, duals: Duals, arc: int, flow: np.ndarray) -> None:
    _move(network, duals, arc, flow)
    row = int(np.int64(network.row[arc]))
    if network.activity[arc] == SWAP:
        spares = _full_spares(network, arc)
        # Swapping is the last of a full spare's arcs.
        _move(network, duals, network.first_arc[spares + 1] - 1, flow)
        if duals.supply[spares] == 0:
            duals.price[row] = duals.max_price[row]
        row += (PARKING - VEHICLE_SWAP) * network.stations
    if not _is_unlimited(network, row):
        duals.capacity[row] = max(duals.capacity[row] - 1, 0)
        if duals.capacity[row] == 0:
            duals.price[row] = duals.max_price[row]


@inline_kernel
def _move(network: Network, duals: Duals, arc: int, flow: np.ndarray) -> None:
    flow[arc] += 1
    duals.supply[network.tail[arc]] -= 1
    duals.supply[network.head[arc]] += 1


@inline_kernel
def _full_spares(network: Network, swap: int) -> int:
    """The node of the spares that a vehicle's swap draws on."""
    return network.tail[swap] + node_of(network, 0, network.stations, network.levels - 1)


@inline_kernel
def _is_unlimited(network: Network, row: int) -> bool:
    return row < network.first_request[0] and row // network.stations % ROW_KINDS == UNLIMITED
