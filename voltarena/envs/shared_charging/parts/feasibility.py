"""A schedule that proves a day feasible, and the penalties that make serving every EV optimal."""

import numpy as np

from voltarena.envs.compile import kernel
from voltarena.envs.shared_charging.parts.scheduling import (
    EARLIEST_FINISH,
    Timetable,
    blank_timetable,
    schedule_greedily,
)
from voltarena.envs.shared_charging.parts.sessions import NO_SESSION, hours_at, min_energy_cents
from voltarena.envs.shared_charging.state import GUEST, OWN, Day


@kernel
def try_schedule(day: Day) -> np.ndarray:
    """Each EV's charger, or `NOBODY`, if all chargers are rented and each EV finishes soonest.

    If every EV is served, it also fills `day.fallback_cents`.
    """
    vehicles, chargers = day.travel_cents.shape
    renter, timetable = _split_chargers(day.company, chargers), blank_timetable(vehicles, chargers)
    cents, unserved = schedule_greedily(day, renter, day.turn, 0, EARLIEST_FINISH, timetable)
    if not unserved:
        _set_fallbacks(day, renter, timetable, cents)
    return timetable.charger


@kernel
def _split_chargers(company: np.ndarray, chargers: int) -> np.ndarray:
    """A renter for each charger, in proportion to the fleets, and at least one for each."""
    second = company.sum()
    count = (chargers * second + len(company) // 2) // len(company)
    count = max(min(count, chargers - (second < len(company))), int(second > 0))
    renter = np.zeros(chargers, np.int64)
    for charger in range(chargers):
        renter[charger] = (charger + 1) * count // chargers - charger * count // chargers
    return renter


@kernel
def _set_fallbacks(day: Day, renter: np.ndarray, timetable: Timetable, sessions_cents: int) -> None:
    """Set each EV's fallback penalty so that no plan gains by leaving EVs uncharged.

    If a charger that fits the EV is unrented, renting it costs no more than the penalty. If all
    of them are rented, the penalty lifts a lower bound on the total to the cost of a known plan:
    `timetable`, whose sessions cost `sessions_cents`.
    """
    vehicles, chargers = day.travel_cents.shape
    known_total = sessions_cents
    for charger in range(chargers):
        known_total += day.rent_cents[charger, renter[charger]] * (timetable.occupied[charger] != 0)
    lower_bound = np.full(vehicles, NO_SESSION)
    all_rents = np.zeros(vehicles, np.int64)
    for vehicle in range(vehicles):
        opens, dearest = day.earliest[vehicle], 0
        for charger in range(chargers):
            shortest, longest = hours_at(day, vehicle, charger)
            if shortest <= longest:
                travel = day.travel_cents[vehicle, charger]
                cents = travel + day.rent_cents[charger, day.company[vehicle]]
                for hour in range(opens, opens + shortest):
                    own = day.energy_cents[OWN, charger, hour]
                    cents += max(own, day.energy_cents[GUEST, charger, hour])
                dearest = max(dearest, cents)
                lowest = travel + min_energy_cents(day, vehicle, charger)
                lower_bound[vehicle] = min(lower_bound[vehicle], lowest)
                all_rents[vehicle] += min(day.rent_cents[charger, 0], day.rent_cents[charger, 1])
        waiting = day.wait_cents[vehicle] * (day.latest[vehicle] - opens - 1)
        day.fallback_cents[vehicle] = dearest + waiting
    total_bound = lower_bound.sum()
    for vehicle in range(vehicles):
        shortfall = known_total - all_rents[vehicle] - (total_bound - lower_bound[vehicle])
        day.fallback_cents[vehicle] = max(day.fallback_cents[vehicle], shortfall)
