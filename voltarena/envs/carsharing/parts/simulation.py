"""The state of a batch of days. The world wraps it, and `solve` replays plans through it."""

from collections.abc import Sequence

import numpy as np

from voltarena.envs.carsharing.dynamics import advance, pay_for_refill, reveal, set_up
from voltarena.envs.carsharing.instance import ORIGIN, TIME, Instance
from voltarena.envs.carsharing.parts.system import System
from voltarena.envs.carsharing.state import (
    ACCOUNTS,
    LOG_COLUMNS,
    VACANT,
    Bookings,
    Command,
    Fleet,
    Ledger,
    Present,
)


class Simulation:
    def __init__(
        self, system: System, instances: Sequence[Instance], lookahead_steps: int, rows: int = 0
    ) -> None:
        """Bookings get at least `rows` rows, so that their shape does not leak a day's demand."""
        worlds, vehicles, stations = len(instances), len(system.home), len(system.parking)
        self.system = system
        self.time = -1
        self.price_per_kwh = np.array([day.price_per_kwh for day in instances], np.float64)
        self.steps = self.price_per_kwh.shape[1]
        self.lottery = np.array([day.lottery for day in instances], np.int64)
        #: All of the day's requests. `bookings` holds the part that is visible so far.
        self.demand = _index(instances, self.steps, stations, rows)
        self.bookings = Bookings(*map(np.zeros_like, self.demand))
        self.known_until = 0
        self._lookahead_steps = lookahead_steps
        self.fleet = Fleet(
            station=np.tile(system.home, (worlds, 1)),
            ready=np.zeros((worlds, vehicles), np.int64),
            level=np.full((worlds, vehicles), system.full),
            activity=np.zeros((worlds, vehicles), np.int64),
            spare_level=np.full((worlds, system.first_locker[-1]), VACANT),
        )
        self.ledger = Ledger(
            accounts=np.zeros((worlds, len(ACCOUNTS))),
            earnings=np.zeros((worlds, vehicles + stations)),
            log=np.zeros((worlds, self.steps, LOG_COLUMNS), np.int64),
            served=np.zeros(self.demand.requests.shape[:2], np.bool_),
            departure=np.zeros((worlds, vehicles, 2), np.int64),
        )
        self._reveal()

    def step(self, command: Command) -> None:
        state = self.system, self.fleet, self.ledger
        if self.time < 0:
            set_up(*state, self.lottery, command, np.empty_like(self.system.parking))
        else:
            advance(*state, self.bookings, self.price_per_kwh, self.lottery, command, self.time)
        self.time += 1
        self._reveal()
        if self.time == self.steps:
            pay_for_refill(*state)

    def present(self) -> Present:
        return Present(self.time, self.known_until, self.fleet, self.bookings, self.price_per_kwh)

    def _reveal(self) -> None:
        until = min(max(self.time, 0) + self._lookahead_steps + 1, self.steps)
        if until > self.known_until:
            reveal(self.demand, self.bookings, self.known_until, until)
            self.known_until = until


def _index(instances: Sequence[Instance], steps: int, stations: int, rows: int) -> Bookings:
    rows = max(rows, 1, *(len(day.requests) for day in instances))
    requests = np.zeros((len(instances), rows, 4), np.int32)
    first = np.zeros((len(instances), steps * (stations + 1)), np.int32)
    for world, day in enumerate(instances):
        requests[world, : len(day.requests)] = day.requests
        place = day.requests[:, TIME] * (stations + 1) + day.requests[:, ORIGIN]
        first[world] = np.bincount(place + 1, minlength=first.shape[1]).cumsum()
    return Bookings(requests, first.reshape(len(instances), steps, stations + 1))
