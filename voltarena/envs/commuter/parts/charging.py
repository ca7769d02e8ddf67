"""Formulas for one `CAR` record at one `STATION` record."""

import math
from typing import Any

import numpy as np

from voltarena.envs.commuter.state import OUTSIDE
from voltarena.envs.compile import inline_kernel


@inline_kernel
def urgency(share: float, threshold_share: float, steepness: float) -> float:
    """Pok et al.'s Eq. 3, with the sign that makes urgency rise as charge falls."""
    return 1 / (1 + math.exp(steepness * (share - threshold_share)))


@inline_kernel
def is_low(car: Any) -> bool:
    return car.share < car.threshold_share


@inline_kernel
def draw_kw(car: Any, station: Any) -> float:
    return min(station.power_kw, car.battery_kwh - car.energy_kwh)


@inline_kernel
def session_kwh(car: Any, station: Any, hour: int) -> float:
    """What a session from this hour on would deliver."""
    return min(car.battery_kwh - car.energy_kwh, station.power_kw * (car.leaves_at - hour))


@inline_kernel
def slot_hours(car: Any, station: Any, hour: int) -> float:
    """The whole hours for which a session from this hour on would hold a slot."""
    return np.ceil(session_kwh(car, station, hour) / station.power_kw)


@inline_kernel
def has_room(car: Any, station: Any) -> bool:
    """Whether `car` would be plugged in at once, if it were the first to ask in this hour."""
    fits = (car.leaves_at <= station.fits_until) | (
        car.battery_kwh - car.energy_kwh <= station.fits_kwh
    )
    return has_slot(car, station) & fits


@inline_kernel
def has_slot(car: Any, station: Any) -> bool:
    """`has_room`, whatever the feeder."""
    return (
        not station.blocked
        and station.plugged < station.slots
        and station.load_kw + draw_kw(car, station) <= station.limit_kw
    )


@inline_kernel
def expected_wait_hours(station: Any) -> float:
    """Roughly how long a car would queue: the work ahead of it, shared among the slots."""
    is_full = station.plugged + station.queued >= station.usable_slots
    return is_full * station.backlog_hours / station.usable_slots


@inline_kernel
def supply_per_kwh(station: Any, wholesale_per_kwh: float) -> float:
    """What a kWh costs the station. An outside station's fee is its whole cost."""
    return station.fee_per_kwh + (0.0 if station.owner == OUTSIDE else wholesale_per_kwh)
