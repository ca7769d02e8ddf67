"""Train one DQN for all agents with Tianshou, then score it. Needs `tianshou`.

python examples/tianshou_dqn.py [SCENARIO]
"""

import sys

import numpy as np
import torch
from tianshou.algorithm.modelfree.dqn import DQN, DiscreteQLearningPolicy
from tianshou.algorithm.optim import AdamOptimizerFactory
from tianshou.data import Batch, VectorReplayBuffer
from tianshou.utils.net.common import Net
from tianshou.utils.torch_utils import policy_within_training_step

import voltarena

SCENARIO = sys.argv[1] if len(sys.argv) > 1 else "dial-a-ride-small"

torch.manual_seed(0)
env = voltarena.parallel_env(SCENARIO, padded=True, rewards="credit")
agents, first = env.possible_agents, env.possible_agents[0]
shape, actions = env.observation_space(first).shape, env.action_space(first)
network = Net(state_shape=shape, action_shape=actions.n, hidden_sizes=[64, 64])
policy = DiscreteQLearningPolicy(model=network, action_space=actions, eps_training=0.2)
dqn = DQN(policy=policy, optim=AdamOptimizerFactory(lr=1e-3), target_update_freq=100)
# Each agent fills a buffer of its own. Tianshou's `PettingZooEnv` accepts our `aec_env` too, but
# there a transition ends at the next agent's turn, before the world has moved and paid anyone.
buffer = VectorReplayBuffer(2000 * len(agents), len(agents))


def batch_of(observations: dict, infos: dict) -> Batch:
    masks = [infos[agent]["action_mask"] for agent in observations]
    return Batch(obs=np.stack(list(observations.values())), mask=np.array(masks, bool))


def act(observations: dict, infos: dict) -> dict:
    given = Batch(obs=batch_of(observations, infos), info={})
    with torch.no_grad():
        chosen = policy.add_exploration_noise(policy(given).act, given)
    return dict(zip(observations, chosen, strict=True))


with policy_within_training_step(policy):
    for episode in range(3):  # a few seconds; a good agent needs thousands
        observations, infos = env.reset(seed=episode)
        while env.agents:
            before, chosen = batch_of(observations, infos), act(observations, infos)
            observations, *outcome, infos = env.step(chosen)
            columns = [np.array(list(each.values())) for each in (chosen, *outcome)]
            step = dict(zip(("act", "rew", "terminated", "truncated"), columns, strict=True))
            buffer.add(Batch(obs=before, obs_next=batch_of(observations, infos), **step))
            dqn.update(buffer, sample_size=128)

tianshou = voltarena.as_policy(act, env, name="tianshou")
print(voltarena.evaluate(SCENARIO, [tianshou, "random", "rule"], episodes=5))
