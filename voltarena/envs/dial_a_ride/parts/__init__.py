"""What only the dial-a-ride world has.

Built once for a scenario, in NumPy:

    towns          Luxembourg's towns, around which synthetic demand and chargers are drawn
    demand         ride requests, from a gravity model or from a file
    fitted_demand  ride requests as fitted to a built-in city
    region         the map, with its demand and its charging sites
    streets        its roads for the kernels, and the mean speeds on them
    network        depots and plugs
    forecast       mean demand over time and space on training days, for observations and shaping
    initial_state  a scenario and its instances, as the arrays in which each day starts

Kernels behind `dynamics`, each building on those above it:

    travel         driving times, charging times and range
    motion         moves one vehicle along its tour, and through its charging order
    insertion      the cheapest insertion of a request into one tour
    screening      a lower bound on that cost for every vehicle
    dispatch       assigns each request to the vehicle with the cheapest insertion
    zones          where idle vehicles can be sent, and their drives there

Kernels behind `observations` and `roles`:

    candidates     the few stations that a vehicle's actions refer to at a step
    rebalancer     the role that sends idle vehicles to zones
"""
