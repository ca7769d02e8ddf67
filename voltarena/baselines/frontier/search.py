"""Five ways to search the frontier of two costs. Each point they return is proved to lie on it."""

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
    #: Non-dominated points, by rising first cost.
    points: tuple[Point, ...]
    #: False if the time limit ended the search before the method did.
    complete: bool
    #: How many single-goal problems were solved.
    solves: int
    seconds: float

    @property
    def costs(self) -> list[Costs]:
        return [point.costs for point in self.points]


class Search:
    """The points kept so far. On its own it keeps every point and skips nothing."""

    def __init__(self, model: Model, deadline: float, tolerance: float) -> None:
        self.model = model
        self.deadline = deadline
        self.tolerance = tolerance
        self.kept: dict[Costs, Point] = {}
        self.solves = 0
        self.margins = (0, 0)

    def find_ends(self, limits: Limits) -> tuple[Costs, Costs] | None:
        """The frontier's top and bottom points (Eqs. 19 and 20), if it has any."""
        top = self.find(0, limits)
        if top is None:
            return None
        bottom = self.find(1, (limits[0], top[1] - 1)) or top
        self.margins = int(self.tolerance * abs(top[0])), int(self.tolerance * abs(bottom[1]))
        return top, bottom

    def find(self, first: int, limits: Limits) -> Costs | None:
        """Minimise one cost, then the other. The point is kept unless it is close to a kept one."""
        point = self.minimise(ONE_COST[first], limits)
        if point is None:
            return None
        point = self.minimise(ONE_COST[1 - first], point.costs) or point
        if len(self.kept) < 2 or not any(self.close(point.costs, kept) for kept in self.kept):
            self.kept[point.costs] = point
        return point.costs

    def minimise(self, goal: Goal, limits: Limits) -> Point | None:
        self.solves += 1
        return self.model.minimise(goal, limits, self.deadline)

    def close(self, one: Costs, other: Costs) -> bool:
        return one == other

    def inside(self, top: Costs, bottom: Costs) -> tuple[Costs, Costs] | None:
        """The least and greatest costs worth a search between two points of the frontier."""
        return _box((top[0] + 1, bottom[1] + 1), (bottom[0] - 1, top[1] - 1))


class StrictSearch(Search):
    """B3M1. Every point left out is within the margins of a kept one in both costs."""

    def close(self, one: Costs, other: Costs) -> bool:
        return all(abs(one[k] - other[k]) <= self.margins[k] for k in (0, 1))

    def inside(self, top: Costs, bottom: Costs) -> tuple[Costs, Costs] | None:
        if any(self.close(top, kept) and self.close(bottom, kept) for kept in self.kept):
            return None
        return super().inside(top, bottom)


class RelaxedSearch(Search):
    """B3M2. Every point left out is within the margin of a kept one in either cost."""

    def close(self, one: Costs, other: Costs) -> bool:
        return any(abs(one[k] - other[k]) <= self.margins[k] for k in (0, 1))

    def inside(self, top: Costs, bottom: Costs) -> tuple[Costs, Costs] | None:
        left = max(kept for kept in self.kept if kept <= top)
        right = min(kept for kept in self.kept if kept >= bottom)
        across, down = self.margins
        return super().inside(
            (max(top[0], left[0] + across), min(top[1], left[1] - down)),
            (min(bottom[0], right[0] - across), max(bottom[1], right[1] + down)),
        )


def _box(low: Costs, high: Costs) -> tuple[Costs, Costs] | None:
    return (low, high) if low[0] <= high[0] and low[1] <= high[1] else None


def split_boxes(search: Search, top: Costs, bottom: Costs) -> None:
    """The balanced box method (Appendix B): search each box's lower half, then its upper half.

    The model never gets a box's lower edges. With them it could return a point that only a
    skipped one dominates.
    """
    boxes = deque([(top, bottom)])
    while boxes:
        top, bottom = boxes.popleft()
        if (box := search.inside(top, bottom)) is None:
            continue
        low, high = box
        middle = min((top[1] + bottom[1]) // 2, high[1])
        if middle >= low[1] and (lower := search.find(0, (high[0], middle))):
            boxes.append((lower, bottom))
            bottom = lower
        if (box := search.inside(top, bottom)) and (upper := search.find(1, box[1])):
            boxes.append((top, upper))


def step_limit(search: Search, top: Costs, bottom: Costs) -> None:
    """The ε-constraint method: the least first cost under evenly spaced limits on the second."""
    reached = top[1]
    for step in range(1, GRID_STEPS):
        limit = top[1] - (top[1] - bottom[1]) * step // GRID_STEPS
        if limit < reached:
            reached = (search.find(0, (bottom[0], limit)) or bottom)[1]


def step_weight(search: Search, top: Costs, bottom: Costs) -> None:
    """The Tchebycheff method: the point nearest the ideal, under evenly spaced weights."""
    width, height = bottom[0] - top[0], top[1] - bottom[1]
    for step in range(1, GRID_STEPS):
        first, second = step * height, (GRID_STEPS - step) * width
        common = math.gcd(first, second)
        first, second = first // common, second // common
        goal = (Term(first, 0, -first * top[0]), Term(0, second, -second * bottom[1]))
        nearest = search.minimise(goal, (bottom[0], top[1]))
        if nearest and nearest.costs not in search.kept:
            search.find(0, nearest.costs)


_METHODS: dict[str, tuple[type[Search], Callable[[Search, Costs, Costs], None]]] = {
    "balanced-box": (Search, split_boxes),
    "b3m1": (StrictSearch, split_boxes),
    "b3m2": (RelaxedSearch, split_boxes),
    "epsilon-constraint": (Search, step_limit),
    "tchebycheff": (Search, step_weight),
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
    """The non-dominated points within `limits`: all of them with `balanced-box`, else a sample.

    For `b3m1` and `b3m2`, each cost's margin is `tolerance` times its least value (Definition 3).
    Every method keeps the frontier's two ends.
    """
    if method not in _METHODS:
        raise unknown("method", method, METHODS)
    check_tolerance(tolerance)
    search_type, fill = _METHODS[method]
    started = time.perf_counter()
    search = search_type(model, deadline_after(time_limit), tolerance)
    complete = True
    try:
        ends = search.find_ends(limits)
        if ends and ends[0] != ends[1]:
            fill(search, *ends)
    except OutOfTime:
        complete = False
    points = tuple(search.kept[costs] for costs in sorted(search.kept))
    return Frontier(points, complete, search.solves, time.perf_counter() - started)
