"""Shadow prices for requests, parking and swaps, and the bound that they prove.

With the coupling rows priced out, every vehicle and spare battery follows a longest path. Those
paths' worth plus the price of all capacity bounds the profit from above, whatever the prices: a
Lagrangian relaxation. `sinkhorn.settle` finds good ones.
"""

from typing import NamedTuple

import numpy as np

from voltarena.envs.carsharing.hints.network import (
    PARKING,
    SPARE_SWAP,
    VEHICLE_SWAP,
    Demand,
    Network,
    row_of,
)
from voltarena.envs.carsharing.instance import STEPS
from voltarena.envs.carsharing.parts.system import System
from voltarena.envs.compile import kernel

#: No price need exceed this many of the day's typical amounts of money.
DEAREST = 100.0
#: A request's price starts at this share of its fare.
OPENING_SHARE = 0.7


class Market(NamedTuple):
    #: (rows,) what is left of each row, its price, and the most that the price may be.
    capacity: np.ndarray
    price: np.ndarray
    ceiling: np.ndarray
    #: (nodes,) the vehicles or lockers that start there, and what one of them will yet earn.
    supply: np.ndarray
    value: np.ndarray


def money_scale(system: System, price_per_kwh: np.ndarray) -> float:
    """What a busy step is worth: the unit of temperatures."""
    terms = system.terms
    level = terms.kwh_per_level * float(np.abs(price_per_kwh).max())
    return max(terms.fare_per_step, level) or 1.0


def open_market(system: System, network: Network, demand: Demand, scale: float) -> Market:
    """The day before its set-up. Each stocked locker bears an equal part of the upgrade."""
    rows, nodes = network.first_request[-1], len(network.first_arc) - 1
    market = Market(
        np.zeros(rows),
        np.zeros(rows),
        np.full(rows, DEAREST * scale * system.full),
        np.zeros(nodes),
        np.zeros(nodes),
    )
    market.capacity[network.first_request[0] :] = demand.number
    fares = system.terms.fare_per_step * demand.requests[:, STEPS]
    market.price[network.first_request[0] :] = np.minimum(OPENING_SHARE * fares, market.ceiling[0])
    network.station_rows(market.capacity)[:, PARKING] = system.parking
    upgrade_share = system.terms.upgrade_cost / np.maximum(system.lockers, 1)
    network.station_rows(market.price)[0, SPARE_SWAP] = upgrade_share
    market.supply[0] = len(system.home)
    market.supply[network.node(0, network.stations + np.arange(network.stations), 0)] = (
        system.lockers
    )
    refill = system.terms.refill_per_level * np.arange(-system.full, 1)
    market.value[-network.layer_size :] = np.tile(refill, 2 * network.stations)
    return market


def best_values(network: Network, market: Market) -> np.ndarray:
    """What the best path from each node earns at the market's prices."""
    value = market.value.copy()
    _longest_paths(network, tolls(network, market.price), value)
    return value


def upper_bound(network: Network, market: Market) -> float:
    """A profit that no plan exceeds."""
    return float(market.supply @ best_values(network, market) + market.capacity @ market.price)


def shortfalls(network: Network, market: Market) -> np.ndarray:
    """How far below `upper_bound` any plan that uses an arc must stay; infinite if none can."""
    toll, value = tolls(network, market.price), best_values(network, market)
    return _detours(network, toll, value, np.where(market.supply > 0, 0, np.inf))


@kernel
def tolls(network: Network, price: np.ndarray) -> np.ndarray:
    """What an arc of each row pays: the row's price, and for a vehicle's swap a space too."""
    toll = price.copy()
    for layer in range(1, network.steps + 1):
        for station in range(network.stations):
            space = price[row_of(network, layer, PARKING, station)]
            toll[row_of(network, layer, VEHICLE_SWAP, station)] += space
    return toll


@kernel
def _longest_paths(network: Network, toll: np.ndarray, value: np.ndarray) -> None:
    for node in range(len(value) - 1, -1, -1):
        if network.first_arc[node] < network.first_arc[node + 1]:
            best = -np.inf
            for arc in range(network.first_arc[node], network.first_arc[node + 1]):
                worth = network.profit[arc] - toll[network.row[arc]] + value[network.head[arc]]
                best = max(best, worth)
            value[node] = best


@kernel
def _detours(network: Network, toll: np.ndarray, value: np.ndarray, lost: np.ndarray) -> np.ndarray:
    """What the best path through each arc loses against the best of all. `lost` is by node."""
    detour = np.empty(len(network.tail))
    for arc, tail in enumerate(network.tail):
        head = network.head[arc]
        worth = network.profit[arc] - toll[network.row[arc]] + value[head]
        detour[arc] = lost[tail] + value[tail] - worth
        lost[head] = min(lost[head], detour[arc])
    return detour
