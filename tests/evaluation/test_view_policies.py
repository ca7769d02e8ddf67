"""An agent that is written for a view is scored for the return that it gets there."""

import gymnasium
import numpy as np
import pytest

import voltarena
from tests.envs.test_conformance import SMALL
from voltarena.envs.seeds import seeds_of

SEEDS = seeds_of("test", 2)
CARS, SHARING = "carsharing-small", "shared-charging-small"


class Remembering:
    """Its choices depend on all that it has seen since its `reset`. Some are masked."""

    def __init__(self, choices):
        self.choices, self.memory = choices, None

    def reset(self):
        self.memory = 0.0

    def draw(self, features, shape=()):
        self.memory += float(np.sum(features, dtype=np.float64))
        return np.random.default_rng(int(abs(self.memory) * 100)).integers(self.choices, size=shape)


class ByDictionary(Remembering):
    def __init__(self, env):
        super().__init__(2)
        self.env = env

    def one(self, agent, seen):
        space = self.env.action_space(agent)
        self.choices = space.nvec[0] if space.shape else space.n
        return self.draw(seen["observation"] if isinstance(seen, dict) else seen, space.shape)

    def __call__(self, observations):
        return {agent: self.one(agent, seen) for agent, seen in observations.items()}


def scored(name, policy):
    return voltarena.evaluate(name, {"it": policy}, episodes=2)["policies"]["it"]


def in_parallel_view(env, agent):
    outcomes = []
    for seed in SEEDS:
        observations, infos = env.reset(seed=seed)
        agent.reset()
        while env.agents:
            observations, _, _, _, infos = env.step(agent(observations))
        outcomes.append(infos.popitem()[1])
    return outcomes


@pytest.mark.parametrize("name", SMALL)
@pytest.mark.parametrize("options", [{}, {"padded": True, "observations": "plain"}], ids=str)
def test_a_recurrent_dictionary_agent_earns_its_views_return(name, options):
    env = voltarena.parallel_env(name, **options)
    agent = ByDictionary(env)
    outcomes, entry = in_parallel_view(env, agent), scored(name, voltarena.as_policy(agent, env))
    assert entry["returns"] == [each["return"] for each in outcomes]
    masked = np.mean([each["metrics"]["masked_actions"] for each in outcomes])
    assert entry["metrics"]["masked_actions"] == masked > 0
    assert entry["information"] == "central"


@pytest.mark.parametrize("others", ["rule", "random"])
def test_the_views_other_policy_plays_along(others):
    env = voltarena.parallel_env(CARS, roles="operator", others=others, agents="units")
    agent = ByDictionary(env)
    expected = [each["return"] for each in in_parallel_view(env, agent)]
    assert scored(CARS, voltarena.as_policy(agent, env))["returns"] == expected


def test_an_agent_that_is_asked_by_name_or_alone_is_local():
    env, turns = voltarena.parallel_env(SHARING), voltarena.aec_env(SHARING)
    agent = ByDictionary(env)
    expected = [each["return"] for each in in_parallel_view(env, agent)]
    by_name = scored(SHARING, voltarena.as_policy(agent.one, turns))
    agent.information = "local"
    alone = scored(SHARING, voltarena.as_policy(agent, env))
    assert by_name["returns"] == alone["returns"] == expected
    assert by_name["information"] == alone["information"] == "local"


def test_infos_go_only_to_an_agent_that_asks_for_them():
    env = voltarena.parallel_env(SHARING, padded=True)

    def last_allowed(observations, infos=None):
        return {agent: np.flatnonzero(info["action_mask"])[-1] for agent, info in infos.items()}

    def idle(observations, action=0):
        return dict.fromkeys(observations, action)

    for agent in (last_allowed, idle):
        assert scored(SHARING, voltarena.as_policy(agent, env))["metrics"]["masked_actions"] == 0


def test_a_gymnasium_agent_earns_its_views_return():
    class Central(Remembering):
        def __call__(self, observation):
            return self.draw(observation["observation"], env.action_space.shape)

    env, expected = gymnasium.make(f"voltarena/{CARS}-v1"), []
    agent = Central(env.action_space.nvec)
    for seed in SEEDS:
        (observation, _), over = env.reset(seed=seed), False
        agent.reset()
        while not over:
            observation, _, over, _, info = env.step(agent(observation))
        expected.append(info["return"])
    policy = voltarena.as_policy(agent, env)
    assert scored(CARS, policy)["returns"] == expected
    with pytest.raises(voltarena.InputError, match="does not fit carsharing-town, which has"):
        voltarena.evaluate("carsharing-town", policy)
    with pytest.raises(voltarena.InputError, match="its world is carsharing"):
        voltarena.evaluate(SHARING, policy)


@pytest.mark.parametrize("kind", ["masked", "recurrent", "normalised"])
def test_an_sb3_model_earns_its_views_return(kind):
    from sb3_contrib import MaskablePPO, RecurrentPPO
    from stable_baselines3.common.vec_env import VecNormalize

    own = env = voltarena.sb3_env(SHARING, 2, observations="plain")
    if kind == "normalised":
        env = VecNormalize(own, training=False)
        env.obs_rms.mean += 0.5
    if kind == "recurrent":
        model = RecurrentPPO("MlpLstmPolicy", env, seed=0, policy_kwargs={"lstm_hidden_size": 8})
    else:
        model = MaskablePPO("MlpPolicy", env, seed=0)
    env.seed(SEEDS[0])
    observation, state, over = env.reset(), None, np.zeros(env.num_envs, bool)
    while not over[0]:
        masks = {} if kind == "recurrent" else {"action_masks": own.action_masks()}
        actions, state = model.predict(observation, state, over, deterministic=True, **masks)
        observation, _, over, infos = env.step(actions)
    entry = scored(SHARING, model)
    assert entry["returns"] == [infos[0]["return"], infos[-1]["return"]]
    assert (entry["information"], entry["hinted"]) == ("local", False)


def test_a_model_that_keeps_its_own_state_is_reset_before_each_episode():
    class Model(Remembering):
        def predict(self, observation):
            return self.draw(observation, len(observation)), None

    env, expected = voltarena.sb3_env(SHARING, 1), []
    model = Model(env.action_space.n)
    for seed in SEEDS:
        env.seed(seed)
        observation, over = env.reset(), [False]
        model.reset()
        while not over[0]:
            observation, _, over, infos = env.step(model.predict(observation)[0])
        expected.append(infos[0]["return"])
    assert scored(SHARING, voltarena.as_policy(model, env))["returns"] == expected


def test_the_callback_validates_on_the_true_return_and_keeps_the_best_model(tmp_path):
    from sb3_contrib import MaskablePPO

    env = voltarena.gym_env(SHARING, rewards="credit")
    callback = voltarena.sb3_callback(every=32, episodes=3, out=tmp_path / "best.zip")
    MaskablePPO("MultiInputPolicy", env, n_steps=32, batch_size=32, seed=0).learn(96, callback)
    assert [steps for steps, _ in callback.curve] == [32, 64, 96]
    best = voltarena.as_policy(MaskablePPO.load(tmp_path / "best.zip"), env, name="best")
    result = voltarena.evaluate(SHARING, best, episodes=3, split="validation")
    assert result["policies"]["best"]["return"]["mean"] == pytest.approx(callback.best_return)
    assert callback.best_return == max(mean for _, mean in callback.curve)


def test_a_recurrent_torchrl_policy_earns_its_views_return():
    envs = pytest.importorskip("torchrl.envs")
    from torchrl.data import Unbounded

    def policy(td):
        memory = td["memory"] + td["vehicle", "observation"][:, 0, :1] + td["is_init"]
        td["next", "memory"] = memory
        for role in ("company", "vehicle"):
            allowed = td[role, "action_mask"].float().cumsum(2).argmax(2)
            td[role, "action"] = allowed * (memory * 7 % 2 < 1.5)
        return td

    primer = envs.TensorDictPrimer(memory=Unbounded((1,)), expand_specs=True)
    env = envs.TransformedEnv(
        voltarena.torchrl_env(SHARING, 2), envs.Compose(envs.InitTracker(), primer)
    )
    env.set_seed(SEEDS[0])
    env.rollout(1000, policy)
    assert scored(SHARING, voltarena.as_policy(policy, env))["returns"] == [*env.batch.returns()]


def test_what_cannot_be_scored_exactly_is_refused():
    env = voltarena.gym_env(SHARING)
    for agent, view, message in [
        (len, gymnasium.wrappers.FlattenObservation(env), "FlattenObservation may change"),
        (len, SHARING, "must be an environment"),
        (lambda: 0, env, "must take an observation"),
    ]:
        with pytest.raises(voltarena.InputError, match=message):
            voltarena.as_policy(agent, view)
    with pytest.raises(voltarena.InputError, match=r"'few': every agent needs one action"):
        scored(
            SHARING, voltarena.as_policy(lambda _: {}, voltarena.parallel_env(SHARING), name="few")
        )


def test_a_recurrent_agent_is_copied_for_episodes_that_run_side_by_side():
    env = voltarena.parallel_env(SHARING, roles="company")
    companies = voltarena.as_policy(ByDictionary(env), env)

    def returns(seeds):
        batch = voltarena.batch_env(SHARING, len(seeds), roles="vehicle", others=companies)
        observed, info = batch.reset(seeds)
        while "return" not in info:
            observed, *_, info = batch.step(observed["vehicle"]["action_mask"][..., 1].astype(int))
        return list(info["return"])

    assert returns([1, 2]) == returns([1]) + returns([2])


def idle_in(world):
    def idle(role, observation, action_mask):
        return np.zeros(len(observation), int)

    idle.world, idle.roles = world, ("vehicle",)
    return idle


def test_a_functions_reset_is_called_before_each_episode():
    function, calls = idle_in(None), []
    function.reset = lambda: calls.append(1)
    scored(CARS, function)
    assert len(calls) == 2


def test_objects_that_name_their_worlds_share_a_label():
    cars, sharing = idle_in("carsharing"), idle_in("shared-charging")
    options = {"scenarios": ["carsharing-paper", "shared-charging-paper"], "episodes": 2}
    both = voltarena.benchmark({"mine": [cars, sharing]}, **options)
    alone = voltarena.benchmark({"mine": cars}, **options)
    assert "mine" in both["pooled"]
    assert "mine" not in alone["scenarios"]["shared-charging-paper"]["policies"]
    together, apart = (r["scenarios"]["carsharing-paper"]["policies"] for r in (both, alone))
    assert together["mine"]["returns"] == apart["mine"]["returns"]
    assert scored(SHARING, [cars, sharing])["returns"] == scored(SHARING, sharing)["returns"]

    with pytest.raises(voltarena.InputError, match=r"share the label 'mine'. idle names no world"):
        voltarena.benchmark({"mine": [idle_in(None), sharing]}, **options)
    assert "idle names no world" in " ".join(voltarena.benchmark(idle_in(None), **options)["notes"])
    with pytest.raises(voltarena.InputError, match=r"names no world.*failed with IndexError"):
        voltarena.benchmark(lambda role, seen, mask: mask[:, 20].astype(int), **options)
    with pytest.raises(voltarena.InputError, match="Did you mean 'carsharing'"):
        voltarena.benchmark(idle_in("car-sharing"), **options)
