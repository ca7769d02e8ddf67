"""Driving and charging times, and how far a battery reaches.

`streets` is None on straight lines. Numba compiles each case by itself, at no cost to the other.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from voltarena.envs.compile import inline_kernel, lean_kernel, merged_kernel
from voltarena.envs.dial_a_ride.state import TOLERANCE_KWH, Network, Rules, Streets
from voltarena.networks.routing import km_of, minutes_of, trip_between

#: Stations whose distances differ by less than this drive are equally near.
SAME_PLACE_MIN = 0.01


class Place(NamedTuple):
    x: float
    y: float
    #: An `np.int64`, whatever the width that it is stored in, so that kernels see one type.
    node: Any


class Drive(NamedTuple):
    minutes: float
    range_min: float


@inline_kernel
def line_min(rules: Rules, from_x: float, from_y: float, to_x: float, to_y: float) -> float:
    """The time of a straight drive, which on roads is an estimate."""
    return math.sqrt((to_x - from_x) ** 2 + (to_y - from_y) ** 2) * rules.min_per_km


@merged_kernel
def drive(rules: Rules, streets: Streets | None, start: Place, end: Place) -> Drive:
    """Its minutes are on the road clock."""
    if streets is None:
        minutes = line_min(rules, start.x, start.y, end.x, end.y)
        return Drive(minutes, minutes)
    trip = trip_between(streets.router, start.node, end.node)
    return Drive(minutes_of(trip), km_of(trip) * streets.min_per_km)


@merged_kernel
def road_clock(streets: Streets | None, at_min: float) -> float:
    """What the road clock shows at a time of day."""
    if streets is None or not len(streets.hour_min):
        return at_min
    hours, whole = streets.hour_min, math.floor(at_min * (1 / 60))
    day, hour = whole // 24, whole % 24
    return day * hours[24] + hours[hour] + (at_min / 60 - whole) * (hours[hour + 1] - hours[hour])


@merged_kernel
def wall_clock(streets: Streets | None, road_min: float) -> float:
    """The inverse of `road_clock`."""
    if streets is None or not len(streets.hour_min):
        return road_min
    return _wall_clock(streets.hour_min, road_min)


@lean_kernel
def _wall_clock(hours: np.ndarray, road_min: float) -> float:
    day, hour = math.floor(road_min / hours[24]), 0
    of_day = road_min - day * hours[24]
    for later in range(1, 24):
        hour += hours[later] <= of_day
    return 60 * (24 * day + hour + (of_day - hours[hour]) / (hours[hour + 1] - hours[hour]))


@merged_kernel
def timed(streets: Streets | None, found: Drive, leave_min: float) -> Drive:
    """A drive with the minutes that it takes from a time of day."""
    if streets is None or not len(streets.hour_min):
        return found
    hours, whole = streets.hour_min, math.floor(leave_min * (1 / 60))
    minutes = 60 * found.minutes / (hours[whole % 24 + 1] - hours[whole % 24])
    if leave_min + minutes > 60 * (whole + 1):
        minutes = _wall_clock(hours, road_clock(streets, leave_min) + found.minutes) - leave_min
    return Drive(minutes, found.range_min)


@inline_kernel
def drive_at(
    rules: Rules, streets: Streets | None, start: Place, end: Place, leave_min: float
) -> Drive:
    return timed(streets, drive(rules, streets, start, end), leave_min)


@merged_kernel
def drive_by_memo(streets: Streets, memo: np.ndarray, place: int, start: int, end: int) -> Drive:
    """From a node to one of a few places, whose trips a `RoadMap.memo` keeps."""
    trip = memo[start, place] if len(memo) else 0
    if not trip:
        trip = trip_between(streets.router, start, end)
        if len(memo):
            memo[start, place] = trip
    return Drive(minutes_of(trip), km_of(trip) * streets.min_per_km)


@inline_kernel
def place_of(stop: Any) -> Place:
    return Place(stop.x, stop.y, np.int64(stop.node))


@inline_kernel
def end_of(vehicle: Any) -> Place:
    """Where its tour ends."""
    return Place(vehicle.end_x, vehicle.end_y, np.int64(vehicle.end_node))


@inline_kernel
def ends_of(request: Any) -> tuple[Place, Place]:
    origin = Place(request.from_x, request.from_y, np.int64(request.from_node))
    return origin, Place(request.to_x, request.to_y, np.int64(request.to_node))


@merged_kernel
def _station_node(streets: Streets | None, station: int) -> int:
    return 0 if streets is None else streets.station_node[station]


@inline_kernel
def station_place(network: Network, station: int) -> Place:
    x, y = network.station_km[station, 0], network.station_km[station, 1]
    return Place(x, y, _station_node(network.streets, station))


@inline_kernel
def to_station(
    rules: Rules, network: Network, station: int, start: Place, leave_min: float
) -> Drive:
    return _to_station(
        rules, network.streets, station, start, station_place(network, station), leave_min
    )


@merged_kernel
def _to_station(
    rules: Rules, streets: Streets | None, station: int, start: Place, end: Place, leave_min: float
) -> Drive:
    if streets is None:
        return drive(rules, None, start, end)
    found = drive_by_memo(streets, streets.station_memo, station, start.node, end.node)
    return timed(streets, found, leave_min)


@inline_kernel
def depot_min(rules: Rules, network: Network, vehicle: Any, start: Place) -> float:
    """The range from a place to the depot that the vehicle must be able to return to."""
    if rules.own_depot:
        depot = Place(vehicle.depot_x, vehicle.depot_y, np.int64(vehicle.depot_node))
        return drive(rules, network.streets, start, depot).range_min
    return _nearest_depot_min(rules.min_per_km, network.streets, network.depot_km, start)


@merged_kernel
def _nearest_depot_min(
    min_per_km: float, streets: Streets | None, depot_km: np.ndarray, start: Place
) -> float:
    least = np.inf
    if streets is None:
        for depot in range(len(depot_km)):
            east, north = depot_km[depot, 0] - start.x, depot_km[depot, 1] - start.y
            least = min(least, east * east + north * north)
        return math.sqrt(least) * min_per_km
    if streets.to_depot_min[start.node] < 0:
        for node in streets.depot_node:
            least = min(least, km_of(trip_between(streets.router, start.node, node)))
        streets.to_depot_min[start.node] = least * streets.min_per_km
    return streets.to_depot_min[start.node]


@inline_kernel
def _untapered_kwh(rules: Rules, energy_kwh: float) -> float:
    """What a plug would deliver with no taper, in the time that it takes to reach this energy."""
    if energy_kwh <= rules.taper_kwh:
        return energy_kwh
    lost_share = rules.taper_per_kwh * (energy_kwh - rules.taper_kwh)
    return rules.taper_kwh - math.log1p(-lost_share) / rules.taper_per_kwh


@inline_kernel
def charge_min(rules: Rules, from_kwh: float, to_kwh: float, power_kw: float) -> float:
    return (_untapered_kwh(rules, to_kwh) - _untapered_kwh(rules, from_kwh)) * 60 / power_kw


@lean_kernel
def energy_after(rules: Rules, from_kwh: float, minutes: float, power_kw: float) -> float:
    """The inverse of `charge_min`."""
    untapered_kwh = _untapered_kwh(rules, from_kwh) + minutes * power_kw / 60
    if untapered_kwh <= rules.taper_kwh:
        return untapered_kwh
    beyond = rules.taper_per_kwh * (untapered_kwh - rules.taper_kwh)
    return rules.taper_kwh - math.expm1(-beyond) / rules.taper_per_kwh


@lean_kernel
def nearest_station(streets: Streets | None, station_km: np.ndarray, start: Place) -> int:
    nearest, least = 0, np.inf
    for station in range(len(station_km)):
        if streets is None:
            east, north = station_km[station, 0] - start.x, station_km[station, 1] - start.y
            away = east * east + north * north
        else:
            node = streets.station_node[station]
            away = drive_by_memo(streets, streets.station_memo, station, start.node, node).range_min
        if away < least:
            nearest, least = station, away
    return nearest


@lean_kernel
def reach_min(rules: Rules, network: Network, start: Place, energy_kwh: float) -> float:
    """The range that a vehicle may use to get to a charger; negative if it can get to none.

    It must arrive with its reserve (Ma's Eq. 13), but may spend that on the way to the nearest.
    """
    nearest = station_place(network, nearest_station(network.streets, network.station_km, start))
    to_nearest = drive(rules, network.streets, start, nearest).range_min
    if (to_nearest + SAME_PLACE_MIN) * rules.kwh_per_min > energy_kwh:
        return -1.0
    return max(to_nearest + SAME_PLACE_MIN, range_min(rules, energy_kwh))


@inline_kernel
def range_min(rules: Rules, energy_kwh: float) -> float:
    """The range that is left above the reserve, which is infinite for a petrol fleet."""
    return (energy_kwh - rules.reserve_kwh + TOLERANCE_KWH) / rules.kwh_per_min
