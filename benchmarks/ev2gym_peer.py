"""EV2Gym's steps a second at 100 ports, with resets. `speed.py` runs it in EV2Gym's environment."""

import contextlib
import sys
import tempfile
import time
from importlib.resources import files
from pathlib import Path

import numpy as np
import yaml
from ev2gym.models.ev2gym_env import EV2Gym

PORTS = 100
SECONDS = 6


def steps_per_second(folder: Path) -> float:
    package = files("ev2gym")
    example = (package / "example_config_files/PublicPST.yaml").read_text()
    config = yaml.safe_load(example.replace("./ev2gym", str(package)))
    config |= {"number_of_charging_stations": PORTS, "number_of_ports_per_cs": 1}
    (folder / "config.yaml").write_text(yaml.safe_dump(config))
    env = EV2Gym(str(folder / "config.yaml"), seed=0)
    steps, start = 0, time.perf_counter()
    while time.perf_counter() - start < SECONDS:
        env.reset(seed=steps)
        over = False
        while not over:
            _, _, terminated, truncated, _ = env.step(np.ones(PORTS))
            steps, over = steps + 1, terminated or truncated
    return steps / (time.perf_counter() - start)


if __name__ == "__main__":
    with (
        tempfile.TemporaryDirectory() as scratch,
        contextlib.chdir(scratch),
        contextlib.redirect_stdout(sys.stderr),
    ):
        rate = steps_per_second(Path(scratch))
    print(rate)
