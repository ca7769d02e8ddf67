"""What frontier search asks of a model: the best solution for one goal, within two limits."""

import math
import time
from typing import Any, NamedTuple, Protocol

#: The two costs, as whole numbers.
Costs = tuple[int, int]
#: An upper limit on each cost; `math.inf` for no limit.
Limits = tuple[float, float]

NO_LIMITS: Limits = (math.inf, math.inf)


class Point(NamedTuple):
    costs: Costs
    #: The decisions that give these costs, in whatever form the model chooses.
    solution: Any = None


class Term(NamedTuple):
    """A weighted sum of the two costs plus a constant. Neither weight is negative."""

    first: int
    second: int
    constant: int = 0

    def at(self, costs: Any) -> Any:
        return self.first * costs[0] + self.second * costs[1] + self.constant


#: A scalarised objective: minimise the greatest of its terms.
Goal = tuple[Term, ...]

ONE_COST: tuple[Goal, Goal] = ((Term(1, 0),), (Term(0, 1),))
TOTAL_COST: Goal = (Term(1, 1),)


def value_of(goal: Goal, costs: Costs) -> int:
    return int(max(term.at(costs) for term in goal))


class OutOfTime(Exception):
    """The deadline came before optimality or infeasibility was proved."""

    def __init__(self, best: Point | None = None, bound: float = -math.inf) -> None:
        super().__init__("the time limit was reached")
        #: The best solution found, and a lower bound on the goal.
        self.best = best
        self.bound = bound


class Model(Protocol):
    def minimise(self, goal: Goal, limits: Limits, deadline: float) -> Point | None:
        """A proved best point within `limits`, or None if there is proved to be none.

        It raises `OutOfTime` once `time.monotonic()` passes `deadline`.
        """


def deadline_after(seconds: float | None) -> float:
    return math.inf if seconds is None else time.monotonic() + seconds


def best_within(points: list[Point], goal: Goal, limits: Limits) -> Point | None:
    allowed = (p for p in points if p.costs[0] <= limits[0] and p.costs[1] <= limits[1])
    return min(allowed, key=lambda p: (value_of(goal, p.costs), sum(p.costs)), default=None)
