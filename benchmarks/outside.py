"""BenchMARL's MAPPO and QMIX on the core scenarios, as `examples/benchmarl_marl.py` trains them.

    .venv-benchmarl/bin/python -m benchmarks.outside [--store]

`make examples` makes that environment. The runs take about half an hour of CPU.
"""

import time
from collections.abc import Iterator
from statistics import fmean

import torch

import voltarena
from benchmarks.agents import CORE, lead, played, stored
from benchmarks.parts import Row, run_parts
from examples.benchmarl_marl import ALGORITHMS, train
from voltarena.envs import Scenario
from voltarena.envs.policy import Policy
from voltarena.envs.seeds import seeds_of
from voltarena.evaluation.scoring import score_policy

#: For each scenario, the episodes in a round and the rounds.
BUDGETS = {
    "dial-a-ride-paper": (4, 50),
    "carsharing-paper": (4, 50),
    "shared-charging-paper": (32, 100),
    "commuter-paper": (2, 25),
}


def validated(scenario: Scenario, policy: Policy, episodes: int) -> float:
    seeds = seeds_of("validation", episodes // 4)
    return fmean(score_policy(scenario, policy, seeds, solver_metrics=False).returns)


def benchmarl() -> Iterator[Row]:
    torch.set_num_threads(1)
    for name, (worlds, rounds) in BUDGETS.items():
        episodes, tuned = CORE[name], stored(name, "tuned").returns
        scenario = voltarena.load_scenario(name, observations="plain")
        for algorithm in ALGORITHMS:
            start = time.process_time()
            experiment = train(scenario, algorithm, rounds, worlds)
            minutes = (time.process_time() - start) / 60
            ways = {
                way: voltarena.as_policy(experiment.policy, experiment.test_env, deterministic=flag)
                for way, flag in (("likeliest", True), ("drawn", False))
            }
            scores = {way: validated(scenario, policy, episodes) for way, policy in ways.items()}
            way = max(scores, key=scores.__getitem__)
            returns = played(name, ways[way], episodes).returns
            yield {
                "scenario": f"`{name}`, {episodes:,}",
                "learner": algorithm.upper(),
                "training episodes": worlds * rounds,
                "CPU minutes": minutes,
                "actions": way,
                "return": fmean(returns),
                "lead on `tuned`": lead(returns, tuned),
                "`random`": fmean(played(name, "random", episodes).returns),
                "simple rule": fmean(played(name, "rule", episodes).returns),
            }


if __name__ == "__main__":
    run_parts(__doc__, [benchmarl])
