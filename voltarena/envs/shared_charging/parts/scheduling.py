"""What a session costs, and the first-come rule by which EVs book the cheapest free one.

The rule proves generated days feasible, is the `greedy` policy, and feeds the agents' forecasts.
"""

from typing import NamedTuple

import numpy as np

from voltarena.envs.compile import inline_kernel, kernel, lean_kernel
from voltarena.envs.shared_charging.tariff import GUEST, NOBODY, OWN

#: Dearer than any session, in cents.
NO_SESSION = 2**60
#: An extra cost for each hour of delay that makes the session that ends first the cheapest.
URGENT = 2**50


class Day(NamedTuple):
    """Bookings and prices, in whole cents. In a batch each array has the episode in front."""

    #: (vehicles,) An EV's window is the hours from `earliest` to `latest - 1`.
    company: np.ndarray
    earliest: np.ndarray
    latest: np.ndarray
    wait_cents: np.ndarray
    fallback_cents: np.ndarray
    #: (vehicles,) the EVs in order of priority: the earliest deadline, then the most energy.
    turn: np.ndarray
    #: (vehicles, chargers) int32, as it is the one array that grows with both.
    travel_cents: np.ndarray
    #: (chargers,) Chargers of equal power are of one kind.
    kind: np.ndarray
    #: (vehicles, kinds) An EV cannot use a charger where `shortest` hours exceed `longest`.
    shortest: np.ndarray
    longest: np.ndarray
    #: (chargers, companies)
    rent_cents: np.ndarray
    #: (`OWN` or `GUEST`, chargers, hours) the price of one hour at full power.
    energy_cents: np.ndarray
    #: (chargers,) the lowest of those prices.
    lowest_cents: np.ndarray
    sharing: bool


class Sheet(NamedTuple):
    """Tentative bookings in one episode."""

    #: (chargers,) a bit for each hour in which the charger is held.
    held: np.ndarray
    #: (vehicles,) The charger is `NOBODY` for an EV that found no session.
    charger: np.ndarray
    start: np.ndarray
    hours: np.ndarray


@inline_kernel
def day_of(days: Day, episode: int) -> Day:
    return Day(
        days.company[episode],
        days.earliest[episode],
        days.latest[episode],
        days.wait_cents[episode],
        days.fallback_cents[episode],
        days.turn[episode],
        days.travel_cents[episode],
        days.kind[episode],
        days.shortest[episode],
        days.longest[episode],
        days.rent_cents[episode],
        days.energy_cents[episode],
        days.lowest_cents[episode],
        days.sharing,
    )


@kernel
def blank_sheet(vehicles: int, chargers: int) -> Sheet:
    cells = np.zeros((3, vehicles), np.int64)
    return Sheet(np.zeros(chargers, np.int64), cells[0], cells[1], cells[2])


@inline_kernel
def hour_bits(start: int, hours: int) -> int:
    return ((1 << hours) - 1) << start


@inline_kernel
def tariff_of(company: int, renter: int, sharing: bool) -> int:
    """`OWN`, `GUEST`, or `NOBODY` if the company's EVs may not use the renter's charger."""
    if renter == company:
        return OWN
    return GUEST if sharing and renter != NOBODY else NOBODY


@inline_kernel
def hours_at(day: Day, vehicle: int, charger: int) -> tuple[int, int]:
    """The EV's shortest and longest session at a charger."""
    kind = day.kind[charger]
    return day.shortest[vehicle, kind], day.longest[vehicle, kind]


@inline_kernel
def least_energy_cents(day: Day, vehicle: int, charger: int) -> int:
    """No session of this EV at this charger pays less for its energy."""
    shortest, longest = hours_at(day, vehicle, charger)
    return min(day.lowest_cents[charger] * shortest, day.lowest_cents[charger] * longest)


@inline_kernel
def cheapest_session(
    day: Day, renter: np.ndarray, held: np.ndarray, vehicle: int, now: int, delay_cents: int
) -> tuple[int, int, int, int]:
    """The cents, charger, start and hours of an EV's cheapest free session from `now` on.

    The charger is `NOBODY` if it has none. `delay_cents` an hour sways the choice, not the price.
    """
    least, best = NO_SESSION, (NO_SESSION, NOBODY, 0, 0)
    earliest, latest = day.earliest[vehicle], day.latest[vehicle]
    for charger in range(len(renter)):
        tariff = tariff_of(day.company[vehicle], renter[charger], day.sharing)
        if tariff == NOBODY:
            continue
        shortest, longest = hours_at(day, vehicle, charger)
        least_energy = least_energy_cents(day, vehicle, charger)
        for start in range(max(now, earliest), latest - shortest + 1):
            cents = day.travel_cents[vehicle, charger]
            cents += day.wait_cents[vehicle] * (start - earliest)
            if cents + least_energy + delay_cents * (start + shortest) >= least:
                break
            for hours in range(1, min(longest, latest - start) + 1):
                if held[charger] >> (start + hours - 1) & 1:
                    break
                cents += day.energy_cents[tariff, charger, start + hours - 1]
                swayed = cents + delay_cents * (start + hours)
                if hours >= shortest and swayed < least:
                    least, best = swayed, (cents, charger, start, hours)
    return best


@inline_kernel
def line_up(
    day: Day, pending: np.ndarray, opened_by: tuple[int, int], room: np.ndarray
) -> np.ndarray:
    """In turn, the pending EVs whose window opens by their company's hour; a view of `room`."""
    count = 0
    for vehicle in day.turn:
        room[count] = vehicle
        hour = opened_by[1] if day.company[vehicle] else opened_by[0]
        count += pending[vehicle] & (day.earliest[vehicle] <= hour)
    return room[:count]


@inline_kernel
def by_company(company: int, own: int, other: int) -> tuple[int, int]:
    return (other, own) if company else (own, other)


@lean_kernel
def book_in_turn(
    day: Day, renter: np.ndarray, line: np.ndarray, now: int, delay_cents: int, sheet: Sheet
) -> tuple[int, int]:
    """Each EV of the `line` takes its cheapest session in the hours that `sheet` has free.

    Returns the cost of all, with fallbacks, and how many EVs found no session.
    """
    total, stranded = 0, 0
    for vehicle in line:
        cents, charger, start, hours = cheapest_session(
            day, renter, sheet.held, vehicle, now, delay_cents
        )
        sheet.charger[vehicle], sheet.start[vehicle], sheet.hours[vehicle] = charger, start, hours
        if charger == NOBODY:
            total += day.fallback_cents[vehicle]
            stranded += 1
        else:
            total += cents
            sheet.held[charger] |= hour_bits(start, hours)
    return total, stranded


@inline_kernel
def starts_now(sheet: Sheet, vehicle: int, hour: int) -> bool:
    return sheet.charger[vehicle] != NOBODY and sheet.start[vehicle] == hour


@inline_kernel
def clear(sheet: Sheet, free_at: np.ndarray) -> None:
    """Forget tentative bookings: each charger is held only until it is `free_at`."""
    for charger in range(len(free_at)):
        sheet.held[charger] = hour_bits(0, free_at[charger])


@inline_kernel
def least_hours(day: Day, vehicle: int) -> int:
    least = NO_SESSION
    for kind in range(day.shortest.shape[1]):
        least = min(least, day.shortest[vehicle, kind])
    return least
