"""The policy `dispatch`, and its parameters."""

from typing import ClassVar, NamedTuple

import numpy as np

from voltarena.baselines.carsharing.dispatch.options import Step, blank_options, fill_options
from voltarena.baselines.carsharing.dispatch.traffic import Traffic, Trips
from voltarena.baselines.carsharing.dispatch.valuation import Day, Valuation
from voltarena.baselines.carsharing.dispatch.values import NEIGHBOURS
from voltarena.baselines.rule import Parameter, Rule
from voltarena.envs.carsharing.instance import DESTINATION, STEPS, City
from voltarena.envs.carsharing.state import (
    IDLE,
    RELOCATE,
    RENT,
    SELL,
    STOCK,
    SWAP,
    Command,
    Fleet,
    Present,
)
from voltarena.envs.matching import best_matching
from voltarena.envs.policy import Briefing, Situation

#: Bookings of at most this many steps count. The mean day's values stand for all that follows.
MAX_WINDOW_STEPS = 6


class _View(NamedTuple):
    """One episode's present."""

    time: int
    fleet: Fleet
    booked: Trips
    #: (stations + 1,) where each station's requests of this step start in `booked`.
    first_request: np.ndarray
    traffic: Traffic


class Dispatch(Rule):
    """Each step, one assignment of the free vehicles to requests and parking spaces.

    A choice gains its money plus the vehicle's value afterwards, which depends on the time, its
    level, and its station's bookings and vehicles. Spares are stocked where trading and swaps pay.
    """

    parameters: ClassVar = {
        "typical_charge": Parameter(
            0.7, 0.3, 1, "Share of a full battery that a station's other vehicles are taken to have"
        ),
        "fit_charge": Parameter(
            0.4, 0.05, 1, "Share of a full battery from which a vehicle counts as a whole one"
        ),
        "fleet_share": Parameter(
            0.8, 0.3, 1.2, "Share of the fleet that competes for the mean day's requests"
        ),
        "foresight": Parameter(
            0.78, 0.4, 1, "Factor on a booking's weight for each step that it lies beyond the next"
        ),
        "doubt": Parameter(
            0.5, 0, 1.2, "Standard deviation of a station's vehicles one step ahead"
        ),
        "fetch_chance": Parameter(
            0.75, 0, 1, "Chance that a later shortage can be met from a station one step away"
        ),
        "fetch_margin": Parameter(0.5, -0.2, 1.2, "Extra cost of meeting it so, in a step's fares"),
        "move_margin": Parameter(
            0.05, -0.3, 0.6, "Extra cost of each step of a later relocation, in a step's fares"
        ),
        "move_threshold": Parameter(
            0.1, 0, 0.6, "Least gain for which a vehicle relocates now, in a step's fares"
        ),
        "fare_bonus": Parameter(
            0.05, -0.3, 0.6, "Extra gain from taking a request now, in a step's fares"
        ),
        "swap_rate": Parameter(
            0.45, 0, 1, "Share of a station's arrivals that its spares expect to want a swap"
        ),
        "stock_share": Parameter(
            0.5, 0, 1.2, "Share of a spare's expected gain from swaps that counts for stocking it"
        ),
        "swap_chance": Parameter(
            0.7, 0, 1, "Chance that an empty vehicle finds a full spare at a stocked station"
        ),
        "swap_price": Parameter(
            0.8, 0, 1.6, "Share of a swapped spare's lost profit that the vehicle is charged"
        ),
    }

    def reset(self, briefing: Briefing) -> None:
        city = City(briefing.scenario)
        self._system = system = city.system
        self._valuation = Valuation(city, self.values_in(briefing.scenario))
        self._spaces = np.minimum(system.parking, len(system.home))
        self._first_space = np.concatenate([[0], np.cumsum(self._spaces)])
        self._locker_station = system.locker_station

    def act(self, situation: Situation[Present], command: Command) -> None:
        now, start = situation.now, max(situation.now.time, 0)
        if now.time < 0:
            distinct, index = np.unique(now.price_per_kwh, axis=0, return_inverse=True)
            days = [self._valuation.day(prices) for prices in distinct]
            self._days = [days[each] for each in index]
        stop = min(now.known_until, start + MAX_WINDOW_STEPS)
        command.activity[:], command.target[:] = IDLE, 0
        for world, day in enumerate(self._days):
            fleet = Fleet(*(field[world] for field in now.fleet))
            orders = Command(*(field[world] for field in command))
            first = now.bookings.first[world]
            requests = now.bookings.requests[world, first[start, 0] : first[stop - 1, -1]]
            booked = Trips(requests.copy(), np.ones(len(requests)))
            traffic = self._valuation.look_ahead(day, fleet, booked, now.time, stop)
            if now.time < 0:
                self._set_up(day, orders)
                continue
            view = _View(now.time, fleet, booked, first[start] - first[start, 0], traffic)
            self._drive(day, view, orders)
            orders.target[orders.activity == RENT] += first[start, 0]
            level = np.maximum(fleet.spare_level, 0)
            orders.spare[:] = day.spares.move[now.time, self._locker_station, level]

    def _set_up(self, day: Day, orders: Command) -> None:
        """The fleet starts in the spaces that are worth most."""
        station = np.repeat(np.arange(len(self._spaces)), self._spaces)
        others = np.arange(len(station)) - self._first_space[station]
        best_first = np.argsort(-self._valuation.values.staying[station, others, -1], kind="stable")
        orders.activity[:], orders.target[:] = RELOCATE, station[best_first[: len(orders.target)]]
        orders.spare[:] = np.where(day.stocked[self._locker_station], STOCK, IDLE)

    def _drive(self, day: Day, view: _View, orders: Command) -> None:
        """Assign the free vehicles; and again, in the rare case that some would be fined.

        The values miss that case, as they take a station's other vehicles to be able to leave.
        """
        fined = np.zeros(len(self._spaces), bool)
        self._assign(day, view, orders)
        while (blocked := self._blocked(view, orders) & ~fined).any():
            fined |= blocked
            self._valuation.fine_stranding(blocked, view.time)
            self._assign(day, view, orders)

    def _assign(self, day: Day, view: _View, orders: Command) -> None:
        system, fleet, stations = self._system, view.fleet, len(self._spaces)
        free = fleet.ready <= view.time
        full = (fleet.spare_level == system.full) & system.terms.swapping
        step = Step(
            view.time,
            station=fleet.station[free],
            level=fleet.level[free],
            first_space=self._first_space,
            first_request=view.first_request,
            vehicles=np.bincount(fleet.station[free], minlength=stations),
            full_spares=np.bincount(self._locker_station[full], minlength=stations),
        )
        spaces, requests = (NEIGHBOURS + 1) * self._spaces.max(), int(view.first_request[-1])
        options = blank_options(len(step.station), edges_each=spaces + requests + 1)
        values, beliefs = self._valuation.values, self._valuation.beliefs
        fill_options(options, step, values, system, beliefs, day.energy, view.booked, view.traffic)
        chosen, _ = best_matching(options.edges, step.columns, False)
        orders.activity[free] = options.activity[chosen]
        orders.target[free] = options.target[chosen]

    def _blocked(self, view: _View, orders: Command) -> np.ndarray:
        """(stations,) whether `orders` leave it more vehicles too empty to leave than spaces."""
        system, fleet, activity = self._system, view.fleet, orders.activity
        station = np.where(activity == RELOCATE, orders.target, fleet.station)
        level = fleet.level - system.travel_steps[fleet.station, station] - (activity == SELL)
        rented = activity == RENT
        requests = view.booked.requests[orders.target[rented]]
        station[rented] = requests[:, DESTINATION]
        level[rented] -= requests[:, STEPS]
        stuck = (level < system.exit_steps[station]) & (activity != SWAP)
        return np.bincount(station[stuck], minlength=len(self._spaces)) > system.parking
