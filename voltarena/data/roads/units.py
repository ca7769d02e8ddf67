"""The units of lengths, times and speeds, as options and headers name them."""

import re
from collections.abc import Mapping

from voltarena.data.roads.speeds import KMH_PER_MPH
from voltarena.data.vocabulary import folded

METRES = {
    "km|kilomet(er|re)s?": 1000,
    "mi|miles?": 1609.344,
    "ft|f[eo]{2}t": 0.3048,
    "m|met(er|re)s?": 1,
}
SECONDS = {"s|secs?|seconds?": 1, "mins?|minutes?": 60, "h|hrs?|hours?": 3600}
KMH = {"kmh|kph|kmph|km.h": 1, "mph": KMH_PER_MPH, "ms|mps|m.s": 3.6}


def unit_in(text: str | None, units: Mapping[str, float]) -> float | None:
    """The factor of the unit that is a word of a text, as in `length_km` or `TravelTimeMin`."""
    words = re.sub("(time|duration|length|distance|speed)(in)?", " ", folded(text or ""))
    found = (by for unit, by in units.items() if re.search(f"(?<![a-z])({unit})(?![a-z])", words))
    return next(found, None)
