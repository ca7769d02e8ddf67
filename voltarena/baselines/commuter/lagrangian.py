"""Lagrangian relaxation of the limits of stations and feeder, which splits the problem by driver.

For any non-negative multipliers, the sum of the drivers' least costs, minus the multipliers times
the capacities, is a lower bound on every plan's cost. Good multipliers come from the method of
multipliers (augmented Lagrangian): drivers replan in turn under a quadratic penalty, and then each
multiplier moves with its excess demand. That of a priced limit goes no higher than its price.
"""

import time
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from voltarena.baselines.commuter.feeder_rows import FeederRows, no_rows
from voltarena.baselines.commuter.schedules import (
    NO_SESSION,
    ChargingProblem,
    ValueTables,
    blank_schedule,
    blank_tables,
    cheapest_schedule,
    cost_of,
    in_batches,
)
from voltarena.envs.compile import kernel, lean_kernel, merged_kernel

#: The first step size, as a multiple of the congestion cost per slot-hour.
FIRST_STEP = 3.0
#: The weight of the quadratic penalty, as a multiple of the step size.
QUADRATIC_WEIGHT = 1.5
#: The weight of the newest multipliers in their exponential moving average.
SMOOTHING = 0.3
#: PathFinder's overload penalty grows by this factor each round, and this share of it is added to
#: the multiplier of each overloaded station-hour as its history cost.
PATHFINDER_ROUNDS, PENALTY_GROWTH, HISTORY_SHARE = 120, 1.12, 0.3
#: `first_sessions` repairs this many hours, in so many rounds. Its overload penalty begins at a
#: share of the step size, and grows faster than PathFinder's.
REPAIR_HOURS, REPAIR_ROUNDS, REPAIR_SHARE, REPAIR_GROWTH = 12, 12, 0.3, 1.5
#: It then offers the slots that are idle now at their true cost, for this many hours.
FILL_HOURS = 2

#: One station in one hour: its multipliers, and the slots and power that the schedule uses.
USAGE = np.dtype(
    [(name, "f8") for name in ("slot_multiplier", "kwh_multiplier", "plugged", "load_kw")]
)
#: One of the feeder's rows in one hour. `per_kw` turns its excess load into a share of its usual
#: room, for each kW of a slot.
ROW_USAGE = np.dtype(
    [(name, "f8") for name in ("multiplier", "load_kw", "room_kw", "price", "per_kw")]
)
#: A violation is taken to be worth its price where the multiplier has reached this share of that.
WORTH_IT = 0.98


class Workspace(NamedTuple):
    """(stations, hours) arrays, and the schedule that they describe."""

    #: `STATION_COSTS` as they are, and with the multipliers and penalties that a driver plans with.
    true_costs: np.ndarray
    penalised_costs: np.ndarray
    usage: np.ndarray
    schedule: np.ndarray
    #: (drivers,) the true cost of each one's schedule.
    driver_costs: np.ndarray
    #: (hours, rows) `ROW_USAGE`, and `FeederRows.weight`.
    feeder: np.ndarray
    weight: np.ndarray


class Penalties(NamedTuple):
    """How a driver's costs depend on the other drivers' sessions."""

    #: A slot-hour's multiplier is shifted by this times (usage / capacity - 1).
    quadratic: float = 0.0
    #: The cost of each hour in which a session does not fit beside the others.
    overload: float = 0.0


class WarmStart(NamedTuple):
    """Where a relaxation begins, when it continues an earlier one."""

    #: (stations, hours) `USAGE`: the multipliers, and what is held by sessions that cannot change.
    usage: np.ndarray
    schedule: np.ndarray
    #: Orders the drivers in each round.
    rng: np.random.Generator
    #: (hours, rows) the feeder's multipliers.
    feeder_multipliers: np.ndarray | float = 0.0


class LagrangianRelaxation:
    """Multipliers, and the drivers' schedule under them, which may overload stations."""

    def __init__(
        self,
        problem: ChargingProblem,
        true_costs: np.ndarray,
        start: WarmStart | None = None,
        rows: FeederRows | None = None,
    ) -> None:
        self.rows = rows or no_rows(*true_costs.shape)
        self.problem, self.true_costs, self._tables = problem, true_costs, blank_tables(problem)
        self._slots, self._limit_kw, self._power_kw = (
            problem.stations[field][:, None] for field in ("slots", "limit_kw", "power_kw")
        )
        self._rng = start.rng if start else np.random.default_rng(0)
        on_feeder = self.rows.weight.sum(axis=(0, 2)) * self._slots[:, 0] + 1e-9
        self._slot_kw = float(np.average(self._power_kw[:, 0], weights=on_feeder))
        self._workspace = self._blank_workspace()
        if start:
            self._workspace.feeder["multiplier"] = start.feeder_multipliers
            self._workspace.usage[:], self._workspace.schedule[:] = start.usage, start.schedule
            _add_usage(problem, self._workspace, Penalties(), self._workspace.schedule.ravel(), 1.0)
        #: Moving averages of the slot and kWh multipliers, which oscillate less than they do.
        self._mean_multipliers = np.zeros((2, *true_costs.shape))
        self._mean_feeder_multipliers = np.zeros(self.rows.room_kw.shape)

    @property
    def feeder_multipliers(self) -> np.ndarray:
        return self._workspace.feeder["multiplier"]

    @property
    def locational_prices(self) -> np.ndarray:
        """(hours, stations) what the feeder's averaged multipliers add to a kWh."""
        prices: np.ndarray = (self.rows.weight * self._mean_feeder_multipliers[:, None]).sum(axis=2)
        return prices

    @property
    def violations_pay(self) -> np.ndarray:
        """(hours, rows) where a violation seems worth its price."""
        return self._mean_feeder_multipliers >= WORTH_IT * self.rows.price

    def set_rows(self, rows: FeederRows) -> None:
        """Replace the rows by others of the same limits, and keep the multipliers."""
        self.rows, old = rows, self._workspace
        self._workspace = old._replace(feeder=self._blank_workspace().feeder, weight=rows.weight)
        feeder, load_kw = self._workspace.feeder, old.usage["load_kw"].T[..., None]
        feeder["multiplier"] = np.minimum(old.feeder["multiplier"], rows.price)
        feeder["load_kw"] = (rows.weight * load_kw).sum(axis=1)
        self._mean_feeder_multipliers = np.minimum(self._mean_feeder_multipliers, rows.price)

    @property
    def usage(self) -> np.ndarray:
        return self._workspace.usage

    @property
    def schedule(self) -> np.ndarray:
        return self._workspace.schedule

    def first_step(self, congestion_cost: float, schedule: np.ndarray) -> float:
        """A step size in proportion to the congestion cost per slot-hour of `schedule`."""
        sessions = schedule[schedule["option"] != NO_SESSION]
        slot_hours = np.ceil(sessions["kwh"] / self._power_kw[sessions["station"], 0]).sum()
        return FIRST_STEP * max(congestion_cost, 0.0) / max(float(slot_hours), 1.0)

    def update_multipliers(self, step: float) -> None:
        """Replan all drivers, and add `step` × (usage / capacity - 1) to each multiplier."""
        self._replan(self._workspace, Penalties(QUADRATIC_WEIGHT * step))
        usage, can_bind = self._workspace.usage, self._limit_kw < self._slots * self._power_kw
        excess_slots = usage["plugged"] / self._slots - 1
        excess_load = can_bind * (usage["load_kw"] / self._limit_kw - 1) / self._power_kw
        usage["slot_multiplier"] = np.maximum(usage["slot_multiplier"] + step * excess_slots, 0)
        usage["kwh_multiplier"] = np.maximum(usage["kwh_multiplier"] + step * excess_load, 0)
        multipliers = np.array([usage["slot_multiplier"], usage["kwh_multiplier"]])
        self._mean_multipliers += SMOOTHING * (multipliers - self._mean_multipliers)
        feeder = self._workspace.feeder
        excess = (feeder["load_kw"] - feeder["room_kw"]) * feeder["per_kw"]
        feeder["multiplier"] = np.clip(feeder["multiplier"] + step * excess, 0, feeder["price"])
        self._mean_feeder_multipliers += SMOOTHING * (
            feeder["multiplier"] - self._mean_feeder_multipliers
        )

    def bound(self) -> tuple[float, np.ndarray]:
        """The Lagrangian lower bound at the averaged multipliers, and the costs with them added."""
        workspace, (per_slot, per_kwh) = self._blank_workspace(), self._mean_multipliers
        workspace.usage["slot_multiplier"], workspace.usage["kwh_multiplier"] = per_slot, per_kwh
        on_capacity = (per_slot * self._slots + per_kwh * self._limit_kw).sum()
        workspace.feeder["multiplier"] = self._mean_feeder_multipliers
        on_capacity += (self._mean_feeder_multipliers * self.rows.room_kw).sum()
        return self._replan(workspace, Penalties()) - float(on_capacity), workspace.penalised_costs

    def feasible_schedules(
        self, penalty: float = 0, deadline: float = 0
    ) -> Iterator[tuple[float, np.ndarray]]:
        """Yield (cost, schedule) without end, each within all capacities. The multipliers are kept.

        PathFinder first reduces the overloads, starting from this `penalty` and stopping by the
        `deadline`. Each schedule then follows a round of best responses within the capacity that
        the other drivers leave: the first with the multipliers, the later ones at the true costs.
        A violation of the feeder that pays is kept, and its price is not in the cost.
        """
        workspace = Workspace(*(array.copy() for array in self._workspace))
        feeder = workspace.feeder
        feeder["room_kw"] = np.maximum(feeder["room_kw"], self.violations_pay * feeder["load_kw"])
        self._pathfinder(workspace, penalty, deadline)
        while True:
            self._replan(workspace, Penalties(overload=np.inf))
            yield float(workspace.driver_costs.sum()), workspace.schedule.copy()
            workspace.usage["slot_multiplier"] = workspace.usage["kwh_multiplier"] = 0
            feeder["multiplier"] = 0

    def first_sessions(self, step: float) -> np.ndarray:
        """Each driver's session in its first stay, repaired for a planner who soon plans again.

        This is PathFinder among only the drivers who meet in the first hours, so it is quick but
        may leave an overload. The multipliers and the relaxed schedule are kept.
        """
        workspace = Workspace(*(array.copy() for array in self._workspace))
        usage, first = workspace.usage, workspace.schedule[:, 0]
        for penalty in REPAIR_SHARE * step * REPAIR_GROWTH ** np.arange(REPAIR_ROUNDS):
            overloaded = self._raise_overloaded(workspace, penalty, REPAIR_HOURS)
            if not len(drivers := self._drivers_in(first, overloaded)):
                break
            self._replan(workspace, Penalties(overload=float(penalty)), drivers)
        # A multiplier keeps cars away, which is waste where the slot then stays empty.
        idle = usage["plugged"][:, 0] < self.problem.stations["usable_slots"]
        feeder, weight = workspace.feeder[0], workspace.weight[0]
        idle &= (weight * self._power_kw <= feeder["room_kw"] - feeder["load_kw"]).all(axis=1)
        on_feeder = weight @ feeder["multiplier"]
        idle &= usage["slot_multiplier"][:, 0] + usage["kwh_multiplier"][:, 0] + on_feeder > 0
        workspace.feeder["multiplier"][:FILL_HOURS] = 0
        usage["slot_multiplier"][:, :FILL_HOURS] = usage["kwh_multiplier"][:, :FILL_HOURS] = 0
        is_there = self.problem.stays["arrives_at"][:, 0] == 0
        if len(drivers := np.flatnonzero(is_there & idle[self.problem.cars["nearest"]])):
            self._replan(workspace, Penalties(overload=np.inf), drivers)
        return first

    def _raise_overloaded(
        self, workspace: Workspace, penalty: float, hours: int | None = None
    ) -> np.ndarray:
        """Add history costs in the first `hours`. Returns the overloaded (stations, hours)."""
        usage, feeder = workspace.usage, workspace.feeder
        counts = np.arange(len(feeder)) < (hours or len(feeder))
        at_station = (usage["plugged"] > self._slots) | (usage["load_kw"] > self._limit_kw)
        at_row = (feeder["load_kw"] > feeder["room_kw"] + 1e-9) & counts[:, None]
        usage["slot_multiplier"] += HISTORY_SHARE * penalty * (at_station & counts)
        feeder["multiplier"] += HISTORY_SHARE * penalty / self._slot_kw * at_row
        strained = ((workspace.weight > 0) & at_row[:, None]).any(axis=2).T
        overloaded: np.ndarray = (at_station & counts) | strained
        return overloaded

    def _drivers_in(self, sessions: np.ndarray, marked: np.ndarray) -> np.ndarray:
        """Those whose one session holds any of the marked (stations, hours)."""
        at, hours_in = sessions["station"], np.arange(marked.shape[1]) - sessions["hour"][:, None]
        holds = (hours_in >= 0) & (hours_in * self._power_kw[at] < sessions["kwh"][:, None])
        return np.flatnonzero((holds & marked[at]).any(axis=1) & (sessions["option"] != NO_SESSION))

    def _pathfinder(self, workspace: Workspace, penalty: float, deadline: float) -> None:
        """Negotiated-congestion repair (McMurchie and Ebeling, *PathFinder*).

        The overload penalty grows each round, as do the multipliers where overloads persist, until
        the drivers with the cheapest alternatives have moved. Evicting drivers could strand them.
        """
        for _ in range(PATHFINDER_ROUNDS):
            if time.monotonic() >= deadline or not self._raise_overloaded(workspace, penalty).any():
                return
            self._replan(workspace, Penalties(overload=penalty))
            penalty *= PENALTY_GROWTH

    def _blank_workspace(self) -> Workspace:
        problem, usage = self.problem, np.zeros(self.true_costs.shape, USAGE)
        unplanned = blank_schedule(problem), np.zeros(len(problem.cars))
        rows, feeder = self.rows, np.zeros(self.rows.room_kw.shape, ROW_USAGE)
        feeder["room_kw"], feeder["price"] = (rows.room_kw - rows.spare_kw).clip(0), rows.price
        feeder["per_kw"] = 1 / (np.median(rows.room_kw, axis=0).clip(self._slot_kw) * self._slot_kw)
        costs = self.true_costs, self.true_costs.copy()
        return Workspace(*costs, usage, *unplanned, feeder, rows.weight)

    def _replan(
        self, workspace: Workspace, penalties: Penalties, drivers: np.ndarray | None = None
    ) -> float:
        """Replan these drivers, or all, in a random order."""
        problem = self.problem
        _penalise_all(problem, workspace, penalties)
        order = self._rng.permutation(len(problem.cars) if drivers is None else drivers)
        batches = in_batches(problem, order)
        return sum(_replan(problem, workspace, penalties, batch, self._tables) for batch in batches)


@lean_kernel
def _replan(
    problem: ChargingProblem,
    workspace: Workspace,
    penalties: Penalties,
    drivers: np.ndarray,
    tables: ValueTables,
) -> float:
    """Replan each driver in turn. Returns the sum of their penalised costs."""
    total = 0.0
    for driver in drivers:
        sessions = workspace.schedule[driver]
        _add_usage(problem, workspace, penalties, sessions, -1.0)
        total += cheapest_schedule(problem, workspace.penalised_costs, driver, tables, sessions)
        workspace.driver_costs[driver] = cost_of(
            problem, workspace.true_costs, driver, tables.urgency_cost, sessions
        )
        _add_usage(problem, workspace, penalties, sessions, 1.0)
    return total


@lean_kernel
def _add_usage(
    problem: ChargingProblem,
    workspace: Workspace,
    penalties: Penalties,
    sessions: np.ndarray,
    sign: float,
) -> None:
    for session in sessions:
        if session.option == NO_SESSION:
            continue
        station = problem.stations[session.station]
        hour = np.int64(session.hour)
        kwh = session.kwh * 1.0
        while kwh > 0:
            at = session.station, hour
            usage = workspace.usage[at]
            usage.plugged += sign
            usage.load_kw += sign * min(kwh, station.power_kw)
            weight, is_felt = workspace.weight[hour % len(workspace.weight)], False
            for row in range(weight.shape[1]):
                added_kw = weight[session.station, row] * min(kwh, station.power_kw)
                workspace.feeder[hour, row].load_kw += sign * added_kw
                is_felt |= added_kw > 0
            for other in range(len(weight) if is_felt else 1):
                _penalise(
                    problem, workspace, penalties, other if is_felt else session.station, hour
                )
            kwh -= station.power_kw
            hour += 1


@kernel
def _penalise_all(problem: ChargingProblem, workspace: Workspace, penalties: Penalties) -> None:
    for at in range(len(problem.stations)):
        for hour in range(problem.rules.hours):
            _penalise(problem, workspace, penalties, at, hour)


@merged_kernel
def _penalise(
    problem: ChargingProblem, workspace: Workspace, penalties: Penalties, at: int, hour: Any
) -> None:
    penalised, true_cost = workspace.penalised_costs[at, hour], workspace.true_costs[at, hour]
    usage, station = workspace.usage[at, hour], problem.stations[at]
    power_kw, limit_kw = station.power_kw, station.limit_kw
    penalty = penalties.quadratic * ((usage.plugged + 0.5) / station.slots - 1)
    penalised.slot_cost = max(usage.slot_multiplier + penalty, 0.0)
    penalised.cost_per_kwh = true_cost.cost_per_kwh
    if limit_kw < station.slots * power_kw:
        penalty = penalties.quadratic * ((usage.load_kw + 0.5 * power_kw) / limit_kw - 1) / power_kw
        penalised.cost_per_kwh += max(usage.kwh_multiplier + penalty, 0.0)
    penalised.room_kw = limit_kw - usage.load_kw if usage.plugged < station.slots else 0.0
    penalised.overload_cost = penalties.overload
    for row in range(workspace.weight.shape[2]):
        weight, feeder = (
            workspace.weight[hour % len(workspace.weight), at, row],
            workspace.feeder[hour, row],
        )
        if weight > 0:
            left_kw = feeder.room_kw - feeder.load_kw
            penalty = penalties.quadratic * (0.5 * weight * power_kw - left_kw) * feeder.per_kw
            penalised.cost_per_kwh += weight * min(
                max(feeder.multiplier + penalty, 0.0), feeder.price
            )
            penalised.room_kw = min(penalised.room_kw, left_kw / weight)
