"""A fifth world in one file: vans at a depot must be full by morning, and prices move hourly.

Once registered it has every view, `train`, `tune` and `evaluate`.
Run: python examples/new_world.py
"""

import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import ClassVar, NamedTuple

import numpy as np
from pydantic import Field

import voltarena
from voltarena.baselines import Baselines, HindsightPolicy, Plan
from voltarena.envs import Role, Scenario, Scene, World

HOURS = 12


class DepotScenario(Scenario):
    vans: int = Field(default=6, ge=1, le=1000, description="Vans at the depot")
    penalty: float = Field(default=15.0, ge=10, description="Cost of each hour of charge missed")


class Instance(NamedTuple):
    price: np.ndarray  # of one hour's charge, for each hour
    hours_needed: np.ndarray  # for each van


class Command(NamedTuple):
    charge: np.ndarray


class Present(NamedTuple):
    price: np.ndarray
    hours_needed: np.ndarray


class Van(Role[Command]):
    name = "van"

    def __init__(self, depot: "Depot") -> None:
        self.depot = depot
        self.owner = np.arange(depot.scenario.vans)
        self.actions = {"wait": "Do nothing", "charge": "Charge for this hour"}
        self.features = {
            "price": "This hour's price, over 10",
            "need": "Hours of charge still needed, over the night's length",
            "left": "Share of the night that is left",
        }

    def observe(self, observation: np.ndarray, mask: np.ndarray) -> None:
        price, hours_needed = self.depot.present()
        observation[..., 0] = price[:, None] / 10
        observation[..., 1] = hours_needed / HOURS
        observation[..., 2] = 1 - self.depot.steps_done / HOURS
        mask[..., 0] = True
        mask[..., 1] = hours_needed > 0

    def decode(self, actions: np.ndarray, command: Command) -> None:
        command.charge[:] = actions

    def encode(self, command: Command) -> np.ndarray:
        return command.charge * (self.depot.hours_needed > 0)

    def earnings(self) -> np.ndarray:
        return -(self.depot.paid + self.depot.fined)


class Depot(World[DepotScenario, Instance, Command]):
    scenario_type = DepotScenario
    headline = ("full_share",)
    horizon = HOURS

    def __init__(self, scenario: DepotScenario, num_worlds: int) -> None:
        super().__init__(scenario, num_worlds)
        self.roles = {"van": Van(self)}

    def generate(self, seed: int) -> Instance:
        rng = np.random.default_rng(seed)
        return Instance(rng.uniform(1, 10, HOURS), rng.integers(1, 6, self.scenario.vans))

    def _start(self, instances: Sequence[Instance]) -> None:
        self.prices, self.hours_needed = map(np.array, zip(*instances, strict=True))
        self.paid = np.zeros(self.hours_needed.shape)
        self.fined = np.zeros(self.hours_needed.shape)

    def blank_command(self) -> Command:
        return Command(np.zeros((self.num_worlds, self.scenario.vans), np.int64))

    def command_limits(self) -> dict[str, tuple[float, float]]:
        return {"charge": (0, 1)}

    def _advance(self, command: Command) -> None:
        charging = command.charge * (self.hours_needed > 0)
        self.paid += charging * self.prices[:, self.steps_done, None]
        self.hours_needed -= charging
        if self.steps_done == HOURS - 1:
            self.fined = self.scenario.penalty * self.hours_needed

    def present(self) -> Present:
        return Present(self.prices[:, min(self.steps_done, HOURS - 1)].copy(), self.hours_needed)

    def accounts(self) -> dict[str, np.ndarray]:
        return {"energy": -self.paid.sum(axis=1), "penalties": -self.fined.sum(axis=1)}

    def metrics(self) -> dict[str, np.ndarray]:
        return {"full_share": (self.hours_needed == 0).mean(axis=1)}

    def state(self) -> np.ndarray:
        return (self.hours_needed / HOURS).astype(np.float32)

    def scene(self, index: int) -> Scene:
        need = self.hours_needed[index]
        bays = np.column_stack([np.arange(len(need)) / 100, np.zeros(len(need))])
        clock, kinds, waiting = f"hour {self.steps_done}", np.zeros(len(need), int), need > 0
        return Scene(clock, bays, kinds, ("bay",), bays, 1 * waiting, ("full", "low"), 1 - need / 5)


class ChargeAtOnce(voltarena.Policy):
    def act(self, situation: voltarena.Situation[Present], command: Command) -> None:
        command.charge[:] = situation.now.hours_needed > 0


class ChargeWhenCheap(voltarena.Rule):
    parameters: ClassVar = {"price": voltarena.Parameter(2, low=1, high=10)}

    def reset(self, briefing: voltarena.Briefing) -> None:
        self.price = self.values_in(briefing.scenario)["price"]

    def act(self, situation: voltarena.Situation[Present], command: Command) -> None:
        price, hours_needed = situation.now
        is_late = hours_needed >= HOURS - situation.step
        command.charge[:] = (hours_needed > 0) & (is_late | (price <= self.price)[:, None])


def cheapest_hours(scenario: DepotScenario, instance: Instance, time_limit: float) -> Plan:
    """Optimal, since vans do not compete and no hour costs more than the penalty."""
    rank = instance.price.argsort().argsort()
    charge = (rank[:, None] < instance.hours_needed).astype(np.int64)
    objective = -float(instance.price @ charge.sum(axis=1))
    return Plan({"charge": charge}, objective, bound=objective, optimal=True)


def optimum() -> HindsightPolicy:
    return HindsightPolicy("optimum", cheapest_hours, time_limit=1)


BASELINES = Baselines(
    policies={
        "at-once": f"{__name__}:ChargeAtOnce",
        "when-cheap": f"{__name__}:ChargeWhenCheap",
        "optimum": f"{__name__}:optimum",
    },
    main=("random", "at-once", "optimum"),
    rule="at-once",
    tunable=("when-cheap",),
)
SCENARIO = Path(__file__).with_name("depot.yaml")

voltarena.register_world("depot", f"{__name__}:Depot", f"{__name__}:BASELINES")

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as run:
        voltarena.train(SCENARIO, run, steps=100_000, num_worlds=64)
        print(voltarena.evaluate(SCENARIO, [f"learned={run}", "at-once", "optimum"]))
