"""The rule `dispatch`: value a vehicle by time, station and charge, and assign the fleet each step.

- `traffic`: how many vehicles each station can expect, on the mean day or by the bookings.
- `values`: what one more vehicle is worth there, by a recursion over each station on its own.
- `spares`: where spare batteries pay, and when they charge and sell.
- `valuation`: those three together, once for the mean day and at each step for the bookings.
- `options`: each free vehicle's gain from each request and parking space within its reach.
- `matching`: the assignment that gains most.
- `rule`: the policy and its parameters.
"""
