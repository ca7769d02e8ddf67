"""Turn lower bounds on weighted sums of the two costs into lower bounds on a goal."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from voltarena.baselines.frontier.model import Goal, Limits
from voltarena.envs.compile import lean_kernel


class GoalBounds(NamedTuple):
    """With bound `b` under weighting `w`, the goal is at least each `slope[w] * b + offset[w]`.

    If `b` exceeds `cap[w]`, nothing is within the limits.
    """

    slope: np.ndarray
    offset: np.ndarray
    cap: np.ndarray

    def implied_by(self, bounds: np.ndarray) -> np.ndarray:
        """The lower bound on the goal that each weighting's entry of `bounds` gives."""
        goal_bounds = (self.slope * bounds[:, None] + self.offset).max(axis=1)
        return np.where(bounds > self.cap, np.inf, goal_bounds)

    def max_weighted_cost(self, weighting: int, cutoff: float) -> float:
        """The greatest weighted sum that a point can have whose goal is at most `cutoff`."""
        slope, offset = self.slope[weighting], self.offset[weighting]
        sums = (cutoff - offset[slope > 0]) / slope[slope > 0]
        return float(sums.min(initial=self.cap[weighting]))


def goal_bounds_of(goal: Goal, limits: Limits, weights: np.ndarray) -> GoalBounds:
    """Write each row of `weights` as a non-negative combination of two terms or limits.

    The same combination of their values bounds the weighted sum from above (LP duality).
    """
    # Each row says: first * cost 0 + second * cost 1 <= uses_goal * goal + constant.
    rows: list[tuple[float, ...]] = [(term.first, term.second, 1, -term.constant) for term in goal]
    rows += [(1, 0, 0, limits[0]), (0, 1, 0, limits[1])]
    slopes, offsets = [], []
    for one, other in combinations(np.array(rows, float), 2):
        if determinant := one[0] * other[1] - one[1] * other[0]:
            duals = weights @ [[other[1], -one[1]], [-other[0], one[0]]] / determinant
            uses_goal, constant = (duals @ [one[2:], other[2:]]).T
            valid = (duals >= 0).all(axis=1) & (uses_goal > 0)
            slopes.append(valid / np.where(valid, uses_goal, 1))
            offsets.append(np.where(valid, -constant * slopes[-1], -np.inf))
    return GoalBounds(np.column_stack(slopes), np.column_stack(offsets), weights @ limits)


@lean_kernel
def prune_patterns(
    goal_bounds: GoalBounds,
    weighting: int,
    bounds: np.ndarray,
    cutoff: float,
    patterns: np.ndarray,
    goal_bound: np.ndarray,
) -> tuple[int, int]:
    """Raise each pattern's `goal_bound` by one weighting's `bounds`; drop those above `cutoff`.

    Returns how many are kept, now at the front of both arrays, and the position of the lowest.
    """
    kept, lowest = 0, 0
    for position in range(len(patterns)):
        bound, raised = bounds[patterns[position]], goal_bound[position]
        for line in range(goal_bounds.slope.shape[1]):
            slope, offset = goal_bounds.slope[weighting, line], goal_bounds.offset[weighting, line]
            raised = max(raised, slope * bound + offset)
        if raised <= cutoff and bound <= goal_bounds.cap[weighting]:
            patterns[kept], goal_bound[kept] = patterns[position], raised
            if raised < goal_bound[lowest]:
                lowest = kept
            kept += 1
    return kept, lowest
