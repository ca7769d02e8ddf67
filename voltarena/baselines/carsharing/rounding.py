"""From a market's fractional flows to whole vehicles and batteries, one step at a time.

The surest moves of a step are fixed first, and the prices are then settled again, so that the
vehicles still undecided make up for what the rounding changed.
"""

from typing import NamedTuple

import numpy as np

from voltarena.envs.carsharing.hints.duals import Market, best_values
from voltarena.envs.carsharing.hints.network import (
    PARKING,
    ROW_KINDS,
    SPARE_SWAP,
    UNLIMITED,
    VEHICLE_SWAP,
    Network,
    node_of,
)
from voltarena.envs.carsharing.hints.sinkhorn import Flows, settle, soft_values
from voltarena.envs.carsharing.parts.system import System
from voltarena.envs.carsharing.state import SWAP
from voltarena.envs.compile import inline_kernel, kernel, lean_kernel

#: A flow this close to a whole vehicle counts as one.
SURE = 0.9


class Effort(NamedTuple):
    #: In units of `money_scale`.
    temperature: float
    sweeps: int
    #: The share of the undecided vehicles that is fixed between two settlements.
    boldness: float
    #: How many steps ahead those settlements look.
    horizon: int


def choose_upgrades(
    system: System, network: Network, market: Market, temperatures: np.ndarray, sweeps: int
) -> None:
    """Decide the upgrades while cooling, and leave their prices sunk or out of reach.

    By slope scaling: each round spreads a station's upgrade over the spares that it stocked in
    the last, so that stations which cannot fill their lockers give way to those that can.
    """
    stations, arcs = network.stocking_arcs()
    share = network.station_rows(market.price)[0, SPARE_SWAP]
    lockers, day = system.lockers[stations], range(network.steps + 1)
    stock, upgrade = lockers.astype(float), system.terms.upgrade_cost
    for floor, temperature in zip(np.linspace(1, -1, len(temperatures)), temperatures, strict=True):
        # A softmax values a spare for the number of its paths too, which earns no money.
        soft_values(network, market, day.start, day.stop, temperature)
        excess = (market.value - best_values(network, market))[network.head[arcs]]
        share[stations] = excess + upgrade / np.maximum(stock, max(floor, 0) * lockers + 0.01)
        flows = settle(network, market, day, temperature, sweeps)
        at = np.minimum(np.searchsorted(flows.arc, arcs), len(flows.arc) - 1)
        stock = np.where(flows.arc[at] == arcs, flows.amount[at], 0)
    share[stations] = excess + np.where(stock > 0.5, 0, market.ceiling[0] + upgrade)


def round_layer(
    network: Network, market: Market, layer: int, effort: Effort, scale: float, flow: np.ndarray
) -> None:
    """Move everything that stands in `layer` along whole arcs, and add those to `flow`."""
    ahead = range(layer, min(layer + effort.horizon, network.steps + 1))
    undecided = 1
    while undecided:
        flows = settle(network, market, ahead, effort.temperature * scale, effort.sweeps)
        undecided = _fix_vehicles(network, market, flows, layer, effort.boldness, flow)
    _fix_spares(network, market, flows, layer, flow)


@kernel
def _fix_vehicles(
    network: Network, market: Market, flows: Flows, layer: int, boldness: float, flow: np.ndarray
) -> int:
    """Fix the sure moves and the surest of the others. Gives how many vehicles remain."""
    first, end = node_of(network, layer, 0, 0), node_of(network, layer, network.stations, 0)
    left = flows.amount[: np.searchsorted(flows.arc, network.first_arc[end])].copy()
    for index in range(len(left)):
        while left[index] >= SURE and _is_open(network, market, flows.arc[index]):
            _move_vehicle(network, market, flows.arc[index], flow)
            left[index] -= 1
    for _ in range(int(np.ceil(boldness * market.supply[first:end].sum()))):
        surest = -1
        for index in range(len(left)):
            likelier = surest < 0 or left[index] > left[surest]
            if likelier and _is_open(network, market, flows.arc[index]):
                surest = index
        if surest >= 0:
            left[surest] -= 1
            _move_vehicle(network, market, flows.arc[surest], flow)
        else:
            node = first + int(np.argmax(market.supply[first:end]))
            _move_vehicle(network, market, _last_resort(network, market, node), flow)
    return int(market.supply[first:end].sum())


@kernel
def _fix_spares(
    network: Network, market: Market, flows: Flows, layer: int, flow: np.ndarray
) -> None:
    """Share out the spares that no vehicle took, by largest remainders."""
    first, end = node_of(network, layer, network.stations, 0), node_of(network, layer + 1, 0, 0)
    left = flows.amount.copy()
    for node in range(first, end):
        while market.supply[node] > 0:
            chosen = -1
            index = np.searchsorted(flows.arc, network.first_arc[node])
            while index < len(left) and network.tail[flows.arc[index]] == node:
                likelier = chosen < 0 or left[index] > left[chosen]
                if likelier and network.activity[flows.arc[index]] != SWAP:
                    chosen = index
                index += 1
            arc = network.first_arc[node]
            if chosen >= 0:
                left[chosen] -= 1
                arc = flows.arc[chosen]
            _move(network, market, arc, flow)


@lean_kernel
def _is_open(network: Network, market: Market, arc: int) -> bool:
    """Whether a vehicle waits at the arc's tail, and finds the request, space or spare it needs."""
    row = int(np.int64(network.row[arc]))
    if market.supply[network.tail[arc]] < 1:
        return False
    if network.activity[arc] == SWAP:
        space = row + (PARKING - VEHICLE_SWAP) * network.stations
        return market.capacity[space] >= 1 and market.supply[_full_spares(network, arc)] >= 1
    return _is_unlimited(network, row) or market.capacity[row] >= 1


@lean_kernel
def _last_resort(network: Network, market: Market, node: int) -> int:
    """The best open arc; or, if there is none, idling beyond the parking limit."""
    best, most = network.first_arc[node], -np.inf
    for arc in range(network.first_arc[node], network.first_arc[node + 1]):
        worth = network.profit[arc] + market.value[network.head[arc]]
        if worth > most and _is_open(network, market, arc):
            best, most = arc, worth
    return best


@lean_kernel
def _move_vehicle(network: Network, market: Market, arc: int, flow: np.ndarray) -> None:
    _move(network, market, arc, flow)
    row = int(np.int64(network.row[arc]))
    if network.activity[arc] == SWAP:
        spares = _full_spares(network, arc)
        # Swapping is the last of a full spare's arcs.
        _move(network, market, network.first_arc[spares + 1] - 1, flow)
        if market.supply[spares] == 0:
            market.price[row] = market.ceiling[row]
        row += (PARKING - VEHICLE_SWAP) * network.stations
    if not _is_unlimited(network, row):
        market.capacity[row] = max(market.capacity[row] - 1, 0)
        if market.capacity[row] == 0:
            market.price[row] = market.ceiling[row]


@inline_kernel
def _move(network: Network, market: Market, arc: int, flow: np.ndarray) -> None:
    flow[arc] += 1
    market.supply[network.tail[arc]] -= 1
    market.supply[network.head[arc]] += 1


@inline_kernel
def _full_spares(network: Network, swap: int) -> int:
    """The node of the spares that a vehicle's swap draws on."""
    return network.tail[swap] + node_of(network, 0, network.stations, network.levels - 1)


@inline_kernel
def _is_unlimited(network: Network, row: int) -> bool:
    return row < network.first_request[0] and row // network.stations % ROW_KINDS == UNLIMITED
