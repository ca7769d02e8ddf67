"""The carsharing world."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from voltarena.envs.carsharing import render
from voltarena.envs.carsharing.hints.auction import Guide
from voltarena.envs.carsharing.hints.forecast import guide_of, plan_trading
from voltarena.envs.carsharing.instance import City, Instance
from voltarena.envs.carsharing.observations import describe_city
from voltarena.envs.carsharing.parts.simulation import Simulation
from voltarena.envs.carsharing.roles import Operator, Vehicle
from voltarena.envs.carsharing.scenario import CarsharingScenario
from voltarena.envs.carsharing.shaping import Credit
from voltarena.envs.carsharing.state import (
    ACCOUNTS,
    IDLE,
    RELOCATE,
    STOCK,
    Command,
    Present,
    blank_command,
)
from voltarena.envs.scene import Scene
from voltarena.envs.world import World

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Carsharing(World[CarsharingScenario, Instance, Command]):
    """A day of one-way, station-based carsharing by a fleet that also trades energy.

    The first step is the set-up, in which vehicles are placed and operators stock spare batteries.
    The day's `steps` follow, and the episode then ends. The return is the day's profit.

    A `vehicle` sees 11 features and 7 for each of its 10 actions. An `operator` has a unit for each
    locker, which sees 8 features and 2 for each of its 4 actions.

    A vehicle that is refused a request, a trip or a spare idles. One that finds no space is sent to
    the nearest station with room, at the usual cost; if it cannot leave, it is fined.
    """

    scenario_type = CarsharingScenario
    headline = ("requests", "served_share", "rented_share", "relocating_share", "swaps")
    days: Simulation

    def __init__(self, scenario: CarsharingScenario, num_worlds: int) -> None:
        super().__init__(scenario, num_worlds)
        self.city = City(scenario)
        self.system = self.city.system
        self.currency = scenario.currency
        self.horizon = scenario.steps + 1
        self.roles = {"vehicle": Vehicle(self), "operator": Operator(self)}

    @cached_property
    def guide(self) -> Guide:
        return guide_of(self.city)

    def generate(self, seed: int) -> Instance:
        return self.city.day(seed)

    def blank_command(self) -> Command:
        return blank_command(self.system, self.num_worlds)

    def command_limits(self) -> Mapping[str, tuple[float, float]]:
        targets = max(len(self.system.parking), self.days.bookings.requests.shape[1])
        return {"activity": (IDLE, RELOCATE), "target": (0, targets - 1), "spare": (IDLE, STOCK)}

    def _start(self, instances: Sequence[Instance]) -> None:
        scenario = self.scenario
        rows = self.city.most_requests
        self.days = Simulation(self.system, instances, scenario.lookahead_steps, rows)
        self.credit = Credit(self.days)
        self.trading = plan_trading(self.system, self.days.price_per_kwh, scenario.b2g)

    def _advance(self, command: Command) -> None:
        self.credit.note(command)
        self.days.step(command)

    def present(self) -> Present:
        return self.days.present()

    def returns(self) -> np.ndarray:
        return self.days.ledger.accounts.sum(axis=1)

    def accounts(self) -> dict[str, np.ndarray]:
        return dict(zip(ACCOUNTS, self.days.ledger.accounts.T.copy(), strict=True))

    def metrics(self) -> dict[str, np.ndarray]:
        return self.days.metrics(self.scenario.step_min)

    def state(self) -> np.ndarray:
        return describe_city(self.system, self.present())

    def scene(self, index: int) -> Scene:
        return render.scene(self.city, self.days, index)

    def pictures(self, index: int) -> "dict[str, Figure]":
        return {
            "activity": render.fleet_activity(self.scenario, self.days, index),
            "energy": render.energy_against_price(self.scenario, self.days, index),
        }
