"""Shared charging's frontier. `speed.py` times the world itself.

    python -m benchmarks.shared_charging [--only PART]...

    frontier      the first test days of each size; half a minute
    formulations  the paper's model against the others, all on CP-SAT; two and a half minutes
    hard          clustered EVs and central chargers, and 20 chargers; four minutes

The first two run by default. Times are CPU seconds on one thread, with the kernels loaded, and
include the two stand-alone solves.
"""

import math
import time
from collections.abc import Iterator

import numpy as np

from benchmarks.parts import Row, run_parts
from voltarena.baselines.frontier import search_frontier
from voltarena.baselines.frontier.model import NO_LIMITS, TOTAL_COST, Costs
from voltarena.baselines.shared_charging.pattern_model import EQUAL_WEIGHTS, PatternModel
from voltarena.baselines.shared_charging.problem_data import ProblemData
from voltarena.baselines.shared_charging.solver import find_bargaining_set, load_kernels, model_of
from voltarena.envs.seeds import seeds_of
from voltarena.studies.reproduce.zhou import problem_of

TIME_LIMIT_S = 300
#: Case, method, days, and the paper's seconds.
FRONTIERS = (
    ("UEV-UChar-20-5", "balanced-box", 20, 1514),
    ("UEV-UChar-50-10", "balanced-box", 5, 147_989),
    ("UEV-UChar-100-10", "balanced-box", 3, None),
    ("UEV-UChar-100-10", "b3m2", 5, 12_384),
)
HARD = (
    ("CEV-CChar-50-10", "balanced-box", 3, None),
    ("CEV-CChar-100-10", "b3m2", 3, None),
    ("UEV-UChar-20-20", "balanced-box", 3, None),
)
#: The plain formulations are stopped after this long on each day.
SLOW_LIMIT_S, SLOW_DAYS = 40, 3


def time_frontiers(cases: tuple[tuple[str, str, int, int | None], ...]) -> Iterator[Row]:
    for case, method, days, published in cases:
        seconds, points, stopped = [], [], 0
        for seed in seeds_of("test", days):
            problem, started = problem_of(case, seed), time.process_time()
            found = find_bargaining_set(problem, method, time_limit=TIME_LIMIT_S).frontier
            seconds.append(time.process_time() - started)
            points.append(len(found.points))
            stopped += not found.complete
        note = f"; {stopped} stopped at {TIME_LIMIT_S} s" if stopped else ""
        yield {
            "case": case + note,
            "method": f"`{method}`",
            "days": days,
            "mean points": np.mean(points),
            "mean (s)": np.mean(seconds),
            "longest (s)": max(seconds),
            "the paper (s)": published,
        }


def without_labelling(problem: ProblemData) -> list[Costs]:
    """The exact frontier, with every pattern that the bounds leave solved by CP-SAT."""
    alone = []
    for company in (0, 1):
        model = PatternModel(problem.alone(company), EQUAL_WEIGHTS, max_states=0)
        best = model.minimise(TOTAL_COST, NO_LIMITS, math.inf)
        assert best is not None
        alone.append(best.costs[company])
    return search_frontier(PatternModel(problem, max_states=0), limits=(alone[0], alone[1])).costs


def formulations() -> Iterator[Row]:
    problems = [problem_of("UEV-UChar-20-5", seed) for seed in seeds_of("test", SLOW_DAYS)]
    exact = [find_bargaining_set(problem).frontier.costs for problem in problems]
    model_of(problems[0], "sessions")  # imports OR-Tools
    slowest = None
    for name in ("paper", "sessions", "patterns, CP-SAT for each", "patterns"):
        started, points, stopped, right = time.process_time(), 0, False, True
        for problem, expected in zip(problems, exact, strict=True):
            if "," in name:
                costs, complete = without_labelling(problem), True
            else:
                found = find_bargaining_set(
                    problem, formulation=name, time_limit=SLOW_LIMIT_S
                ).frontier
                costs, complete = found.costs, found.complete
            points, stopped = points + len(costs), stopped or not complete
            right &= costs == expected if complete else set(costs) <= set(expected)
        seconds = (time.process_time() - started) / SLOW_DAYS
        slowest = slowest or (seconds, "over " * stopped)
        ratio = (
            "" if stopped or name == "paper" else f"{slowest[1]}{slowest[0] / seconds:.0f} times"
        )
        yield {
            "formulation": name,
            "mean (s)": f"{'over ' * stopped}{seconds:.2f}",
            "points found": f"{points} of {sum(map(len, exact))}",
            "all on the frontier": "yes" if right else "NO",
            "faster than the paper's": ratio,
        }


def frontier() -> Iterator[Row]:
    return time_frontiers(FRONTIERS)


def hard() -> Iterator[Row]:
    return time_frontiers(HARD)


if __name__ == "__main__":
    load_kernels(problem_of("UEV-UChar-10-5", 0))
    run_parts(__doc__, [frontier, formulations], [hard])
