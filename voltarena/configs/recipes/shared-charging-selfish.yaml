# voltarena train shared-charging-paper --recipe shared-charging-selfish
# Each company and its EVs learn by PPO to lower their own bill. Who rents is a game of chicken,
# whose equilibrium is mixed, so the agents draw their actions.
format: 1
extends: shared-charging-v1
stages:
  - {algo: imitate, share: 0.05, teacher: tuned, num_worlds: 32}
algo: ippo
reward: selfish
steps: 16000000
learning_rate: 0.003
entropy: 0.02
deterministic: false
keep: last
per_role:
  vehicle: {attention: false, matching: false}
