"""The social optimum: the schedule of a planner who knows the whole month, with a proved bound.

Whatever a policy does, its sessions fit the stations' slots and limits, and its drivers could have
asked for each in the hour when it began, sparing the queue. So the planner's best schedule without
queues is the best of all policies, and it replays through the world as planned.
"""

import time
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np

from voltarena.baselines.commuter.arc_flow import arcs_within, cheapest_flow
from voltarena.baselines.commuter.lagrangian import Relaxation
from voltarena.baselines.commuter.schedules import Month, commands_for, month_of, open_terms
from voltarena.baselines.hindsight import HindsightPolicy, Plan
from voltarena.envs.commuter.instance import Instance
from voltarena.envs.commuter.scenario import CommuterScenario
from voltarena.envs.commuter.state import OUTSIDE
from voltarena.envs.commuter.world import Commuter

TIME_LIMIT_S = 120.0
#: Tolls are adjusted until this gap, or until their steps have died down.
GOOD_GAP = 0.01
#: Above this gap the integer program runs however large it is, and up to the time limit.
PROMISED_GAP = 0.05
EXACT_GAP = 1e-8

ROUNDS_PER_STAGE, REPAIR_PASSES = 25, 3

#: The size of an integer program that is worth solving anyway, and of the largest ever built.
FEW_ARCS, FEW_NODES = 12_000, 2000
MAX_ARCS, MAX_NODES = 100_000, 10**9


class Pace(NamedTuple):
    """How long tolls are adjusted, and each round's step relative to the last."""

    stages: int
    decay: float


#: Where stations can hardly meet the demand, tolls must climb far, which takes the patient pace.
BRISK, PATIENT = Pace(3, 0.87), Pace(16, 0.98)


@dataclass
class Incumbent:
    """The best schedule and the best bound so far, as costs."""

    cost: float
    schedule: np.ndarray
    bound: float
    #: The terms under which the relaxation gave its best bound.
    tolled: np.ndarray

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
    month = month_of(world)
    relaxation = Relaxation(month, _supply_terms(month, instance.wholesale_per_kwh))
    best = Incumbent(*_repaired(relaxation), *relaxation.bound())
    if best.gap > EXACT_GAP:
        _adjust_tolls(relaxation, best, BRISK, deadline)
    if best.gap > PROMISED_GAP:
        _adjust_tolls(relaxation, best, PATIENT, deadline)
    if best.gap > EXACT_GAP and time.monotonic() < deadline:
        _solve_flows(relaxation, best, deadline)
    optimal, note = best.gap <= EXACT_GAP, ""
    if not optimal and time.monotonic() >= deadline:
        note = "stopped at its time limit; see bound_gap"
    elif best.gap > PROMISED_GAP:
        note = f"more than {100 * PROMISED_GAP:g} % from its bound; see bound_gap"
    prices = np.full(scenario.hours, scenario.tariff.standard_per_kwh)
    commands = commands_for(month, best.schedule, prices)._asdict()
    bound = best.cost if optimal else best.bound
    return Plan(commands, -best.cost, -bound, optimal, note, {"bound_gap": best.gap})


def _supply_terms(month: Month, wholesale_per_kwh: np.ndarray) -> np.ndarray:
    """Energy at what it costs society."""
    stations, terms = month.stations[:, None], open_terms(month)
    on_market = (stations["owner"] != OUTSIDE) * wholesale_per_kwh[: month.rules.hours]
    terms["cost_per_kwh"] = stations["fee_per_kwh"] + on_market
    return terms


def _repaired(
    relaxation: Relaxation, charge: float = 0, deadline: float = 0
) -> tuple[float, np.ndarray]:
    return next(islice(relaxation.repairs(charge, deadline), REPAIR_PASSES - 1, None))


def _adjust_tolls(relaxation: Relaxation, best: Incumbent, pace: Pace, deadline: float) -> None:
    step = first = relaxation.first_step(best.cost - best.bound, best.schedule)
    for _ in range(pace.stages):
        for _ in range(ROUNDS_PER_STAGE):
            if time.monotonic() >= deadline:
                return
            relaxation.adjust(step)
            step *= pace.decay
        if (proof := relaxation.bound())[0] > best.bound:
            best.bound, best.tolled = proof
        if (found := _repaired(relaxation, max(step, first / 200), deadline))[0] < best.cost:
            best.cost, best.schedule = found
        if best.gap <= GOOD_GAP:
            return


def _solve_flows(relaxation: Relaxation, best: Incumbent, deadline: float) -> None:
    """Close the gap, if few arcs can be in a better plan, or narrow it, if it is too wide."""
    month, needed = relaxation.month, best.gap > PROMISED_GAP
    most_arcs, nodes = (MAX_ARCS, MAX_NODES) if needed else (FEW_ARCS, FEW_NODES)
    for regret in (best.cost - best.bound) * 0.25 ** np.arange(12 if needed else 1):
        arcs = arcs_within(month, relaxation.costs, best.tolled, best.schedule, regret, most_arcs)
        if arcs is not None and (seconds := deadline - time.monotonic()) > 0:
            flow = cheapest_flow(month, arcs, nodes, seconds)
            if flow.schedule is not None and flow.cost < best.cost:
                best.cost, best.schedule = flow.cost, flow.schedule
            best.bound = float(np.clip(flow.bound, best.bound, best.bound + regret))
            return
