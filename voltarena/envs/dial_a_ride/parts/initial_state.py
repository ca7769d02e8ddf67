"""Turns a scenario and its instances into the arrays in which each day starts."""

from collections.abc import Sequence

import numpy as np

from voltarena.envs.dial_a_ride import state
from voltarena.envs.dial_a_ride.instance import Instance
from voltarena.envs.dial_a_ride.parts.region import region_of
from voltarena.envs.dial_a_ride.parts.streets import typical_drives
from voltarena.envs.dial_a_ride.scenario import DialARideScenario
from voltarena.envs.dial_a_ride.state import Days, Network, Rules
from voltarena.networks.roads import RoadMap


def rules_of(scenario: DialARideScenario) -> Rules:
    fleet, costs = scenario.fleet, scenario.costs
    battery_kwh = float(fleet.battery_kwh)
    start_level = fleet.max_level if fleet.start_level is None else fleet.start_level
    taper_kwh, taper_per_kwh = state.NEVER, 0.0
    if fleet.taper_level is not None:
        taper_kwh = fleet.taper_level * battery_kwh
        taper_per_kwh = (1 - fleet.taper_power_share) / (battery_kwh - taper_kwh)
    speed_kmh, min_per_km = fleet.speed_kmh, 60 * scenario.detour_factor / fleet.speed_kmh
    if scenario.roads.path:
        _, speed_kmh, min_per_km = typical_drives(scenario, region_of(scenario))
    return Rules(
        min_per_km=min_per_km,
        kwh_per_min=0.0 if fleet.petrol else fleet.kwh_per_km * speed_kmh / 60,
        battery_kwh=battery_kwh,
        reserve_kwh=fleet.reserve_level * battery_kwh,
        max_kwh=fleet.max_level * battery_kwh,
        start_kwh=start_level * battery_kwh,
        taper_kwh=taper_kwh,
        taper_per_kwh=taper_per_kwh,
        seats=fleet.seats,
        own_depot=scenario.dispatch.depot == "own",
        operator_weight=float(scenario.dispatch.operator_weight),
        lookahead=float(scenario.dispatch.lookahead),
        idle_eur_per_min=float(costs.idle_eur_per_min),
        delay_eur_per_min=float(costs.delay_eur_per_min),
        rejection_eur=float(costs.rejection_eur),
        other_stay_min=float(scenario.other_evs.stay_min),
        speed_kmh=float(speed_kmh),
        max_wait_min=float(scenario.requests.max_wait_min or state.NEVER),
    )


def initial_days(
    scenario: DialARideScenario,
    rules: Rules,
    network: Network,
    roads: RoadMap | None,
    instances: Sequence[Instance],
) -> Days:
    count, fleet = len(instances), scenario.fleet.vehicles
    max_requests = max(len(instance.request_min) for instance in instances)
    max_visits = max(len(instance.visit_min) for instance in instances)
    days = Days(
        vehicles=np.tile(_parked_fleet(scenario, rules, network), (count, 1)),
        tours=np.zeros((count, fleet, scenario.dispatch.max_stops), state.STOP),
        ledgers=np.zeros((count, fleet), state.LEDGER),
        plugs=np.zeros((count, len(network.station)), state.PLUG),
        requests=np.zeros((count, max_requests), state.REQUEST),
        rides=np.zeros((count, max_requests), state.RIDE),
        visits=np.zeros((count, max_visits), state.VISIT),
        price_per_kwh=np.zeros((count, state.PRICE_SLOTS)),
        progress=np.zeros(count, state.PROGRESS),
        trace=np.zeros((count, scenario.horizon + 1, fleet), state.TRACE),
    )
    for day, instance in enumerate(instances):
        _load_instance(days, day, instance, roads)
    days.rides["vehicle"] = state.NOT_YET
    days.trace[:, 0] = (rules.start_kwh, state.NO_PLUG, state.IDLE)
    days.progress["overnight_eur_per_kwh"] = overnight_prices(scenario, days.price_per_kwh)
    return days


def overnight_prices(scenario: DialARideScenario, price_per_kwh: np.ndarray) -> list[float]:
    """For each day's prices, the mean of the closed hours, or of all if it never closes."""
    middle_min = (np.arange(state.PRICE_SLOTS) + 0.5) * state.PRICE_SLOT_MIN
    closed = (middle_min < scenario.open_min) | (middle_min > scenario.close_min)
    overnight = closed if closed.any() else ~closed
    return [row[overnight].mean() for row in price_per_kwh]


def _parked_fleet(scenario: DialARideScenario, rules: Rules, network: Network) -> np.ndarray:
    fleet = np.zeros(scenario.fleet.vehicles, state.VEHICLE)
    x, y = np.resize(network.depot_km, (len(fleet), 2)).T
    fleet["x"] = fleet["next_x"] = fleet["end_x"] = fleet["depot_x"] = x
    fleet["y"] = fleet["next_y"] = fleet["end_y"] = fleet["depot_y"] = y
    fleet["clock_min"] = fleet["end_min"] = scenario.open_min
    fleet["energy_kwh"] = fleet["end_kwh"] = rules.start_kwh
    fleet["next_min"], fleet["plug"] = state.NEVER, state.NO_PLUG
    fleet["drain"] = 1
    if network.streets:
        for name in ("left_node", "next_node", "end_node", "depot_node"):
            fleet[name] = np.resize(network.streets.depot_node, len(fleet))
    return fleet


def place_requests(
    requests: np.ndarray, pickup_km: np.ndarray, dropoff_km: np.ndarray, roads: RoadMap | None
) -> None:
    """Fill in where `REQUEST`s start and end: on roads, at the nearest nodes."""
    for end, xy_km in (("from", pickup_km), ("to", dropoff_km)):
        if roads:
            requests[f"{end}_node"] = nodes = roads.nearest(xy_km)
            xy_km = roads.xy_km.take(nodes, axis=0)
        requests[f"{end}_x"], requests[f"{end}_y"] = xy_km.T


def _load_instance(days: Days, day: int, instance: Instance, roads: RoadMap | None) -> None:
    """Validate an instance and copy it in. It may be a user's own, and kernels check nothing."""
    if not all(np.isfinite(values).all() for values in instance):
        raise ValueError("an instance must hold finite numbers")
    if (np.diff(instance.request_min) < 0).any() or (instance.passengers < 1).any():
        raise ValueError("an instance's requests must be in order of time, each with a passenger")
    requests = days.requests[day, : len(instance.request_min)]
    requests["at_min"], requests["passengers"] = instance.request_min, instance.passengers
    place_requests(requests, instance.pickup_km, instance.dropoff_km, roads)
    days.price_per_kwh[day] = instance.price_per_kwh
    days.progress["requests"][day] = len(requests)
    if len(instance.visit_min):
        # An instance may be replayed on a network with fewer plugs.
        known = (instance.visit_plug >= 0) & (instance.visit_plug < days.plugs.shape[1])
        visits = days.visits[day, : known.sum()]
        visits["at_min"], visits["plug"] = instance.visit_min[known], instance.visit_plug[known]
        visits["stay_min"] = instance.visit_stay_min[known]
        days.progress["visits"][day] = len(visits)
