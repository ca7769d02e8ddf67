"""Training, scoring and studies, and their results."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, cast

from voltarena.data.validation import validate
from voltarena.envs.loading import ScenarioLike, load_scenario
from voltarena.envs.seeds import Split
from voltarena.evaluation import evaluate as evaluation
from voltarena.evaluation import tuning
from voltarena.evaluation.benchmark import Selection, run_benchmark
from voltarena.evaluation.datasets import write_dataset
from voltarena.evaluation.folders import Progress, no_progress
from voltarena.evaluation.jobs import Workers
from voltarena.evaluation.policies import Policies, PolicyLike
from voltarena.evaluation.suites import suite_path
from voltarena.reports.result import Result
from voltarena.results import (
    BenchmarkResult,
    DatasetSummary,
    EvaluationResult,
    SitingResult,
    SweepResult,
    TrainingResult,
    TuningResult,
)
from voltarena.training.sweep import Grid, run_sweep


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
) -> Result[EvaluationResult]:
    """Play policies on the same instances, and measure each one's gap to the reference.

    Args:
        scenario: A name from `voltarena list`, a YAML path, or what `load_scenario` gives.
        policies: One policy, a list, or a dict by label. Each is a name, a training folder,
            `module:object`, a `Policy`, or a function `(role, observation, action_mask)` that
            gives actions. With none, the world's main baselines play.
        episodes: How many episodes each policy plays.
        seed: Which of the split's seeds comes first, counting from 0.
        split: `"test"`, `"validation"` or `"train"`.
        time_limit: Seconds that a solver may spend on one instance. By default, its own limit.
        deviations: Add what one agent gains by deviating, and the price of anarchy.
        out: A folder in which to store the result, after every policy.
        progress: Called with the share done, from 0 to 1, and a line on what is happening.
        **overrides: Scenario fields to change, as in `load_scenario`.

    Returns:
        An `EvaluationResult`: each policy's returns, gap, accounts and metrics.

    Raises:
        InputError: The scenario, a policy or an option is invalid, the world measures no
            deviations, or `out` holds another kind of result.

    Examples:
        >>> result = voltarena.evaluate("shared-charging-small", ["greedy", "optimum"], episodes=2)
        >>> result["reference"]["kind"], result["policies"]["optimum"]["gap"]["mean"]
        ('optimal', 0.0)
    """
    folder = None if out is None else Path(out)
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
    scenario: ScenarioLike | Sequence[ScenarioLike],
    out: str | Path,
    *,
    recipe: str | Path | None = None,
    seed: int | None = None,
    init: str | Path | None = None,
    resume: bool = False,
    workers: int = 1,
    cluster: str | None = None,
    progress: Progress = no_progress,
    **settings: Any,
) -> Result[TrainingResult]:
    """Train one network for each role, and keep the agent that does best on validation seeds.

    Args:
        scenario: A name from `voltarena list`, a YAML path, or what `load_scenario` gives.
            To change its fields, pass one from `load_scenario`. With a list of scenarios of one
            world, each batch of episodes draws one of them.
        out: The run's folder, which then serves as a policy.
        recipe: A recipe's name or YAML file. By default, the scenario's own.
        seed: Seeds the networks and the episodes. By default 0, or the resumed run's.
        init: An agent to start from: a training folder, a checkpoint or `"pretrained"`.
        resume: Continue the run that `out` holds.
        workers: How many local processes play the batches of `es`. The result is the same.
        cluster: The address of a Dask scheduler that plays them instead.
        progress: Called with the share done, from 0 to 1, and a line on what is happening.
        **settings: Recipe fields to change, such as `algo`, `steps` or `minutes`.

    Returns:
        A `TrainingResult`: the learning curve, and the best agent's validation score.

    Raises:
        InputError: The scenario, recipe or `init` is invalid; `out` holds a run and `resume` is
            off; or the run to resume had other settings.

    Examples:
        >>> larger = voltarena.load_scenario("dial-a-ride-small", fleet={"vehicles": 12})
        >>> run = voltarena.train(larger, "runs/agent", steps=2000, num_worlds=2)
        >>> run["complete"], run["roles"]
        (True, ['vehicle'])
    """
    from voltarena.reports.charts import learning_curve
    from voltarena.reports.style import save_png
    from voltarena.training import train as training

    folder = Path(out)
    options: dict[str, Any] = {"recipe": recipe, "seed": seed, "init": init, "resume": resume}
    several = isinstance(scenario, Sequence) and not isinstance(scenario, str)
    loaded = [load_scenario(each) for each in cast(Any, scenario if several else [scenario])]
    with Workers(workers, cluster) as pool:
        document = training.train(
            loaded, folder, settings, workers=pool, progress=progress, **options
        )
    save_png(learning_curve(document), folder / "curve.png")
    return Result(document, folder)


def tune(
    scenario: ScenarioLike,
    policies: Policies = (),
    out: str | Path | None = None,
    *,
    minutes: float = 1,
    generations: int | None = None,
    episodes: int | None = None,
    seed: int = 0,
    workers: int = 1,
    cluster: str | None = None,
    progress: Progress = no_progress,
    **overrides: Any,
) -> Result[TuningResult]:
    """Fit rules' parameters to a scenario on training seeds, and keep the best rule.

    Args:
        scenario: A name from `voltarena list`, a YAML path, or what `load_scenario` gives.
        policies: One rule or several, as in `evaluate`: a name, a `Rule`, or a tuned folder to go
            on from. With none, all the world's rules are tuned.
        out: A folder for the result and the best rule. It then serves as a policy.
        minutes: How long to tune each rule.
        generations: Search for this many generations instead, so that the result is repeatable.
        episodes: Episodes for each candidate. By default as time allows, or 16 with `generations`.
        seed: Seeds the search and its training episodes.
        workers: How many local processes play the candidates.
        cluster: The address of a Dask scheduler that plays them instead.
        progress: Called with the share done, from 0 to 1, and a line on what is happening.
        **overrides: Scenario fields to change, as in `load_scenario`.

    Returns:
        A `TuningResult`: each rule's values, and its validation return before and after.

    Raises:
        InputError: The scenario or an option is invalid, a policy has no parameters, or `out`
            holds another kind of result.

    Examples:
        >>> found = voltarena.tune("dial-a-ride-small", "nearest", "runs/rule", generations=2)
        >>> found["best"], list(found["rules"]["nearest"]["values"])
        ('nearest', ['threshold_level', 'see_inbound'])
    """
    options = {"minutes": minutes, "generations": generations, "episodes": episodes, "seed": seed}
    settings = validate(tuning.TuningSettings, options, "tune")
    loaded, folder = load_scenario(scenario, overrides), None if out is None else Path(out)
    with Workers(workers, cluster) as pool:
        document, _ = tuning.tune(loaded, policies, settings, pool, folder, progress)
    return Result(document, folder)


def benchmark(
    policies: Policies = (),
    *,
    scenarios: Sequence[str] = (),
    episodes: int | None = None,
    suite: str | Path = "v0",
    track: str | None = None,
    out: str | Path | None = None,
    workers: int = 1,
    cluster: str | None = None,
    progress: Progress = no_progress,
) -> Result[BenchmarkResult]:
    """Score policies on the suite's test instances, beside its stored baselines.

    Args:
        policies: As in `evaluate`. Each plays the scenarios that it fits, and several with one
            label, as `LABEL=POLICY` or `{label: [first, second]}`, are one entry. Those must name
            their `world` if they fit several. With none, `random` and `pretrained` play.
        scenarios: Only these scenarios of the suite. By default, all.
        episodes: At most this many of each scenario's instances. By default, all.
        suite: `"v1"`, `"v0"`, or the file of a suite of your own.
        track: Only this track of the suite: `"core"`, `"transfer"`, `"city"` or `"grid"`. By
            default, the first two.
        out: A folder for the result, its CSV files, and finished jobs, which a rerun skips.
        workers: How many local processes run the jobs.
        cluster: The address of a Dask scheduler that runs them instead.
        progress: Called with the share done, from 0 to 1, and a line on what is happening.

    Returns:
        A `BenchmarkResult`: returns, gaps, scores and marks by scenario, and pooled scores.

    Raises:
        InputError: A policy fits no scenario, the suite or track is unknown, the suite belongs to
            other instances than this installation generates, or no scheduler answers.

    Examples:
        >>> result = voltarena.benchmark("random", scenarios=["commuter-paper"], episodes=2)
        >>> list(result["pooled"])
        ['reference', 'rule', 'random']
    """
    from voltarena.reports.benchmark_csv import write_benchmark_csv

    folder = None if out is None else Path(out)
    path, selection = suite_path(suite), Selection(track, scenarios, episodes)
    with Workers(workers, cluster) as pool:
        document = run_benchmark(policies, path, selection, pool, folder, progress)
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
) -> Result[SweepResult]:
    """Train every scenario with every algorithm and seed, and score each run on test seeds.

    Args:
        scenarios: Each as in `train`. To change one's fields, pass it from `load_scenario`.
        out: Gets a folder for each run. A rerun skips the runs that are finished.
        algos: The learners. By default, each recipe's own.
        seeds: The training seeds.
        recipe: A recipe's name or YAML file. By default, each scenario's own.
        episodes: Test episodes for each trained agent.
        workers: How many local processes run the jobs.
        cluster: The address of a Dask scheduler that runs them instead.
        progress: Called with the share done, from 0 to 1, and a line on what is happening.
        **settings: Recipe fields to change, as in `train`.

    Returns:
        A `SweepResult`: each run's test returns and gap.

    Raises:
        InputError: A scenario or recipe is invalid, `out` holds a run with other settings, or no
            scheduler answers.

    Examples:
        >>> swept = voltarena.sweep(["dial-a-ride-small"], "runs/sweep", seeds=[0], steps=2000)
        >>> [run["folder"] for run in swept["runs"]]
        ['dial-a-ride-small-ippo-0']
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
) -> Result[SitingResult]:
    """Search for the best places for a dial-a-ride fleet's fast chargers.

    Args:
        scenario: A dial-a-ride scenario. To change its fields, pass one from `load_scenario`.
        chargers: How many fast chargers to place.
        policy: The fleet's charging policy, as in `evaluate`.
        workers: How many local processes play the layouts.
        out: A folder for the result, its figures, and the scenario with the winning layout.
        progress: Called with the share done, from 0 to 1, and a line on what is happening.
        **settings: The other options of `voltarena site`, such as `layouts` or `compare`.

    Returns:
        A `SitingResult`: the winning layout, and each search method's best on test days.

    Raises:
        InputError: The scenario is not an electric dial-a-ride fleet, an option is invalid, or the
            sites cannot hold that many chargers.

    Examples:
        >>> result = voltarena.site("dial-a-ride-small", 3, layouts=6, days=1, fresh_days=2)
        >>> sum(place["plugs"] for place in result["layout"])
        3
    """
    from voltarena.reports.siting import save_figures
    from voltarena.studies import siting

    folder = None if out is None else Path(out)
    chosen = validate(siting.SitingSettings, {"chargers": chargers, **settings}, "site")
    loaded = load_scenario(scenario)
    document = siting.site(loaded, chosen, policy, workers=workers, out=folder, progress=progress)
    if folder is not None:
        save_figures(document, folder)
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
) -> DatasetSummary:
    """Write a policy's episodes on training seeds as a Minari dataset of the Gymnasium view.

    Args:
        scenario: A name from `voltarena list`, a YAML path, or what `load_scenario` gives.
        policy: Who plays, as in `evaluate`. The dataset holds the actions nearest its commands.
        out: The root folder of Minari's datasets.
        episodes: How many episodes to record.
        seed: The first training seed.
        time_limit: Seconds that a solver may spend on one instance. By default, its own limit.
        progress: Called with the share done, from 0 to 1, and a line on what is happening.
        **overrides: Scenario fields to change, as in `load_scenario`.

    Returns:
        A `DatasetSummary`: the dataset's id and its mean return.

    Raises:
        InputError: The `datasets` extra is not installed, the scenario or policy is invalid, or
            the dataset exists already.

    Examples:
        >>> voltarena.export_dataset("shared-charging-small", "greedy", "data", 2)["dataset"]
        'voltarena/shared-charging-small/greedy-v0'
    """
    loaded = load_scenario(scenario, overrides)
    return write_dataset(loaded, policy, Path(out), episodes, seed, time_limit, progress)
