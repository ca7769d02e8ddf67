"""A world's summary, its roles' actions and features, and the fields of `now` and `command`."""

import inspect
import re
import sys
from collections.abc import Iterator, Mapping
from importlib import import_module
from itertools import product
from typing import Any, NamedTuple

import numpy as np

import voltarena
from docs.generate.comments import comments_in
from docs.generate.tables import table
from voltarena.envs.episodes import Episodes
from voltarena.envs.registry import world_type

#: A field's comment is `#: (axis, axis) [unit] Meaning`. A number has no axes.
COMMENT = re.compile(r"(?:\((?P<axes>[^)]*)\) )?(?:\[(?P<unit>[^]]+)\] )?(?P<meaning>.+)")


class Field(NamedTuple):
    path: str
    axes: tuple[str, ...]
    unit: str
    meaning: str
    value: np.ndarray


def summary(world: str) -> str:
    """The world's docstring, whose lines such as `Agents: ...` become a list."""
    text = inspect.cleandoc(world_type(world).__doc__ or "")
    return re.sub(r"^([A-Z][a-z ]+):", r"- **\1:**", text, flags=re.MULTILINE) + "\n"


def meanings(kind: str, names: Mapping[str, str]) -> str:
    """A table of names in order. Neighbours with one meaning share a row."""
    rows: list[list[Any]] = []
    for index, (name, meaning) in enumerate(names.items()):
        if rows and rows[-1][-1] == meaning:
            rows[-1][1:4:2] = index, name
        else:
            rows.append([index, index, name, name, meaning])
    return table(
        ["index", kind, "meaning"],
        (
            [f"{a}", f"`{first}`", meaning]
            if a == b
            else [f"{a}–{b}", f"`{first}` … `{last}`", meaning]
            for a, b, first, last, meaning in rows
        ),
    )


def roles(name: str, observations: str = "v0") -> str:
    """The roles' actions and features. A role that `v0` has too is left out of another set."""
    parts, probe = [], Episodes(voltarena.load_scenario(name), 1)
    for usual in probe.roles.values():
        role = probe.role(f"{usual.name}@{observations}")
        if role is not usual and type(role) is type(usual):
            continue
        parts.append(
            f"**`{role.name}`** in `{name}`. Agents: {role.num_agents}; units: {role.num_units}; "
            f"observation size for each unit: {role.observation_size}.\n"
        )
        parts += [meanings("action", role.actions), meanings("feature", role.features)]
        if role.action_features:
            parts.append("Then, for each action in turn:\n")
            parts.append(meanings("feature", role.action_features))
    return "\n".join(parts)


def added_features(name: str, usual: str) -> str:
    """The features that one scenario's roles have beyond another's, and who has each."""
    probes = [Episodes(voltarena.load_scenario(each), 1) for each in (name, usual)]
    owners: dict[tuple[str, str], list[str]] = {}
    for role, observations in product(probes[0].roles, ("v0", "plain")):
        more, fewer = (probe.role(f"{role}@{observations}") for probe in probes)
        for part, suffix in (("features", ""), ("action_features", "'s actions")):
            for feature in getattr(more, part).items():
                if feature[0] not in getattr(fewer, part):
                    owners.setdefault(feature, []).append(f"`{observations}` {role}{suffix}")
    rows = ([f"`{feature}`", ", ".join(of), meaning] for (feature, meaning), of in owners.items())
    return table(["feature", "of", "meaning"], rows)


def state(world: str) -> str:
    """Every field of `situation.now` and of the command, and the constants that they hold."""
    package = import_module(world_type(world).__module__.rpartition(".")[0])
    rows = [
        [f"`{path}`", " × ".join(axes) or "one value", str(value.dtype), unit, meaning]
        for path, axes, unit, meaning, value in state_fields(world)
    ]
    header = ["field", "shape", "type", "unit", "meaning"]
    exported = {name: getattr(package, name) for name in package.__all__}
    constants = [f"`{name}` ({at})" for name, at in exported.items() if isinstance(at, int)]
    return "\n".join(
        [
            table(header, [row for row in rows if row[0].startswith("`now")]),
            table(header, [row for row in rows if row[0].startswith("`command")]),
            f"`{package.__name__}` exports the types `Present` (of `now`) and `Command`, "
            f"and the constants {', '.join(constants)}.\n",
        ]
    )


def state_fields(world: str) -> list[Field]:
    """The documented fields, each with its value at the start of three `-paper` episodes."""
    episodes = Episodes(voltarena.load_scenario(f"{world}-paper"), 3)
    episodes.reset(range(3))
    now, command = episodes.situation().now, episodes.world.blank_command()
    return [*_tuple_fields("now", now), *_tuple_fields("command", command)]


def _tuple_fields(path: str, values: Any) -> Iterator[Field]:
    module = sys.modules[type(values).__module__]
    comments = comments_in(module)[type(values).__name__]
    for name, value in values._asdict().items():
        if hasattr(value, "_fields"):
            yield from _tuple_fields(f"{path}.{name}", value)
            continue
        field = _field(f"{path}.{name}", comments.get(name, ""), value)
        if field.value.dtype.names is None:
            yield field
            continue
        # A record array: its columns are described where its dtype is defined.
        dtypes = {at: key for key, at in vars(module).items() if isinstance(at, np.dtype)}
        columns = comments_in(module)[dtypes[value.dtype]]
        for column in value.dtype.names:
            described = _field(f'{field.path}["{column}"]', columns.get(column, ""), value[column])
            yield described._replace(axes=field.axes)


def _field(path: str, comment: str, value: Any) -> Field:
    value, parts = np.asarray(value), COMMENT.fullmatch(comment)
    if parts is None or not (parts["unit"] or value.dtype.names):
        raise ValueError(f"{path}: needs a comment `#: (axes) [unit] Meaning` above it")
    axes = tuple(axis.strip() for axis in (parts["axes"] or "").split(",") if axis.strip())
    return Field(path, axes, parts["unit"] or "", parts["meaning"], value)
