"""The hindsight policies: the least total cost, and the Nash agreement."""

import math
from dataclasses import replace

import numpy as np

from voltarena.baselines.frontier import OutOfTime, Point, nash_agreement
from voltarena.baselines.frontier.model import deadline_after
from voltarena.baselines.hindsight import HindsightPolicy, Plan
from voltarena.baselines.shared_charging.greedy import Greedy
from voltarena.baselines.shared_charging.problem_data import ProblemData
from voltarena.baselines.shared_charging.solver import (
    DEFAULT_TIME_LIMIT_S,
    cached_bargaining_set,
    min_total_cost,
)
from voltarena.envs.episodes import Episodes
from voltarena.envs.shared_charging.instance import Instance
from voltarena.envs.shared_charging.scenario import HOURS, SharedChargingScenario
from voltarena.envs.shared_charging.state import GROUP_SIZE, MAX_ROUNDS, NOBODY, Command


def optimum() -> HindsightPolicy:
    return HindsightPolicy("optimum", plan_optimum, DEFAULT_TIME_LIMIT_S)


def nash() -> HindsightPolicy:
    return HindsightPolicy("nash", plan_nash, DEFAULT_TIME_LIMIT_S)


def plan_optimum(scenario: SharedChargingScenario, instance: Instance, time_limit: float) -> Plan:
    """The least total cost, whoever pays it."""
    try:
        best = min_total_cost(
            ProblemData.of(instance, scenario.sharing), deadline_after(time_limit)
        )
    except OutOfTime as stop:
        plan = plan_greedy(scenario, instance)
        if stop.best and -sum(stop.best.costs) / 100 > plan.objective:
            plan = plan_of(instance, stop.best)
        # A plan that leaves EVs uncharged is no cheaper than the optimum, so the bound covers it.
        bound = -stop.bound / 100 if math.isfinite(stop.bound) else None
        return replace(plan, bound=bound, note="stopped at its time limit")
    if best is None:
        return replace(plan_greedy(scenario, instance), note="infeasible, so it played greedy")
    plan = plan_of(instance, best)
    return replace(plan, bound=plan.objective, optimal=True)


def plan_nash(scenario: SharedChargingScenario, instance: Instance, time_limit: float) -> Plan:
    """The symmetric Nash point of the exact frontier."""
    found = cached_bargaining_set(ProblemData.of(instance, scenario.sharing), time_limit)
    agreement = found.alone and nash_agreement(found.frontier.points, found.alone)
    notes = (
        [] if found.frontier.complete else ["stopped at its time limit with part of the frontier"]
    )
    notes += [] if agreement else ["no agreement, so it played greedy"]
    plan = plan_of(instance, agreement) if agreement else plan_greedy(scenario, instance)
    return replace(plan, note="; ".join(notes), metrics={"agreed": float(bool(agreement))})


def plan_of(instance: Instance, point: Point) -> Plan:
    """The commands that carry out a schedule of the instance's booked EVs."""
    renter, charger, start, end = point.solution
    rounds = min(len(renter), MAX_ROUNDS)
    shape = rounds + HOURS, len(instance.company)
    rent = np.zeros((shape[0], 2, len(renter)), np.bool_)
    commands = Command(rent, np.full(shape, NOBODY), np.zeros(shape, np.int64))
    # One charger of each group a round, as agents ask, so that the plan can be imitated.
    for first in range(0, len(renter), GROUP_SIZE):
        for company in (0, 1):
            rented = first + np.flatnonzero(renter[first : first + GROUP_SIZE] == company)
            rent[np.arange(len(rented)), company, rented] = True
    when = rounds + start, np.flatnonzero(instance.booked)
    commands.charger[when], commands.hours[when] = charger, end - start
    return Plan(commands._asdict(), -sum(point.costs) / 100)


def plan_greedy(scenario: SharedChargingScenario, instance: Instance) -> Plan:
    episodes, steps = Episodes(scenario, 1), []
    episodes.reset([0], [instance])
    while not episodes.world.finished:
        steps.append(episodes.command_of(Greedy()))
        episodes.step(steps[-1])
    commands = Command(*map(np.concatenate, zip(*steps, strict=True)))
    return Plan(commands._asdict(), float(episodes.world.returns()[0]))
