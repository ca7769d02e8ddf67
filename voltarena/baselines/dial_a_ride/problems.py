"""The `assignment` and `recharge-plan` instances of `voltarena solve`, and their answers."""

from typing import Annotated, Any, Self, TypedDict

import numpy as np
from pydantic import Field, model_validator
from scipy.spatial.distance import cdist

from voltarena.baselines.dial_a_ride.assignment import Matching, VisitTimes, match
from voltarena.baselines.dial_a_ride.lagrangian import match_by_relaxation, paper_tolerance
from voltarena.baselines.dial_a_ride.recharge import check_feasible, plan_recharge
from voltarena.baselines.interrupts import interruptible
from voltarena.baselines.problems import Problem
from voltarena.data.validation import Settings
from voltarena.errors import InputError

DEFAULT_TIME_LIMIT_S = 120.0
REACH_TOLERANCE_KWH = 1e-6
#: A relative gap this small is rounding.
ROUNDING = 1e-9
MAX_VEHICLES_OR_CHARGERS = 100_000
MAX_PAIRS = 25_000_000
MAX_EPOCHS = 1500
MAX_LINES_SHOWN = 20

Position = Annotated[float, Field(ge=-1e7, le=1e7)]
Energy = Annotated[float, Field(ge=0, le=1e6)]
Amount = Annotated[float, Field(ge=0, le=1e9)]
Rate = Annotated[float, Field(ge=1e-3, le=1e6)]


class Vehicle(Settings):
    x_km: Position
    y_km: Position
    energy_kwh: Energy
    target_kwh: Energy


class Charger(Settings):
    x_km: Position
    y_km: Position
    power_kw: Rate
    free_at_min: float = Field(default=0, ge=-1e9, le=1e9)


class AssignmentInstance(Settings):
    """Ma's P2 and P2J."""

    speed_kmh: Rate
    kwh_per_km: Energy
    reserve_kwh: Energy
    charge_weight: Amount = 1
    wait_weight: Amount = 1
    vehicles: list[Vehicle] = Field(max_length=MAX_VEHICLES_OR_CHARGERS)
    chargers: list[Charger] = Field(max_length=MAX_VEHICLES_OR_CHARGERS)

    @model_validator(mode="after")
    def _fits_in_memory(self) -> Self:
        if (pairs := len(self.vehicles) * len(self.chargers)) > MAX_PAIRS:
            raise ValueError(f"vehicles × chargers: at most {MAX_PAIRS:,} pairs (got {pairs:,})")
        return self

    def visits(self) -> VisitTimes:
        """The terms of Eq. 22, over straight lines."""
        vehicles = np.reshape([list(dict(each).values()) for each in self.vehicles], (-1, 4))
        chargers = np.reshape([list(dict(each).values()) for each in self.chargers], (-1, 4))
        energy, target = vehicles[:, 2:3], vehicles[:, 3:4]
        power, free_at = chargers[:, 2], chargers[:, 3]
        km = cdist(vehicles[:, :2], chargers[:, :2])
        drive, on_arrival = km * (60 / self.speed_kmh), energy - km * self.kwh_per_km
        return VisitTimes(
            drive_min=drive,
            wait_min=np.maximum(free_at - drive, 0),
            charge_min=np.maximum(target - on_arrival, 0) * (60 / power),
            reachable=on_arrival >= self.reserve_kwh - REACH_TOLERANCE_KWH,
        )


class RechargeInstance(Settings):
    """Ma's P1. The three lists have an entry for each epoch."""

    max_kwh: Energy
    reserve_kwh: Energy
    max_charge_kwh: Amount
    use_kwh: list[Energy] = Field(max_length=MAX_EPOCHS)
    price_per_kwh: list[Annotated[float, Field(ge=-1e9, le=1e9)]] = Field(max_length=MAX_EPOCHS)
    stop_cost: list[Amount] = Field(max_length=MAX_EPOCHS)

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.reserve_kwh > self.max_kwh:
            raise ValueError(f"reserve_kwh: {self.reserve_kwh} is above max_kwh ({self.max_kwh})")
        for name in ("price_per_kwh", "stop_cost"):
            if (found := len(getattr(self, name))) != len(self.use_kwh):
                raise ValueError(f"{name}: has {found} epochs, but use_kwh has {len(self.use_kwh)}")
        check_feasible(np.array(self.use_kwh), self.max_kwh, self.reserve_kwh, self.max_charge_kwh)
        return self


class Answer(TypedDict):
    #: "optimal", "within tolerance", "iteration limit" or "time limit".
    status: str
    objective: float
    #: A proved lower bound on the objective.
    bound: float
    #: (objective − bound) / the larger of their magnitudes.
    gap: float


class Pair(TypedDict):
    vehicle: int
    charger: int
    drive_min: float
    wait_min: float
    charge_min: float


class AssignmentAnswer(Answer):
    assigned: int
    pairs: list[Pair]
    unassigned: list[int]


class RechargeAnswer(Answer):
    #: The number of epochs with a charge.
    stops: int
    #: The energy bought in each epoch.
    charge_kwh: list[float]
    #: The battery at the start of each epoch, and at the end of the last.
    energy_kwh: list[float]


def solve_assignment(
    instance: AssignmentInstance,
    method: str,
    time_limit: float | None,
    *,
    tolerance: float | None = None,
) -> AssignmentAnswer:
    """`tolerance` is the relative gap at which `lagrangian` stops. `exact` needs no time limit."""
    if tolerance is not None and method != "lagrangian":
        raise InputError("tolerance: applies only to the method lagrangian")
    if tolerance is not None and not 0 <= tolerance < 1:
        raise InputError(f"tolerance: must be at least 0 and below 1 (got {tolerance})")
    limit = time_limit or DEFAULT_TIME_LIMIT_S
    visits = instance.visits()
    cost = visits.cost(instance.charge_weight, instance.wait_weight)
    if method == "lagrangian":
        energy = np.array([vehicle.energy_kwh for vehicle in instance.vehicles])
        tolerance = paper_tolerance(len(energy)) if tolerance is None else tolerance
        found = match_by_relaxation(cost, energy, tolerance, limit)
    elif method == "milp":
        from voltarena.baselines.dial_a_ride.milp import match_by_milp

        found = match_by_milp(visits, instance.charge_weight, instance.wait_weight, limit)
    else:
        vehicles, chargers = interruptible(lambda: match(cost))
        found = Matching(vehicles, chargers, cost[vehicles, chargers].sum())

    pairs = found.vehicles, found.chargers
    columns = *pairs, visits.drive_min[pairs], visits.wait_min[pairs], visits.charge_min[pairs]
    rows = zip(*(column.tolist() for column in columns), strict=True)
    return {
        **_status_and_gap(cost[pairs].sum(), found.bound, found.stopped_by),
        "assigned": len(found.vehicles),
        "pairs": [
            Pair(
                vehicle=vehicle, charger=charger, drive_min=drive, wait_min=wait, charge_min=charge
            )
            for vehicle, charger, drive, wait, charge in rows
        ],
        "unassigned": np.setdiff1d(np.arange(len(cost)), found.vehicles).tolist(),
    }


def solve_recharge_plan(
    instance: RechargeInstance, method: str, time_limit: float | None
) -> RechargeAnswer:
    fields: dict[str, Any] = {
        name: np.array(value) if isinstance(value, list) else value for name, value in instance
    }
    if method == "milp":
        from voltarena.baselines.dial_a_ride.milp import plan_recharge_by_milp

        limit = time_limit or DEFAULT_TIME_LIMIT_S
        plan, bound, stopped_by = plan_recharge_by_milp(**fields, time_limit=limit)
    else:
        plan = plan_recharge(**fields)
        bound, stopped_by = plan.cost, ""
    return {
        **_status_and_gap(plan.cost, bound, stopped_by),
        "stops": int(np.count_nonzero(plan.charge_kwh)),
        "charge_kwh": plan.charge_kwh.tolist(),
        "energy_kwh": plan.energy_kwh.tolist(),
    }


def _status_and_gap(objective: float, bound: float, stopped_by: str) -> Answer:
    """The status follows from the bound, not from what the method reports."""
    objective, bound = float(objective), float(min(bound, objective))
    gap = (objective - bound) / (max(abs(objective), abs(bound)) or 1)
    proved = gap <= ROUNDING or objective - bound <= ROUNDING
    status = "optimal" if proved else stopped_by or "within tolerance"
    return {"status": status, "objective": objective, "bound": bound, "gap": gap}


def _status_text(answer: Answer) -> str:
    if answer["status"] == "optimal":
        return "optimal"
    return f"{answer['status']}: bound {answer['bound']:.4f}, gap {answer['gap']:.3%}"


def _shortened(lines: list[str]) -> list[str]:
    hidden = len(lines) - MAX_LINES_SHOWN
    return [*lines[:MAX_LINES_SHOWN], f"and {hidden} more; see --json"] if hidden > 1 else lines


def describe_assignment(answer: AssignmentAnswer) -> str:
    vehicles = answer["assigned"] + len(answer["unassigned"])
    head = (
        f"{answer['assigned']} of {vehicles} vehicles assigned, at a cost of "
        f"{answer['objective']:.4f} minutes ({_status_text(answer)})"
    )
    line = (
        "vehicle {vehicle} -> charger {charger}: "
        "drives {drive_min:.1f}, waits {wait_min:.1f} and charges {charge_min:.1f} min"
    )
    return "\n  ".join([head, *_shortened([line.format(**pair) for pair in answer["pairs"]])])


def describe_recharge_plan(answer: RechargeAnswer) -> str:
    head = (
        f"{sum(answer['charge_kwh']):.2f} kWh in {answer['stops']} of {len(answer['charge_kwh'])} "
        f"epochs, at a cost of {answer['objective']:.4f} ({_status_text(answer)})"
    )
    lines = [
        f"epoch {epoch}: charges {kwh:.2f} kWh, ends with {answer['energy_kwh'][epoch + 1]:.2f}"
        for epoch, kwh in enumerate(answer["charge_kwh"])
        if kwh
    ]
    return "\n  ".join([head, *_shortened(lines)])


ASSIGNMENT = Problem(
    AssignmentInstance, ("exact", "lagrangian", "milp"), solve_assignment, describe_assignment
)
RECHARGE_PLAN = Problem(
    RechargeInstance, ("exact", "milp"), solve_recharge_plan, describe_recharge_plan
)
