"""What only the dial-a-ride world has.

Built once for a scenario, in NumPy:

    towns          Luxembourg's towns, around which synthetic demand and chargers are drawn
    demand         ride requests, from a gravity model or from a file
    region         the map, with its demand, depots and charging network
    forecast       mean demand over time and space on training days, for observations and shaping
    initial_state  a scenario and its instances, as the arrays in which each day starts

Kernels behind `dynamics`, each building on those above it:

    travel         driving times, charging times and range
    motion         moves one vehicle along its tour, and through its charging order
    insertion      the cheapest insertion of a request into one tour
    dispatch       assigns each request to the vehicle with the cheapest insertion

Kernels behind `observations` and `roles`:

    candidates     the few stations that a vehicle's actions refer to at a step
"""
