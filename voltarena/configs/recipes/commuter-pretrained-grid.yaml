# voltarena train commuter-grid commuter-grid commuter-paper --set grid.feeder=ieee33 \
#     --recipe commuter-pretrained-grid
format: 1
extends: commuter-grid
stages:
  - {algo: imitate, share: 0.012, teacher: mpc, num_worlds: 2, batch_size: 512, sample_share: 0.3}
steps: 1400000000
validations: 8
validation_episodes: 8
varied_share: 0.5
ranges:
  scale: {between: [0.5, 2.2], per: scale}
  days: [4, 10]
  drivers.battery_kwh: {one_of: [[40, 70], [40, 70], [40, 70], [32, 56], [50, 90]]}
  commute.arrive_hours: {one_of: [[8, 8], [8, 8], [6, 9]]}
  commute.leave_hours: {one_of: [[16, 19], [16, 19], [14, 18]]}
  commute.kwh_per_km: {between: [0.8, 1.3], per: commute.kwh_per_km}
  homes.0.drivers: {between: [0.4, 1.2], per: homes.0.drivers}
  homes.1.drivers: {between: [0.4, 1.2], per: homes.1.drivers}
  homes.2.y_km: {one_of: [4.4, 4.4, 4.4, 4.4, 12]}
  chargers.stations.0.bus: {one_of: [17, 17, 9, 24]}
  chargers.stations.1.bus: {one_of: [32, 32, 16, 21]}
  chargers.stations.1.power_kw: {one_of: [11, 11, 11, 7, 22]}
  chargers.stations.2.power_kw: {one_of: [11, 11, 11, 7]}
  chargers.stations.2.slots: {between: [0.4, 1.4], per: chargers.stations.2.slots}
  chargers.stations.4.fixed_price_per_kwh: {one_of: [0.45, 0.45, 0.45, null]}
  prices.mean_per_kwh: [0.07, 0.17]
  grid.mode: {one_of: [priced, enforced]}
  grid.load_scale: [0.8, 1.1]
