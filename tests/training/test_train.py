import json

import numpy as np
import pytest

import voltarena
from voltarena import InputError
from voltarena.agents.checkpoint import read_arrays, read_checkpoint, with_prefix
from voltarena.agents.compiled import packed, score
from voltarena.agents.learned import NO_PLACES, one_member
from voltarena.envs.registry import SCENARIOS
from voltarena.training.recipe_files import RECIPES, load_recipe
from voltarena.training.rollout import Decisions, Experience, advantages

QUICK = {"steps": 12_000, "num_worlds": 16, "validations": 4}


def weights(folder):
    arrays, _ = read_arrays(folder / "state.safetensors", 2)
    return {name: array.tolist() for name, array in arrays.items()}


def mean_returns(scenario, policies, **options):
    result = voltarena.evaluate(scenario, policies, **options)
    return {name: entry["return"]["mean"] for name, entry in result["policies"].items()}


def test_advantages_run_from_one_decision_to_the_next():
    # One unit decides at steps 0 and 2, and earns 1, 2 and 4.
    decisions = Decisions(np.array([0, 0]), *[None] * 6)
    experience = Experience(decisions, np.array([0, 1, 1, 2]), np.array([[1.0], [2.0], [4.0]]))
    second = 4 - 3
    first = 1 + 0.5 * 2 + 0.25 * 3 - 10 + 0.25 * 0.8 * second
    found = advantages(experience, np.array([10.0, 3.0]), gamma=0.5, gae_lambda=0.8)
    assert found == pytest.approx([first, second])


@pytest.mark.parametrize("algo", ["ippo", "mappo"])
def test_ppo_learns_to_wait_for_cheap_hours(depot, tmp_path, algo):
    result = voltarena.train(depot, tmp_path, algo=algo, steps=100_000, num_worlds=64)
    means = mean_returns(depot, {"agent": tmp_path, "rule": "at-once", "best": "optimum"})
    assert means["agent"] - means["rule"] > 0.5 * (means["best"] - means["rule"])
    assert result["best"]["mean"] == max(point["mean"] for point in result["curve"])
    kept = mean_returns(depot, {"agent": tmp_path}, split="validation", episodes=16)
    assert kept["agent"] == pytest.approx(result["best"]["mean"])
    assert (tmp_path / "curve.png").stat().st_size > 10_000
    assert list((tmp_path / "tensorboard").glob("events.*"))


def test_imitation_clones_its_teacher_and_init_goes_on_from_it(depot, tmp_path):
    voltarena.train(depot, tmp_path / "clone", algo="imitate", teacher="at-once", **QUICK)
    means = mean_returns(depot, {"clone": tmp_path / "clone", "teacher": "at-once"})
    assert means["clone"] == means["teacher"]
    voltarena.train(depot, tmp_path / "next", init=tmp_path / "clone", steps=1)
    before, after = (read_checkpoint(tmp_path / name).weights for name in ("clone", "next"))
    assert all(np.array_equal(before[name], after[name]) for name in before)  # critic first


def test_cloning_the_hindsight_optimum_beats_the_rule(depot, tmp_path):
    voltarena.train(depot, tmp_path, algo="imitate", teacher="optimum", **QUICK)
    means = mean_returns(depot, {"clone": tmp_path, "rule": "at-once"})
    assert means["clone"] > means["rule"]


@pytest.mark.parametrize("stop_at", [0.15, 0.7])
def test_an_interrupted_run_resumes_to_the_very_same_weights(depot, tmp_path, stop_at):
    settings = {"teacher": "at-once", "imitation_share": 0.4, "critic_warmup": 1, **QUICK}

    def interrupt(share, doing):
        if share > stop_at:
            raise KeyboardInterrupt

    whole = voltarena.train(depot, tmp_path / "whole", seed=3, **settings)
    with pytest.raises(KeyboardInterrupt):
        voltarena.train(depot, tmp_path / "cut", seed=3, progress=interrupt, **settings)
    assert not voltarena.load_result(tmp_path / "cut")["complete"]
    resumed = voltarena.train(depot, tmp_path / "cut", resume=True)
    assert weights(tmp_path / "cut") == weights(tmp_path / "whole")
    assert [p["mean"] for p in resumed["curve"]] == [p["mean"] for p in whole["curve"]]
    voltarena.train(depot, tmp_path / "other", seed=4, **settings)
    assert weights(tmp_path / "other") != weights(tmp_path / "whole")


def test_a_budget_in_minutes_ends_on_a_validation(depot, tmp_path):
    result = voltarena.train(depot, tmp_path, minutes=0.005)
    assert result["complete"]
    assert result["curve"][-1]["steps"] == result["steps"]


def test_a_finished_run_is_never_overwritten(depot, tmp_path):
    voltarena.train(depot, tmp_path, steps=1)
    before = weights(tmp_path)
    with pytest.raises(InputError, match="already holds a run"):
        voltarena.train(depot, tmp_path, steps=1)
    with pytest.raises(InputError, match="holds a `train` result"):
        voltarena.evaluate(depot, out=tmp_path)
    with pytest.raises(InputError, match="different vans, gamma, seed"):
        voltarena.train(
            voltarena.load_scenario(depot, vans=2), tmp_path, resume=True, seed=1, gamma=0.5
        )
    assert voltarena.train(depot, tmp_path, resume=True)["complete"]
    assert weights(tmp_path) == before
    assert voltarena.train(depot, tmp_path, resume=True, steps=2000)["steps"] == 2304


def test_a_checkpoint_plays_another_fleet_size_and_names_any_other_misfit(
    depot, tmp_path, monkeypatch
):
    voltarena.train(depot, tmp_path, steps=1)
    assert mean_returns(depot, {"agent": tmp_path}, vans=40)["agent"] < 0
    with pytest.raises(InputError, match="its world is depot, not dial-a-ride"):
        voltarena.evaluate("dial-a-ride-small", [tmp_path])
    path = tmp_path / "policy.safetensors"
    path.write_bytes(path.read_bytes().replace(b'\\"need\\"', b'\\"want\\"'))
    with pytest.raises(InputError, match=r"van features.* differ in need, want"):
        voltarena.evaluate(depot, [tmp_path])


def test_a_barely_trained_agent_draws_its_actions_and_is_stored_as_it_was_validated(tmp_path):
    quick = {"steps": 60_000, "validations": 1, "validation_episodes": 4}
    run = voltarena.train("dial-a-ride-small", tmp_path, **quick)
    assert run["best"]["drawn"]
    played = mean_returns("dial-a-ride-small", {"agent": tmp_path}, episodes=4, split="validation")
    assert played["agent"] == pytest.approx(run["best"]["mean"])


def test_an_ignored_feature_changes_none_of_the_stored_agents_choices(depot, tmp_path):
    voltarena.train(depot, tmp_path, ignore=["price"], **QUICK)
    agent = read_checkpoint(tmp_path)
    network = packed(agent.header.roles["van"], one_member(with_prefix(agent.weights, "van/")))
    rows = np.float32([[0.1, 0.5, 0.5], [0.9, 0.5, 0.5], [0.1, 0.9, 0.5]])
    scores = score(network, rows[None], np.ones((1, 3, 2), bool), NO_PLACES, False)
    usual, dearer, needier = scores.value[::2, 0]
    assert usual == dearer != needier


@pytest.mark.parametrize("name", ["policy.safetensors", "state.safetensors"])
def test_a_cut_file_is_refused_by_name(depot, tmp_path, name):
    voltarena.train(depot, tmp_path, steps=1)
    (tmp_path / name).write_bytes((tmp_path / name).read_bytes()[:-20])
    with pytest.raises(InputError, match=f"{name}: damaged"):
        voltarena.evaluate(depot, [tmp_path])
        voltarena.train(depot, tmp_path, resume=True)


def test_a_recipe_file_cannot_name_code(depot, tmp_path):
    (tmp_path / "recipe.yaml").write_text("teacher: examples.new_world:ChargeAtOnce")
    with pytest.raises(InputError, match="teacher: a file may not name code"):
        voltarena.train(depot, tmp_path / "run", recipe=tmp_path / "recipe.yaml")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--algo", "mapo"], "Did you mean 'mappo'"),
        (["--steps", "5", "--minutes", "1"], "not both"),
        (["--steps", "0"], "steps: Input should be greater"),
        (["--role", "vans"], "Did you mean 'van'"),
        (["--teacher", "optimal"], "Did you mean 'optimum'"),
        (["--tune", "gama=1"], "Did you mean 'gamma'"),
        (["--tune", "per_role.van.epochs=0"], "per_role.van: epochs"),
        (["--tune", "ignore=[prise]"], "Did you mean 'price'"),
        (["--init", "nowhere"], "no such file"),
    ],
)
def test_bad_input_is_named_and_leaves_nothing_behind(depot, cli, tmp_path, arguments, message):
    code, _, err = cli("train", depot, "--out", tmp_path / "run", *arguments)
    assert (code, list(tmp_path.iterdir())) == (2, [])
    assert message in err


def test_every_recipe_is_valid_and_every_world_has_its_two():
    names = {path.stem for path in RECIPES.glob("*.yaml")}
    assert names >= {name for name in SCENARIOS if name.endswith(("-small", "-paper"))}
    for name in names:
        assert load_recipe(None, name, {}).steps > 0


@pytest.mark.parametrize("algo", ["ippo", "mappo", "imitate", "es", "td"])
@pytest.mark.parametrize("name", [name for name in SCENARIOS if name.endswith("-small")])
def test_every_learner_trains_every_role_of_every_world(cli, tmp_path, name, algo):
    tuning = ["num_worlds=2", "validation_episodes=2", "teacher=null", "baselines=[rule]"]
    tuning += ["pairs=1", "batches=1"]
    options = [word for setting in tuning for word in ("--tune", setting)]
    code, out, _ = cli(
        "train", name, "--algo", algo, "--steps", 1, "--out", tmp_path, "--json", *options
    )
    assert code == 0
    assert read_checkpoint(tmp_path).header.roles.keys() == set(json.loads(out)["roles"])
    assert np.isfinite(json.loads(out)["best"]["mean"])
