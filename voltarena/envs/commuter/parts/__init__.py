"""What only the commuter world has.

`network` builds the stations, parking spots and commutes that all episodes of a scenario share.
`charging` has the formulas for one car at one station, which the dynamics, the observations and
the baselines all use. `local_demand` sums up the cars near each station for the operators'
observations, and `scaling` brings features into [-1, 1].
"""
