format: 1
extends: shared-charging-paper
description: Fleets of 18 and 6 EVs, clustered on a wider map, with lower rents and dearer guest fees
area_km: 30
vehicles:
  count: 24
  first_company_share: 0.75
  layout: clustered
chargers:
  count: 6
  rent_per_day: 900
prices:
  guest_share: 0.75
