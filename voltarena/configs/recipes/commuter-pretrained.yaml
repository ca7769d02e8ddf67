# voltarena train commuter-paper --recipe commuter-pretrained
format: 1
extends: commuter-v1
varied_share: 0.85
ranges:
  days: [4, 12]
  drivers.battery_kwh: {one_of: [[40, 70], [40, 70], [40, 70], [26, 44], [32, 56], [50, 90]]}
  commute.arrive_hours: {one_of: [[8, 8], [8, 8], [6, 9]]}
  commute.leave_hours: {one_of: [[16, 19], [16, 19], [14, 18]]}
  homes.0.drivers: [12, 56]
  homes.1.drivers: [4, 56]
  homes.2.drivers: {one_of: [1, 1, 1, 6]}
  homes.2.y_km: {one_of: [4.7, 4.7, 4.7, 16]}
  workplaces.0.x_km: {one_of: [0, 0, 0, 8, 16]}
  chargers.stations.0.x_km: {between: [1, 1], per: workplaces.0.x_km}
  chargers.stations.5.x_km: {between: [1, 1.2], per: workplaces.0.x_km}
  chargers.stations.0.slots: {between: [0.08, 0.2], per: homes.0.drivers}
  chargers.stations.0.power_kw: {one_of: [22, 22, 22, 11, 4]}
  chargers.stations.1.slots: {between: [0.05, 0.14], per: homes.0.drivers}
  chargers.stations.1.power_kw: {one_of: [11, 11, 11, 7, 22]}
  chargers.stations.2.slots: {between: [0.05, 0.16], per: homes.1.drivers}
  chargers.stations.2.power_kw: {one_of: [11, 11, 11, 7]}
  chargers.stations.5.y_km: {one_of: [2, 2, 0.3]}
  chargers.stations.5.fixed_price_per_kwh: {one_of: [0.45, 0.45, null]}
  chargers.stations.5.power_kw: {one_of: [50, 50, 11]}
  prices.mean_per_kwh: [0.07, 0.17]
