"""The arrays of a batch of episodes, what a policy knows of them, and the command that it gives.

An episode is one day. Times of day are minutes after midnight, and positions are km east (x) and
north (y) of the map's origin. Kernels read a record's field as `vehicle.energy_kwh`, and NumPy
code as `vehicles["energy_kwh"]`.

A drive takes time, and uses *range*: its length, in minutes at the fleet's usual speed. On straight
lines the two are equal. On roads every position is also a node, and tours are timed on the *road
clock*, which runs slow while the traffic does, so that a road always takes the same time on it.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from voltarena.networks.roads import travel
from voltarena.networks.routing import Router

#: Later than anything that happens, yet finite, so that differences stay numbers.
NEVER = 1e12
#: The plug of a vehicle that has no charging order.
NO_PLUG = -1
#: The zone of a vehicle that is sent nowhere.
NO_ZONE = -1
#: The vehicle of a request that was rejected, and of one that is yet to be made.
REJECTED, NOT_YET = -1, -2
#: Tolerance in comparisons of energy.
TOLERANCE_KWH = 1e-6
#: Prices change every quarter of an hour.
PRICE_SLOT_MIN, PRICE_SLOTS = 15, 96

ACTIVITIES = (
    *("idle", "serving", "charging", "driving to a charger", "waiting at a charger"),
    "repositioning",
)
IDLE, SERVING, CHARGING, ACCESSING, WAITING, MOVING = range(len(ACTIVITIES))


def _record(**fields: str) -> np.dtype:
    return np.dtype(list(fields.items()), align=True)


VEHICLE = _record(
    # Its position at `clock_min`. A vehicle is advanced lazily, so within a step its clock may lag.
    x="f8",
    y="f8",
    clock_min="f8",
    # Its next event, until which its velocity (km/min) is constant; `NEVER` if it is idle.
    next_x="f8",
    next_y="f8",
    next_min="f8",
    velocity_x="f8",
    velocity_y="f8",
    drain="f8",  # the range that a minute of this drive uses
    energy_kwh="f8",  # at `clock_min`
    # Position, time and energy at the end of its tour, which is the last drop-off.
    end_x="f8",
    end_y="f8",
    end_min="f8",
    end_kwh="f8",
    # Its own depot.
    depot_x="f8",
    depot_y="f8",
    to_depot_min="f8",  # the range from the end of its tour to the depot that it must reach
    # Its charging order: arrival at the plug, then the start and the end of charging. These two
    # are `NEVER` until it has joined the queue.
    arrive_min="f8",
    arrive_kwh="f8",
    start_min="f8",
    done_min="f8",
    target_kwh="f8",
    ready_min="f8",  # the operator's estimate of when its tour and its order will be done
    # On roads: when and where its drive began, and the nodes of the positions above.
    left_min="f8",
    left_node="i4",
    next_node="i4",
    end_node="i4",
    depot_node="i4",
    moving="i4",  # 1 while its next stop is a zone that it was sent to
    stops="i4",  # left in its tour
    aboard="i4",  # passengers
    plug="i4",  # of its order, or `NO_PLUG`
    activity="i4",  # an index into `ACTIVITIES`
)

#: A pick-up, a drop-off or a zone in a tour. Its times are on the road clock.
STOP = _record(
    x="f8",
    y="f8",
    at_min="f8",
    latest_min="f8",  # at which its passengers would give up
    range_min="f8",  # of the drive from the stop before
    node="i4",
    request="i4",
    boarding="i4",  # passengers who get on; negative if they get off
)

REQUEST = _record(
    at_min="f8",
    from_x="f8",
    from_y="f8",
    to_x="f8",
    to_y="f8",
    passengers="i4",
    from_node="i4",
    to_node="i4",
)

#: The outcome of a request. `vehicle` may be `REJECTED` or `NOT_YET`.
RIDE = _record(pickup_min="f8", dropoff_min="f8", vehicle="i4")

#: One vehicle's running totals.
LEDGER = _record(
    service_min="f8",  # driving along its tour
    access_min="f8",  # driving to plugs
    service_range_min="f8",
    access_range_min="f8",
    # The part of its tours that is drives to zones, counted as each begins.
    moves="f8",
    moved_km="f8",
    moved_eur="f8",
    queue_min="f8",
    charge_min="f8",
    charged_kwh="f8",
    charged_eur="f8",
    overnight_kwh="f8",
    overnight_eur="f8",
    # Summed over passengers, from the request: to the pick-up, to the drop-off, and the latter
    # less the direct ride.
    pickup_wait_min="f8",
    journey_min="f8",
    delay_min="f8",
    saving_eur="f8",  # for `shaping` only: the cost that it has saved the rest of the fleet
    served="i4",  # requests
    passengers="i4",
    sessions="i4",  # finished charges
    refused_orders="i4",
)

PLUG = _record(
    # True times, which are hidden from the operator.
    taken_min="f8",  # when all vehicles now charging or queuing here will have left
    other_min="f8",  # when the other EV among them will
    # The operator's estimates.
    free_min="f8",  # of `taken_min`
    booked_min="f8",  # the same, counting the vehicles that are still on their way
)

#: The arrival of another EV, which is not of the fleet, at a public plug.
VISIT = _record(at_min="f8", stay_min="f8", plug="i4")

#: An episode's counters. Its rows of requests and visits are padded to the batch's longest.
PROGRESS = _record(
    overnight_eur_per_kwh="f8",
    requests="i4",  # in the whole day
    next_request="i4",
    rejected="i4",
    visits="i4",  # in the whole day
    next_visit="i4",
)

#: A vehicle at the end of a step, kept for the figures.
TRACE = np.dtype([("energy_kwh", "f4"), ("plug", "i4"), ("activity", "i1")])


class Rules(NamedTuple):
    """The scenario's constants, in the units that the kernels use."""

    #: [min/km] Driving time for a km of straight-line distance, detours included. On roads
    #: it is a mean, for estimates.
    min_per_km: float
    #: [kWh/min] Energy used in a minute of driving at `speed_kmh`; 0 for a petrol fleet.
    kwh_per_min: float
    #: [kWh] Capacity of a vehicle's battery.
    battery_kwh: float
    #: [kWh] Reserve, which a vehicle may spend only on the way to its nearest station.
    reserve_kwh: float
    #: [kWh] Highest energy that a vehicle can charge to.
    max_kwh: float
    #: [kWh] Energy at opening, to which batteries are also refilled overnight.
    start_kwh: float
    #: [kWh] Energy above which charging slows down; 1e12 if it never does.
    taper_kwh: float
    #: [1/kWh] Share of a plug's power that is lost for each kWh above `taper_kwh`.
    taper_per_kwh: float
    #: [count] Passenger seats in a vehicle.
    seats: int
    #: [flag] True if a tour must leave the energy to reach the vehicle's own depot; false if the
    #: nearest depot will do.
    own_depot: bool
    #: [share] γ in the dispatcher's cost of a tour of T minutes, γT + (1 − γ)(βT² + the
    #: passengers' journey times).
    operator_weight: float
    #: [1/min] β, the weight of a tour's squared duration in the dispatcher's cost.
    lookahead: float
    #: [EUR/min] Cost of driving to, waiting at or using a charger.
    idle_eur_per_min: float
    #: [EUR/min] Cost of one passenger's delay: the time from request to drop-off, less the
    #: direct ride.
    delay_eur_per_min: float
    #: [EUR] Cost of a rejected request.
    rejection_eur: float
    #: [min] Mean stay at a plug of an EV that is not of the fleet.
    other_stay_min: float
    #: [km/h] Driving speed. On roads it is the mean of the training days' rides.
    speed_kmh: float = 0.0
    #: [min] Longest wait for a pick-up that passengers accept; 1e12 if they never give up.
    max_wait_min: float = NEVER


class Streets(NamedTuple):
    """A road network, as the kernels use it."""

    router: Router
    #: (nodes, n) for lower bounds on driving times.
    potentials: np.ndarray
    #: (stations,) and (depots,)
    station_node: np.ndarray
    depot_node: np.ndarray
    #: (nodes,) the range from each to its nearest depot; negative until it is first needed.
    to_depot_min: np.ndarray
    #: The trips to the stations that have been needed so far.
    station_memo: np.ndarray
    #: (25,) the road clock at each full hour; empty if traffic is the same all day.
    hour_min: np.ndarray
    #: The range that a km uses, and the least that a minute on the road clock does.
    min_per_km: float
    least_drain: float

    def holds_caches(self) -> None:
        """Kernels fill its tables as they go, so they stay writable in a policy's hands."""

    def travel(self, origins: ArrayLike, destinations: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """Minutes at the roads' own speeds, and km, of the fastest paths between nodes."""
        return travel(self.router, origins, destinations)


class Network(NamedTuple):
    """Depots and plugs. Consecutive plugs with one position and one power form a *station*."""

    #: (stations, 2) [km] Position of each station, east and north of the map's origin. A station
    #: is a group of plugs with one position and one power.
    station_km: np.ndarray
    #: (stations) [kW] Power of each of the station's plugs, capped at `fleet.max_charge_kw`.
    station_kw: np.ndarray
    #: (stations + 1) [index] Station `s` has the plugs `range(first_plug[s], first_plug[s + 1])`.
    first_plug: np.ndarray
    #: (plugs) [index] The station that each plug belongs to.
    station: np.ndarray
    #: (depots, 2) [km] Position of each depot, east and north of the map's origin.
    depot_km: np.ndarray
    #: [object] The roads, or None on straight lines. `streets.travel(origins, destinations)` gives
    #: the minutes and km between nodes, such as `end_node` and `streets.station_node`.
    streets: Streets | None = None


class Days(NamedTuple):
    """The whole state of a batch, the future included. Kernels call an episode's index `day`."""

    #: (worlds, vehicles) of `VEHICLE`.
    vehicles: np.ndarray
    #: (worlds, vehicles, max_stops) of `STOP`: the stops still ahead, the next one first.
    tours: np.ndarray
    #: (worlds, vehicles) of `LEDGER`.
    ledgers: np.ndarray
    #: (worlds, plugs) of `PLUG`.
    plugs: np.ndarray
    #: (worlds, requests) of `REQUEST`, in order of time.
    requests: np.ndarray
    #: (worlds, requests) of `RIDE`.
    rides: np.ndarray
    #: (worlds, visits) of `VISIT`, in order of time.
    visits: np.ndarray
    #: (worlds, `PRICE_SLOTS`) in EUR.
    price_per_kwh: np.ndarray
    #: (worlds,) of `PROGRESS`.
    progress: np.ndarray
    #: (worlds, steps + 1, vehicles) of `TRACE`.
    trace: np.ndarray


class Present(NamedTuple):
    """What the operator knows: the type of `situation.now`."""

    #: [min] Time now. All times of day are minutes after midnight.
    now_min: float
    rules: Rules
    network: Network
    #: (worlds, vehicles) [km] Position now, east of the map's origin.
    x_km: np.ndarray
    #: (worlds, vehicles) [km] Position now, north of the map's origin.
    y_km: np.ndarray
    #: (worlds, vehicles) [kWh] Energy in the battery now.
    energy_kwh: np.ndarray
    #: (worlds, vehicles) [km] East position at the end of the vehicle's tour (its last drop-off),
    #: or now if it is idle. A charging order sets out from there, and changes it only when done.
    end_x_km: np.ndarray
    #: (worlds, vehicles) [km] North position at the end of the tour, or now if it is idle.
    end_y_km: np.ndarray
    #: (worlds, vehicles) [min] Time at which the tour ends, or now if the vehicle is idle. It lies
    #: in the past while the vehicle drives to a plug, waits or charges.
    end_min: np.ndarray
    #: (worlds, vehicles) [kWh] Energy at the end of the tour, or now if the vehicle is idle. A
    #: charging order changes it only when done.
    end_kwh: np.ndarray
    #: (worlds, vehicles) [index] Plug of the vehicle's charging order, until it has finished
    #: charging; `NO_PLUG` (-1) without an order.
    plug: np.ndarray
    #: (worlds, plugs) [min] Estimated time at which all vehicles now charging or queuing at the
    #: plug will have left; at most `now_min` if it is free. An EV that is not of the fleet is
    #: assumed to stay for another `other_stay_min`.
    plug_free_min: np.ndarray
    #: (worlds, plugs) [min] Like `plug_free_min`, but it also counts the vehicles that have an
    #: order for the plug and have yet to arrive.
    plug_booked_min: np.ndarray
    #: (worlds, 96) [EUR/kWh] Price in each quarter of an hour (`PRICE_SLOT_MIN`) from midnight.
    #: The whole day's prices are known in advance.
    price_per_kwh: np.ndarray
    #: (worlds, vehicles) [index] Node at the end of the tour; 0 without roads. Between two stops,
    #: `x_km` and `y_km` lie on the straight line that joins them.
    end_node: np.ndarray = np.zeros((0, 0), np.int32)
    #: (zones, 2) [km] Centre of each zone that idle vehicles can be sent to.
    zone_km: np.ndarray = np.zeros((0, 2))


class Command(NamedTuple):
    """Charging orders.

    A vehicle with an order takes no more requests, finishes its tour, drives to the plug, queues
    and charges.
    """

    #: (worlds, vehicles) [index] Plug to charge at after the tour, or `NO_PLUG` (-1) for no new
    #: order. An order is refused, and counted in `refused_orders`, if the vehicle has one already,
    #: cannot reach the plug, would arrive with `target_kwh` or more, or runs on petrol.
    plug: np.ndarray
    #: (worlds, vehicles) [kWh] Energy in the battery at which charging stops, from 0 to
    #: `now.rules.max_kwh`. It has no effect without a plug.
    target_kwh: np.ndarray


class MoveCommand(NamedTuple):
    """The command where there are `repositioning.zones`: charging orders, and drives to zones."""

    #: (worlds, vehicles) [index] As in `Command`.
    plug: np.ndarray
    #: (worlds, vehicles) [kWh] As in `Command`.
    target_kwh: np.ndarray
    #: (worlds, vehicles) [index] Zone to drive to, or `NO_ZONE` (-1). The vehicle takes requests on
    #: the way, and serves them from there. A charging order in the same command comes first. A
    #: drive is refused, and counted in `refused_orders`, unless the vehicle is idle and can go on
    #: from the zone to its depot.
    zone: np.ndarray
