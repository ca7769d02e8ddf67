"""What each charger would be worth to a company's EVs, ignoring any queue."""

import numpy as np

from voltarena.envs.compile import inline_kernel
from voltarena.envs.shared_charging.parts.sessions import (
    NO_SESSION,
    estimated_cents,
    hours_at,
    min_hours,
    tariff_of,
)
from voltarena.envs.shared_charging.state import NOBODY, OWN, Day


@inline_kernel
def value_chargers(
    day: Day, renter: np.ndarray, company: int, fleet: np.ndarray, totals: np.ndarray
) -> int:
    """Fill `totals` (4, chargers) with sums over the `fleet`, and return its minimum hours.

    The rows are the cost saved by renting the charger, the travel cost to it, the travel cost
    saved, and the hours of the shortest sessions at it.
    """
    saving, travel, travel_saving, hours = totals[0], totals[1], totals[2], totals[3]
    fleet_hours = 0
    for charger in range(len(renter)):
        saving[charger] = travel[charger] = travel_saving[charger] = hours[charger] = 0
    for vehicle in fleet:
        # With no charger to use yet, savings count from the dearest and the farthest.
        cheapest, nearest, dearest, farthest = NO_SESSION, NO_SESSION, -NO_SESSION, 0
        for charger in range(len(renter)):
            tariff = tariff_of(company, renter[charger], day.sharing)
            cents = estimated_cents(day, vehicle, charger, max(tariff, OWN))
            dearest = max(dearest, cents)
            farthest = max(farthest, day.travel_cents[vehicle, charger])
            if tariff != NOBODY:
                cheapest = min(cheapest, cents)
                nearest = min(nearest, day.travel_cents[vehicle, charger])
        fleet_hours += min_hours(day, vehicle)
        for charger in range(len(renter)):
            cents = estimated_cents(day, vehicle, charger, OWN)
            drive = day.travel_cents[vehicle, charger]
            saving[charger] += max(min(cheapest, dearest) - cents, 0)
            travel[charger] += drive
            travel_saving[charger] += max(min(nearest, farthest) - drive, 0)
            hours[charger] += hours_at(day, vehicle, charger)[0]
    return fleet_hours
