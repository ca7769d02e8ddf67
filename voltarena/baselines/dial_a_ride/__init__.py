"""The charging policies of Ma and of Ma and Xie with their solvers, and stronger ones of our own.

Ma calls one vehicle's recharge plan for a day P1. He calls the assignment of vehicles to chargers
P2, or P2J if there are more vehicles than chargers.

    rules           threshold rules, which choose a plug for one vehicle at a time
    epoch_policies  policies that solve P2 once in each decision epoch
    two_stage       P1 for when and how much to charge, then P2 for where
    assignment      P2, exactly
    lagrangian      P2, by Lagrangian relaxation
    recharge        P1, by dynamic programming
    milp            P1 and P2 as mixed-integer programs
    problems        P1 and P2 as inputs of `voltarena solve`

    surplus         our rule; `offers` is its compiled part, and `survey` its scales
    flow            rebalancing by minimum-cost flow, beside any rule for charging
    mpc             rollouts of that rule on the sampled futures of `belief`
    best_known      rollouts of it on the true future
    rollouts        the copies of a day that both play, and the moves that they try
    cost_to_go      what both compare unfinished days by
"""

from voltarena.baselines.catalogue import Baselines

BASELINES = Baselines(
    policies={
        "nearest": f"{__name__}.rules:Nearest",
        "fcfs": f"{__name__}.rules:FirstCome",
        "fcfs-total": f"{__name__}.rules:FirstComeTotal",
        "ocp": f"{__name__}.epoch_policies:Ocp",
        "ocp-a": f"{__name__}.epoch_policies:OcpAvailable",
        "two-stage": f"{__name__}.two_stage:TwoStage",
        "surplus": f"{__name__}.surplus:Surplus",
        "flow": f"{__name__}.flow:Flow",
        "mpc": f"{__name__}.mpc:Mpc",
        "best-known": f"{__name__}.best_known:best_known",
    },
    main=("random", "nearest", "fcfs", "fcfs-total", "ocp", "ocp-a", "two-stage", "tuned"),
    rule="nearest",
    tunable=("surplus", "nearest", "fcfs", "fcfs-total", "ocp", "ocp-a", "two-stage"),
    partner=lambda scenario: "flow" if scenario.repositioning.zones else None,
    pretrained=lambda scenario: "pretrained" + "-manhattan" * bool(scenario.repositioning.zones),
    hindsight="best-known",
    reference=lambda scenario: (
        scenario.policies.reference + "+flow" * bool(scenario.repositioning.zones)
    ),
)
