# Clones the tuned rule, and then searches on the true return.
format: 1
observations: plain
stages:
  - {algo: imitate, share: 0.03, time_share: 0.4, teacher: tuned, num_worlds: 3, sample_share: 0.6}
algo: es
steps: 96000000
pairs: 12
batches: 2
by_features: true
matching: true
optimizer: soap
hidden: [32]
scorer: [32, 16]
imitation_rate: 0.004
imitation_epochs: 4
sigma: 0.12
step_size: 0.1
validations: 3
validation_episodes: 96
baselines: [tuned]
