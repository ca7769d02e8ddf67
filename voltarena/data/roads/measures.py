"""Where a network's nodes are, and each edge's length and time, from what its file states."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from voltarena.data.crs import is_projected, to_lat_lon
from voltarena.data.geography import Projection, great_circle_km
from voltarena.data.report import ImportReport
from voltarena.data.roads.raw import RawRoads
from voltarena.data.roads.speeds import KMH_PER_MPH, class_kmh
from voltarena.data.roads.units import METRES, SECONDS, unit_in
from voltarena.data.table import map_distinct

ASSUMED_KMH = 50
PLAUSIBLE_KMH = (3, 150)
FOOT_M, MILE_M = 0.3048, 1609.344
_UNIT_NAMES = {1.0: "m", 1000.0: "km", FOOT_M: "ft", MILE_M: "mi"}
#: Nodes without positions are laid out by their times to this many of them.
PIVOTS = 24


def measured(
    raw: RawRoads, tail: np.ndarray, head: np.ndarray, report: ImportReport
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """(nodes, 2) latitude and longitude, which may all be NaN, and (edges,) metres and seconds."""
    if (option := report.source.unit) and not unit_in(option, METRES | SECONDS):
        raise report.error(f"unit: {option!r} is not one of m, km, ft, mi, s, min and h")
    length_m = unit_in(option, METRES) or raw.length_m
    lat_lon = _positions(raw, tail, head, length_m, report)
    straight_m = 1000 * great_circle_km(lat_lon[tail], lat_lon[head])
    length_m = length_m or _length_unit(raw.length, straight_m, report)
    report.units["length"] = _UNIT_NAMES[length_m]
    metres = np.where(np.isnan(raw.length), straight_m, length_m * raw.length)
    is_imperial = length_m in (FOOT_M, MILE_M)
    kmh = raw.speed * (raw.speed_kmh or (KMH_PER_MPH if is_imperial else 1))
    if raw.speed_kmh is None and np.isfinite(raw.speed).any():
        report.units["speed"] = "mph" if is_imperial else "km/h"
    kmh = _with_usual_speeds(raw, np.where(kmh > 0, kmh, np.nan), np.isnan(metres), report)
    seconds = np.where(np.isnan(raw.seconds), 3.6 * metres / kmh, raw.seconds)
    if (unknown := np.isnan(seconds)).any():
        cause = "has no time and no length, nor have its nodes a position"
        raise report.error(f"{raw.where(int(unknown.argmax()))}: {cause}")
    usual_kmh = _median(3.6 * metres / seconds)
    if usual_kmh and not PLAUSIBLE_KMH[0] < usual_kmh < PLAUSIBLE_KMH[1]:
        report.guess(f"its median speed comes to {usual_kmh:,.1f} km/h", "unit", "UNIT")
    return lat_lon, np.where(np.isnan(metres), seconds * kmh / 3.6, metres), seconds


def _length_unit(length: np.ndarray, straight_m: np.ndarray, report: ImportReport) -> float:
    """A road is somewhat longer than the straight line, and most are over 20 m long."""
    if (ratio := _median(straight_m / length)) or not (usual := _median(length)):
        return _nearest_unit(ratio)
    unit = 1000.0 if usual < 20 else 1.0
    what = f"no unit is stated; lengths around {usual:.3g} were taken to be {_UNIT_NAMES[unit]}"
    report.guess(what, "unit", "m, km, ft or mi")
    return unit


def _positions(
    raw: RawRoads, tail: np.ndarray, head: np.ndarray, length_m: float | None, report: ImportReport
) -> np.ndarray:
    crs, given = report.source.crs or raw.crs, raw.xy[~np.isnan(raw.xy).any(axis=1)]
    if not len(given):
        return raw.xy
    span = _median(np.hypot(*(raw.xy[tail] - raw.xy[head]).T))
    # No road is a whole degree long.
    if crs is None and ((np.abs(given) > (180, 90)).any() or span > 0.5):
        crs = _flat_unit(raw, tail, head, length_m)
        what = f"states no projection, so it is a flat map in {crs}, which no other file can place"
        report.guess(what, "crs", "EPSG:CODE")
    report.projected = is_projected(crs, report)
    report.units["position"] = str(crs) if report.projected else "degrees"
    if report.projected:
        return to_lat_lon(raw.xy, str(crs), report)
    if (np.abs(given) > (180, 90)).any():
        raise report.error(f"crs: {given[0].tolist()} is not in degrees, as {crs} would have it")
    return raw.xy[:, ::-1]


def _flat_unit(raw: RawRoads, tail: np.ndarray, head: np.ndarray, length_m: float | None) -> str:
    """By the lengths, if their unit is known, and else by the speeds.

    Those are miles an hour if most are like 25 and 35, or if a whole region has none over 80.
    """
    span = np.hypot(*(raw.xy[tail] - raw.xy[head]).T)
    if length_m and np.isfinite(raw.length).any():
        return _UNIT_NAMES[_nearest_unit(_median(length_m * raw.length / span))]
    speeds = raw.speed[np.isfinite(raw.speed)]
    is_imperial = raw.speed_kmh == KMH_PER_MPH
    if raw.speed_kmh is None and len(speeds):
        is_region = np.nanmax(np.nanmax(raw.xy, axis=0) - np.nanmin(raw.xy, axis=0)) > 50_000
        is_imperial = np.mean(speeds % 10 == 5) > 0.5 or (is_region and speeds.max() <= 80)
    return ("ft" if is_imperial else "m") if _median(span) > 10 else ("mi" if is_imperial else "km")


def _median(values: np.ndarray) -> float:
    usable = values[np.isfinite(values) & (values > 0)]
    return float(np.median(usable)) if len(usable) else 0.0


def _nearest_unit(metres: float) -> float:
    return min(_UNIT_NAMES, key=lambda unit: abs(np.log(unit / (metres or 1))))


def _with_usual_speeds(
    raw: RawRoads, kmh: np.ndarray, unmeasured: np.ndarray, report: ImportReport
) -> np.ndarray:
    lacking = np.isnan(kmh) & (np.isnan(raw.seconds) | unmeasured)
    by_class = map_distinct(raw.road_class, class_kmh, float)
    if count := np.sum(lacking & np.isfinite(by_class)):
        report.warn(f"edges without a speed, which take their road class's usual one: {count:,}.")
    assumed = report.source.assumed_speed_kmh or ASSUMED_KMH
    if count := np.sum(lacking & np.isnan(by_class)):
        what = f"edges with neither a speed nor a road class, taken at {assumed:g} km/h: {count:,}"
        if not np.isnan(raw.seconds).any():
            what = f"no distances are stated, so they are what the times cover at {assumed:g} km/h"
        if report.source.assumed_speed_kmh:
            report.notes.append(what)
        else:
            report.guess(what, "assumed_speed_kmh", "KMH")
    return np.where(np.isnan(kmh), np.nan_to_num(by_class, nan=assumed), kmh)


def laid_out(metres: csr_array) -> np.ndarray:
    """Positions on a flat map that keep the distances by road as well as a plane can.

    See Brandes and Pich, *Eigensolver methods for progressive multidimensional scaling*.
    """
    count = metres.shape[0]
    pivots = np.unique(np.linspace(0, count - 1, PIVOTS).astype(int))
    km = dijkstra(metres, directed=False, indices=pivots).T / 1000
    centred = km**2 - (km**2).mean(axis=0)
    centred -= centred.mean(axis=1, keepdims=True)
    axes, sizes, _ = np.linalg.svd(centred, full_matrices=False)
    xy = axes[:, :2] * np.sqrt(sizes[:2])
    apart = np.linalg.norm(xy[:, None] - xy[pivots], axis=2)
    return Projection(0, 0).to_lat_lon(xy * km.sum() / max(apart.sum(), 1e-12))
