format: 1
extends: commuter-v1
stages:
  - {algo: imitate, share: 0.03, time_share: 0.2, teacher: tuned, num_worlds: 2, batch_size: 512,
     sample_share: 0.3}
pairs: 8
validations: 6
validation_episodes: 4
