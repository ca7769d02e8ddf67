format: 1
extends: shared-charging-paper
description: Two companies with 10 EVs and 5 chargers for rent; trains in a minute
vehicles:
  count: 10
