"""What the views do beyond the conformance suite, on the example's tiny world."""

import functools

import gymnasium
import numpy as np
import pytest

import voltarena
from examples import new_world
from voltarena import InputError


def test_a_batch_starts_new_episodes_by_itself_and_reproducibly(depot):
    def two_episodes():
        env = voltarena.batch_env(depot, 3)
        env.reset(seed=5)
        return [env.step(np.ones((3, 6), int)) for _ in range(24)]

    steps = two_episodes()
    assert [step for step, answer in enumerate(steps) if answer[2].all()] == [11, 23]
    assert steps[11][4]["seed"].tolist() == [5, 6, 7]
    assert steps[11][0]["van"]["observation"][0, 0, 2] == 1  # the whole night is left
    assert steps[11][4]["final_observation"]["van"]["observation"][0, 0, 2] == 0
    assert steps[23][4]["seed"].tolist() == two_episodes()[23][4]["seed"].tolist() != [5, 6, 7]


def test_changing_the_mask_that_was_handed_out_unlocks_nothing(depot):
    env = voltarena.batch_env(depot, 1, autoreset=False)
    seen, _ = env.reset(seed=0)
    for _ in range(12):
        seen["van"]["action_mask"][:] = True
        seen, _, _, _, info = env.step(np.ones((1, 6), int))
    assert info["metrics"]["masked_actions"][0] >= 6 * 7
    with pytest.raises(ValueError, match="call reset"):
        env.step(np.ones((1, 6), int))


def test_a_vector_env_resets_on_the_step_after_the_last(depot):
    env = gymnasium.wrappers.vector.RecordEpisodeStatistics(voltarena.api.gym_vector_env(depot, 2))
    env.reset(seed=0)
    steps = [env.step(np.ones((2, 6), int)) for _ in range(13)]
    assert steps[11][4]["episode"]["r"] == pytest.approx(steps[11][4]["return"])
    assert (steps[12][1].tolist(), steps[12][2].tolist()) == ([0, 0], [False, False])


def test_an_agent_with_several_units_acts_for_each_of_them(depot, monkeypatch):
    def two_owners(self, world, plain=new_world.Van.__init__):
        plain(self, world)
        self.owner = np.array([0, 1, 0, 0, 1, 1])

    monkeypatch.setattr(new_world.Van, "__init__", two_owners)
    monkeypatch.setattr(new_world.Van, "earnings", lambda self: self.depot.paid[:, :2])
    env = voltarena.parallel_env(depot)
    before, _ = env.reset(seed=0)
    assert env.action_space("van_1").sample(np.array([1, 0, 0, 1, 1, 0], np.int8)).tolist() == [
        0,
        1,
        0,
    ]
    after, *_ = env.step({"van_0": [0, 0, 0], "van_1": [0, 1, 0]})
    charged = {
        a: (before[a]["observation"] != after[a]["observation"])[1::3].tolist() for a in after
    }
    assert charged == {"van_0": [False] * 3, "van_1": [False, True, False]}


def test_a_turn_based_agent_may_try_again_after_a_malformed_action(depot):
    env = voltarena.aec_env(depot)
    env.reset(seed=0)
    with pytest.raises(ValueError, match="van_0 actions must lie between 0 and 1"):
        env.step(2)
    env.step(1)
    assert env.agent_selection == "van_1"


@pytest.mark.parametrize(
    "options", [{"num_worlds": 0}, {"num_worlds": 10**9}, {"workers": 0}, {"roles": "bus"}]
)
def test_impossible_options_are_named(depot, options):
    with pytest.raises(InputError, match=next(iter(options)).rstrip("s")):
        voltarena.batch_env(depot, **options)


def test_an_environment_runs_in_a_spawned_process():
    make = functools.partial(voltarena.gym_env, "dial-a-ride-small")
    here, there = make(), gymnasium.vector.AsyncVectorEnv([make], context="spawn")
    here.reset(seed=1), there.reset(seed=1)
    for _ in range(20):
        action = here.action_space.sample()
        assert here.step(action)[1] == there.step(action[None])[1][0]
    there.close()
