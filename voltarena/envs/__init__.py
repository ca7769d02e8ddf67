"""The worlds, the views that show them to learners, and what a new world is built from."""

from typing import TYPE_CHECKING

from voltarena.exports import lazy_exports

if TYPE_CHECKING:
    from voltarena.envs.compile import inline_kernel, kernel, lean_kernel
    from voltarena.envs.policy import Observation
    from voltarena.envs.scenario import Scenario
    from voltarena.envs.scene import Scene
    from voltarena.envs.world import Role, World
else:
    __getattr__ = lazy_exports(
        __name__,
        {
            "compile": "inline_kernel kernel lean_kernel",
            "policy": "Observation",
            "scenario": "Scenario",
            "scene": "Scene",
            "world": "Role World",
        },
    )

__all__ = [
    "Observation",
    "Role",
    "Scenario",
    "Scene",
    "World",
    "inline_kernel",
    "kernel",
    "lean_kernel",
]
