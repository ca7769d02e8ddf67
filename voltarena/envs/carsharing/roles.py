"""The two roles, vehicle and station operator: their actions, and what they earn."""

from typing import TYPE_CHECKING

import numpy as np

from voltarena.envs.carsharing.hints.shortlist import CANDIDATES
from voltarena.envs.carsharing.instance import DESTINATION
from voltarena.envs.carsharing.observations import (
    FIRST_RELOCATION,
    FIRST_REQUEST,
    LOCKER_FEATURES,
    LOCKER_MOVE_FEATURES,
    MOVE_FEATURES,
    NUM_VEHICLE_ACTIONS,
    STOCK_ACTION,
    VEHICLE_FEATURES,
    observe_lockers,
    observe_vehicles,
)
from voltarena.envs.carsharing.state import IDLE, RELOCATE, RENT, STOCK, SWAP, Command
from voltarena.envs.compile import lean_kernel
from voltarena.envs.world import Role

if TYPE_CHECKING:
    from voltarena.envs.carsharing.world import Carsharing


class Vehicle(Role[Command]):
    """One agent for each vehicle. It earns its fares and sales, less what it spends."""

    name = "vehicle"
    hinted = True

    def __init__(self, world: "Carsharing") -> None:
        self._world = world
        self.owner = np.arange(len(world.system.home))
        ranks = range(1, CANDIDATES + 1)
        self.actions = {
            "idle": "Stay parked, or keep driving; at the set-up, start at the default station",
            "charge": "Charge for a step",
            "sell": "Sell one battery level to the grid",
            "swap": "Exchange an empty battery for a full spare",
            **{
                f"request_{rank}": f"Take candidate {rank} of the requests that leave here now: "
                "first the one that the planner recommends, then those that it assigns to no "
                "vehicle, then the rest; longest first within each group"
                for rank in ranks
            },
            **{
                f"relocate_{rank}": f"Drive to candidate {rank}: first the station that the "
                "planner recommends, then the highest-valued of the 8 nearest; at the set-up, "
                "start there"
                for rank in ranks
            },
        }
        self.features, self.action_features = VEHICLE_FEATURES, MOVE_FEATURES
        shape = (world.num_worlds, self.num_units, NUM_VEHICLE_ACTIONS)
        #: The request row or station behind each action, as of the last observation.
        self._choices = np.zeros(shape, np.int64)
        self._mask = np.zeros(shape, np.bool_)

    def observe(self, observation: np.ndarray, mask: np.ndarray) -> None:
        world = self._world
        observe_vehicles(
            world.system, world.value_table, world.present(), observation, mask, self._choices
        )
        self._mask = mask

    def decode(self, actions: np.ndarray, command: Command) -> None:
        _decode_vehicles(actions, self._choices, command)

    def encode(self, command: Command) -> np.ndarray:
        """Of the allowed actions of the commanded kind, the one that ends nearest to its target."""
        requests = self._world.simulation.bookings.requests[..., DESTINATION]
        travel_steps = self._world.system.travel_steps
        worlds, action = np.arange(len(requests))[:, None, None], np.arange(NUM_VEHICLE_ACTIONS)
        kind = np.where(action < FIRST_RELOCATION, np.minimum(action, RENT), RELOCATE)
        target = command.target[..., None]

        def station_of(trip: np.ndarray) -> np.ndarray:
            rented_to = requests[worlds, np.minimum(trip, requests.shape[1] - 1)]
            return np.where(kind == RENT, rented_to, np.minimum(trip, len(travel_steps) - 1))

        miss = travel_steps[station_of(self._choices), station_of(target)] + 1.0
        miss[(self._choices == target) | (action < FIRST_REQUEST)] = 0
        miss[~self._mask | (kind != command.activity[..., None])] = np.inf
        return miss.argmin(axis=2)

    def earnings(self) -> np.ndarray:
        return self._world.simulation.ledger.earnings[:, : self.num_units].copy()

    def credit(self) -> np.ndarray:
        return self._world.credit.of_vehicles(self._world.value_table.value)


@lean_kernel
def _decode_vehicles(actions: np.ndarray, choices: np.ndarray, command: Command) -> None:
    for world in range(actions.shape[0]):
        for vehicle in range(actions.shape[1]):
            action = actions[world, vehicle]
            trip = RENT if action < FIRST_RELOCATION else RELOCATE
            command.activity[world, vehicle] = action if action < FIRST_REQUEST else trip
            command.target[world, vehicle] = choices[world, vehicle, action]


class Operator(Role[Command]):
    """One agent for each station with lockers, and one unit for each locker."""

    name = "operator"
    hinted = True

    def __init__(self, world: "Carsharing") -> None:
        self._world = world
        self._stations, self.owner = np.unique(world.system.locker_station, return_inverse=True)
        self.actions = {
            "hold": "Keep the spare as it is; at the set-up, leave the locker vacant",
            "charge": "Charge the spare for a step",
            "sell": "Sell one of its levels to the grid",
            "stock": "At the set-up, buy a spare for the day; a station's first pays the upgrade",
        }
        self.features, self.action_features = LOCKER_FEATURES, LOCKER_MOVE_FEATURES
        self._mask = np.zeros((world.num_worlds, self.num_units, len(self.actions)), np.bool_)

    def observe(self, observation: np.ndarray, mask: np.ndarray) -> None:
        world = self._world
        traffic = world.value_table.traffic
        observe_lockers(world.system, world.arbitrage, traffic, world.present(), observation, mask)
        self._mask = mask

    def decode(self, actions: np.ndarray, command: Command) -> None:
        command.spare[:] = actions if self._world.steps_done else (actions == STOCK_ACTION) * STOCK

    def encode(self, command: Command) -> np.ndarray:
        actions = np.where(command.spare == SWAP, IDLE, np.minimum(command.spare, STOCK_ACTION))
        return actions * np.take_along_axis(self._mask, actions[..., None], axis=2)[..., 0]

    def earnings(self) -> np.ndarray:
        return self._world.simulation.ledger.earnings[
            :, len(self._world.system.home) + self._stations
        ]

    def credit(self) -> np.ndarray:
        world = self._world
        return world.credit.of_lockers(world.arbitrage, self.earnings(), self._stations, self.owner)
