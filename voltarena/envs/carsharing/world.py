"""The carsharing world."""

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from voltarena.envs.carsharing import render
from voltarena.envs.carsharing.instance import City, Instance
from voltarena.envs.carsharing.metrics import accounts_of, metrics_of
from voltarena.envs.carsharing.parts.overview import global_state
from voltarena.envs.carsharing.parts.simulation import Simulation
from voltarena.envs.carsharing.parts.summary import summary_of
from voltarena.envs.carsharing.scenario import CarsharingScenario
from voltarena.envs.carsharing.state import (
    IDLE,
    RELOCATE,
    STOCK,
    Command,
    Present,
    blank_command,
)
from voltarena.envs.scene import Scene
from voltarena.envs.summary import Summary
from voltarena.envs.world import World

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Carsharing(World[CarsharingScenario, Instance, Command]):
    """A fleet of electric cars is rented one way between stations for a day, and trades energy.

    Agents: `vehicle_<n>` with one unit each, and `operator_<n>` with a unit for each battery locker
        of its station.
    Action: a vehicle idles (0), charges, sells energy, swaps its battery, or takes one of three
        requests or three relocations. A locker holds (0), charges or sells. The first step is a
        set-up, in which vehicles choose their stations and lockers are stocked with spares.
    Observation: time, prices, the unit's battery and station, each action's outcome, and a
        planner's recommendation. Plain observations have counts in its place, and more trips.
    Return: the day's profit: fares and energy sold, less energy bought, relocations, swaps, spares,
        station upgrades and fines.
    Ending: after the set-up and the scenario's `steps`; no trip may run past the end.
    Invalid action: a masked one counts as action 0. A vehicle that is refused a request, a trip or
        a spare idles. One that finds no parking space is sent to another station at the usual
        cost, or fined if it cannot leave.
    """

    scenario_type = CarsharingScenario
    headline = ("requests", "served_share", "rented_share", "relocating_share", "swaps")
    tail = ("worst_hour_served_share", "worst_stations_served_share")
    role_sets = {  # noqa: RUF012
        "v0": "voltarena.envs.carsharing.roles:roles_of",
        "plain": "voltarena.envs.carsharing.plain.roles:roles_of",
    }
    simulation: Simulation

    def __init__(self, scenario: CarsharingScenario, num_worlds: int) -> None:
        super().__init__(scenario, num_worlds)
        self.city = City(scenario)
        self.system = self.city.system
        self.currency = scenario.currency
        self.horizon = scenario.steps + 1
        #: Each is called with every command, before it is played.
        self.listeners: list[Callable[[Command], None]] = []
        self.roles = self.roles_for(scenario.observations)

    def generate(self, seed: int) -> Instance:
        return self.city.day(seed)

    def blank_command(self) -> Command:
        return blank_command(self.system, self.num_worlds)

    def command_limits(self) -> Mapping[str, tuple[float, float]]:
        targets = max(len(self.system.parking), self.simulation.bookings.requests.shape[1])
        return {"activity": (IDLE, RELOCATE), "target": (0, targets - 1), "spare": (IDLE, STOCK)}

    def _start(self, instances: Sequence[Instance]) -> None:
        scenario = self.scenario
        rows = self.city.max_requests
        self.simulation = Simulation(self.system, instances, scenario.lookahead_steps, rows)

    def _advance(self, command: Command) -> None:
        for listener in self.listeners:
            listener(command)
        self.simulation.step(command)

    def present(self) -> Present:
        return self.simulation.present()

    def returns(self) -> np.ndarray:
        return self.simulation.ledger.accounts.sum(axis=1)

    def accounts(self) -> dict[str, np.ndarray]:
        return accounts_of(self.simulation)

    def metrics(self) -> dict[str, np.ndarray]:
        return metrics_of(self.simulation, self.scenario.step_min)

    def state(self) -> np.ndarray:
        return global_state(self.system, self.present())

    def scene(self, index: int) -> Scene:
        return render.scene(self.city, self.simulation, index)

    def summary(self) -> Summary:
        return summary_of(self)

    def pictures(self, index: int) -> "dict[str, Figure]":
        return {
            "activity": render.fleet_activity(self.scenario, self.simulation, index),
            "energy": render.energy_against_price(self.scenario, self.simulation, index),
        }
