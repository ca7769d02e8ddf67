"""Train Stable-Baselines3's masked PPO as it comes, then score it against the simple rule.

python examples/plain_sb3.py [SCENARIO]
"""

import sys

from sb3_contrib import MaskablePPO

import voltarena

SCENARIO = sys.argv[1] if len(sys.argv) > 1 else "dial-a-ride-small"

# Every unit of one role, in every world, is one of SB3's environments, so all share this network.
env = voltarena.sb3_env(SCENARIO, num_worlds=16, rewards="credit")
model = MaskablePPO("MlpPolicy", env, n_steps=32, batch_size=1024, n_epochs=4, seed=0)
model.learn(30_000)  # a few seconds; a good agent needs millions

sb3 = voltarena.as_policy(model, env, name="sb3")
print(voltarena.evaluate(SCENARIO, [sb3, "random", "rule"], episodes=5))
