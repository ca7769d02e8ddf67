"""The few candidate stations that a vehicle's actions refer to at a step.

They are picked from a shortlist of near and of fast stations, which is cached for each map cell.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from voltarena.envs.compile import inline_kernel, lean_kernel
from voltarena.envs.dial_a_ride.parts.forecast import CELLS, UNLISTED, Forecast
from voltarena.envs.dial_a_ride.parts.travel import (
    SAME_PLACE_MIN,
    Drive,
    charge_min,
    end_of,
    line_min,
    nearest_station,
    range_min,
    to_station,
)
from voltarena.envs.dial_a_ride.state import NO_PLUG, Network, Rules

#: A possible visit to a station. `idle_min` is driving, waiting and charging in full, and
#: `first_target` the index of the lowest target that is not masked.
CANDIDATE = np.dtype(
    [
        ("access_min", "f8"),
        ("range_min", "f8"),
        ("wait_min", "f8"),
        ("idle_min", "f8"),
        ("station", "i4"),
        ("first_target", "i4"),
    ]
)
#: The station of an unused slot.
NO_STATION = -1
#: A target is masked unless it adds at least this share of `max_kwh`.
MIN_GAIN = 0.1


class Workspace(NamedTuple):
    """Arrays that every episode of a step reuses, as lean kernels cannot allocate."""

    #: (stations,): a temporary value for each station.
    by_station: np.ndarray
    #: (stations,): the least `booked_min` of a station's plugs.
    booked_min: np.ndarray
    #: The shortlist of a position outside the service area, which has no cell to cache it.
    shortlist: np.ndarray
    #: A `CANDIDATE` for each shortlisted station that one vehicle can reach.
    reachable: np.ndarray


@lean_kernel
def _fill_shortlist(
    rules: Rules, network: Network, x: float, y: float, minutes: np.ndarray, shortlist: np.ndarray
) -> None:
    """Fill a shortlist: a third by straight distance, the rest by driving plus charging time."""
    stations = len(network.station_kw)
    for station in range(stations):
        km = network.station_km
        minutes[station] = line_min(rules, x, y, km[station, 0], km[station, 1])
    nearest = (len(shortlist) + 2) // 3
    for place in range(len(shortlist)):
        if place == nearest:
            for station in range(stations):
                # The minutes to charge three quarters of `max_kwh`.
                minutes[station] += 45 * rules.max_kwh / network.station_kw[station]
        best = 0
        for station in range(stations):
            if minutes[station] < minutes[best]:
                best = station
        shortlist[place], minutes[best] = best, np.inf


@inline_kernel
def _shortlist(
    rules: Rules, network: Network, forecast: Forecast, x: float, y: float, workspace: Workspace
) -> np.ndarray:
    cell_km = forecast.side_km / CELLS
    column = math.floor((x - forecast.west_km) / cell_km)
    row = math.floor((y - forecast.south_km) / cell_km)
    if not (0 <= column < CELLS and 0 <= row < CELLS):
        _fill_shortlist(rules, network, x, y, workspace.by_station, workspace.shortlist)
        return workspace.shortlist
    shortlist = forecast.shortlist[column, row]
    if shortlist[-1] == UNLISTED:
        x, y = (
            forecast.west_km + (column + 0.5) * cell_km,
            forecast.south_km + (row + 0.5) * cell_km,
        )
        _fill_shortlist(rules, network, x, y, workspace.by_station, shortlist)
    return shortlist


@inline_kernel
def _estimate_visit(
    rules: Rules,
    network: Network,
    booked_min: np.ndarray,
    vehicle: Any,
    station: int,
    access: Drive,
    candidate: Any,
) -> None:
    candidate.access_min, candidate.range_min = access
    arrive_kwh = vehicle.end_kwh - rules.kwh_per_min * access.range_min
    charging_min = charge_min(rules, arrive_kwh, rules.max_kwh, network.station_kw[station])
    candidate.station = station
    candidate.wait_min = max(booked_min[station] - vehicle.end_min - candidate.access_min, 0.0)
    candidate.idle_min = candidate.access_min + candidate.wait_min + charging_min


@lean_kernel
def select_candidates(
    rules: Rules,
    network: Network,
    forecast: Forecast,
    vehicles: np.ndarray,
    plugs: np.ndarray,
    candidates: np.ndarray,
    workspace: Workspace,
) -> None:
    """Fill one episode's (vehicles, slots) `candidates`.

    The first is where charging can start soonest. The others are the quickest to charge in full.
    """
    reachable, booked_min = workspace.reachable, workspace.booked_min
    for station in range(len(booked_min)):
        booked_min[station] = np.inf
    for plug in range(len(plugs)):
        station = network.station[plug]
        booked_min[station] = min(booked_min[station], plugs[plug].booked_min)
    for index in range(len(vehicles)):
        vehicle = vehicles[index]
        for slot in range(candidates.shape[1]):
            candidates[index, slot].station = NO_STATION
        min_target_kwh = vehicle.end_kwh + MIN_GAIN * rules.max_kwh
        if (
            vehicle.plug != NO_PLUG
            or rules.kwh_per_min == 0
            or min_target_kwh > forecast.target_kwh[-1]
        ):
            continue
        first_target = 0
        while forecast.target_kwh[first_target] < min_target_kwh:
            first_target += 1
        start, count = end_of(vehicle), 0
        within_min = range_min(rules, vehicle.end_kwh)
        for station in _shortlist(rules, network, forecast, start.x, start.y, workspace):
            access = to_station(rules, network, station, start, vehicle.end_min)
            if access.range_min <= within_min:
                _estimate_visit(
                    rules, network, booked_min, vehicle, station, access, reachable[count]
                )
                count += 1
        if not count:  # the reserve may be spent on the way to the nearest station
            nearest = nearest_station(network.streets, network.station_km, start)
            access = to_station(rules, network, nearest, start, vehicle.end_min)
            if (access.range_min + SAME_PLACE_MIN) * rules.kwh_per_min <= vehicle.end_kwh:
                _estimate_visit(rules, network, booked_min, vehicle, nearest, access, reachable[0])
                count = 1
        for slot in range(min(count, candidates.shape[1])):
            best, least_min = 0, np.inf
            for other in range(count - slot):
                option = reachable[other]
                minutes = option.idle_min if slot else option.access_min + option.wait_min
                if minutes < least_min:
                    best, least_min = other, minutes
            candidates[index, slot] = reachable[best]
            candidates[index, slot].first_target = first_target
            reachable[best] = reachable[count - slot - 1]
