"""The commuter world and its solvers. `speed.py` has the views.

    python -m benchmarks.commuter [--only PART]...

    drivers   `batch_env` with 101 and 10,100 drivers; half a minute
    solvers   `optimum` and `equilibrium` on test months, and the tariff search; a minute

All is timed by the clock on one core, with the kernels loaded. Stepping includes what `speed.py`
says it does. No plan is read from the cache.
"""

import time
from collections.abc import Iterator

import numpy as np

import voltarena
from benchmarks.parts import Row, run_parts
from benchmarks.speed import batch_seconds, rule_actions
from voltarena.baselines.commuter import equilibrium, optimum, tariff_search
from voltarena.envs.commuter.world import Commuter
from voltarena.envs.seeds import seeds_of

PAPER, SMALL = "commuter-paper", "commuter-small"
#: The scenario's `scale`, and episodes in the batch. Both hold about as many drivers.
BATCHES = ((1, 256), (100, 3))
MONTHS = {SMALL: 20, PAPER: 20}


def drivers() -> Iterator[Row]:
    for scale, worlds in BATCHES:
        scenario = voltarena.load_scenario(PAPER, scale=scale)
        seconds = batch_seconds(scenario, rule_actions(scenario, worlds))
        yield {
            "commuters": scenario.num_drivers,
            "episodes at once": worlds,
            "ns for each driver and step": 1e9 * seconds / scenario.num_drivers / scenario.hours,
        }


def solved(planner, scenario, months):
    """Each test month's plan, and the table's cells for how long they took."""
    plans, seconds = [], []
    for instance in map(Commuter(scenario, 1).generate, seeds_of("test", months)):
        start = time.perf_counter()
        plans.append(planner(scenario, instance, optimum.TIME_LIMIT_S))
        seconds.append(time.perf_counter() - start)
    return plans, {"episodes": months, "mean (s)": np.mean(seconds), "longest (s)": max(seconds)}


def solvers() -> Iterator[Row]:
    for planner in (optimum.plan_optimum, equilibrium.plan_equilibrium):  # compile first
        solved(planner, voltarena.load_scenario(SMALL), 3)
    for name, months in MONTHS.items():
        scenario = voltarena.load_scenario(name)
        plans, times = solved(optimum.plan_optimum, scenario, months)
        gap = 100 * max(plan.metrics["bound_gap"] for plan in plans)
        outcome = f"{sum(plan.optimal for plan in plans)} proved optimal; widest gap {gap:.2f} %"
        yield {"scenario": f"`{name}`", "policy": "`optimum`", **times, "outcome": outcome}
        plans, times = solved(equilibrium.plan_equilibrium, scenario, months)
        outcome = f"{sum(plan.metrics['converged'] for plan in plans):.0f} converged"
        yield {"scenario": f"`{name}`", "policy": "`equilibrium`", **times, "outcome": outcome}
    start = time.perf_counter()
    plan = tariff_search.search_tariff(
        scenario, tariff_search.operator_profit, tariff_search.TIME_LIMIT_S
    )
    yield {
        "scenario": f"`{PAPER}`",
        "policy": "`profit-tariff`",
        "mean (s)": time.perf_counter() - start,
        "outcome": plan.note or "one search, which serves all episodes",
    }


if __name__ == "__main__":
    run_parts(__doc__, [drivers, solvers])
