# PPO from scratch on each vehicle's credit; about a minute on one core.
format: 1
steps: 4000000
num_worlds: 4
epochs: 1
learning_rate: 0.003
gamma: 0.98
gae_lambda: 0.8
entropy: 0.003
validations: 10
validation_episodes: 32
baselines: [random, nearest, fcfs-total]
