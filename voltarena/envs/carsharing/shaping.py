"""The credit: what each vehicle and locker adds to the fleet's profit, as a training signal.

A vehicle that learns from its own fares races the others to requests that they would have served
anyway. So it is charged what its request or parking space was worth to the best vehicle that went
without, as in a second-price auction. Losing such a race would still cost nothing, so that is
penalised. Both roles also get potential-based shaping, with a planner's value as the potential.
"""

from typing import NamedTuple

import numpy as np

from voltarena.envs.carsharing.hints.arbitrage import Arbitrage
from voltarena.envs.carsharing.parts.simulation import Simulation
from voltarena.envs.carsharing.parts.system import System
from voltarena.envs.carsharing.state import RELOCATE, RENT, SELL, VACANT, Command, Fleet
from voltarena.envs.compile import kernel

#: The share of the displaced vehicle's loss that the winner of a request is charged. At 1, two
#: vehicles would each leave the request to the other.
DISPLACEMENT_SHARE = 0.85
#: The penalty for asking for a request and not getting it, in multiples of a step's fare.
LOST_REQUEST_PENALTY = 2.0
#: The penalty for each sale by a spare, as a share of a level's highest price. Nothing else
#: discourages buying and selling at the same price.
SALE_PENALTY = 0.1


class _Snapshot(NamedTuple):
    time: int
    fleet: Fleet
    #: (worlds, vehicles) money so far.
    earnings: np.ndarray
    #: (worlds, vehicles) the forecast value of the state in which each is next free.
    value_to_go: np.ndarray


class Credit:
    """Running scores. A step's penalties count only if `of_vehicles` runs before and after it."""

    def __init__(self, simulation: Simulation) -> None:
        self._simulation = simulation
        self._last: _Snapshot | None = None
        self._penalties = np.zeros(simulation.fleet.level.shape)
        self._asked = np.zeros(simulation.fleet.level.shape, np.bool_)
        #: (worlds, lockers) how often each was told to sell.
        self._spare_sales = np.zeros(simulation.fleet.spare_level.shape, np.int16)

    def record(self, command: Command) -> None:
        """Call it with each step's command."""
        np.equal(command.activity, RENT, out=self._asked)
        self._spare_sales += command.spare == SELL

    def of_vehicles(self, value: np.ndarray) -> np.ndarray:
        """(worlds, vehicles) earnings plus value-to-go, less penalties.

        `value`: a vehicle's forecast value, shape (instants, stations, levels).
        """
        simulation, last = self._simulation, self._last
        fleet = Fleet(*map(np.copy, simulation.fleet))
        earnings = simulation.ledger.earnings[:, : len(simulation.system.home)].copy()
        free_at = np.maximum(fleet.ready, max(simulation.time, 0))
        value_to_go = value[free_at, fleet.station, fleet.level]
        now = self._last = _Snapshot(
            simulation.time, fleet, earnings, value_to_go * (simulation.time < simulation.steps)
        )
        if last is not None and 0 <= last.time == simulation.time - 1:
            _charge_displacement(simulation.system, value, last, now, self._penalties)
            lost = self._asked & (last.fleet.ready <= last.time) & (fleet.activity != RENT)
            self._penalties += lost * LOST_REQUEST_PENALTY * simulation.system.terms.fare_per_step
        score: np.ndarray = earnings + now.value_to_go - self._penalties
        return score

    def of_lockers(
        self, arbitrage: Arbitrage, earnings: np.ndarray, stations: np.ndarray, owner: np.ndarray
    ) -> np.ndarray:
        """(worlds, lockers) the station's earnings and its spares' value-to-go, less penalties.

        `earnings` (worlds, operators) is overwritten. `stations` gives each operator's station, and
        `owner` each locker's operator.
        """
        simulation, system = self._simulation, self._simulation.system
        if 0 <= simulation.time < simulation.steps:
            level = simulation.fleet.spare_level
            value = np.take_along_axis(arbitrage.value[:, simulation.time], level.clip(0), axis=1)
            first = system.first_locker[stations]
            earnings += np.add.reduceat(value * (level != VACANT), first, axis=1)
        max_price = np.abs(simulation.price_per_kwh).max(axis=1, keepdims=True)
        penalty = SALE_PENALTY * max_price * system.terms.kwh_per_level
        score: np.ndarray = earnings[:, owner] - penalty * self._spare_sales
        return score


@kernel
def _charge_displacement(
    system: System, value: np.ndarray, before: _Snapshot, after: _Snapshot, penalties: np.ndarray
) -> None:
    """Add to `penalties` what each rental, or space at a full station, cost another vehicle."""
    time, vehicles = before.time, len(system.home)
    # A linked list of the vehicles that stood at each station.
    first, next_vehicle = np.empty(len(system.parking), np.int64), np.empty(vehicles, np.int64)
    parked = np.empty(len(system.parking), np.int64)
    for world in range(len(penalties)):
        station, level = before.fleet.station[world], before.fleet.level[world]
        activity, free = after.fleet.activity[world], before.fleet.ready[world] <= time
        earned = after.earnings[world] - before.earnings[world]
        first[:], parked[:] = -1, 0
        for vehicle in range(vehicles):
            if free[vehicle]:
                next_vehicle[vehicle], first[station[vehicle]] = first[station[vehicle]], vehicle
                parked[station[vehicle]] += activity[vehicle] < RENT
        for vehicle in range(vehicles):
            here, to = station[vehicle], after.fleet.station[world, vehicle]
            rented = activity[vehicle] == RENT
            crowding = activity[vehicle] < RENT and parked[here] >= system.parking[here]
            if not free[vehicle] or not (rented or crowding):
                continue
            steps = after.fleet.ready[world, vehicle] - time
            displaced, other = 0.0, first[here]
            while other >= 0:
                outcome = earned[other] + after.value_to_go[world, other]
                if rented and other != vehicle and level[other] >= steps:
                    instead = earned[vehicle] + value[time + steps, to, level[other] - steps]
                    displaced = max(displaced, DISPLACEMENT_SHARE * (instead - outcome))
                elif crowding and activity[other] >= RELOCATE:
                    displaced = max(displaced, value[time + 1, here, level[other]] - outcome)
                other = next_vehicle[other]
            penalties[world, vehicle] += displaced
