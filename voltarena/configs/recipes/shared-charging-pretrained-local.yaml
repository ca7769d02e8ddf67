# voltarena train shared-charging-paper --recipe shared-charging-pretrained-local
# PPO on the credit teaches the EVs not to ask for the same charger.
format: 1
extends: shared-charging-pretrained
stages:
  - {algo: imitate, share: 0.05, time_share: 0.25, teacher: tuned, num_worlds: 32}
  - {algo: ippo, share: 0.35, time_share: 0.5, frozen: [company]}
steps: 50000000
learning_rate: 0.001
gae_lambda: 0.6
entropy: 0.003
per_role:
  vehicle: {attention: false, matching: false}
