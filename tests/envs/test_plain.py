"""Plain observations: the same worlds, seen without a planner."""

import subprocess
import sys

import gymnasium
import numpy as np
import pettingzoo
import pytest
from pettingzoo.test import parallel_api_test

import voltarena
from tests.compatibility.interface import WORLDS
from tests.envs.test_conformance import allowed_actions
from voltarena.envs.episodes import Episodes, play
from voltarena.envs.seeds import seeds_of
from voltarena.evaluation.policies import make_policy

every_world = pytest.mark.parametrize("world", WORLDS)
ODD = {
    "dial-a-ride": [
        {"fleet.petrol": True},
        {"fleet.vehicles": 1, "chargers.plugs": 0, "fast_chargers.count": 1},
        {"requests.count": 0, "control": "operator"},
        {"fleet.taper_level": 0.5, "other_evs.occupancy": 0.5, "step_min": 400},
    ],
    "carsharing": [
        {"steps": 1, "trips.per_day": 0},
        {"stations.count": 2, "stations.parking": 40, "fleet.vehicles": 70, "trips.per_day": 900},
        {"lookahead": 0, "fleet.levels": 1, "swapping": False, "v2g": False, "fare_per_min": 0},
        {"stations.count": 45, "stations.width_km": 90, "prices.tariff": [[0, 0]]},
    ],
    "shared-charging": [
        {"sharing": False},
        {"vehicles.count": 1, "chargers.count": 1, "vehicles.wait_cost_per_hour": 0},
        {"chargers.count": 23, "vehicles.first_company_share": 1, "chargers.rent_per_day": 0},
    ],
    "commuter": [
        {"days": 1, "chargers.options": 1},
        {"chargers.options": 8, "chargers.reach_km": 40, "chargers.stations.1.power_kw": 1},
        {"chargers.reach_km": 0, "prices.mean_per_kwh": 0, "prices.grid_fee_per_kwh": 0},
    ],
}


def plain(name, changes=None):
    return voltarena.load_scenario(name, changes, observations="plain")


def test_the_plain_path_imports_no_planner():
    program = f"""
import sys, gymnasium, voltarena
from voltarena.envs.episodes import play
from voltarena.evaluation.policies import make_policy
for world in {list(WORLDS)}:
    env = gymnasium.make(f"voltarena/{{world}}-small-v1")
    env.reset(seed=0)
    env.step(env.action_space.sample())
    voltarena.batch_env(env.unwrapped.scenario, 1).reset(0)
    assert not [name for name in sys.modules if name.startswith("voltarena.baselines." + world[:4])]
    if world != "commuter":  # where a rule posts the prices
        scenario = env.unwrapped.scenario
        for name in ("pretrained", "pretrained-local"):
            episodes = play(scenario, make_policy(name, scenario), [0])
            [role.credit() for role in episodes.roles.values()]
print(sorted(name for name in sys.modules if ".hints" in name or name in ("torch", "ortools")))
voltarena.batch_env("carsharing-small", 1)
print("voltarena.envs.carsharing.hints" in sys.modules)
"""
    printed = subprocess.check_output([sys.executable, "-c", program], text=True)
    assert printed.split() == ["[]", "True"]


@every_world
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_v1_ids_are_plain_and_conform(world):
    env_id = f"voltarena/{world}-small-v1"
    assert gymnasium.make(env_id).unwrapped.scenario == plain(f"{world}-small")
    parallel_api_test(pettingzoo.make("parallel", env_id), num_cycles=1000)
    assert not any(role.hinted for role in Episodes(plain(f"{world}-small"), 1).roles.values())


@pytest.mark.parametrize(
    ("world", "changes"), [(world, each) for world in ODD for each in [{}, *ODD[world]]], ids=str
)
def test_odd_scenarios_are_observed_within_bounds_and_the_agent_plays_them(world, changes):
    scenario = plain(f"{world}-small", changes)
    env, rng = voltarena.batch_env(scenario, 2, autoreset=False), np.random.default_rng(0)
    observations, _ = env.reset(seed=0)
    for _ in range(env.horizon):
        observations, *_, info = env.step(allowed_actions(observations, rng))
        for seen in observations.values():
            assert np.abs(seen["observation"]).max() <= 1
            assert seen["action_mask"][..., 0].all()
    assert np.isfinite(info["return"]).all()
    if "control" not in changes:
        played = play(scenario, make_policy("pretrained", scenario), [0, 1])
        assert played.world.returns().mean() >= info["return"].mean()


@every_world
def test_an_earlier_episode_leaves_no_trace(world):
    used, new = (Episodes(plain(f"{world}-small"), 1) for _ in range(2))
    random = make_policy("random", used)
    used.reset([1])
    used.play(random)
    [role.credit() for role in used.roles.values()]
    for episodes in (used, new):
        episodes.reset([2])
    random.reset(new.briefing(random))
    while not new.world.finished:
        for name, role in new.roles.items():
            assert all(map(np.array_equal, used.observe(name), new.observe(name)))
            assert np.array_equal(used.roles[name].credit(), role.credit())
        command = new.command_of(random)
        for episodes in (used, new):
            episodes.step(command)


@pytest.mark.parametrize(
    ("world", "policy", "share"),
    [
        ("carsharing", "optimum", 0.99),
        ("shared-charging", "optimum", 1.001),
        ("dial-a-ride", "tuned", 1.03),
        ("commuter", "tuned", 1.001),
    ],
)
def test_the_nearest_actions_earn_nearly_what_a_policys_commands_do(world, policy, share):
    scenario, seeds = plain(f"{world}-small"), seeds_of("test", 8)
    episodes, made = Episodes(scenario, len(seeds)), make_policy(policy, scenario)
    own = play(scenario, made, seeds).world.returns().mean()
    episodes.reset(seeds)
    made.reset(episodes.briefing(made))
    while not episodes.world.finished:
        episodes.step(episodes.nearest_command(episodes.command_of(made)))
    assert episodes.world.returns().mean() >= share * own
    assert not episodes.masked_actions.any()


def test_a_function_can_ask_for_plain_observations_and_is_then_not_hinted():
    sizes = {}

    def idle(role, observation, mask):
        sizes[role] = observation.shape[1]
        return np.zeros(len(mask), int)

    idle.observations = "plain"
    entry = voltarena.evaluate("carsharing-small", {"idle": idle}, 2)["policies"]["idle"]
    roles = Episodes(plain("carsharing-small"), 1).roles
    assert sizes == {name: role.observation_size for name, role in roles.items()}
    assert (entry["information"], entry["hinted"]) == ("local", False)


def test_hint_followers_keep_their_hints_in_a_plain_scenario():
    for name, policy in (("carsharing-small", "draft"), ("shared-charging-small", "forecast")):
        usual, other = (
            voltarena.evaluate(name, [policy], 2, observations=each)["policies"][policy]
            for each in ("v0", "plain")
        )
        assert usual["returns"] == other["returns"]
        assert other["hinted"]


def test_a_world_without_plain_observations_says_so(depot):
    with pytest.raises(voltarena.InputError, match="the depot world has v0, not plain"):
        voltarena.batch_env(depot, observations="plain")


def test_the_drivers_credit_is_the_return_less_tolls_and_a_constant():
    def parts(policy):
        episodes = Episodes(plain("commuter-small"), 1)
        role, made = episodes.roles["driver"], make_policy(policy, episodes)
        episodes.reset([4])
        made.reset(episodes.briefing(made))
        while not episodes.world.finished:
            episodes.step(episodes.command_of(made))
            credit = role.credit().sum()
        rescued = (
            episodes.world.arrays.ledger["rescued_kwh"][0] * episodes.world.usual_supply_per_kwh
        )
        return credit - episodes.world.returns()[0] + rescued, role._tolls.sum()

    (tuned, its_tolls), (eager, tolls) = map(parts, ("tuned", "on-arrival"))
    assert tuned + its_tolls == pytest.approx(eager + tolls)
    assert tolls > its_tolls > 0
