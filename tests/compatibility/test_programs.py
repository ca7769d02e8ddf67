"""A program written against a release keeps working: its names, its ids and their dynamics."""

import json

import pytest

from tests.compatibility import record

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
