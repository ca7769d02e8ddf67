"""Good shadow prices, found by smoothing the dual.

Letting every vehicle and spare choose among paths by a softmax of some `temperature` makes the
Lagrangian bound smooth in the prices. Each price then has a closed-form best value given the
others, as in Sinkhorn's algorithm, and one sweep through the day updates them all. As the
temperature falls, prices and flows approach those of the linear relaxation.
"""

from typing import NamedTuple

import numpy as np

from voltarena.envs.carsharing.hints.duals import Market, tolls
from voltarena.envs.carsharing.hints.network import (
    PARKING,
    ROW_KINDS,
    SPARE_SWAP,
    VEHICLE_SWAP,
    Network,
    node_of,
    row_of,
)
from voltarena.envs.compile import inline_kernel, kernel, lean_kernel

#: Arcs with less flow sit out a round of sweeps.
NEGLIGIBLE_FLOW = 1e-6
#: A round moves a price by at most this many temperatures, so the arcs left out stay negligible.
TRUST = 5.0
UNSEEN_FACTOR = 5.0
#: The share of a price's last move that its next begins with (Nesterov's acceleration).
MOMENTUM = 0.9


class Flows(NamedTuple):
    """The arcs that carry more than a negligible flow, in order, and their flows."""

    arc: np.ndarray
    amount: np.ndarray


class _Active(NamedTuple):
    """Those arcs, with their nodes numbered afresh. Node 0 stands for all beyond the horizon."""

    arc: np.ndarray
    tail: np.ndarray
    head: np.ndarray
    row: np.ndarray
    weight: np.ndarray
    #: (layers + 1,) where each layer's arcs start.
    first: np.ndarray
    #: (nodes,)
    supply: np.ndarray


class _Rows(NamedTuple):
    """(rows,) arrays. A factor is exp(-change of price / temperature), from `least` to `most`."""

    factor: np.ndarray
    least: np.ndarray
    most: np.ndarray
    load: np.ndarray


def settle(
    network: Network, market: Market, layers: range, temperature: float, sweeps: int
) -> Flows:
    """Improve the prices of `layers`, taking the values of later nodes as they stand."""
    weight = soft_values(network, market, layers.start, layers.stop, temperature)
    active = _select(network, market, weight, layers.start, layers.stop)
    return Flows(active.arc, _sweep(network, market, active, layers.start, temperature, sweeps))


@kernel
def soft_values(
    network: Network, market: Market, start: int, stop: int, temperature: float
) -> np.ndarray:
    """Update the layers' values, and give each of their arcs its share of its tail's flow."""
    toll, value = tolls(network, market.price), market.value
    first_node, end_node = node_of(network, start, 0, 0), node_of(network, stop, 0, 0)
    offset = network.first_arc[first_node]
    weight = np.empty(network.first_arc[end_node] - offset)
    for node in range(end_node - 1, first_node - 1, -1):
        first, end = np.uint64(network.first_arc[node]), np.uint64(network.first_arc[node + 1])
        if first == end:
            continue
        best, total, shift = -np.inf, 0.0, np.uint64(offset)
        for arc in range(first, end):
            worth = network.profit[arc] - toll[network.row[arc]] + value[network.head[arc]]
            weight[arc - shift] = worth
            best = max(best, worth)
        for arc in range(first - shift, end - shift):
            behind = (weight[arc] - best) / temperature
            weight[arc] = np.exp(behind) if behind > -20 else 0.0
            total += weight[arc]
        share = 1 / total
        for arc in range(first - shift, end - shift):
            weight[arc] *= share
        value[node] = best + temperature * np.log(total)
    return weight


@kernel
def _select(network: Network, market: Market, weight: np.ndarray, start: int, stop: int) -> _Active:
    first_node, end_node = node_of(network, start, 0, 0), node_of(network, stop, 0, 0)
    offset, layer_size = network.first_arc[first_node], node_of(network, 1, 0, 0)
    mass = market.supply[first_node:end_node].copy()
    number = np.zeros(len(mass), np.uint32)
    arcs = np.empty(len(weight), np.uint32)
    first = np.zeros(stop - start + 1, np.int64)
    supply = np.zeros(len(mass) + 1)
    kept = nodes = 0
    for node in range(first_node, end_node):
        here = mass[node - first_node]
        if here > 0:
            nodes += 1
            number[node - first_node], supply[nodes] = nodes, market.supply[node]
            for arc in range(network.first_arc[node], network.first_arc[node + 1]):
                flow = here * weight[arc - offset]
                if flow > NEGLIGIBLE_FLOW:
                    arcs[kept] = arc
                    kept += 1
                    if network.head[arc] < end_node:
                        mass[network.head[arc] - first_node] += flow
        first[(node - first_node) // layer_size + 1] = kept
    tail, head, row = (
        np.empty(kept, np.uint32),
        np.zeros(kept, np.uint32),
        np.empty(kept, np.uint32),
    )
    share = np.empty(kept)
    for index in range(kept):
        arc = arcs[index]
        tail[index], row[index] = number[network.tail[arc] - first_node], network.row[arc]
        share[index] = weight[arc - offset]
        if network.head[arc] < end_node:
            head[index] = number[network.head[arc] - first_node]
    return _Active(arcs[:kept], tail, head, row, share, first, supply[: nodes + 1])


@kernel
def _sweep(
    network: Network, market: Market, active: _Active, start: int, temperature: float, sweeps: int
) -> np.ndarray:
    """Sinkhorn sweeps. Gives the flows at the prices that they end with."""
    tail, head, row, weight = active.tail, active.head, active.row, active.weight
    stop = start + len(active.first) - 1
    rows = _open_rows(market, temperature)
    factor, load, before = rows.factor, rows.load, rows.factor.copy()
    fleet = 0.0
    for layer in range(start, stop):
        for node in range(
            node_of(network, layer, 0, 0), node_of(network, layer, network.stations, 0)
        ):
            fleet += market.supply[node]
    # The weight of all paths from a node onward, and of all that lead to it.
    onward, reached = np.empty(len(active.supply)), np.empty(len(active.supply))
    flow = np.empty(len(weight))
    for sweep in range(sweeps + 1):
        if 0 < sweep < sweeps:
            _extrapolate(network, rows, before, start, stop, MOMENTUM * sweep / (sweep + 2))
        onward[:] = 0
        onward[0] = 1
        for arc in range(len(weight) - 1, -1, -1):
            # Unsigned indices spare Numba its check for negative ones.
            back = np.uint64(arc)
            flow[back] = weight[back] * factor[row[back]] * onward[head[back]]
            onward[tail[back]] += flow[back]
        for node in range(len(reached)):
            reached[node] = active.supply[node] / max(onward[node], 1e-300)
        # Raising a price thins the whole fleet's flow. Making that good at once, rather than at
        # the next sweep, lets the later layers see their true loads.
        boost = 1.0
        for layer in range(start, stop):
            first = np.uint64(active.first[layer - start])
            end = np.uint64(active.first[layer - start + 1])
            if sweep < sweeps:
                for at in range(first, end):
                    load[row[at]] += reached[tail[at]] * flow[at]
                gained = _balance(network, market.capacity, rows, layer, boost)
                boost /= max(1 + gained / max(fleet, 1.0), 0.01)
            for at in range(first, end):
                reached[head[at]] += reached[tail[at]] * weight[at] * factor[row[at]]
    for arc in range(len(flow)):
        flow[arc] *= reached[tail[arc]]
    if np.isfinite(flow.sum()):
        _reprice(network, market, factor, temperature)
    return flow


@kernel
def _open_rows(market: Market, temperature: float) -> _Rows:
    count = len(market.price)
    least, most = np.full(count, np.exp(-TRUST)), np.full(count, np.exp(TRUST))
    for row in range(count):
        rise = (market.ceiling[row] - market.price[row]) / temperature
        fall = market.price[row] / temperature
        if rise < TRUST:
            least[row] = np.exp(-max(rise, 0.0))
        if fall < TRUST:
            most[row] = np.exp(fall) if fall > 0 else 1.0
    return _Rows(np.ones(count), least, most, np.zeros(count))


@lean_kernel
def _extrapolate(
    network: Network, rows: _Rows, before: np.ndarray, start: int, stop: int, momentum: float
) -> None:
    factor = rows.factor
    for layer in range(start, stop):
        for station in range(network.stations):
            space = row_of(network, layer, PARKING, station)
            given = row_of(network, layer, SPARE_SWAP, station)
            _carry_on(factor, before, space, momentum, rows.least[space], rows.most[space])
            _carry_on(factor, before, given, momentum, np.exp(-TRUST), np.exp(TRUST))
            factor[row_of(network, layer, VEHICLE_SWAP, station)] = factor[space] / factor[given]
    for row in range(network.first_request[start], network.first_request[stop]):
        _carry_on(factor, before, row, momentum, rows.least[row], rows.most[row])


@inline_kernel
def _carry_on(
    factor: np.ndarray, before: np.ndarray, row: int, momentum: float, least: float, most: float
) -> None:
    now = factor[row]
    if now != before[row]:
        factor[row] = min(max(now * (now / before[row]) ** momentum, least), most)
        before[row] = now


@lean_kernel
def _balance(
    network: Network, capacity: np.ndarray, rows: _Rows, layer: int, boost: float
) -> float:
    """Scale a layer's rows so that their loads fit, and vehicles' and spares' swaps agree.

    Gives the flow of vehicles that this adds.
    """
    factor, load, gained = rows.factor, rows.load, 0.0
    for station in range(network.stations):
        space = row_of(network, layer, PARKING, station)
        taken = row_of(network, layer, VEHICLE_SWAP, station)
        given = row_of(network, layer, SPARE_SWAP, station)
        swapping = boost * load[taken]
        gained -= boost * load[space] + swapping
        if layer > 0 and swapping + load[given] > 0:
            ratio = np.sqrt((swapping + 1e-12) / (load[given] + 1e-12))
            scaled = min(max(factor[given] * ratio, np.exp(-TRUST)), np.exp(TRUST))
            swapping *= factor[given] / scaled
            factor[given] = scaled
        gained += _fit(rows, space, boost * load[space] + swapping, capacity[space])
        factor[taken] = factor[space] / factor[given]
        for kind in range(ROW_KINDS):
            load[row_of(network, layer, kind, station)] = 0
    for row in range(network.first_request[layer], network.first_request[layer + 1]):
        gained += _fit(rows, row, boost * load[row], capacity[row]) - boost * load[row]
        load[row] = 0
    return gained


@inline_kernel
def _fit(rows: _Rows, row: int, load: float, capacity: float) -> float:
    """Scale a row towards its capacity, and give its new load."""
    before = rows.factor[row]
    # Of a row whose arcs all sit out, little is known. A long step would overshoot, and oscillate.
    wanted = before * capacity / load if load > 0 else UNSEEN_FACTOR if capacity > 0 else 1.0
    rows.factor[row] = min(max(wanted, rows.least[row]), rows.most[row])
    return load * rows.factor[row] / before


@inline_kernel
def _reprice(network: Network, market: Market, factor: np.ndarray, temperature: float) -> None:
    price = market.price
    for row in range(len(price)):
        if factor[row] == 1:
            continue
        kind = row // network.stations % ROW_KINDS if row < network.first_request[0] else PARKING
        if kind == PARKING:
            moved = price[row] - temperature * np.log(factor[row])
            price[row] = min(max(moved, 0.0), market.ceiling[row])
        elif kind == SPARE_SWAP:
            # What the vehicle pays for a swap, the spare earns.
            price[row] -= temperature * np.log(factor[row])
            price[row - network.stations] = -price[row]
