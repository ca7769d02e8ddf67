"""The column-generation heuristic of Yang et al. (Section 4.2), with its four accelerations.

The master problem keeps the vehicles' arcs, and replaces the spare batteries' by *chains*: all that
one locker does in a day. A chain's column is the sum of its arcs' columns in [P] and of the
vehicles' swaps that it serves, which gives Eqs. 18 to 21, and reduced costs with the right signs.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from voltarena.baselines.carsharing.highs import Program, solve_program
from voltarena.baselines.carsharing.milp import Formulation, reachable_arcs
from voltarena.baselines.carsharing.model import ABSOLUTE_GAP, Deadline, Model, Outcome
from voltarena.envs.carsharing.hints.network import Network, node_of
from voltarena.envs.carsharing.parts.system import System
from voltarena.envs.carsharing.state import RENT, SWAP
from voltarena.envs.compile import kernel

#: The share of the time limit that is kept for the final integer program.
FINAL_SHARE = 0.4

Chain = tuple[int, ...]


@dataclass(frozen=True)
class Accelerations:
    """Section 4.2.4."""

    #: Every η iterations, drop the worse half of the chains that none of them used; 0 keeps all.
    elimination: int = 5
    #: Price each station once for every minimum number of swaps (Eq. 32), not only for one.
    diversity: bool = True
    #: How many chains each of those pricing problems may offer.
    multiple_columns: int = 3
    #: In the final program only rentals, placements, chains and upgrades are integer (Eq. 35).
    relaxation: bool = True


class Master:
    """The restricted master problem. Its variables are the chains, then those kept from [P]."""

    def __init__(self, model: Model) -> None:
        self.model, network = model, model.network
        self.formulation = Formulation(model, arcs := reachable_arcs(model))
        self._column = np.full(len(network.tail), -1)
        self._column[arcs] = np.arange(len(arcs))
        spare, swap = network.is_spare(network.tail[arcs]), network.activity[arcs] == SWAP
        self._spare_swaps = arcs[swap & spare]
        # Pair each spare's swap arc with the vehicle's, which is an empty vehicle's last arc.
        empty = network.tail[self._spare_swaps] - network.node(
            0, network.stations, network.levels - 1
        )
        self._vehicle_swap_of = np.full(len(network.tail), -1)
        self._vehicle_swap_of[self._spare_swaps] = network.first_arc[empty + 1] - 1
        full = self.formulation.program
        others = np.arange(len(arcs), len(full.profit))
        self._kept = np.concatenate([np.flatnonzero(~spare & ~swap), others])
        # Chains conserve the spares' flow and match the swaps by themselves.
        self._rows = np.flatnonzero(abs(full.matrix[:, self._kept]).sum(axis=1))
        #: For each chain, the last iteration that used or found it.
        self.chains: dict[Chain, int] = {}

    def expansion(self) -> sparse.csc_array:
        """The matrix that turns the master's variables into those of [P]."""
        parts = []
        for chain in self.chains:
            served = self._vehicle_swap_of[list(chain)]
            parts.append(self._column[np.concatenate([chain, served[served >= 0]])])
        starts = np.cumsum([0, *map(len, parts), *[1] * len(self._kept)])
        rows = np.concatenate([*parts, self._kept])
        shape = len(self.formulation.program.profit), len(starts) - 1
        return sparse.csc_array((np.ones(len(rows)), rows, starts), shape=shape)

    def program(self) -> Program:
        full, expansion = self.formulation.program, self.expansion()
        matrix = (full.matrix[self._rows] @ expansion).tocsc()
        matrix.eliminate_zeros()
        upper = np.concatenate([np.full(len(self.chains), np.inf), full.upper[self._kept]])
        return Program(
            full.profit @ expansion,
            upper,
            matrix,
            full.row_lower[self._rows],
            full.row_upper[self._rows],
        )

    def reduced_profits(self, duals: np.ndarray | None) -> np.ndarray:
        """Each arc's, with the vehicle's part of a swap added to the spare's arc.

        Without `duals`, swaps are forbidden.
        """
        full, arcs = self.formulation.program, self.formulation.arcs
        reduced = full.profit if duals is None else full.profit - duals @ full.matrix[self._rows]
        gain = np.full(len(self._column), -np.inf)
        gain[arcs] = reduced[: len(arcs)]
        gain[self._spare_swaps] += (
            -np.inf if duals is None else gain[self._vehicle_swap_of[self._spare_swaps]]
        )
        return gain

    def integer_variables(self) -> np.ndarray:
        """A mask of the variables that stay integer under Eqs. 35 and 36."""
        network, arcs = self.model.network, self.formulation.arcs
        marked = np.zeros(len(self.formulation.program.profit), bool)
        marked[: len(arcs)] = (network.activity[arcs] == RENT) | (network.tail[arcs] == 0)
        marked[self.formulation.upgrades] = True
        return np.concatenate([np.ones(len(self.chains), bool), marked[self._kept]])


def solve_by_columns(
    model: Model, deadline: Deadline, tolerance: float = 0.0, using: Accelerations | None = None
) -> Outcome:
    """Add chains until none has a positive reduced profit, then solve the integer master."""
    using, master = using or Accelerations(), Master(model)
    swap_free = _solve_pricing(model, master.reduced_profits(None), 0, 1)[0]
    master.chains = dict.fromkeys(swap_free, 0)
    max_swaps = _max_swaps(model.system, model.network.steps) if using.diversity else 1
    pricing_ends = Deadline.after((1 - FINAL_SHARE) * deadline.seconds_left)
    bound, iteration, converged = math.inf, 0, False
    while not converged:
        program = master.program()
        solution = solve_program(program, np.zeros(len(program.profit), bool), pricing_ends)
        if solution.values is None or solution.duals is None:
            break
        iteration += 1
        for chain, lockers in zip(list(master.chains), solution.values, strict=False):
            if lockers > 1e-9:
                master.chains[chain] = iteration
        gain = master.reduced_profits(solution.duals)
        found, max_gain = _solve_pricing(model, gain, max_swaps, using.multiple_columns)
        bound = min(bound, solution.bound + max_gain)
        new = [chain for chain, value in found.items() if value > ABSOLUTE_GAP / 10]
        converged = all(chain in master.chains for chain in new)
        if using.elimination and iteration % using.elimination == 0 and not converged:
            _eliminate(master, swap_free, gain, iteration - using.elimination)
        master.chains |= dict.fromkeys(new, iteration)
    outcome = _solve_integer(master, deadline, tolerance, using.relaxation)
    return replace(
        outcome,
        bound=bound,
        timed_out=outcome.timed_out or not converged,
        counts={"iterations": iteration, "chains": len(master.chains)},
    )


def _eliminate(master: Master, swap_free: dict[Chain, float], gain: np.ndarray, since: int) -> None:
    """Drop the worse half of the chains that have gone unused. Those without swaps stay."""
    stale = [
        chain for chain, used in master.chains.items() if used <= since and chain not in swap_free
    ]
    stale.sort(key=lambda chain: gain[list(chain)].sum())
    for chain in stale[: len(stale) // 2]:
        del master.chains[chain]


def _solve_integer(master: Master, deadline: Deadline, tolerance: float, relaxed: bool) -> Outcome:
    program = master.formulation.without_overflow(master.program())
    everything = np.ones(len(program.profit), bool)
    integer = master.integer_variables() if relaxed else everything
    solution = solve_program(program, integer, deadline, tolerance=tolerance)
    # The paper's Proposition 1 promises integer flows, but parking couples the battery levels.
    found = solution.values
    if found is not None and (abs(found - found.round()) > 1e-5).any():
        solution = solve_program(program, everything, deadline, tolerance=tolerance)
    values = None if solution.values is None else master.expansion() @ solution.values.round()
    return replace(master.formulation.outcome(values), timed_out=solution.timed_out)


def _max_swaps(system: System, steps: int) -> int:
    """A locker needs a step to swap, and then a whole charge, before it can swap again."""
    level = charging_steps = 0
    while level < system.full and charging_steps < steps:
        level, charging_steps = system.charge_to[level], charging_steps + 1
    return min(steps // charging_steps + 1, steps)


def _solve_pricing(
    model: Model, gain: np.ndarray, max_swaps: int, pool: int
) -> tuple[dict[Chain, float], float]:
    """Each station's best chains with their reduced profits, and what all lockers could gain."""
    network, found, max_gain = model.network, {}, 0.0
    for station, stocking in zip(*network.stocking_arcs(), strict=True):
        forbidden, best = np.zeros(network.steps + 1, bool), 0.0
        for _ in range(pool):
            chains, values = _best_chains(network, gain, station, stocking, max_swaps, forbidden)
            best = max(best, values[0])
            for chain, value in zip(chains, values, strict=True):
                if value > -np.inf:
                    found[tuple(chain.tolist())] = float(value)
            if not max_swaps or values[1] <= 0:
                break
            # The next best chains come from forbidding the first swap of this one.
            forbidden[np.argmax(network.activity[chains[1]] == SWAP)] = True
        max_gain += model.system.lockers[station] * best
    return found, max_gain


@kernel
def _best_chains(
    network: Network,
    gain: np.ndarray,
    station: int,
    stocking: int,
    max_swaps: int,
    forbidden: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """The pricing problem [SP], as longest paths.

    For each minimum number of swaps, returns the best chain's arcs and its reduced profit.
    """
    layers, levels = network.steps + 1, network.levels
    value = np.full((layers + 1, levels, max_swaps + 1), -np.inf)
    choice = np.zeros(value.shape, np.int64)
    value[layers, :, 0] = 0
    for layer in range(layers - 1, 0, -1):
        for level in range(levels):
            node = node_of(network, layer, network.stations + station, level)
            for arc in range(network.first_arc[node], network.first_arc[node + 1]):
                swaps = int(network.activity[arc] == SWAP)
                if swaps and forbidden[layer]:
                    continue
                for required in range(max_swaps + 1):
                    next_value = value[
                        layer + 1, network.head[arc] % levels, max(required - swaps, 0)
                    ]
                    if gain[arc] + next_value > value[layer, level, required]:
                        value[layer, level, required] = gain[arc] + next_value
                        choice[layer, level, required] = arc
    chains = np.full((max_swaps + 1, layers), stocking)
    for min_swaps in range(max_swaps + 1):
        level, required = levels - 1, min_swaps
        for layer in range(1, layers):
            arc = chains[min_swaps, layer] = choice[layer, level, required]
            level = network.head[arc] % levels
            required = max(required - int(network.activity[arc] == SWAP), 0)
    return chains, gain[stocking] + value[1, levels - 1]
