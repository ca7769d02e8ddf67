"""Plain observations for drivers, with each session's direct cost. The operator's are unchanged.

- `features`: their names and meanings. `observations`: the kernels that fill them.
- `roles`: the role itself. `shaping`: its two credits.
"""
