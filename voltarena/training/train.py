"""A training run: its budget, its validation, and the folder that it can be resumed from."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, cast

import numpy as np
from pydantic import TypeAdapter
from torch.utils.tensorboard import SummaryWriter
from typing_extensions import TypedDict

from voltarena import __version__
from voltarena.agents.checkpoint import (
    CHECKPOINT_NAME,
    Checkpoint,
    Header,
    read_arrays,
    read_checkpoint,
    write_arrays,
)
from voltarena.agents.learned import with_prefix
from voltarena.agents.networks import cpu_threads
from voltarena.envs.episodes import play
from voltarena.envs.policy import Policy
from voltarena.envs.scenario import Scenario
from voltarena.envs.seeds import seeds_of
from voltarena.errors import InputError, unknown
from voltarena.evaluation.folders import (
    Progress,
    claim_folder,
    no_progress,
    result_head,
    write_result,
)
from voltarena.evaluation.policies import checkpoint_path, make_policy, true_name
from voltarena.evaluation.statistics import mean_interval
from voltarena.results import Fields, Interval, RecipeFields, TrainingResult, Validation
from voltarena.training.recipe import Recipe, changed_recipe, load_recipe
from voltarena.training.trainer import Counts, Trainer

STATE_FORMAT = 1
STATE_NAME = "state.safetensors"
SECONDS_BETWEEN_SAVES = 15


@dataclass
class History:
    steps: int = 0
    seconds: float = 0.0
    cpu_seconds: float = 0.0
    #: The validation score of the agent as it learned, and of each baseline.
    curve: list[Validation] = field(default_factory=list)
    baselines: dict[str, Interval] = field(default_factory=dict)

    def best(self) -> Validation:
        """A run's first round is always validated, so there is one by the time it is saved."""
        return max(self.curve, key=lambda point: point["mean"])


class StateHeader(TypedDict):
    """The JSON header of the file that a run resumes from."""

    format: int
    scenario: Fields
    recipe: Fields
    seed: int
    #: The header of the best agent so far.
    agent: Header
    counts: Counts
    history: History


STATE_HEADER = TypeAdapter(StateHeader)


def train(
    scenario: Scenario,
    out: Path,
    changes: Mapping[str, Any],
    *,
    recipe: str | Path | Recipe | None = None,
    seed: int | None = None,
    init: str | Path | None = None,
    resume: bool = False,
    progress: Progress = no_progress,
) -> TrainingResult:
    """Train into `out`, keeping the agent that does best on validation seeds."""
    if seed is not None and not 0 <= seed < 2**63:
        raise InputError(f"seed: must be a whole number from 0 up (got {seed})")
    if resume and (out / STATE_NAME).exists():
        run = _Run.resumed(scenario, out, changes, seed)
    elif (out / STATE_NAME).exists() or (out / CHECKPOINT_NAME).exists():
        raise InputError(f"{out}: already holds a run; choose another folder, or add --resume")
    else:
        if init is not None:  # it stands in for the recipe's warm start
            changes = {"teacher": None, **changes}
        start = None if init is None else read_checkpoint(checkpoint_path(init, scenario.world))
        if not isinstance(recipe, Recipe):
            recipe = load_recipe(scenario, recipe, changes)
        run = _Run(scenario, out, recipe, seed or 0, start)
        claim_folder(out, "train")
    with cpu_threads(run.recipe.threads):
        run.learn(progress)
    return run.result()


class _Run:
    def __init__(
        self, scenario: Scenario, out: Path, recipe: Recipe, seed: int, init: Checkpoint | None
    ) -> None:
        self.scenario, self.out, self.recipe, self.seed = scenario, out, recipe, seed
        self.trainer = Trainer(scenario, recipe, seed, init)
        self.history = History()
        self._best: dict[str, np.ndarray] = {}
        self._baselines = {
            true_name(name, scenario): make_policy(name, scenario) for name in recipe.baselines
        }

    @classmethod
    def resumed(
        cls, scenario: Scenario, out: Path, changes: Mapping[str, Any], seed: int | None
    ) -> "_Run":
        path = out / STATE_NAME
        arrays, header = read_arrays(path, STATE_FORMAT)
        try:
            stored = STATE_HEADER.validate_python(header)
            recipe = changed_recipe(stored["recipe"], changes, path)
            was = type(scenario).model_validate(stored["scenario"]).model_dump(mode="json")
            before = was | stored["recipe"] | {"seed": stored["seed"]}
            now = scenario.model_dump(mode="json") | recipe.model_dump(mode="json")
            now["seed"] = stored["seed"] if seed is None else seed
            free = {"steps", "minutes", "threads", "device", "name", "description"}
            if odd := [key for key in before if key not in free and before[key] != now[key]]:
                raise InputError(f"{out}: cannot resume with a different {', '.join(odd)}")
            best = Checkpoint(stored["agent"], with_prefix(arrays, "best/"), path)
            run = cls(scenario, out, recipe, stored["seed"], best)
            run.trainer.restore(arrays, stored["counts"])
            run.history, run._best = stored["history"], dict(best.weights)
        except InputError:
            raise
        except (KeyError, TypeError, ValueError, RuntimeError):
            raise InputError(f"{path}: damaged, or from a run on another world") from None
        return run

    def spent(self) -> float:
        """The share of the budget that is used."""
        if self.recipe.minutes is None:
            return min(1.0, self.history.steps / self.recipe.steps)
        return min(1.0, self.history.seconds / (60 * self.recipe.minutes))

    def learn(self, progress: Progress) -> None:
        history = self.history
        for name, policy in self._baselines.items():
            if name not in history.baselines:
                progress(self.spent(), f"playing {name} on the validation seeds")
                history.baselines[name] = self._score(policy)
        saved_at = time.perf_counter()
        with SummaryWriter(str(self.out / "tensorboard"), purge_step=history.steps + 1) as writer:
            while self.spent() < 1:
                validated = self._round(writer)
                progress(self.spent(), self._status())
                if validated or time.perf_counter() - saved_at > SECONDS_BETWEEN_SAVES:
                    self._save()
                    writer.flush()
                    saved_at = time.perf_counter()
        self._publish()

    def _round(self, writer: SummaryWriter) -> bool:
        """Learn once, and validate if that is due. Returns whether it was."""
        history, before = self.history, self.spent()
        wall, cpu = time.perf_counter(), time.process_time()
        figures = self.trainer.learn_round(before)
        history.steps += self.trainer.steps_per_round
        history.seconds += time.perf_counter() - wall
        wall = time.perf_counter()
        marks = [*np.linspace(0, 1, self.recipe.validations + 1), self.trainer.imitation_share()]
        due = not history.curve or any(before < mark <= self.spent() for mark in marks)
        if due:
            score = self._validate(figures.get("train/return", -np.inf))
            history.curve.append(score)
            if history.best() is history.curve[-1]:
                self._best = self.trainer.weights()
            figures["validation/agent"] = score["mean"]
            figures |= {f"validation/{name}": at["mean"] for name, at in history.baselines.items()}
        if self.spent() < 1:  # a run never ends between validations
            seconds = history.seconds + time.perf_counter() - wall
            history.seconds = min(seconds, 60 * (self.recipe.minutes or np.inf) - 1e-6)
        history.cpu_seconds += time.process_time() - cpu
        for name, value in figures.items():
            writer.add_scalar(name, value, history.steps)
        return due

    def _validate(self, return_in_training: float) -> Validation:
        """The agent's score with its likeliest actions, or with sampled ones if that is better.

        Early on, the likeliest action can be to do nothing at every step, which is far worse.
        """
        score: Validation = {
            "steps": self.history.steps,
            "seconds": self.history.seconds,
            **self._score(self.trainer.policy(self.recipe.deterministic)),
        }
        best_baseline = max((at["mean"] for at in self.history.baselines.values()), default=np.inf)
        may_draw = self.recipe.deterministic and self.recipe.score == "return"
        if may_draw and score["mean"] < min(best_baseline, return_in_training):
            drawn = self._score(self.trainer.policy(deterministic=False))
            if drawn["mean"] > score["mean"]:
                return {**score, **drawn, "drawn": True}
        return score

    def _score(self, policy: Policy) -> Interval:
        seeds = seeds_of("validation", self.recipe.validation_episodes)
        episodes = play(self.scenario, policy, seeds)
        scores = {"return": episodes.world.returns(), **episodes.metrics()}
        if self.recipe.score not in scores:
            raise unknown("score", self.recipe.score, scores)
        return mean_interval(scores[self.recipe.score])

    def _status(self) -> str:
        scores: dict[str, Interval] = {"agent": self.history.curve[-1], **self.history.baselines}
        listed = ", ".join(f"{name} {score['mean']:,.0f}" for name, score in scores.items())
        phase = self.recipe.algo if self.trainer.counts.ppo_rounds else "imitate"
        return f"{phase}: {self.recipe.score} of {listed}"

    def _header(self) -> Header:
        best = self.history.best().copy()
        best.pop("seconds", None)  # so that the same run gives the same file
        return Header(
            voltarena=__version__,
            world=self.scenario.world,
            roles={role: actor.layout for role, actor in self.trainer.actors.items()},
            others=true_name(self.recipe.others, self.scenario) if self.trainer.scripted else "",
            deterministic=self.recipe.deterministic and "drawn" not in best,
            training={
                "scenario": self.scenario.name,
                "scenario_version": self.scenario.version,
                "recipe": self.recipe.model_dump(mode="json"),
                "seed": self.seed,
                "validation": best,
            },
        )

    def _save(self) -> None:
        # The state is the one record of the run, and the other files are made from it.
        arrays = self.trainer.arrays() | {f"best/{name}": at for name, at in self._best.items()}
        header: StateHeader = {
            "format": STATE_FORMAT,
            "scenario": self.scenario.model_dump(mode="json"),
            "recipe": self.recipe.model_dump(mode="json"),
            "seed": self.seed,
            "agent": self._header(),
            "counts": self.trainer.counts,
            "history": self.history,
        }
        write_arrays(self.out / STATE_NAME, arrays, STATE_HEADER.dump_python(header))
        self._publish()

    def _publish(self) -> None:
        Checkpoint(self._header(), self._best).save(self.out / CHECKPOINT_NAME)
        write_result(self.out, self.result())

    def result(self) -> TrainingResult:
        return {
            **result_head("train"),
            "scenario": self.scenario.name,
            "world": self.scenario.world,
            "currency": self.trainer.currency,
            "settings": self.scenario.model_dump(mode="json"),
            "recipe": cast(RecipeFields, self.recipe.model_dump(mode="json")),
            "seed": self.seed,
            "roles": list(self.trainer.actors),
            "complete": self.spent() == 1,
            "best": self.history.best(),
            "steps": self.history.steps,
            "seconds": self.history.seconds,
            "cpu_seconds": self.history.cpu_seconds,
            "curve": self.history.curve,
            "baselines": self.history.baselines,
            "simulation_seconds": self.trainer.counts.simulation_seconds,
        }
