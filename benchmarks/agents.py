"""What the recipes reach with three training seeds, and what the pricing agent earns.

    python -m benchmarks.agents [--only PART]... [--runs DIR]

    seeds   each recipe with three seeds; 40 minutes of CPU
    prices  the shipped pricing agent's profit, beside the best tariff that a search finds

Runs are kept in `--runs`, and those that are finished are not trained again.
"""

from collections.abc import Iterator
from pathlib import Path
from statistics import fmean

import voltarena
from benchmarks.parts import Row, run_parts
from voltarena.evaluation.jobs import available_cores

WORLDS = ("dial-a-ride", "carsharing", "shared-charging", "commuter")


def seeds(runs: Path) -> Iterator[Row]:
    for scenario in (f"{world}-paper" for world in WORLDS):
        tested = voltarena.sweep([scenario], runs / scenario, workers=available_cores())["runs"]
        folders = [runs / scenario / run["folder"] for run in tested]
        seconds = fmean(voltarena.load_result(folder)["cpu_seconds"] for folder in folders)
        scored = voltarena.benchmark([f"agent={each}" for each in folders], scenarios=[scenario])
        yield {
            "recipe": f"`{scenario}`",
            "CPU minutes a run": seconds / 60,
            "test return, by seed": [run["return"]["mean"] for run in tested],
            "mean score": scored["scenarios"][scenario]["policies"]["agent"]["score"]["mean"],
        }


def prices() -> Iterator[Row]:
    result = voltarena.evaluate("commuter-paper", ["pretrained-prices", "profit-tariff", "flat"])
    for name, entry in result["policies"].items():
        yield {
            "policy": f"`{name}`",
            "operator's profit (EUR)": entry["metrics"]["operator_profit"],
        }


if __name__ == "__main__":
    folder = {"type": Path, "default": Path("runs/agents"), "help": "Where the runs are kept"}
    run_parts(__doc__, [seeds, prices], options={"--runs": folder})
