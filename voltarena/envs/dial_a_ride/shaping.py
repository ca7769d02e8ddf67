"""The credit: a difference reward for each vehicle, plus potential-based shaping on its energy.

A vehicle's own costs are least if it serves nobody, and in the team's return one vehicle's
decision is lost among the others'. So for each request that it takes, a vehicle is credited with
what the second-best vehicle would have spent on it, or with the cost of a rejection if no other
could take it; the dispatcher adds that up in `saving_eur`. The potential on its energy rewards a
charge at once, rather than hours later.
"""

import numpy as np

from voltarena.envs.compile import kernel
from voltarena.envs.dial_a_ride.parts.forecast import Forecast, rides_left_min
from voltarena.envs.dial_a_ride.state import Days, Rules

#: The minutes at chargers that a kWh is assumed to cost, while the fleet still has to charge.
IDLE_MIN_PER_KWH = 2.0
#: Energy that a vehicle should hold above its reserve, as a multiple of its forecast need.
SAFETY_FACTOR = 2.0


def idle_min_per_kwh(to_closing_min: float) -> float:
    """The minutes at chargers that a kWh spent now is assumed to cause.

    They fall to 0 from four hours to one hour before closing, as the overnight refill takes over.
    """
    return IDLE_MIN_PER_KWH * min(max(to_closing_min - 60, 0) / 180, 1)


@kernel
def credit(rules: Rules, forecast: Forecast, days: Days, now_min: float) -> np.ndarray:
    needed_kwh = SAFETY_FACTOR * rules.kwh_per_min * rides_left_min(forecast, now_min)
    enough_kwh = min(rules.reserve_kwh + needed_kwh, rules.max_kwh)
    scores = np.empty(days.ledgers.shape)
    for day in range(days.ledgers.shape[0]):
        overnight_price = days.progress[day].overnight_eur_per_kwh
        for index in range(days.ledgers.shape[1]):
            vehicle, ledger = days.vehicles[day, index], days.ledgers[day, index]
            energy_kwh = vehicle.end_kwh if vehicle.stops else vehicle.energy_kwh
            idle_min = ledger.access_min + ledger.queue_min + ledger.charge_min
            if now_min < forecast.close_min:
                idle_min += IDLE_MIN_PER_KWH * max(enough_kwh - energy_kwh, 0.0)
            scores[day, index] = (
                ledger.saving_eur
                - ledger.charged_eur
                - overnight_price * (rules.start_kwh - energy_kwh)
                - rules.idle_eur_per_min * idle_min
            )
    return scores
