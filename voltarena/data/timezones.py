"""Time zones: which clock is the local one, and the hours that it skips or repeats."""

import re
import zoneinfo
from functools import cache
from importlib.resources import files

import numpy as np
import pandas as pd

from voltarena.data.geography import Projection
from voltarena.data.report import ImportReport
from voltarena.data.times import MINUTE, Times
from voltarena.errors import unknown

NEARBY_KM = 1500


def chosen_zone(report: ImportReport) -> str | None:
    """The user's time zone, spelled as the database does."""
    if (name := report.source.timezone) is None:
        return None
    known = files("tzdata").joinpath("zones").read_text(encoding="utf-8").split()
    for zone in known:
        if zone.lower() == name.strip().lower().replace(" ", "_"):
            return zone
    raise report.error(f"timezone: {unknown('time zone', name, known)}")


def zones_near(lat_lon: np.ndarray) -> list[str]:
    """The zones whose main city is near the positions, nearest first. There is always one."""
    names, cities = _cities()
    km = np.hypot(*Projection.around(lat_lon).to_km(cities).T)
    return [names[n] for n in np.argsort(km)[: max(1, np.sum(km < NEARBY_KM))]]


def from_utc(utc: np.ndarray, zone: str) -> np.ndarray:
    """The zone's local time at each UTC time."""
    codes, quarters = _quarter_hours(utc)
    local = quarters.tz_localize("UTC").tz_convert(zoneinfo.ZoneInfo(zone)).tz_localize(None)
    return utc + (local - quarters).to_numpy()[codes]


def to_utc(clock: np.ndarray, zone: str, *, summer: bool = True) -> np.ndarray:
    """The reverse of `from_utc`. A skipped time is NaT, and `summer` resolves a repeated one."""
    codes, quarters = _quarter_hours(clock)
    ambiguous = np.full(len(quarters), summer)
    local = quarters.tz_localize(zoneinfo.ZoneInfo(zone), ambiguous=ambiguous, nonexistent="NaT")
    return clock + (local.tz_convert(None) - quarters).to_numpy()[codes]


def is_skipped(clock: np.ndarray, zones: list[str]) -> np.ndarray:
    """Whether the clocks of one of the zones jump over each time, in spring."""
    return np.any([np.isnat(to_utc(clock, zone)) for zone in zones], axis=0)


def is_repeated(clock: np.ndarray, zones: list[str]) -> np.ndarray:
    """Whether the clocks of one of the zones show each time twice, in autumn."""
    twice = [to_utc(clock, zone) < to_utc(clock, zone, summer=False) for zone in zones]
    return np.any(twice, axis=0)


def local_clock(times: Times, zone: str) -> np.ndarray:
    """The times on the zone's clock. Those without an offset are taken to be on it already."""
    stated = ~np.isnan(times.utc_offset_min) & ~np.isnat(times.clock)
    clock = times.clock.copy()
    clock[stated] = from_utc(times.utc[stated], zone)
    return clock


def local_clock_at(
    times: Times, lat_lon: np.ndarray, report: ImportReport
) -> tuple[np.ndarray, str]:
    """The local clock for times at the positions `lat_lon`, and its zone."""
    utc_offset_min = times.utc_offset_min[report.kept]
    near = zones_near(lat_lon) if len(lat_lon) and not report.planar else []
    if zone := chosen_zone(report):
        report.timezone = zone
        return local_clock(times, zone), zone
    zone = near[0] if near else "UTC"
    if np.isnan(utc_offset_min).all():
        report.timezone = "local, as written"
        return times.clock, zone
    if np.nan_to_num(utc_offset_min).any():  # offsets that a zone nearby uses are the local clock's
        some = times.take(np.flatnonzero(report.kept)[:: len(utc_offset_min) // 200 + 1])
        fitting = [other for other in near if (local_clock(some, other) == some.clock).all()]
        if fitting or not near:
            report.timezone = "local, by the offsets written"
            return times.clock, (fitting or [zone])[0]
    report.timezone = zone
    why = "the zone of the nearest large city" if near else "as no position shows a better zone"
    report.guess(f"times were put on the clock of {zone}, {why}", "timezone", "ZONE")
    return local_clock(times, zone), zone


def _quarter_hours(times: np.ndarray) -> tuple[np.ndarray, pd.DatetimeIndex]:
    """Clocks change on a quarter hour, so only the distinct ones need to be looked up."""
    codes, quarters = pd.factorize(times.astype("datetime64[m]").astype(np.int64) // 15)
    return codes, pd.DatetimeIndex(np.datetime64(0, "ms") + quarters * 15 * MINUTE)


@cache
def _cities() -> tuple[list[str], np.ndarray]:
    """The tz database's table of zones, whose positions are written ±DDMM±DDDMM."""
    table = files("tzdata").joinpath("zoneinfo", "zone.tab").read_text(encoding="utf-8")
    rows = re.findall(r"(?m)^\w\w\t([-+]\d\d)(\d\d)\d*([-+]\d{3})(\d\d)\d*\t(\S+)", table)
    degrees = np.array([[row[0], row[2]] for row in rows], dtype=float)
    minutes = np.array([[row[1], row[3]] for row in rows], dtype=float)
    return [row[4] for row in rows], degrees + np.copysign(minutes / 60, degrees)
