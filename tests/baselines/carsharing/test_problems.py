"""`voltarena solve` on carsharing files."""

import json
from pathlib import Path

import pytest
from pytest import approx

from voltarena.baselines.problems import solve
from voltarena.errors import InputError

INSTANCES = Path(__file__).parent / "instances"
EXPECTED = json.loads((INSTANCES / "expected.json").read_text())


def document(name="carsharing-tight-parking"):
    return json.loads((INSTANCES / f"{name}.json").read_text())


@pytest.mark.parametrize(
    ("name", "method"),
    [
        *((name, "optimum") for name in EXPECTED),
        ("carsharing-10x10", "milp"),
        ("carsharing-tight-parking", "milp"),
        ("carsharing-tight-parking", "column-generation"),
    ],
)
def test_known_answers_are_found_proved_and_replayed(name, method):
    answer = solve(INSTANCES / f"{name}.json", method)
    assert answer["status"] == "optimal"
    for key in ("objective", "bound", "replayed"):
        assert answer[key] == approx(EXPECTED[name]["objective"], abs=1e-3)


def test_the_large_instance_is_within_half_a_per_cent_of_a_true_bound(shared_file):
    answer = solve(shared_file("reference/carsharing-40x52.json"))
    relaxation = json.loads(shared_file("reference/expected.json").read_text())["carsharing-40x52"]
    assert answer["objective"] <= relaxation["relaxation"] <= answer["bound"] * 1.0001
    assert answer["gap"] <= 0.005
    assert answer["replayed"] == approx(answer["objective"])


def test_itineraries_can_be_driven_and_serve_only_real_requests():
    file = document()
    answer = solve(file)
    left = {(r["time"], r["origin"], r["destination"]): r["count"] for r in file["demand"]}
    fares = 0
    for vehicle in answer["vehicles"]:
        station, ready = vehicle["station"], 0
        for move in vehicle["moves"]:
            assert move["time"] >= ready
            to = move.get("to", station)
            steps = file["travel_steps"][station][to]
            if move["move"] == "rent":
                left[move["time"], station, to] -= 1
                fares += steps * file["rental_price_per_step"]
            station, ready = to, move["time"] + max(steps, 1)
    assert min(left.values()) == 0
    assert fares == approx(answer["accounts"]["fares"])


@pytest.mark.parametrize("method", ["optimum", "milp", "column-generation"])
def test_a_time_limit_gives_a_plan_and_its_gap(method):
    answer = solve(document("carsharing-swaps"), method, time_limit=1e-9)
    assert answer["status"] == "time limit"
    assert 0 < answer["objective"] <= 835.4481 < answer["bound"]
    assert answer["gap"] == approx(1 - answer["objective"] / answer["bound"])
    assert answer["replayed"] == approx(answer["objective"])


@pytest.mark.parametrize("method", ["optimum", "milp", "column-generation"])
@pytest.mark.parametrize(
    ("changes", "profit"),
    [
        ({}, 3),
        ({"fleet": 0}, 0),
        ({"price_per_kwh": [-1, 0, 2], "charge_to": [0, 1]}, 6),
        ({"demand": [{"origin": 0, "destination": 0, "time": 0}]}, 3),
        ({"demand": [{"origin": 0, "destination": 0, "time": 99}], "travel_steps": [[1]]}, 3),
        ({"stations": [{"parking": 1, "charging": False, "lockers": 3}]}, 0),
    ],
    ids=["alone", "no fleet", "no charging", "no time", "too late", "lockers without plugs"],
)
def test_odd_but_valid_files_are_solved(method, changes, profit):
    lone = {
        "fleet": 1,
        "kwh_per_level": 3,
        "charge_to": [1, 1],
        "price_per_kwh": [1],
        "stations": [{"parking": 1, "charging": True}],
        "travel_steps": [[0]],
        "demand": [],
    }
    answer = solve(document() | lone | changes, method)
    assert (answer["status"], answer["objective"]) == ("optimal", approx(profit))


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda file: file.update(fleet=999), "fleet: a fleet of 999 does not fit"),
        (lambda file: file["travel_steps"][1].pop(), "travel_steps.1: the table is ragged"),
        (lambda file: file["travel_steps"].pop(), "travel_steps: has"),
        (lambda file: file["demand"][2].update(origin=77), "demand.2.origin: unknown station 77"),
        (lambda file: file["demand"][0].update(destination=-1), "destination: unknown station -1"),
        (lambda file: file.update(charge_to=[1, 0]), "charge_to.1"),
        (lambda file: file.pop("swap_cost"), "swap_cost"),
    ],
)
def test_bad_files_are_refused_by_name(cli, tmp_path, spoil, message):
    file, path = document(), tmp_path / "bad.json"
    spoil(file)
    path.write_text(json.dumps(file))
    code, _, errors = cli("solve", path)
    assert code == 2
    assert "bad.json" in errors and message in " ".join(errors.split())


def test_a_tolerance_is_a_share():
    with pytest.raises(InputError, match="tolerance"):
        solve(document(), tolerance=2)


def test_the_command_prints_the_profit_and_its_parts(cli):
    code, out, _ = cli("solve", INSTANCES / "carsharing-tight-parking.json")
    assert code == 0
    assert "profit 831.996 (optimal)" in out and "fares" in out
