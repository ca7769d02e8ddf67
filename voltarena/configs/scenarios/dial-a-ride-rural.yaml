format: 1
extends: dial-a-ride-paper
description: Another synthetic map, with scattered addresses, shorter rides, 6 other depots and fewer plugs
fleet:
  depots: [Diekirch, Echternach, Differdange, Mamer, Bettembourg, Clervaux]
requests: {decay_km: 8, scatter_km: 3}
chargers: {sites: 80, plugs: 200, map_seed: 1}
fast_chargers: {count: 6, power_kw: 75}
policies: {reference: fcfs-total}  # the best on validation seeds
