"""One day: its requests, its prices, and the other EVs that come to public plugs."""

from typing import NamedTuple

import numpy as np

from voltarena.data.days import pick_day
from voltarena.data.money import prices_in
from voltarena.envs.dial_a_ride.parts.region import Region, files_of
from voltarena.envs.dial_a_ride.scenario import DialARideScenario
from voltarena.envs.dial_a_ride.state import PRICE_SLOT_MIN, PRICE_SLOTS
from voltarena.envs.seeds import split_of
from voltarena.errors import InputError

MAX_VISITS = 2_000_000
#: Other EVs keep coming this long after closing, while the fleet finishes its work.
VISITS_AFTER_CLOSING_MIN = 180


class Instance(NamedTuple):
    """Positions are km on the region's map, and times are minutes after midnight."""

    #: (requests,), in order of time.
    request_min: np.ndarray
    #: (requests, 2)
    pickup_km: np.ndarray
    dropoff_km: np.ndarray
    #: (requests,)
    passengers: np.ndarray
    #: (96,) EUR, for each quarter of an hour from midnight.
    price_per_kwh: np.ndarray
    #: (visits,), in order of time: when another EV comes, to which plug and for how long.
    visit_min: np.ndarray
    visit_plug: np.ndarray
    visit_stay_min: np.ndarray


def generate(scenario: DialARideScenario, region: Region, public_plugs: int, seed: int) -> Instance:
    # Requests are drawn first, so that no other option changes them.
    rng = np.random.default_rng(seed)
    rides = region.demand.draw(seed, rng, scenario.requests.count)
    return Instance(*rides, _prices(scenario, seed), *_visits(scenario, public_plugs, rng))


def _prices(scenario: DialARideScenario, seed: int) -> np.ndarray:
    settings = scenario.prices
    if not settings.file:
        prices = np.array(settings.hourly or [settings.eur_per_kwh], float)
        return prices.repeat(PRICE_SLOTS // len(prices))
    prices_by_day = prices_in("EUR", settings)
    day = pick_day(prices_by_day, seed, split_of(seed), along=files_of(scenario).rides)
    return prices_by_day.over(day, 0, PRICE_SLOT_MIN, PRICE_SLOTS) + settings.surcharge_eur_per_kwh


def _visits(
    scenario: DialARideScenario, plugs: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Poisson arrivals with exponential stays, in their steady state from the opening on."""
    occupancy, stay_min = scenario.other_evs.occupancy, scenario.other_evs.stay_min
    if not occupancy or not plugs:
        return np.empty(0), np.empty(0, np.int64), np.empty(0)
    # EVs that find the plug taken drive on, so Erlang's loss formula gives the arrival rate.
    last_min = scenario.close_min + VISITS_AFTER_CLOSING_MIN
    expected = plugs * occupancy / (1 - occupancy) * (last_min - scenario.open_min) / stay_min
    if expected > MAX_VISITS:
        raise InputError(
            f"{scenario.name}: other_evs: {expected:,.0f} visits a day exceed the limit of "
            f"{MAX_VISITS:,}; lower the occupancy or lengthen stay_min"
        )
    taken_at_opening = np.flatnonzero(rng.random(plugs) < occupancy)
    later_min = np.sort(rng.uniform(scenario.open_min, last_min, rng.poisson(expected)))
    at_min = np.concatenate([np.full(len(taken_at_opening), scenario.open_min), later_min])
    plug = np.concatenate([taken_at_opening, rng.integers(plugs, size=len(later_min))])
    return at_min, plug, rng.exponential(stay_min, len(plug))
