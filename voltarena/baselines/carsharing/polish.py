"""Post-processing of a plan: the best charging and selling around its fixed trips and swaps.

Buying and selling at one price costs nothing, so solvers return plans that cycle batteries for no
gain. Of the equally profitable schedules, dynamic programming picks the one with the fewest moves.
"""

import numpy as np

from voltarena.envs.carsharing.hints.network import Network
from voltarena.envs.carsharing.state import CHARGE, SELL
from voltarena.envs.compile import kernel, lean_kernel

#: A tiny cost on each step of charging or selling, which breaks ties in favour of idling.
TIE_BREAK = 1e-8


@kernel
def polish_charging(network: Network, flow: np.ndarray, terminal_value: np.ndarray) -> np.ndarray:
    """A flow with the same load on every row. `terminal_value` is by level, at the day's end."""
    left, better = flow.copy(), np.zeros_like(flow)
    path = np.empty(network.steps + 1, np.int64)
    value = np.empty((network.steps + 2, network.levels))
    choice = np.zeros(value.shape, np.int64)
    for set_up_arc in range(network.first_arc[2 * network.stations * network.levels]):
        for _ in range(flow[set_up_arc]):
            arc, length = set_up_arc, 0
            while arc >= 0:
                path[length] = arc
                arc, length = take_unit(network, left, int(np.int64(network.head[arc]))), length + 1
            for level in range(network.levels):
                value[length, level] = terminal_value[level]
            for leg in range(length - 1, 0, -1):
                _best_parallel_arcs(network, path[leg], value[leg + 1], value[leg], choice[leg])
            arc = set_up_arc
            for leg in range(1, length + 1):
                better[arc] += 1
                arc = choice[leg, network.head[arc] % network.levels]
    return better


@lean_kernel
def take_unit(network: Network, flow: np.ndarray, node: int) -> int:
    """Take one unit of flow off an arc that leaves `node`. Returns the arc, or -1 if none."""
    for arc in range(network.first_arc[node], network.first_arc[node + 1]):
        if flow[arc] > 0:
            flow[arc] -= 1
            return arc
    return -1


@lean_kernel
def _best_parallel_arcs(
    network: Network, like: int, next_value: np.ndarray, value: np.ndarray, choice: np.ndarray
) -> None:
    """For each level, the best arc with the same row and the same stations and times as `like`."""
    levels = network.levels
    empty, end = network.tail[like] // levels * levels, network.head[like] // levels
    for level in range(levels):
        value[level] = -np.inf
        for arc in range(network.first_arc[empty + level], network.first_arc[empty + level + 1]):
            if network.row[arc] == network.row[like] and network.head[arc] // levels == end:
                q_value = network.profit[arc] + next_value[network.head[arc] % levels]
                if network.activity[arc] == CHARGE or network.activity[arc] == SELL:
                    q_value -= TIE_BREAK
                if q_value > value[level]:
                    value[level], choice[level] = q_value, arc
