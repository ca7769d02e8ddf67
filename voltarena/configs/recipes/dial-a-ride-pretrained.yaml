# voltarena train dial-a-ride-paper --recipe dial-a-ride-pretrained
format: 1
extends: dial-a-ride-v1
varied_share: 0.6
ranges:
  fleet:
    vehicles: [8, 60]
    battery_kwh: [28.0, 60.0]
    kwh_per_km: [0.2, 0.28]
    speed_kmh: [35.0, 55.0]
  requests:
    count: {between: [12, 26], per: fleet.vehicles}
    decay_km: [4.0, 24.0]
    scatter_km: [0.4, 3.5]
    hourly:
      one_of:
        - [2, 1, 1, 1, 1, 3, 10, 22, 16, 9, 9, 10, 12, 11, 10, 12, 15, 20, 18, 11, 7, 5, 4, 3]
        - [1, 1, 1, 1, 1, 1, 5, 8, 9, 9, 10, 10, 11, 11, 12, 13, 14, 16, 18, 18, 16, 14, 10, 6]
  chargers:
    sites: [25, 320]
    plugs: {one_of: [0, 330, 500, 900]}
    power_kw: {one_of: [11, 22, 22, 22]}
    map_seed: [10, 1000000]
  fast_chargers:
    count: {between: [0, 0.3], per: fleet.vehicles}
    power_kw: {one_of: [22, 22, 40, 50, 50, 60, 80, 100]}
