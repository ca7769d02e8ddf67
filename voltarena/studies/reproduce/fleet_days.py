"""What the experiments of Ma, and of Ma and Xie, have in common: test days and their figures."""

from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from voltarena.envs.loading import load_scenario
from voltarena.envs.scenario import Scenario
from voltarena.envs.seeds import seeds_of
from voltarena.studies.reproduce.experiment import Row
from voltarena.studies.siting_days import Days, play_days

#: Test days behind each figure. The papers average over three and five.
DAYS, QUICK_DAYS = 30, 2
#: A quick run shrinks the fleet and the demand alike, to this share.
QUICK_SHARE = 0.2

#: The papers' columns, by the world's name for each.
LABELS = {
    "wait_per_charge_min": "wait per charge (min)",
    "charging_per_charge_min": "charging per charge (min)",
    "idle_per_charge_min": "idle time per charge (min)",
    "charger_wait_hours": "waiting at chargers (h)",
    "charging_hours": "charging time (h)",
    "charged_kwh": "energy charged (kWh)",
    "charged_cost_eur": "cost of energy charged (EUR)",
    "passenger_wait_min": "passenger wait (min)",
    "passenger_journey_min": "passenger journey (min)",
    "vehicle_drive_min": "driving per vehicle (min)",
    "served_share": "served (%)",
}


def scenario_for(name: str, quick: bool, changes: Mapping[str, Any] | None = None) -> Scenario:
    """A built-in scenario with some changes, shrunk if the run is quick."""
    scenario: Any = load_scenario(name, changes)
    if not quick:
        return scenario
    shrunk = {
        "fleet.vehicles": round(QUICK_SHARE * scenario.fleet.vehicles),
        "requests.count": round(QUICK_SHARE * scenario.requests.count),
        "policies.history_days": QUICK_DAYS,
    }
    return load_scenario(scenario, shrunk)


def evaluation_seeds(quick: bool) -> list[int]:
    return seeds_of("test", QUICK_DAYS if quick else DAYS)


@lru_cache(maxsize=64)
def play_test_days(name: str, policy: str, quick: bool, *changes: tuple[str, Any]) -> Days:
    """A policy's test days. Several tables read the same ones."""
    return play_days(scenario_for(name, quick, dict(changes)), policy, evaluation_seeds(quick))


def rows_of(
    days: Days,
    metrics: Sequence[str],
    published: Sequence[float],
    case: str,
    x: float | None = None,
    series: str = "",
) -> Iterator[Row]:
    """One line of a paper's table."""
    for metric, value in zip(metrics, published, strict=True):
        samples = days[metric] * (100 if metric == "served_share" else 1)
        label = LABELS[metric]
        yield Row(f"{case}: {label}", value, samples, panel=label, x=x, series=series)


def saving_percent(before: np.ndarray, after: np.ndarray) -> np.ndarray:
    """A value for each day, whose mean and standard error are those of the saving in the totals.

    A day's own ratio would not do, as a day may have nothing to save. This is the delta method.
    """
    mean_before = before.mean() or np.nan
    ratio = after.mean() / mean_before
    return 100 * (1 - ratio - (after - ratio * before) / mean_before)
