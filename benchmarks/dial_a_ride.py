"""The dial-a-ride solvers and siting against their targets. `speed.py` times the world itself.

    python -m benchmarks.dial_a_ride [--only PART]...

    solvers     assignments and recharge plans; half a minute
    siting      500 layouts of 5 days each on two cores; half a minute
    rivals      the surrogate search against k-means and random search; three CPU-minutes
    enumerated  how often it finds the best of all layouts of a tiny case; a quarter of a minute

`solvers` and `siting` are timed by the clock and run by default. The others measure no time.
"""

import time

import numpy as np

import voltarena
from benchmarks.parts import head, row, run_parts
from voltarena.baselines.dial_a_ride.recharge import plan_recharge
from voltarena.baselines.layouts import Layouts
from voltarena.baselines.surrogate import surrogate_search
from voltarena.envs.dial_a_ride.parts.region import region_of
from voltarena.envs.seeds import seeds_of
from voltarena.evaluation.jobs import Workers
from voltarena.studies.reproduce.ma_solvers import random_assignment
from voltarena.studies.siting_days import LowerLevel

FLEXIBUS = "dial-a-ride-flexibus"
#: Method, vehicles, chargers and target.
ASSIGNMENTS = (
    ("exact", 1000, 1000, "under 1 s"),
    ("exact", 1000, 522, ""),
    ("lagrangian", 1000, 1000, ""),
    ("milp", 100, 100, ""),
)


def timed(function, *arguments, **options):
    start = time.perf_counter()
    return function(*arguments, **options), f"{time.perf_counter() - start:.3g} s"


def plan_fleet(vehicles, epochs):
    rng = np.random.default_rng(0)
    days = rng.uniform([[0], [-0.1], [6]], [[186 / epochs], [0.4], [15]], (vehicles, 3, epochs))
    return [plan_recharge(*day, 28.64, 3.58, 775 / epochs).cost for day in days]


def solvers():
    for method in ("exact", "lagrangian", "milp"):  # compile and import first
        voltarena.solve(random_assignment(3, 3, 0), method)
    plan_fleet(1, 31)
    head("problem", "method", "time", "outcome", "target")
    for method, vehicles, chargers, target in ASSIGNMENTS:
        answer, took = timed(voltarena.solve, random_assignment(vehicles, chargers, 0), method)
        outcome = f"{answer['status']}, gap {100 * answer['gap']:.2f} %"
        row(f"assignment, {vehicles} × {chargers}", method, took, outcome, target)
    for epochs in (31, 93):
        row(
            f"50 recharge plans, {epochs} epochs", "exact", timed(plan_fleet, 50, epochs)[1], "", ""
        )


def siting(workers):
    """The time includes starting the workers, the surrogate, and the 50 fresh days."""
    voltarena.site(FLEXIBUS, layouts=1, days=1, fresh_days=2)
    budget = {"layouts": 500, "patience": 500, "days": 5}
    result, took = timed(voltarena.site, FLEXIBUS, compare=False, workers=workers, **budget)
    layouts = len(result["methods"]["surrogate"]["values"])
    head("siting", "workers", "time", "target")
    row(f"{layouts} layouts × 5 days of `{FLEXIBUS}`", workers, took, "120 s on two cores")


def rivals(workers):
    """Idle hours a day on the fresh days, and what the winner saves on each method."""
    head("seed", "method", "layouts", "search days", "fresh days", "served (%)", "winner saves (%)")
    for seed in range(3):
        result = voltarena.site(FLEXIBUS, seed=seed, workers=workers)
        for name, method in result["methods"].items():
            saves = {key: 100 * share for key, share in method["winner_saves"].items()}
            row(
                seed,
                name,
                len(method["values"]),
                f"{min(method['values']):.1f}" if method["values"] else "",
                f"{method['fresh'][result['metric']]['mean']:.1f}",
                f"{100 * method['fresh']['served_share']['mean']:.1f}",
                ""
                if name == result["winner"]
                else "{mean:.1f} [{low:.1f}, {high:.1f}]".format(**saves),
            )


def enumerated(workers):
    """Random search finds the best as often as the share of the layouts that it tries."""
    scenario = voltarena.load_scenario("dial-a-ride-small", {"chargers.sites": 10})
    region = region_of(scenario)
    layouts = Layouts(region.site_km, np.full(10, 3), 3)
    with Workers(workers) as pool:
        lower = LowerLevel(scenario, region.projection.to_lat_lon(region.site_km), "ocp-a", pool)
        played = lower.play(list(layouts), seeds_of("train", 5))
        hours = {layout: days["charging_idle_hours"].mean() for layout, days in played}
    least = min(hours.values())
    head(f"layouts tried, of {len(hours)}", "searches that find the best", "worst excess (%)")
    for budget in (len(hours) // 8, len(hours) // 4, len(hours) // 2):
        searches = [
            surrogate_search(layouts, lambda some: [hours[each] for each in some], budget, 250, rng)
            for rng in np.random.default_rng(0).spawn(20)
        ]
        excess = np.array([hours[search.best] / least - 1 for search in searches])
        row(budget, f"{(excess == 0).sum()} of {len(excess)}", f"{100 * excess.max():.1f}")


if __name__ == "__main__":
    processes = {"type": int, "default": 2, "help": "Processes for siting"}
    run_parts(__doc__, [solvers, siting], [rivals, enumerated], {"--workers": processes})
