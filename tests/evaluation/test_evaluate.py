import json

import numpy as np
import pytest

import voltarena
from examples import new_world
from voltarena.baselines.hindsight import HindsightPolicy, Plan
from voltarena.envs.seeds import split_of
from voltarena.evaluation.replays import read_replays, replay
from voltarena.storage import cache_folder


def never(role, observation, action_mask):
    return np.zeros(len(observation), int)


def test_policies_meet_the_same_test_instances_and_gaps_are_to_the_optimum(depot):
    result = voltarena.evaluate(depot, [never, "optimum"], episodes=4, seed=3)
    world = new_world.Depot(voltarena.load_scenario(depot), 1)
    fines = [-15.0 * world.generate(seed).hours_needed.sum() for seed in result["seeds"]]
    best = np.mean(result["policies"]["optimum"]["returns"])
    assert {split_of(seed) for seed in result["seeds"]} == {"test"}
    assert result["policies"]["never"]["returns"] == fines
    assert result["policies"]["never"]["gap"]["mean"] == pytest.approx(
        (best - np.mean(fines)) / -best
    )
    assert result["policies"]["never"]["accounts"] == {"energy": 0, "penalties": np.mean(fines)}
    assert (result["reference"]["policy"], result["reference"]["kind"]) == ("optimum", "optimal")
    assert result["policies"]["optimum"]["sees"] == "hindsight"


def test_an_unproved_reference_is_reported_as_its_bound(depot, monkeypatch):
    def stopped(scenario, instance, time_limit):
        plan = new_world.cheapest_hours(scenario, instance, time_limit)
        return Plan(plan.commands, plan.objective, plan.objective + 5, note="time limit")

    monkeypatch.setattr(new_world, "optimum", lambda: HindsightPolicy("stopped", stopped, 1))
    result = voltarena.evaluate(depot, ["optimum"], episodes=2)
    played = result["policies"]["optimum"]
    assert result["reference"]["kind"] == "bound"
    assert result["reference"]["returns"] == pytest.approx(np.add(played["returns"], 5))
    assert played["gap"]["mean"] > 0
    assert played["notes"] == ["time limit (2 of 2 episodes)"]


def test_a_function_that_returns_malformed_actions_is_named(depot):
    with pytest.raises(voltarena.InputError, match="'<lambda>': van actions must lie between"):
        voltarena.evaluate(depot, lambda role, observation, mask: np.full(len(mask), 9))


def test_a_pair_plays_a_scenario_that_has_only_one_of_its_sides():
    station = {"name": "a", "x_km": 0, "y_km": 0, "slots": 3, "power_kw": 11}
    fixed = {"stations": [station | {"fixed_price_per_kwh": 0.3}]}
    result = voltarena.evaluate("commuter-small", ["utility+flat", "utility"], 1, chargers=fixed)
    pair, alone = (entry["returns"] for entry in result["policies"].values())
    assert pair == alone
    with pytest.raises(voltarena.InputError, match="flat: plays operator"):
        voltarena.evaluate("commuter-small", ["flat"], 1, chargers=fixed)


def test_only_a_hindsight_policy_is_given_the_instances(depot):
    class Spy(voltarena.Policy):
        def reset(self, briefing):
            self.instances = briefing.instances

        def act(self, situation, command):
            assert not situation.now.hours_needed.flags.writeable

    online, seer = Spy(), Spy()
    seer.sees = "hindsight"
    voltarena.evaluate(depot, [online, seer], episodes=3)
    assert (len(online.instances), len(seer.instances)) == (0, 3)


def test_plans_are_cached_by_instance_and_settings_and_a_cut_one_is_rebuilt(depot):
    solved = []

    def counting(scenario, instance, time_limit):
        solved.append(time_limit)
        return new_world.cheapest_hours(scenario, instance, time_limit)

    def run(**options):
        policy = HindsightPolicy("counting", counting, 1)
        return voltarena.evaluate(depot, [policy], 1, **options)["policies"]["counting"]["returns"]

    first = run()
    assert (run(), run(rewards="team"), solved) == (first, first, [1])
    run(time_limit=2), run(penalty=20)
    assert solved == [1, 2, 1]
    for path in (cache_folder() / "plans").iterdir():
        path.write_bytes(path.read_bytes()[:-9])
    assert (run(), solved) == (first, [1, 2, 1, 1])


def test_the_stored_commands_replay_the_first_episode(depot, tmp_path):
    result = voltarena.evaluate(depot, ["random"], episodes=2, out=tmp_path)
    scenario = voltarena.load_scenario(voltarena.load_result(tmp_path)["settings"])
    *_, ended = replay(scenario, result["seeds"][0], read_replays(tmp_path)["random"])
    assert ended.world.returns()[0] == result["policies"]["random"]["returns"][0]


def test_an_interrupted_evaluation_keeps_the_finished_policies(depot, tmp_path):
    def impatient(role, observation, action_mask):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        voltarena.evaluate(depot, ["at-once", impatient], out=tmp_path)
    kept = voltarena.load_result(tmp_path)
    assert (list(kept["policies"]), kept["complete"]) == (["at-once"], False)


def test_the_command_prints_one_json_document_and_imports_a_policy(depot, cli):
    arguments = "--policy", "mine=examples.new_world:ChargeAtOnce", "--policy", "at-once"
    code, out, _ = cli("evaluate", depot, *arguments, "--set", "vans=2", "--episodes", 3, "--json")
    policies = json.loads(out)["policies"]
    assert code == 0
    assert policies["mine"]["returns"] == policies["at-once"]["returns"]
    assert {"return", "gap", "decision_seconds", "metrics"} <= policies["mine"].keys()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--policy", "atonce"], "Did you mean 'at-once'"),
        (["--policy", "runs/nowhere"], "no such training folder"),
        (["--policy", "nowhere:policy"], "cannot be imported"),
        (["--policy", "math:pi"], "neither a voltarena.Policy nor a function"),
        (["--policy", "json:loads"], "neither a voltarena.Policy nor a function"),
        (["--policy", "a=random", "--policy", "a=at-once"], "labelled 'a'"),
        (["--set", "van=3"], "Did you mean 'vans'"),
        (["--set", "vans=0"], "vans: Input should be greater than or equal to 1"),
        (["--set", "vans"], "KEY=VALUE"),
        (["--episodes", "0"], "episodes: must be"),
        (["--seed", "-1"], "seed: must be"),
        (["--split", "tests"], "Did you mean 'test'"),
        (["--time-limit", "0"], "time limit: must be"),
        (["--deviations"], "does not measure"),
    ],
)
def test_bad_input_is_named_and_exits_2(depot, cli, arguments, message):
    code, out, err = cli("evaluate", depot, *arguments)
    assert (code, out) == (2, "")
    assert message in err


def test_a_world_is_built_once_to_ask_about_it_and_once_for_each_policy(depot, monkeypatch):
    sizes, build = [], new_world.Depot.__init__

    def counted(world, scenario, num_worlds):
        sizes.append(num_worlds)
        build(world, scenario, num_worlds)

    monkeypatch.setattr(new_world.Depot, "__init__", counted)
    voltarena.evaluate(depot, ["random", "at-once", "optimum"], episodes=4)
    assert sizes == [1, 4, 4, 4]
