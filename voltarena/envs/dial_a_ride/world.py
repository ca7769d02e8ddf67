"""The dial-a-ride world of Ma, and of Ma and Xie."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, cast

import numpy as np

from voltarena.envs.dial_a_ride import render
from voltarena.envs.dial_a_ride.dynamics import Step, advance, start_queues
from voltarena.envs.dial_a_ride.instance import Instance, generate
from voltarena.envs.dial_a_ride.metrics import accounts_of, metrics_of, vehicle_earnings
from voltarena.envs.dial_a_ride.parts.initial_state import initial_days, rules_of
from voltarena.envs.dial_a_ride.parts.network import network_of
from voltarena.envs.dial_a_ride.parts.region import region_of
from voltarena.envs.dial_a_ride.parts.summary import summary_of
from voltarena.envs.dial_a_ride.parts.zones import start_moves, zones_of
from voltarena.envs.dial_a_ride.scenario import DialARideScenario
from voltarena.envs.dial_a_ride.state import NO_PLUG, NO_ZONE, Command, Days, MoveCommand, Present
from voltarena.envs.scene import Scene
from voltarena.envs.summary import Summary
from voltarena.envs.world import World

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from voltarena.envs.dial_a_ride.roles import ChargingRole


class DialARide(World[DialARideScenario, Instance, Command]):
    """A fleet of electric shuttles serves ride requests for a day, and has to charge meanwhile.

    Agents: `vehicle_<n>` with one unit each, or `operator_0` with a unit for every vehicle.
        With `repositioning.zones`, each has a `rebalancer_<n>` beside it, for the same vehicles.
    Action: give no order (0), or charge at one of a few candidate stations to one of a few levels.
        A rebalancer leaves an idle vehicle where it is (0), or sends it to a nearby zone.
    Observation: the vehicle, the fleet, expected demand and prices, and each action's outcome.
        A rebalancer sees the expected demand and the vehicles in the zones around.
    Return: minus the cost of energy, charging time, passengers' delay, rejected requests and
        drives to zones.
    Ending: at closing; work under way is finished and batteries are refilled in the last step.
    Invalid action: a masked one does nothing; an impossible order in a `Command` is refused.
    """

    scenario_type = DialARideScenario
    headline = ("served_share", "charging_idle_hours", "passenger_delay_min", "charged_kwh")
    tail = ("passenger_wait_p95_min", "served_share_last_hour")
    role_sets = {  # noqa: RUF012
        "v0": "voltarena.envs.dial_a_ride.roles:roles_of",
        "plain": "voltarena.envs.dial_a_ride.plain.roles:roles_of",
    }
    days: Days

    def __init__(self, scenario: DialARideScenario, num_worlds: int) -> None:
        super().__init__(scenario, num_worlds)
        self.horizon = scenario.horizon
        self.rules = rules_of(scenario)
        self.region = region_of(scenario)
        self.network = network_of(scenario, self.region)
        self.zones = (
            zones_of(scenario, self.rules, self.region) if scenario.repositioning.zones else None
        )
        self._zone_km = self.zones.km if self.zones else np.zeros((0, 2))
        self.roles = self.roles_for(scenario.observations)
        self._role = cast("ChargingRole", next(iter(self.roles.values())))

    def clock_min(self, step: int) -> float:
        """The time at which a step begins."""
        scenario = self.scenario
        if step >= self.horizon:
            return scenario.close_min
        return scenario.open_min + step * scenario.step_min

    def generate(self, seed: int) -> Instance:
        public = self.network.station if self.scenario.fast_chargers.public else self.region.plug_kw
        return generate(self.scenario, self.region, len(public), seed)

    def blank_command(self) -> Command:
        shape = self.num_worlds, self.scenario.fleet.vehicles
        orders = Command(np.full(shape, NO_PLUG), np.zeros(shape))
        return (
            cast(Command, MoveCommand(*orders, np.full(shape, NO_ZONE))) if self.zones else orders
        )

    def command_limits(self) -> Mapping[str, tuple[float, float]]:
        return {
            "plug": (NO_PLUG, len(self.network.station) - 1),
            "target_kwh": (0, self.rules.max_kwh),
            "zone": (NO_ZONE, len(self._zone_km) - 1),
        }

    def _start(self, instances: Sequence[Instance]) -> None:
        self.days = initial_days(
            self.scenario, self.rules, self.network, self.region.roads, instances
        )
        start_queues(self.rules, self.network, self.days, self.scenario.open_min)

    def _advance(self, command: Command) -> None:
        number = self.steps_done + 1
        until_min = self.clock_min(number)
        step = Step(number, until_min, number == self.horizon, self._role.min_per_kwh(until_min))
        if self.zones:
            eur_per_km, moves = (
                float(self.scenario.repositioning.eur_per_km),
                cast(MoveCommand, command),
            )
            start_moves(self.rules, self.network, self.zones, eur_per_km, self.days, moves)
            command = Command(command.plug, command.target_kwh)
        advance(self.rules, self.network, self.days, command, step)

    def present(self) -> Present:
        vehicles, plugs = self.days.vehicles, self.days.plugs
        columns = "x", "y", "energy_kwh", "end_x", "end_y", "end_min", "end_kwh", "plug"
        return Present._make(
            [
                self.clock_min(self.steps_done),
                self.rules,
                self.network,
                *(vehicles[name] for name in columns),
                plugs["free_min"],
                plugs["booked_min"],
                self.days.price_per_kwh,
                vehicles["end_node"],
                self._zone_km,
            ]
        )

    def returns(self) -> np.ndarray:
        earned = vehicle_earnings(self.rules, self.days.ledgers, self.days.progress)
        return (earned - self.days.ledgers["moved_eur"] if self.zones else earned).sum(axis=1)

    def accounts(self) -> dict[str, np.ndarray]:
        return accounts_of(self.scenario, self.rules, self.days)

    def metrics(self) -> dict[str, np.ndarray]:
        return metrics_of(self.scenario, self.rules, self.days)

    def state(self) -> np.ndarray:
        return self._role.state()

    def scene(self, index: int) -> Scene:
        return render.scene(self, index)

    def summary(self) -> Summary:
        return summary_of(self)

    def pictures(self, index: int) -> "dict[str, Figure]":
        return render.pictures(self, index)
