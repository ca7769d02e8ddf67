"""One episode's drivers, their trips and the wholesale price, which may come from a file."""

from typing import NamedTuple

import numpy as np

from voltarena.data.days import days_of, pick_day
from voltarena.data.money import prices_in
from voltarena.envs.commuter.parts.network import Network
from voltarena.envs.commuter.scenario import CommuterScenario
from voltarena.envs.commuter.state import PUBLISHED_HOURS
from voltarena.envs.seeds import split_of

#: Each hour's deviation from the day's mean wholesale price, in units of `prices.daily_swing`: a
#: night trough, a morning peak, a solar dip and an evening peak.
DAY_SHAPE = np.ravel(
    [
        [-0.35, -0.50, -0.60, -0.60, -0.50, -0.25, 0.20, 0.60, 0.65, 0.25, -0.15, -0.45],
        [-0.65, -0.70, -0.60, -0.30, 0.10, 0.65, 0.95, 1.00, 0.75, 0.45, 0.15, -0.10],
    ]
)
#: Moving-average weights: how much of one day's price shock lasts into the following days.
SHOCK_WEIGHTS = 0.5 ** np.arange(6)
#: The standard deviation of hourly noise, as a share of `prices.volatility`.
HOURLY_NOISE = 0.25


class Instance(NamedTuple):
    """A *stay* is the time between two trips: stay 0 is at home, stay 1 at work, and so on."""

    #: (drivers,) each; `state.CAR` describes them.
    kind: np.ndarray
    battery_kwh: np.ndarray
    start_kwh: np.ndarray
    threshold_share: np.ndarray
    time_cost_per_hour: np.ndarray
    urgency_cost_per_hour: np.ndarray
    distance_cost_per_km: np.ndarray
    #: (drivers,) the cyclic order in which one hour's requests are taken. Its start changes hourly.
    order: np.ndarray
    #: (drivers, stays) when each stay ends, and the energy of the one-hour trip after it.
    leaves_at: np.ndarray
    trip_kwh: np.ndarray
    #: (hours + PUBLISHED_HOURS,)
    wholesale_per_kwh: np.ndarray
    #: `Network.key`, so that a hash of the instance covers the stations too.
    network_key: str
    #: With a grid: (2, hours + FEEDER_HOURS) its base load and sun, as in `Grid.base_load`.
    base_load: np.ndarray | None = None


def generate(scenario: CommuterScenario, network: Network, seed: int) -> Instance:
    rng = np.random.default_rng(seed)
    drivers, count = scenario.drivers, scenario.num_drivers
    shares = np.cumsum([kind.share for kind in drivers.kinds])
    kind = rng.permutation(np.searchsorted(shares / shares[-1], (np.arange(count) + 0.5) / count))
    weights = np.array(
        [(k.cost_weight, k.time_weight, k.urgency_weight, k.distance_weight) for k in drivers.kinds]
    )[kind] * (1 + drivers.weight_spread * rng.uniform(-1, 1, (count, 4)))
    time_cost, urgency_cost, distance_cost = weights.T[1:] / weights.T[0]
    battery_kwh = scenario.round_kwh(rng.uniform(*drivers.battery_kwh, count))
    return Instance(
        kind,
        battery_kwh,
        scenario.round_kwh(battery_kwh * rng.uniform(*drivers.start_share, count)),
        rng.uniform(*drivers.threshold_share, count),
        time_cost,
        urgency_cost,
        distance_cost,
        rng.permutation(count),
        *_trips(scenario, network, rng),
        wholesale_prices(scenario, seed, rng),
        network.key,
        network.grid.base_load(rng, scenario.days + 1) if network.grid else None,
    )


def _trips(
    scenario: CommuterScenario, network: Network, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    commute, shape = scenario.commute, (scenario.num_drivers, scenario.days)
    midnight = 24 * np.arange(scenario.days)
    leaves_at = np.full((shape[0], 2 * scenario.days + 1), scenario.hours, np.int16)
    leaves_at[:, :-1:2] = midnight + rng.integers(*commute.arrive_hours, shape, endpoint=True) - 1
    leaves_at[:, 1::2] = midnight + rng.integers(*commute.leave_hours, shape, endpoint=True)
    trip_km = np.zeros(leaves_at.shape)
    trip_km[:, :-1] = np.tile(network.commute_km, scenario.days)
    trip_km[:, 1::2] += rng.uniform(*commute.errands_km, shape)
    return leaves_at, scenario.round_kwh(trip_km * commute.kwh_per_km).astype(np.float32)


def wholesale_prices(scenario: CommuterScenario, seed: int, rng: np.random.Generator) -> np.ndarray:
    """Per kWh, for each hour of the episode and the published hours beyond its end."""
    prices, hours = scenario.prices, np.arange(scenario.hours + PUBLISHED_HOURS)
    if prices.file:
        data, split = prices_in(scenario.currency, prices), split_of(seed)
        first, days = pick_day(data, seed, split, span_days=scenario.days), days_of(data, split)
        # An episode longer than what is left of its split starts the split again.
        played = days.start + (first - days.start + np.arange(scenario.days + 1)) % len(days)
        return data.per_kwh[played].reshape(24 * len(played), -1).mean(axis=1)[hours]
    shocks = rng.standard_normal(scenario.days + len(SHOCK_WEIGHTS) + 1)
    smoothed = np.convolve(shocks, SHOCK_WEIGHTS / np.linalg.norm(SHOCK_WEIGHTS), "valid")
    level = np.exp(prices.volatility * smoothed - prices.volatility**2 / 2)
    noise = HOURLY_NOISE * prices.volatility * rng.standard_normal(len(hours))
    shape = 1 + prices.daily_swing * DAY_SHAPE[hours % 24] + noise
    return prices.mean_per_kwh * np.interp(hours / 24, np.arange(len(level)), level) * shape


def usual_wholesale(scenario: CommuterScenario) -> float:
    """The expected wholesale price per kWh. With a file, the mean over its training days."""
    if not scenario.prices.file:
        return scenario.prices.mean_per_kwh
    data = prices_in(scenario.currency, scenario.prices)
    return float(data.per_kwh[days_of(data, "train")].mean())
