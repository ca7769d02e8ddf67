format: 1
world: commuter
description: Ten commuters for four days, with two competing operators; solved exactly
days: 4
energy_step_kwh: 1
homes:
  - {name: home, x_km: -18, y_km: 0, drivers: 10}
workplaces:
  - {name: office, x_km: 0, y_km: 0}
drivers:
  battery_kwh: [30, 50]
  start_share: [0.3, 0.7]
chargers:
  stations:
    - {name: office, x_km: 0, y_km: 0, slots: 1, power_kw: 22, owner: employer}
    - {name: home, x_km: -18, y_km: 0, slots: 1, power_kw: 11, owner: landlord}
    - {name: roadside, x_km: -16, y_km: 2, slots: 2, power_kw: 50, fixed_price_per_kwh: 0.45}
    - {name: downtown, x_km: 2, y_km: 2, slots: 2, power_kw: 50, fixed_price_per_kwh: 0.45}
