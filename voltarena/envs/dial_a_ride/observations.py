"""What agents observe: each feature's name and meaning, and the kernels that compute them.

A vehicle's row holds the fleet's features, then its own, then a block for each action. The blocks
of action 0 and of masked actions stay zero.
"""

import math
from typing import Any

import numpy as np

from voltarena.envs.compile import inline_kernel, kernel, lean_kernel
from voltarena.envs.dial_a_ride.parts.candidates import NO_STATION, Workspace, select_candidates
from voltarena.envs.dial_a_ride.parts.forecast import ZONES, Forecast, rides_left_min
from voltarena.envs.dial_a_ride.parts.travel import charge_min, depot_min, station_place
from voltarena.envs.dial_a_ride.state import (
    NO_PLUG,
    PRICE_SLOT_MIN,
    PRICE_SLOTS,
    Days,
    Network,
    Rules,
)
from voltarena.envs.features import values_type, write_clipped

#: Scales that bring features into [-1, 1], to which every feature is clipped.
SHORT_MIN, MEDIUM_MIN, LONG_MIN = 30.0, 60.0, 120.0
SLOWNESS_SCALE = 6.0
#: Fixed, so that adding one fast plug to a network does not rescale all the others.
POWER_SCALE_KW = 50.0

FLEET_FEATURES = {
    "time": "Time since opening / time from opening to closing",
    "time_left": "min(minutes to closing / 240, 1)",
    "demand_now": "min(forecast demand in the next hour / (vehicles × 60 min), 1). Demand is the "
    "direct driving time of the rides requested, and its forecast the mean of the training days",
    "demand_next": "min(forecast demand from 1 to 2 hours ahead / (vehicles × 60 min), 1)",
    "demand_later": "min(forecast demand from 2 to 4 hours ahead / (vehicles × 120 min), 1)",
    "energy_needed": "min(kWh to drive the forecast demand until closing / "
    "(vehicles × 2 × battery capacity), 1)",
    "fleet_ordered": "Share of the fleet that has a charging order",
    "fleet_idle": "Share of the fleet that has neither a tour nor a charging order",
    "fleet_level": "Mean energy of the vehicles once their tours and orders are done / "
    "battery capacity",
    "price": "Price now in EUR/kWh, clipped to ±1",
    "price_rise": "(Mean price of the next 12 quarter hours − price now) / 0.2 EUR/kWh, "
    "clipped to ±1",
    "price_overnight": "(Overnight price − price now) / 0.2 EUR/kWh, clipped to ±1",
}
VEHICLE_FEATURES = {
    "ordered": "1 if the vehicle has a charging order, else 0",
    "busy": "min(estimated minutes until its tour and its order are done / 60, 1)",
    "aboard": "Passengers aboard / seats",
    "end_level": "Energy at the end of its tour (now, if it is idle) / battery capacity",
    "spare_level": "(Energy at the end of its tour − reserve − kWh to drive on to the depot) / "
    "battery capacity, clipped to ±1",
    "surplus": "`spare_level` − kWh to drive one vehicle's share of the forecast demand after its "
    "tour / battery capacity, clipped to ±1",
    "depot_distance": "min(minutes from the end of its tour to the depot / 60, 1)",
    "east": "Where its tour ends, from −1 at the west edge of the service area to 1 at the east",
    "north": "Where its tour ends, from −1 at the south edge of the service area to 1 at the north",
    "nearby_demand": "Share of the training days' pick-ups that are nearby: in the 3 × 3 zones "
    "around the end of its tour, on a grid of 16 × 16",
    "nearby_cover": "min(available vehicles nearby / 8, 1). These are the others whose tours end "
    "nearby, with no order and with spare energy for two mean rides",
    "nearby_load": "min(forecast demand nearby in the next hour / "
    "((available vehicles nearby + 1) × 60 min), 1)",
}
ACTION_FEATURES = {
    "access": "min(minutes from the end of the tour to the station / 30, 1)",
    "wait": "min(estimated minutes of waiting there / 30, 1), behind the vehicles that are "
    "charging, queuing or on their way",
    "idle": "min(minutes of driving, waiting and charging / 120, 1)",
    "gain": "(Target energy − energy at the end of the tour) / battery capacity",
    "slowness": "min(minutes of driving, waiting and charging for each kWh gained / 6, 1)",
    "power": "min(the station's power / 50 kW, 1)",
    "homeward": "(Minutes to the depot from the end of the tour − from the station) / 30, "
    "clipped to ±1",
    "final_surplus": "The vehicle's `surplus` at the station, once it has charged",
    "first_in_line": "1 if no other vehicle with this station among its candidates needs fewer "
    "minutes for each kWh gained by a full charge there, else 0",
}
NUM_FLEET_FEATURES, NUM_ACTION_FEATURES = len(FLEET_FEATURES), len(ACTION_FEATURES)
NUM_FEATURES = len(FLEET_FEATURES) + len(VEHICLE_FEATURES)


_FleetValues = values_type("_FleetValues", FLEET_FEATURES)
_VehicleValues = values_type("_VehicleValues", VEHICLE_FEATURES)
_ActionValues = values_type("_ActionValues", ACTION_FEATURES)


@inline_kernel
def _demand_share(forecast: Forecast, from_min: float, minutes: float) -> float:
    """Forecast direct driving time in a period, as a share of the fleet's time."""
    left_min = rides_left_min(forecast, from_min)
    return (left_min - rides_left_min(forecast, from_min + minutes)) / minutes


@inline_kernel
def _spare_kwh(rules: Rules, energy_kwh: float, to_depot_min: float) -> float:
    return energy_kwh - rules.reserve_kwh - rules.kwh_per_min * to_depot_min


@inline_kernel
def _map_position(forecast: Forecast, vehicle: Any) -> tuple[float, float]:
    """The end of a tour within the service area, each coordinate in [0, 1)."""
    east = (vehicle.end_x - forecast.west_km) / forecast.side_km
    north = (vehicle.end_y - forecast.south_km) / forecast.side_km
    return min(max(east, 0.0), 0.999), min(max(north, 0.0), 0.999)


@inline_kernel
def _is_available(rules: Rules, forecast: Forecast, vehicle: Any) -> bool:
    two_rides_kwh = 2 * forecast.mean_ride_min * rules.kwh_per_min
    spare = _spare_kwh(rules, vehicle.end_kwh, vehicle.to_depot_min)
    return vehicle.plug == NO_PLUG and spare >= two_rides_kwh


@lean_kernel
def _write_fleet(
    rules: Rules, forecast: Forecast, days: Days, day: int, now_min: float, row: np.ndarray
) -> None:
    vehicles, prices = days.vehicles[day], days.price_per_kwh[day]
    ordered, idle, energy_kwh = 0, 0, 0.0
    for vehicle in vehicles:
        ordered += vehicle.plug != NO_PLUG
        idle += vehicle.plug == NO_PLUG and vehicle.stops == 0
        energy_kwh += vehicle.end_kwh if vehicle.plug == NO_PLUG else vehicle.target_kwh
    slot, ahead = math.floor(now_min / PRICE_SLOT_MIN), 180 // PRICE_SLOT_MIN
    price, later_price = prices[slot % PRICE_SLOTS], 0.0
    for later in range(slot + 1, slot + 1 + ahead):
        later_price += prices[later % PRICE_SLOTS] / ahead
    values = _FleetValues(
        time=(now_min - forecast.open_min) / (forecast.close_min - forecast.open_min),
        time_left=(forecast.close_min - now_min) / 240,
        demand_now=_demand_share(forecast, now_min, 60.0),
        demand_next=_demand_share(forecast, now_min + 60, 60.0),
        demand_later=_demand_share(forecast, now_min + 120, 120.0),
        energy_needed=rides_left_min(forecast, now_min)
        * rules.kwh_per_min
        / (2 * rules.battery_kwh),
        fleet_ordered=ordered / len(vehicles),
        fleet_idle=idle / len(vehicles),
        fleet_level=energy_kwh / len(vehicles) / rules.battery_kwh,
        price=price,
        price_rise=(later_price - price) / 0.2,
        price_overnight=(days.progress[day].overnight_eur_per_kwh - price) / 0.2,
    )
    write_clipped(row, 0, values)


@lean_kernel
def _write_vehicles(
    rules: Rules,
    forecast: Forecast,
    vehicles: np.ndarray,
    now_min: float,
    rows: np.ndarray,
    available: np.ndarray,
) -> None:
    """`available` is zeroed workspace: a count of vehicles for each zone, padded by one zone."""
    for vehicle in vehicles:
        if _is_available(rules, forecast, vehicle):
            east, north = _map_position(forecast, vehicle)
            available[int(east * ZONES) + 1, int(north * ZONES) + 1] += 1
    fleet_demand = _demand_share(forecast, now_min, 60.0) * len(vehicles)
    for index in range(len(vehicles)):
        vehicle = vehicles[index]
        east, north = _map_position(forecast, vehicle)
        column, row = int(east * ZONES), int(north * ZONES)
        others = -int(_is_available(rules, forecast, vehicle))
        for right in range(3):
            for up in range(3):
                others += available[column + right, row + up]
        spare = _spare_kwh(rules, vehicle.end_kwh, vehicle.to_depot_min)
        needed_kwh = rules.kwh_per_min * rides_left_min(forecast, vehicle.end_min)
        values = _VehicleValues(
            ordered=1.0 if vehicle.plug != NO_PLUG else 0.0,
            busy=(vehicle.ready_min - now_min) / MEDIUM_MIN,
            aboard=vehicle.aboard / rules.seats,
            end_level=vehicle.end_kwh / rules.battery_kwh,
            spare_level=spare / rules.battery_kwh,
            surplus=(spare - needed_kwh) / rules.battery_kwh,
            depot_distance=vehicle.to_depot_min / MEDIUM_MIN,
            east=2 * east - 1,
            north=2 * north - 1,
            nearby_demand=forecast.nearby_demand[column, row],
            nearby_cover=others / 8,
            nearby_load=forecast.nearby_demand[column, row] * fleet_demand / (others + 1),
        )
        write_clipped(rows[index], NUM_FLEET_FEATURES, values)


@inline_kernel
def _min_per_kwh(rules: Rules, vehicle: Any, candidate: Any) -> float:
    return candidate.idle_min / (rules.max_kwh - vehicle.end_kwh)


@lean_kernel
def _write_actions(
    rules: Rules,
    network: Network,
    forecast: Forecast,
    vehicles: np.ndarray,
    candidates: np.ndarray,
    observation: np.ndarray,
    mask: np.ndarray,
    best_min_per_kwh: np.ndarray,
) -> None:
    for station in range(len(best_min_per_kwh)):
        best_min_per_kwh[station] = np.inf
    for index in range(len(vehicles)):
        for slot in range(candidates.shape[1]):
            candidate = candidates[index, slot]
            if candidate.station != NO_STATION:
                min_per_kwh = _min_per_kwh(rules, vehicles[index], candidate)
                best_min_per_kwh[candidate.station] = min(
                    best_min_per_kwh[candidate.station], min_per_kwh
                )
    targets, per_battery = len(forecast.target_kwh), 1 / rules.battery_kwh
    for index in range(len(vehicles)):
        vehicle, row = vehicles[index], observation[index]
        mask[index, 0] = True
        for slot in range(candidates.shape[1]):
            candidate = candidates[index, slot]
            if candidate.station == NO_STATION:
                break
            power_kw = network.station_kw[candidate.station]
            arrive_kwh = vehicle.end_kwh - rules.kwh_per_min * candidate.range_min
            to_depot_min = depot_min(
                rules, network, vehicle, station_place(network, candidate.station)
            )
            first_in_line = (
                _min_per_kwh(rules, vehicle, candidate) <= best_min_per_kwh[candidate.station]
            )
            for target in range(candidate.first_target, targets):
                target_kwh = forecast.target_kwh[target]
                charging_min = charge_min(rules, arrive_kwh, target_kwh, power_kw)
                idle_min = candidate.access_min + candidate.wait_min + charging_min
                gain_kwh = target_kwh - vehicle.end_kwh
                needed_kwh = rules.kwh_per_min * rides_left_min(
                    forecast, vehicle.end_min + idle_min
                )
                values = _ActionValues(
                    access=candidate.access_min * (1 / SHORT_MIN),
                    wait=candidate.wait_min * (1 / SHORT_MIN),
                    idle=idle_min * (1 / LONG_MIN),
                    gain=gain_kwh * per_battery,
                    slowness=idle_min / (gain_kwh * SLOWNESS_SCALE),
                    power=power_kw / POWER_SCALE_KW,
                    homeward=(vehicle.to_depot_min - to_depot_min) * (1 / SHORT_MIN),
                    final_surplus=(_spare_kwh(rules, target_kwh, to_depot_min) - needed_kwh)
                    * per_battery,
                    first_in_line=1.0 if first_in_line else 0.0,
                )
                action = 1 + slot * targets + target
                mask[index, action] = True
                write_clipped(row, NUM_FEATURES + action * NUM_ACTION_FEATURES, values)


@kernel
def write_features(
    rules: Rules, forecast: Forecast, days: Days, now_min: float, observation: np.ndarray
) -> None:
    """Write the features that do not belong to an action."""
    fleet = np.empty(NUM_FLEET_FEATURES, np.float32)
    for day in range(len(days.vehicles)):
        _write_fleet(rules, forecast, days, day, now_min, fleet)
        for index in range(observation.shape[1]):
            for feature in range(NUM_FLEET_FEATURES):
                observation[day, index, feature] = fleet[feature]
        available = np.zeros((ZONES + 2, ZONES + 2), np.int32)
        _write_vehicles(rules, forecast, days.vehicles[day], now_min, observation[day], available)


@kernel
def write_action_features(
    rules: Rules,
    network: Network,
    forecast: Forecast,
    days: Days,
    candidates: np.ndarray,
    observation: np.ndarray,
    mask: np.ndarray,
) -> None:
    """Select this step's candidate stations, and write the actions' features and the mask."""
    shortlist_size = forecast.shortlist.shape[2]
    by_station, booked_min = np.empty(len(network.station_kw)), np.empty(len(network.station_kw))
    shortlist, reachable = (
        np.empty(shortlist_size, np.int32),
        np.empty(shortlist_size, candidates.dtype),
    )
    workspace = Workspace(by_station, booked_min, shortlist, reachable)
    for day in range(len(days.vehicles)):
        vehicles = days.vehicles[day]
        select_candidates(
            rules, network, forecast, vehicles, days.plugs[day], candidates[day], workspace
        )
        _write_actions(
            rules,
            network,
            forecast,
            vehicles,
            candidates[day],
            observation[day],
            mask[day],
            by_station,
        )
