"""Latitude and longitude as kilometres on a local flat map, and how positions lie together."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

KM_PER_DEGREE = 111.195
#: Pairwise distances are taken among at most this many positions.
MAX_COMPARED = 1500


class Projection(NamedTuple):
    """An equirectangular map around a centre: x is km to the east and y is km to the north.

    Up to 60° of latitude, distances within 30 km of the centre are right to 1 %.
    """

    latitude: float
    longitude: float

    @classmethod
    def around(cls, *lat_lon: ArrayLike) -> "Projection":
        """Centred on the median of the positions, which a few far-off ones do not move."""
        points = np.concatenate([np.reshape(part, (-1, 2)) for part in lat_lon])
        return cls(*np.quantile(points, 0.5, axis=0, method="lower").tolist())

    def to_km(self, lat_lon: ArrayLike) -> np.ndarray:
        """(..., 2) `[latitude, longitude]` to (..., 2) `[x, y]`."""
        return _wrapped(np.subtract(lat_lon, self))[..., ::-1] * self._km_per_degree()

    def to_lat_lon(self, xy_km: ArrayLike) -> np.ndarray:
        return _wrapped(np.divide(xy_km, self._km_per_degree())[..., ::-1] + self)

    def _km_per_degree(self) -> np.ndarray:
        return KM_PER_DEGREE * np.array([np.cos(np.radians(self.latitude)), 1])


def great_circle_km(lat_lon: ArrayLike, other: ArrayLike) -> np.ndarray:
    """Between (..., 2) positions, which are broadcast."""
    here, there = np.radians(lat_lon), np.radians(other)
    half = np.sin((here - there) / 2) ** 2
    chord = np.sqrt(half[..., 0] + np.cos(here[..., 0]) * np.cos(there[..., 0]) * half[..., 1])
    return KM_PER_DEGREE * np.degrees(2 * np.arcsin(np.minimum(chord, 1)))


def extent_km(lat_lon: np.ndarray) -> float:
    """The diagonal of the box that holds the positions."""
    centre = np.array(Projection.around(thinned(lat_lon)))
    offsets = [_wrapped(lat_lon[:, axis] - centre[axis]) for axis in (0, 1)]
    corners = centre + np.array([(offset.min(), offset.max()) for offset in offsets]).T
    return float(np.hypot(*np.ptp(Projection(*centre).to_km(corners), axis=0)))


def thinned(points: np.ndarray, count: int = MAX_COMPARED) -> np.ndarray:
    """At most `count` of the points, evenly through the list."""
    return points[:: len(points) // count + 1]


def distances_km(points_km: np.ndarray, others_km: np.ndarray) -> np.ndarray:
    """(points, others) along straight lines."""
    return np.hypot(points_km[:, :1] - others_km[:, 0], points_km[:, 1:] - others_km[:, 1])


def densest_area(lat_lon: np.ndarray, radius_km: float) -> np.ndarray:
    """The indices, in a fixed shuffled order, of the most positions that one circle holds."""
    shuffled = np.random.default_rng(0).permutation(len(lat_lon))
    xy_km = Projection.around(lat_lon).to_km(lat_lon[shuffled])
    some_km = xy_km[:MAX_COMPARED]
    centre_km = some_km[(distances_km(some_km, some_km) < radius_km).sum(axis=1).argmax()]
    return shuffled[np.linalg.norm(xy_km - centre_km, axis=1) < radius_km]


def main_group(lat_lon: np.ndarray, gap_km: float) -> np.ndarray:
    """A mask of the largest group of positions that hops of at most `gap_km` connect."""
    from scipy.sparse.csgraph import connected_components

    _, group = connected_components(great_circle_km(lat_lon[:, None], lat_lon) <= gap_km)
    return group == np.bincount(group).argmax()


def _wrapped(degrees: np.ndarray) -> np.ndarray:
    return degrees - 360 * np.round(degrees / 360)
