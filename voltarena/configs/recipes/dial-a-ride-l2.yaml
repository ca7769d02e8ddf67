# PPO from scratch on each vehicle's credit; about a minute on one core.
format: 1
steps: 4000000
num_worlds: 4
epochs: 1
learning_rate: 0.003
gamma: 0.995
gae_lambda: 0.9
# Among many equal plugs no one charge is the likeliest action, so the agent draws its actions.
deterministic: false
entropy: 0.003
validations: 10
validation_episodes: 32
baselines: [random, nearest, two-stage]
