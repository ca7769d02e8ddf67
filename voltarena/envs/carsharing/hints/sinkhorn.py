"""Good shadow prices, by entropic smoothing of the Lagrangian dual.

Letting every vehicle and spare choose among paths by a softmax of some `temperature` makes the
Lagrangian bound smooth in the prices. Each price then has a closed-form best value given the
others, as in Sinkhorn's algorithm, and one forward-backward sweep through the day updates them all.
As the temperature falls, prices and flows approach those of the linear relaxation.
"""

from typing import NamedTuple

import numpy as np

from voltarena.envs.carsharing.hints.duals import Duals, row_costs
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

#: Arcs with less flow are inactive: one call's sweeps leave them out.
NEGLIGIBLE_FLOW = 1e-6
#: One call moves a price by at most this many temperatures, so inactive arcs stay negligible.
TRUST_RADIUS = 5.0
#: The factor of a row that has capacity but no active arc.
INACTIVE_ROW_FACTOR = 5.0
#: The share of a price's last move that its next begins with (Nesterov's acceleration).
MOMENTUM = 0.9


class Flows(NamedTuple):
    """The arcs that carry more than a negligible flow, in order, and their flows."""

    arc: np.ndarray
    amount: np.ndarray


class _Active(NamedTuple):
    """The active arcs, with their nodes renumbered. Node 0 stands for all beyond the horizon."""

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
    """(rows,) arrays. A factor is exp(-change of price / temperature), from `lower` to `upper`."""

    factor: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    load: np.ndarray


def improve_duals(
    network: Network, duals: Duals, layers: range, temperature: float, sweeps: int
) -> Flows:
    """Improve the prices of `layers`, with the values of later nodes held fixed."""
    weight = soft_values(network, duals, layers.start, layers.stop, temperature)
    active = _active_arcs(network, duals, weight, layers.start, layers.stop)
    rows, flow = _Rows(*np.zeros((4, len(duals.price)))), np.empty(len(active.weight))
    _start_rows(duals, temperature, rows)
    work = rows.factor.copy(), np.empty(len(active.supply)), np.empty(len(active.supply))
    _sweep(network, duals, active, rows, work, flow, layers.start, temperature, sweeps)
    return Flows(active.arc, flow)


def soft_values(
    network: Network, duals: Duals, start: int, stop: int, temperature: float
) -> np.ndarray:
    """Soft Bellman backup of the layers' values. Returns each arc's share of its tail's flow."""
    first_node, end_node = start * network.layer_size, stop * network.layer_size
    weight = np.empty(network.first_arc[end_node] - network.first_arc[first_node])
    row_cost = row_costs(network, duals.price)
    _back_up(network, row_cost, duals.value, first_node, end_node, temperature, weight)
    return weight


@lean_kernel
def _back_up(
    network: Network,
    row_cost: np.ndarray,
    value: np.ndarray,
    first_node: int,
    end_node: int,
    temperature: float,
    weight: np.ndarray,
) -> None:
    offset = network.first_arc[first_node]
    for node in range(end_node - 1, first_node - 1, -1):
        first, end = np.uint64(network.first_arc[node]), np.uint64(network.first_arc[node + 1])
        if first == end:
            continue
        best, total, shift = -np.inf, 0.0, np.uint64(offset)
        for arc in range(first, end):
            q_value = network.profit[arc] - row_cost[network.row[arc]] + value[network.head[arc]]
            weight[arc - shift] = q_value
            best = max(best, q_value)
        for arc in range(first - shift, end - shift):
            logit = (weight[arc] - best) / temperature
            weight[arc] = np.exp(logit) if logit > -20 else 0.0
            total += weight[arc]
        share = 1 / total
        for arc in range(first - shift, end - shift):
            weight[arc] *= share
        value[node] = best + temperature * np.log(total)


@kernel
def _active_arcs(
    network: Network, duals: Duals, weight: np.ndarray, start: int, stop: int
) -> _Active:
    first_node, end_node = node_of(network, start, 0, 0), node_of(network, stop, 0, 0)
    offset, layer_size = network.first_arc[first_node], node_of(network, 1, 0, 0)
    mass = duals.supply[first_node:end_node].copy()
    number = np.zeros(len(mass), np.uint32)
    arcs = np.empty(len(weight), np.uint32)
    first = np.zeros(stop - start + 1, np.int64)
    supply = np.zeros(len(mass) + 1)
    kept = nodes = 0
    for node in range(first_node, end_node):
        here = mass[node - first_node]
        if here > 0:
            nodes += 1
            number[node - first_node], supply[nodes] = nodes, duals.supply[node]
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


@lean_kernel
def _sweep(
    network: Network,
    duals: Duals,
    active: _Active,
    rows: _Rows,
    work: tuple[np.ndarray, np.ndarray, np.ndarray],
    flow: np.ndarray,
    start: int,
    temperature: float,
    sweeps: int,
) -> None:
    """Sinkhorn sweeps. `flow` gets the flows at the prices that they end with."""
    tail, head, row, weight = active.tail, active.head, active.row, active.weight
    stop = start + len(active.first) - 1
    factor, load = rows.factor, rows.load
    fleet = 0.0
    for layer in range(start, stop):
        for node in range(
            node_of(network, layer, 0, 0), node_of(network, layer, network.stations, 0)
        ):
            fleet += duals.supply[node]
    # The factors before the last sweep, and the weight of all paths from a node and to it.
    before, backward, forward = work
    for sweep in range(sweeps + 1):
        if 0 < sweep < sweeps:
            _extrapolate(network, rows, before, start, stop, MOMENTUM * sweep / (sweep + 2))
        backward[:] = 0
        backward[0] = 1
        for arc in range(len(weight) - 1, -1, -1):
            # Unsigned indices spare Numba its check for negative ones.
            index = np.uint64(arc)
            flow[index] = weight[index] * factor[row[index]] * backward[head[index]]
            backward[tail[index]] += flow[index]
        for node in range(len(forward)):
            forward[node] = active.supply[node] / max(backward[node], 1e-300)
        # Raising a price thins the whole fleet's flow. Correcting for that at once, not at
        # the next sweep, lets the later layers see their true loads.
        correction = 1.0
        for layer in range(start, stop):
            first = np.uint64(active.first[layer - start])
            end = np.uint64(active.first[layer - start + 1])
            if sweep < sweeps:
                for at in range(first, end):
                    load[row[at]] += forward[tail[at]] * flow[at]
                gained = _scale_layer(network, duals.capacity, rows, layer, correction)
                correction /= max(1 + gained / max(fleet, 1.0), 0.01)
            for at in range(first, end):
                forward[head[at]] += forward[tail[at]] * weight[at] * factor[row[at]]
    total = 0.0
    for arc in range(len(flow)):
        flow[arc] *= forward[tail[arc]]
        total += flow[arc]
    if np.isfinite(total):
        _update_prices(network, duals, factor, temperature)


@lean_kernel
def _start_rows(duals: Duals, temperature: float, rows: _Rows) -> None:
    lower, upper = rows.lower, rows.upper
    for row in range(len(lower)):
        rows.factor[row], lower[row], upper[row] = 1, np.exp(-TRUST_RADIUS), np.exp(TRUST_RADIUS)
        rise = (duals.max_price[row] - duals.price[row]) / temperature
        fall = duals.price[row] / temperature
        if rise < TRUST_RADIUS:
            lower[row] = np.exp(-max(rise, 0.0))
        if fall < TRUST_RADIUS:
            upper[row] = np.exp(fall) if fall > 0 else 1.0


@lean_kernel
def _extrapolate(
    network: Network, rows: _Rows, before: np.ndarray, start: int, stop: int, momentum: float
) -> None:
    factor = rows.factor
    for layer in range(start, stop):
        for station in range(network.stations):
            space = row_of(network, layer, PARKING, station)
            spare_swap = row_of(network, layer, SPARE_SWAP, station)
            _extrapolate_row(factor, before, space, momentum, rows.lower[space], rows.upper[space])
            _extrapolate_row(
                factor, before, spare_swap, momentum, np.exp(-TRUST_RADIUS), np.exp(TRUST_RADIUS)
            )
            factor[row_of(network, layer, VEHICLE_SWAP, station)] = (
                factor[space] / factor[spare_swap]
            )
    for row in range(network.first_request[start], network.first_request[stop]):
        _extrapolate_row(factor, before, row, momentum, rows.lower[row], rows.upper[row])


@inline_kernel
def _extrapolate_row(
    factor: np.ndarray, before: np.ndarray, row: int, momentum: float, lower: float, upper: float
) -> None:
    now = factor[row]
    if now != before[row]:
        factor[row] = min(max(now * (now / before[row]) ** momentum, lower), upper)
        before[row] = now


@lean_kernel
def _scale_layer(
    network: Network, capacity: np.ndarray, rows: _Rows, layer: int, correction: float
) -> float:
    """Scale a layer's rows so that their loads fit, and vehicles' and spares' swaps agree.

    Returns the flow of vehicles that this adds.
    """
    factor, load, gained = rows.factor, rows.load, 0.0
    for station in range(network.stations):
        space = row_of(network, layer, PARKING, station)
        vehicle_swap = row_of(network, layer, VEHICLE_SWAP, station)
        spare_swap = row_of(network, layer, SPARE_SWAP, station)
        swapping = correction * load[vehicle_swap]
        gained -= correction * load[space] + swapping
        if layer > 0 and swapping + load[spare_swap] > 0:
            ratio = np.sqrt((swapping + 1e-12) / (load[spare_swap] + 1e-12))
            scaled = min(
                max(factor[spare_swap] * ratio, np.exp(-TRUST_RADIUS)), np.exp(TRUST_RADIUS)
            )
            swapping *= factor[spare_swap] / scaled
            factor[spare_swap] = scaled
        gained += _scale_row(rows, space, correction * load[space] + swapping, capacity[space])
        factor[vehicle_swap] = factor[space] / factor[spare_swap]
        for kind in range(ROW_KINDS):
            load[row_of(network, layer, kind, station)] = 0
    for row in range(network.first_request[layer], network.first_request[layer + 1]):
        gained += (
            _scale_row(rows, row, correction * load[row], capacity[row]) - correction * load[row]
        )
        load[row] = 0
    return gained


@inline_kernel
def _scale_row(rows: _Rows, row: int, load: float, capacity: float) -> float:
    """Scale a row towards its capacity, and give its new load."""
    before = rows.factor[row]
    # A row without active arcs has no load to scale by. A long step would overshoot, and oscillate.
    wanted = before * capacity / load if load > 0 else INACTIVE_ROW_FACTOR if capacity > 0 else 1.0
    rows.factor[row] = min(max(wanted, rows.lower[row]), rows.upper[row])
    return load * rows.factor[row] / before


@inline_kernel
def _update_prices(network: Network, duals: Duals, factor: np.ndarray, temperature: float) -> None:
    price = duals.price
    for row in range(len(price)):
        if factor[row] == 1:
            continue
        kind = row // network.stations % ROW_KINDS if row < network.first_request[0] else PARKING
        if kind == PARKING:
            moved = price[row] - temperature * np.log(factor[row])
            price[row] = min(max(moved, 0.0), duals.max_price[row])
        elif kind == SPARE_SWAP:
            # What the vehicle pays for a swap, the spare earns.
            price[row] -= temperature * np.log(factor[row])
            price[row - network.stations] = -price[row]
