"""Time zones: which clock is the local one, and the hours that it skips or repeats."""

import re
import zoneinfo
from functools import cache
from importlib.resources import files

import numpy as np
import pandas as pd

from voltarena.data.geography import Projection
from voltarena.data.report import Account
from voltarena.data.times import MINUTE, Times
from voltarena.errors import unknown

NEARBY_KM = 1500


def chosen_zone(account: Account) -> str | None:
    """The user's time zone, spelled as the database does."""
    if (name := account.source.timezone) is None:
        return None
    known = files("tzdata").joinpath("zones").read_text(encoding="utf-8").split()
    for zone in known:
        if zone.lower() == name.strip().lower().replace(" ", "_"):
            return zone
    raise account.refusal(f"timezone: {unknown('time zone', name, known)}")


def zones_near(lat_lon: np.ndarray) -> list[str]:
    """The zones whose main city is near the positions, nearest first. There is always one."""
    names, cities = _cities()
    km = np.hypot(*Projection.around(lat_lon).to_km(cities).T)
    return [names[n] for n in np.argsort(km)[: max(1, np.sum(km < NEARBY_KM))]]


def on_clock(utc: np.ndarray, zone: str) -> np.ndarray:
    """What the zone's clocks show at each instant."""
    codes, quarters = _quarter_hours(utc)
    local = quarters.tz_localize("UTC").tz_convert(zoneinfo.ZoneInfo(zone)).tz_localize(None)
    return utc + (local - quarters).to_numpy()[codes]


def instants(clock: np.ndarray, zone: str, *, summer: bool = True) -> np.ndarray:
    """The reverse of `on_clock`. A skipped time is NaT, and `summer` picks a repeated one."""
    codes, quarters = _quarter_hours(clock)
    ambiguous = np.full(len(quarters), summer)
    local = quarters.tz_localize(zoneinfo.ZoneInfo(zone), ambiguous=ambiguous, nonexistent="NaT")
    return clock + (local.tz_convert(None) - quarters).to_numpy()[codes]


def is_skipped(clock: np.ndarray, zones: list[str]) -> np.ndarray:
    """Whether the clocks of one of the zones jump over each time, in spring."""
    return np.any([np.isnat(instants(clock, zone)) for zone in zones], axis=0)


def is_repeated(clock: np.ndarray, zones: list[str]) -> np.ndarray:
    """Whether the clocks of one of the zones show each time twice, in autumn."""
    twice = [instants(clock, zone) < instants(clock, zone, summer=False) for zone in zones]
    return np.any(twice, axis=0)


def local_clock(times: Times, zone: str) -> np.ndarray:
    """The times on the zone's clock. Those without an offset are taken to be on it already."""
    stated = ~np.isnan(times.ahead_min) & ~np.isnat(times.clock)
    clock = times.clock.copy()
    clock[stated] = on_clock(times.utc[stated], zone)
    return clock


def clock_at_place(times: Times, lat_lon: np.ndarray, account: Account) -> tuple[np.ndarray, str]:
    """The local clock for times at the positions `lat_lon`, and its zone."""
    ahead_min = times.ahead_min[account.kept]
    near = zones_near(lat_lon) if len(lat_lon) else []
    if zone := chosen_zone(account):
        account.timezone = zone
        return local_clock(times, zone), zone
    zone = near[0] if near else "UTC"
    if np.isnan(ahead_min).all():
        account.timezone = "local, as written"
        return times.clock, zone
    if np.nan_to_num(ahead_min).any():  # offsets that a zone nearby uses are the local clock's
        some = times.take(np.flatnonzero(account.kept)[:: len(ahead_min) // 200 + 1])
        fitting = [other for other in near if (local_clock(some, other) == some.clock).all()]
        if fitting or not near:
            account.timezone = "local, by the offsets written"
            return times.clock, (fitting or [zone])[0]
    account.timezone = zone
    why = "the zone of the nearest large city" if near else "as no position shows a better zone"
    account.guess(f"times were put on the clock of {zone}, {why}", "timezone", "ZONE")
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
