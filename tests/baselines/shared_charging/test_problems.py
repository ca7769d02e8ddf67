"""`solve` on instances whose answers come from solvers written apart from this one."""

import json
from pathlib import Path

import pytest

from voltarena.baselines.frontier import METHODS
from voltarena.baselines.problems import solve
from voltarena.baselines.shared_charging.solver import min_total_cost
from voltarena.errors import InputError

INSTANCES = Path(__file__).parent / "instances"
EXPECTED = json.loads((INSTANCES / "expected.json").read_text())


def read(name):
    return json.loads((INSTANCES / f"shared-charging-{name}.json").read_text())


def tiny(*windows):
    """One charger and three hours. Each EV is (company, earliest, latest) and needs one hour."""
    prices = {"own_price_per_kwh": [1] * 3, "guest_price_per_kwh": [2] * 3}
    needs = {"min_kwh": 10, "max_kwh": 10, "wait_cost_per_hour": 5, "travel_cost": [1]}
    return {
        "problem": "shared-charging",
        "chargers": [{"power_kw": 10, "rent": [100, 100], **prices}],
        "vehicles": [{"company": k, "earliest": a, "latest": b, **needs} for k, a, b in windows],
    }


@pytest.mark.parametrize("name", EXPECTED)
def test_reference_answers(name):
    answer = solve(INSTANCES / f"{name}.json")
    assert {key: answer[key] for key in EXPECTED[name]} == EXPECTED[name]
    assert answer["complete"]
    assert answer["status"] == ("optimal" if answer["frontier"] else "no-agreement")


@pytest.mark.parametrize("method", METHODS[1:])
def test_sampling_methods_return_points_of_the_exact_frontier(method):
    answer = solve(read("20x5"), method, compare=True)
    exact = EXPECTED["shared-charging-20x5"]["frontier"]
    assert all(point in exact for point in answer["frontier"])
    assert 2 <= answer["points"] < answer["exact_points"] == len(exact)
    assert 0 < answer["gap"] < 0.03


def test_the_schedule_adds_up_to_the_agreement():
    instance = read("negative-prices")
    answer = solve(instance)
    renter = {each["charger"]: each["company"] for each in answer["rentals"]}
    paid, held = [0, 0], []
    for charger, company in renter.items():
        paid[company] += instance["chargers"][charger]["rent"][company]
    for vehicle, session in zip(instance["vehicles"], answer["schedule"], strict=True):
        at, start, end = session["charger"], session["start"], session["end"]
        charger = instance["chargers"][at]
        tariff = "own" if renter[at] == vehicle["company"] else "guest"
        assert vehicle["earliest"] <= start < end <= vehicle["latest"]
        assert vehicle["min_kwh"] <= session["kwh"] <= vehicle["max_kwh"]
        paid[vehicle["company"]] += (
            charger["power_kw"] * sum(charger[f"{tariff}_price_per_kwh"][start:end])
            + vehicle["travel_cost"][at]
            + vehicle["wait_cost_per_hour"] * (start - vehicle["earliest"])
        )
        held += [(at, hour) for hour in range(start, end)]
    assert len(held) == len(set(held))
    assert paid == pytest.approx(answer["agreement"])
    assert answer["saving"] == pytest.approx([answer["alone"][k] - paid[k] for k in (0, 1)])


def test_bargaining_options_move_the_agreement():
    frontier = EXPECTED["shared-charging-20x5"]["frontier"]
    assert solve(read("20x5"), pi=1)["agreement"] == frontier[0]
    assert solve(read("20x5"), pi=0)["agreement"] == frontier[-1]
    assert solve(read("20x5"), alpha=float("inf"))["agreement"] == [3469.61, 3779.41]


@pytest.mark.parametrize("formulation", ["patterns", "sessions", "paper"])
def test_either_company_can_pay_the_rent_and_host_the_other(formulation):
    answer = solve(tiny((0, 0, 2), (1, 0, 2)), formulation=formulation)
    assert answer["alone"] == [111, 111]
    assert answer["frontier"] == [[26, 111], [111, 26]]


def test_too_few_chargers_are_infeasible():
    assert solve(tiny((0, 0, 1), (1, 0, 1)))["status"] == "infeasible"
    with pytest.raises(InputError, match=r"infeasible.*company 1"):
        solve(tiny((1, 0, 1), (1, 0, 1)))


def test_no_agreement_is_not_claimed_when_the_check_for_any_schedule_runs_out_of_time(monkeypatch):
    def out_of_time(problem, deadline):
        return min_total_cost(problem, deadline=0)

    monkeypatch.setattr("voltarena.baselines.shared_charging.problems.min_total_cost", out_of_time)
    answer = solve(tiny((0, 0, 1), (1, 0, 1)))
    assert (answer["status"], answer["complete"]) == ("incomplete", False)


def test_a_company_without_evs_pays_nothing():
    assert solve(tiny((1, 0, 1)))["frontier"] == [[0, 111]]


@pytest.mark.parametrize("formulation", ["patterns", "sessions"])
def test_a_time_limit_is_marked_incomplete(formulation):
    answer = solve(read("20x5"), time_limit=1e-9, formulation=formulation)
    assert (answer["status"], answer["complete"], answer["frontier"]) == ("incomplete", False, [])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"min_kwh": 500, "max_kwh": 600}, "EV 3 cannot be charged"),
        ({"min_kwh": 60, "max_kwh": 70}, "EV 3 cannot be charged"),
        ({"earliest": 9, "latest": 5}, "EV 3 cannot be charged"),
        ({"latest": 25}, "vehicles.3.latest"),
        ({"travel_cost": [1]}, "vehicles.3.travel_cost"),
        ({"company": 2}, "vehicles.3.company"),
    ],
)
def test_a_bad_ev_is_named(change, message):
    instance = read("10x5")
    instance["vehicles"][3] |= change
    with pytest.raises(InputError, match=message):
        solve(instance)


@pytest.mark.parametrize(
    "options",
    [{"pi": 2}, {"alpha": 0}, {"pi": 0.5, "alpha": 2}, {"tolerance": 0.1}, {"formulation": "x"}],
)
def test_a_bad_option_is_named(options):
    with pytest.raises(InputError, match=next(iter(options))):
        solve(read("10x5"), **options)


@pytest.mark.parametrize(
    ("name", "words"), [("10x5", "2,100.02"), ("no-agreement", "No agreement")]
)
def test_the_command_describes_the_answer(cli, name, words):
    code, out, _ = cli("solve", INSTANCES / f"shared-charging-{name}.json")
    assert code == 0
    assert words in out
