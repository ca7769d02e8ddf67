"""What the ledgers add up to: each vehicle's earnings, the accounts and the metrics."""

import math

import numpy as np

from voltarena.envs.compile import kernel
from voltarena.envs.dial_a_ride.scenario import DialARideScenario
from voltarena.envs.dial_a_ride.state import LEDGER, NOT_YET, REJECTED, Days, Rules


@kernel
def vehicle_earnings(rules: Rules, ledgers: np.ndarray, progress: np.ndarray) -> np.ndarray:
    """(worlds, vehicles): minus each one's costs so far, with its share of the rejections.

    Its drives to zones are left to the rebalancer.
    """
    earned = np.empty(ledgers.shape)
    for day in range(ledgers.shape[0]):
        rejections_eur = rules.rejection_eur * progress[day].rejected / ledgers.shape[1]
        for index in range(ledgers.shape[1]):
            ledger = ledgers[day, index]
            idle_min = ledger.access_min + ledger.queue_min + ledger.charge_min
            earned[day, index] = -(
                ledger.charged_eur
                + ledger.overnight_eur
                + rules.idle_eur_per_min * idle_min
                + rules.delay_eur_per_min * ledger.delay_min
                + rejections_eur
            )
    return earned


def accounts_of(scenario: DialARideScenario, rules: Rules, days: Days) -> dict[str, np.ndarray]:
    total = _fleet_totals(days)
    moves = {"repositioning": -total["moved_eur"]} if scenario.repositioning.zones else {}
    return {
        "energy by day": -total["charged_eur"],
        "overnight refill": -total["overnight_eur"],
        "driving to chargers": -rules.idle_eur_per_min * total["access_min"],
        "waiting at chargers": -rules.idle_eur_per_min * total["queue_min"],
        "charging time": -rules.idle_eur_per_min * total["charge_min"],
        "passenger delay": -rules.delay_eur_per_min * total["delay_min"],
        "rejected requests": -rules.rejection_eur * days.progress["rejected"],
        **moves,
    }


def metrics_of(scenario: DialARideScenario, rules: Rules, days: Days) -> dict[str, np.ndarray]:
    total, fleet = _fleet_totals(days), scenario.fleet
    requests = days.progress["next_request"].astype(float)
    rejected = days.progress["rejected"].astype(float)
    sessions, passengers = np.maximum(total["sessions"], 1), np.maximum(total["passengers"], 1)
    idle_min = total["access_min"] + total["queue_min"] + total["charge_min"]
    drive_min = (total["service_min"] + total["access_min"]) / fleet.vehicles
    range_min = (total["service_range_min"] + total["access_range_min"]) / fleet.vehicles
    service_km = total["service_range_min"] * rules.speed_kmh / 60
    moves = {"repositionings": total["moves"], "repositioning_km": total["moved_km"]}
    petrol_co2_kg = service_km * scenario.costs.petrol_co2_g_per_km / 1000
    return {
        "requests": requests,
        "served": total["served"],
        "rejected": rejected,
        "served_share": 1 - rejected / np.maximum(requests, 1),
        "served_share_last_hour": _served_share_from(days, scenario.close_min - 60),
        "passenger_wait_min": total["pickup_wait_min"] / passengers,
        "passenger_wait_p95_min": _wait_quantile_min(days, 0.95),
        "passenger_journey_min": total["journey_min"] / passengers,
        "passenger_delay_min": total["delay_min"] / passengers,
        "vehicle_drive_min": drive_min,
        "vehicle_km": range_min * rules.speed_kmh / 60,
        "charges": total["sessions"],
        "wait_per_charge_min": total["queue_min"] / sessions,
        "charging_per_charge_min": total["charge_min"] / sessions,
        "idle_per_charge_min": idle_min / sessions,
        "charger_access_hours": total["access_min"] / 60,
        "charger_wait_hours": total["queue_min"] / 60,
        "charging_hours": total["charge_min"] / 60,
        "charging_idle_hours": idle_min / 60,
        "charged_kwh": total["charged_kwh"],
        "charged_cost_eur": total["charged_eur"],
        "overnight_kwh": total["overnight_kwh"],
        "energy_cost_eur": total["charged_eur"] + total["overnight_eur"],
        "co2_avoided_kg": petrol_co2_kg * (not fleet.petrol),
        "co2_emitted_kg": petrol_co2_kg * fleet.petrol,
        "refused_orders": total["refused_orders"],
        **(moves if scenario.repositioning.zones else {}),
    }


def _served_share_from(days: Days, from_min: float) -> np.ndarray:
    """Of the requests made from a time on; 1 if there are none."""
    vehicle = days.rides["vehicle"]
    made = (days.requests["at_min"] >= from_min) & (vehicle != NOT_YET)
    return 1 - (made & (vehicle == REJECTED)).sum(axis=1) / np.maximum(made.sum(axis=1), 1)


def _wait_quantile_min(days: Days, share: float) -> np.ndarray:
    """The least wait that this share of the passengers served do not exceed; 0 without any."""
    wait_min = days.rides["pickup_min"] - days.requests["at_min"]
    passengers = days.requests["passengers"] * ((days.rides["vehicle"] >= 0) & (wait_min >= 0))
    found = np.zeros(len(wait_min))
    for day in np.flatnonzero(passengers.any(axis=1)):
        waits = np.sort(wait_min[day].repeat(passengers[day]))
        found[day] = waits[math.ceil(round(share * len(waits), 9)) - 1]
    return found


def _fleet_totals(days: Days) -> dict[str, np.ndarray]:
    return {name: days.ledgers[name].sum(axis=1, dtype=float) for name in LEDGER.names or ()}
