format: 1
extends: carsharing-paper
description: A morning with 6 stations, 8 vehicles of short range and 80 synthetic requests
steps: 20
fleet: {vehicles: 8, battery_kwh: 15, levels: 5, charging: slow}
stations: {count: 6, parking: 3, lockers: 2, width_km: 12, height_km: 6, layout: 5}
trips: {per_day: 80}
