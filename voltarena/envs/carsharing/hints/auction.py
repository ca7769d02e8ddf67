"""A quick draft of who would serve the visible bookings, which vehicles see as a hint.

Vehicles act at once and cannot talk, so without it they would all chase the same request. The draft
goes through the next steps in order. In each, the bookings bid for the vehicles at their station
and for those that could drive there in time (Bertsekas' auction). A vehicle's gain is measured by
the forecast day's shadow prices, corrected for the shortages that the bookings show.
"""

from typing import NamedTuple

import numpy as np

from voltarena.envs.carsharing.hints.balance import COUNTED, Balance, Weights, ramp, shift
from voltarena.envs.carsharing.instance import DESTINATION, ORIGIN, STEPS
from voltarena.envs.carsharing.parts.system import Terms
from voltarena.envs.carsharing.state import CHARGE, IDLE, RELOCATE, RENT, SELL
from voltarena.envs.compile import inline_kernel, lean_kernel

#: The longest drive to a booking, in steps.
MAX_CALL = 2
NEVER = -1e18


class Guide(NamedTuple):
    """What the draft goes by."""

    weights: Weights
    scale: float
    #: (instants, stations, levels) what a vehicle will yet earn on the forecast day.
    worth: np.ndarray
    #: (instants,) what a spare battery loses by being swapped for an empty one.
    spare_loss: np.ndarray
    #: (levels,) how far a vehicle relieves a shortage.
    useful: np.ndarray
    #: (stations, a few) the nearest others, and the steps from each of them.
    nearby: np.ndarray
    steps_from: np.ndarray
    #: (stations,) the levels that a vehicle needs to leave each, and its spaces.
    way_out: np.ndarray
    parking: np.ndarray
    #: The forecast day's mean price per kWh, and (stations,) departures over the busiest's.
    mean_price: float
    traffic: np.ndarray


class Tracks(NamedTuple):
    """(vehicles,) each one's future as drafted so far, in steps from now."""

    station: np.ndarray
    free_from: np.ndarray
    #: (vehicles, COUNTED + 1) its level and its takings from trading, if it waits from then on.
    level: np.ndarray
    cash: np.ndarray
    #: The command for the present step, and the steps until its first booking or -1.
    activity: np.ndarray
    target: np.ndarray
    claim_in: np.ndarray


class Auction(NamedTuple):
    """One step's vehicles on offer."""

    #: A list for each station: (stations,) its first vehicle and (vehicles,) the next, or -1.
    first: np.ndarray
    following: np.ndarray
    #: (vehicles, MAX_CALL + 1) by the steps driven to the booking: the level on arrival, and
    #: the gain before the booking's own.
    level: np.ndarray
    gain: np.ndarray
    #: (vehicles,) the standing bid, and the booking that made it or -1.
    bid: np.ndarray
    bidder: np.ndarray
    #: (stations, MAX_CALL + 1) the vehicle that a station would send, or -1.
    envoy: np.ndarray


@lean_kernel
def offer_vehicles(
    guide: Guide,
    terms: Terms,
    charge_to: np.ndarray,
    charging: np.ndarray,
    balance: Balance,
    tracks: Tracks,
    auction: Auction,
    time: int,
    ahead: int,
    price: float,
) -> None:
    """Let each free vehicle wait out the step as best it can, and offer it at that cost."""
    weights, scale, worth, useful = guide.weights, guide.scale, guide.worth, guide.useful
    later, sale = time + ahead + 1, price - terms.wear_per_level
    auction.first[:] = -1
    for vehicle in range(len(tracks.station)):
        auction.bid[vehicle], auction.bidder[vehicle] = 0, -1
        if tracks.free_from[vehicle] > ahead:
            continue
        station, level = tracks.station[vehicle], tracks.level[vehicle, ahead]
        auction.following[vehicle], auction.first[station] = auction.first[station], vehicle
        bonus = balance.bonus[ahead + 1, station]
        best = worth[later, station, level] + bonus * useful[level]
        move, after, cash = IDLE, level, 0.0
        if charging[station]:
            charged = charge_to[level]
            bought = (level - charged) * price
            value = worth[later, station, charged] + bonus * useful[charged] + bought
            if value > best:
                best, move, after, cash = value, CHARGE, charged, bought
            if level > 0 and terms.v2g:
                value = worth[later, station, level - 1] + bonus * useful[level - 1] + sale
                if value - weights.sell_margin * scale > best:
                    best, move, after, cash = value, SELL, level - 1, sale
        tracks.level[vehicle, ahead + 1] = after
        tracks.cash[vehicle, ahead + 1] = tracks.cash[vehicle, ahead] + cash
        if ahead == 0:
            tracks.activity[vehicle] = move
        auction.level[vehicle, 0] = level
        auction.gain[vehicle, 0] = weights.local_bonus * scale - best
        missed = ramp((weights.loss_slack - balance.slack[ahead + 1, station]) * weights.fade)
        away = scale * (weights.remote_bonus - weights.loss * missed * useful[after])
        away -= tracks.cash[vehicle, ahead] + best - bonus * useful[after]
        for steps in range(1, min(ahead, MAX_CALL) + 1):
            auction.level[vehicle, steps] = 0
            if tracks.free_from[vehicle] <= ahead - steps:
                drive = steps * (terms.relocation_per_step + terms.wear_per_level)
                auction.level[vehicle, steps] = max(tracks.level[vehicle, ahead - steps] - steps, 0)
                auction.gain[vehicle, steps] = away + tracks.cash[vehicle, ahead - steps] - drive
    for station in range(len(charging)):
        _pick_envoys(worth, auction, time, ahead, station)


@inline_kernel
def _pick_envoys(worth: np.ndarray, auction: Auction, time: int, ahead: int, station: int) -> None:
    for steps in range(1, min(ahead, MAX_CALL) + 1):
        best, chosen, vehicle = NEVER, -1, auction.first[station]
        while vehicle >= 0:
            level = auction.level[vehicle, steps]
            net = auction.gain[vehicle, steps] - auction.bid[vehicle]
            net += worth[time + ahead, station, max(level - 2, 0)]
            if level > 0 and net > best:
                best, chosen = net, vehicle
            vehicle = auction.following[vehicle]
        auction.envoy[station, steps] = chosen


@lean_kernel
def hold_auction(
    guide: Guide,
    terms: Terms,
    balance: Balance,
    tracks: Tracks,
    auction: Auction,
    requests: np.ndarray,
    rows: tuple[int, int],
    time: int,
    ahead: int,
) -> None:
    """Each booking bids for its best vehicle; one that is outbid bids again."""
    worth, useful, weights = guide.worth, guide.useful, guide.weights
    fare = terms.fare_per_step - terms.wear_per_level + weights.step_bonus * guide.scale
    for opening in range(rows[0], rows[1]):
        row = opening
        while row >= 0:
            origin, to = requests[row, ORIGIN], requests[row, DESTINATION]
            trip = requests[row, STEPS]
            arrival = time + ahead + trip
            if arrival >= len(worth):
                break
            welcome = balance.bonus[min(ahead + trip, COUNTED), to]
            excess = balance.surplus[min(ahead + trip, COUNTED), to] - guide.parking[to]
            risk = weights.stranding * guide.scale * ramp(excess) * (arrival < len(worth) - 1)
            best, second, chosen = -trip * fare, -trip * fare, -1
            vehicle, steps, rank, chosen_steps = auction.first[origin], 0, 0, MAX_CALL
            # The station's own vehicles, then its neighbours' envoys.
            while vehicle >= 0 or rank < guide.nearby.shape[1]:
                if vehicle < 0:
                    steps = guide.steps_from[origin, rank]
                    if steps > min(ahead, MAX_CALL):
                        break
                    # An uncontested vehicle is rarely beaten by one from further away.
                    if steps > chosen_steps and auction.bid[chosen] == 0:
                        second = max(second, best - steps * terms.relocation_per_step)
                        break
                    vehicle = auction.envoy[guide.nearby[origin, rank], steps]
                    rank += 1
                    if vehicle < 0:
                        continue
                left = auction.level[vehicle, steps] - trip
                if left >= 0:
                    net = auction.gain[vehicle, steps] - auction.bid[vehicle]
                    net += worth[arrival, to, left] + welcome * useful[left]
                    net -= risk * (left < guide.way_out[to])
                    second = max(second, min(net, best))
                    if net > best:
                        best, chosen, chosen_steps = net, vehicle, steps
                vehicle = -1 if steps else auction.following[vehicle]
            if chosen < 0:
                break
            auction.bid[chosen] += best - second + weights.increment * guide.scale
            row, auction.bidder[chosen] = auction.bidder[chosen], row
            _pick_envoys(worth, auction, time, ahead, tracks.station[chosen])


@lean_kernel
def award(
    travel_steps: np.ndarray,
    surplus: np.ndarray,
    tracks: Tracks,
    auction: Auction,
    requests: np.ndarray,
    claimed: np.ndarray,
    ahead: int,
) -> None:
    """Send each vehicle on the booking that won it."""
    for vehicle, row in enumerate(auction.bidder):
        if row < 0:
            continue
        claimed[row] = True
        station, origin = tracks.station[vehicle], requests[row, ORIGIN]
        steps = travel_steps[station, origin] if station != origin else 0
        if tracks.claim_in[vehicle] < 0:
            tracks.claim_in[vehicle] = ahead
        if steps == ahead:
            tracks.activity[vehicle] = RELOCATE if steps else RENT
            tracks.target[vehicle] = origin if steps else row
        if steps:
            shift(surplus, station, ahead - steps, -1)
            shift(surplus, origin, ahead, 1)
        free_from = ahead + requests[row, STEPS]
        tracks.station[vehicle], tracks.free_from[vehicle] = requests[row, DESTINATION], free_from
        if free_from <= COUNTED:
            tracks.level[vehicle, free_from] = auction.level[vehicle, steps] - requests[row, STEPS]
            tracks.cash[vehicle, free_from] = 0
