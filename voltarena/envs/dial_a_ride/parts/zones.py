"""The zones that idle vehicles can be sent to, their mean demand, and the drives to them."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from voltarena.data.geography import distances_km
from voltarena.envs.compile import inline_kernel, kernel, lean_kernel, merged_kernel
from voltarena.envs.dial_a_ride.parts.insertion import retime, set_stop
from voltarena.envs.dial_a_ride.parts.network import pickup_centres
from voltarena.envs.dial_a_ride.parts.region import Region
from voltarena.envs.dial_a_ride.parts.travel import (
    Drive,
    Place,
    depot_min,
    drive,
    drive_by_memo,
    end_of,
    range_min,
    timed,
)
from voltarena.envs.dial_a_ride.scenario import DialARideScenario
from voltarena.envs.dial_a_ride.state import (
    NEVER,
    NO_PLUG,
    NO_ZONE,
    Days,
    MoveCommand,
    Network,
    Rules,
    Streets,
)

#: The forecast smooths the training days' requests over time, with these standard deviations: their
#: number a little, and their shares by zone more.
TOTAL_SPREAD_MIN, SHARE_SPREAD_MIN = 8, 60


class Zones(NamedTuple):
    #: (zones, 2) and (zones,): each one's centre.
    km: np.ndarray
    node: np.ndarray
    #: (zones, zones) the drive between two centres, in a mean hour's traffic.
    drive_min: np.ndarray
    #: (zones, n) the zones that are soonest reached from each, itself first.
    nearby: np.ndarray
    #: (minutes since opening, zones): the requests made so far on a mean training day.
    requests: np.ndarray
    #: On roads, the trips to the centres that have been needed so far.
    memo: np.ndarray


def zones_of(scenario: DialARideScenario, rules: Rules, region: Region) -> Zones:
    settings, per_day = scenario.repositioning, region.demand.per_day(scenario.requests.count)
    hours = scenario.open_min, scenario.close_min
    return _zones(
        region, settings.zones, settings.nearby, per_day, hours, rules.min_per_km, rules.speed_kmh
    )


@lru_cache(maxsize=16)
def _zones(
    region: Region,
    count: int,
    nearby: int,
    per_day: float,
    hours: tuple[float, float],
    min_per_km: float,
    speed_kmh: float,
) -> Zones:
    km, node = pickup_centres(region, count), np.zeros(count, np.int64)
    drive_min = min_per_km * distances_km(km, km)
    if roads := region.roads:
        km = roads.xy_km[node := roads.nearest(km)]
        minutes, road_km = roads.travel(node[:, None], node)
        drive_min = minutes * (60 * road_km.sum() / speed_kmh) / max(minutes.sum(), 1e-9)
    order = np.argsort(drive_min - np.eye(count), axis=1, kind="stable")[:, :nearby]
    rides = region.demand.typical
    counts = requests_by_minute(km, rides.request_min, rides.pickup_km, hours)
    total, by_zone = (
        _smoothed(counts.sum(axis=1), TOTAL_SPREAD_MIN),
        _smoothed(counts, SHARE_SPREAD_MIN),
    )
    expected = (
        by_zone
        * (total / (by_zone.sum(axis=1) + 1e-12))[:, None]
        * per_day
        / len(rides.request_min)
    )
    memo = roads.memo(count) if roads else np.zeros((0, 0), np.int64)
    return Zones(km, node, drive_min, np.ascontiguousarray(order), so_far(expected), memo)


def requests_by_minute(
    zone_km: np.ndarray, at_min: np.ndarray, pickup_km: np.ndarray, hours: tuple[float, float]
) -> np.ndarray:
    """(minutes, zones)"""
    minutes, zone = int(hours[1] - hours[0]) + 1, distances_km(pickup_km, zone_km).argmin(axis=1)
    cell = np.clip(at_min - hours[0], 0, minutes - 1).astype(int) * len(zone_km) + zone
    return np.bincount(cell, minlength=minutes * len(zone_km)).reshape(minutes, -1).astype(float)


def so_far(by_minute: np.ndarray) -> np.ndarray:
    return np.pad(by_minute.cumsum(axis=0), ((1, 0), (0, 0)))


def _smoothed(counts: np.ndarray, spread_min: float) -> np.ndarray:
    from scipy.ndimage import gaussian_filter1d

    smoothed: np.ndarray = gaussian_filter1d(counts, spread_min, axis=0, mode="reflect")
    return smoothed


@lean_kernel
def zone_at(zone_km: np.ndarray, x: float, y: float) -> int:
    nearest, least = 0, np.inf
    for zone in range(len(zone_km)):
        km2 = (zone_km[zone, 0] - x) ** 2 + (zone_km[zone, 1] - y) ** 2
        nearest, least = (zone, km2) if km2 < least else (nearest, least)
    return nearest


@inline_kernel
def centre_of(zones: Zones, zone: int) -> Place:
    return Place(zones.km[zone, 0], zones.km[zone, 1], zones.node[zone])


@merged_kernel
def _to_centre(
    rules: Rules, streets: Streets | None, zones: Zones, zone: int, start: Place
) -> Drive:
    if streets is None:
        return drive(rules, None, start, centre_of(zones, zone))
    return drive_by_memo(streets, zones.memo, zone, start.node, zones.node[zone])


@inline_kernel
def drive_to_zone(
    rules: Rules, network: Network, zones: Zones, zone: int, vehicle: Any
) -> tuple[Drive, bool]:
    """An idle vehicle's drive, and whether it leaves the range to go on to the depot."""
    found = _to_centre(rules, network.streets, zones, zone, end_of(vehicle))
    needed_min = found.range_min + depot_min(rules, network, vehicle, centre_of(zones, zone))
    return timed(network.streets, found, vehicle.clock_min), needed_min <= range_min(
        rules, vehicle.end_kwh
    )


@kernel
def start_moves(
    rules: Rules,
    network: Network,
    zones: Zones,
    eur_per_km: float,
    days: Days,
    command: MoveCommand,
) -> None:
    """Make the zone that a vehicle is sent to the one stop of its tour."""
    for day in range(len(days.vehicles)):
        for index in range(days.vehicles.shape[1]):
            if command.zone[day, index] == NO_ZONE or command.plug[day, index] != NO_PLUG:
                continue
            vehicle, ledger = days.vehicles[day, index], days.ledgers[day, index]
            centre, tour = centre_of(zones, command.zone[day, index]), days.tours[day, index]
            found, in_range = drive_to_zone(
                rules, network, zones, command.zone[day, index], vehicle
            )
            if vehicle.stops or vehicle.plug != NO_PLUG or not in_range:
                ledger.refused_orders += 1
            elif found.minutes > 0:
                set_stop(tour[0], centre, NEVER, 0, 0)
                retime(rules, network.streets, vehicle, tour, 1)
                vehicle.to_depot_min, vehicle.moving = depot_min(rules, network, vehicle, centre), 1
                km = found.range_min * rules.speed_kmh / 60
                ledger.moves += 1
                ledger.moved_km += km
                ledger.moved_eur += km * eur_per_km
