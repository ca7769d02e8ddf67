"""How many vehicles each station will have to spare, going by the visible bookings."""

from typing import NamedTuple

import numpy as np

from voltarena.envs.carsharing.instance import DESTINATION, ORIGIN, STEPS, TIME
from voltarena.envs.carsharing.state import Present
from voltarena.envs.compile import inline_kernel, lean_kernel

#: Steps ahead that are counted.
COUNTED = 6


class Weights(NamedTuple):
    """The draft's parameters, tuned on training seeds. Money is in units of `money_scale`."""

    #: The share of a booked arrival that a station counts on.
    trust: float = 0.9
    #: A shortage that is a step further off counts as this many vehicles smaller.
    patience: float = 0.3
    #: What a vehicle is worth to a station that is short, and the slack at which that fades out.
    shortage: float = 0.5
    shortage_slack: float = 1.0
    #: The same for a vehicle that is called away to another station.
    loss: float = 0.7
    loss_slack: float = 2.8
    fade: float = 0.42
    #: What arriving at a full station costs, and what leaving one is worth.
    crowding: float = 0.15
    escape: float = 1.4
    #: What it costs to arrive at a full station too empty to leave it.
    stranding: float = 1.2
    #: A real booking is worth more than the forecast allows for: so much, and so much a step.
    local_bonus: float = 0.75
    remote_bonus: float = 0.3
    step_bonus: float = 0.1
    #: What selling, and moving without a booking, must gain.
    sell_margin: float = 0.07
    roam_margin: float = 0.2
    #: The least raise in the auction.
    increment: float = 0.15


class Balance(NamedTuple):
    """(COUNTED + 1, stations) arrays, by steps from now."""

    #: The vehicles that are left after that step's bookings.
    surplus: np.ndarray
    #: The least surplus from then on.
    slack: np.ndarray
    #: What one more vehicle adds to the forecast's value.
    bonus: np.ndarray


@lean_kernel
def count_surplus(now: Present, world: int, trust: float, surplus: np.ndarray) -> None:
    time, fleet, requests = max(now.time, 0), now.fleet, now.bookings.requests
    surplus[:] = 0
    for vehicle in range(fleet.ready.shape[1]):
        ahead = max(fleet.ready[world, vehicle] - time, 0)
        if ahead <= COUNTED:
            surplus[ahead, fleet.station[world, vehicle]] += 1
    last = min(now.known_until, time + COUNTED) - 1
    if last >= time:
        for row in range(now.bookings.first[world, time, 0], now.bookings.first[world, last, -1]):
            ahead = requests[world, row, TIME] - time
            surplus[ahead, requests[world, row, ORIGIN]] -= 1
            ahead += requests[world, row, STEPS]
            if ahead <= COUNTED:
                surplus[ahead, requests[world, row, DESTINATION]] += trust
    for ahead in range(COUNTED):
        for station in range(surplus.shape[1]):
            surplus[ahead + 1, station] += surplus[ahead, station]


@lean_kernel
def appraise(
    balance: Balance, parking: np.ndarray, weights: Weights, scale: float, start: int, known: int
) -> None:
    """Work out slack and bonus from the surplus, for `start` steps from now and later."""
    surplus, slack, bonus = balance
    for ahead in range(COUNTED, start - 1, -1):
        later, counts = min(ahead + 1, COUNTED), 1.0 if ahead < known else 0.0
        patience = weights.patience if ahead + 1 < known and ahead < COUNTED else np.inf
        for station in range(len(parking)):
            least = min(surplus[ahead, station], slack[later, station] + patience)
            crowded = min(max(surplus[ahead, station] - parking[station], 0.0), 1.0)
            short = counts * ramp((weights.shortage_slack - least) * weights.fade)
            slack[ahead, station] = least
            bonus[ahead, station] = scale * (weights.shortage * short - weights.crowding * crowded)


@inline_kernel
def shift(surplus: np.ndarray, station: int, start: int, vehicles: float) -> None:
    """Add vehicles to a station from `start` steps from now on."""
    for ahead in range(start, COUNTED + 1):
        surplus[ahead, station] += vehicles


@inline_kernel
def ramp(value: float) -> float:
    return min(max(value, 0.0), 1.0)
