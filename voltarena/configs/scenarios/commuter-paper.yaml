format: 1
world: commuter
description: Pok et al.'s 101 commuters for 30 days, with one operator of four stations
days: 30
energy_step_kwh: 1
homes:
  - {name: home1, x_km: -14, y_km: 4, drivers: 50}
  - {name: home2, x_km: -14, y_km: -2.5, drivers: 50}
  - {name: home3, x_km: -15, y_km: 4.7, drivers: 1}
workplaces:
  - {name: office, x_km: 0, y_km: 0}
chargers:
  stations:
    - {name: office, x_km: 0, y_km: 0, slots: 5, power_kw: 22, site_limit_kw: 100}
    - {name: home1, x_km: -14, y_km: 4, slots: 3, power_kw: 11}
    - {name: home2, x_km: -14, y_km: -2.5, slots: 3, power_kw: 11}
    - {name: home3, x_km: -15, y_km: 4.7, slots: 2, power_kw: 11}
    # Fast chargers that nobody in the game runs, so that no driver is captive.
    - {name: roadside, x_km: -13, y_km: 0.75, slots: 4, power_kw: 50, fixed_price_per_kwh: 0.45}
    - {name: downtown, x_km: 2, y_km: 2, slots: 4, power_kw: 50, fixed_price_per_kwh: 0.45}
