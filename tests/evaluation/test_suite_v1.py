"""Tracks, scores from `tuned` to the hindsight reference, and the shipped suite v1."""

import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import voltarena
from examples import new_world
from voltarena import InputError
from voltarena.baselines import Game
from voltarena.baselines.tuned import read_tuned_rule, shipped_path
from voltarena.envs.episodes import play, probe_of
from voltarena.evaluation import regenerate
from voltarena.evaluation.folders import no_progress
from voltarena.evaluation.jobs import Workers
from voltarena.evaluation.policies import make_policy
from voltarena.evaluation.replays import replay
from voltarena.evaluation.statistics import score_interval
from voltarena.evaluation.suites import SUITES, instance_hashes, read_plans, read_suite
from voltarena.evaluation.tuning import TuningSettings

V1 = read_suite(SUITES["v1"]).scenarios


def _facts(scenario, seeds):
    return {"best": play(scenario, new_world.optimum(), seeds).world.returns()}


def _figures(scenario, make_policy, seeds, facts):
    regret = facts["best"][:3] - play(scenario, make_policy(), seeds[:3]).world.returns()
    return {"regret": (regret, True)}


@pytest.fixture
def suite(depot, tmp_path, monkeypatch):
    """A suite of one's own, with a game on its core track and a larger depot to transfer to."""
    game = replace(new_world.BASELINES, game=Game(_figures, _facts))
    monkeypatch.setattr(new_world, "BASELINES", game)
    monkeypatch.setattr(regenerate, "TUNING", TuningSettings(generations=4))
    larger, path = tmp_path / "larger.yaml", tmp_path / "suite.json"
    larger.write_text(f"extends: {depot}\nvans: 9\n")
    regenerate.regenerate_suite(path, [depot], 30, Workers(), no_progress, "core")
    regenerate.regenerate_suite(path, [str(larger)], 8, Workers(), no_progress, "transfer")
    return path


def test_the_tuned_rule_scores_exactly_0_and_the_reference_exactly_1(suite, depot, monkeypatch):
    monkeypatch.delattr(new_world, "optimum")
    result = voltarena.benchmark(["when-cheap", "random"], suite=suite)
    entry = result["scenarios"][depot]
    scores = {label: at["score"] for label, at in entry["policies"].items()}
    assert (entry["rule"], entry["track"]) == ("tuned", "core")
    assert scores["rule"] == {"mean": 0, "low": 0, "high": 0}
    assert scores["reference"] == {"mean": 1, "low": 1, "high": 1}
    assert scores["at-once"]["high"] < 0
    assert scores["when-cheap"]["mean"] == pytest.approx(
        np.mean(entry["policies"]["when-cheap"]["scores"])
    )


def test_each_scenario_counts_the_same_and_each_track_is_pooled_apart(suite, depot):
    result = voltarena.benchmark(["random"], suite=suite)
    scores = {
        name: at["policies"]["random"]["score"]["mean"] for name, at in result["scenarios"].items()
    }
    assert result["pooled"]["random"]["mean"] == pytest.approx(np.mean([*scores.values()]))
    assert result["pooled"]["random"]["worst"] == min(scores, key=scores.get)
    assert [at["random"]["mean"] for at in result["tracks"].values()] == [*scores.values()]
    assert list(voltarena.benchmark(["random"], suite=suite, track="core")["scenarios"]) == [depot]


def test_the_interval_of_a_score_covers_the_true_ratio():
    rng, covered = np.random.default_rng(0), 0
    for _ in range(60):
        rule, span = rng.normal(-1000, 200, 80), rng.exponential(50, 80)
        score = score_interval([[rule + 0.6 * span + rng.normal(0, 10, 80), rule, rule + span]])
        covered += score["low"] <= 0.6 <= score["high"]
        assert score["high"] - score["low"] < 0.14  # 0.3 with the span held fixed
    assert covered >= 52


def test_the_game_is_scored_on_the_core_track_from_stored_facts(suite, depot):
    result = voltarena.benchmark(["random"], suite=suite, episodes=10)
    core, transfer = (entry["policies"] for entry in result["scenarios"].values())
    regret = np.subtract(core["reference"]["returns"], core["random"]["returns"])[:3].mean()
    found = core["random"]["deviations"]["regret"]
    assert (found["mean"], found["episodes"]) == (pytest.approx(regret), 3)
    assert core["reference"]["deviations"]["regret"]["mean"] == 0
    assert "deviations" not in transfer["random"]
    assert [len(at["random"]["returns"]) for at in (core, transfer)] == [10, 8]


def test_regenerating_keeps_each_scenarios_track_and_size(suite):
    before = read_suite(suite).scenarios
    regenerate.regenerate_suite(suite, (), None, Workers(), no_progress)
    after = read_suite(suite).scenarios
    assert [(at.track, at.hashes, at.tuned) for at in after.values()] == [
        (at.track, at.hashes, at.tuned) for at in before.values()
    ]


def test_a_baseline_stored_for_the_first_instances_is_scored_on_those(suite, depot):
    whole = voltarena.benchmark(["rule"], suite=suite, episodes=5)["scenarios"][depot]
    stored = json.loads(suite.read_text())
    entry = stored["scenarios"][depot]
    record = entry["policies"].pop("at-once")
    entry["partial"] = {"at-once": record | {"returns": record["returns"][:5]}}
    suite.write_text(json.dumps(stored))
    regenerate.regenerate_suite(suite, (), None, Workers(), no_progress)
    assert (
        voltarena.benchmark(["rule"], suite=suite, episodes=5)["scenarios"][depot]["policies"][
            "at-once"
        ]["returns"]
        == whole["policies"]["at-once"]["returns"]
    )
    result = voltarena.benchmark(["rule"], suite=suite)
    assert "at-once" not in result["scenarios"][depot]["policies"]
    score = result["scenarios"][depot]["partial"]["at-once"]
    assert score["mean"] == whole["policies"]["at-once"]["score"]["mean"]
    assert "on the first 5 instances" in str(result)


def test_a_report_shows_the_tracks_the_marks_and_the_game(suite, tmp_path, cli):
    voltarena.benchmark(["random"], suite=suite, out=tmp_path / "out")
    code, out, _ = cli("report", tmp_path / "out", "--json")
    assert (code, json.loads(out)["notes"]) == (0, [])
    page = (tmp_path / "out" / "report.html").read_text()
    for words in ("core track", "The transfer track", ">local<", ">hindsight<", "as a game"):
        assert words in page
    header = (tmp_path / "out" / "summary.csv").read_text().splitlines()[0].split(",")
    assert {"track", "information", "hinted"} <= set(header)


def test_a_stored_baselines_label_cannot_be_taken(suite):
    with pytest.raises(InputError, match="'rule' belongs to a stored baseline"):
        voltarena.benchmark(["rule=at-once"], suite=suite)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--suite v7", "unknown suite 'v7'"),
        ("--suite v1 --track transver", "'transver'. Did you mean 'transfer'"),
        ("--suite v1 --track kore --regenerate", "'kore'. Did you mean 'core'"),
        ("--track transfer", "unknown track of suite v0 'transfer'"),
        ("--suite v1 --track core --scenario dial-a-ride-l2", "unknown core scenario"),
    ],
)
def test_an_unknown_suite_or_track_is_refused_by_name(cli, arguments, cause):
    code, _, err = cli("benchmark", *arguments.split())
    assert code == 2
    assert cause in err


def test_the_default_suite_stays_v0_and_points_to_v1():
    result = voltarena.benchmark(["rule"], scenarios=["dial-a-ride-paper"])
    entry = result["scenarios"]["dial-a-ride-paper"]
    assert (result["suite"], entry["rule"], len(entry["seeds"])) == ("v0", "nearest", 20)
    assert "--suite v1" in str(result)


def test_suite_v1_has_five_core_scenarios_and_variants_of_every_world():
    core = {name for name, entry in V1.items() if entry.track == "core"}
    assert core == {*regenerate.PAPER_SCENARIOS, "carsharing-swaps"}
    assert len(V1) - len(core) >= 10
    assert len({voltarena.load_scenario(name).world for name in V1.keys() - core}) == 4


def test_the_city_and_grid_tracks_are_played_only_if_they_are_asked_for():
    def played(**selection):
        result = voltarena.benchmark("rule", suite="v1", episodes=1, workers=1, **selection)
        return set(result["scenarios"])

    assert played(track="city") == {"dial-a-ride-manhattan"}
    assert played(track="grid") == {"commuter-grid"}
    assert V1.keys() - played() == {"dial-a-ride-manhattan", "commuter-grid"}


@pytest.mark.parametrize("name", V1)
def test_suite_v1_is_true_of_todays_worlds_and_tuned_rules(name):
    entry, scenario = V1[name], voltarena.load_scenario(name)
    assert instance_hashes(scenario, entry.seeds[-3:]) == entry.hashes[-3:]
    assert entry.tuned == read_tuned_rule(shipped_path(scenario.world, name))
    earned = play(scenario, make_policy("tuned", scenario), entry.seeds[:2]).world.returns()
    assert earned == pytest.approx(entry.policies["tuned"].returns[:2])
    make_policy("pretrained", probe_of(scenario))  # refused if it does not fit
    reference = entry.policies[entry.reference]
    for record in entry.policies.values():
        assert np.mean(record.returns) <= np.mean(reference.returns)
        assert not reference.bounds or (np.subtract(reference.bounds, record.returns) > -1e-4).all()
    if mpc := (entry.policies | entry.partial).get("mpc"):
        played = entry.first(len(mpc.returns)).policies
        paired = [played[each].returns for each in ("mpc", "tuned", entry.reference)]
        assert score_interval([paired])["low"] > 0


@pytest.mark.parametrize("name", [name for name in V1 if name.startswith("dial-a-ride")])
def test_a_stored_plan_replays_for_its_stored_return(name):
    entry, plans = V1[name], read_plans(SUITES["v1"], name)
    assert plans.keys() == set(entry.hashes)
    *_, episodes = replay(voltarena.load_scenario(name), entry.seeds[-1], plans[entry.hashes[-1]])
    assert episodes.world.returns()[0] == pytest.approx(entry.policies["best-known"].returns[-1])


def test_best_known_plays_the_suites_plans_without_searching(tmp_path, monkeypatch):
    monkeypatch.setattr("voltarena.baselines.hindsight.cached_plan", None)
    result = voltarena.evaluate("dial-a-ride-paper", "best-known", episodes=2)
    stored = V1["dial-a-ride-paper"].policies["best-known"].returns[:2]
    assert result["policies"]["best-known"]["returns"] == pytest.approx(stored)


def test_scoring_on_suite_v1_loads_no_solver():
    script = (
        "import sys, voltarena\n"
        "result = voltarena.benchmark('random', suite='v1', track='core', episodes=1)\n"
        "game = result['scenarios']['shared-charging-paper']['policies']['random']['deviations']\n"
        "assert 'worse_than_alone_share' in game and 'ortools' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
