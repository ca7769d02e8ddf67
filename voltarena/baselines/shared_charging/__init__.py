"""Rules and optimizers for shared charging."""

from voltarena.baselines.catalogue import Baselines
from voltarena.baselines.shared_charging.outcomes import frontier_metrics, frontier_pictures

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
    pictures=frontier_pictures,
)
