"""The roles' credit: the shaped reward that `train` uses. The return does not depend on it.

A driver's credit is minus its cost to society, with energy at what it cost to supply, so drivers
who learn from it cooperate.

A station's credit is its owner's margin on the sessions *at stake* in its price: its own, and those
that cars nearest to it have elsewhere. One owner's stations therefore do not undercut each other.
For a sole operator, a baseline margin per kWh is subtracted: drivers must buy sooner or later, so a
sale is worth only what it earns above the baseline, and one lost to an outside station is a cost.
"""

from typing import Any

import numpy as np

from voltarena.envs.commuter.parts.charging import session_kwh, slot_hours, supply_per_kwh
from voltarena.envs.commuter.state import OUTSIDE, PUBLISHED_HOURS
from voltarena.envs.compile import inline_kernel

#: A driver who does not buy now is back within about this time, unless the episode ends first.
COMEBACK_HOURS = 48
#: The weight of the cheapest outside price in the baseline price. The price cap has the rest.
OUTSIDE_WEIGHT = 0.75


def driver_credit(cars: np.ndarray, usual_supply_per_kwh: float, finished: bool) -> np.ndarray:
    """Energy bought is valued at its usual cost, so that buying is not mistaken for a loss."""
    useful_kwh = cars["bought_kwh"]
    if finished:
        useful_kwh = useful_kwh - (cars["energy_kwh"] - cars["start_kwh"])
    social_cost = cars["cost"] - cars["paid"] + cars["supply_cost"]
    credit: np.ndarray = usual_supply_per_kwh * useful_kwh - social_cost
    return credit


def station_credit(stations: np.ndarray, baseline_margin: float) -> np.ndarray:
    credit: np.ndarray = stations["margin_at_stake"] - baseline_margin * stations["kwh_at_stake"]
    return credit


def sole_operator_margin(stations: np.ndarray, cap: float, usual_supply_per_kwh: float) -> float:
    """The baseline margin per kWh of an operator whose only rivals are outside stations."""
    outside = stations["price_per_kwh"][stations["owner"] == OUTSIDE]
    return cap - OUTSIDE_WEIGHT * (cap - outside.min(initial=cap)) - usual_supply_per_kwh


@inline_kernel
def credit_session(
    car: Any, station: Any, nearest: Any, wholesale_per_kwh: np.ndarray, hour: int
) -> None:
    """Add a session that begins now to `margin_at_stake` and `kwh_at_stake`.

    Policies can read these, so hours beyond the published prices count at the last published one.
    """
    kwh, margin = session_kwh(car, station, hour), 0.0
    for elapsed in range(int(slot_hours(car, station, hour))):
        supply = supply_per_kwh(
            station, wholesale_per_kwh[hour + min(elapsed, PUBLISHED_HOURS - 1)]
        )
        drawn_kwh = min(kwh - elapsed * station.power_kw, station.power_kw)
        margin += drawn_kwh * (car.price_per_kwh - supply)
    kwh *= min((len(wholesale_per_kwh) - PUBLISHED_HOURS - hour) / COMEBACK_HOURS, 1.0)
    station.margin_at_stake += margin
    station.kwh_at_stake += kwh
    if car.station != car.nearest:
        nearest.margin_at_stake += margin * (nearest.owner == station.owner)
        nearest.kwh_at_stake += kwh
