"""The feasible placements of chargers on sites of limited capacity: Ma and Xie's Eqs. 2 to 4."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from voltarena.errors import InputError

#: The site of each charger, ascending.
Layout = tuple[int, ...]

#: A short move goes to one of this many nearest sites.
NEARBY_SITES = 12
#: The probabilities that a neighbour moves one, two or three chargers.
MOVE_COUNT_PROBABILITIES = (0.6, 0.3, 0.1)
#: The probability that a move is short, rather than to any site.
SHORT_MOVE_PROBABILITY = 0.5


@dataclass(frozen=True)
class Layouts:
    """The search space: it enumerates layouts, samples them, and samples a layout's neighbours."""

    #: (sites, 2) positions.
    site_km: np.ndarray
    #: The most chargers that each site takes.
    cap: np.ndarray
    chargers: int

    def __post_init__(self) -> None:
        if self.chargers > self.cap.sum():
            raise InputError(
                f"chargers: {self.chargers} do not fit: the {len(self.cap)} candidate sites hold "
                f"at most {self.cap.sum()}; ask for fewer, or raise the cap per site"
            )

    def __iter__(self) -> Iterator[Layout]:
        """Each layout once, in lexicographic order."""
        slots = self._slots()
        slots_end = self.cap.cumsum()
        # Chargers on one site take its first slots, so that a layout has one representation.
        taken = np.arange(self.chargers)
        while True:
            yield tuple(slots[taken].tolist())
            remaining = np.arange(self.chargers, 0, -1)
            next_site_start = slots_end[slots[taken]]
            movable = np.flatnonzero(next_site_start + remaining <= len(slots))
            if not len(movable):
                return
            last = movable[-1]
            taken[last:] = next_site_start[last] + np.arange(remaining[last])

    def draw(self, count: int, rng: np.random.Generator) -> list[Layout]:
        """Random layouts, in which every free slot is as likely as any other."""
        slots = self._slots()
        return _as_layouts([rng.choice(slots, self.chargers, replace=False) for _ in range(count)])

    def neighbours(self, layout: Layout, count: int, rng: np.random.Generator) -> list[Layout]:
        """At most `count` layouts that differ from `layout` by moving a few chargers."""
        sites = np.tile(layout, (count, 1))
        nearby = min(NEARBY_SITES + 1, len(self.cap))
        _, nearest = KDTree(self.site_km).query(self.site_km[list(layout)], range(1, nearby + 1))
        moves = 1 + rng.choice(len(MOVE_COUNT_PROBABILITIES), count, p=MOVE_COUNT_PROBABILITIES)
        for move in range(len(MOVE_COUNT_PROBABILITIES)):
            rows = np.flatnonzero(moves > move)
            charger = rng.integers(self.chargers, size=len(rows))
            sites[rows, charger] = np.where(
                rng.random(len(rows)) < SHORT_MOVE_PROBABILITY,
                nearest[charger, rng.integers(nearby, size=len(rows))],
                rng.integers(len(self.cap), size=len(rows)),
            )
        sites.sort(axis=1)
        # A site is over its cap when the charger `cap` places earlier is there too.
        earlier = np.arange(self.chargers) - self.cap[sites]
        over = (earlier >= 0) & (np.take_along_axis(sites, earlier.clip(0), axis=1) == sites)
        return _as_layouts(sites[~over.any(axis=1)])

    def nearest_to(self, places_km: np.ndarray) -> Layout:
        """Given a position for each charger, each in turn takes the nearest site with room."""
        room, sites = self.cap.copy(), []
        for km in cdist(places_km, self.site_km):
            sites.append(np.where(room > 0, km, np.inf).argmin())
            room[sites[-1]] -= 1
        return _as_layouts([sites])[0]

    def _slots(self) -> np.ndarray:
        """The site of each slot. A site has a slot for each charger that it can take."""
        return np.repeat(np.arange(len(self.cap)), self.cap)


def _as_layouts(sites: np.ndarray | list) -> list[Layout]:
    return [tuple(row) for row in np.sort(sites, axis=-1).tolist()]
