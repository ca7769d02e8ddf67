"""What one more vehicle is worth, by time, station, the vehicles there already, and its level.

Each station is valued on its own, backwards in time. The other vehicles there are taken to have a
typical level, and a trip is worth its fare plus the value of a vehicle where it ends. A station's
`table` is (others, levels): what a vehicle of that level adds to so many others.
"""

from typing import NamedTuple

import numpy as np

from voltarena.baselines.carsharing.dispatch.traffic import Traffic, Trips
from voltarena.envs.carsharing.instance import DESTINATION, ORIGIN, STEPS, TIME
from voltarena.envs.carsharing.parts.system import System
from voltarena.envs.carsharing.state import CHARGE, IDLE, SELL
from voltarena.envs.compile import inline_kernel, lean_kernel

#: The gain from what cannot be done. It is finite, so that differences of gains are defined.
IMPOSSIBLE = -1e18
#: Charging or selling must gain this much, so that no battery is cycled for nothing.
TIE_BREAK = 1e-6
#: Vehicles relocate between a station and this many nearest ones.
NEIGHBOURS = 20
#: The doubt about a station's number of vehicles grows for this many steps ahead.
DOUBT_STEPS = 4
#: Arrivals are less certain than if each trip were served independently, by this factor.
ARRIVAL_DOUBT = 2.0
#: Tables count up to this many vehicles beyond a station's spaces.
MAX_EXCESS = 2


class Beliefs(NamedTuple):
    """The numbers of `Dispatch.parameters` that kernels need, in levels and money."""

    typical_level: int
    doubt: float
    fetch_chance: float
    fetch_margin: float
    move_margin: float
    move_threshold: float
    fare_bonus: float


class Energy(NamedTuple):
    #: (steps,) the price of a level.
    price: np.ndarray
    #: (steps, stations) the chance that an empty vehicle finds a full spare, and all that it costs.
    swap_chance: np.ndarray
    swap_cost: np.ndarray


class Values(NamedTuple):
    #: (instants, stations, others, levels) the tables, whose `others` count the instant's arrivals.
    table: np.ndarray
    #: (instants, stations, levels) the value of one vehicle more than is expected there.
    extra: np.ndarray
    #: (instants, stations, levels) the value of the last of those that are expected.
    last: np.ndarray
    #: (stations, others, levels) the earliest tables, whose `others` do not count the arrivals.
    staying: np.ndarray
    #: (levels,) working space.
    gain: np.ndarray


def final_values(system: System, steps: int) -> Values:
    """Values that are set only for the end of the day."""
    others = min(system.parking.max(), len(system.home)) + MAX_EXCESS
    table = np.zeros((steps + 1, len(system.parking), others, system.full + 1))
    table[-1] = np.arange(-system.full, 1) * system.terms.refill_per_level
    alone = table[:, :, 0]
    return Values(table, alone.copy(), alone.copy(), table[-1].copy(), np.zeros(system.full + 1))


@lean_kernel
def back_up(
    values: Values,
    system: System,
    beliefs: Beliefs,
    energy: Energy,
    trips: Trips,
    traffic: Traffic,
    start: int,
    stop: int,
) -> None:
    """Fill `values` back to instant `start`, from the tables at `stop` and the values beyond."""
    row, stations = len(trips.chance) - 1, len(system.parking)
    for time in range(stop, start - 1, -1):
        tables, present = values.table[time], traffic.present[time]
        doubt = beliefs.doubt * np.sqrt(min(time - start + 1, DOUBT_STEPS))
        if time < stop:
            for station in range(stations):
                _stay(values, system, energy, time, station)
                _relocate(values, system, beliefs, time, station)
            while row >= 0 and trips.requests[row, TIME] == time:
                request = trips.requests[row]
                trip_gains(values, system, request, traffic.covered[row])
                _offer(tables[request[ORIGIN]], values.gain, beliefs, trips.chance[row])
                row -= 1
        # The relocations that arrive at `start` are being decided, so none is assumed.
        if start < time < stop:
            for station in range(stations):
                _average(tables[station], present[station] - 1, doubt, values.last[time, station])
            for station in range(stations):
                _fetch(tables[station], system, beliefs, values.last[time], present, station)
        for station in range(stations):
            table, arriving = tables[station], traffic.arriving[time, station]
            _average(table, present[station], doubt, values.extra[time, station])
            _average(table, present[station] - 1, doubt, values.last[time, station])
            deviation = min(ARRIVAL_DOUBT * np.sqrt(traffic.variance[time, station]), arriving)
            for others in range(len(table)):
                _average(table, others + arriving, deviation, values.staying[station, others])


@lean_kernel
def trip_gains(values: Values, system: System, request: np.ndarray, covered: float) -> None:
    """Fill `values.gain` with what a request is worth to a vehicle of each level."""
    steps, to = request[STEPS], request[DESTINATION]
    end, fare = request[TIME] + steps, system.terms.fare_per_step - system.terms.wear_per_level
    for level in range(len(values.gain)):
        values.gain[level] = IMPOSSIBLE
        if level >= steps and end < len(values.extra):
            # As far as the trip is covered, its vehicle is counted there already.
            extra, last = values.extra[end, to, level - steps], values.last[end, to, level - steps]
            values.gain[level] = steps * fare + extra + covered * (last - extra)


@lean_kernel
def best_trade(
    system: System, after: np.ndarray, station: int, level: int, price: float
) -> tuple[float, int]:
    """A parked vehicle's gain and activity, given the value of each level `after` the step."""
    best, activity = after[level], IDLE
    if system.charging[station]:
        charged = system.charge_to[level]
        bought = after[charged] - (charged - level) * price - TIE_BREAK
        if bought > best:
            best, activity = bought, CHARGE
        if system.terms.v2g and level > 0:
            sold = after[level - 1] + price - system.terms.wear_per_level - TIE_BREAK
            if sold > best:
                best, activity = sold, SELL
    return best, activity


@lean_kernel
def _average(table: np.ndarray, others: float, deviation: float, out: np.ndarray) -> None:
    """The table's mean at `others` plus and minus `deviation`, interpolated."""
    most = len(table) - 1
    low, high = min(max(others - deviation, 0.0), most), min(max(others + deviation, 0.0), most)
    i, j = min(int(low), most - 1), min(int(high), most - 1)
    for level in range(len(out)):
        below = table[i, level] + (low - i) * (table[i + 1, level] - table[i, level])
        above = table[j, level] + (high - j) * (table[j + 1, level] - table[j, level])
        out[level] = (below + above) / 2


@inline_kernel
def _stay(values: Values, system: System, energy: Energy, time: int, station: int) -> None:
    """Start the station's table from the best of idling, charging, selling and swapping."""
    table, price = values.table[time, station], energy.price[time]
    for others in range(len(table)):
        after = values.staying[station, others]
        if others < system.parking[station]:
            for level in range(len(after)):
                table[others, level] = best_trade(system, after, station, level, price)[0]
            gain = after[-1] - energy.swap_cost[time, station] - table[others, 0]
            table[others, 0] += energy.swap_chance[time, station] * max(gain, 0.0)
        else:
            for level in range(len(after)):
                table[others, level] = after[level] - system.terms.overflow_fine


@inline_kernel
def _relocate(values: Values, system: System, beliefs: Beliefs, time: int, station: int) -> None:
    """Let any number of the station's vehicles leave for its best neighbour."""
    gain, table, typical = values.gain, values.table[time, station], beliefs.typical_level
    cost = system.terms.relocation_per_step + system.terms.wear_per_level + beliefs.move_margin
    for level in range(len(gain)):
        gain[level] = IMPOSSIBLE
    for other in system.neighbours[station, :NEIGHBOURS]:
        steps = system.travel_steps[station, other]
        if time + steps < len(values.extra):
            there = values.extra[time + steps, other]
            for left in range(len(gain) - steps):
                gain[left + steps] = max(gain[left + steps], there[left] - steps * cost)
    for others in range(len(table)):
        fewer = max(others - 1, 0)
        # The vehicle may also stay, and send another away in its place.
        theirs = min(gain[typical] - table[fewer, typical], 0.0)
        for level in range(len(gain)):
            best = max(gain[level], table[fewer, level] + theirs)
            table[others, level] = max(table[others, level], best)


@inline_kernel
def _offer(table: np.ndarray, gain: np.ndarray, beliefs: Beliefs, chance: float) -> None:
    """Add a request: the vehicle takes it, or another does, or none.

    What the others would have gained from it without the vehicle is not the vehicle's doing.
    """
    typical = beliefs.typical_level
    for others in range(len(table) - 1, -1, -1):
        fewer = max(others - 1, 0)
        theirs = gain[typical] - table[fewer, typical] if others else IMPOSSIBLE
        for level in range(len(gain)):
            best = max(gain[level], table[fewer, level] + theirs, table[others, level])
            table[others, level] += chance * (best - max(theirs, 0.0) - table[others, level])


@inline_kernel
def _fetch(
    table: np.ndarray,
    system: System,
    beliefs: Beliefs,
    last: np.ndarray,
    present: np.ndarray,
    station: int,
) -> None:
    """Let the station fetch a vehicle from one step away, which makes its own worth less."""
    typical, cost = beliefs.typical_level, -IMPOSSIBLE
    for other in system.neighbours[station, :NEIGHBOURS]:
        if system.travel_steps[other, station] == 1 and present[other] >= 1:
            cost = min(cost, last[other, typical])
    cost += system.terms.relocation_per_step + beliefs.fetch_margin
    for others in range(len(table) - 1):
        gain = table[others, typical] - cost
        for level in range(table.shape[1]):
            best = max(table[others, level], table[others + 1, level] + gain) - max(gain, 0.0)
            table[others, level] += beliefs.fetch_chance * (best - table[others, level])
