import json
import signal
import subprocess
import sys
import time

import pytest

import voltarena
from voltarena.agents.checkpoint import read_checkpoint
from voltarena.envs.registry import SCENARIOS

#: Only so that a command that hangs fails the test; nothing here measures time.
PATIENCE = 240


def started(*arguments):
    return subprocess.Popen(
        [sys.executable, "-m", "voltarena", *map(str, arguments)],
        stderr=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )


def test_list_names_every_scenario_with_its_id_and_every_worlds_policies(cli):
    listed = json.loads(cli("list", "--json")[1])
    assert listed["scenarios"].keys() == SCENARIOS.keys()
    assert listed["scenarios"]["commuter-paper"]["id"] == "voltarena/commuter-paper-v0"
    assert all({"random", "pretrained"} <= set(names) for names in listed["policies"].values())
    assert "dial-a-ride-flexibus" in cli("list")[1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["evaluate", "dial-a-ride-papr"], "Did you mean 'dial-a-ride-paper'"),
        (["evaluate", "missing.yaml"], "missing.yaml"),
        (["evaluate", "dial-a-ride-small", "--policy", "neerest"], "Did you mean 'nearest'"),
        (["evaluate", "dial-a-ride-small", "--set", "fleet.vehicle=2"], "'fleet.vehicles'"),
        (["solve", "missing.json"], "missing.json"),
        (["benchmark", "--scenario", "commuter"], "Did you mean 'commuter-paper'"),
        (["evaluat"], "evaluate"),
    ],
)
def test_a_wrong_name_gets_the_nearest_right_one(cli, arguments, message):
    code, out, err = cli(*arguments)
    assert (code, out) == (2, "")
    assert message in err


@pytest.mark.parametrize(
    ("document", "options", "message"),
    [
        ([], [], "problem: missing"),
        ({"problem": "asignment"}, [], "Did you mean 'assignment'"),
        ({"problem": "assignment", "format": 2}, [], "format"),
        ({"problem": "assignment"}, ["--method", "lagrange"], "Did you mean 'lagrangian'"),
        ({"problem": "assignment"}, ["--pi", "0.3"], "pi: does not apply"),
    ],
)
def test_solve_says_what_it_cannot_use(cli, tmp_path, document, options, message):
    (tmp_path / "instance.json").write_text(json.dumps(document))
    code, _, err = cli("solve", tmp_path / "instance.json", *options)
    assert code == 2
    assert message in err


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_training_that_is_stopped_leaves_an_agent_and_resumes(tmp_path, stop):
    with started("train", "dial-a-ride-small", "--minutes", 60, "--out", tmp_path) as process:
        deadline = time.monotonic() + PATIENCE
        while not (tmp_path / "result.json").exists() and time.monotonic() < deadline:
            time.sleep(0.05)
        process.send_signal(stop)
        _, errors = process.communicate(timeout=PATIENCE)
    assert process.returncode == (130 if stop == signal.SIGINT else -stop)
    assert "Traceback" not in errors
    assert read_checkpoint(tmp_path).header.world == "dial-a-ride"
    steps = voltarena.load_result(tmp_path)["steps"]
    resumed = voltarena.train("dial-a-ride-small", tmp_path, resume=True, steps=steps + 1)
    assert resumed["complete"]
    assert resumed["steps"] > steps
