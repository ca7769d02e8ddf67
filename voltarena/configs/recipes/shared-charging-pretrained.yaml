# voltarena train shared-charging-paper --recipe shared-charging-pretrained
format: 1
extends: shared-charging-v1
varied_share: 0.7
ranges:
  sharing: {one_of: [true, true, true, true, true, true, true, true, true, false]}
  area_km: [10.0, 36.0]
  chargers:
    count: [4, 12]
    rent_per_day: [600.0, 2400.0]
    power_kw: [40.0, 80.0]
  vehicles:
    count: {between: [1.6, 5.2], per: chargers.count}
    first_company_share: [0.2, 0.8]
    layout: {one_of: [uniform, clustered]}
    window_hours: [3, 4]
    wait_cost_per_hour: [150.0, 450.0]
    travel_cost_per_km: [4.0, 9.0]
  prices:
    guest_share: [0.25, 0.9]
    mean_per_kwh: [0.3, 1.0]
