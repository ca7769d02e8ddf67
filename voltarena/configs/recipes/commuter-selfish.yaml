# voltarena train commuter-paper --recipe commuter-selfish
# Each driver learns by PPO to lower its own cost, at the prices that the `occupancy` rule posts.
format: 1
extends: commuter-v1
stages:
  - {algo: imitate, share: 0.15, teacher: tuned, num_worlds: 3, batch_size: 512, sample_share: 0.5}
algo: ippo
reward: selfish
steps: 12000000
num_worlds: 6
ranges: {days: [5, 12]}
matching: false
ignore: []
keep: last
