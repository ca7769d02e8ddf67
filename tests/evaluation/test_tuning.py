import json
import sys
from typing import ClassVar

import numpy as np
import pytest

import voltarena
from examples.new_world import ChargeWhenCheap
from voltarena import InputError, Parameter
from voltarena.baselines.tuned import read_tuned_rule, shipped_path
from voltarena.envs.episodes import Episodes
from voltarena.envs.registry import SCENARIOS
from voltarena.envs.seeds import split_of

QUICK = {"generations": 6, "episodes": 16}
OWN_RULE = """
import voltarena
class Mine(voltarena.Rule):
    parameters = {"hour": voltarena.Parameter(11, 0, 11, step=1)}
    def reset(self, briefing):
        self.hour = self.values_in(briefing.scenario)["hour"]
    def act(self, situation, command):
        command.charge[:] = situation.step >= self.hour
"""


@pytest.fixture
def tuned(depot, tmp_path):
    voltarena.tune(depot, "when-cheap", tmp_path / "rule", **QUICK)
    return tmp_path / "rule"


def returns_of(scenario, policy, **options):
    return voltarena.evaluate(scenario, {"it": policy}, **options)["policies"]["it"]["returns"]


def test_the_tuned_folder_is_a_policy_that_beats_the_untuned_rule_on_test_seeds(depot, tuned):
    stored = voltarena.load_result(tuned)
    found = stored["rules"]["when-cheap"]
    options = {"split": "validation", "episodes": len(stored["seeds"])}
    assert returns_of(depot, tuned, **options) == found["returns"]
    assert found["gain"]["low"] > 0
    before, after = (returns_of(depot, each, episodes=100) for each in ("when-cheap", tuned))
    assert np.mean(after) > np.mean(before) + 5


def test_only_the_last_comparison_leaves_the_training_seeds(depot, monkeypatch):
    splits, reset = [], Episodes.reset

    def spy(episodes, seeds, instances=None):
        splits.append({split_of(seed) for seed in seeds})
        reset(episodes, seeds, instances)

    monkeypatch.setattr(Episodes, "reset", spy)
    voltarena.tune(depot, minutes=0.002)
    assert splits[-2:] == [{"validation"}] * 2
    assert set().union(*splits[:-2]) == {"train"}


def test_the_stored_options_repeat_a_timed_search_on_any_number_of_workers(depot, tmp_path):
    voltarena.tune(depot, out=tmp_path, minutes=0.003, seed=3)
    stored = read_tuned_rule(tmp_path / "rule.json")
    options = stored.model_dump(include={"generations", "episodes", "seed"})
    again = voltarena.tune(depot, workers=2, **options)
    assert again["rules"]["when-cheap"]["values"] == stored.values


def test_the_best_of_several_rules_is_kept(depot, tmp_path):
    class Hopeless(ChargeWhenCheap):
        parameters: ClassVar = {"price": Parameter(1, 1, 1.1)}

    rules = {"hopeless": Hopeless(), "sound": ChargeWhenCheap()}
    assert voltarena.tune(depot, rules, tmp_path, **QUICK)["best"] == "sound"
    assert read_tuned_rule(tmp_path / "rule.json").rule == "when-cheap"


def test_a_search_that_finds_nothing_better_keeps_the_first_values(depot):
    class Indifferent(ChargeWhenCheap):
        parameters: ClassVar = {"price": Parameter(4, 4, 4 + 1e-9), "unused": Parameter(1, 0, 9)}

    found = voltarena.tune(depot, {"it": Indifferent()}, **QUICK)["rules"]["it"]
    assert found["values"] == {"price": 4, "unused": 1}


def test_a_file_never_imports_a_rule_of_ones_own_but_the_user_can(
    depot, cli, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "own_rule.py").write_text(OWN_RULE)
    options = "--generations", 12, "--workers", 1, "--out", "fitted"
    assert cli("tune", depot, "--policy", "own_rule:Mine", *options)[0] == 0
    assert read_tuned_rule(tmp_path / "fitted" / "rule.json").values["hour"] in range(8)
    in_this_process = returns_of(depot, "fitted")
    monkeypatch.delitem(sys.modules, "own_rule")
    code, _, err = cli("evaluate", depot, "--policy", "fitted")
    assert (code, "own_rule:Mine@fitted" in err) == (2, True)
    assert returns_of(depot, "own_rule:Mine@fitted") == in_this_process


def test_a_folder_called_tuned_is_not_mistaken_for_the_shipped_rule(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    name = "dial-a-ride-small"
    shipped = returns_of(name, "tuned", episodes=2)
    voltarena.tune(name, "nearest", "tuned", generations=1, episodes=2)
    own = returns_of(name, tmp_path / "tuned", episodes=2)
    assert returns_of(name, "tuned", episodes=2) == own != shipped
    scored = voltarena.benchmark("tuned", suite="v1", scenarios=[name], episodes=2)
    assert scored["scenarios"][name]["policies"]["tuned"]["returns"] == own


def test_values_tuned_on_another_scenario_play_with_a_note(depot, tuned):
    same, other = (voltarena.evaluate(depot, {"it": tuned}, vans=vans) for vans in (6, 9))
    assert same["policies"]["it"]["notes"] == []
    assert "was tuned on depot" in other["policies"]["it"]["notes"][0]


@pytest.mark.parametrize("policy", ["at-once", "random", "optimum"])
def test_a_policy_with_nothing_to_tune_is_refused_by_name(depot, cli, policy, tmp_path):
    code, _, err = cli("tune", depot, "--policy", policy, "--out", tmp_path / "out")
    assert code == 2
    assert f"'{policy}' has no parameters to tune" in err
    assert "when-cheap" in err
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"values": {"price": 11}}, "values: price: must lie between 1 and 10"),
        ({"values": {"prise": 3}}, "values: prise: the rule has no such parameter"),
        ({"rule": "when-sheep"}, "rule: unknown rule 'when-sheep'"),
        ({"rule": "os:getcwd"}, "no file gets to import code"),
        ({"world": "commuter"}, "its world is commuter"),
        ({"format": 2}, "needs a newer Voltarena"),
    ],
)
def test_a_rule_file_that_is_wrong_is_refused_with_its_field(depot, tuned, change, cause):
    path = tuned / "rule.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    with pytest.raises(InputError, match=f"rule.json.*{cause}"):
        voltarena.evaluate(depot, tuned)


def test_a_tuning_is_reported_whole(tuned, cli):
    code, out, _ = cli("report", tuned, "--json")
    assert (code, json.loads(out)["notes"]) == (0, [])
    assert "tuned when-cheap" in (tuned / "report.html").read_text()


@pytest.mark.parametrize("name", SCENARIOS)
def test_every_built_in_scenario_ships_a_rule_that_was_tuned_on_it(name):
    scenario = voltarena.load_scenario(name)
    shipped = read_tuned_rule(shipped_path(scenario.world, name))
    assert (shipped.scenario, shipped.caveats(scenario)) == (name, [])
