# PPO from scratch on each vehicle's credit; under half a minute on one core.
format: 1
steps: 1200000
num_worlds: 12
epochs: 1
learning_rate: 0.004
gamma: 0.98
gae_lambda: 0.8
entropy: 0.003
validations: 8
validation_episodes: 32
baselines: [random, nearest, fcfs-total]
