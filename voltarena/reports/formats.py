"""Numbers and names as text."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from statistics import median_high
from typing import Any

SPELLINGS = {"kw": "kW", "kwh": "kWh", "mwh": "MWh", "eur": "EUR", "sek": "SEK", "co2": "CO2"}
UNITS = ("kW", "kWh", "MWh", "EUR", "SEK", "min", "kg", "t")


def number(value: float | None) -> str:
    if value is None:
        return "-"
    return f"{value:,.0f}" if abs(value) >= 99.95 else f"{round(value, 9):z.3g}"


def with_interval(interval: Mapping[str, Any], form: Callable[[float], str] = number) -> str:
    if any(interval[part] is None for part in ("mean", "low", "high")):
        return "-"
    return f"{form(interval['mean'])} [{form(interval['low'])}, {form(interval['high'])}]"


def percent(share: float) -> str:
    return f"{100 * share:z.1f}"


def as_share(share: float | None) -> str:
    return "undefined" if share is None else f"{percent(share)} %"


def as_range(interval: Mapping[str, Any], form: Callable[[float], str] = number) -> str:
    if None in (interval["low"], interval["high"]) or interval["low"] == interval["high"]:
        return ""
    return f"95 % interval: {form(interval['low'])} to {form(interval['high'])}"


def hundredths(value: float) -> str:
    return f"{value:z.2f}"


def duration(value: float) -> str:
    return f"{value:.1f} s" if value >= 1 else f"{number(1000 * value)} ms"


def tenths(value: float) -> str:
    return f"{value:,.1f}"


def as_published(value: float | None) -> str:
    """As exact as the papers' tables, which give decimals to figures in the hundreds."""
    if value is None:
        return "-"
    if abs(value) >= 1000:
        return f"{value:,.1f}"
    return f"{value:.2f}" if abs(value) >= 1 else number(round(value, 4) + 0.0)


def aligned(values: Sequence[float | None]) -> list[str]:
    """Numbers with the same decimals: enough for three digits of a typical one."""
    sizes = [size for value in values if (size := abs(round(value or 0, 6)))]
    decimals = 0
    if any(size % 1 for size in sizes):
        decimals = min(max(3 - math.ceil(math.log10(median_high(sizes))), 0), 4)
    return ["-" if value is None else f"{value:z,.{decimals}f}" for value in values]


def in_words(name: str) -> str:
    """A metric's or an account's name, with its units spelled as usual."""
    *words, last = (SPELLINGS.get(word, word) for word in name.split("_"))
    is_unit = last in UNITS and words and words[-1] not in ("per", "of")
    return " ".join([*words, f"({last})" if is_unit else last])


def with_minus(text: str) -> str:
    """Negative numbers with a minus sign in place of the hyphen."""
    return re.sub(r"(?<![^\s\[])-(?=\d)", "−", text)
