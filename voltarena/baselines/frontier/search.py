"""Five ways to search the Pareto frontier of two costs. Each point is proved non-dominated."""

import math
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

from voltarena.baselines.frontier.model import (
    NO_LIMITS,
    ONE_COST,
    Costs,
    Goal,
    Limits,
    Model,
    OutOfTime,
    Point,
    Term,
    deadline_after,
)
from voltarena.errors import InputError, unknown

DEFAULT_TOLERANCE = 0.03
#: The paper's grids: 20 equal intervals of the limit, and weights 0.05 apart.
GRID_STEPS = 20


@dataclass(frozen=True)
class Frontier:
    """The result of `search_frontier`.

    Examples:
        >>> from voltarena.baselines.frontier import Frontier, Point
        >>> frontier = Frontier((Point((0, 4)), Point((6, 0))), True, solves=4, seconds=0.01)
        >>> frontier.costs
        [(0, 4), (6, 0)]
    """

    #: Non-dominated points, by rising first cost. Each has its `costs` and its `solution`.
    points: tuple[Point, ...]
    #: False if the time limit ended the search before the method did.
    complete: bool
    #: How many single-objective problems the model was given.
    solves: int
    #: Wall-clock time of the search.
    seconds: float

    @property
    def costs(self) -> list[Costs]:
        """The two costs of each point, in the order of `points`."""
        return [point.costs for point in self.points]


class Search:
    """The points kept so far. This base class keeps every point; subclasses skip close ones."""

    def __init__(self, model: Model, deadline: float, tolerance: float) -> None:
        self.model = model
        self.deadline = deadline
        self.tolerance = tolerance
        self.kept: dict[Costs, Point] = {}
        self.solves = 0
        self.margins = (0, 0)

    def find_endpoints(self, limits: Limits) -> tuple[Costs, Costs] | None:
        """The points of least first cost (top) and least second cost (bottom); Eqs. 19 and 20."""
        top = self.lexicographic_min(0, limits)
        if top is None:
            return None
        bottom = self.lexicographic_min(1, (limits[0], top[1] - 1)) or top
        self.margins = int(self.tolerance * abs(top[0])), int(self.tolerance * abs(bottom[1]))
        return top, bottom

    def lexicographic_min(self, first: int, limits: Limits) -> Costs | None:
        """Minimise cost `first`, then the other. Keep the point unless a kept one is close."""
        point = self.minimise(ONE_COST[first], limits)
        if point is None:
            return None
        point = self.minimise(ONE_COST[1 - first], point.costs) or point
        if len(self.kept) < 2 or not any(self.is_close(point.costs, kept) for kept in self.kept):
            self.kept[point.costs] = point
        return point.costs

    def minimise(self, goal: Goal, limits: Limits) -> Point | None:
        self.solves += 1
        return self.model.minimise(goal, limits, self.deadline)

    def is_close(self, one: Costs, other: Costs) -> bool:
        return one == other

    def box_between(self, top: Costs, bottom: Costs) -> tuple[Costs, Costs] | None:
        """The low and high corner of the box left to search between two points, if any."""
        return _box((top[0] + 1, bottom[1] + 1), (bottom[0] - 1, top[1] - 1))


class StrictSearch(Search):
    """B3M1. Every point left out is within the margins of a kept one in both costs."""

    def is_close(self, one: Costs, other: Costs) -> bool:
        return all(abs(one[k] - other[k]) <= self.margins[k] for k in (0, 1))

    def box_between(self, top: Costs, bottom: Costs) -> tuple[Costs, Costs] | None:
        if any(self.is_close(top, kept) and self.is_close(bottom, kept) for kept in self.kept):
            return None
        return super().box_between(top, bottom)


class RelaxedSearch(Search):
    """B3M2. Every point left out is within the margin of a kept one in either cost."""

    def is_close(self, one: Costs, other: Costs) -> bool:
        return any(abs(one[k] - other[k]) <= self.margins[k] for k in (0, 1))

    def box_between(self, top: Costs, bottom: Costs) -> tuple[Costs, Costs] | None:
        left = max(kept for kept in self.kept if kept <= top)
        right = min(kept for kept in self.kept if kept >= bottom)
        across, down = self.margins
        return super().box_between(
            (max(top[0], left[0] + across), min(top[1], left[1] - down)),
            (min(bottom[0], right[0] - across), max(bottom[1], right[1] + down)),
        )


def _box(low: Costs, high: Costs) -> tuple[Costs, Costs] | None:
    return (low, high) if low[0] <= high[0] and low[1] <= high[1] else None


def balanced_box(search: Search, top: Costs, bottom: Costs) -> None:
    """The balanced box method (Appendix B): search each box's lower half, then its upper half.

    The model never gets a box's lower edges. With them it could return a point that only a
    skipped one dominates.
    """
    boxes = deque([(top, bottom)])
    while boxes:
        top, bottom = boxes.popleft()
        if (box := search.box_between(top, bottom)) is None:
            continue
        low, high = box
        middle = min((top[1] + bottom[1]) // 2, high[1])
        if middle >= low[1] and (lower := search.lexicographic_min(0, (high[0], middle))):
            boxes.append((lower, bottom))
            bottom = lower
        if (box := search.box_between(top, bottom)) and (
            upper := search.lexicographic_min(1, box[1])
        ):
            boxes.append((top, upper))


def epsilon_constraint(search: Search, top: Costs, bottom: Costs) -> None:
    """The ε-constraint method: the least first cost under evenly spaced limits on the second."""
    reached = top[1]
    for step in range(1, GRID_STEPS):
        limit = top[1] - (top[1] - bottom[1]) * step // GRID_STEPS
        if limit < reached:
            reached = (search.lexicographic_min(0, (bottom[0], limit)) or bottom)[1]


def tchebycheff(search: Search, top: Costs, bottom: Costs) -> None:
    """The Tchebycheff method: the point nearest the ideal, under evenly spaced weights."""
    width, height = bottom[0] - top[0], top[1] - bottom[1]
    for step in range(1, GRID_STEPS):
        first, second = step * height, (GRID_STEPS - step) * width
        common = math.gcd(first, second)
        first, second = first // common, second // common
        goal = (Term(first, 0, -first * top[0]), Term(0, second, -second * bottom[1]))
        nearest = search.minimise(goal, (bottom[0], top[1]))
        if nearest and nearest.costs not in search.kept:
            search.lexicographic_min(0, nearest.costs)


_METHODS: dict[str, tuple[type[Search], Callable[[Search, Costs, Costs], None]]] = {
    "balanced-box": (Search, balanced_box),
    "b3m1": (StrictSearch, balanced_box),
    "b3m2": (RelaxedSearch, balanced_box),
    "epsilon-constraint": (Search, epsilon_constraint),
    "tchebycheff": (Search, tchebycheff),
}
METHODS = tuple(_METHODS)


def check_tolerance(tolerance: float) -> None:
    if not 0 <= tolerance < 1:
        raise InputError(f"tolerance: must be a share below 1, as 0.03 for 3 % (got {tolerance})")


def search_frontier(
    model: Model,
    method: str = "balanced-box",
    *,
    limits: Limits = NO_LIMITS,
    tolerance: float = DEFAULT_TOLERANCE,
    time_limit: float | None = None,
) -> Frontier:
    """Find the Pareto frontier of a model with two integer costs, or a sample of it.

    Every method keeps both endpoints, and returns only points of the exact frontier.

    Args:
        model: A `CpSatModel`, or any object with the same `minimise` method.
        method: `balanced-box` finds every point. `b3m1` skips points that are close to a kept one
            in both costs, and `b3m2` those that are close in either. `epsilon-constraint` and
            `tchebycheff` sample on a grid of 20 steps.
        limits: An upper limit on each cost; `math.inf` for none.
        tolerance: What `b3m1` and `b3m2` count as close, as a share of each cost's least value
            (Definition 3 of Zhou et al.).
        time_limit: Seconds for the whole search; None for no limit.

    Returns:
        The frontier, which has no points if no solution is within `limits`. If time ran out, it
        has the points proved so far, and `complete` is False.

    Raises:
        InputError: If `method` is unknown, `tolerance` is outside [0, 1), or CP-SAT finds the
            model invalid.

    Examples:
        >>> from ortools.sat.python import cp_model
        >>> from voltarena.baselines.frontier import search_frontier
        >>> from voltarena.baselines.frontier.cpsat import CpSatModel
        >>> model = cp_model.CpModel()
        >>> x, y = model.new_int_var(0, 9, "x"), model.new_int_var(0, 9, "y")
        >>> _ = model.add(2 * x + 3 * y >= 12)
        >>> search_frontier(CpSatModel(model, (x, y))).costs
        [(0, 4), (2, 3), (3, 2), (5, 1), (6, 0)]
        >>> search_frontier(CpSatModel(model, (x, y)), limits=(3, 3)).costs
        [(2, 3), (3, 2)]
    """
    if method not in _METHODS:
        raise unknown("method", method, METHODS)
    check_tolerance(tolerance)
    search_type, fill = _METHODS[method]
    started = time.perf_counter()
    search = search_type(model, deadline_after(time_limit), tolerance)
    complete = True
    try:
        endpoints = search.find_endpoints(limits)
        if endpoints and endpoints[0] != endpoints[1]:
            fill(search, *endpoints)
    except OutOfTime:
        complete = False
    points = tuple(search.kept[costs] for costs in sorted(search.kept))
    return Frontier(points, complete, search.solves, time.perf_counter() - started)
