"""A program written against a release keeps working: its names, its ids and their dynamics."""

import json
import re
import sys
from importlib import import_module

import pytest

from tests.compatibility import record
from voltarena.moved import MOVED

RECORDED = [f"voltarena/{path.stem}" for path in sorted(record.HERE.glob("trajectories/*.json"))]


def test_every_id_is_pinned_and_none_has_gone():
    assert sorted(RECORDED) == record.environment_ids(), record.__doc__


@pytest.mark.parametrize("env_id", RECORDED)
def test_an_id_plays_its_recorded_trajectory(env_id):
    recorded = json.loads(record.trajectory_file(env_id).read_text())
    played = record.trajectory(env_id)
    assert {key: played.get(key) for key in recorded} == pytest.approx(recorded, 1e-5, 1e-4)


def test_every_public_name_is_pinned_and_none_has_gone():
    assert record.interface() == set(json.loads(record.INTERFACE.read_text())), record.__doc__


def test_every_import_in_the_manual_and_the_examples_is_pinned():
    root = record.HERE.parents[1]
    files = [root / "README.md", *root.glob("docs/**/*.md"), *root.glob("examples/*.py")]
    text = "\n".join(path.read_text() for path in files)
    imported = {
        f"{module}.{name}"
        for module, names in re.findall(r"^from (voltarena\S*) import (\([^)]*|.*)", text, re.M)
        for name in re.findall(r"\w+", names)
    }
    assert "voltarena.envs.carsharing.RENT" in imported
    assert imported - set(json.loads(record.INTERFACE.read_text())) == set()


@pytest.mark.parametrize("old", MOVED)
def test_a_moved_module_is_found_at_its_old_path(old):
    sys.modules.pop(f"voltarena.{old}", None)
    with pytest.warns(DeprecationWarning, match=f"is now voltarena.{MOVED[old]}"):
        found = import_module(f"voltarena.{old}")
    new = vars(import_module(f"voltarena.{MOVED[old]}"))
    assert all(getattr(found, name) is new[name] for name in new if not name.startswith("__"))
