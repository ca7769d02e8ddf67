"""Model-predictive control: each step, plan again on the known bookings plus a forecast."""

import copy
from dataclasses import dataclass

import numpy as np

from voltarena.baselines.carsharing.itineraries import follow_flow
from voltarena.baselines.carsharing.rounding import Effort, choose_upgrades, round_layer
from voltarena.envs.carsharing.hints.duals import Market, money_scale, open_market
from voltarena.envs.carsharing.hints.forecast import (
    SWEEPS,
    forecast_of,
    plan_trading,
    settled_market,
)
from voltarena.envs.carsharing.hints.network import (
    VEHICLE_SWAP,
    Demand,
    Network,
    build_network,
    direct_relocations,
    gather,
)
from voltarena.envs.carsharing.hints.sinkhorn import settle
from voltarena.envs.carsharing.instance import TIME, City
from voltarena.envs.carsharing.state import SWAP, VACANT, Command, Fleet, Present
from voltarena.envs.policy import Briefing, Policy, Situation

#: The forecast covers so many steps beyond the bookings. Its shadow prices value the rest.
FORECAST_STEPS = 2
#: In units of `money_scale`: new bookings find their prices while the market cools.
WARMING = (0.12, 0.07, 0.04)
EFFORT = Effort(temperature=0.035, sweeps=8, boldness=0.35, horizon=16)
#: A station that expects fewer swaps within the plan lets its spares trade freely.
LIKELY_SWAPS = 0.2


@dataclass
class _Memory:
    """What an episode carries from one step's plan to the next."""

    #: The forecast day's market, whose prices of stations are kept up to date.
    market: Market
    #: Shadow prices of the bookings, by their row; NaN until a booking is seen.
    booking_price: np.ndarray


class ModelPredictive(Policy):
    """Prices and rounds the next steps as `optimum` does a whole day, and plays the first.

    The forecast is the mean training day, so its requests come in fractions.
    """

    def reset(self, briefing: Briefing) -> None:
        city = City(briefing.scenario)
        self._system = city.system
        self._forecast = forecast_of(city)
        self._relocations = direct_relocations(city.system)

    def act(self, situation: Situation, command: Command) -> None:
        now: Present = situation.now
        if now.time < 0:
            self._remember_forecasts(now)
        # Kernels are compiled for writable arrays.
        fleet = Fleet(*map(np.copy, now.fleet))
        for world, memory in enumerate(self._memories):
            network, flow, swaps = self._plan(now, world, memory)
            follow_flow(network, self._system, flow, fleet, world, now.time, command)
            if now.time >= 0:
                # Where no swap is in sight, trading has an exact answer that wastes no cycle.
                trades = self._trading.move[world, now.time, fleet.spare_level[world].clip(0)]
                alone = swaps[self._system.locker_station] < LIKELY_SWAPS
                alone &= command.spare[world] != SWAP
                command.spare[world, alone] = trades[alone]

    def _remember_forecasts(self, now: Present) -> None:
        markets: dict[bytes, Market] = {}
        self._memories = []
        self._trading = plan_trading(self._system, now.price_per_kwh.copy(), self._system.terms.b2g)
        for prices in now.price_per_kwh:
            if (key := prices.tobytes()) not in markets:
                network, market = settled_market(
                    self._system, self._forecast._replace(price_per_kwh=prices), EFFORT.temperature
                )
                cooling = np.full(10, EFFORT.temperature * money_scale(self._system, prices))
                choose_upgrades(self._system, network, market, cooling, SWEEPS)
                markets[key] = market
            rows = now.bookings.requests.shape[1]
            self._memories.append(_Memory(copy.deepcopy(markets[key]), np.full(rows, np.nan)))

    def _plan(
        self, now: Present, world: int, memory: _Memory
    ) -> tuple[Network, np.ndarray, np.ndarray]:
        """The network of the next steps, whole flows on the first, and each station's swaps."""
        system, prices, layer = self._system, now.price_per_kwh[world], now.time + 1
        end = min(now.known_until + FORECAST_STEPS, len(prices))
        known, expected = self._known(now, world), self._expected(now.known_until, end)
        parts = zip(known, (field[expected] for field in self._forecast.demand), strict=True)
        demand = Demand(*map(np.concatenate, parts))
        layers = range(layer, end + 1)
        network = build_network(system, prices, demand, self._relocations, layers)
        scale = money_scale(system, prices)
        market = open_market(system, network, demand, scale)
        market.value[:] = memory.market.value
        stations_end = network.first_request[0]
        known_end = stations_end + len(known.number)
        expected = slice(stations_end + expected.start, stations_end + expected.stop)
        market.price[:stations_end] = memory.market.price[:stations_end]
        market.price[stations_end:known_end] = memory.booking_price[known.source_row]
        market.price[known_end:] = memory.market.price[expected]
        _price_new_bookings(network, market, known_end)
        if now.time >= 0:
            self._locate(network, market, now, world)
        for temperature in WARMING:
            flows = settle(network, market, layers, temperature * scale, EFFORT.sweeps)
        load = np.bincount(network.row[flows.arc], flows.amount, len(market.price))
        swaps = network.station_rows(load)[:, VEHICLE_SWAP].sum(axis=0)
        flow = np.zeros(len(network.tail), np.int32)
        effort = EFFORT._replace(horizon=min(EFFORT.horizon, len(layers)))
        round_layer(network, market, layer, effort, scale, flow)
        memory.market.price[:stations_end] = market.price[:stations_end]
        memory.booking_price[known.source_row] = market.price[stations_end:known_end]
        return network, flow, swaps

    def _known(self, now: Present, world: int) -> Demand:
        rows = now.bookings.first[world]
        first, end = rows[max(now.time, 0), 0], rows[now.known_until - 1, -1]
        known = gather(now.bookings.requests[world, first:end])
        return known._replace(source_row=known.source_row + first)

    def _expected(self, start: int, end: int) -> slice:
        return slice(*np.searchsorted(self._forecast.demand.requests[:, TIME], [start, end]))

    def _locate(self, network: Network, market: Market, now: Present, world: int) -> None:
        """Start every vehicle and spare where it is, or where it will arrive."""
        station, ready, level, _, spare_level = (field[world] for field in now.fleet)
        stocked = spare_level != VACANT
        lockers = network.stations + self._system.locker_station[stocked]
        market.supply[:] = 0
        np.add.at(market.supply, network.node(np.maximum(ready, now.time) + 1, station, level), 1)
        np.add.at(market.supply, network.node(now.time + 1, lockers, spare_level[stocked]), 1)


def _price_new_bookings(network: Network, market: Market, end: int) -> None:
    """Start each at what it adds to a vehicle's forecast value, on average over the levels."""
    arcs = np.flatnonzero(np.isnan(market.price)[network.row])
    gain = (
        network.profit[arcs] + market.value[network.head[arcs]] - market.value[network.tail[arcs]]
    )
    total, count = (np.bincount(network.row[arcs], part, end) for part in (gain, None))
    new = np.isnan(market.price[:end])
    market.price[:end][new] = (total.clip(0) / count.clip(1))[new]
