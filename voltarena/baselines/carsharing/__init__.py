"""Rules and optimizers for the carsharing world."""

from voltarena.baselines.catalogue import Baselines

BASELINES = Baselines(
    policies={
        "greedy": "voltarena.baselines.carsharing.greedy:Greedy",
        "draft": "voltarena.baselines.carsharing.follow_hints:Drafted",
        "mpc": "voltarena.baselines.carsharing.mpc:ModelPredictive",
        "optimum": "voltarena.baselines.carsharing.planners:optimum",
        "milp": "voltarena.baselines.carsharing.planners:milp",
        "column-generation": "voltarena.baselines.carsharing.planners:column_generation",
    },
    main=("random", "greedy", "draft", "mpc", "optimum"),
    rule="greedy",
)
