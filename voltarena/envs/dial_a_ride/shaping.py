"""A training signal that tells each vehicle what its own charging has been worth.

A vehicle's own costs are least if it serves nobody, and the team's return drowns one vehicle's
decision in the others'. So a vehicle is credited, for each request it takes, with what the
runner-up would have spent on it, or with the rejection's cost if there was none: a difference
reward. A potential on its energy then pays for a charge at once, rather than hours later.
"""

import numpy as np

from voltarena.envs.compile import kernel
from voltarena.envs.dial_a_ride.observations import rides_left_min
from voltarena.envs.dial_a_ride.parts.forecast import Outlook
from voltarena.envs.dial_a_ride.state import Days, Rules

#: Charging time that a kWh is taken to cost while the fleet still has to charge.
MIN_PER_KWH = 2.0
#: Energy that a vehicle should hold above its reserve, for each kWh of its direct rides to come.
MARGIN = 2.0


def worth_min_per_kwh(to_closing_min: float) -> float:
    """The same for a kWh spent now. In the last hours the fleet lives on what it has."""
    return MIN_PER_KWH * min(max(to_closing_min - 60, 0) / 180, 1)


@kernel
def credit(rules: Rules, outlook: Outlook, days: Days, now_min: float) -> np.ndarray:
    needed_kwh = MARGIN * rules.kwh_per_min * rides_left_min(outlook, now_min)
    enough_kwh = min(rules.reserve_kwh + needed_kwh, rules.max_kwh)
    scores = np.empty(days.ledgers.shape)
    for day in range(days.ledgers.shape[0]):
        overnight_price = days.progress[day].overnight_eur_per_kwh
        for index in range(days.ledgers.shape[1]):
            vehicle, ledger = days.vehicles[day, index], days.ledgers[day, index]
            energy_kwh = vehicle.end_kwh if vehicle.stops else vehicle.energy_kwh
            idle_min = ledger.access_min + ledger.queue_min + ledger.charge_min
            if now_min < outlook.close_min:
                idle_min += MIN_PER_KWH * max(enough_kwh - energy_kwh, 0.0)
            scores[day, index] = (
                ledger.saving_eur
                - ledger.charged_eur
                - overnight_price * (rules.start_kwh - energy_kwh)
                - rules.idle_eur_per_min * idle_min
            )
    return scores
