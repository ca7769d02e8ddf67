"""Rules for drivers."""

from typing import ClassVar, NamedTuple

import numpy as np

from voltarena.baselines.rule import Parameter, Rule
from voltarena.envs.commuter.parts.charging import (
    expected_wait_hours,
    has_room,
    session_kwh,
)
from voltarena.envs.commuter.scenario import CommuterScenario
from voltarena.envs.commuter.state import (
    CHARGE,
    DEFER,
    NO_STATION,
    PARKED,
    QUEUE,
    SKIP,
    Command,
    Present,
)
from voltarena.envs.compile import lean_kernel
from voltarena.envs.policy import Briefing, Policy, Situation


class OnArrival(Policy):
    """Every driver asks for the nearest station on arrival, however long its queue."""

    roles = ("driver",)

    def act(self, situation: Situation[Present], command: Command) -> None:
        command.decision[:] = QUEUE
        command.option[:] = 0


class UtilitySettings(NamedTuple):
    session_cost: float
    relief_hours: float
    hours_per_queued_car: float
    threshold_shift: float


class Utility(Rule):
    """Pok et al.'s rule (section 4.2): below the threshold, take the station of highest utility.

    Utility (Eq. 2) is in money, and not charging has utility 0. The energy must be bought sooner or
    later, so its cost counts only above the price that the driver usually pays. A driver defers if
    only the price or the queue makes charging not worth it. One who lacks a round trip's energy
    charges at any utility.
    """

    roles = ("driver",)
    parameters: ClassVar = {
        "relief_hours": Parameter(
            "drivers.relief_hours",
            0,
            200,
            "Hours of the present urgency that a full charge is worth",
        ),
        "hours_per_queued_car": Parameter(
            5 / 60, 0, 6, "The wait that a driver assumes for each car in the queue (Eq. 5)"
        ),
        "threshold_shift": Parameter(
            0,
            -0.2,
            0.6,
            "Drivers consider charging this share of the battery above their threshold",
        ),
    }

    def reset(self, briefing: Briefing) -> None:
        scenario: CommuterScenario = briefing.scenario
        self._settings = UtilitySettings(float(scenario.costs.session), **self.values_in(scenario))

    def act(self, situation: Situation[Present], command: Command) -> None:
        now = situation.now
        _choose_by_utility(now.cars, now.stations, now.options, now.hour, self._settings, command)


@lean_kernel
def _choose_by_utility(
    cars: np.ndarray,
    stations: np.ndarray,
    options: np.ndarray,
    hour: int,
    settings: UtilitySettings,
    command: Command,
) -> None:
    for world in range(len(cars)):
        for driver in range(cars.shape[1]):
            car = cars[world, driver]
            command.decision[world, driver], command.option[world, driver] = DEFER, 0
            if car.status != PARKED:
                continue
            critical = car.energy_kwh < car.round_trip_kwh
            if not critical and car.share >= car.threshold_share + settings.threshold_shift:
                command.decision[world, driver] = SKIP
                continue
            relief = settings.relief_hours * car.urgency_cost_per_hour * car.urgency
            best, best_rank, best_is_free, best_base_utility = -np.inf, 0, False, -np.inf
            for rank in range(options.shape[1]):
                option = options[car.spot, rank]
                if option.station == NO_STATION:
                    break
                station = stations[world, option.station]
                is_free, kwh = has_room(car, station), session_kwh(car, station, hour)
                # The base utility leaves out price and queue, which may improve by waiting.
                base_utility = relief * kwh / (car.battery_kwh - car.energy_kwh)
                base_utility -= settings.session_cost + car.distance_cost_per_km * option.km
                base_utility -= car.time_cost_per_hour * kwh / station.power_kw
                utility = base_utility - (station.price_per_kwh - car.usual_per_kwh) * kwh
                best_base_utility = max(best_base_utility, base_utility)
                if not is_free:
                    if expected_wait_hours(station) + 1 > car.leaves_at - hour:
                        continue  # the car would leave before its turn
                    per_car = car.time_cost_per_hour * settings.hours_per_queued_car
                    utility -= per_car * (station.queued + 1)
                if utility > best:
                    best, best_rank, best_is_free = utility, rank, is_free
            if best > 0 or (critical and best > -np.inf):
                command.decision[world, driver] = CHARGE if best_is_free else QUEUE
                command.option[world, driver] = best_rank
            elif best_base_utility <= 0 and not critical:
                command.decision[world, driver] = SKIP
