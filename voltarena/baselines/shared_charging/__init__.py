"""Rules and optimizers for shared charging.

- Online rules: `greedy`, and `forecast`, which follows the hints.
- `problem_data` states the optimization problem, and `solver` finds its optimum and Pareto
  frontier. They serve `plans` (hindsight policies), `outcomes` (metrics) and `problems` (`solve`).
- The default model is `pattern_model`, built from `patterns`, `relaxation`, `goal_bounds` and
  `labelling`. The CP-SAT models are in `formulations`.
"""

from voltarena.baselines.catalogue import Baselines
from voltarena.baselines.shared_charging.outcomes import frontier_figures, frontier_metrics

BASELINES = Baselines(
    policies={
        "greedy": f"{__name__}.greedy:Greedy",
        "forecast": f"{__name__}.forecast:Forecast",
        "nash": f"{__name__}.plans:nash",
        "optimum": f"{__name__}.plans:optimum",
    },
    main=("random", "greedy", "forecast", "nash", "optimum"),
    rule="greedy",
    metrics=frontier_metrics,
    pictures=frontier_figures,
)
