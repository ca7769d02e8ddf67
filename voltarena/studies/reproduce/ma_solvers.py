"""Ma's appendices, which test the recharge plan and the assignment without a simulation."""

import time
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from voltarena.baselines.dial_a_ride.recharge import plan_recharge, priced_plan
from voltarena.baselines.problems import solve
from voltarena.envs.dial_a_ride.scenario import HOURLY_DEMAND, Prices
from voltarena.studies.reproduce.experiment import Experiment, Row
from voltarena.studies.reproduce.fleet_days import saving_percent

BATTERY_KWH = 35.8

#: Table A.2, by battery: the cost of charging on need and by the plan, and the saving in per cent.
TABLE_A2 = {24: (40.30, 31.28, 22.4), 48: (36.04, 8.71, 75.8)}
#: The plan buys 12.7 kWh for the 48 kWh battery, which then ends the day at its 10 % reserve.
APPENDIX_A_USE_KWH = 12.7 + 0.9 * 48

#: Table B.2, by vehicle: minutes of driving, waiting and charging.
TABLE_B2 = {2: (12.0, 0.0, 14.3), 3: (18.0, 22.0, 21.5), 4: (18.0, 2.0, 37.6), 5: (6.0, 19.0, 12.5)}

#: Table B.4, by vehicles: chargers, the heuristic's gap (%) and seconds, and the MILP's seconds.
TABLE_B4 = {
    "P2": {
        10: (10, 0.0, 0.1, 0.2),
        20: (20, 0.03, 2.9, 0.4),
        30: (30, 0.04, 3.9, 0.4),
        40: (40, 0.09, 5.3, 130.8),
        50: (50, 0.11, 5.7, None),
        100: (100, 0.09, 11.8, None),
        200: (200, 0.16, 25.5, None),
        400: (400, 0.26, 121.8, None),
        1000: (1000, 0.50, 168.3, None),
    },
    "P2J": {
        10: (5, 0.0, 0.1, 0.4),
        20: (5, 0.01, 0.3, 0.3),
        30: (14, 0.01, 1.7, 0.3),
        40: (15, 0.02, 2.3, 1.7),
        50: (37, 0.03, 4.5, None),
        100: (51, 0.03, 12.5, None),
        200: (117, 0.09, 36.5, None),
        400: (104, 0.06, 115.4, None),
        1000: (522, 0.50, 170.5, None),
    },
}
MILP_MAX_VEHICLES = 100
QUICK_MAX_VEHICLES = 30


def _vehicle_day(rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Use, price and stop cost in each half hour from 07:00 to 22:00, with Table A.1's values.

    The paper's curves were in a figure. These are synthetic: the world's demand, with noise.
    """
    shape = np.repeat(HOURLY_DEMAND[7:22], 2) * rng.uniform(0.75, 1.25, (3, 30))
    relative_use, relative_price, relative_wait = shape / shape.mean(axis=1, keepdims=True)
    use_kwh = APPENDIX_A_USE_KWH * relative_use / len(relative_use)
    driving_min, waiting_min = use_kwh / (0.2 * 4 / 6), 5 * relative_wait
    return (
        use_kwh,
        Prices().eur_per_kwh * relative_price,
        3 + (driving_min + waiting_min) / 6,
    )  # Eq. 9


def _charges_on_need(use_kwh: np.ndarray, battery_kwh: float) -> np.ndarray:
    """Fill the battery in one epoch whenever it is below a fifth."""
    charges, energy_kwh = np.zeros(len(use_kwh)), battery_kwh
    for epoch, used_kwh in enumerate(use_kwh):
        if energy_kwh < 0.2 * battery_kwh:
            charges[epoch] = battery_kwh - energy_kwh
        energy_kwh += charges[epoch] - used_kwh
    return charges


def _appendix_a(quick: bool) -> Iterator[Row]:
    days = [_vehicle_day(np.random.default_rng(seed)) for seed in range(3 if quick else 100)]
    note = "synthetic driving, price and waiting curves; the day's energy is fitted"
    for kwh, (need, plan, saving) in TABLE_A2.items():
        on_need = np.array([priced_plan(_charges_on_need(d[0], kwh), *d, kwh).cost for d in days])
        planned = np.array([plan_recharge(*day, kwh, 0.1 * kwh, 20).cost for day in days])
        for case, panel, published, samples in (
            (f"{kwh} kWh, on need", "cost (EUR)", need, on_need),
            (f"{kwh} kWh, planned", "cost (EUR)", plan, planned),
            (f"{kwh} kWh", "saving (%)", saving, saving_percent(on_need, planned)),
        ):
            yield Row(f"{case}: {panel}", published, samples, panel, note=note)


def _instance(
    vehicles: Iterable[Sequence[float]], chargers: Iterable[Sequence[float]]
) -> dict[str, Any]:
    """From rows of (x, y, level, target level) and (x, y, minutes until free)."""
    return {
        "problem": "assignment",
        "speed_kmh": 50,
        "kwh_per_km": BATTERY_KWH / 150,
        "reserve_kwh": 0.1 * BATTERY_KWH,
        "vehicles": [
            {"x_km": x, "y_km": y, "energy_kwh": now * BATTERY_KWH, "target_kwh": to * BATTERY_KWH}
            for x, y, now, to in vehicles
        ],
        "chargers": [
            {"x_km": x, "y_km": y, "power_kw": 40, "free_at_min": free} for x, y, free in chargers
        ],
    }


def random_assignment(vehicles: int, chargers: int, seed: int) -> dict[str, Any]:
    """An instance drawn as Table B.3 says."""
    rng = np.random.default_rng([vehicles, chargers, seed])
    return _instance(
        rng.uniform((-50, -50, 0.4, 0.7), (50, 50, 0.5, 1), (vehicles, 4)).tolist(),
        rng.uniform((-50, -50, 0), (50, 50, 30), (chargers, 3)).tolist(),
    )


def _table_b2(quick: bool) -> Iterator[Row]:
    targets = {2: 0.8, 5: 0.4, 6: 0.5, 7: 0.8, 9: 0.4}
    example = _instance(
        [(5 * node, 0, 0.2, target) for node, target in targets.items()],
        [(5 * node, 0, free) for node, free in ((3, 0), (3, 40), (10, 25), (10, 20))],
    )
    answers = {method: solve(example, method) for method in ("exact", "lagrangian", "milp")}
    panel = "objective (min)"
    for method, answer in answers.items():
        yield Row(f"{method}: {panel}", 182.92, [answer["objective"]], panel)
    pairs = {pair["vehicle"] + 1: pair for pair in answers["exact"]["pairs"]}
    panel = "time (min)"
    note = "vehicles that wait at one site can trade plugs at no cost"
    for vehicle, published in TABLE_B2.items():
        for part, value in zip(("drive", "wait", "charge"), published, strict=True):
            ours = [pairs[vehicle][f"{part}_min"]]
            figure = f"vehicle {vehicle}, {part}: {panel}"
            yield Row(figure, value, ours, panel, note=note if part == "wait" else "")


def _timed(instances: list[dict[str, Any]], method: str) -> dict[str, np.ndarray]:
    answers = []
    for instance in instances:
        start = time.process_time()
        answers.append(solve(instance, method) | {"seconds": time.process_time() - start})
    keys = ("objective", "gap", "seconds")
    return {key: np.array([answer[key] for answer in answers]) for key in keys}


def _table_b4(quick: bool) -> Iterator[Row]:
    for method in ("lagrangian", "milp"):  # so that no time below includes loading
        solve(random_assignment(3, 3, 0), method)
    for problem, table in TABLE_B4.items():
        for vehicles, (chargers, gap, seconds, milp_seconds) in table.items():
            if quick and vehicles > QUICK_MAX_VEHICLES:
                break
            instances = [random_assignment(vehicles, chargers, seed) for seed in range(3)]
            relaxed, exact = _timed(instances, "lagrangian"), _timed(instances, "exact")
            excess = relaxed["objective"] / exact["objective"] - 1
            figures: list[tuple[str, str, float | None, np.ndarray]] = [
                ("lagrangian, to its bound", "gap (%)", gap, 100 * relaxed["gap"]),
                ("lagrangian, to the optimum", "gap (%)", None, 100 * excess),
                ("lagrangian", "CPU time (s)", seconds, relaxed["seconds"]),
                ("exact", "CPU time (s)", None, exact["seconds"]),
            ]
            if vehicles <= MILP_MAX_VEHICLES:
                milp = _timed(instances, "milp")
                proved = np.where(milp["gap"] < 1e-6, milp["seconds"], np.nan)
                figures.append(("milp", "CPU time (s)", milp_seconds, proved))
            for series, label, published, samples in figures:
                figure = f"{problem} {vehicles} × {chargers}, {series}: {label}"
                yield Row(figure, published, samples, f"{problem}: {label}", vehicles, series)


EXPERIMENTS = (
    Experiment("ma-appendix-a", "Ma, Appendix A: planned against on-need charging", _appendix_a),
    Experiment("ma-table-b2", "Ma, Table B.2: five vehicles and four chargers", _table_b2),
    Experiment("ma-table-b4", "Ma, Table B.4: the Lagrangian heuristic", _table_b4, "vehicles"),
)
