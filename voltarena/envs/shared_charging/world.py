"""The shared-charging world."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from voltarena.envs.scene import Scene
from voltarena.envs.shared_charging import render
from voltarena.envs.shared_charging.dynamics import play_hour, settle_rentals
from voltarena.envs.shared_charging.instance import Instance, generate
from voltarena.envs.shared_charging.metrics import accounts_of, metrics_of
from voltarena.envs.shared_charging.parts.overview import global_state
from voltarena.envs.shared_charging.parts.streets import area_of
from voltarena.envs.shared_charging.parts.summary import summary_of
from voltarena.envs.shared_charging.scenario import HOURS, SharedChargingScenario
from voltarena.envs.shared_charging.shaping import projected_cents
from voltarena.envs.shared_charging.state import (
    MAX_ROUNDS,
    NOBODY,
    Command,
    Present,
    State,
    initial_state,
)
from voltarena.envs.summary import Summary
from voltarena.envs.world import World

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class SharedCharging(World[SharedChargingScenario, Instance, Command]):
    """Two companies rent chargers for a day, and their EVs take turns at them.

    Agents: `company_0` and `company_1`, with a unit for each ten chargers, and `vehicle_<n>`.
    Action: while renting, a company passes (0) or asks for a charger; a coin decides if both ask.
        In its window, an EV waits (0) or starts a session; the earlier deadline wins a charger.
    Observation: a company sees its own bookings, the rentals and a queueing forecast, and only
        zeros after renting. A waiting EV sees its offers, the queue and a joint plan; any other
        sees only the hour. Money is scaled by S, the cost of an hour's charging as a guest plus a
        drive across half of the area, or by R, the greater of S and a charger's rent. Plain
        observations have counts in place of the forecast and the plan.
    Return: minus both companies' rent, energy, travel, waiting and fallback penalties for EVs left
        uncharged. Each agent earns minus its own company's cost.
    Ending: after one round of renting for each charger (ten at most), and then 24 hours.
    Invalid action: a masked one does nothing. Neither does a `Command` request against the rules,
        which counts in `refused_requests`.
    """

    scenario_type = SharedChargingScenario
    headline = ("cost_0", "cost_1", "served_share", "chargers_rented", "both_gain")
    tail = ("max_wait_hours", "max_cost_per_vehicle")
    present_reveals_episode = True
    role_sets = {  # noqa: RUF012
        "v0": "voltarena.envs.shared_charging.roles:roles_of",
        "plain": "voltarena.envs.shared_charging.plain.roles:roles_of",
    }

    def __init__(self, scenario: SharedChargingScenario, num_worlds: int) -> None:
        super().__init__(scenario, num_worlds)
        self.currency = scenario.currency
        self.rounds = min(scenario.chargers.count, MAX_ROUNDS)
        self.horizon = self.rounds + HOURS
        self._company = scenario.vehicles.companies()
        self._projected: np.ndarray | None = None
        self.roles = self.roles_for(scenario.observations)

    @property
    def hour(self) -> int:
        """The hour about to be played; negative in the rounds of renting."""
        return self.steps_done - self.rounds

    def generate(self, seed: int) -> Instance:
        return generate(self.scenario, seed, self._company)

    def _start(self, instances: Sequence[Instance]) -> None:
        stacked = Instance(*map(np.array, zip(*instances, strict=True)))
        size = self.scenario.vehicles.count, self.scenario.chargers.count
        if stacked.travel_cents.shape[1:] != size or stacked.energy_cents.shape[3] != HOURS:
            raise ValueError(f"an instance needs {size[0]} EVs, {size[1]} chargers, {HOURS} hours")
        self.instances = stacked
        self.days = stacked.day(self.scenario.sharing)
        self.now = initial_state(stacked.booked, size[1])
        self._projected = None

    def blank_command(self) -> Command:
        shape = self.num_worlds, len(self._company)
        charger = np.empty(shape, np.int64)
        charger.fill(NOBODY)
        rent = np.zeros((self.num_worlds, 2, self.scenario.chargers.count), np.bool_)
        return Command(rent, charger, np.zeros(shape, np.int64))

    def command_limits(self) -> Mapping[str, tuple[float, float]]:
        last_charger = self.scenario.chargers.count - 1
        return {"rent": (0, 1), "charger": (NOBODY, last_charger), "hours": (0, HOURS)}

    def _advance(self, command: Command) -> None:
        self._projected = None
        if self.hour < 0:
            settle_rentals(self.days.rent_cents, self.instances.toss, self.now, command.rent)
        else:
            play_hour(self.days, self.now, command.charger, command.hours, self.hour)

    def present(self) -> Present:
        return Present(self.hour, self.days, self.now)

    def projected_cents(self) -> np.ndarray:
        """(worlds,) the day's projected total, computed once a step for both roles' credit."""
        if self._projected is None:
            self._projected = projected_cents(self.days, self.now, self.hour)
        return self._projected

    def earnings(self) -> np.ndarray:
        """(worlds, companies) minus what each has paid so far."""
        return self.now.ledger.sum(axis=2) / -100

    def returns(self) -> np.ndarray:
        return self.now.ledger.sum(axis=(1, 2)) / -100

    def accounts(self) -> dict[str, np.ndarray]:
        return accounts_of(self.now)

    def metrics(self) -> dict[str, np.ndarray]:
        return metrics_of(self.instances, self.now)

    def state(self) -> np.ndarray:
        progress = self.steps_done / self.horizon
        return global_state(self.scenario, self.present(), progress)

    def scene(self, index: int) -> Scene:
        return render.scene(*self._episode(index), self.hour, area_of(self.scenario))

    def summary(self) -> Summary:
        return summary_of(self)

    def pictures(self, index: int) -> "dict[str, Figure]":
        instance, now = self._episode(index)
        return {
            "schedule": render.schedule_figure(instance, now, self.currency),
            "map": render.map_figure(instance, now, area_of(self.scenario)),
        }

    def _episode(self, index: int) -> tuple[Instance, State]:
        instance = Instance(*(field[index] for field in self.instances))
        return instance, State(*(field[index] for field in self.now))
