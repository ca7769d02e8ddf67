format: 1
extends: shared-charging-paper
description: Two companies with 40 EVs and 8 chargers for rent
vehicles:
  count: 40
chargers:
  count: 8
