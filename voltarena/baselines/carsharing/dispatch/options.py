"""One step's assignment problem: the free vehicles, and what each would gain by what it can do."""

from typing import NamedTuple

import numpy as np

from voltarena.baselines.carsharing.dispatch.traffic import Traffic, Trips
from voltarena.baselines.carsharing.dispatch.values import (
    NEIGHBOURS,
    TIE_BREAK,
    Beliefs,
    Energy,
    Values,
    best_trade,
    trip_gains,
)
from voltarena.envs.carsharing.instance import STEPS
from voltarena.envs.carsharing.parts.system import System
from voltarena.envs.carsharing.state import IDLE, RELOCATE, RENT, SWAP
from voltarena.envs.compile import inline_kernel, lean_kernel
from voltarena.envs.matching import Edges


class Step(NamedTuple):
    """What there is to assign.

    The columns are each station's spaces, for vehicles that stay or come from one step away; then
    one for each station, for a vehicle from further off; then one for each vehicle, in which it
    goes without a space; and then the step's requests.
    """

    time: int
    #: (free vehicles,)
    station: np.ndarray
    level: np.ndarray
    #: (stations + 1,) where each station's spaces start, and its requests among the `Trips`.
    first_space: np.ndarray
    first_request: np.ndarray
    #: (stations,) its free vehicles, and the full spares that none of them has been offered yet.
    vehicles: np.ndarray
    full_spares: np.ndarray

    @property
    def columns(self) -> int:
        spaces, requests = self.first_space[-1], self.first_request[-1]
        return int(spaces + len(self.vehicles) + len(self.station) + requests)


class Options(NamedTuple):
    edges: Edges
    #: (edges,) the command behind each. A rental's target is its row among the `Trips`.
    activity: np.ndarray
    target: np.ndarray


def blank_options(vehicles: int, edges_each: int) -> Options:
    column, activity, target = np.empty((3, vehicles * edges_each), np.int32)
    edges = Edges(np.zeros(vehicles + 1, np.int64), column, np.empty(len(column)))
    return Options(edges, activity, target)


@lean_kernel
def fill_options(
    options: Options,
    step: Step,
    values: Values,
    system: System,
    beliefs: Beliefs,
    energy: Energy,
    trips: Trips,
    traffic: Traffic,
) -> None:
    """`values` must have been backed up to the next instant."""
    first, gains = options.edges.first, options.edges.gain
    first_own = step.first_space[-1] + len(system.parking)
    for vehicle in range(len(step.station)):
        station, level = step.station[vehicle], step.level[vehicle]
        edge = _add_stays(options, first[vehicle], step, values, system, energy, station, level)
        no_space = gains[edge - 1] - system.terms.overflow_fine - TIE_BREAK
        # A move is left out if it gains less than staying behind all the others would.
        staying = min(first[vehicle] + step.vehicles[station], edge - 1)
        floor = gains[staying] if step.vehicles[station] <= system.parking[station] else no_space
        edge = _add(options, edge, first_own + vehicle, no_space, IDLE, station)
        edge = _add_moves(options, edge, step, values, system, beliefs, vehicle, floor)
        for row in range(step.first_request[station], step.first_request[station + 1]):
            request = trips.requests[row]
            if request[STEPS] <= min(level, len(energy.price) - step.time):
                trip_gains(values, system, request, traffic.covered[row])
                gain = values.gain[level] + beliefs.fare_bonus
                edge = _add(options, edge, first_own + len(step.station) + row, gain, RENT, row)
        first[vehicle + 1] = edge


@inline_kernel
def _add_stays(
    options: Options,
    edge: int,
    step: Step,
    values: Values,
    system: System,
    energy: Energy,
    station: int,
    level: int,
) -> int:
    may_swap = level == 0 and step.full_spares[station] > 0
    step.full_spares[station] -= may_swap
    for others in range(step.first_space[station + 1] - step.first_space[station]):
        after = values.staying[station, others]
        gain, activity = best_trade(system, after, station, level, energy.price[step.time])
        if may_swap and after[-1] - energy.swap_cost[step.time, station] > gain:
            gain, activity = after[-1] - energy.swap_cost[step.time, station], SWAP
        edge = _add(options, edge, step.first_space[station] + others, gain, activity, station)
    return edge


@inline_kernel
def _add_moves(
    options: Options,
    edge: int,
    step: Step,
    values: Values,
    system: System,
    beliefs: Beliefs,
    vehicle: int,
    floor: float,
) -> int:
    station, level = step.station[vehicle], step.level[vehicle]
    for to in system.neighbours[station, :NEIGHBOURS]:
        steps = system.travel_steps[station, to]
        if steps > level or step.time + steps >= len(values.extra):
            continue
        cost = steps * (system.terms.relocation_per_step + system.terms.wear_per_level)
        cost += beliefs.move_threshold + TIE_BREAK
        for others in range(step.first_space[to + 1] - step.first_space[to] if steps == 1 else 1):
            column, value = step.first_space[to] + others, values.staying[to, others, level - 1]
            if steps > 1:
                column = step.first_space[-1] + to
                value = values.extra[step.time + steps, to, level - steps]
            if value - cost > floor:
                edge = _add(options, edge, column, value - cost, RELOCATE, to)
    return edge


@inline_kernel
def _add(options: Options, edge: int, column: int, gain: float, activity: int, target: int) -> int:
    options.edges.column[edge], options.edges.gain[edge] = column, gain
    options.activity[edge], options.target[edge] = activity, target
    return edge + 1
