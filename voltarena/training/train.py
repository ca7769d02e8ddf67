"""A training run: its budget, its validation, and the folder that it can be resumed from."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NotRequired, cast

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
    with_prefix,
    write_arrays,
)
from voltarena.agents.networks import cpu_threads
from voltarena.data.validation import Settings
from voltarena.envs.compile import Stopwatch
from voltarena.envs.episodes import play
from voltarena.envs.policy import Policy
from voltarena.envs.scenario import Scenario
from voltarena.envs.seeds import seeds_of
from voltarena.errors import InputError
from voltarena.evaluation.folders import (
    Progress,
    claim_folder,
    no_progress,
    result_head,
    write_result,
)
from voltarena.evaluation.jobs import Workers
from voltarena.evaluation.policies import checkpoint_path, make_policy, true_name
from voltarena.evaluation.statistics import mean_interval
from voltarena.evaluation.world_summary import summarise
from voltarena.results import Fields, Interval, RecipeFields, TrainingResult, Validation
from voltarena.training.evolution import score_of
from voltarena.training.recipe import Recipe
from voltarena.training.recipe_files import changed_recipe, load_recipe
from voltarena.training.trainer import Counts, Trainer

STATE_FORMAT = 2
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


class StateHeader(TypedDict):
    """The JSON header of the file that a run resumes from."""

    format: int
    scenario: Fields
    #: The scenarios after the first.
    more_scenarios: NotRequired[list[Fields]]
    recipe: Fields
    seed: int
    #: The header of the best agent so far.
    agent: Header
    counts: Counts
    history: History


STATE_HEADER = TypeAdapter(StateHeader)


def train(
    scenarios: Sequence[Scenario],
    out: Path,
    changes: Mapping[str, Any],
    *,
    recipe: str | Path | Recipe | None = None,
    seed: int | None = None,
    init: str | Path | None = None,
    resume: bool = False,
    workers: Workers | None = None,
    progress: Progress = no_progress,
) -> TrainingResult:
    """Train into `out`, keeping the agent that does best on validation seeds."""
    if not scenarios:
        raise InputError("scenario: give at least one")
    if seed is not None and not 0 <= seed < 2**63:
        raise InputError(f"seed: must be a whole number from 0 up (got {seed})")
    if resume and (out / STATE_NAME).exists():
        run = _Run.resumed(scenarios, out, changes, seed)
    elif (out / STATE_NAME).exists() or (out / CHECKPOINT_NAME).exists():
        raise InputError(f"{out}: already holds a run; choose another folder, or add --resume")
    else:
        start = None
        if init is not None:  # it stands in for the recipe's warm start
            start = read_checkpoint(checkpoint_path(init, scenarios[0]))
            changes = {"teacher": None, "stages": (), **changes}
            _check_observations(start, changes.get("observations"))
            changes["observations"] = start.header.observations
        if not isinstance(recipe, Recipe):
            recipe = load_recipe(scenarios[0], recipe, changes)
        run = _Run(scenarios, out, recipe, seed or 0, start)
        claim_folder(out, "train")
    with cpu_threads(run.recipe.threads):
        run.learn(workers or Workers(), progress)
    return run.result()


def _check_observations(start: Checkpoint, asked: str | None) -> None:
    if asked not in (None, start.header.observations):
        raise InputError(
            f"{start.path}: it reads {start.header.observations} observations, so it cannot be "
            f"the start of an agent that reads {asked} ones"
        )


def _observing(scenarios: Sequence[Scenario], recipe: Recipe) -> list[Scenario]:
    """The scenarios, with the observations that the agent is to read."""
    observations = recipe.observations or scenarios[0].observations
    return [each.model_copy(update={"observations": observations}) for each in scenarios]


def _differences(was: Settings, now: Settings) -> list[str]:
    """The fields that differ, of those that a resumed run has to keep."""
    free = {"steps", "minutes", "threads", "device", "name", "description"}
    before, after = (each.model_dump(mode="json", exclude=free) for each in (was, now))
    return [key for key in before if before[key] != after[key]]


class _Run:
    def __init__(
        self,
        scenarios: Sequence[Scenario],
        out: Path,
        recipe: Recipe,
        seed: int,
        init: Checkpoint | None,
    ) -> None:
        self.scenarios = _observing(scenarios, recipe)
        self.scenario, self.out, self.recipe, self.seed = self.scenarios[0], out, recipe, seed
        self.trainer = Trainer(self.scenarios, recipe, seed, init)
        self.history = History()
        self._summary = summarise(*self.scenarios)
        self._best: dict[str, np.ndarray] = {}
        self._baselines = {
            true_name(name, self.scenario): [make_policy(name, each) for each in self.scenarios]
            for name in recipe.baselines
        }

    @classmethod
    def resumed(
        cls, scenarios: Sequence[Scenario], out: Path, changes: Mapping[str, Any], seed: int | None
    ) -> "_Run":
        path = out / STATE_NAME
        arrays, header = read_arrays(path, STATE_FORMAT)
        try:
            stored = STATE_HEADER.validate_python(header)
            recipe = changed_recipe(stored["recipe"], changes, path)
            held = [stored["scenario"], *stored.get("more_scenarios", [])]
            if len(held) != len(scenarios):
                raise InputError(f"{out}: cannot resume with another number of scenarios")
            was = [*map(type(scenarios[0]).model_validate, held), Recipe(**stored["recipe"])]
            now = [*_observing(scenarios, recipe), recipe]
            odd = [key for pair in zip(was, now, strict=True) for key in _differences(*pair)]
            if odd := odd + ["seed"] * (seed not in (None, stored["seed"])):
                raise InputError(f"{out}: cannot resume with a different {', '.join(odd)}")
            best = Checkpoint(stored["agent"], with_prefix(arrays, "best/"), path)
            run = cls(scenarios, out, recipe, stored["seed"], best)
            run.trainer.restore(arrays, stored["counts"])
            run.history, run._best = stored["history"], dict(best.weights)
        except InputError:
            raise
        except (KeyError, TypeError, ValueError, RuntimeError):
            raise InputError(f"{path}: damaged, or from a run on another world") from None
        return run

    def _kept(self) -> Validation:
        """A run's first round is always validated, so there is one by the time it is saved."""
        curve = self.history.curve
        return curve[-1] if self.recipe.keep == "last" else max(curve, key=lambda at: at["mean"])

    def spent(self) -> float:
        """The share of the budget that is used."""
        if self.recipe.minutes is None:
            return min(1.0, self.history.steps / self.recipe.steps)
        return min(1.0, self.history.seconds / (60 * self.recipe.minutes))

    def learn(self, workers: Workers, progress: Progress) -> None:
        history = self.history
        for name, policies in self._baselines.items():
            if name not in history.baselines:
                progress(self.spent(), f"playing {name} on the validation seeds")
                history.baselines[name] = self._score(policies)
        saved_at = time.perf_counter()
        with SummaryWriter(str(self.out / "tensorboard"), purge_step=history.steps + 1) as writer:
            while self.spent() < 1:
                with Stopwatch() as watch:
                    validated = self._round(writer, workers, watch)
                progress(self.spent(), self._status())
                if validated or time.perf_counter() - saved_at > SECONDS_BETWEEN_SAVES:
                    self._save()
                    writer.flush()
                    saved_at = time.perf_counter()
        self._publish()

    def _round(self, writer: SummaryWriter, workers: Workers, watch: Stopwatch) -> bool:
        """Learn once, and validate if that is due. Returns whether it was."""
        history, before = self.history, self.spent()
        cpu = time.process_time()
        done = self.trainer.learn_round(before, workers)
        figures = {
            f"{role}/{at}": x for role, each in done.logged.items() for at, x in each.items()
        }
        if done.returns:
            figures["train/return"] = float(np.mean(done.returns))
        history.steps += done.steps
        learning_seconds = watch.seconds
        history.seconds += learning_seconds
        marks = [
            *np.linspace(0, 1, self.recipe.validations + 1),
            *(at.end for at in self.trainer.stages),
        ]
        due = not history.curve or any(before < mark <= self.spent() for mark in marks)
        if due:
            score = self._validate(figures.get("train/return", -np.inf))
            history.curve.append(score)
            if self._kept() is history.curve[-1]:
                self._best = self.trainer.weights()
            figures["validation/agent"] = score["mean"]
            figures |= {f"validation/{name}": at["mean"] for name, at in history.baselines.items()}
        if self.spent() < 1:  # a run never ends between validations
            seconds = history.seconds + watch.seconds - learning_seconds
            history.seconds = min(seconds, 60 * (self.recipe.minutes or np.inf) - 1e-6)
        history.cpu_seconds += time.process_time() - cpu + done.cpu_seconds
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
            **self._score(self._agents(self.recipe.deterministic)),
        }
        best_baseline = max((at["mean"] for at in self.history.baselines.values()), default=np.inf)
        may_draw = self.recipe.deterministic and self.recipe.score == "return"
        # Only these learners' scores are log-probabilities.
        may_draw &= self.trainer.stage.algo in ("ippo", "mappo", "imitate")
        if may_draw and score["mean"] < min(best_baseline, return_in_training):
            drawn = self._score(self._agents(deterministic=False))
            if drawn["mean"] > score["mean"]:
                return {**score, **drawn, "drawn": True}
        return score

    def _agents(self, deterministic: bool) -> list[Policy]:
        return [self.trainer.policy(scenario, deterministic) for scenario in self.scenarios]

    def _score(self, policies: Sequence[Policy]) -> Interval:
        """The mean over the scenarios as they were given, each of which has its policy."""
        seeds = seeds_of("validation", self.recipe.validation_episodes)
        played = (play(*pair, seeds) for pair in zip(self.scenarios, policies, strict=True))
        return mean_interval(
            np.mean([score_of(each, self.recipe.score) for each in played], axis=0)
        )

    def _status(self) -> str:
        scores: dict[str, Interval] = {"agent": self.history.curve[-1], **self.history.baselines}
        listed = ", ".join(f"{name} {score['mean']:,.0f}" for name, score in scores.items())
        return f"{self.trainer.stage.algo}: {self.recipe.score} of {listed}"

    def _header(self) -> Header:
        best = self._kept().copy()
        best.pop("seconds", None)  # so that the same run gives the same file
        return Header(
            voltarena=__version__,
            world=self.scenario.world,
            observations=self.trainer.observations,
            roles=self.trainer.layouts,
            others=true_name(self.recipe.others, self.scenario) if self.trainer.scripted else "",
            deterministic=self.recipe.deterministic and "drawn" not in best,
            training={
                "scenario": self.scenario.name,
                "scenario_version": self.scenario.version,
                "recipe": self.recipe.model_dump(mode="json"),
                "seed": self.seed,
                "validation": best,
                "ranges": self.trainer.counts.ranges,
            },
        )

    def _save(self) -> None:
        # The state is the one record of the run, and the other files are made from it.
        arrays = self.trainer.arrays() | {f"best/{name}": at for name, at in self._best.items()}
        header: StateHeader = {
            "format": STATE_FORMAT,
            "scenario": self.scenario.model_dump(mode="json"),
            "more_scenarios": [each.model_dump(mode="json") for each in self.scenarios[1:]],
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
            **self._summary,
            "more_settings": [each.model_dump(mode="json") for each in self.scenarios[1:]],
            "recipe": cast(RecipeFields, self.recipe.model_dump(mode="json")),
            "seed": self.seed,
            "roles": list(self.trainer.layouts),
            "complete": self.spent() == 1,
            "best": self._kept(),
            "steps": self.history.steps,
            "seconds": self.history.seconds,
            "cpu_seconds": self.history.cpu_seconds,
            "curve": self.history.curve,
            "baselines": self.history.baselines,
            "simulation_seconds": self.trainer.counts.simulation_seconds,
        }
