"""The `booking` rule: cars book the cheap hours at the stations, those that gain most first.

A session's gain is what its energy is worth to the car, by the formula in `valuation`, less what
the session costs society. Nothing is planned beyond the present stay.
"""

import math
from typing import Any, ClassVar, NamedTuple

import numpy as np

from voltarena.baselines.commuter.valuation import (
    Market,
    Settings,
    access_cost,
    market_of,
    settings_for,
    valuation_of,
    worth,
)
from voltarena.baselines.rule import Parameter, Rule
from voltarena.envs.commuter.parts.charging import session_kwh, supply_per_kwh
from voltarena.envs.commuter.parts.feeder import headroom_kw, take_room
from voltarena.envs.commuter.parts.network import build_network
from voltarena.envs.commuter.state import (
    CHARGE,
    DEFER,
    NO_STATION,
    PARKED,
    PLUGGED,
    PUBLISHED_HOURS,
    SKIP,
    Command,
    Present,
)
from voltarena.envs.compile import inline_kernel, lean_kernel
from voltarena.envs.policy import Briefing, Situation

#: What is booked at one station in one of the next 24 hours. No stay is longer.
#: `feeder_kw` is what the feeder has left for the station, and `first_kw` what it had at first.
BOOKED = np.dtype([("plugged", "i8"), ("load_kw", "f8"), ("feeder_kw", "f8"), ("first_kw", "f8")])


class Session(NamedTuple):
    gain: float
    option: int
    delay_hours: int
    slot_hours: int


class Booking(Rule):
    """Each hour, every parked car books the free station and start that gain most, if any does.

    Cars book in order of gain per slot-hour, and those whose start is now plug in. Nobody queues,
    and all bookings are made anew each hour. Energy counts at what it costs to supply, so posted
    prices change nothing. A booking must fit a feeder's linearised limits, even priced ones.
    """

    roles = ("driver",)
    parameters: ClassVar = {
        "premium": Parameter(
            0.02, -0.25, 0.35, "A kWh is worth the driver's going rate plus this many usual prices"
        ),
        "work_premium": Parameter(0.08, -0.2, 0.3, "Added to `premium` while the car is at work"),
        "scarcity": Parameter(1.5, 0, 5, "Added to `premium`, times the mean urgency of all cars"),
        "persistence": Parameter(
            0.85, 0.2, 1.2, "Weight of today's wholesale prices in the going rate, against the mean"
        ),
        "anxiety_hours": Parameter(3, 0, 24, "Hours of urgency that a session spares later"),
        "anxiety_days": Parameter(0.7, 0, 1.5, "Days of driving after which that urgency is taken"),
        "reserve": Parameter(
            0.6, 0.05, 1.5, "Spare energy, in round trips, below which stranding counts as a risk"
        ),
        "slot_rent": Parameter(
            0.08, 0, 0.4, "Usual prices that each kWh left unsold in a session's last hour costs"
        ),
        "haste": Parameter(
            2.2, 0, 8, "Starting an hour later costs this many kWh, times the mean urgency"
        ),
        "end_hours": Parameter(
            2, 0.5, 12, "Time constant, in hours, with which worth rises to the shortfall's price"
        ),
        "end_margin": Parameter(
            0.55, 0, 1.2, "Round trips of energy bought beyond what the last trips should take"
        ),
    }

    def reset(self, briefing: Briefing) -> None:
        self._settings = settings_for(briefing.scenario, self.values_in(briefing.scenario))
        #: (worlds, 24) wholesale prices from this hour on: the published ones, then yesterday's.
        usual = self._settings.usual_wholesale_per_kwh
        self._day_per_kwh = np.full((briefing.num_worlds, 24), usual)

    def act(self, situation: Situation[Present], command: Command) -> None:
        now, day = situation.now, self._day_per_kwh
        day[:] = np.hstack([now.wholesale_per_kwh, day[:, PUBLISHED_HOURS + 1 :], day[:, :1]])
        inputs = (now.cars, now.stations, now.options, day, now.hour, self._settings)
        booked, priority = np.zeros((*now.stations.shape, 24), BOOKED), np.zeros(now.cars.shape)
        command.decision[:], command.option[:] = DEFER, 0
        feeder = now.feeder_weight.copy(), self._room_kw(now)
        _open_bookings(*feeder, booked)
        _prioritise(*inputs, booked, priority, command.decision)
        order = np.argsort(-priority, axis=1, kind="stable")
        _book_in_order(*inputs, booked, priority, order, *feeder, command)

    def _room_kw(self, now: Present) -> np.ndarray:
        return now.feeder_room_kw.copy()


class FeederBooking(Booking):
    """`booking`, with a rent on the hours in which the feeder is filling up."""

    parameters: ClassVar = {
        **Booking.parameters,
        "feeder_rent": Parameter(
            0.05,
            0,
            0.5,
            "Usual prices that a kWh costs, times the booked share of the feeder's room",
        ),
        "feeder_priority": Parameter(
            0, -0.2, 0.8, "In ordering cars, a kWh gains this many usual prices / (1 + spare hours)"
        ),
        "margin_used": Parameter(0, 0, 2, "Share of a priced feeder's margin that is booked too"),
    }

    def reset(self, briefing: Briefing) -> None:
        super().reset(briefing)
        grid, is_priced = (
            build_network(briefing.scenario).grid,
            briefing.scenario.grid.mode == "priced",
        )
        self._extra_kw = (
            self._settings.margin_used * grid.linear.margin_kw if grid and is_priced else 0
        )

    def _room_kw(self, now: Present) -> np.ndarray:
        return now.feeder_room_kw + self._extra_kw


@lean_kernel
def _open_bookings(weight: np.ndarray, room_kw: np.ndarray, booked: np.ndarray) -> None:
    for world in range(len(booked)):
        for at in range(booked.shape[1]):
            for ahead in range(24):
                hour = booked[world, at, ahead]
                hour.feeder_kw = hour.first_kw = np.inf
                if weight.shape[1]:
                    left_kw = headroom_kw(weight[at], room_kw[world, ahead], np.inf)
                    hour.feeder_kw = hour.first_kw = left_kw


@lean_kernel
def _prioritise(
    cars: np.ndarray,
    stations: np.ndarray,
    options: np.ndarray,
    day_per_kwh: np.ndarray,
    hour: int,
    settings: Settings,
    unbooked: np.ndarray,
    priority: np.ndarray,
    decision: np.ndarray,
) -> None:
    """Each car's gain per slot-hour at empty stations. One that cannot gain skips its stay."""
    for world in range(len(cars)):
        prices = day_per_kwh[world]
        market = market_of(cars[world], prices, settings)
        for driver in range(cars.shape[1]):
            car = cars[world, driver]
            if car.status != PARKED:
                continue
            best = _best_session(
                car, stations[world], options, prices, market, hour, settings, unbooked[world]
            )
            if best.gain > 0:
                priority[world, driver] = best.gain / best.slot_hours
                if settings.feeder_priority:
                    power_kw = stations[world, options[car.spot, best.option].station].power_kw
                    per_kwh = settings.feeder_priority * settings.usual_per_kwh
                    spare_hours = car.leaves_at - hour - best.slot_hours
                    shifted = priority[world, driver] + per_kwh * power_kw / (1 + spare_hours)
                    priority[world, driver] = max(shifted, 1e-9)
            elif car.leaves_at - hour <= PUBLISHED_HOURS:
                decision[world, driver] = SKIP


@lean_kernel
def _book_in_order(
    cars: np.ndarray,
    stations: np.ndarray,
    options: np.ndarray,
    day_per_kwh: np.ndarray,
    hour: int,
    settings: Settings,
    booked: np.ndarray,
    priority: np.ndarray,
    order: np.ndarray,
    weight: np.ndarray,
    room_kw: np.ndarray,
    command: Command,
) -> None:
    for world in range(len(cars)):
        prices = day_per_kwh[world]
        market = market_of(cars[world], prices, settings)
        for car in cars[world]:
            if car.status == PLUGGED:
                _book(car, stations[world, car.station], hour, booked[world, car.station])
        for driver in order[world]:
            if priority[world, driver] <= 0:
                break
            car = cars[world, driver]
            best = _best_session(
                car, stations[world], options, prices, market, hour, settings, booked[world]
            )
            if best.gain > 0:
                at, delay = options[car.spot, best.option].station, best.delay_hours
                _book(car, stations[world, at], hour + delay, booked[world, at, delay:])
                if weight.shape[1]:
                    station, left_kw = stations[world, at], room_kw[world, delay:]
                    kwh = session_kwh(car, station, hour + delay)
                    take_room(kwh, station.power_kw, weight[at], left_kw)
                    for other in range(len(weight)):
                        for ahead in range(best.slot_hours):
                            feeder_kw = headroom_kw(weight[other], left_kw[ahead], np.inf)
                            booked[world, other, delay + ahead].feeder_kw = feeder_kw
                if delay == 0:
                    command.decision[world, driver] = CHARGE
                    command.option[world, driver] = best.option


@lean_kernel
def _book(car: Any, station: Any, hour: int, booked: np.ndarray) -> None:
    kwh = session_kwh(car, station, hour)
    for ahead in range(math.ceil(kwh / station.power_kw)):
        booked[ahead].plugged += 1
        booked[ahead].load_kw += min(kwh - ahead * station.power_kw, station.power_kw)


@lean_kernel
def _best_session(
    car: Any,
    stations: np.ndarray,
    options: np.ndarray,
    prices: np.ndarray,
    market: Market,
    hour: int,
    settings: Settings,
    booked: np.ndarray,
) -> Session:
    """The session of this stay that fits and gains most. Its gain is 0 if there is none."""
    valuation = valuation_of(car, stations, options, market, settings)
    as_it_is = worth(car, car.energy_kwh, valuation, settings)
    to_fill = worth(car, car.battery_kwh, valuation, settings) - as_it_is
    room_kwh, hours_left = car.battery_kwh - car.energy_kwh, car.leaves_at - hour
    wanted_kwh = min(room_kwh, max(valuation.useful_kwh - car.energy_kwh, 0.0))
    urgency_per_hour, best = car.urgency_cost_per_hour * car.urgency, Session(0.0, 0, 0, 0)
    for rank in range(options.shape[1]):
        option = options[car.spot, rank]
        if option.station == NO_STATION:
            break
        station, access = stations[option.station], access_cost(car, option, settings)
        least_cost = access + wanted_kwh * supply_per_kwh(station, market.lowest_per_kwh)
        if rank and to_fill + hours_left * urgency_per_hour - least_cost < best.gain:
            continue  # for speed: few farther stations are worth pricing hour by hour
        for delay in range(1 if station.blocked else 0, hours_left):
            kwh = session_kwh(car, station, hour + delay)
            cost, slot_hours = _hourly_costs(
                kwh, station, prices, booked[option.station], delay, settings
            )
            if cost == np.inf:
                continue
            unsold_kwh = slot_hours * station.power_kw - kwh
            cost += access + car.time_cost_per_hour * kwh / station.power_kw
            cost += settings.usual_per_kwh * settings.slot_rent * unsold_kwh
            cost += settings.usual_per_kwh * settings.haste * market.mean_urgency * delay
            gain, relief = to_fill, (hours_left - delay) * urgency_per_hour
            if kwh < room_kwh:
                gain = worth(car, car.energy_kwh + kwh, valuation, settings) - as_it_is
                relief *= kwh / room_kwh
            if gain + relief - cost > best.gain:
                best = Session(gain + relief - cost, rank, delay, slot_hours)
    return best


@inline_kernel
def _hourly_costs(
    kwh: float, station: Any, prices: np.ndarray, booked: np.ndarray, delay: int, settings: Settings
) -> tuple[float, int]:
    """A session's cost of supply, infinite if it does not fit, and its hours."""
    cost, ahead = 0.0, delay
    while kwh > 0:
        draw_kw, taken = min(kwh, station.power_kw), booked[ahead]
        if taken.plugged >= station.slots or taken.load_kw + draw_kw > station.limit_kw:
            return np.inf, 0
        if taken.first_kw < np.inf:
            if draw_kw > taken.feeder_kw:
                return np.inf, 0
            booked_share = 1 - taken.feeder_kw / taken.first_kw
            cost += draw_kw * settings.feeder_rent * settings.usual_per_kwh * booked_share
        cost += draw_kw * supply_per_kwh(station, prices[ahead])
        kwh, ahead = kwh - draw_kw, ahead + 1
    return cost, ahead - delay
