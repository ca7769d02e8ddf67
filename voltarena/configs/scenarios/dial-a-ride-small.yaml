format: 1
extends: dial-a-ride-paper
description: 10 shuttles, 150 requests and 63 plugs in Luxembourg, to train in a minute
fleet:
  vehicles: 10
  depots: [Luxembourg, Esch-sur-Alzette, Mersch]
requests: {count: 150}
chargers: {sites: 30, plugs: 60}
fast_chargers: {count: 3}
policies: {reference: fcfs-total}  # the best on validation seeds
