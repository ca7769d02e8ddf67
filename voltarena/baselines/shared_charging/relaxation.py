"""Lower bounds on a weighted cost, from relaxing the rule that each EV charges exactly once.

Give each EV a *bounty* that any charger earns by serving it. The chargers then part ways: each
finds its best day on its own, by a shortest path through the hours. The bounties plus those
paths' costs bound the true cost from below, whatever the bounties are, and whichever chargers
are rented. So bounties tuned for one rental pattern give a bound for every other.
"""

from typing import NamedTuple

import numpy as np

from voltarena.envs.compile import lean_kernel

MOMENTUM = 0.8


class Network(NamedTuple):
    """The sessions as arcs between the hours of each rental."""

    #: Sessions of rental `r` from hour `h` are `first[h * rentals + r]` up to the next entry.
    first: np.ndarray
    vehicle: np.ndarray
    end: np.ndarray
    #: Weighted cost of each session.
    cost: np.ndarray


@lean_kernel
def best_days(
    network: Network,
    rentals: np.ndarray,
    bounty: np.ndarray,
    to_go: np.ndarray,
    choice: np.ndarray,
) -> None:
    """Fill (hours + 1, all rentals) with the least cost from each hour on, and the session."""
    first, vehicle, end, cost = network
    for hour in range(len(to_go) - 2, -1, -1):
        for rental in rentals:
            cell = hour * to_go.shape[1] + rental
            least, best = to_go[hour + 1, rental], -1
            for session in range(first[cell], first[cell + 1]):
                value = cost[session] - bounty[vehicle[session]] + to_go[end[session], rental]
                best = session if value < least else best
                least = min(value, least)
            to_go[hour, rental] = least
            choice[hour, rental] = best


@lean_kernel
def tune_bounties(
    network: Network,
    rentals: np.ndarray,
    bounty: np.ndarray,
    to_go: np.ndarray,
    choice: np.ndarray,
    steps: np.ndarray,
    trial: np.ndarray,
    velocity: np.ndarray,
) -> None:
    """Raise the bound of one pattern by subgradient `steps` with momentum.

    They start from `trial` and `velocity`, and the best bounties met are left in `bounty`.
    """
    best = -np.inf
    for step in steps:
        best_days(network, rentals, trial, to_go, choice)
        bound = 0.0
        for vehicle in range(len(trial)):
            bound += trial[vehicle]
            velocity[vehicle] = MOMENTUM * velocity[vehicle] + 1
        for rental in rentals:
            bound += to_go[0, rental]
            hour = 0
            while hour < len(to_go) - 1:
                session = choice[hour, rental]
                if session < 0:
                    hour += 1
                else:
                    velocity[network.vehicle[session]] -= 1
                    hour = network.end[session]
        for vehicle in range(len(trial)):
            if bound > best:
                bounty[vehicle] = trial[vehicle]
            trial[vehicle] += step * velocity[vehicle]
        best = max(best, bound)
