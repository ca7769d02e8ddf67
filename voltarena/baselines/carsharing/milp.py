"""The space-time-energy model [P] of Yang et al. (Eqs. 1 to 12) as a mixed-integer program."""

import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from voltarena.baselines.carsharing.highs import Program, solve_program
from voltarena.baselines.carsharing.model import Deadline, Model, Outcome
from voltarena.envs.carsharing.hints.duals import shortfalls
from voltarena.envs.carsharing.hints.network import PARKING, SPARE_SWAP, UNLIMITED, VEHICLE_SWAP
from voltarena.envs.carsharing.state import SWAP
from voltarena.errors import InputError

#: HiGHS takes about 2 kB an arc.
MAX_ARCS = 1_500_000


class Formulation:
    """[P] on some of the network's arcs.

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
        network, system, market = model.network, model.system, model.market()
        nodes = len(market.supply) - network.layer_size
        rows = network.station_rows(nodes + np.arange(network.first_request[0]))
        stations, self._stocking_arcs = network.stocking_arcs()
        streets = rows[1:, PARKING].ravel()[: None if system.terms.overflow_fine < math.inf else 0]
        self.upgrades = len(arcs) + np.arange(len(stations))
        self.overflows = len(arcs) + len(stations) + np.arange(len(streets))
        entries = [
            *self._arc_entries(nodes),
            (rows[0, SPARE_SWAP, stations], self.upgrades, -system.lockers[stations]),  # Eq. 9
            (streets, self.overflows, -np.ones(len(streets))),
        ]
        row, column, value = map(np.concatenate, zip(*entries, strict=True))
        high = np.concatenate([market.supply[:nodes], market.capacity])
        low = np.concatenate([market.supply[:nodes], np.full(len(market.capacity), -np.inf)])
        low[rows[1:, VEHICLE_SWAP]] = 0
        high[rows[:, UNLIMITED]] = np.inf
        profit = np.concatenate(
            [
                network.profit[arcs] + market.value[network.head[arcs]],
                np.full(len(stations), -system.terms.upgrade_cost),
                np.full(len(streets), -system.terms.overflow_fine),
            ]
        )
        most = np.full(len(profit), float(max(len(system.home), system.lockers.max())))
        most[self.upgrades] = 1
        matrix = sparse.csr_array((value, (row, column)), shape=(len(high), len(profit)))
        binding = np.flatnonzero((np.diff(matrix.indptr) > 0) & (high < np.inf))
        self.program = Program(profit, most, matrix[binding].tocsc(), low[binding], high[binding])

    def _arc_entries(self, nodes: int) -> list[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        network, arcs = self.model.network, self.arcs
        tail, head, row = np.array([network.tail[arcs], network.head[arcs], network.row[arcs]], int)
        column, one = np.arange(len(arcs)), np.ones(len(arcs))
        swap, spare = network.activity[arcs] == SWAP, network.is_spare(tail)
        taken, given, inner = swap & ~spare, swap & spare, head < nodes
        link = row + np.where(given, (VEHICLE_SWAP - SPARE_SWAP) * network.stations, 0)
        space = row[taken] + (PARKING - VEHICLE_SWAP) * network.stations
        return [
            (tail, column, one),  # Eqs. 2, 3, 7 and 8
            (head[inner], column[inner], -one[inner]),
            (nodes + link, column, np.where(given, -1, one)),  # Eqs. 4, 6, 9 and 10
            (nodes + space, column[taken], one[taken]),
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
        most = program.most.copy()
        most[len(most) - len(self.overflows) :] = 0
        return program._replace(most=most)


def reachable_arcs(model: Model) -> np.ndarray:
    return np.flatnonzero(np.isfinite(shortfalls(model.network, model.market())))


def solve_milp(
    model: Model,
    deadline: Deadline,
    tolerance: float = 0.0,
    *,
    arcs: np.ndarray | None = None,
    start: np.ndarray | None = None,
    most_nodes: int | None = None,
) -> Outcome:
    """Branch and bound, over all arcs that can be reached unless `arcs` are given."""
    formulation = Formulation(model, reachable_arcs(model) if arcs is None else arcs)
    program = formulation.program
    whole = np.ones(len(program.profit), bool)
    values = None if start is None else formulation.values_of(start)
    answer = plan = solve_program(
        program, whole, deadline, start=values, tolerance=tolerance, most_nodes=most_nodes
    )
    if formulation.overflows_in(answer.values):
        strict = formulation.without_overflow(program)
        plan = solve_program(
            strict, whole, deadline, start=values, tolerance=tolerance, most_nodes=most_nodes
        )
    return replace(
        formulation.outcome(plan.values),
        bound=answer.bound,
        timed_out=answer.timed_out or plan.timed_out,
        counts={"variables": len(whole)},
    )
