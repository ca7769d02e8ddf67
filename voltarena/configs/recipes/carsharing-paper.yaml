# PPO from scratch on each unit's credit; about a minute on one core.
format: 1
steps: 10000000
num_worlds: 4
hidden: [32, 32]
epochs: 1
learning_rate: 0.003
gamma: 0.85
gae_lambda: 0.7
validations: 15
validation_episodes: 12
baselines: [random, rule, draft]
per_role:
  operator: {hidden: [16], scorer: [16, 8], gamma: 0.5, entropy: 0.001, sample_share: 0.1}
