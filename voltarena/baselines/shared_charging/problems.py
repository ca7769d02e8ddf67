"""The `shared-charging` instance of `voltarena solve`, and its answer."""

import math
import time
from collections.abc import Mapping
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from voltarena.baselines import frontier
from voltarena.baselines.frontier.bargaining import check_alpha, check_pi
from voltarena.baselines.frontier.model import deadline_after
from voltarena.baselines.frontier.search import DEFAULT_TOLERANCE, check_tolerance
from voltarena.baselines.problems import Problem
from voltarena.baselines.shared_charging.market import Market, Schedule
from voltarena.baselines.shared_charging.negotiation import (
    DEFAULT_TIME_LIMIT_S,
    Negotiation,
    least_total,
    load_kernels,
    negotiate,
)
from voltarena.data.validation import Settings
from voltarena.envs.shared_charging.tariff import NOBODY, to_cents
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
        shortest, longest = self.market().hours_allowed()
        for misfit in np.flatnonzero((shortest > longest).all(axis=1)):
            vehicle = self.vehicles[misfit]
            raise ValueError(
                f"vehicles.{misfit}: EV {misfit} cannot be charged: no charger gives between "
                f"min_kwh {vehicle.min_kwh:g} and max_kwh {vehicle.max_kwh:g} in whole hours of "
                f"its window, from {vehicle.earliest} to {vehicle.latest}"
            )
        return self

    def market(self) -> Market:
        def column(rows: list[Any], name: str) -> np.ndarray:
            return np.array([getattr(row, name) for row in rows])

        vehicles, chargers = self.vehicles, self.chargers
        power_kw = column(chargers, "power_kw")
        per_kwh = [column(chargers, f"{tariff}_price_per_kwh") for tariff in ("own", "guest")]
        return Market(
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
) -> dict[str, Any]:
    """The frontier, and the agreement by Nash bargaining, or by distance if `alpha` is given.

    With `compare`, the exact frontier is found too, within the same time limit, to measure the gap
    and the time saved.
    """
    _check_options(method, tolerance, pi, alpha)
    market, limit = instance.market(), time_limit or DEFAULT_TIME_LIMIT_S
    deadline = deadline_after(limit)
    tolerance = DEFAULT_TOLERANCE if tolerance is None else tolerance
    if compare:
        load_kernels(market)
    found = negotiate(
        market, method, formulation=formulation, tolerance=tolerance, time_limit=limit
    )
    points, alone = found.frontier.points, found.alone
    rule: dict[str, Any] = {"rule": "nash", "pi": 0.5 if pi is None else pi}
    agreement = alone and frontier.nash_agreement(points, alone, rule["pi"])
    if alpha is not None:
        rule = {"rule": "distance", "alpha": alpha if alpha < math.inf else "inf"}
        agreement = alone and frontier.nearest_to_ideal(points, alone, alpha)
    answer = {
        "status": _status(market, found, method, deadline),
        "complete": found.frontier.complete,
        "formulation": formulation,
        "alone": alone and _money(alone),
        "frontier": _money(found.frontier.costs),
        "points": len(points),
        "solves": found.frontier.solves,
        "bargaining": rule,
        **dict.fromkeys(("agreement", "saving", "rentals", "schedule")),
    }
    if alone and agreement:
        saving = _money(np.subtract(alone, agreement.costs))
        answer |= {"agreement": _money(agreement.costs), "saving": saving}
        answer |= _arrangement(market, agreement.solution)
    if compare:
        exact = negotiate(market, formulation=formulation, time_limit=deadline - time.monotonic())
        answer |= _measures(exact.frontier, found.frontier)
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


def _status(market: Market, found: Negotiation, method: str, deadline: float) -> str:
    if not found.frontier.complete:
        return "incomplete"
    if found.frontier.points:
        return "optimal" if method == "balanced-box" else "sampled"
    try:
        return "no-agreement" if least_total(market, deadline) else "infeasible"
    except frontier.OutOfTime:
        return "no-agreement"


def _money(cents: Any) -> Any:
    return np.divide(cents, 100).tolist()


def _arrangement(market: Market, schedule: Schedule) -> dict[str, Any]:
    renter, charger, start, end = schedule
    columns = {
        "vehicle": np.arange(len(charger)),
        "company": market.company,
        "charger": charger,
        "start": start,
        "end": end,
        "kwh": market.power_kw[charger] * (end - start),
        "guest": renter[charger] != market.company,
        "cost": market.cents_of_each(schedule) / 100,
    }
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    rented = np.flatnonzero(renter != NOBODY).tolist()
    return {
        "rentals": [{"charger": each, "company": int(renter[each])} for each in rented],
        "schedule": [dict(zip(columns, row, strict=True)) for row in rows],
    }


def _measures(exact: frontier.Frontier, sample: frontier.Frontier) -> dict[str, Any]:
    if not (exact.complete and sample.complete):
        return dict.fromkeys(("exact_points", "gap", "time_saved"))
    return {
        "exact_points": len(exact.points),
        "gap": frontier.coverage_gap(exact.costs, sample.costs),
        "time_saved": frontier.time_saved(exact.seconds, sample.seconds),
    }


VERDICTS = {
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
    verdict = VERDICTS[answer["status"]].format(points=points, method=answer["method"])
    lines = [f"{verdict} ({answer['seconds']:.2f} s)"]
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
            visits = (
                f"EV {each['vehicle']}{' (guest)' * each['guest']} {each['start']}–{each['end']} h"
                for each in sessions
                if each["charger"] == rental["charger"]
            )
            heading = f"Charger {rental['charger']}, rented by company {rental['company']}: "
            lines.append(heading + ", ".join(visits))
    return "\n".join(lines)


def _shortened(lines: list[str]) -> list[str]:
    if len(lines) <= MAX_LINES_SHOWN:
        return lines
    half = MAX_LINES_SHOWN // 2
    return [*lines[:half], f"... {len(lines) - 2 * half} more with --json", *lines[-half:]]


SHARED_CHARGING = Problem(SharedChargingInstance, frontier.METHODS, solve_shared_charging, describe)
