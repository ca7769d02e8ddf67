"""What a report relies on in each kind of result. Anything more is let through."""

from collections.abc import Collection, Iterable, Sized
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from voltarena.studies.reproduce.runner import Finding

#: Far beyond any sum of money, and small enough for the arithmetic of an axis.
LARGEST = 1e30

Number = Annotated[float, Field(ge=-LARGEST, le=LARGEST)]
Count = Annotated[int, Field(ge=0, lt=2**63)]
Numbers = Annotated[list[Number], Field(min_length=1)]
Seeds = Annotated[list[Count], Field(min_length=1)]
Points = list[Annotated[list[Number], Field(min_length=2, max_length=2)]]
Sees = Literal["online", "hindsight"]


class Part(BaseModel):
    model_config = ConfigDict(strict=True)


def _one_each(seeds: Sized, lists: Iterable[Sized]) -> None:
    if any(len(values) != len(seeds) for values in lists):
        raise ValueError(f"seeds: there are {len(seeds)}, but not as many values in every list")


def _among(field: str, name: str, names: Collection[str]) -> None:
    if name not in names:
        raise ValueError(f"{field}: {name!r} is not one of {', '.join(names)}")


class Interval(Part):
    mean: Number
    low: Number
    high: Number


class Ratio(Part):
    """An interval that is undefined where it would divide by zero."""

    mean: Number | None
    low: Number | None
    high: Number | None


class Deviation(Ratio):
    exact: bool


class Reference(Part):
    policy: str
    kind: Literal["optimal", "bound", "best-baseline"]
    returns: Numbers


class Scored(Part):
    returns: Numbers
    return_: Interval = Field(alias="return")
    gap: Ratio
    accounts: dict[str, Number] = {}
    metrics: dict[str, Number | None] = {}
    deviations: dict[str, Deviation] = {}


class Head(Part):
    versions: dict[str, str]


class EvaluatedPolicy(Scored):
    sees: Sees
    decision_seconds: Number
    metrics: dict[str, Number | None]
    notes: list[str]


class EvaluatedReference(Reference):
    accounts: dict[str, Number] = {}
    return_: Interval = Field(alias="return")


class Evaluation(Head):
    scenario: str
    currency: str
    headline: list[str]
    settings: dict[str, Any]
    episodes: Count
    seeds: Seeds
    reference: EvaluatedReference
    policies: dict[str, EvaluatedPolicy] = Field(min_length=1)
    complete: bool

    @model_validator(mode="after")
    def _check(self) -> Self:
        _one_each(
            self.seeds, [self.reference.returns, *(p.returns for p in self.policies.values())]
        )
        return self


class CurvePoint(Interval):
    steps: Count


class Recipe(Part):
    algo: str
    score: str
    teacher: str | None
    validation_episodes: Count = Field(ge=1)


class Training(Head):
    scenario: str
    currency: str
    settings: dict[str, Any]
    recipe: Recipe
    roles: list[str]
    complete: bool
    steps: Count
    seconds: Number
    best: CurvePoint
    curve: list[CurvePoint] = Field(min_length=1)
    baselines: dict[str, Interval]


class BenchmarkPolicy(Scored):
    sees: Sees
    decision_seconds: Number
    scores: Numbers
    score: Interval


class BenchmarkScenario(Part):
    currency: str
    settings: dict[str, Any]
    folder: str
    seeds: Seeds
    hashes: list[str]
    rule: str
    reference: Reference
    policies: dict[str, BenchmarkPolicy] = Field(min_length=1)

    @model_validator(mode="after")
    def _check(self) -> Self:
        _one_each(self.seeds, [self.hashes, self.reference.returns])
        for policy in self.policies.values():
            _one_each(self.seeds, [policy.returns, policy.scores])
        return self


class Pooled(Interval):
    sees: Sees


class Benchmark(Head):
    suite: str
    scenarios: dict[str, BenchmarkScenario] = Field(min_length=1)
    pooled: dict[str, Pooled] = Field(min_length=1)
    beats: dict[str, dict[str, Interval]]
    notes: list[str]


class Run(Scored):
    folder: str
    scenario: str
    algo: str
    seed: Count
    steps: Count
    training_seconds: Number
    seeds: Seeds

    @model_validator(mode="after")
    def _check(self) -> Self:
        _one_each(self.seeds, [self.returns])
        return self


class Sweep(Head):
    episodes: Count
    runs: list[Run] = Field(min_length=1)


class Site(Part):
    latitude: Number
    longitude: Number
    plugs: Count


class Method(Part):
    settings: dict[str, Any]
    charger_km: Points
    values: list[Number]
    stopped_by: str | None
    fresh: dict[str, Interval]
    fresh_values: Numbers
    winner_saves: Ratio


class SitingSettings(Part):
    chargers: Count
    days: Count
    fresh_days: Count
    days_per_year: Count


class SitingSeeds(Part):
    fresh: Seeds


class Petrol(Part):
    vehicle_km: Interval
    served_share: Interval


class SitingMap(Part):
    site_km: Points = Field(min_length=1)
    depot_km: Points = Field(min_length=1)
    dropoff_km: Points = Field(min_length=1)


class Siting(Head):
    scenario: str
    policy: str
    settings: SitingSettings
    metric: Literal["charging_idle_hours", "cost_eur"]
    seeds: SitingSeeds
    winner: str
    layout: list[Site]
    co2_avoided_t_per_year: Interval
    petrol: Petrol
    methods: dict[Literal["surrogate", "k-means", "random", "none"], Method]
    map: SitingMap
    warnings: list[str] = []

    @model_validator(mode="after")
    def _check(self) -> Self:
        _among("winner", self.winner, self.methods)
        _among("methods", "surrogate", self.methods)
        for name, method in self.methods.items():
            _one_each(self.seeds.fresh, [method.fresh_values])
            for metric in (self.metric, "served_share"):
                _among(f"methods.{name}.fresh", metric, method.fresh)
            if not method.charger_km and (name != "none" or name == self.winner):
                raise ValueError(f"methods.{name}.charger_km: the layout is empty")
        return self


class Reproduction(Head):
    findings: list[Finding] = Field(min_length=1)


SCHEMAS: dict[str, type[Head]] = {
    "evaluate": Evaluation,
    "train": Training,
    "benchmark": Benchmark,
    "sweep": Sweep,
    "site": Siting,
    "reproduce": Reproduction,
}
