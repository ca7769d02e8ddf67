"""Plain observations: facts, and no planner's output. Nothing here imports `hints`.

- `stations`: counts of vehicles, arrivals and bookings by station and step.
- `moves`: a vehicle's allowed actions.
- `vehicles` and `lockers`: each role's features, and the kernels that fill them.
- `roles`: the roles themselves.
"""
