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
from voltarena.baselines.carsharing.model import ROUNDING, Deadline, Model, Outcome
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

    #: Every so many iterations (η), drop the chains that none of them used; 0 keeps all.
    elimination: int = 5
    #: Price each station once for every least number of swaps (Eq. 32), not only for one.
    diversity: bool = True
    #: How many chains each of those pricing problems may offer.
    multiple_columns: int = 3
    #: Ask the final program for whole rentals, placements, chains and upgrades only (Eq. 35).
    relaxation: bool = True


class Master:
    """The restricted master problem. Its variables are the chains, then those kept from [P]."""

    def __init__(self, model: Model) -> None:
        self.model, network = model, model.network
        self.formulation = Formulation(model, arcs := reachable_arcs(model))
        self._column = np.full(len(network.tail), -1)
        self._column[arcs] = np.arange(len(arcs))
        spare, swap = network.is_spare(network.tail[arcs]), network.activity[arcs] == SWAP
        self._given = arcs[swap & spare]
        # Swapping is the last stay of an empty vehicle, and it has no trips.
        empty = network.tail[self._given] - network.node(0, network.stations, network.levels - 1)
        self._taken = np.full(len(network.tail), -1)
        self._taken[self._given] = network.first_arc[empty + 1] - 1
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
            served = self._taken[list(chain)]
            parts.append(self._column[np.concatenate([chain, served[served >= 0]])])
        starts = np.cumsum([0, *map(len, parts), *[1] * len(self._kept)])
        rows = np.concatenate([*parts, self._kept])
        shape = len(self.formulation.program.profit), len(starts) - 1
        return sparse.csc_array((np.ones(len(rows)), rows, starts), shape=shape)

    def program(self) -> Program:
        full, expansion = self.formulation.program, self.expansion()
        matrix = (full.matrix[self._rows] @ expansion).tocsc()
        matrix.eliminate_zeros()
        most = np.concatenate([np.full(len(self.chains), np.inf), full.most[self._kept]])
        return Program(
            full.profit @ expansion, most, matrix, full.low[self._rows], full.high[self._rows]
        )

    def reduced_profits(self, duals: np.ndarray | None) -> np.ndarray:
        """Of each arc, with a spare's swap bearing the vehicle's too. No duals bar all swaps."""
        full, arcs = self.formulation.program, self.formulation.arcs
        reduced = full.profit if duals is None else full.profit - duals @ full.matrix[self._rows]
        gain = np.full(len(self._column), -np.inf)
        gain[arcs] = reduced[: len(arcs)]
        gain[self._given] += -np.inf if duals is None else gain[self._taken[self._given]]
        return gain

    def decisive(self) -> np.ndarray:
        """The variables of Eqs. 35 and 36."""
        network, arcs = self.model.network, self.formulation.arcs
        marked = np.zeros(len(self.formulation.program.profit), bool)
        marked[: len(arcs)] = (network.activity[arcs] == RENT) | (network.tail[arcs] == 0)
        marked[self.formulation.upgrades] = True
        return np.concatenate([np.ones(len(self.chains), bool), marked[self._kept]])


def solve_by_columns(
    model: Model, deadline: Deadline, tolerance: float = 0.0, using: Accelerations | None = None
) -> Outcome:
    """Generate chains until none pays, then solve the master in whole numbers on those found."""
    using, master = using or Accelerations(), Master(model)
    plain = _price(model, master.reduced_profits(None), 0, 1)[0]
    master.chains = dict.fromkeys(plain, 0)
    most_swaps = _most_swaps(model.system, model.network.steps) if using.diversity else 1
    pricing_ends = Deadline.after((1 - FINAL_SHARE) * deadline.seconds_left)
    bound, iteration, converged = math.inf, 0, False
    while not converged:
        program = master.program()
        answer = solve_program(program, np.zeros(len(program.profit), bool), pricing_ends)
        if answer.values is None or answer.duals is None:
            break
        iteration += 1
        for chain, boxes in zip(list(master.chains), answer.values, strict=False):
            if boxes > 1e-9:
                master.chains[chain] = iteration
        gain = master.reduced_profits(answer.duals)
        found, most_to_gain = _price(model, gain, most_swaps, using.multiple_columns)
        bound = min(bound, answer.bound + most_to_gain)
        new = [chain for chain, worth in found.items() if worth > ROUNDING / 10]
        converged = all(chain in master.chains for chain in new)
        if using.elimination and iteration % using.elimination == 0 and not converged:
            _eliminate(master, plain, gain, iteration - using.elimination)
        master.chains |= dict.fromkeys(new, iteration)
    outcome = _solve_whole(master, deadline, tolerance, using.relaxation)
    return replace(
        outcome,
        bound=bound,
        timed_out=outcome.timed_out or not converged,
        counts={"iterations": iteration, "chains": len(master.chains)},
    )


def _eliminate(master: Master, plain: dict[Chain, float], gain: np.ndarray, since: int) -> None:
    """Drop the worse half of the chains that have gone unused. Those without swaps stay."""
    stale = [chain for chain, used in master.chains.items() if used <= since and chain not in plain]
    stale.sort(key=lambda chain: gain[list(chain)].sum())
    for chain in stale[: len(stale) // 2]:
        del master.chains[chain]


def _solve_whole(master: Master, deadline: Deadline, tolerance: float, relaxed: bool) -> Outcome:
    program = master.formulation.without_overflow(master.program())
    everything = np.ones(len(program.profit), bool)
    whole = master.decisive() if relaxed else everything
    answer = solve_program(program, whole, deadline, tolerance=tolerance)
    # The paper's Proposition 1 promises whole flows, but parking couples the battery levels.
    if answer.values is not None and (abs(answer.values - answer.values.round()) > 1e-5).any():
        answer = solve_program(program, everything, deadline, tolerance=tolerance)
    values = None if answer.values is None else master.expansion() @ answer.values.round()
    return replace(master.formulation.outcome(values), timed_out=answer.timed_out)


def _most_swaps(system: System, steps: int) -> int:
    """A locker needs a step to swap, and then a whole charge, before it can swap again."""
    level = charging_steps = 0
    while level < system.full and charging_steps < steps:
        level, charging_steps = system.charge_to[level], charging_steps + 1
    return min(steps // charging_steps + 1, steps)


def _price(
    model: Model, gain: np.ndarray, most_swaps: int, pool: int
) -> tuple[dict[Chain, float], float]:
    """Each station's best chains with their reduced profits, and what all lockers could gain."""
    network, found, most_to_gain = model.network, {}, 0.0
    for station, stocking in zip(*network.stocking_arcs(), strict=True):
        barred, best = np.zeros(network.steps + 1, bool), 0.0
        for _ in range(pool):
            chains, worths = _best_chains(network, gain, station, stocking, most_swaps, barred)
            best = max(best, worths[0])
            for chain, worth in zip(chains, worths, strict=True):
                if worth > -np.inf:
                    found[tuple(chain.tolist())] = float(worth)
            if not most_swaps or worths[1] <= 0:
                break
            # The next best chains come from forbidding the first swap of this one.
            barred[np.argmax(network.activity[chains[1]] == SWAP)] = True
        most_to_gain += model.system.lockers[station] * best
    return found, most_to_gain


@kernel
def _best_chains(
    network: Network,
    gain: np.ndarray,
    station: int,
    stocking: int,
    most_swaps: int,
    barred: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """[SP] as longest paths: for each least number of swaps, a chain's arcs and reduced profit."""
    layers, levels = network.steps + 1, network.levels
    worth = np.full((layers + 1, levels, most_swaps + 1), -np.inf)
    choice = np.zeros(worth.shape, np.int64)
    worth[layers, :, 0] = 0
    for layer in range(layers - 1, 0, -1):
        for level in range(levels):
            node = node_of(network, layer, network.stations + station, level)
            for arc in range(network.first_arc[node], network.first_arc[node + 1]):
                swaps = int(network.activity[arc] == SWAP)
                if swaps and barred[layer]:
                    continue
                for owed in range(most_swaps + 1):
                    onward = worth[layer + 1, network.head[arc] % levels, max(owed - swaps, 0)]
                    if gain[arc] + onward > worth[layer, level, owed]:
                        worth[layer, level, owed] = gain[arc] + onward
                        choice[layer, level, owed] = arc
    chains = np.full((most_swaps + 1, layers), stocking)
    for least in range(most_swaps + 1):
        level, owed = levels - 1, least
        for layer in range(1, layers):
            arc = chains[least, layer] = choice[layer, level, owed]
            level = network.head[arc] % levels
            owed = max(owed - int(network.activity[arc] == SWAP), 0)
    return chains, gain[stocking] + worth[1, levels - 1]
