"""The three assignment methods against brute force, each other and the reference answers."""

import itertools
import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from voltarena.baselines.dial_a_ride import assignment, milp
from voltarena.baselines.dial_a_ride.assignment import VisitTimes, match
from voltarena.baselines.dial_a_ride.lagrangian import match_by_relaxation
from voltarena.baselines.dial_a_ride.problems import ASSIGNMENT
from voltarena.baselines.problems import solve
from voltarena.errors import InputError

REFERENCE = Path(__file__).parent / "reference"
EXPECTED = json.loads((REFERENCE / "expected.json").read_text())
PAPER = json.loads((REFERENCE / "assignment-paper.json").read_text())
METHODS = ASSIGNMENT.methods


def brute_force(cost):
    """The most pairs, and their least cost."""
    options = [[None, *np.flatnonzero(np.isfinite(row))] for row in cost]
    outcomes = []
    for choice in itertools.product(*options):
        pairs = [(row, column) for row, column in enumerate(choice) if column is not None]
        if len({column for _, column in pairs}) == len(pairs):
            outcomes.append((-len(pairs), sum(cost[pair] for pair in pairs)))
    fewest_left_out, least = min(outcomes)
    return -fewest_left_out, least


def random_visits(seed, shape, share_in_reach):
    rng = np.random.default_rng(seed)
    return VisitTimes(*rng.integers(0, 20, (3, *shape)) / 2, rng.random(shape) < share_in_reach)


def cost_of(cost, vehicles, chargers, size):
    assert len(set(vehicles)) == len(set(chargers)) == len(vehicles) == size
    assert list(vehicles) == sorted(vehicles)
    return cost[vehicles, chargers].sum()


def check_other_methods(visits, size, least):
    cost = visits.cost(2, 0.5)
    program = milp.match_by_milp(visits, 2, 0.5, 60)
    assert cost_of(cost, *program[:2], size) == pytest.approx(least)
    assert program.bound == pytest.approx(least)
    relaxed = match_by_relaxation(cost, np.arange(len(cost)) % 3.0, 1e-3, 60)
    assert relaxed.bound - 1e-9 <= least <= cost_of(cost, *relaxed[:2], size) + 1e-9 < np.inf


@settings(max_examples=60)
@given(st.integers(0, 10**6), st.tuples(*[st.integers(0, 5)] * 2), st.sampled_from([0.2, 0.5, 1]))
def test_every_method_agrees_with_brute_force(seed, shape, share_in_reach):
    visits = random_visits(seed, shape, share_in_reach)
    cost = visits.cost(2, 0.5)
    size, least = brute_force(cost)
    assert cost_of(cost, *match(cost), size) == pytest.approx(least)
    check_other_methods(visits, size, least)


@given(st.integers(0, 10**6), st.tuples(*[st.integers(8, 25)] * 2), st.sampled_from([0.06, 0.15]))
def test_methods_agree_where_reach_is_scarce(seed, shape, share_in_reach):
    visits = random_visits(seed, shape, share_in_reach)
    cost = visits.cost(2, 0.5)
    rows, columns = match(cost)
    check_other_methods(visits, len(rows), cost[rows, columns].sum())


@pytest.mark.parametrize("share_in_reach", [0.01, 0.03, 1])
def test_reducing_a_large_square_matrix_changes_no_answer(share_in_reach, monkeypatch):
    cost = random_visits(0, (120, 120), share_in_reach).cost(1, 1)
    reduced = match(cost)
    monkeypatch.setattr(assignment, "MIN_SIZE_TO_REDUCE", 1000)
    plain = match(cost)
    assert cost_of(cost, *reduced, len(plain[0])) == cost[plain].sum()


def test_one_more_match_is_worth_any_cost():
    rows, columns = match(np.array([[0, 1e15, np.inf], [1, np.inf, np.inf], [2, np.inf, np.inf]]))
    assert (list(rows), list(columns)) == ([0, 1], [1, 0])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", ["paper", "30x30", "40x15", "unreachable"])
def test_reference_answers(name, method):
    answer = solve(REFERENCE / f"assignment-{name}.json", method)
    expected = EXPECTED[f"assignment-{name}"]
    assert answer["assigned"] == len(answer["pairs"]) == expected["assigned"]
    assert answer["objective"] == pytest.approx(expected["objective"], abs=1e-4)
    assert answer["bound"] <= expected["objective"] + 1e-4
    assert answer["gap"] <= 1e-4
    assert (answer["status"] == "optimal") == (method != "lagrangian")


def test_a_thousand_vehicles_and_chargers(shared_file):
    answer = solve(shared_file("reference/assignment-1000x1000.json"))
    found = {key: answer[key] for key in ("objective", "assigned")}
    assert found == pytest.approx(EXPECTED["assignment-1000x1000"], abs=1e-4)


def test_table_b2_leaves_the_first_vehicle_out():
    answer = solve(PAPER)
    assert answer["unassigned"] == [0]
    assert [round(pair["drive_min"]) for pair in answer["pairs"]] == [12, 18, 18, 6]
    assert "4 of 5 vehicles assigned, at a cost of 182.9200" in ASSIGNMENT.describe(answer)


@pytest.mark.parametrize("method", METHODS)
def test_a_vehicle_above_its_target_earns_no_negative_charging_time(method):
    full = {"x_km": 10, "y_km": 0, "energy_kwh": 30, "target_kwh": 10}
    assert solve(PAPER | {"vehicles": [full]}, method)["objective"] == pytest.approx(6)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("change", [{"vehicles": []}, {"chargers": []}, {"reserve_kwh": 30}])
def test_nobody_to_assign_is_an_answer(change, method):
    answer = solve(PAPER | change, method)
    assert (answer["assigned"], answer["objective"], answer["status"]) == (0, 0, "optimal")


def test_a_heuristic_out_of_time_says_so_and_gives_its_gap():
    answer = solve(REFERENCE / "assignment-30x30.json", "lagrangian", time_limit=1e-9)
    assert (answer["status"], answer["assigned"]) == ("time limit", 30)
    assert answer["bound"] < EXPECTED["assignment-30x30"]["objective"] < answer["objective"]
    assert f"gap {answer['gap']:.3%}" in ASSIGNMENT.describe(answer)


def test_a_looser_tolerance_stops_the_heuristic_sooner():
    answer = solve(REFERENCE / "assignment-30x30.json", "lagrangian", tolerance=0.05)
    assert 1e-3 < answer["gap"] <= 0.05


@pytest.mark.parametrize(
    ("change", "options", "cause"),
    [
        ({"speed_kmh": 0}, {}, "speed_kmh"),
        ({"wait_weight": -1}, {}, "wait_weight"),
        ({"chargers": [{"x_km": 0, "y_km": 0, "power_kw": 0}]}, {}, "chargers.0.power_kw"),
        ({"kwh_per_km": float("nan")}, {}, "kwh_per_km"),
        ({key: PAPER[key] * 1300 for key in ("vehicles", "chargers")}, {}, "at most 25,000,000"),
        ({}, {"tolerance": 0.1}, "only to the method lagrangian"),
        ({}, {"method": "lagrangian", "tolerance": -1}, "tolerance: must be"),
        ({key: PAPER[key] * 120 for key in ("vehicles", "chargers")}, {"method": "milp"}, "pairs"),
    ],
)
def test_bad_input_names_its_cause(change, options, cause):
    with pytest.raises(InputError, match=cause):
        solve(PAPER | change, **options)
