"""The features that vehicles and lockers observe, and the kernels that fill them and the masks.

Some features, and the order of the candidate actions, come from the planners in `hints/`.
"""

from typing import NamedTuple

import numpy as np

from voltarena.envs.carsharing.hints.arbitrage import Arbitrage
from voltarena.envs.carsharing.hints.assignment import Workspace, new_workspace, plan_step
from voltarena.envs.carsharing.hints.balance import HORIZON, Balance
from voltarena.envs.carsharing.hints.shortlist import CANDIDATES, Shortlist, fill_shortlist
from voltarena.envs.carsharing.hints.value_table import ValueTable
from voltarena.envs.carsharing.instance import DESTINATION, STEPS
from voltarena.envs.carsharing.parts.actions import STOCK_ACTION
from voltarena.envs.carsharing.parts.overview import (
    CLOCK_FEATURES,
    DAY_SHARE,
    PRICE,
    PRICE_AHEAD,
    SET_UP,
    price_features,
)
from voltarena.envs.carsharing.parts.system import System
from voltarena.envs.carsharing.state import (
    CHARGE,
    IDLE,
    RELOCATE,
    RENT,
    SELL,
    SWAP,
    VACANT,
    Present,
)
from voltarena.envs.compile import inline_kernel, lean_kernel
from voltarena.envs.features import clipped

#: A vehicle's actions: idle, charge, sell and swap, then the candidate requests and relocations.
FIRST_REQUEST, FIRST_RELOCATION, NUM_VEHICLE_ACTIONS = 4, 4 + CANDIDATES, 4 + 2 * CANDIDATES

VEHICLE_FEATURES = {
    **CLOCK_FEATURES,
    "charge": "Battery level (on arrival, if driving) / full level",
    "steps_to_go": "min(steps to arrival / 4, 1)",
    "plug": "1 if its station (its destination, if driving) has plugs",
    "full_spares": "min(full spares at its station / 4, 1); 0 if swapping is off",
    "crowding": "Vehicles that the planner leaves at its station in this step / (2 × parking "
    "spaces), clipped to ±1",
    "slack": "Vehicles that its station can spare / 5, clipped to ±1: the planner's lowest surplus "
    "there over up to 6 visible steps, adding 0.3 for each step ahead",
    "claim_in": "Steps until the first booking that the planner assigns to it departs / 6; -1 if "
    "it gets none. The planner assigns the bookings of this step and the next two",
}
NUM_VEHICLE_FEATURES = len(VEHICLE_FEATURES)
LEVEL, STEPS_TO_GO, PLUG, FULL_SPARES, CROWDING, SLACK, CLAIM_IN = range(4, NUM_VEHICLE_FEATURES)

#: For each of a vehicle's actions. All are 0 for a masked action, and while it is driving.
MOVE_FEATURES = {
    "drafted": "1 for the action that the planner recommends",
    "claimed": "1 if the planner assigns this request to another vehicle",
    "money": "The action's profit / (4 × money scale), clipped to ±1. The money scale is a step's "
    "fare, or a level's highest forecast price if that is more. A swap's profit counts the "
    "spare's lost arbitrage",
    "advantage": "(Q(action) − Q(idle)) / (4 × money scale), clipped to ±1. Q is the profit plus "
    "the planner's value of the time, station and level at which the action ends",
    "charge_after": "Battery level after the action / full level",
    "slack_there": "`slack` at the station and time where the action ends",
    "crowding_there": "`crowding` at the station and time where the action ends",
}
NUM_MOVE_FEATURES = len(MOVE_FEATURES)
DRAFTED, CLAIMED, MONEY, ADVANTAGE, LEVEL_AFTER, SLACK_THERE, CROWDING_THERE = range(7)

LOCKER_FEATURES = {
    **CLOCK_FEATURES,
    "charge": "The spare's level / full level; -1 for a vacant locker",
    "locker": "Its index at the station (from 0) / the station's number of lockers",
    "traffic": "The station's departures on the mean training day / the busiest station's",
    "low_vehicles": "min(vehicles here or on their way with at most one level / 4, 1)",
}
NUM_LOCKER_FEATURES = len(LOCKER_FEATURES)
SPARE_LEVEL, LOCKER_INDEX, TRAFFIC, LOW_VEHICLES = range(4, NUM_LOCKER_FEATURES)

LOCKER_MOVE_FEATURES = {
    "drafted": "1 for the best action of a spare that only buys and sells energy (arbitrage)",
    "advantage": "Such a spare's gain over `hold` for the rest of the day / a level's highest "
    "absolute price, clipped to ±1. For `stock`, the gain is net of the spare's cost and an equal "
    "share of the upgrade, and is also divided by the full level",
}
NUM_LOCKER_MOVE_FEATURES = len(LOCKER_MOVE_FEATURES)
LOCKER_DRAFTED, LOCKER_ADVANTAGE = range(NUM_LOCKER_MOVE_FEATURES)


class _Candidates(NamedTuple):
    """Working space for listing one vehicle's allowed actions."""

    shortlist: Shortlist
    #: (actions, 4) each listed move's action, final station, steps and final level.
    moves: np.ndarray
    #: (actions,) its profit.
    money: np.ndarray


class _Output(NamedTuple):
    """One episode's part of the output, a row for each vehicle."""

    observation: np.ndarray
    mask: np.ndarray
    choices: np.ndarray


def observe_vehicles(
    system: System,
    table: ValueTable,
    now: Present,
    observation: np.ndarray,
    mask: np.ndarray,
    choices: np.ndarray,
) -> None:
    """`choices` (worlds, vehicles, actions) gets the request or station behind each action."""
    vehicles, stations = len(system.home), len(system.parking)
    work = new_workspace(vehicles, stations, now.bookings.requests.shape[1])
    options = _Candidates(
        Shortlist(np.empty((stations, CANDIDATES), np.int64), np.empty(CANDIDATES)),
        np.empty((NUM_VEHICLE_ACTIONS, 4), np.uint32),
        np.empty(NUM_VEHICLE_ACTIONS),
    )
    _observe_vehicles(system, table, now, work, options, observation, mask, choices)


@lean_kernel
def _observe_vehicles(
    system: System,
    table: ValueTable,
    now: Present,
    work: Workspace,
    options: _Candidates,
    observation: np.ndarray,
    mask: np.ndarray,
    choices: np.ndarray,
) -> None:
    for world in range(len(observation)):
        total = 0.0
        for price in now.price_per_kwh[world]:
            total += price
        price_offset = total / now.price_per_kwh.shape[1] - table.mean_price
        plan_step(system, table, now, world, price_offset, work)
        _describe_vehicles(system, now, world, work, observation[world])
        for vehicle in range(mask.shape[1]):
            mask[world, vehicle, IDLE] = True
        if now.time < now.price_per_kwh.shape[1]:
            fill_shortlist(system, table, now, work.balance, options.shortlist)
            out = _Output(observation[world], mask[world], choices[world])
            _describe_moves(system, table, now, world, work, options, out)


@lean_kernel
def _describe_vehicles(
    system: System, now: Present, world: int, work: Workspace, observation: np.ndarray
) -> None:
    fleet, (surplus, slack, _), time = now.fleet, work.balance, max(now.time, 0)
    price, price_ahead = price_features(now.price_per_kwh[world], time)
    for vehicle in range(len(observation)):
        station, claim_in = fleet.station[world, vehicle], work.schedule.claim_in[vehicle]
        observation[vehicle, SET_UP] = now.time < 0
        observation[vehicle, DAY_SHARE] = time / now.price_per_kwh.shape[1]
        observation[vehicle, PRICE] = price
        observation[vehicle, PRICE_AHEAD] = price_ahead
        observation[vehicle, LEVEL] = fleet.level[world, vehicle] / (len(system.charge_to) - 1)
        steps_to_go = max(fleet.ready[world, vehicle] - time, 0)
        observation[vehicle, STEPS_TO_GO] = min(steps_to_go * 0.25, 1.0)
        observation[vehicle, PLUG] = system.charging[station]
        observation[vehicle, FULL_SPARES] = min(work.full_spares[station] * 0.25, 1.0)
        spaces = max(system.parking[station], 1)
        observation[vehicle, CROWDING] = clipped(0.5 * surplus[0, station] / spaces)
        observation[vehicle, SLACK] = clipped(slack[0, station] * 0.2)
        observation[vehicle, CLAIM_IN] = claim_in / HORIZON if claim_in >= 0 else -1.0


@lean_kernel
def _describe_moves(
    system: System,
    table: ValueTable,
    now: Present,
    world: int,
    work: Workspace,
    options: _Candidates,
    out: _Output,
) -> None:
    terms, time, full = system.terms, max(now.time, 0), len(system.charge_to) - 1
    price = now.price_per_kwh[world, time] * terms.kwh_per_level
    playing, requests = int(now.time >= 0), now.bookings.requests[world]
    for vehicle in range(len(out.observation)):
        if now.fleet.ready[world, vehicle] > time:
            continue
        station, level = now.fleet.station[world, vehicle], now.fleet.level[world, vehicle]
        activity, target = work.schedule.activity[vehicle], work.schedule.target[vehicle]
        reach = min(level, len(table.value) - 1 - time)
        _add_move(options, 0, IDLE, station, playing, level, 0.0)
        count = 1
        if playing and system.charging[station]:
            charged = system.charge_to[level]
            _add_move(options, count, CHARGE, station, 1, charged, (level - charged) * price)
            count += charged > level
            _add_move(options, count, SELL, station, 1, level - 1, price - terms.wear_per_level)
            count += level > 0 and terms.v2g
        if level == 0 and work.full_spares[station] > 0:
            profit = -terms.swap_cost - table.spare_loss[time + 1]
            _add_move(options, count, SWAP, station, 1, full, profit)
            count += 1

        # The recommended request, then those assigned to no vehicle, then the rest.
        action, first = FIRST_REQUEST, now.bookings.first[world, time, station]
        end = now.bookings.first[world, time, station + 1]
        for tier in range(3 if playing and first < end else 0):
            for row in range(first, end):
                own, steps = activity == RENT and row == target, requests[row, STEPS]
                fits = tier == (0 if own else 1 + work.claimed[row])
                if fits and steps <= reach and action < FIRST_RELOCATION:
                    fare = steps * (terms.fare_per_step - terms.wear_per_level)
                    to = requests[row, DESTINATION]
                    _add_move(options, count, action, to, steps, level - steps, fare)
                    out.choices[vehicle, action] = row
                    claimed = NUM_VEHICLE_FEATURES + action * NUM_MOVE_FEATURES + CLAIMED
                    out.observation[vehicle, claimed] = tier == 2
                    action, count = action + 1, count + 1

        # The recommended station, then the shortlist. At the set-up the move is free.
        action, own = FIRST_RELOCATION, target if activity == RELOCATE else -1
        for slot in range(-1 if own >= 0 else 0, CANDIDATES):
            other = options.shortlist.station[station, slot] if slot >= 0 else own
            steps = playing * system.travel_steps[station, other]
            repeated = slot >= 0 and other == own
            if other >= 0 and not repeated and steps <= reach and action < NUM_VEHICLE_ACTIONS:
                cost = steps * (terms.relocation_per_step + terms.wear_per_level)
                _add_move(options, count, action, other, steps, level - steps, -cost)
                out.choices[vehicle, action] = other
                action, count = action + 1, count + 1

        _write_moves(table, work.balance, options, out, vehicle, count, time)
        drafted = FIRST_RELOCATION if activity == RELOCATE else activity
        out.observation[vehicle, NUM_VEHICLE_FEATURES + drafted * NUM_MOVE_FEATURES + DRAFTED] = 1


@inline_kernel
def _write_moves(
    table: ValueTable,
    balance: Balance,
    options: _Candidates,
    out: _Output,
    vehicle: int,
    count: int,
    time: int,
) -> None:
    per_money, per_level, q_idle = 0.25 / table.scale, 1 / (len(table.charge_weight) - 1), 0.0
    obs = out.observation[vehicle]
    for index in range(count):
        action, to = options.moves[index, 0], options.moves[index, 1]
        steps, level, money = options.moves[index, 2], options.moves[index, 3], options.money[index]
        ahead, at = min(steps, HORIZON), NUM_VEHICLE_FEATURES + action * NUM_MOVE_FEATURES
        q_value = money + table.value[time + steps, to, level]
        q_value += balance.bonus[ahead, to] * table.charge_weight[level]
        q_idle = q_value if index == 0 else q_idle
        out.mask[vehicle, action] = True
        obs[at + MONEY] = clipped(money * per_money)
        obs[at + ADVANTAGE] = clipped((q_value - q_idle) * per_money)
        obs[at + LEVEL_AFTER] = level * per_level
        obs[at + SLACK_THERE] = clipped(balance.slack[ahead, to] * 0.2)
        obs[at + CROWDING_THERE] = clipped(0.5 * balance.surplus[ahead, to] / table.parking[to])


@lean_kernel
def observe_lockers(
    system: System,
    arbitrage: Arbitrage,
    traffic: np.ndarray,
    now: Present,
    low: np.ndarray,
    observation: np.ndarray,
    mask: np.ndarray,
) -> None:
    """`low` (stations,) is working space."""
    terms, full, steps = system.terms, len(system.charge_to) - 1, now.price_per_kwh.shape[1]
    time, value = max(now.time, 0), arbitrage.value
    for world in range(len(observation)):
        price, price_ahead = price_features(now.price_per_kwh[world], time)
        per_level = now.price_per_kwh[world, min(time, steps - 1)] * terms.kwh_per_level
        highest = 0.0
        for each in now.price_per_kwh[world]:
            highest = max(highest, abs(each))
        per_money = 1 / (highest * terms.kwh_per_level + 1e-9)
        low[:] = 0
        for vehicle in range(len(system.home)):
            low[now.fleet.station[world, vehicle]] += now.fleet.level[world, vehicle] <= 1
        for station in range(len(traffic)):
            first, end = system.first_locker[station], system.first_locker[station + 1]
            for locker in range(first, end):
                obs, level = observation[world, locker], now.fleet.spare_level[world, locker]
                obs[SET_UP], obs[DAY_SHARE] = now.time < 0, time / steps
                obs[PRICE], obs[PRICE_AHEAD] = price, price_ahead
                obs[SPARE_LEVEL] = -1.0 if level == VACANT else level / full
                obs[LOCKER_INDEX], obs[TRAFFIC] = (locker - first) / (end - first), traffic[station]
                obs[LOW_VEHICLES] = min(low[station] * 0.25, 1.0)
                mask[world, locker, IDLE], best = True, IDLE
                if now.time < 0:
                    gain = value[world, 0, full] * system.charging[station] - terms.battery_cost
                    gain -= terms.upgrade_cost / (end - first)
                    _allow(obs, mask[world, locker], STOCK_ACTION, gain * per_money / full)
                    best = STOCK_ACTION if gain > 0 else IDLE
                elif level != VACANT and time < steps and system.charging[station]:
                    held, charged = value[world, time + 1, level], system.charge_to[level]
                    best = arbitrage.move[world, time, level]
                    if charged > level:
                        gain = value[world, time + 1, charged] - (charged - level) * per_level
                        _allow(obs, mask[world, locker], CHARGE, (gain - held) * per_money)
                    if level > 0 and terms.b2g:
                        gain = value[world, time + 1, level - 1] + per_level - terms.wear_per_level
                        _allow(obs, mask[world, locker], SELL, (gain - held) * per_money)
                obs[NUM_LOCKER_FEATURES + best * NUM_LOCKER_MOVE_FEATURES + LOCKER_DRAFTED] = 1


@inline_kernel
def _add_move(
    options: _Candidates, index: int, action: int, to: int, steps: int, level: int, money: float
) -> None:
    options.moves[index, 0], options.moves[index, 1] = action, to
    options.moves[index, 2], options.moves[index, 3], options.money[index] = steps, level, money


@inline_kernel
def _allow(obs: np.ndarray, allowed: np.ndarray, action: int, advantage: float) -> None:
    allowed[action] = True
    at = NUM_LOCKER_FEATURES + action * NUM_LOCKER_MOVE_FEATURES
    obs[at + LOCKER_ADVANTAGE] = clipped(advantage)
