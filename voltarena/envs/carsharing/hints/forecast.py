"""What can be known of a day before it starts: forecasts, and the values that follow from them."""

from typing import NamedTuple

import numpy as np

from voltarena.envs.carsharing.hints.auction import Guide
from voltarena.envs.carsharing.hints.balance import Weights
from voltarena.envs.carsharing.hints.duals import Market, money_scale, open_market
from voltarena.envs.carsharing.hints.network import (
    Demand,
    Network,
    build_network,
    direct_relocations,
    gather,
)
from voltarena.envs.carsharing.hints.sinkhorn import settle
from voltarena.envs.carsharing.instance import ORIGIN, STEPS, City, request_table
from voltarena.envs.carsharing.parts.system import System
from voltarena.envs.carsharing.state import CHARGE, IDLE, SELL
from voltarena.envs.compile import kernel
from voltarena.storage import fingerprint

FORECAST_DAYS = 16
#: A forecast moves vehicles only to this many nearest stations, so that it grows linearly.
NEAREST = 12
#: In units of `money_scale`.
HOTTEST = 0.25
SWEEPS = 8
#: A warm market values having many options, which an uncertain day rewards.
GUIDE_TEMPERATURE = 0.12
#: The share of its time that a busy fleet is wanted for. A quieter one has less use for options
#: and reserves, down to `QUIETEST` of it, and trades energy more freely.
BUSY_SHARE, QUIETEST = 0.4, 0.05
#: The draft calls vehicles from so many nearest stations.
NEARBY = 16
#: The share of a full battery from which a vehicle relieves a shortage in full.
USEFUL_CHARGE = 0.4

#: Charging counts as this much dearer, so that no battery is cycled for nothing.
RELUCTANCE = 1e-6

_guides: dict[str, Guide] = {}
MAX_GUIDES_KEPT = 8


class Forecast(NamedTuple):
    """The mean training day."""

    demand: Demand
    price_per_kwh: np.ndarray


def forecast_of(city: City) -> Forecast:
    days = city.training_days(FORECAST_DAYS)
    pooled = request_table(*np.concatenate([day.requests for day in days]).T)
    prices = np.mean([day.price_per_kwh for day in days], axis=0)
    return Forecast(gather(pooled, 1 / len(days)), prices)


def settled_market(
    system: System, forecast: Forecast, temperature: float
) -> tuple[Network, Market]:
    """The forecast day's network, with shadow prices and each node's value."""
    near = np.zeros(system.travel_steps.shape, bool)
    np.put_along_axis(near, system.neighbours[:, :NEAREST], True, axis=1)
    relocations = direct_relocations(system) & (near | near.T)
    network = build_network(system, forecast.price_per_kwh, forecast.demand, relocations)
    scale = money_scale(system, forecast.price_per_kwh)
    market = open_market(system, network, forecast.demand, scale)
    for stage in np.geomspace(HOTTEST, temperature, 3 + int(3 * np.log(HOTTEST / temperature))):
        settle(network, market, range(network.steps + 1), stage * scale, SWEEPS)
    return network, market


def guide_of(city: City) -> Guide:
    """What the draft goes by. Worlds of the same city and rules share one."""
    forecast = forecast_of(city)
    key = fingerprint(city.system, forecast)
    if (guide := _guides.get(key)) is None:
        if len(_guides) >= MAX_GUIDES_KEPT:
            _guides.clear()
        guide = _guides[key] = _make_guide(city.system, forecast)
    return guide


def _make_guide(system: System, forecast: Forecast) -> Guide:
    weights, (demand, prices) = Weights(), forecast
    wanted_share = demand.number @ demand.requests[:, STEPS] / (len(system.home) * len(prices))
    pressure = float(np.clip(wanted_share / BUSY_SHARE, QUIETEST, 1))
    network, market = settled_market(system, forecast, pressure * GUIDE_TEMPERATURE)
    spare = plan_trading(system, prices[None], system.terms.b2g).worth[0]
    nearby = system.neighbours[:, :NEARBY].copy()
    departures = np.bincount(demand.requests[:, ORIGIN], demand.number, network.stations)
    return Guide(
        weights._replace(sell_margin=pressure * weights.sell_margin),
        scale=money_scale(system, prices),
        worth=market.value.reshape(-1, 2, network.stations, network.levels)[1:, 0].copy(),
        spare_loss=spare[:, -1] - spare[:, 0],
        useful=np.minimum(np.linspace(0, 1, network.levels) / USEFUL_CHARGE, 1),
        nearby=nearby,
        steps_from=np.take_along_axis(system.travel_steps.T, nearby, axis=1),
        way_out=system.way_out,
        parking=system.parking,
        mean_price=float(prices.mean()),
        traffic=departures / max(departures.max(), 1e-9),
    )


class Trading(NamedTuple):
    """The best use of a battery that only buys and sells, by (worlds, instants, levels)."""

    worth: np.ndarray
    move: np.ndarray


@kernel
def plan_trading(system: System, price_per_kwh: np.ndarray, may_sell: bool) -> Trading:
    """Ties go to charging early and selling late, which keeps the battery ready for other uses."""
    terms, levels = system.terms, len(system.charge_to)
    worlds, steps = price_per_kwh.shape
    worth = np.zeros((worlds, steps + 1, levels))
    move = np.full((worlds, steps + 1, levels), IDLE)
    for world in range(worlds):
        for level in range(levels):
            worth[world, steps, level] = (level + 1 - levels) * terms.refill_per_level
        for time in range(steps - 1, -1, -1):
            price = price_per_kwh[world, time] * terms.kwh_per_level
            for level in range(levels):
                best, charged = worth[world, time + 1, level], system.charge_to[level]
                bought = worth[world, time + 1, charged] - (charged - level) * price
                bought -= RELUCTANCE
                if charged > level and bought > best - RELUCTANCE / 1000:
                    best, move[world, time, level] = bought, CHARGE
                if may_sell and level > 0:
                    sold = worth[world, time + 1, level - 1] + price - terms.wear_per_level
                    if sold > best + RELUCTANCE / 1000:
                        best, move[world, time, level] = sold, SELL
                worth[world, time, level] = best
    return Trading(worth, move)
