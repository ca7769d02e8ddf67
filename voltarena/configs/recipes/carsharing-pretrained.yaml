# voltarena train carsharing-paper carsharing-swaps --recipe carsharing-pretrained
format: 1
extends: carsharing-v1
varied_share: 0.5
ranges:
  start_hour: [5.0, 10.0]
  steps: [16, 56]
  stations:
    count: [4, 42]
    parking: [2, 7]
    charging_share: [0.3, 1.0]
    lockers: [1, 6]
    width_km: [5.0, 24.0]
    height_km: [3.0, 10.0]
    layout: [10, 1000000]
  fleet:
    vehicles: {between: [1.0, 3.2], per: stations.count}
    levels: [4, 12]
    battery_kwh: [12.0, 45.0]
    charging: {one_of: [slow, normal, fast]}
  trips:
    per_day: {between: [3, 30], per: fleet.vehicles}
    peak_share: [0.1, 0.7]
    imbalance: [0.3, 1.0]
  prices.tariff:
    one_of:
      - [[7, 0.7], [9, 0.5], [11, 0.3], [15, 0.5], [18, 0.7]]
      - [[6, 0.4], [10, 0.3], [13, 0.5], [16, 0.9], [20, 0.6]]
      - [[7, 0.6], [8, 0.7], [9, 0.7], [10, 0.6], [11, 0.5], [12, 0.45], [13, 0.4], [14, 0.42],
         [15, 0.5], [16, 0.65], [17, 0.85], [18, 0.9], [19, 0.75], [20, 0.6]]
  prices.tariff.0.1: [0.3, 1.0]
  prices.tariff.1.1: [0.1, 0.9]
  prices.tariff.2.1: [0.1, 0.7]
  prices.tariff.3.1: [0.3, 1.3]
  prices.tariff.4.1: [0.4, 1.2]
  costs:
    relocation_per_min: [0.15, 0.5]
    swap: [2.0, 9.0]
    spare_battery: [8.0, 24.0]
