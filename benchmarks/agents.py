"""What the recipes reach with three training seeds, and what is owed to hints.

    python -m benchmarks.agents [--only PART]... [--runs DIR]

    seeds   each recipe with three seeds; 40 minutes of CPU
    prices  the shipped pricing agent's profit, beside the best tariff that a search finds
    hints   the hints alone, the shipped agent, and one that ignores the hint features; 8 minutes

Runs are kept in `--runs`, and those that are finished are not trained again.
"""

from collections.abc import Iterator
from pathlib import Path
from statistics import fmean

import voltarena
from benchmarks.parts import Row, run_parts
from voltarena.evaluation.jobs import available_cores

WORLDS = ("dial-a-ride", "carsharing", "shared-charging", "commuter")
#: For each world, the policy that only follows the hints, and the recipe that ignores them.
UNAIDED = {
    "carsharing": (
        "draft",
        {
            "ignore": ["drafted", "claimed", "claim_in"],
            "teacher": "draft",
            "imitation_share": 0.3,
            "steps": 14_000_000,
        },
    ),
    "shared-charging": (
        "forecast",
        {"ignore": ["next_gain", "second_gain", "planned", "claimed", "regret"]},
    ),
}


def scored(scenario: str, policies: list[str]) -> dict[str, tuple[float, float]]:
    """Each entry's mean return and benchmark score."""
    entries = voltarena.benchmark(policies, scenarios=[scenario])["scenarios"][scenario]["policies"]
    return {name: (at["return"]["mean"], at["score"]["mean"]) for name, at in entries.items()}


def seeds(runs: Path) -> Iterator[Row]:
    for scenario in (f"{world}-paper" for world in WORLDS):
        tested = voltarena.sweep([scenario], runs / scenario, workers=available_cores())["runs"]
        folders = [runs / scenario / run["folder"] for run in tested]
        seconds = fmean(voltarena.load_result(folder)["cpu_seconds"] for folder in folders)
        _, score = scored(scenario, [f"agent={folder}" for folder in folders])["agent"]
        yield {
            "recipe": f"`{scenario}`",
            "CPU minutes a run": seconds / 60,
            "test return, by seed": [run["return"]["mean"] for run in tested],
            "mean score": score,
        }


def prices() -> Iterator[Row]:
    result = voltarena.evaluate("commuter-paper", ["pretrained-prices", "profit-tariff", "flat"])
    for name, entry in result["policies"].items():
        yield {
            "policy": f"`{name}`",
            "operator's profit (EUR)": entry["metrics"]["operator_profit"],
        }


def hints(runs: Path) -> Iterator[Row]:
    for world, (follower, changes) in UNAIDED.items():
        scenario, folder = f"{world}-paper", runs / f"{world}-unaided"
        voltarena.train(scenario, folder, resume=True, **changes)
        found = scored(scenario, [follower, "pretrained", f"unaided={folder}"])
        for label, policy in (
            (follower, f"`{follower}`: the hints alone"),
            ("pretrained", "`pretrained`"),
            ("unaided", "trained to `ignore` the hint features"),
        ):
            yield {"world": world, "policy": policy} | dict(
                zip(("return", "score"), found[label], strict=True)
            )


if __name__ == "__main__":
    folder = {"type": Path, "default": Path("runs/agents"), "help": "Where the runs are kept"}
    run_parts(__doc__, [seeds, prices, hints], options={"--runs": folder})
