format: 1
world: carsharing
description: Table 7 of Yang et al., with 40 stations, 100 vehicles and 1,500 synthetic requests
start_hour: 7
steps: 51
step_min: 15
lookahead: 60
fare_per_min: 0.8
fleet: {vehicles: 100, battery_kwh: 30, levels: 10, charging: normal}
stations: {count: 40, parking: 5, charging_share: 0.8, lockers: 5}
trips: {per_day: 1500}
prices:
  tariff: [[7, 0.759], [9, 0.51], [11, 0.261], [15, 0.51], [18, 0.759]]
costs: {relocation_per_min: 0.3, swap: 5, spare_battery: 15, upgrade: 25}
