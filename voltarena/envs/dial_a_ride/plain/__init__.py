"""Plain observations that mean the same on any map, with a credit that takes its constants from it.

- `features`: their names and meanings. `observations`: the kernels that fill them.
- `roles`: the role itself. `shaping`: its credit.
"""
