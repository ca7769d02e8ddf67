"""From a name or a YAML path, plus overrides, to a validated scenario."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from voltarena.data.documents import check_format, read_yaml
from voltarena.data.source import OPTIONS, PATH_FIELDS
from voltarena.data.validation import plain_key, validate, with_plain_keys
from voltarena.envs.registry import SCENARIOS, WORLDS, world_type
from voltarena.envs.scenario import SCENARIO_FORMAT, Scenario
from voltarena.errors import InputError, unknown

ScenarioLike = str | Path | Scenario | Mapping[str, Any]

#: Blocks that can name a user's file. `chargers: x.csv` is short for `chargers: {file: x.csv}`.
FILE_BLOCKS = tuple(OPTIONS)


def load_scenario(
    scenario: ScenarioLike, overrides: Mapping[str, Any] | None = None, /, **fields: Any
) -> Scenario:
    """Read and validate a scenario, with some of its fields changed.

    Args:
        scenario: A name from `voltarena list`, a YAML path, a loaded scenario, or a dict of fields
            such as a result's `settings`. A file with `extends: NAME` lists only what it changes.
        overrides: Fields to change. A nested one is named with dots, as `"chargers.file"`, or
            given in a dict.
        **fields: More fields to change.

    Returns:
        The world's `Scenario`, which is read-only. Data files are not read until it is played.

    Raises:
        InputError: The name is unknown, the file cannot be read, or a field is unknown or invalid.

    Examples:
        >>> scenario = voltarena.load_scenario("carsharing-small", {"fleet.vehicles": 6}, v2g=False)
        >>> scenario.fleet.vehicles, scenario.v2g
        (6, False)
    """
    overrides = {**(overrides or {}), **fields}
    if isinstance(scenario, Scenario):
        if not overrides:
            return scenario
        document, origin = scenario.model_dump(), scenario.name
    elif isinstance(scenario, Mapping):
        document, origin = _anchor(scenario, Path.cwd()), "scenario"
    else:
        document, origin = _read(str(scenario), Path.cwd(), ()), str(scenario)
    for key, value in overrides.items():
        document = merged(document, _anchor({key: value}, Path.cwd()))
    world = document.get("world")
    if not isinstance(world, str):
        raise InputError(f"{origin}: world: missing; give one of {', '.join(WORLDS)}, or `extends`")
    if world not in WORLDS and world.strip().lower() in WORLDS:
        world = document["world"] = world.strip().lower()
    if world not in WORLDS:
        raise InputError(f"{origin}: world: {unknown('world', world, WORLDS)}")
    return validate(world_type(world).scenario_type, document, origin)


def _read(name: str, folder: Path, children: tuple[Path, ...]) -> dict[str, Any]:
    path = SCENARIOS.get(name) or SCENARIOS.get(name.strip().lower()) or folder / name
    if not path.is_file() and path.suffix.lower() not in (".yaml", ".yml"):
        where = f"{children[-1]}: extends: " if children else ""
        raise InputError(f"{where}{unknown('scenario', name, SCENARIOS)}")
    if path.resolve() in children:
        raise InputError(f"{path}: extends: the file extends itself")
    document = read_yaml(path)
    if not isinstance(document, dict):
        raise InputError(f"{path}: expected `field: value` lines, such as `extends: NAME`")
    document = with_plain_keys(document, ("format", "world", "extends", "name", *FILE_BLOCKS))
    check_format(document, SCENARIO_FORMAT, path)
    document = {"name": path.stem, **_anchor(document, path.resolve().parent)}
    if (parent := document.pop("extends", None)) is None:
        return document
    return merged(_read(str(parent), path.parent, (*children, path.resolve())), document)


def _anchor(document: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """The same fields with every path made absolute."""
    anchored = {}
    for key, value in document.items():
        if key in FILE_BLOCKS and isinstance(value, str | Path):
            value = {"file": value}
        field = plain_key(key).split(".")[-1]
        is_count = field == "zones" and str(value).isdecimal()  # as `repositioning.zones` is
        if isinstance(value, Mapping):
            value = _anchor(value, folder)
        elif field in PATH_FIELDS and isinstance(value, str | Path) and not is_count:
            value = str((folder / Path(value).expanduser()).resolve())
        anchored[key] = value
    return anchored


def merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """`base` with `changes` laid over it, block by block. A dotted key reaches into blocks."""
    result = dict(base)
    for dotted, value in changes.items():
        key, dot, rest = dotted.partition(".") if isinstance(dotted, str) else (dotted, "", "")
        key = plain_key(key) if plain_key(key) in base else key
        if dot:
            value = {rest: value}
        old = result.get(key)
        if isinstance(value, Mapping) and isinstance(old, list | tuple) and dot:
            blocks = merged({str(index): item for index, item in enumerate(old)}, value)
            value = list(blocks.values()) if len(blocks) == len(old) else value
        elif isinstance(value, Mapping):
            value = merged(old if isinstance(old, Mapping) else {}, value)
        result[key] = value
    return result
