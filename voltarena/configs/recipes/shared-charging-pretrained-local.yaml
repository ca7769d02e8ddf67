# voltarena train shared-charging-paper --recipe shared-charging-pretrained-local
format: 1
extends: shared-charging-pretrained
per_role:
  vehicle: {attention: false, matching: false}
