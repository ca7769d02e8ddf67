# Both roles clone the tuned rule, and then search on the true return.
format: 1
observations: plain
stages:
  - {algo: imitate, share: 0.05, time_share: 0.3, teacher: tuned, num_worlds: 32}
algo: es
steps: 80000000
num_worlds: 256
pairs: 64
batches: 2
by_features: true
ignore: [load_*]
optimizer: soap
hidden: [32]
scorer: [32, 16]
batch_size: 512
imitation_rate: 0.004
imitation_epochs: 6
sigma: 0.08
step_size: 0.08
validations: 4
validation_episodes: 1000
baselines: [tuned]
per_role:
  vehicle: {attention: true, matching: true}
