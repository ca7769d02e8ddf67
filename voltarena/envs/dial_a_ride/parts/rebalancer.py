"""The role that sends idle vehicles to nearby zones. It is the same in both sets of observations.

A *ride* is the mean direct ride's driving time. A zone's *demand* is the training days' mean number
of requests in the next 1½ rides. Its *supply* is the vehicles without an order whose tours end
there: each counts less the later it ends within a ride, and if it lacks the energy for two.
*Close* counts other zones less the longer the drive, up to ⅔ of a ride, and *wide* up to 2 rides.
A *load* is ln(demand / supply) / 3, with a little added to both.
"""

import math
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from voltarena.envs.compile import inline_kernel, kernel, lean_kernel
from voltarena.envs.dial_a_ride.parts.travel import range_min
from voltarena.envs.dial_a_ride.parts.zones import Zones, drive_to_zone, zone_at
from voltarena.envs.dial_a_ride.state import NO_PLUG, NO_ZONE, Days, MoveCommand, Network, Rules
from voltarena.envs.features import values_type, write_clipped
from voltarena.envs.world import Role

if TYPE_CHECKING:
    from voltarena.envs.dial_a_ride.roles import ChargingRole
    from voltarena.envs.dial_a_ride.world import DialARide

REBALANCER = "rebalancer"
DEMAND_RIDES = 1.5
REACH_RIDES = (2 / 3, 2.0)
CLOSE, WIDE = range(2)

FEATURES = {
    "time_left": "Time to closing / 10 rides",
    "fleet_load": "The load of all zones together",
    "demand_trend": "ln(the demand of the 1½ rides after these / the demand now) / 2",
    "fleet_idle": "Share of the fleet that has neither a tour nor an order",
    "level": "Energy above the reserve / the usable energy",
    "rank": "Idle vehicles in its zone that have a lower number / 6",
    "idle_here": "Idle vehicles in its zone / 8",
    "load_here": "The load of its zone, without the supply of the vehicles that `rank` counts",
    "close_load_here": "The same for the close demand and supply",
    "wide_load_here": "The load of its zone's wide demand and supply",
    "share_here": "ln(the requests for one vehicle there, if each zone's are shared among its "
    "close supply) / 3",
}
ACTION_FEATURES = {
    "moves": "1 for a drive. For `stay` it is 0, as are the rest",
    "own_zone": "1 for the centre of the zone that it is in",
    "drive": "Time of the drive / a ride",
    "demand": "The zone's demand / (4 × the mean of all zones)",
    "idle": "Idle vehicles there / 8",
    "rivals": "Idle vehicles that have this zone among their nearby ones / 30",
    "load_gain": "The zone's load with this vehicle − `load_here`",
    "close_gain": "The same for `close_load_here`",
    "wide_gain": "The same for `wide_load_here`",
    "share_gain": "The same for `share_here`",
    "wide_share_gain": "The same for that share among the wide supply",
}
SIZE, BLOCK = len(FEATURES), len(ACTION_FEATURES)
_Values = values_type("_Values", FEATURES)
_ActionValues = values_type("_ActionValues", ACTION_FEATURES)

#: A zone in one step. Its loads are as if one more vehicle came. The pairs are for
#: `CLOSE` and `WIDE`.
COUNTS = np.dtype(
    [(name, "f8") for name in ("demand", "supply", "idle", "rivals", "ranked", "load")]
    + [(name, "f8", 2) for name in ("near_demand", "near_supply", "near_load", "share")]
)


class Setting(NamedTuple):
    rules: Rules
    network: Network
    zones: Zones
    #: (2, zones, zones): how much a zone counts from another, for `CLOSE` and `WIDE`.
    closeness: np.ndarray
    ride_min: float
    open_min: float
    close_min: float


class RebalancerRole(Role[MoveCommand]):
    """Its units are the vehicles again, and they have a choice only while they are idle."""

    name = REBALANCER
    features = FEATURES
    action_features = ACTION_FEATURES

    def __init__(self, world: "DialARide", charging: "ChargingRole") -> None:
        self._world, self._charging, self.owner = world, charging, charging.owner
        nearby = range(1, world.scenario.repositioning.nearby)
        self.actions = {"stay": "Stay where it is", "zone_0": "Drive to the centre of its own zone"}
        self.actions |= {
            f"zone_{n}": f"Drive to the zone ranked {n} by the time from its own" for n in nearby
        }
        self._zone = np.zeros((world.num_worlds, self.num_units, len(self.actions)), np.int64)

    @cached_property
    def _setting(self) -> Setting:
        world, zones = self._world, self._world.zones
        assert zones is not None
        ride_min = max(self._charging.mean_ride_min, 1.0)
        closeness = np.maximum(
            1 - zones.drive_min / np.multiply(ride_min, REACH_RIDES)[:, None, None], 0
        )
        hours = world.scenario.open_min, world.scenario.close_min
        return Setting(world.rules, world.network, zones, closeness, ride_min, *hours)

    def observe(self, observation: np.ndarray, mask: np.ndarray) -> None:
        world = self._world
        now_min = world.clock_min(world.steps_done)
        _observe(self._setting, world.days, now_min, observation, mask, self._zone)

    def decode(self, actions: np.ndarray, command: MoveCommand) -> None:
        command.zone[:] = np.take_along_axis(self._zone, actions[..., None], axis=2)[..., 0]

    def encode(self, command: MoveCommand) -> np.ndarray:
        """The allowed zone from which the command's is soonest reached."""
        onward_min = self._setting.zones.drive_min[self._zone, command.zone[..., None]]
        nearest = np.where(self._zone == NO_ZONE, np.inf, onward_min).argmin(axis=2)
        return np.where(command.zone == NO_ZONE, 0, nearest)

    def earnings(self) -> np.ndarray:
        paid = self._world.days.ledgers["moved_eur"]
        return 0.0 - (paid.sum(axis=1, keepdims=True) if self.num_agents < self.num_units else paid)

    def credit(self) -> np.ndarray:
        """What each vehicle has saved the rest of the fleet, less its energy and its drives."""
        world, ledgers = self._world, self._world.days.ledgers
        used_kwh = world.rules.kwh_per_min * ledgers["service_range_min"]
        energy_eur = used_kwh * world.days.progress["overnight_eur_per_kwh"][:, None]
        score: np.ndarray = ledgers["saving_eur"] - energy_eur - ledgers["moved_eur"]
        return score


@kernel
def _observe(
    setting: Setting,
    days: Days,
    now_min: float,
    observation: np.ndarray,
    mask: np.ndarray,
    zone: np.ndarray,
) -> None:
    counts, own = np.empty(len(setting.zones.km), COUNTS), np.empty(zone.shape[1], np.int64)
    for day in range(len(zone)):
        _count(setting, days.vehicles[day], now_min, counts, own)
        _describe(
            setting,
            days.vehicles[day],
            now_min,
            counts,
            own,
            observation[day],
            mask[day],
            zone[day],
        )


@inline_kernel
def _requests_by(setting: Setting, at_min: float, zone: int) -> float:
    requests = setting.zones.requests
    return requests[int(min(at_min - setting.open_min, len(requests) - 1.0)), zone]


@lean_kernel
def _count(
    setting: Setting, vehicles: np.ndarray, now_min: float, counts: np.ndarray, own: np.ndarray
) -> None:
    """Fill `counts`, and `own` with the zone of each idle vehicle."""
    ride_min, zones = setting.ride_min, setting.zones
    for zone, at in enumerate(counts):
        until = _requests_by(setting, now_min + DEMAND_RIDES * ride_min, zone)
        at.demand = until - _requests_by(setting, now_min, zone)
        at.supply = at.idle = at.rivals = at.ranked = 0.0
    for index, vehicle in enumerate(vehicles):
        own[index], soon = NO_ZONE, 1 - (vehicle.end_min - now_min) / ride_min
        if vehicle.plug != NO_PLUG or soon <= 0:
            continue
        zone = zone_at(zones.km, vehicle.end_x, vehicle.end_y)
        rides = (range_min(setting.rules, vehicle.end_kwh) - vehicle.to_depot_min) / ride_min
        counts[zone].supply += soon * min(max(rides / 2, 0.0), 1.0)
        if not vehicle.stops:
            own[index] = zone
            counts[zone].idle += 1
            for other in zones.nearby[zone]:
                counts[other].rivals += 1
    for reach in range(2):
        closeness = setting.closeness[reach]
        for zone in range(len(counts)):
            demand, supply = 0.0, 0.0
            for other in range(len(counts)):
                demand += closeness[zone, other] * counts[other].demand
                supply += closeness[other, zone] * counts[other].supply
            counts[zone].near_demand[reach], counts[zone].near_supply[reach] = demand, supply
            counts[zone].share[reach] = 0.01
        for other in range(len(counts)):
            each = counts[other].demand / (counts[other].near_supply[reach] + 1)
            for zone in range(len(counts)):
                counts[zone].share[reach] += closeness[zone, other] * each
        for at in counts:
            at.share[reach] = math.log(at.share[reach]) / 3
            at.near_load[reach] = _load(at.near_demand[reach], at.near_supply[reach] + 1)
    for at in counts:
        at.load = _load(at.demand, at.supply + 1)


@inline_kernel
def _load(demand: float, supply: float) -> float:
    return math.log((demand + 0.1) / (max(supply, 0.0) + 0.5)) / 3


@lean_kernel
def _describe(
    setting: Setting,
    vehicles: np.ndarray,
    now_min: float,
    counts: np.ndarray,
    own: np.ndarray,
    rows: np.ndarray,
    mask: np.ndarray,
    choices: np.ndarray,
) -> None:
    rules, zones, ride_min = setting.rules, setting.zones, setting.ride_min
    demand, later, supply, idle = 0.0, 0.0, 0.0, 0.0
    for zone, at in enumerate(counts):
        demand, supply, idle = demand + at.demand, supply + at.supply, idle + at.idle
        later += _requests_by(setting, now_min + 2 * DEMAND_RIDES * ride_min, zone)
        later -= _requests_by(setting, now_min + DEMAND_RIDES * ride_min, zone)
    for index, vehicle in enumerate(vehicles):
        mask[index, 0] = True
        for action in range(choices.shape[1]):
            choices[index, action] = NO_ZONE
        if own[index] == NO_ZONE:
            continue
        here = counts[own[index]]
        rank, here.ranked = here.ranked, here.ranked + 1
        values = _Values(
            time_left=(setting.close_min - now_min) / (10 * ride_min),
            fleet_load=_load(demand, supply),
            demand_trend=math.log((later + 0.1) / (demand + 0.1)) / 2,
            fleet_idle=idle / len(vehicles),
            level=(vehicle.end_kwh - rules.reserve_kwh) / (rules.max_kwh - rules.reserve_kwh),
            rank=rank / 6,
            idle_here=here.idle / 8,
            load_here=_load(here.demand, here.supply - rank),
            close_load_here=_load(here.near_demand[CLOSE], here.near_supply[CLOSE] - rank),
            wide_load_here=here.near_load[WIDE],
            share_here=here.share[CLOSE],
        )
        write_clipped(rows[index], 0, values)
        for slot, zone in enumerate(zones.nearby[own[index]]):
            found, in_range = drive_to_zone(rules, setting.network, zones, zone, vehicle)
            if not in_range or found.minutes <= 0:
                continue
            there, away = counts[zone], 1.0 if slot else 0.0
            gains = _ActionValues(
                moves=1.0,
                own_zone=1 - away,
                drive=found.minutes / ride_min,
                demand=there.demand * len(counts) / (4 * demand + 1e-9),
                idle=there.idle / 8,
                rivals=there.rivals / 30,
                load_gain=away * (there.load - values.load_here),
                close_gain=away * (there.near_load[CLOSE] - values.close_load_here),
                wide_gain=there.near_load[WIDE] - values.wide_load_here,
                share_gain=there.share[CLOSE] - here.share[CLOSE],
                wide_share_gain=there.share[WIDE] - here.share[WIDE],
            )
            mask[index, slot + 1], choices[index, slot + 1] = True, zone
            write_clipped(rows[index], SIZE + BLOCK * (slot + 1), gains)
