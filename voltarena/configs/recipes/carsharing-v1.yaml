# Lockers clone the tuned rule. Vehicles then learn their values from nothing, through the matching.
format: 1
observations: plain
stages:
  - {algo: imitate, teacher: tuned, frozen: [vehicle], share: 0.03, time_share: 0.2, num_worlds: 1}
algo: td
frozen: [operator]
steps: 60000000
num_worlds: 3
batches: 4
matching: true
by_features: true
ignore: [own_*, in_turn]
hidden: [32]
scorer: [32, 32]
gae_lambda: 0.5
epochs: 1
batch_size: 2048
learning_rate: 0.003
validations: 6
validation_episodes: 12
baselines: [tuned]
per_role:
  operator: {hidden: [32, 32], batch_size: 512, imitation_epochs: 1, imitation_rate: 0.01}
