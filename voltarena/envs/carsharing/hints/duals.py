"""The Lagrangian relaxation of a day: shadow prices for requests, parking and swaps.

With the coupling constraints (the network's rows) priced instead of enforced, every vehicle and
spare battery follows a longest path. Those paths' values plus the price of all capacity bound the
profit from above, whatever the prices. `sinkhorn.improve_duals` finds prices with a tight bound.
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

#: No shadow price exceeds this many times `money_scale` for each level of a full battery.
PRICE_CAP = 100.0
#: A request's price starts at this share of its fare.
INITIAL_FARE_SHARE = 0.7


class Duals(NamedTuple):
    """The dual variables (`price`, `value`), with the right-hand sides of their constraints."""

    #: (rows,) each row's remaining capacity, its shadow price, and the cap on that price.
    capacity: np.ndarray
    price: np.ndarray
    max_price: np.ndarray
    #: (nodes,) the vehicles or lockers that start there, and the value-to-go of one of them.
    supply: np.ndarray
    value: np.ndarray


def money_scale(system: System, price_per_kwh: np.ndarray) -> float:
    """The unit of temperatures and bonuses: a step's fare or, if more, a level's top price."""
    terms = system.terms
    level = terms.kwh_per_level * float(np.abs(price_per_kwh).max())
    return max(terms.fare_per_step, level) or 1.0


def initial_duals(system: System, network: Network, demand: Demand, scale: float) -> Duals:
    """Starting prices, before the set-up. Each locker bears an equal part of the upgrade."""
    rows, nodes = network.first_request[-1], len(network.first_arc) - 1
    duals = Duals(
        np.zeros(rows),
        np.zeros(rows),
        np.full(rows, PRICE_CAP * scale * system.full),
        np.zeros(nodes),
        np.zeros(nodes),
    )
    duals.capacity[network.first_request[0] :] = demand.number
    fares = system.terms.fare_per_step * demand.requests[:, STEPS]
    duals.price[network.first_request[0] :] = np.minimum(
        INITIAL_FARE_SHARE * fares, duals.max_price[0]
    )
    network.station_rows(duals.capacity)[:, PARKING] = system.parking
    upgrade_share = system.terms.upgrade_cost / np.maximum(system.lockers, 1)
    network.station_rows(duals.price)[0, SPARE_SWAP] = upgrade_share
    duals.supply[0] = len(system.home)
    duals.supply[network.node(0, network.stations + np.arange(network.stations), 0)] = (
        system.lockers
    )
    refill = system.terms.refill_per_level * np.arange(-system.full, 1)
    duals.value[-network.layer_size :] = np.tile(refill, 2 * network.stations)
    return duals


def best_values(network: Network, duals: Duals) -> np.ndarray:
    """What the longest path from each node earns at the shadow prices."""
    value = duals.value.copy()
    _longest_paths(network, row_costs(network, duals.price), value)
    return value


def upper_bound(network: Network, duals: Duals) -> float:
    """A profit that no plan exceeds."""
    return float(duals.supply @ best_values(network, duals) + duals.capacity @ duals.price)


def path_reduced_costs(network: Network, duals: Duals) -> np.ndarray:
    """For each arc, how far below `upper_bound` a plan that uses it must stay.

    It is infinite for an arc that cannot be reached.
    """
    row_cost, value = row_costs(network, duals.price), best_values(network, duals)
    return _reduced_costs(network, row_cost, value, np.where(duals.supply > 0, 0, np.inf))


@kernel
def row_costs(network: Network, price: np.ndarray) -> np.ndarray:
    """What an arc of each row pays: the row's price, and for a vehicle's swap a space too."""
    row_cost = price.copy()
    for layer in range(1, network.steps + 1):
        for station in range(network.stations):
            space = price[row_of(network, layer, PARKING, station)]
            row_cost[row_of(network, layer, VEHICLE_SWAP, station)] += space
    return row_cost


@kernel
def _longest_paths(network: Network, row_cost: np.ndarray, value: np.ndarray) -> None:
    for node in range(len(value) - 1, -1, -1):
        if network.first_arc[node] < network.first_arc[node + 1]:
            best = -np.inf
            for arc in range(network.first_arc[node], network.first_arc[node + 1]):
                q_value = (
                    network.profit[arc] - row_cost[network.row[arc]] + value[network.head[arc]]
                )
                best = max(best, q_value)
            value[node] = best


@kernel
def _reduced_costs(
    network: Network, row_cost: np.ndarray, value: np.ndarray, cost_to_reach: np.ndarray
) -> np.ndarray:
    """What the best path through each arc loses against the best path of all.

    `cost_to_reach` (nodes,) starts as 0 at the sources and infinite elsewhere, and is overwritten.
    """
    reduced_cost = np.empty(len(network.tail))
    for arc, tail in enumerate(network.tail):
        head = network.head[arc]
        q_value = network.profit[arc] - row_cost[network.row[arc]] + value[head]
        reduced_cost[arc] = cost_to_reach[tail] + value[tail] - q_value
        cost_to_reach[head] = min(cost_to_reach[head], reduced_cost[arc])
    return reduced_cost
