"""What every vehicle sees of the stations: counts by station and step of arrival."""

from typing import NamedTuple

import numpy as np

from voltarena.envs.carsharing.instance import DESTINATION, ORIGIN, STEPS, TIME, City
from voltarena.envs.carsharing.parts.system import System
from voltarena.envs.carsharing.state import VACANT, Present
from voltarena.envs.compile import inline_kernel, lean_kernel
from voltarena.envs.features import values_type, write_clipped

#: Arrivals that are further ahead than this many steps see the station as it is then.
MAX_AHEAD = 3
#: Counts are kept for this step and the next ones, up to this many.
WINDOW = MAX_AHEAD + 4
#: Mean demand is that of this many training days, and `usual_` features cover this many steps.
TRAINING_DAYS, USUAL_STEPS = 12, 8
#: Counts are divided by this many vehicles, or by more in a city with many at each station.
COUNT_SCALE = 6
#: A station's neighbours are the nearest ones within one step, up to this many.
NEIGHBOURS = 20
#: Longer bookings count as this long in `Counts.lengths`.
MAX_LENGTH = 62

STATION_FEATURES = {
    "plug": "1 if the station where the action ends has plugs",
    "spares": "(Its full spares − other vehicles there or on their way with at most one level) / 4 "
    "+ its spares' levels / (20 × full level); −1 if it has none, or swapping is off",
    "spaces": "Its parking spaces / 2C",
    "stranded": "Other vehicles there or on their way that are too empty to leave / its spaces",
    "standing": "Vehicles that stand there now, less its bookings and plus its arrivals until the "
    "step before this vehicle's arrival, and at least 0; / C",
    "standing_charge": "Mean level of the other vehicles there or on their way / full level",
    "arrivals": "Other vehicles that arrive with this one / C. A booked trip that has not begun "
    "counts as the share of requests served so far",
    "departures": "Bookings from there in the step of arrival / C. Beyond the visible bookings, "
    "this and the next two features count the training days' mean",
    "net_next": "(Arrivals − bookings) there in the step after that / C",
    "net_later": "(Arrivals − bookings) there in the two steps after that / C",
    "longest": "Steps of the longest visible booking from there in the step of arrival / 4",
    "second_longest": "The same for the second longest",
    "third_longest": "The same for the third longest",
    "longest_next": "The same for the longest in the step after that",
    "onward": "Mean of `usual_departures` at the ends of the bookings in the step of arrival",
    "usual_departures": "Mean training day's departures from there in the 8 steps from the "
    "arrival / 4C",
    "usual_net": "Mean training day's arrivals − departures there in those steps / 2C",
    "nearby_surplus": "Sum over its neighbours of max(standing + arrivals − bookings, 0) in the "
    "step of arrival / 4C",
    "nearby_shortage": "Sum over its neighbours of the vehicles that they lack for the bookings of "
    "the step after the arrival / 2C",
}
_StationValues = values_type("_StationValues", STATION_FEATURES)
#: The features in which a vehicle must not count itself.
SPARES, STRANDED, STANDING_CHARGE, ARRIVALS = map(
    list(STATION_FEATURES).index, ("spares", "stranded", "standing_charge", "arrivals")
)


class Usual(NamedTuple):
    """The mean training day."""

    #: (steps + WINDOW, stations) requests that start there, and that end there.
    departures: np.ndarray
    arrivals: np.ndarray
    #: The same, summed over `USUAL_STEPS`.
    departures_ahead: np.ndarray
    arrivals_ahead: np.ndarray
    #: (steps + WINDOW,) the share of the fleet that the requests ahead would keep driving.
    load: np.ndarray
    #: How many vehicles count as one in `COUNT_SCALE`.
    crowd: int


class Counts(NamedTuple):
    """Working space for one episode's step."""

    #: (stations,) vehicles that stand there now.
    standing: np.ndarray
    #: (WINDOW, stations) by steps ahead.
    arriving: np.ndarray
    departing: np.ndarray
    onward: np.ndarray
    #: (WINDOW, stations) vehicles before that step's arrivals, and after its bookings.
    before: np.ndarray
    after: np.ndarray
    #: (stations,) of the vehicles there or on their way: all, their levels, low and stranded ones.
    bound_for: np.ndarray
    levels: np.ndarray
    low: np.ndarray
    stranded: np.ndarray
    #: (stations,)
    full_spares: np.ndarray
    #: (WINDOW, stations, 3) the steps of the longest bookings.
    longest: np.ndarray
    #: (WINDOW, stations, 2) bit n is set if a booking takes n steps; and if it ends at spares.
    lengths: np.ndarray
    #: (stations,) whether it has spares to swap.
    stocked: np.ndarray
    #: (MAX_AHEAD, stations, STATION_FEATURES) by steps to the arrival, less one.
    features: np.ndarray


def usual_of(city: City) -> Usual:
    system, steps = city.system, city.scenario.steps
    stations, vehicles = len(system.parking), len(system.home)
    days = city.training_days(TRAINING_DAYS)
    requests = np.concatenate([day.requests for day in days])
    requests = requests[requests[:, TIME] + requests[:, STEPS] <= steps]
    length = steps + WINDOW + USUAL_STEPS

    def by_step(time: np.ndarray, station: np.ndarray) -> np.ndarray:
        counts = np.bincount(time * stations + station, minlength=length * stations)
        return counts.reshape(length, stations) / len(days)

    def ahead(counts: np.ndarray) -> np.ndarray:
        so_far = np.cumsum(counts, axis=0) - counts
        summed: np.ndarray = so_far[USUAL_STEPS:] - so_far[:-USUAL_STEPS]
        return summed

    departures = by_step(requests[:, TIME], requests[:, ORIGIN])
    arrivals = by_step(requests[:, TIME] + requests[:, STEPS], requests[:, DESTINATION])
    driven = np.bincount(requests[:, TIME], requests[:, STEPS], length) / len(days)
    load = ahead(driven) / (USUAL_STEPS * vehicles)
    crowd = max(round(vehicles / (3 * stations)), 1)
    return Usual(departures, arrivals, ahead(departures), ahead(arrivals), load, crowd)


def blank_counts(stations: int) -> Counts:
    features = np.zeros((MAX_AHEAD, stations, len(STATION_FEATURES)), np.float32)
    by_step, by_station = np.zeros((5, WINDOW, stations)), np.zeros((5, stations))
    longest, lengths = np.zeros((WINDOW, stations, 3)), np.zeros((WINDOW, stations, 2), np.int64)
    bookings = longest, lengths, np.zeros(stations, np.bool_)
    return Counts(np.zeros(stations), *by_step, *by_station, *bookings, features)  # type: ignore[call-arg]


@lean_kernel
def count_fleet(system: System, now: Present, world: int, counts: Counts) -> None:
    """Count the vehicles and the spares."""
    fleet, time = now.fleet, max(now.time, 0)
    for station in range(len(system.parking)):
        counts.standing[station] = counts.bound_for[station] = counts.levels[station] = 0
        counts.low[station] = counts.stranded[station] = counts.full_spares[station] = 0
        counts.stocked[station] = False
        for ahead in range(WINDOW):
            counts.arriving[ahead, station] = 0
        for locker in range(system.first_locker[station], system.first_locker[station + 1]):
            is_full = fleet.spare_level[world, locker] == len(system.charge_to) - 1
            counts.full_spares[station] += is_full and system.terms.swapping
            counts.stocked[station] |= (
                fleet.spare_level[world, locker] != VACANT and system.terms.swapping
            )
    for vehicle in range(len(system.home)):
        station, level = fleet.station[world, vehicle], fleet.level[world, vehicle]
        ahead = fleet.ready[world, vehicle] - time
        counts.bound_for[station] += 1
        counts.levels[station] += level
        counts.low[station] += level <= 1
        counts.stranded[station] += level < system.exit_steps[station]
        if ahead <= 0:
            counts.standing[station] += 1
        elif ahead < WINDOW:
            counts.arriving[ahead, station] += 1


@inline_kernel
def is_covered(now: Present, world: int, counts: Counts, row: int) -> bool:
    """Whether a request of this step has fewer requests before it than its station has vehicles."""
    station = now.bookings.requests[world, row, ORIGIN]
    covered: bool = row - now.bookings.first[world, now.time, station] < counts.standing[station]
    return covered


@lean_kernel
def count_bookings(usual: Usual, now: Present, world: int, served: float, counts: Counts) -> None:
    """Add the bookings to `count_fleet`. `served` is the share of requests served so far."""
    stations, requests = len(counts.standing), now.bookings.requests[world]
    for ahead in range(WINDOW):
        time = now.time + ahead
        for station in range(stations):
            counts.onward[ahead, station] = counts.departing[ahead, station] = 0
            counts.lengths[ahead, station, 0] = counts.lengths[ahead, station, 1] = 0
            for rank in range(3):
                counts.longest[ahead, station, rank] = 0
            if time >= now.known_until:
                counts.departing[ahead, station] = usual.departures[time, station]
            if time > now.known_until:
                counts.arriving[ahead, station] += served * usual.arrivals[time, station]
        if 0 <= time < now.known_until:
            first = now.bookings.first[world, time]
            for row in range(first[0], first[stations]):
                origin, steps = requests[row, ORIGIN], requests[row, STEPS]
                if time + steps > now.price_per_kwh.shape[1]:
                    continue
                to, rank = requests[row, DESTINATION], int(counts.departing[ahead, origin])
                if rank < 3:
                    counts.longest[ahead, origin, rank] = steps
                counts.departing[ahead, origin] += 1
                counts.onward[ahead, origin] += usual.departures_ahead[time + steps, to]
                counts.lengths[ahead, origin, 0] |= 1 << min(steps, MAX_LENGTH)
                counts.lengths[ahead, origin, 1] |= counts.stocked[to] << min(steps, MAX_LENGTH)
                if ahead + steps < WINDOW:
                    weight = served if ahead else 1.0 * is_covered(now, world, counts, row)
                    counts.arriving[ahead + steps, to] += weight
    for station in range(stations):
        left = counts.standing[station]
        for ahead in range(WINDOW):
            counts.before[ahead, station] = left
            left += counts.arriving[ahead, station] - counts.departing[ahead, station]
            counts.after[ahead, station] = left
            left = max(left, 0.0)


@lean_kernel
def describe_stations(
    system: System, usual: Usual, now: Present, world: int, counts: Counts
) -> None:
    """Fill `counts.features`, once the fleet and the bookings are counted."""
    per_count, per_level = 1 / (COUNT_SCALE * usual.crowd), 1 / (len(system.charge_to) - 1)
    for station in range(len(system.parking)):
        spares = (counts.full_spares[station] - counts.low[station]) / 4
        for locker in range(system.first_locker[station], system.first_locker[station + 1]):
            spares += 0.05 * max(now.fleet.spare_level[world, locker], 0) * per_level
        spares = spares if counts.stocked[station] else -1.0
        charge = counts.levels[station] * per_level / max(counts.bound_for[station], 1.0)
        for ahead in range(1, MAX_AHEAD + 1):
            surplus = shortage = 0.0
            for rank in range(min(NEIGHBOURS, system.neighbours.shape[1])):
                other = system.neighbours[station, rank]
                if system.travel_steps[station, other] > 1:
                    break
                surplus += max(counts.after[ahead, other], 0.0)
                shortage += max(-counts.after[ahead + 1, other], 0.0)
            time = now.time + ahead
            usual_departures = usual.departures_ahead[time, station]
            later = _net(counts, ahead + 2, station) + _net(counts, ahead + 3, station)
            onward = counts.onward[ahead, station] / max(counts.departing[ahead, station], 1.0)
            values = _StationValues(
                plug=1.0 * system.charging[station],
                spares=spares,
                spaces=0.5 * system.parking[station] * per_count,
                stranded=counts.stranded[station] / max(system.parking[station], 1),
                standing=counts.before[ahead, station] * per_count,
                standing_charge=charge,
                arrivals=counts.arriving[ahead, station] * per_count,
                departures=counts.departing[ahead, station] * per_count,
                net_next=_net(counts, ahead + 1, station) * per_count,
                net_later=later * per_count,
                longest=0.25 * counts.longest[ahead, station, 0],
                second_longest=0.25 * counts.longest[ahead, station, 1],
                third_longest=0.25 * counts.longest[ahead, station, 2],
                longest_next=0.25 * counts.longest[ahead + 1, station, 0],
                onward=0.25 * onward * per_count,
                usual_departures=0.25 * usual_departures * per_count,
                usual_net=0.5
                * (usual.arrivals_ahead[time, station] - usual_departures)
                * per_count,
                nearby_surplus=0.25 * surplus * per_count,
                nearby_shortage=0.5 * shortage * per_count,
            )
            write_clipped(counts.features[ahead - 1, station], 0, values)


@inline_kernel
def _net(counts: Counts, ahead: int, station: int) -> float:
    net: float = counts.arriving[ahead, station] - counts.departing[ahead, station]
    return net
