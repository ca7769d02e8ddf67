"""The charging role with plain observations. It ignores the scenario's `actions`."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from voltarena.envs.dial_a_ride import roles
from voltarena.envs.dial_a_ride.parts.candidates import CANDIDATE
from voltarena.envs.dial_a_ride.parts.forecast import CELLS, UNLISTED
from voltarena.envs.dial_a_ride.parts.survey import survey_from
from voltarena.envs.dial_a_ride.plain import shaping
from voltarena.envs.dial_a_ride.plain.features import (
    ACTION_FEATURES,
    FLEET_FEATURES,
    STATIONS,
    TARGETS,
    VEHICLE_FEATURES,
)
from voltarena.envs.dial_a_ride.plain.observations import Map, Output, observe
from voltarena.envs.dial_a_ride.roles import ChargingRole
from voltarena.envs.dial_a_ride.state import NO_PLUG, Command
from voltarena.envs.policy import Claims
from voltarena.envs.world import Role

if TYPE_CHECKING:
    from voltarena.envs.dial_a_ride.world import DialARide

#: Candidates are picked from this many near and fast stations.
SHORTLIST = 10
#: For `encode`: a kWh off the target counts as much as this many km or kW off the station.
KM_PER_KWH = 0.05


class PlainRole(ChargingRole):
    features = FLEET_FEATURES | VEHICLE_FEATURES
    action_features = ACTION_FEATURES

    def __init__(self, world: "DialARide") -> None:
        super().__init__(world)
        stations = {"soonest": "the station where charging can start soonest"} | {
            f"quickest{rank}": f"the other station ranked {rank} by time to drive, wait and charge"
            for rank in range(1, STATIONS)
        }
        self.actions = {"carry_on": "Give no new charging order"} | {
            f"{name}_{number}": f"Charge for {needs:g} × its need, up to {100 * share:g} % of the "
            f"usable energy, at {where}"
            for name, where in stations.items()
            for number, (needs, share) in enumerate(TARGETS, 1)
        }
        shape = world.num_worlds, self.num_units
        self._candidates = np.zeros((*shape, STATIONS), CANDIDATE)
        self._target_kwh = np.zeros((*shape, len(TARGETS)))
        self._place = np.zeros((*shape, len(self.actions)), np.int32)
        self._room = np.zeros((world.num_worlds, len(world.network.station_kw)), np.int32)
        self._mask = np.zeros(self._place.shape, np.bool_)
        self.start()

    def start(self) -> None:
        self._charged_min, self._tolls = np.zeros((2, *self._place.shape[:2]))

    @cached_property
    def _map(self) -> Map:
        world, rules, network = self._world, self._world.rules, self._world.network
        forecast = self._forecast._replace(
            shortlist=np.full(
                (CELLS, CELLS, min(SHORTLIST, len(network.station_kw))), UNLISTED, np.int32
            ),
            target_kwh=np.array([rules.max_kwh]),
        )
        survey = survey_from(world.scenario, rules, network, forecast)
        is_usual = 60 / network.station_kw <= survey.usual_min_per_kwh
        usual_kw = (is_usual * network.station_kw)[network.station].sum()
        day_kwh = self.num_units * rules.kwh_per_min * forecast.rides_left_min[0]
        hours = (forecast.close_min - forecast.open_min) / 60
        return Map(rules, network, forecast, survey, is_usual, float(day_kwh / (usual_kw * hours)))

    def observe(self, observation: np.ndarray, mask: np.ndarray) -> None:
        out = Output(observation, mask, self._candidates, self._target_kwh, self._place, self._room)
        observe(self._map, self._world.days, self._now_min, out)
        self._mask = mask

    def claims(self) -> Claims:
        """A station takes a vehicle for each plug that is soon free, and at least one."""
        return Claims(self._place, self._room)

    def encode(self, command: Command) -> np.ndarray:
        """The allowed order whose station is nearest, in km plus kW, and then its target."""
        network, ordered = self._world.network, command.plug != NO_PLUG
        wanted, stations = (
            network.station[command.plug[ordered]][:, None],
            self._candidates["station"][ordered],
        )
        distance = np.linalg.norm(network.station_km[stations] - network.station_km[wanted], axis=2)
        distance += np.abs(network.station_kw[stations] - network.station_kw[wanted])
        off_kwh = np.abs(self._target_kwh[ordered] - command.target_kwh[ordered][:, None])
        miss = (distance[:, :, None] + KM_PER_KWH * off_kwh[:, None]).reshape(
            len(wanted), STATIONS * len(TARGETS)
        )
        allowed = self._mask[ordered][:, 1:]
        actions = np.zeros(ordered.shape, np.int64)
        actions[ordered] = (1 + np.where(allowed, miss, np.inf).argmin(axis=1)) * allowed.any(
            axis=1
        )
        return actions

    def min_per_kwh(self, at_min: float) -> float:
        """It falls to 0 as the rest of the day comes to need less than a vehicle holds."""
        world, rules = self._map, self._world.rules
        left = world.forecast.rides_left_min
        need_kwh = (
            rules.kwh_per_min * left[int(min(at_min - world.forecast.open_min, len(left) - 1))]
        )
        share = min(shaping.SAFETY_FACTOR * need_kwh / (rules.max_kwh - rules.reserve_kwh), 1)
        return float(share * self._min_per_kwh)

    @cached_property
    def _min_per_kwh(self) -> float:
        return shaping.usual_min_per_kwh(self._map)

    def credit(self) -> np.ndarray:
        """A toll counts only if this runs at every step."""
        days = self._world.days
        return shaping.credit(
            self._map, days, self._min_per_kwh, self._now_min, self._charged_min, self._tolls
        )


def roles_of(world: "DialARide") -> list[Role[Any]]:
    return roles.roles_of(world, PlainRole)
