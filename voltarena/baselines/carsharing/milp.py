"""The space-time-energy model [P] of Yang et al. (Eqs. 1 to 12) as a mixed-integer program."""

import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from voltarena.baselines.carsharing.highs import Program, solve_program
from voltarena.baselines.carsharing.model import Deadline, Model, Outcome
from voltarena.envs.carsharing.hints.duals import path_reduced_costs
from voltarena.envs.carsharing.hints.network import PARKING, SPARE_SWAP, UNLIMITED, VEHICLE_SWAP
from voltarena.envs.carsharing.state import SWAP
from voltarena.errors import InputError

#: HiGHS takes about 2 kB an arc.
MAX_ARCS = 1_500_000


class Formulation:
    """The paper's model [P], on some of the network's arcs.

    Its variables are those arcs' flows, then an upgrade for each station with lockers, then the
    vehicles in the street at each station and step. No plan has any in the street, but the world
    lets that happen at a fine, so the bound must allow for it. Its rows are the nodes, then the
    network's own rows.
    """

    def __init__(self, model: Model, arcs: np.ndarray) -> None:
        if len(arcs) > MAX_ARCS:
            raise InputError(
                f"method: the integer program would have {len(arcs):,} arcs, and the limit is "
                f"{MAX_ARCS:,}; the method optimum takes this size"
            )
        self.model, self.arcs = model, arcs
        network, system, duals = model.network, model.system, model.initial_duals()
        nodes = len(duals.supply) - network.layer_size
        rows = network.station_rows(nodes + np.arange(network.first_request[0]))
        stations, self._stocking_arcs = network.stocking_arcs()
        may_overflow = system.terms.overflow_fine < math.inf
        overflow_rows = rows[1:, PARKING].ravel()[: None if may_overflow else 0]
        self.upgrades = len(arcs) + np.arange(len(stations))
        self.overflows = len(arcs) + len(stations) + np.arange(len(overflow_rows))
        entries = [
            *self._arc_entries(nodes),
            (rows[0, SPARE_SWAP, stations], self.upgrades, -system.lockers[stations]),  # Eq. 9
            (overflow_rows, self.overflows, -np.ones(len(overflow_rows))),
        ]
        row, column, value = map(np.concatenate, zip(*entries, strict=True))
        row_upper = np.concatenate([duals.supply[:nodes], duals.capacity])
        row_lower = np.concatenate([duals.supply[:nodes], np.full(len(duals.capacity), -np.inf)])
        row_lower[rows[1:, VEHICLE_SWAP]] = 0
        row_upper[rows[:, UNLIMITED]] = np.inf
        profit = np.concatenate(
            [
                network.profit[arcs] + duals.value[network.head[arcs]],
                np.full(len(stations), -system.terms.upgrade_cost),
                np.full(len(overflow_rows), -system.terms.overflow_fine),
            ]
        )
        upper = np.full(len(profit), float(max(len(system.home), system.lockers.max())))
        upper[self.upgrades] = 1
        matrix = sparse.csr_array((value, (row, column)), shape=(len(row_upper), len(profit)))
        binding = np.flatnonzero((np.diff(matrix.indptr) > 0) & (row_upper < np.inf))
        self.program = Program(
            profit, upper, matrix[binding].tocsc(), row_lower[binding], row_upper[binding]
        )

    def _arc_entries(self, nodes: int) -> list[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        network, arcs = self.model.network, self.arcs
        tail, head, row = np.array([network.tail[arcs], network.head[arcs], network.row[arcs]], int)
        column, one = np.arange(len(arcs)), np.ones(len(arcs))
        swap, spare = network.activity[arcs] == SWAP, network.is_spare(tail)
        vehicle_swap, spare_swap, inner = swap & ~spare, swap & spare, head < nodes
        link = row + np.where(spare_swap, (VEHICLE_SWAP - SPARE_SWAP) * network.stations, 0)
        space = row[vehicle_swap] + (PARKING - VEHICLE_SWAP) * network.stations
        return [
            (tail, column, one),  # Eqs. 2, 3, 7 and 8
            (head[inner], column[inner], -one[inner]),
            (nodes + link, column, np.where(spare_swap, -1, one)),  # Eqs. 4, 6, 9 and 10
            (nodes + space, column[vehicle_swap], one[vehicle_swap]),
        ]

    def values_of(self, flow: np.ndarray) -> np.ndarray:
        upgraded = flow[self._stocking_arcs] > 0
        return np.concatenate([flow[self.arcs], upgraded, np.zeros(len(self.overflows))])

    def outcome(self, values: np.ndarray | None) -> Outcome:
        if values is None:
            return Outcome()
        flow = np.zeros(len(self.model.network.tail), np.int32)
        flow[self.arcs] = np.round(values[: len(self.arcs)])
        return self.model.outcome(flow)

    def overflows_in(self, values: np.ndarray | None) -> bool:
        return values is not None and values[self.overflows].sum() > 0.5

    def without_overflow(self, program: Program) -> Program:
        """`program`, whose last variables are the overflows, with all of those held at zero."""
        upper = program.upper.copy()
        upper[len(upper) - len(self.overflows) :] = 0
        return program._replace(upper=upper)


def reachable_arcs(model: Model) -> np.ndarray:
    return np.flatnonzero(np.isfinite(path_reduced_costs(model.network, model.initial_duals())))


def solve_milp(
    model: Model,
    deadline: Deadline,
    tolerance: float = 0.0,
    *,
    arcs: np.ndarray | None = None,
    start: np.ndarray | None = None,
    max_nodes: int | None = None,
) -> Outcome:
    """Branch and bound, over all arcs that can be reached unless `arcs` are given."""
    formulation = Formulation(model, reachable_arcs(model) if arcs is None else arcs)
    program = formulation.program
    integer = np.ones(len(program.profit), bool)
    values = None if start is None else formulation.values_of(start)
    solution = plan = solve_program(
        program, integer, deadline, start=values, tolerance=tolerance, max_nodes=max_nodes
    )
    if formulation.overflows_in(solution.values):
        strict = formulation.without_overflow(program)
        plan = solve_program(
            strict, integer, deadline, start=values, tolerance=tolerance, max_nodes=max_nodes
        )
    return replace(
        formulation.outcome(plan.values),
        bound=solution.bound,
        timed_out=solution.timed_out or plan.timed_out,
        counts={"variables": len(integer)},
    )
