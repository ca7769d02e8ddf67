"""The two roles with plain observations. Their actions and credit are the hinted roles'."""

from typing import TYPE_CHECKING

import numpy as np

from voltarena.envs.policy import NO_PLACE, Claims
from voltarena.envs.shared_charging.parts.actions import CompanyRole, VehicleRole
from voltarena.envs.shared_charging.parts.scaling import scales_of
from voltarena.envs.shared_charging.parts.usual import turns_of, usual_hours, usual_load
from voltarena.envs.shared_charging.plain import companies, vehicles
from voltarena.envs.shared_charging.plain.companies import Setting
from voltarena.envs.shared_charging.scenario import HOURS

if TYPE_CHECKING:
    from voltarena.envs.shared_charging.world import SharedCharging


class Company(CompanyRole):
    features = companies.COMPANY_FEATURES
    action_features = companies.ACTION_FEATURES

    def __init__(self, world: "SharedCharging", setting: Setting) -> None:
        super().__init__(world)
        self._setting = setting

    def observe(self, observation: np.ndarray, mask: np.ndarray) -> None:
        world = self._world
        mask[:, :, 0] = True
        if world.hour < 0:
            now = world.days, world.now, world.instances.charger_km, world.steps_done
            companies.observe_companies(*now, self._setting, observation, mask)


class Vehicle(VehicleRole):
    features = vehicles.VEHICLE_FEATURES
    action_features = vehicles.ACTION_FEATURES

    def __init__(self, world: "SharedCharging", setting: Setting) -> None:
        super().__init__(world)
        self._setting, self.money_scale = setting, setting.scales.session / 100
        self._place = np.full(self._mask.shape, NO_PLACE, np.int32)
        self._room = np.ones((world.num_worlds, world.scenario.chargers.count), np.int32)

    def observe(self, observation: np.ndarray, mask: np.ndarray) -> None:
        world = self._world
        mask[:, :, 0] = True
        self._mask = mask
        if 0 <= world.hour < HOURS:
            out = vehicles.Output(observation, mask, self._offers, self._place)
            vehicles.observe_vehicles(world.days, world.now, world.hour, self._setting, out)

    def claims(self) -> Claims:
        """A charger takes one EV."""
        return Claims(self._place, self._room)


def roles_of(world: "SharedCharging") -> tuple[Company, Vehicle]:
    scenario, fleet = world.scenario, world.scenario.vehicles
    setting = Setting(
        scales=scales_of(scenario),
        turns=np.array(turns_of(scenario)),
        fleets=np.bincount(fleet.companies(), minlength=2),
        usual_load=usual_load(scenario, _training_hours(world))[0],
        opening_hours=fleet.last_hour + 1 - fleet.first_hour,
        window_hours=fleet.window_hours,
        half_side_km=scenario.area_km / 2,
    )
    return Company(world, setting), Vehicle(world, setting)


def _training_hours(world: "SharedCharging") -> np.ndarray:
    """(1, sample) lengths of sessions. A file's chargers vary, so there they are training days'."""
    if not world.scenario.chargers.file:
        return usual_hours(world.scenario)
    days = (world.generate(seed).day(True) for seed in range(8))
    return np.concatenate([day.shortest.min(axis=1) for day in days])[None]
