format: 1
world: shared-charging
description: Two companies with 20 EVs and 5 chargers for rent, at Zhou et al.'s fees; synthetic bookings
vehicles:
  count: 20
chargers:
  count: 5
