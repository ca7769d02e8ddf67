"""What a vehicle observes, measured in the scenario's own scales. Features are clipped to [-1, 1].

A *ride* is the mean direct ride's driving time, and U the usable energy between the reserve and
`fleet.max_level`. The *usual plugs* are the fastest ones that together meet a day's need. A
vehicle's *need* is the energy for its share of the mean day's remaining rides, plus one standard
deviation.
"""

STATIONS = 4
#: Each target is the reserve plus a multiple of the need, up to a share of U.
TARGETS = ((1.5, 0.28), (1.5, 0.65), (2.0, 1.0), (2.8, 1.0))
#: A target is masked unless it adds this share of U, to the battery and to the target before it.
MIN_GAIN = 0.08
#: A vehicle can be given an order once its tour ends within this many rides after the step.
LEAD_RIDES = 0.75

FLEET_FEATURES = {
    "time_left": "Time to closing / 40 rides",
    "fleet_need": "The need of a vehicle that is free now / 3U",
    "demand_now": "The mean day's direct driving in the next 2½ rides / the fleet's time",
    "demand_later": "The same for the 5 rides after those",
    "fleet_ordered": "Share of the fleet that has a charging order",
    "fleet_idle": "Share of the fleet that has neither a tour nor an order",
    "fleet_level": "Mean energy above the reserve, once tours and orders are done / U",
    "plugs_taken": "Share of the usual plugs that are booked half a ride from now",
    "plug_load": "The fleet's mean-day energy / what the usual plugs deliver in the opening hours",
    "price_rise": "(Mean price of the next 3 hours − price in a ride's time) / the cost of the "
    "time that a kWh takes at a usual plug",
    "price_overnight": "The same for the overnight price, halved",
    "ride_energy": "A ride's energy / (U / 2)",
    "charge_time": "Time to charge U at a usual plug / 6 rides",
    "usual_access": "Mean drive from a drop-off to a usual plug / a ride",
    "step": "A step / 2 rides",
    "delay_cost": "Cost of a minute's delay / that plus the cost of a minute at a charger",
    "fleet_size": "log₁₀(vehicles) / 3",
}
VEHICLE_FEATURES = {
    "level": "Energy above the reserve at the end of its tour / U",
    "low": "1 − that energy / the energy of 3 rides, and at least 0",
    "covered": "That energy / (4 × its need)",
    "busy": "Time until its tour ends / 1½ rides",
    "cover": "Other vehicles near the end of its tour / 8, by their distance and their energy",
    "scarcity": "d / (d + that cover + 0.3), for the d vehicles that would be near if the fleet "
    "stood where rides start",
}
ACTION_FEATURES = {
    "charges": "1 for an order. For `carry_on` it is 0, as are the rest",
    "access": "Drive to the station / 1½ rides",
    "wait": "Estimated wait there / a ride",
    "gain": "Energy gained / U",
    "low_gain": "The part of that gain that lies within 3 rides of the reserve / their energy",
    "extra_time": "(Time of driving, waiting and charging − the gain's time at a usual plug) / "
    "3 rides",
    "slowness": "(A usual plug's power / this station's − 1) / 3",
    "level_after": "Target above the reserve / U",
    "covered_after": "Target above the reserve / (4 × its need)",
    "scarcity_there": "`scarcity` at the station",
    "remoteness": "How much farther the station is from the demand than a mean pick-up / a ride",
    "rivals": "Other vehicles without an order whose quickest station this is, each by (1 − its "
    "level)² / (3 × plugs)",
    "emptiest_rival": "The lowest `level` among those that can be given an order now − its own; "
    "1 with none",
    "quickest_rival": "Of the other vehicles that can be sent there now: the least time for each "
    "kWh of a full charge / its own − 1; 1 with none",
}
FLEET_SIZE, SIZE = len(FLEET_FEATURES), len(FLEET_FEATURES) + len(VEHICLE_FEATURES)
BLOCK = len(ACTION_FEATURES)
