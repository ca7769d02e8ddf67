"""An outside learner through the PettingZoo interface: TorchRL's PPO. Needs `torchrl`."""

import numpy as np
import torch
from tensordict.nn import TensorDictModule
from torchrl.envs.libs.pettingzoo import PettingZooWrapper
from torchrl.modules import MaskedCategorical, ProbabilisticActor
from torchrl.objectives import ClipPPOLoss

import voltarena

SCENARIO = "dial-a-ride-small"
# TorchRL groups the agents `vehicle_0`, `vehicle_1`, ... by the name before the underscore.
FEATURES, MASK = ("vehicle", "observation", "observation"), ("vehicle", "action_mask")
LOGITS, VALUE = ("vehicle", "logits"), ("vehicle", "state_value")


def network(inputs: int, outputs: int) -> torch.nn.Module:
    return torch.nn.Sequential(
        torch.nn.Linear(inputs, 64), torch.nn.Tanh(), torch.nn.Linear(64, outputs)
    )


torch.manual_seed(0)
game = voltarena.parallel_env(SCENARIO)
env = PettingZooWrapper(game, use_mask=False, categorical_actions=True, seed=0)
size = game.observation_space("vehicle_0")["observation"].shape[0]
scores = network(size, game.action_space("vehicle_0").n)
actor = ProbabilisticActor(
    TensorDictModule(scores, [FEATURES], [LOGITS]),
    in_keys={"logits": LOGITS, "mask": MASK},
    out_keys=[env.action_key],
    distribution_class=MaskedCategorical,
    return_log_prob=True,
)
critic = TensorDictModule(network(size, 1), [FEATURES], [VALUE])
loss = ClipPPOLoss(actor, critic)
loss.set_keys(
    action=env.action_key,
    reward=env.reward_key,
    value=VALUE,
    done=("vehicle", "done"),
    terminated=("vehicle", "terminated"),
)
loss.make_value_estimator(gamma=0.99, lmbda=0.9)
optimizer = torch.optim.Adam(loss.parameters(), 1e-3)

for _ in range(3):  # a few seconds; a good agent needs thousands of episodes
    with torch.no_grad():
        episode = env.rollout(10_000, actor)
        loss.value_estimator(episode)
    for _ in range(4):
        parts = loss(episode)
        optimizer.zero_grad()
        (parts["loss_objective"] + parts["loss_critic"] + parts["loss_entropy"]).backward()
        optimizer.step()


def torchrl(role: str, observation: np.ndarray, action_mask: np.ndarray) -> np.ndarray:
    logits = scores(torch.from_numpy(observation)).detach().numpy()
    return np.where(action_mask, logits, -np.inf).argmax(axis=1)


print(voltarena.evaluate(SCENARIO, [torchrl, "random", "nearest"], episodes=5))
