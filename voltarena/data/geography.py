"""Latitude and longitude as kilometres on a local flat map."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

KM_PER_DEGREE = 111.195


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


def _wrapped(degrees: np.ndarray) -> np.ndarray:
    return degrees - 360 * np.round(degrees / 360)
