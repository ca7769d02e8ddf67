"""The functions that `import voltarena` offers.

Wherever a scenario goes, give its name, a YAML path or a loaded scenario. Spare keywords override
its fields: `rewards="team"`, `chargers={"file": "plugs.csv"}` or `**{"chargers.file": ...}`.
"""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from voltarena.baselines.problems import solve
from voltarena.data.validation import validate
from voltarena.envs.loading import ScenarioLike, load_scenario
from voltarena.envs.policy import Briefing, Policy, Situation
from voltarena.envs.seeds import Split
from voltarena.envs.views.batch import BatchEnv
from voltarena.envs.views.central import CentralEnv, CentralVectorEnv
from voltarena.envs.views.multi_agent import MultiAgentEnv, TurnBasedEnv
from voltarena.evaluation import evaluate as evaluation
from voltarena.evaluation.benchmark import run_benchmark
from voltarena.evaluation.datasets import write_dataset
from voltarena.evaluation.jobs import Workers
from voltarena.evaluation.policies import Policies, PolicyLike, make_private_policy
from voltarena.evaluation.reference import SUITE_PATH
from voltarena.evaluation.results import Progress, no_progress
from voltarena.reports.result import Result
from voltarena.training.sweep import Grid, run_sweep

if TYPE_CHECKING:
    from voltarena.envs.views.sb3 import RoleVecEnv

__all__ = ["Briefing", "Policy", "Result", "Situation", "load_scenario", "solve"]


def batch_env(
    scenario: ScenarioLike,
    num_worlds: int = 256,
    *,
    roles: str | Sequence[str] | None = None,
    others: PolicyLike = "rule",
    workers: int = 1,
    autoreset: bool = True,
    **overrides: Any,
) -> BatchEnv:
    """Many episodes as arrays, stepped by `workers` processes: the fast path.

    You play `roles`, by default all. The policy `others` plays the rest.
    """
    loaded = load_scenario(scenario, overrides)
    roles = [roles] if isinstance(roles, str) else roles
    make_others = partial(make_private_policy, others, loaded)
    return BatchEnv(loaded, num_worlds, roles, make_others, workers, autoreset)


def parallel_env(
    scenario: ScenarioLike, *, render_mode: str | None = None, **options: Any
) -> MultiAgentEnv:
    """A PettingZoo parallel environment. It takes `roles` and `others` as `batch_env` does."""
    return MultiAgentEnv(batch_env(scenario, 1, autoreset=False, **options), render_mode)


def aec_env(scenario: ScenarioLike, **options: Any) -> TurnBasedEnv:
    """A PettingZoo turn-based environment, with the options of `parallel_env`."""
    return TurnBasedEnv(parallel_env(scenario, **options))


def gym_env(
    scenario: ScenarioLike, *, render_mode: str | None = None, **options: Any
) -> CentralEnv:
    """A Gymnasium environment with one central controller: what `gymnasium.make` gives."""
    return CentralEnv(batch_env(scenario, 1, autoreset=False, **options), render_mode)


def gym_vector_env(
    scenario: ScenarioLike, num_envs: int = 1, *, render_mode: str | None = None, **options: Any
) -> CentralVectorEnv:
    """What `gymnasium.make_vec` gives."""
    return CentralVectorEnv(batch_env(scenario, num_envs, autoreset=False, **options), render_mode)


def sb3_env(
    scenario: ScenarioLike,
    num_worlds: int = 16,
    *,
    role: str | None = None,
    others: PolicyLike = "rule",
    workers: int = 1,
    render_mode: str | None = None,
    **overrides: Any,
) -> "RoleVecEnv":
    """An SB3 `VecEnv` over one role, by default the one with the most agents."""
    from voltarena.envs.views.sb3 import RoleVecEnv

    loaded = load_scenario(scenario, overrides)
    if role is None:
        role = max(batch_env(loaded, 1).roles.values(), key=lambda each: each.num_agents).name
    batch = batch_env(loaded, num_worlds, roles=role, others=others, workers=workers)
    return RoleVecEnv(batch, render_mode)


def evaluate(
    scenario: ScenarioLike,
    policies: Policies = (),
    episodes: int = 20,
    *,
    seed: int = 0,
    split: Split = "test",
    time_limit: float | None = None,
    deviations: bool = False,
    out: str | Path | None = None,
    progress: Progress = no_progress,
    **overrides: Any,
) -> Result:
    """Play policies on the same instances and measure each one's gap to the reference.

    A policy is a name, a training folder, `module:object`, a `Policy`, or a function from
    (role, observations, masks) to actions. A dict gives them labels. With none, the world's main
    baselines play.
    """
    folder = _path(out)
    document, replays = evaluation.evaluate(
        load_scenario(scenario, overrides),
        policies,
        episodes=episodes,
        seed=seed,
        split=split,
        time_limit=time_limit,
        deviations=deviations,
        out=folder,
        progress=progress,
    )
    return Result(document, folder, replays)


def train(
    scenario: ScenarioLike,
    out: str | Path,
    *,
    recipe: str | Path | None = None,
    seed: int | None = None,
    init: str | Path | None = None,
    resume: bool = False,
    progress: Progress = no_progress,
    **settings: Any,
) -> Result:
    """Train with the scenario's tuned recipe. Keywords such as `algo` and `steps` change it.

    All the agents of a role share one network. `out` then serves as a policy. To change the
    scenario, pass one from `load_scenario`.
    """
    from voltarena.reports.charts import learning_curve
    from voltarena.reports.style import save_png
    from voltarena.training import train as training

    folder = Path(out)
    options: dict[str, Any] = {"recipe": recipe, "seed": seed, "init": init, "resume": resume}
    document = training.train(
        load_scenario(scenario), folder, settings, progress=progress, **options
    )
    save_png(learning_curve(document), folder / "curve.png")
    return Result(document, folder)


def benchmark(
    policies: Policies = (),
    *,
    scenarios: Sequence[str] = (),
    episodes: int | None = None,
    suite: str | Path = SUITE_PATH,
    out: str | Path | None = None,
    workers: int = 1,
    cluster: str | None = None,
    progress: Progress = no_progress,
) -> Result:
    """Score policies on the suite's test instances, beside its stored baselines.

    Each policy plays the scenarios that it fits. `LABEL=DIR` with one label for a folder of each
    world makes them one entry. With none given, `random` and `pretrained` play.
    """
    from voltarena.reports.benchmark_csv import write_benchmark_csv

    folder = _path(out)
    with Workers(workers, cluster) as pool:
        document = run_benchmark(policies, Path(suite), scenarios, episodes, pool, folder, progress)
    if folder is not None:
        write_benchmark_csv(document, folder)
    return Result(document, folder)


def sweep(
    scenarios: Sequence[ScenarioLike],
    out: str | Path,
    *,
    algos: Sequence[str] = (),
    seeds: Sequence[int] = (0, 1, 2),
    recipe: str | Path | None = None,
    episodes: int = 20,
    workers: int = 1,
    cluster: str | None = None,
    progress: Progress = no_progress,
    **settings: Any,
) -> Result:
    """Train every scenario with every algorithm and seed, and score each run on test seeds.

    Keywords change the recipes, as in `train`. A rerun skips the runs that are finished.
    """
    loaded = [load_scenario(scenario) for scenario in scenarios]
    with Workers(workers, cluster) as pool:
        grid = Grid(loaded, algos, seeds, recipe, settings, episodes)
        return Result(run_sweep(grid, pool, Path(out), progress), Path(out))


def site(
    scenario: ScenarioLike,
    chargers: int = 10,
    *,
    policy: PolicyLike = "ocp-a",
    workers: int = 1,
    out: str | Path | None = None,
    progress: Progress = no_progress,
    **settings: Any,
) -> Result:
    """Place fast chargers for a dial-a-ride fleet. Keywords are the command's options."""
    from voltarena.reports.siting import save_pictures
    from voltarena.studies import siting

    folder = _path(out)
    chosen = validate(siting.SitingSettings, {"chargers": chargers, **settings}, "site")
    loaded = load_scenario(scenario)
    document = siting.site(loaded, chosen, policy, workers=workers, out=folder, progress=progress)
    if folder is not None:
        save_pictures(document, folder)
    return Result(document, folder)


def export_dataset(
    scenario: ScenarioLike,
    policy: PolicyLike,
    out: str | Path,
    episodes: int = 20,
    *,
    seed: int = 0,
    time_limit: float | None = None,
    progress: Progress = no_progress,
    **overrides: Any,
) -> dict[str, Any]:
    """Write a policy's episodes on training seeds as a Minari dataset of the Gymnasium view."""
    loaded = load_scenario(scenario, overrides)
    return write_dataset(loaded, policy, Path(out), episodes, seed, time_limit, progress)


def report(
    result: str | Path | Result, out: str | Path | None = None, *, png: str | Path | None = None
) -> Path:
    """Write a result as one HTML file that works offline, and its plots into the folder `png`."""
    from voltarena.reports.page import write_report

    source = result if isinstance(result, Result) else Path(result)
    return write_report(source, _path(out), png=_path(png))


def load_result(path: str | Path) -> Result:
    """The result that a command wrote with `--out`."""
    from voltarena.reports.stored import stored_result

    return stored_result(Path(path))


def _path(path: str | Path | None) -> Path | None:
    return None if path is None else Path(path)
