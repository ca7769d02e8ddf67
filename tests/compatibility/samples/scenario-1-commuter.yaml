# A commuter scenario for Voltarena, starting from commuter-small.
# Change what you like, then: voltarena evaluate THIS_FILE
# Paths are relative to this file. Check a data file with: voltarena import KIND FILE

format: 1                         # Version of this file format
world: commuter                   # The world to configure
# One line on what the scenario is for
description: 'Ten commuters for four days, with two competing operators; solved exactly'
version: 0                        # The N of the environment id's -vN
# Each agent earns its own money (individual) or the whole return (team)
rewards: individual
currency: EUR                     # The unit of all money
days: 4                           # Length of an episode
homes:                            # Where drivers live
  - name: home                    # Shown in results
    x_km: -18.0                   # Position to the east
    y_km: 0.0                     # Position to the north
    drivers: 10                   # How many drivers live here
    workplace: null               # Where they work; by default they are dealt among all workplaces
workplaces:                       # Where drivers work
  - name: office                  # Shown in results
    x_km: 0.0                     # Position to the east
    y_km: 0.0                     # Position to the north
scale: 1                          # Multiplies drivers, listed slots and site limits
# Batteries, trips and powers are rounded to this: 0.125, 0.25, 0.5, 1 or 2
energy_step_kwh: 1.0

drivers:                          # Batteries and preferences
  battery_kwh: [30.0, 50.0]       # Range of battery sizes
  start_share: [0.3, 0.7]         # Range of starting charge
  threshold_share: [0.3, 0.6]     # Range of the charge at which urgency is one half
  urgency_steepness: 12.0         # How fast urgency rises as charge falls (Eq. 3's k)
  kinds:                          # The kinds of driver
    - name: cost_sensitive        # Shown in metrics
      share: 0.4                  # Relative number of such drivers
      cost_weight: 1.5            # Weight of money paid
      time_weight: 0.3            # Weight of an hour queued or charging
      urgency_weight: 0.15        # Weight of an hour at full urgency
      distance_weight: 2.5        # Weight of a km to the station
    - {name: time_sensitive, share: 0.3, time_weight: 0.7, distance_weight: 4.0}
    - {name: range_anxious, share: 0.3, urgency_weight: 0.3}
  # To the utility rule, a full battery is worth this many hours of urgency
  relief_hours: 12.0
  weight_spread: 0.4              # A driver's weights differ by up to this share

commute:                          # The daily routine
  arrive_hours: [8, 8]            # Range of arrival at work
  leave_hours: [16, 19]           # Range of leaving work
  road_factor: 1.3                # Road km per straight km
  errands_km: [0.0, 30.0]         # Range of what errands add to each drive home
  kwh_per_km: 0.2                 # Energy used in driving

chargers:                         # The stations
  file: null                      # Your own file, relative to the scenario; synthetic data without
  stations:                       # The stations, unless a file gives them
    - name: office                # Shown in results
      x_km: 0.0                   # Position to the east
      y_km: 0.0                   # Position to the north
      slots: 1                    # Cars that can be plugged in at once
      power_kw: 22.0              # Power of each slot
      site_limit_kw: null         # The most that all slots may draw together
      owner: employer             # Stations with the same owner are one operator's
      grid_fee_per_kwh: null      # This station's own fee, instead of prices.grid_fee_per_kwh
      # Makes it an outside station: no operator runs it, and what it takes is a cost
      fixed_price_per_kwh: null
    - {name: home, x_km: -18.0, slots: 1, owner: landlord}
    - {name: roadside, x_km: -16.0, y_km: 2.0, slots: 2, power_kw: 50.0, fixed_price_per_kwh: 0.45}
    - {name: downtown, x_km: 2.0, y_km: 2.0, slots: 2, power_kw: 50.0, fixed_price_per_kwh: 0.45}
  options: 3                      # A parked driver chooses among this many nearest
  reach_km: 5.0                   # Farther ones are no option
  # With a file: latitude and longitude of km 0, 0; by default the sites' median
  centre: null
  spread_km: 3.0                  # With a file: drivers park up to this far from a place
  operators: 1                    # With a file: how many own its sites in turn
  # For a file that leaves a doubt:
  # columns: {}                   # The file's column for a role, where it is not recognised
  # decimal: null                 # The file's decimal mark, where 1,234 could be either
  # encoding: null                # The file's encoding, such as cp1250
  # sheet: null                   # The sheet to read from a workbook
  # area: null                    # The price zone to read, or the town to keep from a register
  # bounds: null                  # Keep only places in [south, west, north, east], in degrees
  # Unit of the file's prices (EUR/MWh, ct/kWh), powers (W) or durations (min)
  # unit: null
  # assumed_power_kw: null        # Power of the plugs whose row does not state one

prices:                           # What energy costs the operators
  file: null                      # Your own file, relative to the scenario; synthetic data without
  # The scenario's money for one unit of the file's; by default a rate of 2023
  exchange_rate: null
  mean_per_kwh: 0.12              # Mean of the synthetic wholesale price
  daily_swing: 0.45               # Its rise at the evening peak, as a share of the mean
  volatility: 0.35                # Standard deviation of its logarithm between days
  grid_fee_per_kwh: 0.05          # What operators pay on top of it
  # For a file that leaves a doubt:
  # columns: {}                   # The file's column for a role, where it is not recognised
  # decimal: null                 # The file's decimal mark, where 1,234 could be either
  # encoding: null                # The file's encoding, such as cp1250
  # sheet: null                   # The sheet to read from a workbook
  # area: null                    # The price zone to read, or the town to keep from a register
  # Unit of the file's prices (EUR/MWh, ct/kWh), powers (W) or durations (min)
  # unit: null
  # timezone: null                # The local clock for times given in UTC, such as Europe/Oslo
  # day_first: null               # Whether 01/02/2024 is 1 February (true) or 2 January (false)
  # On missing prices: refuse the file, skip those days, or fill by interpolation
  # gaps: refuse

tariff:                           # What operators may ask of drivers
  range_per_kwh: [0.2, 0.8]       # The lowest and highest price that an operator may post
  levels: 25                      # Evenly spaced prices that an agent picks from
  standard_per_kwh: 0.4           # The opening price, and that of flat
  step_per_kwh: 0.05              # How far the time-of-use and occupancy rules move a price
  # Hours in which time-of-use is a step dearer; in the rest it is a step cheaper
  peak_hours: [7, 8, 9, 17, 18, 19, 20]
  # Cars per slot below which occupancy lowers a price, and above which it raises
  occupancy_band: [0.3, 0.8]

costs:                            # Drivers' other costs
  session: 0.5                    # The bother of plugging in once
  stranding: 50.0                 # Penalty for running empty on a trip
  # Price of a stranded car's rescue energy, and of energy missing at the end
  shortfall_per_kwh: 0.8
