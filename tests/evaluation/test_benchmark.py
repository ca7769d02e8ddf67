import json
import os
import signal
import threading

import numpy as np
import pytest

import voltarena
from examples import new_world
from voltarena import InputError
from voltarena.evaluation.folders import no_progress
from voltarena.evaluation.jobs import Workers
from voltarena.evaluation.regenerate import PAPER_SCENARIOS, regenerate_suite
from voltarena.evaluation.suites import SUITES, instance_hashes, read_suite


@pytest.fixture
def suite(depot, tmp_path):
    larger = tmp_path / "larger.yaml"
    larger.write_text(f"extends: {depot}\nvans: 9\n")
    path = tmp_path / "suite.json"
    regenerate_suite(path, [depot, str(larger)], 6, Workers(), no_progress)
    return path


def returns_in(result):
    return {
        (scenario, name): entry["returns"]
        for scenario, scored in result["scenarios"].items()
        for name, entry in scored["policies"].items()
    }


def test_scores_run_from_rule_to_reference_without_a_solver(suite, depot, monkeypatch):
    monkeypatch.delattr(new_world, "optimum")
    result = voltarena.benchmark(["random", "mine=examples.new_world:ChargeAtOnce"], suite=suite)
    scores = result["scenarios"][depot]["policies"]
    assert scores["rule"]["score"]["mean"] == scores["mine"]["score"]["mean"] == 0
    assert scores["reference"]["score"]["mean"] == pytest.approx(1)
    assert (scores["reference"]["sees"], scores["mine"]["sees"]) == ("hindsight", "online")
    assert next(iter(result["pooled"])) == "reference"
    assert result["beats"]["reference"]["random"]["mean"] == 1
    assert result["beats"]["mine"]["rule"]["mean"] == 0.5


def test_the_scale_stays_put_when_the_reference_is_barely_above_the_rule(suite, depot):
    stored = json.loads(suite.read_text())
    policies = stored["scenarios"][depot]["policies"]
    rule = np.array(policies["at-once"]["returns"])
    policies["optimum"] = policies["at-once"] | {"returns": (rule + 1e-6).tolist()}
    suite.write_text(json.dumps(stored))
    result = voltarena.benchmark(["random"], suite=suite, scenarios=[depot])
    assert result["scenarios"][depot]["scale"] == pytest.approx(0.05 * -rule.mean())


@pytest.mark.parametrize("name", PAPER_SCENARIOS)
def test_the_shipped_suite_is_true_of_todays_worlds_and_bounds_the_shipped_agents(name):
    entry = read_suite(SUITES["v0"]).scenarios[name]
    result = voltarena.evaluate(name, [entry.rule, "pretrained"], episodes=3)
    assert instance_hashes(voltarena.load_scenario(name), entry.seeds) == entry.hashes
    rule, agent = (np.array(each["returns"]) for each in result["policies"].values())
    assert rule == pytest.approx(entry.policies[entry.rule].returns[:3])
    assert rule.mean() < agent.mean()
    if result["reference"]["kind"] != "best-baseline":
        assert (agent <= np.array(result["reference"]["returns"]) + 1e-6).all()


def test_values_of_other_instances_are_refused(suite, tmp_path):
    larger = tmp_path / "larger.yaml"
    larger.write_text(larger.read_text() + "penalty: 16\n")
    with pytest.raises(InputError, match="belong to other instances"):
        voltarena.benchmark(["random"], suite=suite)


def test_a_policy_that_fits_no_scenario_is_refused(suite):
    with pytest.raises(InputError, match="Did you mean 'random'"):
        voltarena.benchmark(["randon"], suite=suite)


def test_finished_jobs_are_skipped_until_the_agent_changes_or_the_record_is_cut(
    suite, depot, tmp_path
):
    def jobs_run():
        said = []
        voltarena.benchmark(
            {"agent": tmp_path / "agent"},
            suite=suite,
            out=tmp_path / "out",
            progress=lambda share, doing: said.append(doing),
        )
        return len(said) - 1

    voltarena.train(depot, tmp_path / "agent", steps=1)
    assert (jobs_run(), jobs_run()) == (2, 0)
    next((tmp_path / "out" / "jobs").iterdir()).write_text('{"format": 1, "outc')
    assert jobs_run() == 1
    voltarena.train(depot, tmp_path / "agent", steps=9000, resume=True)
    assert jobs_run() == 2


def test_local_processes_give_the_same_results(suite):
    alone, shared = (voltarena.benchmark(["random"], suite=suite, workers=n) for n in (1, 2))
    assert returns_in(alone) == returns_in(shared)


@pytest.mark.filterwarnings("error:workers")
def test_a_closure_in_the_working_folder_reaches_the_workers(suite, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "with_closure.py").write_text(
        "def make(action):\n"
        "    return lambda role, observation, mask: action * mask[:, action]\n"
        "charge = make(1)\n"
    )
    arguments = "--suite", suite, "--policy", "mine=with_closure:charge", "--workers", 2, "--json"
    code, out, _ = cli("benchmark", *arguments)
    assert (code, json.loads(out)["beats"]["mine"]["rule"]["mean"]) == (0, 0.5)


def test_a_cluster_gives_the_local_results_even_when_a_worker_is_lost(suite, depot, tmp_path):
    distributed = pytest.importorskip("distributed")
    grid = {"algos": ["ippo", "imitate"], "seeds": [1], "steps": 5000, "episodes": 3}
    local = voltarena.sweep([depot], tmp_path / "local", **grid)
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        address = cluster.scheduler_address
        remote = voltarena.benchmark(["random"], suite=suite, cluster=address)
        assert returns_in(remote) == returns_in(voltarena.benchmark(["random"], suite=suite))
        for out, where in (("here", {}), ("there", {"cluster": address})):
            voltarena.train(depot, tmp_path / out, algo="es", steps=20_000, **where)
        agents = [(tmp_path / out / "policy.safetensors").read_bytes() for out in ("here", "there")]
        assert agents[0] == agents[1]

        lost, over = [], threading.Event()

        def kill_a_busy_worker():
            while not lost and not over.wait(0.01):
                busy = {worker for worker, tasks in client.processing().items() if tasks}
                for nanny in cluster.workers.values():
                    if not lost and nanny.worker_address in busy:
                        os.kill(nanny.pid, signal.SIGKILL)
                        lost.append(nanny)

        saboteur = threading.Thread(target=kill_a_busy_worker)
        saboteur.start()
        try:
            swept = voltarena.sweep([depot], tmp_path / "remote", cluster=address, **grid)
        finally:
            over.set()
            saboteur.join()
    assert lost
    assert [run["returns"] for run in swept["runs"]] == [run["returns"] for run in local["runs"]]
    assert voltarena.load_result(tmp_path / "remote" / "depot-imitate-1")["seed"] == 1


def test_a_sweep_skips_finished_runs_and_never_replaces_them(depot, tmp_path, cli):
    arguments = "sweep", depot, "--out", tmp_path, "--workers", 1, "--episodes", 2, "--seed", 0
    assert cli(*arguments, "--steps", 1)[0] == 0
    code, out, err = cli(*arguments, "--steps", 1, "--seed", 1, "--json")
    assert "1 jobs to run, 1 already finished" in err
    assert [run["folder"] for run in json.loads(out)["runs"]] == ["depot-ippo-0", "depot-ippo-1"]
    code, _, err = cli(*arguments, "--steps", 2)
    assert code == 2
    assert "holds a run with other settings" in err


def test_a_sweep_takes_a_recipe_file(depot, tmp_path):
    (tmp_path / "mine.yaml").write_text("algo: mappo\nsteps: 1\n")
    swept = voltarena.sweep([depot], tmp_path, seeds=[0], recipe=tmp_path / "mine.yaml", episodes=1)
    assert [run["algo"] for run in swept["runs"]] == ["mappo"]
