"""The draft for a batch of days: a command for every vehicle, and the balance behind it."""

from typing import NamedTuple

import numpy as np

from voltarena.envs.carsharing.hints.auction import (
    MAX_CALL,
    Auction,
    Guide,
    Tracks,
    award,
    hold_auction,
    offer_vehicles,
)
from voltarena.envs.carsharing.hints.balance import COUNTED, Balance, appraise, count_surplus, shift
from voltarena.envs.carsharing.instance import DESTINATION, ORIGIN, STEPS
from voltarena.envs.carsharing.parts.system import System
from voltarena.envs.carsharing.state import IDLE, RELOCATE, SWAP, Present
from voltarena.envs.compile import kernel, lean_kernel

#: The bookings of so many steps claim vehicles. Later ones count only towards shortages.
CLAIMING = 3


class Desk(NamedTuple):
    """Working space for one episode's draft, which is left in `tracks`."""

    balance: Balance
    tracks: Tracks
    auction: Auction
    #: (requests,) whether the draft serves a booking.
    claimed: np.ndarray
    #: (stations,) full spares, and how many of them the draft uses.
    full_spares: np.ndarray
    swaps: np.ndarray


@kernel
def new_desk(vehicles: int, stations: int, requests: int) -> Desk:
    table, by_step = (COUNTED + 1, stations), (vehicles, COUNTED + 1)
    whole, by_call = np.zeros((8, vehicles), np.int64), (vehicles, MAX_CALL + 1)
    return Desk(
        Balance(np.zeros(table), np.zeros(table), np.zeros(table)),
        Tracks(
            whole[0],
            whole[1],
            np.zeros(by_step, np.int64),
            np.zeros(by_step),
            whole[2],
            whole[3],
            whole[4],
        ),
        Auction(
            np.zeros(stations, np.int64),
            whole[5],
            np.zeros(by_call, np.int64),
            np.zeros(by_call),
            np.zeros(vehicles),
            whole[6],
            np.zeros((stations, MAX_CALL + 1), np.int64),
        ),
        np.zeros(requests, np.bool_),
        np.zeros(stations, np.int64),
        np.zeros(stations, np.int64),
    )


@kernel
def draw_up(
    system: System, guide: Guide, now: Present, world: int, price_offset: float, desk: Desk
) -> None:
    """Draft one episode's step. `price_offset` is how much dearer its energy is than forecast."""
    balance, tracks, auction, claimed = desk.balance, desk.tracks, desk.auction, desk.claimed
    weights, terms, time = guide.weights, system.terms, max(now.time, 0)
    requests, first = now.bookings.requests[world], now.bookings.first[world]
    known = min(now.known_until - time, COUNTED)
    _start(system, now, world, desk)
    count_surplus(now, world, weights.trust, balance.surplus)
    appraise(balance, system.parking, weights, guide.scale, 0, known)
    if now.time < 0:
        _place(system, balance, tracks)
        return
    for ahead in range(min(known, CLAIMING)):
        price = (now.price_per_kwh[world, time + ahead] - price_offset) * terms.kwh_per_level
        rows = int(np.int64(first[time + ahead, 0])), int(np.int64(first[time + ahead, -1]))
        claimed[rows[0] : rows[1]] = False
        charge_to, charging = system.charge_to, system.charging
        offer_vehicles(
            guide, terms, charge_to, charging, balance, tracks, auction, time, ahead, price
        )
        hold_auction(guide, terms, balance, tracks, auction, requests, rows, time, ahead)
        award(system.travel_steps, balance.surplus, tracks, auction, requests, claimed, ahead)
        for row in range(rows[0], rows[1]):
            arrival, to = ahead + requests[row, STEPS], requests[row, DESTINATION]
            shift(balance.surplus, to, arrival, claimed[row] - weights.trust)
            if not claimed[row]:
                shift(balance.surplus, requests[row, ORIGIN], ahead, 1)
        last = ahead + 1 == min(known, CLAIMING)
        appraise(balance, system.parking, weights, guide.scale, 0 if last else ahead + 2, known)
    if known > 0:
        _direct_unclaimed(system, guide, now, world, desk)


@lean_kernel
def _start(system: System, now: Present, world: int, desk: Desk) -> None:
    fleet, tracks = now.fleet, desk.tracks
    for vehicle in range(len(tracks.station)):
        free_from = max(fleet.ready[world, vehicle] - max(now.time, 0), 0)
        tracks.station[vehicle], tracks.free_from[vehicle] = (
            fleet.station[world, vehicle],
            free_from,
        )
        tracks.activity[vehicle], tracks.target[vehicle], tracks.claim_in[vehicle] = IDLE, 0, -1
        if free_from <= COUNTED:
            tracks.level[vehicle, free_from] = fleet.level[world, vehicle]
            tracks.cash[vehicle, free_from] = 0
    for station in range(len(system.parking)):
        spares = 0
        for locker in range(system.first_locker[station], system.first_locker[station + 1]):
            spares += fleet.spare_level[world, locker] == len(system.charge_to) - 1
        desk.full_spares[station], desk.swaps[station] = spares * system.terms.swapping, 0


@kernel
def _place(system: System, balance: Balance, tracks: Tracks) -> None:
    """At the set-up, move vehicles from their default stations to those with less slack."""
    slack, room = balance.slack[0].copy(), system.parking.copy()
    for station in tracks.station:
        room[station] -= 1
    for least_gain in (3.0, 2.0, 1.2):
        neediest = _neediest(slack, room)
        for vehicle, station in enumerate(tracks.station):
            if neediest < 0 or tracks.activity[vehicle] != IDLE:
                continue
            if slack[station] - slack[neediest] > least_gain:
                tracks.activity[vehicle], tracks.target[vehicle] = RELOCATE, neediest
                slack[station] -= 1
                slack[neediest] += 1
                room[station] += 1
                room[neediest] -= 1
                neediest = _neediest(slack, room)


@lean_kernel
def _neediest(slack: np.ndarray, room: np.ndarray) -> int:
    chosen = -1
    for station in range(len(slack)):
        if room[station] > 0 and (chosen < 0 or slack[station] < slack[chosen]):
            chosen = station
    return chosen


@lean_kernel
def _direct_unclaimed(system: System, guide: Guide, now: Present, world: int, desk: Desk) -> None:
    """A vehicle that no booking claims may still do better to swap, or to wait elsewhere."""
    (surplus, _, bonus), tracks = desk.balance, desk.tracks
    weights, worth, useful, terms = guide.weights, guide.worth, guide.useful, system.terms
    time, full = now.time, len(system.charge_to) - 1
    for vehicle in range(len(tracks.station)):
        if tracks.claim_in[vehicle] >= 0 or tracks.free_from[vehicle] > 0:
            continue
        station, level = tracks.station[vehicle], tracks.level[vehicle, 0]
        after = tracks.level[vehicle, 1]
        best = worth[time + 1, station, after] + bonus[1, station] * useful[after]
        best += tracks.cash[vehicle, 1]
        if level == 0 and desk.swaps[station] < desk.full_spares[station]:
            swapped = worth[time + 1, station, full] + bonus[1, station] - terms.swap_cost
            if swapped - guide.spare_loss[time + 1] > best:
                tracks.activity[vehicle] = SWAP
                desk.swaps[station] += 1
        best += weights.roam_margin * guide.scale
        if surplus[0, station] > system.parking[station] + 0.5:
            best -= weights.escape * guide.scale
        chosen = -1
        for rank in range(guide.nearby.shape[1]):
            other = guide.nearby[station, rank]
            steps = system.travel_steps[station, other]
            if steps > min(level, COUNTED, len(worth) - 1 - time):
                break
            value = worth[time + steps, other, level - steps]
            value += bonus[steps, other] * useful[level - steps]
            value -= steps * (terms.relocation_per_step + terms.wear_per_level)
            if value > best and surplus[steps, other] + 1 <= system.parking[other]:
                best, chosen = value, other
        if chosen >= 0:
            tracks.activity[vehicle], tracks.target[vehicle] = RELOCATE, chosen
            shift(surplus, station, 0, -1)
            shift(surplus, chosen, system.travel_steps[station, chosen], 1)
            # One vehicle relieves the shortage; the next needs reasons of its own.
            for ahead in range(COUNTED + 1):
                bonus[ahead, chosen] = min(bonus[ahead, chosen], 0)
