"""The commuter world and its solvers against their targets. `speed.py` has the views.

    python -m benchmarks.commuter [--only PART]...

    drivers   `batch_env` with 101 and 10,100 drivers; half a minute
    solvers   `optimum` and `equilibrium` on test months, and the tariff search; a minute

All is timed by the clock on one core, with the kernels loaded. Stepping includes what `speed.py`
says it does. No plan is read from the cache.
"""

import time

import numpy as np

import voltarena
from benchmarks.parts import head, row, run_parts
from benchmarks.speed import batch_seconds, rule_actions
from voltarena.baselines.commuter import equilibrium, optimum, tariff_search
from voltarena.envs.commuter.world import Commuter
from voltarena.envs.seeds import seeds_of

PAPER, SMALL = "commuter-paper", "commuter-small"
#: The scenario's `scale`, and episodes in the batch. Both hold about as many drivers.
BATCHES = ((1, 256), (100, 3))
MONTHS = {SMALL: 20, PAPER: 10}


def drivers():
    head("view", "drivers", "episodes at once", "measured", "target")
    per_driver = []
    for scale, worlds in BATCHES:
        scenario = voltarena.load_scenario(PAPER, scale=scale)
        seconds = batch_seconds(scenario, rule_actions(scenario, worlds))
        per_driver.append(seconds / scenario.num_drivers)
        millions = (scenario.num_drivers + 1) * scenario.hours / seconds / 1e6
        found, target = f"{millions:.1f} million agent-steps/s", "10 million"
        if scale > 1:
            found, target = f"{per_driver[-1] / per_driver[0]:.2f} × the time per driver", "2 ×"
        row("`batch_env`", f"{scenario.num_drivers:,}", worlds, found, target)


def solved(planner, scenario, months):
    """Each test month's plan, and the mean and longest time."""
    plans, seconds = [], []
    for instance in map(Commuter(scenario, 1).generate, seeds_of("test", months)):
        start = time.perf_counter()
        plans.append(planner(scenario, instance, optimum.TIME_LIMIT_S))
        seconds.append(time.perf_counter() - start)
    return plans, f"{np.mean(seconds):.2f} s", f"{max(seconds):.2f} s"


def solvers():
    for planner in (optimum.plan_optimum, equilibrium.plan_equilibrium):  # compile first
        solved(planner, voltarena.load_scenario(SMALL), 3)
    head("scenario", "policy", "episodes", "mean time", "longest", "outcome", "target")
    for name, target in ((SMALL, "optimal"), (PAPER, "5 % in 120 s")):
        scenario, months = voltarena.load_scenario(name), MONTHS[name]
        plans, *times = solved(optimum.plan_optimum, scenario, months)
        gap = 100 * max(plan.metrics["bound_gap"] for plan in plans)
        outcome = f"{sum(plan.optimal for plan in plans)} proved optimal, widest gap {gap:.2f} %"
        row(f"`{name}`", "`optimum`", months, *times, outcome, target)
        plans, *times = solved(equilibrium.plan_equilibrium, scenario, months)
        outcome = f"{sum(plan.metrics['converged'] for plan in plans):.0f} converged"
        row(f"`{name}`", "`equilibrium`", months, *times, outcome, "")
    start = time.perf_counter()
    plan = tariff_search.search_tariff(
        scenario, tariff_search.operator_profit, tariff_search.TIME_LIMIT_S
    )
    took = f"{time.perf_counter() - start:.0f} s"
    row(f"`{PAPER}`", "`profit-tariff`", "one search", took, "", plan.note or "finished", "")


if __name__ == "__main__":
    run_parts(__doc__, [drivers, solvers])
