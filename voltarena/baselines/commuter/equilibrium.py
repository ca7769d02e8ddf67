"""The drivers' equilibrium under the time-of-use tariff, by iterated best response.

A driver's strategy is its sessions for the whole episode, chosen with hindsight among the slots
that the others leave free: a generalised Nash equilibrium. Without that restriction best responses
cycle, since first come, first served always rewards asking just ahead of someone else. `deviations`
measures what doing so would still gain. A feeder's room is shared like slots, even if priced.
"""

import time

import numpy as np

from voltarena.baselines.commuter.feeder_rows import enforced_rows
from voltarena.baselines.commuter.lagrangian import LagrangianRelaxation
from voltarena.baselines.commuter.prices import time_of_use
from voltarena.baselines.commuter.schedules import commands_for, problem_of, zero_costs
from voltarena.baselines.hindsight import HindsightPolicy, Plan
from voltarena.envs.commuter.instance import Instance
from voltarena.envs.commuter.scenario import CommuterScenario
from voltarena.envs.commuter.state import OUTSIDE, Command
from voltarena.envs.commuter.world import Commuter

TIME_LIMIT_S = 120.0
MAX_ROUNDS = 50
#: Lagrange multipliers allocate slots first, or the first driver to respond would keep the best.
MULTIPLIER_ROUNDS, STEP_DECAY = 30, 0.88


def equilibrium() -> HindsightPolicy:
    return HindsightPolicy("equilibrium", plan_equilibrium, TIME_LIMIT_S, revision=1)


def plan_equilibrium(scenario: CommuterScenario, instance: Instance, time_limit: float) -> Plan:
    """It has converged when a whole round of best responses changes nobody's sessions."""
    deadline = time.monotonic() + time_limit
    world = Commuter(scenario, 1)
    world.load([instance])
    problem, prices = problem_of(world), time_of_use(scenario)[np.arange(scenario.hours + 1) % 24]
    prices[0] = scenario.tariff.standard_per_kwh
    costs, stations = zero_costs(problem), problem.stations[:, None]
    is_outside = stations["owner"] == OUTSIDE
    costs["price_per_kwh"] = np.where(is_outside, stations["price_per_kwh"], prices[:-1])
    relaxation = LagrangianRelaxation(problem, costs, rows=enforced_rows(world))

    responses = relaxation.feasible_schedules(_warm_start(relaxation, deadline), deadline)
    (_, schedule), rounds, converged = next(responses), 0, False
    while not converged and rounds < MAX_ROUNDS and time.monotonic() < deadline:
        before, (_, schedule) = schedule, next(responses)
        rounds, converged = rounds + 1, np.array_equal(before, schedule)
    cause = f"{MAX_ROUNDS} rounds" if rounds == MAX_ROUNDS else "its time limit"
    note = "converged: no driver gains unless it displaces another"
    commands = commands_for(problem, schedule, prices[1:, None])
    for hour in range(scenario.hours):
        world.step(Command(*(part[hour : hour + 1] for part in commands)))
    return Plan(
        commands._asdict(),
        float(world.returns()[0]),
        note=note if converged else f"did not converge within {cause}",
        metrics={"converged": float(converged), "rounds": float(rounds)},
    )


def _warm_start(relaxation: LagrangianRelaxation, deadline: float) -> float:
    """Update the multipliers with a decaying step size, and return the last step size."""
    cost, schedule = next(relaxation.feasible_schedules())
    step = relaxation.first_step(cost - relaxation.bound()[0], schedule)
    for _ in range(MULTIPLIER_ROUNDS):
        if time.monotonic() < deadline:
            relaxation.update_multipliers(step)
            step *= STEP_DECAY
    return step
