"""A batch split among processes behaves as one, and leaves none of them behind."""

import copy
import gc
import os
import pickle
import subprocess
import sys
import threading

import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence

import voltarena
from examples import new_world
from voltarena import InputError

CHARGE = np.ones((5, 6), int)
pytestmark = pytest.mark.skipif(os.name != "posix", reason="other systems use one process")


def same(one, other):
    return data_equivalence(one, other, exact=True)


def started(depot, workers):
    env = voltarena.batch_env(depot, 5, workers=workers)
    env.reset(seed=3)
    return env


def processes_of(env):
    return [worker._process for worker in env._worlds._workers]


def test_workers_change_nothing_whichever_observations_are_kept(depot):
    alone, shared = started(depot, 1), started(depot, 3)
    rng, kept = np.random.default_rng(0), []
    for _ in range(60):
        actions = rng.integers(2, size=(5, 6))
        expected, found = alone.step(actions), shared.step(actions)
        assert same(expected, found)
        # A slice alone must keep its memory from being written again.
        kept.append([answer[0]["van"]["observation"][2:, :, 1:] for answer in (expected, found)])
        kept = [pair for pair in kept if rng.random() < 0.85]
        assert all(same(*pair) for pair in kept)
    assert same((alone.state(), alone.returns()), (shared.state(), shared.returns()))
    assert same(alone.render(-1), shared.render(-1))


def test_observations_that_are_dropped_are_not_copied(depot):
    env = started(depot, 2)
    addresses = set()
    for _ in range(30):
        observations, *_, info = env.step(CHARGE)
        addresses.add(observations["van"]["observation"].ctypes.data)
    whole = np.frombuffer(env._worlds._own.buffers._memory, np.uint8)
    assert all(0 <= address - whole.ctypes.data < whole.size for address in addresses)
    assert not info


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_made_mid_episode_gets_its_own_workers(depot, clone):
    env = started(depot, 2)
    env.step(CHARGE)
    twin = clone(clone(env))
    expected = [env.step(CHARGE) for _ in range(14)]
    env.close()
    assert same([twin.step(CHARGE) for _ in range(14)], expected)


def test_workers_end_when_the_batch_is_closed_or_dropped(depot):
    env = started(depot, 2)
    (first,) = processes_of(env)
    seen, *_ = env.step(CHARGE)
    before = copy.deepcopy(seen)
    env.close()
    assert first.poll() is not None
    with pytest.raises(ValueError, match="call reset"):
        env.step(CHARGE)
    env.reset(seed=9)
    (second,) = processes_of(env)
    del env
    gc.collect()
    assert second.poll() is not None
    assert same(seen, before)


def test_a_lost_worker_is_reported_and_reset_replaces_it(depot):
    env = started(depot, 2)
    processes_of(env)[0].kill()
    with pytest.raises(RuntimeError, match="worker process ended"):
        env.step(CHARGE)
    env.reset(seed=3)
    assert same(env.step(CHARGE), started(depot, 1).step(CHARGE))


def test_an_interrupted_step_ends_the_episodes(depot, monkeypatch):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    env = started(depot, 2)
    (process,) = processes_of(env)
    monkeypatch.setattr(new_world.Depot, "_advance", interrupt)
    with pytest.raises(KeyboardInterrupt):
        env.step(CHARGE)
    assert process.poll() is not None
    with pytest.raises(ValueError, match="call reset"):
        env.step(CHARGE)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_copy_leaves_its_parents_workers_alone(depot):
    env, expected = started(depot, 2), started(depot, 1).step(CHARGE)
    if not (child := os.fork()):
        code = 1
        try:
            with pytest.raises(ValueError, match="call reset"):
                env.step(CHARGE)
            env.reset(seed=3)
            code = int(not same(env.step(CHARGE), expected))
        finally:
            os._exit(code)
    assert os.waitpid(child, 0)[1] == 0
    assert same(env.step(CHARGE), expected)


def test_an_error_in_a_worker_is_raised_in_the_caller():
    def elsewhere(role, observation, mask, caller=os.getpid()):  # noqa: B008
        if os.getpid() != caller:
            raise LookupError("not here")
        return np.zeros(len(mask), int)

    env = voltarena.batch_env(
        "shared-charging-small", 2, roles="vehicle", others=elsewhere, workers=2
    )
    env.reset(seed=0)
    with pytest.raises(LookupError, match="not here") as raised:
        env.step(np.zeros((2, 10), int))
    assert "in elsewhere" in raised.value.__notes__[0]


def test_a_policy_that_cannot_reach_a_worker_is_refused():
    lock = threading.Lock()
    with pytest.raises(InputError, match=r"workers: .* must pickle"):
        voltarena.batch_env(
            "shared-charging-small", 2, roles="vehicle", others=lambda *_: lock, workers=2
        )


def test_a_script_needs_no_main_guard_and_its_workers_die_with_it(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import os, voltarena\n"
        "idle = lambda role, observation, mask: mask.argmax(axis=1)\n"
        "env = voltarena.sb3_env('shared-charging-small', 2, others=idle, workers=2)\n"
        "print(env.reset().shape[0], flush=True)\n"
        "os._exit(0)\n"
    )
    # The worker shares the script's output, which therefore ends only when both have.
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=300)
    assert (done.returncode, done.stdout) == (0, "20\n"), done.stderr
    assert "Traceback" not in done.stderr
