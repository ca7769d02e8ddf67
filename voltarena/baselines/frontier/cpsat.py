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
    """Solves a copy of `model` for each goal, on one thread, so that answers repeat.

    `read` turns the values of all variables, by index, into a point's `solution`. The best point
    already found within the limits is the next solve's hint.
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
        """See `Model`. Points whose goal exceeds `at_most` count as outside the limits."""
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
