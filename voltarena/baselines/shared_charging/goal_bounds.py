"""From a lower bound on a weighted sum of two costs to a *floor* under a goal."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from voltarena.baselines.frontier.model import Goal, Limits
from voltarena.envs.compile import lean_kernel


class Floors(NamedTuple):
    """With bound `b` under weighting `w`, the goal is at least each `slope[w] * b + offset[w]`.

    If `b` exceeds `cap[w]`, nothing is within the limits.
    """

    slope: np.ndarray
    offset: np.ndarray
    cap: np.ndarray

    def under(self, bounds: np.ndarray) -> np.ndarray:
        """The floor that each weighting's entry of `bounds` gives."""
        floors = (self.slope * bounds[:, None] + self.offset).max(axis=1)
        return np.where(bounds > self.cap, np.inf, floors)

    def room(self, weighting: int, ceiling: float) -> float:
        """The greatest weighted sum that a point can have whose goal is at most `ceiling`."""
        slope, offset = self.slope[weighting], self.offset[weighting]
        sums = (ceiling - offset[slope > 0]) / slope[slope > 0]
        return float(sums.min(initial=self.cap[weighting]))


def floors_of(goal: Goal, limits: Limits, weights: np.ndarray) -> Floors:
    """Write each row of `weights` as a positive mix of two of the goal's terms and the limits.

    The same mix of their values then bounds the weighted sum from above (linear duality).
    """
    # Each row says: first * cost 0 + second * cost 1 <= uses_goal * goal + constant.
    rows: list[tuple[float, ...]] = [(term.first, term.second, 1, -term.constant) for term in goal]
    rows += [(1, 0, 0, limits[0]), (0, 1, 0, limits[1])]
    slopes, offsets = [], []
    for one, other in combinations(np.array(rows, float), 2):
        if determinant := one[0] * other[1] - one[1] * other[0]:
            mix = weights @ [[other[1], -one[1]], [-other[0], one[0]]] / determinant
            uses_goal, constant = (mix @ [one[2:], other[2:]]).T
            valid = (mix >= 0).all(axis=1) & (uses_goal > 0)
            slopes.append(valid / np.where(valid, uses_goal, 1))
            offsets.append(np.where(valid, -constant * slopes[-1], -np.inf))
    return Floors(np.column_stack(slopes), np.column_stack(offsets), weights @ limits)


@lean_kernel
def raise_floors(
    floors: Floors,
    weighting: int,
    bounds: np.ndarray,
    ceiling: float,
    patterns: np.ndarray,
    floor: np.ndarray,
) -> tuple[int, int]:
    """Raise the `floor` of `patterns` by one weighting's `bounds`, dropping those above `ceiling`.

    Returns how many are left, now at the front of both arrays, and the place of the lowest.
    """
    left, lowest = 0, 0
    for place in range(len(patterns)):
        bound, level = bounds[patterns[place]], floor[place]
        for line in range(floors.slope.shape[1]):
            level = max(
                level, floors.slope[weighting, line] * bound + floors.offset[weighting, line]
            )
        if level <= ceiling and bound <= floors.cap[weighting]:
            patterns[left], floor[left] = patterns[place], level
            if level < floor[lowest]:
                lowest = left
            left += 1
    return left, lowest
