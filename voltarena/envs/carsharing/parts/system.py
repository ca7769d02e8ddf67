"""The fixed part of a carsharing problem: stations, fleet, tariffs and rules, as plain arrays."""

from typing import NamedTuple

import numpy as np

#: Levels that a step of charging adds before it tapers (Fig. 9 of Yang et al.).
CHARGING_LEVELS = {"fast": 4, "normal": 2, "slow": 1}
#: The share of a full battery above which charging adds one level a step.
TAPER_SHARE = 0.8
#: A travel time, in steps, longer than any trip.
UNREACHABLE = 1 << 28


class Terms(NamedTuple):
    """What things earn and cost, and which technologies are switched on."""

    kwh_per_level: float
    fare_per_step: float
    relocation_per_step: float
    swap_cost: float
    battery_cost: float
    upgrade_cost: float
    wear_per_level: float = 0.0
    vehicle_cost: float = 0.0
    refill_per_level: float = 0.0
    #: Infinite where parking limits are absolute, as in instance files.
    overflow_fine: float = np.inf
    v2g: bool = True
    b2g: bool = True
    swapping: bool = True


class System(NamedTuple):
    terms: Terms
    #: (levels + 1,) the level after a step of charging.
    charge_to: np.ndarray
    #: (stations,) the number of parking spaces.
    parking: np.ndarray
    #: (stations,) whether every space has a plug; otherwise none has.
    charging: np.ndarray
    #: (stations + 1,) station `i` has the lockers from `first_locker[i]` to `first_locker[i + 1]`.
    first_locker: np.ndarray
    #: (stations, stations) driving time, by origin and destination.
    travel_steps: np.ndarray
    #: (stations, stations - 1) the other stations, nearest first.
    neighbours: np.ndarray
    #: (stations,) the steps, and so the levels, needed to reach the nearest other station.
    exit_steps: np.ndarray
    #: (vehicles,) where each vehicle starts unless it chooses otherwise.
    home: np.ndarray

    @property
    def full(self) -> int:
        """The level of a full battery."""
        return len(self.charge_to) - 1

    @property
    def lockers(self) -> np.ndarray:
        """(stations,) how many spare batteries each can hold."""
        return np.diff(self.first_locker)

    @property
    def locker_station(self) -> np.ndarray:
        """(lockers,) the station of each."""
        return np.repeat(np.arange(len(self.parking)), self.lockers)


def build_system(
    terms: Terms,
    charge_to: np.ndarray,
    vehicles: int,
    *,
    parking: np.ndarray,
    charging: np.ndarray,
    lockers: np.ndarray,
    travel_steps: np.ndarray,
    departures: np.ndarray,
    distance: np.ndarray | None = None,
) -> System:
    """A system whose fleet starts in proportion to each station's expected `departures`.

    `distance` orders neighbours that are equally many steps away.
    """
    itself = np.eye(len(parking), dtype=bool)
    remoteness = np.where(itself, np.inf, travel_steps if distance is None else distance)
    return System(
        terms,
        np.array(charge_to, np.int64),
        np.array(parking, np.int64),
        np.array(charging, np.bool_),
        np.concatenate([[0], np.cumsum(lockers)]).astype(np.int64),
        np.array(travel_steps, np.int64),
        np.argsort(remoteness, axis=1, kind="stable")[:, :-1].copy(),
        np.where(itself, UNREACHABLE, travel_steps).min(axis=1).astype(np.int64),
        _apportion(vehicles, np.asarray(departures, float), np.asarray(parking)),
    )


def charging_curve(levels: int, speed: str) -> np.ndarray:
    """Each level after a step of charging: fast up to 80 % and no further, then a level a step."""
    level = np.arange(levels + 1)
    quick = np.minimum(level + CHARGING_LEVELS[speed], round(TAPER_SHARE * levels))
    return np.minimum(np.maximum(quick, level + 1), levels)


def _apportion(vehicles: int, weight: np.ndarray, parking: np.ndarray) -> np.ndarray:
    """Each vehicle's station, by the Sainte-Laguë method among the parking spaces."""
    spaces = np.minimum(parking, vehicles)
    station = np.repeat(np.arange(len(spaces)), spaces)
    rank = np.arange(len(station)) - np.repeat(np.cumsum(spaces) - spaces, spaces)
    quotient = (weight[station] + 1e-9) / (2 * rank + 1)
    return np.sort(station[np.argsort(-quotient, kind="stable")[:vehicles]])
