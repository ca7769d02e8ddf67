"""From scores to actions: each unit by itself, or all together by a matching.

For the matching, see Enders et al., *Hybrid multi-agent deep reinforcement learning for autonomous
mobility on demand systems*.
"""

from typing import NamedTuple

import numpy as np

from voltarena.agents.compiled import Scores
from voltarena.envs.compile import kernel, lean_kernel
from voltarena.envs.matching import Edges, best_matching

#: A unit for which no place is left takes action 0 all the same, for this much less than its score.
NO_ROOM_PENALTY = 5.0


class Decoded(NamedTuple):
    """(worlds × units,) arrays, which are 0 for a unit that was not scored."""

    action: np.ndarray
    #: Which of that action's scores applies, given the crowd at its place; and that score.
    column: np.ndarray
    value: np.ndarray
    #: What the unit adds to the total: its best score, net of the dual price of the place.
    surplus: np.ndarray


def blank(scores: Scores) -> Decoded:
    count = len(scores.first) - 1
    return Decoded(*np.zeros((2, count), np.int64), *np.zeros((2, count)))


@kernel
def decode_alone(scores: Scores, bonus: np.ndarray, draws: np.ndarray, out: Decoded) -> None:
    """Each unit's best action, or with uniform `draws` one drawn from the scores' softmax.

    `bonus` (rows,) is added to the scores in choosing. It may be empty, and so may `draws`.
    """
    for unit in range(len(out.action)):
        rows = range(scores.first[unit], scores.first[unit + 1])
        if not len(rows):
            continue
        chosen, most, out.surplus[unit] = rows.start, -np.inf, -np.inf
        for row in rows:
            out.surplus[unit] = max(out.surplus[unit], scores.value[row, 0])
            gain = scores.value[row, 0] + (bonus[row] if len(bonus) else 0.0)
            if gain > most:
                chosen, most = row, gain
        if len(draws):
            left = 0.0
            for row in rows:
                left += draws[unit] * np.exp(scores.value[row, 0] - most)
            for row in rows:
                left -= np.exp(scores.value[row, 0] - most)
                if left < 0:
                    chosen = row
                    break
        out.action[unit], out.value[unit] = scores.action[chosen], scores.value[chosen, 0]


@kernel
def decode_jointly(
    scores: Scores,
    bonus: np.ndarray,
    place: np.ndarray,
    room: np.ndarray,
    units_per_score: int,
    out: Decoded,
) -> None:
    """In each episode, the actions of greatest total score that overfill no place."""
    worlds, units, _ = place.shape
    for world in range(worlds):
        first = scores.first[world * units : (world + 1) * units + 1]
        if first[-1] == first[0]:
            continue
        claimed = np.empty(first[-1] - first[0], np.int64)
        for unit in range(units):
            for row in range(first[unit], first[unit + 1]):
                claimed[row - first[0]] = place[world, unit, scores.action[row]]
        graph = _graph(scores, bonus, first, claimed, room[world], units_per_score)
        chosen, price = best_matching(graph.edges, graph.seats[-1] + len(graph.unit), True)
        crowd, last_price = np.zeros(room.shape[1], np.int64), np.zeros(room.shape[1])
        for edge in chosen:
            at = claimed[graph.row[edge] - first[0]]
            if at >= 0:
                crowd[at] += 1
        for at in range(len(crowd)):
            if graph.seats[at + 1] > graph.seats[at]:
                seated = min(crowd[at], graph.seats[at + 1] - graph.seats[at])
                last_price[at] = price[graph.seats[at] + max(seated, 1) - 1]
        outcome = _Outcome(claimed, crowd, room[world], last_price, units_per_score)
        for index, unit in enumerate(graph.unit):
            rows = first[0], first[unit], first[unit + 1], graph.row[chosen[index]]
            is_seated = graph.edges.column[chosen[index]] < graph.seats[-1]
            _settle(scores, bonus, outcome, rows, is_seated, world * units + unit, out)


class _Outcome(NamedTuple):
    """One episode's matching."""

    #: (rows,) the place that each row of `Scores` claims.
    claimed: np.ndarray
    #: (places,) the units that it got, its room, and the dual price of the last seat taken.
    crowd: np.ndarray
    room: np.ndarray
    price: np.ndarray
    units_per_score: int


@lean_kernel
def _settle(
    scores: Scores,
    bonus: np.ndarray,
    outcome: _Outcome,
    rows: tuple[int, int, int, int],
    is_seated: bool,
    unit: int,
    out: Decoded,
) -> None:
    """Fill `out` for one unit. `rows` are the episode's first, its first and end, and its match.

    The matching scored the unit as if those in later seats were absent, so a first seat overrates
    what only a lone unit needs, such as charge. At its place it therefore chooses again, by the
    scores for the whole crowd.
    """
    (base, start, end, chosen), last, per = rows, scores.value.shape[1] - 1, outcome.units_per_score
    own, most = outcome.claimed[chosen - base], -np.inf
    surplus, column = scores.value[start, last] - NO_ROOM_PENALTY, 0
    if own >= 0:
        column = min((outcome.crowd[own] - 1) // per, last)
    for row in range(start, end):
        at, gain = outcome.claimed[row - base], 1.0 * scores.value[row, 0]
        if at >= 0:
            crowd, room = outcome.crowd[at], outcome.room[at]
            # It could take the last seat from another unit, or add itself to the crowd.
            gain = (
                scores.value[row, min(max(min(crowd, room) - 1, 0) // per, last)]
                - outcome.price[at]
            )
            if not room:
                gain = -np.inf
            elif at != own and crowd < room:
                joined = 1.0 * scores.value[row, min(crowd // per, last)]
                gain = max(gain, joined) if crowd else joined
        surplus = max(surplus, gain)
        if is_seated and at == own:
            gain = scores.value[row, column] + (bonus[row] if len(bonus) else 0.0)
            if gain > most:
                chosen, most = row, gain
    out.action[unit], out.column[unit] = scores.action[chosen], column
    out.value[unit], out.surplus[unit] = scores.value[chosen, column], surplus


class _Graph(NamedTuple):
    """One episode's units, joined to the seats of the places and to one private column each."""

    edges: Edges
    #: (places + 1,) the column of each one's first seat.
    seats: np.ndarray
    #: The unit of each of the matching's rows, and the row of `Scores` behind each edge.
    unit: np.ndarray
    row: np.ndarray


@kernel
def _graph(
    scores: Scores,
    bonus: np.ndarray,
    first: np.ndarray,
    claimed: np.ndarray,
    room: np.ndarray,
    units_per_score: int,
) -> _Graph:
    seats, count, last = np.zeros(len(room) + 1, np.int64), len(first), scores.value.shape[1] - 1
    for at in claimed:
        if at >= 0:
            seats[at + 1] = min(seats[at + 1] + 1, room[at])
            count += room[at]
    for at in range(len(room)):
        seats[at + 1] += seats[at]
    starts, units = np.zeros(len(first), np.int64), np.empty(len(first), np.int64)
    column, source, gain = np.empty(count, np.int64), np.empty(count, np.int64), np.empty(count)
    index = edge = 0
    for unit in range(len(first) - 1):
        if first[unit] == first[unit + 1]:
            continue
        private, edge = edge, edge + 1
        column[private], source[private] = seats[-1] + index, first[unit]
        gain[private] = scores.value[first[unit], last] - NO_ROOM_PENALTY
        for row in range(first[unit], first[unit + 1]):
            at, extra = claimed[row - first[0]], bonus[row] if len(bonus) else 0.0
            least = scores.value[row, 0] + extra
            if at < 0:
                if least > gain[private]:
                    source[private], gain[private] = row, least
                continue
            index_of_score, left = 0, units_per_score
            for seat in range(seats[at + 1] - seats[at]):
                # A later seat is never worth more, so the seats fill in order.
                if not left and index_of_score < last:
                    index_of_score, left = index_of_score + 1, units_per_score
                    least = min(least, scores.value[row, index_of_score] + extra)
                left -= 1
                if least <= gain[private]:
                    break
                column[edge], source[edge], gain[edge] = seats[at] + seat, row, least
                edge += 1
        units[index], starts[index + 1], index = unit, edge, index + 1
    return _Graph(Edges(starts[: index + 1], column, gain), seats, units[:index], source)
