"""What `mpc` simulates from: the present as the operator sees it, and futures that it samples."""

import numpy as np

from voltarena.envs.compile import lean_kernel
from voltarena.envs.dial_a_ride import NO_PLUG, DialARide, Instance, Present
from voltarena.envs.dial_a_ride.parts.demand import Rides
from voltarena.envs.dial_a_ride.parts.initial_state import overnight_prices, place_requests
from voltarena.envs.dial_a_ride.parts.travel import depot_min, end_of, road_clock, to_station
from voltarena.envs.dial_a_ride.state import NEVER, REQUEST, Network, Rules
from voltarena.networks.roads import RoadMap

#: The first request of a rollout stands for whoever is in a tour already.
ABOARD = 0
#: A sampled request has the route of a training request that is at most this far from it in time.
ROUTE_SPAN_MIN = 60


class Futures:
    """Draws requests like those of the training days, at their mean rate."""

    def __init__(
        self, rides: Rides, per_day: float, span_min: float, roads: RoadMap | None = None
    ) -> None:
        order = np.argsort(rides.request_min, kind="stable")
        self._requests = requests = np.zeros(len(order), REQUEST)
        requests["at_min"], requests["passengers"] = (
            rides.request_min[order],
            rides.passengers[order],
        )
        place_requests(requests, rides.pickup_km[order], rides.dropoff_km[order], roads)
        self._at_min, self._weight = requests["at_min"].copy(), per_day / len(order)
        self._span_min = span_min
        around_min = np.add.outer([-ROUTE_SPAN_MIN, ROUTE_SPAN_MIN], self._at_min)
        self._routes = self._at_min.searchsorted(around_min)
        in_span = np.searchsorted(self._at_min, self._at_min + span_min) - np.arange(len(order))
        #: Rows for one future, with `ABOARD`. More requests than that are all but impossible.
        self.size = int(2 * self._weight * in_span.max()) + 16

    def blank(self) -> Instance:
        """A day with room for one future, and no other EVs."""
        nowhere, none = np.zeros((self.size, 2)), np.zeros(0)
        party = np.ones(self.size, int)
        return Instance(nowhere[:, 0], nowhere, nowhere, party, np.zeros(96), none, none, none)

    def draw(self, now_min: float, count: int, rng: np.random.Generator) -> np.ndarray:
        """(count, size) requests from now on. Unused rows are never made.

        Times and routes are drawn apart, so no future is a recorded day, not even of a short file.
        """
        first, end = np.searchsorted(self._at_min, [now_min, now_min + self._span_min])
        shape = count, self.size
        timed = rng.integers(first, max(end, first + 1), shape).clip(max=len(self._at_min) - 1)
        at_min = self._at_min[timed]
        requests = self._requests.take(rng.integers(*self._routes[:, timed]))
        made = np.arange(self.size) <= rng.poisson(self._weight * (end - first), (count, 1))
        requests["at_min"] = np.where(made, at_min, NEVER)
        requests["at_min"][:, ABOARD] = -NEVER
        requests = np.take_along_axis(requests, requests["at_min"].argsort(kind="stable"), axis=1)
        requests[:, ABOARD] = (0, 0, 0, 0, 0, 1, 0, 0)
        return requests


def assume_present(world: DialARide, now: Present, day: int, target_kwh: np.ndarray) -> None:
    """Put a world of one day into a state that looks like one day of `now`.

    `target_kwh` is each vehicle's last order, which the present does not repeat.
    """
    days, vehicles = world.days, world.days.vehicles[0]
    days.price_per_kwh[0] = now.price_per_kwh[day]
    days.progress["next_request"] = ABOARD + 1
    days.progress["overnight_eur_per_kwh"] = overnight_prices(world.scenario, days.price_per_kwh)
    vehicles["x"], vehicles["y"] = now.x_km[day], now.y_km[day]
    vehicles["end_x"], vehicles["end_y"] = now.end_x_km[day], now.end_y_km[day]
    vehicles["end_min"], vehicles["end_kwh"] = now.end_min[day], now.end_kwh[day]
    vehicles["energy_kwh"], vehicles["plug"] = now.energy_kwh[day], now.plug[day]
    vehicles["clock_min"], vehicles["target_kwh"] = now.now_min, target_kwh
    vehicles["end_node"] = vehicles["next_node"] = now.end_node[day]
    _assume_tours(world, now)
    access = np.zeros((2, len(vehicles)))
    _measure_drives(world.rules, world.network, vehicles, days.tours[0], access)
    _assume_orders(world, now, day, *access)


def _assume_tours(world: DialARide, now: Present) -> None:
    """The present shows only where and when a tour ends.

    One that takes longer than the direct drive is given a pick-up on the way, half-way in time. On
    roads, where there need be no node, its end is its only stop.
    """
    vehicles, tours, rules = world.days.vehicles[0], world.days.tours[0], now.rules
    here, end = vehicles["x"] + 1j * vehicles["y"], vehicles["end_x"] + 1j * vehicles["end_y"]
    left_min = np.maximum(vehicles["end_min"] - now.now_min, 0)
    aside_km = np.sqrt(np.maximum((left_min / rules.min_per_km) ** 2 - abs(end - here) ** 2, 0)) / 2
    via = (here + end) / 2 + 1j * aside_km * np.exp(1j * np.angle(end - here))
    busy, bent = left_min > 0, (aside_km > 0.01) & (now.network.streets is None)
    first, first_min = np.where(bent, via, end), np.where(bent, left_min / 2, left_min)
    for stop, place, after_min in ((tours[:, 0], first, first_min), (tours[:, 1], end, left_min)):
        stop["x"], stop["y"], stop["at_min"] = place.real, place.imag, now.now_min + after_min
        stop["request"], stop["boarding"] = ABOARD, -1
        stop["node"], stop["latest_min"] = vehicles["end_node"], NEVER
    tours["boarding"][bent, 0] = 1
    vehicles["stops"], vehicles["aboard"] = busy.astype(int) + bent, busy & ~bent
    velocity = np.where(busy, (first - here) / np.maximum(first_min, 1e-9), 0)
    vehicles["velocity_x"], vehicles["velocity_y"] = velocity.real, velocity.imag
    vehicles["next_x"], vehicles["next_y"] = first.real, first.imag
    vehicles["next_min"] = np.where(busy, now.now_min + first_min, NEVER)


@lean_kernel
def _measure_drives(
    rules: Rules, network: Network, vehicles: np.ndarray, tours: np.ndarray, access: np.ndarray
) -> None:
    """Complete the assumed tours, and fill `access` with the minutes and range to their plugs."""
    for index, vehicle in enumerate(vehicles):
        end, left_min = end_of(vehicle), vehicle.end_min - vehicle.clock_min
        vehicle.to_depot_min = depot_min(rules, network, vehicle, end)
        if network.streets is not None and vehicle.stops:
            tours[index, 0].at_min = road_clock(network.streets, vehicle.next_min)
            vehicle.drain = (vehicle.energy_kwh - vehicle.end_kwh) / (rules.kwh_per_min * left_min)
        station = network.station[vehicle.plug]
        access[0, index], access[1, index] = to_station(
            rules, network, station, end, vehicle.end_min
        )


def _assume_orders(
    world: DialARide, now: Present, day: int, access_min: np.ndarray, range_min: np.ndarray
) -> None:
    """Vehicles at a plug queue anew, in their order of arrival, for what they still lack."""
    vehicles, plugs = world.days.vehicles[0], world.days.plugs[0]
    rules, network, ordered = now.rules, now.network, vehicles["plug"] != NO_PLUG
    station = network.station[vehicles["plug"]]
    vehicles["arrive_min"] = vehicles["end_min"] + access_min
    there = ordered & (vehicles["arrive_min"] < now.now_min)
    arrive_kwh = np.maximum(vehicles["end_kwh"] - rules.kwh_per_min * range_min, 0)
    vehicles["arrive_kwh"] = np.where(there, vehicles["energy_kwh"], arrive_kwh)
    vehicles["start_min"] = vehicles["done_min"] = NEVER
    vehicles["next_min"][ordered & (vehicles["stops"] == 0)] = now.now_min
    lack_min = (vehicles["target_kwh"] - vehicles["energy_kwh"]) * 60 / network.station_kw[station]
    ours_min = np.bincount(vehicles["plug"][there], lack_min[there], len(plugs))
    # What the fleet does not explain of a plug's queue is another EV, or a taper's slower end.
    plugs["taken_min"] = np.maximum(now.plug_free_min[day] - ours_min, now.now_min)
    plugs["free_min"], plugs["booked_min"] = now.plug_free_min[day], now.plug_booked_min[day]
