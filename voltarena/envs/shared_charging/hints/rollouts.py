"""The cost of one EV's action, estimated by letting other EVs schedule greedily around it."""

import numpy as np

from voltarena.envs.compile import inline_kernel
from voltarena.envs.shared_charging.hints.shortlists import Shortlists, greedy_cents
from voltarena.envs.shared_charging.parts.offers import OFFER_CENTS, OFFER_CHARGER, OFFER_HOURS
from voltarena.envs.shared_charging.parts.scheduling import (
    Timetable,
    hour_bits,
    reset_timetable,
    schedule_greedily,
)
from voltarena.envs.shared_charging.state import Day

#: An EV knows its own company's bookings this many hours ahead.
LOOKAHEAD_HOURS = 2
#: A rollout schedules at most this many other EVs, in order of priority.
MAX_ROLLOUT_VEHICLES = 16


@inline_kernel
def rollout_cents(
    day: Day,
    renter: np.ndarray,
    free_at: np.ndarray,
    others: np.ndarray,
    itself: np.ndarray,
    hour: int,
    offers: np.ndarray,
    action: int,
    lists: Shortlists,
    trial: Timetable,
) -> int:
    """The cost to the one EV in `itself` and to the `others`, if it takes `action`.

    An EV that waits takes its cheapest later session, whose cost is written to row 0 of `offers`.
    """
    reset_timetable(trial, free_at)
    if action:
        charger, hours = offers[action, OFFER_CHARGER], offers[action, OFFER_HOURS]
        trial.occupied[charger] |= hour_bits(hour, hours)
    else:
        offers[0, OFFER_CENTS] = schedule_greedily(day, renter, itself, hour + 1, 0, trial)[0]
    others_cents = greedy_cents(day, renter, others, hour, lists, trial.occupied)
    return offers[action, OFFER_CENTS] + others_cents
