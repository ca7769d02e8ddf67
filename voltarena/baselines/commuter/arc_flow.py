"""The planner's problem as an arc-flow integer program for SCIP: one path for each driver.

A node is a driver, a stay and an energy level on arrival. An arc is a session in that stay, or
none. An arc's *reduced cost* is the cost of the cheapest path through it minus that of the driver's
cheapest path, both with the Lagrangian multipliers added. A plan costs at least the Lagrangian
bound plus the reduced cost of any of its arcs, so arcs with a large one can be dropped without
losing the optimum (reduced-cost fixing).
"""

from typing import Any, NamedTuple

import numpy as np
from ortools.linear_solver.python import model_builder_helper as builder
from scipy import sparse

from voltarena.baselines.commuter.feeder_rows import FeederRows
from voltarena.baselines.commuter.schedules import (
    NO_SESSION,
    ChargingProblem,
    ValueTables,
    after_trip,
    blank_schedule,
    blank_tables,
    fill_tables,
    session_outcome,
    spot_of,
)
from voltarena.baselines.interrupts import MAX_LIMIT_S, interruptible
from voltarena.envs.compile import kernel

ARC = np.dtype(
    [
        *((name, "i8") for name in ("driver", "stay", "level", "next_level")),
        *((name, "i8") for name in ("option", "station", "hour")),
        ("kwh", "f8"),
        ("cost", "f8"),
        ("in_plan", "?"),
    ],
    align=True,
)
TOLERANCE = 1e-7
#: The linear relaxation is tight already, so restarts, probing and cuts cost more than they save.
SCIP_SETTINGS = """
limits/gap = 0
misc/catchctrlc = FALSE
presolving/maxrestarts = 0
propagating/probing/maxprerounds = 0
separating/maxroundsroot = 5
separating/maxrounds = 0
"""


class FlowSolution(NamedTuple):
    #: Without the price of any violations.
    cost: float
    schedule: np.ndarray | None
    #: No plan made of the arcs costs less.
    bound: float


def arcs_within(
    problem: ChargingProblem,
    true_costs: np.ndarray,
    dual_costs: np.ndarray,
    plan: np.ndarray,
    max_reduced_cost: float,
    max_arcs: int,
) -> np.ndarray | None:
    """The arcs up to this reduced cost and those of `plan`, or None if over `max_arcs`."""
    arcs, tables, count = np.empty(max_arcs, ARC), blank_tables(problem), 0
    for driver, sessions in enumerate(plan):
        found = _driver_arcs(
            problem,
            true_costs,
            dual_costs,
            driver,
            sessions,
            max_reduced_cost + TOLERANCE,
            tables,
            arcs[count:],
        )
        if found < 0:
            return None
        count += found
    return arcs[:count]


@kernel
def _driver_arcs(
    problem: ChargingProblem,
    true_costs: np.ndarray,
    dual_costs: np.ndarray,
    driver: int,
    plan: np.ndarray,
    max_reduced_cost: float,
    tables: ValueTables,
    arcs: np.ndarray,
) -> int:
    """Fill `arcs` from its start. Returns how many there are, or -1 if they do not fit."""
    max_path_cost = fill_tables(problem, dual_costs, driver, tables) + max_reduced_cost
    car, stays, step_kwh = problem.cars[driver], problem.stays[driver], problem.step_kwh
    urgency_cost = tables.urgency_cost
    cost_to_go = tables.cost_to_go
    ranks = problem.options.shape[1]
    cost_to_come = np.full((len(stays) + 1, len(urgency_cost)), np.inf)
    count, planned_level = 0, int(car.energy_kwh / step_kwh)
    cost_to_come[0, planned_level] = 0
    for stay in range(len(stays)):
        first, leaves_at, level_in_plan = (
            stays[stay].arrives_at,
            stays[stay].leaves_at,
            planned_level,
        )
        for level in range(len(urgency_cost)):
            if cost_to_come[stay, level] == np.inf:
                continue
            # The choices are each option in each hour, and last, at `leaves_at`, no session.
            for choice in range(ranks * (leaves_at - first) + 1):
                hour, rank = first + choice // ranks, choice % ranks
                idle, session_cost, end = (hour - first) * urgency_cost[level], 0.0, level
                if hour == leaves_at:
                    rank = NO_SESSION
                else:
                    session_cost, end = session_outcome(
                        problem, dual_costs, urgency_cost, driver, stay, level, rank, hour
                    )
                in_plan = level == level_in_plan and rank == plan[stay].option
                in_plan &= rank == NO_SESSION or hour == plan[stay].hour
                so_far = cost_to_come[stay, level] + idle + session_cost
                if so_far + cost_to_go[leaves_at, end] > max_path_cost and not in_plan:
                    continue
                if count == len(arcs):
                    return -1
                arc, count = arcs[count], count + 1
                trip_cost, after = after_trip(end, stays[stay].trip_kwh, problem)
                cost_to_come[stay + 1, after] = min(
                    cost_to_come[stay + 1, after], so_far + trip_cost
                )
                planned_level = after if in_plan else planned_level
                arc.driver, arc.stay, arc.level, arc.next_level = driver, stay, level, after
                arc.option, arc.hour, arc.kwh = rank, hour, (end - level) * step_kwh
                arc.cost = idle + (
                    cost_to_go[leaves_at, end] if stay + 1 == len(stays) else trip_cost
                )
                arc.station, arc.in_plan = 0, in_plan
                if rank != NO_SESSION:
                    arc.station = problem.options[spot_of(car, stay), rank].station
                    arc.cost += session_outcome(
                        problem, true_costs, urgency_cost, driver, stay, level, rank, hour
                    )[0]
    return count


def cheapest_flow(
    problem: ChargingProblem, rows: FeederRows, arcs: np.ndarray, nodes: int, seconds: float
) -> FlowSolution:
    """The best plan that SCIP finds among the arcs, within `nodes` branch-and-bound nodes."""
    paths, supply = _path_rows(problem, arcs)
    shared, capacity, price = _shared_rows(problem, rows, arcs)
    # A priced row has a further column, for what goes beyond its room.
    priced = np.flatnonzero(np.isfinite(price))
    beyond = -sparse.identity(len(supply) + len(price), format="csc")[:, len(supply) + priced]
    model: Any = builder.ModelBuilderHelper()
    model.fill_model_from_sparse_data(
        np.zeros(len(arcs) + len(priced)),
        np.repeat([1, np.inf], [len(arcs), len(priced)]),
        np.concatenate([arcs["cost"], price[priced]]),
        np.concatenate([supply, np.full(len(capacity), -np.inf)]),
        np.concatenate([supply, capacity]),
        sparse.hstack([sparse.vstack([paths, shared]), beyond], format="csr"),
    )
    for index, in_plan in enumerate(arcs["in_plan"].tolist()):
        model.set_var_integrality(index, True)
        model.add_hint(index, in_plan)
    solver: Any = builder.ModelSolverHelper("scip")
    solver.set_time_limit_in_seconds(min(seconds, MAX_LIMIT_S))
    solver.set_solver_specific_parameters(f"{SCIP_SETTINGS}limits/totalnodes = {nodes}")
    interruptible(lambda: solver.solve(model))  # `interrupt_solve` does not reach SCIP
    if not solver.has_solution():
        return FlowSolution(np.inf, None, -np.inf)
    taken, schedule = arcs[solver.variable_values()[: len(arcs)] > 0.5], blank_schedule(problem)
    for field in ("option", "station", "hour", "kwh"):
        schedule[field][taken["driver"], taken["stay"]] = taken[field]
    return FlowSolution(float(taken["cost"].sum()), schedule, solver.best_objective_bound())


def _path_rows(problem: ChargingProblem, arcs: np.ndarray) -> tuple[sparse.csr_matrix, np.ndarray]:
    """Flow conservation, with a supply of one at each driver's first node."""
    stays, levels = problem.stays.shape[1], max(arcs["level"].max(), arcs["next_level"].max()) + 1
    layer, onward = arcs["driver"] * stays + arcs["stay"], np.flatnonzero(arcs["stay"] + 1 < stays)
    tails, heads = layer * levels + arcs["level"], (layer + 1) * levels + arcs["next_level"]
    nodes, row = np.unique(np.concatenate([tails, heads[onward]]), return_inverse=True)
    signs = np.repeat([1.0, -1.0], [len(arcs), len(onward)])
    matrix = sparse.csr_matrix((signs, (row, np.concatenate([np.arange(len(arcs)), onward]))))
    return matrix, (nodes // levels % stays == 0).astype(float)


def _shared_rows(
    problem: ChargingProblem, rows: FeederRows, arcs: np.ndarray
) -> tuple[sparse.csr_matrix, np.ndarray, np.ndarray]:
    """Capacity constraints: each station-hour's slots, its load if a site limit can bind, and the
    feeder's rows. Returns their matrix, their capacities and the price of exceeding each.
    """
    stations, hours = problem.stations, problem.rules.hours
    power_kw = stations["power_kw"][arcs["station"]]
    length = np.ceil(arcs["kwh"] / power_kw).astype(int)
    arc = np.repeat(np.arange(len(arcs)), length)
    elapsed = np.arange(len(arc)) - np.repeat(length.cumsum() - length, length)
    cells, row = np.unique(
        arcs["station"][arc] * hours + arcs["hour"][arc] + elapsed, return_inverse=True
    )
    draw_kw = np.minimum(power_kw[arc], arcs["kwh"][arc] - elapsed * power_kw[arc])
    slots, loads = (
        sparse.csr_matrix((values, (row, arc)), (len(cells), len(arcs)))
        for values in (np.ones(len(arc)), draw_kw)
    )
    at = stations[cells // hours]
    limited = at["limit_kw"] < at["slots"] * at["power_kw"]
    capacity = np.concatenate([at["slots"], at["limit_kw"][limited]])
    hour, count = cells % hours, rows.room_kw.shape[1]
    weight = rows.weight[hour % len(rows.weight), cells // hours]
    entries = (
        (hour[:, None] * count + np.arange(count)).ravel(),
        np.arange(len(cells)).repeat(count),
    )
    feeder = sparse.csr_matrix((weight.ravel(), entries), (hours * count, len(cells))) @ loads
    return (
        sparse.vstack([slots, loads[limited], feeder]),
        np.concatenate([capacity, rows.room_kw.ravel()]),
        np.concatenate([np.full(len(capacity), np.inf), rows.price.ravel()]),
    )
