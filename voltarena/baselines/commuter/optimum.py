"""The social optimum: the schedule of a planner who knows the whole episode, with a proved bound.

Any policy's sessions fit the stations' slots and limits, and its drivers could have requested each
in the hour when it began, without queueing. So the best schedule without queues is at least as good
as any policy, and it replays through the world as planned.

`lagrangian` gives bounds and feasible schedules, and `arc_flow` closes the gap between them.
"""

import time
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np

from voltarena.baselines.commuter.arc_flow import arcs_within, cheapest_flow
from voltarena.baselines.commuter.lagrangian import LagrangianRelaxation
from voltarena.baselines.commuter.schedules import commands_for, problem_of, supply_costs
from voltarena.baselines.hindsight import HindsightPolicy, Plan
from voltarena.envs.commuter.instance import Instance
from voltarena.envs.commuter.scenario import CommuterScenario
from voltarena.envs.commuter.world import Commuter

TIME_LIMIT_S = 120.0
#: Multipliers are updated until this relative gap, or until the step schedule ends.
TARGET_GAP = 0.01
#: Above this gap the integer program gets its largest size, and runs up to the time limit.
MAX_GAP = 0.05
EXACT_GAP = 1e-8

ROUNDS_PER_STAGE, REPAIR_PASSES = 25, 3

#: Limits on arcs and branch-and-bound nodes: with the gap within `MAX_GAP`, and above it.
SMALL_ARCS, SMALL_NODES = 12_000, 2000
MAX_ARCS, MAX_NODES = 100_000, 10**9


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

    @property
    def gap(self) -> float:
        return max(self.cost - self.bound, 0.0) / max(abs(self.bound), 1e-9)


def optimum() -> HindsightPolicy:
    return HindsightPolicy("optimum", plan_optimum, TIME_LIMIT_S, revision=1)


def plan_optimum(scenario: CommuterScenario, instance: Instance, time_limit: float) -> Plan:
    """It posts the standard price throughout: payments cancel, so prices change nothing."""
    deadline = time.monotonic() + time_limit
    world = Commuter(scenario, 1)
    world.load([instance])
    problem = problem_of(world)
    relaxation = LagrangianRelaxation(problem, supply_costs(problem, instance.wholesale_per_kwh))
    best = Incumbent(*_repaired(relaxation), *relaxation.bound())
    if best.gap > EXACT_GAP:
        _update_multipliers(relaxation, best, FAST_DECAY, deadline)
    if best.gap > MAX_GAP:
        _update_multipliers(relaxation, best, SLOW_DECAY, deadline)
    if best.gap > EXACT_GAP and time.monotonic() < deadline:
        _solve_arc_flow(relaxation, best, deadline)
    optimal, note = best.gap <= EXACT_GAP, ""
    if not optimal and time.monotonic() >= deadline:
        note = "stopped at its time limit; see bound_gap"
    elif best.gap > MAX_GAP:
        note = f"more than {100 * MAX_GAP:g} % from its bound; see bound_gap"
    prices = np.full(scenario.hours, scenario.tariff.standard_per_kwh)
    commands = commands_for(problem, best.schedule, prices)._asdict()
    bound = best.cost if optimal else best.bound
    return Plan(commands, -best.cost, -bound, optimal, note, {"bound_gap": best.gap})


def _repaired(
    relaxation: LagrangianRelaxation, penalty: float = 0, deadline: float = 0
) -> tuple[float, np.ndarray]:
    return next(islice(relaxation.feasible_schedules(penalty, deadline), REPAIR_PASSES - 1, None))


def _update_multipliers(
    relaxation: LagrangianRelaxation, best: Incumbent, steps: StepSchedule, deadline: float
) -> None:
    step = first = relaxation.first_step(best.cost - best.bound, best.schedule)
    for _ in range(steps.stages):
        for _ in range(ROUNDS_PER_STAGE):
            if time.monotonic() >= deadline:
                return
            relaxation.update_multipliers(step)
            step *= steps.decay
        if (dual := relaxation.bound())[0] > best.bound:
            best.bound, best.dual_costs = dual
        if (found := _repaired(relaxation, max(step, first / 200), deadline))[0] < best.cost:
            best.cost, best.schedule = found
        if best.gap <= TARGET_GAP:
            return


def _solve_arc_flow(relaxation: LagrangianRelaxation, best: Incumbent, deadline: float) -> None:
    """Close the gap, if few arcs can be in a better plan, or narrow it, if it is too wide."""
    problem, needed = relaxation.problem, best.gap > MAX_GAP
    max_arcs, nodes = (MAX_ARCS, MAX_NODES) if needed else (SMALL_ARCS, SMALL_NODES)
    for max_reduced_cost in (best.cost - best.bound) * 0.25 ** np.arange(12 if needed else 1):
        arcs = arcs_within(
            problem,
            relaxation.true_costs,
            best.dual_costs,
            best.schedule,
            max_reduced_cost,
            max_arcs,
        )
        if arcs is not None and (seconds := deadline - time.monotonic()) > 0:
            flow = cheapest_flow(problem, arcs, nodes, seconds)
            if flow.schedule is not None and flow.cost < best.cost:
                best.cost, best.schedule = flow.cost, flow.schedule
            best.bound = float(np.clip(flow.bound, best.bound, best.bound + max_reduced_cost))
            return
