import pickle

import numpy as np
import pytest

from tests.networks.towns import fastest, write_town
from voltarena.networks import roads as roads_module
from voltarena.networks.roads import RoadSource, road_map


def all_pairs(roads):
    nodes = np.arange(len(roads.xy_km))
    return roads.travel(nodes[:, None], nodes)


@pytest.mark.parametrize("shared_labels", [0, 10**6])
@pytest.mark.parametrize("side", [2, 5, 12])
def test_times_and_lengths_are_those_of_the_fastest_paths(
    tmp_path, monkeypatch, side, shared_labels
):
    monkeypatch.setattr(roads_module, "MAX_SHARED_LABELS", shared_labels)
    roads = road_map(RoadSource(file=write_town(tmp_path, side + shared_labels, side)))
    minutes, km = fastest(roads)
    assert np.allclose(all_pairs(roads), (minutes, km))
    assert not np.allclose(minutes, minutes.T)


def test_potentials_bound_every_time_from_below(tmp_path):
    roads = road_map(RoadSource(file=write_town(tmp_path)))
    bound_ms = (roads.potentials[:, None] - roads.potentials).max(axis=2)
    true_ms = 60_000 * fastest(roads)[0]
    assert (bound_ms <= true_ms + 1e-3).all()
    assert bound_ms.sum() > 0.8 * true_ms.sum()


def test_places_snap_to_their_nearest_node(tmp_path):
    roads = road_map(RoadSource(file=write_town(tmp_path)))
    points = np.random.default_rng(0).normal(0, 15, (500, 2))
    nearest = np.linalg.norm(points[:, None] - roads.xy_km, axis=2).argmin(axis=1)
    assert roads.nearest(points).tolist() == nearest.tolist()


def test_a_drawn_path_runs_along_the_streets(tmp_path):
    roads = road_map(RoadSource(file=write_town(tmp_path)))
    points = roads.along(np.array([0]), np.array([40]), np.linspace(0, 1, 3000))[0]
    assert points[[0, -1]] == pytest.approx(roads.xy_km[[0, 40]])
    start, end = roads.street_km.transpose(1, 0, 2)
    via = np.linalg.norm(points[:, None] - start, axis=2) + np.linalg.norm(
        points[:, None] - end, axis=2
    )
    assert (via - np.linalg.norm(end - start, axis=1)).min(axis=1).max() < 1e-6


def test_a_network_is_prepared_once_and_again_when_its_file_changes(tmp_path, monkeypatch):
    source = RoadSource(file=write_town(tmp_path, seed=77))
    before = all_pairs(road_map(source))
    with monkeypatch.context() as patch:
        patch.setattr(roads_module, "_prepare", None)
        sent = pickle.dumps(road_map(source))
        roads_module._road_map.cache_clear()
        assert np.array_equal(all_pairs(pickle.loads(sent)), before)
    write_town(tmp_path, seed=78)
    assert np.allclose(all_pairs(road_map(source)), fastest(road_map(source)))
