"""The two roles without their observations: companies rent chargers, and EVs start sessions."""

from typing import TYPE_CHECKING

import numpy as np

from voltarena.envs.compile import kernel
from voltarena.envs.shared_charging.parts.offers import MAX_OFFERS, OFFER_CHARGER, OFFER_HOURS
from voltarena.envs.shared_charging.parts.scaling import scales_of
from voltarena.envs.shared_charging.scenario import HOURS
from voltarena.envs.shared_charging.shaping import CompanyCredit, VehicleCredit
from voltarena.envs.shared_charging.state import GROUP_SIZE, NOBODY, Command
from voltarena.envs.world import Role

if TYPE_CHECKING:
    from voltarena.envs.shared_charging.world import SharedCharging


class CompanyRole(Role[Command]):
    """A company has a unit for each group of ten chargers, which asks for one of them a round."""

    name = "company"

    def __init__(self, world: "SharedCharging") -> None:
        self._world = world
        self._groups = -(-world.scenario.chargers.count // GROUP_SIZE)
        self.owner = np.repeat([0, 1], self._groups)
        self.actions = {
            "pass": "Rent nothing in this round",
            **{
                f"rent_{n}": "`rent_n` asks for charger n of the unit's group of ten"
                for n in range(GROUP_SIZE)
            },
        }
        self._scales = scales_of(world.scenario)
        self.start()

    def start(self) -> None:
        self._credit = CompanyCredit(self.num_units)

    def decode(self, actions: np.ndarray, command: Command) -> None:
        _decode_rentals(actions, command.rent)

    def encode(self, command: Command) -> np.ndarray:
        """Of several chargers asked for in one group, the one nearest the company's EVs."""
        world = self._world
        asked = command.rent & (world.now.renter == NOBODY)[:, None] & (world.hour < 0)
        mine = world.days.company[:, None] == np.arange(2)[:, None]
        fleet_travel = mine.astype(np.int64) @ world.days.travel_cents
        travel = np.full((world.num_worlds, 2, self._groups * GROUP_SIZE), np.inf)
        travel[..., : asked.shape[2]] = np.where(asked, fleet_travel, np.inf)
        travel = travel.reshape(world.num_worlds, -1, GROUP_SIZE)
        return np.where(travel.min(axis=2) < np.inf, 1 + travel.argmin(axis=2), 0)

    def earnings(self) -> np.ndarray:
        return self._world.earnings()

    def credit(self) -> np.ndarray:
        return self._credit.update(self._world)


class VehicleRole(Role[Command]):
    """In its window, an EV waits or starts one of the cheapest sessions that are free now."""

    name = "vehicle"

    def __init__(self, world: "SharedCharging") -> None:
        self._world = world
        self.owner = np.arange(world.scenario.vehicles.count)
        self.actions = {
            "wait": "Do not start this hour",
            **{
                f"start_{n}": "`start_n` starts the n-th cheapest session that is free now"
                for n in range(1, MAX_OFFERS + 1)
            },
        }
        self._scales = scales_of(world.scenario)
        self._episode = np.arange(world.num_worlds)[:, None]
        self._offers = np.zeros((world.num_worlds, self.num_units, 1 + MAX_OFFERS, 3), np.int64)
        self._offers[..., OFFER_CHARGER] = NOBODY
        self._mask = np.zeros(self._offers.shape[:3], np.bool_)
        self.start()

    def start(self) -> None:
        self._credit = VehicleCredit(self._world.num_worlds, self.num_units)

    def decode(self, actions: np.ndarray, command: Command) -> None:
        _decode_offers(self._offers, actions, command.charger, command.hours)

    def encode(self, command: Command) -> np.ndarray:
        """The offer nearest in length: at the same charger if there is one, and cheapest first."""
        elsewhere = self._offers[..., OFFER_CHARGER] != command.charger[..., None]
        hours_off = np.abs(self._offers[..., OFFER_HOURS] - command.hours[..., None])
        distance = HOURS * elsewhere + hours_off
        nearest = np.where(self._mask, distance, np.inf)[..., 1:].argmin(axis=2) + 1
        return nearest * ((command.charger != NOBODY) & self._mask[..., 1])

    def earnings(self) -> np.ndarray:
        return self._world.earnings()[self._episode, self._world.days.company]

    def credit(self) -> np.ndarray:
        return self._credit.update(self._world)


@kernel
def _decode_rentals(actions: np.ndarray, rent: np.ndarray) -> None:
    groups = actions.shape[1] // 2
    for episode in range(len(rent)):
        for company in range(2):
            for charger in range(rent.shape[2]):
                action = actions[episode, company * groups + charger // GROUP_SIZE]
                rent[episode, company, charger] = action == 1 + charger % GROUP_SIZE


@kernel
def _decode_offers(
    offers: np.ndarray, actions: np.ndarray, charger: np.ndarray, hours: np.ndarray
) -> None:
    for episode in range(len(actions)):
        for vehicle in range(actions.shape[1]):
            action = actions[episode, vehicle]
            charger[episode, vehicle] = offers[episode, vehicle, action, OFFER_CHARGER]
            hours[episode, vehicle] = offers[episode, vehicle, action, OFFER_HOURS]
