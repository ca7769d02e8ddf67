"""The one role: deciding on charging, for a vehicle each or for the whole fleet."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from voltarena.envs.dial_a_ride.dynamics import Command
from voltarena.envs.dial_a_ride.observations import (
    ACTION_FEATURES,
    FLEET_FEATURES,
    VEHICLE_FEATURES,
    describe,
    describe_choices,
)
from voltarena.envs.dial_a_ride.parts.candidates import NO_OFFER, OFFER, place_orders
from voltarena.envs.dial_a_ride.parts.forecast import Outlook, outlook_of
from voltarena.envs.dial_a_ride.shaping import credit
from voltarena.envs.dial_a_ride.state import NO_PLUG
from voltarena.envs.world import Role

if TYPE_CHECKING:
    from voltarena.envs.dial_a_ride.world import DialARide


class ChargingRole(Role[Command]):
    """Its units are the vehicles. The dispatcher, not an agent, gives them their passengers."""

    features = FLEET_FEATURES | VEHICLE_FEATURES
    action_features = ACTION_FEATURES

    def __init__(self, world: "DialARide") -> None:
        scenario = world.scenario
        fleet, choices = scenario.fleet.vehicles, scenario.actions
        self._world = world
        self.name = "operator" if scenario.control == "operator" else "vehicle"
        self.owner = np.zeros(fleet, int) if self.name == "operator" else np.arange(fleet)
        stations = {"soonest": "the station where it can start soonest"} | {
            f"quickest{rank}": f"number {rank} of the other stations, by time for a full charge"
            for rank in range(1, choices.stations)
        }
        self.actions = {"carry_on": "Give no order"} | {
            f"{name}_to_{100 * share:g}": f"Charge to {100 * share:g} % of the maximum at {where}"
            for name, where in stations.items()
            for share in choices.targets
        }
        self._offers = np.zeros((world.num_worlds, fleet, choices.stations), OFFER)

    @cached_property
    def _outlook(self) -> Outlook:
        world = self._world
        return outlook_of(world.scenario, world.rules, world.region, world.network)

    @property
    def _now_min(self) -> float:
        return self._world.clock_min(self._world.steps_done)

    def observe(self, observation: np.ndarray, mask: np.ndarray) -> None:
        world, outlook = self._world, self._outlook
        describe(world.rules, outlook, world.days, self._now_min, observation)
        describe_choices(
            world.rules, world.network, outlook, world.days, self._offers, observation, mask
        )

    def state(self) -> np.ndarray:
        """The fleet's features once, then each vehicle's own."""
        world, shared = self._world, len(FLEET_FEATURES)
        rows = np.empty((world.num_worlds, self.num_units, len(self.features)), np.float32)
        describe(world.rules, self._outlook, world.days, self._now_min, rows)
        return np.hstack([rows[:, 0, :shared], rows[:, :, shared:].reshape(len(rows), -1)])

    def decode(self, actions: np.ndarray, command: Command) -> None:
        world, target_kwh = self._world, self._outlook.target_kwh
        plugs = world.days.plugs
        place_orders(
            world.network, target_kwh, plugs, self._offers, actions, self._now_min, command
        )

    def encode(self, command: Command) -> np.ndarray:
        """The offered station most like the order's, in place and power, and the nearest level."""
        network, target_kwh = self._world.network, self._outlook.target_kwh
        ordered = (command.plug != NO_PLUG) & (self._offers["station"][..., 0] != NO_OFFER)
        offers = self._offers[ordered]
        wanted, offered = network.station[command.plug[ordered]][:, None], offers["station"]
        unlike = np.linalg.norm(network.station_km[offered] - network.station_km[wanted], axis=2)
        unlike += np.abs(network.station_kw[offered] - network.station_kw[wanted])
        slot = np.where(offered == NO_OFFER, np.inf, unlike).argmin(axis=1)
        target = np.abs(target_kwh - command.target_kwh[ordered][:, None]).argmin(axis=1)
        target = np.maximum(target, offers["first_target"][:, 0])
        actions = np.zeros(ordered.shape, np.int64)
        actions[ordered] = 1 + slot * len(target_kwh) + target
        return actions

    def earnings(self) -> np.ndarray:
        earned = self._world.vehicle_earnings()
        return earned.sum(axis=1, keepdims=True) if self.name == "operator" else earned

    def credit(self) -> np.ndarray:
        """What each vehicle has saved the rest of the fleet, less its own costs."""
        world = self._world
        return credit(world.rules, self._outlook, world.days, self._now_min)
