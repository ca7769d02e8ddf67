"""The two roles of the `-v0` ids, whose observations hold a planner's hints."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from voltarena.envs.carsharing.hints.arbitrage import Arbitrage, plan_arbitrage
from voltarena.envs.carsharing.hints.shortlist import CANDIDATES
from voltarena.envs.carsharing.hints.value_table import ValueTable, value_table_of
from voltarena.envs.carsharing.observations import (
    LOCKER_FEATURES,
    LOCKER_MOVE_FEATURES,
    MOVE_FEATURES,
    VEHICLE_FEATURES,
    observe_lockers,
    observe_vehicles,
)
from voltarena.envs.carsharing.parts.actions import OperatorRole, VehicleRole
from voltarena.envs.carsharing.shaping import Credit
from voltarena.envs.carsharing.state import Command

if TYPE_CHECKING:
    from voltarena.envs.carsharing.world import Carsharing


class Hints:
    """The planners' results and the credit, which both roles share. Each is made when needed."""

    def __init__(self, world: "Carsharing") -> None:
        self._world = world
        world.listeners.append(self._record)

    def start(self) -> None:
        for of_the_episodes in ("arbitrage", "credit"):
            vars(self).pop(of_the_episodes, None)

    @cached_property
    def value_table(self) -> ValueTable:
        return value_table_of(self._world.city)

    @cached_property
    def arbitrage(self) -> Arbitrage:
        world = self._world
        return plan_arbitrage(world.system, world.simulation.price_per_kwh, world.scenario.b2g)

    @cached_property
    def credit(self) -> Credit:
        return Credit(self._world.simulation)

    def _record(self, command: Command) -> None:
        self.credit.record(command)


class Vehicle(VehicleRole):
    features = VEHICLE_FEATURES
    action_features = MOVE_FEATURES
    hinted = True

    def __init__(self, world: "Carsharing", hints: Hints) -> None:
        self.hints = hints
        ranks = range(1, CANDIDATES + 1)
        trips = {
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
        super().__init__(world, trips)

    def start(self) -> None:
        self.hints.start()

    def observe(self, observation: np.ndarray, mask: np.ndarray) -> None:
        world, table = self._world, self.hints.value_table
        observe_vehicles(world.system, table, world.present(), observation, mask, self._choices)
        self._mask = mask

    def credit(self) -> np.ndarray:
        return self.hints.credit.of_vehicles(self.hints.value_table.value)


class Operator(OperatorRole):
    features = LOCKER_FEATURES
    action_features = LOCKER_MOVE_FEATURES
    hinted = True

    def __init__(self, world: "Carsharing", hints: Hints) -> None:
        super().__init__(world)
        self.hints = hints

    def observe(self, observation: np.ndarray, mask: np.ndarray) -> None:
        world, traffic = self._world, self.hints.value_table.traffic
        now, low = world.present(), np.empty(len(traffic))
        observe_lockers(world.system, self.hints.arbitrage, traffic, now, low, observation, mask)
        self._mask = mask

    def credit(self) -> np.ndarray:
        hints = self.hints
        return hints.credit.of_lockers(hints.arbitrage, self.earnings(), self._stations, self.owner)


def roles_of(world: "Carsharing") -> tuple[Vehicle, Operator]:
    hints = Hints(world)
    return Vehicle(world, hints), Operator(world, hints)
