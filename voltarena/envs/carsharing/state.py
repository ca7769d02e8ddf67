"""The arrays of a batch of days, with `Command` and `Present`.

Time counts in steps: step `t` runs from instant `t` to instant `t + 1`. A set-up step, at time -1,
precedes the day. Energy counts in battery levels, from 0 (empty) to `fleet.levels` (full).
"""

from typing import NamedTuple

import numpy as np

from voltarena.envs.carsharing.parts.system import System

#: What a vehicle does in a step. A spare battery does the first four.
IDLE, CHARGE, SELL, SWAP, RENT, RELOCATE = range(6)
#: The activity of a vehicle that has no parking space and cannot leave. It cannot be commanded.
OVERFLOW = 6
ACTIVITIES = ("idle", "charging", "selling", "swapping", "rented", "relocating", "in the street")
#: A locker's command at the set-up step: buy a spare battery for the day.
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

#: Columns of `Ledger.log`: the number of vehicles in each activity, then of spares in each, then
#: the levels bought, the vehicles diverted from full stations and the commands refused.
FIRST_SPARE_COLUMN = len(ACTIVITIES)
VEHICLE_LEVELS_BOUGHT, SPARE_LEVELS_BOUGHT, DIVERTED, REFUSED, LOG_COLUMNS = range(11, 16)


class Command(NamedTuple):
    """The decisions of one step. An impossible one is refused, and its vehicle or spare idles."""

    #: (worlds, vehicles) [code] `IDLE`, `CHARGE`, `SELL`, `SWAP`, `RENT` or `RELOCATE`; ignored
    #: while the vehicle is driving. At the set-up, `RELOCATE` starts it at `target` (or the nearest
    #: station with room) for free, and anything else at its default station.
    activity: np.ndarray
    #: (worlds, vehicles) [index] For `RENT`, a row of `now.bookings.requests` that departs from the
    #: vehicle's station in this step. For `RELOCATE`, a station. Otherwise ignored.
    target: np.ndarray
    #: (worlds, lockers) [code] What each locker's spare battery does: `IDLE`, `CHARGE`, `SELL`, or
    #: `SWAP`, which idles and is the first choice of a vehicle that swaps there. A swap can take
    #: any full spare. At the set-up, `STOCK` buys a spare and anything else leaves the locker
    #: vacant. Lockers are numbered station by station.
    spare: np.ndarray


class Fleet(NamedTuple):
    """The vehicles and spare batteries. A trip takes its whole effect as soon as it starts."""

    #: (worlds, vehicles) [index] The station where the vehicle is, or to which it is driving. At
    #: the set-up, its default station.
    station: np.ndarray
    #: (worlds, vehicles) [step] When its latest trip ends or ended; 0 before its first. During the
    #: day it obeys commands if `ready <= now.time`.
    ready: np.ndarray
    #: (worlds, vehicles) [level] Its battery's level, from 0 to the scenario's `fleet.levels`. For
    #: a vehicle that is driving, the level on arrival.
    level: np.ndarray
    #: (worlds, vehicles) [code] What it did in the last step: `IDLE`, `CHARGE`, `SELL`, `SWAP`,
    #: `RENT`, `RELOCATE`, or `OVERFLOW` if it stood in the street for lack of a parking space.
    activity: np.ndarray
    #: (worlds, lockers) [level] The level of each locker's spare battery; `VACANT` if it has none.
    spare_level: np.ndarray


class Bookings(NamedTuple):
    """The customers' requests, indexed by departure step and station."""

    #: (worlds, requests, 4) [step or index] A row for each request, past ones included. Its columns
    #: are `TIME` (departure step), `ORIGIN` (station), `STEPS` (duration) and `DESTINATION`
    #: (station). Sorted by time, then origin, then longest first. Rows that are unused or not yet
    #: visible are zero.
    requests: np.ndarray
    #: (worlds, steps, stations + 1) [index] The requests that leave station `i` in step `t` are the
    #: rows from `first[world, t, i]` up to, but not including, `first[world, t, i + 1]`. Zero for
    #: steps that are not yet visible.
    first: np.ndarray


class Ledger(NamedTuple):
    """What has happened so far."""

    #: (worlds, accounts) money by account.
    accounts: np.ndarray
    #: (worlds, vehicles + stations) the same money, by who earned it.
    earnings: np.ndarray
    #: (worlds, steps, LOG_COLUMNS) counts for each step.
    log: np.ndarray
    #: (worlds, requests) whether a vehicle took the request.
    served: np.ndarray
    #: (worlds, vehicles, 2) the station and instant at which each vehicle's last trip began.
    departure: np.ndarray


class Present(NamedTuple):
    """What an online policy may know: the type of `situation.now`."""

    #: [step] The step about to be played, counted from 0; -1 at the set-up.
    time: int
    #: [step] Requests that depart before this step are visible in `now.bookings`.
    known_until: int
    fleet: Fleet
    bookings: Bookings
    #: (worlds, steps) [currency/kWh] The price of electricity in each step, for buying and selling.
    #: The whole day's is known in advance.
    price_per_kwh: np.ndarray


def blank_command(system: System, worlds: int) -> Command:
    vehicles, lockers = len(system.home), system.first_locker[-1]
    return Command(
        np.zeros((worlds, vehicles), np.int64),
        np.zeros((worlds, vehicles), np.int64),
        np.zeros((worlds, lockers), np.int64),
    )
