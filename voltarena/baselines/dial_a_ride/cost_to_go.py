"""An estimate of what a day will have cost in the end, by which a search compares rollouts.

It is the cost that the fleet is already committed to, plus a linear function of a few features:
its energy, how busy it is, and how well it covers the demand. Each step's weights are fitted
backwards in time, on training days that the tuned rule plays with random nudges.
"""

from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import KDTree

from voltarena.baselines.dial_a_ride.rollouts import Rollouts, relative_work
from voltarena.envs.compile import inline_kernel, lean_kernel
from voltarena.envs.dial_a_ride import DialARide, DialARideScenario
from voltarena.envs.dial_a_ride.parts.region import Region, cluster_centres, region_of
from voltarena.envs.dial_a_ride.parts.travel import (
    drive_at,
    ends_of,
    line_min,
    range_min,
    wall_clock,
)
from voltarena.envs.dial_a_ride.state import (
    NO_PLUG,
    PRICE_SLOT_MIN,
    PRICE_SLOTS,
    Days,
    Network,
    Rules,
)
from voltarena.envs.seeds import seeds_of

#: The features. Those from `NEAREST` are means over the demand, and the others sums over the fleet.
(
    COMMITTED,  # EUR, with the overnight refill
    TOUR_MIN,  # until a vehicle without an order is free
    ORDER_MIN,  # until one with an order is
    ORDERED,
    REMOTE_MIN,  # from where it will be free to a mean pick-up
    EMPTY_AND_FAR,  # from there to a usual plug, times the room in its battery
    LOW,  # its share of the usable energy, up to `LOW_SHARE`
    MIDDLE,  # the same up to `MIDDLE_SHARE`
    FULL,  # all of it
    NEAREST,  # minutes until the first vehicle with the energy for a ride can come
    SECOND,  # until the second can
    LONG_RIDE,  # until the first with the energy for a long ride can
) = range(12)
FEATURES = LONG_RIDE + 1
LOW_SHARE, MIDDLE_SHARE = 0.2, 0.5
ZONES = 24

#: The fit plays each training day this many times, and explains the differences between them.
COPIES, DAYS_IN_BATCH, BATCHES = 8, 8, 8
NUDGED_SHARE = 0.15
#: A step's target is the mean of the estimates from 1 to 3 times this many mean rides later.
TARGET_RIDES = 1.6
#: Steps within this many mean rides of each other share their data.
POOLED_RIDES = 4
RIDGE = 0.02


class Zones(NamedTuple):
    """Clusters of the training days' pick-ups, as (zones,) arrays."""

    x: np.ndarray
    y: np.ndarray
    share: np.ndarray
    #: The drive to a mean pick-up, and to the nearest usual plug.
    remote_min: np.ndarray
    plug_min: np.ndarray
    ride_min: float


class CostToGo(NamedTuple):
    zones: Zones
    #: (steps + 1, features)
    weights: np.ndarray

    def of(self, world: DialARide) -> np.ndarray:
        """(worlds,) EUR. Until a day ends, only differences between its states mean anything."""
        estimate: np.ndarray = (_features(world, self.zones) * self.weights[world.steps_done]).sum(
            1
        )
        return estimate


@dataclass(frozen=True)
class _Key:
    settings: str
    #: A new one is built when a user's file changes.
    region: Region
    effort: float
    scenario: DialARideScenario = field(compare=False)


def cost_to_go(scenario: DialARideScenario, effort: float = 1.0) -> CostToGo:
    """Fitted once in a process, in a few seconds times `effort`."""
    return _fitted(_Key(scenario.model_dump_json(), region_of(scenario), effort, scenario))


@lru_cache(maxsize=16)
def _fitted(key: _Key) -> CostToGo:
    affordable = BATCHES * DAYS_IN_BATCH * key.effort / max(relative_work(key.scenario) / 1.5, 1)
    days = int(np.clip(affordable, 1, DAYS_IN_BATCH))
    rollouts, rng = Rollouts(key.scenario, days * COPIES), np.random.default_rng(0)
    zones = _zones_of(rollouts)
    batches = [
        _differences(rollouts, zones, seeds_of("train", days, days * batch), rng)
        for batch in range(max(int(affordable / days), 1))
    ]
    ahead, pooled = rollouts.steps_in(TARGET_RIDES), rollouts.steps_in(POOLED_RIDES)
    return CostToGo(zones, fit_backwards(np.concatenate(batches, axis=1), ahead, pooled))


def _zones_of(rollouts: Rollouts) -> Zones:
    world, survey = rollouts.world, rollouts.rule.survey
    pickup_km, network = world.region.demand.typical.pickup_km[::3], world.network
    centre_km = cluster_centres(pickup_km, ZONES)
    share = np.bincount(KDTree(centre_km).query(pickup_km)[1], minlength=ZONES) / len(pickup_km)
    remote_km = np.linalg.norm(centre_km[:, None] - centre_km, axis=2) @ share
    usual = KDTree(network.station_km[60 / network.station_kw <= survey.usual_min_per_kwh])
    remote_min, plug_min = world.rules.min_per_km * np.array([remote_km, usual.query(centre_km)[0]])
    x, y = centre_km.T.copy()
    return Zones(x, y, share, remote_min, plug_min, survey.ride_min)


def _differences(
    rollouts: Rollouts, zones: Zones, seeds: list[int], rng: np.random.Generator
) -> np.ndarray:
    """(steps + 1, worlds, features), less their mean over the copies of the same day."""
    world = rollouts.world
    rollouts.load([day for day in map(world.generate, seeds) for _ in range(COPIES)])
    seen = [_features(world, zones)]
    while not world.finished:
        rollouts.play(1, rollouts.orders(rollouts.random_nudges(rng, NUDGED_SHARE)))
        seen.append(_features(world, zones))
    by_day = np.reshape(seen, (len(seen), len(seeds), COPIES, FEATURES))
    centred: np.ndarray = by_day - by_day.mean(axis=2, keepdims=True)
    return centred.reshape(len(seen), -1, FEATURES)


def fit_backwards(seen: np.ndarray, ahead: int, pooled: int) -> np.ndarray:
    """Weights with which each step's features predict the estimates of later steps.

    The first feature is the committed cost, whose weight is 1.
    """
    last, free = len(seen) - 1, seen[:, :, 1:]
    weights = np.zeros((len(seen), seen.shape[2]))
    weights[:, 0] = 1
    gram, moment = np.einsum("tni,tnj->tij", free, free), np.zeros_like(weights[:, 1:])

    def solve(step: int, earlier_too: bool) -> None:
        reach = min(pooled, (last - step) // 4)  # the weights change fastest before closing
        steps = slice(max(step - reach * earlier_too, 0), step + reach + 1)
        total = gram[steps].sum(axis=0)
        total += np.diag(RIDGE * total.diagonal() + 1e-6)
        weights[step, 1:] = np.linalg.solve(total, moment[steps].sum(axis=0))

    for step in reversed(range(last)):
        later = slice(min(step + ahead, last), step + 3 * ahead + 1)
        target = np.einsum("tni,ti->tn", seen[later], weights[later]).mean(axis=0)
        moment[step] = (target - seen[step, :, 0]) @ free[step]
        solve(step, earlier_too=False)
    for step in range(last):
        solve(step, earlier_too=True)
    return weights


def _features(world: DialARide, zones: Zones) -> np.ndarray:
    found = np.zeros((world.num_worlds, FEATURES))
    if world.finished:
        found[:, COMMITTED] = -world.returns()
    else:
        now_min, soonest_min = world.clock_min(world.steps_done), np.empty((3, ZONES))
        _describe(world.rules, world.network, world.days, zones, now_min, soonest_min, found)
    return found


@lean_kernel
def _describe(
    rules: Rules,
    network: Network,
    days: Days,
    zones: Zones,
    now_min: float,
    soonest_min: np.ndarray,
    found: np.ndarray,
) -> None:
    for day in range(len(found)):
        row, progress = found[day], days.progress[day]
        row[COMMITTED] = rules.rejection_eur * progress.rejected
        for zone in range(ZONES):
            soonest_min[0, zone] = soonest_min[1, zone] = soonest_min[2, zone] = 3 * zones.ride_min
        for index in range(days.vehicles.shape[1]):
            vehicle, ledger = days.vehicles[day, index], days.ledgers[day, index]
            x, y, energy_kwh = vehicle.end_x, vehicle.end_y, vehicle.end_kwh
            busy_min = max(vehicle.ready_min - now_min, 0.0)
            if vehicle.plug == NO_PLUG:
                row[TOUR_MIN] += busy_min
            else:
                station, energy_kwh = network.station[vehicle.plug], vehicle.target_kwh
                x, y = network.station_km[station, 0], network.station_km[station, 1]
                row[ORDER_MIN] += busy_min
                row[ORDERED] += 1
            tour, requests = days.tours[day, index], days.requests[day]
            row[COMMITTED] += (
                _charging_eur(rules, vehicle, ledger, days.price_per_kwh[day], now_min)
                + rules.delay_eur_per_min
                * _delay_min(rules, network, vehicle, ledger, tour, requests)
                + ledger.moved_eur
                + (rules.start_kwh - energy_kwh) * progress.overnight_eur_per_kwh
            )
            _add_vehicle(rules, zones, x, y, energy_kwh, busy_min, soonest_min, row)
        for zone in range(ZONES):
            for rank in range(3):
                row[NEAREST + rank] += zones.share[zone] * soonest_min[rank, zone]


@inline_kernel
def _charging_eur(
    rules: Rules, vehicle: Any, ledger: Any, prices: np.ndarray, now_min: float
) -> float:
    """The energy and the time of a vehicle's charges so far, and of the rest of its order."""
    idle_min = ledger.access_min + ledger.queue_min + ledger.charge_min
    energy_eur: float = ledger.charged_eur
    if vehicle.plug != NO_PLUG:
        idle_min += vehicle.ready_min - max(vehicle.end_min, now_min)
        from_kwh = vehicle.arrive_kwh if vehicle.arrive_min > now_min else vehicle.energy_kwh
        slot = int(max(vehicle.arrive_min, now_min) / PRICE_SLOT_MIN) % PRICE_SLOTS
        energy_eur += (vehicle.target_kwh - from_kwh) * prices[slot]
    return energy_eur + rules.idle_eur_per_min * float(idle_min)


@inline_kernel
def _delay_min(
    rules: Rules,
    network: Network,
    vehicle: Any,
    ledger: Any,
    tour: np.ndarray,
    requests: np.ndarray,
) -> float:
    """Of a vehicle's passengers so far, and of those in its tour."""
    delay_min: float = ledger.delay_min
    for stop in tour[: vehicle.stops]:
        if stop.boarding < 0:
            ride = requests[stop.request]
            origin, destination = ends_of(ride)
            direct_min = drive_at(rules, network.streets, origin, destination, ride.at_min).minutes
            at_min = wall_clock(network.streets, stop.at_min)
            delay_min += ride.passengers * (at_min - ride.at_min - direct_min)
    return delay_min


@inline_kernel
def _add_vehicle(
    rules: Rules,
    zones: Zones,
    x: float,
    y: float,
    energy_kwh: float,
    busy_min: float,
    soonest_min: np.ndarray,
    row: np.ndarray,
) -> None:
    """Count a vehicle that will be free at a position, with some energy, in some minutes."""
    own, own_min, within_min = 0, np.inf, range_min(rules, energy_kwh)
    for zone in range(ZONES):
        away_min = line_min(rules, x, y, zones.x[zone], zones.y[zone])
        if away_min < own_min:
            own, own_min = zone, away_min
        come_min, rides = busy_min + away_min, (within_min - away_min) / zones.ride_min
        if rides > 1.3:
            soonest_min[1, zone] = min(soonest_min[1, zone], max(soonest_min[0, zone], come_min))
            soonest_min[0, zone] = min(soonest_min[0, zone], come_min)
        if rides > 3:
            soonest_min[2, zone] = min(soonest_min[2, zone], come_min)
    share = (energy_kwh - rules.reserve_kwh) / (rules.max_kwh - rules.reserve_kwh)
    row[REMOTE_MIN] += zones.remote_min[own]
    row[EMPTY_AND_FAR] += zones.plug_min[own] * max(0.6 - share, 0.0)
    row[LOW] += min(share, LOW_SHARE)
    row[MIDDLE] += min(share, MIDDLE_SHARE)
    row[FULL] += share
