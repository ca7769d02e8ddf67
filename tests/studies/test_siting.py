"""Siting from the scenario to the folder, on four sites where every layout can be played."""

import itertools
import json

import numpy as np
import pytest

import voltarena
from voltarena.envs.dial_a_ride.parts.region import region_of
from voltarena.envs.seeds import seeds_of, split_of
from voltarena.errors import InputError
from voltarena.reports.siting import figures
from voltarena.studies.siting_days import play_days, yearly_co2_t

TINY = {"chargers.sites": 4, "chargers.plugs": 4, "fleet.vehicles": 5, "requests.count": 70}
BRIEF = {"days": 2, "fresh_days": 3}


@pytest.fixture(scope="module")
def tiny():
    return voltarena.load_scenario("dial-a-ride-small", TINY)


@pytest.fixture(scope="module")
def result(tiny, tmp_path_factory):
    return voltarena.site(tiny, 2, cap=2, out=tmp_path_factory.mktemp("site"), **BRIEF)


def every_layout(scenario, metric):
    region = region_of(scenario)
    places = [
        {"latitude": latitude, "longitude": longitude}
        for latitude, longitude in region.projection.to_lat_lon(region.site_km).round(6).tolist()
    ]
    sited = [
        voltarena.load_scenario(scenario, {"fast_chargers.layout": pair})
        for pair in itertools.combinations_with_replacement(places, 2)
    ]
    return [play_days(each, "ocp-a", seeds_of("train", 2))[metric].mean() for each in sited]


def test_the_written_layout_is_the_enumerated_best(tiny, result):
    values = every_layout(tiny, "charging_idle_hours")
    written = voltarena.load_scenario(result.folder / "scenario.yaml")
    played = play_days(written, "ocp-a", result["seeds"]["search"])
    assert played["charging_idle_hours"].mean() == pytest.approx(min(values))
    assert min(values) < max(values)


def test_the_whole_cost_can_be_the_objective(tiny):
    result = voltarena.site(tiny, 2, cap=2, objective="cost", compare=False, **BRIEF)
    assert list(result["methods"]) == ["surrogate", "none"]
    found = result["methods"]["surrogate"]["values"]
    assert sorted(found) == pytest.approx(sorted(every_layout(tiny, "cost_eur")))


def test_evaluate_repeats_the_fresh_days_from_the_written_scenario(result):
    assert {split_of(seed) for seed in result["seeds"]["search"]} == {"train"}
    evaluated = voltarena.evaluate(result.folder / "scenario.yaml", ["ocp-a"], episodes=3)
    metrics, fresh = evaluated["policies"]["ocp-a"]["metrics"], result["methods"][result["winner"]]
    for name in ("charging_idle_hours", "served_share"):
        assert metrics[name] == pytest.approx(fresh["fresh"][name]["mean"])


def test_the_folder_alone_gives_the_tables_and_pictures(result):
    stored = voltarena.load_result(result.folder)
    assert (stored["format"], stored["kind"], str(stored)) == (1, "site", str(result))
    files = {"result.json", "scenario.yaml", *(f"{name}.png" for name in figures(stored))}
    assert {path.name for path in result.folder.iterdir()} == files


def test_co2_follows_the_papers_arithmetic(result):
    emitted = {"co2_emitted_kg": np.array([182, 534]) * 50 * 0.147}
    assert list(yearly_co2_t(emitted, 312).round()) == [417, 1225]
    km = result["petrol"]["vehicle_km"]["mean"]
    assert result["co2_avoided_t_per_year"]["mean"] == pytest.approx(km * 5 * 147 * 312 / 1e6)
    assert result["petrol"]["served_share"]["mean"] == 1


def test_workers_change_nothing(tiny, result):
    assert voltarena.site(tiny, 2, cap=2, workers=2, **BRIEF)["methods"] == result["methods"]


def test_any_policy_plays_and_the_rivals_get_the_same_budget(tiny):
    def never_charge(role, observation, mask):
        return np.zeros(len(mask), int)

    methods = voltarena.site(tiny, 2, policy=never_charge, layouts=3, **BRIEF)["methods"]
    assert methods["surrogate"]["values"] == methods["random"]["values"] == [0, 0, 0]


def test_a_trained_agent_plays_the_lower_level(tiny):
    result = voltarena.site(tiny, 2, policy="pretrained", objective="cost", layouts=2, **BRIEF)
    sited = voltarena.load_scenario(tiny, {"fast_chargers.layout": result["layout"]})
    evaluated = voltarena.evaluate(sited, ["pretrained"], episodes=3)["policies"]["pretrained"]
    costs = result["methods"][result["winner"]]["fresh_values"]
    assert costs == pytest.approx(-np.array(evaluated["returns"]))


def test_candidate_sites_from_a_file_with_no_public_plugs(tiny, tmp_path):
    (tmp_path / "sites.csv").write_text("latitude,longitude\n49.61,6.13\n49.5,5.98\n")
    bare = voltarena.load_scenario(tiny, {"chargers.plugs": 0})
    result = voltarena.site(bare, 2, cap=1, sites=tmp_path / "sites.csv", **BRIEF)
    assert {site["latitude"] for site in result["layout"]} == {49.61, 49.5}
    assert "none" not in result["methods"]


def test_a_winner_that_saves_idle_time_by_serving_less_gets_a_warning(tiny, tmp_path):
    (tmp_path / "sites.csv").write_text("latitude,longitude\n49.61,6.13\n50.15,6.0\n")
    bare = voltarena.load_scenario(tiny, {"chargers.plugs": 0})
    options = {"sites": tmp_path / "sites.csv", **BRIEF}
    assert voltarena.site(bare, 1, objective="cost", **options)["layout"][0]["latitude"] == 49.61
    out_of_reach = voltarena.site(bare, 1, **options)
    assert out_of_reach["layout"][0]["latitude"] == 50.15
    assert "--objective cost" in str(out_of_reach)


def test_ctrl_c_keeps_the_best_layout_so_far(tiny, tmp_path):
    def press_ctrl_c(share, doing):
        if doing == "surrogate search":
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        voltarena.site(tiny, 2, out=tmp_path, progress=press_ctrl_c, **BRIEF)
    kept = voltarena.load_scenario(tmp_path / "best-so-far.yaml")
    assert sum(site.plugs for site in kept.fast_chargers.layout) == 2


def test_a_users_scenario_file_is_not_overwritten(tiny, tmp_path):
    (tmp_path / "scenario.yaml").write_text("extends: dial-a-ride-small")
    with pytest.raises(InputError, match="would be overwritten"):
        voltarena.site(tiny, out=tmp_path)


def test_the_command_takes_a_new_folder_each_time(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "runs/site-1").mkdir(parents=True)
    brief = "--chargers 2 --layouts 2 --days 1 --fresh-days 2 --workers 1 --json"
    code, out, _ = cli("site", "dial-a-ride-small", *brief.split())
    assert code == 0
    assert json.loads(out) == json.loads((tmp_path / "runs/site-2/result.json").read_text())


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("dial-a-ride-small --chargers 31 --cap 1", "the 30 candidate sites hold at most 30"),
        ("dial-a-ride-small --chargers 0", "chargers: "),
        ("dial-a-ride-small --objective money", "'idle' or 'cost'"),
        ("dial-a-ride-small --policy ocpa", "Did you mean 'ocp-a'"),
        ("dial-a-ride-small --sites missing.csv", "missing.csv"),
        ("dial-a-ride-small --set fleet.petrol=true", "needs no chargers"),
        ("commuter-small", "needs a dial-a-ride scenario"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(cli, tmp_path, arguments, cause):
    code, _, errors = cli("site", *arguments.split(), "--out", tmp_path / "new")
    assert code == 2
    assert cause in errors
    assert not (tmp_path / "new").exists()
