"""What a driver observes, and the parts of it that operators observe too."""

import math
from typing import Any, NamedTuple

import numpy as np

from voltarena.envs.commuter.dynamics import (
    expected_wait_hours,
    has_room,
    session_kwh,
    supply_per_kwh,
)
from voltarena.envs.commuter.state import (
    DRIVING,
    NO_STATION,
    OUTLOOK_HOURS,
    PARKED,
    PLUGGED,
    QUEUED,
)
from voltarena.envs.compile import inline_kernel, lean_kernel

#: Sessions that last longer are priced as if they lasted this long.
MAX_PRICED_HOURS = 4
CHEAPEST_SHAPE = (MAX_PRICED_HOURS, OUTLOOK_HOURS)
#: The end of an episode comes into view this early.
END_IN_VIEW_HOURS = 96


class Scales(NamedTuple):
    """What features are measured against."""

    hours: int
    cap_per_kwh: float
    usual_wholesale_per_kwh: float
    session_cost: float


CLOCK_FEATURES = {
    "hour_sin": "Sine of the time of day",
    "hour_cos": "Cosine of the time of day",
    "end_near": "Rises from 0 to 1 over the last four days",
    "wholesale_ahead": "Mean of the 12 published wholesale prices less the usual, over cap / 4",
}
DRIVER_FEATURES = CLOCK_FEATURES | {
    "charge": "Share of the battery that is charged",
    "above_threshold": "That share less the driver's threshold",
    "urgency": "The logistic urgency",
    "days_of_range": "Charge in longest round trips, over 5",
    "room": "Energy that fits in the battery, over 100 kWh",
    "below_start": "Energy that would be billed at the end (spare if negative), over 100 kWh",
    "at_work": "1 at work or on the way there",
    "activity": "1 plugged in, 0.5 queued, -1 driving, else 0",
    "hours_left": "Hours until the car leaves, over 24",
    "time_cost": "The driver's cost of an hour queued or charging, over 2 kWh at the cap",
    "urgency_cost": "The driver's cost of an hour at full urgency, over 1 kWh at the cap",
    "usual_price": "Mean price that the driver has paid, over the cap",
    "wholesale_now": "Wholesale price of a session from now on less the usual, over cap / 4",
    "wholesale_saving": "How much cheaper the best later start in this stay is, over cap / 8",
}
OPTION_FEATURES = {
    "price": "posted price, over the cap",
    "supply_cost": "what a kWh costs the station now, over the cap",
    "access_cost": "cost of getting there and plugging in, over 10 kWh at the cap",
    "free": "share of its slots that is free; less than 0 by its queue",
    "wait": "expected hours in its queue, over 12",
    "duration": "hours to a full battery, over 12",
}
OWN_SIZE = len(DRIVER_FEATURES)
OPTION_SIZE = len(OPTION_FEATURES)


@inline_kernel
def capped(value: float) -> float:
    """One instruction, where `min` would also test for NaN."""
    return value if value < 1.0 else 1.0


@inline_kernel
def clipped(value: float) -> float:
    return -capped(-capped(value))


@inline_kernel
def free_share(station: Any) -> float:
    return clipped((station.slots - station.plugged - station.queued) / station.slots)


@inline_kernel
def dearness(wholesale_per_kwh: float, scales: Scales) -> float:
    return clipped(4 * (wholesale_per_kwh - scales.usual_wholesale_per_kwh) / scales.cap_per_kwh)


@lean_kernel
def clock_features(
    hour: int, outlook: np.ndarray, scales: Scales
) -> tuple[float, float, float, float]:
    angle = 2 * math.pi * (hour % 24) / 24
    end_near = max(1 - (scales.hours - hour) / END_IN_VIEW_HOURS, 0.0)
    return math.sin(angle), math.cos(angle), end_near, dearness(outlook.mean(), scales)


@lean_kernel
def _cheapest_sessions(outlook: np.ndarray, cheapest: np.ndarray) -> None:
    """`cheapest[n, k]`: the least mean price of `n + 1` hours in a row, starting within `k`."""
    for extra in range(MAX_PRICED_HOURS):
        least = np.inf
        for start in range(OUTLOOK_HOURS):
            if start + extra < OUTLOOK_HOURS:
                total = 0.0
                for hour in range(start, start + extra + 1):
                    total += outlook[hour]
                least = min(least, total / (extra + 1))
            cheapest[extra, start] = least


@lean_kernel
def observe_drivers(
    cars: np.ndarray,
    stations: np.ndarray,
    options: np.ndarray,
    wholesale_per_kwh: np.ndarray,
    hour: int,
    scales: Scales,
    cheapest: np.ndarray,
    seen: np.ndarray,
    mask: np.ndarray,
) -> None:
    """From `wholesale_now` on, features are 0 for a driver who has nothing to decide.

    `cheapest` is working memory of `CHEAPEST_SHAPE`.
    """
    per_cap, count = 1 / scales.cap_per_kwh, options.shape[1]
    for world in range(len(cars)):
        outlook = wholesale_per_kwh[world, hour : hour + OUTLOOK_HOURS]
        clock = clock_features(hour, outlook, scales)
        _cheapest_sessions(outlook, cheapest)
        for driver in range(cars.shape[1]):
            car, row = cars[world, driver], seen[world, driver]
            share, room_kwh = car.share, car.battery_kwh - car.energy_kwh
            hours_left = car.leaves_at - hour
            row[0], row[1], row[2], row[3] = clock
            row[4] = share
            row[5] = share - car.threshold_share
            row[6] = car.urgency
            row[7] = capped(car.energy_kwh / (5 * car.round_trip_kwh + 1e-9))
            row[8] = capped(0.01 * room_kwh)
            row[9] = clipped(0.01 * (car.start_kwh - car.energy_kwh))
            row[10] = car.stay & 1
            status = car.status
            row[11] = (status == PLUGGED) + 0.5 * (status == QUEUED) - (status == DRIVING)
            row[12] = hours_left * (1 / 24)
            row[13] = capped(0.5 * per_cap * car.time_cost_per_hour)
            row[14] = capped(per_cap * car.urgency_cost_per_hour)
            row[15] = capped(per_cap * car.usual_per_kwh)
            mask[world, driver, 0] = True
            if status != PARKED:
                continue

            nearest = stations[world, car.nearest]
            length = math.ceil(session_kwh(car, nearest, hour) / nearest.power_kw)
            extra = min(length, MAX_PRICED_HOURS) - 1
            latest = min(hours_left - length, OUTLOOK_HOURS - 1)
            now, best = cheapest[extra, 0], cheapest[extra, latest]
            row[16] = dearness(now, scales)
            row[17] = capped(8 * per_cap * (now - best))
            mask[world, driver, 1] = True
            for rank in range(count):
                option, at = options[car.spot, rank], OWN_SIZE + OPTION_SIZE * rank
                if option.station == NO_STATION:
                    break
                station = stations[world, option.station]
                access = scales.session_cost + car.distance_cost_per_km * option.km
                row[at] = capped(per_cap * station.price_per_kwh)
                row[at + 1] = clipped(per_cap * supply_per_kwh(station, now))
                row[at + 2] = capped(0.1 * per_cap * access)
                row[at + 3] = free_share(station)
                row[at + 4] = capped(expected_wait_hours(station) * (1 / 12))
                row[at + 5] = capped(room_kwh / (12 * station.power_kw))
                mask[world, driver, 2 + rank] = has_room(car, station)
                mask[world, driver, 2 + count + rank] = True
