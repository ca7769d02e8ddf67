"""Vehicles' values: once on the mean training day, and at each step by the visible bookings."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from voltarena.baselines.carsharing.dispatch.spares import Spares, plan_spares
from voltarena.baselines.carsharing.dispatch.traffic import (
    Traffic,
    Trips,
    expected_traffic,
    mean_day,
)
from voltarena.baselines.carsharing.dispatch.values import (
    DOUBT_STEPS,
    Beliefs,
    Energy,
    Values,
    back_up,
    final_values,
)
from voltarena.envs.carsharing.instance import TIME, City
from voltarena.envs.carsharing.state import SELL, VACANT, Fleet


class Day(NamedTuple):
    """What follows from the mean day and one episode's prices."""

    values: Values
    energy: Energy
    spares: Spares
    #: (stations,) whether its lockers are stocked.
    stocked: np.ndarray


class Valuation:
    """`rule` holds the values of `Dispatch.parameters`."""

    def __init__(self, city: City, rule: Mapping[str, float]) -> None:
        self._system = system = city.system
        self._rule, self._steps, self._mean_day = rule, city.scenario.steps, mean_day(city)
        self._locker_station = system.locker_station
        fare = system.terms.fare_per_step
        self.beliefs = Beliefs(
            typical_level=max(round(rule["typical_charge"] * system.full), 1),
            doubt=rule["doubt"],
            fetch_chance=rule["fetch_chance"],
            fetch_margin=rule["fetch_margin"] * fare,
            move_margin=rule["move_margin"] * fare,
            move_threshold=rule["move_threshold"] * fare,
            fare_bonus=rule["fare_bonus"] * fare,
        )
        #: (levels,) how much a vehicle counts in its station's number.
        self._fitness = np.minimum(np.linspace(0, 1, system.full + 1) / rule["fit_charge"], 1)
        #: As of the latest `look_ahead`. All episodes share it, as each overwrites what it reads.
        self.values = final_values(system, self._steps)

    def day(self, price_per_kwh: np.ndarray) -> Day:
        """Value the mean day without swaps, plan the spares by that, and value it with them."""
        system, rule, steps, trips = self._system, self._rule, self._steps, self._mean_day
        values, terms = final_values(system, steps), system.terms
        arriving = np.zeros((steps + 1, len(system.parking)))
        np.add.at(arriving[0], system.home, rule["fleet_share"])
        traffic = expected_traffic(trips, arriving, system.parking, range(steps + 1))
        chance, cost = np.zeros((2, steps, len(system.parking)))
        energy = Energy(price_per_kwh * terms.kwh_per_level, chance, cost)
        back_up(values, system, self.beliefs, energy, trips, traffic, 0, steps)
        spares, stocked = self._spares(values, energy.price, arriving[:-1] / rule["fleet_share"])
        chance[:] = rule["swap_chance"] * terms.swapping * stocked * (spares.move[..., -1] != SELL)
        cost[:] = terms.swap_cost + rule["swap_price"] * spares.swap_loss
        back_up(values, system, self.beliefs, energy, trips, traffic, 0, steps)
        return Day(values, energy, spares, stocked)

    def _spares(
        self, values: Values, price: np.ndarray, arriving: np.ndarray
    ) -> tuple[Spares, np.ndarray]:
        """The spares' plan, and the stations where it pays for them and for the upgrade."""
        system, terms, rule = self._system, self._system.terms, self._rule
        gain = values.extra[1:, :, -1] - values.extra[:-1, :, 0] - terms.swap_cost
        swaps = rule["swap_rate"] * terms.swapping * arriving / np.maximum(system.lockers, 1)
        swaps[: system.full] = 0  # no vehicle can be empty yet
        spares = plan_spares(system, price, 1 - np.exp(-swaps), gain)
        trading = plan_spares(system, price, np.zeros_like(swaps), gain).profit
        profit = trading + rule["stock_share"] * (spares.profit - trading)
        return spares, system.lockers * (profit - terms.battery_cost) > terms.upgrade_cost

    def look_ahead(self, day: Day, fleet: Fleet, booked: Trips, time: int, stop: int) -> Traffic:
        """Set `values` for the next instant, from one episode's bookings before instant `stop`."""
        system, values, start = self._system, self.values, max(time, 0)
        arriving = np.zeros((self._steps + 1, len(system.parking)))
        arrival = np.maximum(fleet.ready, start), fleet.station
        np.add.at(arriving, arrival, self._fitness[fleet.level])
        traffic = expected_traffic(booked, arriving, system.parking, range(start, stop + 1))
        arriving[start] = 0  # these vehicles are about to be assigned
        beyond = slice(stop, stop + system.full)
        values.table[stop] = day.values.table[stop]
        values.extra[beyond] = day.values.extra[beyond]
        values.last[beyond] = day.values.last[beyond]
        energy = day.energy
        if time >= 0 and energy.swap_chance.any():
            energy = energy._replace(swap_chance=self._swap_chances(day.spares, fleet, time, stop))
        later_steps = np.maximum(booked.requests[:, TIME] - (time + 1), 0)
        weighted = Trips(booked.requests, self._rule["foresight"] ** later_steps)
        back_up(values, system, self.beliefs, energy, weighted, traffic, time + 1, stop)
        return traffic

    def fine_stranding(self, stations: np.ndarray, time: int) -> None:
        """Lower `values` by a fine, for a vehicle that is at `stations` and too empty to leave."""
        system, values = self._system, self.values
        stuck = stations[:, None] & (np.arange(system.full + 1) < system.exit_steps[:, None])
        fine = stuck * system.terms.overflow_fine
        values.staying[:] -= fine[:, None]
        values.extra[time + 1 : time + 1 + system.full] -= fine
        values.last[time + 1 : time + 1 + system.full] -= fine

    def _swap_chances(self, spares: Spares, fleet: Fleet, time: int, stop: int) -> np.ndarray:
        """(steps, stations) by the spares that will be full, less the vehicles that are empty."""
        stocked, stations = fleet.spare_level != VACANT, len(spares.profit)
        station = self._locker_station[stocked]
        ahead = np.minimum(spares.full_at[time, station, fleet.spare_level[stocked]], stop) - time
        filled = np.bincount(ahead * stations + station, minlength=(stop - time + 1) * stations)
        full = filled.reshape(-1, stations)[:-1].cumsum(axis=0)
        empty = fleet.level == 0
        here = np.bincount(fleet.station[empty & (fleet.ready <= time)], minlength=stations)
        inbound = np.bincount(fleet.station[empty & (fleet.ready > time)], minlength=stations)
        left = np.maximum(full[1:] - inbound - np.minimum(here, full[0]), 0)
        left *= spares.move[time + 1 : stop, :, -1] != SELL
        # The further ahead, the likelier that another vehicle takes a spare first.
        lost = (1 - self._rule["swap_chance"]) * np.minimum(np.arange(len(left)) / DOUBT_STEPS, 1)
        chance = np.zeros(spares.swap_loss.shape)
        chance[time + 1 : stop] = 1 - lost[:, None] ** left
        return chance
