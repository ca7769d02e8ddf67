"""What a driver observes, measured in the scenario's own scales. Features are clipped to [-1, 1].

P is the *usual price*: the mean wholesale price plus the grid fee. S is P × the driver's battery. A
session's *cost* is its cost to society: the supply, the driver's time and the access. Beyond the
published hours, wholesale prices are taken to be yesterday's. A driver's *best rate* at a spot is
the least cost of a kWh there at the usual price, for a session of half a battery.
"""

OPTIONS, FIRST_SESSION = 4, 2
#: A rival is a parked car with this nearest station. They are counted in bands of charge.
BANDS = 20

HOUR_FEATURES = {
    "hour_sin": "sin(2π × hour of day / 24)",
    "hour_cos": "cos(2π × hour of day / 24)",
    "price_today": "(Mean wholesale price of the next 24 hours − its usual mean) / P",
    "price_now": "2 × (this hour's wholesale price − that mean) / P",
    "price_lowest": "2 × (the lowest price of those hours − that mean) / P",
    "fleet_charge": "Mean state of charge of all cars",
    "fleet_urgency": "2 × mean urgency of all cars",
    "plug_load": "The fleet's daily energy / what the operators' stations can deliver in 6 hours",
}
DRIVER_FEATURES = {
    "charge": "State of charge. This and the rest are 0 for a driver who has nothing to decide",
    "at_work": "1 at work, 0 at home",
    "hours_left": "Hours until the car leaves / 16",
    "last_hours": "1 / hours until the car leaves",
    "end_near": "1 − hours from this stay's end to the episode's / 96, and at least 0",
    "last_stay": "1 in the last stay",
    "shortfall": "(Starting energy + the energy of the remaining trips − energy) / battery",
    "range": "(Energy − the most that the drive to the next station takes) / 3 round trips",
    "daily_use": "A mean day's energy / battery",
    "urgency_now": "Cost of its urgency for the rest of the stay / (S / 4)",
    "urgency_tomorrow": "Cost of 12 hours of the urgency it would have a day later / (S / 4)",
    "urgency_later": "The same for two days later",
    "rate_here": "(Its best rate here − P) / P",
    "rate_there": "The same at the other end of its commute; 1 without a station there",
    "mean_paid": "(Mean price that it has paid − P) / 4P",
}
ACTION_FEATURES = {
    "skips": "1 for `skip`. For `defer` it is 0, as are the rest",
    "charges": "1 for a session",
    "energy": "The session's energy / battery",
    "unfilled": "What the battery then still lacks / battery",
    "gain": "4 × (its energy at the lower of its best rates, at today's mean price − its cost) / S",
    "dearer": "(Its cost for a kWh − that rate) / P",
    "saving_later": "8 × (its cost − that of the cheapest later start here in this stay) / S; "
    "−1 if the same energy no longer fits then",
    "saving_next": "The same for a start next hour",
    "spare_hours": "(Hours until the car leaves − the session's hours) / 12",
    "slot_hours": "The session's hours / 8",
    "unsold": "Share of its last hour in which the slot delivers nothing",
    "free": "Free slots, less the queue / slots",
    "one_free": "1 / free slots; 0 if it would queue",
    "wait": "Expected hours in the queue / 6; if it would queue, at least 1 / 6",
    "emptier_rivals": "(Rivals with less charge − free slots) / (4 × slots)",
    "rivals_need": "Slot-hours that the rivals below 70 % need / (slots × 16)",
    "need_ahead": "Slot-hours that the plugged cars and the emptier rivals need / (slots × 16)",
    "cheaper_starts": "Later hours of this stay in which the session would cost less / 12",
    "room_later": "(Those hours − the hours of `need_ahead`) / 8",
    "posted_price": "(The station's posted price − P) / 4P",
}
#: With a grid, a driver and each action have these too. A *clearing price* is the wholesale price
#: up to which the hours until the parked cars leave must be used, for the station's tightest limit
#: to have room for what some of those cars need.
FEEDER_DRIVER_FEATURES = {
    "feeder_strain": "Its nearest station's tightest limit: the local cars' daily "
    "energy / the room in the 6 cheapest hours of the next 24, less 1",
}
FEEDER_ACTION_FEATURES = {
    "feeder_left": "(least headroom in the session's hours − its power) / (4 × power)",
    "clears_emptier": "4 × (clearing price for the cars with less charge − the "
    "session's mean wholesale price) / P",
    "clears_low": "The same for the cars below 60 %",
    "clears_all": "The same for all parked cars",
}
HOUR_SIZE, SIZE, BLOCK = (
    len(HOUR_FEATURES),
    len(HOUR_FEATURES) + len(DRIVER_FEATURES),
    len(ACTION_FEATURES),
)
