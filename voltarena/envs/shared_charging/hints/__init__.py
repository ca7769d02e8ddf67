"""The planners behind the hinted features. They advise agents and never change the dynamics.

- `queueing`: for a company, a queue simulation of what more chargers would save (`next_gain`,
  `second_gain`, `stranded`, `own_stranded`, `own_waiting`).
- `joint_plan`: for the waiting EVs, one schedule from local search (`planned`, `claimed`).
- `rollouts`: for one EV, the cost of each action if the others schedule greedily around it
  (`regret`).
- `shortlists`: each EV's cheapest sessions, which make the last two fast.

They return plain amounts; `observations` scales them into features.
"""
