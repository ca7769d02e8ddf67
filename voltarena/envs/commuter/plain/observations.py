"""The kernels that fill the plain `features`, the masks and the claims."""

import math
from typing import Any, NamedTuple

import numpy as np

from voltarena.envs.commuter.parts.charging import (
    expected_wait_hours,
    has_room,
    session_kwh,
    supply_per_kwh,
    urgency,
)
from voltarena.envs.commuter.parts.scaling import write_feeder_features
from voltarena.envs.commuter.plain.features import (
    ACTION_FEATURES,
    BANDS,
    BLOCK,
    DRIVER_FEATURES,
    FEEDER_ACTION_FEATURES,
    FIRST_SESSION,
    HOUR_FEATURES,
    HOUR_SIZE,
    OPTIONS,
    SIZE,
)
from voltarena.envs.commuter.plain.feeder import (
    FeederView,
    count_needs,
    describe_room,
    new_feeder_view,
    share_room,
)
from voltarena.envs.commuter.state import NO_STATION, OUTSIDE, PARKED, PUBLISHED_HOURS, State
from voltarena.envs.compile import inline_kernel, kernel, lean_kernel
from voltarena.envs.features import clipped, values_type, write_clipped
from voltarena.envs.policy import NO_PLACE

_HourValues = values_type("_HourValues", HOUR_FEATURES)
_DriverValues = values_type("_DriverValues", DRIVER_FEATURES)
_ActionValues = values_type("_ActionValues", ACTION_FEATURES)
_FeederValues = values_type("_FeederValues", FEEDER_ACTION_FEATURES)


class Setting(NamedTuple):
    hours: int
    usual_wholesale_per_kwh: float
    usual_per_kwh: float
    session_cost: float
    urgency_steepness: float
    max_errands_kwh: float
    mean_errands_kwh: float
    #: How many features a driver has, and each action. With a grid there are more of both.
    size: int = SIZE
    block: int = BLOCK
    min_voltage_pu: float = 0.0


class Output(NamedTuple):
    """(worlds, ...) arrays to fill."""

    observation: np.ndarray
    mask: np.ndarray
    place: np.ndarray
    room: np.ndarray


class _Hour(NamedTuple):
    """One episode's hour."""

    hour: int
    #: (49,) sums of the wholesale prices from this hour on.
    so_far: np.ndarray
    #: (stations, BANDS + 1) rivals in lower bands of charge, and the slot-hours that they need.
    emptier: np.ndarray
    needed: np.ndarray
    feeder: FeederView


@kernel
def observe_drivers(state: State, hour: int, setting: Setting, out: Output) -> None:
    stations = state.stations.shape[1]
    now = _Hour(
        hour,
        np.zeros(49),
        np.empty((stations, BANDS + 1)),
        np.empty((stations, BANDS + 1)),
        new_feeder_view(stations, state.weight.shape[1]),
    )
    shared = np.empty(HOUR_SIZE, np.float32)
    for world in range(len(state.cars)):
        cars, at = state.cars[world], state.stations[world]
        _describe_hour(cars, at, state.wholesale_per_kwh[world], setting, now, shared)
        _count_rivals(cars, at, now, out.room[world])
        if setting.size > SIZE:
            room_kw = state.room_kw[world, hour:]
            most_kwh = count_needs(
                cars, at, hour, setting.max_errands_kwh - setting.mean_errands_kwh, now.feeder
            )
            describe_room(at, state.weight, room_kw, now.so_far, most_kwh, now.feeder)
            share_room(at, state.weight, room_kw, now.feeder, out.room[world])
            for index in range(stations):
                row = now.feeder.features[index]
                write_feeder_features(row, 0, at[index], setting.min_voltage_pu)
        own = Output(out.observation[world], out.mask[world], out.place[world], out.room[world])
        _describe_drivers(cars, at, state.options, setting, now, shared, own)


@lean_kernel
def _describe_hour(
    cars: np.ndarray,
    stations: np.ndarray,
    wholesale: np.ndarray,
    setting: Setting,
    now: _Hour,
    row: np.ndarray,
) -> None:
    usual, lowest = setting.usual_wholesale_per_kwh, np.inf
    for ahead in range(48):
        at = now.hour + ahead % 24 - (24 if ahead % 24 >= PUBLISHED_HOURS else 0)
        price = wholesale[at] if at >= 0 else usual
        now.so_far[ahead + 1], lowest = now.so_far[ahead] + price, min(lowest, price)
    charge = anxiety = daily_kwh = supply_kw = 0.0
    for car in cars:
        charge, anxiety, daily_kwh = (
            charge + car.share,
            anxiety + car.urgency,
            daily_kwh + car.round_trip_kwh,
        )
    for station in stations:
        supply_kw += (station.owner != OUTSIDE) * station.usable_slots * station.power_kw
    daily_kwh -= len(cars) * (setting.max_errands_kwh - setting.mean_errands_kwh)
    mean, per_price, angle = (
        now.so_far[24] / 24,
        1 / setting.usual_per_kwh,
        2 * math.pi * (now.hour % 24) / 24,
    )
    values = _HourValues(
        hour_sin=math.sin(angle),
        hour_cos=math.cos(angle),
        price_today=(mean - usual) * per_price,
        price_now=2 * (now.so_far[1] - mean) * per_price,
        price_lowest=2 * (lowest - mean) * per_price,
        fleet_charge=charge / len(cars),
        fleet_urgency=2 * anxiety / len(cars),
        plug_load=daily_kwh / (6 * supply_kw + 1e-9),
    )
    write_clipped(row, 0, values)


@lean_kernel
def _count_rivals(cars: np.ndarray, stations: np.ndarray, now: _Hour, room: np.ndarray) -> None:
    for index in range(len(stations)):
        station = stations[index]
        within_limit = max(int((station.limit_kw - station.load_kw) / station.power_kw), 1)
        room[index] = min(station.slots - station.plugged, within_limit) * (not station.blocked)
        for band in range(BANDS + 1):
            now.emptier[index, band] = now.needed[index, band] = 0
    for car in cars:
        if car.status == PARKED:
            band, room_kwh = int(car.share * (BANDS - 1e-9)) + 1, car.battery_kwh - car.energy_kwh
            now.emptier[car.nearest, band] += 1
            now.needed[car.nearest, band] += math.ceil(room_kwh / stations[car.nearest].power_kw)
    for index in range(len(stations)):
        for band in range(BANDS):
            now.emptier[index, band + 1] += now.emptier[index, band]
            now.needed[index, band + 1] += now.needed[index, band]


@inline_kernel
def _best_rate(
    car: Any, stations: np.ndarray, options: np.ndarray, wholesale: float, setting: Setting
) -> float:
    least = np.inf
    for option in options:
        if option.station != NO_STATION:
            station = stations[option.station]
            access = setting.session_cost + car.distance_cost_per_km * option.km
            rate = supply_per_kwh(station, wholesale) + car.time_cost_per_hour / station.power_kw
            least = min(least, rate + 2 * access / car.battery_kwh)
    return least


@lean_kernel
def _describe_drivers(
    cars: np.ndarray,
    stations: np.ndarray,
    options: np.ndarray,
    setting: Setting,
    now: _Hour,
    shared: np.ndarray,
    out: Output,
) -> None:
    usual, steepness = setting.usual_per_kwh, setting.urgency_steepness
    for driver in range(len(cars)):
        car, row = cars[driver], out.observation[driver]
        out.mask[driver, 0], out.place[driver, 0] = True, NO_PLACE
        for feature in range(HOUR_SIZE):
            row[feature] = shared[feature]
        if setting.size > SIZE and car.nearest != NO_STATION:
            of_feeder = now.feeder.features[np.uint64(car.nearest)]
            row[SIZE + 1], row[SIZE + 2] = of_feeder[0], of_feeder[1]
        if car.status != PARKED:
            continue
        at_work, hours_left, per_battery = (
            car.stay % 2,
            car.leaves_at - now.hour,
            1 / car.battery_kwh,
        )
        there, after = (
            options[car.home_spot if at_work else car.work_spot],
            setting.hours - car.leaves_at,
        )
        rate_here = _best_rate(
            car, stations, options[car.spot], setting.usual_wholesale_per_kwh, setting
        )
        rate_there = _best_rate(car, stations, there, setting.usual_wholesale_per_kwh, setting)
        outward_kwh = (car.round_trip_kwh - setting.max_errands_kwh) / 2
        daily_kwh = 2 * outward_kwh + setting.mean_errands_kwh
        trips_kwh = (setting.hours // 24 - car.stay // 2) * daily_kwh - at_work * outward_kwh
        next_kwh = outward_kwh + at_work * setting.max_errands_kwh
        next_kwh = (next_kwh if there[0].station != NO_STATION else car.round_trip_kwh) * (
            after > 0
        )
        per_urgency, daily = (
            4 * car.urgency_cost_per_hour * per_battery / usual,
            daily_kwh * per_battery,
        )
        values = _DriverValues(
            charge=car.share,
            at_work=1.0 * at_work,
            hours_left=hours_left / 16,
            last_hours=1 / hours_left,
            end_near=max(1 - after / 96, 0.0),
            last_stay=1.0 * (after <= 0),
            shortfall=(car.start_kwh + trips_kwh * (after > 0) - car.energy_kwh) * per_battery,
            range=(car.energy_kwh - next_kwh) / (3 * car.round_trip_kwh + 1e-9),
            daily_use=daily,
            urgency_now=hours_left * car.urgency * per_urgency,
            urgency_tomorrow=12
            * urgency(car.share - daily, car.threshold_share, steepness)
            * per_urgency,
            urgency_later=12
            * urgency(car.share - 2 * daily, car.threshold_share, steepness)
            * per_urgency,
            rate_here=rate_here / usual - 1,
            rate_there=rate_there / usual - 1,
            mean_paid=0.25 * (car.usual_per_kwh / usual - 1),
        )
        write_clipped(row, HOUR_SIZE, values)
        if setting.size > SIZE:
            row[SIZE] = clipped(now.feeder.strain[car.nearest])
        out.mask[driver, 1], out.place[driver, 1] = True, NO_PLACE
        row[setting.size + setting.block] = 1.0
        rate = min(rate_here, rate_there) + now.so_far[24] / 24 - setting.usual_wholesale_per_kwh
        for rank in range(min(OPTIONS, options.shape[1])):
            option = options[car.spot, rank]
            if option.station != NO_STATION:
                _describe_session(
                    car, stations[option.station], option, rank, rate, setting, now, driver, out
                )


@inline_kernel
def _wholesale_cost(so_far: np.ndarray, start: int, whole: int, part: float) -> float:
    """For a kW that is drawn from hour `start` on, for `whole` hours and `part` of one more."""
    end = np.uint64(start + whole)
    cost: float = (
        (1 - part) * so_far[end] + part * so_far[end + np.uint64(1)] - so_far[np.uint64(start)]
    )
    return cost


@inline_kernel
def _describe_session(
    car: Any,
    station: Any,
    option: Any,
    rank: int,
    rate: float,
    setting: Setting,
    now: _Hour,
    driver: int,
    out: Output,
) -> None:
    kwh, usual, per_battery = (
        session_kwh(car, station, now.hour),
        setting.usual_per_kwh,
        1 / car.battery_kwh,
    )
    hours, hours_left, per_scale = (
        kwh / station.power_kw,
        car.leaves_at - now.hour,
        per_battery / usual,
    )
    whole, slot_hours, bought_kw = (
        int(hours),
        math.ceil(hours),
        station.power_kw * (station.owner != OUTSIDE),
    )
    wholesale = _wholesale_cost(now.so_far, 0, whole, hours - whole)
    cost = bought_kw * wholesale + kwh * station.fee_per_kwh + hours * car.time_cost_per_hour
    cost += setting.session_cost + car.distance_cost_per_km * option.km
    saving_next, saving_later, cheaper = -1.0, -1.0, 0
    for start in range(1, hours_left - slot_hours + 1):
        later = _wholesale_cost(now.so_far, start, whole, hours - whole)
        saving_later = max(saving_later, 8 * bought_kw * (wholesale - later) * per_scale)
        cheaper += bought_kw * later < bought_kw * wholesale
        saving_next = saving_later if start == 1 else saving_next
    is_free, per_slot = has_room(car, station), 1 / station.slots
    free, wait = max(out.room[option.station], 1), max(expected_wait_hours(station), 1.0)
    band = car.share * (BANDS - 1e-9)
    lower, upper = (
        now.emptier[option.station, int(band)],
        now.emptier[option.station, int(band) + 1],
    )
    emptier = lower + (band - int(band)) * max(upper - lower - 1, 0.0)
    needed = now.needed[option.station]
    ahead = (station.backlog_hours + needed[int(band)]) * per_slot
    values = _ActionValues(
        skips=0.0,
        charges=1.0,
        energy=kwh * per_battery,
        unfilled=1 - car.share - kwh * per_battery,
        gain=4 * (kwh * rate - cost) * per_scale,
        dearer=(cost / kwh - rate) / usual,
        saving_later=saving_later,
        saving_next=saving_next,
        spare_hours=(hours_left - slot_hours) / 12,
        slot_hours=slot_hours / 8,
        unsold=slot_hours - hours,
        free=(station.slots - station.plugged - station.queued) * per_slot,
        one_free=is_free / free,
        wait=(1 - is_free) * wait / 6,
        emptier_rivals=0.25 * (emptier - is_free * free) * per_slot,
        rivals_need=needed[int(0.7 * BANDS)] * per_slot / 16,
        need_ahead=ahead / 16,
        cheaper_starts=cheaper / 12,
        room_later=(cheaper - ahead) / 8,
        posted_price=0.25 * (station.price_per_kwh / usual - 1),
    )
    action = FIRST_SESSION + rank
    out.mask[driver, action], out.place[driver, action] = (
        True,
        option.station if is_free else NO_PLACE,
    )
    first = setting.size + setting.block * action
    write_clipped(out.observation[driver], first, values)
    if setting.size > SIZE:
        clearing, mean = now.feeder.clearing[option.station], wholesale / hours
        on_feeder = _FeederValues(
            feeder_left=0.25
            * (now.feeder.least_kw[option.station, slot_hours] / station.power_kw - 1),
            clears_emptier=4 * (clearing[int(band) + 1] - mean) / usual,
            clears_low=4 * (clearing[int(0.6 * BANDS)] - mean) / usual,
            clears_all=4 * (clearing[BANDS] - mean) / usual,
        )
        write_clipped(out.observation[driver], first + BLOCK, on_feeder)
