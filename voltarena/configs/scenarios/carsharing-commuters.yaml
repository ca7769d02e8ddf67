format: 1
extends: carsharing-paper
description: Mostly commuters, fast plugs at two stations in five, and a price that peaks at 17:00
fleet: {vehicles: 60, charging: fast}
stations: {charging_share: 0.4}
trips: {per_day: 800, peak_share: 0.6}
prices:
  tariff: [[7, 0.55], [10, 0.15], [14, 0.45], [17, 1.2], [19, 0.8]]
