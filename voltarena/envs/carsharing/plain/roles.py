"""The two roles with plain observations. Their credit is their own money, which sums to the return."""

from typing import TYPE_CHECKING

import numpy as np

from voltarena.envs.carsharing.parts.actions import OperatorRole, VehicleRole
from voltarena.envs.carsharing.plain.lockers import LOCKER_FEATURES, observe_lockers
from voltarena.envs.carsharing.plain.stations import NEIGHBOURS, Usual, blank_counts, usual_of
from voltarena.envs.carsharing.plain.vehicles import (
    ACTION_FEATURES,
    FLEET_SIZE,
    REQUESTS,
    VEHICLE_FEATURES,
    Output,
    Workspace,
    observe_vehicles,
)
from voltarena.envs.policy import Claims

if TYPE_CHECKING:
    from voltarena.envs.carsharing.world import Carsharing


class Vehicle(VehicleRole):
    features = VEHICLE_FEATURES
    action_features = ACTION_FEATURES
    crowd_scores = 6

    def __init__(self, world: "Carsharing", usual: Usual) -> None:
        requests = {
            f"request_{rank}": "`request_n` takes the n-th longest request that leaves here now "
            "and that its battery allows"
            for rank in range(1, REQUESTS + 1)
        }
        relocations = {
            f"relocate_{rank}": "`relocate_n` drives to the n-th nearest station. At the set-up "
            "it starts at the n-th of the stations that are numbered around its default one"
            for rank in range(1, NEIGHBOURS + 1)
        }
        super().__init__(world, requests | relocations)
        system, stations = world.system, len(world.system.parking)
        self._usual = usual
        level_price = np.abs(world.generate(0).price_per_kwh).max() * system.terms.kwh_per_level
        self.money_scale = max(system.terms.fare_per_step, float(level_price), 1e-9)
        self._place = np.zeros(self._choices.shape, np.int32)
        self._work = Workspace(
            blank_counts(stations),
            np.zeros(FLEET_SIZE, np.float32),
            np.zeros((stations, system.full + 1), np.int64),
            np.zeros((stations, stations)),
        )

    def observe(self, observation: np.ndarray, mask: np.ndarray) -> None:
        simulation, time = self._world.simulation, self._world.simulation.time
        asked = simulation.bookings.first[:, time - 1, -1] if time > 0 else 0
        served = (np.count_nonzero(simulation.ledger.served, axis=1) + 1) / (asked + 1)
        out, now = Output(observation, mask, self._choices, self._place), simulation.present()
        observe_vehicles(
            simulation.system, self._usual, now, served, self.money_scale, self._work, out
        )
        self._mask = mask

    def claims(self) -> Claims:
        """A station takes as many vehicles as it has spaces, and a request takes one."""
        simulation, parking = self._world.simulation, self._world.system.parking
        first = simulation.bookings.first[:, min(max(simulation.time, 0), simulation.steps - 1)]
        room = np.ones((len(first), len(parking) + (first[:, -1] - first[:, 0]).max()), np.int32)
        room[:, : len(parking)] = parking
        return Claims(self._place, room, self._usual.crowd)


class Operator(OperatorRole):
    features = LOCKER_FEATURES

    def __init__(self, world: "Carsharing", usual: Usual) -> None:
        super().__init__(world)
        self._usual = usual
        self._arrivals_left = usual.arrivals[::-1].cumsum(axis=0)[::-1].copy()
        self._counts = blank_counts(len(world.system.parking))
        self._by_level = np.zeros((world.system.full + 2, len(self.features)), np.float32)

    def observe(self, observation: np.ndarray, mask: np.ndarray) -> None:
        world, work = self._world, (self._counts, self._by_level)
        observe_lockers(
            world.system, self._usual, self._arrivals_left, world.present(), *work, observation, mask
        )
        self._mask = mask


def roles_of(world: "Carsharing") -> tuple[Vehicle, Operator]:
    usual = usual_of(world.city)
    return Vehicle(world, usual), Operator(world, usual)
