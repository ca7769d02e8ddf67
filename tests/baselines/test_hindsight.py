import numpy as np

from voltarena.baselines.hindsight import Plan, cached_plan


def test_a_cached_plan_with_a_changed_byte_is_solved_again(tmp_path, monkeypatch):
    monkeypatch.setenv("VOLTARENA_CACHE", str(tmp_path))
    commands = {"charger": np.arange(4), "kwh": np.ones(4)}
    cached_plan("key", lambda: Plan(commands, 1.0))
    assert cached_plan("key", lambda: Plan(commands, 2.0)).objective == 1

    [path] = (tmp_path / "plans").iterdir()
    path.write_bytes(path.read_bytes()[:-1] + b"\x01")
    assert cached_plan("key", lambda: Plan(commands, 2.0)).objective == 2
