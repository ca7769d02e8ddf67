# A carsharing scenario for Voltarena, starting from carsharing-small.
# Change what you like, then: voltarena evaluate THIS_FILE
# Paths are relative to this file. Check a data file with: voltarena import KIND FILE

format: 1                         # Version of this file format
world: carsharing                 # The world's name
# One line on what the scenario is for
description: 'A morning with 6 stations, 8 vehicles of short range and 80 synthetic requests'
version: 0                        # The N of the environment id's -vN
# Each agent earns its own money (individual) or the whole return (team)
rewards: individual
currency: CNY                     # The unit of all money
start_hour: 7.0                   # When the day starts
steps: 20                         # Steps in the day
step_min: 15.0                    # Length of a step
lookahead: 60.0                   # Minutes before its departure at which a booking becomes visible
fare_per_min: 0.8                 # What a customer pays
v2g: true                         # Whether vehicles may sell energy
b2g: true                         # Whether spare batteries may sell energy
swapping: true                    # Whether vehicles may swap batteries

fleet:                            # The vehicles and their batteries
  vehicles: 8                     # Size of the fleet
  battery_kwh: 15.0               # Size of every battery
  levels: 5                       # Levels in a full battery; a step of driving or selling takes one
  # A step of charging adds 4, 2 or 1 levels up to 80 %, and one above that (fast | normal | slow)
  charging: slow

stations:                         # Where vehicles park
  file: null                      # Your own file, relative to the scenario; synthetic data without
  count: 6                        # Stations; of a file's, the busiest
  parking: 3                      # Parking spaces at a station, unless a file states its capacity
  charging_share: 0.8             # Share of stations with a plug at every space
  # Spare batteries that a station with plugs can hold once it is upgraded
  lockers: 2
  width_km: 12.0                  # The synthetic city's width
  height_km: 6.0                  # The synthetic city's height
  layout: 5                       # Seed of the synthetic city
  speed_kmh: 18.0                 # Driving speed, along the straight line
  # For a file that leaves a doubt:
  # columns: {}                   # The file's column for a role, where it is not recognised
  # decimal: null                 # The file's decimal mark, where 1,234 could be either
  # encoding: null                # The file's encoding, such as cp1250
  # sheet: null                   # The sheet to read from a workbook
  # bounds: null                  # Keep only places in [south, west, north, east], in degrees

trips:                            # Customers' requests
  file: null                      # Your own file, relative to the scenario; synthetic data without
  # Requests in an episode; a file's busier days are sampled down to it
  per_day: 80
  # Draw `per_day` requests from all days of a file's split, not one day's own
  resample: false
  # Share of synthetic requests that commute, in at 08:00 and out at 18:00
  peak_share: 0.35
  # Standard deviation of the logarithm of a station's synthetic popularity
  imbalance: 0.6
  # For a file that leaves a doubt:
  # columns: {}                   # The file's column for a role, where it is not recognised
  # decimal: null                 # The file's decimal mark, where 1,234 could be either
  # encoding: null                # The file's encoding, such as cp1250
  # sheet: null                   # The sheet to read from a workbook
  # bounds: null                  # Keep only places in [south, west, north, east], in degrees
  # Unit of the file's prices (EUR/MWh, ct/kWh), powers (W) or durations (min)
  # unit: null
  # timezone: null                # The local clock for times given in UTC, such as Europe/Oslo
  # day_first: null               # Whether 01/02/2024 is 1 February (true) or 2 January (false)

prices:                           # Electricity prices, known in advance
  file: null                      # Your own file, relative to the scenario; synthetic data without
  # The scenario's money for one unit of the file's; by default a rate of 2023
  exchange_rate: null
  # Time-of-use prices as [from hour, price per kWh], for buying and selling
  tariff: [[7.0, 0.759], [9.0, 0.51], [11.0, 0.261], [15.0, 0.51], [18.0, 0.759]]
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

costs:                            # The operator's costs
  relocation_per_min: 0.3         # Moving an empty vehicle
  swap: 5.0                       # One battery swap
  spare_battery: 15.0             # A spare battery, for the day
  upgrade: 25.0                   # A station's upgrade to swapping, for the day
  wear_per_kwh: 0.0               # Battery wear, on each kWh that is driven or sold
  vehicle: 0.0                    # A vehicle's depreciation, for the day (Eq. 38)
  refill_per_kwh: 0.0             # Refilling every battery after the day; free in the paper
  overflow_fine: 200.0            # A step in the street, for a vehicle with no space and no way out
