"""From a series of prices to whole days: resolution, clock changes and gaps."""

from typing import NamedTuple

import numpy as np

from voltarena.data.days import describe_days
from voltarena.data.records import MINUTES_PER_DAY
from voltarena.data.report import ImportReport
from voltarena.data.timezones import is_skipped

MAX_SLOTS = 20_000_000
#: This many equal, longer steps in a row are a change of resolution. Fewer are gaps.
STEADY_STEPS = 4


class PriceDays(NamedTuple):
    dates: np.ndarray
    per_mwh: np.ndarray  #: (days, slots)
    row_min: np.ndarray  #: how long each given price lasts
    row_clock: np.ndarray  #: the given times, and any that were filled in
    row_per_mwh: np.ndarray


def whole_days(
    clock: np.ndarray, per_mwh: np.ndarray, zones: list[str], report: ImportReport
) -> PriceDays:
    """`clock` is sorted, and has a time twice only where the clocks go back."""
    minute, row, count = np.unique(
        clock.astype("M8[m]").astype(np.int64), return_inverse=True, return_counts=True
    )
    lasts_min = durations_min(minute)
    step = int(np.gcd.reduce([*np.unique(minute % MINUTES_PER_DAY), *np.unique(lasts_min), 60]))
    first_day = minute[0] // MINUTES_PER_DAY
    start = (minute - first_day * MINUTES_PER_DAY) // step
    end = start + lasts_min // step
    per_day = MINUTES_PER_DAY // step
    if (slots := -(-end[-1] // per_day) * per_day) > MAX_SLOTS:
        span = f"{_format_minute(minute[0])} to {_format_minute(minute[-1])} in steps of {step} min"
        raise report.error(f"too large: {span} is over the limit of {MAX_SLOTS:,} prices")

    slot = np.arange(slots)
    slot_clock = (first_day * MINUTES_PER_DAY + slot * step).astype("M8[m]")
    latest = np.maximum(np.searchsorted(start, slot, side="right") - 1, 0)
    inside = (slot >= start[0]) & (slot < end[-1])
    given = inside & (slot < end[latest])
    slot_prices = np.interp(slot, slot[given], (np.bincount(row, per_mwh) / count)[latest[given]])
    gap = inside & ~given
    short = gap & (np.append(start[1:] - end[:-1], 0)[latest] * step <= 60)
    gap[short] = ~is_skipped(slot_clock[short].astype("M8[ms]"), zones)
    if (inside & ~given & ~gap).any() or count.max() > 1:
        report.notes.append(
            "where clocks change, a repeated hour is averaged and a skipped one is interpolated"
        )

    usable = np.ones(slots // per_day, bool)
    if gap.any() and _gap_handling(gap, slot_clock, step, report) == "skip":
        usable = ~gap.reshape(-1, per_day).any(axis=1)
    elif gap.any():
        order = np.argsort(filled := np.concatenate([clock, slot_clock[gap]]), kind="stable")
        clock, per_mwh = filled[order], np.concatenate([per_mwh, slot_prices[gap]])[order]
    inside, slot_prices = inside.reshape(-1, per_day), slot_prices.reshape(-1, per_day)
    whole = inside.all(axis=1)
    if not usable.any():
        raise report.error("every day has a gap in its prices, so they can only be filled")
    if not (usable & whole).any():
        # As when a day in UTC straddles two local ones.
        fullest = int(np.argmax(inside.sum(axis=1) * usable))
        for other in (0, -1):
            np.copyto(
                slot_prices[fullest], slot_prices[other], where=inside[other] & ~inside[fullest]
            )
        usable = np.arange(len(usable)) == fullest
        report.guesses.append("no day is whole, so the fullest is completed with the other prices.")
    elif not whole.all():
        report.notes.append("a first or last day that is not whole is not played")
        usable &= whole
    dates = slot_clock[::per_day][usable].astype("M8[D]")
    report.statistics |= describe_days(dates)
    return PriceDays(dates, slot_prices[usable], lasts_min[row], clock, per_mwh)


def durations_min(minute: np.ndarray) -> np.ndarray:
    """How long each price lasts: until the next one, unless that would bridge a gap."""
    steps = np.diff(minute)
    if not len(steps):
        return np.array([60])
    if minute[-1] < MINUTES_PER_DAY and np.median(steps) > 60:  # an undated time-of-use tariff
        return np.append(steps, MINUTES_PER_DAY - minute[-1])
    run = np.cumsum(np.diff(steps, prepend=0) != 0)
    steady = (np.bincount(run)[run] >= STEADY_STEPS) & (steps <= 60)
    if not steady.any():
        shortest = steps.min()
        steady = steps == shortest
        if MINUTES_PER_DAY % shortest:
            return np.minimum(np.append(steps, 60), 60)
    # A price that is not in a steady run lasts as long as those in the last run before it.
    nearest = np.maximum.accumulate(np.where(steady, np.arange(len(steps)), steady.argmax()))
    usual = steps[nearest]
    return np.append(np.minimum(usual, steps), usual[-1])


def _gap_handling(gap: np.ndarray, slot_clock: np.ndarray, step: int, report: ImportReport) -> str:
    starts = np.flatnonzero(np.diff(gap, prepend=False) & gap)
    first = _format_minute(slot_clock[starts[0]].astype(np.int64))
    gaps = (
        f"{len(starts):,} gaps in the prices, the first"
        if len(starts) > 1
        else "a gap in the prices"
    )
    found = f"{gaps} from {first} ({gap.sum() * step / 60:g} h missing)"
    if (choice := report.source.gaps) == "refuse":
        raise report.error(
            found, "gaps", "fill (interpolate) or --gaps skip (leave out those days)"
        )
    report.notes.append(f"{found}: {'interpolated' if choice == 'fill' else 'days left out'}")
    return choice


def _format_minute(minute: np.integer) -> str:
    return str(np.datetime64(int(minute), "m")).replace("T", " ")
