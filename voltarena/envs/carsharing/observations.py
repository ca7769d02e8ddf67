"""The kernels that fill observations. `roles.py` names their features, in the same order."""

from typing import NamedTuple

import numpy as np

from voltarena.envs.carsharing.hints.assignment import Desk, draw_up, new_desk
from voltarena.envs.carsharing.hints.auction import Guide
from voltarena.envs.carsharing.hints.balance import COUNTED, Balance
from voltarena.envs.carsharing.hints.forecast import Trading
from voltarena.envs.carsharing.instance import DESTINATION, ORIGIN, STEPS
from voltarena.envs.carsharing.parts.system import System
from voltarena.envs.carsharing.state import (
    CHARGE,
    IDLE,
    RELOCATE,
    RENT,
    SELL,
    SWAP,
    VACANT,
    Command,
    Present,
)
from voltarena.envs.compile import inline_kernel, kernel, lean_kernel

#: A vehicle's actions are the four stays, then so many requests, then as many relocations.
CANDIDATES = 3
FIRST_REQUEST, FIRST_RELOCATION, VEHICLE_ACTIONS = 4, 4 + CANDIDATES, 4 + 2 * CANDIDATES
VEHICLE_FEATURES, MOVE_FEATURES = 11, 7
#: A locker's actions are hold, charge, sell and stock.
STOCK_ACTION, LOCKER_FEATURES, LOCKER_MOVE_FEATURES = 3, 8, 2
#: `price_ahead` is the mean over so many steps.
PRICE_STEPS = 8
#: Relocations other than the drafted one go to the best of so many nearest stations.
SHORTLISTED_FROM = 8


class _Menu(NamedTuple):
    """Working space for listing a vehicle's moves."""

    #: (stations, CANDIDATES) where to relocate to from each, or -1, and ratings to sort them by.
    shortlist: np.ndarray
    rating: np.ndarray
    #: For each move: its action, last station, steps and last level; and what it earns.
    moves: np.ndarray
    money: np.ndarray


class _Sheet(NamedTuple):
    """One episode's part of the output, a row for each vehicle."""

    observation: np.ndarray
    mask: np.ndarray
    choices: np.ndarray


@kernel
def observe_vehicles(
    system: System,
    guide: Guide,
    now: Present,
    observation: np.ndarray,
    mask: np.ndarray,
    choices: np.ndarray,
) -> None:
    """`choices` (worlds, vehicles, actions) gets the request or station behind each action."""
    vehicles, stations = len(system.home), len(system.parking)
    desk = new_desk(vehicles, stations, now.bookings.requests.shape[1])
    menu = _Menu(
        np.empty((stations, CANDIDATES), np.int64),
        np.empty(CANDIDATES),
        np.empty((VEHICLE_ACTIONS, 4), np.uint32),
        np.empty(VEHICLE_ACTIONS),
    )
    for world in range(len(observation)):
        draw_up(system, guide, now, world, now.price_per_kwh[world].mean() - guide.mean_price, desk)
        _describe_vehicles(system, now, world, desk, observation[world])
        mask[world, :, IDLE] = True
        if now.time < now.price_per_kwh.shape[1]:
            _shortlist(system, guide, now, desk, menu)
            sheet = _Sheet(observation[world], mask[world], choices[world])
            _describe_moves(system, guide, now, world, desk, menu, sheet)


@lean_kernel
def _describe_vehicles(
    system: System, now: Present, world: int, desk: Desk, observation: np.ndarray
) -> None:
    fleet, (surplus, slack, _), time = now.fleet, desk.balance, max(now.time, 0)
    price, price_ahead = _prices_seen(now.price_per_kwh[world], time)
    for vehicle in range(len(observation)):
        station, claim_in = fleet.station[world, vehicle], desk.tracks.claim_in[vehicle]
        observation[vehicle, 0] = now.time < 0
        observation[vehicle, 1] = time / now.price_per_kwh.shape[1]
        observation[vehicle, 2] = price
        observation[vehicle, 3] = price_ahead
        observation[vehicle, 4] = fleet.level[world, vehicle] / (len(system.charge_to) - 1)
        observation[vehicle, 5] = min(max(fleet.ready[world, vehicle] - time, 0) * 0.25, 1.0)
        observation[vehicle, 6] = system.charging[station]
        observation[vehicle, 7] = min(desk.full_spares[station] * 0.25, 1.0)
        observation[vehicle, 8] = _clip(0.5 * surplus[0, station] / max(system.parking[station], 1))
        observation[vehicle, 9] = _clip(slack[0, station] * 0.2)
        observation[vehicle, 10] = claim_in / COUNTED if claim_in >= 0 else -1.0


@lean_kernel
def _shortlist(system: System, guide: Guide, now: Present, desk: Desk, menu: _Menu) -> None:
    """For each station, the nearby ones to which a half-charged vehicle would best move."""
    time, level = max(now.time, 0), len(system.charge_to) // 2
    drive = system.terms.relocation_per_step + system.terms.wear_per_level
    shortlist, rating = menu.shortlist, menu.rating
    for station in range(len(shortlist)):
        for slot in range(CANDIDATES):
            shortlist[station, slot], rating[slot] = -1, -np.inf
        for rank in range(min(guide.nearby.shape[1], SHORTLISTED_FROM)):
            other = guide.nearby[station, rank]
            steps = system.travel_steps[station, other] if now.time >= 0 else 0
            if time + steps >= len(guide.worth):
                break
            value = guide.worth[time + steps, other, max(level - steps, 0)] - steps * drive
            value += desk.balance.bonus[min(steps, COUNTED), other]
            for slot in range(CANDIDATES):
                if value > rating[slot]:
                    rating[slot], value = value, rating[slot]
                    shortlist[station, slot], other = other, shortlist[station, slot]


@lean_kernel
def _describe_moves(
    system: System, guide: Guide, now: Present, world: int, desk: Desk, menu: _Menu, sheet: _Sheet
) -> None:
    terms, time, full = system.terms, max(now.time, 0), len(system.charge_to) - 1
    price = now.price_per_kwh[world, time] * terms.kwh_per_level
    playing, requests = int(now.time >= 0), now.bookings.requests[world]
    for vehicle in range(len(sheet.observation)):
        if now.fleet.ready[world, vehicle] > time:
            continue
        station, level = now.fleet.station[world, vehicle], now.fleet.level[world, vehicle]
        activity, target = desk.tracks.activity[vehicle], desk.tracks.target[vehicle]
        reach = min(level, len(guide.worth) - 1 - time)
        _list(menu, 0, IDLE, station, playing, level, 0.0)
        count = 1
        if playing and system.charging[station]:
            charged = system.charge_to[level]
            _list(menu, count, CHARGE, station, 1, charged, (level - charged) * price)
            count += charged > level
            _list(menu, count, SELL, station, 1, level - 1, price - terms.wear_per_level)
            count += level > 0 and terms.v2g
        if level == 0 and desk.full_spares[station] > 0:
            _list(
                menu, count, SWAP, station, 1, full, -terms.swap_cost - guide.spare_loss[time + 1]
            )
            count += 1

        # The drafted request, then those that nobody claims, then the rest.
        action, first = FIRST_REQUEST, now.bookings.first[world, time, station]
        end = now.bookings.first[world, time, station + 1]
        for tier in range(3 if playing and first < end else 0):
            for row in range(first, end):
                own, steps = activity == RENT and row == target, requests[row, STEPS]
                fits = tier == (0 if own else 1 + desk.claimed[row])
                if fits and steps <= reach and action < FIRST_RELOCATION:
                    fare = steps * (terms.fare_per_step - terms.wear_per_level)
                    _list(
                        menu, count, action, requests[row, DESTINATION], steps, level - steps, fare
                    )
                    sheet.choices[vehicle, action] = row
                    claimed = VEHICLE_FEATURES + action * MOVE_FEATURES + 1
                    sheet.observation[vehicle, claimed] = tier == 2
                    action, count = action + 1, count + 1

        # The drafted station, then the shortlist. At the set-up the move is free.
        action, own = FIRST_RELOCATION, target if activity == RELOCATE else -1
        for slot in range(-1 if own >= 0 else 0, CANDIDATES):
            other = menu.shortlist[station, slot] if slot >= 0 else own
            steps = playing * system.travel_steps[station, other]
            repeated = slot >= 0 and other == own
            if other >= 0 and not repeated and steps <= reach and action < VEHICLE_ACTIONS:
                cost = steps * (terms.relocation_per_step + terms.wear_per_level)
                _list(menu, count, action, other, steps, level - steps, -cost)
                sheet.choices[vehicle, action] = other
                action, count = action + 1, count + 1

        _write_moves(guide, desk.balance, menu, sheet, vehicle, count, time)
        drafted = FIRST_RELOCATION if activity == RELOCATE else activity
        sheet.observation[vehicle, VEHICLE_FEATURES + drafted * MOVE_FEATURES] = 1


@inline_kernel
def _write_moves(
    guide: Guide, balance: Balance, menu: _Menu, sheet: _Sheet, vehicle: int, count: int, time: int
) -> None:
    per_money, per_level, idling = 0.25 / guide.scale, 1 / (len(guide.useful) - 1), 0.0
    seen = sheet.observation[vehicle]
    for index in range(count):
        action, to = menu.moves[index, 0], menu.moves[index, 1]
        steps, level, money = menu.moves[index, 2], menu.moves[index, 3], menu.money[index]
        ahead, at = min(steps, COUNTED), VEHICLE_FEATURES + action * MOVE_FEATURES
        value = money + guide.worth[time + steps, to, level]
        value += balance.bonus[ahead, to] * guide.useful[level]
        idling = value if index == 0 else idling
        sheet.mask[vehicle, action] = True
        seen[at + 2] = _clip(money * per_money)
        seen[at + 3] = _clip((value - idling) * per_money)
        seen[at + 4] = level * per_level
        seen[at + 5] = _clip(balance.slack[ahead, to] * 0.2)
        seen[at + 6] = _clip(0.5 * balance.surplus[ahead, to] / guide.parking[to])


@lean_kernel
def decode_vehicles(actions: np.ndarray, choices: np.ndarray, command: Command) -> None:
    for world in range(actions.shape[0]):
        for vehicle in range(actions.shape[1]):
            action = actions[world, vehicle]
            trip = RENT if action < FIRST_RELOCATION else RELOCATE
            command.activity[world, vehicle] = action if action < FIRST_REQUEST else trip
            command.target[world, vehicle] = choices[world, vehicle, action]


@kernel
def observe_lockers(
    system: System,
    trading: Trading,
    traffic: np.ndarray,
    now: Present,
    observation: np.ndarray,
    mask: np.ndarray,
) -> None:
    terms, full, steps = system.terms, len(system.charge_to) - 1, now.price_per_kwh.shape[1]
    time, worth, low = max(now.time, 0), trading.worth, np.empty(len(traffic))
    for world in range(len(observation)):
        price, price_ahead = _prices_seen(now.price_per_kwh[world], time)
        per_level = now.price_per_kwh[world, min(time, steps - 1)] * terms.kwh_per_level
        per_money = 1 / (np.abs(now.price_per_kwh[world]).max() * terms.kwh_per_level + 1e-9)
        low[:] = 0
        for vehicle in range(len(system.home)):
            low[now.fleet.station[world, vehicle]] += now.fleet.level[world, vehicle] <= 1
        for station in range(len(traffic)):
            first, end = system.first_locker[station], system.first_locker[station + 1]
            for locker in range(first, end):
                seen, level = observation[world, locker], now.fleet.spare_level[world, locker]
                seen[0], seen[1], seen[2], seen[3] = now.time < 0, time / steps, price, price_ahead
                seen[4] = -1.0 if level == VACANT else level / full
                seen[5], seen[6] = (locker - first) / (end - first), traffic[station]
                seen[7] = min(low[station] * 0.25, 1.0)
                mask[world, locker, IDLE], best = True, IDLE
                if now.time < 0:
                    gain = worth[world, 0, full] * system.charging[station] - terms.battery_cost
                    gain -= terms.upgrade_cost / (end - first)
                    _offer(seen, mask[world, locker], STOCK_ACTION, gain * per_money / full)
                    best = STOCK_ACTION if gain > 0 else IDLE
                elif level != VACANT and time < steps and system.charging[station]:
                    held, charged = worth[world, time + 1, level], system.charge_to[level]
                    best = trading.move[world, time, level]
                    if charged > level:
                        gain = worth[world, time + 1, charged] - (charged - level) * per_level
                        _offer(seen, mask[world, locker], CHARGE, (gain - held) * per_money)
                    if level > 0 and terms.b2g:
                        gain = worth[world, time + 1, level - 1] + per_level - terms.wear_per_level
                        _offer(seen, mask[world, locker], SELL, (gain - held) * per_money)
                seen[LOCKER_FEATURES + best * LOCKER_MOVE_FEATURES] = 1


@kernel
def describe_city(system: System, now: Present) -> np.ndarray:
    """Time and prices, then each station's vehicles, their charge, bookings and spare charge."""
    fleet, stations, time = now.fleet, len(system.parking), max(now.time, 0)
    full, steps = len(system.charge_to) - 1, now.price_per_kwh.shape[1]
    state = np.zeros((len(fleet.level), 4 + 4 * stations), np.float32)
    for world in range(len(state)):
        seen = state[world]
        seen[0], seen[1] = now.time < 0, time / steps
        seen[2], seen[3] = _prices_seen(now.price_per_kwh[world], time)
        for vehicle in range(len(system.home)):
            station = fleet.station[world, vehicle]
            share = 0.5 / max(system.parking[station], 1)
            seen[4 + 4 * station] += share
            seen[5 + 4 * station] += share * fleet.level[world, vehicle] / full
        if time < steps:
            rows = now.bookings.first[world]
            for row in range(rows[time, 0], rows[min(now.known_until, time + COUNTED) - 1, -1]):
                station = now.bookings.requests[world, row, ORIGIN]
                seen[6 + 4 * station] += 0.25 / max(system.parking[station], 1)
        for station in range(stations):
            first, end = system.first_locker[station], system.first_locker[station + 1]
            for locker in range(first, end):
                seen[7 + 4 * station] += (
                    max(fleet.spare_level[world, locker], 0) / full / (end - first)
                )
        for feature in range(len(seen)):
            seen[feature] = min(seen[feature], 1.0)
    return state


@lean_kernel
def _prices_seen(prices: np.ndarray, time: int) -> tuple[float, float]:
    """The price now and the mean of the next steps', as shares of the day's greatest."""
    time, greatest, ahead = min(time, len(prices) - 1), 1e-9, 0.0
    for price in prices:
        greatest = max(greatest, abs(price))
    for step in range(1, PRICE_STEPS + 1):
        ahead += prices[min(time + step, len(prices) - 1)] / PRICE_STEPS
    return prices[time] / greatest, _clip(ahead / greatest)


@inline_kernel
def _list(
    menu: _Menu, index: int, action: int, to: int, steps: int, level: int, money: float
) -> None:
    menu.moves[index, 0], menu.moves[index, 1] = action, to
    menu.moves[index, 2], menu.moves[index, 3], menu.money[index] = steps, level, money


@inline_kernel
def _offer(seen: np.ndarray, allowed: np.ndarray, action: int, advantage: float) -> None:
    allowed[action] = True
    seen[LOCKER_FEATURES + action * LOCKER_MOVE_FEATURES + 1] = _clip(advantage)


@inline_kernel
def _clip(value: float) -> float:
    return min(max(value, -1.0), 1.0)
