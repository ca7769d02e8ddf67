"""Record what is not pinned yet: `python -m tests.compatibility.record`. It rewrites nothing.

Run it after adding an environment id, a public name, an option or a format. When a format gets a
new version, add a sample with a new name to `SAMPLES`, and leave the old one where it is.
"""

import contextlib
import json
import shutil
from pathlib import Path

import gymnasium
import numpy as np

import voltarena
from tests.compatibility.interface import WORLDS, interface
from voltarena.cli.main import main
from voltarena.storage import write_json

HERE = Path(__file__).parent
INTERFACE = HERE / "interface.json"
MARKS = 8

TINY = "--steps 1 --tune num_worlds=2 --tune validation_episodes=2 --tune hidden=[4] "
TINY += "--tune scorer=[4] --tune teacher=null --tune baselines=[rule]"
#: Each sample's file or folder, and the command that writes it there. The others in `samples/`
#: are copies of a recipe, an instance and a cached plan.
SAMPLES = {
    **{f"scenario-1-{world}.yaml": f"init {world}" for world in WORLDS},
    **{f"train-1-{world}": f"train {world}-small {TINY}" for world in WORLDS},
    **{
        f"evaluate-1-{world}": f"evaluate {world}-small --episodes 2 --policy train-1-{world}"
        for world in WORLDS
    },
    "benchmark-1": "benchmark --policy random --scenario dial-a-ride-paper --episodes 2",
    "sweep-1": f"sweep dial-a-ride-small --seed 0 --episodes 2 {TINY}",
    "site-1": "site dial-a-ride-small --chargers 2 --layouts 6 --days 1 --fresh-days 2",
    "reproduce-1": "reproduce ma-table-b2",
    "suite-1.json": "benchmark --regenerate --scenario commuter-small --episodes 2 --suite",
    "tune-1": "tune dial-a-ride-small --policy nearest --generations 3 --episodes 4",
    "benchmark-1-v1": "benchmark --suite v1 --policy random --episodes 2 "
    "--scenario shared-charging-paper --scenario dial-a-ride-l2",
    "suite-2.json": "benchmark --regenerate --track core --scenario dial-a-ride-small "
    "--episodes 2 --suite",
    "train-2-shared-charging": f"train shared-charging-small --recipe shared-charging-pretrained "
    f"{TINY} --tune pairs=1 --tune batches=1 --workers 1",
    "evaluate-2-shared-charging": "evaluate shared-charging-small --episodes 2 "
    "--policy train-2-shared-charging",
    "scenario-1-commuter-grid.yaml": "init commuter-grid",
    "solution-1.json": "solve instance-1.json",
}


def environment_ids():
    return sorted(name for name in gymnasium.registry if name.startswith("voltarena/"))


def trajectory_file(env_id):
    return HERE / "trajectories" / f"{env_id.removeprefix('voltarena/')}.json"


def trajectory(env_id):
    """A seeded random episode: what was seen, allowed and earned up to each of a few steps."""
    env = voltarena.batch_env(num_worlds=1, autoreset=False, **gymnasium.spec(env_id).kwargs)
    rng, marks = np.random.default_rng(0), np.linspace(1, env.horizon, MARKS).astype(int)
    observations, _ = env.reset(seed=0)
    totals, record = {role: np.zeros(3) for role in env.roles}, {}
    for step in range(1, env.horizon + 1):
        masks = {role: seen["action_mask"] for role, seen in observations.items()}
        actions = {role: (rng.random(at.shape) * at).argmax(axis=2) for role, at in masks.items()}
        after, rewards, _, _, info = env.step(actions)
        for role, seen in observations.items():
            arrays = seen["observation"], seen["action_mask"], rewards[role]
            totals[role] += [_weighted_sum(array) for array in arrays]
        observations = after
        if step in marks:
            record[f"return at {step}"] = env.returns()[0]
            record[f"state at {step}"] = _weighted_sum(env.state())
            for role, sums in totals.items():
                for what, total in zip(("observations", "masks", "rewards"), sums, strict=True):
                    record[f"{role} {what} until {step}"] = total
    for name, role in env.roles.items():
        record |= {f"{name} agents": role.num_agents, f"{name} features": role.observation_size}
    return record | {name: values[0] for name, values in info["metrics"].items()}


def _weighted_sum(array):
    """Every place has its own weight, so that a change of order shows too."""
    return float(array.ravel() @ (1.5 + np.sin(np.arange(array.size))))


def _write_sample(name, command):
    with contextlib.suppress(SystemExit):
        main([*command.split(), *["--out"] * (not command.endswith("--suite")), name])
    assert Path(name).exists(), command
    for board in list(Path(name).rglob("tensorboard")):
        shutil.rmtree(board)
    for picture in Path(name).rglob("*.png"):
        picture.unlink()


if __name__ == "__main__":
    for new_id in environment_ids():
        if not trajectory_file(new_id).exists():
            write_json(trajectory_file(new_id), trajectory(new_id))
    known = json.loads(INTERFACE.read_text()) if INTERFACE.exists() else []
    write_json(INTERFACE, sorted(interface().union(known)))
    (HERE / "samples").mkdir(exist_ok=True)
    with contextlib.chdir(HERE / "samples"):
        for sample, words in SAMPLES.items():
            if not Path(sample).exists():
                _write_sample(sample, words)
