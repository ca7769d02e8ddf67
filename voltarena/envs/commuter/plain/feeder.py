"""What the plain observations say of a feeder: its room, against what the parked cars need."""

from typing import NamedTuple

import numpy as np

from voltarena.envs.commuter.parts.feeder import headroom_kw
from voltarena.envs.commuter.plain.features import BANDS
from voltarena.envs.commuter.state import FEEDER_HOURS, NO_STATION, PARKED
from voltarena.envs.compile import kernel, lean_kernel

CHEAP_HOURS = 6
SHARING_ROUNDS = 12
#: What is summed over the cars whose nearest station is one: the first three over the parked ones.
PARKED_CARS, HOURS_LEFT, SESSION_HOURS, DAILY_KWH = range(4)


class FeederView(NamedTuple):
    """One episode's hour."""

    #: (stations, FEEDER_HOURS + 1) the least headroom in so many hours from now, up to those of
    #: the longest session that a parked car could ask for.
    least_kw: np.ndarray
    #: (stations, BANDS + 1) the clearing price for the cars in lower bands of charge.
    clearing: np.ndarray
    #: (stations,) the feature `feeder_strain`.
    strain: np.ndarray
    #: (stations, 2) the features `voltage` and `headroom`.
    features: np.ndarray
    #: Working memory: (stations, 4) sums, (stations, BANDS + 1) kWh needed in lower bands, the
    #: hours' prices, the hours from the cheapest, (4, rows) and (stations,).
    local: np.ndarray
    needed_kwh: np.ndarray
    prices: np.ndarray
    by_price: np.ndarray
    by_row: np.ndarray
    share_kw: np.ndarray


@kernel
def new_feeder_view(stations: int, rows: int) -> FeederView:
    return FeederView(
        np.full((stations, FEEDER_HOURS + 1), np.inf),
        np.zeros((stations, BANDS + 1)),
        np.zeros(stations),
        np.zeros((stations, 2), np.float32),
        np.zeros((stations, 4)),
        np.zeros((stations, BANDS + 1)),
        np.zeros(FEEDER_HOURS),
        np.arange(FEEDER_HOURS),
        np.zeros((4, rows)),
        np.zeros(stations),
    )


@lean_kernel
def count_needs(
    cars: np.ndarray, stations: np.ndarray, hour: int, spare_kwh: float, view: FeederView
) -> float:
    """Returns the greatest need. A mean day takes `spare_kwh` less than the longest round trip."""
    for at in range(len(stations)):
        for column in range(4):
            view.local[at, column] = 0.0
        for band in range(BANDS + 1):
            view.needed_kwh[at, band] = 0.0
    most_kwh = 0.0
    for car in cars:
        if car.nearest != NO_STATION:
            nearest = np.uint64(car.nearest)  # which spares the tests for a negative index
            local = view.local[nearest]
            local[DAILY_KWH] += car.round_trip_kwh - spare_kwh
            if car.status == PARKED:
                kwh = car.battery_kwh - car.energy_kwh
                view.needed_kwh[nearest, np.uint64(int(car.share * (BANDS - 1e-9)) + 1)] += kwh
                most_kwh = kwh if kwh > most_kwh else most_kwh
                local[PARKED_CARS] += 1
                local[HOURS_LEFT] += car.leaves_at - hour
    for at in range(len(stations)):
        for band in range(BANDS):
            view.needed_kwh[at, band + 1] += view.needed_kwh[at, band]
        view.local[at, SESSION_HOURS] = view.needed_kwh[at, BANDS] / stations[at].power_kw
    return most_kwh


@lean_kernel
def describe_room(
    stations: np.ndarray,
    weight: np.ndarray,
    room_kw: np.ndarray,
    so_far: np.ndarray,
    most_kwh: float,
    view: FeederView,
) -> None:
    """`room_kw` (hours, rows) and `so_far`, the sums of wholesale prices, begin now."""
    order, prices = view.by_price, view.prices
    for hour in range(FEEDER_HOURS):
        prices[hour] = so_far[hour + 1] - so_far[hour]
    for hour in range(FEEDER_HOURS):  # a stable sort with no branches
        place, price = 0, prices[hour]
        for other in range(FEEDER_HOURS):
            place += (prices[other] < price) | ((prices[other] == price) & (other < hour))
        order[place] = hour
    strains = view.by_row[0]
    for row in range(weight.shape[1]):
        cheap_kwh, daily_kwh = 1e-9, 0.0
        for rank in range(CHEAP_HOURS):
            cheap_kwh += max(room_kw[order[rank], row], 0.0)
        for at in range(len(stations)):
            daily_kwh += weight[at, row] * view.local[at, DAILY_KWH]
        strains[row] = daily_kwh / cheap_kwh
    for at in range(len(stations)):
        tightest, most, cars = -1, 0.0, view.local[at, PARKED_CARS]
        for row in range(weight.shape[1]):
            if weight[at, row] * strains[row] > most:
                tightest, most = row, weight[at, row] * strains[row]
        view.strain[at] = (strains[tightest] if tightest >= 0 else 0.0) - 1
        least_kw = stations[at].limit_kw + 4 * stations[at].power_kw
        for ahead in range(min(int(most_kwh / stations[at].power_kw) + 1, FEEDER_HOURS)):
            least_kw = headroom_kw(weight[at], room_kw[ahead], least_kw)
            view.least_kw[at, ahead + 1] = least_kw
        hours = int(view.local[at, HOURS_LEFT] / cars + 0.5) if cars else FEEDER_HOURS // 2
        _clear(weight, tightest, room_kw, hours, view, view.clearing[at])


@lean_kernel
def _clear(
    weight: np.ndarray,
    row: int,
    room_kw: np.ndarray,
    hours: int,
    view: FeederView,
    clearing: np.ndarray,
) -> None:
    """Fill the first `hours` from the cheapest. What does not fit pays the day's highest price."""
    rank, used_kwh, hour = 0, 0.0, view.by_price[0]
    for band in range(BANDS + 1):
        needed_kwh = 1e-9
        for at in range(len(weight) if row >= 0 else 0):
            needed_kwh += weight[at, row] * view.needed_kwh[at, band]
        while used_kwh < needed_kwh and rank < FEEDER_HOURS:
            hour, rank = view.by_price[rank], rank + 1
            if hour < hours:
                used_kwh += max(room_kw[hour, row], 0.0) if row >= 0 else np.inf
        clearing[band] = view.prices[hour]


@lean_kernel
def share_room(
    stations: np.ndarray,
    weight: np.ndarray,
    room_kw: np.ndarray,
    view: FeederView,
    slots: np.ndarray,
) -> None:
    """Cut the stations' free `slots` until sessions of the mean length in all of them would fit.

    The shares are proportionally fair, weighted by what each station's parked cars need.
    """
    left_kw, price, load_kw, share_kw = (
        view.by_row[1],
        view.by_row[2],
        view.by_row[3],
        view.share_kw,
    )
    cars = hours_left = session_hours = 1e-9
    for at in range(len(stations)):
        cars, hours_left = (
            cars + view.local[at, PARKED_CARS],
            hours_left + view.local[at, HOURS_LEFT],
        )
        session_hours += view.local[at, SESSION_HOURS]
    for row in range(len(left_kw)):
        left_kw[row], price[row] = max(room_kw[0, row], 0.0), 1e-9
        for ahead in range(1, min(int(min(session_hours, hours_left) / cars + 0.99), FEEDER_HOURS)):
            left_kw[row] = min(left_kw[row], max(room_kw[ahead, row], 0.0))
    excess = 0.0
    for _ in range(SHARING_ROUNDS):
        for row in range(len(left_kw)):
            load_kw[row] = 0.0
        for at in range(len(stations)):
            per_kw = 1e-30
            for row in range(len(left_kw)):
                per_kw += weight[at, row] * price[row]
            share_kw[at] = min(
                view.needed_kwh[at, BANDS] / per_kw, slots[at] * stations[at].power_kw
            )
            for row in range(len(left_kw)):
                load_kw[row] += weight[at, row] * share_kw[at]
        excess, is_first = 0.0, excess == 0
        for row in range(len(left_kw)):
            ratio = (load_kw[row] + 1e-9) / (left_kw[row] + 1e-9)
            excess, price[row] = max(excess, ratio), 1.0 if is_first else price[row] * ratio
        if is_first and excess <= 1:
            return
    for at in range(len(stations)):
        share_kw[at] = np.floor(share_kw[at] / max(excess, 1.0) / stations[at].power_kw)
        for row in range(len(left_kw)):
            left_kw[row] -= weight[at, row] * share_kw[at] * stations[at].power_kw
    for at in range(len(stations)):  # what rounding has left
        power_kw, most = stations[at].power_kw, slots[at] - share_kw[at]
        more = max(np.floor(headroom_kw(weight[at], left_kw, most * power_kw) / power_kw), 0.0)
        slots[at] = share_kw[at] + more
        more = min(more, view.local[at, PARKED_CARS])
        for row in range(len(left_kw)):
            left_kw[row] -= weight[at, row] * more * power_kw
