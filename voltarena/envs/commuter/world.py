"""The commuter world (Pok et al.): drivers and station operators in a two-sided game."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from voltarena.envs.commuter import render
from voltarena.envs.commuter.dynamics import advance, begin
from voltarena.envs.commuter.instance import Instance, generate, usual_wholesale
from voltarena.envs.commuter.metrics import measure
from voltarena.envs.commuter.observations import Scales
from voltarena.envs.commuter.parts.network import build_network
from voltarena.envs.commuter.roles import Driver, Operator
from voltarena.envs.commuter.scenario import CommuterScenario
from voltarena.envs.commuter.state import (
    ACCOUNTS,
    CAR,
    DEFER,
    HOUR,
    LEDGER,
    OUTLOOK_HOURS,
    QUEUE,
    STAY,
    Command,
    Now,
    Rules,
    State,
)
from voltarena.envs.scene import Scene
from voltarena.envs.world import World

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: The fields that a car takes from an instance.
TRAITS = tuple(
    name for name in Instance._fields if name in (CAR.names or ()) and name != "leaves_at"
)
#: Bands of charge in the global state.
CHARGE_BANDS = 5


class Commuter(World[CommuterScenario, Instance, Command]):
    """A month of commuting, an hour a step.

    The return is total welfare: minus the cost of supplying the energy and the drivers' costs
    other than payments to operators. Agents' earnings add up to it.
    """

    scenario_type = CommuterScenario
    headline = ("operator_profit", "driver_cost", "queue_wait_min", "strandings")
    arrays: State

    def __init__(self, scenario: CommuterScenario, num_worlds: int) -> None:
        super().__init__(scenario, num_worlds)
        self.horizon = scenario.hours
        self.network = build_network(scenario)
        self.currency = scenario.currency
        costs, tariff, wholesale = scenario.costs, scenario.tariff, usual_wholesale(scenario)
        self.usual_supply_per_kwh = wholesale + scenario.prices.grid_fee_per_kwh
        others = (costs.session, costs.stranding, costs.shortfall_per_kwh)
        self.rules = Rules(self.horizon, *map(float, (scenario.drivers.urgency_steepness, *others)))
        prices = (tariff.range_per_kwh[1], wholesale, costs.session)
        self._scales = Scales(self.horizon, *map(float, prices))
        self._limits = {
            "decision": (DEFER, QUEUE),
            "option": (0, scenario.chargers.options - 1),
            "price_per_kwh": tariff.range_per_kwh,
        }
        shape = (num_worlds, len(self.network.stations))
        self._standard_prices = np.full(shape, tariff.standard_per_kwh, float)
        self._drivers_shape = (num_worlds, scenario.num_drivers)
        self.roles = {"driver": Driver(self), "operator": Operator(self)}

    def generate(self, seed: int) -> Instance:
        return generate(self.scenario, self.network, seed)

    def blank_command(self) -> Command:
        shape = self._drivers_shape
        return Command(
            np.zeros(shape, np.int8), np.zeros(shape, np.int8), self._standard_prices.copy()
        )

    def command_limits(self) -> Mapping[str, tuple[float, float]]:
        return self._limits

    def _start(self, instances: Sequence[Instance]) -> None:
        network, scenario = self.network, self.scenario
        batch = Instance._make(map(np.array, zip(*instances, strict=True)))
        self._check_shapes(batch)
        cars = np.zeros(self._drivers_shape, CAR)
        for name in TRAITS:
            cars[name] = getattr(batch, name)
        cars["home_spot"], cars["work_spot"] = network.home_spot, network.work_spot
        cars["round_trip_kwh"] = scenario.round_trip_kwh(network.commute_km)
        cars["usual_per_kwh"] = scenario.tariff.standard_per_kwh
        stays = np.zeros(batch.leaves_at.shape, STAY)
        stays["leaves_at"], stays["trip_kwh"] = batch.leaves_at, batch.trip_kwh
        self.arrays = State(
            cars,
            np.tile(network.stations, (self.num_worlds, 1)),
            network.options,
            batch.order,
            np.zeros(cars.shape, np.int32),
            batch.wholesale_per_kwh,
            stays,
            np.zeros((self.horizon, *self._standard_prices.shape), HOUR),
            np.zeros(self.num_worlds, LEDGER),
        )
        begin(self.arrays, self.rules)

    def _check_shapes(self, batch: Instance) -> None:
        expected = (*self._drivers_shape, 2 * self.scenario.days + 1), self.horizon + OUTLOOK_HOURS
        if (batch.leaves_at.shape, batch.wholesale_per_kwh.shape[1]) != expected:
            raise ValueError("the instances have other drivers or days than the scenario")

    def _advance(self, command: Command) -> None:
        advance(self.arrays, self.rules, command, self.steps_done)

    def view(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, int, Scales]:
        """The first arguments of both observation kernels."""
        state = self.arrays
        places = (state.cars, state.stations, state.options)
        return (*places, state.wholesale_per_kwh, self.steps_done, self._scales)

    def present(self) -> Now:
        state, hour = self.arrays, self.steps_done
        outlook = state.wholesale_per_kwh[:, hour : hour + OUTLOOK_HOURS].copy()
        return Now(hour, state.cars, state.stations, state.options, outlook)

    def accounts(self) -> dict[str, np.ndarray]:
        return {name: 0.0 - self.arrays.ledger[name] for name in ACCOUNTS}

    def returns(self) -> np.ndarray:
        # The accounts lead the ledger's record, so one sum over them serves the per-step call.
        amounts = self.arrays.ledger.view(float).reshape(self.num_worlds, -1)[:, : len(ACCOUNTS)]
        total: np.ndarray = 0.0 - amounts.sum(axis=1)
        return total

    def metrics(self) -> dict[str, np.ndarray]:
        return measure(self.scenario, self.network, self.arrays)

    def state(self) -> np.ndarray:
        """The clock, the published wholesale prices, the fleet's charge and each station's load."""
        now, cap = self.present(), self._scales.cap_per_kwh
        cars, stations, angle = now.cars, now.stations, 2 * np.pi * now.hour / 24
        share = cars["share"]
        parts = [
            np.tile([np.sin(angle), np.cos(angle), now.hour / self.horizon], (len(cars), 1)),
            2 * now.wholesale_per_kwh / cap,
            *((share <= band / CHARGE_BANDS).mean(axis=1) for band in range(1, CHARGE_BANDS)),
            (cars["stay"] % 2).mean(axis=1),
            stations["price_per_kwh"] / cap,
            stations["plugged"] / stations["slots"],
            stations["queued"] / (4 * stations["slots"]),
        ]
        return np.column_stack(parts).clip(-1, 1).astype(np.float32)

    def scene(self, index: int) -> Scene:
        return render.scene(self, index)

    def pictures(self, index: int) -> "dict[str, Figure]":
        return render.pictures(self, index)
