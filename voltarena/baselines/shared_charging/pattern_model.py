"""The default exact model: best-first branch and bound over rental patterns.

Each pattern has a Lagrangian lower bound for several weightings of the two costs, and these imply
a bound on the goal. The search always works on the pattern whose bound on the goal is lowest:

1. Subgradient ascent raises its bounds, which prunes most patterns.
2. Labelling archives its non-dominated schedules within some gap of a bound. The bound then rises
   by that gap, as it need only hold for schedules that nothing in the archive weakly dominates.
3. If labelling needs too many states, CP-SAT solves the pattern.

The bounds and the archive are reused for all later goals.
"""

import math
from collections.abc import Sequence
from time import monotonic
from typing import TYPE_CHECKING

import numpy as np

from voltarena.baselines.frontier.model import (
    Goal,
    Limits,
    OutOfTime,
    Point,
    best_within,
    value_of,
)
from voltarena.baselines.shared_charging.goal_bounds import (
    GoalBounds,
    goal_bounds_of,
    prune_patterns,
)
from voltarena.baselines.shared_charging.labelling import Labeller
from voltarena.baselines.shared_charging.patterns import (
    MAX_PATTERNS,
    ROUNDING_MARGIN,
    STEP_SCHEDULES,
    LagrangianBounds,
    list_patterns,
)
from voltarena.baselines.shared_charging.problem_data import ProblemData, Sessions, list_sessions

if TYPE_CHECKING:
    from voltarena.baselines.frontier.cpsat import CpSatModel

#: Company 0's weight in each weighting. The total cost needs only equal weights.
FRONTIER_WEIGHTS = (0.01, 0.04, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.96, 0.99)
EQUAL_WEIGHTS = (0.5,)
MAX_STATES = 3_000_000
#: The last, long round of ascent pays only once a pattern's labelling reaches this many states.
COSTLY_STATES = 20_000
#: A pattern's first gap, as a share of `cost_scale`, and the factors by which it then grows.
FIRST_GAP, GAP_GROWTH, COSTLY_GAP_GROWTH = 0.1, 1.5, 1.2


class PatternModel:
    """A `frontier.Model` whose solutions are `Schedule`s.

    With `max_states=0` there is no labelling, and CP-SAT solves each pattern that is not pruned.
    """

    def __init__(
        self,
        problem: ProblemData,
        shares: tuple[float, ...] = FRONTIER_WEIGHTS,
        max_states: int = MAX_STATES,
        max_patterns: int = MAX_PATTERNS,
    ) -> None:
        self.problem = problem
        self.sessions = list_sessions(problem)
        self.patterns = list_patterns(problem, self.sessions, max_patterns)
        self.weights = np.column_stack([shares, np.subtract(1, shares)])
        self.bounds = [
            LagrangianBounds(problem, self.sessions, self.patterns, row) for row in self.weights
        ]
        self.archive: list[Point] = []
        self._archived_costs = np.empty((0, 2))
        self._labeller = Labeller(problem, max_states)
        self._costly: set[tuple[int, int]] = set()
        self._too_large: set[tuple[int, int]] = set()
        self._full_model: CpSatModel | None = None
        dearest = np.full(len(problem.company), np.iinfo(np.int64).min)
        np.maximum.at(dearest, self.sessions.vehicle, self.sessions.cents)
        self._max_costs = [
            int(dearest[problem.company == k].sum() + problem.rent_cents[:, k].sum())
            for k in (0, 1)
        ]

    def minimise(self, goal: Goal, limits: Limits, deadline: float) -> Point | None:
        limits = int(min(limits[0], self._max_costs[0])), int(min(limits[1], self._max_costs[1]))
        goal_bounds = goal_bounds_of(goal, limits, self.weights)
        patterns = np.arange(1, len(self.patterns.parent))
        goal_bound = np.full(len(patterns), -np.inf)
        changed = list(range(len(self.bounds)))
        best = best_within(self.archive, goal, limits)
        try:
            while True:
                cutoff = value_of(goal, best.costs) - 1 if best else value_of(goal, limits)
                for weighting in changed:
                    lower = self.bounds[weighting].lower
                    kept, lowest = prune_patterns(
                        goal_bounds, weighting, lower, float(cutoff), patterns, goal_bound
                    )
                    patterns, goal_bound = patterns[:kept], goal_bound[:kept]
                if not kept:
                    break
                if monotonic() > deadline:
                    raise OutOfTime
                pattern = int(patterns[lowest])
                weighting, found = self._tighten(pattern, goal_bounds)
                if found is None:
                    sessions = self._sessions_within(pattern, weighting, goal_bounds, cutoff)
                    found = [self._cp_sat(sessions).minimise(goal, limits, deadline, cutoff)]
                    goal_bound[lowest] = np.inf
                changed = [weighting]
                if self._add_to_archive(found):
                    best = best_within(self.archive, goal, limits)
            if self._bound_of_unlisted(goal_bounds) <= cutoff:
                self._full_model = self._full_model or self._cp_sat(self.sessions)
                self._add_to_archive([self._full_model.minimise(goal, limits, deadline, cutoff)])
        except OutOfTime as stop:
            self._add_to_archive([stop.best])
            bound = min(goal_bound.min(initial=cutoff + 1), self._bound_of_unlisted(goal_bounds))
            raise OutOfTime(best_within(self.archive, goal, limits), bound) from None
        return best_within(self.archive, goal, limits)

    def _tighten(
        self, pattern: int, goal_bounds: GoalBounds
    ) -> tuple[int, Sequence[Point | None] | None]:
        """Raise one of a pattern's bounds. Returns its weighting, and any schedules found.

        None in place of the schedules means that CP-SAT has to solve the pattern.
        """
        lower = np.array([bounds.lower[pattern] for bounds in self.bounds])
        tightest = int(goal_bounds.implied_by(lower).argmax())
        # The weighting that looks tightest may only have had more ascent than its neighbours.
        near = [k for k in (tightest, tightest - 1, tightest + 1) if 0 <= k < len(self.bounds)]
        weighting = min(near, key=lambda k: self.bounds[k].rounds[pattern] + (k != tightest))
        bounds = self.bounds[weighting]
        costly = (pattern, weighting) in self._costly
        if weighting != tightest or bounds.rounds[pattern] < len(STEP_SCHEDULES) - (not costly):
            bounds.ascend(pattern)
            return weighting, []
        if (pattern, weighting) in self._too_large:
            return weighting, None
        relaxed, reduced_cost = self._reduced_costs(pattern, weighting)
        covered = lower[weighting] + ROUNDING_MARGIN - relaxed
        growth = COSTLY_GAP_GROWTH if costly else GAP_GROWTH
        gap = max(growth * covered, FIRST_GAP * bounds.cost_scale)
        near_bound = np.flatnonzero(reduced_cost <= gap)
        rentals = self.patterns.rentals_of(pattern)
        idle_reduced_cost = np.diff(bounds.cost_to_go[:, rentals], axis=0)
        sessions = self.sessions.pick(near_bound)
        schedules = self._labeller.schedules_within(
            sessions,
            reduced_cost[near_bound],
            rentals,
            idle_reduced_cost,
            gap,
            self._archived_costs,
        )
        if schedules is None or self._labeller.states > COSTLY_STATES:
            self._costly.add((pattern, weighting))
        if schedules is None:
            if costly:
                self._too_large.add((pattern, weighting))
            return weighting, []
        bounds.lower[pattern] = relaxed + gap - ROUNDING_MARGIN
        return weighting, schedules

    def _reduced_costs(self, pattern: int, weighting: int) -> tuple[float, np.ndarray]:
        """A pattern's Lagrangian value, and each session's reduced cost; ∞ outside the pattern."""
        bounds, sessions = self.bounds[weighting], self.sessions
        relaxed, multipliers = bounds.relax(pattern)
        reduced_cost = bounds.graph.cost - multipliers[sessions.vehicle]
        reduced_cost += bounds.cost_to_go[sessions.end, sessions.rental]
        reduced_cost -= bounds.cost_to_go[sessions.start, sessions.rental]
        outside = np.full(len(bounds.rent), np.inf)
        outside[self.patterns.rentals_of(pattern)] = 0
        return relaxed, reduced_cost + outside[sessions.rental]

    def _sessions_within(
        self, pattern: int, weighting: int, goal_bounds: GoalBounds, cutoff: int
    ) -> Sessions:
        """Reduced-cost fixing: the sessions that a schedule within `cutoff` can have."""
        relaxed, reduced_cost = self._reduced_costs(pattern, weighting)
        slack = goal_bounds.max_weighted_cost(weighting, cutoff) - relaxed + ROUNDING_MARGIN
        return self.sessions.pick(np.flatnonzero(reduced_cost <= slack))

    def _bound_of_unlisted(self, goal_bounds: GoalBounds) -> float:
        if self.patterns.unlisted_from is None:
            return math.inf
        lower = np.array([bounds.lower_of_unlisted for bounds in self.bounds])
        return float(goal_bounds.implied_by(lower).max())

    def _cp_sat(self, sessions: Sessions) -> "CpSatModel":
        # OR-Tools takes longer to import than most problems take to solve.
        from voltarena.baselines.shared_charging.formulations import session_model

        return session_model(self.problem, sessions)

    def _add_to_archive(self, found: Sequence[Point | None]) -> bool:
        """Add points to the archive and drop the dominated ones. False if there was no point."""
        if not any(found):
            return False
        before, min_second = self.archive, math.inf
        self.archive = []
        for point in sorted([*before, *filter(None, found)], key=lambda point: point.costs):
            if point.costs[1] < min_second:
                min_second = point.costs[1]
                self.archive.append(point)
        self._archived_costs = np.array([point.costs for point in self.archive])
        return True
