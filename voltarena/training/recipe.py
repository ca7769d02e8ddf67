"""How to train: a learner and its settings. Each built-in scenario has a tuned recipe."""

from collections.abc import Iterator, Mapping
from typing import Any, Literal, NamedTuple, Self, get_args

from pydantic import Field, field_validator, model_validator

from voltarena.agents.checkpoint import Widths
from voltarena.data.validation import Settings, validate
from voltarena.envs.loading import merged
from voltarena.envs.scenario import Observations
from voltarena.errors import unknown
from voltarena.training.scenarios import Range

RECIPE_FORMAT = 1
Algorithm = Literal["ippo", "mappo", "imitate", "es", "td"]
ALGORITHMS = get_args(Algorithm)
#: What a stage may set, besides how its networks learn.
STAGE_FIELDS = {"algo", "share", "time_share", "teacher", "teacher_episodes", "frozen", "per_role"}
STAGE_FIELDS |= {"num_worlds", "batches", "pairs", "varied_share", "critic_warmup"}
#: A network keeps its shape and its optimizer from stage to stage.
SHAPE_FIELDS = {"hidden", "scorer", "by_features", "attention", "matching", "optimizer"}


class Learning(Settings):
    """One role's network and how it learns."""

    reward: Literal["credit", "selfish", "individual", "team"] = Field(
        default="credit",
        description="Learn from the role's shaped credit, its selfish credit, each agent's own "
        "money, or the return",
    )
    hidden: Widths = Field(default=(64, 64), description="Layer widths of the actor and the critic")
    scorer: Widths = Field(
        default=(32, 16), description="Layer widths of the scorer of actions that have features"
    )
    by_features: bool = Field(
        default=False, description="Score an action by its features alone, and not by its number"
    )
    attention: bool = Field(
        default=False, description="Units that claim the same place attend to each other"
    )
    matching: bool = Field(
        default=False, description="A matching turns the scores into actions that never conflict"
    )
    optimizer: Literal["adam", "soap"] = Field(
        default="adam", description="For gradients. `soap` is slower a step, and needs far fewer"
    )
    learning_rate: float = Field(
        default=2e-3, gt=0, le=1, description="Of PPO and `td`; it falls to a twentieth by the end"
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
        default=1.0, gt=0, le=1, description="Share of each round's decisions that is learned from"
    )
    imitation_rate: float = Field(default=3e-3, gt=0, le=1, description="Imitation's learning rate")
    imitation_epochs: int = Field(
        default=4, ge=1, le=1000, description="Imitation's gradient work a round, in passes"
    )
    exploration: float = Field(
        default=0.15,
        ge=0,
        description="`td`'s typical bonus for one random action of each unit, in money scales",
    )
    rival_weight: float = Field(
        default=8,
        ge=0,
        description="`td`'s weight on differences between units at one place, who share their luck",
    )
    sigma: float = Field(
        default=0.1,
        gt=0,
        le=10,
        description="`es`'s noise, as a share of a layer's typical weight; 4 times it from nothing",
    )
    step_size: float = Field(
        default=0.2, gt=0, le=10, description="`es`'s step a round, in sigmas; it falls likewise"
    )


class Recipe(Learning):
    """A whole training run. A round plays batches of episodes to their end, then learns."""

    format: int = Field(
        default=RECIPE_FORMAT, ge=1, le=RECIPE_FORMAT, description="Version of this file format"
    )
    algo: Algorithm = Field(default="ippo", description="The learner; with `stages`, the last one")
    stages: tuple[dict[str, Any], ...] = Field(
        default=(),
        description="What comes before `algo`. Each stage has an `algo`, a `share` of the steps, "
        "a `time_share` of the minutes if that differs, and any settings that differ",
    )
    observations: Observations | None = Field(
        default=None, description="What the agent reads: `v0` or `plain`; by default the scenario's"
    )
    ranges: dict[str, Range] = Field(
        default={}, description="Scenario fields to draw anew for each batch of episodes"
    )
    varied_share: float = Field(
        default=1.0, ge=0, le=1, description="Share of the batches that draw from `ranges`"
    )
    steps: int = Field(
        default=2_000_000, ge=1, description="Budget in unit-steps, rounded up to whole rounds"
    )
    minutes: float | None = Field(default=None, gt=0, description="Budget in time, if not in steps")
    num_worlds: int = Field(default=16, ge=1, le=65536, description="Episodes in a batch")
    batches: int = Field(
        default=4,
        ge=1,
        le=4096,
        description="Batches in a round of `es` or `td`. Each is one job for `es`'s workers",
    )
    pairs: int = Field(
        default=16,
        ge=1,
        le=4096,
        description="`es`'s pairs of opposite noise in a batch. Each plays an equal part of "
        "`num_worlds`, and at least one episode",
    )
    frozen: tuple[str, ...] = Field(
        default=(), description="Roles whose networks play, but do not learn in this stage"
    )
    roles: tuple[str, ...] = Field(default=(), description="The roles that learn; by default all")
    others: str = Field(default="rule", description="The policy that plays the other roles")
    per_role: dict[str, dict[str, Any]] = Field(
        default={}, description="For each role, the network and learning settings that differ"
    )
    ignore: tuple[str, ...] = Field(
        default=(),
        description="Features that the actors may not read, with `*` for any text. To list the "
        "hints does not free an agent of them: the planner also shapes the order of candidates",
    )
    teacher: str | None = Field(default=None, description="The policy to imitate first")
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
    keep: Literal["best", "last"] = Field(
        default="best", description="Which agent is kept. Selfish ones do not aim at the best score"
    )
    baselines: tuple[str, ...] = Field(
        default=("random", "rule"), description="Policies drawn as lines beside the learning curve"
    )
    threads: int = Field(default=1, ge=1, le=256, description="CPU threads for the networks")
    device: Literal["auto", "cpu", "cuda"] = Field(
        default="auto", description="`auto` takes a GPU if there is one"
    )

    @field_validator("ranges", mode="before")
    @classmethod
    def _by_dotted_name(cls, ranges: Any) -> Any:
        if not isinstance(ranges, Mapping):
            return ranges
        return {field: span for field, span in dotted_ranges(ranges) if span is not None}

    @model_validator(mode="after")
    def _check_parts(self) -> Self:
        for role in self.per_role:
            self.learning(role)
        if self.stages:
            self.chain()
        return self

    def chain(self) -> list["Stage"]:
        """Every stage in turn, each with all of its settings."""
        before = list(self.stages)
        if self.teacher and self.algo != "imitate":
            before.insert(0, {"algo": "imitate", "share": self.imitation_share})
        chain, start = [], 0.0
        for number, stage in enumerate(before):
            where = f"stages.{number - len(before) + len(self.stages)}"
            allowed = STAGE_FIELDS | Learning.model_fields.keys() - SHAPE_FIELDS
            for field in stage.keys() - allowed:
                raise ValueError(f"{where}: {unknown('field of a stage', field, sorted(allowed))}")
            shares = validate(
                _Shares, {at: stage[at] for at in stage if at in _Shares.model_fields}, where
            )
            share = shares.share if self.minutes is None else shares.time_share or shares.share
            changes = {at: stage[at] for at in stage.keys() - {"share", "time_share"}}
            fields = merged(self.model_dump(), changes) | {"stages": ()}
            chain.append(Stage(validate(Recipe, fields, where), start, start + share))
            start += share
        if start > 1 + 1e-9:
            raise ValueError(f"stages: their shares add up to {start:g}, which is more than 1")
        return [*chain, Stage(self, start, 1.0)] if start < 1 else chain

    def learning(self, role: str) -> Learning:
        shared = self.model_dump(include=set(Learning.model_fields))
        return validate(Learning, shared | self.per_role.get(role, {}), f"per_role.{role}")


def falling(rate: float, progress: float) -> float:
    """A rate that falls to a twentieth as its stage goes from 0 to 1."""
    return rate * (1 - 0.95 * progress)


class _Shares(Settings):
    algo: Algorithm
    share: float = Field(gt=0, le=1)
    time_share: float | None = Field(default=None, gt=0, le=1)


class Stage(NamedTuple):
    """One learner, and the part of the budget that it spends."""

    recipe: Recipe
    start: float
    end: float


def dotted_ranges(block: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Ranges may be nested as the scenario is."""
    for key, value in block.items():
        if isinstance(value, Mapping) and not value.keys() & Range.model_fields.keys():
            yield from dotted_ranges(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value
