"""What only the carsharing world has.

- `system`: the fixed data of a problem (stations, travel times, costs) as arrays for the kernels.
  `instance.City` builds one from a scenario, and `voltarena solve` from an instance file.
- `simulation`: the state of a batch of days, stepped by `dynamics`. It needs a system and
  instances but no scenario, so the solvers replay their plans through it too.
- `actions`: what the hinted and the plain roles share: actions as commands, and earnings.
- `overview`: the clock's features and the global state.
"""
