"""Ma, *Two-stage battery recharge scheduling and vehicle-charger assignment policy for dynamic
electric dial-a-ride services*. His NS is `nearest`, and his OCP is `two-stage`.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from voltarena.studies.reproduce import ma_solvers
from voltarena.studies.reproduce.experiment import Experiment, Row
from voltarena.studies.reproduce.fleet_days import LABELS, play_test_days, rows_of, saving_percent
from voltarena.studies.siting_days import Days

PAPER = "dial-a-ride-paper"
NETWORKS = {"22 kW": "dial-a-ride-l2", "50 kW": "dial-a-ride-dc", "both": PAPER}
AVERAGE = "average"

TABLE_3_COLUMNS = (
    *("wait_per_charge_min", "charging_per_charge_min", "idle_per_charge_min"),
    *("charger_wait_hours", "charging_hours", "charged_kwh", "charged_cost_eur"),
)
TABLE_3 = {
    ("22 kW", "nearest"): (11.1, 65.0, 76.4, 27.2, 159.6, 3512.1, 967.9),
    ("22 kW", "fcfs"): (9.7, 65.0, 75.5, 23.5, 158.1, 3477.3, 958.3),
    ("22 kW", "two-stage"): (4.7, 53.6, 61.9, 9.9, 112.5, 2475.9, 682.3),
    ("50 kW", "nearest"): (10.0, 28.4, 45.3, 24.3, 69.0, 3452.2, 951.4),
    ("50 kW", "fcfs"): (17.0, 28.5, 54.6, 41.8, 70.1, 3504.1, 965.7),
    ("50 kW", "two-stage"): (3.7, 24.8, 35.4, 7.8, 52.3, 2614.2, 720.5),
    ("both", "nearest"): (8.7, 59.7, 69.4, 21.7, 148.7, 3567.4, 983.2),
    ("both", "fcfs"): (7.1, 63.6, 71.6, 17.3, 155.1, 3493.2, 962.7),
    ("both", "two-stage"): (0.8, 33.7, 38.4, 1.7, 69.0, 2534.0, 698.4),
    (AVERAGE, "nearest"): (9.9, 51.0, 63.7, 24.4, 125.8, 3510.6, 967.5),
    (AVERAGE, "fcfs"): (11.3, 52.4, 67.2, 27.5, 127.8, 3491.5, 962.3),
    (AVERAGE, "two-stage"): (3.1, 37.4, 45.2, 6.5, 77.9, 2541.4, 700.4),
}

TABLE_4_COLUMNS = (
    *("passenger_wait_min", "passenger_journey_min", "vehicle_drive_min", "served_share"),
)
TABLE_4 = {
    ("22 kW", "nearest"): (13.3, 34.0, 393.5, 99.3),
    ("22 kW", "fcfs"): (13.1, 33.8, 392.5, 99.3),
    ("22 kW", "two-stage"): (15.8, 39.0, 367.7, 92.9),
    ("50 kW", "nearest"): (10.0, 29.3, 392.2, 100.0),
    ("50 kW", "fcfs"): (10.6, 30.4, 390.9, 100.0),
    ("50 kW", "two-stage"): (14.1, 36.6, 380.9, 96.2),
    ("both", "nearest"): (13.4, 34.2, 396.8, 99.5),
    ("both", "fcfs"): (13.0, 33.9, 392.1, 99.3),
    ("both", "two-stage"): (14.9, 37.4, 374.7, 93.2),
    (AVERAGE, "nearest"): (12.2, 32.5, 394.2, 99.6),
    (AVERAGE, "fcfs"): (12.2, 32.7, 391.8, 99.5),
    (AVERAGE, "two-stage"): (14.9, 37.6, 374.4, 94.1),
}

TABLE_5_COLUMNS = (*TABLE_3_COLUMNS[3:], *TABLE_4_COLUMNS[:2], "served_share")
TABLE_5 = {
    (10, "two-stage"): (5.9, 23.7, 932.1, 256.9, 17.1, 38.5, 54.0),
    (20, "two-stage"): (5.3, 66.0, 2300.5, 634.0, 15.9, 38.2, 86.9),
    (30, "two-stage"): (1.7, 69.0, 2534.0, 698.4, 14.9, 37.4, 93.2),
    (40, "two-stage"): (1.6, 73.1, 2485.6, 685.0, 15.1, 37.3, 92.6),
    (50, "two-stage"): (1.3, 69.4, 2548.7, 702.4, 14.6, 36.6, 94.7),
    (60, "two-stage"): (1.2, 74.5, 2461.7, 678.4, 14.3, 37.1, 92.8),
}

TABLE_6_COLUMNS = ("charger_wait_hours", "charged_cost_eur", "served_share")
TABLE_6 = {
    (500, "nearest"): (4.1, 493.4, 100.0),
    (500, "fcfs"): (5.9, 483.9, 100.0),
    (500, "two-stage"): (1.0, 302.8, 96.8),
    (1000, "nearest"): (21.7, 983.2, 99.5),
    (1000, "fcfs"): (17.3, 962.7, 99.3),
    (1000, "two-stage"): (1.7, 698.4, 93.2),
    (1500, "nearest"): (8.3, 1039.5, 78.9),
    (1500, "fcfs"): (12.1, 1124.8, 79.5),
    (1500, "two-stage"): (5.5, 880.3, 77.9),
    (2000, "nearest"): (8.4, 739.9, 51.2),
    (2000, "fcfs"): (14.4, 768.5, 51.0),
    (2000, "two-stage"): (1.2, 651.3, 50.4),
}

TABLE_7_COLUMNS = ("charger_wait_hours", "charged_kwh", "served_share")
TABLE_7 = {
    (35.8, "nearest"): (21.7, 3567.4, 100),
    (35.8, "fcfs"): (17.3, 3493.2, 99),
    (35.8, "two-stage"): (1.7, 2534.0, 93),
    (53.7, "nearest"): (9.3, 3364.0, 100),
    (53.7, "fcfs"): (17.3, 3320.5, 100),
    (53.7, "two-stage"): (3.0, 1913.1, 97),
    (71.6, "nearest"): (5.1, 3145.4, 100),
    (71.6, "fcfs"): (7.9, 3219.8, 100),
    (71.6, "two-stage"): (3.6, 1372.3, 98),
}

#: The abstract's savings, against the mean of `nearest` and `fcfs`.
HEADLINE = {"charger_wait_hours": 74.9, "charging_hours": 38.6, "charged_cost_eur": 27.4}


def _days(network: str, policy: str, quick: bool) -> Days:
    names = NETWORKS.values() if network == AVERAGE else [NETWORKS[network]]
    each = [play_test_days(name, policy, quick) for name in names]
    return {metric: np.mean([days[metric] for days in each], axis=0) for metric in each[0]}


def _headline(quick: bool) -> Iterator[Row]:
    nearest, fcfs, planned = (
        _days(AVERAGE, name, quick) for name in ("nearest", "fcfs", "two-stage")
    )
    savings: list[tuple[str, str, float | None]] = [
        *((metric, LABELS[metric].split(" (")[0], value) for metric, value in HEADLINE.items()),
        ("energy_cost_eur", "cost of energy, with the overnight refill", None),
        ("cost_eur", "the day's whole cost", None),
    ]
    panel = "saved by two-stage (%)"
    for metric, label, published in savings:
        saving = saving_percent((nearest[metric] + fcfs[metric]) / 2, planned[metric])
        yield Row(f"{label}: {panel}", published, saving, panel)
    for policy, days in (("nearest", nearest), ("fcfs", fcfs), ("two-stage", planned)):
        yield from rows_of(days, ["served_share"], TABLE_4[AVERAGE, policy][-1:], policy)


def _by_network(
    columns: Sequence[str], table: Mapping[tuple[str, str], Sequence[float]], quick: bool
) -> Iterator[Row]:
    for (network, policy), published in table.items():
        rows = rows_of(_days(network, policy, quick), columns, published, f"{network}, {policy}")
        for row in rows:
            fitted = row.panel == LABELS["vehicle_drive_min"] and policy == "nearest"
            yield replace(row, note="trip length is fitted to this figure") if fitted else row


def _sweep(
    field: str,
    unit: str,
    columns: Sequence[str],
    table: Mapping[tuple[Any, str], Sequence[float]],
    quick: bool,
) -> Iterator[Row]:
    for (value, policy), published in table.items():
        days = play_test_days(PAPER, policy, quick, (field, value))
        yield from rows_of(days, columns, published, f"{value} {unit}, {policy}", value, policy)


EXPERIMENTS = (
    Experiment("ma-headline", "Ma, abstract: two-stage over the three networks", _headline),
    Experiment(
        "ma-table-3",
        "Ma, Table 3: charging under three policies and three networks",
        partial(_by_network, TABLE_3_COLUMNS, TABLE_3),
    ),
    Experiment(
        "ma-table-4",
        "Ma, Table 4: service under three policies and three networks",
        partial(_by_network, TABLE_4_COLUMNS, TABLE_4),
    ),
    Experiment(
        "ma-table-5",
        "Ma, Table 5: the length of two-stage's epoch",
        partial(_sweep, "policies.epoch_min", "min", TABLE_5_COLUMNS, TABLE_5),
        "epoch (min)",
    ),
    Experiment(
        "ma-table-6",
        "Ma, Table 6: demand",
        partial(_sweep, "requests.count", "requests", TABLE_6_COLUMNS, TABLE_6),
        "requests a day",
    ),
    Experiment(
        "ma-table-7",
        "Ma, Table 7: battery size",
        partial(_sweep, "fleet.battery_kwh", "kWh", TABLE_7_COLUMNS, TABLE_7),
        "battery (kWh)",
    ),
    *ma_solvers.EXPERIMENTS,
)
