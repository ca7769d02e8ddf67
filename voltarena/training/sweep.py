"""Training runs over scenarios × algorithms × seeds, each scored on test seeds."""

import tempfile
from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import ValidationError

from voltarena.envs.scenario import Scenario
from voltarena.errors import InputError
from voltarena.evaluation.evaluate import check_options, evaluate
from voltarena.evaluation.folders import (
    RESULT_NAME,
    Progress,
    claim_folder,
    read_result,
    result_head,
    write_result,
)
from voltarena.evaluation.jobs import Job, Workers, run_resumably
from voltarena.results import SweepResult, SweepRun
from voltarena.storage import fingerprint, write_atomically
from voltarena.training.recipe import Recipe
from voltarena.training.recipe_files import load_recipe


class Grid(NamedTuple):
    scenarios: Sequence[Scenario]
    #: With none, each scenario's recipe chooses.
    algos: Sequence[str]
    seeds: Sequence[int]
    #: With none, each scenario has its own.
    recipe: str | Path | None
    #: What differs from the recipe.
    changes: Mapping[str, Any]
    episodes: int


def run_sweep(grid: Grid, workers: Workers, out: Path, progress: Progress) -> SweepResult:
    check_options(grid.episodes, "test", None)
    jobs: dict[str, Job] = {}
    for scenario, algo, seed in product(grid.scenarios, grid.algos or [""], grid.seeds):
        changes = {**grid.changes, "algo": algo} if algo else grid.changes
        recipe = load_recipe(scenario, grid.recipe, changes)
        name = f"{Path(scenario.name).name}-{recipe.algo}-{seed}"
        key = fingerprint(scenario, recipe, seed, grid.episodes)
        job = Job(name, (name, scenario, recipe, seed, grid.episodes), key)
        if jobs.setdefault(name, job).key != key:
            raise InputError(f"scenario: two different ones are both named {scenario.name!r}")
        if (out / name / RESULT_NAME).exists():
            _check_same_run(out / name, scenario, recipe)
    claim_folder(out, "sweep")

    def unpack(job: Job, outcome: tuple[dict[str, bytes], SweepRun]) -> SweepRun:
        files, summary = outcome
        for name, content in files.items():
            write_atomically(out / job.label / name, content)
        return summary

    runs = run_resumably(
        workers, train_and_score, list(jobs.values()), SweepRun, out, progress, unpack
    )
    result: SweepResult = {**result_head("sweep"), "episodes": grid.episodes, "runs": runs}
    write_result(out, result)
    return result


def _check_same_run(folder: Path, scenario: Scenario, recipe: Recipe) -> None:
    """Fields that are newer than the stored run count at their defaults."""
    held = read_result(folder)
    asked = scenario.model_copy(
        update={"observations": recipe.observations or scenario.observations}
    )
    for field, settings in (("settings", asked), ("recipe", recipe)):
        with suppress(ValidationError):
            if type(settings).model_validate(held.get(field)).model_dump(
                mode="json"
            ) == settings.model_dump(mode="json"):
                continue
        raise InputError(f"{folder}: holds a run with other settings; choose another folder")


def train_and_score(
    label: str, scenario: Scenario, recipe: Recipe, seed: int, episodes: int
) -> tuple[dict[str, bytes], SweepRun]:
    """A run's files and summary. The files travel back, as a worker may not share our disk."""
    from voltarena.training.train import train  # loads torch

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        trained = train([scenario], folder, {}, recipe=recipe, seed=seed)
        tested, _ = evaluate(scenario, {"agent": folder}, episodes=episodes)
        paths = filter(Path.is_file, folder.rglob("*"))
        files = {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}
    agent = tested["policies"]["agent"]
    return files, {
        "folder": label,
        "scenario": scenario.name,
        "algo": trained["recipe"]["algo"],
        "seed": seed,
        "steps": trained["steps"],
        "training_seconds": trained["seconds"],
        "seeds": tested["seeds"],
        "returns": agent["returns"],
        "return": agent["return"],
        "gap": agent["gap"],
        "metrics": agent["metrics"],
    }
