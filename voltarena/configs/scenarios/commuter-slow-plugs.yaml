format: 1
extends: commuter-paper
description: The paper's commuters with small batteries and no plug above 11 kW, for 14 days
days: 14
drivers:
  battery_kwh: [24, 40]
chargers:
  stations:
    # The office's nearest station is its worst.
    - {name: office, x_km: 0, y_km: 0, slots: 10, power_kw: 3}
    - {name: garage, x_km: 0.2, y_km: 0.1, slots: 8, power_kw: 11, site_limit_kw: 66}
    - {name: home1, x_km: -14, y_km: 4, slots: 7, power_kw: 7}
    - {name: home2, x_km: -14, y_km: -2.5, slots: 7, power_kw: 7}
    - {name: home3, x_km: -15, y_km: 4.7, slots: 2, power_kw: 4}
    - {name: roadside, x_km: -13, y_km: 0.75, slots: 4, power_kw: 11, fixed_price_per_kwh: 0.45}
    - {name: downtown, x_km: 2, y_km: 2, slots: 4, power_kw: 11, fixed_price_per_kwh: 0.45}
