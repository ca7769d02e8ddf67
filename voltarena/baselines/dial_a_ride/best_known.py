"""`best-known`: a search over charging orders with the whole day known. It proves no bound.

It goes through the day step by step. From a snapshot of the step it tries changes to the tuned
rule's orders (see `FACTORS`), lets the rule play on through the requests that will really come,
and keeps the changes whose rollouts end best by `cost_to_go`. With repositioning, knowing where the
requests will be made is worth far more, so the search is over whole days that use it.
"""

import math
import time
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.spatial import KDTree

from voltarena.baselines.dial_a_ride.cost_to_go import cost_to_go
from voltarena.baselines.dial_a_ride.flow import Flow
from voltarena.baselines.dial_a_ride.rollouts import Move, Rollouts, relative_work, with_moves
from voltarena.baselines.hindsight import HindsightPolicy, Plan
from voltarena.baselines.tuned import TUNED_FOLDER, read_tuned_rule
from voltarena.envs.dial_a_ride import NO_PLUG, Command, DialARideScenario, Instance
from voltarena.envs.dial_a_ride.parts.zones import requests_by_minute, so_far
from voltarena.envs.policy import Briefing
from voltarena.storage import fingerprint

#: Raise it when the search, `cost_to_go` or the `surplus` rule changes.
REVISION = 2
TIME_LIMIT_S = 600.0
#: Knowing the day, the rule needs less in hand, and can wait for a ride that ends near a plug.
FACTORS = {"margin": 0.8, "safety": 0.55, "access_weight": 1.7}
#: Steps to simulate for each step of a day no larger than that of `dial-a-ride-paper`.
STEPS_PER_STEP = 450
MAX_MOVES, NUDGED_COPIES = 48, 24
#: A race compares its moves after so many mean rides, and drops the worse ones each time.
STAGE_RIDES, KEPT_SHARE = (1.1, 2.7, 6), 0.5
#: This many mean rides before closing, races run to the end, where costs are exact.
TO_CLOSING_RIDES = 11
#: The range of changes to an order's level, as shares of the usable energy.
LEVEL_SHARES = (-0.25, 0.15)
#: So many of the best losers race again on top of a winner.
RUNNERS_UP = 4
#: With repositioning: the days that are played, the first weight of the true requests, and the
#: share of the parameters that each day changes, by steps of this share of their ranges.
WHOLE_DAYS, KNOWN_SHARE, CHANGED_SHARE, STEP_SHARE = 40, 0.9, 0.3, 0.12


def best_known(effort: float = 1.0) -> HindsightPolicy:
    """The policy. `effort` scales its work, which is fixed and not measured in time."""
    planner = partial(plan_day, effort=effort)
    return HindsightPolicy("best-known", planner, TIME_LIMIT_S, revision(effort))


def revision(effort: float) -> int:
    """The search starts from `tuned`, so a newly tuned rule makes the cached plans stale too."""
    rules = [read_tuned_rule(path) for path in sorted(TUNED_FOLDER.glob("dial-a-ride-*.json"))]
    return int(fingerprint(REVISION, float(effort), rules), 16)


def plan_day(
    scenario: DialARideScenario, instance: Instance, time_limit: float, effort: float = 1.0
) -> Plan:
    """The searched plan, or that of `tuned` if it is no worse."""
    tuned = _played(Rollouts(scenario, 1), instance, None, np.inf)
    if scenario.repositioning.zones:
        return _with_known_demand(
            scenario, instance, tuned, time.perf_counter() + time_limit, effort
        )
    if scenario.fleet.petrol:
        return tuned
    day = Rollouts(scenario, 1, FACTORS)
    search = _Search(day, instance, effort)
    searched = _played(day, instance, search, time.perf_counter() + time_limit)
    best = searched if searched.objective > tuned.objective else tuned
    return Plan(best.commands, best.objective, note=searched.note)


def _with_known_demand(
    scenario: DialARideScenario, instance: Instance, best: Plan, deadline: float, effort: float
) -> Plan:
    """The best of many whole days, played by the tuned rules with their parameters varied.

    Their flow goes by a blend of the forecast and the requests that will really come.
    """
    day, rng = Rollouts(scenario, 1), np.random.default_rng(int(fingerprint(instance), 16))
    day.flow = day.flow or Flow()
    day.flow.reset(Briefing(scenario, ()))
    rules, hours = (day.rule, day.flow), (scenario.open_min, scenario.close_min)
    forecast = day.flow.zones.requests
    known = so_far(
        requests_by_minute(day.flow.zones.km, instance.request_min, instance.pickup_km, hours)
    )
    kept, kept_share = [rule.values_in(scenario) for rule in rules], KNOWN_SHARE
    for attempt in range(round(WHOLE_DAYS * effort)):
        if time.perf_counter() > deadline:
            return replace(best, note="stopped searching at its time limit")
        for rule, values in zip(rules, kept, strict=True):
            for name, at in rule.parameters.items():
                step = rng.normal(0, STEP_SHARE * (at.high - at.low)) * (
                    rng.random() < CHANGED_SHARE
                )
                rule.set(
                    {name: float(np.clip(values[name] + step * bool(attempt), at.low, at.high))}
                )
            rule.reset(Briefing(scenario, ()))
        share = float(np.clip(rng.normal(kept_share, STEP_SHARE), 0, 1))
        day.flow.zones = day.flow.zones._replace(requests=forecast + share * (known - forecast))
        if (plan := _played(day, instance, None, np.inf)).objective > best.objective:
            best, kept, kept_share = plan, [rule.values_in(scenario) for rule in rules], share
    return best


def _played(day: Rollouts, instance: Instance, search: "_Search | None", deadline: float) -> Plan:
    day.load([instance])
    commands, note = [], ""
    while not day.world.finished:
        orders = day.orders()
        if time.perf_counter() > deadline:
            note = "stopped searching at its time limit, and followed its rule from there"
        elif search:
            orders = search.improved(orders)
        day.play(1, orders)
        commands.append(orders)
    by_field = zip(orders._fields, zip(*commands, strict=True), strict=True)
    steps = {name: np.concatenate(rows) for name, rows in by_field}
    return Plan(steps, float(day.world.returns()[0]), note=note)


class _Search:
    """Improves the orders of the step that `day` has come to."""

    def __init__(self, day: Rollouts, instance: Instance, effort: float) -> None:
        scenario = day.world.scenario
        self._day, self._cost = day, cost_to_go(scenario, effort)
        self._budget = effort * STEPS_PER_STEP / max(relative_work(scenario), 1)
        self._batch = Rollouts(scenario, int(np.clip(self._budget / 8, 3, MAX_MOVES + 1)), FACTORS)
        self._batch.load([instance] * self._batch.count)
        self._stations = KDTree(day.world.network.station_km)
        self._rng = np.random.default_rng(int(fingerprint(instance), 16))

    def improved(self, orders: Command) -> Command:
        """Race moves and adopt the winner, round after round, until the step's work is done."""
        work = 0
        tried: set[Move] = set()
        runners_up: list[Move] = []
        while work < self._budget:
            fresh = [move for move in self._moves(orders) if move not in tried]
            moves = (runners_up + fresh)[: self._batch.count - 1]
            if not moves:
                break
            tried.update(moves)
            ranked, steps = self._race(orders, moves)
            work += steps + NUDGED_COPIES  # finding the moves counts too
            runners_up = []
            if ranked[0][0] < -1e-9:
                best = ranked[0][1]
                orders = with_moves(orders, [[best]])
                runners_up = [m for _, m in ranked if m.vehicle != best.vehicle][:RUNNERS_UP]
        return orders

    def _moves(self, orders: Command) -> list[Move]:
        holds = self._holds(orders)
        self._batch.restore(self._day, [0] * min(self._batch.count, NUDGED_COPIES))
        levels = self._batch.other_levels(orders, self._rng.uniform(*LEVEL_SHARES, 2).tolist())
        return holds + levels + self._batch.close_calls(orders, self._rng)

    def _race(self, orders: Command, moves: list[Move]) -> tuple[list[tuple[float, Move]], int]:
        """The moves that last to the end with their changes of cost, best first, and the work."""
        batch, world = self._batch, self._batch.world
        batch.restore(self._day, [0] * (1 + len(moves)))
        ends = [world.steps_done + batch.steps_in(rides) for rides in STAGE_RIDES]
        if world.horizon - world.steps_done <= batch.steps_in(TO_CLOSING_RIDES):
            ends[-1] = world.horizon
        first, work = with_moves(orders, [[], *([move] for move in moves)]), 0
        change = np.zeros(len(moves))
        for stage, end in enumerate(ends):
            if stage:
                kept = np.argsort(change, kind="stable")[: math.ceil(KEPT_SHARE * len(moves))]
                batch.restore(batch, np.r_[0, kept + 1])
                moves = [moves[index] for index in kept]
            work += world.num_worlds * (min(end, world.horizon) - world.steps_done)
            batch.play(end - world.steps_done, None if stage else first)
            cost = self._cost.of(world)
            change = cost[1:] - cost[0]
        return sorted(zip(change.tolist(), moves, strict=True)), work

    def _holds(self, orders: Command) -> list[Move]:
        """Short charges nearby, which leave a vehicle's next request to another vehicle."""
        batch, day = self._batch, self._day.world
        batch.restore(self._day, [0])
        batch.play(1, orders)
        first, end = (world.days.progress["next_request"][0] for world in (day, batch.world))
        takers, row = np.unique(batch.world.days.rides["vehicle"][0, first:end], return_index=True)
        rules, network, moves = day.rules, day.network, []
        for index, request in zip(takers.tolist(), day.days.requests[0, first + row], strict=True):
            vehicle = day.days.vehicles[0, index]
            if index < 0 or vehicle["plug"] != NO_PLUG:
                continue
            away_km, station = self._stations.query([vehicle["end_x"], vehicle["end_y"]])
            access_min = away_km * rules.min_per_km
            hold_min = max(request["at_min"] - vehicle["end_min"] - access_min, 0) + 0.1
            target_kwh = vehicle["end_kwh"] - rules.kwh_per_min * access_min
            target_kwh += hold_min * network.station_kw[station] / 60
            plugs = np.arange(*network.first_plug[station : station + 2])
            plug = plugs[day.days.plugs["booked_min"][0, plugs].argmin()]
            if 0 < target_kwh <= rules.max_kwh:
                moves.append(Move(index, int(plug), target_kwh))
        return moves
