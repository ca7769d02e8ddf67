"""The kernels that fill the plain `features`, the masks and the claims."""

import math
from typing import Any, NamedTuple

import numpy as np

from voltarena.envs.compile import inline_kernel, kernel, lean_kernel
from voltarena.envs.dial_a_ride.parts.candidates import NO_STATION, Workspace, select_candidates
from voltarena.envs.dial_a_ride.parts.forecast import Forecast, rides_left_min
from voltarena.envs.dial_a_ride.parts.survey import (
    COVER_SHARE,
    ORDERED_COVER,
    Survey,
    scarcity_at,
)
from voltarena.envs.dial_a_ride.parts.travel import charge_min
from voltarena.envs.dial_a_ride.plain.features import (
    ACTION_FEATURES,
    BLOCK,
    FLEET_FEATURES,
    FLEET_SIZE,
    LEAD_RIDES,
    MIN_GAIN,
    SIZE,
    STATIONS,
    TARGETS,
    VEHICLE_FEATURES,
)
from voltarena.envs.dial_a_ride.state import (
    NO_PLUG,
    PRICE_SLOT_MIN,
    PRICE_SLOTS,
    Days,
    Network,
    Rules,
)
from voltarena.envs.features import values_type, write_clipped
from voltarena.envs.policy import NO_PLACE

_FleetValues = values_type("_FleetValues", FLEET_FEATURES)
_VehicleValues = values_type("_VehicleValues", VEHICLE_FEATURES)
_ActionValues = values_type("_ActionValues", ACTION_FEATURES)

#: A station in one step: the cover near it (negative until needed), its rivals' weight, and the
#: two least of their levels and of their minutes for each kWh.
DEMAND = np.dtype(
    [(name, "f8") for name in ("cover", "rivals", "lowest", "second_lowest", "pace", "second_pace")]
)


class Map(NamedTuple):
    """The constants of a scenario."""

    rules: Rules
    network: Network
    forecast: Forecast
    survey: Survey
    #: (stations,) whether its plugs are usual ones; and the feature `plug_load`.
    is_usual: np.ndarray
    plug_load: float


class Output(NamedTuple):
    """(worlds, ...) arrays to fill."""

    observation: np.ndarray
    mask: np.ndarray
    candidates: np.ndarray
    target_kwh: np.ndarray
    place: np.ndarray
    room: np.ndarray


@kernel
def observe(world: Map, days: Days, now_min: float, out: Output) -> None:
    stations, size = len(world.network.station_kw), world.forecast.shortlist.shape[2]
    shortlist, reachable = np.empty(size, np.int32), np.empty(size, out.candidates.dtype)
    work = Workspace(np.empty(stations), np.empty(stations), shortlist, reachable)
    demand, cover = np.empty(stations, DEMAND), np.empty((3, days.vehicles.shape[1]))
    for day in range(len(days.vehicles)):
        vehicles, plugs, candidates = days.vehicles[day], days.plugs[day], out.candidates[day]
        select_candidates(
            world.rules, world.network, world.forecast, vehicles, plugs, candidates, work
        )
        prices = days.price_per_kwh[day], days.progress[day].overnight_eur_per_kwh
        taken = _count_plugs(world, plugs, now_min, out.room[day])
        _describe_fleet(world, vehicles, prices, taken, now_min, out.observation[day])
        _count_vehicles(world, vehicles, candidates, now_min, cover, demand)
        _describe_vehicles(world, vehicles, day, now_min, cover, demand, out)


@inline_kernel
def need_kwh(rules: Rules, forecast: Forecast, at_min: float) -> float:
    ride_min = forecast.mean_ride_min
    left_min = rides_left_min(forecast, at_min + 1.5 * ride_min)
    return rules.kwh_per_min * (left_min + math.sqrt(left_min * ride_min))


@lean_kernel
def _count_plugs(world: Map, plugs: np.ndarray, now_min: float, room: np.ndarray) -> float:
    """Fill each station's `room`, and return the share of the usual plugs that are taken."""
    network, soon_min, usual, taken = world.network, now_min + world.survey.ride_min / 2, 0, 0
    for station in range(len(room)):
        first, end, free = network.first_plug[station], network.first_plug[station + 1], 0
        for plug in range(first, end):
            free += plugs[plug].booked_min <= soon_min
        room[station] = max(free, 1)
        if world.is_usual[station]:
            usual, taken = usual + end - first, taken + end - first - free
    return taken / max(usual, 1)


@lean_kernel
def _describe_fleet(
    world: Map,
    vehicles: np.ndarray,
    prices: tuple[np.ndarray, float],
    taken: float,
    now_min: float,
    rows: np.ndarray,
) -> None:
    rules, forecast, survey, (by_slot, overnight) = (
        world.rules,
        world.forecast,
        world.survey,
        prices,
    )
    ride_min, usable_kwh = survey.ride_min, rules.max_kwh - rules.reserve_kwh
    ordered, idle, energy_kwh, later = 0, 0, 0.0, 0.0
    for vehicle in vehicles:
        ordered += vehicle.plug != NO_PLUG
        idle += vehicle.plug == NO_PLUG and vehicle.stops == 0
        energy_kwh += vehicle.end_kwh if vehicle.plug == NO_PLUG else vehicle.target_kwh
    slot, ahead = int((now_min + ride_min) / PRICE_SLOT_MIN), 180 // PRICE_SLOT_MIN
    for each in range(slot, slot + ahead):
        later += by_slot[each % PRICE_SLOTS] / ahead
    minute_eur = max(rules.idle_eur_per_min + rules.delay_eur_per_min, 1e-6)
    price, per_price = by_slot[slot % PRICE_SLOTS], 1 / (minute_eur * survey.usual_min_per_kwh)
    left_min = rides_left_min(forecast, now_min)
    next_min = rides_left_min(forecast, now_min + 2.5 * ride_min)
    last_min = rides_left_min(forecast, now_min + 7.5 * ride_min)
    need = need_kwh(rules, forecast, now_min)
    values = _FleetValues(
        time_left=(forecast.close_min - now_min) / (40 * ride_min),
        fleet_need=need / (3 * usable_kwh),
        demand_now=(left_min - next_min) / (2.5 * ride_min),
        demand_later=(next_min - last_min) / (5 * ride_min),
        fleet_ordered=ordered / len(vehicles),
        fleet_idle=idle / len(vehicles),
        fleet_level=(energy_kwh / len(vehicles) - rules.reserve_kwh) / usable_kwh,
        plugs_taken=taken,
        plug_load=world.plug_load,
        price_rise=(later - price) * per_price,
        price_overnight=0.5 * (overnight - price) * per_price,
        ride_energy=2 * ride_min * rules.kwh_per_min / usable_kwh,
        charge_time=usable_kwh * survey.usual_min_per_kwh / (6 * ride_min),
        usual_access=survey.usual_access_min / ride_min,
        step=survey.step_min / (2 * ride_min),
        delay_cost=rules.delay_eur_per_min / minute_eur,
        fleet_size=math.log10(len(vehicles)) / 3,
    )
    write_clipped(rows[0], 0, values)
    for index in range(1, len(rows)):
        for feature in range(FLEET_SIZE):
            rows[index, feature] = rows[0, feature]


@inline_kernel
def _level(rules: Rules, kwh: float) -> float:
    return (kwh - rules.reserve_kwh) / (rules.max_kwh - rules.reserve_kwh)


@inline_kernel
def _may_be_ordered(survey: Survey, vehicle: Any, now_min: float) -> bool:
    soon: bool = vehicle.end_min <= now_min + survey.step_min + LEAD_RIDES * survey.ride_min
    return soon


@inline_kernel
def _pace(rules: Rules, vehicle: Any, candidate: Any) -> float:
    """Minutes for each kWh of a full charge."""
    pace: float = candidate.idle_min / (rules.max_kwh - vehicle.end_kwh)
    return pace


@inline_kernel
def _quickest(candidates: np.ndarray) -> int:
    """The station of the first two candidates at which a full charge ends soonest."""
    second = candidates[1].station != NO_STATION and candidates[1].idle_min < candidates[0].idle_min
    station: int = candidates[int(second)].station
    return station


@lean_kernel
def _count_vehicles(
    world: Map,
    vehicles: np.ndarray,
    candidates: np.ndarray,
    now_min: float,
    cover: np.ndarray,
    demand: np.ndarray,
) -> None:
    """Fill `demand`, and `cover` with where each vehicle will be free and how much it counts."""
    for each in demand:
        each.cover, each.rivals, each.lowest, each.second_lowest = -1.0, 0.0, np.inf, np.inf
        each.pace = each.second_pace = np.inf
    for index in range(len(vehicles)):
        vehicle, level = vehicles[index], _level(world.rules, vehicles[index].end_kwh)
        x, y, weight = vehicle.end_x, vehicle.end_y, min(max(level, 0.0) / COVER_SHARE, 1.0)
        if vehicle.plug != NO_PLUG:
            km = world.network.station_km[world.network.station[vehicle.plug]]
            x, y, weight = km[0], km[1], ORDERED_COVER
        elif candidates[index, 0].station != NO_STATION:
            at = demand[_quickest(candidates[index])]
            at.rivals += (1 - level) ** 2
            if _may_be_ordered(world.survey, vehicle, now_min):
                at.second_lowest = min(at.second_lowest, max(at.lowest, level))
                at.lowest = min(at.lowest, level)
                for candidate in candidates[index]:
                    if candidate.station != NO_STATION:
                        at, pace = demand[candidate.station], _pace(world.rules, vehicle, candidate)
                        at.second_pace = min(at.second_pace, max(at.pace, pace))
                        at.pace = min(at.pace, pace)
        cover[0, index], cover[1, index], cover[2, index] = x, y, weight


@lean_kernel
def _cover_near(cover: np.ndarray, per_km2: float, x: float, y: float) -> float:
    near = 0.0
    for other in range(cover.shape[1]):
        share = 1 - ((cover[0, other] - x) ** 2 + (cover[1, other] - y) ** 2) * per_km2
        near += cover[2, other] * (share if share > 0 else 0.0)
    return near


@lean_kernel
def _describe_vehicles(
    world: Map,
    vehicles: np.ndarray,
    day: int,
    now_min: float,
    cover: np.ndarray,
    demand: np.ndarray,
    out: Output,
) -> None:
    rules, survey = world.rules, world.survey
    ride_min, per_km2 = survey.ride_min, 1 / survey.near_km**2
    low_kwh = 3 * ride_min * rules.kwh_per_min + 1e-9
    for index in range(len(vehicles)):
        vehicle = vehicles[index]
        out.mask[day, index, 0], out.place[day, index, 0] = True, NO_PLACE
        spare_kwh = vehicle.end_kwh - rules.reserve_kwh
        need = need_kwh(rules, world.forecast, max(vehicle.end_min, now_min))
        deciding = (
            _may_be_ordered(survey, vehicle, now_min)
            and out.candidates[day, index, 0].station != NO_STATION
        )
        others = 0.0
        if deciding:
            others = _cover_near(cover, per_km2, vehicle.end_x, vehicle.end_y) - cover[2, index]
        values = _VehicleValues(
            level=_level(rules, vehicle.end_kwh),
            low=max(1 - spare_kwh / low_kwh, 0.0),
            covered=spare_kwh / (4 * need + 1e-9),
            busy=(vehicle.ready_min - now_min) / (1.5 * ride_min),
            cover=others / 8,
            scarcity=deciding * scarcity_at(survey, vehicle.end_x, vehicle.end_y, max(others, 0.0)),
        )
        write_clipped(out.observation[day, index], FLEET_SIZE, values)
        if deciding:
            _describe_orders(world, vehicle, day, index, need, low_kwh, cover, demand, out)


@inline_kernel
def _describe_orders(
    world: Map,
    vehicle: Any,
    day: int,
    index: int,
    need: float,
    low_kwh: float,
    cover: np.ndarray,
    demand: np.ndarray,
    out: Output,
) -> None:
    rules, network, survey, candidates = (
        world.rules,
        world.network,
        world.survey,
        out.candidates[day, index],
    )
    usable_kwh, per_ride = rules.max_kwh - rules.reserve_kwh, 1 / survey.ride_min
    level, per_km2, row = (
        _level(rules, vehicle.end_kwh),
        1 / survey.near_km**2,
        out.observation[day, index],
    )
    for slot in range(STATIONS):
        candidate = candidates[slot]
        station, at = candidate.station, demand[candidate.station]
        if station == NO_STATION:
            break
        x, y, power_kw = (
            network.station_km[station, 0],
            network.station_km[station, 1],
            network.station_kw[station],
        )
        if at.cover < 0:
            at.cover = _cover_near(cover, per_km2, x, y)
        own = cover[2, index] * max(
            1 - (candidate.access_min / rules.min_per_km) ** 2 * per_km2, 0.0
        )
        scarcity, is_rival = (
            scarcity_at(survey, x, y, max(at.cover - own, 0.0)),
            _quickest(candidates) == station,
        )
        plugs = network.first_plug[station + 1] - network.first_plug[station]
        rivals = (at.rivals - is_rival * (1 - level) ** 2) / (3 * plugs)
        emptiest = at.second_lowest if is_rival and at.lowest == level else at.lowest
        pace = _pace(rules, vehicle, candidate)
        quickest = (at.second_pace if at.pace == pace else at.pace) / pace - 1
        arrive_kwh, least_kwh = (
            vehicle.end_kwh - rules.kwh_per_min * candidate.range_min,
            vehicle.end_kwh,
        )
        for target in range(len(TARGETS)):
            above_kwh = min(TARGETS[target][0] * need, TARGETS[target][1] * usable_kwh)
            target_kwh = out.target_kwh[day, index, target] = min(
                rules.reserve_kwh + above_kwh, rules.max_kwh
            )
            if target_kwh < least_kwh + MIN_GAIN * usable_kwh:
                continue
            least_kwh, gain_kwh = target_kwh, target_kwh - vehicle.end_kwh
            idle_min = (
                candidate.access_min
                + candidate.wait_min
                + charge_min(rules, arrive_kwh, target_kwh, power_kw)
            )
            values = _ActionValues(
                charges=1.0,
                access=candidate.access_min * per_ride / 1.5,
                wait=candidate.wait_min * per_ride,
                gain=gain_kwh / usable_kwh,
                low_gain=max(min(above_kwh, low_kwh) - level * usable_kwh, 0.0) / low_kwh,
                extra_time=(idle_min - gain_kwh * survey.usual_min_per_kwh) * per_ride / 3,
                slowness=(60 / (power_kw * survey.usual_min_per_kwh) - 1) / 3,
                level_after=above_kwh / usable_kwh,
                covered_after=above_kwh / (4 * need + 1e-9),
                scarcity_there=scarcity,
                remoteness=survey.remoteness[station],
                rivals=rivals,
                emptiest_rival=emptiest - level,
                quickest_rival=quickest,
            )
            action = 1 + slot * len(TARGETS) + target
            out.mask[day, index, action], out.place[day, index, action] = True, station
            write_clipped(row, SIZE + BLOCK * action, values)
