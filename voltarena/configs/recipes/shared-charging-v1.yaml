# Both roles clone the tuned rule, and then search on the true return.
format: 1
observations: plain
stages:
  - {algo: imitate, teacher: tuned, share: 0.03, time_share: 0.25, num_worlds: 64}
algo: es
steps: 100000000
num_worlds: 256
pairs: 32
batches: 2
by_features: true
ignore: [load_*]
hidden: [32]
scorer: [32, 16]
batch_size: 512
imitation_rate: 0.006
imitation_epochs: 6
sigma: 0.08
step_size: 0.15
validations: 6
validation_episodes: 500
baselines: [tuned]
per_role:
  vehicle: {matching: true, attention: true}
