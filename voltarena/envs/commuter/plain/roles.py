"""The driver with plain observations. It has the same actions for any `chargers.options`."""

from typing import TYPE_CHECKING

import numpy as np

from voltarena.envs.commuter import roles
from voltarena.envs.commuter.instance import usual_wholesale
from voltarena.envs.commuter.observations import FEEDER_FEATURES
from voltarena.envs.commuter.plain.features import (
    ACTION_FEATURES,
    DRIVER_FEATURES,
    FEEDER_ACTION_FEATURES,
    FEEDER_DRIVER_FEATURES,
    FIRST_SESSION,
    HOUR_FEATURES,
    OPTIONS,
)
from voltarena.envs.commuter.plain.observations import Output, Setting, observe_drivers
from voltarena.envs.commuter.plain.shaping import add_tolls, selfish_credit
from voltarena.envs.commuter.state import CHARGE, QUEUE, Command
from voltarena.envs.compile import lean_kernel
from voltarena.envs.policy import NO_PLACE, Claims

if TYPE_CHECKING:
    from voltarena.envs.commuter.world import Commuter


class Driver(roles.Driver):
    def __init__(self, world: "Commuter") -> None:
        super().__init__(world)
        scenario = world.scenario
        self.features, self.action_features = HOUR_FEATURES | DRIVER_FEATURES, ACTION_FEATURES
        if world.network.grid:
            self.features = self.features | FEEDER_DRIVER_FEATURES | FEEDER_FEATURES
            self.action_features = ACTION_FEATURES | FEEDER_ACTION_FEATURES
        self.actions = {name: self.actions[name] for name in ("defer", "skip")} | {
            f"charge_{n}": "`charge_n` asks for a slot at option n, and defers if another driver "
            "takes it first. If the station is full already, it queues"
            for n in range(1, OPTIONS + 1)
        }
        self._setting = Setting(
            hours=scenario.hours,
            usual_wholesale_per_kwh=float(usual_wholesale(scenario)),
            usual_per_kwh=max(abs(float(world.usual_supply_per_kwh)), 1e-3),
            session_cost=float(scenario.costs.session),
            urgency_steepness=float(scenario.drivers.urgency_steepness),
            max_errands_kwh=float(scenario.commute.max_errands_kwh),
            mean_errands_kwh=float(scenario.commute.mean_errands_kwh),
            size=len(self.features),
            block=len(self.action_features),
            min_voltage_pu=world.min_voltage_pu,
        )
        self._place = np.full(
            (world.num_worlds, self.num_units, len(self.actions)), NO_PLACE, np.int32
        )
        self._room = np.zeros((world.num_worlds, len(world.network.stations)), np.int32)
        self._mask = np.zeros(self._place.shape, np.bool_)
        self.start()

    def start(self) -> None:
        self._bought_kwh, self._tolls = np.zeros((2, *self._place.shape[:2]))
        self._tolled_hours = 0

    def observe(self, observation: np.ndarray, mask: np.ndarray) -> None:
        out = Output(observation, mask, self._place, self._room)
        observe_drivers(self._world.arrays, self._world.steps_done, self._setting, out)
        self._mask = mask

    def claims(self) -> Claims:
        """A station takes a driver for each free slot within its share of a feeder's room.

        To queue claims nothing.
        """
        return Claims(self._place, self._room)

    def decode(self, actions: np.ndarray, command: Command) -> None:
        _decode(actions, self._place, command)

    def encode(self, command: Command) -> np.ndarray:
        """A request for a free slot at a station that is full becomes `defer`."""
        session = FIRST_SESSION + np.minimum(command.option, OPTIONS - 1)
        actions = np.where(command.decision >= CHARGE, session, command.decision).astype(np.int64)
        allowed, place = (
            np.take_along_axis(at, actions[..., None], 2)[..., 0]
            for at in (self._mask, self._place)
        )
        found: np.ndarray = actions * (
            allowed & ((command.decision != CHARGE) | (place != NO_PLACE))
        )
        return found

    def credit(self) -> np.ndarray:
        """An hour's tolls count only if this runs after it, and after the one before."""
        world = self._world
        if world.steps_done > self._tolled_hours:
            self._tolled_hours = world.steps_done
            add_tolls(
                world.arrays, world.steps_done - 1, self._setting, self._bought_kwh, self._tolls
            )
        credit: np.ndarray = super().credit() - self._tolls
        return credit

    def selfish_credit(self) -> np.ndarray:
        world = self._world
        return selfish_credit(
            world.arrays.cars, world.scenario.tariff.standard_per_kwh, world.finished
        )


@lean_kernel
def _decode(actions: np.ndarray, place: np.ndarray, command: Command) -> None:
    for world in range(actions.shape[0]):
        for driver in range(actions.shape[1]):
            action = actions[world, driver]
            request = QUEUE if place[world, driver, action] == NO_PLACE else CHARGE
            command.decision[world, driver] = action if action < FIRST_SESSION else request
            command.option[world, driver] = max(action - FIRST_SESSION, 0)


def roles_of(world: "Commuter") -> tuple[Driver, roles.Operator]:
    return Driver(world), roles.Operator(world)
