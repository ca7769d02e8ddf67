# Imitates `forecast` briefly, then PPO for both roles; under a minute on one core.
format: 1
teacher: forecast
imitation_share: 0.08
steps: 6000000
num_worlds: 128
hidden: [32, 32]
entropy: 0.003
epochs: 3
batch_size: 512
validation_episodes: 256
baselines: [random, greedy, forecast]
