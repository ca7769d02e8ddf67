"""A bi-objective labelling algorithm: one rental pattern's Pareto schedules near its lower bound.

A schedule's weighted cost is the Lagrangian bound plus the reduced costs of its sessions and idle
hours, none of which is negative. Few partial schedules stay within a small `gap` of the bound, so
a dynamic programme can enumerate them. It goes hour by hour and charger by charger, and its state
is the waiting EVs and the busy chargers.
"""

from typing import NamedTuple

import numpy as np

from voltarena.baselines.frontier.model import Point
from voltarena.baselines.shared_charging.problem_data import ProblemData, Sessions
from voltarena.envs.compile import lean_kernel

#: A state holds the waiting EVs, and the chargers' remaining hours, in one integer each.
STATE_BITS = 62
IDLE = -1
#: A *label* is the rest of a schedule from some state: its two costs, its reduced cost, its
#: first session, and the label that follows that session.
FIRST, SECOND, REDUCED_COST, SESSION, REST = range(5)


class Choices(NamedTuple):
    """The choices in each *cell*: one rented charger in one hour, ordered by hour."""

    #: (cells + 1,) the first session of each cell.
    first: np.ndarray
    #: (cells,) the reduced cost of an idle hour, and the bit offset of the charger's busy hours.
    idle_reduced_cost: np.ndarray
    shift: np.ndarray
    #: (sessions,)
    vehicle: np.ndarray
    hours: np.ndarray
    reduced_cost: np.ndarray
    #: (vehicles,) each EV's bit in a state. EVs that wait at the same time have different ones.
    bit: np.ndarray


class StateGraph(NamedTuple):
    """The states within reach. The first is the start; the last is the end, if that was reached."""

    #: (states,) least reduced cost to get there; (states + 1,) the first edge that leaves it.
    cost_so_far: np.ndarray
    first_edge: np.ndarray
    #: (edges,)
    target: np.ndarray
    session: np.ndarray
    reduced_cost: np.ndarray
    #: (states, 2) each state's waiting EVs and busy chargers, and a hash table of states.
    keys: np.ndarray
    table: np.ndarray


class Lookahead(NamedTuple):
    """Charges each waiting EV's least remaining reduced cost in advance, to prune states early."""

    #: (sessions,) what its EV adds by still waiting at its cell, and what starting adds to that.
    skip_cost: np.ndarray
    start_cost: np.ndarray
    #: (cells,) the bits of the EVs whose first session is there.
    arriving: np.ndarray


class Labeller:
    """Runs the algorithm on the patterns of one problem, in memory that is allocated once."""

    def __init__(self, problem: ProblemData, max_states: int) -> None:
        self.problem = problem
        self.graph = StateGraph(
            np.empty(max_states),
            np.empty(max_states + 1, np.int32),
            np.empty(2 * max_states, np.int32),
            np.empty(2 * max_states, np.int32),
            np.empty(2 * max_states),
            np.empty((max_states, 2), np.int64),
            np.empty(4 * max_states + 16, np.int32),
        )
        self.labels = np.empty((3 * max_states, 5))
        #: How many states the last run reached.
        self.states = 0
        order = np.argsort(problem.earliest, kind="stable")
        self.bit = 1 << np.argsort(order) % STATE_BITS
        clash = problem.latest[order[:-STATE_BITS]] > problem.earliest[order[STATE_BITS:]]
        self.usable = max_states > 0 and not clash.any()

    def schedules_within(
        self,
        sessions: Sessions,
        reduced_cost: np.ndarray,
        rentals: np.ndarray,
        idle_reduced_cost: np.ndarray,
        gap: float,
        known: np.ndarray,
    ) -> list[Point] | None:
        """The non-dominated schedules of reduced cost at most `gap`; None if there are too many.

        `sessions` are all on `rentals`, and `idle_reduced_cost` is (hours, rentals). Schedules
        that one of the `known` (points, 2) costs weakly dominates are left out.
        """
        hours = sessions.end - sessions.start
        width = int(hours.max(initial=1) - 1).bit_length()
        if not self.usable or width * len(rentals) > STATE_BITS:
            return None
        cell = sessions.start * len(rentals) + np.searchsorted(rentals, sessions.rental)
        first = np.searchsorted(cell, np.arange(idle_reduced_cost.size + 1))
        shift = np.arange(idle_reduced_cost.size) % len(rentals) * width
        choices = Choices(
            first, idle_reduced_cost.ravel(), shift, sessions.vehicle, hours, reduced_cost, self.bit
        )
        lookahead = Lookahead(np.zeros(len(cell)), np.zeros(len(cell)), np.zeros_like(shift))
        least, first_cell = np.full(len(self.bit), 2 * gap), np.zeros_like(self.bit)
        fill_lookahead(choices, lookahead, least, first_cell)
        self.graph.cost_so_far[0] = least.sum()
        self.states = states = forward_pass(choices, lookahead, (1 << width) - 1, gap, self.graph)
        if states <= 0:
            return None if states else []
        payer = self.problem.company[sessions.vehicle]
        cents = sessions.cents[:, None] * (payer[:, None] == np.arange(2))
        low, high = backward_pass(self.graph, states, cents, gap, self.labels)
        if low < 0:
            return None
        rents = np.bincount(rentals % 2, self.problem.rent_cents.ravel()[rentals], 2)
        costs = self.labels[low:high, None, : SECOND + 1] + rents
        matched = (known[:, 0] <= costs[..., 0]) & (known[:, 1] <= costs[..., 1])
        new = (low + np.flatnonzero(~matched.any(axis=1))).tolist()
        chargers = len(self.problem.power_kw)
        schedules = (sessions.schedule(self._trace(label), chargers) for label in new)
        return [Point(self.problem.costs(schedule), schedule) for schedule in schedules]

    def _trace(self, label: int) -> np.ndarray:
        sessions = []
        while (session := int(self.labels[label, SESSION])) != IDLE:
            sessions.append(session)
            label = int(self.labels[label, REST])
        return np.array(sessions)


@lean_kernel
def fill_lookahead(
    choices: Choices, lookahead: Lookahead, least: np.ndarray, first_cell: np.ndarray
) -> None:
    """Fill `lookahead`. Each EV's entry of `least` falls from above `gap` to its least cost."""
    skip_cost, start_cost, arriving = lookahead
    for cell in range(len(choices.shift) - 1, -1, -1):
        for session in range(choices.first[cell], choices.first[cell + 1]):
            start_cost[session] = choices.reduced_cost[session] - least[choices.vehicle[session]]
        for session in range(choices.first[cell], choices.first[cell + 1]):
            vehicle = choices.vehicle[session]
            skip_cost[session] = max(least[vehicle] - choices.reduced_cost[session], 0.0)
            least[vehicle] -= skip_cost[session]
            first_cell[vehicle] = cell
    for vehicle in range(len(choices.bit)):
        arriving[first_cell[vehicle]] |= choices.bit[vehicle]


@lean_kernel
def forward_pass(
    choices: Choices, lookahead: Lookahead, hours_mask: int, gap: float, graph: StateGraph
) -> int:
    """Fill `graph` with the partial schedules whose reduced cost is at most `gap`.

    Returns the number of states; 0 if there is no such schedule; -1 if the graph is too small.
    """
    skip_cost, start_cost, arriving = lookahead
    keys, table = graph.keys, graph.table
    keys[0, 0] = keys[0, 1] = 0
    begin, states, edges = 0, 1, 0
    for cell in range(len(choices.shift)):
        low, high, hour = choices.first[cell], choices.first[cell + 1], 1 << choices.shift[cell]
        layer, size = states, 16
        while size < 2 * min((layer - begin) * (1 + high - low), len(keys)):
            size *= 2
        for slot in range(size):
            table[slot] = 0
        for state in range(begin, layer):
            if states + high - low >= len(keys) or edges + high - low >= len(graph.target):
                return -1
            graph.first_edge[state] = edges
            waiting, busy = keys[state, 0] | arriving[cell], keys[state, 1]
            skipped = 0.0
            for session in range(low, high):
                if waiting & choices.bit[choices.vehicle[session]]:
                    skipped += skip_cost[session]
            occupied = busy & hour * hours_mask != 0
            for session in range(low - 1, low if occupied else high):
                if session < low:
                    reduced_cost = skipped + (0.0 if occupied else choices.idle_reduced_cost[cell])
                    next_waiting, next_busy = waiting, busy - hour * occupied
                elif waiting & choices.bit[choices.vehicle[session]]:
                    reduced_cost = skipped + start_cost[session]
                    next_waiting = waiting ^ choices.bit[choices.vehicle[session]]
                    next_busy = busy + hour * (choices.hours[session] - 1)
                else:
                    continue
                cost_so_far = graph.cost_so_far[state] + reduced_cost
                if cost_so_far > gap:
                    continue
                slot = _slot(table, size, keys, next_waiting, next_busy)
                if table[slot] == 0:
                    table[slot] = states
                    keys[states, 0], keys[states, 1] = next_waiting, next_busy
                    graph.cost_so_far[states] = cost_so_far
                    states += 1
                target = table[slot]
                graph.cost_so_far[target] = min(graph.cost_so_far[target], cost_so_far)
                graph.target[edges], graph.reduced_cost[edges] = target, reduced_cost
                graph.session[edges] = IDLE if session < low else session
                edges += 1
        if states == layer:
            return 0
        begin = layer
    graph.first_edge[begin] = edges
    return states


@lean_kernel
def _slot(table: np.ndarray, size: int, keys: np.ndarray, waiting: int, busy: int) -> int:
    """Where a state is in the hash table, or the free slot where it belongs."""
    mixed = (waiting ^ waiting >> 29) * 0x2545F4914F6CDD1D + busy
    slot = ((mixed ^ mixed >> 32) * 0x1E3779B97F4A7C15 >> 36) & (size - 1)
    while table[slot] and (keys[table[slot], 0] != waiting or keys[table[slot], 1] != busy):
        slot = (slot + 1) & (size - 1)
    return slot


@lean_kernel
def backward_pass(
    graph: StateGraph, states: int, cents: np.ndarray, gap: float, labels: np.ndarray
) -> tuple[int, int]:
    """Give each state, from the end back, its non-dominated labels by rising first cost.

    `cents` is (sessions, 2). Returns the start's rows of `labels`, or (-1, -1) if they overflow.
    """
    rows = graph.keys  # no longer needed, so each state's rows of labels go there
    for column in range(5):
        labels[0, column] = IDLE if column >= SESSION else 0
    rows[states - 1, 0], rows[states - 1, 1], top = 0, 1, 1
    for state in range(states - 2, -1, -1):
        count = 0
        for edge in range(graph.first_edge[state], graph.first_edge[state + 1]):
            low, high = rows[graph.target[edge], 0], rows[graph.target[edge], 1]
            if top + 2 * (count + high - low) > len(labels):
                return -1, -1
            session, added = graph.session[edge], 0
            for label in range(low, high):
                reduced_cost = labels[label, REDUCED_COST] + graph.reduced_cost[edge]
                if graph.cost_so_far[state] + reduced_cost <= gap:
                    new = top + count + added
                    _copy(labels, label, new)
                    labels[new, REDUCED_COST] = reduced_cost
                    if session != IDLE:
                        labels[new, FIRST] += cents[session, 0]
                        labels[new, SECOND] += cents[session, 1]
                        labels[new, SESSION], labels[new, REST] = session, label
                    added += 1
            count = _merge(labels, top, count, added) if count and added else count + added
        rows[state, 0], rows[state, 1] = top, top + count
        top += count
    return rows[0, 0], rows[0, 1]


@lean_kernel
def _merge(labels: np.ndarray, top: int, count: int, added: int) -> int:
    """Merge two adjacent runs of labels into one at `top`, without the dominated ones."""
    one, other, middle, end = top, top + count, top + count, top + count + added
    kept, min_second = 0, np.inf
    while one < middle or other < end:
        if other == end or (
            one < middle
            and (labels[one, FIRST], labels[one, SECOND])
            <= (labels[other, FIRST], labels[other, SECOND])
        ):
            label, one = one, one + 1
        else:
            label, other = other, other + 1
        if labels[label, SECOND] < min_second:
            min_second = labels[label, SECOND]
            _copy(labels, label, end + kept)
            kept += 1
    for offset in range(kept):
        _copy(labels, end + offset, top + offset)
    return kept


@lean_kernel
def _copy(labels: np.ndarray, source: int, target: int) -> None:
    for column in range(5):
        labels[target, column] = labels[source, column]
