"""When each price begins, on the clock of its zone."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from voltarena.data.kinds.price_days import durations_min
from voltarena.data.markets import timezone_of
from voltarena.data.publishers import CLOCK_WORDS, Publisher, clock_in
from voltarena.data.records import MINUTES_PER_DAY
from voltarena.data.report import ImportReport
from voltarena.data.table import Table
from voltarena.data.time_columns import DAY, TimeColumns, is_numbered, read_times
from voltarena.data.times import MINUTE, NO_DATE, Times, looks_like_times
from voltarena.data.timezones import chosen_zone, is_repeated, is_skipped, local_clock, to_utc

#: Not a bare number, which could be a price as well as a spreadsheet's date.
_TIME_LIKE = re.compile(r"\d:\d|^\d{8}|\w[-./ ]\w+[-./, ]+\d")
_TIMES_ARE_IN = re.compile(r"(?i)\b(?:times?(?:stamps?| ?zone)?|hours|zeit\w*)\b[^.;\d]{0,30}")
_SAYS_END = re.compile(r"(?i)[(\[][^)\]]*\b(end|ending|ende)\b")
#: A file of unknown origin may have the daylight-saving changes of any of these.
_FALLBACK_TIMEZONES = [
    *("Europe/Brussels", "Europe/Helsinki", "Europe/Lisbon"),
    *("America/New_York", "Australia/Sydney"),
]


class PriceTimes(NamedTuple):
    #: The starts, on the file's clock and on the local one.
    written: Times
    clock: np.ndarray
    #: The zones whose clock changes each of the two may show.
    written_zones: list[str]
    zones: list[str]


def time_columns(table: Table) -> TimeColumns:
    """By their names, or else by their content: small price tables have any header, or none."""
    ends_chosen = table.chosen.get("end_time") and not table.chosen.get("time")
    time, date = None if ends_chosen else table.find("time"), table.find("date")
    if not time and (end := table.find("end_time")):
        timed = {cell[-8:] for cell in table.sample(date) if ":" in cell} if date else ()
        if len(timed) > 1 and not ends_chosen:
            del table.report.columns["end_time"]  # the dates have the starting times
        else:
            time = end
    if date or (time and looks_like_times(table.sample(time), dated=True)):
        return TimeColumns(time, date)
    found = [name for name in table.header if _TIME_LIKE.search("".join(table.sample(name)[:1]))]
    dated = [name for name in found if looks_like_times(table.sample(name), dated=True)]
    clocks = [name for name in found if name not in dated and looks_like_times(table.sample(name))]
    time, date = time or next(iter(clocks), None), next(iter(dated), None)
    if not time:
        time, date = date, None
    if not time:
        raise table.missing("time")
    role = "end_time" if "end_time" in table.report.columns else "time"
    table.report.columns |= {role: time} | ({"date": date} if date else {})
    return TimeColumns(time, date)


def read_price_times(
    table: Table, when: TimeColumns, area: str | None, publisher: Publisher
) -> PriceTimes:
    """Drops the rows without a time."""
    report = table.report
    zone = chosen_zone(report) or timezone_of(area) or publisher.timezone
    column = report.columns.get("timezone")
    said = " ".join(
        _TIMES_ARE_IN.findall(table.titles) + (table.sample(column) if column else [])[:1]
    )
    named = clock_in(when.header) or clock_in(said) or publisher.clock
    own = CLOCK_WORDS[named][1] if named else publisher.timezone
    written_zones = [str(own or zone)] if own or zone else _FALLBACK_TIMEZONES
    [times] = read_times(table, when, zones=written_zones, day_first=publisher.day_first)
    report.drop(np.isnat(times.clock), "without a valid time")
    if (
        re.search(r"(?i)\b(utc|gmt)\b(?! ?[-+])", said)
        and not named
        and "local" not in when.header.lower()
    ):
        times.utc_offset_min[np.isnan(times.utc_offset_min)] = 0
    times = times._replace(clock=(times.clock + MINUTE // 2).astype("M8[m]").astype("M8[ms]"))
    if _are_ends(table, when, times):
        report.units["time"] = "the end of each interval"
        if when.date:  # a day's last end may be written 00:00 beside the same date
            is_midnight = times.clock == times.clock.astype("M8[D]")
            times.clock[1:][is_midnight[1:] & (np.diff(times.clock) < -DAY / 2)] += DAY
        times = _as_starts(times, written_zones, report)
    if not np.isnan(times.utc_offset_min[report.kept]).all():
        clock, zones = _by_offsets(times, zone, report)
        return PriceTimes(times, clock, zones, zones)
    if own and zone and not _same_clock(own, zone):
        report.timezone = zone
        report.notes.append(f"times were moved from {named or own} to the clock of {zone}")
        return PriceTimes(times, _moved(times.clock, own, zone, report), [own], [zone])
    if named and area and not zone:
        report.guess(
            f"times stay on {named}, as the clock of {area!r} is not known", "timezone", "ZONE"
        )
    report.timezone = zone or (f"{named} with summer time" if named else "local, as written")
    return PriceTimes(times, times.clock, written_zones, written_zones)


def _are_ends(table: Table, when: TimeColumns, times: Times) -> bool:
    report = table.report
    if is_numbered(table, when.time) and "time" not in report.units:
        return False  # a period's number is neither its start nor its end
    if table.source.interval_end is not None:
        return table.source.interval_end
    if when.time == report.columns.get("end_time", "") or _SAYS_END.search(when.header):
        return True
    # Whole days of starts begin at midnight, and whole days of ends stop there.
    clock = np.unique(times.clock[report.kept])
    of_day = clock - clock.astype("M8[D]")
    if len(clock) < 3 or of_day[-1] or of_day[0] != clock[1] - clock[0]:
        return False
    if any(
        re.search(r"(?<![\d:])24:00", cell) for cell in table.sample(when.time or str(when.date))
    ):
        return True
    if not re.search("(?i)start|begin|from|von|mtu", when.header):
        first = str(clock[0].astype("M8[m]"))[-5:]
        what = (
            f"times run from {first} to midnight, as ends of intervals do, but were read as starts"
        )
        report.guess(what, "interval_end", "or --interval-start")
    return False


def _as_starts(ends: Times, zones: list[str], report: ImportReport) -> Times:
    kept = report.kept
    minute, row = np.unique(ends.utc[kept].astype("M8[m]").astype(np.int64), return_inverse=True)
    undated = minute[-1] <= MINUTES_PER_DAY
    # Seen from the last backwards, ends are starts.
    mirrored = (MINUTES_PER_DAY if undated else minute[0] + minute[-1]) - minute[::-1]
    start = ends.clock[kept] - durations_min(mirrored)[::-1][row] * MINUTE
    if undated:
        start[start < NO_DATE] += DAY
    elif np.isnan(ends.utc_offset_min[kept]).all():
        # An interval that ends as the clocks change has its end on the new clock.
        start[is_skipped(start, zones)] -= 60 * MINUTE
        again = pd.Series(start).duplicated().to_numpy()
        start[again & is_repeated(ends.clock[kept], zones) & ~is_repeated(start, zones)] += (
            60 * MINUTE
        )
    clock = ends.clock.copy()
    clock[kept] = start
    return ends._replace(clock=clock)


def _by_offsets(
    times: Times, zone: str | None, report: ImportReport
) -> tuple[np.ndarray, list[str]]:
    utc_offset_min = times.utc_offset_min[report.kept]
    if zone:
        report.timezone = zone
        return local_clock(times, zone), [zone]
    if np.nan_to_num(utc_offset_min).any() and utc_offset_min.min() != utc_offset_min.max():
        report.timezone = "local, by the offsets written"
        return times.clock, _FALLBACK_TIMEZONES
    report.timezone = "local, by the offset written" if utc_offset_min.any() else "UTC"
    if not utc_offset_min.any():
        report.guess("times stay in UTC, as no zone is named", "timezone", "Europe/Berlin")
    return times.clock, ["UTC"]


def _same_clock(zone: str, other: str) -> bool:
    seasons = np.array(["2024-01-15", "2024-03-20", "2024-07-15"], "M8[ms]")
    return bool((to_utc(seasons, zone) == to_utc(seasons, other)).all())


def _moved(clock: np.ndarray, written: str, zone: str, report: ImportReport) -> np.ndarray:
    """Of the hour that autumn repeats, the rows that come first are in summer time."""
    clock = np.where(np.isnat(clock), NO_DATE, clock)
    again = pd.Series(clock).where(report.kept).duplicated().to_numpy()
    summer, winter = (to_utc(clock, written, summer=s) for s in (True, False))
    return local_clock(Times(np.where(again, winter, summer), np.zeros(len(clock))), zone)
