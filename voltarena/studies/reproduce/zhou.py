"""Zhou, Kulcsár and Wu, *Collaborative scheduling of shared electric vehicle charging stations*.

A case is named as in the paper: uniform or clustered EVs, uniform or central chargers, and how
many of each. Its days are synthetic.
"""

import math
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from voltarena.baselines import frontier
from voltarena.baselines.frontier.model import Costs
from voltarena.baselines.shared_charging.problem_data import ProblemData
from voltarena.baselines.shared_charging.solver import (
    BargainingSet,
    find_bargaining_set,
    load_kernels,
)
from voltarena.envs.loading import load_scenario
from voltarena.envs.seeds import seeds_of
from voltarena.envs.shared_charging.instance import generate
from voltarena.envs.shared_charging.scenario import SharedChargingScenario
from voltarena.studies.reproduce.experiment import Experiment, Row

TIME_LIMIT_S = 120
#: Days for each case of the tables, and for each value of a sensitivity analysis.
TABLE_DAYS, SENSITIVITY_DAYS = 3, 40
B3M = ("b3m1", "b3m2")

#: Points and CPU seconds for each of `TABLE_2_METHODS`. Points off the frontier are not counted.
TABLE_2_METHODS = ("epsilon-constraint", "tchebycheff", "balanced-box", *B3M)
TABLE_2 = {
    "UEV-UChar-10-5": ((7, 1407.6), (7, 1423.6), (7, 1314.6), (5, 1327.6), (3, 567.6)),
    "UEV-UChar-10-10": ((5, 2803.4), (6, 2874.4), (12, 4492.7), (5, 2433.5), (3, 1083.4)),
    "UEV-UChar-20-5": ((4, 2828.0), (3, 2886.2), (4, 1513.7), (3, 1512.4), (2, 756.4)),
    "UEV-UChar-20-10": ((5, 5808.5), (4, 5884.7), (7, 5515.9), (2, 2037.0), (2, 1496.1)),
    "UEV-UChar-50-5": ((7, 7504.0), (12, 7726.1), (39, 90049.2), (5, 19601.3), (4, 4164.3)),
    "UEV-UChar-50-10": ((6, 16255.9), (1, 16894.2), (32, 147989.1), (6, 24876.4), (4, 9772.7)),
    "UEV-UChar-100-10": ((15, 36592.1), (14, 36397.3), (55, 178027.6), (6, 53843.6), (3, 12383.6)),
}
#: Points of the exact frontier, then each B3M's points, gap in % and time saved in %.
TABLE_3 = {
    "UEV-UChar-10-5": (7, (5, 2.25, -1.0), (3, 3.18, 56.9)),
    "UEV-UChar-10-10": (12, (5, 1.30, 45.8), (3, 2.23, 75.8)),
    "UEV-UChar-20-5": (4, (3, 0.84, 0.1), (2, 2.80, 50.0)),
    "UEV-UChar-20-10": (7, (2, 2.03, 63.1), (2, 2.03, 72.9)),
    "UEV-UChar-50-5": (39, (5, 1.34, 78.2), (4, 1.68, 95.4)),
    "UEV-UChar-50-10": (32, (6, 1.39, 82.2), (4, 1.91, 94.2)),
    "UEV-CChar-10-5": (7, (3, 0.55, 52.3), (3, 0.55, 56.6)),
    "UEV-CChar-10-10": (10, (3, 1.52, 65.0), (3, 1.52, 68.7)),
    "UEV-CChar-20-5": (5, (2, 0.65, 48.6), (2, 0.65, 61.3)),
    "UEV-CChar-20-10": (12, (2, 0.95, 77.1), (2, 0.95, 83.4)),
    "UEV-CChar-50-5": (13, (2, 0.37, 82.8), (2, 0.37, 86.1)),
    "UEV-CChar-50-10": (14, (4, 1.05, 48.2), (2, 2.94, 85.9)),
    "CEV-UChar-10-5": (4, (3, 0.36, 24.2), (3, 0.36, 32.3)),
    "CEV-UChar-10-10": (4, (3, 0.46, 19.6), (3, 0.46, 27.2)),
    "CEV-UChar-20-5": (11, (3, 1.40, 62.1), (3, 1.50, 71.8)),
    "CEV-UChar-20-10": (10, (2, 1.17, 73.4), (2, 1.17, 80.2)),
    "CEV-UChar-50-5": (21, (4, 1.77, 57.6), (3, 2.47, 86.0)),
    "CEV-UChar-50-10": (33, (5, 1.48, 58.9), (4, 2.16, 88.1)),
    "CEV-CChar-10-5": (6, (3, 0.37, 22.6), (3, 0.37, 48.9)),
    "CEV-CChar-10-10": (4, (3, 0.47, 13.0), (3, 0.47, 22.4)),
    "CEV-CChar-20-5": (4, (2, 0.19, 39.3), (2, 0.19, 48.1)),
    "CEV-CChar-20-10": (3, (2, 0.48, 18.7), (2, 0.48, 33.7)),
    "CEV-CChar-50-5": (5, (2, 0.26, 47.5), (2, 0.26, 63.0)),
    "CEV-CChar-50-10": (21, (4, 1.81, 57.8), (3, 2.64, 86.6)),
}
#: By EVs: exact points, then by tolerance in % the same as in Table 3. The paper does not say how
#: many chargers these cases have.
TABLE_4 = {
    20: (9, {1: ((6, 0.9, 11.0), (3, 2.0, 67.0)), 2: ((4, 1.2, 48.2), (2, 3.8, 78.1)),
             5: ((3, 2.7, 48.3), (1, 7.0, 85.2))}),
    30: (8, {1: ((6, 1.0, 3.2), (5, 1.4, 39.1)), 2: ((5, 1.4, 15.8), (4, 3.4, 51.7)),
             5: ((4, 3.4, 16.7), (3, 5.2, 63.8))}),
    40: (17, {1: ((12, 1.1, -14.3), (7, 2.0, 59.1)), 2: ((7, 1.7, 40.1), (4, 2.5, 74.9)),
              5: ((4, 3.0, 69.4), (3, 4.3, 90.2))}),
}  # fmt: skip
MEASURES = ("points", "gap (%)", "time saved (%)")
LAYOUTS = {"UChar": "uniform", "CChar": "central"}


class Run(NamedTuple):
    costs: list[Costs]
    cpu_seconds: float
    solves: int
    complete: bool


def problem_of(case: str, seed: int, changes: Mapping[str, Any] | None = None) -> ProblemData:
    vehicle_layout, layout, vehicles, chargers = case.split("-")
    fields = {
        "vehicles.layout": {"UEV": "uniform", "CEV": "clustered"}[vehicle_layout],
        "chargers.layout": LAYOUTS[layout],
        "vehicles.count": int(vehicles),
        "chargers.count": int(chargers),
    }
    scenario = load_scenario("shared-charging-paper", {**fields, **(changes or {})})
    assert isinstance(scenario, SharedChargingScenario)
    return ProblemData.of(generate(scenario, seed, scenario.vehicles.companies()), scenario.sharing)


@lru_cache(maxsize=2048)
def _run(case: str, seed: int, method: str, percent: float) -> Run:
    problem = problem_of(case, seed)
    load_kernels(problem)
    started = time.process_time()
    found = find_bargaining_set(
        problem, method, tolerance=percent / 100, time_limit=TIME_LIMIT_S
    ).frontier
    return Run(found.costs, time.process_time() - started, found.solves, found.complete)


def _exact(case: str, seed: int) -> Run:
    return _run(case, seed, "balanced-box", 3)


def _days_with_a_frontier(case: str, quick: bool) -> list[int]:
    """The first test days on which agreement is possible, as it is in all of the paper's cases."""
    seeds = []
    for seed in seeds_of("test", 50):
        seeds += [seed] * bool(_exact(case, seed).costs)
        if len(seeds) == (1 if quick else TABLE_DAYS):
            break
    return seeds


def _note(runs: Sequence[Run]) -> str:
    stopped = sum(not run.complete for run in runs)
    return f"{stopped} of {len(runs)} runs stopped at {TIME_LIMIT_S} s" if stopped else ""


def _measured(case: str, seeds: list[int], method: str, percent: float) -> tuple[np.ndarray, str]:
    """(`MEASURES`, days) of a method against the exact frontier, and a note on time limits."""
    exact = [_exact(case, seed) for seed in seeds]
    runs = [_run(case, seed, method, percent) for seed in seeds]
    figures = [
        (
            len(run.costs),
            100 * frontier.coverage_gap(full.costs, run.costs),
            100 * frontier.time_saved(full.cpu_seconds, run.cpu_seconds),
        )
        for full, run in zip(exact, runs, strict=True)
    ]
    return np.transpose(figures), _note(exact + runs)


def methods(quick: bool) -> Iterator[Row]:
    for case, published in list(TABLE_2.items())[: 1 if quick else None]:
        seeds = _days_with_a_frontier(case, quick)
        size = list(TABLE_2).index(case) + 1
        for method, (points, seconds) in zip(TABLE_2_METHODS, published, strict=True):
            runs = [_run(case, seed, method, 3) for seed in seeds]
            counts, note = [len(run.costs) for run in runs], _note(runs)
            yield Row(f"{case}, {method}: points", points, counts, "points", size, method, note)
            times = [run.cpu_seconds for run in runs]
            yield Row(f"{case}, {method}: CPU time (s)", seconds, times, note=note)


def quality(quick: bool) -> Iterator[Row]:
    cases = list(TABLE_3)[: 1 if quick else None]
    means: dict[str, list[np.ndarray]] = {method: [] for method in B3M}
    for number, case in enumerate(cases, 1):
        seeds = _days_with_a_frontier(case, quick)
        exact = [len(_exact(case, seed).costs) for seed in seeds]
        yield Row(
            f"{case}, balanced-box: points", TABLE_3[case][0], exact, "points", number, "exact"
        )
        for method, published in zip(B3M, TABLE_3[case][1:], strict=True):
            ours, note = _measured(case, seeds, method, 3)
            means[method].append(ours.mean(axis=1))
            for name, value, samples in zip(MEASURES, published, ours, strict=True):
                yield Row(f"{case}, {method}: {name}", value, samples, name, number, method, note)
    overall = np.mean([TABLE_3[case][1:] for case in cases], axis=0)
    for method, averages in zip(B3M, overall, strict=True):
        for name, value, samples in zip(
            MEASURES, averages, np.transpose(means[method]), strict=True
        ):
            yield Row(f"mean of the cases, {method}: {name}", value, samples)
    days = [(case, seed) for case in cases for seed in _days_with_a_frontier(case, quick)]
    for method in B3M:
        saved = [100 - 100 * _run(*day, method, 3).solves / _exact(*day).solves for day in days]
        yield Row(f"all days, {method}: solves saved (%)", None, saved)
    for code, layout in LAYOUTS.items():
        if runs := [_exact(*day) for day in days if code in day[0]]:
            points = float(np.mean([TABLE_3[case][0] for case in cases if code in case]))
            yield Row(f"{layout} chargers: points", points, [len(run.costs) for run in runs])
            yield Row(f"{layout} chargers: CPU time (s)", None, [run.cpu_seconds for run in runs])


def tolerance(quick: bool) -> Iterator[Row]:
    for vehicles, (points, published) in list(TABLE_4.items())[: 1 if quick else None]:
        case = f"UEV-UChar-{vehicles}-{5 if quick else 8}"
        seeds = _days_with_a_frontier(case, quick)
        exact = [len(_exact(case, seed).costs) for seed in seeds]
        note = "the paper gives no charger count; 8 here"
        yield Row(
            f"{vehicles} EVs, balanced-box: points", points, exact, note="" if quick else note
        )
        for percent in (1, 5) if quick else (1, 2, 3, 5, 7, 10):
            for place, method in enumerate(B3M):
                ours, note = _measured(case, seeds, method, percent)
                values = published[percent][place] if percent in published else (None,) * 3
                series = f"{vehicles} EVs, {method}"
                for name, value, samples in zip(MEASURES, values, ours, strict=True):
                    label = f"{series} at {percent} %: {name}"
                    yield Row(label, value, samples, name, percent, series, note)


@lru_cache(maxsize=32)
def _bargaining_sets(quick: bool, method: str, *changes: tuple[str, float]) -> list[BargainingSet]:
    case = "UEV-UChar-10-5" if quick else "UEV-UChar-20-5"
    seeds = seeds_of("test", 4 if quick else SENSITIVITY_DAYS)
    problems = (problem_of(case, seed, dict(changes)) for seed in seeds)
    return [
        find_bargaining_set(each, method, tolerance=0.01, time_limit=TIME_LIMIT_S)
        for each in problems
    ]


def _saving(found: BargainingSet, agreement: frontier.Point | None) -> np.ndarray:
    """Each company's saving in SEK; none without an agreement."""
    if found.alone and agreement:
        return np.subtract(found.alone, agreement.costs) / 100
    return np.zeros(2)


def _nash(found: BargainingSet, pi: float = 0.5) -> frontier.Point | None:
    return found.alone and frontier.nash_agreement(found.frontier.points, found.alone, pi)


def sensitivity(field: str, values: Sequence[float], quick: bool) -> Iterator[Row]:
    found = []
    for value in values[:: 4 if quick else 1]:
        days = _bargaining_sets(quick, "balanced-box", (field, value))
        saving = np.array([_saving(day, _nash(day)).sum() for day in days])
        ends = [day.frontier.costs or [(0, 0)] for day in days]
        figures: dict[str, ArrayLike] = {
            "joint saving (SEK)": saving,
            "joint saving (%)": 1e4 * saving / [sum(day.alone or (math.inf,)) for day in days],
            "frontier length (SEK)": [math.dist(costs[0], costs[-1]) / 100 for costs in ends],
            "points": [len(day.frontier.points) for day in days],
        }
        for name, samples in figures.items():
            yield Row(f"at {value:g}: {name}", None, samples, name, value, "exact frontier")
        found.append(figures)
    for name in found[0]:
        change = np.subtract(found[-1][name], found[0][name])
        yield Row(f"change from {values[0]:g} to {values[-1]:g}: {name}", None, change)


def bargaining_power(quick: bool) -> Iterator[Row]:
    exact, sampled = (
        [_saving(day, _nash(day)).sum() for day in _bargaining_sets(quick, method)]
        for method in ("balanced-box", "b3m1")
    )
    yield Row("joint saving lost by bargaining on b3m1 (SEK)", None, np.subtract(exact, sampled))
    for method in ("balanced-box", "b3m1"):
        days = [day for day in _bargaining_sets(quick, method) if day.frontier.points]
        for pi in (0.1, 0.5, 0.9) if quick else np.arange(1, 10) / 10:
            savings = np.transpose([_saving(day, _nash(day, pi)) for day in days])
            for company, samples in enumerate(savings):
                series = f"company {company}, {method}"
                label = f"π = {pi:g}, {series}: saving (SEK)"
                yield Row(label, None, samples, "saving (SEK)", pi, series)


def schedule(quick: bool) -> Iterator[Row]:
    figures = []
    for seed in seeds_of("test", 3 if quick else 10):
        problem = problem_of("UEV-UChar-10-5" if quick else "UEV-UChar-40-8", seed)
        if point := _nash(
            find_bargaining_set(problem, "b3m1", tolerance=0.01, time_limit=TIME_LIMIT_S)
        ):
            renter, charger, start, _ = point.solution
            shares = start == problem.earliest, renter[charger] == problem.company
            figures.append((len(set(charger)), *(100 * np.mean(shares, axis=1))))
    rented, no_wait, own_charger = np.transpose(figures)
    yield Row("chargers rented", 2, rented, note="the paper gives no energy needs")
    yield Row("EVs that start as their window opens (%)", None, no_wait, "share of EVs (%)")
    yield Row("EVs at their own company's charger (%)", None, own_charger, "share of EVs (%)")


def distance_norm(quick: bool) -> Iterator[Row]:
    days = [day for day in _bargaining_sets(quick, "balanced-box") if day.frontier.points]
    for alpha in (1, 1.5, 2, 3, 5, 10, math.inf):
        chosen = [
            day.alone and frontier.nearest_to_ideal(day.frontier.points, day.alone, alpha)
            for day in days
        ]
        savings = np.array([_saving(day, point) for day, point in zip(days, chosen, strict=True)])
        best = np.array([[_saving(day, _nash(day, 1 - k))[k] for k in (0, 1)] for day in days])
        shortfall = (best - savings) / best.clip(0.01)
        figures = {
            "joint saving (SEK)": savings.sum(axis=1),
            "larger shortfall from the ideal (%)": 100 * shortfall.max(axis=1),
            "same point as Nash (%)": [
                100.0 * (point is _nash(day)) for day, point in zip(days, chosen, strict=True)
            ],
        }
        for name, samples in figures.items():
            yield Row(f"α = {alpha:g}: {name}", None, samples, name, 1 / alpha, "exact frontier")


def _experiment(
    name: str, what: str, run: Callable[[bool], Iterator[Row]], x_label: str
) -> Experiment:
    return Experiment(f"zhou-{name}", f"Zhou et al., {what}", run, x_label)


EXPERIMENTS = (
    _experiment("methods", "Table 2: five frontier methods", methods, "case, in the table's order"),
    _experiment(
        "quality", "Table 3: B3M against the exact frontier", quality, "case, in the table's order"
    ),
    _experiment("tolerance", "Table 4 and Fig. 12: B3M's tolerance", tolerance, "tolerance (%)"),
    _experiment(
        "value-of-time",
        "Fig. 16: the gain from sharing as waiting costs more",
        partial(sensitivity, "vehicles.wait_cost_per_hour", (100, 200, 300, 400, 500)),
        "value of time (SEK an hour)",
    ),
    _experiment(
        "energy-price",
        "Fig. 17: the gain from sharing as energy costs more",
        partial(sensitivity, "prices.scale", (0.5, 1, 1.5, 2, 3)),
        "factor on both energy prices",
    ),
    _experiment(
        "nash",
        "Figs. 18 to 20: the agreement as π varies",
        bargaining_power,
        "company 0's bargaining power π",
    ),
    _experiment("distance", "Figs. 18 to 20: the agreement as α varies", distance_norm, "1/α"),
    _experiment("schedule", "Fig. 21: the agreed schedule of 40 EVs", schedule, ""),
)
