"""The problem written for CP-SAT in two ways: by whole sessions, and slot by slot as published."""

from collections import defaultdict
from itertools import product
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from voltarena.baselines.frontier.cpsat import CpSatModel
from voltarena.baselines.shared_charging.problem_data import ProblemData, Schedule, Sessions
from voltarena.envs.shared_charging.state import GUEST, NOBODY, OWN
from voltarena.errors import InputError

MAX_SLOTS = 100_000

weighted_sum = cp_model.LinearExpr.weighted_sum


def session_model(problem: ProblemData, sessions: Sessions) -> CpSatModel:
    """One variable for each of `sessions`, and one for each rental."""
    model = cp_model.CpModel()
    taken = [model.new_bool_var("") for _ in sessions.vehicle]
    rents = _add_rentals(model, problem)
    of_vehicle: list[list[Any]] = [[] for _ in problem.company]
    # A rental has at most one session for each EV and for each hour, and none unless it is rented.
    exclusive = defaultdict(list)
    for variable, vehicle, rental, start, end in zip(
        taken, *(column.tolist() for column in sessions[:4]), strict=True
    ):
        of_vehicle[vehicle].append(variable)
        exclusive[rental, "vehicle", vehicle].append(variable)
        for hour in range(start, end):
            exclusive[rental, "hour", hour].append(variable)
    for variables in of_vehicle:
        model.add_exactly_one(variables)
    for (rental, _, _), variables in exclusive.items():
        model.add_at_most_one([*variables, ~rents[rental // 2][rental % 2]])
    payer = problem.company[sessions.vehicle]
    first, second = (
        weighted_sum(taken, (sessions.cents * (payer == k)).tolist()) + _rent(problem, rents, k)
        for k in (0, 1)
    )

    def read(values: np.ndarray) -> Schedule:
        chosen = np.flatnonzero(values[: len(taken)])
        return sessions.schedule(chosen, len(rents))._replace(renter=_renters(rents, values))

    return CpSatModel(model, (first, second), read)


def slot_model(problem: ProblemData) -> CpSatModel:
    """Zhou et al.'s Eqs. 3 to 17, with a variable for each EV, charger and hour."""
    shape = (len(problem.company), *problem.energy_cents.shape[1:])
    if np.prod(shape) > MAX_SLOTS:
        raise InputError(
            f"formulation: `paper` takes at most {MAX_SLOTS:,} EVs × chargers × hours "
            f"(got {np.prod(shape):,})"
        )
    model = cp_model.CpModel()
    charging = _booleans(model, shape)
    rents = _add_rentals(model, problem)
    costs = [_rent(problem, rents, k) for k in (0, 1)]
    for charger, hour in np.ndindex(shape[1:]):
        model.add(sum(charging[:, charger, hour]) <= 1)  # Eq. 8
    for vehicle, company in enumerate(problem.company):
        slots = charging[vehicle]
        costs[company] += _add_session(model, problem, vehicle, slots)
        for (charger, _), slot in np.ndenumerate(slots):
            hosts = rents[charger] if problem.sharing else [rents[charger][company]]
            model.add(slot <= sum(hosts))  # Eq. 15
        for (charger, hour), renter in product(np.ndindex(shape[1:]), (0, 1)):
            slot, rented = slots[charger, hour], rents[charger][renter]
            both = model.new_bool_var("")  # Eq. 16
            model.add(both <= slot)
            model.add(both <= rented)
            model.add(both >= slot + rented - 1)
            tariff = OWN if renter == company else GUEST
            costs[company] += int(problem.energy_cents[tariff, charger, hour]) * both  # Eq. 17

    def read(values: np.ndarray) -> Schedule:
        used = values[: charging.size].reshape(shape)
        hours = used.sum(axis=1)
        start = hours.argmax(axis=1)
        charger = used.sum(axis=2).argmax(axis=1)
        return Schedule(_renters(rents, values), charger, start, start + hours.sum(axis=1))

    return CpSatModel(model, (costs[0], costs[1]), read)


def _add_session(
    model: cp_model.CpModel, problem: ProblemData, vehicle: int, slots: np.ndarray
) -> Any:
    """Make one EV's (chargers, hours) slots one session. Returns its travel and waiting cost."""
    starts, ends = _booleans(model, slots.shape), _booleans(model, slots.shape)
    padded = np.pad(slots, ((0, 0), (1, 1)))
    for (charger, hour), slot in np.ndenumerate(slots):
        model.add(starts[charger, hour] >= slot - padded[charger, hour])  # Eq. 3
        model.add(ends[charger, hour] >= slot - padded[charger, hour + 2])  # Eq. 4
    model.add(starts.sum() == 1)  # Eq. 5
    model.add(ends.sum() == 1)  # Eq. 6
    for charger in range(len(slots)):
        model.add(starts[charger].sum() == ends[charger].sum())  # Eq. 7
    earliest, latest = int(problem.earliest[vehicle]), int(problem.latest[vehicle])
    start, end = (model.new_int_var(earliest, latest, "") for _ in range(2))  # Eq. 12
    hours = np.arange(slots.shape[1])
    model.add(start == _dot(starts, hours))  # Eq. 9
    model.add(end == _dot(ends, hours + 1))  # Eq. 10
    model.add(slots.sum() == end - start)  # Eq. 11
    # Eq. 13, in millionths of a kWh, so that its coefficients are whole.
    low, high = (round(kwh[vehicle] * 1e6) for kwh in (problem.min_kwh, problem.max_kwh))
    energy = _dot(slots, np.rint(problem.power_kw * 1e6).astype(np.int64)[:, None])
    model.add_linear_constraint(energy, max(low, 1), high)
    travel = _dot(starts, problem.travel_cents[vehicle, :, None])
    return travel + int(problem.wait_cents[vehicle]) * (start - earliest)


def _booleans(model: cp_model.CpModel, shape: tuple[int, ...]) -> np.ndarray:
    variables = np.empty(shape, object)
    for index in np.ndindex(shape):
        variables[index] = model.new_bool_var("")
    return variables


def _dot(variables: np.ndarray, weights: np.ndarray) -> cp_model.LinearExpr:
    weights = np.broadcast_to(weights, variables.shape)
    return weighted_sum(variables.ravel().tolist(), weights.ravel().tolist())


def _add_rentals(model: cp_model.CpModel, problem: ProblemData) -> list[list[Any]]:
    rents = [[model.new_bool_var("") for _ in range(2)] for _ in problem.power_kw]
    for by_company in rents:
        model.add_at_most_one(by_company)  # Eq. 14
    return rents


def _rent(problem: ProblemData, rents: list[list[Any]], company: int) -> Any:
    return weighted_sum(
        [by_company[company] for by_company in rents], problem.rent_cents[:, company].tolist()
    )


def _renters(rents: list[list[Any]], values: np.ndarray) -> np.ndarray:
    rented = values[[[rents_it.index for rents_it in by_company] for by_company in rents]]
    return np.where(rented.any(axis=1), rented.argmax(axis=1), NOBODY)
