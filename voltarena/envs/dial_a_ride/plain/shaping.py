"""The plain role's credit. As in `shaping`, it is a difference reward with a potential on energy.

Here a kWh costs the minutes that it takes in this scenario: at a usual plug, with its share of the
drive there. And a minute at a usual plug is charged a toll while most of them are taken, since it
keeps another vehicle waiting or sends it to a worse plug.
"""

import numpy as np

from voltarena.envs.compile import kernel
from voltarena.envs.dial_a_ride.plain.observations import Map, need_kwh
from voltarena.envs.dial_a_ride.state import CHARGING, Days

#: The energy that a vehicle should hold above its reserve, as a multiple of its need.
SAFETY_FACTOR = 2.0
#: A visit to a charger is taken to add this share of the usable energy.
VISIT_SHARE = 0.4
#: The toll for a minute while all usual plugs are taken, in minutes at a charger.
FULL_TOLL = 0.5


def usual_min_per_kwh(world: Map) -> float:
    rules, survey = world.rules, world.survey
    visit_kwh = VISIT_SHARE * (rules.max_kwh - rules.reserve_kwh)
    usual_toll = FULL_TOLL * min(world.plug_load, 1) ** 2
    return (1 + usual_toll) * survey.usual_min_per_kwh + survey.usual_access_min / visit_kwh


@kernel
def credit(
    world: Map,
    days: Days,
    min_per_kwh: float,
    now_min: float,
    charged_min: np.ndarray,
    tolls: np.ndarray,
) -> np.ndarray:
    """`charged_min` and `tolls` (worlds, vehicles) are as of the last call, and are updated."""
    rules, network = world.rules, world.network
    scores: np.ndarray = np.empty(days.ledgers.shape)
    enough_kwh = rules.reserve_kwh + SAFETY_FACTOR * need_kwh(rules, world.forecast, now_min)
    is_usual = world.is_usual[network.station]
    for day in range(len(scores)):
        taken = 0.0
        for vehicle in days.vehicles[day]:
            taken += vehicle.activity == CHARGING and is_usual[vehicle.plug]
        toll = FULL_TOLL * (taken / max(int(is_usual.sum()), 1)) ** 2
        for index in range(scores.shape[1]):
            vehicle, ledger = days.vehicles[day, index], days.ledgers[day, index]
            if vehicle.plug < 0 or is_usual[vehicle.plug]:
                tolls[day, index] += toll * (ledger.charge_min - charged_min[day, index])
            charged_min[day, index] = ledger.charge_min
            energy_kwh = vehicle.end_kwh if vehicle.stops else vehicle.energy_kwh
            idle_min = ledger.access_min + ledger.queue_min + ledger.charge_min + tolls[day, index]
            idle_min += (
                min_per_kwh
                * max(enough_kwh - energy_kwh, 0.0)
                * (now_min < world.forecast.close_min)
            )
            scores[day, index] = (
                ledger.saving_eur
                - ledger.charged_eur
                - days.progress[day].overnight_eur_per_kwh * (rules.start_kwh - energy_kwh)
                - rules.idle_eur_per_min * idle_min
            )
    return scores
