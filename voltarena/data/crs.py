"""Projected and plain planar coordinates as latitude and longitude."""

from typing import Any

import numpy as np

from voltarena.data.geography import Projection
from voltarena.data.report import ImportReport

#: The values of `crs` that mean a flat map of no particular place, and the km in their unit.
PLANAR_KM = {"km": 1.0, "m": 0.001, "ft": 0.0003048, "mi": 1.609344}
#: A flat map is laid on the equator, where a degree is as wide as it is high. One that lies
#: further north or south is moved by a multiple of this, so that files of one place stay together.
PLANAR_BAND_KM = 1000
#: How far outside a projection's stated area its coordinates are still usual.
MARGIN_DEGREES = 3


def is_planar(crs: str | None) -> bool:
    return (crs or "").strip().lower() in PLANAR_KM


def is_projected(crs: str | None, report: ImportReport) -> bool:
    """Whether coordinates in it are anything but degrees."""
    return crs is not None and (is_planar(crs) or not _system(crs, report).is_geographic)


def to_lat_lon(xy: np.ndarray, crs: str, report: ImportReport) -> np.ndarray:
    """(points, 2) `[x, y]` in a `crs` that `is_projected`. NaN stays NaN."""
    given = xy[~np.isnan(xy).any(axis=1)]
    if not len(given):
        return xy
    if is_planar(crs):
        km = PLANAR_KM[crs.strip().lower()]
        band_km = PLANAR_BAND_KM * np.round(km * np.median(given[:, 1]) / PLANAR_BAND_KM)
        report.planar = True
        return Projection(0, 0).to_lat_lon(km * xy - (0, band_km))
    from pyproj import Transformer, network

    if (np.abs(given) <= 180).all():
        raise report.error(f"crs: {given[0].tolist()} looks like degrees, and not like {crs}")
    system = _system(crs, report)
    network.set_network_enabled(False)  # or PROJ may fetch its correction grids
    longitude, latitude = Transformer.from_crs(system, 4326, always_xy=True).transform(*xy.T)
    lat_lon = np.column_stack([latitude, longitude])
    real = np.isfinite(lat_lon).all(axis=1)
    if not real.any():
        raise report.error(f"crs: {given[0].tolist()} is no place in {crs}")
    north, east = np.median(lat_lon[real], axis=0)
    area = system.area_of_use
    if area and max(area.south - north, north - area.north, area.west - east, east - area.east) > (
        MARGIN_DEGREES if area.west < area.east else 360
    ):
        report.warn(f"the positions lie outside the area of {system.name}; is that the file's crs?")
    return np.where(real[:, None], lat_lon, np.nan)


def to_plane_km(lat_lon: np.ndarray) -> np.ndarray:
    """Where `to_lat_lon` took planar positions from."""
    return Projection(0, 0).to_km(lat_lon)


def _system(crs: str, report: ImportReport) -> Any:
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    try:
        system = CRS.from_user_input(crs.strip())
    except (CRSError, ValueError):
        system = None
    if system is None or not (system.is_projected or system.is_geographic):
        known = f"an EPSG code such as EPSG:25832, or one of {', '.join(PLANAR_KM)}"
        raise report.error(f"crs: unknown projection {crs[:60]!r}; give {known}")
    return system
