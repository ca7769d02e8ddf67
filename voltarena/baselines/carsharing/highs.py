"""A sparse linear or mixed-integer program, solved by HiGHS through OR-Tools' MathOpt."""

import math
from datetime import timedelta
from typing import NamedTuple

import numpy as np
from ortools.math_opt import model_pb2
from ortools.math_opt.python import mathopt
from ortools.math_opt.solvers import highs_pb2
from scipy import sparse

from voltarena.baselines.carsharing.model import ABSOLUTE_GAP, Deadline
from voltarena.baselines.interrupts import MAX_LIMIT_S, interruptible


class Program(NamedTuple):
    """Maximise `profit @ x` with `row_lower <= matrix @ x <= row_upper` and `0 <= x <= upper`."""

    profit: np.ndarray
    upper: np.ndarray
    matrix: sparse.csc_array
    row_lower: np.ndarray
    row_upper: np.ndarray


class Solution(NamedTuple):
    #: None if no feasible point was found.
    values: np.ndarray | None
    #: The rows' duals, for a linear program solved to optimality; otherwise None.
    duals: np.ndarray | None
    bound: float
    timed_out: bool


def solve_program(
    program: Program,
    integer: np.ndarray,
    deadline: Deadline,
    *,
    start: np.ndarray | None = None,
    tolerance: float = 0.0,
    max_nodes: int | None = None,
) -> Solution:
    """`integer` marks the integer variables, and `start` is a feasible point to improve on."""
    if deadline.passed:
        return Solution(None, None, math.inf, timed_out=True)
    if not len(program.profit):
        return Solution(np.zeros(0), np.zeros(len(program.row_lower)), 0.0, timed_out=False)
    model = mathopt.Model.from_model_proto(_to_proto(program, integer))
    variables = list(model.variables())
    hints = []
    if start is not None:
        hints = [mathopt.SolutionHint(dict(zip(variables, start.tolist(), strict=True)))]
    parameters = mathopt.SolveParameters(
        time_limit=timedelta(seconds=min(max(deadline.seconds_left, 1e-3), MAX_LIMIT_S)),
        highs=highs_pb2.HighsOptionsProto(int_options={"threads": 1}),
    )
    if integer.any():
        parameters.relative_gap_tolerance = tolerance
        parameters.absolute_gap_tolerance = ABSOLUTE_GAP / 10
        parameters.node_limit = max_nodes
    # HiGHS cannot be interrupted from outside, so Ctrl-C leaves it behind.
    result = interruptible(
        lambda: mathopt.solve(
            model,
            mathopt.SolverType.HIGHS,
            params=parameters,
            model_params=mathopt.ModelSolveParameters(solution_hints=hints),
        )
    )
    ended = result.termination
    finished = ended.reason == mathopt.TerminationReason.OPTIMAL
    values = duals = None
    if result.has_primal_feasible_solution():
        values = np.array(result.variable_values(variables))
    if finished and not integer.any():
        duals = np.array(result.dual_values(list(model.linear_constraints())))
    bound = ended.objective_bounds.dual_bound
    # An unfinished simplex run proves nothing, and our programs are never infeasible.
    proved = (finished or integer.any()) and math.isfinite(bound)
    return Solution(values, duals, bound if proved else math.inf, ended.limit == mathopt.Limit.TIME)


def _to_proto(program: Program, integer: np.ndarray) -> model_pb2.ModelProto:
    proto = model_pb2.ModelProto()
    rows, columns = program.matrix.shape
    proto.variables.ids.extend(range(columns))
    proto.variables.lower_bounds.extend([0.0] * columns)
    proto.variables.upper_bounds.extend(program.upper.tolist())
    proto.variables.integers.extend(integer.tolist())
    proto.objective.maximize = True
    proto.objective.linear_coefficients.ids.extend(range(columns))
    proto.objective.linear_coefficients.values.extend(program.profit.tolist())
    proto.linear_constraints.ids.extend(range(rows))
    proto.linear_constraints.lower_bounds.extend(program.row_lower.tolist())
    proto.linear_constraints.upper_bounds.extend(program.row_upper.tolist())
    entries = program.matrix.tocsr().sorted_indices().tocoo()
    proto.linear_constraint_matrix.row_ids.extend(entries.row.tolist())
    proto.linear_constraint_matrix.column_ids.extend(entries.col.tolist())
    proto.linear_constraint_matrix.coefficients.extend(entries.data.tolist())
    return proto
