# Both sides learn: the drivers their cost to society, and the two operators their own profits.
format: 1
steps: 2000000
num_worlds: 16
gamma: 0.98
batch_size: 512
per_role:
  operator: {scorer: [16, 8], gamma: 0.93, gae_lambda: 0.6, epochs: 1, sample_share: 0.5}
