"""Multi-agent reinforcement learning for electric mobility, scored against optimizers.

Importing it registers the environment ids with PettingZoo and Gymnasium. Everything else loads
when it is first used.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from voltarena.envs.registry import register_built_in_scenarios, register_scenario, register_world
from voltarena.errors import InputError

if TYPE_CHECKING:
    from voltarena.api import (
        Briefing,
        Policy,
        Result,
        Situation,
        aec_env,
        batch_env,
        benchmark,
        evaluate,
        export_dataset,
        gym_env,
        load_result,
        load_scenario,
        parallel_env,
        report,
        sb3_env,
        site,
        solve,
        sweep,
        train,
    )

__version__ = "0.1.0"
__all__ = [
    "Briefing",
    "InputError",
    "Policy",
    "Result",
    "Situation",
    "aec_env",
    "batch_env",
    "benchmark",
    "evaluate",
    "export_dataset",
    "gym_env",
    "load_result",
    "load_scenario",
    "parallel_env",
    "register_scenario",
    "register_world",
    "report",
    "sb3_env",
    "site",
    "solve",
    "sweep",
    "train",
]

register_built_in_scenarios()


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'voltarena' has no attribute {name!r}")
    return getattr(import_module("voltarena.api"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
