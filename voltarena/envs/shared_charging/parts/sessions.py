"""The rules of a session that the world and its optimizers share."""

import numpy as np

from voltarena.envs.compile import inline_kernel
from voltarena.envs.shared_charging.state import GUEST, NOBODY, OWN, Day

#: The cost of having no session: more cents than any real one.
NO_SESSION = 2**60
#: Keeps floating-point error from adding or dropping a whole hour.
ROUNDING = 1e-9


def to_cents(money: np.ndarray | float) -> np.ndarray:
    return np.rint(np.multiply(money, 100)).astype(np.int64)


def whole_hours(kwh: np.ndarray, power_kw: np.ndarray | float) -> np.ndarray:
    """The hours at full power that give at least `kwh`. A session lasts at least one."""
    return np.maximum(np.ceil(kwh / power_kw - ROUNDING), 1).astype(np.int64)


def session_hours(
    min_kwh: np.ndarray, max_kwh: np.ndarray, window_hours: np.ndarray, power_kw: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The shortest and longest session (..., vehicles, chargers) that Eqs. 12 and 13 allow."""
    power_kw = power_kw[..., None, :]
    longest = np.minimum(max_kwh[..., None] / power_kw + ROUNDING, window_hours[..., None])
    return whole_hours(min_kwh[..., None], power_kw), longest.astype(np.int64)


@inline_kernel
def tariff_of(company: int, renter: int, sharing: bool) -> int:
    """`OWN`, `GUEST`, or `NOBODY` if the company's EVs may not use the renter's charger."""
    if renter == company:
        return OWN
    return GUEST if sharing and renter != NOBODY else NOBODY


@inline_kernel
def hours_at(day: Day, vehicle: int, charger: int) -> tuple[int, int]:
    """The EV's shortest and longest session at a charger."""
    kind = day.kind[charger]
    return day.shortest[vehicle, kind], day.longest[vehicle, kind]


@inline_kernel
def min_energy_cents(day: Day, vehicle: int, charger: int) -> int:
    """A lower bound on the energy cost of any session of this EV at this charger."""
    shortest, longest = hours_at(day, vehicle, charger)
    return min(day.lowest_cents[charger] * shortest, day.lowest_cents[charger] * longest)


@inline_kernel
def min_hours(day: Day, vehicle: int) -> int:
    """The EV's shortest session at the fastest charger."""
    least = NO_SESSION
    for kind in range(day.shortest.shape[1]):
        least = min(least, day.shortest[vehicle, kind])
    return least


@inline_kernel
def estimated_cents(day: Day, vehicle: int, charger: int, tariff: int) -> int:
    """The drive and the shortest session, all at the price of the window's first hour."""
    energy = day.energy_cents[tariff, charger, day.earliest[vehicle]]
    return day.travel_cents[vehicle, charger] + energy * hours_at(day, vehicle, charger)[0]
