# voltarena train shared-charging-paper --recipe shared-charging-pretrained-local
format: 1
extends: shared-charging-pretrained
steps: 50000000
per_role:
  vehicle: {attention: false, matching: false}
