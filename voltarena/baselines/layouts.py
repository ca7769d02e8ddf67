"""The ways to share a number of chargers among capped sites: Ma and Xie's Eqs. 2 to 4."""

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
#: The chance that one, two or three chargers move, and that a move is a short one.
MOVERS = (0.6, 0.3, 0.1)
SHORT_MOVES = 0.5


@dataclass(frozen=True)
class Layouts:
    """Every feasible layout, as a space to draw from."""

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
        # Chargers on one site take its first slots, so that a layout has one spelling.
        taken = np.arange(self.chargers)
        while True:
            yield tuple(slots[taken].tolist())
            followers = np.arange(self.chargers, 0, -1)
            next_site_start = slots_end[slots[taken]]
            movable = np.flatnonzero(next_site_start + followers <= len(slots))
            if not len(movable):
                return
            last = movable[-1]
            taken[last:] = next_site_start[last] + np.arange(followers[last])

    def draw(self, count: int, rng: np.random.Generator) -> list[Layout]:
        """Random layouts, in which every free place is as likely as any other."""
        slots = self._slots()
        return _as_layouts([rng.choice(slots, self.chargers, replace=False) for _ in range(count)])

    def near(self, layout: Layout, count: int, rng: np.random.Generator) -> list[Layout]:
        """At most `count` layouts that differ from `layout` by moving a few chargers."""
        sites = np.tile(layout, (count, 1))
        nearby = min(NEARBY_SITES + 1, len(self.cap))
        _, nearest = KDTree(self.site_km).query(self.site_km[list(layout)], range(1, nearby + 1))
        movers = 1 + rng.choice(len(MOVERS), count, p=MOVERS)
        for move in range(len(MOVERS)):
            rows = np.flatnonzero(movers > move)
            charger = rng.integers(self.chargers, size=len(rows))
            sites[rows, charger] = np.where(
                rng.random(len(rows)) < SHORT_MOVES,
                nearest[charger, rng.integers(nearby, size=len(rows))],
                rng.integers(len(self.cap), size=len(rows)),
            )
        sites.sort(axis=1)
        # A site is over its cap when the charger `cap` places earlier is there too.
        earlier = np.arange(self.chargers) - self.cap[sites]
        over = (earlier >= 0) & (np.take_along_axis(sites, earlier.clip(0), axis=1) == sites)
        return _as_layouts(sites[~over.any(axis=1)])

    def nearest_to(self, places_km: np.ndarray) -> Layout:
        """Given a place for each charger, each in turn takes the nearest site with room."""
        room, sites = self.cap.copy(), []
        for km in cdist(places_km, self.site_km):
            sites.append(np.where(room > 0, km, np.inf).argmin())
            room[sites[-1]] -= 1
        return _as_layouts([sites])[0]

    def _slots(self) -> np.ndarray:
        return np.repeat(np.arange(len(self.cap)), self.cap)


def _as_layouts(sites: np.ndarray | list) -> list[Layout]:
    return [tuple(row) for row in np.sort(sites, axis=-1).tolist()]
