"""The records that hold a batch of episodes, and the command that moves them.

Kernels read a record's field as `car.energy_kwh`, and NumPy code as `cars["energy_kwh"]`.
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

if TYPE_CHECKING:
    from voltarena.envs.commuter.instance import Instance
    from voltarena.envs.commuter.parts.network import Network
    from voltarena.envs.commuter.scenario import CommuterScenario

#: A driver's decision. `DEFER` waits an hour, `SKIP` gives up for this stay, `CHARGE` takes a
#: free slot or else defers, and `QUEUE` takes a free slot or else joins the queue.
DEFER, SKIP, CHARGE, QUEUE = range(4)
#: A car's status. Only a `PARKED` car's decision counts; a `DONE` one waits for its next trip.
PARKED, DRIVING, PLUGGED, QUEUED, DONE = range(5)
#: The outcome of a stay.
NO_REQUEST, UNSERVED, PART_CHARGED, FULLY_CHARGED = range(4)

NO_STATION = -1
#: The owner of a station that no agent runs.
OUTSIDE = -1
#: Hours of wholesale prices that are public, this one included, as on a day-ahead market.
PUBLISHED_HOURS = 12
#: Hours for which a feeder's base load is known, this one included. No stay is longer.
FEEDER_HOURS = 24


def _record(**fields: str) -> np.dtype:
    return np.dtype(list(fields.items()), align=True)


CAR = _record(
    #: [code] `PARKED` (may decide now), `DRIVING`, `PLUGGED`, `QUEUED`, or `DONE` for this stay (it
    #: skipped, is full or has no station in reach).
    status="i1",
    #: [index] The driver's entry in the scenario's `drivers.kinds`.
    kind="i1",
    #: [index] The current stay between two trips, from 0: even at home, odd at work. While driving,
    #: the stay that comes next.
    stay="i2",
    #: [h] The value of `now.hour` at which the stay ends. While driving, the hour of departure.
    leaves_at="i4",
    #: [index] The parking spot where the car is, or is heading: a row of `now.options`.
    spot="i4",
    #: [index] The station nearest to that spot, or `NO_STATION` if none is in reach.
    nearest="i4",
    #: [kWh] Energy in the battery now.
    energy_kwh="f8",
    #: [share] State of charge: `energy_kwh / battery_kwh`.
    share="f8",
    #: [share] Range anxiety: 1 / (1 + exp(k × (`share` − `threshold_share`))), where k is
    #: `drivers.urgency_steepness`.
    urgency="f8",
    #: [EUR/h] The driver's cost of an hour at urgency 1. Hours of driving are exempt.
    urgency_cost_per_hour="f8",
    #: [EUR] The driver's total cost so far: payments, time, access, urgency, strandings and the
    #: final shortfall.
    cost="f8",
    #: [kWh] Battery capacity.
    battery_kwh="f8",
    #: [kWh] Energy at the start of the episode. Ending with less is billed.
    start_kwh="f8",
    #: [share] The state of charge at which urgency is one half.
    threshold_share="f8",
    #: [kWh] The most energy that one day's two trips can take.
    round_trip_kwh="f8",
    #: [EUR/h] The driver's cost of an hour queued or charging.
    time_cost_per_hour="f8",
    #: [EUR/km] The driver's cost per km from the parking spot to a station.
    distance_cost_per_km="f8",
    #: [EUR/kWh] Mean price paid so far, as if one full battery had first been bought at the
    #: standard price.
    usual_per_kwh="f8",
    #: [index] The station where the car is, or last was, queued or plugged in; 0 before the first
    #: time.
    station="i4",
    #: [index] The parking spot at home: a row of `now.options`.
    home_spot="i4",
    #: [index] The parking spot at work: a row of `now.options`.
    work_spot="i4",
    #: [EUR/kWh] The price of the current or last session, fixed when it was requested; 0 before the
    #: first.
    price_per_kwh="f8",
    #: [km] Distance from the parking spot to `station` at that request; 0 before the first.
    station_km="f8",
    #: [EUR] Payments to stations so far.
    paid="f8",
    #: [kWh] Energy bought so far.
    bought_kwh="f8",
    #: [EUR] What the energy bought so far cost the stations. An outside station's cost is its
    #: price.
    supply_cost="f8",
)

#: The columns of `CAR` that are copied from an instance.
INSTANCE_COLUMNS = (
    "kind",
    "battery_kwh",
    "start_kwh",
    "threshold_share",
    "time_cost_per_hour",
    "urgency_cost_per_hour",
    "distance_cost_per_km",
)

STATION = _record(
    #: [index] The n of its agent `operator_<n>`, or `OUTSIDE` for a station with a fixed price and
    #: no agent.
    owner="i4",
    #: [count] Cars that can be plugged in at once.
    slots="i4",
    #: [count] Slots that can run at full power together within `limit_kw`.
    usable_slots="i4",
    #: [kW] Power of each slot.
    power_kw="f8",
    #: [kW] The most that all slots may draw together.
    limit_kw="f8",
    #: [EUR/kWh] Grid fee, paid on top of the wholesale price. At an outside station, its fixed
    #: price.
    fee_per_kwh="f8",
    #: [EUR/kWh] The posted price, which applies to sessions requested in this hour.
    price_per_kwh="f8",
    #: [count] Cars plugged in, before this hour's requests.
    plugged="i4",
    #: [count] Cars in the queue, before this hour's requests.
    queued="i4",
    #: [count] Cars below their threshold that are driving to a spot whose nearest station this is.
    arriving="i4",
    #: [flag] A car is queued, so a new request cannot be served at once.
    blocked="?",
    #: [kW] What the cars already plugged in will draw in this hour.
    load_kw="f8",
    #: [h] Slot-hours that the plugged and queued cars would need if all charged from now until full
    #: or leaving.
    backlog_hours="f8",
    #: [EUR] Drivers' payments so far.
    revenue="f8",
    #: [EUR] Cost of the energy sold so far: wholesale price plus fee. At an outside station, its
    #: revenue.
    supply_cost="f8",
    #: [EUR] For the training signal: the owner's margin on all sessions begun so far, either here
    #: or at its other stations by cars whose nearest station this is. A session counts whole when
    #: it begins.
    margin_at_stake="f8",
    #: [kWh] For the training signal: energy of all sessions begun so far, either here or anywhere
    #: by cars whose nearest station this is. Each is weighted by min(hours left in the episode /
    #: 48, 1).
    kwh_at_stake="f8",
    #: [pu] Voltage at its bus in the last hour; 1 if it is on no feeder, and 0 after a flow that
    #: did not converge.
    voltage_pu="f8",
    #: [kW] What the feeder's linearised limits leave for further cars here in this hour, up to
    #: `limit_kw`. It is below 0 if they are exceeded.
    headroom_kw="f8",
    #: [h] Enforced feeder: a new session at full power has room until this `now.hour`. Otherwise,
    #: the episode's end.
    fits_until="i4",
    #: [kWh] Enforced feeder: the largest new session that has room.
    fits_kwh="f8",
)

OPTION = _record(
    #: [index] The stations that a driver at this spot can choose, nearest first, padded with
    #: `NO_STATION`.
    station="i4",
    #: [km] Straight-line distance from the spot to that station; meaningless for `NO_STATION`.
    km="f4",
)

#: One driver's time between two trips, with the request made in it, if any. Times are in hours.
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
#: With a feeder, this one follows them.
VIOLATIONS = "violations"
LEDGER = _record(
    **dict.fromkeys((*ACCOUNTS, VIOLATIONS), "f8"),
    strandings="f8",
    rescued_kwh="f8",
    shortfall_kwh="f8",
    queue_length="i8",  # how many entries of `State.queue` are in use
)


class Command(NamedTuple):
    """One hour's decisions of all drivers and operators."""

    #: (worlds, drivers) [code] `DEFER` (decide again next hour), `SKIP` (do not charge in this
    #: stay), `CHARGE` (take a free slot, or else defer) or `QUEUE` (take a free slot, or else
    #: queue). Ignored unless the car is `PARKED`.
    decision: np.ndarray
    #: (worlds, drivers) [index] The station to charge or queue at: a column of `now.options`, 0 for
    #: the nearest. A request for `NO_STATION` does nothing.
    option: np.ndarray
    #: (worlds, stations) [EUR/kWh] The price to post for the next hour, within
    #: `tariff.range_per_kwh`. Ignored for outside stations.
    price_per_kwh: np.ndarray


class Rules(NamedTuple):
    """The scenario's settings that kernels need."""

    hours: int
    urgency_steepness: float
    session_cost: float
    stranding_cost: float
    shortfall_per_kwh: float
    #: Whether sessions wait for room on a feeder.
    enforced: bool = False


class State(NamedTuple):
    cars: np.ndarray  #: (worlds, drivers) `CAR`
    stations: np.ndarray  #: (worlds, stations) `STATION`
    options: np.ndarray  #: (spots, options) `OPTION`
    order: np.ndarray  #: (worlds, drivers): see `Instance.order`
    queue: np.ndarray  #: (worlds, drivers): the drivers in any queue, earliest request first
    wholesale_per_kwh: np.ndarray  #: (worlds, hours + PUBLISHED_HOURS)
    stays: np.ndarray  #: (worlds, drivers, stays) `STAY`
    history: np.ndarray  #: (hours, worlds, stations) `HOUR`
    ledger: np.ndarray  #: (worlds,) `LEDGER`
    #: A feeder's `LinearLimits`; without one there are no rows. The room is what the base load and
    #: the sessions begun so far leave.
    weight: np.ndarray  #: (stations, rows)
    room_kw: np.ndarray  #: (worlds, hours + FEEDER_HOURS, rows)


class Present(NamedTuple):
    """What an online policy may know."""

    #: [h] Hours since the episode began, at midnight.
    hour: int
    #: (worlds, drivers) Each driver and its car, as a record with the columns below.
    cars: np.ndarray
    #: (worlds, stations) Each station, as a record with the columns below.
    stations: np.ndarray
    #: (spots, options) The stations near each parking spot, the same in all episodes.
    options: np.ndarray
    #: (worlds, 12) [EUR/kWh] The published wholesale prices: this hour's, then the next 11.
    wholesale_per_kwh: np.ndarray
    #: (stations, limits) [share] With a grid: the kW that a kW at each station takes from each of
    #: the feeder's linearised limits. Without one there are no limits.
    feeder_weight: np.ndarray = np.zeros((0, 0))
    #: (worlds, 24, limits) [kW] What each limit has left in this hour and the next 23, beside the
    #: base load, the margin and the sessions under way.
    feeder_room_kw: np.ndarray = np.zeros((0, FEEDER_HOURS, 0))


def new_state(scenario: "CommuterScenario", network: "Network", batch: "Instance") -> State:
    """The arrays for a `batch` of stacked instances, which `dynamics.begin` then completes."""
    worlds = len(batch.kind)
    cars = np.zeros((worlds, scenario.num_drivers), CAR)
    for name in INSTANCE_COLUMNS:
        cars[name] = getattr(batch, name)
    cars["home_spot"], cars["work_spot"] = network.home_spot, network.work_spot
    cars["round_trip_kwh"] = scenario.round_trip_kwh(network.commute_km)
    cars["usual_per_kwh"] = scenario.tariff.standard_per_kwh
    stays = np.zeros(batch.leaves_at.shape, STAY)
    stays["leaves_at"], stays["trip_kwh"] = batch.leaves_at, batch.trip_kwh
    weight = np.zeros((len(network.stations), 0))
    room_kw = np.zeros((worlds, scenario.hours + FEEDER_HOURS, 0))
    if network.grid and batch.base_load is not None:
        weight, room_kw = network.grid.linear.weight, network.grid.linear.room_kw(batch.base_load)
    return State(
        cars,
        np.tile(network.stations, (worlds, 1)),
        network.options,
        batch.order,
        np.zeros(cars.shape, np.int32),
        batch.wholesale_per_kwh,
        stays,
        np.zeros((scenario.hours, worlds, len(network.stations)), HOUR),
        np.zeros(worlds, LEDGER),
        weight,
        room_kw,
    )
