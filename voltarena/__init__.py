"""Multi-agent reinforcement learning for electric mobility, scored against optimizers.

Importing it registers the environment ids with PettingZoo and Gymnasium. Everything else loads
when it is first used.
"""

from typing import TYPE_CHECKING

from voltarena.envs.registry import register_built_in_scenarios, register_scenario, register_world
from voltarena.errors import InputError
from voltarena.exports import lazy_exports
from voltarena.moved import keep_old_paths

if TYPE_CHECKING:
    from voltarena.api.environments import (
        aec_env,
        batch_env,
        gym_env,
        parallel_env,
        sb3_env,
        torchrl_env,
    )
    from voltarena.api.learners import as_policy, benchmarl_task, sb3_callback
    from voltarena.api.reporting import load_result, report
    from voltarena.api.runs import benchmark, evaluate, export_dataset, site, sweep, train, tune
    from voltarena.baselines.problems import solve
    from voltarena.baselines.rule import Parameter, Rule
    from voltarena.envs.loading import load_scenario
    from voltarena.envs.policy import Briefing, Policy, Situation
    from voltarena.reports.result import Result

__version__ = "0.1.0"
__all__ = [
    "Briefing",
    "InputError",
    "Parameter",
    "Policy",
    "Result",
    "Rule",
    "Situation",
    "aec_env",
    "as_policy",
    "batch_env",
    "benchmark",
    "benchmarl_task",
    "evaluate",
    "export_dataset",
    "gym_env",
    "load_result",
    "load_scenario",
    "parallel_env",
    "register_scenario",
    "register_world",
    "report",
    "sb3_callback",
    "sb3_env",
    "site",
    "solve",
    "sweep",
    "torchrl_env",
    "train",
    "tune",
]

keep_old_paths()
register_built_in_scenarios()

if not TYPE_CHECKING:
    __getattr__ = lazy_exports(__name__, {"api": " ".join(__all__)})


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
