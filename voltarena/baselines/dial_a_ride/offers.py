"""The compiled part of `surplus`: what each station offers a vehicle, in minutes."""

import math
from typing import Any, NamedTuple

import numpy as np

from voltarena.envs.compile import inline_kernel, lean_kernel
from voltarena.envs.dial_a_ride.parts.survey import (
    COVER_SHARE,
    ORDERED_COVER,
    Survey,
    scarcity_at,
)
from voltarena.envs.dial_a_ride.parts.travel import (
    Place,
    charge_min,
    range_min,
    reach_min,
    to_station,
)
from voltarena.envs.dial_a_ride.state import (
    NO_PLUG,
    PRICE_SLOT_MIN,
    PRICE_SLOTS,
    Command,
    Network,
    Rules,
)

#: A search's change to one vehicle's decision: minutes added to each offer, minutes for each km
#: that a station lies to the east and to the north, and energy added to its goal.
NUDGE = np.dtype(
    [("bonus_min", "f8"), ("east_min_per_km", "f8"), ("north_min_per_km", "f8"), ("kwh", "f8")]
)
#: Below this share of the usable energy a vehicle can serve nobody, so any free plug will do.
STRANDED_SHARE = 0.06
#: Prices are compared with their mean over this many quarters of an hour.
PRICE_SLOTS_AHEAD = 12
#: An absence costs more if the demand in this time is above the day's mean.
RUSH_MIN = 45


class Weights(NamedTuple):
    """The values of `Surplus.parameters`."""

    margin: float
    safety: float
    premium: float
    urgency: float
    low_share: float
    stop_rides: float
    access_weight: float
    far_weight: float
    wait_weight: float
    early_weight: float
    lead_rides: float
    absence_weight: float
    cover_rides: float
    remote_rides: float


class Buyer(NamedTuple):
    """A vehicle at the end of its tour, and what energy and time are worth to it."""

    x: float
    y: float
    node: np.int64
    leave_min: float
    energy_kwh: float
    goal_kwh: float
    #: A kWh is worth `worth_min`, and up to `urgency_min` more from `low_kwh` down to the reserve.
    worth_min: float
    urgency_min: float
    low_kwh: float
    #: The cost of one of its minutes.
    minute: float
    stranded: bool
    #: How much it counts as cover where it is.
    cover: float
    #: The cost of any visit, wherever it is.
    fixed_min: float


class Fleet(NamedTuple):
    """Contiguous copies of fields of `Present`, whose own layout varies with the batch's shape."""

    end_x_km: np.ndarray
    end_y_km: np.ndarray
    end_node: np.ndarray
    end_min: np.ndarray
    end_kwh: np.ndarray
    plug: np.ndarray
    #: The orders of this step are booked into it.
    plug_booked_min: np.ndarray
    price_per_kwh: np.ndarray


class Workspace(NamedTuple):
    """Arrays that every episode of a step reuses, as lean kernels cannot allocate."""

    #: (vehicles, 3): the position at which each will next be free, and how much it counts there.
    cover: np.ndarray
    #: (stations,): the cover near each; negative until it is needed.
    station_cover: np.ndarray


@lean_kernel
def give_orders(
    weights: Weights,
    survey: Survey,
    rules: Rules,
    network: Network,
    now_min: float,
    fleet: Fleet,
    turns: np.ndarray,
    nudges: np.ndarray,
    work: Workspace,
    command: Command,
) -> None:
    """Let each vehicle in turn take its best offer, counting the orders given just before."""
    cover = work.cover
    latest_min = now_min + survey.step_min + weights.lead_rides * survey.ride_min
    enough_kwh = COVER_SHARE * (rules.max_kwh - rules.reserve_kwh)
    for day in range(len(turns)):
        free_min = fleet.plug_booked_min[day]
        for index in range(len(cover)):
            cover[index, 0], cover[index, 1] = (
                fleet.end_x_km[day, index],
                fleet.end_y_km[day, index],
            )
            spare_kwh = max(fleet.end_kwh[day, index] - rules.reserve_kwh, 0.0)
            cover[index, 2] = min(spare_kwh / enough_kwh, 1.0)
            if fleet.plug[day, index] != NO_PLUG:
                _move_cover(network, work, index, fleet.plug[day, index])
        _forget(work.station_cover)
        worth_min = _worth_min(weights, survey, rules, fleet.price_per_kwh[day], now_min)
        for index in turns[day]:
            leave_min, nudge = fleet.end_min[day, index], nudges[day, index]
            if fleet.plug[day, index] != NO_PLUG or leave_min > latest_min:
                continue
            vehicle = now_min, leave_min, fleet.end_kwh[day, index], fleet.end_node[day, index]
            buyer = _buyer(weights, survey, rules, cover, index, vehicle, worth_min, nudge)
            plug, target_kwh = _book_best_offer(
                weights, survey, rules, network, work, free_min, buyer, nudge
            )
            if plug != NO_PLUG:
                command.plug[day, index], command.target_kwh[day, index] = plug, target_kwh
                _move_cover(network, work, index, plug)
                _forget(work.station_cover)


@inline_kernel
def _move_cover(network: Network, work: Workspace, index: int, plug: int) -> None:
    station, row = network.station[plug], work.cover[index]
    row[0], row[1] = network.station_km[station, 0], network.station_km[station, 1]
    row[2] = ORDERED_COVER


@inline_kernel
def _forget(values: np.ndarray) -> None:
    for index in range(len(values)):
        values[index] = -1.0


@lean_kernel
def _cover_near(cover: np.ndarray, near_km: float, x: float, y: float) -> float:
    near, per_km2 = 0.0, 1 / near_km**2
    for other in range(len(cover)):
        away_km2 = (cover[other, 0] - x) ** 2 + (cover[other, 1] - y) ** 2
        near += cover[other, 2] * max(1 - away_km2 * per_km2, 0.0)
    return near


@inline_kernel
def _left_min(rides_left_min: np.ndarray, since_opening_min: float) -> float:
    left_min: float = rides_left_min[int(min(since_opening_min, len(rides_left_min) - 1.0))]
    return left_min


@inline_kernel
def _worth_min(
    weights: Weights, survey: Survey, rules: Rules, prices: np.ndarray, now_min: float
) -> float:
    """What a kWh would take later: its charging time, its share of a visit, and a dearer price."""
    overhead_min = survey.usual_access_min + survey.ride_min / 6
    premium_min = weights.premium * overhead_min / (rules.max_kwh - rules.reserve_kwh)
    slot, dearer_eur = int((now_min + survey.ride_min) / PRICE_SLOT_MIN), 0.0
    for later in range(slot, slot + PRICE_SLOTS_AHEAD):
        dearer_eur += (prices[later % PRICE_SLOTS] - prices[slot % PRICE_SLOTS]) / PRICE_SLOTS_AHEAD
    minute_eur = max(rules.idle_eur_per_min + rules.delay_eur_per_min, 1e-6)
    # However high a price is to come, it justifies no long queue.
    dearer_min = min(dearer_eur / minute_eur, survey.usual_min_per_kwh)
    return survey.usual_min_per_kwh + premium_min + dearer_min


@inline_kernel
def _buyer(
    weights: Weights,
    survey: Survey,
    rules: Rules,
    cover: np.ndarray,
    index: int,
    vehicle: tuple[float, float, float, int],
    worth_min: float,
    nudge: Any,
) -> Buyer:
    now_min, leave_min, energy_kwh, node = vehicle
    x, y, own_cover = cover[index, 0], cover[index, 1], cover[index, 2]
    rides, ride_min = survey.rides_left_min, survey.ride_min
    usable_kwh = rules.max_kwh - rules.reserve_kwh
    # The work that is left once it has charged, and a safety stock as for a Poisson count.
    left_min = _left_min(rides, leave_min + 1.5 * ride_min - survey.open_min)
    drive_min = weights.margin * left_min + weights.safety * math.sqrt(left_min * ride_min)
    goal_kwh = min(rules.reserve_kwh + rules.kwh_per_min * drive_min, rules.max_kwh)
    since_min = now_min - survey.open_min
    soon_min = _left_min(rides, since_min) - _left_min(rides, since_min + RUSH_MIN)
    rush = soon_min / max(RUSH_MIN * rides[0] / len(rides), 1e-9)
    scarcity = scarcity_at(survey, x, y, _cover_near(cover, survey.near_km, x, y) - own_cover) - 0.5
    return Buyer(
        x,
        y,
        np.int64(node),
        leave_min,
        energy_kwh,
        min(goal_kwh + nudge.kwh, rules.max_kwh),
        worth_min,
        max(weights.urgency * survey.usual_min_per_kwh, 1e-9),
        rules.reserve_kwh + weights.low_share * usable_kwh,
        max(1 + weights.absence_weight * scarcity * rush, 0.2),
        energy_kwh < rules.reserve_kwh + STRANDED_SHARE * usable_kwh,
        own_cover,
        weights.stop_rides * ride_min
        + weights.early_weight * (leave_min - now_min)
        - nudge.bonus_min,
    )


@lean_kernel
def _purchase(rules: Rules, buyer: Buyer, power_kw: float) -> tuple[float, float]:
    """The level at which a kWh is no longer worth its time at a power, and the surplus so far."""
    cost_min, span_kwh = buyer.minute * 60 / power_kw, buyer.low_kwh - rules.reserve_kwh
    target_kwh = buyer.goal_kwh
    if cost_min > buyer.worth_min:
        short_kwh = span_kwh * (cost_min - buyer.worth_min) / buyer.urgency_min
        target_kwh = min(target_kwh, buyer.low_kwh - (0.0 if buyer.stranded else short_kwh))
    elif rules.taper_per_kwh:
        slow_kwh = rules.taper_kwh + (1 - cost_min / buyer.worth_min) / rules.taper_per_kwh
        target_kwh = min(target_kwh, max(slow_kwh, buyer.low_kwh))
    before_kwh = max(buyer.low_kwh - buyer.energy_kwh, 0.0)
    after_kwh = max(buyer.low_kwh - target_kwh, 0.0)
    worth_min = buyer.worth_min * (target_kwh - buyer.energy_kwh)
    worth_min += buyer.urgency_min * (before_kwh**2 - after_kwh**2) / (2 * span_kwh)
    charging_min = charge_min(rules, buyer.energy_kwh, target_kwh, power_kw)
    return target_kwh, worth_min - buyer.minute * charging_min - buyer.fixed_min


@inline_kernel
def _book_best_offer(
    weights: Weights,
    survey: Survey,
    rules: Rules,
    network: Network,
    work: Workspace,
    free_min: np.ndarray,
    buyer: Buyer,
    nudge: Any,
) -> tuple[int, float]:
    """The plug and the level of the greatest surplus, if any. The plug is booked in `free_min`."""
    ride_min = survey.ride_min
    least_kwh = min(0.08 * (rules.max_kwh - rules.reserve_kwh), rules.kwh_per_min * ride_min / 2)
    cover_min, remote_min = weights.cover_rides * ride_min, weights.remote_rides * ride_min
    start, within_min = Place(buyer.x, buyer.y, buyer.node), range_min(rules, buyer.energy_kwh)
    if buyer.stranded:
        within_min = reach_min(rules, network, start, buyer.energy_kwh)
    best, best_kwh, best_done_min = NO_PLUG, 0.0, 0.0
    best_min = -np.inf if buyer.stranded else 0.0
    power_kw, target_kwh, gain_min, access_weight, worthwhile_km = 0.0, 0.0, 0.0, 0.0, 0.0
    for station in survey.by_power:
        if network.station_kw[station] != power_kw:
            power_kw = network.station_kw[station]
            target_kwh, gain_min = _purchase(rules, buyer, power_kw)
            at_most_min = gain_min + cover_min / 2 + abs(remote_min)
            if target_kwh < buyer.energy_kwh + least_kwh or at_most_min <= best_min:
                break  # slower stations offer still less
            # The energy of the drive must be charged too.
            access_weight = weights.access_weight + rules.kwh_per_min * 60 / power_kw
            worthwhile_km = (at_most_min - best_min) / (buyer.minute * access_weight)
            worthwhile_km /= rules.min_per_km
        x, y = network.station_km[station, 0], network.station_km[station, 1]
        if (x - buyer.x) ** 2 + (y - buyer.y) ** 2 > worthwhile_km**2:
            continue
        access_min, used_min = to_station(rules, network, station, start, buyer.leave_min)
        if used_min > within_min:
            continue
        drive_min = access_min * (access_weight + weights.far_weight * access_min / ride_min)
        offer_min = gain_min - buyer.minute * drive_min
        offer_min += remote_min * survey.remoteness[station]
        offer_min += nudge.east_min_per_km * (x - buyer.x) + nudge.north_min_per_km * (y - buyer.y)
        if offer_min + cover_min / 2 <= best_min:
            continue
        plug = network.first_plug[station]
        for other in range(plug + 1, network.first_plug[station + 1]):
            plug = other if free_min[other] < free_min[plug] else plug
        wait_min = max(free_min[plug] - buyer.leave_min - access_min, 0.0)
        # Standing still costs nothing, so even a stranded vehicle joins no long queue.
        if buyer.stranded and wait_min > max(survey.step_min, ride_min / 2):
            continue
        offer_min -= buyer.minute * weights.wait_weight * wait_min
        if work.station_cover[station] < 0:
            work.station_cover[station] = _cover_near(work.cover, survey.near_km, x, y)
        own = buyer.cover * max(1 - (access_min / rules.min_per_km / survey.near_km) ** 2, 0.0)
        offer_min += cover_min * (
            scarcity_at(survey, x, y, work.station_cover[station] - own) - 0.5
        )
        if offer_min > best_min:
            arrive_kwh = buyer.energy_kwh - rules.kwh_per_min * used_min
            best, best_kwh, best_min = plug, target_kwh, offer_min
            best_done_min = buyer.leave_min + access_min + wait_min
            best_done_min += charge_min(rules, arrive_kwh, target_kwh, power_kw)
    if best != NO_PLUG:
        free_min[best] = best_done_min
    return best, best_kwh
