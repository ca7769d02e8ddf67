"""The rules of a session that the world and its optimizers share."""

import numpy as np

#: The two energy prices: for the renter's EVs, and for the other company's.
OWN, GUEST = 0, 1
#: In place of a company or a charger.
NOBODY = -1

ROUNDING = 1e-9


def to_cents(money: np.ndarray | float) -> np.ndarray:
    return np.rint(np.multiply(money, 100)).astype(np.int64)


def whole_hours(kwh: np.ndarray, power_kw: np.ndarray | float) -> np.ndarray:
    """The hours at full power that give at least `kwh`. A session lasts one at the least."""
    return np.maximum(np.ceil(kwh / power_kw - ROUNDING), 1).astype(np.int64)


def session_hours(
    min_kwh: np.ndarray, max_kwh: np.ndarray, window_hours: np.ndarray, power_kw: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The shortest and longest session (..., vehicles, chargers) that Eqs. 12 and 13 allow."""
    power_kw = power_kw[..., None, :]
    longest = np.minimum(max_kwh[..., None] / power_kw + ROUNDING, window_hours[..., None])
    return whole_hours(min_kwh[..., None], power_kw), longest.astype(np.int64)
