"""Jobs run in the same worker processes as a batch's shards, so any script can start them."""

import json
import os
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest

from examples import new_world
from voltarena.evaluation.folders import no_progress
from voltarena.evaluation.jobs import Job, Workers, run_resumably

pytestmark = pytest.mark.skipif(os.name != "posix", reason="other systems use one process")


def run_script(folder, text):
    """What it prints. Workers share its output, which therefore ends only when they have too."""
    (folder / "script.py").write_text(text)
    done = subprocess.run(
        [sys.executable, "script.py"], cwd=folder, capture_output=True, text=True, timeout=300
    )
    assert done.returncode == 0 and "Traceback" not in done.stderr, done.stderr
    return done.stdout


def test_closures_run_in_other_processes_and_a_slow_job_holds_up_no_other(tmp_path):
    def job(number):
        (tmp_path / str(number)).touch()
        while number == 0 and not (tmp_path / "3").exists():
            time.sleep(0.01)
        return number, os.getpid()

    with Workers(2) as workers:
        numbers, processes = zip(*workers.map(job, [(n,) for n in range(4)]), strict=True)
    assert numbers == (0, 1, 2, 3)
    assert len({os.getpid(), *processes}) == 3
    for process in processes:
        with pytest.raises(ProcessLookupError):
            os.kill(process, 0)


def test_a_jobs_error_reaches_the_caller():
    with Workers(2) as workers, pytest.raises(ZeroDivisionError):
        workers.map(divmod, [(1, 1), (1, 0)])


def test_jobs_that_do_not_pickle_run_here_with_a_warning():
    lock = threading.Lock()
    with Workers(2) as workers, pytest.warns(UserWarning, match="must pickle.*in this process"):
        assert workers.map(lambda: lock and os.getpid(), [(), ()]) == [os.getpid()] * 2


def test_a_stored_outcome_of_another_type_is_computed_again(tmp_path):
    jobs = [Job(key, ("abc",), key) for key in ("kept", "edited")]
    (tmp_path / "jobs").mkdir()
    for job, outcome in zip(jobs, (7, "seven"), strict=True):
        stored = {"format": 1, "outcome": outcome}
        (tmp_path / "jobs" / f"{job.key}.json").write_text(json.dumps(stored))
    assert run_resumably(Workers(), len, jobs, int, tmp_path, no_progress) == [7, 3]


def test_a_busy_worker_ends_with_a_script_that_is_killed(tmp_path):
    text = """
import os, signal, time
from voltarena.evaluation.jobs import Workers

def job():
    print("started", flush=True)
    os.kill(script, signal.SIGUSR1)
    time.sleep(1000)

script = os.getpid()
signal.signal(signal.SIGUSR1, lambda *_: os._exit(0))
Workers(2).map(job, [(), ()])
"""
    assert "started" in run_script(tmp_path, text)


def test_a_worker_ends_with_a_script_that_is_killed_while_it_starts(tmp_path):
    text = """
import os, pickle, time
from voltarena.envs.views.pool.worker import Worker

worker = Worker(pickle.dumps(time.sleep))
worker.send("__call__", 1000)
print("sent", flush=True)
os._exit(0)
"""
    assert run_script(tmp_path, text).split() == ["sent"]


def test_a_script_with_no_main_guard_sites_chargers_under_its_own_policy(tmp_path):
    text = """
import voltarena
print("once")
policy = lambda role, observation, mask: mask[:, 1].astype(int)
brief = {"policy": policy, "layouts": 3, "days": 1, "fresh_days": 2}
one, two = (voltarena.site("dial-a-ride-small", 2, workers=n, **brief) for n in (1, 2))
print(one["methods"] == two["methods"])
"""
    assert run_script(tmp_path, text).split() == ["once", "True"]


def test_a_script_with_no_main_guard_sweeps_and_benchmarks_a_world_that_it_defines(tmp_path):
    (tmp_path / "depot.yaml").write_text(new_world.SCENARIO.read_text())
    text = Path(new_world.__file__).read_text().partition('if __name__ == "__main__"')[0]
    text += """
from voltarena.evaluation.regenerate import regenerate_suite
from voltarena.evaluation.jobs import Workers

swept = voltarena.sweep([SCENARIO], "runs", seeds=[0, 1], steps=1, episodes=2, workers=2)
regenerate_suite(Path("suite.json"), ["depot.yaml"], 2, Workers(), lambda *_: None)
scored = voltarena.benchmark(["random", ChargeAtOnce()], suite="suite.json", workers=2)
print(len(swept["runs"]), scored["pooled"]["ChargeAtOnce"]["mean"])
"""
    assert run_script(tmp_path, text).split() == ["2", "0.0"]
