"""Plain observations for drivers, with each session's direct cost. The operator's are unchanged.

- `observations`: the features, and the kernels that fill them.
- `roles`: the role itself. `shaping`: its two credits.
"""
