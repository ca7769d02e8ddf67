"""Plain observations: facts, and no planner's output. Nothing here imports `hints`.

- `companies` and `vehicles`: each role's features, and the kernels that fill them.
- `roles`: the roles themselves.
"""
