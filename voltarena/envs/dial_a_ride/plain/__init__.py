"""Plain observations that mean the same on any map, with a credit that takes its constants from it.

- `observations`: the features, and the kernels that fill them.
- `roles`: the role itself. `shaping`: its credit.
"""
