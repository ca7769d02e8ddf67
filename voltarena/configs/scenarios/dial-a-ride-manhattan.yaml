format: 1
world: dial-a-ride
description: 200 taxis on Manhattan's streets, with 18,000 synthetic requests and repositioning
open_hour: 0
close_hour: 24
step_min: 5
roads:
  city: manhattan
  # Synthetic. The streets' own speeds are their limits, of mostly 40 km/h.
  hourly_speed: [0.7, 0.75, 0.8, 0.8, 0.85, 0.85, 0.85, 0.8, 0.7, 0.65, 0.6, 0.55,
                 0.5, 0.5, 0.5, 0.5, 0.5, 0.5, 0.55, 0.55, 0.6, 0.6, 0.65, 0.65]
requests: {city: manhattan, count: 18000, max_wait_min: 6}
repositioning: {zones: 48}
# A small battery and few plugs: a taxi charges several times a day, and the plugs are
# scarce before the evening's peak.
fleet: {vehicles: 200, seats: 4, battery_kwh: 30, kwh_per_km: 0.2}
chargers: {sites: 24, plugs: 24, power_kw: 22}
fast_chargers: {count: 12, power_kw: 50}
costs: {rejection_eur: 10}
dispatch: {max_stops: 8}
policies: {reference: ocp}  # with `flow`, the best of the papers on validation seeds
