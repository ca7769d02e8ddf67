"""The main role: deciding on charging, for a vehicle each or for the whole fleet."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from voltarena.envs.compile import kernel
from voltarena.envs.dial_a_ride.metrics import vehicle_earnings
from voltarena.envs.dial_a_ride.observations import (
    ACTION_FEATURES,
    FLEET_FEATURES,
    VEHICLE_FEATURES,
    write_action_features,
    write_features,
)
from voltarena.envs.dial_a_ride.parts.candidates import CANDIDATE, NO_STATION
from voltarena.envs.dial_a_ride.parts.forecast import Forecast, forecast_of
from voltarena.envs.dial_a_ride.parts.rebalancer import RebalancerRole
from voltarena.envs.dial_a_ride.shaping import credit, idle_min_per_kwh
from voltarena.envs.dial_a_ride.state import NO_PLUG, Command, Network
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
        stations = {"soonest": "the shortlisted station where charging can start soonest"} | {
            f"quickest{rank}": f"the station ranked {rank} among the other shortlisted ones, "
            "by time to drive, wait and charge in full"
            for rank in range(1, choices.stations)
        }
        self.actions = {"carry_on": "Give no new charging order"} | {
            f"{name}_to_{100 * share:g}": f"Charge to {100 * share:g} % of `fleet.max_level` "
            f"at {where}"
            for name, where in stations.items()
            for share in choices.targets
        }
        self._candidates = np.zeros((world.num_worlds, fleet, choices.stations), CANDIDATE)

    @cached_property
    def _forecast(self) -> Forecast:
        world = self._world
        return forecast_of(world.scenario, world.rules, world.region, world.network)

    @cached_property
    def _target_kwh(self) -> np.ndarray:
        """(worlds, vehicles, targets) the energies that the actions charge to."""
        return np.tile(self._forecast.target_kwh, (*self._candidates.shape[:2], 1))

    @property
    def mean_ride_min(self) -> float:
        return self._forecast.mean_ride_min

    @property
    def _now_min(self) -> float:
        return self._world.clock_min(self._world.steps_done)

    def observe(self, observation: np.ndarray, mask: np.ndarray) -> None:
        world, forecast = self._world, self._forecast
        write_features(world.rules, forecast, world.days, self._now_min, observation)
        write_action_features(
            world.rules, world.network, forecast, world.days, self._candidates, observation, mask
        )

    def state(self) -> np.ndarray:
        """The fleet's features once, then each vehicle's own."""
        world, shared = self._world, len(FLEET_FEATURES)
        size = shared + len(VEHICLE_FEATURES)
        rows = np.empty((world.num_worlds, self.num_units, size), np.float32)
        write_features(world.rules, self._forecast, world.days, self._now_min, rows)
        return np.hstack([rows[:, 0, :shared], rows[:, :, shared:].reshape(len(rows), -1)])

    def decode(self, actions: np.ndarray, command: Command) -> None:
        world, plugs = self._world, self._world.days.plugs
        _decode_actions(
            world.network,
            self._target_kwh,
            plugs,
            self._candidates,
            actions,
            self._now_min,
            Command(command.plug, command.target_kwh),
        )

    def encode(self, command: Command) -> np.ndarray:
        """The candidate nearest to the order's station, in km plus kW, and the nearest level."""
        network, target_kwh = self._world.network, self._forecast.target_kwh
        ordered = (command.plug != NO_PLUG) & (self._candidates["station"][..., 0] != NO_STATION)
        candidates = self._candidates[ordered]
        wanted, stations = network.station[command.plug[ordered]][:, None], candidates["station"]
        distance = np.linalg.norm(network.station_km[stations] - network.station_km[wanted], axis=2)
        distance += np.abs(network.station_kw[stations] - network.station_kw[wanted])
        slot = np.where(stations == NO_STATION, np.inf, distance).argmin(axis=1)
        target = np.abs(target_kwh - command.target_kwh[ordered][:, None]).argmin(axis=1)
        target = np.maximum(target, candidates["first_target"][:, 0])
        actions = np.zeros(ordered.shape, np.int64)
        actions[ordered] = 1 + slot * len(target_kwh) + target
        return actions

    def earnings(self) -> np.ndarray:
        days = self._world.days
        earned = vehicle_earnings(self._world.rules, days.ledgers, days.progress)
        return earned.sum(axis=1, keepdims=True) if self.name == "operator" else earned

    def min_per_kwh(self, at_min: float) -> float:
        """For the credit: the minutes at chargers that a kWh spent at this time is to cost."""
        return idle_min_per_kwh(self._world.scenario.close_min - at_min)

    def credit(self) -> np.ndarray:
        """What each vehicle has saved the rest of the fleet, less its own costs."""
        world = self._world
        return credit(world.rules, self._forecast, world.days, self._now_min)


def roles_of(world: "DialARide", charging: type[ChargingRole] = ChargingRole) -> list[Role[Any]]:
    roles: list[Role[Any]] = [role := charging(world)]
    return [*roles, RebalancerRole(world, role)] if world.zones else roles


@kernel
def _decode_actions(
    network: Network,
    target_kwh: np.ndarray,
    plugs: np.ndarray,
    candidates: np.ndarray,
    actions: np.ndarray,
    now_min: float,
    command: Command,
) -> None:
    """Send each vehicle to the plug of its station that is free first.

    Vehicles that choose one station in the same step spread over its plugs.
    """
    claimed_min = np.zeros(plugs.shape[1])
    for day in range(actions.shape[0]):
        for index in range(actions.shape[1]):
            command.plug[day, index], command.target_kwh[day, index] = NO_PLUG, 0.0
            if actions[day, index] == 0:
                continue
            slot, target = divmod(actions[day, index] - 1, target_kwh.shape[2])
            candidate = candidates[day, index, slot]
            if candidate.station == NO_STATION:
                continue
            best, soonest = 0, np.inf
            for plug in range(
                network.first_plug[candidate.station], network.first_plug[candidate.station + 1]
            ):
                free_min = max(plugs[day, plug].booked_min, now_min) + claimed_min[plug]
                if free_min < soonest:
                    best, soonest = plug, free_min
            claimed_min[best] += candidate.idle_min
            command.plug[day, index] = best
            command.target_kwh[day, index] = target_kwh[day, index, target]
        for plug in command.plug[day]:
            claimed_min[plug] = 0.0
