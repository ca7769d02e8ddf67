# voltarena train carsharing-paper carsharing-swaps --recipe carsharing-pretrained-local
# Clones the central agent, and then searches for conventions by which vehicles avoid each other.
format: 1
extends: carsharing-pretrained
stages:
  - {algo: imitate, share: 0.1, time_share: 0.35, teacher: pretrained, num_worlds: 2}
steps: 42000000
matching: false
ignore: []
scorer: [32, 32]
sample_share: 0.25
batch_size: 512
imitation_rate: 0.004
sigma: 0.06
step_size: 0.3
validations: 4
per_role:
  operator: {sample_share: 0.1}
