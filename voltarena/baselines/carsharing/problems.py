"""Carsharing instance files, and the answer that `voltarena solve` gives for them."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from voltarena.baselines.carsharing.itineraries import Itineraries, itineraries, replay
from voltarena.baselines.carsharing.model import Counts, Deadline, Model
from voltarena.baselines.carsharing.planners import METHODS, TIME_LIMIT_S, run_method, status_of
from voltarena.baselines.problems import Problem
from voltarena.data.validation import Settings
from voltarena.envs.carsharing.instance import Instance, request_table
from voltarena.envs.carsharing.parts.system import System, Terms, build_system
from voltarena.envs.carsharing.scenario import (
    MAX_LEVELS,
    MAX_LOCKERS,
    MAX_MONEY,
    MAX_REQUESTS,
    MAX_STATIONS,
    MAX_STEPS,
    MAX_VEHICLES,
    Money,
    Price,
    parking_shortage,
)
from voltarena.envs.carsharing.state import ACCOUNTS, SWAP
from voltarena.errors import InputError

Count = Annotated[int, Field(ge=0, le=10**6)]


class Station(Settings):
    parking: Count
    charging: bool
    lockers: int = Field(default=0, ge=0, le=MAX_LOCKERS)


class Request(Settings):
    origin: int
    destination: int
    time: Count
    count: Count = 1


class CarsharingFile(Settings):
    fleet: int = Field(ge=0, le=MAX_VEHICLES)
    kwh_per_level: float = Field(gt=0, le=MAX_MONEY)
    charge_to: list[int] = Field(min_length=2, max_length=MAX_LEVELS + 1)
    rental_price_per_step: Money
    relocation_cost_per_step: Money
    swap_cost: Money
    battery_cost: Money
    upgrade_cost: Money
    price_per_kwh: list[Price] = Field(min_length=1, max_length=MAX_STEPS)
    stations: list[Station] = Field(min_length=1, max_length=MAX_STATIONS)
    travel_steps: list[Annotated[list[Count], Field(max_length=MAX_STATIONS)]] = Field(
        max_length=MAX_STATIONS
    )
    demand: list[Request] = Field(max_length=MAX_REQUESTS)
    wear_per_kwh: Money = 0
    vehicle_cost: Money = 0
    refill_per_kwh: Money = 0
    v2g: bool = True
    b2g: bool = True
    swapping: bool = True

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if cause := parking_shortage(self.fleet, sum(s.parking for s in self.stations)):
            raise ValueError(f"fleet: {cause}")
        full, stations = len(self.charge_to) - 1, len(self.stations)
        for level, charged in enumerate(self.charge_to):
            if not level <= charged <= full:
                raise ValueError(
                    f"charge_to.{level}: must be from {level} to {full} (got {charged})"
                )
        self._check_travel_table()
        for index, request in enumerate(self.demand):
            for end in ("origin", "destination"):
                if not 0 <= (station := getattr(request, end)) < stations:
                    raise ValueError(
                        f"demand.{index}.{end}: unknown station {station}; "
                        f"the stations are 0 to {stations - 1}"
                    )
        if sum(request.count for request in self.demand) > 10 * MAX_REQUESTS:
            raise ValueError(f"demand: the counts may add up to at most {10 * MAX_REQUESTS:,}")
        return self

    def _check_travel_table(self) -> None:
        stations = len(self.stations)
        if (found := len(self.travel_steps)) != stations:
            raise ValueError(f"travel_steps: has {found} rows for {stations} stations")
        for origin, row in enumerate(self.travel_steps):
            if len(row) != stations:
                raise ValueError(
                    f"travel_steps.{origin}: the table is ragged: "
                    f"this row has {len(row)} entries for {stations} stations"
                )
            for destination, steps in enumerate(row):
                if steps == 0 and destination != origin:
                    raise ValueError(
                        f"travel_steps.{origin}.{destination}: a trip takes at least one step"
                    )

    def unpack(self) -> tuple[System, Instance]:
        """The file as arrays, without the requests that start after the last step."""
        terms = Terms(
            self.kwh_per_level,
            self.rental_price_per_step,
            self.relocation_cost_per_step,
            self.swap_cost,
            self.battery_cost,
            self.upgrade_cost,
            wear_per_level=self.wear_per_kwh * self.kwh_per_level,
            vehicle_cost=float(self.vehicle_cost),
            refill_per_level=self.refill_per_kwh * self.kwh_per_level,
            v2g=self.v2g,
            b2g=self.b2g,
            swapping=self.swapping,
        )
        system = build_system(
            terms,
            np.array(self.charge_to),
            self.fleet,
            parking=np.array([station.parking for station in self.stations]),
            charging=np.array([station.charging for station in self.stations]),
            lockers=np.array([station.lockers for station in self.stations]),
            travel_steps=np.array(self.travel_steps),
            departures=np.ones(len(self.stations)),
        )
        steps = len(self.price_per_kwh)
        rows = [(r.time, r.origin, r.destination, r.count) for r in self.demand if r.time < steps]
        table = np.array(rows, np.int64).reshape(-1, 4)
        time, origin, destination = np.repeat(table[:, :3], table[:, 3], axis=0).T
        requests = request_table(
            time, origin, system.travel_steps[origin, destination], destination
        )
        return system, Instance(np.array(self.price_per_kwh), requests, np.arange(self.fleet))


class Answer(Counts, Itineraries):
    """What `voltarena solve` returns for a carsharing file."""

    #: "optimal", "within tolerance", "feasible" or "time limit".
    status: str
    #: The plan's profit, a proved upper bound, and the relative gap between them.
    objective: float
    bound: float
    gap: float
    #: What the plan earned when played through the simulation.
    replayed: float
    requests: int
    served: int
    swaps: int
    #: The profit by account, with costs negative.
    accounts: dict[str, float]


def solve_file(
    file: CarsharingFile, method: str, time_limit: float | None, *, tolerance: float | None = None
) -> Answer:
    """`tolerance` is the relative gap at which to stop. The plan is replayed before it is given."""
    if tolerance is not None and not 0 <= tolerance <= 1:
        raise InputError(f"tolerance: must be a share between 0 and 1 (got {tolerance})")
    deadline = Deadline.after(time_limit or TIME_LIMIT_S)
    model = Model(*file.unpack())
    outcome = run_method(model, method, deadline, tolerance)
    assert outcome.flow is not None
    commands, simulation = replay(model, outcome.flow)
    return {
        "status": status_of(outcome, tolerance),
        "objective": outcome.objective,
        "bound": outcome.bound,
        "gap": outcome.gap,
        "replayed": float(simulation.ledger.accounts.sum()),
        **outcome.counts,
        "requests": sum(request.count for request in file.demand),
        "served": int(simulation.ledger.served.sum()),
        "swaps": int(simulation.ledger.log[..., SWAP].sum()),
        "accounts": dict(zip(ACCOUNTS, simulation.ledger.accounts[0].tolist(), strict=True)),
        **itineraries(model, commands),
    }


def describe(answer: Mapping[str, Any]) -> str:
    verdict = answer["status"]
    if verdict != "optimal":
        verdict += f": bound {answer['bound']:.3f}, gap {answer['gap']:.2%}"
    lines = [f"profit {answer['objective']:.3f} ({verdict})"]
    if answer.get("rough_plan"):
        lines.append("The method found no plan better than a rough rounding, which is given here.")
    lines.append(
        f"{answer['served']} of {answer['requests']} requests served; {answer['swaps']} swaps; "
        f"{len(answer['spares'])} spare batteries at {len(answer['upgraded'])} upgraded stations"
    )
    for account, amount in answer["accounts"].items():
        if amount:
            lines.append(f"  {account.replace('_', ' '):<22}{amount:>12.2f}")
    return "\n".join(lines)


CARSHARING = Problem(CarsharingFile, tuple(METHODS), solve_file, describe)
