"""Each station's surplus or shortage of vehicles in the next steps, by the visible bookings."""

from typing import NamedTuple

import numpy as np

from voltarena.envs.carsharing.instance import DESTINATION, ORIGIN, STEPS, TIME
from voltarena.envs.carsharing.state import Present
from voltarena.envs.compile import inline_kernel, lean_kernel

#: How many steps ahead the balance looks.
HORIZON = 6


class Parameters(NamedTuple):
    """The planner's parameters, tuned on training seeds. Money is in units of `money_scale`."""

    #: A booking that has no vehicle yet counts as this many arrivals at its destination.
    arrival_weight: float = 0.9
    #: Added to a future surplus for each step that it lies ahead, so distant shortages count less.
    slack_per_step: float = 0.3
    #: One more vehicle at a station is worth
    #: shortage_bonus * ramp((shortage_slack - slack) * ramp_slope).
    shortage_bonus: float = 0.5
    shortage_slack: float = 1.0
    #: Taking a vehicle away for another station's booking costs
    #: removal_penalty * ramp((removal_slack - slack) * ramp_slope).
    removal_penalty: float = 0.7
    removal_slack: float = 2.8
    ramp_slope: float = 0.42
    #: The cost of being at an overfull station, and the gain from relocating away from one.
    crowding_penalty: float = 0.15
    leave_full_bonus: float = 1.4
    #: The cost of arriving at an overfull station with too little charge to leave it.
    stranding_penalty: float = 1.2
    #: A real booking is worth more than a forecast one: this much if a vehicle at its station
    #: serves it, this much if one from another station does, and this much for each of its steps.
    local_bonus: float = 0.75
    remote_bonus: float = 0.3
    step_bonus: float = 0.1
    #: The smallest gain for which a vehicle sells energy, or relocates without a booking.
    sell_margin: float = 0.07
    relocation_margin: float = 0.2
    #: The auction's minimum bid increment.
    epsilon: float = 0.15


class Balance(NamedTuple):
    """(HORIZON + 1, stations) arrays, by steps from now."""

    #: The vehicles left after that step's bookings have departed; negative for a shortage.
    surplus: np.ndarray
    #: The lowest surplus from then on, with `slack_per_step` added for each further step.
    slack: np.ndarray
    #: What one more vehicle there is worth, on top of its forecast value.
    bonus: np.ndarray


@lean_kernel
def count_surplus(now: Present, world: int, arrival_weight: float, surplus: np.ndarray) -> None:
    """Fill `surplus` from the fleet's arrivals and the visible bookings."""
    time, fleet, requests = max(now.time, 0), now.fleet, now.bookings.requests
    surplus[:] = 0
    for vehicle in range(fleet.ready.shape[1]):
        ahead = max(fleet.ready[world, vehicle] - time, 0)
        if ahead <= HORIZON:
            surplus[ahead, fleet.station[world, vehicle]] += 1
    last = min(now.known_until, time + HORIZON) - 1
    if last >= time:
        for row in range(now.bookings.first[world, time, 0], now.bookings.first[world, last, -1]):
            ahead = requests[world, row, TIME] - time
            surplus[ahead, requests[world, row, ORIGIN]] -= 1
            ahead += requests[world, row, STEPS]
            if ahead <= HORIZON:
                surplus[ahead, requests[world, row, DESTINATION]] += arrival_weight
    for ahead in range(HORIZON):
        for station in range(surplus.shape[1]):
            surplus[ahead + 1, station] += surplus[ahead, station]


@lean_kernel
def update_slack_and_bonus(
    balance: Balance, parking: np.ndarray, params: Parameters, scale: float, start: int, known: int
) -> None:
    """From the surplus, for `start` steps from now and later. `known` steps are visible."""
    surplus, slack, bonus = balance
    for ahead in range(HORIZON, start - 1, -1):
        later, visible = min(ahead + 1, HORIZON), 1.0 if ahead < known else 0.0
        slack_per_step = params.slack_per_step if ahead + 1 < known and ahead < HORIZON else np.inf
        for station in range(len(parking)):
            lowest = min(surplus[ahead, station], slack[later, station] + slack_per_step)
            crowded = min(max(surplus[ahead, station] - parking[station], 0.0), 1.0)
            short = visible * ramp((params.shortage_slack - lowest) * params.ramp_slope)
            slack[ahead, station] = lowest
            bonus[ahead, station] = scale * (
                params.shortage_bonus * short - params.crowding_penalty * crowded
            )


@inline_kernel
def add_vehicles(surplus: np.ndarray, station: int, start: int, vehicles: float) -> None:
    """Add vehicles to a station from `start` steps from now on."""
    for ahead in range(start, HORIZON + 1):
        surplus[ahead, station] += vehicles


@inline_kernel
def ramp(value: float) -> float:
    return min(max(value, 0.0), 1.0)
