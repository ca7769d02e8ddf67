"""The forecast day, which is the mean of some training days, and its shadow prices."""

from typing import NamedTuple

import numpy as np

from voltarena.envs.carsharing.hints.duals import Duals, initial_duals, money_scale
from voltarena.envs.carsharing.hints.network import (
    Demand,
    Network,
    build_network,
    direct_relocations,
    group_requests,
)
from voltarena.envs.carsharing.hints.sinkhorn import improve_duals
from voltarena.envs.carsharing.instance import City, request_table
from voltarena.envs.carsharing.parts.system import System

FORECAST_DAYS = 16
#: The forecast's network has relocations only between each station and this many nearest ones, so
#: that its size is linear in the stations.
RELOCATION_NEIGHBOURS = 12
#: The softmax temperature at which annealing starts, in units of `money_scale`.
START_TEMPERATURE = 0.25
#: Sinkhorn sweeps at each temperature.
SWEEPS = 8


class Forecast(NamedTuple):
    """The mean training day."""

    demand: Demand
    price_per_kwh: np.ndarray


def forecast_of(city: City) -> Forecast:
    days = city.training_days(FORECAST_DAYS)
    pooled = request_table(*np.concatenate([day.requests for day in days]).T)
    prices = np.mean([day.price_per_kwh for day in days], axis=0)
    return Forecast(group_requests(pooled, 1 / len(days)), prices)


def solve_forecast(system: System, forecast: Forecast, temperature: float) -> tuple[Network, Duals]:
    """The forecast day's network and its duals, annealed down to `temperature`."""
    near = np.zeros(system.travel_steps.shape, bool)
    np.put_along_axis(near, system.neighbours[:, :RELOCATION_NEIGHBOURS], True, axis=1)
    relocations = direct_relocations(system) & (near | near.T)
    network = build_network(system, forecast.price_per_kwh, forecast.demand, relocations)
    scale = money_scale(system, forecast.price_per_kwh)
    duals = initial_duals(system, network, forecast.demand, scale)
    stages = 3 + int(3 * np.log(START_TEMPERATURE / temperature))
    for stage in np.geomspace(START_TEMPERATURE, temperature, stages):
        improve_duals(network, duals, range(network.steps + 1), stage * scale, SWEEPS)
    return network, duals
