format: 1
extends: carsharing-paper
description: A long, narrow synthetic town with 18 small stations, 30 vehicles and 400 requests
fleet: {vehicles: 30}
stations: {count: 18, parking: 3, lockers: 2, width_km: 20, height_km: 4, layout: 3}
trips: {per_day: 400}
