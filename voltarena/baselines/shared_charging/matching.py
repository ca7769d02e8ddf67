"""Which waiting EVs start now, and where: a score for each EV and free charger, and a matching."""

from collections.abc import Mapping

import numpy as np
from scipy.optimize import linear_sum_assignment

from voltarena.baselines.shared_charging.quotes import quote_later, quote_now
from voltarena.envs.shared_charging.state import NOBODY, Command, Present


class Starts:
    """The sessions that can start now. There is a row for each waiting EV, whose booking is public.

    A start scores what the EV would pay more by waiting, with a bonus if it is short or urgent.
    `fallback_cents` is the scenario's typical penalty. The day's own is not used, since on a
    crowded day it depends on both companies' bookings.
    """

    def __init__(self, now: Present, values: Mapping[str, float], fallback_cents: float) -> None:
        self._now, self._values, self._fallback_cents = now, values, fallback_cents
        hour, days, state = now
        waiting = state.pending & (days.earliest <= hour)
        #: (rows,) in order of episode and company.
        self.episode, self.company, self.vehicle = self._rows(waiting)
        at = self.episode, self.vehicle
        linger_cents = round(values["linger_price"] * fallback_cents)
        #: (rows, chargers) the length of the EV's cheapest session there; 0 if none can start.
        self.hours, cents = quote_now(days, state, hour, *at, linger_cents)
        later = quote_later(days, state, hour + 1, *at, state.free_at[self.episode])
        later_cents = np.where(
            later.charger == NOBODY, cents.max(axis=1) + fallback_cents, later.cents
        )
        crowding = waiting.sum(axis=1) / np.maximum((state.renter != NOBODY).sum(axis=1), 1)
        shortest = np.take_along_axis(days.shortest[at], days.kind[self.episode], 1)
        spare_hours = np.maximum(days.latest[at] - hour - shortest.min(axis=1), 1)
        risk = values["urgency"] * fallback_cents * crowding[self.episode] / spare_hours**2
        # Smith's rule: a queue waits least if the greatest cost of waiting per hour goes first.
        short = values["short_first"] * days.wait_cents[at][:, None] / shortest
        # The half cent starts an EV that has nothing to gain by waiting.
        score = (later_cents + risk + 0.5)[:, None] + short - cents
        #: (rows, chargers) [cents] Only a session with a positive score starts.
        self.score = np.where(self.hours > 0, score, 0)

    def share_out(self) -> tuple[np.ndarray, np.ndarray]:
        """Divide the free chargers between the companies, from public facts alone.

        Each gets those at which the best joint matching starts its EVs. One that is left over
        goes to its renter, unless only the other has EVs waiting. Returns, for each row and
        charger, whether the EV may take it, and the `free_at` after the joint matching.
        """
        hour, _, state = self._now
        charger = match(self.episode, self.score)
        rows = np.flatnonzero(charger != NOBODY)
        taken = self.episode[rows], charger[rows]
        has_waiting = np.zeros((len(state.renter), 2), bool)
        has_waiting[self.episode, self.company] = True
        holder = np.where(has_waiting[:, :1] & has_waiting[:, 1:], state.renter, has_waiting[:, 1:])
        holder[taken] = self.company[rows]
        free_at = np.repeat(state.free_at[:, None], 2, axis=1)
        free_at[taken[0], 1 - self.company[rows], taken[1]] = hour + self.hours[rows, taken[1]]
        return holder[self.episode] == self.company[:, None], free_at

    def choose(self, allowed: np.ndarray, free_at: np.ndarray, command: Command) -> None:
        """Each company matches its EVs to the chargers `allowed` them (rows, chargers).

        It spares those that its next EVs want. `free_at` (worlds, companies, chargers) is what
        each expects, given the sessions that the other starts now.
        """
        blocking = self._blocking_cents(free_at)
        allowed = allowed & (self.score > 0)
        # Only differences count, so that an EV moves to another charger but does not wait.
        blocking -= blocking.min(axis=1, where=allowed, initial=blocking.max(initial=0))[:, None]
        score = self.score - self._values["look_ahead"] * blocking
        charger = match(2 * self.episode + self.company, score * allowed)
        rows = np.flatnonzero(charger != NOBODY)
        at = self.episode[rows], self.vehicle[rows]
        command.charger[at], command.hours[at] = charger[rows], self.hours[rows, charger[rows]]

    def _blocking_cents(self, free_at: np.ndarray) -> np.ndarray:
        """(rows, chargers) what the company's next EVs lose if the session is in their way."""
        hour, days, state = self._now
        span = self.hours.max(initial=0) + 1
        soon = state.pending & (days.earliest > hour) & (days.earliest < hour + span - 1)
        episode, company, vehicle = self._rows(soon)
        best = quote_later(days, state, hour + 1, episode, vehicle, free_at[episode, company])
        lost = np.minimum(best.second_cents - best.cents, self._fallback_cents)
        in_the_way = best.start - hour + 1
        met = (best.charger != NOBODY) & (in_the_way < span)
        cents = np.zeros((*free_at.shape, span))
        np.add.at(
            cents, (episode[met], company[met], best.charger[met], in_the_way[met]), lost[met]
        )
        by_length = cents[self.episode, self.company].cumsum(axis=2)
        return np.take_along_axis(by_length, self.hours[..., None], 2)[..., 0]

    def _rows(self, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        episode, vehicle = np.divmod(np.flatnonzero(chosen), chosen.shape[1])
        company = self._now.days.company[episode, vehicle]
        order = np.argsort(2 * episode + company, kind="stable")
        return episode[order], company[order], vehicle[order]


def match(group: np.ndarray, score: np.ndarray) -> np.ndarray:
    """Each row's charger or `NOBODY`, for the greatest total score in each of the sorted groups."""
    rows, chargers = np.arange(len(score)), score.shape[1]
    score = score.clip(0)
    charger = score.argmax(axis=1)
    # Each EV gets its first choice, except in the groups where two have the same one.
    claims = np.bincount((group * chargers + charger)[score[rows, charger] > 0])
    contested = np.unique(np.flatnonzero(claims > 1) // chargers)
    for first, last in np.searchsorted(group, [contested, contested + 1]).T.tolist():
        matched, places = linear_sum_assignment(score[first:last], maximize=True)
        charger[first:last] = NOBODY
        charger[first + matched] = places
    return np.where(score[rows, charger] > 0, charger, NOBODY)
