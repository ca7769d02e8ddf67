"""The social optimum: the schedule of a planner who knows the whole episode, with a proved bound.

Any policy's sessions fit the stations' slots and limits, and its drivers could have requested each
in the hour when it began, without queueing. So the best schedule without queues is at least as good
as any policy, and it replays through the world as planned.

`lagrangian` gives bounds and feasible schedules, and `arc_flow` closes the gap between them.
On a priced feeder the bound is under tangents to the violations' cost, and schedules are costed by
playing them.
"""

import time
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np

from voltarena.baselines.commuter.arc_flow import arcs_within, cheapest_flow
from voltarena.baselines.commuter.feeder_rows import FeederRows, enforced_rows, priced_rows
from voltarena.baselines.commuter.lagrangian import LagrangianRelaxation
from voltarena.baselines.commuter.schedules import commands_for, problem_of, supply_costs
from voltarena.baselines.hindsight import HindsightPolicy, Plan
from voltarena.envs.commuter.instance import Instance
from voltarena.envs.commuter.scenario import CommuterScenario
from voltarena.envs.commuter.state import Command
from voltarena.envs.commuter.world import Commuter

TIME_LIMIT_S = 120.0
#: Multipliers are updated until this relative gap, or until the step schedule ends.
TARGET_GAP = 0.01
#: Above this gap the integer program gets its largest size, and runs up to the time limit.
MAX_GAP = 0.05
#: On a feeder, the slow schedule of steps already runs above this gap.
MAX_FEEDER_GAP = 0.015
EXACT_GAP = 1e-8

ROUNDS_PER_STAGE, ROUNDS_PER_TANGENT, REPAIR_PASSES, SETTLING_ROUNDS = 25, 12, 3, 8

#: Limits on arcs and branch-and-bound nodes: with the gap within `MAX_GAP`, and above it.
SMALL_ARCS, SMALL_NODES = 12_000, 2000
MAX_ARCS, MAX_NODES = 100_000, 10**9
#: On a priced feeder the integer program is solved up to this often, with new tangents.
TANGENT_ROUNDS = 4


class StepSchedule(NamedTuple):
    """How many stages of multiplier updates run, and the step size's decay per round."""

    stages: int
    decay: float


#: Where stations can hardly meet the demand, multipliers must climb far, which takes slow decay.
FAST_DECAY, SLOW_DECAY = StepSchedule(3, 0.87), StepSchedule(16, 0.98)


@dataclass
class Incumbent:
    """The best schedule and the best bound so far, as costs."""

    cost: float
    schedule: np.ndarray
    bound: float
    #: The costs plus the multipliers that gave the best Lagrangian bound.
    dual_costs: np.ndarray
    #: (hours, stations) the feeder's part of those multipliers, for a kWh.
    locational_prices: np.ndarray

    @property
    def gap(self) -> float:
        return max(self.cost - self.bound, 0.0) / max(abs(self.bound), 1e-9)


def optimum() -> HindsightPolicy:
    return HindsightPolicy("optimum", plan_optimum, TIME_LIMIT_S, revision=1)


def plan_optimum(scenario: CommuterScenario, instance: Instance, time_limit: float) -> Plan:
    """It posts the standard price plus a feeder's locational prices. Payments cancel."""
    search = _Search(scenario, instance, time.monotonic() + time_limit)
    search.run()
    best, tariff = search.best, scenario.tariff
    optimal, note = best.gap <= EXACT_GAP, ""
    if not optimal and time.monotonic() >= search.deadline:
        note = "stopped at its time limit; see bound_gap"
    elif best.gap > MAX_GAP:
        note = f"more than {100 * MAX_GAP:g} % from its bound; see bound_gap"
    if not optimal and not search.tangents_are_bounds:
        note = "its bound ignores the feeder, which has constant-current loads or series capacitors"
    # A price is posted an hour before it applies.
    prices = tariff.standard_per_kwh + np.roll(best.locational_prices, -1, axis=0)
    commands = commands_for(search.problem, best.schedule, prices.clip(*tariff.range_per_kwh))
    metrics = {"bound_gap": best.gap}
    if scenario.grid.path:
        load_kw = search.played(best.schedule).arrays.history["load_kw"][:, 0]
        paid = (best.locational_prices * load_kw).sum()
        metrics["locational_price_per_kwh"] = float(paid / max(load_kw.sum(), 1e-9))
        metrics["peak_locational_price_per_kwh"] = float(best.locational_prices.max())
    bound = best.cost if optimal else best.bound
    return Plan(commands._asdict(), -best.cost, -bound, optimal, note, metrics)


class _Search:
    """One episode's relaxation, and the `best` that it has given."""

    def __init__(self, scenario: CommuterScenario, instance: Instance, deadline: float) -> None:
        self._world, self._instance, self.deadline = Commuter(scenario, 1), instance, deadline
        self._world.load([instance])
        self.problem, rows = problem_of(self._world), enforced_rows(self._world)
        self._costs = supply_costs(self.problem, instance.wholesale_per_kwh)
        grid = self._world.network.grid
        #: The feeder if it is priced, and those of its limits that have rows.
        self._grid = grid if scenario.grid.mode == "priced" else None
        self._limits = self._grid.linear.limit if self._grid else np.zeros(0, int)
        self.tangents_are_bounds = self._grid is None or self._grid.limits.is_convex
        self._relaxation = LagrangianRelaxation(self.problem, self._costs, rows=rows)
        prices = self._relaxation.locational_prices
        self.best = Incumbent(*self._repaired(), *self._relaxation.bound(), prices)

    def run(self) -> None:
        best, without_multipliers = self.best, self.best.bound
        opening_step = self._first_step()
        if best.gap > EXACT_GAP:
            self._update_multipliers(FAST_DECAY)
        if self._grid and best.gap > TARGET_GAP and self._relaxation.violations_pay.any():
            # Beyond one limit, those that it implied have a price too.
            self._limits = self._grid.linear.in_reach
            rows = self._tangents(self._relaxation.usage["load_kw"])
            self._relaxation = LagrangianRelaxation(self.problem, self._costs, rows=rows)
            self._update_multipliers(FAST_DECAY)
        if self._world.has_cost and best.gap > MAX_FEEDER_GAP:
            # A full feeder's multipliers must climb all night at once, even when the gap is small.
            self._update_multipliers(SLOW_DECAY, opening_step)
        if best.gap > (MAX_FEEDER_GAP if self._world.has_cost else MAX_GAP):
            self._update_multipliers(SLOW_DECAY)
        if best.gap > EXACT_GAP and time.monotonic() < self.deadline:
            self._solve_arc_flow()
        if not self.tangents_are_bounds:
            best.bound = without_multipliers

    def played(self, schedule: np.ndarray) -> Commuter:
        world = self._world
        prices = np.full((world.horizon, 1), world.scenario.tariff.standard_per_kwh)
        commands = commands_for(self.problem, schedule, prices)
        world.load([self._instance])
        for hour in range(world.horizon):
            world.step(Command(*(part[hour : hour + 1] for part in commands)), decoded=True)
        return world

    def _loads(self, schedule: np.ndarray) -> np.ndarray:
        return self.played(schedule).arrays.history["load_kw"][:, 0].T

    def _with_violations(self, cost: float, schedule: np.ndarray) -> float:
        return cost + float(self.played(schedule).cost()[0]) if self._grid else cost

    def _tangents(self, station_kw: np.ndarray) -> FeederRows:
        assert self._grid is not None
        assert self._instance.base_load is not None
        return priced_rows(self._grid, self._instance.base_load, station_kw, self._limits)

    def _repaired(self, penalty: float = 0, deadline: float = 0) -> tuple[float, np.ndarray]:
        schedules = self._relaxation.feasible_schedules(penalty, deadline)
        cost, schedule = next(islice(schedules, REPAIR_PASSES - 1, None))
        return self._with_violations(cost, schedule), schedule

    def _first_step(self) -> float:
        return self._relaxation.first_step(self.best.cost - self.best.bound, self.best.schedule)

    def _update_multipliers(self, steps: StepSchedule, first_step: float = 0) -> None:
        relaxation, best = self._relaxation, self.best
        step = first = first_step or self._first_step()
        for _ in range(steps.stages):
            for number in range(ROUNDS_PER_STAGE):
                if time.monotonic() >= self.deadline:
                    return
                if self._grid and number % ROUNDS_PER_TANGENT == 0:
                    relaxation.set_rows(self._tangents(relaxation.usage["load_kw"]))
                relaxation.update_multipliers(step)
                step *= steps.decay
            if (dual := relaxation.bound())[0] > best.bound:
                best.bound, best.dual_costs = dual
                best.locational_prices = relaxation.locational_prices
            if (found := self._repaired(max(step, first / 200), self.deadline))[0] < best.cost:
                best.cost, best.schedule = found
            if best.gap <= TARGET_GAP:
                return
        if self._grid:
            self._settle_tangents(max(step, first / 200))

    def _settle_tangents(self, penalty: float) -> None:
        """A repair moves the loads off their tangents, so let the tangents follow them."""
        best, load_kw = self.best, self._relaxation.usage["load_kw"]
        for _ in range(SETTLING_ROUNDS):
            if best.gap <= MAX_FEEDER_GAP or time.monotonic() >= self.deadline:
                return
            self._relaxation.set_rows(self._tangents(load_kw))
            if (found := self._repaired(penalty, self.deadline))[0] < best.cost:
                best.cost, best.schedule = found
            load_kw = (load_kw + self._loads(found[1])) / 2

    def _solve_arc_flow(self) -> None:
        """Close the gap, if few arcs can be in a better plan, or narrow it, if it is too wide."""
        best, needed = self.best, self.best.gap > MAX_GAP
        max_arcs, nodes = (MAX_ARCS, MAX_NODES) if needed else (SMALL_ARCS, SMALL_NODES)
        for max_reduced_cost in (best.cost - best.bound) * 0.25 ** np.arange(12 if needed else 1):
            arcs = arcs_within(
                self.problem,
                self._costs,
                best.dual_costs,
                best.schedule,
                max_reduced_cost,
                max_arcs,
            )
            if arcs is not None:
                self._solve_among(arcs, nodes, best.bound + max_reduced_cost)
                return

    def _solve_among(self, arcs: np.ndarray, nodes: int, others_cost: float) -> None:
        """Any plan with other arcs costs at least `others_cost`."""
        best, rows, schedule = self.best, self._relaxation.rows, self.best.schedule
        for _ in range(TANGENT_ROUNDS if self._grid else 1):
            if best.gap <= EXACT_GAP or (seconds := self.deadline - time.monotonic()) <= 0:
                return
            if self._grid:
                self._limits = self._grid.linear.in_reach
                rows = self._tangents(self._loads(schedule))
            flow = cheapest_flow(self.problem, rows, arcs, nodes, seconds)
            best.bound = float(np.clip(flow.bound, best.bound, others_cost))
            if flow.schedule is None or np.array_equal(flow.schedule, schedule):
                return
            schedule = flow.schedule
            if (cost := self._with_violations(flow.cost, schedule)) < best.cost:
                best.cost, best.schedule = cost, schedule
