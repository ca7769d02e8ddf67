"""Bertsekas' auction algorithm, which assigns one step's bookings to vehicles.

Bookings bid for the vehicles at their station, and for those that could drive there in time. What a
vehicle gains by a booking, against waiting, is measured by the value table and corrected for the
shortages that the visible bookings show. `ahead` is the auctioned step, counted from now.
"""

from typing import NamedTuple

import numpy as np

from voltarena.envs.carsharing.hints.balance import HORIZON, Balance, add_vehicles, ramp
from voltarena.envs.carsharing.hints.value_table import ValueTable
from voltarena.envs.carsharing.instance import DESTINATION, ORIGIN, STEPS
from voltarena.envs.carsharing.parts.system import Terms
from voltarena.envs.carsharing.state import CHARGE, IDLE, RELOCATE, RENT, SELL
from voltarena.envs.compile import inline_kernel, lean_kernel

#: The longest empty drive to a booking, in steps.
MAX_PICKUP_STEPS = 2
#: Lower than any real gain.
NO_GAIN = -1e18


class Schedule(NamedTuple):
    """What is planned for each vehicle so far. Times are steps from now."""

    #: (vehicles,) where and when it is free after its last planned trip.
    station: np.ndarray
    free_from: np.ndarray
    #: (vehicles, HORIZON + 1) its level, and its net energy sales since `free_from`, if it waits.
    level: np.ndarray
    cash: np.ndarray
    #: (vehicles,) the recommended command for the present step.
    activity: np.ndarray
    target: np.ndarray
    #: (vehicles,) the steps until its first assigned booking departs, or -1 if it has none.
    claim_in: np.ndarray


class Auction(NamedTuple):
    """The vehicles on offer in one step, and the bids for them."""

    #: A linked list for each station: (stations,) its first vehicle, (vehicles,) the next, or -1.
    first: np.ndarray
    next_vehicle: np.ndarray
    #: (vehicles, MAX_PICKUP_STEPS + 1) by the steps driven to the booking: the level at the pickup,
    #: and the gain against waiting, before the booking's fare and final value are added.
    level: np.ndarray
    gain: np.ndarray
    #: (vehicles,) the highest bid, and the row of the booking that made it, or -1.
    bid: np.ndarray
    bidder: np.ndarray
    #: (stations, MAX_PICKUP_STEPS + 1) the one vehicle that a station offers to bookings that many
    #: steps away, or -1.
    remote: np.ndarray


@lean_kernel
def offer_vehicles(
    table: ValueTable,
    terms: Terms,
    charge_to: np.ndarray,
    charging: np.ndarray,
    balance: Balance,
    schedule: Schedule,
    auction: Auction,
    time: int,
    ahead: int,
    price: float,
) -> None:
    """Find each free vehicle's best way to wait (idle, charge or sell): its opportunity cost."""
    params, scale = table.params, table.scale
    value, charge_weight = table.value, table.charge_weight
    later, sale = time + ahead + 1, price - terms.wear_per_level
    auction.first[:] = -1
    for vehicle in range(len(schedule.station)):
        auction.bid[vehicle], auction.bidder[vehicle] = 0, -1
        if schedule.free_from[vehicle] > ahead:
            continue
        station, level = schedule.station[vehicle], schedule.level[vehicle, ahead]
        auction.next_vehicle[vehicle], auction.first[station] = auction.first[station], vehicle
        bonus = balance.bonus[ahead + 1, station]
        best = value[later, station, level] + bonus * charge_weight[level]
        move, after, cash = IDLE, level, 0.0
        if charging[station]:
            charged = charge_to[level]
            bought = (level - charged) * price
            q_value = value[later, station, charged] + bonus * charge_weight[charged] + bought
            if q_value > best:
                best, move, after, cash = q_value, CHARGE, charged, bought
            if level > 0 and terms.v2g:
                q_value = value[later, station, level - 1] + bonus * charge_weight[level - 1] + sale
                if q_value - params.sell_margin * scale > best:
                    best, move, after, cash = q_value, SELL, level - 1, sale
        schedule.level[vehicle, ahead + 1] = after
        schedule.cash[vehicle, ahead + 1] = schedule.cash[vehicle, ahead] + cash
        if ahead == 0:
            schedule.activity[vehicle] = move
        auction.level[vehicle, 0] = level
        auction.gain[vehicle, 0] = params.local_bonus * scale - best
        slack = balance.slack[ahead + 1, station]
        removal = params.removal_penalty * ramp((params.removal_slack - slack) * params.ramp_slope)
        remote_gain = scale * (params.remote_bonus - removal * charge_weight[after])
        remote_gain -= schedule.cash[vehicle, ahead] + best - bonus * charge_weight[after]
        for steps in range(1, min(ahead, MAX_PICKUP_STEPS) + 1):
            auction.level[vehicle, steps], leaves = 0, ahead - steps
            if schedule.free_from[vehicle] <= leaves:
                drive = steps * (terms.relocation_per_step + terms.wear_per_level)
                auction.level[vehicle, steps] = max(schedule.level[vehicle, leaves] - steps, 0)
                auction.gain[vehicle, steps] = remote_gain + schedule.cash[vehicle, leaves] - drive
    for station in range(len(charging)):
        _pick_remote_vehicles(value, auction, time, ahead, station)


@inline_kernel
def _pick_remote_vehicles(
    value: np.ndarray, auction: Auction, time: int, ahead: int, station: int
) -> None:
    for steps in range(1, min(ahead, MAX_PICKUP_STEPS) + 1):
        best, chosen, vehicle = NO_GAIN, -1, auction.first[station]
        while vehicle >= 0:
            level = auction.level[vehicle, steps]
            net = auction.gain[vehicle, steps] - auction.bid[vehicle]
            net += value[time + ahead, station, max(level - 2, 0)]
            if level > 0 and net > best:
                best, chosen = net, vehicle
            vehicle = auction.next_vehicle[vehicle]
        auction.remote[station, steps] = chosen


@lean_kernel
def run_auction(
    table: ValueTable,
    terms: Terms,
    balance: Balance,
    schedule: Schedule,
    auction: Auction,
    requests: np.ndarray,
    rows: tuple[int, int],
    time: int,
    ahead: int,
) -> None:
    """Each booking bids for its best vehicle; one that is outbid bids again."""
    value, charge_weight, params = table.value, table.charge_weight, table.params
    fare = terms.fare_per_step - terms.wear_per_level + params.step_bonus * table.scale
    for new_bidder in range(rows[0], rows[1]):
        row = new_bidder
        while row >= 0:
            origin, to = requests[row, ORIGIN], requests[row, DESTINATION]
            trip = requests[row, STEPS]
            arrival = time + ahead + trip
            if arrival >= len(value):
                break
            arrival_bonus = balance.bonus[min(ahead + trip, HORIZON), to]
            excess = balance.surplus[min(ahead + trip, HORIZON), to] - table.parking[to]
            risk = (
                params.stranding_penalty * table.scale * ramp(excess) * (arrival < len(value) - 1)
            )
            best, second, chosen = -trip * fare, -trip * fare, -1
            vehicle, steps, rank, chosen_steps = auction.first[origin], 0, 0, MAX_PICKUP_STEPS
            # The station's own vehicles, then the one that each neighbour offers.
            while vehicle >= 0 or rank < table.nearby.shape[1]:
                if vehicle < 0:
                    steps = table.steps_from[origin, rank]
                    if steps > min(ahead, MAX_PICKUP_STEPS):
                        break
                    # An uncontested vehicle is rarely beaten by one from further away.
                    if steps > chosen_steps and auction.bid[chosen] == 0:
                        second = max(second, best - steps * terms.relocation_per_step)
                        break
                    vehicle = auction.remote[table.nearby[origin, rank], steps]
                    rank += 1
                    if vehicle < 0:
                        continue
                left = auction.level[vehicle, steps] - trip
                if left >= 0:
                    net = auction.gain[vehicle, steps] - auction.bid[vehicle]
                    net += value[arrival, to, left] + arrival_bonus * charge_weight[left]
                    net -= risk * (left < table.exit_steps[to])
                    second = max(second, min(net, best))
                    if net > best:
                        best, chosen, chosen_steps = net, vehicle, steps
                vehicle = -1 if steps else auction.next_vehicle[vehicle]
            if chosen < 0:
                break
            auction.bid[chosen] += best - second + params.epsilon * table.scale
            row, auction.bidder[chosen] = auction.bidder[chosen], row
            _pick_remote_vehicles(value, auction, time, ahead, schedule.station[chosen])


@lean_kernel
def assign_winners(
    travel_steps: np.ndarray,
    surplus: np.ndarray,
    schedule: Schedule,
    auction: Auction,
    requests: np.ndarray,
    claimed: np.ndarray,
    ahead: int,
) -> None:
    """Add each winning booking to its vehicle's schedule, and mark it as `claimed`."""
    for vehicle, row in enumerate(auction.bidder):
        if row < 0:
            continue
        claimed[row] = True
        station, origin = schedule.station[vehicle], requests[row, ORIGIN]
        steps = travel_steps[station, origin] if station != origin else 0
        if schedule.claim_in[vehicle] < 0:
            schedule.claim_in[vehicle] = ahead
        if steps == ahead:
            schedule.activity[vehicle] = RELOCATE if steps else RENT
            schedule.target[vehicle] = origin if steps else row
        if steps:
            add_vehicles(surplus, station, ahead - steps, -1)
            add_vehicles(surplus, origin, ahead, 1)
        free_from = ahead + requests[row, STEPS]
        schedule.station[vehicle] = requests[row, DESTINATION]
        schedule.free_from[vehicle] = free_from
        if free_from <= HORIZON:
            schedule.level[vehicle, free_from] = (
                auction.level[vehicle, steps] - requests[row, STEPS]
            )
            schedule.cash[vehicle, free_from] = 0
