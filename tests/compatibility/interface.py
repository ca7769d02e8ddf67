"""The public interface as lines of text, so that a change shows as a line gained or lost."""

import dataclasses
import inspect
import typing
from pkgutil import resolve_name

import numpy as np
import typer
from typing_extensions import is_typeddict

import voltarena
from voltarena.cli.main import app
from voltarena.envs.episodes import Episodes

WORLDS = ("dial-a-ride", "carsharing", "shared-charging", "commuter")
WORLD_PACKAGES = [f"voltarena.envs.{name.replace('-', '_')}" for name in WORLDS]

#: What the manual, the examples and stored files name below the top level. Add at the end.
PATHS = {
    "voltarena.api": "parallel_env aec_env gym_env gym_vector_env",  # entry points of the ids
    "voltarena.baselines.catalogue": "Baselines",
    "voltarena.baselines.frontier": "search_frontier Frontier",
    "voltarena.baselines.frontier.cpsat": "CpSatModel",
    "voltarena.baselines.hindsight": "HindsightPolicy Plan",
    "voltarena.envs.carsharing.dynamics": "Command",
    "voltarena.envs.carsharing.state": "IDLE CHARGE SELL SWAP RENT RELOCATE OVERFLOW STOCK VACANT",
    "voltarena.envs.commuter.dynamics": "Command",
    "voltarena.envs.commuter.state": "DEFER SKIP CHARGE QUEUE PARKED DRIVING PLUGGED QUEUED DONE",
    "voltarena.envs.compile": "kernel lean_kernel inline_kernel",
    "voltarena.envs.dial_a_ride.dynamics": "Command",
    "voltarena.envs.policy": "Briefing Observation Policy Situation",
    "voltarena.envs.scenario": "Scenario",
    "voltarena.envs.scene": "Scene",
    "voltarena.envs.shared_charging.dynamics": "Command",
    "voltarena.envs.shared_charging.instance": "Instance.alone",
    "voltarena.envs.views.spaces": "UnitActions",  # pickled inside SB3's saved models
    "voltarena.envs.world": "Role World",
    "voltarena.results": "BenchmarkResult DatasetSummary EvaluationResult SitingResult "
    "SweepResult TrainingResult",
    "voltarena.baselines": "Baselines HindsightPolicy Plan",
    "voltarena.envs": "Observation Role Scenario Scene World inline_kernel kernel lean_kernel",
    **{package: " ".join(resolve_name(package).__all__) for package in WORLD_PACKAGES},
}
#: Attributes that only an object has, so that its class does not show them.
ATTRIBUTES = {
    "batch_env": "horizon num_worlds roles scenario",
    "parallel_env": "agents possible_agents state_space",
    "sb3_env": "num_envs",
    "gym_env": "action_space observation_space",
}
WORLD_ATTRIBUTES = ("num_worlds", "scenario", "steps_done")


def interface():
    """Each public name, argument, flag and field, with its position where that matters."""
    found, first_paths = set(), {}
    for module, names in {"voltarena": " ".join(voltarena.__all__), **PATHS}.items():
        for name in names.split():
            path, value = f"{module}.{name}", resolve_name(f"{module}:{name}")
            first = first_paths.setdefault(value, path) if callable(value) else path
            found.update(_described(path, value) if first == path else [path, f"{path} is {first}"])
    for name, command in typer.main.get_command(app).commands.items():
        for each in command.params:
            found |= {f"voltarena {name} {flag}" for flag in (*each.opts, *each.secondary_opts)}
    for view, names in ATTRIBUTES.items():
        env = getattr(voltarena, view)("commuter-small")
        found.update(_methods(f"{view}()", type(env)))
        found |= {f"{view}().{name}" for name in names.split() if hasattr(env, name)}
    for world in WORLDS:
        episodes = Episodes(voltarena.load_scenario(f"{world}-small"), 1)
        episodes.reset([0])
        found |= {f"World().{name}" for name in WORLD_ATTRIBUTES if hasattr(episodes.world, name)}
        found.update(_fields(f"{world} now", episodes.situation().now))
        found.update(_fields(f"{world} command", episodes.world.blank_command()))
    return found


def _described(path, value):
    yield path
    if isinstance(value, int):
        yield f"{path} is {value}"
    elif inspect.isfunction(value):
        yield from _arguments(path, value)
    elif is_typeddict(value):
        yield from _keys(path, value)
    elif inspect.isclass(value) and path.rpartition(".")[0] in WORLD_PACKAGES:
        # A built-in world's types are exported for reading and annotating; their methods are not.
        yield from (f"{path}.{name}" for name in getattr(value, "_fields", ()))
    elif inspect.isclass(value):
        yield from _methods(path, value)
        yield from (f"{path}.{name}" for name in inspect.get_annotations(value) if name[0] != "_")
        if dataclasses.is_dataclass(value) or issubclass(value, tuple):
            yield from _arguments(path, value)
        if inspect.isabstract(value):
            # On one line, since a further abstract method would break every subclass.
            yield f"{path} subclasses define {', '.join(sorted(value.__abstractmethods__))}"


def _keys(path, hint):
    """The keys of a result, at any depth."""
    if is_typeddict(hint):
        for key, inner in typing.get_type_hints(hint).items():
            yield f"{path}[{key}]"
            yield from _keys(f"{path}[{key}]", inner)
    for inner in typing.get_args(hint):
        yield from _keys(path, inner)


def _methods(path, cls):
    """The class's own methods and properties, with the private ones that subclasses define."""
    for name, member in vars(cls).items():
        is_open = not name.startswith("_") or name in getattr(cls, "__abstractmethods__", ())
        if inspect.isfunction(member) and member.__code__.co_filename.endswith(".py"):
            if member.__module__ == cls.__module__ and (is_open or name == "__init__"):
                yield f"{path}.{name}"
                # Only Voltarena calls the constructors of views.
                if is_open or not path.endswith("()"):
                    yield from _arguments(f"{path}.{name}", member)
        elif is_open and isinstance(member, property):
            yield f"{path}.{name}"


def _arguments(path, function):
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    for place, each in enumerate(parameters):
        if each.kind in (each.POSITIONAL_ONLY, each.POSITIONAL_OR_KEYWORD):
            yield f"{path}({each.name} at {place})"
        elif each.kind == each.KEYWORD_ONLY:
            yield f"{path}({each.name})"
        if each.default is not each.empty:
            yield f"{path}({each.name}) is optional"


def _fields(path, value):
    """Every leaf of nested named tuples and record arrays, with its kind and number of axes."""
    if hasattr(value, "_fields"):
        for name in value._fields:
            yield from _fields(f"{path}.{name}", getattr(value, name))
    elif isinstance(value, np.ndarray) and value.dtype.names:
        for name in value.dtype.names:
            yield from _fields(f"{path}[{name}]", value[name])
    else:
        kind = {"b": "bool", "i": "int", "f": "float", "O": "object"}[np.asarray(value).dtype.kind]
        yield f"{path} is {kind} with {np.ndim(value)} axes"
