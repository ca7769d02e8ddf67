"""The planner's problem, split by driver with a toll on each station's slots and power.

For any tolls from 0 up, the drivers' least costs, less the tolls on all capacity, are a lower
bound on every plan's cost (Lagrangian relaxation). Good tolls come from the method of multipliers:
drivers replan in turn under a crowding charge, and then the tolls follow the excess demand.
"""

import time
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from voltarena.baselines.commuter.schedules import (
    NO_SESSION,
    Month,
    Tables,
    blank_schedule,
    blank_tables,
    cheapest_schedule,
    cost_of,
    in_batches,
)
from voltarena.envs.compile import inline_kernel, kernel, lean_kernel

#: The first step, in what congestion costs a slot-hour; and the crowding charge, in steps.
FIRST_STEP, CROWDING = 3.0, 1.5
#: The weight of the newest tolls in their running mean.
NEWEST_WEIGHT = 0.3
#: A negotiation's charge grows by this factor each round, and this share of it stays as a toll.
NEGOTIATION_ROUNDS, CHARGE_GROWTH, HISTORY_SHARE = 120, 1.12, 0.3

#: One station in one hour: its tolls, and what the schedule takes of it.
USE = np.dtype([(name, "f8") for name in ("slot_toll", "toll_per_kwh", "plugged", "load_kw")])


class Market(NamedTuple):
    """(stations, hours) arrays, and the schedule that they describe."""

    #: The true costs, as `TERM` records, and what the next driver to replan is offered.
    costs: np.ndarray
    offers: np.ndarray
    use: np.ndarray
    schedule: np.ndarray
    #: (drivers,) the true cost of each one's schedule.
    driver_costs: np.ndarray


class Pressure(NamedTuple):
    """How offers depend on the other drivers' sessions."""

    #: What a slot-hour costs more for each further station-full of cars.
    crowding: float = 0.0
    #: What an hour costs in which a session does not fit beside the others.
    overfill: float = 0.0


class Relaxation:
    """Tolls and a schedule that improve each other. The schedule may overfill stations."""

    def __init__(self, month: Month, costs: np.ndarray) -> None:
        self.month, self.costs, self._tables = month, costs, blank_tables(month)
        self._slots, self._limit_kw, self._power_kw = (
            month.stations[field][:, None] for field in ("slots", "limit_kw", "power_kw")
        )
        self._rng = np.random.default_rng(0)
        self._market = self._blank_market()
        #: The running mean of the tolls for a slot and for a kWh, which is steadier than they are.
        self._mean_tolls = np.zeros((2, *costs.shape))

    def first_step(self, congestion_cost: float, schedule: np.ndarray) -> float:
        """A step for `adjust` in proportion to what congestion costs each slot-hour."""
        sessions = schedule[schedule["option"] != NO_SESSION]
        slot_hours = np.ceil(sessions["kwh"] / self._power_kw[sessions["station"], 0]).sum()
        return FIRST_STEP * max(congestion_cost, 0.0) / max(float(slot_hours), 1.0)

    def adjust(self, step: float) -> None:
        """Let everyone replan, and move each toll by `step` for a station-full of excess."""
        self._replan(self._market, Pressure(CROWDING * step))
        use, can_bind = self._market.use, self._limit_kw < self._slots * self._power_kw
        excess_slots = use["plugged"] / self._slots - 1
        excess_load = can_bind * (use["load_kw"] / self._limit_kw - 1) / self._power_kw
        use["slot_toll"] = np.maximum(use["slot_toll"] + step * excess_slots, 0)
        use["toll_per_kwh"] = np.maximum(use["toll_per_kwh"] + step * excess_load, 0)
        tolls = np.array([use["slot_toll"], use["toll_per_kwh"]])
        self._mean_tolls += NEWEST_WEIGHT * (tolls - self._mean_tolls)

    def bound(self) -> tuple[float, np.ndarray]:
        """A cost that no plan undercuts, and the tolled terms that prove it."""
        market, (per_slot, per_kwh) = self._blank_market(), self._mean_tolls
        market.use["slot_toll"], market.use["toll_per_kwh"] = per_slot, per_kwh
        on_capacity = (per_slot * self._slots + per_kwh * self._limit_kw).sum()
        return self._replan(market, Pressure()) - float(on_capacity), market.offers

    def repairs(self, charge: float = 0, deadline: float = 0) -> Iterator[tuple[float, np.ndarray]]:
        """Ever cheaper schedules that fit every station, near the present one, with their costs.

        Conflicts are first negotiated, from this `charge` up and until the `deadline`. In each
        schedule, every driver has then replanned within what the others leave free: the first time
        under the tolls, and afterwards at the true costs.
        """
        market = Market(*(array.copy() for array in self._market))
        self._negotiate(market, charge, deadline)
        while True:
            self._replan(market, Pressure(overfill=np.inf))
            yield float(market.driver_costs.sum()), market.schedule.copy()
            market.use["slot_toll"] = market.use["toll_per_kwh"] = 0

    def _negotiate(self, market: Market, charge: float, deadline: float) -> None:
        """Raise a charge for overfilling, and tolls where it persists, until those who mind least
        have moved (McMurchie and Ebeling, *PathFinder*). Simply evicting drivers would strand them.
        """
        use = market.use
        for _ in range(NEGOTIATION_ROUNDS):
            overfilled = (use["plugged"] > self._slots) | (use["load_kw"] > self._limit_kw)
            if not overfilled.any() or time.monotonic() >= deadline:
                return
            use["slot_toll"] += HISTORY_SHARE * charge * overfilled
            self._replan(market, Pressure(overfill=charge))
            charge *= CHARGE_GROWTH

    def _blank_market(self) -> Market:
        month, use = self.month, np.zeros(self.costs.shape, USE)
        unplanned = blank_schedule(month), np.zeros(len(month.cars))
        return Market(self.costs, self.costs.copy(), use, *unplanned)

    def _replan(self, market: Market, pressure: Pressure) -> float:
        month = self.month
        _post_offers(month, market, pressure)
        batches = in_batches(month, self._rng.permutation(len(month.cars)))
        return sum(_replan(month, market, pressure, batch, self._tables) for batch in batches)


@lean_kernel
def _replan(
    month: Month, market: Market, pressure: Pressure, drivers: np.ndarray, tables: Tables
) -> float:
    """Returns the drivers' total cost under the offers that each of them met."""
    total = 0.0
    for driver in drivers:
        sessions = market.schedule[driver]
        _book(month, market, pressure, sessions, -1.0)
        total += cheapest_schedule(month, market.offers, driver, tables, sessions)
        market.driver_costs[driver] = cost_of(month, market.costs, driver, tables.unease, sessions)
        _book(month, market, pressure, sessions, 1.0)
    return total


@lean_kernel
def _book(
    month: Month, market: Market, pressure: Pressure, sessions: np.ndarray, sign: float
) -> None:
    for session in sessions:
        if session.option == NO_SESSION:
            continue
        station, hour, kwh = (
            month.stations[session.station],
            np.int64(session.hour),
            session.kwh * 1.0,
        )
        while kwh > 0:
            at = session.station, hour
            use = market.use[at]
            use.plugged += sign
            use.load_kw += sign * min(kwh, station.power_kw)
            _post(market.offers[at], market.costs[at], use, station, pressure)
            kwh -= station.power_kw
            hour += 1


@kernel
def _post_offers(month: Month, market: Market, pressure: Pressure) -> None:
    for at in np.ndindex(market.use.shape):
        _post(market.offers[at], market.costs[at], market.use[at], month.stations[at[0]], pressure)


@inline_kernel
def _post(offer: Any, cost: Any, use: Any, station: Any, pressure: Pressure) -> None:
    power_kw, limit_kw = station.power_kw, station.limit_kw
    crowd = pressure.crowding * ((use.plugged + 0.5) / station.slots - 1)
    offer.slot_cost = max(use.slot_toll + crowd, 0.0)
    offer.cost_per_kwh = cost.cost_per_kwh
    if limit_kw < station.slots * power_kw:
        crowd = pressure.crowding * ((use.load_kw + 0.5 * power_kw) / limit_kw - 1) / power_kw
        offer.cost_per_kwh += max(use.toll_per_kwh + crowd, 0.0)
    offer.room_kw = limit_kw - use.load_kw if use.plugged < station.slots else 0.0
    offer.overfill_cost = pressure.overfill
