"""What agents see: each feature's meaning, and the kernel that computes them in that order."""

import math
from typing import Any

import numpy as np

from voltarena.envs.compile import inline_kernel, kernel, lean_kernel
from voltarena.envs.dial_a_ride.parts.candidates import NO_OFFER, Scratch, make_offers
from voltarena.envs.dial_a_ride.parts.forecast import ZONES, Outlook
from voltarena.envs.dial_a_ride.parts.travel import charge_min, depot_min
from voltarena.envs.dial_a_ride.state import (
    NO_PLUG,
    PRICE_SLOT_MIN,
    PRICE_SLOTS,
    Days,
    Network,
    Rules,
)

#: Times are divided by these, and like every feature cut off at -1 and 1.
SHORT_MIN, MEDIUM_MIN, LONG_MIN = 30.0, 60.0, 120.0
SLOWEST_MIN_PER_KWH = 6.0
#: Not the network's fastest plug, or one far-off plug would change how all the others look.
FULL_POWER_KW = 50.0

FLEET_FEATURES = {
    "time": "Share of the service day that has passed",
    "time_left": "Time to closing, over 4 hours",
    "demand_now": "Direct ride time expected in the next hour, over the fleet's time",
    "demand_next": "The same for the hour after",
    "demand_later": "The same for the two hours after that",
    "energy_needed": "Energy for a vehicle's share of the direct rides to come, over 2 batteries",
    "fleet_ordered": "Share of the fleet that has a charging order",
    "fleet_idle": "Share of the fleet with neither passengers nor an order",
    "fleet_level": "Mean level of the fleet once tours and orders are done",
    "price": "Price of a kWh now, in EUR",
    "price_rise": "Mean price over the next three hours less the price now, over 0.2 EUR",
    "price_overnight": "Overnight price less the price now, over 0.2 EUR",
}
VEHICLE_FEATURES = {
    "ordered": "1 while the vehicle has a charging order",
    "busy": "Time until its tour, or its order, should be done, over an hour",
    "aboard": "Share of its seats that are taken",
    "end_level": "Its level at the last drop-off",
    "spare_level": "That level less the reserve and the drive to the depot",
    "surplus": "That spare level less its share of the direct rides to come",
    "depot_distance": "Drive from the last drop-off to the depot, over an hour",
    "east": "Position of the last drop-off, across the map",
    "north": "Position of the last drop-off, up the map",
    "nearby_demand": "Share of all pick-ups that are near there",
    "nearby_cover": "Other vehicles ending near there with no order and energy to spare, over 8",
    "nearby_load": "Direct ride time expected near there in the next hour, over those vehicles'",
}
ACTION_FEATURES = {
    "access": "Drive to the station, over half an hour",
    "wait": "Wait there for those plugged in, queuing or on their way, over half an hour",
    "idle": "Driving, waiting and charging time together, over 2 hours",
    "gain": "Level gained, net of the drive",
    "slowness": "Minutes of that time for each kWh gained, over 6",
    "power": "The station's power, over 50 kW",
    "homeward": "How much nearer the depot the station is, over half an hour",
    "final_surplus": "The vehicle's `surplus` once it has charged",
    "first_in_line": "1 if no other vehicle that is offered this station gains from it faster",
}
NUM_FLEET_FEATURES, NUM_ACTION_FEATURES = len(FLEET_FEATURES), len(ACTION_FEATURES)
NUM_FEATURES = len(FLEET_FEATURES) + len(VEHICLE_FEATURES)


@inline_kernel
def _write(row: np.ndarray, start: int, values: tuple[float, ...]) -> None:
    for index in range(len(values)):
        # An unsigned index spares the test for a negative one.
        row[np.uint64(start + index)] = min(max(values[index], -1.0), 1.0)


@inline_kernel
def rides_left_min(outlook: Outlook, at_min: float) -> float:
    last = len(outlook.rides_left_min) - 1
    return outlook.rides_left_min[int(min(at_min - outlook.open_min, last))]


@inline_kernel
def _demand(outlook: Outlook, from_min: float, minutes: float) -> float:
    left_min = rides_left_min(outlook, from_min)
    return (left_min - rides_left_min(outlook, from_min + minutes)) / minutes


@inline_kernel
def spare_kwh(rules: Rules, energy_kwh: float, home_min: float) -> float:
    return energy_kwh - rules.reserve_kwh - rules.kwh_per_min * home_min


@inline_kernel
def _across(outlook: Outlook, vehicle: Any) -> tuple[float, float]:
    east = (vehicle.end_x - outlook.west_km) / outlook.side_km
    north = (vehicle.end_y - outlook.south_km) / outlook.side_km
    return min(max(east, 0.0), 0.999), min(max(north, 0.0), 0.999)


@inline_kernel
def _covers(rules: Rules, outlook: Outlook, vehicle: Any) -> bool:
    two_rides_kwh = 2 * outlook.mean_ride_min * rules.kwh_per_min
    spare = spare_kwh(rules, vehicle.end_kwh, vehicle.home_min)
    return vehicle.plug == NO_PLUG and spare >= two_rides_kwh


@lean_kernel
def _describe_fleet(
    rules: Rules, outlook: Outlook, days: Days, day: int, now_min: float, row: np.ndarray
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
    values = (
        (now_min - outlook.open_min) / (outlook.close_min - outlook.open_min),
        (outlook.close_min - now_min) / 240,
        _demand(outlook, now_min, 60.0),
        _demand(outlook, now_min + 60, 60.0),
        _demand(outlook, now_min + 120, 120.0),
        rides_left_min(outlook, now_min) * rules.kwh_per_min / (2 * rules.battery_kwh),
        ordered / len(vehicles),
        idle / len(vehicles),
        energy_kwh / len(vehicles) / rules.battery_kwh,
        price,
        (later_price - price) / 0.2,
        (days.progress[day].overnight_eur_per_kwh - price) / 0.2,
    )
    _write(row, 0, values)


@lean_kernel
def _describe_vehicles(
    rules: Rules,
    outlook: Outlook,
    vehicles: np.ndarray,
    now_min: float,
    rows: np.ndarray,
    cover: np.ndarray,
) -> None:
    """`cover` is a zeroed count for each zone, with a border."""
    for vehicle in vehicles:
        if _covers(rules, outlook, vehicle):
            east, north = _across(outlook, vehicle)
            cover[int(east * ZONES) + 1, int(north * ZONES) + 1] += 1
    fleet_demand = _demand(outlook, now_min, 60.0) * len(vehicles)
    for index in range(len(vehicles)):
        vehicle = vehicles[index]
        east, north = _across(outlook, vehicle)
        column, row = int(east * ZONES), int(north * ZONES)
        others = -int(_covers(rules, outlook, vehicle))
        for right in range(3):
            for up in range(3):
                others += cover[column + right, row + up]
        spare = spare_kwh(rules, vehicle.end_kwh, vehicle.home_min)
        needed_kwh = rules.kwh_per_min * rides_left_min(outlook, vehicle.end_min)
        values = (
            1.0 if vehicle.plug != NO_PLUG else 0.0,
            (vehicle.ready_min - now_min) / MEDIUM_MIN,
            vehicle.aboard / rules.seats,
            vehicle.end_kwh / rules.battery_kwh,
            spare / rules.battery_kwh,
            (spare - needed_kwh) / rules.battery_kwh,
            vehicle.home_min / MEDIUM_MIN,
            2 * east - 1,
            2 * north - 1,
            outlook.nearby_demand[column, row],
            others / 8,
            outlook.nearby_demand[column, row] * fleet_demand / (others + 1),
        )
        _write(rows[index], NUM_FLEET_FEATURES, values)


@inline_kernel
def _pace(rules: Rules, vehicle: Any, offer: Any) -> float:
    return offer.idle_min / (rules.max_kwh - vehicle.end_kwh)


@lean_kernel
def _describe_actions(
    rules: Rules,
    network: Network,
    outlook: Outlook,
    vehicles: np.ndarray,
    offers: np.ndarray,
    observation: np.ndarray,
    mask: np.ndarray,
    best_pace: np.ndarray,
) -> None:
    for station in range(len(best_pace)):
        best_pace[station] = np.inf
    for index in range(len(vehicles)):
        for slot in range(offers.shape[1]):
            offer = offers[index, slot]
            if offer.station != NO_OFFER:
                pace = _pace(rules, vehicles[index], offer)
                best_pace[offer.station] = min(best_pace[offer.station], pace)
    targets, per_battery = len(outlook.target_kwh), 1 / rules.battery_kwh
    for index in range(len(vehicles)):
        vehicle, row = vehicles[index], observation[index]
        mask[index, 0] = True
        for slot in range(offers.shape[1]):
            offer = offers[index, slot]
            if offer.station == NO_OFFER:
                break
            power_kw = network.station_kw[offer.station]
            arrive_kwh = vehicle.end_kwh - rules.kwh_per_min * offer.access_min
            x, y = network.station_km[offer.station, 0], network.station_km[offer.station, 1]
            home_min = depot_min(rules, network, vehicle, x, y)
            first_in_line = _pace(rules, vehicle, offer) <= best_pace[offer.station]
            for target in range(offer.first_target, targets):
                target_kwh = outlook.target_kwh[target]
                charging_min = charge_min(rules, arrive_kwh, target_kwh, power_kw)
                idle_min = offer.access_min + offer.wait_min + charging_min
                gain_kwh = target_kwh - vehicle.end_kwh
                needed_kwh = rules.kwh_per_min * rides_left_min(outlook, vehicle.end_min + idle_min)
                values = (
                    offer.access_min * (1 / SHORT_MIN),
                    offer.wait_min * (1 / SHORT_MIN),
                    idle_min * (1 / LONG_MIN),
                    gain_kwh * per_battery,
                    idle_min / (gain_kwh * SLOWEST_MIN_PER_KWH),
                    power_kw / FULL_POWER_KW,
                    (vehicle.home_min - home_min) * (1 / SHORT_MIN),
                    (spare_kwh(rules, target_kwh, home_min) - needed_kwh) * per_battery,
                    1.0 if first_in_line else 0.0,
                )
                action = 1 + slot * targets + target
                mask[index, action] = True
                _write(row, NUM_FEATURES + action * NUM_ACTION_FEATURES, values)


@kernel
def describe(
    rules: Rules, outlook: Outlook, days: Days, now_min: float, observation: np.ndarray
) -> None:
    """Write the features that do not belong to an action."""
    fleet = np.empty(NUM_FLEET_FEATURES, np.float32)
    for day in range(len(days.vehicles)):
        _describe_fleet(rules, outlook, days, day, now_min, fleet)
        for index in range(observation.shape[1]):
            for feature in range(NUM_FLEET_FEATURES):
                observation[day, index, feature] = fleet[feature]
        cover = np.zeros((ZONES + 2, ZONES + 2), np.int32)
        _describe_vehicles(rules, outlook, days.vehicles[day], now_min, observation[day], cover)


@kernel
def describe_choices(
    rules: Rules,
    network: Network,
    outlook: Outlook,
    days: Days,
    offers: np.ndarray,
    observation: np.ndarray,
    mask: np.ndarray,
) -> None:
    """Make this step's offers, and write their features and the mask."""
    listed = outlook.shortlist.shape[2]
    by_station, booked_min = np.empty(len(network.station_kw)), np.empty(len(network.station_kw))
    shortlist, quotes = np.empty(listed, np.int32), np.empty(listed, offers.dtype)
    scratch = Scratch(by_station, booked_min, shortlist, quotes)
    for day in range(len(days.vehicles)):
        vehicles = days.vehicles[day]
        make_offers(rules, network, outlook, vehicles, days.plugs[day], offers[day], scratch)
        _describe_actions(
            rules, network, outlook, vehicles, offers[day], observation[day], mask[day], by_station
        )
