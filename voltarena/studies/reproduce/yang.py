"""Yang, Correia, Wu and Sun, *Optimizing electric carsharing system operations and battery
management*. Their demand is not public, so every day here is synthetic.
"""

import time
from collections.abc import Iterator, Mapping
from functools import lru_cache
from pkgutil import resolve_name
from typing import NamedTuple, cast

import numpy as np

from voltarena.baselines.carsharing.model import Deadline, Model, Outcome
from voltarena.baselines.carsharing.optimum import rough_plan
from voltarena.baselines.carsharing.planners import METHODS, optimum
from voltarena.envs.carsharing import Carsharing, CarsharingScenario
from voltarena.envs.carsharing.instance import City
from voltarena.envs.carsharing.metrics import energy_kwh
from voltarena.envs.episodes import play
from voltarena.envs.loading import load_scenario
from voltarena.envs.seeds import seeds_of
from voltarena.studies.reproduce.experiment import Experiment, Row

PAPER, FITTED = "carsharing-paper", "carsharing-swaps"
DAYS, SWEEP_DAYS = 5, 3
QUICK = {"steps": 8, "stations.count": 4, "stations.lockers": 1, "trips.per_day": 30}
#: A quick run keeps this share of the vehicles.
QUICK_SHARE = 0.05

#: By stations, instants and requests: CPLEX's seconds, the heuristic's, and its gap in per cent.
TABLE_6 = {
    (10, 10, 100): (0.59, 2.13, 0.0),
    (10, 15, 200): (1.56, 5.04, 0.0),
    (10, 20, 300): (13.22, 19.12, 0.0),
    (20, 15, 400): (22.47, 34.52, 0.76),
    (20, 20, 300): (63.18, 50.16, 1.90),
    (20, 30, 500): (220.02, 91.32, 1.43),
    (25, 30, 600): (761.93, 305.07, 3.51),
    (30, 40, 1000): (2349.66, 864.51, 2.93),
    (50, 30, 1500): (9113.89, 3075.21, 3.25),
    (60, 30, 1500): (None, 4208.56, None),
    (55, 35, 2000): (None, 5761.17, None),
    (50, 40, 2000): (None, 6384.03, None),
    (60, 35, 2000): (None, 6929.65, None),
}
#: The paper allows 10,800 s.
TIME_LIMIT_S = 60
#: Table 6 states no fleet. This is Table 7's ratio.
VEHICLES_PER_STATION = 2.5

SPEEDS = ("fast", "normal", "slow")
#: By metric: its label, and the published value at each speed.
TABLE_8 = {
    "profit": ("profit (CNY)", (16954.72, 16592.71, 16036.35)),
    "served": ("requests served", (950, 936, 908)),
    "swaps": ("swaps", (10, 51, 82)),
    "spare_batteries": ("spare batteries", (4, 17, 30)),
    "upgraded_stations": ("upgraded stations", (2, 6, 11)),
    "rented_share": ("vehicle time rented (%)", (51.82, 51.04, 50.67)),
    "relocating_share": ("vehicle time relocating (%)", (2.71, 2.48, 2.07)),
    "charging_share": ("vehicle time charging (%)", (8.89, 9.23, 8.46)),
    "selling_share": ("vehicle time selling (%)", (0.74, 0.41, 0.34)),
    "spare_charging_share": ("spare time charging (%)", (21.74, 32.18, 43.63)),
    "spare_selling_share": ("spare time selling (%)", (45.29, 37.66, 31.04)),
}
#: Figure 11, of which the text gives two values.
FLEETS = range(40, 151, 10)
TRIP_MIN = {40: 31.33, 80: 26.79}
SWEPT = {
    **{name: TABLE_8[name][0] for name in ("profit", "swaps", "spare_batteries")},
    "profit_per_vehicle": "profit per vehicle (CNY)",
    "served_share": "served (%)",
    "served_trip_min": "trip served (min)",
    "relocating_share": TABLE_8["relocating_share"][0],
}
#: Section 5.2.1: vehicles sell less than this percentage of what spares sell.
VEHICLE_SALES_PERCENT = 10


class Days(NamedTuple):
    """Test days under `optimum`."""

    #: (days,) the world's metrics, with shares in per cent.
    figures: dict[str, np.ndarray]
    #: (days, steps) energy bought and sold, and its price.
    energy_kwh: dict[str, np.ndarray]
    price_per_kwh: np.ndarray
    #: (steps,) the hour in which each starts.
    hour: np.ndarray
    note: str


def _scenario(changes: Mapping[str, object], name: str = PAPER) -> CarsharingScenario:
    return cast(CarsharingScenario, load_scenario(name, changes))


@lru_cache(maxsize=32)
def _solved(
    quick: bool, days: int, name: str = PAPER, swapping: bool = True, **fleet: object
) -> Days:
    scenario = _scenario({"fleet": fleet, "swapping": swapping}, name)
    vehicles = scenario.fleet.vehicles
    if quick:
        vehicles = round(QUICK_SHARE * vehicles)
        scenario = _scenario(
            {"fleet": fleet | {"vehicles": vehicles}, "swapping": swapping, **QUICK}, name
        )
    policy = optimum()
    world = cast(Carsharing, play(scenario, policy, seeds_of("test", 2 if quick else days)).world)
    figures = {
        name: values * (100 if name.endswith("_share") else 1)
        for name, values in world.metrics().items()
    }
    figures |= {"profit": world.returns(), "profit_per_vehicle": world.returns() / vehicles}
    figures["bound"] = np.array([plan.bound or np.inf for plan in policy.plans])
    gap = max(1 - figures["profit"] / figures["bound"])
    hour = (scenario.start_hour + np.arange(scenario.steps) * scenario.step_min / 60).astype(int)
    note = "; ".join([f"within {gap:.2%} of a proved bound", *policy.notes])
    return Days(figures, energy_kwh(world.simulation), world.simulation.price_per_kwh, hour, note)


def _model(stations: int, instants: int, requests: int) -> Model:
    changes = {
        "stations.count": stations,
        "steps": instants - 1,
        "trips.per_day": requests,
        "fleet.vehicles": round(VEHICLES_PER_STATION * stations),
    }
    city = City(_scenario(changes))
    return Model(city.system, city.day(seeds_of("test", 1)[0]))


def _table_6(quick: bool) -> Iterator[Row]:
    """A method of the paper's that hits the time limit is not tried on the larger sizes."""
    methods = dict(METHODS)
    rough_plan(_model(2, 3, 4))  # loads the kernels
    for number, (size, published) in enumerate(list(TABLE_6.items())[: 1 if quick else None], 1):
        model, found, seconds = _model(*size), {}, {}
        for method, path in methods.items():
            solve, started = resolve_name(path), time.process_time()
            found[method] = solve(model, Deadline.after(TIME_LIMIT_S))
            seconds[method] = time.process_time() - started
        best = Outcome()
        for outcome in found.values():
            best = best.joined(outcome)
        papers = {"milp": (published[0], None), "column-generation": published[1:]}
        for method, outcome in found.items():
            note = f"hit the limit of {TIME_LIMIT_S} s" if outcome.timed_out else ""
            gap_note = "to the optimum" if best.gap == 0 else "to a proved bound"
            gap = 100 * Outcome(outcome.flow, outcome.objective, best.bound).gap
            case, (their_seconds, their_gap) = f"{size}, {method}", papers.get(method, (None, None))
            for panel, theirs, ours, remark in (
                ("CPU time (s)", their_seconds, seconds[method], note),
                ("gap (%)", their_gap, gap, "; ".join(filter(None, [gap_note, note]))),
            ):
                yield Row(f"{case}: {panel}", theirs, [ours], panel, number, method, remark)
            if outcome.timed_out and method in papers:
                del methods[method]


def _beside_table_8(quick: bool, name: str, remark: str = "") -> Iterator[Row]:
    for column, speed in enumerate(SPEEDS):
        days = _solved(quick, DAYS, name, charging=speed)
        for metric, (label, published) in TABLE_8.items():
            note = "; ".join(filter(None, [remark, days.note if metric == "profit" else ""]))
            yield Row(
                f"{speed}: {label}", published[column], days.figures[metric], label, note=note
            )


def _table_8(quick: bool) -> Iterator[Row]:
    yield from _beside_table_8(quick, PAPER)
    # Beyond the paper: vehicles are scarce, and trading alone does not pay for a spare.
    for speed in SPEEDS:
        days = _solved(quick, DAYS, charging=speed, vehicles=50, battery_kwh=15)
        for metric in ("profit", "swaps", "spare_batteries", "upgraded_stations"):
            label = f"half the fleet and battery: {TABLE_8[metric][0]}"
            note = days.note if metric == "profit" else ""
            yield Row(f"{speed}, {label}", None, days.figures[metric], label, note=note)


def _table_8_fitted(quick: bool) -> Iterator[Row]:
    """The scenario was chosen to match this table, so agreement confirms nothing."""
    yield from _beside_table_8(quick, FITTED, "fitted")
    profit = _solved(quick, DAYS, FITTED, charging="slow").figures["profit"]
    bound = _solved(quick, DAYS, FITTED, swapping=False, charging="slow").figures["bound"]
    label, note = "profit added by swaps (%)", "at least: over a proved bound without them"
    yield Row(f"slow: {label}", None, 100 * (profit / bound - 1), label, note=note)


def _fleet_size(quick: bool) -> Iterator[Row]:
    for vehicles in TRIP_MIN if quick else FLEETS:
        days = _solved(quick, SWEEP_DAYS, vehicles=vehicles)
        for metric, label in SWEPT.items():
            published = TRIP_MIN.get(vehicles) if metric == "served_trip_min" else None
            note = f"before depreciation; {days.note}" if metric == "profit" else ""
            figure = f"{vehicles} vehicles: {label}"
            yield Row(figure, published, days.figures[metric], label, vehicles, note=note)


def _hourly_energy(quick: bool) -> Iterator[Row]:
    for speed in SPEEDS:
        days = _solved(quick, DAYS, PAPER, charging=speed)
        kwh, prices = days.energy_kwh, days.price_per_kwh
        for name, by_step in kwh.items():
            label = "{1} by {0}s (kWh)".format(*name.split("_"))
            for hour in np.unique(days.hour).tolist():
                samples = by_step[:, days.hour == hour].sum(axis=1)
                yield Row(f"{speed}, {hour:02d}:00: {label}", None, samples, label, hour, speed)
        peak = prices == prices.max(axis=1, keepdims=True)
        for way in ("bought", "sold"):
            total, label = kwh[f"vehicle_{way}"] + kwh[f"spare_{way}"], "at the peak price (%)"
            yield Row(f"{speed}: {way} {label}", None, _percent(total * peak, total), label)
        label = "vehicles' sales over spares' (%)"
        samples = _percent(kwh["vehicle_sold"], kwh["spare_sold"])
        note = "published as an upper limit"
        yield Row(f"{speed}: {label}", VEHICLE_SALES_PERCENT, samples, label, note=note)


def _percent(part: np.ndarray, whole: np.ndarray) -> np.ndarray:
    """Of each day's totals; NaN where the whole is zero."""
    total = whole.sum(axis=1)
    percent: np.ndarray = 100 * part.sum(axis=1) / np.where(total > 0, total, np.nan)
    return percent


EXPERIMENTS = (
    Experiment("yang-table-6", "Yang et al., Table 6: three solvers", _table_6, "instance"),
    Experiment("yang-table-8", "Yang et al., Table 8: charging speeds", _table_8),
    Experiment(
        "yang-table-8-fitted", f"Yang et al., Table 8, on {FITTED} (fitted)", _table_8_fitted
    ),
    Experiment("yang-fleet-size", "Yang et al., Figure 11: fleet size", _fleet_size, "vehicles"),
    Experiment(
        "yang-energy", "Yang et al., Figure 10: energy bought and sold", _hourly_energy, "hour"
    ),
)
