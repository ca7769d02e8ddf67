"""Ma's P1 and P2 as the mixed-integer programs that he states, solved by SCIP in OR-Tools.

Every big M takes the least value that is valid, so that a solver's tolerance on a binary
variable cannot buy energy or time.
"""

from typing import Any, NamedTuple

import numpy as np
from ortools.linear_solver.python import model_builder_helper as builder
from scipy import sparse

from voltarena.baselines.dial_a_ride.assignment import Matching, VisitTimes, max_matching_size
from voltarena.baselines.dial_a_ride.recharge import RechargePlan, check_feasible, priced_plan
from voltarena.baselines.interrupts import MAX_LIMIT_S, interruptible
from voltarena.errors import InputError

#: Each pair in reach takes three variables, and about 15 kB in the solver.
MAX_PAIRS = 100_000


class Program(NamedTuple):
    """Minimise `objective @ x` with `low <= matrix @ x <= high` and `0 <= x <= upper`."""

    objective: np.ndarray
    upper: np.ndarray
    #: How many of the variables, from the first, are integers.
    integers: int
    matrix: sparse.sparray
    low: np.ndarray
    high: np.ndarray


def match_by_milp(
    visits: VisitTimes, charge_weight: float, wait_weight: float, time_limit: float
) -> Matching:
    """P2 and P2J (Eqs. 10 to 21), with the energy charged measured in minutes at the charger.

    Eq. 13 leaves only the pairs in reach. Asking for as many pairs as can be matched is Eq. 11 or
    Eq. 21 where a full matching exists, and covers the case where none does.
    """
    vehicles, chargers = np.nonzero(visits.reachable)
    pairs = len(vehicles)
    if pairs == 0:
        return Matching(vehicles, chargers, 0.0)
    if pairs > MAX_PAIRS:
        raise InputError(
            f"method: milp takes at most {MAX_PAIRS:,} pairs in reach, and this instance has "
            f"{pairs:,}; the method exact proves the same optimum"
        )
    drive, wait, charge = (minutes[vehicles, chargers] for minutes in visits[:3])
    ones, identity = np.ones(pairs), sparse.eye_array(pairs)
    per_vehicle = sparse.coo_array((ones, (vehicles, np.arange(pairs))))
    per_charger = sparse.coo_array((ones, (chargers, np.arange(pairs))))
    size = max_matching_size(visits.reachable)
    at_most_once = np.ones(per_vehicle.shape[0] + per_charger.shape[0])
    # Columns: assigned (X), charging (Y), waiting (W).
    rows = [
        [per_vehicle, None, None],
        [per_charger, None, None],
        [sparse.coo_array(ones[None]), None, None],
        [sparse.diags_array(charge), -identity, None],  # Eq. 14
        [sparse.diags_array(-charge), identity, None],  # Eq. 15
        [sparse.diags_array(wait), None, -identity],  # Eq. 16
    ]
    program = Program(
        objective=np.concatenate([drive, charge_weight * ones, wait_weight * ones]),
        upper=np.concatenate([ones, np.full(2 * pairs, np.inf)]),
        integers=pairs,
        matrix=sparse.block_array(rows),
        low=np.concatenate([0 * at_most_once, [size], np.full(3 * pairs, -np.inf)]),
        high=np.concatenate([at_most_once, [size], np.zeros(3 * pairs)]),
    )
    values, bound, stopped_by = _solve(program, time_limit)
    chosen = values[:pairs] > 0.5
    return Matching(vehicles[chosen], chargers[chosen], max(bound, 0.0), stopped_by)


def plan_recharge_by_milp(
    use_kwh: np.ndarray,
    price_per_kwh: np.ndarray,
    stop_cost: np.ndarray,
    max_kwh: float,
    reserve_kwh: float,
    max_charge_kwh: float,
    time_limit: float,
) -> tuple[RechargePlan, float, str]:
    """P1 (Eqs. 1 to 8): the plan, a bound on its cost, and what stopped the solver early."""
    check_feasible(use_kwh, max_kwh, reserve_kwh, max_charge_kwh)
    epochs, usable_kwh = len(use_kwh), max_kwh - reserve_kwh
    if epochs == 0:
        return priced_plan(use_kwh, use_kwh, price_per_kwh, stop_cost, max_kwh), 0.0, ""
    big_m_kwh = np.minimum(max_charge_kwh, usable_kwh + use_kwh)
    identity = sparse.eye_array(epochs)
    # Columns: stops (y), charges (u), and how far below full the battery ends each epoch.
    rows = [
        [None, identity, identity - sparse.eye_array(epochs, k=-1)],  # Eq. 2
        [sparse.diags_array(-big_m_kwh), identity, None],  # Eq. 4
    ]
    program = Program(
        objective=np.concatenate([stop_cost, price_per_kwh, np.zeros(epochs)]),
        upper=np.concatenate([np.ones(epochs), big_m_kwh, np.full(epochs, usable_kwh)]),
        integers=epochs,
        matrix=sparse.block_array(rows),
        low=np.concatenate([use_kwh, np.full(epochs, -np.inf)]),
        high=np.concatenate([use_kwh, np.zeros(epochs)]),
    )
    values, bound, stopped_by = _solve(program, time_limit)
    stops, charges, _ = values.reshape(3, epochs)
    charges = np.where(stops > 0.5, charges.round(9).clip(0), 0.0)
    return priced_plan(charges, use_kwh, price_per_kwh, stop_cost, max_kwh), bound, stopped_by


def _solve(program: Program, time_limit: float) -> tuple[np.ndarray, float, str]:
    """The best values found, the proved bound, and what stopped the solver early."""
    model: Any = builder.ModelBuilderHelper()
    model.fill_model_from_sparse_data(
        np.zeros_like(program.upper),
        program.upper,
        program.objective,
        program.low,
        program.high,
        sparse.csr_matrix(program.matrix),
    )
    for variable in range(program.integers):
        model.set_var_integrality(variable, True)
    solver = builder.ModelSolverHelper("scip")
    solver.set_time_limit_in_seconds(min(time_limit, MAX_LIMIT_S))
    solver.set_solver_specific_parameters(
        "limits/gap = 0\nnumerics/feastol = 1e-7\nmisc/catchctrlc = FALSE"
    )
    # OR-Tools does not pass this helper's `interrupt_solve` on to SCIP, so Ctrl-C leaves it behind.
    interruptible(lambda: solver.solve(model))
    if not solver.has_solution():
        raise InputError(
            f"time limit: milp found no answer in {time_limit:g} s (SCIP: {solver.status().name}); "
            "allow longer, or use the method exact"
        )
    stopped_by = "" if solver.status() == builder.SolveStatus.OPTIMAL else "time limit"
    return np.asarray(solver.variable_values()), solver.best_objective_bound(), stopped_by
