"""Which chargers a company asks for, from its own bookings, the prices and the rentals so far."""

from collections.abc import Mapping

import numpy as np

from voltarena.envs.shared_charging.parts.scaling import scales_of
from voltarena.envs.shared_charging.parts.usual import usual_hours, usual_load
from voltarena.envs.shared_charging.scenario import HOURS, SharedChargingScenario
from voltarena.envs.shared_charging.state import GUEST, MAX_ROUNDS, NOBODY, OWN, Present


class Renter:
    """One company's view of a batch of days. It keeps nothing of the other company's EVs."""

    def __init__(
        self,
        scenario: SharedChargingScenario,
        values: Mapping[str, float],
        now: Present,
        company: int,
    ) -> None:
        self._scenario, self._values, self._company = scenario, values, company
        self._fallback_cents = scales_of(scenario).fallback
        days, own = now.days, np.flatnonzero(scenario.vehicles.companies() == company)
        self._rent_cents = days.rent_cents[..., company]
        self._booked, opens = now.state.pending[:, own], days.earliest[:, own]
        hours, longest = (
            np.take_along_axis(each[:, own], days.kind[:, None], 2)
            for each in (days.shortest, days.longest)
        )
        #: (worlds, EVs, chargers)
        self._fits = (hours <= longest) & self._booked[..., None]
        hours = np.minimum(hours, scenario.vehicles.window_hours)
        #: (tariffs, worlds, EVs, chargers) the drive and the shortest session, with no waiting.
        self._cents = _energy_cents(days.energy_cents, opens, hours)
        self._cents += values["travel_weight"] * days.travel_cents[:, own]
        least_hours = hours.min(axis=2)
        #: (worlds, chargers) 1 for the fastest charger, and less for slower ones.
        self._speed = (self._fits * least_hours[..., None] / hours).sum(axis=1)
        self._speed /= np.maximum(self._booked.sum(axis=1), 1)[:, None]
        #: (worlds, n) what the queue costs less with n + 1 chargers than with n.
        self._relief_cents = -np.diff(self._queue_cents(opens, least_hours))

    def asks(self, renter: np.ndarray, turns_left: list[int]) -> np.ndarray:
        """(worlds, chargers) what it asks for in its turn, which is the first of `turns_left`."""
        planned, worlds = renter.copy(), np.arange(len(renter))
        quota = self._quota(renter, turns_left)
        rent_cents = self._rent_cents * (1 + self._mark_up(renter, len(turns_left)))[:, None]
        for asked in range(quota.max()):
            gain = np.where(planned == NOBODY, self._worth_cents(planned) - rent_cents, 0)
            best = gain.argmax(axis=1)
            rents = (gain[worlds, best] > 0) & (asked < quota)
            planned[worlds[rents], best[rents]] = self._company
        asks: np.ndarray = planned != renter
        return asks

    def _usable(self, renter: np.ndarray) -> np.ndarray:
        usable: np.ndarray = renter != NOBODY if self._scenario.sharing else renter == self._company
        return usable

    def _quota(self, renter: np.ndarray, turns_left: list[int]) -> np.ndarray:
        """(worlds,) one charger a turn, or more if the turns left are too few for the queue."""
        turns = len(turns_left) if self._scenario.sharing else turns_left.count(self._company)
        fair_share = (renter == NOBODY).sum(axis=1) / len(turns_left)
        quota: np.ndarray = np.ceil(np.minimum(self._missing(renter) / turns, fair_share))
        return quota.astype(int)

    def _missing(self, renter: np.ndarray) -> np.ndarray:
        """(worlds,) how many more chargers the queue alone would pay for, and at least 1."""
        needed = (self._relief_cents > self._rent_cents.mean(axis=1)[:, None]).sum(axis=1)
        missing: np.ndarray = np.maximum(needed - self._usable(renter).sum(axis=1), 1)
        return missing

    def _mark_up(self, renter: np.ndarray, rounds_left: int) -> np.ndarray:
        """(worlds,) falling round by round, it leaves a charger to the company that gains more."""
        fleet, scenario = self._booked.shape[1], self._scenario
        own, rented = (renter == self._company).sum(axis=1), (renter != NOBODY).sum(axis=1)
        has_share = (own + 0.5) * scenario.vehicles.count >= (rented + 1) * fleet
        early = (rounds_left - 1) / min(renter.shape[1], MAX_ROUNDS)
        has_partner = scenario.sharing and fleet < scenario.vehicles.count
        mark_up: np.ndarray = self._values["patience"] * early * has_partner * has_share
        return mark_up

    def _worth_cents(self, renter: np.ndarray) -> np.ndarray:
        """(worlds, chargers) a shorter queue, cheaper sessions, and EVs that fit nowhere else."""
        usable, values = self._usable(renter), self._values
        count = np.minimum(usable.sum(axis=1), renter.shape[1] - 1)
        relief = np.take_along_axis(self._relief_cents, count[:, None], 1)
        stranded = ~(self._fits & usable[:, None]).any(axis=2, keepdims=True)
        rescued = (self._fits & stranded).sum(axis=1)
        cents = np.where((renter == 1 - self._company)[:, None], *self._cents[[GUEST, OWN]])
        free, later = renter == NOBODY, self._missing(renter) - 1
        rented_later = np.minimum(later / np.maximum(free.sum(axis=1) - 1, 1), 1)[:, None] * free
        chance = values["free_chance"] * usable + values["later_chance"] * rented_later
        saving = _savings(cents, self._fits * chance[:, None], self._fits).sum(axis=1)
        worth: np.ndarray = (
            relief * self._speed + values["saving_weight"] * saving + self._fallback_cents * rescued
        )
        return worth

    def _queue_cents(self, opens: np.ndarray, hours: np.ndarray) -> np.ndarray:
        """(worlds, n) waiting and penalties at n = 0, 1, ... chargers, from a fluid queue."""
        vehicles, values = self._scenario.vehicles, self._values
        since = np.arange(HOURS) - opens[..., None]
        own_load = ((since >= 0) & (since < (self._booked * hours)[..., None])).sum(axis=1)
        typical_hours = self._typical_hours(hours)
        other_load = self._other_load(typical_hours)
        mean_hours = typical_hours.mean(axis=1, keepdims=True)
        chargers = np.arange(self._rent_cents.shape[1] + 1)
        # Work that queues for longer than a window allows is lost.
        max_backlog = values["queue_limit"] * chargers * (vehicles.window_hours - mean_hours)
        backlog, waited, lost = np.zeros((3, len(opens), len(chargers)))
        for own, other in zip(own_load.T[..., None], other_load.T[..., None], strict=True):
            # The other's bookings come at random, so their spread is the root of their mean.
            spread = values["spread"] * np.sqrt(other) + 1e-6
            backlog = spread * np.logaddexp(0, (backlog + own + other - chargers) / spread)
            excess = np.maximum(backlog - max_backlog, 0)
            backlog = backlog - excess
            waited, lost = waited + backlog, lost + excess
        wait_cents = values["wait_weight"] * 100 * vehicles.wait_cost_per_hour
        cents: np.ndarray = (wait_cents * waited + self._fallback_cents * lost) / mean_hours
        return cents

    def _typical_hours(self, own_hours: np.ndarray) -> np.ndarray:
        """(worlds, sample) lengths of sessions. A file's chargers vary, so there it is its own."""
        return own_hours if self._scenario.chargers.file else usual_hours(self._scenario)

    def _other_load(self, typical_hours: np.ndarray) -> np.ndarray:
        """(worlds, hours) the chargers that the other fleet occupies on average, if none waits."""
        vehicles = self._scenario.vehicles
        guests = self._scenario.sharing * (vehicles.count - self._booked.shape[1])
        load: np.ndarray = guests * usual_load(self._scenario, typical_hours)
        return load


def _energy_cents(hourly_cents: np.ndarray, opens: np.ndarray, hours: np.ndarray) -> np.ndarray:
    """(tariffs, worlds, EVs, chargers) the energy of sessions that start as their windows open."""
    so_far = np.pad(hourly_cents.cumsum(axis=3, dtype=float), [(0, 0)] * 3 + [(1, 0)])
    so_far, start = so_far.transpose(1, 0, 3, 2), opens[None, ..., None]
    end = np.minimum(start + hours, HOURS)
    cents: np.ndarray = np.take_along_axis(so_far, end, 2) - np.take_along_axis(so_far, start, 2)
    return cents


def _savings(cents: np.ndarray, chance: np.ndarray, fits: np.ndarray) -> np.ndarray:
    """What each charger saves an EV that would else take the cheapest that it finds available.

    All are (worlds, EVs, chargers). Each charger is available with its `chance`, and an EV that
    finds none pays for the dearest.
    """
    order = np.argsort(cents, axis=2, kind="stable")
    cents, chance = (np.take_along_axis(each, order, 2) for each in (cents, chance))
    none_so_far = np.cumprod(1 - chance, axis=2)
    # The EV pays each step up in price if no charger below that step is available.
    steps = np.diff(cents, append=cents[..., -1:]) * none_so_far
    saving = np.empty_like(cents)
    np.put_along_axis(saving, order, steps[..., ::-1].cumsum(axis=2)[..., ::-1] / (1 - chance), 2)
    saving *= fits
    return saving
