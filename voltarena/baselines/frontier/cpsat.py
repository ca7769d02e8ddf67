"""Any CP-SAT model with two integer costs, as a `Model` for frontier search."""

import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from voltarena.baselines.frontier.model import (
    Goal,
    Limits,
    OutOfTime,
    Point,
    best_within,
    value_of,
)
from voltarena.baselines.interrupts import interruptible
from voltarena.errors import InputError

MAX_GOAL = 2**60


class CpSatModel:
    """Adapts a CP-SAT model with two integer costs to `search_frontier`.

    Each solve works on a copy of the model, on one thread so that answers repeat. The best point
    already found within the limits is its solution hint.

    Args:
        model: The variables and constraints, without an objective.
        costs: Two linear expressions with integer coefficients, both to be minimised.
        read: Turns the array of all variables' values, by `variable.index`, into a point's
            `solution`. By default the solution is that array.

    Examples:
        >>> from ortools.sat.python import cp_model
        >>> from voltarena.baselines.frontier import search_frontier
        >>> from voltarena.baselines.frontier.cpsat import CpSatModel
        >>> model = cp_model.CpModel()
        >>> x = model.new_int_var(0, 2, "x")
        >>> adapter = CpSatModel(model, (x, 6 - 3 * x), read=lambda values: int(values[x.index]))
        >>> [(point.solution, point.costs) for point in search_frontier(adapter).points]
        [(0, (0, 6)), (1, (1, 3)), (2, (2, 0))]
    """

    def __init__(
        self,
        model: cp_model.CpModel,
        costs: tuple[cp_model.LinearExprT, cp_model.LinearExprT],
        read: Callable[[np.ndarray], Any] = lambda values: values,
    ) -> None:
        self._model = model
        self._costs = costs
        self._read = read
        self._found: list[Point] = []

    def minimise(
        self, goal: Goal, limits: Limits, deadline: float, at_most: float = math.inf
    ) -> Point | None:
        """Solve one single-objective problem to optimality.

        Args:
            goal: Weighted sums of the two costs. The greatest of them is minimised.
            limits: An upper limit on each cost; `math.inf` for none.
            deadline: The value of `time.monotonic()` at which to stop.
            at_most: An upper limit on the goal's value.

        Returns:
            An optimal point, or None if no solution is within `limits` and `at_most`.

        Raises:
            OutOfTime: If the deadline comes first. It holds the best point found and a bound.
            InputError: If CP-SAT finds the model invalid.
        """
        known = best_within(self._found, goal, limits)
        if known:
            at_most = min(at_most, value_of(goal, known.costs))
        model = self._restricted(goal, limits, at_most)
        if known:
            model.proto.solution_hint.vars.extend(range(len(known.solution)))
            model.proto.solution_hint.values.extend(known.solution.tolist())
        solver = cp_model.CpSolver()
        solver.parameters.num_workers = 1
        solver.parameters.linearization_level = 2
        solver.parameters.max_time_in_seconds = max(deadline - time.monotonic(), 0)
        solver.parameters.catch_sigint_signal = False
        status = interruptible(lambda: solver.solve(model), solver.stop_search)
        if status == cp_model.INFEASIBLE:
            return None
        if status == cp_model.MODEL_INVALID:
            raise InputError(f"CP-SAT refuses the model: {model.validate():.200}")
        if status == cp_model.UNKNOWN:
            raise OutOfTime(known and Point(known.costs, self._read(known.solution)))
        costs = solver.value(self._costs[0]), solver.value(self._costs[1])
        values = np.array(solver.response_proto.solution)[: len(self._model.proto.variables)]
        self._found.append(Point(costs, values))
        point = Point(costs, self._read(values))
        if status == cp_model.FEASIBLE:
            raise OutOfTime(point, solver.best_objective_bound)
        return point

    def _restricted(self, goal: Goal, limits: Limits, at_most: float) -> cp_model.CpModel:
        # A copy keeps each variable's index, which is all that the cost expressions use.
        model = self._model.clone()
        terms = [term.at(self._costs) for term in goal]
        bounded = [*zip(self._costs, limits, strict=True), *((term, at_most) for term in terms)]
        for expression, limit in bounded:
            if limit < math.inf:
                model.add(expression <= math.floor(limit))
        if len(terms) == 1:
            model.minimize(terms[0])
        else:
            greatest = model.new_int_var(-MAX_GOAL, MAX_GOAL, "goal")
            model.add_max_equality(greatest, terms)
            model.minimize(greatest)
        return model
