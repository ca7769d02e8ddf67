format: 1
world: commuter
description: 450 commuters for a week on the IEEE 33-bus feeder, whose violations are priced
days: 7
energy_step_kwh: 1
# Drivers and slots are listed for 30 EVs, so that `scale` sets the size of the fleet.
scale: 15
homes:
  - {name: hilltop, x_km: -22, y_km: 2, drivers: 9}
  - {name: meadow, x_km: -19, y_km: -9, drivers: 9}
  - {name: village, x_km: -14, y_km: 4, drivers: 7}
  - {name: old-town, x_km: -12, y_km: -4, drivers: 5}
workplaces:
  - {name: city, x_km: 6, y_km: 0}
chargers:
  options: 2
  stations:
    - {name: hilltop, x_km: -22, y_km: 2, slots: 5, power_kw: 11, bus: 17}
    - {name: meadow, x_km: -19, y_km: -9, slots: 5, power_kw: 11, bus: 32}
    - {name: village, x_km: -14, y_km: 4, slots: 4, power_kw: 11, bus: 13}
    - {name: old-town, x_km: -12, y_km: -4, slots: 3, power_kw: 11, bus: 28}
    # The city is on another feeder.
    - {name: city, x_km: 6.2, y_km: 0, slots: 1, power_kw: 50, fixed_price_per_kwh: 0.45}
grid:
  feeder: ieee33
  mode: priced
  voltage_margin_pu: 0.002
  solar_share: 0.2
