"""The arrays that hold a batch of days, and the command that moves them on."""

from typing import NamedTuple

import numpy as np

from voltarena.envs.carsharing.parts.system import System

#: What a vehicle does in a step. A spare battery does the first four.
IDLE, CHARGE, SELL, SWAP, RENT, RELOCATE = range(6)
#: What a vehicle does that has no space and cannot leave. It cannot be commanded.
OVERFLOW = 6
ACTIVITIES = ("idle", "charging", "selling", "swapping", "rented", "relocating", "in the street")
#: A locker's command at the set-up step: hold a spare battery for the day.
STOCK = 4
#: The level of a locker without a battery.
VACANT = -1

ACCOUNTS = (
    "fares",
    "vehicle_energy_sold",
    "spare_energy_sold",
    "vehicle_energy_bought",
    "spare_energy_bought",
    "relocation",
    "swaps",
    "spare_batteries",
    "upgrades",
    "battery_wear",
    "vehicle_depreciation",
    "refill",
    "overflow_fines",
)
FARES, VEHICLE_SALES, SPARE_SALES, VEHICLE_PURCHASES, SPARE_PURCHASES = range(5)
RELOCATION, SWAPS, BATTERIES, UPGRADES, WEAR, DEPRECIATION, REFILL, FINES = range(5, 13)

#: Columns of the log: vehicles in each activity, then spares in each, then these counts.
SPARES_DOING = len(ACTIVITIES)
VEHICLE_LEVELS_BOUGHT, SPARE_LEVELS_BOUGHT, DIVERTED, REFUSED, LOG_COLUMNS = range(11, 16)


class Command(NamedTuple):
    """Step 0 is the set-up: RELOCATE then places a vehicle, and STOCK fills a locker."""

    #: (worlds, vehicles) ignored for a vehicle on the road.
    activity: np.ndarray
    #: (worlds, vehicles) the request's row in the bookings for RENT; the station for RELOCATE.
    target: np.ndarray
    #: (worlds, lockers) SWAP holds a spare and offers it before the station's others.
    spare: np.ndarray


class Fleet(NamedTuple):
    """(worlds, vehicles) arrays. A trip takes effect when it starts."""

    #: Where the vehicle is or is heading, the instant from which it is there, and its level then.
    station: np.ndarray
    ready: np.ndarray
    level: np.ndarray
    #: What it did in the last step.
    activity: np.ndarray
    #: (worlds, lockers) each spare battery's level, or VACANT.
    spare_level: np.ndarray


class Bookings(NamedTuple):
    #: (worlds, requests, 4) as in an instance.
    requests: np.ndarray
    #: (worlds, steps, stations + 1) the rows of a step's requests from station `i` run from
    #: `first[step, i]` to `first[step, i + 1]`.
    first: np.ndarray


class Ledger(NamedTuple):
    #: The same money twice: (worlds, accounts), and (worlds, vehicles + stations) by who earns it.
    accounts: np.ndarray
    earnings: np.ndarray
    #: (worlds, steps, LOG_COLUMNS)
    log: np.ndarray
    #: (worlds, requests)
    served: np.ndarray
    #: (worlds, vehicles, 2) the station and instant at which each one's last trip began.
    departure: np.ndarray


class Present(NamedTuple):
    """What an online policy may know."""

    #: The instant, which is -1 at the set-up step.
    time: int
    #: Requests that depart before this instant are visible. Other rows of `bookings` are zero.
    known_until: int
    fleet: Fleet
    bookings: Bookings
    #: (worlds, steps) the day's tariff, which is published in advance.
    price_per_kwh: np.ndarray


def blank_command(system: System, worlds: int) -> Command:
    vehicles, lockers = len(system.home), system.first_locker[-1]
    return Command(
        np.zeros((worlds, vehicles), np.int64),
        np.zeros((worlds, vehicles), np.int64),
        np.zeros((worlds, lockers), np.int64),
    )
