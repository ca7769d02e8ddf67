"""The optimization problem: who may charge where and when, and what it costs in whole cents."""

from typing import NamedTuple

import numpy as np

from voltarena.baselines.frontier.model import Costs
from voltarena.envs.shared_charging.instance import Instance
from voltarena.envs.shared_charging.parts.sessions import session_hours
from voltarena.envs.shared_charging.state import GUEST, NOBODY, OWN
from voltarena.errors import InputError

MAX_SESSIONS = 2_000_000


class Schedule(NamedTuple):
    #: (chargers,) the company that rents each, or `NOBODY`.
    renter: np.ndarray
    #: (vehicles,) each EV's charger, and its hours `start` to `end - 1`.
    charger: np.ndarray
    start: np.ndarray
    end: np.ndarray


class ProblemData(NamedTuple):
    """One day's bookings, chargers and prices."""

    #: (vehicles,)
    company: np.ndarray
    earliest: np.ndarray
    latest: np.ndarray
    min_kwh: np.ndarray
    max_kwh: np.ndarray
    wait_cents: np.ndarray
    #: (vehicles, chargers)
    travel_cents: np.ndarray
    #: (chargers,)
    power_kw: np.ndarray
    #: (chargers, companies)
    rent_cents: np.ndarray
    #: (`OWN` or `GUEST`, chargers, hours) the price of one hour at full power.
    energy_cents: np.ndarray
    #: Whether an EV may use a charger that the other company rents.
    sharing: bool = True

    @classmethod
    def of(cls, instance: Instance, sharing: bool) -> "ProblemData":
        """The problem that an episode poses, for the EVs that have a booking."""
        fields = {name: getattr(instance, name) for name in cls._fields if name != "sharing"}
        fields["travel_cents"] = instance.travel_cents.astype(np.int64)
        return cls(**fields, sharing=sharing).of_vehicles(instance.booked)

    def of_vehicles(self, chosen: np.ndarray) -> "ProblemData":
        fields = self._fields[: self._fields.index("power_kw")]
        return self._replace(**{name: getattr(self, name)[chosen] for name in fields})

    def alone(self, company: int) -> "ProblemData":
        """The day of one company that has every charger to itself."""
        return self.of_vehicles(self.company == company)._replace(sharing=False)

    def hours_allowed(self) -> tuple[np.ndarray, np.ndarray]:
        """(vehicles, chargers) shortest and longest session; none fits if shortest > longest."""
        window = self.latest - self.earliest
        return session_hours(self.min_kwh, self.max_kwh, window, self.power_kw)

    def session_cents(
        self,
        vehicle: np.ndarray,
        charger: np.ndarray,
        renter: np.ndarray,
        start: np.ndarray,
        end: np.ndarray,
    ) -> np.ndarray:
        """Energy, travel and waiting of some sessions (Eq. 2)."""
        cumulative = np.pad(self.energy_cents.cumsum(axis=2), ((0, 0), (0, 0), (1, 0)))
        tariff = np.where(renter == self.company[vehicle], OWN, GUEST)
        energy = cumulative[tariff, charger, end] - cumulative[tariff, charger, start]
        waiting = self.wait_cents[vehicle] * (start - self.earliest[vehicle])
        return energy + self.travel_cents[vehicle, charger] + waiting

    def cents_by_vehicle(self, schedule: Schedule) -> np.ndarray:
        renter, charger, start, end = schedule
        return self.session_cents(np.arange(len(charger)), charger, renter[charger], start, end)

    def costs(self, schedule: Schedule) -> Costs:
        """What each company pays under `schedule`."""
        sessions = self.cents_by_vehicle(schedule)
        first, second = (
            int(sessions[self.company == k].sum() + self.rent_cents[schedule.renter == k, k].sum())
            for k in (0, 1)
        )
        return first, second


class Sessions(NamedTuple):
    """The candidate sessions, ordered by start and then by rental.

    A *rental* is one charger rented by one company, numbered `2 * charger + company`.
    """

    vehicle: np.ndarray
    rental: np.ndarray
    start: np.ndarray
    end: np.ndarray
    cents: np.ndarray

    def pick(self, chosen: np.ndarray) -> "Sessions":
        return Sessions(*(column[chosen] for column in self))

    def schedule(self, chosen: np.ndarray, num_chargers: int) -> Schedule:
        """The schedule of one `chosen` session for each EV. It rents only the chargers it uses."""
        used = self.pick(chosen[np.argsort(self.vehicle[chosen])])
        renter = np.full(num_chargers, NOBODY)
        renter[used.rental // 2] = used.rental % 2
        return Schedule(renter, used.rental // 2, used.start, used.end)


def list_sessions(problem: ProblemData) -> Sessions:
    """All sessions, except those that cost no less than a shorter one with the same start."""
    shortest, longest = problem.hours_allowed()
    may_use = (problem.company[:, None] == np.arange(2)) | problem.sharing
    vehicle, charger, renter = np.nonzero((shortest <= longest)[..., None] & may_use[:, None])
    starts = (problem.latest - problem.earliest)[vehicle] - shortest[vehicle, charger] + 1
    _check_size(starts.sum())
    vehicle, charger, renter = (np.repeat(column, starts) for column in (vehicle, charger, renter))
    delay = np.arange(starts.sum()) - np.repeat(starts.cumsum() - starts, starts)
    start = problem.earliest[vehicle] + delay
    end = start + shortest[vehicle, charger]
    last_end = np.minimum(start + longest[vehicle, charger], problem.latest[vehicle])
    cheapest = problem.session_cents(vehicle, charger, renter, start, end)
    found = [(vehicle, 2 * charger + renter, start, end, cheapest.copy())]
    # Only a negative price can make a longer session cheaper.
    for extra in range(
        1, (last_end - end).max(initial=0) + 1 if _has_negative_prices(problem) else 0
    ):
        at = np.flatnonzero(end + extra <= last_end)
        cents = problem.session_cents(
            vehicle[at], charger[at], renter[at], start[at], end[at] + extra
        )
        at, cents = at[cents < cheapest[at]], cents[cents < cheapest[at]]
        cheapest[at] = cents
        found.append((vehicle[at], 2 * charger[at] + renter[at], start[at], end[at] + extra, cents))
        _check_size(sum(len(part[0]) for part in found))
    sessions = Sessions(*(np.concatenate(parts) for parts in zip(*found, strict=True)))
    return sessions.pick(np.lexsort((sessions.rental, sessions.start)))


def _has_negative_prices(problem: ProblemData) -> bool:
    return bool((problem.energy_cents < 0).any())


def _check_size(count: int) -> None:
    if count > MAX_SESSIONS:
        raise InputError(
            f"vehicles: their windows allow over {MAX_SESSIONS:,} sessions, which is the limit; "
            "give fewer EVs or chargers, or shorter windows"
        )
