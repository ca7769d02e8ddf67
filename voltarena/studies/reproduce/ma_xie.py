"""Ma and Xie, *Optimal fast charging station locations for electric ridesharing service with
online vehicle-charging station assignment*. Their NCP is `nearest`, and their FCFS `fcfs-total`.
"""

from collections.abc import Iterator

import numpy as np

from voltarena.studies.reproduce.experiment import Experiment, Row
from voltarena.studies.reproduce.fleet_days import (
    evaluation_seeds,
    play_test_days,
    rows_of,
    saving_percent,
    scenario_for,
)
from voltarena.studies.siting import SitingSettings, site
from voltarena.studies.siting_days import play_days, play_petrol_days, yearly_co2_t

FLEXIBUS = "dial-a-ride-flexibus"
DEMANDS = (500, 1000, 1500, 2000)

TABLE_2_COLUMNS = (
    *("wait_per_charge_min", "charging_per_charge_min", "charger_wait_hours"),
    *("passenger_wait_min", "passenger_journey_min", "served_share"),
)
#: By requests and policy. The second value is the table's (1) + (2), waiting and charging.
TABLE_2 = {
    (1000, "nearest"): ((2.4, 65.1, 6.0, 14.5, 35.6, 98.6), 67.5),
    (1000, "fcfs-total"): ((3.7, 61.6, 9.3, 14.7, 35.6, 98.4), 65.3),
    (1000, "ocp"): ((1.5, 52.5, 3.7, 17.2, 39.7, 94.0), 54.1),
    (1000, "ocp-a"): ((0.0, 57.1, 0.0, 16.6, 39.0, 93.0), 57.1),
    (2000, "nearest"): ((1.9, 66.7, 4.0, 30.1, 54.5, 55.5), 68.6),
    (2000, "fcfs-total"): ((6.3, 62.4, 20.0, 30.7, 55.3, 70.6), 68.8),
    (2000, "ocp"): ((16.7, 59.2, 50.3, 29.8, 55.0, 66.4), 75.9),
    (2000, "ocp-a"): ((0.1, 62.0, 0.2, 29.3, 54.4, 68.1), 62.1),
}

#: Section 4.3.2. The savings by demand were in a figure; the text gives their range.
BEST_IDLE_MIN = 7026.63
MIN_SAVING, MAX_SAVING = 10.8, 27.8
PETROL_KM = {500: 182, 2000: 534}
CO2_T = {500: 417, 2000: 1225}
#: Section 4.1: passengers' wait and journey with petrol shuttles and 1,000 requests.
PETROL_SERVICE_MIN = (15, 36)


def _table_2(quick: bool) -> Iterator[Row]:
    for (requests, policy), (published, both_min) in TABLE_2.items():
        days = play_test_days(FLEXIBUS, policy, quick, ("requests.count", requests))
        case, panel = f"{requests} requests, {policy}", "wait and charging per charge (min)"
        yield from rows_of(days, TABLE_2_COLUMNS, published, case)
        samples = days["wait_per_charge_min"] + days["charging_per_charge_min"]
        yield Row(f"{case}: {panel}", both_min, samples, panel)


def _fast_chargers(quick: bool) -> Iterator[Row]:
    seeds = evaluation_seeds(quick)
    budget = {"layouts": 6, "days": 1} if quick else {}
    settings = SitingSettings.model_validate({"compare": False, "fresh_days": len(seeds), **budget})
    result = site(scenario_for(FLEXIBUS, quick), settings)
    found, panel = result["methods"]["surrogate"], "idle time with the best layout (min)"
    yield Row(f"search days: {panel}", BEST_IDLE_MIN, [60 * min(found["values"])], panel)
    yield Row(f"fresh days: {panel}", None, 60 * np.array(found["fresh_values"]), panel)

    savings = []
    for requests in DEMANDS:
        changes = {"requests.count": requests}
        without, sited = (
            play_days(
                scenario_for(FLEXIBUS, quick, changes | {"fast_chargers.layout": at}),
                "ocp-a",
                seeds,
            )
            for at in ((), result["layout"])
        )
        savings.append(saving_percent(without["charging_idle_hours"], sited["charging_idle_hours"]))
        for panel, series, samples in (
            ("idle time saved (%)", "ten fast chargers", savings[-1]),
            ("served (%)", "ten fast chargers", 100 * sited["served_share"]),
            ("served (%)", "no fast chargers", 100 * without["served_share"]),
        ):
            figure = f"{requests} requests, {series}: {panel}"
            yield Row(figure, None, samples, panel, requests, series)
    panel = "idle time saved over all demands (%)"
    yield Row(f"least: {panel}", MIN_SAVING, min(savings, key=np.mean), panel)
    yield Row(f"greatest: {panel}", MAX_SAVING, max(savings, key=np.mean), panel)


def _co2(quick: bool) -> Iterator[Row]:
    for requests in DEMANDS:
        scenario = scenario_for(FLEXIBUS, quick, {"requests.count": requests})
        petrol = play_petrol_days(scenario, evaluation_seeds(quick))
        co2_t = yearly_co2_t(petrol, SitingSettings().days_per_year)
        for panel, published, samples in (
            ("driving per petrol vehicle (km a day)", PETROL_KM, petrol["vehicle_km"]),
            ("CO2 avoided (t a year)", CO2_T, co2_t),
        ):
            figure = f"{requests} requests: {panel}"
            yield Row(figure, published.get(requests), samples, panel, requests)
        if requests == 1000:
            service = ("passenger_wait_min", "passenger_journey_min")
            yield from rows_of(petrol, service, PETROL_SERVICE_MIN, "1000 requests, petrol")


EXPERIMENTS = (
    Experiment("ma-xie-table-2", "Ma and Xie, Table 2: four charging policies", _table_2),
    Experiment(
        "ma-xie-fast-chargers",
        "Ma and Xie, Figure 5: the saving from ten fast chargers",
        _fast_chargers,
        "requests a day",
    ),
    Experiment("ma-xie-co2", "Ma and Xie, Figure 5: CO2 avoided", _co2, "requests a day"),
)
