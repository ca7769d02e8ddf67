"""A sparse linear or mixed-integer program, solved by HiGHS through OR-Tools' MathOpt."""

import math
from datetime import timedelta
from typing import NamedTuple

import numpy as np
from ortools.math_opt import model_pb2
from ortools.math_opt.python import mathopt
from ortools.math_opt.solvers import highs_pb2
from scipy import sparse

from voltarena.baselines.carsharing.model import ROUNDING, Deadline
from voltarena.baselines.interrupts import MAX_LIMIT_S, interruptible


class Program(NamedTuple):
    """Maximise `profit @ x` with `low <= matrix @ x <= high` and `0 <= x <= most`."""

    profit: np.ndarray
    most: np.ndarray
    matrix: sparse.csc_array
    low: np.ndarray
    high: np.ndarray


class Answer(NamedTuple):
    #: None if no feasible point was found.
    values: np.ndarray | None
    #: Of a linear program solved to the end; otherwise None.
    duals: np.ndarray | None
    bound: float
    timed_out: bool


def solve_program(
    program: Program,
    whole: np.ndarray,
    deadline: Deadline,
    *,
    start: np.ndarray | None = None,
    tolerance: float = 0.0,
    most_nodes: int | None = None,
) -> Answer:
    """`whole` marks the integer variables, and `start` is a feasible point to improve on."""
    if deadline.passed:
        return Answer(None, None, math.inf, timed_out=True)
    if not len(program.profit):
        return Answer(np.zeros(0), np.zeros(len(program.low)), 0.0, timed_out=False)
    model = mathopt.Model.from_model_proto(_to_proto(program, whole))
    variables = list(model.variables())
    hints = []
    if start is not None:
        hints = [mathopt.SolutionHint(dict(zip(variables, start.tolist(), strict=True)))]
    parameters = mathopt.SolveParameters(
        time_limit=timedelta(seconds=min(max(deadline.seconds_left, 1e-3), MAX_LIMIT_S)),
        highs=highs_pb2.HighsOptionsProto(int_options={"threads": 1}),
    )
    if whole.any():
        parameters.relative_gap_tolerance = tolerance
        parameters.absolute_gap_tolerance = ROUNDING / 10
        parameters.node_limit = most_nodes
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
    if finished and not whole.any():
        duals = np.array(result.dual_values(list(model.linear_constraints())))
    bound = ended.objective_bounds.dual_bound
    # An unfinished simplex run proves nothing, and our programs are never infeasible.
    proved = (finished or whole.any()) and math.isfinite(bound)
    return Answer(values, duals, bound if proved else math.inf, ended.limit == mathopt.Limit.TIME)


def _to_proto(program: Program, whole: np.ndarray) -> model_pb2.ModelProto:
    proto = model_pb2.ModelProto()
    rows, columns = program.matrix.shape
    proto.variables.ids.extend(range(columns))
    proto.variables.lower_bounds.extend([0.0] * columns)
    proto.variables.upper_bounds.extend(program.most.tolist())
    proto.variables.integers.extend(whole.tolist())
    proto.objective.maximize = True
    proto.objective.linear_coefficients.ids.extend(range(columns))
    proto.objective.linear_coefficients.values.extend(program.profit.tolist())
    proto.linear_constraints.ids.extend(range(rows))
    proto.linear_constraints.lower_bounds.extend(program.low.tolist())
    proto.linear_constraints.upper_bounds.extend(program.high.tolist())
    entries = program.matrix.tocsr().sorted_indices().tocoo()
    proto.linear_constraint_matrix.row_ids.extend(entries.row.tolist())
    proto.linear_constraint_matrix.column_ids.extend(entries.col.tolist())
    proto.linear_constraint_matrix.coefficients.extend(entries.data.tolist())
    return proto
