"""Every world has one shape: the same files, exports and docstring, and described fields."""

import re
from importlib import import_module
from pathlib import Path

import grimp
import pytest

from docs.generate.worlds import state_fields
from tests.compatibility.interface import WORLD_PACKAGES, WORLDS
from voltarena.envs.registry import world_type

MODULES = {"scenario", "instance", "state", "dynamics", "observations", "roles", "shaping"}
MODULES |= {"metrics", "render", "world"}
pytestmark = pytest.mark.parametrize("world", WORLDS)


def package_of(world):
    return import_module(WORLD_PACKAGES[WORLDS.index(world)])


def test_a_world_has_the_same_files_as_every_other(world):
    folder = Path(package_of(world).__file__).parent
    assert {path.stem for path in folder.glob("*.py")} == {"__init__", *MODULES}
    assert {path.parent.name for path in folder.glob("*/*.py")} <= {"parts", "plain", "hints"}


def test_a_world_exports_its_types(world):
    package, cls = package_of(world), world_type(world)
    names = {cls.__name__, cls.scenario_type.__name__, "Command", "Instance", "Present"}
    assert names <= set(package.__all__)
    for each in (package.Command, package.Present):
        assert each.__module__ == f"{package.__name__}.state"


def test_a_worlds_docstring_follows_the_template(world):
    headings = re.findall(r"^    ([A-Z][a-z ]+):", world_type(world).__doc__, re.MULTILINE)
    assert headings == ["Agents", "Action", "Observation", "Return", "Ending", "Invalid action"]


def test_the_dynamics_and_the_plain_observations_import_no_planner(world):
    name, graph = package_of(world).__name__, grimp.build_graph("voltarena", cache_dir=None)
    plain = {f"{name}.{each}" for each in MODULES - {"observations", "roles", "shaping"}}
    plain |= {
        module for module in graph.modules if module.startswith((f"{name}.parts", f"{name}.plain"))
    }
    imported = set().union(*map(graph.find_modules_directly_imported_by, plain))
    assert f"{name}.state" in imported
    assert [module for module in imported if module.startswith(f"{name}.hints")] == []


def test_the_documented_shapes_are_the_real_ones(world):
    lengths = {"worlds": 3}
    for field in state_fields(world):
        assert len(field.axes) == field.value.ndim, field.path
        for axis, length in zip(field.axes, field.value.shape, strict=True):
            expected = int(axis) if axis.isdigit() else lengths.setdefault(axis, length)
            assert length == expected, f"{field.path}: {axis}"
