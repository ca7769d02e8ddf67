"""The two roles of the `-v0` ids, whose observations hold planners' hints."""

from typing import TYPE_CHECKING

import numpy as np

from voltarena.envs.shared_charging.hints.queueing import forecast_queues, sample_fleets
from voltarena.envs.shared_charging.observations import (
    COMPANY_ACTION_FEATURES,
    COMPANY_FEATURES,
    VEHICLE_ACTION_FEATURES,
    VEHICLE_FEATURES,
    observe_companies,
    observe_vehicles,
)
from voltarena.envs.shared_charging.parts.actions import CompanyRole, VehicleRole
from voltarena.envs.shared_charging.scenario import HOURS

if TYPE_CHECKING:
    from voltarena.envs.shared_charging.world import SharedCharging


class Company(CompanyRole):
    features = COMPANY_FEATURES
    action_features = COMPANY_ACTION_FEATURES
    hinted = True

    def __init__(self, world: "SharedCharging") -> None:
        super().__init__(world)
        self._fleets = sample_fleets(world.scenario)

    def start(self) -> None:
        super().start()
        self._queues: np.ndarray | None = None

    def observe(self, observation: np.ndarray, mask: np.ndarray) -> None:
        world = self._world
        mask[:, :, 0] = True
        if world.hour < 0:
            if self._queues is None:
                window, booked = world.scenario.vehicles.window_hours, world.instances.booked
                self._queues = forecast_queues(world.days, booked, self._fleets, window)
            observe_companies(
                world.days, world.now, -world.hour, self._queues, self._scales, observation, mask
            )


class Vehicle(VehicleRole):
    features = VEHICLE_FEATURES
    action_features = VEHICLE_ACTION_FEATURES
    hinted = True

    def observe(self, observation: np.ndarray, mask: np.ndarray) -> None:
        world = self._world
        mask[:, :, 0] = True
        self._mask = mask
        if 0 <= world.hour < HOURS:
            observe_vehicles(
                world.days, world.now, world.hour, self._scales, self._offers, observation, mask
            )


def roles_of(world: "SharedCharging") -> tuple[Company, Vehicle]:
    return Company(world), Vehicle(world)
