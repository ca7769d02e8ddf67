"""Helpers that bring features into [-1, 1]."""

from typing import Any, NamedTuple

import numpy as np

from voltarena.envs.compile import inline_kernel
from voltarena.envs.features import clipped


class Scales(NamedTuple):
    """What features are measured against."""

    hours: int
    cap_per_kwh: float
    usual_wholesale_per_kwh: float
    session_cost: float
    #: A feeder's lowest allowed voltage; 0 without one.
    min_voltage_pu: float = 0.0


@inline_kernel
def capped(value: float) -> float:
    """min(value, 1) in one instruction, where `min` would also test for NaN."""
    return value if value < 1.0 else 1.0


@inline_kernel
def free_share(station: Any) -> float:
    return clipped((station.slots - station.plugged - station.queued) / station.slots)


@inline_kernel
def write_feeder_features(row: np.ndarray, first: int, station: Any, min_voltage_pu: float) -> None:
    row[first] = clipped(10 * (station.voltage_pu - min_voltage_pu))
    row[first + 1] = clipped(station.headroom_kw / station.limit_kw)


@inline_kernel
def relative_wholesale(wholesale_per_kwh: float, scales: Scales) -> float:
    return clipped(4 * (wholesale_per_kwh - scales.usual_wholesale_per_kwh) / scales.cap_per_kwh)
