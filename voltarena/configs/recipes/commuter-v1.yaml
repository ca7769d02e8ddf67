# Drivers clone the tuned rule, improve on their credit by PPO, and then search on the true return.
# Prices cancel in the return, so the operator does not learn and the drivers ignore it.
format: 1
observations: plain
roles: [driver]
others: occupancy
stages:
  - {algo: imitate, share: 0.03, time_share: 0.25, teacher: tuned, num_worlds: 3, batch_size: 512,
     sample_share: 0.5}
  - {algo: ippo, share: 0.09, time_share: 0.25, num_worlds: 6}
algo: es
steps: 140000000
pairs: 10
batches: 2
by_features: true
matching: true
ignore: [posted_price, mean_paid]
optimizer: soap
hidden: [32]
scorer: [32, 16]
imitation_rate: 0.005
learning_rate: 0.001
gamma: 0.99
entropy: 0.001
epochs: 1
batch_size: 2048
sigma: 0.08
step_size: 0.15
validations: 3
validation_episodes: 6
baselines: [tuned]
