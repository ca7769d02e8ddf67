# Lockers clone the tuned rule. Vehicles learn their values from nothing, through the matching.
# Then both search on the true return.
format: 1
observations: plain
stages:
  - {algo: imitate, share: 0.02, time_share: 0.15, teacher: tuned, frozen: [vehicle], num_worlds: 1}
  - {algo: td, share: 0.6, time_share: 0.7, frozen: [operator]}
algo: es
steps: 90000000
num_worlds: 3
batches: 2
pairs: 6
by_features: true
matching: true
ignore: [own_*, in_turn]
optimizer: soap
hidden: [48]
scorer: [64, 48]
learning_rate: 0.003
gae_lambda: 0.2
exploration: 0.25
rival_weight: 12
epochs: 1
sigma: 0.025
step_size: 0.25
validations: 6
validation_episodes: 12
baselines: [tuned]
per_role:
  operator:
    {hidden: [32, 32], sample_share: 0.2, batch_size: 512, imitation_rate: 0.005, sigma: 0.015}
