"""The planner that recommends a command to every vehicle: a rolling-horizon assignment.

It auctions the bookings of the next few steps, one step after another. Vehicles that win none may
still swap or relocate. Only the present step's commands are used, as the feature `drafted`.
"""

from typing import NamedTuple

import numpy as np

from voltarena.envs.carsharing.hints.auction import (
    MAX_PICKUP_STEPS,
    Auction,
    Schedule,
    assign_winners,
    offer_vehicles,
    run_auction,
)
from voltarena.envs.carsharing.hints.balance import (
    HORIZON,
    Balance,
    add_vehicles,
    count_surplus,
    update_slack_and_bonus,
)
from voltarena.envs.carsharing.hints.value_table import ValueTable
from voltarena.envs.carsharing.instance import DESTINATION, ORIGIN, STEPS
from voltarena.envs.carsharing.parts.system import System
from voltarena.envs.carsharing.state import IDLE, RELOCATE, SWAP, Present
from voltarena.envs.compile import lean_kernel

#: The bookings of this many steps are auctioned. Later ones count only towards shortages.
AUCTION_STEPS = 3


class Workspace(NamedTuple):
    """The arrays for planning one episode's step. The result is left in `schedule`."""

    balance: Balance
    schedule: Schedule
    auction: Auction
    #: (requests,) whether the booking is assigned to a vehicle.
    claimed: np.ndarray
    #: (stations,) full spares, and how many of them the plan swaps.
    full_spares: np.ndarray
    swaps: np.ndarray
    #: (stations,) the slack and the free spaces while the set-up moves vehicles.
    slack: np.ndarray
    room: np.ndarray


def new_workspace(vehicles: int, stations: int, requests: int) -> Workspace:
    by_station, by_step = (HORIZON + 1, stations), (vehicles, HORIZON + 1)
    integers, by_pickup = np.zeros((8, vehicles), np.int64), (vehicles, MAX_PICKUP_STEPS + 1)
    return Workspace(
        Balance(np.zeros(by_station), np.zeros(by_station), np.zeros(by_station)),
        Schedule(
            integers[0],
            integers[1],
            np.zeros(by_step, np.int64),
            np.zeros(by_step),
            integers[2],
            integers[3],
            integers[4],
        ),
        Auction(
            np.zeros(stations, np.int64),
            integers[5],
            np.zeros(by_pickup, np.int64),
            np.zeros(by_pickup),
            np.zeros(vehicles),
            integers[6],
            np.zeros((stations, MAX_PICKUP_STEPS + 1), np.int64),
        ),
        np.zeros(requests, np.bool_),
        np.zeros(stations, np.int64),
        np.zeros(stations, np.int64),
        np.zeros(stations),
        np.zeros(stations, np.int64),
    )


@lean_kernel
def plan_step(
    system: System,
    table: ValueTable,
    now: Present,
    world: int,
    price_offset: float,
    work: Workspace,
) -> None:
    """Plan one episode's step. `price_offset` is its mean price per kWh less the forecast's."""
    balance, schedule, auction, claimed = work.balance, work.schedule, work.auction, work.claimed
    params, terms, time = table.params, system.terms, max(now.time, 0)
    requests, first = now.bookings.requests[world], now.bookings.first[world]
    known = min(now.known_until - time, HORIZON)
    _reset(system, now, world, work)
    count_surplus(now, world, params.arrival_weight, balance.surplus)
    update_slack_and_bonus(balance, system.parking, params, table.scale, 0, known)
    if now.time < 0:
        _place(system.parking, balance.slack[0], schedule, work.slack, work.room)
        return
    for ahead in range(min(known, AUCTION_STEPS)):
        price = (now.price_per_kwh[world, time + ahead] - price_offset) * terms.kwh_per_level
        rows = int(np.int64(first[time + ahead, 0])), int(np.int64(first[time + ahead, -1]))
        claimed[rows[0] : rows[1]] = False
        charge_to, charging = system.charge_to, system.charging
        offer_vehicles(
            table, terms, charge_to, charging, balance, schedule, auction, time, ahead, price
        )
        run_auction(table, terms, balance, schedule, auction, requests, rows, time, ahead)
        assign_winners(
            system.travel_steps, balance.surplus, schedule, auction, requests, claimed, ahead
        )
        for row in range(rows[0], rows[1]):
            arrival, to = ahead + requests[row, STEPS], requests[row, DESTINATION]
            add_vehicles(balance.surplus, to, arrival, claimed[row] - params.arrival_weight)
            if not claimed[row]:
                add_vehicles(balance.surplus, requests[row, ORIGIN], ahead, 1)
        last = ahead + 1 == min(known, AUCTION_STEPS)
        update_slack_and_bonus(
            balance, system.parking, params, table.scale, 0 if last else ahead + 2, known
        )
    if known > 0:
        _plan_unassigned(system, table, now, world, work)


@lean_kernel
def _reset(system: System, now: Present, world: int, work: Workspace) -> None:
    fleet, schedule = now.fleet, work.schedule
    for vehicle in range(len(schedule.station)):
        free_from = max(fleet.ready[world, vehicle] - max(now.time, 0), 0)
        schedule.station[vehicle] = fleet.station[world, vehicle]
        schedule.free_from[vehicle] = free_from
        schedule.activity[vehicle], schedule.target[vehicle] = IDLE, 0
        schedule.claim_in[vehicle] = -1
        if free_from <= HORIZON:
            schedule.level[vehicle, free_from] = fleet.level[world, vehicle]
            schedule.cash[vehicle, free_from] = 0
    for station in range(len(system.parking)):
        spares = 0
        for locker in range(system.first_locker[station], system.first_locker[station + 1]):
            spares += fleet.spare_level[world, locker] == len(system.charge_to) - 1
        work.full_spares[station], work.swaps[station] = spares * system.terms.swapping, 0


@lean_kernel
def _place(
    parking: np.ndarray, start: np.ndarray, schedule: Schedule, slack: np.ndarray, room: np.ndarray
) -> None:
    """At the set-up, move vehicles from their default stations to those with less slack."""
    for station in range(len(parking)):
        slack[station], room[station] = start[station], parking[station]
    for station in schedule.station:
        room[station] -= 1
    for min_gain in (3.0, 2.0, 1.2):
        neediest = _neediest(slack, room)
        for vehicle, station in enumerate(schedule.station):
            if neediest < 0 or schedule.activity[vehicle] != IDLE:
                continue
            if slack[station] - slack[neediest] > min_gain:
                schedule.activity[vehicle], schedule.target[vehicle] = RELOCATE, neediest
                slack[station] -= 1
                slack[neediest] += 1
                room[station] += 1
                room[neediest] -= 1
                neediest = _neediest(slack, room)


@lean_kernel
def _neediest(slack: np.ndarray, room: np.ndarray) -> int:
    """The station with the lowest slack among those with room, or -1."""
    chosen = -1
    for station in range(len(slack)):
        if room[station] > 0 and (chosen < 0 or slack[station] < slack[chosen]):
            chosen = station
    return chosen


@lean_kernel
def _plan_unassigned(
    system: System, table: ValueTable, now: Present, world: int, work: Workspace
) -> None:
    """A vehicle without a booking may still do better to swap, or to wait elsewhere."""
    (surplus, _, bonus), schedule = work.balance, work.schedule
    params, terms = table.params, system.terms
    value, charge_weight = table.value, table.charge_weight
    time, full = now.time, len(system.charge_to) - 1
    for vehicle in range(len(schedule.station)):
        if schedule.claim_in[vehicle] >= 0 or schedule.free_from[vehicle] > 0:
            continue
        station, level = schedule.station[vehicle], schedule.level[vehicle, 0]
        after = schedule.level[vehicle, 1]
        best = value[time + 1, station, after] + bonus[1, station] * charge_weight[after]
        best += schedule.cash[vehicle, 1]
        if level == 0 and work.swaps[station] < work.full_spares[station]:
            swapped = value[time + 1, station, full] + bonus[1, station] - terms.swap_cost
            if swapped - table.spare_loss[time + 1] > best:
                schedule.activity[vehicle] = SWAP
                work.swaps[station] += 1
        best += params.relocation_margin * table.scale
        if surplus[0, station] > system.parking[station] + 0.5:
            best -= params.leave_full_bonus * table.scale
        chosen = -1
        for rank in range(table.nearby.shape[1]):
            other = table.nearby[station, rank]
            steps = system.travel_steps[station, other]
            if steps > min(level, HORIZON, len(value) - 1 - time):
                break
            q_value = value[time + steps, other, level - steps]
            q_value += bonus[steps, other] * charge_weight[level - steps]
            q_value -= steps * (terms.relocation_per_step + terms.wear_per_level)
            if q_value > best and surplus[steps, other] + 1 <= system.parking[other]:
                best, chosen = q_value, other
        if chosen >= 0:
            schedule.activity[vehicle], schedule.target[vehicle] = RELOCATE, chosen
            add_vehicles(surplus, station, 0, -1)
            add_vehicles(surplus, chosen, system.travel_steps[station, chosen], 1)
            # Withdraw the shortage bonus, or every free vehicle would follow this one.
            for ahead in range(HORIZON + 1):
                bonus[ahead, chosen] = min(bonus[ahead, chosen], 0)
