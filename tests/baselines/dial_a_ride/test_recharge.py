"""The recharge plan against brute force, the paper's MILP and the reference answers."""

import itertools
import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from voltarena.baselines.dial_a_ride import recharge
from voltarena.baselines.dial_a_ride.milp import plan_recharge_by_milp
from voltarena.baselines.dial_a_ride.problems import RECHARGE_PLAN
from voltarena.baselines.dial_a_ride.recharge import plan_recharge
from voltarena.baselines.problems import solve
from voltarena.errors import InputError

REFERENCE = Path(__file__).parent / "reference"
EXPECTED = json.loads((REFERENCE / "expected.json").read_text())
CAPPED = json.loads((REFERENCE / "recharge-plan-capped.json").read_text())


def brute_force(use, price, stop, max_kwh, reserve_kwh, max_charge_kwh):
    """The least cost in whole kWh, which is the least of all when the data are whole."""
    charges = np.array(list(itertools.product(range(max_charge_kwh + 1), repeat=len(use))))
    energy = max_kwh + (charges - use).cumsum(axis=1)
    feasible = ((reserve_kwh <= energy) & (energy <= max_kwh)).all(axis=1)
    return min((charges @ price + (charges > 0) @ stop)[feasible], default=np.inf)


@settings(max_examples=200)
@given(st.integers(0, 10**6), st.integers(1, 6), st.integers(0, 4), st.integers(0, 7))
def test_plan_agrees_with_brute_force(seed, epochs, max_charge_kwh, room_kwh):
    rng = np.random.default_rng(seed)
    use, price, stop = rng.integers([[0], [-2], [0]], [[5], [6], [5]], (3, epochs))
    day = (use, price, stop, 1 + room_kwh, 1, max_charge_kwh)
    if (least := brute_force(*day)) < np.inf:
        assert plan_recharge(*day).cost == pytest.approx(least)
    else:
        with pytest.raises(InputError, match="no plan is feasible"):
            plan_recharge(*day)


@given(st.integers(0, 10**6), st.floats(4, 30), st.sampled_from([-0.5, 0.1]))
def test_plan_is_feasible_and_as_cheap_as_the_milp(seed, max_charge_kwh, lowest_price):
    rng = np.random.default_rng(seed)
    use, price, stop = rng.uniform([[0], [lowest_price], [0]], [[5], [0.4], [3]], (3, 14))
    day = (use, price, stop, 14.3, 1.9, max_charge_kwh)
    plan, (programmed, bound, _) = plan_recharge(*day), plan_recharge_by_milp(*day, 60)
    assert [programmed.cost, bound] == pytest.approx([plan.cost] * 2, abs=1e-5)
    assert 0 <= plan.charge_kwh.min() <= plan.charge_kwh.max() <= max_charge_kwh + 1e-6
    assert 1.9 - 1e-6 <= plan.energy_kwh.min() <= plan.energy_kwh.max() <= 14.3 + 1e-6
    assert np.diff(plan.energy_kwh) == pytest.approx(plan.charge_kwh - use)


@pytest.mark.parametrize("method", RECHARGE_PLAN.methods)
@pytest.mark.parametrize("name", ["31", "capped", "negative-prices"])
def test_reference_answers(name, method):
    answer = solve(REFERENCE / f"recharge-plan-{name}.json", method)
    expected = EXPECTED[f"recharge-plan-{name}"]["objective"]
    assert (answer["objective"], answer["status"]) == (pytest.approx(expected, abs=1e-4), "optimal")
    assert len(RECHARGE_PLAN.describe(answer).splitlines()) == 1 + answer["stops"]


def test_of_equally_cheap_plans_it_buys_earliest():
    plan = plan_recharge([2] * 8, 0.3, [9, 9, 1, 9, 9, 1, 9, 9], 8, 1, 20)
    assert plan.charge_kwh == pytest.approx([0, 0, 6, 0, 0, 3, 0, 0])


def test_a_day_that_needs_every_last_kwh_is_feasible():
    plan = plan_recharge([0.1, 0.2 + 0.1, 0.7], 1, 1, 0.9, 0.1, 0.1)
    assert plan.charge_kwh == pytest.approx([0.1] * 3)


@pytest.mark.parametrize("method", RECHARGE_PLAN.methods)
def test_an_empty_day_costs_nothing(method):
    empty = {"use_kwh": [], "price_per_kwh": [], "stop_cost": []}
    assert solve(CAPPED | empty, method)["objective"] == 0


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"reserve_kwh": 30}, "instance: reserve_kwh: 30.0 is above max_kwh"),
        ({"stop_cost": [1]}, "stop_cost: has 1 epochs, but use_kwh has 31"),
        ({"stop_cost": [-1] * 31}, "stop_cost.0"),
        ({"max_charge_kwh": 0}, "instance: use_kwh.10: no plan is feasible"),
        ({"use_kwh": [1] * 2000}, "at most 1500"),
    ],
)
def test_bad_input_names_its_cause(change, cause):
    with pytest.raises(InputError, match=cause):
        solve(CAPPED | change)


def test_too_many_states_are_refused_before_the_work(monkeypatch):
    monkeypatch.setattr(recharge, "MAX_STATES", 100)
    with pytest.raises(InputError, match="more than 100 states"):
        solve(CAPPED)
