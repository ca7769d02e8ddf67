"""Every non-dominated schedule of one rental pattern that comes near its lower bound.

A schedule's weighted cost is the bound plus the *excess* (reduced cost) of each of its sessions
and idle hours, none of them negative. So few partial schedules stay within a small total
excess, and a dynamic programme can list them: hour by hour and charger by charger, with the
waiting EVs and the busy chargers as its state.
"""

from typing import NamedTuple

import numpy as np

from voltarena.baselines.frontier.model import Point
from voltarena.baselines.shared_charging.market import Market, Sessions
from voltarena.envs.compile import lean_kernel

#: A state holds the waiting EVs, and the chargers' remaining hours, in one integer each.
STATE_BITS = 62
IDLE = -1
#: A *label* is the rest of a schedule from some state: its two costs, its excess, its first
#: session, and the label that follows that session.
FIRST, SECOND, EXCESS, SESSION, REST = range(5)


class Moves(NamedTuple):
    """The choices in each *cell*: one rented charger in one hour, in the order they are swept."""

    #: (cells + 1,) the first session of each cell.
    first: np.ndarray
    #: (cells,) the excess of an idle hour, and where a state keeps the charger's busy hours.
    idle_excess: np.ndarray
    shift: np.ndarray
    #: (sessions,)
    vehicle: np.ndarray
    hours: np.ndarray
    excess: np.ndarray
    #: (vehicles,) each EV's bit in a state. EVs that wait at the same time have different ones.
    bit: np.ndarray


class Graph(NamedTuple):
    """The states within reach. The first is the start; the last is the end, if that was reached."""

    #: (states,) least excess to get there; (states + 1,) the first edge that leaves it.
    spent: np.ndarray
    first_edge: np.ndarray
    #: (edges,)
    target: np.ndarray
    session: np.ndarray
    excess: np.ndarray
    #: (states, 2) each state's waiting EVs and busy chargers, and a hash table of states.
    keys: np.ndarray
    table: np.ndarray


class Outlook(NamedTuple):
    """Each waiting EV's least remaining excess is charged early, so that dead ends show early."""

    #: (sessions,) what its EV adds by still waiting at its cell, and what the session adds to that.
    passing: np.ndarray
    taking: np.ndarray
    #: (cells,) the bits of the EVs whose first session is there.
    arriving: np.ndarray


class Sweeper:
    """Sweeps the patterns of one market, in memory that is set aside once."""

    def __init__(self, market: Market, most_states: int) -> None:
        self.market = market
        self.graph = Graph(
            np.empty(most_states),
            np.empty(most_states + 1, np.int32),
            np.empty(2 * most_states, np.int32),
            np.empty(2 * most_states, np.int32),
            np.empty(2 * most_states),
            np.empty((most_states, 2), np.int64),
            np.empty(4 * most_states + 16, np.int32),
        )
        self.labels = np.empty((3 * most_states, 5))
        #: How many states the last sweep reached.
        self.states = 0
        order = np.argsort(market.earliest, kind="stable")
        self.bit = 1 << np.argsort(order) % STATE_BITS
        clash = market.latest[order[:-STATE_BITS]] > market.earliest[order[STATE_BITS:]]
        self.usable = most_states > 0 and not clash.any()

    def sweep(
        self,
        sessions: Sessions,
        excess: np.ndarray,
        rentals: np.ndarray,
        idle_excess: np.ndarray,
        depth: float,
        known: np.ndarray,
    ) -> list[Point] | None:
        """The non-dominated schedules whose excess is at most `depth`; None if too many come near.

        `sessions` are all on `rentals`, and `idle_excess` is (hours, rentals). Schedules that do
        not improve on one of the `known` (points, 2) costs are left out.
        """
        hours = sessions.end - sessions.start
        width = int(hours.max(initial=1) - 1).bit_length()
        if not self.usable or width * len(rentals) > STATE_BITS:
            return None
        cell = sessions.start * len(rentals) + np.searchsorted(rentals, sessions.rental)
        first = np.searchsorted(cell, np.arange(idle_excess.size + 1))
        shift = np.arange(idle_excess.size) % len(rentals) * width
        moves = Moves(first, idle_excess.ravel(), shift, sessions.vehicle, hours, excess, self.bit)
        outlook = Outlook(np.zeros(len(cell)), np.zeros(len(cell)), np.zeros_like(shift))
        least, first_cell = np.full(len(self.bit), 2 * depth), np.zeros_like(self.bit)
        look_ahead(moves, outlook, least, first_cell)
        self.graph.spent[0] = least.sum()
        self.states = states = explore(moves, outlook, (1 << width) - 1, depth, self.graph)
        if states <= 0:
            return None if states else []
        payer = self.market.company[sessions.vehicle]
        cents = sessions.cents[:, None] * (payer[:, None] == np.arange(2))
        low, high = collect(self.graph, states, cents, depth, self.labels)
        if low < 0:
            return None
        rents = np.bincount(rentals % 2, self.market.rent_cents.ravel()[rentals], 2)
        costs = self.labels[low:high, None, : SECOND + 1] + rents
        matched = (known[:, 0] <= costs[..., 0]) & (known[:, 1] <= costs[..., 1])
        new = (low + np.flatnonzero(~matched.any(axis=1))).tolist()
        chargers = len(self.market.power_kw)
        schedules = (sessions.schedule(self._trace(label), chargers) for label in new)
        return [Point(self.market.costs(schedule), schedule) for schedule in schedules]

    def _trace(self, label: int) -> np.ndarray:
        sessions = []
        while (session := int(self.labels[label, SESSION])) != IDLE:
            sessions.append(session)
            label = int(self.labels[label, REST])
        return np.array(sessions)


@lean_kernel
def look_ahead(moves: Moves, outlook: Outlook, least: np.ndarray, first_cell: np.ndarray) -> None:
    """Fill `outlook`. Each EV's `least` excess comes in as too much, and leaves as its best."""
    passing, taking, arriving = outlook
    for cell in range(len(moves.shift) - 1, -1, -1):
        for session in range(moves.first[cell], moves.first[cell + 1]):
            taking[session] = moves.excess[session] - least[moves.vehicle[session]]
        for session in range(moves.first[cell], moves.first[cell + 1]):
            vehicle = moves.vehicle[session]
            passing[session] = max(least[vehicle] - moves.excess[session], 0.0)
            least[vehicle] -= passing[session]
            first_cell[vehicle] = cell
    for vehicle in range(len(moves.bit)):
        arriving[first_cell[vehicle]] |= moves.bit[vehicle]


@lean_kernel
def explore(moves: Moves, outlook: Outlook, hours_mask: int, depth: float, graph: Graph) -> int:
    """Fill `graph` with the partial schedules whose excess is at most `depth`.

    Returns the number of states; 0 if no schedule is that near; -1 if the graph is too small.
    """
    passing, taking, arriving = outlook
    keys, table = graph.keys, graph.table
    keys[0, 0] = keys[0, 1] = 0
    begin, states, edges = 0, 1, 0
    for cell in range(len(moves.shift)):
        low, high, hour = moves.first[cell], moves.first[cell + 1], 1 << moves.shift[cell]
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
            passed = 0.0
            for session in range(low, high):
                if waiting & moves.bit[moves.vehicle[session]]:
                    passed += passing[session]
            occupied = busy & hour * hours_mask != 0
            for session in range(low - 1, low if occupied else high):
                if session < low:
                    excess = passed + (0.0 if occupied else moves.idle_excess[cell])
                    left, held = waiting, busy - hour * occupied
                elif waiting & moves.bit[moves.vehicle[session]]:
                    excess = passed + taking[session]
                    left = waiting ^ moves.bit[moves.vehicle[session]]
                    held = busy + hour * (moves.hours[session] - 1)
                else:
                    continue
                spent = graph.spent[state] + excess
                if spent > depth:
                    continue
                slot = _slot(table, size, keys, left, held)
                if table[slot] == 0:
                    table[slot] = states
                    keys[states, 0], keys[states, 1], graph.spent[states] = left, held, spent
                    states += 1
                target = table[slot]
                graph.spent[target] = min(graph.spent[target], spent)
                graph.target[edges], graph.excess[edges] = target, excess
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
def collect(
    graph: Graph, states: int, cents: np.ndarray, depth: float, labels: np.ndarray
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
                excess = labels[label, EXCESS] + graph.excess[edge]
                if graph.spent[state] + excess <= depth:
                    new = top + count + added
                    _copy(labels, label, new)
                    labels[new, EXCESS] = excess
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
    kept, least_second = 0, np.inf
    while one < middle or other < end:
        if other == end or (
            one < middle
            and (labels[one, FIRST], labels[one, SECOND])
            <= (labels[other, FIRST], labels[other, SECOND])
        ):
            label, one = one, one + 1
        else:
            label, other = other, other + 1
        if labels[label, SECOND] < least_second:
            least_second = labels[label, SECOND]
            _copy(labels, label, end + kept)
            kept += 1
    for offset in range(kept):
        _copy(labels, end + offset, top + offset)
    return kept


@lean_kernel
def _copy(labels: np.ndarray, source: int, target: int) -> None:
    for column in range(5):
        labels[target, column] = labels[source, column]
