"""The `shared-charging` instance of `voltarena solve`, and its answer."""

import math
import time
from collections.abc import Mapping
from typing import Annotated, Any, Literal, NotRequired, Self, TypedDict

import numpy as np
from pydantic import Field, model_validator

from voltarena.baselines import frontier
from voltarena.baselines.frontier.bargaining import check_alpha, check_pi
from voltarena.baselines.frontier.model import deadline_after
from voltarena.baselines.frontier.search import DEFAULT_TOLERANCE, check_tolerance
from voltarena.baselines.problems import Problem
from voltarena.baselines.shared_charging.problem_data import ProblemData, Schedule
from voltarena.baselines.shared_charging.solver import (
    DEFAULT_TIME_LIMIT_S,
    BargainingSet,
    find_bargaining_set,
    load_kernels,
    min_total_cost,
)
from voltarena.data.validation import Settings
from voltarena.envs.shared_charging.parts.sessions import to_cents
from voltarena.envs.shared_charging.state import NOBODY
from voltarena.errors import InputError

MAX_VEHICLES, MAX_CHARGERS, MAX_HOURS = 2000, 200, 168
MAX_LINES_SHOWN = 20

Money = Annotated[float, Field(ge=0, le=1e7)]
Hour = Annotated[int, Field(ge=0, le=MAX_HOURS)]
Kwh = Annotated[float, Field(ge=0, le=1e9)]
HourlyPrices = Annotated[
    list[Annotated[float, Field(ge=-1e4, le=1e4)]], Field(min_length=1, max_length=MAX_HOURS)
]


class Charger(Settings):
    power_kw: float = Field(ge=0.01, le=5000)
    rent: tuple[Money, Money]
    own_price_per_kwh: HourlyPrices
    guest_price_per_kwh: HourlyPrices


class Vehicle(Settings):
    company: int = Field(ge=0, le=1)
    earliest: Hour
    latest: Hour
    min_kwh: Kwh
    max_kwh: Kwh
    wait_cost_per_hour: Money
    travel_cost: list[Money] = Field(max_length=MAX_CHARGERS)


class SharedChargingInstance(Settings):
    chargers: list[Charger] = Field(max_length=MAX_CHARGERS)
    vehicles: list[Vehicle] = Field(min_length=1, max_length=MAX_VEHICLES)
    sharing: bool = True

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if not self.chargers:
            raise ValueError("chargers: infeasible; there are none")
        hours = len(self.chargers[0].own_price_per_kwh)
        for number, charger in enumerate(self.chargers):
            for name in ("own_price_per_kwh", "guest_price_per_kwh"):
                if (found := len(getattr(charger, name))) != hours:
                    raise ValueError(f"chargers.{number}.{name}: has {found} hours, not {hours}")
        for number, vehicle in enumerate(self.vehicles):
            if (found := len(vehicle.travel_cost)) != len(self.chargers):
                raise ValueError(
                    f"vehicles.{number}.travel_cost: has {found} entries for "
                    f"{len(self.chargers)} chargers"
                )
            if vehicle.latest > hours:
                raise ValueError(
                    f"vehicles.{number}.latest: {vehicle.latest} is past the {hours} priced hours"
                )
        shortest, longest = self.problem_data().hours_allowed()
        for number in np.flatnonzero((shortest > longest).all(axis=1)).tolist():
            vehicle = self.vehicles[number]
            raise ValueError(
                f"vehicles.{number}: EV {number} cannot be charged: no charger gives between "
                f"min_kwh {vehicle.min_kwh:g} and max_kwh {vehicle.max_kwh:g} in whole hours of "
                f"its window, from {vehicle.earliest} to {vehicle.latest}"
            )
        return self

    def problem_data(self) -> ProblemData:
        def column(rows: list[Any], name: str) -> np.ndarray:
            return np.array([getattr(row, name) for row in rows])

        vehicles, chargers = self.vehicles, self.chargers
        power_kw = column(chargers, "power_kw")
        per_kwh = [column(chargers, f"{tariff}_price_per_kwh") for tariff in ("own", "guest")]
        return ProblemData(
            company=column(vehicles, "company"),
            earliest=column(vehicles, "earliest"),
            latest=column(vehicles, "latest"),
            min_kwh=column(vehicles, "min_kwh"),
            max_kwh=column(vehicles, "max_kwh"),
            wait_cents=to_cents(column(vehicles, "wait_cost_per_hour")),
            travel_cents=to_cents(column(vehicles, "travel_cost")),
            power_kw=power_kw,
            rent_cents=to_cents(column(chargers, "rent")),
            energy_cents=to_cents(np.array(per_kwh) * power_kw[:, None]),
            sharing=self.sharing,
        )


Status = Literal["optimal", "sampled", "no-agreement", "infeasible", "incomplete"]


class NashRule(TypedDict):
    rule: Literal["nash"]
    pi: float


class DistanceRule(TypedDict):
    rule: Literal["distance"]
    alpha: float | Literal["inf"]


class Rental(TypedDict):
    charger: int
    company: int


class Session(TypedDict):
    vehicle: int
    company: int
    charger: int
    start: int
    end: int
    kwh: float
    guest: bool
    cost: float


class Answer(TypedDict):
    """Each list of floats has an amount of money for each company."""

    status: Status
    complete: bool
    formulation: str
    #: None if time ran out first.
    alone: list[float] | None
    frontier: list[list[float]]
    points: int
    solves: int
    bargaining: NashRule | DistanceRule
    #: These four are None without an agreement.
    agreement: list[float] | None
    saving: list[float] | None
    rentals: list[Rental] | None
    schedule: list[Session] | None
    #: These three come with `compare`, and are None if time ran out.
    exact_points: NotRequired[int | None]
    gap: NotRequired[float | None]
    time_saved: NotRequired[float | None]


def solve_shared_charging(
    instance: SharedChargingInstance,
    method: str,
    time_limit: float | None,
    *,
    formulation: str = "patterns",
    tolerance: float | None = None,
    pi: float | None = None,
    alpha: float | None = None,
    compare: bool = False,
) -> Answer:
    """The frontier, and the agreement by Nash bargaining, or by distance if `alpha` is given.

    With `compare`, the exact frontier is found too, within the same time limit, to measure the gap
    and the time saved.
    """
    _check_options(method, tolerance, pi, alpha)
    problem, limit = instance.problem_data(), time_limit or DEFAULT_TIME_LIMIT_S
    deadline = deadline_after(limit)
    tolerance = DEFAULT_TOLERANCE if tolerance is None else tolerance
    if compare:
        load_kernels(problem)
    found = find_bargaining_set(
        problem, method, formulation=formulation, tolerance=tolerance, time_limit=limit
    )
    points, alone = found.frontier.points, found.alone
    pi = 0.5 if pi is None else pi
    rule: NashRule | DistanceRule = NashRule(rule="nash", pi=pi)
    agreement = alone and frontier.nash_agreement(points, alone, pi)
    if alpha is not None:
        rule = DistanceRule(rule="distance", alpha=alpha if alpha < math.inf else "inf")
        agreement = alone and frontier.nearest_to_ideal(points, alone, alpha)
    status = _status(problem, found, method, deadline)
    answer: Answer = {
        "status": status,
        "complete": status != "incomplete",
        "formulation": formulation,
        "alone": alone and _money(alone),
        "frontier": _money(found.frontier.costs),
        "points": len(points),
        "solves": found.frontier.solves,
        "bargaining": rule,
        "agreement": None,
        "saving": None,
        "rentals": None,
        "schedule": None,
    }
    if alone and agreement:
        answer["agreement"] = _money(agreement.costs)
        answer["saving"] = _money(np.subtract(alone, agreement.costs))
        answer["rentals"] = _rentals(agreement.solution)
        answer["schedule"] = _sessions(problem, agreement.solution)
    if compare:
        exact = find_bargaining_set(
            problem, formulation=formulation, time_limit=deadline - time.monotonic()
        )
        _add_comparison(answer, exact.frontier, found.frontier)
    return answer


def _check_options(
    method: str, tolerance: float | None, pi: float | None, alpha: float | None
) -> None:
    if tolerance is not None:
        check_tolerance(tolerance)
    if pi is not None:
        check_pi(pi)
    if alpha is not None:
        check_alpha(alpha)
    if pi is not None and alpha is not None:
        raise InputError("give pi for Nash bargaining or alpha for the distance rule, not both")
    if tolerance is not None and method not in ("b3m1", "b3m2"):
        raise InputError("tolerance: applies only to the methods b3m1 and b3m2")


def _status(problem: ProblemData, found: BargainingSet, method: str, deadline: float) -> Status:
    if not found.frontier.complete:
        return "incomplete"
    if found.frontier.points:
        return "optimal" if method == "balanced-box" else "sampled"
    try:
        return "no-agreement" if min_total_cost(problem, deadline) else "infeasible"
    except frontier.OutOfTime:
        return "incomplete"


def _money(cents: Any) -> Any:
    return np.divide(cents, 100).tolist()


def _rentals(schedule: Schedule) -> list[Rental]:
    renters = enumerate(schedule.renter.tolist())
    return [Rental(charger=at, company=company) for at, company in renters if company != NOBODY]


def _sessions(problem: ProblemData, schedule: Schedule) -> list[Session]:
    renter, chargers, starts, ends = (column.tolist() for column in schedule)
    cents = problem.cents_by_vehicle(schedule).tolist()
    rows = zip(problem.company.tolist(), chargers, starts, ends, strict=True)
    return [
        Session(
            vehicle=vehicle,
            company=company,
            charger=charger,
            start=start,
            end=end,
            kwh=problem.power_kw[charger].item() * (end - start),
            guest=renter[charger] != company,
            cost=cents[vehicle] / 100,
        )
        for vehicle, (company, charger, start, end) in enumerate(rows)
    ]


def _add_comparison(answer: Answer, exact: frontier.Frontier, sample: frontier.Frontier) -> None:
    if exact.complete and sample.complete:
        answer["exact_points"] = len(exact.points)
        answer["gap"] = frontier.coverage_gap(exact.costs, sample.costs)
        answer["time_saved"] = frontier.time_saved(exact.seconds, sample.seconds)
    else:
        answer["exact_points"] = answer["gap"] = answer["time_saved"] = None


STATUS_TEXT = {
    "optimal": "The exact frontier has {points}.",
    "sampled": "{method} kept {points} of the exact frontier.",
    "incomplete": "Incomplete: the time limit came after {points} of the frontier had been proved.",
    "no-agreement": "No agreement: every joint schedule costs a company more than it pays alone.",
    "infeasible": "No agreement: infeasible; the chargers are too few for both companies' EVs.",
}


def describe(answer: Mapping[str, Any]) -> str:
    def row(label: str, costs: list[float]) -> str:
        return f"{label:<10}{costs[0]:>12,.2f}{costs[1]:>12,.2f}"

    points = f"{answer['points']} point{'s' * (answer['points'] != 1)}"
    summary = STATUS_TEXT[answer["status"]].format(points=points, method=answer["method"])
    lines = [f"{summary} ({answer['seconds']:.2f} s)"]
    if answer.get("gap") is not None:
        lines.append(
            f"Against all {answer['exact_points']}: gap {answer['gap']:.2%}, "
            f"time saved {answer['time_saved']:.0%}."
        )
    if answer["alone"]:
        lines += [
            "",
            f"{'cost':<10}{'company 0':>12}{'company 1':>12}",
            row("alone", answer["alone"]),
        ]
    lines += _shortened([row("frontier", costs) for costs in answer["frontier"]])
    if answer["agreement"]:
        lines += [row("agreement", answer["agreement"]), row("saving", answer["saving"]), ""]
        sessions = sorted(answer["schedule"], key=lambda session: session["start"])
        for rental in answer["rentals"]:
            entries = (
                f"EV {each['vehicle']}{' (guest)' * each['guest']} {each['start']}–{each['end']} h"
                for each in sessions
                if each["charger"] == rental["charger"]
            )
            heading = f"Charger {rental['charger']}, rented by company {rental['company']}: "
            lines.append(heading + ", ".join(entries))
    return "\n".join(lines)


def _shortened(lines: list[str]) -> list[str]:
    if len(lines) <= MAX_LINES_SHOWN:
        return lines
    half = MAX_LINES_SHOWN // 2
    return [*lines[:half], f"... {len(lines) - 2 * half} more with --json", *lines[-half:]]


SHARED_CHARGING = Problem(SharedChargingInstance, frontier.METHODS, solve_shared_charging, describe)
