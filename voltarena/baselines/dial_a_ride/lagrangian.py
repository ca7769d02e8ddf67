"""Ma's Lagrangian relaxation of P2 and P2J, with subgradient steps: Algorithms 1 and 2.

Each member of the smaller side takes its cheapest partner, and multipliers price the partners
that several want. Where reach forbids a full matching, which the paper does not consider, only
as many take a partner as the largest matching holds, and the bound stays valid.
"""

import time

import numpy as np

from voltarena.baselines.dial_a_ride.assignment import Matching, max_matching_size
from voltarena.envs.compile import kernel

#: The paper's settings (Appendix B).
STEP_SCALE = 0.6
MAX_ITERATIONS = 2000
#: No vehicle, or no charger.
NONE = -1
#: The local search ignores gains of fewer minutes, which are rounding.
MIN_IMPROVEMENT = 1e-9


def paper_tolerance(vehicles: int) -> float:
    """The relative gap at which the paper stops."""
    return 1e-4 if vehicles < 1000 else 5e-3


def match_by_relaxation(
    cost: np.ndarray, energy_kwh: np.ndarray, tolerance: float, time_limit: float
) -> Matching:
    """Algorithm 1 on (vehicles, chargers) costs. The bound is the best value of Eq. 23."""
    deadline = time.monotonic() + time_limit
    size = max_matching_size(np.isfinite(cost))
    best = np.full(len(cost), NONE)
    if size == 0:
        return _matching(best, 0.0, "")
    by_charger = np.ascontiguousarray(cost.T)
    vehicles_choose = cost.shape[0] <= cost.shape[1]
    choices = cost if vehicles_choose else by_charger
    emptiest_first = np.argsort(energy_kwh, kind="stable")
    multipliers = np.zeros(choices.shape[1])
    lower, upper = -np.inf, np.inf

    for _ in range(MAX_ITERATIONS):
        choice, price = _cheapest(choices, multipliers)
        choosers = np.argsort(price, kind="stable")[:size]
        chosen = choice[choosers]
        relaxed = price[choosers].sum() - multipliers.sum()
        lower = max(lower, relaxed)

        # A contested charger keeps its emptiest vehicle, a contested vehicle its cheapest charger.
        vehicles, chargers = (choosers, chosen) if vehicles_choose else (chosen, choosers)
        priority = np.argsort(energy_kwh[vehicles] if vehicles_choose else cost[vehicles, chargers])
        charger_of = _repair(
            cost, by_charger, vehicles[priority], chargers[priority], emptiest_first, size
        )
        assigned = np.flatnonzero(charger_of != NONE)
        if (total := cost[assigned, charger_of[assigned]].sum()) < upper:
            upper, best = total, charger_of

        subgradient = np.bincount(chosen, minlength=len(multipliers)) - 1.0
        # A multiplier held at zero cannot move, so it must not shorten the others' step.
        subgradient[(multipliers == 0) & (subgradient < 0)] = 0
        if upper - lower <= tolerance * upper or not subgradient.any():
            return _matching(best, lower, "")
        if time.monotonic() > deadline:
            return _matching(best, lower, "time limit")
        step = STEP_SCALE * (upper - lower) / (subgradient @ subgradient)
        multipliers = np.maximum(multipliers + step * subgradient, 0)
    return _matching(best, lower, "iteration limit")


def _matching(charger_of: np.ndarray, bound: float, stopped_by: str) -> Matching:
    vehicles = np.flatnonzero(charger_of != NONE)
    return Matching(vehicles, charger_of[vehicles], float(bound), stopped_by)


@kernel
def _cheapest(choices: np.ndarray, multipliers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each row's cheapest column once multipliers are added, and that price (Eq. 25)."""
    choice = np.zeros(len(choices), np.int64)
    price = np.empty(len(choices))
    for row in range(len(choices)):
        least = np.inf
        for column in range(len(multipliers)):
            if choices[row, column] + multipliers[column] < least:
                least = choices[row, column] + multipliers[column]
                choice[row] = column
        price[row] = least
    return choice, price


@kernel
def _repair(
    cost: np.ndarray,
    by_charger: np.ndarray,
    vehicles: np.ndarray,
    chargers: np.ndarray,
    emptiest_first: np.ndarray,
    size: int,
) -> np.ndarray:
    """Algorithm 2: each vehicle's charger in a matching of `size`, from conflicting pairs."""
    charger_of = np.full(cost.shape[0], NONE)
    vehicle_at = np.full(cost.shape[1], NONE)
    matched = 0
    for pair in range(len(vehicles)):
        if charger_of[vehicles[pair]] == NONE and vehicle_at[chargers[pair]] == NONE:
            charger_of[vehicles[pair]], vehicle_at[chargers[pair]] = chargers[pair], vehicles[pair]
            matched += 1
    for vehicle in emptiest_first:
        if matched < size and charger_of[vehicle] == NONE:
            matched += _assign_greedily(cost, vehicle, charger_of, vehicle_at)
    for _ in range(size - matched):
        _augment(cost, charger_of, vehicle_at)
    while _exchange(cost, charger_of, vehicle_at) or (
        size < len(charger_of) and _exchange(by_charger, vehicle_at, charger_of)
    ):
        pass
    return charger_of


@kernel
def _assign_greedily(
    cost: np.ndarray, vehicle: int, charger_of: np.ndarray, vehicle_at: np.ndarray
) -> bool:
    """Give a vehicle the cheapest free charger that it can reach, if there is one."""
    least = np.inf
    for charger in range(len(vehicle_at)):
        if vehicle_at[charger] == NONE and cost[vehicle, charger] < least:
            least = cost[vehicle, charger]
            charger_of[vehicle] = charger
    if least < np.inf:
        vehicle_at[charger_of[vehicle]] = vehicle
    return least < np.inf


@kernel
def _augment(cost: np.ndarray, charger_of: np.ndarray, vehicle_at: np.ndarray) -> None:
    """Match one more vehicle along a shortest augmenting path, found by breadth-first search.

    The paper displaces one vehicle at a time, which may never end; an augmenting path always
    exists while the matching is not the largest.
    """
    reached_from = np.full(len(vehicle_at), NONE)
    queue = [vehicle for vehicle in range(len(charger_of)) if charger_of[vehicle] == NONE]
    turn = 0
    while turn < len(queue):
        vehicle = queue[turn]
        turn += 1
        for charger in range(len(vehicle_at)):
            if reached_from[charger] != NONE or cost[vehicle, charger] == np.inf:
                continue
            reached_from[charger] = vehicle
            if vehicle_at[charger] != NONE:
                queue.append(vehicle_at[charger])
                continue
            free = charger
            while free != NONE:
                mover = reached_from[free]
                vehicle_at[free] = mover
                charger_of[mover], free = free, charger_of[mover]
            return


@kernel
def _exchange(cost: np.ndarray, column_of: np.ndarray, row_at: np.ndarray) -> bool:
    """One pass of 2-exchange local search: a row swaps columns if that lowers the total cost."""
    improved = False
    for row in range(len(column_of)):
        if column_of[row] == NONE:
            continue
        for column in range(len(row_at)):
            own, holder = column_of[row], row_at[column]
            gain = cost[row, own] - cost[row, column]
            # In an improving swap one of the two rows gains, so that row's turn will find it.
            if gain <= 0:
                continue
            if holder != NONE:
                gain += cost[holder, column] - cost[holder, own]
            if gain > MIN_IMPROVEMENT:
                column_of[row], row_at[column], row_at[own] = column, row, holder
                if holder != NONE:
                    column_of[holder] = own
                improved = True
    return improved
