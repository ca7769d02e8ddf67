"""Driving and charging times, and how far a battery reaches."""

import math
from typing import Any

import numpy as np

from voltarena.envs.compile import inline_kernel, lean_kernel
from voltarena.envs.dial_a_ride.state import TOLERANCE_KWH, Network, Rules

#: Stations whose distances differ by less than this drive are equally near.
SAME_PLACE_MIN = 0.01


@inline_kernel
def drive_min(rules: Rules, from_x: float, from_y: float, to_x: float, to_y: float) -> float:
    return math.sqrt((to_x - from_x) ** 2 + (to_y - from_y) ** 2) * rules.min_per_km


@inline_kernel
def station_min(rules: Rules, network: Network, station: int, x: float, y: float) -> float:
    return drive_min(rules, x, y, network.station_km[station, 0], network.station_km[station, 1])


@inline_kernel
def depot_min(rules: Rules, network: Network, vehicle: Any, x: float, y: float) -> float:
    """The drive from a position to the depot that the vehicle must be able to return to."""
    if rules.own_depot:
        return drive_min(rules, x, y, vehicle.depot_x, vehicle.depot_y)
    least = np.inf
    for depot in range(len(network.depot_km)):
        east, north = network.depot_km[depot, 0] - x, network.depot_km[depot, 1] - y
        least = min(least, east * east + north * north)
    return math.sqrt(least) * rules.min_per_km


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
def nearest_station(network: Network, x: float, y: float) -> int:
    nearest, least = 0, np.inf
    for station in range(len(network.station_kw)):
        east, north = network.station_km[station, 0] - x, network.station_km[station, 1] - y
        if east * east + north * north < least:
            nearest, least = station, east * east + north * north
    return nearest


@lean_kernel
def reach_min(rules: Rules, network: Network, x: float, y: float, energy_kwh: float) -> float:
    """How long a vehicle may drive to a charger; negative if it can get to none.

    It must arrive with its reserve (Ma's Eq. 13), but may spend that on the way to the nearest.
    """
    to_nearest = station_min(rules, network, nearest_station(network, x, y), x, y)
    if (to_nearest + SAME_PLACE_MIN) * rules.kwh_per_min > energy_kwh:
        return -1.0
    return max(to_nearest + SAME_PLACE_MIN, range_min(rules, energy_kwh))


@inline_kernel
def range_min(rules: Rules, energy_kwh: float) -> float:
    """Driving time left above the reserve, which is infinite for a petrol fleet."""
    return (energy_kwh - rules.reserve_kwh + TOLERANCE_KWH) / rules.kwh_per_min
