"""Scheduling from shortlists is a shortcut, and must never differ from searching every charger."""

import numpy as np
import pytest

import voltarena
from voltarena.envs.episodes import Episodes
from voltarena.envs.shared_charging.hints.shortlists import (
    SHORTLIST_LENGTH,
    blank_shortlists,
    fill_shortlists,
    greedy_cents,
)
from voltarena.envs.shared_charging.parts.scheduling import blank_timetable, schedule_greedily

CASES = {
    "crowded": {},
    "all ties": {
        "vehicles.wait_cost_per_hour": 0,
        "vehicles.travel_cost_per_km": 0,
        "prices.scale": 0,
    },
    "paid to charge": {"prices.mean_per_kwh": -2, "vehicles.max_kwh": [200, 400]},
    "no sharing": {"sharing": False},
}


@pytest.mark.parametrize("case", CASES)
def test_shortlists_give_the_sessions_of_a_full_search(case):
    size = {"vehicles.count": 90, "chargers.count": 24, "vehicles.window_hours": 8}
    scenario = voltarena.load_scenario(
        "shared-charging-paper", size | {"vehicles.last_hour": 4} | CASES[case]
    )
    rng, lengths = np.random.default_rng(0), set()
    for seed in range(8):
        instance = Episodes(scenario, 1).world.generate(seed)
        day = instance._replace(power_kw=rng.choice([22.0, 50, 100], 24)).day(scenario.sharing)
        renter, free_at, now = rng.integers(-1, 2, 24), rng.integers(8, size=24), seed
        queue, lists, timetable = rng.permutation(90), blank_shortlists(90), blank_timetable(90, 24)
        timetable.occupied[:] = occupied = 2**free_at - 1
        fill_shortlists(day, renter, free_at, queue, now, lists)
        cents = greedy_cents(day, renter, queue, now, lists, occupied)
        assert cents == schedule_greedily(day, renter, queue, now, 0, timetable)[0]
        assert occupied.tolist() == timetable.occupied.tolist()
        lengths |= set(lists.length.tolist())
    # Both whole lists and truncated ones were used.
    assert min(lengths) < max(lengths) == SHORTLIST_LENGTH
