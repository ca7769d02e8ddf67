"""Model-predictive control: each step, plan again on the known bookings plus a forecast."""

import copy
from dataclasses import dataclass

import numpy as np

from voltarena.baselines.carsharing.itineraries import follow_flow
from voltarena.baselines.carsharing.rounding import Effort, choose_upgrades, round_layer
from voltarena.envs.carsharing.hints.arbitrage import plan_arbitrage
from voltarena.envs.carsharing.hints.duals import Duals, initial_duals, money_scale
from voltarena.envs.carsharing.hints.forecast import (
    SWEEPS,
    forecast_of,
    solve_forecast,
)
from voltarena.envs.carsharing.hints.network import (
    VEHICLE_SWAP,
    Demand,
    Network,
    build_network,
    direct_relocations,
    group_requests,
)
from voltarena.envs.carsharing.hints.sinkhorn import improve_duals
from voltarena.envs.carsharing.instance import TIME, City
from voltarena.envs.carsharing.scenario import CarsharingScenario
from voltarena.envs.carsharing.state import SWAP, VACANT, Command, Fleet, Present
from voltarena.envs.policy import Briefing, Policy, Situation

#: The forecast covers this many steps beyond the bookings. Its shadow prices value the rest.
FORECAST_STEPS = 2
#: The annealing schedule that prices new bookings at each step, in units of `money_scale`.
TEMPERATURES = (0.12, 0.07, 0.04)
EFFORT = Effort(temperature=0.035, sweeps=8, fix_share=0.35, horizon=16)
#: At a station that expects fewer swaps within the plan, the spares only do arbitrage.
LIKELY_SWAPS = 0.2


@dataclass
class _WarmStart:
    """What an episode carries from one step's plan to the next."""

    #: The forecast day's duals, whose prices of parking and swaps are kept up to date.
    duals: Duals
    #: Shadow prices of the bookings, by their row; NaN until a booking is seen.
    booking_price: np.ndarray


class ModelPredictive(Policy):
    """Prices and rounds the next steps as `optimum` does a whole day, and plays the first.

    The forecast is the mean training day, so its requests come in fractions.
    """

    def reset(self, briefing: Briefing) -> None:
        scenario: CarsharingScenario = briefing.scenario
        city = City(scenario)
        self._system = city.system
        self._forecast = forecast_of(city)
        self._relocations = direct_relocations(city.system)

    def act(self, situation: Situation[Present], command: Command) -> None:
        now = situation.now
        if now.time < 0:
            self._solve_forecasts(now)
        # Kernels are compiled for writable arrays.
        fleet = Fleet(*map(np.copy, now.fleet))
        for world, warm in enumerate(self._warm_starts):
            network, flow, swaps = self._plan(now, world, warm)
            follow_flow(network, self._system, flow, fleet, world, now.time, command)
            if now.time >= 0:
                # Where no swap is in sight, the arbitrage plan is optimal and wastes no cycle.
                trades = self._arbitrage.move[world, now.time, fleet.spare_level[world].clip(0)]
                no_swaps = swaps[self._system.locker_station] < LIKELY_SWAPS
                no_swaps &= command.spare[world] != SWAP
                command.spare[world, no_swaps] = trades[no_swaps]

    def _solve_forecasts(self, now: Present) -> None:
        solved: dict[bytes, Duals] = {}
        self._warm_starts = []
        self._arbitrage = plan_arbitrage(
            self._system, now.price_per_kwh.copy(), self._system.terms.b2g
        )
        for prices in now.price_per_kwh:
            if (key := prices.tobytes()) not in solved:
                network, duals = solve_forecast(
                    self._system, self._forecast._replace(price_per_kwh=prices), EFFORT.temperature
                )
                temperatures = np.full(10, EFFORT.temperature * money_scale(self._system, prices))
                choose_upgrades(self._system, network, duals, temperatures, SWEEPS)
                solved[key] = duals
            rows = now.bookings.requests.shape[1]
            self._warm_starts.append(_WarmStart(copy.deepcopy(solved[key]), np.full(rows, np.nan)))

    def _plan(
        self, now: Present, world: int, warm: _WarmStart
    ) -> tuple[Network, np.ndarray, np.ndarray]:
        """The network of the next steps, integer flows on the first, and each station's swaps."""
        system, prices, layer = self._system, now.price_per_kwh[world], now.time + 1
        end = min(now.known_until + FORECAST_STEPS, len(prices))
        known, expected = self._known(now, world), self._expected(now.known_until, end)
        parts = zip(known, (field[expected] for field in self._forecast.demand), strict=True)
        demand = Demand(*map(np.concatenate, parts))
        layers = range(layer, end + 1)
        network = build_network(system, prices, demand, self._relocations, layers)
        scale = money_scale(system, prices)
        duals = initial_duals(system, network, demand, scale)
        duals.value[:] = warm.duals.value
        stations_end = network.first_request[0]
        known_end = stations_end + len(known.number)
        expected = slice(stations_end + expected.start, stations_end + expected.stop)
        duals.price[:stations_end] = warm.duals.price[:stations_end]
        duals.price[stations_end:known_end] = warm.booking_price[known.source_row]
        duals.price[known_end:] = warm.duals.price[expected]
        _price_new_bookings(network, duals, known_end)
        if now.time >= 0:
            self._set_supply(network, duals, now, world)
        for temperature in TEMPERATURES:
            flows = improve_duals(network, duals, layers, temperature * scale, EFFORT.sweeps)
        load = np.bincount(network.row[flows.arc], flows.amount, len(duals.price))
        swaps = network.station_rows(load)[:, VEHICLE_SWAP].sum(axis=0)
        flow = np.zeros(len(network.tail), np.int32)
        effort = EFFORT._replace(horizon=min(EFFORT.horizon, len(layers)))
        round_layer(network, duals, layer, effort, scale, flow)
        warm.duals.price[:stations_end] = duals.price[:stations_end]
        warm.booking_price[known.source_row] = duals.price[stations_end:known_end]
        return network, flow, swaps

    def _known(self, now: Present, world: int) -> Demand:
        rows = now.bookings.first[world]
        first, end = rows[max(now.time, 0), 0], rows[now.known_until - 1, -1]
        known = group_requests(now.bookings.requests[world, first:end])
        return known._replace(source_row=known.source_row + first)

    def _expected(self, start: int, end: int) -> slice:
        return slice(*np.searchsorted(self._forecast.demand.requests[:, TIME], [start, end]))

    def _set_supply(self, network: Network, duals: Duals, now: Present, world: int) -> None:
        """Start every vehicle and spare where it is, or where it will arrive."""
        station, ready, level, _, spare_level = (field[world] for field in now.fleet)
        stocked = spare_level != VACANT
        lockers = network.stations + self._system.locker_station[stocked]
        duals.supply[:] = 0
        np.add.at(duals.supply, network.node(np.maximum(ready, now.time) + 1, station, level), 1)
        np.add.at(duals.supply, network.node(now.time + 1, lockers, spare_level[stocked]), 1)


def _price_new_bookings(network: Network, duals: Duals, end: int) -> None:
    """Start each at what it adds to a vehicle's forecast value, on average over the levels."""
    arcs = np.flatnonzero(np.isnan(duals.price)[network.row])
    gain = network.profit[arcs] + duals.value[network.head[arcs]] - duals.value[network.tail[arcs]]
    total, count = (np.bincount(network.row[arcs], part, end) for part in (gain, None))
    new = np.isnan(duals.price[:end])
    duals.price[:end][new] = (total.clip(0) / count.clip(1))[new]
