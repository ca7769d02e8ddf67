"""What a waiting EV observes without hints. Any other sees only the hour.

A booking is public once its window is open. Every feature is clipped to [-1, 1], and S is
`Scales.session`. An EV is *ahead* of another if it has priority over it.
"""

from typing import NamedTuple

import numpy as np

from voltarena.envs.compile import kernel, lean_kernel
from voltarena.envs.features import values_type, write_clipped
from voltarena.envs.policy import NO_PLACE
from voltarena.envs.shared_charging.parts.offers import (
    OFFER_CENTS,
    OFFER_CHARGER,
    OFFER_HOURS,
    list_offers,
)
from voltarena.envs.shared_charging.parts.scaling import softsign
from voltarena.envs.shared_charging.parts.sessions import hours_at, min_hours, tariff_of
from voltarena.envs.shared_charging.plain.companies import Setting
from voltarena.envs.shared_charging.scenario import HOURS
from voltarena.envs.shared_charging.state import NOBODY, OWN, Day, State, day_of

VEHICLE_FEATURES = {
    "hour": "Hour / 24; 0 while renting and after the last step",
    "slack": "(Hours until its window closes − hours of its shortest session) / 4",
    "last_chance": "1 if it cannot start later",
    "need": "Hours of its shortest session / 4",
    "free_chargers": "n / (n + 2), for the n free chargers that it may use",
    "freed_next": "The same for the busy ones that are free next hour",
    "ahead": "n / (n + 2), for the n waiting EVs ahead of it",
    "spare_for_it": "(Free chargers − waiting EVs ahead of it − ½) / 2",
    "spare_for_all": "(Free chargers − waiting EVs + ½) / 3",
    "spare_for_short": "(Free chargers − 1 − other waiting EVs that need fewer hours, or cannot "
    "start later, or need as many and are ahead + ½) / 2",
    "own_next_hour": "Windows of its company that open next hour / its usable chargers",
    "other_next_hour": "The other company's mean load next hour / its usable chargers",
    "wait_cost": "x / (x + 2S), for the cost x of an hour's wait",
}
ACTION_FEATURES = {
    "starts": "1 for a session. For waiting it is 0, as are the rest",
    "extra_cost": "x / (x + S), for its cost x above its cheapest session now",
    "gain_on_later": "x / (abs(x) + 2S), for x = its cheapest session next hour − this one; 1 if "
    "it has none",
    "hours": "Hours of the session / 4",
    "extra_hours": "Hours beyond its shortest session / 2",
    "own": "1 at its own company's charger, −1 as a guest",
    "first_of_ahead": "Waiting EVs ahead of it whose cheapest session is at this charger / 2",
    "second_of_ahead": "The same for their second cheapest charger",
    "first_of_behind": "The same for the cheapest session of the EVs behind it",
    "loss_ahead": "x / (x + S), for the most x that one of those EVs ahead would pay more at its "
    "second cheapest charger, or by waiting",
    "loss_behind": "The same for those behind it",
    "own_loss": "The same for this EV, if this is its cheapest charger; else 0",
    "next_saving": "x / (x + S), for what its company's EVs whose windows open during the session "
    "would save at this charger against their cheapest other one",
}
SIZE, BLOCK = len(VEHICLE_FEATURES), len(ACTION_FEATURES)

_VehicleValues = values_type("_VehicleValues", VEHICLE_FEATURES)
_ActionValues = values_type("_ActionValues", ACTION_FEATURES)

#: A waiting EV: how many offers it has, waiting included; its two cheapest chargers, and how much
#: dearer the second is; its cheapest session next hour; its least hours, and hours to spare.
WAITING = np.dtype(
    [(name, "i8") for name in ("vehicle", "offers", "first", "second", "need", "slack")]
    + [("loss", "f8"), ("later", "f8")]
)


class Output(NamedTuple):
    """(worlds, vehicles, ...) arrays to fill, or one episode's part of them."""

    observation: np.ndarray
    mask: np.ndarray
    offers: np.ndarray
    place: np.ndarray


@kernel
def observe_vehicles(days: Day, state: State, hour: int, setting: Setting, out: Output) -> None:
    queue, later = np.zeros(state.pending.shape[1], WAITING), np.zeros((2, 3), np.int64)
    for episode in range(len(state.pending)):
        day, renter, free_at = day_of(days, episode), state.renter[episode], state.free_at[episode]
        own = Output(
            out.observation[episode], out.mask[episode], out.offers[episode], out.place[episode]
        )
        count = 0
        for vehicle in day.turn:
            own.observation[vehicle, 0], own.place[vehicle, 0] = hour / HOURS, NO_PLACE
            if state.pending[episode, vehicle] and day.earliest[vehicle] <= hour:
                queue[count].vehicle = vehicle
                _quote(day, renter, free_at, hour, own.offers[vehicle], later, queue[count:])
                count += 1
        for index in range(count):
            pending, waiting = state.pending[episode], queue[:count]
            _describe_vehicle(day, renter, free_at, pending, hour, setting, waiting, index, own)
            _describe_offers(day, renter, pending, hour, setting, waiting, index, own)


@lean_kernel
def _quote(
    day: Day,
    renter: np.ndarray,
    free_at: np.ndarray,
    hour: int,
    offers: np.ndarray,
    later: np.ndarray,
    queue: np.ndarray,
) -> None:
    """List the offers of the first EV of `queue`, and complete its record."""
    ev = queue[0]
    ev.offers = list_offers(day, renter, free_at, ev.vehicle, hour, offers)
    can_wait = list_offers(day, renter, free_at, ev.vehicle, hour + 1, later) > 1
    ev.later = later[1, OFFER_CENTS] if can_wait else np.inf
    ev.need = min_hours(day, ev.vehicle)
    ev.slack = day.latest[ev.vehicle] - hour - ev.need
    ev.first, ev.second = offers[1, OFFER_CHARGER] if ev.offers > 1 else NOBODY, NOBODY
    second_cents = ev.later
    for row in range(ev.offers - 1, 1, -1):
        if offers[row, OFFER_CHARGER] != ev.first:
            ev.second, second_cents = (
                offers[row, OFFER_CHARGER],
                min(offers[row, OFFER_CENTS], ev.later),
            )
    ev.loss = min(max(second_cents - offers[1, OFFER_CENTS], 0.0), 1e15)


@lean_kernel
def _describe_vehicle(
    day: Day,
    renter: np.ndarray,
    free_at: np.ndarray,
    pending: np.ndarray,
    hour: int,
    setting: Setting,
    queue: np.ndarray,
    index: int,
    out: Output,
) -> None:
    ev = queue[index]
    company, usable, free, freed, opening, before = day.company[ev.vehicle], 0, 0, 0, 0, 0
    for charger in range(len(renter)):
        if tariff_of(company, renter[charger], day.sharing) != NOBODY:
            usable, free = usable + 1, free + (free_at[charger] <= hour)
            freed += free_at[charger] == hour + 1
    for other in range(len(pending)):
        opening += (
            pending[other] and day.company[other] == company and day.earliest[other] == hour + 1
        )
    for position in range(len(queue)):
        rival = queue[position]
        shorter = rival.need < ev.need or (rival.need == ev.need and position < index)
        before += position != index and (shorter or rival.slack <= 0)
    guests = (
        setting.fleets[1 - company] * day.sharing * setting.usual_load[min(hour + 1, HOURS - 1)]
    )
    values = _VehicleValues(
        hour=hour / HOURS,
        slack=ev.slack / 4,
        last_chance=1.0 * (ev.later == np.inf),
        need=ev.need / 4,
        free_chargers=softsign(free, 2),
        freed_next=softsign(freed, 2),
        ahead=softsign(index, 2),
        spare_for_it=(free - index - 0.5) / 2,
        spare_for_all=(free - len(queue) + 0.5) / 3,
        spare_for_short=(free - before - 0.5) / 2,
        own_next_hour=opening / max(usable, 1),
        other_next_hour=guests / max(usable, 1),
        wait_cost=softsign(day.wait_cents[ev.vehicle], 2 * setting.scales.session),
    )
    write_clipped(out.observation[ev.vehicle], 0, values)


@lean_kernel
def _saving_of(day: Day, renter: np.ndarray, vehicle: int, charger: int) -> float:
    """What an EV saves at a charger against its cheapest other one, as its window opens."""
    here, elsewhere = np.inf, np.inf
    for each in range(len(renter)):
        tariff = tariff_of(day.company[vehicle], renter[each], day.sharing)
        if tariff != NOBODY:
            cents = day.energy_cents[tariff, each, day.earliest[vehicle]]
            cents = cents * hours_at(day, vehicle, each)[0] + day.travel_cents[vehicle, each]
            here = cents if each == charger else here
            elsewhere = min(elsewhere, cents) if each != charger else elsewhere
    return max(min(elsewhere - here, 1.0 * day.wait_cents[vehicle]), 0.0)


@lean_kernel
def _describe_offers(
    day: Day,
    renter: np.ndarray,
    pending: np.ndarray,
    hour: int,
    setting: Setting,
    queue: np.ndarray,
    index: int,
    out: Output,
) -> None:
    ev, scale = queue[index], setting.scales.session
    offers, company = out.offers[ev.vehicle], day.company[ev.vehicle]
    for action in range(1, ev.offers):
        cents, charger = offers[action, OFFER_CENTS], offers[action, OFFER_CHARGER]
        hours, ahead, second, behind = offers[action, OFFER_HOURS], 0, 0, 0
        loss_ahead = loss_behind = saving = 0.0
        for position in range(len(queue)):
            rival = queue[position]
            second += position < index and rival.second == charger
            if rival.first == charger and position < index:
                ahead, loss_ahead = ahead + 1, max(loss_ahead, rival.loss)
            elif rival.first == charger and position > index:
                behind, loss_behind = behind + 1, max(loss_behind, rival.loss)
        for other in range(len(pending)):
            if hour < day.earliest[other] < hour + hours and day.company[other] == company:
                saving += pending[other] * _saving_of(day, renter, other, charger)
        is_own = tariff_of(company, renter[charger], day.sharing) == OWN
        gain = softsign(ev.later - cents, 2 * scale) if ev.later < np.inf else 1.0
        values = _ActionValues(
            starts=1.0,
            extra_cost=softsign(cents - offers[1, OFFER_CENTS], scale),
            gain_on_later=gain,
            hours=hours / 4,
            extra_hours=(hours - ev.need) / 2,
            own=2.0 * is_own - 1,
            first_of_ahead=ahead / 2,
            second_of_ahead=second / 2,
            first_of_behind=behind / 2,
            loss_ahead=softsign(loss_ahead, scale),
            loss_behind=softsign(loss_behind, scale),
            own_loss=softsign(ev.loss, scale) * (charger == ev.first),
            next_saving=softsign(saving, scale),
        )
        out.mask[ev.vehicle, action], out.place[ev.vehicle, action] = True, charger
        write_clipped(out.observation[ev.vehicle], SIZE + BLOCK * action, values)
