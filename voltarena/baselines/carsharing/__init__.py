"""Rules and optimizers for the carsharing world.

- Online policies: `greedy`, `dispatch`, `follow_hints` (the policy `draft`) and `mpc`.
- Hindsight methods: `optimum`, `milp` and `column_generation`. Each turns a `model.Model` into
  integer flows on the network of `envs.carsharing.hints.network`, with the help of `rounding`,
  `polish` and `highs`.
- `itineraries` turns flows into commands, `planners` makes policies of the methods, and `problems`
  serves `voltarena solve`.
"""

from voltarena.baselines.catalogue import Baselines

BASELINES = Baselines(
    policies={
        "greedy": "voltarena.baselines.carsharing.greedy:Greedy",
        "dispatch": "voltarena.baselines.carsharing.dispatch.rule:Dispatch",
        "draft": "voltarena.baselines.carsharing.follow_hints:FollowHints",
        "mpc": "voltarena.baselines.carsharing.mpc:ModelPredictive",
        "optimum": "voltarena.baselines.carsharing.planners:optimum",
        "milp": "voltarena.baselines.carsharing.planners:milp",
        "column-generation": "voltarena.baselines.carsharing.planners:column_generation",
    },
    main=("random", "greedy", "draft", "tuned", "mpc", "optimum"),
    rule="greedy",
    tunable=("dispatch", "greedy"),
)
