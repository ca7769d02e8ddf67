"""The metrics of finished episodes."""

from typing import Any

import numpy as np

from voltarena.envs.commuter.parts.network import Network
from voltarena.envs.commuter.scenario import CommuterScenario
from voltarena.envs.commuter.state import FULLY_CHARGED, NO_REQUEST, UNSERVED, State
from voltarena.envs.compile import kernel

#: Each station gets metrics of its own only if there are at most this many.
MAX_STATIONS_LISTED = 12

#: What `_count_requests` sums for each station.
REQUESTS = np.dtype(
    [(name, "f8") for name in ("made", "unserved", "full", "wait_min", "to_full_min")]
)


@kernel
def _count_requests(stays: Any, stations: Any, totals: Any) -> None:
    for at in np.ndindex(stays.shape):
        stay = stays[at]
        if stay.outcome == NO_REQUEST:
            continue
        total, wait_min = totals[at[0], stay.station], 60 * (stay.plugged_at - stay.requested_at)
        total.made += 1
        total.unserved += stay.outcome == UNSERVED
        total.wait_min += wait_min
        if stay.outcome == FULLY_CHARGED:
            total.full += 1
            total.to_full_min += wait_min + 60 * stay.charged_kwh / stations[stay.station].power_kw


def waits_at(stays: np.ndarray, network: Network, station: int) -> tuple[np.ndarray, np.ndarray]:
    """Minutes queued of each request at a station, and minutes to full of those that filled up."""
    made = stays[(stays["outcome"] != NO_REQUEST) & (stays["station"] == station)]
    queued_min = 60.0 * (made["plugged_at"] - made["requested_at"])
    total_min = queued_min + 60 * made["charged_kwh"] / network.stations["power_kw"][station]
    return queued_min, total_min[made["outcome"] == FULLY_CHARGED]


def measure(scenario: CommuterScenario, network: Network, state: State) -> dict[str, np.ndarray]:
    """Each metric as a (worlds,) array. A mean over no cases is 0."""
    operated = network.operated
    cars, stations = state.cars, state.stations
    queued = state.history["queued"]
    mean_queue = queued.mean(axis=0)
    slot_share = state.history["plugged"].mean(axis=0) / network.stations["slots"]
    operated_slots = network.stations["slots"][operated]
    totals = np.zeros(stations.shape, REQUESTS)
    _count_requests(state.stays, network.stations, totals)
    full, to_full_min, requests = totals["full"], totals["to_full_min"], totals["made"].sum(axis=1)
    at_work = state.stays[:, :, 1::2]
    asked = at_work["outcome"] != NO_REQUEST
    queued_hours = (state.stays["plugged_at"] - state.stays["requested_at"]).sum(axis=2)
    revenue = stations["revenue"][:, operated].sum(axis=1)
    bought_kwh = cars["bought_kwh"].sum(axis=1)
    sold_kwh = state.history["load_kw"].sum(axis=0)[:, operated].sum(axis=1)
    metrics = {
        "office_charge_share": _ratio(
            asked.sum(axis=(1, 2)), (asked | at_work["began_low"]).sum(axis=(1, 2))
        ),
        "requests": requests,
        "unserved_share": _ratio(totals["unserved"].sum(axis=1), requests),
        "full_share": _ratio(full.sum(axis=1), requests),
        "mean_queue": mean_queue.sum(axis=1),
        "longest_queue": queued.max(axis=0).max(axis=1).astype(float),
        "queue_wait_min": _ratio(totals["wait_min"].sum(axis=1), requests),
        "request_to_full_min": _ratio(to_full_min.sum(axis=1), full.sum(axis=1)),
        "utilisation": _ratio(
            (slot_share[:, operated] * operated_slots).sum(1), operated_slots.sum()
        ),
        "peak_load_kw": state.history["load_kw"].sum(axis=2).max(axis=0),
        "charged_kwh": bought_kwh,
        "outside_share": _ratio(bought_kwh - sold_kwh, bought_kwh),
        "price_paid_per_kwh": _ratio(cars["paid"].sum(axis=1), bought_kwh),
        "revenue": revenue,
        "operator_profit": revenue - stations["supply_cost"][:, operated].sum(axis=1),
        "strandings": state.ledger["strandings"].copy(),
        "shortfall_kwh": state.ledger["shortfall_kwh"].copy(),
        "driver_cost": cars["cost"].mean(axis=1),
        "driver_cost_p95": np.percentile(cars["cost"], 95, axis=1),
        "driver_queue_p95_hours": np.percentile(queued_hours, 95, axis=1),
    }
    for number, kind in enumerate(scenario.drivers.kinds):
        of_kind = cars["kind"] == number
        cost = _ratio((cars["cost"] * of_kind).sum(axis=1), of_kind.sum(axis=1))
        metrics[f"driver_cost_{kind.name}"] = cost
    if len(network.stations) <= MAX_STATIONS_LISTED:
        for index, name in enumerate(network.station_names):
            metrics[f"mean_queue_{name}"] = mean_queue[:, index]
            metrics[f"request_to_full_min_{name}"] = _ratio(to_full_min[:, index], full[:, index])
            metrics[f"utilisation_{name}"] = slot_share[:, index]
    return metrics


def _ratio(total: np.ndarray, count: np.ndarray) -> np.ndarray:
    ratio: np.ndarray = np.divide(total, count, out=np.zeros(len(total)), where=count != 0)
    return ratio
