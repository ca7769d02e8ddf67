"""What each vehicle adds to the fleet's profit, as a training signal.

A vehicle that learns from its own fares races the others to requests that they would have served
anyway. So it is charged what its request or parking space was worth to the best vehicle that went
without, as in a second-price auction. A race would still cost nothing, so its losers are fined.
"""

from typing import NamedTuple

import numpy as np

from voltarena.envs.carsharing.parts.simulation import Simulation
from voltarena.envs.carsharing.parts.system import System
from voltarena.envs.carsharing.state import RELOCATE, RENT, SELL, Command, Fleet
from voltarena.envs.compile import kernel

#: The share of a request's price that is charged. At all of it, two vehicles each leave the
#: request to the other.
PRICE_SHARE = 0.85
#: What asking for a request in vain costs, in steps' fares.
LOST_RACE = 2.0


class _Snapshot(NamedTuple):
    time: int
    fleet: Fleet
    #: (worlds, vehicles) money so far, and the forecast value of where each is next free.
    earnings: np.ndarray
    prospect: np.ndarray


class Credit:
    """A running score. It makes the charges of a step only if it is read before and after it."""

    def __init__(self, days: Simulation) -> None:
        self._days = days
        self._last: _Snapshot | None = None
        self._charged = np.zeros(days.fleet.level.shape)
        self._asked = np.zeros(days.fleet.level.shape, np.bool_)
        #: (worlds, lockers) how often each was told to sell.
        self.spare_sales = np.zeros(days.fleet.spare_level.shape, np.int16)

    def note(self, command: Command) -> None:
        """Call it with each step's command."""
        np.equal(command.activity, RENT, out=self._asked)
        self.spare_sales += command.spare == SELL

    def read(self, worth: np.ndarray) -> np.ndarray:
        """`worth` is the guide's."""
        days, last = self._days, self._last
        fleet = Fleet(*map(np.copy, days.fleet))
        earnings = days.ledger.earnings[:, : len(days.system.home)].copy()
        prospect = worth[np.maximum(fleet.ready, max(days.time, 0)), fleet.station, fleet.level]
        now = self._last = _Snapshot(
            days.time, fleet, earnings, prospect * (days.time < days.steps)
        )
        if last is not None and 0 <= last.time == days.time - 1:
            _charge_displacement(days.system, worth, last, now, self._charged)
            lost = self._asked & (last.fleet.ready <= last.time) & (fleet.activity != RENT)
            self._charged += lost * LOST_RACE * days.system.terms.fare_per_step
        score: np.ndarray = earnings + now.prospect - self._charged
        return score


@kernel
def _charge_displacement(
    system: System, worth: np.ndarray, before: _Snapshot, after: _Snapshot, charged: np.ndarray
) -> None:
    time, vehicles = before.time, len(system.home)
    # A list of the vehicles that stood at each station.
    first, following = np.empty(len(system.parking), np.int64), np.empty(vehicles, np.int64)
    parked = np.empty(len(system.parking), np.int64)
    for world in range(len(charged)):
        station, level = before.fleet.station[world], before.fleet.level[world]
        activity, free = after.fleet.activity[world], before.fleet.ready[world] <= time
        takings = after.earnings[world] - before.earnings[world]
        first[:], parked[:] = -1, 0
        for vehicle in range(vehicles):
            if free[vehicle]:
                following[vehicle], first[station[vehicle]] = first[station[vehicle]], vehicle
                parked[station[vehicle]] += activity[vehicle] < RENT
        for vehicle in range(vehicles):
            here, to = station[vehicle], after.fleet.station[world, vehicle]
            rented = activity[vehicle] == RENT
            crowding = activity[vehicle] < RENT and parked[here] >= system.parking[here]
            if not free[vehicle] or not (rented or crowding):
                continue
            steps = after.fleet.ready[world, vehicle] - time
            most, other = 0.0, first[here]
            while other >= 0:
                outcome = takings[other] + after.prospect[world, other]
                if rented and other != vehicle and level[other] >= steps:
                    instead = takings[vehicle] + worth[time + steps, to, level[other] - steps]
                    most = max(most, PRICE_SHARE * (instead - outcome))
                elif crowding and activity[other] >= RELOCATE:
                    most = max(most, worth[time + 1, here, level[other]] - outcome)
                other = following[other]
            charged[world, vehicle] += most
