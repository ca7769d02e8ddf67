"""The planners behind the hints in the observations. The dynamics use none of them.

Vehicles act at once and cannot communicate, so they would all chase the same request. A planner
therefore recommends an action to each, which the observation marks as `drafted`.

Once for each city:

- `network`: the space-time-energy flow network of a day.
- `duals`: its Lagrangian relaxation: shadow prices, node values and the upper bound.
- `sinkhorn`: finds good shadow prices, by entropic smoothing.
- `forecast`: the mean training day, and its shadow prices.
- `value_table`: from those, what a vehicle is worth by time, station and battery level.

Once for each episode:

- `arbitrage`: the best buying and selling for a spare battery, which is the lockers' hint.

At every step:

- `balance`: each station's surplus or shortage of vehicles, given the visible bookings.
- `auction`: assigns one step's bookings to vehicles, by the value table and the balance.
- `assignment`: runs the auctions of the next steps, and recommends a command to each vehicle.
- `shortlist`: the stations that a vehicle's relocation actions lead to.

The optimizers in `baselines.carsharing` are built on `network`, `duals` and `sinkhorn` too.
"""
