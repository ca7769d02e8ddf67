# Drivers clone the tuned rule, and then search on the true return. Prices cancel in the return.
format: 1
observations: plain
roles: [driver]
others: occupancy
stages:
  - {algo: imitate, teacher: tuned, share: 0.05, time_share: 0.3, num_worlds: 2}
algo: es
steps: 400000000
pairs: 8
batches: 2
by_features: true
matching: true
ignore: [posted_price, mean_paid]
hidden: [32]
scorer: [32, 16]
imitation_rate: 0.006
imitation_epochs: 2
sigma: 0.05
step_size: 0.15
validations: 5
validation_episodes: 6
baselines: [tuned]
