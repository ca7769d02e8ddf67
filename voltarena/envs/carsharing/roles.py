"""What vehicles and station operators see, may do and earn."""

from typing import TYPE_CHECKING

import numpy as np

from voltarena.envs.carsharing.instance import DESTINATION
from voltarena.envs.carsharing.observations import (
    CANDIDATES,
    FIRST_RELOCATION,
    FIRST_REQUEST,
    STOCK_ACTION,
    VEHICLE_ACTIONS,
    decode_vehicles,
    observe_lockers,
    observe_vehicles,
)
from voltarena.envs.carsharing.state import IDLE, RELOCATE, RENT, STOCK, SWAP, VACANT, Command
from voltarena.envs.world import Role

if TYPE_CHECKING:
    from voltarena.envs.carsharing.world import Carsharing

#: In a locker's credit, what a sale costs, as a share of the dearest level's price.
SALE_RELUCTANCE = 0.1
CLOCK_FEATURES = {
    "set_up": "1 at the first step, when the fleet is placed and the lockers are stocked",
    "time": "The share of the day that has passed",
    "price": "This step's price, over the day's greatest",
    "price_ahead": "The mean price of the next 8 steps, over the day's greatest",
}


class Vehicle(Role[Command]):
    """One agent a vehicle. It earns its fares and sales, less what it spends."""

    name = "vehicle"

    def __init__(self, world: "Carsharing") -> None:
        self._world = world
        self.owner = np.arange(len(world.system.home))
        ranks = range(1, CANDIDATES + 1)
        self.actions = {
            "idle": "Stay parked, or drive on; at the set-up, take the default station",
            "charge": "Charge for a step",
            "sell": "Sell one level to the grid",
            "swap": "Exchange an empty battery for a full spare",
            **{
                f"request_{rank}": f"Take candidate {rank} of the requests that leave here now: "
                "the drafted one, then unclaimed ones, then the rest, longest first"
                for rank in ranks
            },
            **{
                f"relocate_{rank}": f"Drive to candidate {rank}: the drafted station, then the "
                "most promising nearby; at the set-up, start there"
                for rank in ranks
            },
        }
        self.features = {
            **CLOCK_FEATURES,
            "charge": "The battery's level, on arrival if driving, over a full one",
            "steps_to_go": "Steps until it arrives, over 4",
            "plug": "1 if its station has plugs",
            "full_spares": "Full spares at its station, over 4",
            "crowding": "Vehicles that stay at its station this step, over twice the spaces",
            "slack": "Vehicles that its station can spare after the visible bookings, over 5",
            "claim_in": "Steps until the booking that the draft gives it, over 6; -1 for none",
        }
        self.action_features = {
            "drafted": "1 for the action that the draft gives this vehicle",
            "claimed": "1 if the draft gives this request to another vehicle",
            "money": "What the action earns at once, over four steps' fare",
            "advantage": "That plus the forecast value of where it ends, less the same for idling",
            "charge_after": "The battery's level where it ends, over a full one",
            "slack_there": "`slack` where and when it ends",
            "crowding_there": "`crowding` where and when it ends",
        }
        shape = (world.num_worlds, self.num_units, VEHICLE_ACTIONS)
        self._choices = np.zeros(shape, np.int64)
        self._mask = np.zeros(shape, np.bool_)

    def observe(self, observation: np.ndarray, mask: np.ndarray) -> None:
        world = self._world
        observe_vehicles(
            world.system, world.guide, world.present(), observation, mask, self._choices
        )
        self._mask = mask

    def decode(self, actions: np.ndarray, command: Command) -> None:
        decode_vehicles(actions, self._choices, command)

    def encode(self, command: Command) -> np.ndarray:
        """Of the trips of the commanded kind, the one that ends nearest to the commanded one."""
        requests = self._world.days.bookings.requests[..., DESTINATION]
        travel_steps = self._world.system.travel_steps
        worlds, action = np.arange(len(requests))[:, None, None], np.arange(VEHICLE_ACTIONS)
        kind = np.where(action < FIRST_RELOCATION, np.minimum(action, RENT), RELOCATE)
        target = command.target[..., None]

        def station_of(trip: np.ndarray) -> np.ndarray:
            rented_to = requests[worlds, np.minimum(trip, requests.shape[1] - 1)]
            return np.where(kind == RENT, rented_to, np.minimum(trip, len(travel_steps) - 1))

        miss = travel_steps[station_of(self._choices), station_of(target)] + 1.0
        miss[(self._choices == target) | (action < FIRST_REQUEST)] = 0
        miss[~self._mask | (kind != command.activity[..., None])] = np.inf
        return miss.argmin(axis=2)

    def earnings(self) -> np.ndarray:
        return self._world.days.ledger.earnings[:, : self.num_units].copy()

    def credit(self) -> np.ndarray:
        """Earnings plus the forecast value of where it is next free, less what it displaced."""
        return self._world.credit.read(self._world.guide.worth)


class Operator(Role[Command]):
    """One agent a station with lockers, and one unit a locker."""

    name = "operator"

    def __init__(self, world: "Carsharing") -> None:
        self._world = world
        self._stations, self.owner = np.unique(world.system.locker_station, return_inverse=True)
        self.actions = {
            "hold": "Keep the spare as it is; at the set-up, leave the locker vacant",
            "charge": "Charge the spare for a step",
            "sell": "Sell one of its levels to the grid",
            "stock": "At the set-up, buy a spare for the day; a station's first pays the upgrade",
        }
        self.features = {
            **CLOCK_FEATURES,
            "charge": "The spare's level over a full one; -1 for a vacant locker",
            "locker": "Its place among the station's lockers, from 0",
            "traffic": "The station's expected departures, over the busiest station's",
            "low_vehicles": "Vehicles here or on their way with at most one level, over 4",
        }
        self.action_features = {
            "drafted": "1 for the best action of a spare that is never swapped",
            "advantage": "What such a spare gains against holding, over the dearest level's price",
        }
        self._mask = np.zeros((world.num_worlds, self.num_units, len(self.actions)), np.bool_)

    def observe(self, observation: np.ndarray, mask: np.ndarray) -> None:
        world = self._world
        traffic = world.guide.traffic
        observe_lockers(world.system, world.trading, traffic, world.present(), observation, mask)
        self._mask = mask

    def decode(self, actions: np.ndarray, command: Command) -> None:
        command.spare[:] = actions if self._world.steps_done else (actions == STOCK_ACTION) * STOCK

    def encode(self, command: Command) -> np.ndarray:
        actions = np.where(command.spare == SWAP, IDLE, np.minimum(command.spare, STOCK_ACTION))
        return actions * np.take_along_axis(self._mask, actions[..., None], axis=2)[..., 0]

    def earnings(self) -> np.ndarray:
        return self._world.days.ledger.earnings[:, len(self._world.system.home) + self._stations]

    def credit(self) -> np.ndarray:
        """The station's earnings plus what its spares would yet make by trading.

        Each sale costs a little, as nothing else speaks against buying and selling at one price.
        """
        world, earnings = self._world, self.earnings()
        if 0 < world.steps_done < world.horizon:
            level = world.days.fleet.spare_level
            worth = np.take_along_axis(
                world.trading.worth[:, world.days.time], level.clip(0), axis=1
            )
            first = world.system.first_locker[self._stations]
            earnings += np.add.reduceat(worth * (level != VACANT), first, axis=1)
        dearest_kwh = np.abs(world.days.price_per_kwh).max(axis=1, keepdims=True)
        wear = SALE_RELUCTANCE * dearest_kwh * world.system.terms.kwh_per_level
        score: np.ndarray = earnings[:, self.owner] - wear * world.credit.spare_sales
        return score
