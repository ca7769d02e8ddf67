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
    """Add a world of your own, so that scenarios can name it. Nothing is imported yet.

    Args:
        name: What a scenario gives as its `world`.
        world: Its `World` subclass, as `module:object`.
        baselines: Its `Baselines`, as `module:object`.

    Raises:
        ImportError: Only later, on the world's first use, if a module cannot be imported.

    Examples:
        >>> example = "examples.new_world"  # in a clone of Voltarena
        >>> voltarena.register_world("depot", f"{example}:Depot", f"{example}:BASELINES")
        >>> voltarena.batch_env({"world": "depot"}, num_worlds=2).horizon
        12
    """
    WORLDS[name] = WorldEntry(world, baselines)


def register_scenario(path: str | Path, version: int = 0) -> None:
    """Make a scenario file known by its name, and by the id `voltarena/<name>-v<version>`.

    Args:
        path: The YAML file. Its name without the suffix becomes the scenario's.
        version: The N of the id's `-vN`.

    Raises:
        InputError: Only later, on the scenario's first use, if the file is missing or invalid.

    Examples:
        >>> import gymnasium, pathlib
        >>> _ = pathlib.Path("no-v2g.yaml").write_text("{extends: carsharing-small, v2g: false}")
        >>> voltarena.register_scenario("no-v2g.yaml")
        >>> gymnasium.make("voltarena/no-v2g-v0").unwrapped.scenario.v2g
        False
    """
    name = Path(path).stem
    SCENARIOS[name] = Path(path).resolve()
    _register_id(f"voltarena/{name}-v{version}", {"scenario": name})


def _register_id(env_id: str, arguments: dict[str, str]) -> None:
    if hasattr(pettingzoo, "register"):  # older releases have no registry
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
        _register_id(f"voltarena/{path.stem}-v1", {"scenario": path.stem, "observations": "plain"})


def world_entry(name: str) -> WorldEntry:
    if name not in WORLDS:
        raise unknown("world", name, WORLDS)
    return WORLDS[name]


def world_type(name: str) -> "type[World[Any, Any, Any]]":
    found: type[World[Any, Any, Any]] = resolve_name(world_entry(name).world)
    return found
