"""The few stations that each vehicle is offered at a step, and orders made from its choice."""

import math
from typing import Any, NamedTuple

import numpy as np

from voltarena.envs.compile import inline_kernel, kernel, lean_kernel
from voltarena.envs.dial_a_ride.dynamics import Command
from voltarena.envs.dial_a_ride.parts.forecast import CELLS, UNLISTED, Outlook
from voltarena.envs.dial_a_ride.parts.travel import (
    SAME_PLACE_MIN,
    charge_min,
    nearest_station,
    range_min,
    station_min,
)
from voltarena.envs.dial_a_ride.state import NO_PLUG, Network, Rules

#: A visit to a station. `idle_min` is the whole of it, up to the highest target, and
#: `first_target` the lowest target worth going for.
OFFER = np.dtype(
    [
        ("access_min", "f8"),
        ("wait_min", "f8"),
        ("idle_min", "f8"),
        ("station", "i4"),
        ("first_target", "i4"),
    ]
)
NO_OFFER = -1
#: A target is offered if it adds at least this share of the maximum level.
MIN_GAIN = 0.1


class Scratch(NamedTuple):
    """Working space for one episode at a time."""

    by_station: np.ndarray
    booked_min: np.ndarray
    shortlist: np.ndarray
    quotes: np.ndarray


@lean_kernel
def _list_stations(
    rules: Rules, network: Network, x: float, y: float, minutes: np.ndarray, listed: np.ndarray
) -> None:
    """The nearest stations, then those quickest for a large charge if nobody else is there."""
    stations = len(network.station_kw)
    for station in range(stations):
        minutes[station] = station_min(rules, network, station, x, y)
    nearest = (len(listed) + 2) // 3
    for place in range(len(listed)):
        if place == nearest:
            for station in range(stations):
                minutes[station] += 45 * rules.max_kwh / network.station_kw[station]
        best = 0
        for station in range(stations):
            if minutes[station] < minutes[best]:
                best = station
        listed[place], minutes[best] = best, np.inf


@inline_kernel
def _shortlist(
    rules: Rules, network: Network, outlook: Outlook, x: float, y: float, scratch: Scratch
) -> np.ndarray:
    cell_km = outlook.side_km / CELLS
    column = math.floor((x - outlook.west_km) / cell_km)
    row = math.floor((y - outlook.south_km) / cell_km)
    if not (0 <= column < CELLS and 0 <= row < CELLS):
        _list_stations(rules, network, x, y, scratch.by_station, scratch.shortlist)
        return scratch.shortlist
    listed = outlook.shortlist[column, row]
    if listed[-1] == UNLISTED:
        x, y = outlook.west_km + (column + 0.5) * cell_km, outlook.south_km + (row + 0.5) * cell_km
        _list_stations(rules, network, x, y, scratch.by_station, listed)
    return listed


@inline_kernel
def _quote(
    rules: Rules, network: Network, booked_min: np.ndarray, vehicle: Any, station: int, offer: Any
) -> None:
    """Complete an offer whose `access_min` is set."""
    arrive_kwh = vehicle.end_kwh - rules.kwh_per_min * offer.access_min
    charging_min = charge_min(rules, arrive_kwh, rules.max_kwh, network.station_kw[station])
    offer.station = station
    offer.wait_min = max(booked_min[station] - vehicle.end_min - offer.access_min, 0.0)
    offer.idle_min = offer.access_min + offer.wait_min + charging_min


@lean_kernel
def make_offers(
    rules: Rules,
    network: Network,
    outlook: Outlook,
    vehicles: np.ndarray,
    plugs: np.ndarray,
    offers: np.ndarray,
    scratch: Scratch,
) -> None:
    """Fill one episode's (vehicles, stations) `offers`.

    The first is where charging can start soonest. The others are the quickest to charge in full.
    """
    quotes, booked_min = scratch.quotes, scratch.booked_min
    for station in range(len(booked_min)):
        booked_min[station] = np.inf
    for plug in range(len(plugs)):
        station = network.station[plug]
        booked_min[station] = min(booked_min[station], plugs[plug].booked_min)
    for index in range(len(vehicles)):
        vehicle = vehicles[index]
        for slot in range(offers.shape[1]):
            offers[index, slot].station = NO_OFFER
        least_kwh = vehicle.end_kwh + MIN_GAIN * rules.max_kwh
        if vehicle.plug != NO_PLUG or rules.kwh_per_min == 0 or least_kwh > outlook.target_kwh[-1]:
            continue
        first_target = 0
        while outlook.target_kwh[first_target] < least_kwh:
            first_target += 1
        x, y, count = vehicle.end_x, vehicle.end_y, 0
        within_min = range_min(rules, vehicle.end_kwh)
        for station in _shortlist(rules, network, outlook, x, y, scratch):
            quotes[count].access_min = station_min(rules, network, station, x, y)
            if quotes[count].access_min <= within_min:
                _quote(rules, network, booked_min, vehicle, station, quotes[count])
                count += 1
        if not count:
            nearest = nearest_station(network, x, y)
            quotes[0].access_min = station_min(rules, network, nearest, x, y)
            if (quotes[0].access_min + SAME_PLACE_MIN) * rules.kwh_per_min <= vehicle.end_kwh:
                _quote(rules, network, booked_min, vehicle, nearest, quotes[0])
                count = 1
        for slot in range(min(count, offers.shape[1])):
            best, least_min = 0, np.inf
            for other in range(count - slot):
                quote = quotes[other]
                minutes = quote.idle_min if slot else quote.access_min + quote.wait_min
                if minutes < least_min:
                    best, least_min = other, minutes
            offers[index, slot] = quotes[best]
            offers[index, slot].first_target = first_target
            quotes[best] = quotes[count - slot - 1]


@kernel
def place_orders(
    network: Network,
    target_kwh: np.ndarray,
    plugs: np.ndarray,
    offers: np.ndarray,
    actions: np.ndarray,
    now_min: float,
    command: Command,
) -> None:
    """Send each vehicle to the plug of its station that is free first.

    Vehicles that choose one station in the same step spread over its plugs.
    """
    claimed_min = np.zeros(plugs.shape[1])
    for day in range(actions.shape[0]):
        for index in range(actions.shape[1]):
            command.plug[day, index], command.target_kwh[day, index] = NO_PLUG, 0.0
            if actions[day, index] == 0:
                continue
            slot, target = divmod(actions[day, index] - 1, len(target_kwh))
            offer = offers[day, index, slot]
            if offer.station == NO_OFFER:
                continue
            best, soonest = 0, np.inf
            for plug in range(
                network.first_plug[offer.station], network.first_plug[offer.station + 1]
            ):
                free_min = max(plugs[day, plug].booked_min, now_min) + claimed_min[plug]
                if free_min < soonest:
                    best, soonest = plug, free_min
            claimed_min[best] += offer.idle_min
            command.plug[day, index], command.target_kwh[day, index] = best, target_kwh[target]
        for plug in command.plug[day]:
            claimed_min[plug] = 0.0
