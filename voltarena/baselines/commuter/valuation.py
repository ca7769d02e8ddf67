"""What energy is worth to a parked car under the `booking` rule: a formula with a few weights.

The *usual price* is the mean wholesale price plus the grid fee. A driver's *going rate* is the
least that a kWh is expected to cost it at any of its stations, time and access included.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from voltarena.envs.commuter.instance import usual_wholesale
from voltarena.envs.commuter.parts.charging import supply_per_kwh, urgency
from voltarena.envs.commuter.scenario import CommuterScenario
from voltarena.envs.commuter.state import NO_STATION
from voltarena.envs.compile import inline_kernel, lean_kernel

#: The going rate spreads the cost of access over this share of the capacity above the threshold.
USUAL_SESSION_SHARE = 0.7


class Settings(NamedTuple):
    """What the rule takes from the scenario, then the values of `Booking.parameters`."""

    hours: int
    urgency_steepness: float
    session_cost: float
    stranding_cost: float
    shortfall_per_kwh: float
    usual_wholesale_per_kwh: float
    usual_per_kwh: float
    max_errands_kwh: float
    mean_errands_kwh: float

    premium: float
    work_premium: float
    scarcity: float
    persistence: float
    anxiety_hours: float
    anxiety_days: float
    reserve: float
    slot_rent: float
    haste: float
    end_hours: float
    end_margin: float
    #: Of `FeederBooking`.
    feeder_rent: float = 0.0
    feeder_priority: float = 0.0
    margin_used: float = 0.0


class Market(NamedTuple):
    """What all cars of one episode have in common in one hour."""

    #: The wholesale price that later stays are expected to have, and the day's lowest.
    later_per_kwh: float
    lowest_per_kwh: float
    #: Of all cars. It rises where the stations cannot keep up.
    mean_urgency: float


class Valuation(NamedTuple):
    """The terms of `worth` for one car in one hour."""

    per_kwh: float
    #: Energy beyond this is not needed before the episode ends.
    useful_kwh: float
    #: The most that the drive to the next place with a station can take, or 0 if none follows.
    safe_kwh: float
    #: Urgency counts for these hours, at the charge that is left after this much driving.
    anxiety_hours: float
    anxiety_kwh: float


def settings_for(scenario: CommuterScenario, values: dict[str, float]) -> Settings:
    costs, commute, wholesale = scenario.costs, scenario.commute, usual_wholesale(scenario)
    return Settings(
        scenario.hours,
        float(scenario.drivers.urgency_steepness),
        float(costs.session),
        float(costs.stranding),
        float(costs.shortfall_per_kwh),
        float(wholesale),
        float(abs(wholesale + scenario.prices.grid_fee_per_kwh)),
        float(commute.max_errands_kwh),
        float(commute.mean_errands_kwh),
        **values,
    )


@lean_kernel
def market_of(cars: np.ndarray, day_per_kwh: np.ndarray, settings: Settings) -> Market:
    total, lowest, urgencies = 0.0, np.inf, 0.0
    for price in day_per_kwh:
        total, lowest = total + price, min(lowest, price)
    for car in cars:
        urgencies += car.urgency
    usual = settings.usual_wholesale_per_kwh
    later = usual + settings.persistence * (total / len(day_per_kwh) - usual)
    return Market(later, lowest, urgencies / len(cars))


@inline_kernel
def access_cost(car: Any, option: Any, settings: Settings) -> float:
    return settings.session_cost + car.distance_cost_per_km * option.km


@inline_kernel
def _going_rate(
    car: Any, stations: np.ndarray, options: np.ndarray, market: Market, settings: Settings
) -> float:
    above_threshold_kwh = (1 - car.threshold_share) * car.battery_kwh
    usual_kwh = max(USUAL_SESSION_SHARE * above_threshold_kwh, car.round_trip_kwh / 2, 1.0)
    least = settings.shortfall_per_kwh
    for spot in (car.home_spot, car.work_spot):
        for rank in range(options.shape[1]):
            option = options[spot, rank]
            if option.station != NO_STATION:
                station = stations[option.station]
                rate = supply_per_kwh(station, market.later_per_kwh)
                rate += car.time_cost_per_hour / station.power_kw
                least = min(least, rate + access_cost(car, option, settings) / usual_kwh)
    return least


@lean_kernel
def valuation_of(
    car: Any, stations: np.ndarray, options: np.ndarray, market: Market, settings: Settings
) -> Valuation:
    at_work, hours_after = car.stay % 2, settings.hours - car.leaves_at
    premium = settings.premium + at_work * settings.work_premium
    premium += settings.scarcity * market.mean_urgency
    per_kwh = _going_rate(car, stations, options, market, settings)
    per_kwh += premium * settings.usual_per_kwh
    per_kwh += (settings.shortfall_per_kwh - per_kwh) * math.exp(-hours_after / settings.end_hours)

    outward_kwh = (car.round_trip_kwh - settings.max_errands_kwh) / 2
    daily_kwh = 2 * outward_kwh + settings.mean_errands_kwh
    useful_kwh, safe_kwh = car.start_kwh, 0.0
    if hours_after:
        days_left = settings.hours // 24 - car.stay // 2
        useful_kwh += days_left * daily_kwh - at_work * outward_kwh
        useful_kwh += settings.end_margin * car.round_trip_kwh
        safe_kwh = outward_kwh + at_work * settings.max_errands_kwh
        if options[car.home_spot if at_work else car.work_spot, 0].station == NO_STATION:
            safe_kwh = car.round_trip_kwh
    anxiety_hours = min(settings.anxiety_hours, hours_after)
    anxiety_kwh = settings.anxiety_days * daily_kwh
    return Valuation(per_kwh, useful_kwh, safe_kwh, anxiety_hours, anxiety_kwh)


@lean_kernel
def worth(car: Any, kwh: float, valuation: Valuation, settings: Settings) -> float:
    """What it is worth to leave the present stay with this energy, up to a constant."""
    later_share = (kwh - valuation.anxiety_kwh) / car.battery_kwh
    later_urgency = urgency(later_share, car.threshold_share, settings.urgency_steepness)
    total = min(kwh, valuation.useful_kwh) * valuation.per_kwh
    total -= valuation.anxiety_hours * car.urgency_cost_per_hour * later_urgency
    reserve_kwh = settings.reserve * car.round_trip_kwh
    lacking_kwh = valuation.safe_kwh + reserve_kwh - kwh
    if valuation.safe_kwh > 0 and reserve_kwh > 0 and lacking_kwh > 0:
        total -= settings.stranding_cost * (lacking_kwh / reserve_kwh) ** 2
    return total
