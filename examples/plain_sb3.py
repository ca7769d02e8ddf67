"""Train Stable-Baselines3's masked PPO as it comes, then score it against the baselines."""

import numpy as np
from sb3_contrib import MaskablePPO

import voltarena

SCENARIO = "dial-a-ride-small"

# Every vehicle of every world is one of SB3's environments, so all share this one network.
env = voltarena.sb3_env(SCENARIO, num_worlds=16)
model = MaskablePPO("MlpPolicy", env, n_steps=32, batch_size=1024, n_epochs=4, seed=0)
model.learn(30_000)  # a few seconds; a good agent needs millions


def sb3(role: str, observation: np.ndarray, action_mask: np.ndarray) -> np.ndarray:
    return model.predict(observation, action_masks=action_mask, deterministic=True)[0]


print(voltarena.evaluate(SCENARIO, [sb3, "random", "nearest"], episodes=5))
