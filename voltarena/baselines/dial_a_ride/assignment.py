"""Vehicles to chargers, exactly: Ma's P2 and P2J.

Once the energy and the wait of each pair are written out (Eq. 22), both are a rectangular
assignment problem, which a shortest-augmenting-path method solves in polynomial time.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching

#: From this size on, reducing a square matrix first saves more than it costs.
REDUCE_FROM = 100


class Visits(NamedTuple):
    """What sending each vehicle to each charger would take, as (vehicles, chargers) arrays."""

    drive_min: np.ndarray
    wait_min: np.ndarray
    charge_min: np.ndarray
    #: Whether the vehicle arrives with its reserve (Eq. 13).
    reachable: np.ndarray

    def cost(self, charge_weight: float, wait_weight: float) -> np.ndarray:
        """Eq. 24, and infinity where the charger is out of reach."""
        minutes = self.drive_min + charge_weight * self.charge_min + wait_weight * self.wait_min
        return np.where(self.reachable, minutes, np.inf)


class Matching(NamedTuple):
    """A method's pairs, and a cost that no matching of as many pairs can undercut."""

    vehicles: np.ndarray
    chargers: np.ndarray
    bound: float
    #: Why the method stopped, unless it ran to its end.
    stopped_by: str = ""


def match(cost: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows, ascending, and columns of the cheapest among the largest matchings.

    An infinite cost forbids a pair.
    """
    try:
        large_square = cost.shape[0] == cost.shape[1] >= REDUCE_FROM
        return linear_sum_assignment(_reduced(cost) if large_square else cost)
    except ValueError:  # the smaller side cannot be matched in full
        pass
    # Free stand-in columns take exactly the rows that must stay out. Unlike a large penalty
    # for forbidden pairs, they cost no precision.
    flipped = cost.shape[0] > cost.shape[1]
    wide = cost.T if flipped else cost
    stand_ins = np.zeros((len(wide), len(wide) - most_matches(np.isfinite(wide))))
    rows, columns = linear_sum_assignment(np.hstack([wide, stand_ins]))
    real = columns < wide.shape[1]
    rows, columns = (columns[real], rows[real]) if flipped else (rows[real], columns[real])
    order = np.argsort(rows)
    return rows[order], columns[order]


def most_matches(allowed: np.ndarray) -> int:
    """The size of the largest matching among the allowed pairs."""
    return int((maximum_bipartite_matching(csr_array(allowed)) >= 0).sum())


def _reduced(cost: np.ndarray) -> np.ndarray:
    """Less each row's least cost, then each column's: the same full matching, found sooner."""
    for axis in (1, 0):
        cost = cost - np.nan_to_num(cost.min(axis, keepdims=True), posinf=0)
    return cost
