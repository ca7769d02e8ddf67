"""What the shipped agents promise. The benchmark has their figures."""

from dataclasses import replace

import numpy as np
import pytest

import voltarena
from tests.compatibility.interface import WORLDS
from tests.data.test_worlds import CASES, PRICES
from voltarena.agents.checkpoint import pretrained_checkpoints, read_checkpoint
from voltarena.envs.episodes import play
from voltarena.envs.seeds import seeds_of
from voltarena.evaluation.policies import make_policy
from voltarena.training.recipe import Recipe
from voltarena.training.recipe_files import load_recipe

every_world = pytest.mark.parametrize("world", WORLDS)


def outcome(scenario, policy, episodes):
    return play(scenario, make_policy(policy, scenario), seeds_of("test", episodes))


def mean_return(scenario, policy, episodes):
    return outcome(scenario, policy, episodes).world.returns().mean()


@every_world
def test_each_agent_is_small_and_comes_from_its_recipe(world):
    shipped = pretrained_checkpoints(world)
    assert {"pretrained", "pretrained-local", "pretrained-v0"} <= shipped.keys()
    for name, path in shipped.items():
        assert path.stat().st_size < 2_000_000
        header = read_checkpoint(path).header
        if header.observations == "plain":
            recipe = load_recipe(None, f"{world}-{name.replace('pretrained-s', 's')}", {})
            assert Recipe(**header.training["recipe"]) == recipe


@every_world
def test_an_agent_gets_its_own_observations_whichever_the_scenario_has(world):
    for name in ("pretrained", "pretrained-v0"):
        first, second = (
            outcome(voltarena.load_scenario(f"{world}-small", observations=each), name, 3)
            for each in ("v0", "plain")
        )
        assert np.array_equal(first.world.returns(), second.world.returns())
        assert not first.masked_actions.any()


@every_world
def test_an_episode_does_not_depend_on_the_rest_of_its_batch(world):
    scenario = voltarena.load_scenario(f"{world}-small", observations="plain")
    together, alone = (outcome(scenario, "pretrained", n).world.returns() for n in (5, 1))
    assert together[0] == alone[0]


@every_world
def test_agents_that_never_met_the_small_scenario_come_near_its_tuned_rule_or_beat_the_simple_one(
    world,
):
    scenario = voltarena.load_scenario(f"{world}-small", observations="plain")
    rule, tuned = (mean_return(scenario, name, 30) for name in ("rule", "tuned"))
    assert mean_return(scenario, "pretrained", 30) > rule + 0.8 * (tuned - rule)
    assert mean_return(scenario, "pretrained-local", 30) > rule


def test_the_matching_leaves_no_conflict_and_the_fleet_swaps_where_that_pays():
    cars = outcome(
        voltarena.load_scenario("carsharing-swaps", observations="plain"), "pretrained", 2
    )
    assert cars.metrics()["swaps"].min() > 50
    assert not cars.metrics()["refused_commands"].any()
    shared = outcome(voltarena.load_scenario("shared-charging-paper"), "pretrained", 30)
    assert not shared.metrics()["session_clashes"].any()


@pytest.mark.parametrize(
    ("world", "files"),
    [*CASES, ("carsharing", {"trips": "../untidy/fines_trips.csv"})],
    ids=lambda each: each if isinstance(each, str) else "-".join(each.values()),
)
def test_the_agent_beats_the_simple_rule_on_real_files(shared_file, world, files):
    fields = {f"{block}.file": shared_file(f"data/{name}") for block, name in files.items()}
    if area := PRICES.get(files.get("prices")):
        fields["prices.area"] = area
    if "fines" in files.get("trips", ""):
        fields["fleet.vehicles"] = 16
    scenario = voltarena.load_scenario(f"{world}-small", fields, observations="plain")
    episodes = 40 if world == "shared-charging" else 6
    assert mean_return(scenario, "pretrained", episodes) > mean_return(scenario, "rule", episodes)


@pytest.mark.parametrize("damage", ["missing", "cut", "not finite"])
def test_damaged_weights_are_refused_by_name(tmp_path, damage):
    agent = read_checkpoint(pretrained_checkpoints("shared-charging")["pretrained"])
    weights = dict(agent.weights)
    values = weights.pop("vehicle/context.weight")
    if damage != "missing":
        weights["vehicle/context.weight"] = values[1:] if damage == "cut" else values * np.nan
    replace(agent, weights=weights).save(tmp_path / "agent")
    with pytest.raises(voltarena.InputError, match="agent: the weights are damaged"):
        voltarena.evaluate("shared-charging-small", [tmp_path / "agent"])
