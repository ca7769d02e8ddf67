# PPO from scratch on each unit's credit; under a minute on one core.
format: 1
steps: 2500000
num_worlds: 32
hidden: [32, 32]
learning_rate: 0.003
gamma: 0.95
gae_lambda: 0.7
validation_episodes: 64
baselines: [random, rule, draft]
per_role:
  operator: {gamma: 1.0}
