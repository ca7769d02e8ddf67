"""RLlib's PettingZoo wrapper, checker and PPO module, trained and scored. Needs `ray[rllib]`.

    python examples/rllib_module.py [SCENARIO]

Ray is not started, so a plain policy gradient stands in for RLlib's own training loop. This is all
of RLlib that has been tried.
"""

import os
import sys

os.environ["RAY_USAGE_STATS_ENABLED"] = "0"

import numpy as np
import torch
from ray.rllib.algorithms.ppo.torch.default_ppo_torch_rl_module import DefaultPPOTorchRLModule
from ray.rllib.core.columns import Columns
from ray.rllib.core.rl_module.default_model_config import DefaultModelConfig
from ray.rllib.env.wrappers.pettingzoo_env import ParallelPettingZooEnv
from ray.rllib.utils.pre_checks.env import check_multiagent_environments

import voltarena

SCENARIO = sys.argv[1] if len(sys.argv) > 1 else "dial-a-ride-small"

torch.manual_seed(0)
game = voltarena.parallel_env(SCENARIO, padded=True, rewards="credit")
env = ParallelPettingZooEnv(game)
check_multiagent_environments(env)
first = game.possible_agents[0]
module = DefaultPPOTorchRLModule(
    observation_space=env.get_observation_space(first),
    action_space=env.get_action_space(first),
    model_config=DefaultModelConfig(fcnet_hiddens=[64, 64]),
)
optimizer = torch.optim.Adam(module.parameters(), 1e-3)


def choices(forward, observations: dict, infos: dict) -> torch.distributions.Categorical:
    rows = torch.from_numpy(np.stack(list(observations.values())))
    masks = torch.from_numpy(np.stack([infos[agent]["action_mask"] for agent in observations]))
    logits = forward({Columns.OBS: rows})[Columns.ACTION_DIST_INPUTS]
    return torch.distributions.Categorical(logits=logits.masked_fill(masks == 0, -torch.inf))


for episode in range(5):  # a few seconds; a good agent needs thousands
    observations, infos = env.reset(seed=episode)
    log_probabilities, rewards, over = [], [], {"__all__": False}
    while not over["__all__"]:
        options = choices(module.forward_train, observations, infos)
        drawn = options.sample()
        actions = dict(zip(observations, drawn.tolist(), strict=True))
        observations, earned, over, _, infos = env.step(actions)
        log_probabilities.append(options.log_prob(drawn))
        rewards.append(list(earned.values()))
    to_come = torch.tensor(rewards).flip(0).cumsum(0).flip(0)
    advantages = (to_come - to_come.mean(dim=1, keepdim=True)) / to_come.std()
    optimizer.zero_grad()
    (-torch.stack(log_probabilities) * advantages).mean().backward()
    optimizer.step()


def act(observations: dict, infos: dict) -> dict:
    likeliest = choices(module.forward_inference, observations, infos).mode
    return dict(zip(observations, likeliest.tolist(), strict=True))


rllib = voltarena.as_policy(act, game, name="rllib")
print(voltarena.evaluate(SCENARIO, [rllib, "random", "rule"], episodes=5))
