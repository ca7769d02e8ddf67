# Imitates `forecast` briefly, then PPO for both roles; about a minute and a half on one core.
format: 1
teacher: forecast
imitation_share: 0.04
steps: 24000000
num_worlds: 128
hidden: [32, 32]
entropy: 0.003
epochs: 3
batch_size: 512
validation_episodes: 256
baselines: [random, greedy, forecast]
