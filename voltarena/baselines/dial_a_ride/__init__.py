"""The charging policies of Ma and of Ma and Xie, and the solvers behind them."""

from voltarena.baselines.catalogue import Baselines

BASELINES = Baselines(
    policies={
        "nearest": f"{__name__}.rules:Nearest",
        "fcfs": f"{__name__}.rules:FirstCome",
        "fcfs-total": f"{__name__}.rules:FirstComeTotal",
        "ocp": f"{__name__}.epoch_policies:Ocp",
        "ocp-a": f"{__name__}.epoch_policies:OcpAvailable",
        "two-stage": f"{__name__}.two_stage:TwoStage",
    },
    main=("random", "nearest", "fcfs", "fcfs-total", "ocp", "ocp-a", "two-stage"),
    rule="nearest",
    reference=lambda scenario: scenario.policies.reference,
)
