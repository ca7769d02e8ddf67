"""Speed limits as OpenStreetMap writes them, and usual speeds for roads that state none."""

import math
import re
from functools import lru_cache

KMH_PER_MPH = 1.609344
#: By OpenStreetMap's `highway`, which also says which ways are for cars. A link is slower.
CLASS_KMH = {
    "motorway": 110, "trunk": 85, "primary": 60, "secondary": 50, "tertiary": 45,
    "unclassified": 35, "residential": 30, "road": 30, "living_street": 10, "service": 15,
}  # fmt: skip
LINK_SHARE = 0.6
#: The names that traffic models give the same classes.
_OTHER_NAMES = {
    "freeway": "motorway", "interstate": "motorway", "expressway": "trunk", "arterial": "primary",
    "collector": "tertiary", "local": "residential", "ramp": "trunk_link",
}  # fmt: skip
_CARLESS = (
    "footway|cycleway|path|steps|pedestrian|bridleway|corridor|elevator|platform|track|busway"
)
_ZONE_KMH = {"urban": 50, "rural": 90, "living_street": 10, "walk": 6, "none": 130}


@lru_cache(maxsize=1024)
def limit_kmh(maxspeed: str) -> float:
    """Of `50`, `25 mph` or `DE:urban`; the mean of several; NaN for anything else."""
    limits = [float(found) for found in re.findall(r"\d+(?:\.\d+)?", maxspeed) if float(found)]
    if limits:
        return sum(limits) / len(limits) * (KMH_PER_MPH if "mph" in maxspeed else 1)
    return _ZONE_KMH.get(maxspeed.rpartition(":")[2], math.nan)


def class_kmh(road_class: str) -> float:
    """Of the first class that is named and known, or NaN."""
    for word in re.findall(r"[a-z_]+", road_class.lower()):
        name = _OTHER_NAMES.get(word, word)
        if (kmh := CLASS_KMH.get(name.removesuffix("_link"))) is not None:
            return kmh * (LINK_SHARE if name.endswith("_link") else 1)
    return math.nan


def is_carless(road_class: str) -> bool:
    """Whether it names a way without cars, and no road."""
    return bool(re.search(rf"\b({_CARLESS})\b", road_class)) and math.isnan(class_kmh(road_class))
