# Prices cancel in the return, so the drivers learn. `--tune roles=[]` trains the operator too.
format: 1
roles: [driver]
others: occupancy
steps: 40000000
num_worlds: 4
gamma: 0.98
gae_lambda: 0.9
epochs: 1
validation_episodes: 8
per_role:
  operator: {scorer: [16, 8], gamma: 0.93, gae_lambda: 0.6, entropy: 0.02}
