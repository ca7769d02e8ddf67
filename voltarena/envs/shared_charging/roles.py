"""The two kinds of agent: companies, which rent chargers, and EVs, which start sessions."""

from typing import TYPE_CHECKING

import numpy as np

from voltarena.envs.compile import kernel
from voltarena.envs.shared_charging.company_senses import (
    COMPANY_ACTION_FEATURES,
    COMPANY_FEATURES,
    observe_companies,
)
from voltarena.envs.shared_charging.dynamics import MAX_ROUNDS, Command
from voltarena.envs.shared_charging.forecasts import (
    Scales,
    forecast_queues,
    sample_fleets,
    yardstick_cents,
)
from voltarena.envs.shared_charging.scenario import HOURS, SharedChargingScenario
from voltarena.envs.shared_charging.tariff import NOBODY
from voltarena.envs.shared_charging.vehicle_senses import (
    OFFERS,
    VEHICLE_ACTION_FEATURES,
    VEHICLE_FEATURES,
    observe_vehicles,
)
from voltarena.envs.world import Role

if TYPE_CHECKING:
    from voltarena.envs.shared_charging.world import SharedCharging


def scales_of(scenario: SharedChargingScenario) -> Scales:
    vehicles, chargers, prices = scenario.vehicles, scenario.chargers, scenario.prices
    energy = prices.scale * prices.guest_share * prices.public_fee_per_kwh * chargers.power_kw
    session = max(energy + vehicles.travel_cost_per_km * scenario.area_km / 2, 0.01)
    waiting = vehicles.wait_cost_per_hour * (vehicles.window_hours - 1)
    fallback = chargers.rent_per_day + waiting + 2 * session
    return Scales(100.0 * max(chargers.rent_per_day, session), 100.0 * session, 100.0 * fallback)


class Company(Role[Command]):
    """Each round, a company may ask for one charger from each *lot* of ten; a lot is one unit."""

    name = "company"
    features = COMPANY_FEATURES
    action_features = COMPANY_ACTION_FEATURES

    def __init__(self, world: "SharedCharging") -> None:
        self._world = world
        self._lots = -(-world.scenario.chargers.count // MAX_ROUNDS)
        self.owner = np.repeat([0, 1], self._lots)
        self.actions = {
            "pass": "Rent nothing in this round",
            **{f"rent_{n}": f"Ask for charger {n} of the lot" for n in range(MAX_ROUNDS)},
        }
        self._fleets = sample_fleets(world.scenario)
        self._scales = scales_of(world.scenario)
        self._yardstick: np.ndarray | None = None
        self._queues: np.ndarray | None = None

    def start(self) -> None:
        self._yardstick = self._queues = None

    def observe(self, observation: np.ndarray, mask: np.ndarray) -> None:
        world = self._world
        mask[:, :, 0] = True
        if world.hour < 0:
            if self._queues is None:
                window, booked = world.scenario.vehicles.window_hours, world.instances.booked
                self._queues = forecast_queues(world.days, booked, self._fleets, window)
            observe_companies(
                world.days, world.now, -world.hour, self._queues, self._scales, observation, mask
            )

    def decode(self, actions: np.ndarray, command: Command) -> None:
        _ask_to_rent(actions, command.rent)

    def encode(self, command: Command) -> np.ndarray:
        """Of several chargers asked for in one lot, the one nearest the company's EVs."""
        world = self._world
        asked = command.rent & (world.now.renter == NOBODY)[:, None] & (world.hour < 0)
        mine = world.days.company[:, None] == np.arange(2)[:, None]
        fleet_travel = mine.astype(np.int64) @ world.days.travel_cents
        travel = np.full((world.num_worlds, 2, self._lots * MAX_ROUNDS), np.inf)
        travel[..., : asked.shape[2]] = np.where(asked, fleet_travel, np.inf)
        travel = travel.reshape(world.num_worlds, -1, MAX_ROUNDS)
        return np.where(travel.min(axis=2) < np.inf, 1 + travel.argmin(axis=2), 0)

    def earnings(self) -> np.ndarray:
        return self._world.earnings()

    def credit(self) -> np.ndarray:
        """From the end of renting, how far both companies' outlook is below a fair total.

        The fair total depends on the day alone, and takes its luck out of the signal.
        """
        world = self._world
        if world.hour < 0:
            return np.zeros((world.num_worlds, self.num_units))
        if self._yardstick is None:
            central_first = world.days.travel_cents.sum(axis=1).argsort(axis=1)
            self._yardstick = yardstick_cents(world.days, world.instances.booked, central_first)
        gain = self._yardstick - world.outlook_cents()
        return np.repeat(gain[:, None] / 100, self.num_units, axis=1)


class Vehicle(Role[Command]):
    """In its window, an EV waits or starts one of the cheapest sessions that are free now."""

    name = "vehicle"
    features = VEHICLE_FEATURES
    action_features = VEHICLE_ACTION_FEATURES

    def __init__(self, world: "SharedCharging") -> None:
        self._world = world
        self.owner = np.arange(world.scenario.vehicles.count)
        self.actions = {
            "wait": "Do not start this hour",
            **{
                f"start_{n}": f"Start the session of rank {n} by cost" for n in range(1, OFFERS + 1)
            },
        }
        self._scales = scales_of(world.scenario)
        self._episode = np.arange(world.num_worlds)[:, None]
        self._offers = np.zeros((world.num_worlds, self.num_units, 1 + OFFERS, 3), np.int64)
        self._offers[..., 1] = NOBODY
        self.start()

    def start(self) -> None:
        self._credit = np.zeros(self._offers.shape[:2])
        self._outlook = np.zeros(len(self._offers))
        self._deciding = np.zeros(self._credit.shape, bool)

    def observe(self, observation: np.ndarray, mask: np.ndarray) -> None:
        world = self._world
        mask[:, :, 0] = True
        self._mask = mask
        if 0 <= world.hour < HOURS:
            observe_vehicles(
                world.days, world.now, world.hour, self._scales, self._offers, observation, mask
            )

    def decode(self, actions: np.ndarray, command: Command) -> None:
        _take_offers(self._offers, actions, command.charger, command.hours)

    def encode(self, command: Command) -> np.ndarray:
        """The offer at the same charger that is nearest in length, or else the cheapest offer."""
        elsewhere = self._offers[..., 1] != command.charger[..., None]
        distance = HOURS * elsewhere + np.abs(self._offers[..., 2] - command.hours[..., None])
        nearest = np.where(self._mask, distance, np.inf)[..., 1:].argmin(axis=2) + 1
        return nearest * ((command.charger != NOBODY) & self._mask[..., 1])

    def earnings(self) -> np.ndarray:
        return self._world.earnings()[self._episode, self._world.days.company]

    def credit(self) -> np.ndarray:
        """The fall in both companies' outlook during the hours in which this EV was waiting."""
        world = self._world
        if world.hour >= 0:
            outlook = world.outlook_cents() / 100
            self._credit = self._credit + self._deciding * (self._outlook - outlook)[:, None]
            self._outlook = outlook
            self._deciding = world.now.pending & (world.days.earliest <= world.hour)
        return self._credit.copy()


@kernel
def _ask_to_rent(actions: np.ndarray, rent: np.ndarray) -> None:
    lots = actions.shape[1] // 2
    for episode in range(len(rent)):
        for company in range(2):
            for charger in range(rent.shape[2]):
                action = actions[episode, company * lots + charger // MAX_ROUNDS]
                rent[episode, company, charger] = action == 1 + charger % MAX_ROUNDS


@kernel
def _take_offers(
    offers: np.ndarray, actions: np.ndarray, charger: np.ndarray, hours: np.ndarray
) -> None:
    for episode in range(len(actions)):
        for vehicle in range(actions.shape[1]):
            action = actions[episode, vehicle]
            charger[episode, vehicle] = offers[episode, vehicle, action, 1]
            hours[episode, vehicle] = offers[episode, vehicle, action, 2]
