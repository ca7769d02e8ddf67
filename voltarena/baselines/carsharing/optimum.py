"""The method `optimum`: a good plan and a proved bound, at any size.

1. Lagrangian relaxation: annealing the smoothed dual gives shadow prices and an upper bound.
2. Diving: rounding the flows step by step gives a plan. More careful passes follow while the gap
   is wide.
3. Reduced-cost fixing rules out every arc that no better plan could use. If few remain, branch and
   bound on them closes the gap.

Each stage ends after a set amount of work, so the answer is the same on every run that stays
within its time limit.
"""

import copy
from dataclasses import replace

import numpy as np

from voltarena.baselines.carsharing.model import ABSOLUTE_GAP, Deadline, Model, Outcome
from voltarena.baselines.carsharing.rounding import Effort, choose_upgrades, round_layer
from voltarena.envs.carsharing.hints.duals import Duals, path_reduced_costs, upper_bound
from voltarena.envs.carsharing.hints.network import PARKING
from voltarena.envs.carsharing.hints.sinkhorn import improve_duals

#: The gap at which a large instance stops.
TOLERANCE = 0.005
#: The annealing schedule, in units of `money_scale`. Rounding starts from the prices after the high
#: temperatures. The low ones tighten the bound.
HIGH_TEMPERATURES = np.geomspace(0.25, 0.035, 11)
LOW_TEMPERATURES = np.geomspace(0.03, 0.0008, 19)
SWEEPS = 10
EFFORTS = (
    Effort(temperature=0.008, sweeps=8, fix_share=0.3, horizon=10),
    Effort(temperature=0.008, sweeps=14, fix_share=0.15, horizon=14),
    Effort(temperature=0.015, sweeps=25, fix_share=0.08, horizon=20),
)
#: Where only some stations are upgraded, spares are bought for swaps. A swap is prepared many steps
#: ahead, so one pass that looks far does better there than the later `EFFORTS`, in less time.
SWAP_EFFORT = Effort(temperature=0.02, sweeps=8, fix_share=0.15, horizon=60)
QUICK = Effort(temperature=0.03, sweeps=3, fix_share=0.5, horizon=4)
#: The most arcs on which branch and bound proves optimality, and on which it seeks the tolerance.
EXACT_ARCS, BRANCHING_ARCS = 20_000, 60_000
MAX_NODES = 5_000


def solve_optimum(model: Model, deadline: Deadline, tolerance: float | None = None) -> Outcome:
    """Without a `tolerance`, prove small instances optimal and bring large ones within 0.5 %."""
    target_gap = TOLERANCE if tolerance is None else tolerance
    duals = _capped_duals(model)
    _anneal(model, duals, HIGH_TEMPERATURES, SWEEPS, deadline)
    smooth = copy.deepcopy(duals)
    best = Outcome(bound=upper_bound(model.network, duals))
    _anneal(model, duals, LOW_TEMPERATURES, SWEEPS, deadline)
    lagrangian = upper_bound(model.network, duals)
    best = best.joined(Outcome(bound=lagrangian))
    efforts = list(EFFORTS)
    while efforts and best.gap > target_gap and not deadline.passed:
        effort = efforts.pop(0)
        best = best.joined(_round_day(model, copy.deepcopy(smooth), effort, deadline))
        if effort == EFFORTS[0] and _is_large_and_partly_upgraded(model, best):
            efforts = [SWAP_EFFORT]
    if best.flow is None:
        best = best.joined(rough_plan(model))
    if best.gap == 0 or deadline.passed:
        return replace(best, timed_out=best.gap > 0)
    max_reduced_cost = lagrangian - best.objective + ABSOLUTE_GAP
    arcs = np.flatnonzero(path_reduced_costs(model.network, duals) <= max_reduced_cost)
    if tolerance is None and len(arcs) <= EXACT_ARCS:
        target_gap = 0
    if best.gap > target_gap and len(arcs) <= BRANCHING_ARCS:
        from voltarena.baselines.carsharing.milp import solve_milp

        exact = solve_milp(
            model, deadline, target_gap, arcs=arcs, start=best.flow, max_nodes=MAX_NODES
        )
        best = best.joined(exact)
    return best


def rough_plan(model: Model) -> Outcome:
    """A quick plan and bound, to fall back on when a method runs out of time."""
    duals = _capped_duals(model)
    _anneal(model, duals, HIGH_TEMPERATURES[::2], QUICK.sweeps, Deadline(np.inf))
    bound = upper_bound(model.network, duals)
    rounded = _round_day(model, duals, QUICK, Deadline(-np.inf))
    return _all_parked(model).joined(replace(rounded, bound=bound, timed_out=False))


def _is_large_and_partly_upgraded(model: Model, outcome: Outcome) -> bool:
    if outcome.flow is None or len(outcome.flow) <= BRANCHING_ARCS:
        return False
    stock = outcome.flow[model.network.stocking_arcs()[1]]
    return bool(stock.any() and not stock.all())


def _capped_duals(model: Model) -> Duals:
    """Initial duals with parking prices capped at the overflow fine, so that the bound is valid."""
    duals = model.initial_duals()
    max_price = model.network.station_rows(duals.max_price)[1:, PARKING]
    np.minimum(max_price, model.system.terms.overflow_fine, out=max_price)
    return duals


def _anneal(
    model: Model, duals: Duals, temperatures: np.ndarray, sweeps: int, deadline: Deadline
) -> None:
    for temperature in temperatures * model.scale:
        if not deadline.passed:
            improve_duals(model.network, duals, range(model.network.steps + 1), temperature, sweeps)


def _round_day(model: Model, duals: Duals, effort: Effort, deadline: Deadline) -> Outcome:
    """Round every step in turn. Past the deadline the rest of the day gets the QUICK effort."""
    network, scale = model.network, model.scale
    duals.max_price[:] = duals.max_price.max()
    temperatures = np.geomspace(HIGH_TEMPERATURES[-1], effort.temperature, effort.sweeps) * scale
    choose_upgrades(model.system, network, duals, temperatures, effort.sweeps)
    flow = np.zeros(len(network.tail), np.int32)
    late = False
    for layer in range(network.steps + 1):
        late = deadline.passed
        if not late:
            rest = range(layer, network.steps + 1)
            improve_duals(network, duals, rest, effort.temperature * scale, effort.sweeps)
        round_layer(network, duals, layer, QUICK if late else effort, scale, flow)
    return replace(model.outcome(flow), timed_out=late)


def _all_parked(model: Model) -> Outcome:
    """The plan that is always feasible: every vehicle stays at home, and no spare is bought."""
    network, system = model.network, model.system
    flow = np.zeros(len(network.tail), np.int32)
    stations = np.arange(network.stations)
    parked = np.bincount(system.home, minlength=network.stations)
    # Node 0's arcs are the placements, and any other node's first arc is its idling.
    flow[stations] = parked
    layers = np.arange(1, network.steps + 1)[:, None]
    flow[network.first_arc[network.node(layers, stations, system.full)]] = parked
    with_lockers, stocking = network.stocking_arcs()
    flow[stocking + 1] = system.lockers[with_lockers]
    return model.outcome(flow)
