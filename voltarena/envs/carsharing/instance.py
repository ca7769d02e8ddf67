"""One day's requests and prices, drawn for a synthetic city or read from a user's files."""

import logging
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from voltarena.data.days import days_of, pick_day
from voltarena.data.geography import Projection
from voltarena.data.money import prices_in
from voltarena.data.readers import read_stations, read_trips
from voltarena.data.records import MINUTES_PER_DAY, Stations, Trips
from voltarena.envs.carsharing.parts.system import System, Terms, build_system, charging_curve
from voltarena.envs.carsharing.scenario import (
    MAX_STATIONS,
    MAX_STEPS,
    CarsharingScenario,
    parking_shortage,
)
from voltarena.envs.seeds import FIRST_SEED, Split, split_of
from voltarena.errors import InputError
from voltarena.networks.places import stations_on, trips_on
from voltarena.networks.roads import RoadMap, road_map

log = logging.getLogger(__name__)

#: The columns of a table of requests: departure step, station, duration, and final station.
TIME, ORIGIN, STEPS, DESTINATION = range(4)
#: The hours at which commuters drive in and out, and how widely they are spread.
PEAK_HOURS = (8.0, 18.0)
PEAK_SPREAD_HOURS = 0.9
#: The default placement follows the departures of the day's first steps.
OPENING_STEPS = 8
#: Resolution of the tables from which synthetic origins and destinations are drawn.
SLOTS_PER_STATION = 64
#: Bit widths of a request's columns, when it is packed into one sort key.
STATION_BITS, STEP_BITS = MAX_STATIONS.bit_length(), 24
#: A trips file with fewer daily requests than this for each vehicle gets a warning.
MIN_REQUESTS_PER_VEHICLE = 2


class Instance(NamedTuple):
    #: (steps,) the price of electricity, for buying and selling.
    price_per_kwh: np.ndarray
    #: (requests, 4) int32, sorted by time, then origin, then longest first.
    requests: np.ndarray
    #: (vehicles,) a random priority order, for when vehicles compete for a request or space.
    lottery: np.ndarray


def request_table(
    time: np.ndarray, origin: np.ndarray, steps: np.ndarray, destination: np.ndarray
) -> np.ndarray:
    """The columns as a (requests, 4) table, in the order of `Instance.requests`."""
    # Sorting each row as one number is several times faster than sorting by four keys.
    packed = time.astype(np.int64)
    for column, bits in ((origin, STATION_BITS), (-steps, STEP_BITS), (destination, STATION_BITS)):
        packed <<= bits
        packed |= column & ((1 << bits) - 1)
    packed.sort()
    table = np.empty((len(packed), 4), np.int32)
    table[:, DESTINATION] = packed & ((1 << STATION_BITS) - 1)
    packed >>= STATION_BITS
    table[:, STEPS] = -packed & ((1 << STEP_BITS) - 1)
    packed >>= STEP_BITS
    table[:, ORIGIN] = packed & ((1 << STATION_BITS) - 1)
    table[:, TIME] = packed >> STATION_BITS
    return table


class City:
    """A scenario's stations and its pattern of demand, from which days are drawn."""

    def __init__(self, scenario: CarsharingScenario) -> None:
        self.scenario = scenario
        self.roads = roads = road_map(scenario.roads)
        self._trips, listed = _read_files(scenario, roads)
        settings = scenario.stations
        #: What was read, and what is doubtful about playing it.
        beside = read_stations(settings) if self._trips and settings.file else None
        self.files = self._trips or listed, beside
        self.warnings: list[str] = []
        #: With a file: where the stations are, and how many it has.
        self.station_lat_lon: np.ndarray | None = None
        self.stations_in_file = 0
        rng = np.random.default_rng(settings.layout)
        if listed is None:
            size_km = np.array([settings.width_km, settings.height_km])
            self.station_km = (rng.random((settings.count, 2)) - 0.5) * size_km
            if roads:  # where the streets are dense, so are the stations
                nodes = rng.permutation(roads.nodes_within((0, 0), size_km, settings.count))
                self.station_km = roads.xy_km[np.resize(nodes, settings.count)]
            parking = np.full(settings.count, settings.parking)
        else:
            kept = np.arange(len(listed.id))
            if self._trips is None:
                kept = np.argsort(-listed.capacity, kind="stable")[: settings.count]
            lat_lon, capacity = listed.lat_lon[kept], listed.capacity[kept]
            self.station_lat_lon = lat_lon
            self.stations_in_file = self._trips.stations_in_file if self._trips else len(listed.id)
            self.station_km = (roads.projection if roads else Projection.around(lat_lon)).to_km(
                lat_lon
            )
            parking = np.where(capacity > 0, capacity, settings.parking)
        if cause := parking_shortage(scenario.fleet.vehicles, int(parking.sum())):
            raise InputError(f"{scenario.name}: fleet.vehicles: {cause}")
        if roads:
            self.station_km = roads.snapped(self.station_km)
        self._remoteness, self._travel_steps = self._travel_tables()
        self._hours = scenario.start_hour + np.arange(scenario.steps) * scenario.step_min / 60
        self._rate, self._origin_share, destination_share = self._demand_pattern(rng)
        self._origins, self._destinations = (
            _inverse_cdf_tables(self._origin_share),
            _inverse_cdf_tables(destination_share),
        )
        self._pools = {} if self._trips is None else self._pool_trips(self._trips)
        self.system = self._build_system(parking)

    def day(self, seed: int) -> Instance:
        rng = np.random.default_rng(seed)
        if self._trips is None:
            requests = self._draw_requests(rng)
        else:
            requests = self._recorded_requests(self._pick_trips(self._trips, seed, rng))
        return Instance(self._prices(seed), requests, rng.permutation(len(self.system.home)))

    @property
    def max_requests(self) -> int:
        """An upper bound on the number of requests in any day."""
        settings = self.scenario.trips
        if self._trips is None or settings.resample:
            return settings.per_day
        return min(settings.per_day, int(np.bincount(self._trips.day).max()))

    def training_days(self, count: int) -> list[Instance]:
        """Up to `count` training days to forecast from. No recorded day is repeated."""
        if self._trips is not None and not self.scenario.trips.resample:
            count = min(count, len(days_of(self._trips, "train")))
        return [self.day(seed) for seed in range(count)]

    def _travel_tables(self) -> tuple[np.ndarray, np.ndarray]:
        """(stations, stations) the km, or on roads the minutes, and the whole steps."""
        per_step = self.scenario.stations.speed_kmh * self.scenario.step_min / 60
        away = np.linalg.norm(self.station_km[:, None] - self.station_km, axis=2)
        if self.roads:
            nodes = self.roads.nearest(self.station_km)
            away, per_step = self.roads.travel(nodes[:, None], nodes)[0], self.scenario.step_min
        steps = np.maximum(np.ceil(away / per_step), 1).astype(np.int64)
        np.fill_diagonal(steps, 0)
        return away, steps

    def _demand_pattern(self, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
        """Three streams of demand: to work, back home, and all day.

        Returns their (streams, steps) shares of all requests, and the (streams, stations)
        distributions of their origins and of their destinations.
        """
        trips = self.scenario.trips
        distance_km = np.linalg.norm(self.station_km - self.station_km.mean(axis=0), axis=1)
        centrality = 1 - distance_km / (distance_km.mean() + 1e-9)
        home, work = np.exp(trips.imbalance * rng.standard_normal((2, len(distance_km))))
        work *= np.exp(2 * trips.imbalance * centrality)
        home, work = home / home.sum(), work / work.sum()
        mixed = (home + work) / 2
        middle = (self._hours + self.scenario.step_min / 120) % 24
        peaks = np.exp(-0.5 * ((middle - np.array(PEAK_HOURS)[:, None]) / PEAK_SPREAD_HOURS) ** 2)
        peaks *= trips.peak_share / peaks.sum()
        steady = np.full(len(middle), (1 - trips.peak_share) / len(middle))
        return (
            np.vstack([peaks, steady]),
            np.array([home, work, mixed]),
            np.array([work, home, mixed]),
        )

    def _draw_requests(self, rng: np.random.Generator) -> np.ndarray:
        counts = rng.multinomial(self.scenario.trips.per_day, self._rate.ravel())
        stream, time = (np.repeat(index.ravel(), counts) for index in np.indices(self._rate.shape))
        stations, table_size = len(self.station_km), self._origins.shape[1]
        slots = rng.integers(table_size, size=(2, len(time))) + stream * table_size
        origin, destination = self._origins.take(slots[0]), self._destinations.take(slots[1])
        # The synthetic service is one-way: a trip to its own origin goes to any other station.
        shift, same = rng.integers(1, stations, len(origin)), np.flatnonzero(destination == origin)
        destination[same] = (origin[same] + shift[same]) % stations
        steps = self._travel_steps.take(origin * stations + destination)
        return request_table(time, origin, steps, destination)

    def _step_of(self, minute: np.ndarray) -> np.ndarray:
        """An episode that runs past midnight goes on with the same date's early hours."""
        elapsed_min = (minute - self.scenario.start_hour * 60) % MINUTES_PER_DAY
        return (elapsed_min // self.scenario.step_min).astype(np.int64)

    def _pool_trips(self, trips: Trips) -> dict[Split, np.ndarray]:
        """For each split, the rows of its trips that start within the episode's hours."""
        scenario, pools = self.scenario, {}
        rows = np.flatnonzero(self._step_of(trips.minute) < scenario.steps)
        for split in FIRST_SEED:
            days = days_of(trips, split)
            pools[split] = rows[slice(*np.searchsorted(trips.day[rows], [days.start, days.stop]))]
        if not len(pools["train"]):
            raise InputError(
                f"{trips.file}: no trip of the training days starts within the episode's hours and "
                f"joins two of the {len(self.station_km)} busiest stations; change start_hour, "
                "steps, stations.count or trips.timezone"
            )
        per_day, vehicles = len(rows) / len(trips.days), scenario.fleet.vehicles
        if per_day < MIN_REQUESTS_PER_VEHICLE * vehicles and not scenario.trips.resample:
            self.warnings.append(
                f"{trips.file} has only {per_day:.1f} trips a day among its {len(self.station_km)} "
                f"busiest stations within the episode's hours, for {vehicles} vehicles, so the "
                "fleet will mostly stand. Raise stations.count, lower fleet.vehicles, or set "
                "trips.resample=true to draw trips.per_day requests from its trips."
            )
            _warn_once(self.warnings[-1])
        return pools

    def _pick_trips(self, trips: Trips, seed: int, rng: np.random.Generator) -> np.ndarray:
        settings, split = self.scenario.trips, split_of(seed)
        pool = self._pools[split]
        if not settings.resample:
            on_day = pool[trips.day[pool] == pick_day(trips, seed, split)]
            return rng.permutation(on_day)[: settings.per_day]
        if not len(pool):
            raise InputError(
                f"{trips.file}: trips.resample: the {split} days have no trip to draw from within "
                "the episode's hours; change start_hour, steps or stations.count"
            )
        return rng.choice(pool, settings.per_day)

    def _recorded_requests(self, rows: np.ndarray) -> np.ndarray:
        """One-way trips take the travel table's time, and round trips their recorded one."""
        trips, scenario = self._trips, self.scenario
        assert trips is not None
        origin, destination = trips.origin[rows], trips.destination[rows]
        recorded = np.ceil(np.nan_to_num(trips.duration_min[rows]) / scenario.step_min)
        steps = np.where(
            origin == destination,
            np.clip(recorded, 1, MAX_STEPS + 1).astype(np.int64),
            self._travel_steps[origin, destination],
        )
        return request_table(self._step_of(trips.minute[rows]), origin, steps, destination)

    def _prices(self, seed: int) -> np.ndarray:
        scenario, settings = self.scenario, self.scenario.prices
        if not settings.file:
            from_hour, price = np.array(settings.tariff, float).T
            return price[np.searchsorted(from_hour, self._hours % 24 + 1e-9) - 1]
        prices = prices_in(scenario.currency, settings)
        day = pick_day(prices, seed, split_of(seed), along=self._trips)
        return prices.over(day, scenario.start_hour * 60, scenario.step_min, scenario.steps)

    def _opening_departures(self) -> np.ndarray:
        if self._trips is None:
            return self._rate[:, :OPENING_STEPS].sum(axis=1) @ self._origin_share
        requests = self._recorded_requests(self._pools["train"])
        weight = np.where(requests[:, TIME] < OPENING_STEPS, 1, 0.01)
        return np.bincount(requests[:, ORIGIN], weight, len(self.station_km))

    def _build_system(self, parking: np.ndarray) -> System:
        scenario, fleet, costs = self.scenario, self.scenario.fleet, self.scenario.costs
        kwh_per_level = fleet.battery_kwh / fleet.levels
        terms = Terms(
            kwh_per_level=kwh_per_level,
            fare_per_step=float(scenario.fare_per_min * scenario.step_min),
            relocation_per_step=float(costs.relocation_per_min * scenario.step_min),
            swap_cost=float(costs.swap),
            battery_cost=float(costs.spare_battery),
            upgrade_cost=float(costs.upgrade),
            wear_per_level=costs.wear_per_kwh * kwh_per_level,
            vehicle_cost=float(costs.vehicle),
            refill_per_level=costs.refill_per_kwh * kwh_per_level,
            overflow_fine=float(costs.overflow_fine),
            v2g=scenario.v2g,
            b2g=scenario.b2g,
            swapping=scenario.swapping,
        )
        # The stations with plugs are spread evenly through the list, from the first on.
        plugged = np.ceil(np.arange(len(parking) + 1) * scenario.stations.charging_share - 1e-9)
        charging = np.diff(plugged) > 0
        return build_system(
            terms,
            charging_curve(fleet.levels, fleet.charging),
            fleet.vehicles,
            parking=parking,
            charging=charging,
            lockers=charging * scenario.stations.lockers * (scenario.swapping or scenario.b2g),
            travel_steps=self._travel_steps,
            departures=self._opening_departures(),
            distance=self._remoteness,
        )


def _read_files(
    scenario: CarsharingScenario, roads: RoadMap | None
) -> tuple[Trips | None, Stations | None]:
    if scenario.trips.file:
        trips = read_trips(scenario.trips, scenario.stations, busiest=scenario.stations.count)
        trips = trips_on(roads, trips)
        found: tuple[Trips | None, Stations] = trips, trips.stations
    elif scenario.stations.file:
        found = None, stations_on(roads, read_stations(scenario.stations))
    else:
        return None, None
    if len(found[1].id) < 2:
        raise InputError(f"{found[1].file}: carsharing needs at least two stations")
    return found


def _inverse_cdf_tables(shares: np.ndarray) -> np.ndarray:
    """For each stream, a row that lists stations in proportion to their shares.

    A uniformly random slot of the row is then a draw from the stream's distribution.
    """
    slots = SLOTS_PER_STATION * shares.shape[1]
    quantiles = (np.arange(slots) + 0.5) / slots
    return np.array([np.searchsorted(np.cumsum(stream), quantiles) for stream in shares])


@lru_cache
def _warn_once(message: str) -> None:
    log.warning("%s", message)
