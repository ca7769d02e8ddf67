"""When and how much one vehicle should charge, exactly: Ma's P1.

P1 is a lot-sizing problem with a concave cost, so some best plan is a vertex of its polytope:
between two epochs that end with a full battery or at the reserve, at most one charge is neither
zero nor the maximum of an epoch. The energy bought so far therefore always lies a whole
number of maximum charges away from an amount that fills or empties the battery at some epoch.
Dynamic programming over those few amounts is exact, for prices of either sign.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from voltarena.envs.compile import kernel
from voltarena.errors import InputError

TOLERANCE_KWH = 1e-7
#: Costs closer than this are a tie.
COST_TOLERANCE = 1e-10
#: Each state keeps four bytes, for backtracking.
MAX_STATES = 100_000_000


class RechargePlan(NamedTuple):
    #: The energy bought in each epoch.
    charge_kwh: np.ndarray
    #: The battery at the start of each epoch, and at the end of the last.
    energy_kwh: np.ndarray
    cost: float


def plan_recharge(
    use_kwh: ArrayLike,
    price_per_kwh: ArrayLike,
    stop_cost: ArrayLike,
    max_kwh: float,
    reserve_kwh: float,
    max_charge_kwh: float,
) -> RechargePlan:
    """The cheapest plan for a battery that starts at `max_kwh` (Eqs. 1 to 8).

    The price and the stop cost, which is never negative, are one number or one for each epoch.
    Of equally cheap plans it takes the one that buys earliest, as that leaves the widest margin
    if more energy is used than planned. Raises `InputError` if no plan keeps the reserve.
    """
    use = np.asarray(use_kwh, float)
    price, stop = np.broadcast_to(price_per_kwh, use.shape), np.broadcast_to(stop_cost, use.shape)
    check_feasible(use, max_kwh, reserve_kwh, max_charge_kwh)
    # Bounds on the energy bought so far, before the first epoch and after each.
    upper = np.concatenate([[0.0], use.cumsum()])
    lower = np.maximum(upper - (max_kwh - reserve_kwh), 0)
    max_charge = float(min(max_charge_kwh, upper[-1]))
    amounts = _vertex_amounts(np.concatenate([lower, upper]), max_charge, len(use))
    first = amounts.searchsorted(lower - TOLERANCE_KWH)
    end = amounts.searchsorted(upper + TOLERANCE_KWH, "right")
    if (end - first).sum() > MAX_STATES:
        raise InputError(
            f"use_kwh: {len(use)} epochs with so small a max_charge_kwh need more than "
            f"{MAX_STATES:,} states; use longer epochs, or the method milp"
        )

    cost = np.full(len(amounts), np.inf)
    cost[0] = 0.0
    predecessors = []
    for epoch in range(len(use)):
        window = first[epoch], first[epoch + 1], end[epoch + 1]
        terms = float(price[epoch]), float(stop[epoch]), max_charge
        predecessors.append(_advance(amounts, cost, *window, *terms))

    state = first[-1] + np.argmin(cost[first[-1] : end[-1]])
    bought = np.zeros(len(use) + 1)
    for epoch in range(len(use), 0, -1):
        bought[epoch] = amounts[state]
        state = predecessors[epoch - 1][state - first[epoch]]
    return priced_plan(np.diff(bought), use, price, stop, max_kwh)


def priced_plan(
    charge_kwh: np.ndarray,
    use_kwh: np.ndarray,
    price_per_kwh: np.ndarray,
    stop_cost: np.ndarray,
    max_kwh: float,
) -> RechargePlan:
    """The battery levels (Eq. 2) and the cost (Eq. 1) that follow from the charges."""
    energy = max_kwh + np.concatenate([[0.0], np.cumsum(charge_kwh - use_kwh)])
    cost = charge_kwh @ price_per_kwh + stop_cost[charge_kwh > 0].sum()
    return RechargePlan(charge_kwh, energy, float(cost))


def check_feasible(
    use_kwh: np.ndarray, max_kwh: float, reserve_kwh: float, max_charge_kwh: float
) -> None:
    """Refuse a day on which even charging all the time falls below the reserve."""
    energy = max_kwh
    for epoch, use in enumerate(use_kwh.tolist()):
        energy = min(energy + max_charge_kwh - use, max_kwh)
        if energy < reserve_kwh - TOLERANCE_KWH / 2:
            raise InputError(
                f"use_kwh.{epoch}: no plan is feasible: charging max_charge_kwh "
                f"({max_charge_kwh:g}) in every epoch leaves {energy:g} kWh after this one, "
                f"below reserve_kwh ({reserve_kwh:g})"
            )


def _vertex_amounts(bounds: np.ndarray, max_charge: float, epochs: int) -> np.ndarray:
    """Every total, ascending from 0, that is a whole number of maximum charges from a bound."""
    if max_charge <= 0:
        return np.zeros(1)
    charges = np.arange(int(min(bounds.max() / max_charge, epochs)) + 1)
    amounts = np.unique(bounds % max_charge)[:, None] + max_charge * charges
    return np.unique(amounts.round(9))


@kernel
def _advance(
    amounts: np.ndarray,
    cost: np.ndarray,
    first_before: int,
    first: int,
    end: int,
    price: float,
    stop_cost: float,
    max_charge: float,
) -> np.ndarray:
    """Advance `cost` by one epoch for the states `first..end-1`, and return their predecessors.

    A charge can start from a sliding window of smaller amounts; a monotonic queue gives its best.
    """
    net = cost[first_before:end] - price * amounts[first_before:end]
    queue = np.empty(len(net), np.int64)
    head = tail = 0
    predecessor = np.arange(first, end).astype(np.int32)
    for state in range(first_before, end):
        lowest = amounts[state] - max_charge - TOLERANCE_KWH
        while head < tail and amounts[first_before + queue[head]] < lowest:
            head += 1
        if state >= first and head < tail:
            charged = net[queue[head]] + price * amounts[state] + stop_cost
            if charged < cost[state] - COST_TOLERANCE:
                cost[state] = charged
                predecessor[state - first] = first_before + queue[head]
        while head < tail and net[queue[tail - 1]] >= net[state - first_before] - COST_TOLERANCE:
            tail -= 1
        queue[tail] = state - first_before
        tail += 1
    return predecessor
