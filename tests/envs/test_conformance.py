"""What every registered scenario promises, through every view."""

import copy
import pickle

import gymnasium
import numpy as np
import pettingzoo
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence
from pettingzoo.test import api_test, parallel_api_test, parallel_seed_test, seed_test

import voltarena
from voltarena.baselines.catalogue import baselines_of
from voltarena.envs.episodes import Episodes, play
from voltarena.envs.registry import SCENARIOS
from voltarena.evaluation.policies import make_policy

SMALL = [name for name in SCENARIOS if name.endswith("-small")]
every_scenario = pytest.mark.parametrize("name", list(SCENARIOS))
every_world = pytest.mark.parametrize("name", SMALL)


def made(kind, env_id):
    """By its id. Old PettingZoo has no registry, and its checker masks only `Discrete` actions."""
    if hasattr(pettingzoo, "make"):
        return pettingzoo.make(kind, env_id)
    return getattr(voltarena, f"{kind}_env")(**gymnasium.spec(env_id).kwargs, agents="units")


def allowed_actions(observations, rng):
    """A random allowed action for every unit, as arrays by role."""
    return {
        role: (rng.random(seen["action_mask"].shape) * seen["action_mask"]).argmax(axis=2)
        for role, seen in observations.items()
    }


def recorded(env, seed):
    """A random episode of a batch: its actions, and everything that came back."""
    rng = np.random.default_rng(0)
    observations, _ = env.reset(seed)
    actions, answers = [], []
    for _ in range(env.horizon):
        actions.append(allowed_actions(observations, rng))
        answers.append(env.step(actions[-1]))
        observations = answers[-1][0]
    return actions, answers


@every_scenario
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_pettingzoo_parallel_api_and_seeding(name):
    env_id = f"voltarena/{name}-v{voltarena.load_scenario(name).version}"
    parallel_api_test(made("parallel", env_id), num_cycles=1000 if name in SMALL else 8)
    parallel_seed_test(lambda: voltarena.parallel_env(name), num_cycles=1)


@every_world
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_pettingzoo_turn_based_api_and_seeding(name):
    api_test(made("aec", f"voltarena/{name}-v0"), num_cycles=30)
    seed_test(lambda: voltarena.aec_env(name), num_cycles=10)


@every_scenario
@pytest.mark.filterwarnings("error::UserWarning")
def test_gymnasium_checker(name):
    check_env(gymnasium.make(f"voltarena/{name}-v0").unwrapped, skip_render_check=True)


@every_world
@pytest.mark.filterwarnings("error::UserWarning")
def test_sb3_checker(name):
    from stable_baselines3.common.env_checker import check_env

    check_env(gymnasium.make(f"voltarena/{name}-v0"))


@every_scenario
def test_observations_stay_in_their_spaces_and_action_zero_is_always_allowed(name):
    env = voltarena.batch_env(name, 2, autoreset=False)
    observations, _ = env.reset(seed=3)
    rng = np.random.default_rng(0)
    for step in range(env.horizon + 1):
        for role, seen in observations.items():
            assert np.abs(seen["observation"]).max() <= 1, (role, step)
            assert seen["action_mask"][..., 0].all(), (role, step)
        state = env.state()
        assert state.dtype == np.float32
        assert np.abs(state).max() <= 1
        if step < env.horizon:
            observations, _, terminated, _, info = env.step(allowed_actions(observations, rng))
    assert terminated.all()
    assert all(np.isfinite(values).all() for values in info["metrics"].values())
    assert not info["metrics"]["masked_actions"].any()


@every_world
def test_an_episode_ignores_batch_size_and_worker_count(name):
    actions, together = recorded(voltarena.batch_env(name, 3, workers=2, autoreset=False), 7)
    alone = voltarena.batch_env(name, 1, autoreset=False)
    alone.reset(seed=99)  # an earlier episode must leave no trace either
    alone.step({role: chosen[:1] for role, chosen in actions[0].items()})
    alone.reset(seed=8)
    for chosen, (observations, rewards, *_) in zip(actions, together, strict=True):
        seen, earned, *_ = alone.step({role: rows[1:2] for role, rows in chosen.items()})
        for role in chosen:
            assert np.array_equal(
                seen[role]["observation"][0], observations[role]["observation"][1]
            )
            assert np.array_equal(earned[role][0], rewards[role][1])
    assert len(set(together[-1][4]["return"])) == 3


@every_world
def test_all_views_earn_the_same_return(name):
    batch = voltarena.batch_env(name, 1, autoreset=False)
    actions, answers = recorded(batch, 5)
    expected = answers[-1][4]["return"][0]

    central, vector = (
        gymnasium.make(f"voltarena/{name}-v0"),
        gymnasium.make_vec(f"voltarena/{name}-v0", 2),
    )
    central.reset(seed=5), vector.reset(seed=5)
    flat = [np.hstack(list(chosen.values())) for chosen in actions]
    assert sum(central.step(row[0])[1] for row in flat) == pytest.approx(expected)
    assert sum(vector.step(np.vstack([row, row]))[1][0] for row in flat) == pytest.approx(expected)

    parallel = voltarena.parallel_env(name, rewards="team")
    parallel.reset(seed=5)
    earned = 0
    for chosen in actions:
        by_agent = {
            f"{role}_{n}": chosen[role][0, spec.owner == n].squeeze()
            for role, spec in batch.roles.items()
            for n in range(spec.num_agents)
        }
        _, rewards, _, _, infos = parallel.step(by_agent)
        earned += np.array(list(rewards.values()))
    assert earned == pytest.approx(expected)
    assert infos[parallel.possible_agents[0]]["return"] == expected
    assert not parallel.agents


@every_world
def test_sb3_view_plays_one_role_beside_the_rule(name):
    env = voltarena.sb3_env(name, 2)
    batch = voltarena.batch_env(name, 2, roles=env.role.name)
    actions, answers = recorded(batch, 4)
    env.seed(4)
    env.reset()
    for chosen in actions:
        observations, _, dones, infos = env.step(chosen[env.role.name].ravel())
    assert dones.all()
    assert observations.shape == (env.num_envs, *env.observation_space.shape)
    assert infos[-1]["return"] == answers[-1][4]["return"][1]
    own = sum(answer[1][env.role.name][1, env.role.owner[-1]] for answer in answers)
    assert infos[-1]["episode"]["r"] == pytest.approx(own)


@every_world
def test_a_masked_action_is_a_counted_no_op(name):
    env, twin = (voltarena.batch_env(name, 1, autoreset=False) for _ in range(2))
    observations, _ = env.reset(seed=2)
    twin.reset(seed=2)
    rng, masked = np.random.default_rng(0), 0
    for _ in range(env.horizon):
        wild, tame = {}, {}
        for role, seen in observations.items():
            mask = seen["action_mask"]
            wild[role] = rng.integers(mask.shape[2], size=mask.shape[:2])
            allowed = np.take_along_axis(mask, wild[role][..., None], axis=2)[..., 0]
            tame[role] = wild[role] * allowed
            masked += (~allowed).sum()
        observations, rewards, _, _, info = env.step(wild)
        assert data_equivalence((observations, rewards), twin.step(tame)[:2], exact=True)
    assert info["metrics"]["masked_actions"][0] == masked > 0


@every_world
@pytest.mark.parametrize("bad", [-1, 10**6, np.nan, 0.5, "go", None, [[0, 0]]])
def test_a_malformed_action_raises_and_changes_nothing(name, bad):
    env, twin = voltarena.parallel_env(name), voltarena.parallel_env(name)
    env.reset(seed=1), twin.reset(seed=1)
    actions = {agent: env.action_space(agent).sample() for agent in env.agents}
    with pytest.raises(ValueError, match="action"):
        env.step(actions | {env.agents[-1]: bad})
    assert data_equivalence(env.step(actions), twin.step(actions), exact=True)


@every_world
def test_a_malformed_command_is_refused_before_the_kernel(name):
    episodes = Episodes(voltarena.load_scenario(name), 2)
    episodes.reset([0, 1])
    world = episodes.world
    for field, values in world.blank_command()._asdict().items():
        too_high = np.full(values.shape, world.command_limits()[field][1] + 1).astype(values.dtype)
        for wrong in [values[:1]] + ([too_high] if values.dtype != bool and values.size else []):
            if np.isfinite(wrong).all():
                with pytest.raises(ValueError, match=field):
                    world.step(world.blank_command()._replace(**{field: wrong}))
    assert world.steps_done == 0


@every_world
@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_made_mid_episode_goes_on_alike(name, clone):
    env = voltarena.batch_env(name, 2)
    actions, answers = recorded(env, 6)
    env.reset(6)
    half = env.horizon // 2
    for chosen in actions[:half]:
        env.step(chosen)
    twin = clone(env)
    env.reset(0)
    for chosen, answer in zip(actions[half:], answers[half:], strict=True):
        assert data_equivalence(twin.step(chosen), answer, exact=True)


@every_world
def test_encoding_a_decoded_command_gives_the_same_command(name):
    episodes = Episodes(voltarena.load_scenario(name), 2)
    episodes.reset([0, 1])
    random = make_policy("random", episodes.world.scenario)
    random.reset(episodes.briefing(random))
    while not episodes.world.finished:
        command, again = episodes.command_of(random), episodes.world.blank_command()
        for role, spec in episodes.roles.items():
            episodes.decode(role, spec.encode(command), again)
        for field, first, second in zip(command._fields, command, again, strict=True):
            assert np.allclose(first, second), (field, episodes.world.steps_done)
        episodes.step(command)
    assert not episodes.masked_actions.any()


@every_world
def test_the_simple_rule_ignores_the_rest_of_its_batch_and_beats_random(name):
    scenario = voltarena.load_scenario(name)
    rule, random = (
        play(scenario, make_policy(policy, scenario), range(6)).world.returns()
        for policy in (baselines_of(scenario.world).rule, "random")
    )
    assert play(scenario, make_policy("rule", scenario), [4]).world.returns()[0] == rule[4]
    assert rule.mean() > random.mean()


@every_world
def test_rendering_shows_the_episode_move(name):
    env = voltarena.parallel_env(name, render_mode="rgb_array")
    env.reset(seed=0)
    first = env.render()
    while env.agents:
        env.step({agent: env.action_space(agent).sample() for agent in env.agents})
    assert first.shape == (600, 800, 3)
    assert first.dtype == np.uint8
    assert not np.array_equal(first, env.render())
    assert env.state_space.contains(env.state())
