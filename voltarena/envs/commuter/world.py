"""The commuter world (Pok et al.): drivers and station operators in a two-sided game."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from voltarena.envs.commuter import render
from voltarena.envs.commuter.dynamics import advance, advance_on_feeder, begin, begin_on_feeder
from voltarena.envs.commuter.instance import Instance, generate, usual_wholesale
from voltarena.envs.commuter.metrics import measure
from voltarena.envs.commuter.observations import global_state
from voltarena.envs.commuter.parts.feeder import FeederState, feeder_metrics, new_feeder_state
from voltarena.envs.commuter.parts.network import build_network
from voltarena.envs.commuter.parts.scaling import Scales
from voltarena.envs.commuter.parts.summary import summary_of
from voltarena.envs.commuter.scenario import CommuterScenario
from voltarena.envs.commuter.state import (
    ACCOUNTS,
    DEFER,
    FEEDER_HOURS,
    PUBLISHED_HOURS,
    QUEUE,
    VIOLATIONS,
    Command,
    Present,
    Rules,
    State,
    new_state,
)
from voltarena.envs.scene import Scene
from voltarena.envs.summary import Summary
from voltarena.envs.world import World

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Commuter(World[CommuterScenario, Instance, Command]):
    """Drivers commute and charge for a month, an hour a step, at stations that operators price.

    Agents: `driver_<n>` with one unit each, and `operator_<n>` with a unit for each station.
    Action: a driver defers (0), skips this stay, or charges or queues at a station nearby; an
    operator posts the standard price (0) or one of the price levels for the next hour.
    Observation: the clock and wholesale prices; for a driver, its car and the stations nearby; for
    an operator, its station, the demand near it, and each price's margin and share of that demand.
    Return: total welfare, the sum of all earnings: minus the cost of supplying the energy and the
    drivers' costs other than payments to operators, which include a priced feeder's violations.
    Ending: after `days` days; energy below a battery's starting charge is billed in the last step.
    Invalid action: a masked one defers, and so does an impossible request in a `Command`.
    """

    scenario_type = CommuterScenario
    headline = ("operator_profit", "driver_cost", "queue_wait_min", "strandings")
    tail = ("driver_cost_p95", "driver_queue_p95_hours")
    role_sets = {  # noqa: RUF012
        "v0": "voltarena.envs.commuter.roles:roles_of",
        "plain": "voltarena.envs.commuter.plain.roles:roles_of",
    }
    arrays: State
    feeder: FeederState | None = None

    def __init__(self, scenario: CommuterScenario, num_worlds: int) -> None:
        super().__init__(scenario, num_worlds)
        self.horizon = scenario.hours
        self.network = build_network(scenario)
        self.currency = scenario.currency
        costs, tariff, wholesale = scenario.costs, scenario.tariff, usual_wholesale(scenario)
        self.usual_supply_per_kwh = wholesale + scenario.prices.grid_fee_per_kwh
        others = (costs.session, costs.stranding, costs.shortfall_per_kwh)
        steepness, session, stranding, shortfall = map(
            float, (scenario.drivers.urgency_steepness, *others)
        )
        self.has_cost = self.network.grid is not None
        enforced = self.has_cost and scenario.grid.mode == "enforced"
        self.rules = Rules(self.horizon, steepness, session, stranding, shortfall, enforced)
        self._accounts = (*ACCOUNTS, VIOLATIONS) if self.has_cost else ACCOUNTS
        if self.has_cost:
            self.headline = ("violation_hours", "lowest_voltage_pu", "driver_cost", "strandings")
        prices = (tariff.range_per_kwh[1], wholesale, costs.session)
        self.min_voltage_pu = float(self.has_cost * scenario.grid.min_voltage_pu)
        cap, usual, access = map(float, prices)
        self._scales = Scales(self.horizon, cap, usual, access, self.min_voltage_pu)
        self._limits = {
            "decision": (DEFER, QUEUE),
            "option": (0, scenario.chargers.options - 1),
            "price_per_kwh": tariff.range_per_kwh,
        }
        shape = (num_worlds, len(self.network.stations))
        self._standard_prices = np.full(shape, tariff.standard_per_kwh, float)
        self._drivers_shape = (num_worlds, scenario.num_drivers)
        self.roles = self.roles_for(scenario.observations)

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
        batch = Instance._make(map(np.array, zip(*instances, strict=True)))
        self._check_shapes(batch)
        self.arrays = new_state(self.scenario, self.network, batch)
        begin(self.arrays, self.rules)
        if self.network.grid and batch.base_load is not None:
            self.feeder = new_feeder_state(self.network.grid, batch.base_load, self.horizon)
            begin_on_feeder(self.arrays, self.rules, self.feeder)

    def _check_shapes(self, batch: Instance) -> None:
        expected = (
            (*self._drivers_shape, 2 * self.scenario.days + 1),
            self.horizon + PUBLISHED_HOURS,
        )
        if (batch.leaves_at.shape, batch.wholesale_per_kwh.shape[1]) != expected:
            raise ValueError("the instances have other drivers or days than the scenario")
        base_load = () if batch.base_load is None else batch.base_load.shape[1:]
        if self.network.grid and base_load != (2, self.horizon + FEEDER_HOURS):
            raise ValueError("the instances lack the base load of the scenario's grid")

    def _advance(self, command: Command) -> None:
        if self.feeder is None:
            advance(self.arrays, self.rules, command, self.steps_done)
        else:
            advance_on_feeder(self.arrays, self.rules, command, self.steps_done, self.feeder)

    def observation_inputs(
        self,
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, int, Scales]:
        """The first arguments of both observation kernels."""
        state = self.arrays
        places = (state.cars, state.stations, state.options)
        return (*places, state.wholesale_per_kwh, self.steps_done, self._scales)

    def present(self) -> Present:
        state, hour = self.arrays, self.steps_done
        published = state.wholesale_per_kwh[:, hour : hour + PUBLISHED_HOURS].copy()
        room_kw = state.room_kw[:, hour : hour + FEEDER_HOURS].copy()
        places = state.cars, state.stations, state.options
        return Present(hour, *places, published, state.weight, room_kw)

    def accounts(self) -> dict[str, np.ndarray]:
        return {name: 0.0 - self.arrays.ledger[name] for name in self._accounts}

    def returns(self) -> np.ndarray:
        # Called every step. The accounts are the ledger's first columns, so one sum covers them.
        amounts = self.arrays.ledger.view(float).reshape(self.num_worlds, -1)
        total: np.ndarray = 0.0 - amounts[:, : len(self._accounts)].sum(axis=1)
        return total

    def metrics(self) -> dict[str, np.ndarray]:
        of_feeder = {} if self.feeder is None else feeder_metrics(self.feeder.history)
        return measure(self.scenario, self.network, self.arrays) | of_feeder

    def cost(self) -> np.ndarray:
        return self.arrays.ledger[VIOLATIONS]

    def state(self) -> np.ndarray:
        return global_state(self.present(), self._scales, self.has_cost)

    def scene(self, index: int) -> Scene:
        return render.scene(self, index)

    def summary(self) -> Summary:
        return summary_of(self)

    def pictures(self, index: int) -> "dict[str, Figure]":
        return render.figures(self, index)
