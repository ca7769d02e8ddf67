"""The roles with plain observations. While no vehicles clash, their credits sum to the return."""

from typing import TYPE_CHECKING

import numpy as np

from voltarena.envs.carsharing.instance import DESTINATION, STEPS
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
from voltarena.envs.carsharing.state import IDLE, RELOCATE, RENT, Command
from voltarena.envs.policy import Claims

if TYPE_CHECKING:
    from voltarena.envs.carsharing.world import Carsharing


class Vehicle(VehicleRole):
    features = VEHICLE_FEATURES
    action_features = ACTION_FEATURES
    crowd_scores = 6
    zeroes_observation = True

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
        world.listeners.append(self._note_clashes)
        self.start()

    def start(self) -> None:
        #: For `encode`: where each vehicle on a detour goes next, or -1; and where it should end.
        self._detour = np.full(self._place.shape[:2], -1), np.zeros(self._place.shape[:2], int)
        #: The fares paid back in `credit`, which count from when that is first asked for.
        self._contested: np.ndarray | None = None

    def encode(self, command: Command) -> np.ndarray:
        """A trip that has no action becomes relocations to its end, so that a fixed plan goes on.

        They continue in the next calls, for as long as the encoded actions are played.
        """
        simulation, (next_stop, goal) = self._world.simulation, self._detour
        if simulation.time < 0:
            at_home = (command.activity == RELOCATE) & (command.target == simulation.system.home)
            return super().encode(
                command._replace(activity=np.where(at_home, IDLE, command.activity))
            )
        station, requests = simulation.fleet.station, simulation.bookings.requests[..., DESTINATION]
        rented_to = np.take_along_axis(
            requests, np.minimum(command.target, requests.shape[1] - 1), 1
        )
        goal = np.where(station == next_stop, goal, station)
        goal = np.select(
            [command.activity == RENT, command.activity == RELOCATE],
            [rented_to, command.target],
            goal,
        )
        offered = (
            self._mask & (self._activities == RENT) & (self._choices == command.target[..., None])
        )
        detours = (goal != station) & ~((command.activity == RENT) & offered.any(axis=2))
        activity, target = np.where(detours, (np.full_like(goal, RELOCATE), goal), command[:2])
        actions = super().encode(Command(activity, target, command.spare))
        reached = np.take_along_axis(self._choices, actions[..., None], axis=2)[..., 0]
        self._detour = (
            np.where(detours, np.where(actions >= FIRST_RELOCATION, reached, station), -1),
            goal,
        )
        return actions

    def observe(self, observation: np.ndarray, mask: np.ndarray) -> None:
        simulation = self._world.simulation
        served = simulation.ledger.served
        out, now = Output(observation, mask, self._choices, self._place), simulation.present()
        observe_vehicles(
            simulation.system, self._usual, now, served, self.money_scale, self._work, out
        )
        self._mask = mask

    def credit(self) -> np.ndarray:
        """Its own money. Vehicles that ask for one request pay back its fare between them."""
        if self._contested is None:
            self._contested = np.zeros(self._place.shape[:2])
        credit: np.ndarray = self.earnings() - self._contested
        return credit

    def _note_clashes(self, command: Command) -> None:
        simulation = self._world.simulation
        if self._contested is None or simulation.time < 0:
            return
        asking = (command.activity == RENT) & (simulation.fleet.ready <= simulation.time)
        world, rows = asking.nonzero()[0], simulation.bookings.requests.shape[1]
        row = np.minimum(command.target[asking], rows - 1)
        rivals = np.bincount(world * rows + row)[world * rows + row]
        fare = (
            simulation.bookings.requests[world, row, STEPS] * simulation.system.terms.fare_per_step
        )
        self._contested[asking] += fare / rivals * (rivals > 1)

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
