"""Evolution strategies, value learning, chains of stages, and training on many scenarios."""

import numpy as np
import pytest
from pytest import approx

import voltarena
from tests.training.test_train import mean_returns, weights
from voltarena import InputError
from voltarena.agents.checkpoint import read_checkpoint
from voltarena.training.imitate import _tolls
from voltarena.training.recipe import Learning
from voltarena.training.recipe_files import load_recipe
from voltarena.training.rollout import whole_steps
from voltarena.training.values import targets

ES = {"algo": "es", "hidden": [8], "pairs": 16, "num_worlds": 64, "batches": 2, "validations": 2}
CHAIN = [
    {"algo": "imitate", "share": 0.1, "teacher": "at-once"},
    {"algo": "ippo", "share": 0.1, "critic_warmup": 1},
    {"algo": "td", "share": 0.2},
]
BRIEF = {"num_worlds": 2, "pairs": 2, "batches": 1, "validations": 1, "validation_episodes": 2}
BRIEF |= {"baselines": [], "steps": 1}


@pytest.mark.parametrize(
    "settings",
    [ES | {"steps": 500_000}, {"algo": "td", "steps": 150_000, "batches": 1, "batch_size": 128}],
    ids=["es", "td"],
)
def test_learning_from_nothing_waits_for_cheap_hours(depot, tmp_path, settings):
    voltarena.train(depot, tmp_path, **settings)
    means = mean_returns(depot, {"agent": tmp_path, "rule": "at-once", "best": "optimum"})
    assert means["agent"] - means["rule"] > 0.5 * (means["best"] - means["rule"])


def test_es_goes_on_from_a_checkpoint_and_ends_alike_on_any_number_of_workers(depot, tmp_path):
    voltarena.train(depot, tmp_path / "start", steps=1, hidden=[5])
    for workers in (1, 2):
        out = tmp_path / str(workers)
        voltarena.train(depot, out, init=tmp_path / "start", workers=workers, steps=20_000, **ES)
    assert weights(tmp_path / "1") == weights(tmp_path / "2")
    start, end = (
        read_checkpoint(tmp_path / name).weights["van/head.weight"] for name in ("start", "1")
    )
    assert 0 < np.abs(end - start).max() < np.abs(start).max()


@pytest.mark.parametrize("stop_at", [0.05, 0.15, 0.3, 0.7])
def test_a_chain_over_varied_scenarios_resumes_to_the_very_same_weights(depot, tmp_path, stop_at):
    settings = ES | {"stages": CHAIN, "ranges": {"vans": [2, 9]}, "steps": 40_000, "seed": 3}
    settings |= {"num_worlds": 8, "pairs": 4, "validations": 20, "validation_episodes": 2}
    scenarios, stages = [depot, voltarena.load_scenario(depot, penalty=20)], []

    def interrupt(share, doing):
        if share > stop_at:
            raise KeyboardInterrupt

    def watch(share, doing):
        stages.append(doing.partition(":")[0])

    voltarena.train(scenarios, tmp_path / "whole", progress=watch, **settings)
    assert [*dict.fromkeys(stages)][-4:] == ["imitate", "ippo", "td", "es"]
    with pytest.raises(KeyboardInterrupt):
        voltarena.train(scenarios, tmp_path / "cut", progress=interrupt, **settings)
    with pytest.raises(InputError, match="another number of scenarios"):
        voltarena.train(depot, tmp_path / "cut", resume=True)
    voltarena.train(scenarios, tmp_path / "cut", resume=True)
    assert weights(tmp_path / "cut") == weights(tmp_path / "whole")
    files = [(tmp_path / name / "policy.safetensors").read_bytes() for name in ("cut", "whole")]
    assert files[0] == files[1]


def test_evaluate_warns_outside_the_ranges_that_an_agent_trained_on(depot, cli, tmp_path):
    ranges = ["ranges.vans=[3, 5]", "ranges.penalty={between: [4, 5], per: vans}"]
    options = [word for each in [*ranges, "num_worlds=2"] for word in ("--tune", each)]
    assert cli("train", depot, "--out", tmp_path, "--steps", 4000, *options)[0] == 0
    numbers = read_checkpoint(tmp_path).header.training["ranges"]["numbers"]
    assert numbers["vans"] == (3, 5)
    assert 12 <= numbers["penalty"][0] < 15 < 20 < numbers["penalty"][1] <= 25
    inside, outside = (
        cli("evaluate", depot, "--policy", tmp_path, "--set", f"vans={vans}")[1] for vans in (4, 40)
    )
    assert "outside the ranges" not in inside
    assert "outside the ranges that it trained on: vans is 40, not 3 to 5" in " ".join(
        outside.split()
    )


@pytest.mark.parametrize("algo", ["imitate", "ippo", "es"])
def test_every_learner_trains_attention_and_a_matching(tmp_path, algo):
    settings = BRIEF | {"algo": algo, "stages": [], "observations": "plain", "keep": "last"}
    voltarena.train("shared-charging-small", tmp_path, **settings | {"num_worlds": 8})
    before = read_checkpoint(tmp_path).weights["vehicle/attend.weight"]
    voltarena.train("shared-charging-small", tmp_path, resume=True, steps=4000)
    assert not np.array_equal(before, read_checkpoint(tmp_path).weights["vehicle/attend.weight"])
    entry = voltarena.evaluate("shared-charging-small", {"it": tmp_path}, 2)["policies"]["it"]
    assert (entry["information"], entry["hinted"]) == ("central", False)
    assert entry["metrics"]["session_clashes"] == 0


@pytest.mark.parametrize(
    "recipe",
    ["carsharing-pretrained", "commuter-pretrained", "dial-a-ride-v1", "shared-charging-selfish"],
)
def test_a_shipped_recipe_runs_through_all_of_its_stages(tmp_path, recipe):
    scenario = voltarena.load_scenario(
        f"{recipe.rpartition('-')[0]}-{'paper' if 'commuter' in recipe else 'small'}"
    )
    loaded, stages = load_recipe(scenario, recipe, {}), []
    small = [at | {"share": 1e-9, "num_worlds": 1} for at in loaded.stages]

    def stop_at_the_last(share, doing):
        stages.append(doing.partition(":")[0])
        if len(stages) > len(small):
            raise KeyboardInterrupt

    settings = BRIEF | {"stages": small, "steps": 10**8, "validation_episodes": 1}
    with pytest.raises(KeyboardInterrupt):
        voltarena.train(scenario, tmp_path, recipe=recipe, progress=stop_at_the_last, **settings)
    assert stages == [stage.recipe.algo for stage in loaded.chain()]
    assert read_checkpoint(tmp_path).header.observations == "plain"


def test_a_plain_scenario_takes_its_worlds_v1_recipe_and_a_teacher_replaces_the_stages():
    scenario = voltarena.load_scenario("commuter-small", observations="plain")
    assert load_recipe(scenario, None, {}) == load_recipe(scenario, "commuter-v1", {})
    taught, alone = (load_recipe(scenario, None, {"teacher": name}) for name in ("utility", None))
    assert [(at.algo, at.teacher) for at, _, _ in taught.chain()] == [
        ("imitate", "utility"),
        ("ippo", None),
        ("es", None),
    ]
    assert [at.algo for at, _, _ in alone.chain()] == ["ippo", "es"]


def test_a_recipe_extends_another_and_can_drop_its_ranges(tmp_path):
    (tmp_path / "mine.yaml").write_text(
        "extends: commuter-pretrained\nranges: {days: [2, 3], homes: {0: {drivers: null}}}"
    )
    mine, base = (
        load_recipe(None, name, {}) for name in (tmp_path / "mine.yaml", "commuter-pretrained")
    )
    assert mine.ranges["days"].between == (2, 3)
    assert base.ranges.keys() - mine.ranges.keys() == {"homes.0.drivers"}
    assert load_recipe(None, "commuter-pretrained", {"ranges": {}}).ranges == {}
    (tmp_path / "mine.yaml").write_text("extends: mine.yaml")
    with pytest.raises(InputError, match="the file extends itself"):
        load_recipe(None, tmp_path / "mine.yaml", {})


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("ranges.van=[1, 2]", "Did you mean 'vans'"),
        ("ranges.vans=[3, 1]", "reversed"),
        ("ranges.vans=[-9, -1]", "made no valid scenario"),
        ("ranges.vans={between: [1, 2], per: cars}", "no number called 'cars'"),
        ("ranges.vans=7", "ranges.vans"),
        ("stages=[{algo: es}]", "stages.0: share"),
        ("stages=[{algo: es, share: 0.5, hidden: [3]}]", "'hidden'"),
        ("stages=[{algo: es, share: 0.7}, {algo: td, share: 0.7}]", "more than 1"),
        ("stages=[{algo: imitate, share: 0.5, teacher: nobody}]", "nobody"),
        ("matching=true", "claim no places"),
        ("frozen=[van]", "no role is left"),
        ("observations=plain", "has v0, not plain"),
    ],
)
def test_a_bad_recipe_is_named_and_leaves_nothing_behind(depot, cli, tmp_path, setting, message):
    code, _, err = cli("train", depot, "--out", tmp_path / "run", "--tune", setting)
    assert (code, list(tmp_path.iterdir())) == (2, [])
    assert message in err


def test_scenarios_of_two_worlds_are_refused(depot, tmp_path):
    with pytest.raises(InputError, match="one world, not carsharing and depot"):
        voltarena.train([depot, "carsharing-small"], tmp_path)


def test_td_targets_are_lambda_returns_of_errors_centred_over_the_units():
    rewards, value = (
        np.array([[[1.0, 3.0]], [[0.0, 4.0]]]),
        np.array([[[1.0, -1.0]], [[2.0, -2.0]]]),
    )
    found = targets(rewards, value, value + np.array([1, 0]), Learning(gae_lambda=0.5))
    last = np.array([-4, 4])  # the errors -2 and 6, less their mean
    first = np.array([0.5, -0.5]) + 0.5 * last  # the errors 3 and 2
    assert found[:, 0] == approx(value[:, 0] + [first, last])


def test_tolls_price_a_place_down_to_its_room_and_leave_others_free():
    logits, place = np.tile([0.0, 2.0, -3.0], (4, 1)), np.tile([-1, 0, 1], (4, 1))
    tolls = _tolls(logits, place, np.ones((4, 3)))
    chance = np.exp(logits - tolls) / np.exp(logits - tolls).sum(axis=1, keepdims=True)
    assert chance[:, 1].sum() == approx(1, abs=0.01)
    assert not tolls[:, [0, 2]].any()


def test_shuffling_keeps_the_rows_of_a_step_together():
    step = np.repeat([4, 7, 8, 2, 9], [3, 1, 2, 4, 1])
    rows = whole_steps(step, np.random.default_rng(1))
    assert sorted(rows) == list(range(len(step))) != rows.tolist()
    assert np.count_nonzero(np.diff(step[rows])) == 4
