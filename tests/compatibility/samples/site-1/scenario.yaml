format: 1
world: dial-a-ride
name: dial-a-ride-small-sited
description: dial-a-ride-small with 2 fast chargers placed for least charging_idle_hours under ocp-a
fleet:
  vehicles: 10
  depots: [Luxembourg, Esch-sur-Alzette, Mersch]
requests: {count: 150}
chargers: {sites: 30, plugs: 60}
fast_chargers:
  count: 3
  layout:
  - {latitude: 49.500182, longitude: 5.984788, plugs: 1}
  - {latitude: 49.655836, longitude: 6.127948, plugs: 1}
policies: {reference: fcfs-total}
