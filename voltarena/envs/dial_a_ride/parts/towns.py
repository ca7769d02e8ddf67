"""Luxembourg's towns, on which the synthetic demand and chargers are built."""

import csv
from functools import cache
from typing import NamedTuple

import numpy as np

from voltarena.envs.registry import CONFIGS


class Towns(NamedTuple):
    name: tuple[str, ...]
    lat_lon: np.ndarray
    population: np.ndarray


@cache
def towns() -> Towns:
    lines = (CONFIGS / "luxembourg_towns.csv").read_text(encoding="utf-8").splitlines()
    _, *rows = csv.reader(line for line in lines if not line.startswith("#"))
    name, *numbers, part_of = zip(*rows, strict=True)
    latitude, longitude, population = np.array(numbers, float)
    # A city's people count once: they are spread over its quarters, in proportion.
    for city in set(part_of) - {""}:
        quarters = np.array(part_of) == city
        population[quarters] *= population[name.index(city)] / population[quarters].sum()
        population[name.index(city)] = 0
    return Towns(name, np.column_stack([latitude, longitude]), population)
