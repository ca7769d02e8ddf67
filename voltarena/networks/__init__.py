"""Networks that the worlds share.

hierarchy    contracts a road graph, once
routing      the compiled queries: time and distance along the fastest path
snapping     the node nearest to a position
roads        a scenario's `roads` block, and its `RoadMap`
places       a file's chargers, rides and stations on those roads
cache        prepared networks on disk
grid         a scenario's `grid` block, and its `Grid`
power_flow   the compiled AC power flow on a radial feeder
grid_limits  the feeder's limits as linear constraints
diagram      draws a feeder
"""
