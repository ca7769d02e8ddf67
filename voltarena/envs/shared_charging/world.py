"""The shared-charging world."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from voltarena.envs.scene import Scene
from voltarena.envs.shared_charging import render
from voltarena.envs.shared_charging.dynamics import (
    ACCOUNTS,
    INCIDENTS,
    MAX_ROUNDS,
    Command,
    Present,
    State,
    first_state,
    play_hour,
    settle_rentals,
)
from voltarena.envs.shared_charging.forecasts import outlook_cents
from voltarena.envs.shared_charging.instance import Instance, generate
from voltarena.envs.shared_charging.roles import Company, Vehicle, scales_of
from voltarena.envs.shared_charging.scenario import HOURS, SharedChargingScenario
from voltarena.envs.shared_charging.tariff import NOBODY
from voltarena.envs.world import World

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class SharedCharging(World[SharedChargingScenario, Instance, Command]):
    """Two companies rent chargers for a day, and their EVs take turns at them.

    An episode is a round of renting for each charger (ten at most), then 24 hours.

    - `company` observes (units, 67) and passes or asks for a charger. There is a unit for each ten
      chargers. If both ask for the same one in the same round, a coin decides.
    - `vehicle` observes (57,) and waits or starts an unbroken session. If two start at the same
      charger, the earlier deadline wins and the other EV waits.

    Every agent earns minus its company's cost, and the return is minus the total. An EV whose
    window closes without a session pays its fallback. A request against the rules does nothing
    and is counted.
    """

    scenario_type = SharedChargingScenario
    headline = ("cost_0", "cost_1", "served_share", "chargers_rented", "both_gain")

    def __init__(self, scenario: SharedChargingScenario, num_worlds: int) -> None:
        super().__init__(scenario, num_worlds)
        self.currency = scenario.currency
        self.rounds = min(scenario.chargers.count, MAX_ROUNDS)
        self.horizon = self.rounds + HOURS
        self._company = scenario.vehicles.companies()
        self._outlook: np.ndarray | None = None
        self._players = Company(self), Vehicle(self)
        self.roles = {role.name: role for role in self._players}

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
        self.now = first_state(stacked.booked, size[1])
        self._outlook = None
        for role in self._players:
            role.start()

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
        self._outlook = None
        if self.hour < 0:
            settle_rentals(self.days.rent_cents, self.instances.toss, self.now, command.rent)
        else:
            play_hour(self.days, self.now, command.charger, command.hours, self.hour)

    def present(self) -> Present:
        return Present(self.hour, self.days, self.now)

    def outlook_cents(self) -> np.ndarray:
        """The forecast of the day's total that both roles' credit uses, worked out once a step."""
        if self._outlook is None:
            self._outlook = outlook_cents(self.days, self.now, self.hour)
        return self._outlook

    def earnings(self) -> np.ndarray:
        """(worlds, companies) minus what each has paid so far."""
        return self.now.ledger.sum(axis=2) / -100

    def returns(self) -> np.ndarray:
        return self.now.ledger.sum(axis=(1, 2)) / -100

    def accounts(self) -> dict[str, np.ndarray]:
        return dict(zip(ACCOUNTS, -self.now.ledger.sum(axis=1).T / 100, strict=True))

    def metrics(self) -> dict[str, np.ndarray]:
        now, instances = self.now, self.instances
        served, rented = now.charger != NOBODY, (now.renter != NOBODY).sum(axis=1)
        hours, sessions = now.end - now.start, np.maximum(served.sum(axis=1), 1)
        guest = served & (np.take_along_axis(now.renter, now.charger, 1) != instances.company)
        missed = (instances.booked & ~served).sum(axis=1)
        return {
            **{f"cost_{k}": now.ledger[:, k].sum(axis=1) / 100 for k in (0, 1)},
            "served_share": 1 - missed / np.maximum(instances.booked.sum(axis=1), 1),
            "chargers_rented": rented.astype(float),
            "charger_use_share": hours.sum(axis=1) / np.maximum(HOURS * rented, 1),
            "guest_share": guest.sum(axis=1) / sessions,
            "mean_wait_hours": (served * (now.start - instances.earliest)).sum(axis=1) / sessions,
            "energy_kwh": (hours * np.take_along_axis(instances.power_kw, now.charger, 1)).sum(1),
            **dict(zip(INCIDENTS, now.incidents.T.astype(float), strict=True)),
        }

    def state(self) -> np.ndarray:
        """The clock; each charger's renter and busy hours; each company's demand by hour."""
        now, days, hour = self.now, self.days, max(self.hour, 0)
        demand = np.zeros((self.num_worlds, 2, HOURS))
        episode = np.arange(self.num_worlds)[:, None]
        hours = now.pending * days.shortest.min(axis=2)
        np.add.at(demand, (episode, days.company, np.maximum(days.earliest - hour, 0)), hours)
        paid = now.ledger.sum(axis=2) / (scales_of(self.scenario).fallback * len(self._company))
        parts = (
            np.full((self.num_worlds, 1), self.steps_done / self.horizon),
            (now.renter == 1).astype(float) - (now.renter == 0),
            np.maximum(now.free_at - hour, 0) / self.scenario.vehicles.window_hours,
            (demand / (demand + self.scenario.chargers.count)).reshape(self.num_worlds, -1),
            paid,
        )
        return np.concatenate(parts, axis=1, dtype=np.float32).clip(-1, 1)

    def scene(self, index: int) -> Scene:
        return render.scene(*self._episode(index), self.hour)

    def pictures(self, index: int) -> "dict[str, Figure]":
        instance, now = self._episode(index)
        return {
            "schedule": render.schedule_figure(instance, now, self.currency),
            "map": render.map_figure(instance, now),
        }

    def _episode(self, index: int) -> tuple[Instance, State]:
        instance = Instance(*(field[index] for field in self.instances))
        return instance, State(*(field[index] for field in self.now))
