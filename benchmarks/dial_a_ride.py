"""The dial-a-ride solvers and siting. `speed.py` times the world itself.

    python -m benchmarks.dial_a_ride [--only PART]...

    solvers     assignments and recharge plans; half a minute
    siting      500 layouts of 5 days each on two cores; half a minute
    rivals      the surrogate search against k-means and random search; three CPU-minutes
    enumerated  how often it finds the best of all layouts of a tiny case; a quarter of a minute

`solvers` and `siting` are timed by the clock and run by default. The others measure no time.
"""

import time
from collections.abc import Iterator

import numpy as np

import voltarena
from benchmarks.parts import Row, run_parts
from docs.generate.results import interval
from voltarena.baselines.dial_a_ride.recharge import plan_recharge
from voltarena.baselines.layouts import Layouts
from voltarena.baselines.surrogate import surrogate_search
from voltarena.envs.dial_a_ride.parts.region import region_of
from voltarena.envs.seeds import seeds_of
from voltarena.evaluation.jobs import Workers
from voltarena.studies.reproduce.ma_solvers import random_assignment
from voltarena.studies.siting_days import LowerLevel

FLEXIBUS = "dial-a-ride-flexibus"
#: Method, vehicles, chargers, and what the paper reports.
ASSIGNMENTS = (
    ("exact", 1000, 1000, ""),
    ("exact", 1000, 522, ""),
    ("lagrangian", 1000, 1000, "168 s for a gap of 0.5 %"),
    ("milp", 100, 100, ""),
)


def timed(function, *arguments, **options):
    start = time.perf_counter()
    return function(*arguments, **options), time.perf_counter() - start


def plan_fleet(vehicles, epochs):
    rng = np.random.default_rng(0)
    days = rng.uniform([[0], [-0.1], [6]], [[186 / epochs], [0.4], [15]], (vehicles, 3, epochs))
    return [plan_recharge(*day, 28.64, 3.58, 775 / epochs).cost for day in days]


def solvers() -> Iterator[Row]:
    for method in ("exact", "lagrangian", "milp"):  # compile and import first
        voltarena.solve(random_assignment(3, 3, 0), method)
    plan_fleet(1, 31)
    for method, vehicles, chargers, published in ASSIGNMENTS:
        answer, took = timed(voltarena.solve, random_assignment(vehicles, chargers, 0), method)
        yield {
            "problem": f"assignment, {vehicles} × {chargers}",
            "method": f"`{method}`",
            "seconds": took,
            "outcome": f"{answer['status']}, gap {100 * answer['gap']:.2f} %",
            "the paper": published,
        }
    for epochs in (31, 93):
        _, took = timed(plan_fleet, 50, epochs)
        yield {
            "problem": f"50 recharge plans of {epochs} epochs",
            "method": "`exact`",
            "seconds": took,
        }


def siting(workers) -> Iterator[Row]:
    """The time includes starting the workers, the surrogate, and the 50 fresh days."""
    voltarena.site(FLEXIBUS, layouts=1, days=1, fresh_days=2)
    budget = {"layouts": 500, "patience": 500, "days": 5}
    result, took = timed(voltarena.site, FLEXIBUS, compare=False, workers=workers, **budget)
    layouts = len(result["methods"]["surrogate"]["values"])
    yield {
        "siting": f"{layouts} layouts × 5 days of `{FLEXIBUS}`",
        "workers": workers,
        "seconds": took,
        "the paper": "14 min for one day",
    }


def rivals(workers) -> Iterator[Row]:
    """Each method's best layout, and what the winner saves on it."""
    for seed in range(3):
        result = voltarena.site(FLEXIBUS, seed=seed, workers=workers)
        for name, method in result["methods"].items():
            saves = interval(method["winner_saves"], 1, 100)
            yield {
                "seed": seed,
                "method": "no fast chargers" if name == "none" else name,
                "layouts tried": len(method["values"]) or None,
                "idle hours a day": f"{method['fresh'][result['metric']]['mean']:.1f}",
                "served (%)": 100 * method["fresh"]["served_share"]["mean"],
                "the winner saves (%)": "the winner" if name == result["winner"] else saves,
            }


def enumerated(workers) -> Iterator[Row]:
    """Random search finds the best as often as the share of the layouts that it tries."""
    scenario = voltarena.load_scenario("dial-a-ride-small", {"chargers.sites": 10})
    region = region_of(scenario)
    layouts = Layouts(region.site_km, np.full(10, 3), 3)
    with Workers(workers) as pool:
        lower = LowerLevel(scenario, region.projection.to_lat_lon(region.site_km), "ocp-a", pool)
        played = lower.play(list(layouts), seeds_of("train", 5))
        hours = {layout: days["charging_idle_hours"].mean() for layout, days in played}
    least = min(hours.values())
    for budget in (len(hours) // 8, len(hours) // 4, len(hours) // 2):
        searches = [
            surrogate_search(layouts, lambda some: [hours[each] for each in some], budget, 250, rng)
            for rng in np.random.default_rng(0).spawn(20)
        ]
        excess = np.array([hours[search.best] / least - 1 for search in searches])
        yield {
            f"layouts tried, of {len(hours)}": budget,
            f"searches of {len(excess)} that find the best": int((excess == 0).sum()),
            "worst excess over the best (%)": 100 * excess.max(),
        }


if __name__ == "__main__":
    processes = {"type": int, "default": 2, "help": "Processes for siting"}
    run_parts(__doc__, [solvers, siting], [rivals, enumerated], {"--workers": processes})
