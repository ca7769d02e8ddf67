"""What a company can tell from the scenario alone: the mean day, and whose turn it is to rent."""

import numpy as np

from voltarena.envs.shared_charging.parts.sessions import whole_hours
from voltarena.envs.shared_charging.scenario import HOURS, SharedChargingScenario
from voltarena.envs.shared_charging.state import MAX_ROUNDS

#: The range of minimum energies is averaged over this many points.
ENERGY_POINTS = 100


def turns_of(scenario: SharedChargingScenario) -> list[int]:
    """The company that rents in each round, in proportion to the fleets (highest averages)."""
    fleets, taken = np.bincount(scenario.vehicles.companies(), minlength=2), np.zeros(2)
    # Without sharing, even the smallest fleet needs an early turn.
    head_start, turns = 0.5 if scenario.sharing else 1e-6, []
    for _ in range(min(scenario.chargers.count, MAX_ROUNDS)):
        turns.append(int((fleets / (taken + head_start)).argmax()))
        taken[turns[-1]] += 1
    return turns


def usual_hours(scenario: SharedChargingScenario) -> np.ndarray:
    """(1, sample) the shortest sessions of EVs at synthetic chargers."""
    kwh = np.linspace(*scenario.vehicles.min_kwh, ENERGY_POINTS)
    return whole_hours(kwh, scenario.chargers.power_kw)[None]


def usual_load(scenario: SharedChargingScenario, hours: np.ndarray) -> np.ndarray:
    """(n, hours) the chance that an EV charges, if it never waits, for n samples of sessions."""
    opens = np.arange(scenario.vehicles.first_hour, scenario.vehicles.last_hour + 1)
    since = np.arange(HOURS) - opens[:, None]
    still_charging = (hours[..., None] > np.arange(HOURS)).mean(axis=1)
    load: np.ndarray = (still_charging[:, since] * (since >= 0)).mean(axis=1)
    return load
