"""Solve a day: the least total cost, the stand-alone costs, and the frontier where both gain."""

import contextlib
import json
import math
import time
from dataclasses import dataclass, replace

import numpy as np

from voltarena import __version__
from voltarena.baselines.frontier import Frontier, Model, OutOfTime, Point, search_frontier
from voltarena.baselines.frontier.model import NO_LIMITS, TOTAL_COST, Costs, deadline_after
from voltarena.baselines.frontier.search import DEFAULT_TOLERANCE
from voltarena.baselines.shared_charging.pattern_model import (
    EQUAL_WEIGHTS,
    FRONTIER_WEIGHTS,
    PatternModel,
)
from voltarena.baselines.shared_charging.problem_data import ProblemData, Schedule, list_sessions
from voltarena.envs.shared_charging.state import NOBODY
from voltarena.errors import InputError, unknown
from voltarena.storage import cache_folder, fingerprint, write_json

FORMULATIONS = ("patterns", "sessions", "paper")
DEFAULT_TIME_LIMIT_S = 600.0
FRONTIER_FORMAT = 1


@dataclass(frozen=True)
class BargainingSet:
    """What the companies bargain over: the disagreement point, and the Pareto frontier."""

    #: Each company's least cost in cents with every charger to itself; None if time ran out.
    alone: Costs | None
    #: The non-dominated points that cost neither company more than that (Eq. 18).
    frontier: Frontier


def model_of(
    problem: ProblemData,
    formulation: str = "patterns",
    shares: tuple[float, ...] = FRONTIER_WEIGHTS,
) -> Model:
    if formulation not in FORMULATIONS:
        raise unknown("formulation", formulation, FORMULATIONS)
    if formulation == "patterns":
        return PatternModel(problem, shares)
    from voltarena.baselines.shared_charging.formulations import session_model, slot_model

    if formulation == "paper":
        return slot_model(problem)
    return session_model(problem, list_sessions(problem))


def min_total_cost(
    problem: ProblemData, deadline: float = math.inf, formulation: str = "patterns"
) -> Point | None:
    """The schedule that costs both companies least together; None if there is no schedule."""
    if not len(problem.company):
        none = np.zeros(0, np.int64)
        return Point((0, 0), Schedule(np.full(len(problem.power_kw), NOBODY), none, none, none))
    return model_of(problem, formulation, EQUAL_WEIGHTS).minimise(TOTAL_COST, NO_LIMITS, deadline)


def stand_alone_costs(
    problem: ProblemData, deadline: float = math.inf, formulation: str = "patterns"
) -> Costs:
    costs = []
    for company in (0, 1):
        best = min_total_cost(problem.alone(company), deadline, formulation)
        if best is None:
            raise InputError(
                f"chargers: infeasible; {len(problem.power_kw)} are too few to charge company "
                f"{company}'s EVs in their windows, even with all of them to itself"
            )
        costs.append(best.costs[company])
    return costs[0], costs[1]


def find_bargaining_set(
    problem: ProblemData,
    method: str = "balanced-box",
    *,
    formulation: str = "patterns",
    tolerance: float = DEFAULT_TOLERANCE,
    time_limit: float = DEFAULT_TIME_LIMIT_S,
) -> BargainingSet:
    """Solve for each company alone, then for the frontier, whose `seconds` cover all of it."""
    started, deadline = time.perf_counter(), deadline_after(time_limit)
    try:
        alone = stand_alone_costs(problem, deadline, formulation)
    except OutOfTime:
        return BargainingSet(None, Frontier((), False, 0, time.perf_counter() - started))
    model = model_of(problem, formulation)
    left = deadline - time.monotonic()
    frontier = search_frontier(model, method, limits=alone, tolerance=tolerance, time_limit=left)
    return BargainingSet(alone, replace(frontier, seconds=time.perf_counter() - started))


def load_kernels(problem: ProblemData) -> None:
    """Solve for one EV, so that whichever method is timed first does not pay for the loading."""
    min_total_cost(problem.of_vehicles(np.arange(1)))


def cached_bargaining_set(problem: ProblemData, time_limit: float | None) -> BargainingSet:
    """The exact frontier, from disk unless it is missing, damaged, or was given less time."""
    limit = time_limit or DEFAULT_TIME_LIMIT_S
    path = cache_folder() / "frontiers" / f"{fingerprint(__version__, problem)}.json"
    with contextlib.suppress(OSError, ValueError, LookupError, TypeError):
        stored = json.loads(path.read_bytes())
        if stored["format"] == FRONTIER_FORMAT and (stored["complete"] or stored["limit"] >= limit):
            schedules = (Schedule(*map(np.array, parts)) for parts in stored["schedules"])
            points = tuple(Point(problem.costs(schedule), schedule) for schedule in schedules)
            alone = stored["alone"] and (int(stored["alone"][0]), int(stored["alone"][1]))
            effort = stored["solves"], stored["seconds"]
            return BargainingSet(alone, Frontier(points, stored["complete"], *effort))
    found = find_bargaining_set(problem, time_limit=limit)
    facts = {name: value for name, value in vars(found.frontier).items() if name != "points"}
    solutions = [point.solution for point in found.frontier.points]
    head = {"format": FRONTIER_FORMAT, "limit": limit, "alone": found.alone}
    with contextlib.suppress(InputError):  # a cache that cannot be written only costs time
        write_json(path, head | facts | {"schedules": solutions})
    return found
