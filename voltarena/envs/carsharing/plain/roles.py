"""The roles with plain observations. Their credit is their own money, which sums to the return."""

from typing import TYPE_CHECKING

import numpy as np

from voltarena.envs.carsharing.parts.actions import OperatorRole, VehicleRole
from voltarena.envs.carsharing.plain.lockers import LOCKER_FEATURES, observe_lockers
from voltarena.envs.carsharing.plain.moves import FIRST_RELOCATION, MOVE, REQUESTS
from voltarena.envs.carsharing.plain.stations import NEIGHBOURS, Usual, blank_counts, usual_of
from voltarena.envs.carsharing.plain.vehicles import (
    ACTION_FEATURES,
    FLEET_SIZE,
    VEHICLE_FEATURES,
    Output,
    Workspace,
    observe_vehicles,
)
from voltarena.envs.carsharing.state import IDLE, RELOCATE, Command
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
            f"relocate_{rank}": "`relocate_n` drives to the n-th nearest station: any within a "
            "step, and the three nearest however far. At the set-up it starts at "
            "the n-th of the stations that are numbered around its default one"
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
            np.zeros(self._choices[0].size + 1, MOVE),
        )
        self.start()

    def start(self) -> None:
        #: For `encode`: the step for which a station is kept, and where each vehicle is going then.
        self._onward = -1, np.full(self._place.shape[:2], -1)

    def encode(self, command: Command) -> np.ndarray:
        """A relocation beyond the offered stations goes by way of one of them, in two steps."""
        (step, onward), world = self._onward, self._world
        goes_on = (step == world.steps_done) & (onward >= 0) & (command.activity == IDLE)
        target = np.where(goes_on, onward, command.target)
        activity = np.where(goes_on, RELOCATE, command.activity)
        if not world.steps_done:
            activity[target == world.system.home] = IDLE
        actions = super().encode(Command(activity, target, command.spare))
        reached = np.take_along_axis(self._choices, actions[..., None], axis=2)[..., 0]
        short = (actions >= FIRST_RELOCATION) & (reached != target) & (world.steps_done > 0)
        self._onward = world.steps_done + 1, np.where(short, target, -1)
        return actions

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
            world.system,
            self._usual,
            self._arrivals_left,
            world.present(),
            *work,
            observation,
            mask,
        )
        self._mask = mask


def roles_of(world: "Carsharing") -> tuple[Vehicle, Operator]:
    usual = usual_of(world.city)
    return Vehicle(world, usual), Operator(world, usual)
