"""How to train: a learner and its settings. Each built-in scenario has a tuned recipe."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from voltarena.agents.checkpoint import Widths
from voltarena.data.documents import read_yaml
from voltarena.data.validation import Settings, validate
from voltarena.envs.loading import merged
from voltarena.envs.registry import CONFIGS
from voltarena.envs.scenario import Scenario
from voltarena.errors import InputError, unknown
from voltarena.evaluation.policies import names_code

RECIPE_FORMAT = 1
ALGORITHMS = ("ippo", "mappo", "imitate")
RECIPES = CONFIGS / "recipes"


class Learning(Settings):
    """One role's network and how it learns."""

    reward: Literal["credit", "individual", "team"] = Field(
        default="credit",
        description="Learn from the role's shaped credit, each agent's own money, or the return",
    )
    hidden: Widths = Field(default=(64, 64), description="Layer widths of the actor and the critic")
    scorer: Widths = Field(
        default=(32, 16), description="Layer widths of the scorer of actions that have features"
    )
    learning_rate: float = Field(
        default=2e-3, gt=0, le=1, description="At PPO's start; it falls to a twentieth by the end"
    )
    gamma: float = Field(default=1.0, gt=0, le=1, description="Discount for each step of the world")
    gae_lambda: float = Field(
        default=0.9, ge=0, le=1, description="Decay of advantages for each decision of a unit"
    )
    clip_range: float = Field(default=0.2, gt=0, description="PPO's limit on one round's change")
    entropy: float = Field(
        default=0.01, ge=0, description="Weight of the entropy bonus; it falls to 0 by the end"
    )
    epochs: int = Field(default=2, ge=1, le=100, description="Passes over each round's decisions")
    batch_size: int = Field(default=1024, ge=2, description="Decisions in one gradient step")
    sample_share: float = Field(
        default=1.0, gt=0, le=1, description="Share of each round's decisions that PPO learns from"
    )
    imitation_rate: float = Field(default=3e-3, gt=0, le=1, description="Imitation's learning rate")
    imitation_epochs: int = Field(
        default=4, ge=1, le=1000, description="Imitation's gradient work a round, in passes"
    )


class Recipe(Learning):
    """A whole training run. A round plays `num_worlds` episodes to their end, then learns."""

    format: int = Field(
        default=RECIPE_FORMAT, ge=1, le=RECIPE_FORMAT, description="Version of this file format"
    )
    algo: Literal["ippo", "mappo", "imitate"] = Field(default="ippo", description="The learner")
    steps: int = Field(
        default=2_000_000, ge=1, description="Budget in unit-steps, rounded up to whole rounds"
    )
    minutes: float | None = Field(default=None, gt=0, description="Budget in time, if not in steps")
    num_worlds: int = Field(default=16, ge=1, le=65536, description="Episodes in a round")
    roles: tuple[str, ...] = Field(default=(), description="The roles that learn; by default all")
    others: str = Field(default="rule", description="The policy that plays the other roles")
    per_role: dict[str, dict[str, Any]] = Field(
        default={}, description="For each role, the network and learning settings that differ"
    )
    ignore: tuple[str, ...] = Field(
        default=(),
        description="Features that the actors may not read. To list the hints does not free an "
        "agent of them: the planner also shapes other features, and the order of candidates",
    )
    teacher: str | None = Field(default=None, description="The policy to imitate before PPO")
    imitation_share: float = Field(
        default=0.2, gt=0, le=1, description="Share of the budget spent imitating the teacher"
    )
    teacher_episodes: int = Field(
        default=32, ge=1, description="Episodes that a hindsight teacher solves, in whole rounds"
    )
    critic_warmup: int = Field(
        default=3, ge=0, description="Rounds in which only the critic learns, after a warm start"
    )
    deterministic: bool = Field(
        default=True,
        description="Play the likeliest action, unless drawing does better while below a baseline",
    )
    validations: int = Field(default=10, ge=1, description="How often the agent is validated")
    validation_episodes: int = Field(default=16, ge=1, le=1000, description="Episodes in each")
    score: str = Field(default="return", description="What picks the best agent: this or a metric")
    baselines: tuple[str, ...] = Field(
        default=("random", "rule"), description="Policies drawn as lines beside the learning curve"
    )
    threads: int = Field(default=1, ge=1, le=256, description="CPU threads for the networks")
    device: Literal["auto", "cpu", "cuda"] = Field(
        default="auto", description="`auto` takes a GPU if there is one"
    )

    @model_validator(mode="after")
    def _check_roles(self) -> Self:
        for role in self.per_role:
            self.learning(role)
        return self

    def learning(self, role: str) -> Learning:
        shared = self.model_dump(include=set(Learning.model_fields))
        return validate(Learning, shared | self.per_role.get(role, {}), f"per_role.{role}")


def load_recipe(
    scenario: Scenario, recipe: str | Path | None, changes: Mapping[str, Any]
) -> Recipe:
    """A recipe by name or path, or else the scenario's own, with some settings changed."""
    built_in = {path.stem: path for path in RECIPES.glob("*.yaml")}
    if recipe is None:
        path = built_in.get(scenario.name) or built_in.get(f"{scenario.world}-paper")
    elif (path := built_in.get(str(recipe), Path(recipe))).suffix not in (".yaml", ".yml"):
        raise unknown("recipe", str(recipe), built_in)
    return changed_recipe(read_yaml(path) if path else {}, changes, path or "recipe")


def changed_recipe(stored: Any, changes: Mapping[str, Any], origin: object) -> Recipe:
    """A recipe from a file with the user's changes. Only the user may name code to import."""
    first = validate(Recipe, stored, origin)
    named = {
        "teacher": [first.teacher or ""],
        "others": [first.others],
        "baselines": first.baselines,
    }
    for field, policies in named.items():
        if field not in changes and any(map(names_code, policies)):
            raise InputError(f"{origin}: {field}: a file may not name code; give it as an option")
    changes = dict(changes)
    if changes.get("algo") == "ppo":
        changes["algo"] = "ippo"
    if changes.get("algo", "ippo") not in ALGORITHMS:
        raise unknown("algo", str(changes["algo"]), ALGORITHMS)
    if "steps" in changes:
        if changes.get("minutes") is not None:
            raise InputError("give a budget in steps or in minutes, not both")
        changes["minutes"] = None
    return validate(Recipe, merged(first.model_dump(), changes), "recipe")
