# The operator alone learns, against the paper's drivers. Its credit is its own margin, shaped.
format: 1
roles: [operator]
others: utility
score: operator_profit
baselines: [utility+occupancy, utility+profit-tariff]
steps: 4000000
num_worlds: 16
scorer: [16, 8]
gamma: 0.93
gae_lambda: 0.6
entropy: 0.02
epochs: 1
sample_share: 0.6
