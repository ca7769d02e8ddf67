"""Lagrangian relaxation of the constraint that each EV charges exactly once.

Each EV gets a multiplier, which is taken off the cost of its sessions. The problem then splits
into one shortest path through the hours for each rented charger. The sum of the multipliers and
of those paths' costs is a lower bound, for any multipliers and any set of rentals. So multipliers
optimized for one rental pattern also bound every other.
"""

from typing import NamedTuple

import numpy as np

from voltarena.envs.compile import lean_kernel

MOMENTUM = 0.8


class SessionGraph(NamedTuple):
    """The sessions as arcs between the hours of each rental."""

    #: Sessions of rental `r` from hour `h` are `first[h * rentals + r]` up to the next entry.
    first: np.ndarray
    vehicle: np.ndarray
    end: np.ndarray
    #: Weighted cost of each session.
    cost: np.ndarray


@lean_kernel
def shortest_paths(
    graph: SessionGraph,
    rentals: np.ndarray,
    multipliers: np.ndarray,
    cost_to_go: np.ndarray,
    choice: np.ndarray,
) -> None:
    """Fill `cost_to_go` (hours + 1, all rentals) for `rentals`, by backward induction.

    `choice` (hours, all rentals) gets the best session to start, or -1 to stay idle.
    """
    first, vehicle, end, cost = graph
    for hour in range(len(cost_to_go) - 2, -1, -1):
        for rental in rentals:
            cell = hour * cost_to_go.shape[1] + rental
            least, best = cost_to_go[hour + 1, rental], -1
            for session in range(first[cell], first[cell + 1]):
                value = (
                    cost[session] - multipliers[vehicle[session]] + cost_to_go[end[session], rental]
                )
                best = session if value < least else best
                least = min(value, least)
            cost_to_go[hour, rental] = least
            choice[hour, rental] = best


@lean_kernel
def subgradient_ascent(
    graph: SessionGraph,
    rentals: np.ndarray,
    multipliers: np.ndarray,
    cost_to_go: np.ndarray,
    choice: np.ndarray,
    steps: np.ndarray,
    trial: np.ndarray,
    velocity: np.ndarray,
) -> None:
    """Raise the bound of one pattern by subgradient `steps` with momentum.

    They start from `trial` and `velocity`, and the best values found are left in `multipliers`.
    """
    best = -np.inf
    for step in steps:
        shortest_paths(graph, rentals, trial, cost_to_go, choice)
        bound = 0.0
        for vehicle in range(len(trial)):
            bound += trial[vehicle]
            velocity[vehicle] = MOMENTUM * velocity[vehicle] + 1
        for rental in rentals:
            bound += cost_to_go[0, rental]
            hour = 0
            while hour < len(cost_to_go) - 1:
                session = choice[hour, rental]
                if session < 0:
                    hour += 1
                else:
                    velocity[graph.vehicle[session]] -= 1
                    hour = graph.end[session]
        for vehicle in range(len(trial)):
            if bound > best:
                multipliers[vehicle] = trial[vehicle]
            trial[vehicle] += step * velocity[vehicle]
        best = max(best, bound)
