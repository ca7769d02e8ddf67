# A commuter scenario for Voltarena, starting from commuter-grid.
# Change what you like, then: voltarena evaluate THIS_FILE
# Paths are relative to this file. Check a data file with: voltarena import KIND FILE

format: 1                         # Version of this file format
world: commuter                   # The world to configure
# One line on what the scenario is for
description: '450 commuters for a week on the IEEE 33-bus feeder, whose violations are priced'
version: 0                        # Version of its dynamics
# Each agent earns its own money (individual), the whole return (team), or the shaped reward that
# `train` learns from (credit)
rewards: individual
# What agents observe and choose from: `v0` as in the -v0 ids, with a planner's hints in two worlds,
# or `plain` as in the -v1 ids, with facts alone
observations: v0
currency: EUR                     # The unit of all money
days: 7                           # Length of an episode
homes:                            # Where drivers live
  - name: hilltop                 # The name shown in results
    x_km: -22.0                   # Position, in km east of the origin
    y_km: 2.0                     # Position, in km north of the origin
    drivers: 9                    # How many drivers live here
    workplace: null               # Where they work; by default at each workplace in turn
  - {name: meadow, x_km: -19.0, y_km: -9.0, drivers: 9}
  - {name: village, x_km: -14.0, y_km: 4.0, drivers: 7}
  - {name: old-town, x_km: -12.0, y_km: -4.0, drivers: 5}
workplaces:                       # Where drivers work
  - name: city                    # The name shown in results
    x_km: 6.0                     # Position, in km east of the origin
    y_km: 0.0                     # Position, in km north of the origin
scale: 15                         # Multiplies drivers, listed slots and site limits
# Batteries, trips and powers are rounded to this: 0.125, 0.25, 0.5, 1 or 2
energy_step_kwh: 1.0

drivers:                          # Batteries and preferences
  battery_kwh: [40.0, 70.0]       # Range of battery sizes
  start_share: [0.4, 0.9]         # Range of the starting state of charge
  threshold_share: [0.3, 0.6]     # Range of the state of charge at which urgency is one half
  urgency_steepness: 12.0         # How fast urgency rises as charge falls (Eq. 3's k)
  kinds:                          # The kinds of driver
    - name: cost_sensitive        # The name shown in metrics
      share: 0.4                  # Relative number of such drivers
      cost_weight: 1.5            # Weight of money paid; divides the other weights
      time_weight: 0.3            # Weight of an hour queued or charging
      urgency_weight: 0.15        # Weight of an hour at full urgency
      distance_weight: 2.5        # Weight of a km to the station
    - {name: time_sensitive, share: 0.3, time_weight: 0.7, distance_weight: 4.0}
    - {name: range_anxious, share: 0.3, urgency_weight: 0.3}
  # The utility rule values a full charge at this many hours of current urgency
  relief_hours: 12.0
  weight_spread: 0.4              # A driver's weights differ from its kind's by up to this share

commute:                          # The daily routine
  arrive_hours: [8, 8]            # Range of the hour of arrival at work
  leave_hours: [16, 19]           # Range of the hour of leaving work
  road_factor: 1.3                # Road km per straight km
  errands_km: [0.0, 30.0]         # Range of the distance that errands add to each drive home
  kwh_per_km: 0.2                 # Energy used in driving

chargers:                         # The stations
  file: null                      # Your own file, relative to the scenario; synthetic data without
  stations:                       # The stations, unless a file gives them
    - name: hilltop               # The name shown in results
      x_km: -22.0                 # Position, in km east of the origin
      y_km: 2.0                   # Position, in km north of the origin
      slots: 5                    # Cars that can be plugged in at once
      power_kw: 11.0              # Power of each slot
      site_limit_kw: null         # The most that all slots may draw together
      owner: operator             # Stations with the same owner belong to one operator
      grid_fee_per_kwh: null      # This station's own fee, instead of prices.grid_fee_per_kwh
      # Makes it an outside station, which has no agent and whose revenue is a cost
      fixed_price_per_kwh: null
      # With a grid: its bus, by id or name. Without one, an operator's stations are spread over the
      # feeder, and an outside station is on another
      bus: 17
    - {name: meadow, x_km: -19.0, y_km: -9.0, slots: 5, bus: 32}
    - {name: village, x_km: -14.0, y_km: 4.0, slots: 4, bus: 13}
    - {name: old-town, x_km: -12.0, y_km: -4.0, slots: 3, bus: 28}
    - {name: city, x_km: 6.2, slots: 1, power_kw: 50.0, fixed_price_per_kwh: 0.45}
  options: 2                      # How many nearest stations a driver chooses among
  reach_km: 5.0                   # The farthest that a driver goes to a station
  # With a file: the origin's latitude and longitude; else the sites' median, or their densest area
  # if drivers reach none from there
  centre: null
  spread_km: 3.0                  # With a file: how far from home or work drivers may park
  operators: 1                    # With a file: how many operators share its sites
  # For a file that leaves a doubt:
  # columns: {}                   # The file's column for a role, where it is not recognised
  # decimal: null                 # The file's decimal mark, where 1,234 could be either
  # encoding: null                # The file's encoding, such as cp1250
  # sheet: null                   # The sheet to read from a workbook
  # area: null                    # The price zone to read, or the town to keep from a register
  # bounds: null                  # Keep only places in [south, west, north, east], in degrees
  # The system of projected coordinates (EPSG:25832), or km or m for a flat map
  # crs: null
  # Unit of the file's prices (EUR/MWh, ct/kWh), powers (W), lengths (ft) or durations (min)
  # unit: null
  # assumed_power_kw: null        # Power of the plugs whose row does not state one
  # keep_private: false           # Keep chargers that are not public
  # Divide a device's power among plugs that cannot all have theirs at once
  # split_power: false

# Streets to drive on, in place of straight lines and commute.road_factor
roads:
  file: null                      # Your own file, relative to the scenario; synthetic data without
  city: null                      # Built-in streets to use where there is no file
  # A file's places that lie further than this from every node are left out
  max_snap_km: 1.5
  # For a file that leaves a doubt:
  # columns: {}                   # The file's column for a role, where it is not recognised
  # decimal: null                 # The file's decimal mark, where 1,234 could be either
  # encoding: null                # The file's encoding, such as cp1250
  # sheet: null                   # The sheet to read from a workbook
  # The system of projected coordinates (EPSG:25832), or km or m for a flat map
  # crs: null
  # Unit of the file's prices (EUR/MWh, ct/kWh), powers (W), lengths (ft) or durations (min)
  # unit: null
  # assumed_speed_kmh: null       # Speed on roads with no time, speed or known class
  # two_way: false                # Every edge also stands for the way back

grid:                             # A distribution feeder that the stations are on
  file: null                      # Your own file, relative to the scenario; synthetic data without
  feeder: ieee33                  # A built-in feeder to use where there is no file
  # A session waits until the limits have room (enforced), or nothing is held back and violations
  # cost money (priced)
  mode: priced
  min_voltage_pu: 0.9             # Lowest allowed voltage
  max_voltage_pu: 1.1             # Highest allowed voltage
  max_loading: 1.0                # Most current in a branch, as a share of its rating
  voltage_margin_pu: 0.002        # How far the linearised voltage stays inside
  loading_margin: 0.03            # The same for a current, as a share of its limit
  voltage_price: 5000.0           # Priced: of 1 pu outside the limits, a bus and hour
  overload_price_per_kvah: 0.5    # Priced: of an hour with 1 kVA too much in a branch
  load_scale: 1.0                 # Multiplies the feeder's own loads, the base load
  # Multiplies them hour by hour from midnight, for whole days, and then repeats
  load_profile: [0.6, 0.55, 0.52, 0.51, 0.52, 0.56, 0.66, 0.76, 0.78, 0.75, 0.73, 0.73, 0.74, 0.72, 0.71, 0.73, 0.82, 0.93, 1.0, 0.99, 0.95, 0.89, 0.8, 0.69]
  load_variation: 0.08            # The base load is up to this share lower, at random
  solar_share: 0.2                # Adds solar at each bus, with this share of its load
  # For a file that leaves a doubt:
  # columns: {}                   # The file's column for a role, where it is not recognised
  # decimal: null                 # The file's decimal mark, where 1,234 could be either
  # encoding: null                # The file's encoding, such as cp1250
  # sheet: null                   # The sheet to read from a workbook
  # nominal_kv: null              # Line-to-line voltage of a feeder whose tables state none

prices:                           # What energy costs the operators
  file: null                      # Your own file, relative to the scenario; synthetic data without
  # The scenario's money for one unit of the file's; by default a rate of 2023
  exchange_rate: null
  mean_per_kwh: 0.12              # Mean of the synthetic wholesale price
  daily_swing: 0.45               # Its rise at the evening peak, as a share of the mean
  volatility: 0.35                # Standard deviation of the log of its daily level
  grid_fee_per_kwh: 0.05          # The fee that operators pay on top of the wholesale price
  # For a file that leaves a doubt:
  # columns: {}                   # The file's column for a role, where it is not recognised
  # decimal: null                 # The file's decimal mark, where 1,234 could be either
  # encoding: null                # The file's encoding, such as cp1250
  # sheet: null                   # The sheet to read from a workbook
  # area: null                    # The price zone to read, or the town to keep from a register
  # Unit of the file's prices (EUR/MWh, ct/kWh), powers (W), lengths (ft) or durations (min)
  # unit: null
  # currency: null                # The currency of prices that do not state theirs, such as SEK
  # timezone: null                # The local clock for times given in UTC, such as Europe/Oslo
  # day_first: null               # Whether 01/02/2024 is 1 February (true) or 2 January (false)
  # time_unit: null               # The unit of times that are a number counted from midnight
  # interval_end: null            # Whether a price's time ends its interval, rather than starts it
  # On missing prices: refuse the file, skip those days, or fill by interpolation
  # gaps: refuse

tariff:                           # The prices that operators may post
  range_per_kwh: [0.2, 0.8]       # The lowest and highest price that an operator may post
  levels: 25                      # How many evenly spaced prices an agent picks from
  standard_per_kwh: 0.4           # The price in the first hour, of action 0 and of the flat rule
  step_per_kwh: 0.05              # How far the time-of-use and occupancy rules move a price
  # Hours in which time-of-use is a step above standard; otherwise a step below
  peak_hours: [7, 8, 9, 17, 18, 19, 20]
  # Cars per slot: the occupancy rule lowers a price below it, raises it above
  occupancy_band: [0.3, 0.8]

costs:                            # Drivers' other costs
  session: 0.5                    # A driver's fixed cost of plugging in once
  stranding: 50.0                 # Penalty for running empty on a trip
  # Price of a stranded car's rescue energy, and of energy missing at the end
  shortfall_per_kwh: 0.8
