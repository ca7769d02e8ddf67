"""Vehicles to chargers, exactly: Ma's P2 and P2J.

Once the energy and the wait of each pair are written out (Eq. 22), both are a rectangular
assignment problem, which a shortest-augmenting-path method solves in polynomial time.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching

#: From this size on, row and column reduction of a square matrix saves more time than it costs.
MIN_SIZE_TO_REDUCE = 100


class VisitTimes(NamedTuple):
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
    """A method's pairs, and a lower bound on the cost of any matching of that size."""

    vehicles: np.ndarray
    chargers: np.ndarray
    bound: float
    #: Why the method stopped, unless it ran to its end.
    stopped_by: str = ""


def match(cost: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows, ascending, and columns of a minimum-cost maximum matching.

    An infinite cost forbids a pair.
    """
    try:
        large_square = cost.shape[0] == cost.shape[1] >= MIN_SIZE_TO_REDUCE
        return linear_sum_assignment(_reduced(cost) if large_square else cost)
    except ValueError:  # the smaller side cannot be matched in full
        pass
    # Zero-cost dummy columns take exactly the rows that must stay out. Unlike a large penalty
    # for forbidden pairs, they cost no precision.
    flipped = cost.shape[0] > cost.shape[1]
    wide = cost.T if flipped else cost
    dummies = np.zeros((len(wide), len(wide) - max_matching_size(np.isfinite(wide))))
    rows, columns = linear_sum_assignment(np.hstack([wide, dummies]))
    real = columns < wide.shape[1]
    rows, columns = (columns[real], rows[real]) if flipped else (rows[real], columns[real])
    order = np.argsort(rows)
    return rows[order], columns[order]


def max_matching_size(allowed: np.ndarray) -> int:
    """The size of the largest matching among the allowed pairs."""
    return int((maximum_bipartite_matching(csr_array(allowed)) >= 0).sum())


def _reduced(cost: np.ndarray) -> np.ndarray:
    """Subtract each row's minimum, then each column's: the same full matching, found sooner."""
    for axis in (1, 0):
        cost = cost - np.nan_to_num(cost.min(axis, keepdims=True), posinf=0)
    return cost
