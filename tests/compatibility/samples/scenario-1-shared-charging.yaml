# A shared-charging scenario for Voltarena, starting from shared-charging-small.
# Change what you like, then: voltarena evaluate THIS_FILE
# Paths are relative to this file. Check a data file with: voltarena import KIND FILE

format: 1                         # Version of this file format
world: shared-charging            # The world that this scenario configures
# One line on what the scenario is for
description: Two companies with 10 EVs and 5 chargers for rent; trains in a minute
version: 0                        # The N of the environment id's -vN
# Each agent earns its own money (individual) or the whole return (team)
rewards: individual
currency: SEK                     # The unit of all money here
sharing: true                     # Whether EVs may use chargers that the other company rents
area_km: 20.0                     # Side of the square area
detour: 1.3                       # Road distance over straight line

vehicles:                         # The EVs and their bookings
  count: 10                       # EVs of both companies together
  first_company_share: 0.5        # Share of the EVs that company 0 has
  layout: uniform                 # How the EVs are spread over the area (uniform | clustered)
  clusters: 3                     # Clusters, if clustered
  cluster_spread_km: 1.5          # Standard deviation of a position in its cluster
  first_hour: 1                   # First hour a window can open
  last_hour: 20                   # Last hour a window can open
  window_hours: 4                 # Length of each EV's window
  min_kwh: [20.0, 90.0]           # Range from which the least energy of a booking is drawn
  # Range of its most energy; raised if no whole number of hours would fit
  max_kwh: [100.0, 175.0]
  wait_cost_per_hour: 300.0       # Value of the time from window to session
  travel_cost_per_km: 6.0         # Cost of the drive to the charger

chargers:                         # The chargers that can be rented
  file: null                      # Your own file, relative to the scenario; synthetic data without
  count: 5                        # Chargers for rent; from a file, drawn for each day
  # Over the whole area, or its middle third each way (uniform | central)
  layout: uniform
  power_kw: 50.0                  # Charging power; with a file, the most an EV takes
  rent_per_day: 1500.0            # Rent of one charger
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

prices:                           # Energy prices for renters and guests
  file: null                      # Your own file, relative to the scenario; synthetic data without
  # The scenario's money for one unit of the file's; by default a rate of 2023
  exchange_rate: null
  mean_per_kwh: 0.59              # Mean of the synthetic price that renters pay
  day_spread: 0.74                # Standard deviation of a day's level, over the mean
  hour_spread: 0.37               # The same for an hour's departure from the shape
  public_fee_per_kwh: 4.3         # What the public pays at these chargers
  guest_share: 0.5                # Share of that fee that the other company's EVs pay
  scale: 1.0                      # Multiplies both energy prices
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
