"""The JSON documents that commands print and store, as typed dictionaries.

These types are the one definition of the format: reports check stored results against them, and the
manual's reference is made from their comments. A document may hold further keys.
"""

from typing import Annotated, Any, Literal, NotRequired

from pydantic import Field
from typing_extensions import TypedDict  # pydantic needs this one before Python 3.12

#: Far beyond any sum of money, and small enough for the arithmetic of a plot's axis.
MAX_NUMBER = 1e30

Number = Annotated[float, Field(ge=-MAX_NUMBER, le=MAX_NUMBER)]
Count = Annotated[int, Field(ge=0, lt=2**63)]
Numbers = Annotated[list[Number], Field(min_length=1)]
Seeds = Annotated[list[Count], Field(min_length=1)]
Points = list[Annotated[list[Number], Field(min_length=2, max_length=2)]]
Sight = Literal["online", "hindsight"]
Information = Literal["local", "central", "hindsight"]
ReferenceKind = Literal["optimal", "bound", "best-known", "best-baseline"]
Scoring = Literal["v0", "v1"]
#: A scenario's or recipe's fields, which depend on the world.
Fields = dict[str, Any]


class ResultHead(TypedDict):
    """What every result starts with."""

    #: The version of the file format.
    format: int
    #: The command that made it: `evaluate`, `train`, `tune`, `benchmark`, `sweep` or `site`.
    kind: str
    #: The versions of Voltarena and of the libraries that affect the figures.
    versions: dict[str, str]


class Interval(TypedDict):
    """An estimate with its 95 % bootstrap interval."""

    #: The estimate.
    mean: Number
    #: The interval's lower end.
    low: Number
    #: Its upper end.
    high: Number


class Ratio(TypedDict):
    """An `Interval` of a ratio. Where it divides by zero it is null in JSON."""

    #: The estimate.
    mean: Number | None
    #: The interval's lower end.
    low: Number | None
    #: Its upper end.
    high: Number | None


_WithReturn = TypedDict(
    "_WithReturn",
    {
        #: The mean return.
        "return": Interval,
    },
)


class Returns(_WithReturn):
    """What one policy earned."""

    #: Each episode's return, in the order of the seeds.
    returns: Numbers
    #: (reference − return) / |reference| of the means, with episodes resampled in pairs.
    gap: Ratio


class Reference(TypedDict):
    """What gaps are measured against."""

    #: The reference policy's name.
    policy: str
    #: `optimal` if proved so on every episode, or else `bound`. Two kinds prove nothing and can be
    #: beaten: `best-known`, a search with hindsight, and `best-baseline`, an online policy.
    kind: ReferenceKind
    #: Each episode's return, or its proved upper bound if `kind` is `bound`.
    returns: Numbers


class EvaluatedReference(Reference, _WithReturn):
    """A `Reference` with its mean."""

    #: The mean amount in each account, if known.
    accounts: NotRequired[dict[str, Number]]


class Deviation(Ratio):
    """What an agent gains by deviating from a policy, or the price of anarchy."""

    #: False for a lower estimate.
    exact: bool
    #: In a benchmark: on how many of the first episodes it was measured.
    episodes: NotRequired[Count]


class Marked(TypedDict):
    """What a policy knew while it played. Results of the first release have only `sees`."""

    #: `hindsight` if it asked for the whole instance in advance, and otherwise `online`.
    sees: Sight
    #: What it read: each agent's own observation (`local`), the present or all observations
    #: (`central`), or the whole episode (`hindsight`).
    information: NotRequired[Information]
    #: Whether a planner's output reached its features, masks or order of candidates.
    hinted: NotRequired[bool]


class PolicyFigures(Returns, Marked):
    """What evaluations and benchmarks both say of a policy."""

    #: Time spent deciding, for each episode. A cached plan counts the time it first took.
    decision_seconds: Number
    #: The mean amount in each account of the ledger. They sum to the mean return.
    accounts: dict[str, Number]
    #: Each figure of the game by name: with `deviations=True`, or on suite v1's core track.
    deviations: NotRequired[dict[str, Deviation]]


class EvaluatedPolicy(PolicyFigures):
    """One policy of an evaluation."""

    #: The mean of each of the world's metrics.
    metrics: dict[str, Number | None]
    #: Warnings, such as a time limit that was hit.
    notes: list[str]


class ScenarioResult(ResultHead):
    """A result about one scenario."""

    #: The scenario's name.
    scenario: str
    #: Its world.
    world: str
    #: The unit of all money.
    currency: str
    #: All its fields. `load_scenario` takes them.
    settings: Fields


class WorldSummary(TypedDict):
    """What came of a user's files. A scenario without any has neither key."""

    #: A few lines: the area, the sites or stations kept and left out, the demand, the mean price.
    world_summary: NotRequired[list[str]]
    #: What reading the files warned of, and signs that the world is degenerate.
    warnings: NotRequired[list[str]]


class EvaluationResult(ScenarioResult, WorldSummary):
    """What `evaluate` gives."""

    #: The metrics that the printed table shows.
    headline: list[str]
    #: How many episodes each policy played.
    episodes: Count
    #: Their seeds.
    seeds: Seeds
    #: What the gaps are measured against.
    reference: EvaluatedReference
    #: Each policy, by label.
    policies: Annotated[dict[str, EvaluatedPolicy], Field(min_length=1)]
    #: False if the run was interrupted before its last policy.
    complete: bool


class Validation(Interval):
    """The agent's score on the validation seeds, at one point of training."""

    #: Unit-steps of training so far.
    steps: Count
    #: Seconds of training so far.
    seconds: NotRequired[Number]
    #: Present if the agent earned this by sampling its actions, not by taking the likeliest.
    drawn: NotRequired[bool]


class RecipeFields(TypedDict):
    """All the fields of a recipe. Reports rely on these."""

    #: The learner.
    algo: str
    #: What was validated: `return` or a metric.
    score: str
    #: The policy that was imitated, if any.
    teacher: str | None
    #: Episodes in each validation.
    validation_episodes: Annotated[Count, Field(ge=1)]


class TrainingResult(ScenarioResult, WorldSummary):
    """What `train` gives."""

    #: The settings of any further scenarios. Validation scores are means over all of them.
    more_settings: NotRequired[list[Fields]]
    #: How it was trained.
    recipe: RecipeFields
    #: The seed of the networks and episodes.
    seed: Count
    #: The roles that learned.
    roles: list[str]
    #: False if the run was interrupted before its budget was spent.
    complete: bool
    #: The validation of the agent that was kept.
    best: Validation
    #: Unit-steps of training: episodes × steps × learning units.
    steps: Count
    #: Seconds of training, by the clock.
    seconds: Number
    #: Seconds of processor time, the workers' included.
    cpu_seconds: Number
    #: The part of `seconds` that PPO spent simulating.
    simulation_seconds: Number
    #: Every validation, in order.
    curve: Annotated[list[Validation], Field(min_length=1)]
    #: Each baseline's score on the validation seeds.
    baselines: dict[str, Interval]


class TunedPolicy(_WithReturn):
    """One rule, before and after tuning. Its returns are on validation seeds."""

    #: Each parameter's tuned value.
    values: dict[str, Number]
    #: The values that the search started from.
    untuned_values: dict[str, Number]
    #: Each episode's return, when tuned.
    returns: Numbers
    #: The mean return before tuning.
    untuned_return: Interval
    #: What tuning added, with episodes resampled in pairs.
    gain: Interval
    #: The mean return on further training seeds, by which the best rule was chosen.
    training_return: Number
    #: Generations of the search.
    generations: Count
    #: Training episodes that each candidate played.
    episodes: Count
    #: Seconds of search, by the clock.
    seconds: Number
    #: In each generation, the candidates' median return less the untuned rule's.
    curve: Numbers


class TuningResult(ScenarioResult):
    """What `tune` gives."""

    #: The seed of the search and of its training episodes.
    seed: Count
    #: The validation seeds. They are only reported, and choose nothing.
    seeds: Seeds
    #: The label of the rule that was kept.
    best: str
    #: Each rule, by label.
    rules: Annotated[dict[str, TunedPolicy], Field(min_length=1)]


class BenchmarkPolicy(PolicyFigures):
    """One entry of a benchmark, on one scenario."""

    #: How many policies share this label here. Their returns are averaged.
    runs: Count
    #: Each episode's (return − the rule's return) / `scale`.
    scores: Numbers
    #: The mean score. In suite v1 its interval resamples the rule and the reference with it.
    score: Interval
    #: The mean of each metric that shows the worst-off, such as the 95th-percentile wait.
    tail: NotRequired[dict[str, Number]]
    #: Warnings, such as the reason for a mark.
    notes: NotRequired[list[str]]


class PartialScore(Interval):
    """The score of a slow baseline, which the suite holds for its first instances only."""

    #: How many. A benchmark of so many `episodes` has it among its `policies`.
    episodes: Count
    #: Time spent deciding, for each episode.
    decision_seconds: Number


class BenchmarkScenario(TypedDict):
    """One scenario of a benchmark."""

    #: Its world.
    world: str
    #: The N of its environment id's `-vN`.
    version: Count
    #: `core` or `transfer`.
    track: NotRequired[str]
    #: The subfolder of the result that holds its replays, on the core track.
    folder: str
    #: All its fields.
    settings: Fields
    #: The unit of all money.
    currency: str
    #: The test seeds.
    seeds: Seeds
    #: A hash of each seed's instance.
    hashes: list[str]
    #: The name of the rule that scores 0: `tuned`, or in suite v0 the simple rule.
    rule: str
    #: What the gaps are measured against. Its own plans score 1.
    reference: Reference
    #: The difference in return that is one point of score.
    scale: Number
    #: Each entry by label, among them `rule` and `reference`.
    policies: Annotated[dict[str, BenchmarkPolicy], Field(min_length=1)]
    #: Each baseline that is stored for fewer instances than were played.
    partial: NotRequired[dict[str, PartialScore]]


class PooledScore(Interval, Marked):
    """An entry's score across scenarios, with its widest marks on any of them.

    It is the mean of the scenarios' scores; in suite v0, the interquartile mean of all episodes'.
    """

    #: The scenario of its lowest score.
    worst: NotRequired[str]


class BenchmarkResult(ResultHead):
    """What `benchmark` gives."""

    #: The suite's name.
    suite: str
    #: Whether scores are made as in suite `v0` or `v1`.
    scoring: NotRequired[Scoring]
    #: Each scenario, by name.
    scenarios: Annotated[dict[str, BenchmarkScenario], Field(min_length=1)]
    #: The entries that played every scenario, best first.
    pooled: Annotated[dict[str, PooledScore], Field(min_length=1)]
    #: The same for each track.
    tracks: NotRequired[dict[str, dict[str, PooledScore]]]
    #: `beats[a][b]` is the probability that `a` earns more than `b` on one instance.
    beats: dict[str, dict[str, Interval]]
    #: Why an entry is not pooled, and other remarks.
    notes: list[str]


class SweepRun(Returns):
    """One training run of a sweep, scored on test seeds."""

    #: The subfolder that holds the run.
    folder: str
    #: The scenario's name.
    scenario: str
    #: The learner.
    algo: str
    #: The training seed.
    seed: Count
    #: Unit-steps of training.
    steps: Count
    #: Seconds of training, by the clock.
    training_seconds: Number
    #: The test seeds.
    seeds: Seeds
    #: The mean of each of the world's metrics.
    metrics: dict[str, Number | None]


class SweepResult(ResultHead):
    """What `sweep` gives."""

    #: Test episodes for each run.
    episodes: Count
    #: Every run.
    runs: Annotated[list[SweepRun], Field(min_length=1)]


class ChargerSite(TypedDict):
    """New fast chargers at one site."""

    #: Degrees north.
    latitude: Number
    #: Degrees east.
    longitude: Number
    #: How many chargers.
    plugs: Count


class SitingMethod(TypedDict):
    """One search method's best layout."""

    #: The layout.
    layout: list[ChargerSite]
    #: All fields of the scenario with this layout.
    settings: Fields
    #: Each charger's km east and north.
    charger_km: Points
    #: The objective of each layout that the method tried, on the search days.
    values: list[Number]
    #: Why the search ended.
    stopped_by: str | None
    #: Idle hours, cost and served share on the fresh (test) days.
    fresh: dict[str, Interval]
    #: The objective on each fresh day.
    fresh_values: Numbers
    #: The share of this layout's objective that the winner saves.
    winner_saves: Ratio


class SitingOptions(TypedDict):
    """All the options of `site`. Reports rely on these."""

    #: Fast chargers to place.
    chargers: Count
    #: Training days on which layouts were compared.
    days: Count
    #: Test days on which the best were reported.
    fresh_days: Count
    #: Days of service in a year.
    days_per_year: Count


class SitingSeeds(TypedDict):
    """The days of a siting study."""

    #: The training seeds of the search.
    search: Seeds
    #: The test seeds of the report.
    fresh: Seeds


class PetrolFleet(TypedDict):
    """The fresh days of a fleet that never charges."""

    #: Distance that a vehicle drives in a day.
    vehicle_km: Interval
    #: The share of requests served.
    served_share: Interval


class SitingMap(TypedDict):
    """Positions in km east and north, for drawing."""

    #: The candidate sites.
    site_km: Annotated[Points, Field(min_length=1)]
    #: The depots.
    depot_km: Annotated[Points, Field(min_length=1)]
    #: A sample of the training days' drop-offs.
    dropoff_km: Annotated[Points, Field(min_length=1)]


class SitingResult(ResultHead):
    """What `site` gives."""

    #: The scenario's name.
    scenario: str
    #: The fleet's charging policy.
    policy: str
    #: The options.
    settings: SitingOptions
    #: The objective, which is minimised.
    metric: Literal["charging_idle_hours", "cost_eur"]
    #: The days that were played.
    seeds: SitingSeeds
    #: The method whose layout did best on the search days.
    winner: str
    #: That layout.
    layout: list[ChargerSite]
    #: The share of requests that it serves on the fresh days.
    served_share: Interval
    #: Tonnes of CO2 that a petrol fleet would emit in a year.
    co2_avoided_t_per_year: Interval
    #: That petrol fleet.
    petrol: PetrolFleet
    #: `surrogate`, `k-means`, `random`, and `none` for no new chargers.
    methods: dict[str, SitingMethod]
    #: Doubts about the winner.
    warnings: list[str]
    #: What the map shows.
    map: SitingMap
    #: How long the study took.
    seconds: Number
    #: Only with `out`: the path of the winning scenario.
    scenario_file: NotRequired[str]


_DatasetReturn = TypedDict(
    "_DatasetReturn",
    {
        #: The mean return of the recorded episodes.
        "return": float,
    },
)


class DatasetSummary(_DatasetReturn):
    """What `export_dataset` gives."""

    #: The dataset's id, for `minari.load_dataset`.
    dataset: str
    #: The folder to set as `MINARI_DATASETS_PATH`.
    root: str
    #: How many episodes it holds.
    episodes: int
    #: The mean return of the policy's own commands, which can be finer than any action.
    policy_return: float
