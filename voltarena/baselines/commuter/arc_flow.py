"""The planner's problem as an integer program for OR-Tools: a path for each driver.

A node is a driver, a stay and an energy level on arrival. An arc is a session in that stay, or
none. An arc's *regret* is how much dearer than the driver's cheapest path, under the relaxation's
tolls, the cheapest path through it is. A plan costs at least the relaxation's bound plus the regret
of any arc in it, so arcs of large regret can be left out with proof.
"""

from typing import Any, NamedTuple

import numpy as np
from ortools.linear_solver.python import model_builder_helper as builder
from scipy import sparse

from voltarena.baselines.commuter.schedules import (
    NO_SESSION,
    Month,
    Tables,
    after_trip,
    arrival,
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
ROUNDING = 1e-7
#: The linear relaxation is tight already, so restarts, probing and cuts cost more than they save.
SCIP_SETTINGS = """
limits/gap = 0
misc/catchctrlc = FALSE
presolving/maxrestarts = 0
propagating/probing/maxprerounds = 0
separating/maxroundsroot = 5
separating/maxrounds = 0
"""


class Flow(NamedTuple):
    cost: float
    schedule: np.ndarray | None
    #: No plan made of the arcs costs less.
    bound: float


def arcs_within(
    month: Month, costs: np.ndarray, tolled: np.ndarray, plan: np.ndarray, regret: float, most: int
) -> np.ndarray | None:
    """The arcs of at most this regret, and those of `plan`; None if there are more than `most`."""
    arcs, tables, count = np.empty(most, ARC), blank_tables(month), 0
    for driver, sessions in enumerate(plan):
        found = _driver_arcs(
            month, costs, tolled, driver, sessions, regret + ROUNDING, tables, arcs[count:]
        )
        if found < 0:
            return None
        count += found
    return arcs[:count]


@kernel
def _driver_arcs(
    month: Month,
    costs: np.ndarray,
    tolled: np.ndarray,
    driver: int,
    plan: np.ndarray,
    regret: float,
    tables: Tables,
    arcs: np.ndarray,
) -> int:
    """Fill `arcs` from its start. Returns how many there are, or -1 if they do not fit."""
    dearest = fill_tables(month, tolled, driver, tables) + regret
    car, stays, step_kwh = month.cars[driver], month.stays[driver], month.step_kwh
    unease, ahead, ranks = tables.unease, tables.ahead, month.options.shape[1]
    behind = np.full((len(stays) + 1, len(unease)), np.inf)
    count, planned_level = 0, int(car.start_kwh / step_kwh)
    behind[0, planned_level] = 0
    for stay in range(len(stays)):
        first, leaves_at, level_in_plan = arrival(stays, stay), stays[stay].leaves_at, planned_level
        for level in range(len(unease)):
            if behind[stay, level] == np.inf:
                continue
            # Each rank in each hour, and last of all no session, as if asked on leaving.
            for choice in range(ranks * (leaves_at - first) + 1):
                hour, rank = first + choice // ranks, choice % ranks
                idle, toll, end = (hour - first) * unease[level], 0.0, level
                if hour == leaves_at:
                    rank = NO_SESSION
                else:
                    toll, end = session_outcome(
                        month, tolled, unease, driver, stay, level, rank, hour
                    )
                in_plan = level == level_in_plan and rank == plan[stay].option
                in_plan &= rank == NO_SESSION or hour == plan[stay].hour
                so_far = behind[stay, level] + idle + toll
                if so_far + ahead[leaves_at, end] > dearest and not in_plan:
                    continue
                if count == len(arcs):
                    return -1
                arc, count = arcs[count], count + 1
                ending, after = after_trip(end, stays[stay].trip_kwh, month.rules, step_kwh)
                behind[stay + 1, after] = min(behind[stay + 1, after], so_far + ending)
                planned_level = after if in_plan else planned_level
                arc.driver, arc.stay, arc.level, arc.next_level = driver, stay, level, after
                arc.option, arc.hour, arc.kwh = rank, hour, (end - level) * step_kwh
                arc.cost = idle + (ahead[leaves_at, end] if stay + 1 == len(stays) else ending)
                arc.station, arc.in_plan = 0, in_plan
                if rank != NO_SESSION:
                    arc.station = month.options[spot_of(car, stay), rank].station
                    arc.cost += session_outcome(
                        month, costs, unease, driver, stay, level, rank, hour
                    )[0]
    return count


def cheapest_flow(month: Month, arcs: np.ndarray, nodes: int, seconds: float) -> Flow:
    """The best plan that SCIP finds among the arcs, in so many branch-and-bound nodes."""
    paths, supply = _path_rows(month, arcs)
    shared, capacity = _station_rows(month, arcs)
    model: Any = builder.ModelBuilderHelper()
    model.fill_model_from_sparse_data(
        np.zeros(len(arcs)),
        np.ones(len(arcs)),
        arcs["cost"].copy(),
        np.concatenate([supply, np.full(len(capacity), -np.inf)]),
        np.concatenate([supply, capacity]),
        sparse.vstack([paths, shared], format="csr"),
    )
    for index, in_plan in enumerate(arcs["in_plan"].tolist()):
        model.set_var_integrality(index, True)
        model.add_hint(index, in_plan)
    solver: Any = builder.ModelSolverHelper("scip")
    solver.set_time_limit_in_seconds(min(seconds, MAX_LIMIT_S))
    solver.set_solver_specific_parameters(f"{SCIP_SETTINGS}limits/totalnodes = {nodes}")
    interruptible(lambda: solver.solve(model))  # `interrupt_solve` does not reach SCIP
    if not solver.has_solution():
        return Flow(np.inf, None, -np.inf)
    taken, schedule = arcs[solver.variable_values() > 0.5], blank_schedule(month)
    for field in ("option", "station", "hour", "kwh"):
        schedule[field][taken["driver"], taken["stay"]] = taken[field]
    return Flow(float(taken["cost"].sum()), schedule, solver.best_objective_bound())


def _path_rows(month: Month, arcs: np.ndarray) -> tuple[sparse.csr_matrix, np.ndarray]:
    """One unit leaves each driver's first node, and what enters any other node leaves it."""
    stays, levels = month.stays.shape[1], max(arcs["level"].max(), arcs["next_level"].max()) + 1
    layer, onward = arcs["driver"] * stays + arcs["stay"], np.flatnonzero(arcs["stay"] + 1 < stays)
    tails, heads = layer * levels + arcs["level"], (layer + 1) * levels + arcs["next_level"]
    nodes, row = np.unique(np.concatenate([tails, heads[onward]]), return_inverse=True)
    signs = np.repeat([1.0, -1.0], [len(arcs), len(onward)])
    matrix = sparse.csr_matrix((signs, (row, np.concatenate([np.arange(len(arcs)), onward]))))
    return matrix, (nodes // levels % stays == 0).astype(float)


def _station_rows(month: Month, arcs: np.ndarray) -> tuple[sparse.csr_matrix, np.ndarray]:
    """The slots of each station in each hour, and its load where a site limit can bind."""
    stations, hours = month.stations, month.rules.hours
    power_kw = stations["power_kw"][arcs["station"]]
    length = np.ceil(arcs["kwh"] / power_kw).astype(int)
    arc = np.repeat(np.arange(len(arcs)), length)
    into = np.arange(len(arc)) - np.repeat(length.cumsum() - length, length)
    cells, row = np.unique(
        arcs["station"][arc] * hours + arcs["hour"][arc] + into, return_inverse=True
    )
    draw_kw = np.minimum(power_kw[arc], arcs["kwh"][arc] - into * power_kw[arc])
    slots, loads = (
        sparse.csr_matrix((values, (row, arc)), (len(cells), len(arcs)))
        for values in (np.ones(len(arc)), draw_kw)
    )
    at = stations[cells // hours]
    limited = at["limit_kw"] < at["slots"] * at["power_kw"]
    capacity = np.concatenate([at["slots"], at["limit_kw"][limited]])
    return sparse.vstack([slots, loads[limited]]), capacity
