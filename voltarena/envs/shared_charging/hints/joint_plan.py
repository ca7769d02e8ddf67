"""One schedule for all waiting EVs: greedy list scheduling, improved by pairwise swaps."""

import numpy as np

from voltarena.envs.compile import inline_kernel, lean_kernel
from voltarena.envs.shared_charging.hints.rollouts import LOOKAHEAD_HOURS
from voltarena.envs.shared_charging.hints.shortlists import Shortlists, greedy_cents
from voltarena.envs.shared_charging.parts.scheduling import (
    Timetable,
    by_company,
    reset_timetable,
    schedule_greedily,
)
from voltarena.envs.shared_charging.state import Day

#: Only this many EVs at the head of the queue try swaps, as the work grows with its cube.
MAX_SWAP_VEHICLES = 7


@inline_kernel
def common_horizon(day: Day, waiting: np.ndarray, hour: int) -> tuple[int, int]:
    """For each company, the hour up to which all `waiting` EVs know its bookings.

    The joint plan uses no more than that, so each of them could compute it alone.
    """
    company = day.company[waiting[0]]
    for vehicle in waiting:
        if day.company[vehicle] != company:
            return hour, hour
    return by_company(company, hour + LOOKAHEAD_HOURS, hour)


@lean_kernel
def plan_jointly(
    day: Day,
    renter: np.ndarray,
    free_at: np.ndarray,
    queue: np.ndarray,
    now: int,
    lists: Shortlists,
    plan: Timetable,
) -> None:
    """Schedule the `queue` into `plan`, after one pass of the swaps that lower its head's cost."""
    head = queue[:MAX_SWAP_VEHICLES]
    if len(head) > 1:
        reset_timetable(plan, free_at)
        least = greedy_cents(day, renter, head, now, lists, plan.occupied)
        for one in range(len(head)):
            for other in range(one + 1, len(head)):
                head[one], head[other] = head[other], head[one]
                reset_timetable(plan, free_at)
                cents = greedy_cents(day, renter, head, now, lists, plan.occupied)
                if cents >= least:
                    head[one], head[other] = head[other], head[one]
                least = min(least, cents)
    reset_timetable(plan, free_at)
    schedule_greedily(day, renter, queue, now, 0, plan)
