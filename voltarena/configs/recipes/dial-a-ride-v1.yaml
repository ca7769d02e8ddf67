# Clones the tuned rule, and then searches on the true return.
format: 1
observations: plain
stages:
  - {algo: imitate, teacher: tuned, share: 0.05, time_share: 0.25, num_worlds: 4}
algo: es
steps: 60000000
pairs: 12
batches: 2
by_features: true
matching: true
hidden: [32]
scorer: [32, 16]
imitation_rate: 0.006
imitation_epochs: 3
sigma: 0.06
step_size: 0.15
validations: 5
validation_episodes: 48
baselines: [tuned]
