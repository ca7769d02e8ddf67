"""The two roles without their observations: how actions become commands, and what they earn."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from voltarena.envs.carsharing.instance import DESTINATION
from voltarena.envs.carsharing.state import (
    CHARGE,
    IDLE,
    RELOCATE,
    RENT,
    SELL,
    STOCK,
    SWAP,
    Command,
)
from voltarena.envs.compile import lean_kernel
from voltarena.envs.world import Role

if TYPE_CHECKING:
    from voltarena.envs.carsharing.world import Carsharing

#: A locker's actions: hold, charge, sell and stock.
STOCK_ACTION = 3


class VehicleRole(Role[Command]):
    """One agent for each vehicle. It earns its fares and sales, less what it spends."""

    name = "vehicle"

    def __init__(self, world: "Carsharing", trips: Mapping[str, str]) -> None:
        """`trips` are the actions called `request_<n>` and `relocate_<n>`."""
        self._world = world
        self.owner = np.arange(len(world.system.home))
        self.actions = {
            "idle": "Stay parked, or keep driving; at the set-up, start at the default station",
            "charge": "Charge for a step",
            "sell": "Sell one battery level to the grid",
            "swap": "Exchange an empty battery for a full spare",
            **trips,
        }
        kinds = [RENT if name.startswith("request") else RELOCATE for name in trips]
        self._activities = np.array([IDLE, CHARGE, SELL, SWAP, *kinds])
        shape = (world.num_worlds, self.num_units, len(self.actions))
        #: The request row or station behind each action, as of the last observation.
        self._choices = np.zeros(shape, np.int32)
        self._mask = np.zeros(shape, np.bool_)

    def decode(self, actions: np.ndarray, command: Command) -> None:
        _decode_vehicles(actions, self._activities, self._choices, command)

    def encode(self, command: Command) -> np.ndarray:
        """Of the allowed actions of the commanded kind, the one that ends nearest to its target."""
        requests = self._world.simulation.bookings.requests[..., DESTINATION]
        travel_steps, kind = self._world.system.travel_steps, self._activities
        worlds, target = np.arange(len(requests))[:, None, None], command.target[..., None]

        def station_of(trip: np.ndarray) -> np.ndarray:
            rented_to = requests[worlds, np.minimum(trip, requests.shape[1] - 1)]
            return np.where(kind == RENT, rented_to, np.minimum(trip, len(travel_steps) - 1))

        miss = travel_steps[station_of(self._choices), station_of(target)] + 1.0
        miss[(self._choices == target) | (kind < RENT)] = 0
        miss[~self._mask | (kind != command.activity[..., None])] = np.inf
        return miss.argmin(axis=2)

    def earnings(self) -> np.ndarray:
        return self._world.simulation.ledger.earnings[:, : self.num_units].copy()


@lean_kernel
def _decode_vehicles(
    actions: np.ndarray, activities: np.ndarray, choices: np.ndarray, command: Command
) -> None:
    for world in range(actions.shape[0]):
        for vehicle in range(actions.shape[1]):
            action = actions[world, vehicle]
            command.activity[world, vehicle] = activities[action]
            command.target[world, vehicle] = choices[world, vehicle, action] if action > SWAP else 0


class OperatorRole(Role[Command]):
    """One agent for each station with lockers, and one unit for each locker."""

    name = "operator"

    def __init__(self, world: "Carsharing") -> None:
        self._world = world
        self._stations, self.owner = np.unique(world.system.locker_station, return_inverse=True)
        self.actions = {
            "hold": "Keep the spare as it is; at the set-up, leave the locker vacant",
            "charge": "Charge the spare for a step",
            "sell": "Sell one of its levels to the grid",
            "stock": "At the set-up, buy a spare for the day; a station's first pays the upgrade",
        }
        self._mask = np.zeros((world.num_worlds, self.num_units, len(self.actions)), np.bool_)

    def decode(self, actions: np.ndarray, command: Command) -> None:
        command.spare[:] = actions if self._world.steps_done else (actions == STOCK_ACTION) * STOCK

    def encode(self, command: Command) -> np.ndarray:
        actions = np.where(command.spare == SWAP, IDLE, np.minimum(command.spare, STOCK_ACTION))
        return actions * np.take_along_axis(self._mask, actions[..., None], axis=2)[..., 0]

    def earnings(self) -> np.ndarray:
        return self._world.simulation.ledger.earnings[
            :, len(self._world.system.home) + self._stations
        ]
