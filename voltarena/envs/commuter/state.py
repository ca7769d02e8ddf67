"""The records that hold a batch of episodes, and the command that moves them.

Kernels read a record's field as `car.energy_kwh`, and NumPy code as `cars["energy_kwh"]`.
"""

from typing import NamedTuple

import numpy as np

#: A driver's decision. `DEFER` waits an hour, `SKIP` gives up for this stay, `CHARGE` takes a
#: free slot or else defers, and `QUEUE` takes a free slot or else joins the queue.
DEFER, SKIP, CHARGE, QUEUE = range(4)
#: A car's status. Only a `PARKED` car's decision counts; a `DONE` one has skipped or is full.
PARKED, DRIVING, PLUGGED, QUEUED, DONE = range(5)
#: What came of a stay.
NO_REQUEST, UNSERVED, PART_CHARGED, FULLY_CHARGED = range(4)

NO_STATION = -1
#: The owner of a station that no agent runs.
OUTSIDE = -1
#: Hours of wholesale prices that are public, this one included, as on a day-ahead market.
OUTLOOK_HOURS = 12


def _record(**fields: str) -> np.dtype:
    return np.dtype(list(fields.items()), align=True)


CAR = _record(
    status="i1",
    kind="i1",
    stay="i2",  # odd at work, even at home; it counts up on leaving
    leaves_at="i4",
    spot="i4",  # where it is parked, or heading
    nearest="i4",  # the station nearest to that spot
    energy_kwh="f8",
    share="f8",  # of the battery that is charged
    urgency="f8",
    urgency_cost_per_hour="f8",
    cost="f8",  # the generalised cost so far, payments included
    battery_kwh="f8",
    start_kwh="f8",
    threshold_share="f8",
    round_trip_kwh="f8",  # the most that a day's driving can take
    time_cost_per_hour="f8",
    distance_cost_per_km="f8",
    usual_per_kwh="f8",  # the mean price paid, counting a first battery at the standard price
    station="i4",  # where it is queued or plugged in
    home_spot="i4",
    work_spot="i4",
    price_per_kwh="f8",  # posted when it asked to charge, and kept for the session
    station_km="f8",
    paid="f8",
    bought_kwh="f8",
    supply_cost="f8",  # what its energy cost the stations
)

STATION = _record(
    owner="i4",
    slots="i4",
    usable_slots="i4",  # how many the site limit lets run at full power
    power_kw="f8",
    limit_kw="f8",
    fee_per_kwh="f8",  # on top of the wholesale price; at an outside station, instead of it
    price_per_kwh="f8",
    plugged="i4",
    queued="i4",
    arriving="i4",  # cars below their threshold, on their way to a spot that this is nearest to
    blocked="?",  # someone who asked earlier is still waiting
    load_kw="f8",  # what the plugged cars will draw this hour
    backlog_hours="f8",  # slot-hours that its plugged and queued cars still need
    revenue="f8",
    supply_cost="f8",
    # Sessions at stake in its price, counted whole when they begin: its own, and those that cars
    # nearest to it have elsewhere. The margin is what its owner makes on them.
    margin_at_stake="f8",
    kwh_at_stake="f8",  # of the energy, what would otherwise be bought later in the episode
)

OPTION = _record(station="i4", km="f4")

STAY = _record(
    leaves_at="i2",
    outcome="i1",
    began_low="?",  # below the driver's threshold
    station="i2",
    requested_at="i2",
    plugged_at="i2",  # or when it left the queue unserved
    unplugged_at="i2",
    trip_kwh="f4",
    charged_kwh="f4",
)

#: One station in one hour.
HOUR = _record(price_per_kwh="f8", plugged="i4", queued="i4", load_kw="f8")

#: The costs to society. Payments from drivers to operators are in none of them.
ACCOUNTS = (
    "energy",
    "outside_charging",
    "queueing",
    "charging_time",
    "access",
    "urgency",
    "stranding",
    "shortfall",
)
LEDGER = _record(
    **dict.fromkeys(ACCOUNTS, "f8"),
    strandings="f8",
    rescued_kwh="f8",
    shortfall_kwh="f8",
    in_line="i8",
)


class Command(NamedTuple):
    """A decision counts only from a parked driver who has a station in reach and room to charge."""

    #: (worlds, drivers) int8: `DEFER`, `SKIP`, `CHARGE` or `QUEUE`.
    decision: np.ndarray
    #: (worlds, drivers) int8: which of the driver's options, from 0 for the nearest station.
    option: np.ndarray
    #: (worlds, stations): the price to post for the next hour. Outside stations keep theirs.
    price_per_kwh: np.ndarray


class Rules(NamedTuple):
    hours: int
    urgency_steepness: float
    session_cost: float
    stranding_cost: float
    shortfall_per_kwh: float


class State(NamedTuple):
    cars: np.ndarray  #: (worlds, drivers) `CAR`
    stations: np.ndarray  #: (worlds, stations) `STATION`
    options: np.ndarray  #: (spots, options) `OPTION`
    order: np.ndarray  #: (worlds, drivers)
    line: np.ndarray  #: (worlds, drivers): the drivers in any queue, earliest request first
    wholesale_per_kwh: np.ndarray  #: (worlds, hours + OUTLOOK_HOURS)
    stays: np.ndarray  #: (worlds, drivers, stays) `STAY`
    history: np.ndarray  #: (hours, worlds, stations) `HOUR`
    ledger: np.ndarray  #: (worlds,) `LEDGER`


class Now(NamedTuple):
    """What an online policy may know."""

    hour: int  #: since the first midnight
    cars: np.ndarray  #: (worlds, drivers) `CAR`
    stations: np.ndarray  #: (worlds, stations) `STATION`
    options: np.ndarray  #: (spots, options) `OPTION`
    wholesale_per_kwh: np.ndarray  #: (worlds, OUTLOOK_HOURS), from this hour on
