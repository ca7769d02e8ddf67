"""Units as agents, padding, credit, and the contracts of other libraries' interfaces."""

import copy
import pickle

import gymnasium
import numpy as np
import pytest
from gymnasium import spaces
from pettingzoo.test import api_test, parallel_api_test

import voltarena
from tests.envs.test_conformance import SMALL, recorded
from voltarena.envs.episodes import Episodes

every_world = pytest.mark.parametrize("name", SMALL)
FLEET = "dial-a-ride-small"


def by_unit(actions):
    return {f"{role}_{n}": a for role, chosen in actions.items() for n, a in enumerate(chosen[0])}


@every_world
@pytest.mark.parametrize("padded", [False, True])
def test_units_play_the_batchs_episode_and_share_their_owners_money(name, padded):
    batch = voltarena.batch_env(name, 1, autoreset=False, rewards="individual")
    actions, answers = recorded(batch, 5)
    env = voltarena.parallel_env(name, agents="units", padded=padded, rewards="individual")
    _, first_infos = env.reset(seed=5)
    for chosen, (expected, earned, *_) in zip(actions, answers, strict=True):
        observed, rewards, _, _, infos = env.step(by_unit(chosen))
        for role, seen in expected.items():
            agent, (features, mask) = f"{role}_0", (array[0, 0] for array in seen.values())
            row = observed[agent] if padded else observed[agent]["observation"]
            assert np.array_equal(row, np.pad(features, (0, len(row) - len(features))))
            assert np.array_equal(np.flatnonzero(infos[agent]["action_mask"]), mask.nonzero()[0])
            assert env.observation_space(agent).contains(observed[agent])
            total = sum(reward for each, reward in rewards.items() if each.startswith(role))
            assert total == pytest.approx(earned[role].sum())
    assert infos[agent]["return"] == answers[-1][4]["return"][0]
    assert infos[agent].keys() - first_infos[agent].keys() == {"seed", "metrics"}
    assert infos[agent]["metrics"].items() <= dict(infos[agent]).items()
    assert all(isinstance(space, spaces.Discrete) for space in env.action_spaces.values())
    if padded:
        assert len(set(map(repr, [*env.action_spaces.values()]))) == 1
        assert len(set(map(repr, [*env.observation_spaces.values()]))) == 1


@every_world
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_unit_views_pass_pettingzoos_tests(name):
    parallel_api_test(voltarena.parallel_env(name, agents="units"), num_cycles=1000)
    api_test(voltarena.aec_env(name, padded=True), num_cycles=5)


def test_a_padded_action_is_a_counted_no_op_and_one_beyond_is_refused():
    env = voltarena.parallel_env("carsharing-small", padded=True)
    env.reset(seed=0)
    count, idle = env.action_space("operator_0").n, dict.fromkeys(env.agents, 0)
    with pytest.raises(ValueError, match="operator_0 actions must lie between"):
        env.step(idle | {"operator_0": count})
    while env.agents:
        info = env.step(idle | {"operator_0": count - 1})[4]["operator_0"]
    assert info["masked_actions"] == env.batch.horizon


@pytest.mark.parametrize(
    "options, message",
    [
        ({"agents": "unit"}, "Did you mean 'units'"),
        ({"agents": "owners", "padded": True}, 'needs agents="units"'),
        ({"padded": "no"}, "True or False"),
        ({"rewards": "shaped"}, "credit"),
    ],
)
def test_a_wrong_option_is_named(options, message):
    with pytest.raises(voltarena.InputError, match=message):
        voltarena.parallel_env(FLEET, **options)


@every_world
@pytest.mark.parametrize("observations", ["v0", "plain"])
def test_every_view_gives_the_credit_that_training_uses(name, observations):
    scenario = voltarena.load_scenario(name, observations=observations, rewards="credit")
    actions, answers = recorded(voltarena.batch_env(scenario, 1, autoreset=False), 2)
    episodes = Episodes(scenario, 1)
    episodes.reset([2])
    units, owners = (voltarena.parallel_env(scenario, agents=who) for who in ("units", "owners"))
    central = voltarena.gym_env(scenario)
    for env in (units, owners, central):
        env.reset(seed=2)
    before, moved = {name: r.credit().copy() for name, r in episodes.roles.items()}, 0
    for chosen, answer in zip(actions, answers, strict=True):
        command = episodes.world.blank_command()
        for role in chosen:
            episodes.decode(role, chosen[role], command)
        episodes.step(command)
        after = {name: role.credit().copy() for name, role in episodes.roles.items()}
        credit, before = {role: after[role] - before[role] for role in after}, after
        assert units.step(by_unit(chosen))[1] == pytest.approx(by_unit(credit))
        for role, spec in episodes.roles.items():
            assert answer[1][role][0] == pytest.approx(np.bincount(spec.owner, credit[role][0]))
        total = sum(each.sum() for each in credit.values())
        assert central.step(np.hstack([*chosen.values()])[0])[1] == pytest.approx(total, abs=1e-6)
        moved += abs(total)
    assert moved > 0


def test_sb3_and_workers_give_each_unit_its_own_credit():
    name, options = "carsharing-small", {"others": "greedy", "rewards": "credit"}
    batch = voltarena.batch_env(name, 2, roles="operator", agents="units", workers=2, **options)
    env = voltarena.sb3_env(name, 2, role="operator", **options)
    actions, answers = recorded(batch, 1)
    batch.close()
    env.seed(1)
    env.reset()
    for chosen, answer in zip(actions, answers, strict=True):
        assert env.step(chosen["operator"].ravel())[1] == pytest.approx(
            answer[1]["operator"].ravel()
        )


def test_copies_of_an_unseeded_environment_differ_and_those_of_a_seeded_one_agree():
    env = voltarena.batch_env(FLEET, 1)

    def next_seeds():
        twins = copy.deepcopy(env), pickle.loads(pickle.dumps(env))
        return {int(twin.reset()[1]["seed"][0]) for twin in twins}

    env.reset()
    assert len(next_seeds()) == 2
    env.reset(seed=3)
    assert len(next_seeds()) == 1


def test_reset_seeds_the_generator_that_wrappers_use():
    env = voltarena.aec_env(FLEET)
    draws = [(env.reset(seed=seed), env.unwrapped.np_random.random())[1] for seed in (1, 1, 2)]
    assert draws[0] == draws[1] != draws[2]


def test_the_vector_view_samples_by_mask_and_resets_only_as_a_whole():
    env = gymnasium.make_vec("voltarena/carsharing-small-v0", 3)
    observed, _ = env.reset(seed=0, options={"reset_mask": np.ones(3, bool)})
    assert env.action_space == gymnasium.vector.utils.batch_space(env.single_action_space, 3)
    with pytest.raises(ValueError, match="reset_mask: these 3 episodes run in step"):
        env.reset(options={"reset_mask": np.array([True, False, True])})
    with pytest.raises(ValueError, match="of shape"):
        env.action_space.sample(observed["action_mask"][0:1])
    over, drawn = [False], set()
    while not over[0]:
        actions = env.action_space.sample(observed["action_mask"])
        assert env.action_space.contains(actions)
        drawn |= set(actions.ravel())
        observed, _, over, _, info = env.step(actions)
    assert len(drawn) > 4
    assert not info["metrics"]["masked_actions"].any()


def test_sb3_sets_an_attribute_for_all_units_or_refuses():
    env = voltarena.sb3_env(FLEET, 1)
    env.set_attr("mood", 1, indices=range(env.num_envs))
    with pytest.raises(ValueError, match="share one object"):
        env.set_attr("mood", 2, indices=[0])
    assert env.get_attr("mood", [0, 1]) == [1, 1]


class FirstAllowed:
    """Charges at once, so that a mix-up of rows would give masked actions."""

    def __init__(self, env):
        self.env = env

    def predict(self, observation, **options):
        return self.env.action_masks()[:, 1:].argmax(axis=1) + 1, None


@pytest.mark.parametrize("num_worlds, count", [(1, 3), (2, 23), (16, 10)])
def test_sb3s_evaluation_sees_a_new_day_in_every_episode(num_worlds, count):
    from stable_baselines3.common.evaluation import evaluate_policy

    env, days = voltarena.sb3_env(FLEET, num_worlds), {}

    def note(local, _):
        if "episode" in local["info"]:
            days[local["info"]["seed"]] = local["info"]["return"]

    env.seed(0)
    rewards, _ = evaluate_policy(
        FirstAllowed(env), env, count, callback=note, return_episode_rewards=True
    )
    assert len(days) == count
    assert rewards == pytest.approx(list(days.values()))
    seed, twin = min(days), voltarena.sb3_env(FLEET, 1)
    twin.seed(seed)
    observation, over = twin.reset(), [False]
    while not over[0]:
        observation, _, over, infos = twin.step(FirstAllowed(twin).predict(observation)[0])
    assert infos[0]["return"] == days[seed]


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_sb3s_evaluation_sees_different_days_through_its_own_monitor():
    from stable_baselines3.common.evaluation import evaluate_policy
    from stable_baselines3.common.vec_env import VecMonitor

    env = voltarena.sb3_env(FLEET, 4)
    env.seed(0)
    rewards, _ = evaluate_policy(FirstAllowed(env), VecMonitor(env), 4, return_episode_rewards=True)
    assert len(set(rewards)) == 4


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("padded", [False, True])
def test_torchrls_wrapper_gets_masks_the_return_and_metrics(padded):
    pettingzoo = pytest.importorskip("torchrl.envs.libs.pettingzoo")
    game = voltarena.parallel_env("shared-charging-small", agents="units", padded=padded)
    episode = pettingzoo.PettingZooWrapper(game, seed=0).rollout(1000)
    last = episode["next", "vehicle", "info"][-1, 0]
    assert last["return"].item() == pytest.approx(game.batch.returns()[0])
    assert (last["served_share"] > 0, last["masked_actions"]) == (True, 0)


@every_world
def test_the_torchrl_view_keeps_its_specs_and_plays_the_batchs_episode(name):
    torch_envs = pytest.importorskip("torchrl.envs")
    env = voltarena.torchrl_env(name, 2)
    torch_envs.check_env_specs(env)
    env.set_seed(6)
    episode, batch = env.rollout(10_000), voltarena.batch_env(name, 2)
    batch.reset(6)
    for step in episode.unbind(1):
        info = batch.step({role: step[role, "action"].numpy() for role in batch.roles})[4]
    assert episode["next", "info", "return"][:, -1, 0].tolist() == pytest.approx(info["return"])
