"""Drivers, who choose when and where to charge, and operators, who post prices."""

from typing import TYPE_CHECKING

import numpy as np

from voltarena.envs.commuter.observations import (
    CHEAPEST_SHAPE,
    DRIVER_FEATURES,
    FEEDER_FEATURES,
    OPERATOR_FEATURES,
    OPTION_FEATURES,
    PRICE_FEATURES,
    observe_drivers,
    observe_operators,
)
from voltarena.envs.commuter.shaping import driver_credit, sole_operator_margin, station_credit
from voltarena.envs.commuter.state import (
    CHARGE,
    DEFER,
    NO_STATION,
    PARKED,
    QUEUE,
    SKIP,
    Command,
)
from voltarena.envs.world import Role

if TYPE_CHECKING:
    from voltarena.envs.commuter.world import Commuter


class Driver(Role[Command]):
    """One agent per car. It decides each hour that it is parked, until it skips or asks to charge.

    It earns minus its generalised cost: payments, time, access, urgency, strandings and the final
    shortfall. Its *options* are the stations in reach, numbered from the nearest.
    """

    name = "driver"

    def __init__(self, world: "Commuter") -> None:
        self._world = world
        self.owner = np.arange(world.scenario.num_drivers)
        count = world.scenario.chargers.options
        ranks = range(1, count + 1)
        self.actions = {
            "defer": "Wait, and decide again next hour",
            "skip": "Do not charge in this stay",
            **{f"charge_{n}": f"Take a free slot at option {n}, or else defer" for n in ranks},
            **{f"queue_{n}": f"Take a free slot at option {n}, or else queue" for n in ranks},
        }
        self.features = DRIVER_FEATURES | {
            f"{name}_{n}": f"Option {n}: {meaning}"
            for n in ranks
            for name, meaning in OPTION_FEATURES.items()
        }
        self.features |= FEEDER_FEATURES if world.network.grid else {}
        self._decision = np.array([DEFER, SKIP] + [CHARGE] * count + [QUEUE] * count, np.int8)
        self._option = np.array([0, 0, *range(count), *range(count)], np.int8)

    def observe(self, observation: np.ndarray, mask: np.ndarray) -> None:
        observe_drivers(
            *self._world.observation_inputs(), np.empty(CHEAPEST_SHAPE), observation, mask
        )

    def decode(self, actions: np.ndarray, command: Command) -> None:
        self._decision.take(actions, out=command.decision, mode="clip")
        self._option.take(actions, out=command.option, mode="clip")

    def encode(self, command: Command) -> np.ndarray:
        state, count = self._world.arrays, self._world.scenario.chargers.options
        cars, decision = state.cars, command.decision.astype(np.int64)
        index = state.options["station"][cars["spot"], command.option]
        station = np.take_along_axis(state.stations, index, axis=1)
        draw_kw = np.minimum(station["power_kw"], cars["battery_kwh"] - cars["energy_kwh"])
        has_room = ~station["blocked"] & (station["plugged"] < station["slots"])
        has_room &= station["load_kw"] + draw_kw <= station["limit_kw"]
        needed_kwh = cars["battery_kwh"] - cars["energy_kwh"]
        has_room &= (cars["leaves_at"] <= station["fits_until"]) | (
            needed_kwh <= station["fits_kwh"]
        )
        possible = (index != NO_STATION) & (has_room | (decision == QUEUE))
        request = (2 + count * (decision == QUEUE) + command.option) * possible
        return np.where(decision >= CHARGE, request, decision) * (cars["status"] == PARKED)

    def earnings(self) -> np.ndarray:
        return -self._world.arrays.cars["cost"]

    def credit(self) -> np.ndarray:
        world = self._world
        return driver_credit(world.arrays.cars, world.usual_supply_per_kwh, world.finished)


class Operator(Role[Command]):
    """One agent per owner, with a unit per station. It posts each station's next hourly price.

    It earns its margin: revenue minus the cost of the energy.
    """

    name = "operator"
    action_features = PRICE_FEATURES

    def __init__(self, world: "Commuter") -> None:
        self._world = world
        self.features = OPERATOR_FEATURES | (FEEDER_FEATURES if world.network.grid else {})
        self._operated = world.network.operated
        tariff, stations = world.scenario.tariff, world.network.stations
        self.owner = stations["owner"][self._operated].astype(np.int64)
        self._prices = tariff.action_prices
        self.actions = {"standard": "Post the standard price"} | {
            f"level_{n}": f"Post {price:.3g} per kWh" for n, price in enumerate(self._prices[1:], 1)
        }
        margin = sole_operator_margin(stations, self._prices[-1], world.usual_supply_per_kwh)
        self._baseline_margin = margin if self.num_agents == 1 else 0.0
        self._by_owner = self._operated[np.argsort(self.owner, kind="stable")]
        self._first_of_owner = np.searchsorted(np.sort(self.owner), np.arange(self.num_agents))

    def observe(self, observation: np.ndarray, mask: np.ndarray) -> None:
        observe_operators(
            *self._world.observation_inputs(), self._operated, self._prices, observation
        )
        mask.fill(True)

    def decode(self, actions: np.ndarray, command: Command) -> None:
        command.price_per_kwh[:, self._operated] = self._prices[actions]

    def encode(self, command: Command) -> np.ndarray:
        prices = command.price_per_kwh[:, self._operated, None]
        nearest: np.ndarray = np.abs(prices - self._prices).round(9).argmin(axis=2)
        return nearest

    def earnings(self) -> np.ndarray:
        stations = self._world.arrays.stations
        margin = (stations["revenue"] - stations["supply_cost"]).take(self._by_owner, axis=1)
        return np.add.reduceat(margin, self._first_of_owner, axis=1) if margin.size else margin

    def credit(self) -> np.ndarray:
        return station_credit(self._world.arrays.stations, self._baseline_margin)[:, self._operated]


def roles_of(world: "Commuter") -> tuple[Driver, Operator]:
    return Driver(world), Operator(world)
