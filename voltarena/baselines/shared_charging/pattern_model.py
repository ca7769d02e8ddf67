"""The fast exact model: best-first search over rental patterns.

Each pattern has a lower bound for several weightings of the two costs. To minimise a goal, the
search keeps working on the pattern whose bounds leave it the lowest floor. First it tunes the
bounds, which rules out most patterns. Then it *sweeps* the pattern: it archives every
non-dominated schedule within some depth of a bound, and raises the bound by that depth, since
it need only hold for schedules that the archive does not match. Bounds and archive serve all
later goals. A pattern too wide to sweep goes to CP-SAT.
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
from voltarena.baselines.shared_charging import sweep
from voltarena.baselines.shared_charging.floors import Floors, floors_of, raise_floors
from voltarena.baselines.shared_charging.market import Market, Sessions, list_sessions
from voltarena.baselines.shared_charging.patterns import (
    MAX_PATTERNS,
    SAFETY,
    TUNING,
    Bounds,
    list_patterns,
)

if TYPE_CHECKING:
    from voltarena.baselines.frontier.cpsat import CpSatModel

#: The first company's share in each weighting. The total cost needs only the even one.
TRADE_OFFS = (0.01, 0.04, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.96, 0.99)
EVEN = (0.5,)
MAX_STATES = 3_000_000
#: The last, long round of tuning pays only for a pattern whose sweeps have grown to this size.
COSTLY_STATES = 20_000
#: A pattern's first sweep, as a share of the cost spread, and the growth of cheap and costly ones.
FIRST_DEPTH, DEEPER, COSTLY_DEEPER = 0.1, 1.5, 1.2


class PatternModel:
    """A `frontier.Model` whose solutions are `Schedule`s.

    With `most_states=0` nothing is swept, and CP-SAT solves each pattern that the bounds leave.
    """

    def __init__(
        self,
        market: Market,
        shares: tuple[float, ...] = TRADE_OFFS,
        most_states: int = MAX_STATES,
        most_patterns: int = MAX_PATTERNS,
    ) -> None:
        self.market = market
        self.sessions = list_sessions(market)
        self.patterns = list_patterns(market, self.sessions, most_patterns)
        self.weights = np.column_stack([shares, np.subtract(1, shares)])
        self.bounds = [Bounds(market, self.sessions, self.patterns, row) for row in self.weights]
        self.archive: list[Point] = []
        self._archived_costs = np.empty((0, 2))
        self._sweeper = sweep.Sweeper(market, most_states)
        self._costly: set[tuple[int, int]] = set()
        self._too_wide: set[tuple[int, int]] = set()
        self._whole: CpSatModel | None = None
        dearest = np.full(len(market.company), np.iinfo(np.int64).min)
        np.maximum.at(dearest, self.sessions.vehicle, self.sessions.cents)
        self._most = [
            int(dearest[market.company == k].sum() + market.rent_cents[:, k].sum()) for k in (0, 1)
        ]

    def minimise(self, goal: Goal, limits: Limits, deadline: float) -> Point | None:
        limits = int(min(limits[0], self._most[0])), int(min(limits[1], self._most[1]))
        floors = floors_of(goal, limits, self.weights)
        patterns = np.arange(1, len(self.patterns.parent))
        floor = np.full(len(patterns), -np.inf)
        changed = list(range(len(self.bounds)))
        best = best_within(self.archive, goal, limits)
        try:
            while True:
                ceiling = value_of(goal, best.costs) - 1 if best else value_of(goal, limits)
                for weighting in changed:
                    least = self.bounds[weighting].least
                    left, lowest = raise_floors(
                        floors, weighting, least, float(ceiling), patterns, floor
                    )
                    patterns, floor = patterns[:left], floor[:left]
                if not left:
                    break
                if monotonic() > deadline:
                    raise OutOfTime
                pattern = int(patterns[lowest])
                weighting, found = self._tighten(pattern, floors)
                if found is None:
                    model = self._cp_sat(self._promising(pattern, weighting, floors, ceiling))
                    found = [model.minimise(goal, limits, deadline, ceiling)]
                    floor[lowest] = np.inf
                changed = [weighting]
                if self._keep(found):
                    best = best_within(self.archive, goal, limits)
            if self._floor_of_missing(floors) <= ceiling:
                self._whole = self._whole or self._cp_sat(self.sessions)
                self._keep([self._whole.minimise(goal, limits, deadline, ceiling)])
        except OutOfTime as stop:
            self._keep([stop.best])
            bound = min(floor.min(initial=ceiling + 1), self._floor_of_missing(floors))
            raise OutOfTime(best_within(self.archive, goal, limits), bound) from None
        return best_within(self.archive, goal, limits)

    def _tighten(self, pattern: int, floors: Floors) -> tuple[int, Sequence[Point | None] | None]:
        """Raise one of a pattern's bounds. Returns which, and what turned up; None if it cannot."""
        least = np.array([bounds.least[pattern] for bounds in self.bounds])
        tightest = int(floors.under(least).argmax())
        # The weighting that looks tightest may only be better tuned than its neighbours.
        near = [k for k in (tightest, tightest - 1, tightest + 1) if 0 <= k < len(self.bounds)]
        weighting = min(near, key=lambda k: self.bounds[k].rounds[pattern] + (k != tightest))
        bounds = self.bounds[weighting]
        costly = (pattern, weighting) in self._costly
        if weighting != tightest or bounds.rounds[pattern] < len(TUNING) - (not costly):
            bounds.tune(pattern)
            return weighting, []
        if (pattern, weighting) in self._too_wide:
            return weighting, None
        relaxed, excess = self._excess(pattern, weighting)
        swept = least[weighting] + SAFETY - relaxed
        depth = max((COSTLY_DEEPER if costly else DEEPER) * swept, FIRST_DEPTH * bounds.spread)
        near_bound = np.flatnonzero(excess <= depth)
        rentals = self.patterns.rentals_of(pattern)
        idle_excess = np.diff(bounds.to_go[:, rentals], axis=0)
        sessions = self.sessions.pick(near_bound)
        schedules = self._sweeper.sweep(
            sessions, excess[near_bound], rentals, idle_excess, depth, self._archived_costs
        )
        if schedules is None or self._sweeper.states > COSTLY_STATES:
            self._costly.add((pattern, weighting))
        if schedules is None:
            if costly:
                self._too_wide.add((pattern, weighting))
            return weighting, []
        bounds.least[pattern] = relaxed + depth - SAFETY
        return weighting, schedules

    def _excess(self, pattern: int, weighting: int) -> tuple[float, np.ndarray]:
        """A pattern's relaxed cost, and the least that each session adds; ∞ outside the pattern."""
        bounds, sessions = self.bounds[weighting], self.sessions
        relaxed, bounty = bounds.relax(pattern)
        excess = bounds.network.cost - bounty[sessions.vehicle]
        excess += bounds.to_go[sessions.end, sessions.rental]
        excess -= bounds.to_go[sessions.start, sessions.rental]
        outside = np.full(len(bounds.rent), np.inf)
        outside[self.patterns.rentals_of(pattern)] = 0
        return relaxed, excess + outside[sessions.rental]

    def _promising(self, pattern: int, weighting: int, floors: Floors, ceiling: int) -> Sessions:
        """The sessions that a schedule of `pattern` can have, if it is not above `ceiling`."""
        relaxed, excess = self._excess(pattern, weighting)
        room = floors.room(weighting, ceiling) - relaxed + SAFETY
        return self.sessions.pick(np.flatnonzero(excess <= room))

    def _floor_of_missing(self, floors: Floors) -> float:
        if self.patterns.missing_from is None:
            return math.inf
        return float(floors.under(np.array([b.least_of_missing for b in self.bounds])).max())

    def _cp_sat(self, sessions: Sessions) -> "CpSatModel":
        # OR-Tools takes longer to import than most markets take to solve.
        from voltarena.baselines.shared_charging.formulations import session_model

        return session_model(self.market, sessions)

    def _keep(self, found: Sequence[Point | None]) -> bool:
        """Archive the points that nothing there matches, and say whether there were any."""
        if not any(found):
            return False
        before, least_second = self.archive, math.inf
        self.archive = []
        for point in sorted([*before, *filter(None, found)], key=lambda point: point.costs):
            if point.costs[1] < least_second:
                least_second = point.costs[1]
                self.archive.append(point)
        self._archived_costs = np.array([point.costs for point in self.archive])
        return True
