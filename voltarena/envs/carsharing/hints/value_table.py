"""A vehicle's value by time, station and battery level, from the forecast day's duals."""

from typing import NamedTuple

import numpy as np

from voltarena.envs.carsharing.hints.arbitrage import plan_arbitrage
from voltarena.envs.carsharing.hints.balance import Parameters
from voltarena.envs.carsharing.hints.duals import money_scale
from voltarena.envs.carsharing.hints.forecast import Forecast, forecast_of, solve_forecast
from voltarena.envs.carsharing.instance import ORIGIN, STEPS, City
from voltarena.envs.carsharing.parts.system import System
from voltarena.storage import fingerprint

#: Softmax temperature, in units of `money_scale`. A higher one favours states with many good
#: continuations, which pays when demand is uncertain.
TEMPERATURE = 0.12
#: A fleet is busy if the requests would fill this share of its time. A less busy one needs fewer
#: reserves, so its temperature and selling margin shrink in proportion, down to a factor MIN_LOAD.
BUSY_UTILISATION, MIN_LOAD = 0.4, 0.05
#: A booking may be served by vehicles from this many nearest stations.
PICKUP_NEIGHBOURS = 16
#: The share of a full battery from which a vehicle counts fully against a shortage.
FULL_WEIGHT_CHARGE = 0.4
MAX_CACHED = 8


class ValueTable(NamedTuple):
    """The forecast values, with all else that the planner needs and no episode changes."""

    params: Parameters
    #: The forecast day's `money_scale`.
    scale: float
    #: (instants, stations, levels) a vehicle's value-to-go on the forecast day.
    value: np.ndarray
    #: (instants,) the arbitrage profit that is lost when a full spare is swapped for an empty one.
    spare_loss: np.ndarray
    #: (levels,) from 0 to 1: how much a vehicle of that level counts against a shortage.
    charge_weight: np.ndarray
    #: (stations, neighbours) the nearest other stations, and the driving steps from each of them.
    nearby: np.ndarray
    steps_from: np.ndarray
    #: (stations,) as in the system.
    exit_steps: np.ndarray
    parking: np.ndarray
    #: The forecast day's mean price per kWh.
    mean_price: float
    #: (stations,) the forecast day's departures, divided by the busiest station's.
    traffic: np.ndarray


_cache: dict[str, ValueTable] = {}


def value_table_of(city: City) -> ValueTable:
    """Cached, so that worlds with the same system and forecast share one."""
    forecast = forecast_of(city)
    key = fingerprint(city.system, forecast)
    if (table := _cache.get(key)) is None:
        if len(_cache) >= MAX_CACHED:
            _cache.clear()
        table = _cache[key] = _build(city.system, forecast)
    return table


def _build(system: System, forecast: Forecast) -> ValueTable:
    params, (demand, prices) = Parameters(), forecast
    utilisation = demand.number @ demand.requests[:, STEPS] / (len(system.home) * len(prices))
    load = float(np.clip(utilisation / BUSY_UTILISATION, MIN_LOAD, 1))
    network, duals = solve_forecast(system, forecast, load * TEMPERATURE)
    spare = plan_arbitrage(system, prices[None], system.terms.b2g).value[0]
    nearby = system.neighbours[:, :PICKUP_NEIGHBOURS].copy()
    departures = np.bincount(demand.requests[:, ORIGIN], demand.number, network.stations)
    return ValueTable(
        params._replace(sell_margin=load * params.sell_margin),
        scale=money_scale(system, prices),
        value=duals.value.reshape(-1, 2, network.stations, network.levels)[1:, 0].copy(),
        spare_loss=spare[:, -1] - spare[:, 0],
        charge_weight=np.minimum(np.linspace(0, 1, network.levels) / FULL_WEIGHT_CHARGE, 1),
        nearby=nearby,
        steps_from=np.take_along_axis(system.travel_steps.T, nearby, axis=1),
        exit_steps=system.exit_steps,
        parking=system.parking,
        mean_price=float(prices.mean()),
        traffic=departures / max(departures.max(), 1e-9),
    )
