"""The space-time-energy network of Yang et al. (Section 3.2), as flat arrays of arcs.

A node is a layer, a site and a battery level. Layer 0 is the set-up, and layer `t + 1` is instant
`t`. The sites are the stations, for vehicles, followed by their lockers, for spare batteries.
Every arc counts in one *row*: a constraint that couples the flows, such as a station's parking in a
step, or the number of equal requests.
"""

from typing import NamedTuple

import numpy as np

from voltarena.envs.carsharing.instance import DESTINATION, ORIGIN, STEPS, TIME
from voltarena.envs.carsharing.parts.system import UNREACHABLE, System
from voltarena.envs.carsharing.state import CHARGE, IDLE, RELOCATE, RENT, SELL, STOCK, SWAP
from voltarena.envs.compile import inline_kernel, lean_kernel
from voltarena.errors import InputError

#: A station's rows in each layer. A vehicle's swap also takes a space. At the set-up, PARKING
#: limits the placement and SPARE_SWAP counts the stocked lockers. The requests' rows follow.
PARKING, VEHICLE_SWAP, SPARE_SWAP, UNLIMITED, ROW_KINDS = range(5)
MAX_ARCS = 80_000_000

Index = np.ndarray | int


class Demand(NamedTuple):
    #: (groups, 4) distinct requests, sorted by time and origin, as in an instance.
    requests: np.ndarray
    #: (groups,) how many there are of each, which in a forecast is a fraction.
    number: np.ndarray
    #: (groups,) each one's first row in the table from which it was grouped.
    source_row: np.ndarray


class Network(NamedTuple):
    stations: int
    levels: int
    steps: int
    #: (arcs,) sorted by tail. A spare's arcs cost no swap fee, and stocking costs no upgrade.
    tail: np.ndarray
    head: np.ndarray
    row: np.ndarray
    profit: np.ndarray
    activity: np.ndarray
    #: (nodes + 1,) where each node's arcs start.
    first_arc: np.ndarray
    #: (layers + 1,) where each layer's request rows start.
    first_request: np.ndarray
    #: (groups,) `Demand.source_row`.
    source_row: np.ndarray

    @property
    def layer_size(self) -> int:
        return 2 * self.stations * self.levels

    def node(self, layer: Index, site: Index, level: Index) -> np.ndarray:
        return np.asarray((layer * 2 * self.stations + site) * self.levels + level)

    def is_spare(self, node: np.ndarray) -> np.ndarray:
        return node % self.layer_size >= self.stations * self.levels

    def station_rows(self, values: np.ndarray) -> np.ndarray:
        """The (layers, kinds, stations) view of an array over the rows."""
        return values[: self.first_request[0]].reshape(-1, ROW_KINDS, self.stations)

    def stocking_arcs(self) -> tuple[np.ndarray, np.ndarray]:
        """The stations that have lockers, and the arc that stocks each one's."""
        arcs = self.first_arc[self.node(0, self.stations + np.arange(self.stations + 1), 0)]
        stations = np.flatnonzero(np.diff(arcs))
        return stations, arcs[stations]


def group_requests(requests: np.ndarray, weight: float = 1.0) -> Demand:
    """Merge the equal rows of a sorted table of requests, each counting for `weight`."""
    starts = np.flatnonzero(np.diff(requests, axis=0, prepend=-1).any(axis=1))
    return Demand(requests[starts], weight * np.diff(starts, append=len(requests)), starts)


def direct_relocations(system: System) -> np.ndarray:
    """Which relocations need an arc: those that no hub splits into two legs of the same total.

    This is the paper's arc reduction (Section 4.1). It is exact because time, energy and cost all
    add up over the legs, and a vehicle that passes through a station takes no space.
    """
    legs = system.travel_steps.astype(np.int32)
    np.fill_diagonal(legs, UNREACHABLE)
    needed = legs <= system.full
    for hub in range(len(legs)):
        needed &= legs[:, hub, None] + legs[hub] != legs
    return needed


def build_network(
    system: System,
    price_per_kwh: np.ndarray,
    demand: Demand,
    relocations: np.ndarray,
    layers: range | None = None,
) -> Network:
    """The arcs that leave `layers`, by default all of them."""
    stations, levels, steps = len(system.parking), system.full + 1, len(price_per_kwh)
    layers = layers or range(steps + 1)
    max_arcs = levels * (len(layers) * (int(relocations.sum()) + 8 * stations) + len(demand.number))
    if max_arcs > MAX_ARCS:
        raise InputError(
            f"the network would have up to {max_arcs:,} arcs, and the limit is {MAX_ARCS:,}; "
            "use fewer stations, steps or battery levels"
        )
    first_row = (steps + 1) * ROW_KINDS * stations
    network = Network(
        stations,
        levels,
        steps,
        tail=np.empty(max_arcs, np.uint32),
        head=np.empty(max_arcs, np.uint32),
        row=np.empty(max_arcs, np.uint32),
        profit=np.empty(max_arcs),
        activity=np.empty(max_arcs, np.int8),
        first_arc=np.zeros((steps + 2) * 2 * stations * levels + 1, np.int64),
        first_request=first_row + np.searchsorted(demand.requests[:, TIME], range(-1, steps + 1)),
        source_row=demand.source_row,
    )
    price = np.array(price_per_kwh, float) * system.terms.kwh_per_level
    trips = np.empty((stations + len(demand.number), 4), np.int64)
    arcs = _add_arcs(network, system, price, demand, relocations, trips, layers.start, layers.stop)
    fields = "tail", "head", "row", "profit", "activity"
    return network._replace(**{name: getattr(network, name)[:arcs] for name in fields})


@inline_kernel
def node_of(network: Network, layer: int, site: int, level: int) -> int:
    return (layer * 2 * network.stations + site) * network.levels + level


@inline_kernel
def row_of(network: Network, layer: int, kind: int, station: int) -> int:
    return (layer * ROW_KINDS + kind) * network.stations + station


@inline_kernel
def _add_arc(
    network: Network, arc: int, tail: int, head: int, row: int, profit: float, activity: int
) -> int:
    network.tail[arc] = tail
    network.head[arc] = head
    network.row[arc] = row
    network.profit[arc] = profit
    network.activity[arc] = activity
    network.first_arc[tail + 1] = arc + 1
    return arc + 1


@lean_kernel
def _add_arcs(
    network: Network,
    system: System,
    price_per_level: np.ndarray,
    demand: Demand,
    relocations: np.ndarray,
    trips: np.ndarray,
    start: int,
    stop: int,
) -> int:
    """Fill the network's arrays for the layers `start` to `stop`. Returns the number of arcs.

    `trips` is working space for a station's trips in a step: destination, steps, row and activity.
    """
    stations, terms = network.stations, system.terms
    arc = _add_set_up_arcs(network, system) if start == 0 else 0
    for layer in range(max(start, 1), stop):
        row = network.first_request[layer]
        for site in range(2 * stations):
            count, station = 0, site % stations
            if site < stations:
                while row < network.first_request[layer + 1]:
                    request = demand.requests[row - network.first_request[0]]
                    if request[ORIGIN] != site:
                        break
                    trips[count, 0], trips[count, 1] = request[DESTINATION], request[STEPS]
                    trips[count, 2], trips[count, 3] = row, RENT
                    count, row = count + 1, row + 1
                unlimited = row_of(network, layer, UNLIMITED, site)
                for other in range(stations):
                    if relocations[site, other]:
                        trips[count, 0], trips[count, 1] = other, system.travel_steps[site, other]
                        trips[count, 2], trips[count, 3] = unlimited, RELOCATE
                        count += 1
            elif system.first_locker[station] == system.first_locker[station + 1]:
                continue
            for level in range(network.levels):
                tail = node_of(network, layer, site, level)
                arc = _add_stay_arcs(network, system, arc, layer, site, level, price_per_level)
                for trip in range(count):
                    steps, activity = trips[trip, 1], trips[trip, 3]
                    if 0 < steps <= min(level, network.steps + 1 - layer):
                        head = node_of(network, layer + steps, trips[trip, 0], level - steps)
                        rate = (
                            terms.fare_per_step if activity == RENT else -terms.relocation_per_step
                        )
                        profit = steps * (rate - terms.wear_per_level)
                        arc = _add_arc(network, arc, tail, head, trips[trip, 2], profit, activity)
    for node in range(1, len(network.first_arc)):
        network.first_arc[node] = max(network.first_arc[node], network.first_arc[node - 1])
    return arc


@lean_kernel
def _add_set_up_arcs(network: Network, system: System) -> int:
    """The fleet leaves node 0. A locker is stocked, or goes straight to the end of the day."""
    arc, full = 0, network.levels - 1
    for station in range(network.stations):
        head, row = node_of(network, 1, station, full), row_of(network, 0, PARKING, station)
        arc = _add_arc(network, arc, 0, head, row, -system.terms.vehicle_cost, RELOCATE)
    for station in range(network.stations):
        if system.first_locker[station] < system.first_locker[station + 1]:
            site = network.stations + station
            tail, row = node_of(network, 0, site, 0), row_of(network, 0, SPARE_SWAP, station)
            head = node_of(network, 1, site, full)
            arc = _add_arc(network, arc, tail, head, row, -system.terms.battery_cost, STOCK)
            head = node_of(network, network.steps + 1, site, full)
            arc = _add_arc(
                network, arc, tail, head, row_of(network, 0, UNLIMITED, station), 0.0, IDLE
            )
    return arc


@inline_kernel
def _add_stay_arcs(
    network: Network,
    system: System,
    arc: int,
    layer: int,
    site: int,
    level: int,
    price_per_level: np.ndarray,
) -> int:
    """Idle, charging, selling and swapping, which vehicles and spares do alike."""
    terms, full, price = system.terms, network.levels - 1, price_per_level[layer - 1]
    station, vehicle = site % network.stations, site < network.stations
    tail, empty = node_of(network, layer, site, level), node_of(network, layer + 1, site, 0)
    row = row_of(network, layer, PARKING if vehicle else UNLIMITED, station)
    arc = _add_arc(network, arc, tail, empty + level, row, 0.0, IDLE)
    if system.charging[station]:
        charged = system.charge_to[level]
        if charged > level:
            arc = _add_arc(
                network, arc, tail, empty + charged, row, (level - charged) * price, CHARGE
            )
        if level > 0 and (terms.v2g if vehicle else terms.b2g):
            profit = price - terms.wear_per_level
            arc = _add_arc(network, arc, tail, empty + level - 1, row, profit, SELL)
    has_lockers = system.first_locker[station] < system.first_locker[station + 1]
    if terms.swapping and has_lockers and level == (0 if vehicle else full):
        row = row_of(network, layer, VEHICLE_SWAP if vehicle else SPARE_SWAP, station)
        profit = -terms.swap_cost if vehicle else 0.0
        arc = _add_arc(network, arc, tail, empty + full - level, row, profit, SWAP)
    return arc
