"""Rental patterns (who rents which charger), with lower bounds that are tightened on demand."""

from typing import NamedTuple

import numpy as np

from voltarena.baselines.shared_charging.problem_data import ProblemData, Sessions
from voltarena.baselines.shared_charging.relaxation import (
    SessionGraph,
    shortest_paths,
    subgradient_ascent,
)
from voltarena.envs.compile import lean_kernel

#: All patterns of 11 chargers fit. With more chargers, those that rent the fewest are listed.
MAX_PATTERNS = 250_000
#: Taken off each bound, in cents. It far exceeds any floating-point error.
ROUNDING_MARGIN = 0.01
#: Step sizes for each round of subgradient ascent, short rounds first, as shares of `cost_scale`.
STEP_SCHEDULES = (
    np.geomspace(0.03, 0.002, 40),
    np.geomspace(0.015, 0.0005, 120),
    np.geomspace(0.008, 0.00003, 800),
)


class Patterns(NamedTuple):
    """A tree: each pattern is its `parent` plus one `rental`. Pattern 0 rents nothing."""

    parent: np.ndarray
    rental: np.ndarray
    #: Patterns that rent this many chargers or more are not listed; None if all are.
    unlisted_from: int | None

    def rentals_of(self, pattern: int) -> np.ndarray:
        rentals = []
        while pattern:
            rentals.append(self.rental[pattern])
            pattern = self.parent[pattern]
        return np.array(rentals[::-1], np.int64)


def list_patterns(problem: ProblemData, sessions: Sessions, limit: int) -> Patterns:
    """Patterns by rising size. Of several that only swap identical chargers, one is listed."""
    useful = np.unique(sessions.rental)
    properties = np.column_stack(
        [problem.power_kw, problem.rent_cents, problem.travel_cents.T, *problem.energy_cents]
    )
    same_as_previous = np.append(False, (properties[1:] == properties[:-1]).all(axis=1))
    repeated = same_as_previous[useful // 2]
    parents, rentals, first = [np.array([0])], [np.array([-2])], 0
    for size in range(1, min(len(problem.company), len(problem.power_kw)) + 1):
        last = rentals[-1][:, None]
        in_order = (last // 2 == useful // 2 - 1) & (last % 2 <= useful % 2)
        parent, added = np.nonzero(np.where(repeated, in_order, last // 2 < useful // 2))
        if first + len(last) + len(parent) > limit:
            return Patterns(np.concatenate(parents), np.concatenate(rentals), size)
        parents.append(first + parent)
        rentals.append(useful[added])
        first += len(last)
    return Patterns(np.concatenate(parents), np.concatenate(rentals), None)


class LagrangianBounds:
    """For one weighting of the two costs, a lower bound for each pattern."""

    def __init__(
        self, problem: ProblemData, sessions: Sessions, patterns: Patterns, weights: np.ndarray
    ) -> None:
        self.patterns = patterns
        self.rent = (problem.rent_cents * weights).ravel()
        cost = sessions.cents * weights[problem.company[sessions.vehicle]]
        hours, rentals = problem.energy_cents.shape[2], len(self.rent)
        cell = sessions.start * rentals + sessions.rental
        first = np.searchsorted(cell, np.arange(hours * rentals + 1))
        self.graph = SessionGraph(first, sessions.vehicle, sessions.end, cost)
        self.cost_to_go = np.zeros((hours + 1, rentals))
        self._choice = np.zeros((hours, rentals), np.int64)
        cheapest = np.full(len(problem.company), np.inf)
        np.minimum.at(cheapest, sessions.vehicle, cost)
        #: How much a session typically costs beyond its EV's cheapest: the scale of all steps.
        self.cost_scale = max(float(np.mean(cost - cheapest[sessions.vehicle])), 1.0)

        #: Each pattern's bound, and one for all that are not listed.
        self.lower = np.full(len(patterns.parent), -np.inf)
        self.lower_of_unlisted = -np.inf
        #: How many rounds of `STEP_SCHEDULES` each pattern has had.
        self.rounds = np.zeros(len(patterns.parent), np.int8)
        self._multipliers: list[np.ndarray] = []
        #: For each pattern, an index into `_multipliers`.
        self._best_multipliers = np.zeros(len(patterns.parent), np.int32)
        self._update_all(cheapest)

    def ascend(self, pattern: int) -> None:
        """One more round of subgradient ascent for `pattern`. Any pattern's bound may rise."""
        multipliers = self._multipliers[self._best_multipliers[pattern]].copy()
        rentals = self.patterns.rentals_of(pattern)
        steps = self.cost_scale * STEP_SCHEDULES[self.rounds[pattern]]
        start = multipliers.copy(), np.zeros(len(multipliers))
        subgradient_ascent(
            self.graph, rentals, multipliers, self.cost_to_go, self._choice, steps, *start
        )
        self.rounds[pattern] += 1
        self._best_multipliers[pattern] = len(self._multipliers)
        self._update_all(multipliers)

    def relax(self, pattern: int) -> tuple[float, np.ndarray]:
        """A pattern's Lagrangian value and its best multipliers. Sets `cost_to_go` to match."""
        multipliers = self._multipliers[self._best_multipliers[pattern]]
        rentals = self.patterns.rentals_of(pattern)
        shortest_paths(self.graph, rentals, multipliers, self.cost_to_go, self._choice)
        value = multipliers.sum() + (self.cost_to_go[0] + self.rent)[rentals].sum()
        return float(value), multipliers

    def _update_all(self, multipliers: np.ndarray) -> None:
        shortest_paths(
            self.graph, np.arange(len(self.rent)), multipliers, self.cost_to_go, self._choice
        )
        base, rental_cost = multipliers.sum() - ROUNDING_MARGIN, self.cost_to_go[0] + self.rent
        parent, rental, unlisted_from = self.patterns
        bound = np.empty(len(parent))
        bound[0] = base
        index = len(self._multipliers)
        _raise_bounds(parent, rental, rental_cost, bound, self.lower, self._best_multipliers, index)
        self._multipliers.append(multipliers)
        if unlisted_from is not None:
            by_size = np.sort(rental_cost.reshape(-1, 2).min(axis=1)).cumsum()
            lower = base + by_size[unlisted_from - 1 :].min()
            self.lower_of_unlisted = max(self.lower_of_unlisted, lower)


@lean_kernel
def _raise_bounds(
    parent: np.ndarray,
    rental: np.ndarray,
    rental_cost: np.ndarray,
    bound: np.ndarray,
    lower: np.ndarray,
    source: np.ndarray,
    index: int,
) -> None:
    """Sum `rental_cost` down the tree, from `bound[0]`, and raise `lower` to those sums.

    Where a bound rises, `source` gets the `index` of the multipliers that raised it.
    """
    for pattern in range(1, len(parent)):
        bound[pattern] = bound[parent[pattern]] + rental_cost[rental[pattern]]
        if bound[pattern] > lower[pattern]:
            lower[pattern], source[pattern] = bound[pattern], index
