# A dial-a-ride scenario for Voltarena, starting from dial-a-ride-small.
# Change what you like, then: voltarena evaluate THIS_FILE
# Paths are relative to this file. Check a data file with: voltarena import KIND FILE

format: 1                         # Version of this file format
world: dial-a-ride                # The world
# One line on what the scenario is for
description: '10 shuttles, 150 requests and 63 plugs in Luxembourg, to train in a minute'
version: 0                        # The N of the environment id's -vN
# Each agent earns its own money (individual) or the whole return (team)
rewards: team
# Each vehicle is an agent, or one operator commands all (vehicles | operator)
control: vehicles
open_hour: 6.5                    # Start of service; 6.5 is 06:30
close_hour: 22.0                  # End of new requests
step_min: 10.0                    # Time between decisions
detour_factor: 1.0                # Road distance over straight-line distance

fleet:                            # The vehicles
  vehicles: 10                    # Size of the fleet
  seats: 8                        # Passenger seats in a vehicle
  speed_kmh: 50.0                 # Driving speed
  battery_kwh: 35.8               # Battery capacity
  kwh_per_km: 0.23866666666666664  # Consumption
  reserve_level: 0.1              # Share of the battery that service never touches
  max_level: 0.8                  # Share of the battery at which all charging stops
  start_level: null               # Share of the battery at opening; null for max_level
  max_charge_kw: null             # Most power a vehicle accepts; null for any
  # Share of the battery above which charging slows down; null for never
  taper_level: null
  taper_power_share: 0.2          # Share of the power left, with a taper, when full
  petrol: false                   # A petrol fleet, which never needs to charge
  # Towns of Luxembourg or {latitude, longitude}, given to the vehicles in turn. With files from
  # elsewhere, the towns give way to as many centres of demand
  depots: [Luxembourg, Esch-sur-Alzette, Mersch]

requests:                         # Demand
  file: null                      # Your own file, relative to the scenario; synthetic data without
  # Requests a day. A file's day with more is sampled down; null keeps them all
  count: 150
  # Distance over which a synthetic destination's pull falls by a factor e
  decay_km: 19.0
  scatter_km: 0.7                 # Spread of synthetic addresses around their town
  # Relative synthetic demand in each hour from midnight
  hourly: [2.0, 1.0, 1.0, 1.0, 1.0, 3.0, 10.0, 22.0, 16.0, 9.0, 9.0, 10.0, 12.0, 11.0, 10.0, 12.0, 15.0, 20.0, 18.0, 11.0, 7.0, 5.0, 4.0, 3.0]
  # For a file that leaves a doubt:
  # columns: {}                   # The file's column for a role, where it is not recognised
  # decimal: null                 # The file's decimal mark, where 1,234 could be either
  # encoding: null                # The file's encoding, such as cp1250
  # sheet: null                   # The sheet to read from a workbook
  # bounds: null                  # Keep only places in [south, west, north, east], in degrees
  # timezone: null                # The local clock for times given in UTC, such as Europe/Oslo
  # day_first: null               # Whether 01/02/2024 is 1 February (true) or 2 January (false)

chargers:                         # The public charging network
  file: null                      # Your own file, relative to the scenario; synthetic data without
  sites: 30                       # Synthetic public sites
  # Plugs at those sites; with 0 they remain as places for fast chargers
  plugs: 60
  power_kw: 22.0                  # Power of those plugs
  map_seed: 0                     # Seed of the synthetic sites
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

fast_chargers:                    # Added fast plugs
  # Fast plugs at the sites nearest the k-means centres of the drop-offs. Unused with a layout or a
  # chargers.file
  count: 3
  power_kw: 50.0                  # Power of a fast plug
  layout: null                    # Fast plugs by position, added to the other chargers; [] for none
  public: true                    # Whether other EVs use the fast plugs too

other_evs:                        # Competition for public plugs
  occupancy: 0.0                  # Share of the time that other EVs hold a public plug
  stay_min: 90.0                  # Their mean stay

prices:                           # The price of energy
  file: null                      # Your own file, relative to the scenario; synthetic data without
  # The scenario's money for one unit of the file's; by default a rate of 2023
  exchange_rate: null
  eur_per_kwh: 0.2756             # Flat price of energy
  # Price of a kWh in each hour from midnight, instead of the flat one
  hourly: null
  surcharge_eur_per_kwh: 0.0      # Fees added to a file's prices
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

costs:                            # What time and lost requests cost
  idle_eur_per_min: 0.2485        # Driving to, waiting at and using a charger
  delay_eur_per_min: 0.1          # A passenger's journey beyond the direct ride
  rejection_eur: 20.0             # A rejected request
  petrol_co2_g_per_km: 147.0      # Emissions of a petrol vehicle; not in the return

dispatch:                         # The dispatcher
  operator_weight: 0.5            # Weight of driving against journey time (γ)
  lookahead: 0.025                # Weight of a tour's squared length (β); 0 is myopic
  # The depot that a tour must leave the energy to reach (nearest | own)
  depot: nearest
  max_stops: 32                   # Most stops a tour has ahead

actions:                          # What agents can choose
  stations: 3                     # Stations that an agent chooses among at each step
  # Levels that an agent can charge to, as shares of fleet.max_level
  targets: [0.45, 0.65, 0.8, 1.0]

policies:                         # Settings of the papers' policies
  # The papers' policy that gaps are measured against (nearest | fcfs | fcfs-total | ocp | ocp-a |
  # two-stage)
  reference: fcfs-total
  threshold_level: 0.2            # Share of the battery below which the rules charge
  epoch_min: 30.0                 # Epoch of ocp, ocp-a and two-stage
  history_days: 10                # Training days that two-stage plans from
  stop_eur: 5.77                  # Fixed cost of a charging stop in two-stage's plan
  # Whether vehicles on their way to a plug count as its queue. They always do for ocp-a
  see_inbound: false
