"""A batch of days in play. The world wraps it, and `solve` replays its plans through it."""

from collections.abc import Sequence

import numpy as np

from voltarena.envs.carsharing.dynamics import advance, close_books, reveal, set_up
from voltarena.envs.carsharing.instance import ORIGIN, STEPS, TIME, Instance
from voltarena.envs.carsharing.parts.system import System
from voltarena.envs.carsharing.state import (
    ACCOUNTS,
    CHARGE,
    DIVERTED,
    LOG_COLUMNS,
    OVERFLOW,
    REFUSED,
    RELOCATE,
    RENT,
    SELL,
    SPARE_LEVELS_BOUGHT,
    SPARES_DOING,
    SWAP,
    VACANT,
    VEHICLE_LEVELS_BOUGHT,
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
        """Bookings get at least `rows` rows, so that their shape does not tell a day's demand."""
        worlds, vehicles, stations = len(instances), len(system.home), len(system.parking)
        self.system = system
        self.time = -1
        self.price_per_kwh = np.array([day.price_per_kwh for day in instances], np.float64)
        self.steps = self.price_per_kwh.shape[1]
        self.lottery = np.array([day.lottery for day in instances], np.int64)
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
            set_up(*state, self.lottery, command)
        else:
            advance(*state, self.bookings, self.price_per_kwh, self.lottery, command, self.time)
        self.time += 1
        self._reveal()
        if self.time == self.steps:
            close_books(*state)

    def present(self) -> Present:
        return Present(self.time, self.known_until, self.fleet, self.bookings, self.price_per_kwh)

    def _reveal(self) -> None:
        until = min(max(self.time, 0) + self._lookahead_steps + 1, self.steps)
        if until > self.known_until:
            reveal(self.demand, self.bookings, self.known_until, until)
            self.known_until = until

    def energy_kwh(self) -> dict[str, np.ndarray]:
        """(worlds, steps) energy bought from the grid and sold to it."""
        columns = {
            "vehicle_bought": VEHICLE_LEVELS_BOUGHT,
            "spare_bought": SPARE_LEVELS_BOUGHT,
            "vehicle_sold": SELL,
            "spare_sold": SPARES_DOING + SELL,
        }
        kwh_per_level = self.system.terms.kwh_per_level
        return {name: self.ledger.log[..., at] * kwh_per_level for name, at in columns.items()}

    def metrics(self, step_min: float) -> dict[str, np.ndarray]:
        system, total = self.system, self.ledger.log.sum(axis=1)
        requests, served = self.demand.first[:, -1, -1], self.ledger.served.sum(axis=1)
        served_steps = (self.ledger.served * self.demand.requests[..., STEPS]).sum(axis=1)
        stocked = self.fleet.spare_level != VACANT
        spares = stocked.sum(axis=1)
        vehicle_time = total / (len(system.home) * self.steps)
        spare_time = total / (np.maximum(spares, 1) * self.steps)[:, None]
        metrics = {
            "served_share": served / np.maximum(requests, 1),
            "requests": requests,
            "served": served,
            "served_trip_min": step_min * served_steps / np.maximum(served, 1),
            "swaps": total[:, SWAP],
            "spare_batteries": spares,
            "upgraded_stations": [len(set(system.locker_station[row])) for row in stocked],
            "rented_share": vehicle_time[:, RENT],
            "relocating_share": vehicle_time[:, RELOCATE],
            "charging_share": vehicle_time[:, CHARGE],
            "selling_share": vehicle_time[:, SELL],
            "spare_charging_share": spare_time[:, SPARES_DOING + CHARGE],
            "spare_selling_share": spare_time[:, SPARES_DOING + SELL],
            **{f"{name}_kwh": kwh.sum(axis=1) for name, kwh in self.energy_kwh().items()},
            "final_charge_share": self.fleet.level.mean(axis=1) / system.full,
            "diversions": total[:, DIVERTED],
            "overflow_steps": total[:, OVERFLOW],
            "refused_commands": total[:, REFUSED],
        }
        return {name: np.asarray(values, float) for name, values in metrics.items()}


def _index(instances: Sequence[Instance], steps: int, stations: int, rows: int) -> Bookings:
    rows = max(rows, 1, *(len(day.requests) for day in instances))
    requests = np.zeros((len(instances), rows, 4), np.int32)
    first = np.zeros((len(instances), steps * (stations + 1)), np.int32)
    for world, day in enumerate(instances):
        requests[world, : len(day.requests)] = day.requests
        place = day.requests[:, TIME] * (stations + 1) + day.requests[:, ORIGIN]
        first[world] = np.bincount(place + 1, minlength=first.shape[1]).cumsum()
    return Bookings(requests, first.reshape(len(instances), steps, stations + 1))
