"""The last touch to a plan: the best charging and selling around its trips and swaps.

Buying and selling at one price costs nothing, so solvers return plans that cycle batteries in vain.
Of the equally profitable ways, this takes the one with the fewest such moves.
"""

import numpy as np

from voltarena.envs.carsharing.hints.network import Network
from voltarena.envs.carsharing.state import CHARGE, SELL
from voltarena.envs.compile import kernel, lean_kernel

#: What a step of charging or selling must gain, at least.
RELUCTANCE = 1e-8


@kernel
def retrade(network: Network, flow: np.ndarray, closing: np.ndarray) -> np.ndarray:
    """A flow with the same loads on every row. `closing` is each level's value at the day's end."""
    left, better = flow.copy(), np.zeros_like(flow)
    path = np.empty(network.steps + 1, np.int64)
    worth = np.empty((network.steps + 2, network.levels))
    choice = np.zeros(worth.shape, np.int64)
    for opening in range(network.first_arc[2 * network.stations * network.levels]):
        for _ in range(flow[opening]):
            arc, length = opening, 0
            while arc >= 0:
                path[length] = arc
                arc, length = use_up(network, left, int(np.int64(network.head[arc]))), length + 1
            for level in range(network.levels):
                worth[length, level] = closing[level]
            for leg in range(length - 1, 0, -1):
                _best_alike(network, path[leg], worth[leg + 1], worth[leg], choice[leg])
            arc = opening
            for leg in range(1, length + 1):
                better[arc] += 1
                arc = choice[leg, network.head[arc] % network.levels]
    return better


@lean_kernel
def use_up(network: Network, flow: np.ndarray, node: int) -> int:
    """Take one unit of flow off an arc that leaves `node`. Gives the arc, or -1 if none has any."""
    for arc in range(network.first_arc[node], network.first_arc[node + 1]):
        if flow[arc] > 0:
            flow[arc] -= 1
            return arc
    return -1


@lean_kernel
def _best_alike(
    network: Network, like: int, onward: np.ndarray, worth: np.ndarray, choice: np.ndarray
) -> None:
    """For each level, the best arc with the same row and the same stations and times as `like`."""
    levels = network.levels
    empty, end = network.tail[like] // levels * levels, network.head[like] // levels
    for level in range(levels):
        worth[level] = -np.inf
        for arc in range(network.first_arc[empty + level], network.first_arc[empty + level + 1]):
            if network.row[arc] == network.row[like] and network.head[arc] // levels == end:
                value = network.profit[arc] + onward[network.head[arc] % levels]
                if network.activity[arc] == CHARGE or network.activity[arc] == SELL:
                    value -= RELUCTANCE
                if value > worth[level]:
                    worth[level], choice[level] = value, arc
