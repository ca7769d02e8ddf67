"""The dial-a-ride world of Ma, and of Ma and Xie."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from voltarena.envs.dial_a_ride import render
from voltarena.envs.dial_a_ride.dynamics import Command, Step, advance, earnings, open_days
from voltarena.envs.dial_a_ride.instance import Instance, generate
from voltarena.envs.dial_a_ride.parts.initial_state import opening_days, rules_of
from voltarena.envs.dial_a_ride.parts.region import network_of, region_of
from voltarena.envs.dial_a_ride.roles import ChargingRole
from voltarena.envs.dial_a_ride.scenario import DialARideScenario
from voltarena.envs.dial_a_ride.shaping import worth_min_per_kwh
from voltarena.envs.dial_a_ride.state import LEDGER, NO_PLUG, Days, Network, Rules
from voltarena.envs.scene import Scene
from voltarena.envs.world import World

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Present(NamedTuple):
    """What the operator knows. Times are minutes after midnight."""

    now_min: float
    rules: Rules
    network: Network
    #: (worlds, vehicles): where and with how much energy each vehicle is now.
    x_km: np.ndarray
    y_km: np.ndarray
    energy_kwh: np.ndarray
    #: (worlds, vehicles): where, when and with how much energy its present tour ends.
    end_x_km: np.ndarray
    end_y_km: np.ndarray
    end_min: np.ndarray
    end_kwh: np.ndarray
    #: (worlds, vehicles): the plug that it has been ordered to, or -1.
    plug: np.ndarray
    #: (worlds, plugs): when the vehicles now at a plug should have left; past if it is free.
    plug_free_min: np.ndarray
    #: (worlds, plugs): the same, with the vehicles that are still on their way to it.
    plug_booked_min: np.ndarray
    #: (worlds, 96): the day's price in each quarter of an hour, which is published the day before.
    price_per_kwh: np.ndarray


class DialARide(World[DialARideScenario, Instance, Command]):
    """A fleet of electric shuttles serves ride requests for a day, and has to charge meanwhile.

    Agents: `vehicle_<n>` with one unit each, or `operator_0` with a unit for every vehicle.
    Action: carry on (0), or charge at one of a few stations to one of a few levels.
    Observation: the vehicle, the fleet, expected demand and prices, and each action's outcome.
    Return: minus the cost of energy, charging time, passengers' delay and rejected requests.
    Ending: at closing; work under way is finished and batteries are refilled in the last step.
    Invalid action: a masked one does nothing, and neither does an impossible `Command` order.
    """

    scenario_type = DialARideScenario
    headline = ("served_share", "charging_idle_hours", "passenger_delay_min", "charged_kwh")
    days: Days

    def __init__(self, scenario: DialARideScenario, num_worlds: int) -> None:
        super().__init__(scenario, num_worlds)
        self.horizon = scenario.horizon
        self.rules = rules_of(scenario)
        self.region = region_of(scenario)
        self.network = network_of(scenario, self.region)
        self._role = ChargingRole(self)
        self.roles = {self._role.name: self._role}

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
        return Command(np.full(shape, NO_PLUG), np.zeros(shape))

    def command_limits(self) -> Mapping[str, tuple[float, float]]:
        return {
            "plug": (NO_PLUG, len(self.network.station) - 1),
            "target_kwh": (0, self.rules.max_kwh),
        }

    def _start(self, instances: Sequence[Instance]) -> None:
        self.days = opening_days(self.scenario, self.rules, self.network, instances)
        open_days(self.rules, self.network, self.days, self.scenario.open_min)

    def _advance(self, command: Command) -> None:
        number = self.steps_done + 1
        until_min = self.clock_min(number)
        worth = worth_min_per_kwh(self.scenario.close_min - until_min)
        step = Step(number, until_min, number == self.horizon, worth)
        advance(self.rules, self.network, self.days, command, step)

    def present(self) -> Present:
        vehicles, plugs = self.days.vehicles, self.days.plugs
        known = "x", "y", "energy_kwh", "end_x", "end_y", "end_min", "end_kwh", "plug"
        return Present._make(
            [
                self.clock_min(self.steps_done),
                self.rules,
                self.network,
                *(vehicles[name] for name in known),
                plugs["free_min"],
                plugs["booked_min"],
                self.days.price_per_kwh,
            ]
        )

    def vehicle_earnings(self) -> np.ndarray:
        """(worlds, vehicles) shares of the return."""
        return earnings(self.rules, self.days.ledgers, self.days.progress)

    def returns(self) -> np.ndarray:
        return self.vehicle_earnings().sum(axis=1)

    def _totals(self) -> dict[str, np.ndarray]:
        ledgers = self.days.ledgers
        return {name: ledgers[name].sum(axis=1, dtype=float) for name in LEDGER.names or ()}

    def accounts(self) -> dict[str, np.ndarray]:
        rules, total = self.rules, self._totals()
        return {
            "energy by day": -total["charged_eur"],
            "overnight refill": -total["overnight_eur"],
            "driving to chargers": -rules.idle_eur_per_min * total["access_min"],
            "waiting at chargers": -rules.idle_eur_per_min * total["queue_min"],
            "charging time": -rules.idle_eur_per_min * total["charge_min"],
            "passenger delay": -rules.delay_eur_per_min * total["delay_min"],
            "rejected requests": -rules.rejection_eur * self.days.progress["rejected"],
        }

    def metrics(self) -> dict[str, np.ndarray]:
        total, fleet = self._totals(), self.scenario.fleet
        requests = self.days.progress["next_request"].astype(float)
        rejected = self.days.progress["rejected"].astype(float)
        sessions, passengers = np.maximum(total["sessions"], 1), np.maximum(total["passengers"], 1)
        idle_min = total["access_min"] + total["queue_min"] + total["charge_min"]
        drive_min = (total["service_min"] + total["access_min"]) / fleet.vehicles
        service_km = total["service_min"] * fleet.speed_kmh / 60
        petrol_co2_kg = service_km * self.scenario.costs.petrol_co2_g_per_km / 1000
        return {
            "requests": requests,
            "served": total["served"],
            "rejected": rejected,
            "served_share": 1 - rejected / np.maximum(requests, 1),
            "passenger_wait_min": total["pickup_wait_min"] / passengers,
            "passenger_journey_min": total["journey_min"] / passengers,
            "passenger_delay_min": total["delay_min"] / passengers,
            "vehicle_drive_min": drive_min,
            "vehicle_km": drive_min * fleet.speed_kmh / 60,
            "charges": total["sessions"],
            "wait_per_charge_min": total["queue_min"] / sessions,
            "charging_per_charge_min": total["charge_min"] / sessions,
            "idle_per_charge_min": idle_min / sessions,
            "charger_access_hours": total["access_min"] / 60,
            "charger_wait_hours": total["queue_min"] / 60,
            "charging_hours": total["charge_min"] / 60,
            "charging_idle_hours": idle_min / 60,
            "charged_kwh": total["charged_kwh"],
            "charged_cost_eur": total["charged_eur"],
            "overnight_kwh": total["overnight_kwh"],
            "energy_cost_eur": total["charged_eur"] + total["overnight_eur"],
            "co2_avoided_kg": petrol_co2_kg * (not fleet.petrol),
            "co2_emitted_kg": petrol_co2_kg * fleet.petrol,
            "refused_orders": total["refused_orders"],
        }

    def state(self) -> np.ndarray:
        return self._role.state()

    def scene(self, index: int) -> Scene:
        return render.scene(self, index)

    def pictures(self, index: int) -> "dict[str, Figure]":
        return render.pictures(self, index)
