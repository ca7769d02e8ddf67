"""Which worlds and scenarios exist. No world is imported until it is asked for."""

from pathlib import Path
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, NamedTuple

import gymnasium
import pettingzoo

from voltarena.errors import unknown

if TYPE_CHECKING:
    from voltarena.envs.world import World

CONFIGS = Path(__file__).parent.parent / "configs"


class WorldEntry(NamedTuple):
    """Where a world's parts are, each as `module:object`."""

    world: str
    baselines: str


WORLDS = {
    name: WorldEntry(
        f"voltarena.envs.{package}.world:{class_name}", f"voltarena.baselines.{package}:BASELINES"
    )
    for name, package, class_name in (
        ("dial-a-ride", "dial_a_ride", "DialARide"),
        ("carsharing", "carsharing", "Carsharing"),
        ("shared-charging", "shared_charging", "SharedCharging"),
        ("commuter", "commuter", "Commuter"),
    )
}

SCENARIOS: dict[str, Path] = {}


def register_world(name: str, world: str, baselines: str) -> None:
    """Add a world of your own: its `World` subclass and its `Baselines`, as `module:object`."""
    WORLDS[name] = WorldEntry(world, baselines)


def register_scenario(path: str | Path, version: int = 0) -> None:
    """Make a scenario file known by its name, and by the id `voltarena/<name>-v<version>`."""
    name = Path(path).stem
    SCENARIOS[name] = Path(path).resolve()
    env_id, arguments = f"voltarena/{name}-v{version}", {"scenario": name}
    pettingzoo.register("parallel", env_id, "voltarena.api:parallel_env", kwargs=arguments)
    pettingzoo.register("aec", env_id, "voltarena.api:aec_env", kwargs=arguments)
    gymnasium.register(
        env_id,
        entry_point="voltarena.api:gym_env",
        vector_entry_point="voltarena.api:gym_vector_env",
        kwargs=arguments,
    )


def register_built_in_scenarios() -> None:
    for path in sorted((CONFIGS / "scenarios").glob("*.yaml")):
        register_scenario(path)


def world_entry(name: str) -> WorldEntry:
    if name not in WORLDS:
        raise unknown("world", name, WORLDS)
    return WORLDS[name]


def world_type(name: str) -> "type[World[Any, Any, Any]]":
    found: type[World[Any, Any, Any]] = resolve_name(world_entry(name).world)
    return found
