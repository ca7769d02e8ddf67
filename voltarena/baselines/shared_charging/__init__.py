"""Rules and optimizers for shared charging.

- Online rules: `greedy`; `pooling`, built from `renting`, `matching` and `quotes`; and `forecast`,
  which follows the hints.
- `game` scores a policy as a game, with the deviations that `best_response` finds.
- `problem_data` states the optimization problem, and `solver` finds its optimum and Pareto
  frontier. They serve `plans` (hindsight policies), `outcomes` (metrics) and `problems` (`solve`).
- The default model is `pattern_model`, built from `patterns`, `relaxation`, `goal_bounds` and
  `labelling`. The CP-SAT models are in `formulations`.
"""

from voltarena.baselines.catalogue import Baselines, Game
from voltarena.baselines.shared_charging.game import (
    benchmark_figures,
    deviations,
    stand_alone_facts,
)
from voltarena.baselines.shared_charging.outcomes import frontier_figures, frontier_metrics

BASELINES = Baselines(
    policies={
        "greedy": f"{__name__}.greedy:Greedy",
        "pooling": f"{__name__}.pooling:Pooling",
        "forecast": f"{__name__}.forecast:Forecast",
        "nash": f"{__name__}.plans:nash",
        "optimum": f"{__name__}.plans:optimum",
    },
    main=("random", "greedy", "forecast", "tuned", "nash", "optimum"),
    rule="greedy",
    metrics=frontier_metrics,
    pictures=frontier_figures,
    deviations=deviations,
    tunable=("pooling",),
    game=Game(benchmark_figures, stand_alone_facts),
)
