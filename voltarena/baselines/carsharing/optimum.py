"""The fastest way here to a good plan and a proved bound, at any size.

1. Cooling a market gives shadow prices, and with them a Lagrangian bound.
2. Rounding its flows step by step gives a plan. More careful passes follow while the gap is wide.
3. The prices rule out every arc that no better plan could use. If few remain, branch and bound on
   them closes the gap.

Each stage ends after a set amount of work, so the answer is the same on every run that stays
within its time limit.
"""

import copy
from dataclasses import replace

import numpy as np

from voltarena.baselines.carsharing.model import ROUNDING, Deadline, Model, Outcome
from voltarena.baselines.carsharing.rounding import Effort, choose_upgrades, round_layer
from voltarena.envs.carsharing.hints.duals import Market, shortfalls, upper_bound
from voltarena.envs.carsharing.hints.network import PARKING
from voltarena.envs.carsharing.hints.sinkhorn import settle

#: The gap at which a large instance stops.
TOLERANCE = 0.005
#: In units of `money_scale`. Rounding starts from the prices at the end of the first part.
WARM = np.geomspace(0.25, 0.035, 11)
COLD = np.geomspace(0.03, 0.0008, 19)
SWEEPS = 10
EFFORTS = (
    Effort(temperature=0.008, sweeps=8, boldness=0.3, horizon=10),
    Effort(temperature=0.008, sweeps=14, boldness=0.15, horizon=14),
    Effort(temperature=0.015, sweeps=25, boldness=0.08, horizon=20),
)
HURRIED = Effort(temperature=0.03, sweeps=3, boldness=0.5, horizon=4)
#: The most arcs on which branch and bound proves optimality, and on which it seeks the tolerance.
EXACT_ARCS, BRANCHING_ARCS = 20_000, 60_000
MAX_NODES = 5_000


def solve_optimum(model: Model, deadline: Deadline, tolerance: float | None = None) -> Outcome:
    """Without a `tolerance`, prove small instances optimal and bring large ones within 0.5 %."""
    enough = TOLERANCE if tolerance is None else tolerance
    market = _market_with_fines(model)
    _cool(model, market, WARM, SWEEPS, deadline)
    warm = copy.deepcopy(market)
    best = Outcome(bound=upper_bound(model.network, market))
    _cool(model, market, COLD, SWEEPS, deadline)
    lagrangian = upper_bound(model.network, market)
    best = best.joined(Outcome(bound=lagrangian))
    for effort in EFFORTS:
        if best.gap > enough and not deadline.passed:
            best = best.joined(_round_day(model, copy.deepcopy(warm), effort, deadline))
    if best.flow is None:
        best = best.joined(first_plan(model))
    if best.gap == 0 or deadline.passed:
        return replace(best, timed_out=best.gap > 0)
    room = lagrangian - best.objective + ROUNDING
    arcs = np.flatnonzero(shortfalls(model.network, market) <= room)
    if tolerance is None and len(arcs) <= EXACT_ARCS:
        enough = 0
    if best.gap > enough and len(arcs) <= BRANCHING_ARCS:
        from voltarena.baselines.carsharing.milp import solve_milp

        exact = solve_milp(
            model, deadline, enough, arcs=arcs, start=best.flow, most_nodes=MAX_NODES
        )
        best = best.joined(exact)
    return best


def first_plan(model: Model) -> Outcome:
    """A rough plan and bound for little work: what is returned when time runs out before better."""
    market = _market_with_fines(model)
    _cool(model, market, WARM[::2], HURRIED.sweeps, Deadline(np.inf))
    bound = upper_bound(model.network, market)
    rounded = _round_day(model, market, HURRIED, Deadline(-np.inf))
    return _parked(model).joined(replace(rounded, bound=bound, timed_out=False))


def _market_with_fines(model: Model) -> Market:
    """No space may cost more than the fine for doing without, or the bound would not cover it."""
    market = model.market()
    ceiling = model.network.station_rows(market.ceiling)[1:, PARKING]
    np.minimum(ceiling, model.system.terms.overflow_fine, out=ceiling)
    return market


def _cool(
    model: Model, market: Market, temperatures: np.ndarray, sweeps: int, deadline: Deadline
) -> None:
    for temperature in temperatures * model.scale:
        if not deadline.passed:
            settle(model.network, market, range(model.network.steps + 1), temperature, sweeps)


def _round_day(model: Model, market: Market, effort: Effort, deadline: Deadline) -> Outcome:
    """Round every step in turn. Past the deadline the rest of the day is rounded in a hurry."""
    network, scale = model.network, model.scale
    market.ceiling[:] = market.ceiling.max()
    cooling = np.geomspace(WARM[-1], effort.temperature, effort.sweeps) * scale
    choose_upgrades(model.system, network, market, cooling, effort.sweeps)
    flow = np.zeros(len(network.tail), np.int32)
    hurried = False
    for layer in range(network.steps + 1):
        hurried = deadline.passed
        if not hurried:
            rest = range(layer, network.steps + 1)
            settle(network, market, rest, effort.temperature * scale, effort.sweeps)
        round_layer(network, market, layer, HURRIED if hurried else effort, scale, flow)
    return replace(model.outcome(flow), timed_out=hurried)


def _parked(model: Model) -> Outcome:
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
