# voltarena train dial-a-ride-manhattan --recipe dial-a-ride-pretrained-manhattan
format: 1
extends: dial-a-ride-v1
stages:
  - {algo: imitate, share: 0.012, time_share: 0.1, teacher: tuned, num_worlds: 2, sample_share: 0.4}
steps: 320000000
pairs: 8
imitation_epochs: 3
sigma: 0.18
step_size: 0.16
per_role:
  rebalancer: {matching: false, sigma: 0.12}
validations: 6
validation_episodes: 12
