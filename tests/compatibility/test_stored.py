"""What users stored with a release opens, whole."""

import json
import shutil

import pytest
import yaml

import voltarena
from tests.compatibility.record import HERE
from voltarena.baselines.hindsight import cached_plan
from voltarena.evaluation.replays import replay
from voltarena.evaluation.suites import read_plans, read_suite
from voltarena.training.recipe_files import load_recipe

SAMPLES = HERE / "samples"


def samples(*patterns):
    paths = sorted(path for pattern in patterns for path in SAMPLES.glob(pattern))
    assert paths, patterns
    return pytest.mark.parametrize("path", paths, ids=lambda path: path.name)


def holds(whole, part):
    """Whether everything in `part` is in `whole` too, which may have gained fields."""
    if isinstance(part, dict):
        return all(key in whole and holds(whole[key], value) for key, value in part.items())
    if isinstance(part, list):
        return len(whole) == len(part) and all(map(holds, whole, part))
    return whole == part


@samples("scenario-*.yaml", "site-*/scenario.yaml")
def test_a_scenario_keeps_every_field(path):
    loaded = voltarena.load_scenario(path).model_dump(mode="json")
    assert holds(loaded, yaml.safe_load(path.read_text()))


@samples("recipe-*.yaml")
def test_a_recipe_keeps_every_field(path):
    loaded = load_recipe(voltarena.load_scenario("commuter-small"), path, {})
    assert holds(loaded.model_dump(mode="json"), yaml.safe_load(path.read_text()))


@samples("evaluate-*")
def test_a_checkpoint_earns_what_it_did(path):
    stored = voltarena.load_result(path)
    ((folder, then),) = stored["policies"].items()
    now = voltarena.evaluate(stored["settings"], {"agent": SAMPLES / folder}, stored["episodes"])
    assert now["policies"]["agent"]["returns"] == pytest.approx(then["returns"])


@samples("train-*")
def test_a_training_run_resumes(path, tmp_path):
    stored = voltarena.load_result(shutil.copytree(path, tmp_path / "run"))
    steps = stored["steps"] + 1
    resumed = voltarena.train(stored["settings"], tmp_path / "run", resume=True, steps=steps)
    rounds_are_alike = not stored["recipe"].get("ranges")
    assert (
        resumed["steps"] == 2 * stored["steps"] if rounds_are_alike else resumed["steps"] >= steps
    )
    assert resumed["curve"][0] == stored["curve"][0]


@samples("tune-*")
def test_a_tuned_rule_earns_what_it_did(path):
    stored = voltarena.load_result(path)
    now = voltarena.evaluate(stored["settings"], {"rule": path}, 2, split="validation")
    then = stored["rules"][stored["best"]]["returns"][:2]
    assert now["policies"]["rule"]["returns"] == pytest.approx(then)


@samples(
    "evaluate-*", "train-*-dial-a-ride", "tune-*", "benchmark-*", "sweep-*", "site-*", "reproduce-*"
)
def test_a_result_is_reported_with_nothing_left_out(path, cli, tmp_path):
    code, out, _ = cli("report", path, "--out", tmp_path / "report.html", "--json")
    assert code == 0
    assert json.loads(out)["notes"] == []


@samples("suite-*.json")
def test_a_suite_still_belongs_to_its_instances(path):
    result = voltarena.benchmark(["rule"], suite=path)
    assert result["scenarios"].keys() == json.loads(path.read_text())["scenarios"].keys()


@samples("suite-*-plans/*.npz")
def test_a_suites_plan_earns_what_it_did(path):
    suite = SAMPLES / path.parent.name.replace("-plans", ".json")
    entry = read_suite(suite).scenarios[path.stem]
    plan = read_plans(suite, path.stem)[entry.hashes[0]]
    *_, episodes = replay(voltarena.load_scenario(path.stem), entry.seeds[0], plan)
    assert episodes.world.returns()[0] == pytest.approx(entry.policies[entry.reference].returns[0])


@samples("solution-*.json")
def test_an_instance_gets_the_solution_it_had(path):
    then = json.loads(path.read_text())
    now = voltarena.solve(path.with_name(path.name.replace("solution", "instance")))
    assert then.keys() <= now.keys()
    assert now["objective"] == pytest.approx(then["objective"])


@samples("cache-*/plans/*.safetensors")
def test_a_cached_plan_is_not_solved_again(path, monkeypatch):
    monkeypatch.setenv("VOLTARENA_CACHE", str(path.parent.parent))
    assert cached_plan(path.stem, lambda: pytest.fail("it was solved again")).optimal
