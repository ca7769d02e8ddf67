format: 1
extends: commuter-paper
description: 144 long commutes from five towns to three workplaces, for 10 days; synthetic
days: 10
homes:
  - {name: north, x_km: -5, y_km: 32, drivers: 36}
  - {name: east, x_km: 34, y_km: 4, drivers: 36}
  - {name: south, x_km: 6, y_km: -30, drivers: 30}
  - {name: west, x_km: -28, y_km: -6, drivers: 30}
  - {name: village, x_km: 24, y_km: 24, drivers: 12}  # no station in reach
workplaces:
  - {name: centre, x_km: 0, y_km: 0}
  - {name: factory, x_km: 12, y_km: -9}
  - {name: hospital, x_km: -6, y_km: 10}
commute:
  arrive_hours: [7, 9]
  leave_hours: [15, 19]
chargers:
  stations:
    - {name: centre, x_km: 0, y_km: 0, slots: 5, power_kw: 22, owner: city}
    - {name: factory, x_km: 12, y_km: -9, slots: 6, power_kw: 22, site_limit_kw: 110, owner: city}
    - {name: hospital, x_km: -6, y_km: 10, slots: 7, power_kw: 11, owner: city}
    - {name: north, x_km: -5, y_km: 32, slots: 5, power_kw: 11, owner: county}
    - {name: east, x_km: 34, y_km: 4, slots: 5, power_kw: 11, owner: county}
    - {name: south, x_km: 6, y_km: -30, slots: 2, power_kw: 22, owner: county}
    - {name: west, x_km: -28, y_km: -6, slots: 4, power_kw: 11, owner: county}
    - {name: downtown, x_km: 1, y_km: 2, slots: 3, power_kw: 50, fixed_price_per_kwh: 0.45}
    - {name: junction, x_km: 14, y_km: -8, slots: 2, power_kw: 50, fixed_price_per_kwh: 0.45}
    - {name: bypass, x_km: -5, y_km: 12, slots: 2, power_kw: 50, fixed_price_per_kwh: 0.45}
