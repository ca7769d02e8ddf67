"""What the shipped recipes and agents reach.

    python -m benchmarks.agents [--only PART]... [--runs DIR] [--data DIR]

    seeds        each `pretrained` recipe with three seeds; an hour and a half of CPU
    verdicts     the shipped agents against `tuned` and `mpc`, on the same instances
    ingredients  short runs with and without each ingredient; 10 minutes of CPU
    nearest      what the plain actions nearest to a policy's commands earn
    selfish      what one agent gains by deviating from the cooperative and the selfish agents
    prices       the shipped pricing agent's profit, beside the best tariff that a search finds
    files        on request: the agents on the public data files in `--data`

Runs are kept in `--runs`, and those that are finished are not trained again.
"""

from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np

import voltarena
from benchmarks.parts import Row, run_parts
from docs.generate.results import interval
from voltarena.baselines.catalogue import baselines_of
from voltarena.envs.episodes import Episodes
from voltarena.envs.seeds import seeds_of
from voltarena.evaluation.policies import PolicyLike, make_policy
from voltarena.evaluation.scoring import Outcome, score_policy
from voltarena.evaluation.statistics import mean_interval
from voltarena.evaluation.suites import SUITES, read_suite
from voltarena.reports.formats import duration

#: The core scenarios, and how many of their first test instances are played.
CORE = {
    "dial-a-ride-paper": 200,
    "carsharing-paper": 20,
    "carsharing-swaps": 20,
    "shared-charging-paper": 1000,
    "commuter-paper": 20,
}
CLONE: dict[str, Any] = {"algo": "imitate", "teacher": "tuned", "stages": [], "num_worlds": 3}
LOCKERS = [
    {"algo": "imitate", "share": 0.06, "teacher": "tuned", "frozen": ["vehicle"], "num_worlds": 1}
]
VALUES: dict[str, Any] = {
    "algo": "td",
    "stages": LOCKERS,
    "frozen": ["operator"],
    "steps": 5_000_000,
}
FLEET = CLONE | {"steps": 500_000, "matching": False}
DRIVERS = CLONE | {
    "steps": 1_200_000,
    "batch_size": 512,
    "matching": False,
    "ranges": {"days": [5, 10]},
}
WEEKS: dict[str, Any] = {"ranges": {"days": [5, 10]}, "keep": "last"}
#: For a scenario: what each run is, the run that it starts from, and how it differs from the
#: world's `-v1` recipe.
INGREDIENTS: dict[str, dict[str, tuple[str | None, dict[str, Any]]]] = {
    "dial-a-ride-paper": {
        "a local clone of `tuned`": (None, FLEET),
        "the clone with attention": (None, FLEET | {"attention": True}),
        "the clone with a matching": (None, FLEET | {"matching": True}),
    },
    "carsharing-paper": {
        "`td` from nothing, each vehicle by itself": (None, VALUES | {"matching": False}),
        "`td` through the matching": (None, VALUES),
    },
    "commuter-paper": {
        "a local clone of `tuned`": (None, DRIVERS),
        "that, then PPO on the credit": (
            "a local clone of `tuned`",
            WEEKS | {"algo": "ippo", "steps": 4_000_000, "num_worlds": 6},
        ),
        "that, then `es`": ("that, then PPO on the credit", WEEKS | {"steps": 20_000_000}),
    },
}
FILES = {
    "dial-a-ride": [
        {"requests": "nyc_20k_2014-12-21.csv"},
        {"chargers": "chargy_2021-08-06.geojson"},
        {"chargers": "bnetza_koeln_2022.csv"},
        {"chargers": "afdc_massachusetts_2025-11.csv"},
    ],
    "carsharing": [
        {"trips": "oslo_bysykkel_2022-02.csv"},
        {"stations": "oslo_gbfs_station_information.json"},
        {"prices": "entsoe_SE3_2023.csv"},
    ],
    "shared-charging": [
        {"chargers": "chargy_2021-08-06.geojson"},
        {"prices": "entsoe_SE3_2023.csv"},
    ],
    "commuter": [{"chargers": "bnetza_koeln_2022.csv"}, {"prices": "entsoe_SE3_2023.csv"}],
}


def played(name: str, policy: PolicyLike, episodes: int, **fields: Any) -> Outcome:
    scenario = voltarena.load_scenario(name, fields, observations="plain")
    made = make_policy(policy, scenario)
    return score_policy(scenario, made, seeds_of("test", episodes), solver_metrics=False)


def stored(name: str, policy: str) -> Any:
    entry = read_suite(SUITES["v1"]).scenarios[name]
    return (entry.policies | entry.partial).get(policy)


def lead(returns: Sequence[float], others: Sequence[float]) -> str:
    """The mean difference on the instances that both played, with its 95 % interval."""
    count = min(len(returns), len(others))
    return interval(mean_interval(np.subtract(returns[:count], others[:count])), 0)


def seeds(runs: Path) -> Iterator[Row]:
    for name, episodes in CORE.items():
        world = voltarena.load_scenario(name).world
        recipe, scenarios = f"{world}-pretrained", [at for at in CORE if at.startswith(world)]
        folders = {seed: runs / f"{recipe}-{seed}" for seed in range(3)}
        trained = [
            voltarena.train(scenarios, out, recipe=recipe, seed=seed, resume=True)
            for seed, out in folders.items()
        ]
        yield {
            "scenario": f"`{name}`",
            "CPU minutes a run": fmean(run["cpu_seconds"] for run in trained) / 60,
            "`tuned`": fmean(stored(name, "tuned").returns[:episodes]),
            "test return, by seed": [
                fmean(played(name, out, episodes).returns) for out in folders.values()
            ],
        }


def verdicts() -> Iterator[Row]:
    for name, episodes in CORE.items():
        tuned, mpc = played(name, "tuned", episodes), stored(name, "mpc")
        for policy in ("pretrained", "pretrained-local", "tuned"):
            outcome = tuned if policy == "tuned" else played(name, policy, episodes)
            yield {
                "scenario": f"`{name}`, {episodes:,}" * (policy == "pretrained"),
                "policy": f"`{policy}`",
                "return": fmean(outcome.returns),
                "lead on `tuned`": "" if outcome is tuned else lead(outcome.returns, tuned.returns),
                "lead on `mpc`": lead(outcome.returns, mpc.returns) if mpc else "",
                "deciding": duration(outcome.seconds / episodes),
            }
        if mpc:
            yield {
                "policy": f"`mpc`, on {len(mpc.returns)}",
                "return": fmean(mpc.returns),
                "lead on `tuned`": lead(mpc.returns, tuned.returns),
                "deciding": duration(mpc.decision_seconds),
            }


def ingredients(runs: Path) -> Iterator[Row]:
    for name, steps in INGREDIENTS.items():
        folders = {what: runs / f"{name}-ingredient-{n}" for n, what in enumerate(steps)}
        scenario = voltarena.load_scenario(name, observations="plain")
        for what, (start, settings) in steps.items():
            quiet = {"baselines": [], "validations": 1, "validation_episodes": 2, "keep": "last"}
            run = voltarena.train(
                scenario, folders[what], init=folders.get(start), resume=True, **quiet | settings
            )
            returns = played(name, folders[what], min(CORE[name], 100)).returns
            yield {
                "scenario": f"`{name}`" * (what == next(iter(steps))),
                "agent": what,
                "CPU minutes": run["cpu_seconds"] / 60,
                "lead on `tuned`": lead(returns, stored(name, "tuned").returns),
            }


def nearest() -> Iterator[Row]:
    for name, policy, count in (
        ("carsharing-paper", "optimum", 4),
        ("carsharing-paper", "mpc", 2),
        ("carsharing-swaps", "optimum", 4),
        ("shared-charging-paper", "optimum", 200),
        ("dial-a-ride-paper", "tuned", 100),
        ("commuter-paper", "tuned", 4),
    ):
        episodes = Episodes(voltarena.load_scenario(name, observations="plain"), count)
        episodes.reset(seeds_of("test", count))
        made = make_policy(policy, episodes)
        made.reset(episodes.briefing(made))
        while not episodes.world.finished:
            episodes.step(episodes.nearest_command(episodes.command_of(made)))
        yield {
            "scenario": f"`{name}`",
            "policy": f"`{policy}`",
            "instances": count,
            "its own return": fmean(stored(name, policy).returns[:count]),
            "its nearest actions'": float(episodes.world.returns().mean()),
        }


def selfish() -> Iterator[Row]:
    for name, count in (("commuter-paper", 10), ("shared-charging-paper", 100)):
        scenario, seeds = voltarena.load_scenario(name), seeds_of("test", count)
        baselines = baselines_of(scenario.world)
        measure = baselines.game.figures if scenario.world == "commuter" else baselines.deviations
        for policy in ("pretrained-local", "pretrained-selfish"):
            facts = [{}] if scenario.world == "commuter" else []
            figures = measure(scenario, lambda: make_policy(policy, scenario), seeds, *facts)  # noqa: B023
            gains = [
                at
                for key, (at, _) in figures.items()
                if key in ("driver_gain", "company_0_gain", "company_1_gain")
            ]
            yield {
                "scenario": f"`{name}`, {count}",
                "policy": f"`{policy}`",
                "return": fmean(played(name, policy, count).returns),
                "gain from deviating": " and ".join(interval(mean_interval(at), 0) for at in gains),
            }


def prices() -> Iterator[Row]:
    result = voltarena.evaluate("commuter-paper", ["pretrained-prices", "profit-tariff", "flat"])
    for name, entry in result["policies"].items():
        yield {
            "policy": f"`{name}`",
            "operator's profit (EUR)": entry["metrics"]["operator_profit"],
        }


def files(data: Path) -> Iterator[Row]:
    for world, cases in FILES.items():
        for case in cases:
            fields = {f"{block}.file": data / name for block, name in case.items()}
            count = {"shared-charging": 300, "commuter": 3}.get(world, 10)
            policies = {"simple rule": "rule", "`tuned`": "tuned", "`pretrained`": "pretrained"}
            yield {
                "world": world,
                "file": ", ".join(f"{block}: `{name}`" for block, name in case.items()),
                **{
                    label: fmean(played(f"{world}-paper", policy, count, **fields).returns)
                    for label, policy in policies.items()
                },
            }


if __name__ == "__main__":
    run_parts(
        __doc__,
        [seeds, verdicts, ingredients, nearest, selfish, prices],
        [files],
        options={
            "--runs": {"type": Path, "default": Path("runs/agents"), "help": "Where runs are kept"},
            "--data": {"type": Path, "default": Path(), "help": "Where the public files are"},
        },
    )
