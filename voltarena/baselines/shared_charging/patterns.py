"""Every rental pattern of a market, with lower bounds that are tightened on demand."""

from typing import NamedTuple

import numpy as np

from voltarena.baselines.shared_charging.market import Market, Sessions
from voltarena.baselines.shared_charging.relaxation import Network, best_days, tune_bounties
from voltarena.envs.compile import lean_kernel

#: All patterns of 11 chargers fit. With more chargers, those that rent the fewest are listed.
MAX_PATTERNS = 250_000
#: Taken off each bound, in cents. It is far more than floating point can add.
SAFETY = 0.01
#: Rounds of tuning, from a glance to a close look. Steps are shares of the cost spread.
TUNING = (
    np.geomspace(0.03, 0.002, 40),
    np.geomspace(0.015, 0.0005, 120),
    np.geomspace(0.008, 0.00003, 800),
)


class Patterns(NamedTuple):
    """A tree: each pattern is its `parent` plus one `rental`. Pattern 0 rents nothing."""

    parent: np.ndarray
    rental: np.ndarray
    #: Patterns that rent this many chargers or more are missing; None if none is.
    missing_from: int | None

    def rentals_of(self, pattern: int) -> np.ndarray:
        rentals = []
        while pattern:
            rentals.append(self.rental[pattern])
            pattern = self.parent[pattern]
        return np.array(rentals[::-1], np.int64)


def list_patterns(market: Market, sessions: Sessions, most: int) -> Patterns:
    """Patterns by rising size. Of several that only swap identical chargers, one is listed."""
    useful = np.unique(sessions.rental)
    traits = np.column_stack(
        [market.power_kw, market.rent_cents, market.travel_cents.T, *market.energy_cents]
    )
    twin = np.append(False, (traits[1:] == traits[:-1]).all(axis=1))[useful // 2]
    parents, rentals, first = [np.array([0])], [np.array([-2])], 0
    for size in range(1, min(len(market.company), len(market.power_kw)) + 1):
        last = rentals[-1][:, None]
        follows_twin = (last // 2 == useful // 2 - 1) & (last % 2 <= useful % 2)
        parent, added = np.nonzero(np.where(twin, follows_twin, last // 2 < useful // 2))
        if first + len(last) + len(parent) > most:
            return Patterns(np.concatenate(parents), np.concatenate(rentals), size)
        parents.append(first + parent)
        rentals.append(useful[added])
        first += len(last)
    return Patterns(np.concatenate(parents), np.concatenate(rentals), None)


class Bounds:
    """For one weighting of the two costs, a lower bound for each pattern."""

    def __init__(
        self, market: Market, sessions: Sessions, patterns: Patterns, weights: np.ndarray
    ) -> None:
        self.patterns = patterns
        self.rent = (market.rent_cents * weights).ravel()
        cost = sessions.cents * weights[market.company[sessions.vehicle]]
        hours, rentals = market.energy_cents.shape[2], len(self.rent)
        cell = sessions.start * rentals + sessions.rental
        first = np.searchsorted(cell, np.arange(hours * rentals + 1))
        self.network = Network(first, sessions.vehicle, sessions.end, cost)
        self.to_go = np.zeros((hours + 1, rentals))
        self._choice = np.zeros((hours, rentals), np.int64)
        cheapest = np.full(len(market.company), np.inf)
        np.minimum.at(cheapest, sessions.vehicle, cost)
        #: How much a session typically costs beyond its EV's cheapest: the scale of all steps.
        self.spread = max(float(np.mean(cost - cheapest[sessions.vehicle])), 1.0)

        self.least = np.full(len(patterns.parent), -np.inf)
        self.least_of_missing = -np.inf
        #: How many rounds of `TUNING` each pattern has had.
        self.rounds = np.zeros(len(patterns.parent), np.int8)
        self._bounties: list[np.ndarray] = []
        self._best_bounty = np.zeros(len(patterns.parent), np.int32)
        self._share(cheapest)

    def tune(self, pattern: int) -> None:
        """One more round of tuning for `pattern`, from which every pattern's bound may rise."""
        bounty = self._bounties[self._best_bounty[pattern]].copy()
        rentals = self.patterns.rentals_of(pattern)
        steps = self.spread * TUNING[self.rounds[pattern]]
        start = bounty.copy(), np.zeros(len(bounty))
        tune_bounties(self.network, rentals, bounty, self.to_go, self._choice, steps, *start)
        self.rounds[pattern] += 1
        self._best_bounty[pattern] = len(self._bounties)
        self._share(bounty)

    def relax(self, pattern: int) -> tuple[float, np.ndarray]:
        """A pattern's bound under its best bounties, and those. It leaves `to_go` to match."""
        bounty = self._bounties[self._best_bounty[pattern]]
        rentals = self.patterns.rentals_of(pattern)
        best_days(self.network, rentals, bounty, self.to_go, self._choice)
        return float(bounty.sum() + (self.to_go[0] + self.rent)[rentals].sum()), bounty

    def _share(self, bounty: np.ndarray) -> None:
        best_days(self.network, np.arange(len(self.rent)), bounty, self.to_go, self._choice)
        base, worth = bounty.sum() - SAFETY, self.to_go[0] + self.rent
        parent, rental, missing_from = self.patterns
        bound = np.empty(len(parent))
        bound[0] = base
        _raise(parent, rental, worth, bound, self.least, self._best_bounty, len(self._bounties))
        self._bounties.append(bounty)
        if missing_from is not None:
            by_size = np.sort(worth.reshape(-1, 2).min(axis=1)).cumsum()
            least = base + by_size[missing_from - 1 :].min()
            self.least_of_missing = max(self.least_of_missing, least)


@lean_kernel
def _raise(
    parent: np.ndarray,
    rental: np.ndarray,
    worth: np.ndarray,
    bound: np.ndarray,
    least: np.ndarray,
    source: np.ndarray,
    number: int,
) -> None:
    """Add up each pattern's `worth` from `bound[0]`; where that beats `least`, note `number`."""
    for pattern in range(1, len(parent)):
        bound[pattern] = bound[parent[pattern]] + worth[rental[pattern]]
        if bound[pattern] > least[pattern]:
            least[pattern], source[pattern] = bound[pattern], number
