"""How fast the fleet drives on roads, and how long a large network takes to prepare.

python -m benchmarks.roads [--only PART] [--file NETWORK] [--nodes N]
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import voltarena
from benchmarks.parts import Row, run_parts
from benchmarks.speed import batch_seconds, rule_actions
from voltarena.networks.roads import RoadSource, road_map
from voltarena.storage import cache_folder

OPEN = """
import sys
from voltarena.networks.roads import RoadSource, road_map
road_map(RoadSource(file=sys.argv[1])).travel(0, 1)
"""


def days(file: str | None) -> Iterator[Row]:
    cases = [("dial-a-ride-manhattan", "its own", None, 1), ("dial-a-ride-paper", "none", None, 32)]
    cases += [("dial-a-ride-paper", f"`{Path(file).name}`", file, 32)] if file else []
    for name, label, roads, worlds in cases:
        row: Row = {"scenario": f"`{name}`", "roads": label}
        for observations in ("v0", "plain"):
            fields = {"observations": observations, **({"roads": roads} if roads else {})}
            scenario = voltarena.load_scenario(name, fields)
            seconds = batch_seconds(scenario, rule_actions(scenario, worlds, "tuned"))
            row[f"ms a day, `{observations}`"] = 1000 * seconds
        yield row


def write_grid(folder: Path, nodes: int) -> None:
    rng, side = np.random.default_rng(0), round(nodes**0.5)
    grid = np.arange(side * side).reshape(side, side)
    north, east = np.divmod(grid.ravel(), side) + rng.uniform(-0.3, 0.3, (2, grid.size))
    places = {"id": grid.ravel(), "lat": 48 + north / 1110, "lon": 11 + east / 745}
    ends = np.hstack([[at[:, :-1].ravel(), at[:, 1:].ravel()] for at in (grid, grid.T)])
    ends = np.hstack([ends, ends[::-1, rng.random(ends.shape[1]) > 0.2]])
    speed = rng.choice([30, 50, 70], ends.shape[1])
    pd.DataFrame(places).to_csv(folder / "nodes.csv", index=False)
    edges = pd.DataFrame({"from": ends[0], "to": ends[1], "speed_kmh": speed})
    edges.to_csv(folder / "edges.csv", index=False)


def preparing(nodes: int) -> Iterator[Row]:
    road_map(RoadSource(city="manhattan"))  # its kernels are compiled before the timing
    with tempfile.TemporaryDirectory() as folder:
        write_grid(Path(folder), nodes)
        Path(folder, "kernels").symlink_to(cache_folder() / "kernels")
        for label in ("first", "cached"):
            started, own_cache = time.perf_counter(), os.environ | {"VOLTARENA_CACHE": folder}
            with subprocess.Popen([sys.executable, "-c", OPEN, folder], env=own_cache) as process:
                _, status, usage = os.wait4(process.pid, 0)
            if status:
                raise SystemExit("the network could not be opened")
            peak_mb = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
            seconds = time.perf_counter() - started
            yield {"nodes": nodes, "time": label, "seconds": seconds, "peak memory (MB)": peak_mb}


if __name__ == "__main__":
    options = {
        "--file": {"help": "A network to play dial-a-ride-paper on"},
        "--nodes": {"type": int, "default": 200_000},
    }
    run_parts(__doc__, [days, preparing], options=options)
