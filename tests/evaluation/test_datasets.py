import json

import numpy as np
import pytest

minari = pytest.importorskip("minari")


def test_an_exported_episode_replays_in_the_recovered_environment(
    depot, cli, tmp_path, monkeypatch
):
    arguments = "export", depot, "--policy", "optimum", "--episodes", 3, "--set", "vans=4"
    code, out, _ = cli(*arguments, "--out", tmp_path, "--json")
    summary = json.loads(out)
    assert code == 0
    assert summary["return"] == pytest.approx(summary["policy_return"])

    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    dataset = minari.load_dataset("voltarena/depot/optimum-v0")
    assert (dataset.total_episodes, dataset.total_steps) == (3, 36)
    env, episode = dataset.recover_environment(), dataset[2]
    env.reset(seed=2)
    for step, action in enumerate(episode.actions):
        seen, reward, terminated, _, _ = env.step(action)
        assert np.array_equal(seen["observation"], episode.observations["observation"][step + 1])
        assert (reward, terminated) == (episode.rewards[step], episode.terminations[step])

    code, _, err = cli(*arguments, "--out", tmp_path)
    assert code == 2
    assert "already there" in err
