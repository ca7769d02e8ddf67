"""Writing features in kernels by name, so that a role's table alone sets their order."""

from collections import namedtuple
from collections.abc import Mapping
from typing import Any

import numpy as np

from voltarena.envs.compile import inline_kernel


def values_type(name: str, features: Mapping[str, str]) -> Any:
    """A named tuple of the features' values."""
    return namedtuple(name, features)


@inline_kernel
def clipped(value: float) -> float:
    """clip(value, -1, 1) in two instructions, where `min` and `max` would also test for NaN."""
    value = value if value < 1.0 else 1.0
    return value if value > -1.0 else -1.0


@inline_kernel
def write_clipped(row: np.ndarray, start: int, values: tuple[float, ...]) -> None:
    for index in range(len(values)):
        # An unsigned index spares the test for a negative one.
        row[np.uint64(start + index)] = clipped(values[index])
