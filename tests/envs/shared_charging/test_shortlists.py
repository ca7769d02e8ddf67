"""Booking from shortlists is a shortcut, and must never differ from searching every charger."""

import numpy as np
import pytest

import voltarena
from voltarena.envs.episodes import Episodes
from voltarena.envs.shared_charging.booking import blank_sheet, book_in_turn
from voltarena.envs.shared_charging.shortlists import (
    LENGTH,
    blank_shortlists,
    cents_in_turn,
    list_sessions,
)

MARKETS = {
    "crowded": {},
    "all ties": {
        "vehicles.wait_cost_per_hour": 0,
        "vehicles.travel_cost_per_km": 0,
        "prices.scale": 0,
    },
    "paid to charge": {"prices.mean_per_kwh": -2, "vehicles.max_kwh": [200, 400]},
    "no sharing": {"sharing": False},
}


@pytest.mark.parametrize("market", MARKETS)
def test_shortlists_give_the_bookings_of_a_full_search(market):
    size = {"vehicles.count": 90, "chargers.count": 24, "vehicles.window_hours": 8}
    scenario = voltarena.load_scenario(
        "shared-charging-paper", size | {"vehicles.last_hour": 4} | MARKETS[market]
    )
    rng, lengths = np.random.default_rng(0), set()
    for seed in range(8):
        instance = Episodes(scenario, 1).world.generate(seed)
        day = instance._replace(power_kw=rng.choice([22.0, 50, 100], 24)).day(scenario.sharing)
        renter, free_at, now = rng.integers(-1, 2, 24), rng.integers(8, size=24), seed
        line, lists, sheet = rng.permutation(90), blank_shortlists(90), blank_sheet(90, 24)
        sheet.held[:] = held = 2**free_at - 1
        list_sessions(day, renter, free_at, line, now, lists)
        cents = cents_in_turn(day, renter, line, now, lists, held)
        assert cents == book_in_turn(day, renter, line, now, 0, sheet)[0]
        assert held.tolist() == sheet.held.tolist()
        lengths |= set(lists.listed.tolist())
    assert min(lengths) < max(lengths) == LENGTH  # both whole lists and cut ones were used
