"""A day's chargers and prices: synthetic, or from the user's files."""

from functools import lru_cache

import numpy as np

from voltarena.data import records
from voltarena.data.days import pick_day
from voltarena.data.geography import Projection
from voltarena.data.money import prices_in
from voltarena.envs.seeds import split_of
from voltarena.envs.shared_charging.parts.streets import Area, plugs_of
from voltarena.envs.shared_charging.scenario import HOURS, SharedChargingScenario
from voltarena.errors import InputError

#: Each hour's mean over the year's mean: ENTSO-E's day-ahead prices for zone SE3 in 2023. The
#: scenario's default mean and spreads, and the correlation below, are fitted to the same year.
PRICE_SHAPE = np.array([
    0.68, 0.63, 0.61, 0.61, 0.64, 0.73, 0.93, 1.24, 1.40, 1.31, 1.22, 1.13,
    1.05, 0.98, 0.97, 1.04, 1.14, 1.30, 1.35, 1.30, 1.15, 1.01, 0.85, 0.72,
])  # fmt: skip
HOUR_TO_HOUR_CORRELATION = 0.8
_HOURS_APART = np.abs(np.subtract.outer(np.arange(HOURS), np.arange(HOURS)))
_CORRELATE = np.linalg.cholesky(HOUR_TO_HOUR_CORRELATION**_HOURS_APART)


def draw_prices(
    scenario: SharedChargingScenario, seed: int, rng: np.random.Generator
) -> np.ndarray:
    """(hours,) what a renter pays for a kWh, before the scenario's `scale`."""
    prices = scenario.prices
    if not prices.file:
        variance = prices.day_spread**2
        level = rng.gamma(1 / variance, variance) if variance > 1e-12 else 1
        noise = prices.hour_spread * (_CORRELATE @ rng.standard_normal(HOURS))
        return prices.mean_per_kwh * (level * PRICE_SHAPE + noise)
    table = prices_in(scenario.currency, prices)
    day = table.per_kwh[pick_day(table, seed, split_of(seed))]
    return day.reshape(HOURS, -1).mean(axis=1)


def draw_chargers(
    scenario: SharedChargingScenario, area: Area | None, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """(chargers, 2) km from the middle of the area, and (chargers,) kW.

    From a file they are among its fastest plugs, in an area around one of those, and at different
    sites as far as possible.
    """
    chargers = scenario.chargers
    side_km = scenario.area_km / (3 if chargers.layout == "central" else 1)
    if not chargers.file:
        position_km = side_km * (rng.random((chargers.count, 2)) - 0.5)
        position_km = area.draw(side_km, chargers.count, rng) if area else position_km
        return position_km, np.full(chargers.count, chargers.power_kw, float)
    lat_lon, power_kw, rank_at_site = fastest_plugs(
        plugs_of(scenario), chargers.count, chargers.power_kw
    )
    position_km = Projection.around(lat_lon[rng.integers(len(lat_lon))]).to_km(lat_lon)
    if area:
        position_km = area.roads.projection.to_km(lat_lon) - area.centre_km
    outside_km = np.maximum(np.abs(position_km).max(axis=1) - side_km / 2, 0)
    order = np.lexsort((rng.random(len(lat_lon)), rank_at_site, outside_km))
    chosen = np.sort(order[: chargers.count])
    position_km = position_km[chosen]
    if area:
        return area.snapped(position_km), power_kw[chosen]
    return position_km - (position_km.min(axis=0) + position_km.max(axis=0)) / 2, power_kw[chosen]


@lru_cache(maxsize=8)
def fastest_plugs(
    plugs: records.Chargers, count: int, max_kw: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Plugs at least as fast as the `count`-th fastest: position, power, rank in the site."""
    if len(plugs.site) < count:
        raise InputError(
            f"{plugs.file}: has {len(plugs.site)} plugs, but chargers.count asks for {count}"
        )
    power_kw = np.minimum(plugs.power_kw, max_kw)
    fast = power_kw >= np.sort(power_kw)[-count]
    site = plugs.site[fast]
    return plugs.lat_lon[fast], power_kw[fast], np.arange(len(site)) - np.searchsorted(site, site)
