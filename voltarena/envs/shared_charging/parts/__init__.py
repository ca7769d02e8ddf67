"""What only shared charging has. A *session* is one EV's unbroken stay at one charger.

- `sessions`: the rules of a session, which the dynamics and the optimizers share.
- `scheduling`: greedy list scheduling, in which each EV in turn takes its cheapest free session.
- `sources` and `feasibility` serve `instance`: one draws chargers and prices, and the other
  checks that every EV can be charged and sets the penalty for one that is not.
- `offers`, `charger_values` and `scaling` serve `observations`: the sessions that an EV chooses
  from, what each charger is worth to a company, and how amounts are brought into [-1, 1].
- `actions`: what the hinted and the plain roles share. `overview`: the global state.
- `usual`: the mean day, and the companies' turns.

Nothing here imports `hints`.
"""
